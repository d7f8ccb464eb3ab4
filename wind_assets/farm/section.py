"""The base of all sections of `farm.yaml`, and the kinds of values that they share."""

import re
from collections.abc import Collection
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from wind_assets.farm.times import read_day, zone_of


class UnknownKeyError(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        nearest = get_close_matches(key.lower(), known, n=1, cutoff=0.5)
        self.key = key
        self.hint = f"Did you mean '{nearest[0]}'?" if nearest else f"The keys here are: {', '.join(known)}."
        # Without a space after its colon, a key runs on into its value.
        name = re.sub(r"(?s)[^\w -].*", "...", key)
        super().__init__(f"unknown key '{name}'. {self.hint}")


class Section(BaseModel):
    """Immutable settings that refuse unknown keys, and treat an empty value as left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise UnknownKeyError(str(key), list(cls.model_fields))
        return {key: value for key, value in given.items() if value is not None}


def optional(description: str, **limits: Any) -> Any:
    """A setting that is None if it is left out."""
    return Field(None, description=description, **limits)


def _known_zone(name: str) -> str:
    zone_of(name)
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]


def known_unit(unit: str, known: Collection[str], spelling: str | None = None) -> str:
    """The known unit that is `unit`, or its plainer `spelling`, in any letter case."""
    for candidate in known:
        if candidate.lower() == (spelling or unit).lower():
            return candidate
    raise ValueError(f"'{unit}' is not a unit that can be converted. Use one of {', '.join(known)}.")


def _as_day(value: Any) -> Any:
    # Left to pydantic, 2014 would be read as seconds since 1970.
    return value if isinstance(value, date) else read_day(str(value))


LAST_DAY = date(2200, 1, 1)
Day = Annotated[date, BeforeValidator(_as_day), Field(ge=date(1980, 1, 1), le=LAST_DAY)]


def check_order(start: date | None, end: date | None) -> None:
    if start and end and end < start:
        raise ValueError(f"end ({end}) is before start ({start}). Swap or correct them.")


class Period(Section):
    """A span of UTC days, both ends included."""

    start: Day = Field(description="The first day.")
    end: Day = Field(description="The last day.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.start, self.end)
        return self
