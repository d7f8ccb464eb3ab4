"""Which column holds which signal: by `input.columns`, else by the headings of known layouts."""

import re
from dataclasses import dataclass, field

from wind_assets.exports.cells.names import tidy
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.layouts.header import Header
from wind_assets.exports.layouts.headings import FLASC, KNOWN, LAYOUT_NAMES, squashed
from wind_assets.exports.layouts.units import USUAL_UNITS, is_convertible
from wind_assets.farm.input_settings import Columns

REQUIRED = ("timestamp", "wind_speed", "power")
PLACEHOLDER = "{turbine}"


@dataclass
class Mapping:
    columns: dict[str, int] = field(default_factory=dict)
    """Position by signal."""
    per_turbine: dict[str, dict[str, int]] = field(default_factory=dict)
    """In a wide table, each turbine's own columns."""
    from_settings: list[str] = field(default_factory=list)
    layout: str = ""

    def missing(self) -> list[str]:
        found = set(self.columns).union(*self.per_turbine.values())
        return [signal for signal in REQUIRED if signal not in found]

    def groups(self) -> dict[str | None, dict[str, int]]:
        """The columns that make up a row, for each turbine of a wide table or for none in particular."""
        return {name: self.columns | own for name, own in self.per_turbine.items()} or {None: self.columns}


def map_columns(header: Header, settings: Columns) -> Mapping:
    mapping, chosen = Mapping(), settings.model_dump(exclude_none=True)
    for signal, name in chosen.items():
        if PLACEHOLDER in name:
            found = _by_template(header, name, ".+?")
            _add_per_turbine(mapping, signal, found)
        elif found := _by_name(header, name):
            mapping.columns[signal] = _only(header, signal, list(found.values()))
        if found or name.lower() == "none":
            mapping.from_settings.append(signal)
    for signal, names in KNOWN.items():
        free = [at for at in header.positions(names) if at not in mapping.columns.values()]
        if signal in ("power_limit", "rotor_speed", "vane"):
            free = [at for at in free if is_convertible(signal, header.headings[at].unit)][:1]
        if free and signal not in mapping.from_settings and _fits(signal, mapping, header):
            mapping.columns[signal] = _only(header, signal, free)
    if "power" in mapping.missing():
        for signal, template in FLASC.items():
            _add_per_turbine(mapping, signal, _by_template(header, template, r"\d+"))
    # A met mast among the turbines has wind and no power.
    mapping.per_turbine = {name: own for name, own in mapping.per_turbine.items() if "power" in own}
    mapping.layout = _layout_name(header, mapping)
    return mapping


def _fits(signal: str, mapping: Mapping, header: Header) -> bool:
    """A column called Time is the time of day only beside a column of dates."""
    if signal != "time_of_day":
        return True
    return "timestamp" in mapping.columns and header.headings[mapping.columns["timestamp"]].key == "date"


def _by_name(header: Header, name: str) -> dict[str, int]:
    exact = {str(at): at for at, own in enumerate(header.headings) if own.text == tidy(name)}
    key = squashed(name)
    return exact or {
        str(at): at for at, own in enumerate(header.headings) if key and squashed(own.text) == key
    }


def _by_template(header: Header, template: str, names: str) -> dict[str, int]:
    before, _, after = tidy(template).partition(PLACEHOLDER)
    pattern = re.compile(f"{re.escape(before)}({names}){re.escape(after)}", re.IGNORECASE)
    return {match[1]: at for at, own in enumerate(header.headings) if (match := pattern.fullmatch(own.text))}


def _add_per_turbine(mapping: Mapping, signal: str, found: dict[str, int]) -> None:
    for name, at in found.items():
        mapping.per_turbine.setdefault(name, {})[signal] = at


def _only(header: Header, signal: str, positions: list[int]) -> int:
    """Of columns that differ only in their unit or time zone, the one that needs least converting."""

    def merit(at: int) -> tuple[bool, bool, bool]:
        own = header.headings[at]
        usual = own.unit == USUAL_UNITS.get(signal)
        return is_convertible(signal, own.unit), usual, "utc" in own.text.lower()

    best = [at for at in positions if merit(at) == max(map(merit, positions))]
    if len(best) > 1:
        raise BadFileError(
            f"columns {best[0] + 1} and {best[1] + 1} could both be {quoted(header.headings[best[0]].text)}. "
            f"Rename one, or name the right one in input.columns.{signal}.",
            header.line,
        )
    return best[0]


def _layout_name(header: Header, mapping: Mapping) -> str:
    if {"power", "wind_speed"} & set(mapping.from_settings):
        return "mapped in farm.yaml"
    if mapping.per_turbine:
        return "FLASC"
    texts = {squashed(own.text) for own in header.headings}
    return next((name for text, name in LAYOUT_NAMES.items() if text in texts), "plain")
