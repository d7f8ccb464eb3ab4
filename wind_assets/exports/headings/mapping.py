"""Which column holds which signal: by `input.columns`, else by the headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from wind_assets.exports.cells.names import squashed, tidy
from wind_assets.exports.headings.choice import choose_columns, only_column
from wind_assets.exports.headings.heading import Heading
from wind_assets.exports.headings.meanings import meanings
from wind_assets.exports.headings.vocabulary import DATES, MEASURED
from wind_assets.exports.headings.wide import (
    PLACEHOLDER,
    HeadingsAt,
    columns_by_turbine,
    match_template,
    names_turbine_as_unit,
    numbered_by_turbine,
    signals_of,
)
from wind_assets.exports.vendors import PLAIN, VENDORS, Vendor
from wind_assets.farm.input_settings import Columns

MAIN = ("wind_speed", "power")
REQUIRED = ("timestamp", *MAIN)
MEASUREMENTS = {*MEASURED, "downtime", "curtailment"}
_OF_THE_SITE = ("timestamp", "time_of_day", "temperature", "wind_direction")


@dataclass
class ColumnMap:
    headings: list[Heading]
    """In a wide table, a key is that of the heading less the turbine's name."""
    columns: dict[str, int] = field(default_factory=dict)
    """Position by signal."""
    per_turbine: dict[str, dict[str, int]] = field(default_factory=dict)
    """In a wide table, each turbine's own columns."""
    from_settings: list[str] = field(default_factory=list)
    vendor: Vendor = PLAIN

    def signals(self) -> set[str]:
        return set(self.columns).union(*self.per_turbine.values())

    def missing(self) -> list[str]:
        return [signal for signal in REQUIRED if signal not in self.signals()]

    def groups(self) -> dict[str | None, dict[str, int]]:
        """The columns that make up a row, for each turbine of a wide table or for none in particular."""
        return {name: self.columns | own for name, own in self.per_turbine.items()} or {None: self.columns}

    def add(self, turbine: str, signal: str, at: int, own: Heading) -> None:
        if self.per_turbine.setdefault(turbine, {}).setdefault(signal, at) == at:
            self.headings[at] = own


def map_columns(headings: Sequence[Heading], settings: Columns, may_be_wide: bool = True) -> ColumnMap:
    """The columns of a table, or the tags of a historian, by signal."""
    mapping = ColumnMap(list(headings))
    _add_settings(mapping, settings)
    taken = {at for own in mapping.groups().values() for at in own.values()}
    taken |= numbered_by_turbine(headings)
    free = {at: own for at, own in enumerate(headings) if at not in taken and not names_turbine_as_unit(own)}
    mapping.columns |= choose_columns(free, mapping.from_settings)
    _settle_time(mapping, free)
    for vendor in VENDORS:
        for signal, template in vendor.templates.items() if "power" in mapping.missing() else ():
            if _add_template(mapping, signal, match_template(headings, template, r"\d+")):
                mapping.vendor = vendor
    if mapping.per_turbine or (may_be_wide and "turbine" not in mapping.columns):
        _add_turbines(mapping, headings)
    if mapping.per_turbine:
        own = set().union(*mapping.per_turbine.values())
        shared = {*_OF_THE_SITE, *(s for s in (*mapping.from_settings, "wind_speed") if s not in own)}
        mapping.columns = {signal: at for signal, at in mapping.columns.items() if signal in shared}
    mapping.vendor = _vendor_of(mapping)
    return mapping


def _add_settings(mapping: ColumnMap, settings: Columns) -> None:
    headings = dict(enumerate(mapping.headings))
    for signal, name in settings.model_dump(exclude_none=True).items():
        if PLACEHOLDER in name:
            found = _add_template(mapping, signal, match_template(mapping.headings, name))
        else:
            named = {at: own for at, own in headings.items() if own.text == tidy(name)} or {
                at: own for at, own in headings.items() if squashed(own.text) == (squashed(name) or None)
            }
            if found := bool(named):
                mapping.columns[signal] = only_column(signal, named)
        if found or name.lower() == "none":
            mapping.from_settings.append(signal)


def _add_template(mapping: ColumnMap, signal: str, found: dict[str, HeadingsAt]) -> bool:
    for turbine, columns in found.items():
        for at, own in columns.items():
            mapping.add(turbine, signal, at, own)
    return bool(found)


def _settle_time(mapping: ColumnMap, free: HeadingsAt) -> None:
    """A column called Time is the time of day only beside a column of dates or of day numbers."""
    columns, keys = mapping.columns, {own.key: at for at, own in free.items()}
    counts_days = "day" in keys and "month" not in keys
    if counts_days and columns.get("timestamp", -1) == columns.get("time_of_day", -2):
        columns["timestamp"] = keys["day"]
    elif "time_of_day" not in mapping.from_settings:
        key = mapping.headings[columns["timestamp"]].key if "timestamp" in columns else ""
        if not re.fullmatch(f"{DATES}|day", key):
            columns.pop("time_of_day", None)


def _add_turbines(mapping: ColumnMap, headings: Sequence[Heading]) -> None:
    """Add the columns of a wide table. Most words beside a signal's name are no turbine."""
    plain = mapping.columns.keys() & MAIN
    found = columns_by_turbine(headings)
    whole = [name for name, own in found.items() if signals_of(own).issuperset(MAIN)]
    numbered = [name for name in found if any(map(str.isdigit, name))]
    if mapping.per_turbine:
        names = [*mapping.per_turbine, *(name for name in whole if mapping.vendor is PLAIN)]
    elif set(MAIN) & set(mapping.from_settings) or (plain and len(whole) < 2):
        return
    else:
        names = [*(whole if len(whole) > 1 else ()), *numbered]
        if not whole and mapping.columns.keys() & MEASUREMENTS and not _hold_main(found, names):
            return
    taken = {at for own in mapping.per_turbine.values() for at in own.values()}
    for name in dict.fromkeys(names):
        free = {at: own for at, own in found.get(name, {}).items() if at not in taken}
        if whole and name not in mapping.per_turbine and not _hold_main(found, [name]):
            continue
        for signal, at in choose_columns(free, mapping.from_settings).items():
            mapping.add(name, signal, at, free[at])


def _hold_main(found: dict[str, HeadingsAt], names: list[str]) -> bool:
    return any(signals_of(found[name]).intersection(MAIN) for name in names)


def _vendor_of(mapping: ColumnMap) -> Vendor:
    """The vendor whose own headings these are, for wind and power or, without them, for any signal."""
    keys = {(s, mapping.headings[at].key) for own in mapping.groups().values() for s, at in own.items()}
    main = {(signal, key) for signal, key in keys if signal in MAIN}
    for vendor in VENDORS[1:]:
        own = {
            ("power" if signal == "energy" else signal, squashed(name))
            for signal, names in vendor.columns.items()
            for name in names
        }
        if own >= main if main else any(signal in MEASUREMENTS for signal, _ in own & keys):
            return vendor
    return mapping.vendor


def holds_energy(own: Heading) -> bool:
    """Whether a heading names energy in words, whatever its unit."""
    return "energy" in meanings(own.key)
