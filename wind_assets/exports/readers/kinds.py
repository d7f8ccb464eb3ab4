"""What kind of table a header belongs to."""

import re
from dataclasses import dataclass, field
from typing import Literal

from wind_assets.exports.cells.names import path_parts
from wind_assets.exports.headings.from_path import with_signal_from_path
from wind_assets.exports.headings.header import Header
from wind_assets.exports.headings.heading import unit_named
from wind_assets.exports.headings.mapping import MAIN, MEASUREMENTS, ColumnMap, map_columns
from wind_assets.exports.headings.resemblance import NAMED, is_elsewhere
from wind_assets.exports.headings.unread import unread_columns
from wind_assets.exports.headings.vocabulary import TURBINE_TABLE
from wind_assets.exports.readers.unknown_tables import candidates
from wind_assets.exports.vendors import PLAIN, VENDORS, Vendor
from wind_assets.exports.vendors.vendor import Entry
from wind_assets.farm.input_settings import Columns

HISTORIAN_ROLES = ("turbine", "timestamp", "time_of_day", "tag", "value", "quality")
_LOG_ROLES = ("turbine", "event_start", "event_end", "time_of_day", *Entry._fields)
_DECIMAL = re.compile(r"\s*-?\d+[.,]\d+\s*")
_NAMES = {"historian": "historian", "log": "status log", "turbines": "turbine table"}


@dataclass
class Layout:
    kind: Literal["measurements", "historian", "log", "turbines", "unknown"]
    header: Header
    mapping: ColumnMap
    vendor: Vendor = PLAIN
    columns: dict[str, int] = field(default_factory=dict)
    """Position by role, in any table but one of measurements."""

    @property
    def name(self) -> str:
        if self.kind in _NAMES or set(MAIN).intersection(self.mapping.from_settings):
            return _NAMES.get(self.kind, "mapped in farm.yaml")
        if "exported" in self.header.declared:
            return "Greenbyte"
        return "wide" if self.vendor is PLAIN and self.mapping.per_turbine else self.vendor.name

    @property
    def is_dispensable(self) -> bool:
        """Whether it may as well be a list, a meter or weather data, whose faults should not fail a run."""
        if self.vendor is not PLAIN or self.mapping.from_settings or self.kind not in ("log", "measurements"):
            return False
        named = "turbine" in self.mapping.columns or self.mapping.per_turbine
        main = self.mapping.signals().intersection(MAIN)
        return not main or (main == {"power"} and not named)

    def unread(self) -> tuple[list[str], list[str]]:
        """The unread headings that look like wind or power: unexpected ones, and a vendor's usual ones."""
        unread = unread_columns(self.mapping) if self.kind in ("measurements", "unknown") else []
        usual = [vendor.look_alikes for vendor in VENDORS if vendor.name == self.name and vendor.look_alikes]
        expected = [text for text in unread if any(re.search(own, text, re.IGNORECASE) for own in usual)]
        return [text for text in unread if text not in expected], expected


def layout_of(header: Header, settings: Columns) -> Layout:
    """A table with only some of the signals is read too, unless it seems to hold the others."""
    mapping = map_columns(header.headings, settings, may_be_wide="turbine" not in header.declared)
    if not mapping.signals() & {*MEASUREMENTS, "tag"}:
        header = with_signal_from_path(header)
        mapping = map_columns(header.headings, settings)
    if columns := historian_columns(header, mapping):
        return Layout("historian", header, mapping, columns=columns)
    if log := _as_log(header, mapping):
        return log
    if not mapping.missing() or _is_part(header, mapping):
        return Layout("measurements", header, mapping, mapping.vendor)
    columns = header.first_positions(TURBINE_TABLE)
    if "turbine" in mapping.columns and "title" not in (own.key for own in header.headings):
        names = [at for at, own in enumerate(header.headings) if own.key == "turbinename"]
        columns["name"] = names[0] if names else mapping.columns["turbine"]
    if "name" in columns and columns.keys() & {"rated_power", "hub_height", "elevation"}:
        return Layout(
            "unknown" if "timestamp" in mapping.columns else "turbines", header, mapping, columns=columns
        )
    return Layout("unknown", header, mapping)


def historian_columns(header: Header, mapping: ColumnMap) -> dict[str, int] | None:
    """The columns of a table with one value in each row; None for any other table."""
    found = mapping.columns
    if not found.keys() >= {"timestamp", "tag", "value"} or not mapping.missing():
        return None
    columns = {role: found[role] for role in HISTORIAN_ROLES if role in found}
    if "status" in found and "quality" not in mapping.from_settings:
        columns.setdefault("quality", found["status"])
    if "unit" in found:
        # "Unit" is either the unit of measurement or the turbine.
        cells = {
            cell
            for row in header.table.head
            if row.line > header.last_line
            for cell in row.cells[found["unit"] :][:1]
        }
        names_turbines = cells and all(any(map(str.isdigit, cell)) and not unit_named(cell) for cell in cells)
        columns.setdefault("turbine" if names_turbines else "unit", found["unit"])
    return columns


def _is_part(header: Header, mapping: ColumnMap) -> bool:
    if "timestamp" not in mapping.columns or not mapping.signals() & {*MEASUREMENTS, "status"}:
        return False
    # A mast's wind must not be joined to the turbine in whose folder it lies.
    if any(map(is_elsewhere, path_parts(header.table.name))) and not (
        mapping.per_turbine or "turbine" in mapping.columns
    ):
        return False
    # A vendor's tables are full of words like "power", and are known to come in parts.
    least = None if mapping.vendor is PLAIN else NAMED
    return not any(
        candidates(signal, mapping, least)
        for signal in mapping.missing()
        if signal not in mapping.from_settings
    )


def _as_log(header: Header, mapping: ColumnMap) -> Layout | None:
    """Some logs give the wind and power at each event too."""
    found = mapping.columns
    general = {
        role: found[other]
        for role, other in (("turbine", "unit"), ("event_start", "timestamp"))
        if other in found
    }
    general |= {role: found[role] for role in _LOG_ROLES if role in found}
    chosen = {role: at for role, at in general.items() if role in mapping.from_settings}
    for vendor in (vendor for vendor in VENDORS if vendor.log_signature):
        own = header.first_positions(vendor.log_columns)
        fits = own.keys() >= set(vendor.log_signature) and "event_start" in general | own
        if fits and ("event_end" in own or mapping.missing()):
            return Layout("log", header, mapping, vendor, general | own | chosen)
    if "event_start" in general and general.keys() & set(Entry._fields):
        has_spans = general.keys() >= {"event_end", "message"}
        if has_spans or not (mapping.signals() & MEASUREMENTS or _may_hold_measurements(header, mapping)):
            return Layout("log", header, mapping, columns=general)
    return None


def _may_hold_measurements(header: Header, mapping: ColumnMap) -> bool:
    """A table of unknown signals may have a status column too."""
    cells = enumerate(header.table.head[-1].cells)
    decimals = [cell for at, cell in cells if at not in mapping.columns.values() and _DECIMAL.fullmatch(cell)]
    return len(decimals) > 1 or any(candidates(signal, mapping) for signal in MAIN)
