"""An entry of the journal."""

from datetime import UTC, date, datetime
from typing import Literal, NamedTuple, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from wind_assets.farm.settings import Day

Action = Literal["acknowledged", "dismissed", "repaired", "note", "reopened"]
ACTIONS: tuple[Action, ...] = get_args(Action)


class Entry(BaseModel):
    """One thing that was said about an incident. Only `incident` and `action` must be given.

    The fields from `turbine` on describe the incident as it stood when the entry was made. They find it again
    after its dates have moved, and they tell whether a dismissed loss has grown since.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    incident: str = Field(min_length=1)
    action: Action
    repaired_on: Day | None = None
    note: str | None = None
    time: datetime | None = None
    author: str | None = None
    turbine: str | None = None
    onset: Day | None = None
    last_day: Day | None = None
    loss_pct: float | None = None
    cause: str | None = None

    @field_validator("incident")
    @classmethod
    def _in_lower_case(cls, name: str) -> str:
        return name.strip().lower()

    @field_validator("time")
    @classmethod
    def _in_utc(cls, time: datetime | None) -> datetime | None:
        if time and not 1980 <= time.year <= 2200:
            raise ValueError("write it like 2024-03-31 14:00")
        return time.astimezone(UTC).replace(tzinfo=None) if time and time.tzinfo else time

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.action == "repaired" and not self.repaired_on:
            raise ValueError("a repair needs its date, as repaired_on")
        if self.action != "repaired" and self.repaired_on:
            raise ValueError("repaired_on belongs only with the action 'repaired'")
        if self.action == "note" and not (self.note or "").strip():
            raise ValueError("a note needs some text")
        return self

    @property
    def span(self) -> tuple[date, date] | None:
        """The incident's first and last day when the entry was made, if the entry says."""
        return (self.onset, self.last_day or self.onset) if self.turbine and self.onset else None


class Unreadable(NamedTuple):
    """A part of the file that is no entry. `problem` names the line and the remedy."""

    problem: str
