"""Dataclasses in a fold's state, which itself holds only JSON values, dates and arrays."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

_field_types: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def to_state(value: Any) -> Any:
    """A dataclass as nested dictionaries and lists. Unlike `dataclasses.asdict`, it copies no array."""
    if is_dataclass(value):
        return {name: to_state(getattr(value, name)) for name in _field_types(type(value))}
    return [to_state(each) for each in value] if isinstance(value, list) else value


def from_state(kind: Any, state: Any) -> Any:
    """The reverse of `to_state`, for a value of this type: a dataclass, a list, or either `| None`."""
    if not isinstance(state, dict | list):
        return state
    if isinstance(kind, UnionType):
        return from_state(get_args(kind)[0], state)
    if get_origin(kind) is list:
        return [from_state(get_args(kind)[0], each) for each in state]
    assert isinstance(state, dict)
    return kind(**{name: from_state(each, state[name]) for name, each in _field_types(kind).items()})
