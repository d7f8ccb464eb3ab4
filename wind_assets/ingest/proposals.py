"""The `input` section that `init` proposes: columns for unknown tables, and what the user must settle."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.ingest.cache import scratch_space
from wind_assets.ingest.catalog import Catalog, scan_for_init
from wind_assets.ingest.cells import as_text, decimal_marks, numbers
from wind_assets.ingest.containers import as_bad_file, tables_in
from wind_assets.ingest.headings import RESEMBLED, heading, is_convertible, resemblance
from wind_assets.ingest.index import Index, TableRecord
from wind_assets.ingest.inventory import printable, require_data
from wind_assets.ingest.layouts import (
    Header,
    Layout,
    find_header,
    holds_counted_times,
    holds_days,
    layout_of,
    mast_or_meter_in,
)
from wind_assets.ingest.mapping import MAIN, PLACEHOLDER, REQUIRED, ColumnMap, unique_name
from wind_assets.ingest.notices import log_offsets
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import FIELDS
from wind_assets.ingest.units import W_OR_WH, fitting_units, is_around_zero
from wind_assets.ingest.vendors import PLAIN
from wind_assets.runtime import Progress
from wind_assets.signals import SIGNALS_BY_KEY

_SAMPLE_ROWS = 3_000
_FOLLOWS_WIND = 0.85
TIME_SIGNALS = ("timestamp", "time_of_day")


class ColumnValues:
    """Sample of every column's values, to test against a signal."""

    def __init__(self, header: Header) -> None:
        self._headings = header.headings
        self._cells = dict.fromkeys(range(len(header.headings)), pa.array([], pa.string()))
        if batch := header.first_batch(list(self._cells)):
            count = len(batch.lines)
            rows = np.sort(np.random.default_rng(0).choice(count, min(count, _SAMPLE_ROWS), replace=False))
            self._cells = {at: cells.take(rows) for at, cells in batch.columns.items()}
        self._numbers: dict[int, pd.Series] = {}

    def allows(self, signal: str, at: int, taken: dict[str, int]) -> bool:
        """Whether the values could be this signal's. A sensor may have been dead in these rows."""
        text = self._text(at)
        if signal == "turbine":
            return 0 < text.nunique() <= max(len(text) / 3, 1) and not (self.numbers(at) % 1 > 0).any()
        if signal == "timestamp":
            return holds_days(self._cells[at]) or holds_counted_times(self._cells[at])
        if signal == "time_of_day":
            return self._completes_days(at, taken)
        if len(text) and self.numbers(at).count() <= len(text) / 2:
            return False
        # A dead anemometer or meter is for cleaning to reject. An optional column can be done without.
        is_dead = signal in MAIN and not self.numbers(at).max() > 0
        return is_dead or bool(self._fitting_units(signal, at, taken))

    def likeliest(self, signal: str, tied: list[int], taken: dict[str, int]) -> list[int]:
        """Those of several equally named columns that the values favour. Of twin sensors, the first."""
        if signal not in SIGNALS_BY_KEY or len(tied) < 2:
            return tied
        unit = SIGNALS_BY_KEY[signal].unit
        merits = {
            at: (self.numbers(at).nunique() > 1, unit in self._fitting_units(signal, at, taken))
            for at in tied
        }
        best = [at for at in tied if merits[at] == max(merits.values())]
        first = self.numbers(best[0])
        tolerance = np.fmax(1, (first.quantile(0.75) - first.quantile(0.25)) / 4)
        # Two powers that nearly agree are gross and net, or two turbines'.
        twins = signal != "power" and not any(
            (self.numbers(at) - first).abs().dropna().median() > tolerance for at in best
        )
        return best[:1] if twins else best

    def _fitting_units(self, signal: str, at: int, taken: dict[str, int]) -> list[str]:
        """The units in which a column could be this signal, judged at part load if the power is known."""
        values, known = self.numbers(at), SIGNALS_BY_KEY[signal]
        if "power" in taken:
            power = self.numbers(taken["power"])
            at_part_load = values[power.between(*power[power > 0].quantile([0.1, 0.5]))]
            values = at_part_load if at_part_load.count() else values
        # Only a setting could give another unit than the heading's.
        stated = self._headings[at].unit or (None if known.unit_setting else known.unit)
        return fitting_units(signal, values.to_numpy(), stated)

    def shows(self, signal: str, at: int, taken: dict[str, int], nameless: list[int]) -> bool:
        """Whether the values alone point to this signal."""
        if signal == "timestamp":
            return holds_days(self._cells[at])
        if signal == "time_of_day":
            return self._completes_days(at, taken)
        if signal == "turbine":
            stamps = pd.DataFrame(
                {key: as_text(self._cells[taken[key]]) for key in TIME_SIGNALS if key in taken}
            )
            repeats = stamps.duplicated().sum()
            left = stamps.assign(name=as_text(self._cells[at])).duplicated().sum()
            return bool(repeats > 5 and left < repeats / 10 and self.allows(signal, at, taken))
        if signal == "wind_speed":
            powers = [taken["power"]] if "power" in taken else nameless
            return any(self._is_power_curve(at, other) for other in powers)
        return signal == "power" and "wind_speed" in taken and self._is_power_curve(taken["wind_speed"], at)

    def _is_power_curve(self, wind_at: int, power_at: int) -> bool:
        wind, power = self.numbers(wind_at), self.numbers(power_at)
        if not (2 < wind.median() < 15 and wind.quantile(0.98) < 35 and power.quantile(0.98) > 100):
            return False
        # Power grows much faster than wind, which a generator's speed does not.
        light, strong = (
            power[wind.between(*wind.quantile(band))].median() for band in ((0.2, 0.4), (0.8, 1))
        )
        return bool(strong > 2.5 * light and wind.rank().corr(power.rank()) > _FOLLOWS_WIND)

    def _completes_days(self, at: int, taken: dict[str, int]) -> bool:
        if "timestamp" not in taken or not len(self._text(at)):
            return False
        has_clock = self._text(taken["timestamp"]).str.contains(r"[1-9]\d?:\d\d|:[1-5]0").any()
        return not has_clock and bool(self._text(at).str.match(r"\s*\d\d?:\d\d").mean() > 0.9)

    def _text(self, at: int) -> pd.Series:
        text = pd.Series(as_text(self._cells[at]), dtype="str")
        return text[~text.str.strip().str.lower().isin(("", "nan", "na", "null", "-"))]

    def numbers(self, at: int) -> pd.Series:
        if at not in self._numbers:
            mark = "point"
            with suppress(BadFileError):
                mark = decimal_marks({at: self._cells[at]}, {at}, None)[at]
            self._numbers[at] = pd.Series(numbers(self._cells[at], mark)[0])
        return self._numbers[at]


# --- Which column of an unknown table holds which signal ---


@dataclass
class ColumnProposal:
    chosen: dict[str, str] = field(default_factory=dict)
    undecided: dict[str, list[str]] = field(default_factory=dict)
    """Headings that fit a signal equally well; empty where nothing fits a required signal."""
    by_values: set[str] = field(default_factory=set)
    """Signals whose columns were found by their values alone."""


def propose_columns(header: Header, known: ColumnMap) -> ColumnProposal:
    """Columns for the signals that `known` lacks. Headings nominate; values confirm, or refuse."""
    sample, proposal = ColumnValues(header), ColumnProposal()
    if "power" in known.missing():
        proposal.chosen = _templates(header, sample)
    wide = bool(proposal.chosen or known.per_turbine)
    taken = {signal: at for signal, at in known.columns.items() if signal in (*RESEMBLED, *FIELDS)}
    # The stamps are settled first, as repeated stamps show a turbine column.
    for signal in dict.fromkeys((*TIME_SIGNALS, *RESEMBLED)):
        if signal in (*taken, *known.from_settings) or (wide and signal not in TIME_SIGNALS):
            continue
        best = _best(signal, header, sample, taken)
        if best and not resemblance(signal, header.headings[best[0]]):
            proposal.by_values.add(signal)
        if signal == "wind_direction" and best and is_around_zero(sample.numbers(best[0]).to_numpy()):
            signal, best = "vane", best[:1] * ("vane" not in taken)
        names = [unique_name(header.headings[at], header.headings) for at in best]
        if len(best) == 1:
            taken[signal], proposal.chosen[signal] = best[0], names[0]
        elif best or signal in REQUIRED:
            proposal.undecided[signal] = names
    return proposal


def _best(signal: str, header: Header, sample: ColumnValues, taken: dict[str, int]) -> list[int]:
    scores = {
        at: resemblance(signal, column)
        for at, column in enumerate(header.headings)
        if column.text and at not in taken.values() and is_convertible(signal, column.unit)
    }
    named = {at: score for at, score in scores.items() if score > 0 and sample.allows(signal, at, taken)}
    if named:
        return sample.likeliest(signal, [at for at in named if named[at] == max(named.values())], taken)
    nameless = [at for at, score in scores.items() if score == 0]
    return [at for at in nameless if sample.shows(signal, at, taken, nameless)]


def _templates(header: Header, sample: ColumnValues) -> dict[str, str]:
    """Headings that recur for several turbines, like `T01 Power` and `T02 Power`."""
    columns: dict[str, dict[str, int]] = defaultdict(dict)
    for at, column in enumerate(header.headings):
        for found in re.finditer(r"(?:(?<![^\W_])[^\W\d_]+)?\d+", column.text):
            columns[column.text[: found.start()] + PLACEHOLDER + column.text[found.end() :]][found[0]] = at
    chosen: dict[str, str] = {}
    for signal in dict.fromkeys(("power", *(signal for signal in RESEMBLED if signal in SIGNALS_BY_KEY))):
        powers = columns[chosen["power"]] if chosen else {}
        scores = {
            template: score
            for template, group in columns.items()
            if len(group) > 1 and group.keys() >= powers.keys() and template not in chosen.values()
            if (score := resemblance(signal, heading(template.replace(PLACEHOLDER, " ")))) > 0
            if any(
                sample.allows(signal, at, {"power": powers[name]} if name in powers else {})
                for name, at in group.items()
            )
        }
        best = [template for template, score in scores.items() if score == max(scores.values())]
        if len(best) == 1:
            first = sample.numbers(min(columns[best[0]].values())).to_numpy()
            chosen["vane" if signal == "wind_direction" and is_around_zero(first) else signal] = best[0]
        elif signal in REQUIRED:
            return {}
    return chosen


# --- Going through every header in `scada/` for the tables that need a mapping ---


def propose_mappings(
    folder: FarmFolder, settings: InputSettings
) -> tuple[list[tuple[ColumnProposal, list[str]]], list[str]]:
    """A proposal for each header that needs one, with its tables; and all tables' names."""
    layouts: dict[tuple[Any, ...], Layout] = {}
    proposals: dict[tuple[Any, ...], ColumnProposal] = {}
    tables = defaultdict(list)
    for header in _headers(folder, settings):
        reading = settings.reading(header.table.name)
        kind = (reading.columns, *reading.signals, *header.headings)
        tables[kind].append(header.table.name)
        # What is wrong with a table is reported when it is read.
        with suppress(BadFileError), as_bad_file():
            if len(tables[kind]) == 1:
                layout = layouts[kind] = layout_of(header, reading)
                if _may_have_unknown_signals(layout):
                    proposals[kind] = propose_columns(layout.header, layout.mapping)
    parts = [_main_signals(layout, proposals.get(kind)) for kind, layout in layouts.items()]
    elsewhere = {signal for signals in parts if len(signals) == 1 for signal in signals}
    found = [
        (_as_part(proposal, layouts[kind], elsewhere), tables[kind]) for kind, proposal in proposals.items()
    ]
    all_names = [name for names in tables.values() for name in names]
    return [(proposal, names) for proposal, names in found if _is_scada(proposal)], all_names


def _may_have_unknown_signals(layout: Layout) -> bool:
    """Whether a table may hold signals under unknown headings, which a vendor's table does not."""
    if layout.kind == "measurements":
        return layout.vendor is PLAIN and layout.name != "Greenbyte"
    return layout.kind == "unknown" and not mast_or_meter_in(layout.header.table.name)


def _main_signals(layout: Layout, proposal: ColumnProposal | None) -> set[str]:
    """Those of wind speed and power that a table's headings name."""
    if layout.kind != "measurements" and not proposal:
        return set()
    by_heading = proposal.chosen.keys() - proposal.by_values if proposal else set()
    return (layout.mapping.signals() | by_heading) & set(MAIN)


def _as_part(proposal: ColumnProposal, layout: Layout, elsewhere: set[str]) -> ColumnProposal:
    """Drop wind and power that no heading names from a proposal, if they come in separate tables."""
    if elsewhere.issuperset(MAIN) and (layout.kind == "measurements" or _main_signals(layout, proposal)):
        for signal in MAIN:
            if signal in proposal.by_values or proposal.undecided.get(signal) == []:
                proposal.chosen.pop(signal, None)
                proposal.undecided.pop(signal, None)
    return proposal


def _headers(folder: FarmFolder, settings: InputSettings) -> Iterator[Header]:
    inventory = require_data(folder.scada, settings)
    with folder.lock("exports"), scratch_space(folder.state / "exports") as scratch:
        for name in inventory:
            for _, table in tables_in(folder.scada / name, printable(name), settings, scratch):
                if not isinstance(table, Exception):
                    with suppress(BadFileError), as_bad_file():
                        yield find_header(table)


def _is_scada(proposal: ColumnProposal) -> bool:
    """Whether a proposal is for SCADA data. Weather data has no power, and a meter no wind."""
    absent = {signal for signal in REQUIRED if proposal.undecided.get(signal) == []}
    return not absent or (len(absent) == 1 and "turbine" in proposal.chosen)


# --- The `input` section ---


@dataclass(frozen=True)
class Undecided:
    """A setting that is written as a comment, for the user to confirm."""

    value: str
    why: str
    assumed: bool = False
    """Whether the value stands in while dates and ratings are inferred."""


@dataclass(frozen=True)
class Explained:
    """A setting that is written with its reason."""

    value: str
    why: str


@dataclass
class InputProposal:
    section: dict[str, Any]
    inferred: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    doubtful_wind: bool = False
    guessing: bool = False
    """Whether a unit stands in that the user has not confirmed."""

    def settings(self) -> InputSettings:
        return InputSettings(**_decided(self.section))

    def put(self, patterns: list[str], setting: str, value: str | Undecided) -> None:
        """Set a dotted setting for the files that match the patterns or, without any, for all."""
        *sections, key = setting.split(".")
        for prefix in [["files", pattern] for pattern in patterns] or [[]]:
            target = self.section
            for name in (*prefix, *sections):
                target = target.setdefault(name, {})
            target.setdefault(key, value)
        where = f" for {', '.join(patterns[:3])}{' and others' * (len(patterns) > 3)}" if patterns else ""
        if isinstance(value, Undecided):
            self.undecided.append(f"input.{setting}{where}: {value.why}")
        else:
            self.inferred.append(f"input.{setting}{where}: {value}")


def propose_input(
    folder: FarmFolder, given: InputSettings, progress: Progress
) -> tuple[InputProposal, Catalog, Index]:
    """Add to the given settings what the files suggest, and read the files with the result."""
    proposal = InputProposal(given.model_dump(mode="json", exclude_defaults=True))
    _add_columns(proposal, *propose_mappings(folder, given))
    used = proposal.settings()
    catalog, index = scan_for_init(folder, used, progress)
    # A file's units are judged only once its dates can be read.
    for add in (_add_day_one, _add_date_order, _add_series, _add_units):
        add(proposal, index.tables())
        if proposal.settings() != used:
            used = proposal.settings()
            catalog, index = scan_for_init(folder, used, progress, guessing=proposal.guessing)
    if not used.stamps and set(log_offsets(index).values()) == {1}:
        why = "the rows show the logged stops one period late otherwise"
        proposal.section["stamps"] = Explained("end", why)
        proposal.inferred.append(f"input.stamps: end, as {why}")
        catalog, index = scan_for_init(folder, proposal.settings(), progress, guessing=proposal.guessing)
    return proposal, catalog, index


def _decided(section: dict[str, Any]) -> dict[str, Any]:
    def decided(value: Any) -> Any:
        if isinstance(value, Undecided):
            return value.value if value.assumed else None
        if isinstance(value, Explained):
            return value.value
        return _decided(value) if isinstance(value, dict) else value

    return {key: decided(value) for key, value in section.items()}


def _add_columns(
    proposal: InputProposal, found: list[tuple[ColumnProposal, list[str]]], everything: list[str]
) -> None:
    """Add the proposed columns, with patterns of files only where the tables disagree."""
    uses: dict[str, dict[str | Undecided, list[str]]] = defaultdict(lambda: defaultdict(list))
    for columns, tables in found:
        for signal, name in columns.chosen.items():
            uses[signal][name] += tables
        for signal, names in columns.undecided.items():
            why = f"could be {' or '.join(map(quoted, names[:6]))}" if names else "no column seems to hold it"
            uses[signal][Undecided(names[0] if names else "its heading", why)] += tables
    for signal, values in uses.items():
        general = len(values) == 1 and signal not in proposal.section.get("columns", {})
        for value, tables in values.items():
            proposal.put([] if general else _patterns(tables, everything), f"columns.{signal}", value)


def _add_day_one(proposal: InputProposal, tables: list[TableRecord]) -> None:
    if any("day_one" in table.suggestions for table in tables):
        proposal.put([], "day_one", Undecided("2020-01-01", "the days are counted: give the date of day 1"))


def _add_date_order(proposal: InputProposal, tables: list[TableRecord]) -> None:
    """Propose the order even where no file needs it yet: tomorrow's may hold only the 3rd of April."""
    if swapped := [table.name for table in tables if table.suggestions.get("date_order") == "year_day_month"]:
        patterns = _patterns_if_needed(swapped, tables)
        proposal.put(patterns, "date_order", Undecided("year_day_month", "day and month seem to be swapped"))
    if "date_order" in proposal.section:
        return
    suggested = {table.suggestions.get("date_order") for table in tables} - {None, "year_day_month"}
    orders = ({table.date_order for table in tables} | suggested) - {None, ""}
    if len(orders) == 1 and orders != {"year_first"}:
        proposal.put([], "date_order", str(orders.pop()))
    elif suggested:
        proposal.put([], "date_order", Undecided("day_first", "the dates fit both day_first and month_first"))


def _add_series(proposal: InputProposal, tables: list[TableRecord]) -> None:
    """Propose a column that splits rows into series as the turbine if its heading hints so, or else ask."""
    found = defaultdict(list)
    for table in tables:
        for setting in ("columns.turbine", "columns.group"):
            if name := table.suggestions.get(setting):
                found[setting, name].append(table.name)
    for (setting, name), names in found.items():
        certain = setting == "columns.turbine" and resemblance("turbine", heading(name)) > 0
        why = "it splits rows with the same stamp into series, which may be different turbines"
        proposal.put(_patterns_if_needed(names, tables), setting, name if certain else Undecided(name, why))


def _add_units(proposal: InputProposal, tables: list[TableRecord]) -> None:
    suspects = defaultdict(list)
    for table in tables:
        for setting, likely in table.suggestions.items():
            if setting.startswith("units."):
                suspects[setting, likely].append(table.name)
    measured = [t for t in tables if t.suggestions or {p.kind for p in t.pieces} - {"log", "events"}]
    for (setting, likely), names in suspects.items():
        patterns = _patterns_if_needed(names, measured)
        why = f"the values look like {likely}, which the heading does not say"
        if likely == W_OR_WH:
            # The two give different ratings, so neither may stand in.
            proposal.put(patterns, setting, Undecided("Wh", f"{why}; write the one that fits the nameplate"))
            continue
        if likely == "W":
            why += "; if they are Wh for each period, write that and run init --force"
        proposal.put(patterns, setting, Undecided(likely, why, assumed=True))
        proposal.guessing = True
        proposal.doubtful_wind |= setting == "units.wind_speed"


def _patterns_if_needed(names: list[str], tables: list[TableRecord]) -> list[str]:
    return [] if len(names) == len(tables) else _patterns(names, [table.name for table in tables])


def _patterns(names: list[str], everything: list[str]) -> list[str]:
    """Patterns for these tables.

    If their names share a beginning that no other has, one pattern does, and covers later exports too.
    """
    shared = os.path.commonprefix(names).rstrip("0123456789-")  # noqa: RUF071 (by character, on purpose)
    is_exclusive = sum(name.startswith(shared) for name in everything) == len(names)
    return [f"{shared}*"] if len(names) > 1 and is_exclusive else names
