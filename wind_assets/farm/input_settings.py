"""The `input` section of `farm.yaml`: how to read exports that do not explain themselves."""

import re
from fnmatch import fnmatchcase
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationInfo, field_validator

from wind_assets.farm.section import Section

UNITS = {
    "power": ("kW", "W", "MW"),
    "wind_speed": ("m/s", "km/h", "mph", "knots"),
    "temperature": ("C", "K", "F"),
}
FIXED_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def is_time_zone(name: str) -> bool:
    """Whether this is an IANA name like `Europe/Paris` or a fixed offset like `+01:00`."""
    try:
        return bool(FIXED_OFFSET.fullmatch(name) or ZoneInfo(name))
    except (KeyError, ValueError, OSError):
        return False


class Columns(Section):
    """The header of each signal. `{turbine}` stands for the name in a table with columns per turbine."""

    turbine: str | None = None
    timestamp: str | None = None
    time_of_day: str | None = None
    wind_speed: str | None = None
    power: str | None = None
    temperature: str | None = None
    pitch: str | None = None
    wind_direction: str | None = None
    wind_speed_std: str | None = None
    wind_speed_min: str | None = None
    power_limit: str | None = None
    rotor_speed: str | None = None
    vane: str | None = None


class Units(Section):
    """These outrank the unit in a header."""

    power: str | None = None
    wind_speed: str | None = None
    temperature: str | None = None

    @field_validator("*")
    @classmethod
    def _known(cls, unit: str, about: ValidationInfo) -> str:
        known = UNITS[str(about.field_name)]
        for candidate in known:
            if candidate.lower() == unit.lower().lstrip("°"):
                return candidate
        raise ValueError(f"'{unit}' is not a unit that can be converted. Use one of {', '.join(known)}.")


class Reading(Section):
    """How one file is read. What is left out is taken from the file."""

    columns: Columns = Columns()
    units: Units = Units()
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    turbine: str | None = None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if not is_time_zone(name):
            raise ValueError(f"'{name}' is not a time zone. Write it like Europe/Paris, UTC or +01:00.")
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not an encoding. Write it like utf-8 or cp1250.") from None
        return name


class InputSettings(Reading):
    """How the files in `scada/` are read. Patterns match paths below `scada/`, with `*` and `?`."""

    files: dict[str, Reading] = Field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    turbine_names: dict[str, str] = Field(default_factory=dict)

    def reading(self, path: str) -> Reading:
        """The general settings, overridden by each entry of `files` that matches, in order."""
        merged: dict[str, Any] = self.model_dump(include=set(Reading.model_fields), exclude_none=True)
        for pattern, own in self.files.items():
            if _matches(path, pattern):
                for key, value in own.model_dump(exclude_none=True).items():
                    merged[key] = merged[key] | value if isinstance(value, dict) else value
        return Reading(**merged)

    def ignores(self, path: str) -> bool:
        return any(_matches(path, pattern) for pattern in self.ignore)


def _matches(path: str, pattern: str) -> bool:
    """A pattern that names a folder or an archive covers all that is in it."""
    pattern = pattern.replace("\\", "/").removeprefix("scada/").rstrip("/").replace("[", "[[]")
    return fnmatchcase(path, pattern) or fnmatchcase(path, f"{pattern}/*")
