"""Reading of one file of a site's series into values at UTC stamps."""

from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.farm.input_settings import FileSettings, InputSettings, matches
from wind_assets.farm.site_settings import SeriesSettings
from wind_assets.farm.times import is_time_zone, write_time, zone_in, zone_of
from wind_assets.ingest.cache import ScratchSpace
from wind_assets.ingest.cells import as_text, decimal_marks, numbers
from wind_assets.ingest.containers import as_bad_file, tables_in
from wind_assets.ingest.index import as_datetime
from wind_assets.ingest.problems import BadFileError, NotScadaError, quoted
from wind_assets.ingest.records import DAY, HOUR
from wind_assets.ingest.site_columns import SeriesColumns, series_columns, unit_of
from wind_assets.ingest.stamps import NO_TIME, StampReader, is_second_pass, to_utc
from wind_assets.ingest.tables import Faults, Table, Tally

ROW = np.dtype([("start", "i8"), ("end", "i8"), ("value", "f8"), ("second", "f8"), ("disputed", "?")])
"""A period of a series, with the values of a `SeriesTable` and whether another table disagrees."""
_MISSING_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999)
_HIGH_MISSING_CODES = (9999, 9999.9, 9999.99, 99999)
"""Codes that a large farm's meter, or a counter, may show as readings."""
_DENSITIES_KG_M3 = (0.7, 1.6)
_SPAN = r"^(.*\d:\d\d.*?) [-–] .*\d:\d\d.*$"
_CLOCK_SPAN = r"^\s*(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d\s*$"
_END_OF_DAY = r"(?:^|[\sT])24:00"
_RESPELLINGS = (
    (_SPAN, r"\1"),
    (r"^(\d{4}-\d\d)$", r"\1-01"),
    (r"^(\d\d?)[-/.](\d{4})$", r"\2-\1-01"),
    (r"^(\pL{3,9}\W\d{4})$", r"1 \1"),
)
"""A span as its start, and a month as its first day."""


class SeriesJob(NamedTuple):
    """All settings on which the reading of a series depends."""

    kind: str
    settings: SeriesSettings
    input: InputSettings
    farm_zone: str | None
    currency: str

    def setting(self, key: str) -> str:
        return f"site.{self.kind}.{key} in farm.yaml"

    def time(self, microseconds: int) -> str:
        return write_time(as_datetime(int(microseconds)), zone_of(self.farm_zone))


@dataclass
class SeriesTable:
    """One table's rows in order of time, each stamp once, or the reason why it is set aside."""

    name: str
    problem: str = ""
    line: int | None = None
    notices: list[str] = field(default_factory=list)
    heading: str = ""
    subject: str = ""
    """The wind's height or the prices' area, if the table names it."""
    zone: str = "UTC"
    """The zone whose days and months the rows follow."""
    stamps: str = "start"
    """What stamps mark: `start`, `middle` or `end`; or `unknown`."""
    is_energy: bool = False
    times: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    """In MWh or MW, per MWh, or in m/s. NaN where missing."""
    second: Floats = field(default_factory=lambda: np.empty(0))
    """A meter's import, or the air's density."""


def read_series_file(path: Path, name: str, job: SeriesJob, scratch: ScratchSpace) -> list[SeriesTable]:
    """The file's tables of the series. Whatever it holds, only a fault of the disk is an error."""
    found = []
    for table_name, table in tables_in(path, name, job.input, scratch):
        if not matches(table_name, job.settings.files):
            continue
        try:
            if isinstance(table, Exception):
                raise table
            with as_bad_file():
                found.append(_read_table(table, job, job.input.reading(table_name)))
        except BadFileError as error:
            found.append(SeriesTable(table_name, str(error), error.line))
        except NotScadaError as error:
            found.append(SeriesTable(table_name, notices=[f"not read for site.{job.kind}: {error}."]))
    return found


def _read_table(table: Table, job: SeriesJob, reading: FileSettings) -> SeriesTable:
    columns, faults = series_columns(table, job.kind, job.settings), Faults()
    batches = list(columns.header.batches([*columns.time, *columns.values.values()], faults))
    if not batches:
        raise BadFileError("none of its rows fits the headings. Export it again.", faults.rows.line or None)
    lines = np.concatenate([batch.lines for batch in batches])
    cells = {at: _joined([batch.columns[at] for batch in batches]) for at in batches[0].columns}
    found = SeriesTable(table.name, subject=columns.subject)
    marks = decimal_marks({at: cells[at] for at in columns.values.values()}, set(), reading.decimal)
    read, codes = {}, Tally()
    for role, at in columns.values.items():
        read[role], unreadable = numbers(cells[at], marks[at])
        _tally(faults.cells, unreadable, lines, cells[at])
        if role != "density":
            is_code = np.isin(read[role], _MISSING_CODES + _HIGH_MISSING_CODES * (job.kind != "meter"))
            _tally(codes, is_code, lines, cells[at])
            factor, found.is_energy = unit_of(
                columns, at, job.kind, job.settings.unit, job.currency, found.notices
            )
            read[role], found.heading = np.where(is_code, np.nan, read[role] * factor), columns.title(at)
    values = read["value"] if "value" in read else np.hypot(read["u"], read["v"])
    second = np.full(len(values), np.nan if job.kind == "wind" else 0.0)
    if "import" in read:
        second = np.abs(read["import"])
    if job.kind == "wind":
        density = read.get("density", second)
        second = np.where((density > _DENSITIES_KG_M3[0]) & (density < _DENSITIES_KG_M3[1]), density, np.nan)
    stamps = cells[columns.time[0]]
    times = _utc_stamps(found, columns, cells, job, reading.date_order)
    _tally(faults.rows, (times == NO_TIME) & ~np.isnan(values), lines, stamps)
    order = np.argsort(times, kind="stable")[(times == NO_TIME).sum() :]
    repeats = np.flatnonzero(np.diff(times[order]) == 0)
    before, after = values[order[repeats]], values[order[repeats + 1]]
    if len(clashes := order[repeats + 1][~np.isclose(before, after, equal_nan=True)]):
        zone = job.setting("timezone")
        remedy = (
            f"check {zone}: {job.settings.timezone} looks wrong" if job.settings.timezone else f"set {zone}"
        )
        raise BadFileError(
            f"{quoted(stamps[clashes[0]])} comes twice, with different values. Keep one series in a table, "
            f"or if the stamps follow summer time, {remedy}.",
            int(lines[clashes[0]]),
        )
    order = np.delete(order, repeats)
    found.times, found.values, found.second = times[order], values[order], second[order]
    found.notices += faults.notices()
    found.notices += [f"codes for a missing value, left as gaps: {codes}."] if codes.count else []
    return found


def _joined(parts: list[pa.Array]) -> pa.Array:
    return pa.concat_arrays(parts if len({part.type for part in parts}) == 1 else list(map(as_text, parts)))


def _tally(tally: Tally, bad: Bools, lines: Ints, cells: pa.Array) -> None:
    if len(rows := np.flatnonzero(bad)):
        tally.add(len(rows), lines[rows[0]], cells[rows[0]].as_py())


def _utc_stamps(
    found: SeriesTable,
    columns: SeriesColumns,
    cells: dict[int, pa.Array],
    job: SeriesJob,
    date_order: str | None,
) -> Ints:
    """Each row's stamp in UTC microseconds, or `NO_TIME`. `found` gets their zone, and what they mark."""
    stamps, *clocks = (cells[at] for at in columns.time)
    marks = job.settings.stamps or columns.stamps
    if not pa.types.is_timestamp(stamps.type):
        stamps = as_text(stamps)
        marks = "start" if pc.match_substring_regex(stamps[:1], _SPAN)[0].as_py() else marks
        for pattern, replacement in _RESPELLINGS:
            if pc.any(pc.match_substring_regex(stamps[:20], pattern)).as_py():
                stamps = pc.replace_substring_regex(stamps, pattern, replacement)
    if clocks and pc.match_substring_regex(as_text(clocks[0][:1]), _CLOCK_SPAN)[0].as_py():
        clocks, marks = [pc.replace_substring_regex(as_text(clocks[0]), _CLOCK_SPAN, r"\1")], "start"
    texts = (column for column in (stamps, *clocks) if pa.types.is_string(column.type))
    if not marks and any(pc.any(pc.match_substring_regex(text, _END_OF_DAY)).as_py() for text in texts):
        marks = "end"
    in_heading = zone_in(" ".join(map(columns.title, columns.time)))
    stated = job.settings.timezone or in_heading or columns.header.declared.get("timezone")
    reader = StampReader(
        job.farm_zone if str(stated).lower() == "local" else stated, date_order, [stamps].copy
    )
    times, in_utc = reader.clock_times(stamps, *clocks)
    local, line = ~in_utc & (times != NO_TIME), columns.header.line
    is_open = (
        not is_time_zone(reader.zone)
        if reader.zone
        else job.kind != "wind" and zone_of(job.farm_zone) is not UTC
    )
    if local.any() and is_open:
        raise BadFileError(
            f"its stamps state no known time zone. Set {job.setting('timezone')}, like UTC or "
            f"{job.farm_zone or 'Europe/Paris'}.",
            line,
        )
    found.zone = (reader.zone if local.any() else job.farm_zone) or "UTC"
    found.stamps = marks or _unstated_marks(np.unique(times[times != NO_TIME]), job)
    if local.any() and (zone := zone_of(reader.zone)) is not UTC:
        # Some meters write an end on the period's own clock: 02:00 in spring, and 03:00 twice in autumn.
        readings = [_localised(times[local], zone, shift) for shift in range(1 + (found.stamps != "start"))]
        times[local] = max(readings, key=lambda utc: len(np.unique(utc[utc != NO_TIME])))
    return times


def _unstated_marks(clock: Ints, job: SeriesJob) -> str:
    """What stamps mark if nothing says: the start, or for MERRA-2's half past, the middle."""
    if job.kind == "wind":
        return "middle" if len(clock) and (clock % HOUR == HOUR // 2).all() else "start"
    may_be_ends = len(clock) > 2 and clock[0] % DAY == clock[1] - clock[0] and not clock[-1] % DAY
    return "unknown" if may_be_ends else "start"


def _localised(clock: Ints, zone: tzinfo, shift: int) -> Ints:
    """UTC times of local stamps in the file's order, by the offset that held `shift` microseconds earlier."""
    earlier, later = to_utc(clock - shift, zone)
    doubled = np.flatnonzero(earlier != later)
    for day in np.unique(clock[doubled] // DAY):
        rows = doubled[clock[doubled] // DAY == day]
        second = rows[is_second_pass(clock[rows], clock[0] > clock[-1])]
        earlier[second] = later[second]
    return np.where(earlier == NO_TIME, NO_TIME, earlier + shift)
