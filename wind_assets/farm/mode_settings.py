"""`modes` in `farm.yaml`: times and wind directions in which a turbine is meant to give less."""

import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from wind_assets.farm.days import Day
from wind_assets.farm.input_settings import is_time_zone
from wind_assets.farm.section import Section

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_HOURS = re.compile(r"(\d\d?)(?::([0-5]\d))? *(?:-|–|to) *(\d\d?)(?::([0-5]\d))?")
_DAY_MINUTES = 24 * 60


class OperatingMode(Section):
    """A noise mode, sector management or the like. It holds where all of its conditions are met."""

    name: str = Field("operating mode", min_length=1, description="What the tables call it.")
    hours: str | None = Field(None, description="Local hours, like 22:00-06:00. Needs `timezone`.")
    timezone: str | None = Field(
        None, description="The zone of its hours, weekdays, months and dates, like Europe/Berlin; else UTC."
    )
    weekdays: tuple[Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"], ...] = Field(
        (), description="The days on which its hours begin, like [sat, sun]."
    )
    months: tuple[int, ...] = Field((), description="The months of each year, like [5, 6, 7].")
    directions: tuple[float, float] | None = Field(
        None, description="Wind directions, degrees, clockwise from the first to the second, like [330, 20]."
    )
    start: Day | None = Field(None, description="Its first day.")
    end: Day | None = Field(None, description="Its last day.")
    limit_kw: float | None = Field(
        None,
        ge=0,
        description="For a plain cap, its level in kW; 0 where the turbine stops. Rows below the cap are "
        "still monitored. Leave it out where the whole curve is lowered.",
    )

    def minutes(self) -> tuple[int, int]:
        """The minute of the local day at which the mode begins, and how many minutes it lasts."""
        if not (found := _HOURS.fullmatch(self.hours or "")):
            return 0, _DAY_MINUTES
        first, last = (int(found[at]) * 60 + int(found[at + 1] or 0) for at in (1, 3))
        return first % _DAY_MINUTES, (last - first) % _DAY_MINUTES or _DAY_MINUTES

    @field_validator("weekdays", mode="before")
    @classmethod
    def _short_names(cls, names: Any) -> Any:
        return [str(name).lower()[:3] for name in names] if isinstance(names, list | tuple) else names

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        found = _HOURS.fullmatch(self.hours or "")
        if self.hours is not None and not (found and max(int(found[1]), int(found[3])) <= 24):
            raise ValueError(f"hours: '{self.hours}' is not a span of hours. Write it like 22:00-06:00.")
        if self.hours and not self.timezone:
            raise ValueError("hours are local time. Add a timezone, like Europe/Berlin or UTC.")
        if self.timezone and not is_time_zone(self.timezone):
            raise ValueError(f"'{self.timezone}' is not a time zone. Write it like Europe/Berlin or +01:00.")
        if not all(1 <= month <= 12 for month in self.months):
            raise ValueError("months run from 1 to 12. Correct them.")
        if self.directions and (
            not all(0 <= angle <= 360 for angle in self.directions)
            or len({a % 360 for a in self.directions}) < 2
        ):
            raise ValueError(
                "directions are two different angles from 0 to 360, like [330, 20]. Correct them."
            )
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}). Swap or correct them.")
        conditions = (self.hours, self.weekdays, self.months, self.directions, self.start, self.end)
        if not any(conditions) and not self.limit_kw:
            raise ValueError(
                "this mode would always hold, so nothing would be monitored. Add hours, directions or dates."
            )
        return self
