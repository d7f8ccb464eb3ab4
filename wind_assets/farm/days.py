"""Days and spans of days, as `farm.yaml` writes them."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from wind_assets.farm.section import Section


def _iso_day(value: Any) -> Any:
    # Left to pydantic, 2014 would be read as seconds since 1970.
    if isinstance(value, date):
        return value
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"'{value}' is not a date. Write it as year-month-day, like 2024-03-31.") from None


Day = Annotated[date, BeforeValidator(_iso_day), Field(ge=date(1980, 1, 1), le=date(2200, 1, 1))]


class Period(Section):
    """A span of UTC days, both ends included."""

    start: Day = Field(description="The first day.")
    end: Day = Field(description="The last day.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}). Swap or correct them.")
        return self
