"""The `input` section of `farm.yaml`: how to read exports that do not explain themselves."""

from collections.abc import Iterable
from datetime import date
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, create_model, field_validator

from wind_assets.farm.section import Section, Zone, known_unit, optional
from wind_assets.signals import SIGNALS_BY_KEY, Component


class _KeyColumns(Section):
    turbine: str | None = optional("The column that names each row's turbine.")
    group: str | None = optional(
        "A column, such as the site, that tells turbines of the same name apart. It begins their names."
    )
    timestamp: str | None = optional("The column of dates and times, of dates alone, or of day numbers.")
    time_of_day: str | None = optional("The column of times, where the date has a separate column.")


_SIGNAL_FIELDS: Any = {key: (str | None, optional(s.description)) for key, s in SIGNALS_BY_KEY.items()}
if TYPE_CHECKING:
    _SignalColumns = _KeyColumns
else:
    _SignalColumns = create_model("_SignalColumns", __base__=_KeyColumns, **_SIGNAL_FIELDS)


class ColumnSettings(_SignalColumns):
    """The heading, or a historian's tag, of each signal.

    `{turbine}` stands for the turbine's name in it, and `none` leaves a signal out.
    """

    limit_ordered: str | None = optional(
        "A column that is above zero while the power limit is an order. At zero the turbine derates itself."
    )
    status: str | None = optional("The turbine's status, or the kind of a logged event. See `states`.")
    code: str | None = optional("The code of a logged event or alarm.")
    message: str | None = optional("The text of a status, an event or an alarm.")
    category: str | None = optional("The log's category or cause of an event.")
    event_start: str | None = optional("In an event log, the time at which an event began.")
    event_end: str | None = optional("In an event log, the time at which it ended.")
    tag: str | None = optional("In a historian's export, the column that names each sample's signal.")
    value: str | None = optional("In a historian's export, the column of values.")
    quality: str | None = optional("In a historian's export, the column of quality flags.")


class States(Section):
    """Lists that sort the statuses, codes or messages of a status column or a log. `*` matches any text."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    stopped: tuple[str, ...] | None = optional("Those that mean that the turbine stands still.")
    curtailed: tuple[str, ...] | None = optional(
        "Those that mean that it is held back or stopped on command."
    )
    running: tuple[str, ...] | None = optional("Those that mean neither. This list outranks the other two.")
    complete: bool | None = optional("True ends the notice on a log's entries whose meaning is not known.")


# The copies in scada/.kept/ hold a digest of these fields: adding or moving one would orphan them.
class Units(Section):
    """Units that outrank those in the headings."""

    power: str | None = optional(
        "kW, W or MW; kWh, Wh or MWh for energy; or fraction or percent of the turbine's rated power."
    )
    power_limit: str | None = optional(
        "kW, W, MW, fraction or percent. If neither this nor the heading says, it is the unit of power."
    )
    wind_speed: str | None = optional("m/s, km/h, mph or knots.")
    temperature: str | None = optional("C, K or F.")

    @field_validator("*")
    @classmethod
    def _known(cls, unit: str, about: ValidationInfo) -> str:
        spelling = unit.lower().lstrip("°").replace("%", "percent")
        return known_unit(unit, SIGNALS_BY_KEY[str(about.field_name)].units, spelling)


class FileSettings(Section):
    """How one file is read. What is left out is taken from the file."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    columns: ColumnSettings = Field(
        ColumnSettings(), description="The heading of each signal that is not recognised."
    )
    signals: dict[str, Literal[Component, "keep"]] = Field(
        default_factory=dict,
        description="Further columns for the table `signals`, by heading or tag: the component whose "
        "temperature each is, or `keep` to store it unwatched.",
    )
    units: Units = Field(Units(), description="The units that the headings do not state, or state wrongly.")
    states: States = Field(States(), description="Which statuses and alarms are stops or curtailment.")
    timezone: Zone | None = optional(
        "The zone of stamps that state none, like Europe/Paris or +01:00; else UTC."
    )
    stamps: Literal["start", "end"] | None = optional(
        "Whether a stamp marks the start or the end of its period. If left out: the start, but for Siemens."
    )
    date_order: Literal["day_first", "month_first", "year_first", "year_day_month"] | None = optional(
        "The order of a date's parts, where a file's dates do not show it."
    )
    day_one: date | None = optional("The date of day 1, where an export counts days.")
    energy: Literal["per_period", "counter", "counter_at_start"] | None = optional(
        "Whether energy is given for each period, or by a counter that is read at the end or the start of "
        "each period. If left out, the values show it."
    )
    good_quality: tuple[str, ...] | None = optional(
        "The quality flags with which a historian's value is used."
    )
    decimal: Literal["point", "comma"] | None = optional("The decimal mark, where 1,234 could be either.")
    encoding: str | None = optional("The code page of text files that are not Unicode, like cp1250.")
    turbine: str | None = optional("The turbine of files that name none.")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not an encoding. Write it like utf-8 or cp1250.") from None
        return name


class InputSettings(FileSettings):
    """How `scada/` is read. Patterns match paths below it, with `*` and `?`."""

    files: dict[str, FileSettings] = Field(
        default_factory=dict, description="Any of the settings above for the files that match a pattern."
    )
    ignore: tuple[str, ...] = Field(
        (), description="Patterns of files, folders and sheets that are not read."
    )
    turbine_names: dict[str, str] = Field(
        default_factory=dict, description="The turbine behind a name in the files, to rename or to join them."
    )

    limits_are_orders: bool = Field(
        False, description="True ends the notice on a power limit that one turbine alone has."
    )

    def reading(self, path: str) -> FileSettings:
        """The general settings, overridden by each entry of `files` that matches, in order."""
        merged: dict[str, Any] = self.model_dump(include=set(FileSettings.model_fields), exclude_none=True)
        for pattern, section in self.files.items():
            if matches(path, pattern):
                for key, value in section.model_dump(exclude_none=True).items():
                    merged[key] = merged[key] | value if isinstance(value, dict) else value
        return FileSettings(**merged)

    def ignoring(self, patterns: Iterable[str]) -> Self:
        return self.model_copy(update={"ignore": (*self.ignore, *patterns)})

    def ignores(self, path: str) -> bool:
        return any(matches(path, pattern) for pattern in self.ignore)


def matches(path: str, pattern: str) -> bool:
    """Whether a path matches. A pattern that names a folder or an archive covers all that is in it."""
    pattern = pattern.replace("\\", "/").removeprefix("scada/").rstrip("/").replace("[", "[[]")
    return fnmatchcase(path, pattern) or fnmatchcase(path, f"{pattern}/*")
