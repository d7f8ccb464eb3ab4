"""A table's header among its first rows, and the kind of table that it shows."""

import json
import re
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal

import numpy as np
import pyarrow as pa

from wind_assets.farm.input_settings import FileSettings
from wind_assets.farm.times import date_readings
from wind_assets.ingest.cells import as_text, has_digit, numbers, path_parts, squashed, tidy
from wind_assets.ingest.headings import (
    COLUMN_NUMBER,
    MEASURED,
    NAMED,
    TURBINE_TABLE,
    Heading,
    heading,
    is_known,
    is_mast_or_meter,
    meanings,
    resemblance,
    unit_named,
)
from wind_assets.ingest.index import LOG_LAYOUT
from wind_assets.ingest.mapping import (
    MAIN,
    MEASUREMENTS,
    PLACEHOLDER,
    ColumnMap,
    map_table,
    split_heading,
    unique_name,
    unread_columns,
    unread_optional,
)
from wind_assets.ingest.problems import BadFileError, NotScadaError, quoted
from wind_assets.ingest.stamps import NO_TIME, StampReader, days_in
from wind_assets.ingest.tables import MAX_COLUMNS, VALUE, Batch, Faults, HeadRow, Table
from wind_assets.ingest.temperatures import component_of
from wind_assets.ingest.vendors import PLAIN, VENDORS, Vendor
from wind_assets.ingest.vendors.vendor import Headings, LogEntry

_DECLARATIONS = (
    r"^#?\s*turbine\s*[:=]\s*(?P<turbine>.+)",
    r"^#?\s*time ?zone\s*[:=]\s*(?P<timezone>.+)",
    *(line for vendor in VENDORS for line in vendor.title_lines),
)


@dataclass(frozen=True)
class Header:
    table: Table
    line: int
    last_line: int
    """Last line of the header, which may be a row of units."""
    headings: list[Heading]
    declared: dict[str, str]
    """Values of `turbine`, `timezone`, `exported` and `until`, where the title rows give them."""
    signal_in_path: str = ""
    """Words of the path that completed the headings, if any did."""

    def batches(self, wanted: Sequence[int], faults: Faults) -> Generator[Batch, None, None]:
        found = self.table.batches(self.last_line, len(self.headings), sorted(set(wanted)), faults)
        return (batch for batch in found if len(batch.lines))

    def first_batch(self, wanted: Sequence[int]) -> Batch | None:
        with closing(self.batches(wanted, Faults())) as batches:
            return next(batches, None)

    def first_positions(self, layout: Headings) -> dict[str, int]:
        """For every role, the first column with the best of its headings that the table has."""
        keys = {column.key: at for at, column in reversed(list(enumerate(self.headings)))}
        found = {role: [keys[key] for key in map(squashed, layout[role]) if key in keys] for role in layout}
        return {role: positions[0] for role, positions in found.items() if positions}


def find_header(table: Table) -> Header:
    """The row with the most known headings, and then with the most words."""
    rows = table.head
    if not rows:
        raise BadFileError("it is empty. Export it again, or delete it.")
    has_known_top = _header_score(rows[0])[0] > 3
    index = 0 if has_known_top else max(range(len(rows)), key=lambda at: _header_score(rows[at]))
    line, cells = rows[index]
    if len(cells) > MAX_COLUMNS:
        raise BadFileError(
            f"it has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}. Export fewer signals.", line
        )
    cells, last = _with_second_level(rows, index)
    below = rows[last + 1 :]
    named = max((at + 1 for at, cell in enumerate(cells) if cell.strip()), default=0)
    width = max(named, min(len(cells), max((len(row.cells) for row in below), default=0)))
    headings = [heading(cell) for cell in cells[:width]]
    if index and last == index and len(tags := list(map(tidy, rows[index - 1].cells))) == len(cells):
        headings = [column._replace(tag=tag) for column, tag in zip(headings, tags, strict=False)]
    if below and not any(map(VALUE.fullmatch, below[0].cells)) and any(map(unit_named, below[0].cells)):
        last, units = last + 1, [*below[0].cells, *[""] * width]
        headings = [with_unit(column, unit) for column, unit in zip(headings, units, strict=False)]
    return Header(table, line, rows[last].line, headings, declarations(rows[:index]))


def _header_score(row: HeadRow) -> tuple[int, int]:
    words = [cell for cell in row.cells if cell.strip() and not VALUE.fullmatch(cell)]
    if 2 * len(words) <= sum(map(bool, row.cells)):
        return 0, 0
    known = sum(is_known(cell) for cell in set(words) if len(cell) < 100)
    # In a row of data, a word like "Power" or "Good" stands beside a time.
    return known if known > 1 and not any(map(_is_time, row.cells)) else 0, len(set(words))


def _names_signal(text: str) -> bool:
    return bool(meanings(heading(text).key).keys() & MEASURED or component_of(heading(text)))


def _is_time(cell: str) -> bool:
    return ":" in cell and bool(VALUE.fullmatch(cell))


def _with_second_level(rows: list[HeadRow], index: int) -> tuple[list[str], int]:
    """The headings, joined if they have two levels, and the index of the header's last row.

    A wide table may have the turbines in one row and the signals in the next, or the other way round.
    """
    for top in (index - 1, index):
        levels = [row.cells for row in rows[max(top, 0) : top + 2]]
        if len(levels) < 2 or len(levels[0]) != len(levels[1]) or any(map(_is_time, levels[1])):
            continue
        upper = _unmerged(levels[0])
        for signals, names in ((upper, levels[1]), (levels[1], upper)):
            measured = [at for at, cell in enumerate(signals) if _names_signal(cell)]
            pairs = {(signals[at], names[at]) for at in measured if not unit_named(names[at])}
            uses = Counter(signals[at] for at in measured)
            # Tags are unlike turbines, which recur for each signal unless one signal fills the table.
            are_turbines = len(set(names)) < len(names) or 2 * max(uses.values(), default=0) >= len(names)
            if len(pairs) == len(measured) > len(uses) and are_turbines:
                return _joined(rows, top + 1, signals, names, measured[0])
    return rows[index].cells, index


def _unmerged(cells: list[str]) -> list[str]:
    """The cells, with a merged cell's text repeated from its first column across the others."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell if cell.strip() else filled[-1])
    return filled


def _joined(
    rows: list[HeadRow], last: int, signals: list[str], names: list[str], first: int
) -> tuple[list[str], int]:
    pairs = zip(signals, names, strict=True)
    keys = [max(pair, key=lambda cell: (is_known(cell), len(cell))) for pair in pairs]
    # pandas gives the names of the index a row to themselves.
    below = rows[last + 1].cells if last + 1 < len(rows) else None
    if below and not any(map(VALUE.fullmatch, below)) and not any(below[first:]):
        keys, last = [*below, *keys], last + 1
    joined = [f"{name} {signal}" for name, signal in zip(names[first:], signals[first:], strict=True)]
    return [*keys[:first], *joined], last


def with_unit(column: Heading, cell: str) -> Heading:
    """The heading with the unit that a cell gives, unless it states one itself."""
    unit = tidy(cell).strip("()[]-")
    return column._replace(unit=column.unit or unit_named(unit) or unit or None)


def declarations(rows: list[HeadRow]) -> dict[str, str]:
    declared: dict[str, str] = {}
    for row in rows:
        text = tidy(", ".join(cell for cell in row.cells if cell.strip())).replace(":, ", ": ")
        for pattern in _DECLARATIONS:
            if match := re.search(pattern, text, re.IGNORECASE):
                declared |= match.groupdict()
    return declared


# --- Tables whose signal is named by their file or sheet ---


_TURBINE = re.compile(r"[^\d:]{0,30}\d[\w -]{0,12}")
_LOG_WORDS = re.compile(
    r"(?<![^\W_])(?:alarms?|faults?|stops|historian|tags|temp(?:erature)?s|components)(?![^\W_])",
    re.IGNORECASE,
)


def _with_signal_from_path(header: Header) -> Header:
    """The header with the signal that ends its path in place of "Value", or beside each turbine's name."""
    for part in path_parts(header.table.name)[:2]:
        if _names_signal(part):
            return _with_signal(header, part, may_be_wide=True)
        if (parts := split_heading(part)) and has_digit(parts[0]):
            return _with_signal(header, parts[1].text, may_be_wide=False)
    return header


def _with_signal(header: Header, signal: str, may_be_wide: bool) -> Header:
    headings = list(header.headings)
    for at, column in enumerate(headings):
        if "value" in meanings(column.key):
            headings[at] = heading(signal)._replace(unit=column.unit or heading(signal).unit)
        elif may_be_wide and _TURBINE.fullmatch(column.text):
            headings[at] = heading(f"{column.text} {signal}")
    is_changed = headings != header.headings
    return replace(header, headings=headings, signal_in_path=signal if is_changed else "")


def mast_or_meter_in(path: str) -> str | None:
    """The part of a path that names a mast, a meter or a weather model, if any does."""
    return next(filter(is_mast_or_meter, path_parts(path)), None)


def path_without_signal(path: str) -> str:
    """What is left to name the turbine in `T01_power.csv`, `North/wind.csv` or `T01_alarms.csv`."""

    def rest(part: str) -> str:
        part = _LOG_WORDS.sub("", part).strip("_- ")
        parts = None if _names_signal(part) else split_heading(part) or (part,)
        return parts[0] if parts else ""

    return "/".join(rest(part) for part in reversed(path_parts(path)))


# --- What to say about a table that no reader takes ---


_NUMBERED = re.compile(r"[^\W\d_]*\d+")
_RECORD_ID = re.compile(r"(?=(?:\D*\d){4})[\w{}/#-]{6,}", re.ASCII)
_ROWS_LOOKED_AT = 200
_WORTH_NAMING = {"timestamp": 1, "wind_speed": 3, "power": 2}


def unknown_table(header: Header, mapping: ColumnMap) -> BadFileError | NotScadaError:
    """The error for a table that no reader takes.

    One that may be SCADA data is a problem. Weather data, a meter or a list is only a stray.
    """
    words = [column.text for column in header.headings if column.text and not VALUE.fullmatch(column.text)]
    if len(words) < 2 or 2 * len(words) <= sum(bool(column.text) for column in header.headings):
        if may_be_notes(header.table):
            return NotScadaError("not a table")
        reason = "it has no header row that names its columns. Export it again with one."
        return BadFileError(reason, header.line)
    if offered := log_by_values(header):
        setting = ", ".join(f"{role}: {json.dumps(offered[role], ensure_ascii=False)}" for role in offered)
        remedy = f"To read it as one, set input.columns to {{{setting}}}"
        return NotScadaError(f"it looks like an event log. {remedy}")
    if words_in_path := mast_or_meter_in(header.table.name):
        return NotScadaError(
            f"a mast's, a meter's or a weather model's data, to judge by {quoted(words_in_path)} in its path"
        )
    if not _may_be_scada(header, mapping):
        return NotScadaError("a table without time, wind speed and power")
    missing = {signal: candidates(signal, mapping) for signal in mapping.missing()}
    advice = [
        f"input.columns.{signal}{f' (perhaps {quoted(found[0])})' if found else ''}"
        for signal, found in missing.items()
    ]
    return BadFileError(
        f"no column is known for {', '.join(missing)} among {quoted(', '.join(words))}. Name the heading in "
        f"{' and '.join(advice)} in farm.yaml, with {{turbine}} for a turbine's name in it. If there is no "
        "such column, this layout is not supported: list the file under input.ignore.",
        header.line,
        {f"columns.{signal}": found[0] for signal, found in missing.items() if found},
    )


def log_by_values(header: Header) -> dict[str, str]:
    """The headings of a start, an end, a text and any turbine, if the table's first rows have such."""
    batch, times, texts, ids = header.first_batch(range(len(header.headings))), {}, {}, []
    for at, column in batch.columns.items() if batch else ():
        cells = as_text(column[:_ROWS_LOOKED_AT])
        filled = [tidy(cell) for cell in cells.to_pylist() if cell.strip()]
        if any(map(date_readings, days_in(cells))):
            with suppress(BadFileError):
                times[at] = StampReader(None, "day_first", [cells].copy).read(cells).earlier
        elif filled and not any(map(VALUE.fullmatch, filled)):
            texts[at] = "message" in meanings(header.headings[at].key), sum(map(len, filled)) / len(filled)
            if len(set(filled)) == len(filled) and all(map(_RECORD_ID.fullmatch, filled)):
                ids.append(at)
    turbines = [at for at in texts if "turbine" in meanings(header.headings[at].key)]
    turbines += [at for at in texts if resemblance("turbine", header.headings[at]) > 0]
    messages = sorted(texts.keys() - {*turbines[:1], *ids}, key=texts.__getitem__)
    for start, end in combinations(times, 2) if messages else ():
        both = (times[start] != NO_TIME) & (times[end] != NO_TIME)
        lengths = times[end][both] - times[start][both]
        # Periods of one length are those of measurements.
        if len(lengths) and (lengths >= 0).mean() > 0.8 and len(set(lengths)) >= min(len(lengths) / 3, 2):
            found = {"event_start": start, "event_end": end, "message": messages[-1]}
            found |= {"turbine": turbines[0]} if turbines else {}
            return {role: header.headings[at].text for role, at in found.items()}
    return {}


def candidates(signal: str, mapping: ColumnMap, least: int | None = None) -> list[str]:
    """The unread headings that may well hold a required signal, likeliest first."""
    read = mapping.positions()
    scores = {
        unique_name(column, mapping.headings): resemblance(signal, column)
        for at, column in enumerate(mapping.headings)
        if at not in read
    }
    if any(column.key == "month" for column in mapping.headings):
        scores = {text: score for text, score in scores.items() if text.lower() != "day"}
    found = [text for text in scores if scores[text] >= (least or _WORTH_NAMING[signal])]
    found.sort(key=lambda text: -scores[text])
    templates = [_NUMBERED.sub(PLACEHOLDER, COLUMN_NUMBER.sub("", text), count=1) for text in found]
    is_wide = mapping.columns.keys().isdisjoint({"turbine", "power"}) and len(set(templates)) < len(found)
    return templates if is_wide else found


def _may_be_scada(header: Header, mapping: ColumnMap) -> bool:
    turbine, time, wind, power = (
        signal in mapping.signals() or any(resemblance(signal, column) > 0 for column in header.headings)
        for signal in ("turbine", "timestamp", "wind_speed", "power")
    )
    cells = header.table.head[-1].cells
    if not (time or any(map(date_readings, days_in(pa.array(cells, pa.string()))))):
        return turbine and wind and power
    # Headings like c1 or AI_017 may stand for anything. Siemens' tables of pressures and counts do not.
    tags = sum(has_digit(column.key) or len(column.key) == 1 for column in header.headings)
    if any(column.key.startswith("wtc") for column in header.headings):
        return wind and power
    unexplained = not wind and tags >= 2 and sum(bool(VALUE.fullmatch(cell)) for cell in cells) >= 3
    return power or (turbine and wind) or "wind_speed" in mapping.columns or unexplained


def may_be_notes(table: Table) -> bool:
    """Whether the file's name allows it to be something other than a table."""
    return not table.name.lower().removesuffix(".gz").endswith((".csv", ".tsv", ".parquet", ".zip", ".xlsx"))


# --- What kind of table a header belongs to ---


HISTORIAN_ROLES = ("turbine", "group", "timestamp", "time_of_day", "tag", "value", "quality")
_LOG_ROLES = ("turbine", "group", "event_start", "event_end", "time_of_day", *LogEntry._fields)
_DECIMAL = re.compile(r"\s*-?\d+[.,]\d+\s*")
_NO_NAME = re.compile(r"|unnamed\d+|index(?:level\d)?")
_NAMES = {"historian": "historian", "log": LOG_LAYOUT, "turbines": "turbine table"}


@dataclass
class Layout:
    kind: Literal["measurements", "historian", "log", "turbines", "unknown"]
    header: Header
    mapping: ColumnMap
    vendor: Vendor = PLAIN
    columns: dict[str, int] = field(default_factory=dict)
    """Position of every role's column, in any table but one of measurements."""

    @property
    def name(self) -> str:
        if self.kind in _NAMES or set(MAIN).intersection(self.mapping.from_settings):
            return _NAMES.get(self.kind, "mapped in farm.yaml")
        if "exported" in self.header.declared:
            return "Greenbyte"
        return "wide" if self.vendor is PLAIN and self.mapping.per_turbine else self.vendor.name

    @property
    def may_not_be_scada(self) -> bool:
        """Whether it may be a list, a meter or weather data, whose faults should not fail a run."""
        if self.vendor is not PLAIN or self.mapping.from_settings or self.kind not in ("log", "measurements"):
            return False
        main = self.mapping.signals().intersection(MAIN)
        return not main or (main == {"power"} and not self.mapping.names_turbines())

    def unread(self) -> tuple[list[str], list[str]]:
        """The unread headings that look like a signal: those for a notice, and those that only `init` names.

        The first look like wind or power, and are not among a vendor's usual columns.
        """
        if self.kind not in ("measurements", "unknown"):
            return [], []
        unread = unread_columns(self.mapping)
        usual = next((vendor.look_alikes for vendor in VENDORS if vendor.name == self.name), None)
        expected = [text for text in unread if usual and re.search(usual, text, re.IGNORECASE)]
        optional = [text for text in unread_optional(self.mapping) if text not in unread]
        return [text for text in unread if text not in expected], expected + optional


def layout_of(header: Header, settings: FileSettings) -> Layout:
    """The kind of a table, and the column of every signal or role.

    A table with only some of the signals is read too, unless it seems to hold the others.
    """
    mapping = map_table(header.headings, settings, may_be_wide="turbine" not in header.declared)
    if not (mapping.signals() & {*MEASUREMENTS, "tag"} or mapping.extras):
        header = _with_signal_from_path(header)
        mapping = map_table(header.headings, settings)
    if mapping.columns.keys().isdisjoint({"timestamp", "event_start"}):
        _add_unnamed_time(header, mapping)
    if columns := historian_columns(header, mapping):
        return Layout("historian", header, mapping, columns=columns)
    if log := _as_log(header, mapping):
        return log
    if not mapping.missing() or _is_part(header, mapping):
        return Layout("measurements", header, mapping, mapping.vendor)
    columns = header.first_positions(TURBINE_TABLE)
    if "turbine" in mapping.columns and "title" not in (column.key for column in header.headings):
        names = [at for at, column in enumerate(header.headings) if column.key == "turbinename"]
        columns["name"] = names[0] if names else mapping.columns["turbine"]
    has_figures = columns.keys() & {"rated_power", "hub_height", "elevation"}
    if "name" in columns and has_figures and "timestamp" not in mapping.columns:
        return Layout("turbines", header, mapping, columns=columns)
    return Layout("unknown", header, mapping)


def holds_days(cells: pa.Array) -> bool:
    """Whether most of a column's first cells have a date."""
    filled = [cell for cell in as_text(cells[:_ROWS_LOOKED_AT]).to_pylist() if cell.strip()]
    # A closing "Total" may be as common among the distinct days as a short table's one date.
    days = days_in(pa.array(filled[: len(filled) // 2 + 1], pa.string()))
    return sum(map(bool, map(date_readings, days))) > len(days) / 2


def holds_counted_times(cells: pa.Array) -> bool:
    """Whether a column's numbers are Unix times or a spreadsheet's serials."""
    if np.isnan(numbers(cells)[0]).all():
        return False
    return bool((StampReader(None, "day_first", list).read(cells).earlier != NO_TIME).mean() > 0.9)


def _add_unnamed_time(header: Header, mapping: ColumnMap) -> None:
    """Take the stamps from the one column without a heading that holds dates, as pandas writes an index."""
    unnamed = [at for at, column in enumerate(header.headings) if _NO_NAME.fullmatch(column.key)]
    batch = header.first_batch(unnamed) if unnamed else None
    dated = [
        at
        for at, cells in (batch.columns.items() if batch else ())
        # Whole numbers may be the rows' numbers.
        if holds_days(cells) or ((numbers(cells)[0] % 1 > 0).any() and holds_counted_times(cells))
    ]
    if len(dated) == 1:
        mapping.columns["timestamp"] = dated[0]


def historian_columns(header: Header, mapping: ColumnMap) -> dict[str, int] | None:
    """Columns of a table with one value a row; None for any other table."""
    found = mapping.columns
    if not found.keys() >= {"timestamp", "tag", "value"} or not mapping.missing():
        return None
    columns = {role: found[role] for role in HISTORIAN_ROLES if role in found}
    if "status" in found and "quality" not in mapping.from_settings:
        columns.setdefault("quality", found["status"])
    if "unit" in found:
        # "Unit" is either the unit of measurement or the turbine.
        rows = [row.cells for row in header.table.head if row.line > header.last_line]
        cells = {row[found["unit"]] for row in rows if len(row) > found["unit"]}
        names_turbines = cells and all(has_digit(cell) and not unit_named(cell) for cell in cells)
        columns.setdefault("turbine" if names_turbines else "unit", found["unit"])
    return columns


def _is_part(header: Header, mapping: ColumnMap) -> bool:
    has_signals = mapping.extras or mapping.signals() & {*MEASUREMENTS, "status"}
    if "timestamp" not in mapping.columns or not has_signals:
        return False
    # A mast's wind must not be joined to the turbine in whose folder it lies.
    if mast_or_meter_in(header.table.name) and not mapping.names_turbines():
        return False
    # A vendor's tables are full of words like "power", and are known to come in parts.
    least = None if mapping.vendor is PLAIN else NAMED
    missing = set(mapping.missing()).difference(mapping.from_settings)
    return not any(candidates(signal, mapping, least) for signal in missing)


def _as_log(header: Header, mapping: ColumnMap) -> Layout | None:
    """The table's layout as a log, if it is one. Some logs give wind and power at each event too."""
    found = mapping.columns
    stand_ins = {"turbine": "unit", "event_start": "timestamp"}
    general = {role: found[other] for role, other in stand_ins.items() if other in found}
    general |= {role: found[role] for role in _LOG_ROLES if role in found}
    chosen = {role: at for role, at in general.items() if role in mapping.from_settings}
    for vendor in (vendor for vendor in VENDORS if vendor.log_signature):
        vendors_columns = header.first_positions(vendor.log_columns)
        has_start = "event_start" in general | vendors_columns
        fits = has_start and vendors_columns.keys() >= set(vendor.log_signature)
        if fits and ("event_end" in vendors_columns or mapping.missing()):
            return Layout("log", header, mapping, vendor, general | vendors_columns | chosen)
    if "event_start" in general and general.keys() & {"status", "code", "message"}:
        has_spans = general.keys() >= {"event_end", "message"}
        if has_spans or not (
            mapping.signals() & MEASUREMENTS or mapping.extras or _may_hold_measurements(header, mapping)
        ):
            return Layout("log", header, mapping, columns=general)
    return None


def _may_hold_measurements(header: Header, mapping: ColumnMap) -> bool:
    """Whether a table with a status column may also hold measurements under unknown headings."""
    cells = enumerate(header.table.head[-1].cells)
    decimals = [cell for at, cell in cells if at not in mapping.columns.values() and _DECIMAL.fullmatch(cell)]
    return len(decimals) > 1 or any(candidates(signal, mapping) for signal in MAIN)
