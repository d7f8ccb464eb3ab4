"""Who is visiting, and what they may do."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from starlette.requests import Request

Role = Literal["viewer", "editor"]


@dataclass(frozen=True)
class Visitor:
    name: str | None
    """The account, which signs entries. Without accounts, the operating system's user does."""
    roles: Mapping[str, Role]
    """By the id of each farm that is open to them."""


def visitor_of(request: Request, farm_ids: Iterable[str]) -> Visitor:
    return Visitor(None, dict.fromkeys(farm_ids, "editor"))
