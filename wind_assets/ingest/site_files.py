"""Reading of one file of a site's series into values at UTC stamps."""

import re
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Floats, Ints
from wind_assets.farm.input_settings import InputSettings, matches
from wind_assets.farm.site_settings import (
    METER_UNITS,
    MWH_PER_UNIT,
    WIND_UNITS,
    SeriesSettings,
    currency_code,
    price_unit,
)
from wind_assets.farm.times import MONTH_NUMBERS, is_time_zone, write_time, zone_in, zone_of
from wind_assets.ingest.cache import ScratchSpace
from wind_assets.ingest.cells import as_text, decimal_marks, squashed, tidy
from wind_assets.ingest.containers import as_bad_file, tables_in
from wind_assets.ingest.headings import heading
from wind_assets.ingest.index import as_datetime
from wind_assets.ingest.layouts import Header, declarations
from wind_assets.ingest.problems import BadFileError, NotScadaError, quoted
from wind_assets.ingest.records import DAY, HOUR
from wind_assets.ingest.stamps import NO_TIME, StampReader, is_second_pass, to_utc
from wind_assets.ingest.tables import Faults, ParquetTable, Table, Tally, joined_batches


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


# --- The header: the columns of time and of values, and their units ---


_DATED = re.compile(
    rf"\W*(?:\d\d?\d?\d?[-/.]\d\d?[-/.]\d|\d{{4}}-\d\d$|\d\d?[-/]\d{{4}}$|\d{{5}}"
    rf"|(?:\w+\W+)?(?:{'|'.join(MONTH_NUMBERS)})\W+\d\d?\W*\d\d)",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\d+(?:[.,]\d{3})*[.,]?\d*|-.*")
_CLOCK = re.compile(r"(?:1899-12-3\d )?\d\d?:\d\d")
_AFTER_MIDNIGHT = re.compile(r"\d:(?!00)|[1-9]0?:")
_TIME = re.compile(r"time|dat[eu]|zeit|stamp|month|monat|day|period|interval|mtu|utc|hour|heure|fecha|^ts$")
_START = re.compile(r"(?<![a-z])(?:start\w*|begin\w*|from|von|d[eé]but)(?![a-z])")
_END = re.compile(r"(?<![a-z])(?:end(?:e|ing|time|date)?|to|until|bis|fin)(?![a-z])")
VALUE_WORDS = {
    "meter": r"(?<![a-z])[kmg]?wh?(?![a-z])|energ|power|leistung|meter|z[aä]hler|counter|produ|export|import",
    "price": r"price|preis|prix|precio|pris|/ ?[km]wh|(?:eur|gbp|usd|per)[ _][km]wh",
    "wind": r"wind(?![ _]?(?:dir|gust))|speed|^ws(?![a-z])",
    "export": r"export|einspeis|inject|2\.[89]\.[0e]",
    "import": r"import|bezug|consum|soutir|1\.[89]\.[0e]",
    "net": r"(?<![a-z])net(?:to)?(?![a-z])",
    "density": r"dens|^rho",
}
_NO_VALUE = re.compile(r"varh?(?![a-z])|reactive|blind|status|quality|flag")
_COMPONENT = re.compile(r"u(_?\d+m?|_component_of_wind.*|)(?: ?[(\[].*)?")
_ENERGY_UNIT = re.compile(r"(?<![a-z])([kmg]?)[ _]?(w)(?:[\W_]?(h)(?:r|our)?s?)?(?![a-z])")
_UNIT_CELL = re.compile(r"[(\[]?(?:[kmg]?wh?|\S{1,4}/\S{1,3}|mph|knots)[)\]]?")
_REANALYSIS_SPEED = re.compile(r"ws_?\d+m|[uv]_?\d+m?")
"""Pattern for the names under which ERA5 and MERRA-2 are given, always in m/s."""
_HEIGHT = re.compile(r"(?<![\d.])\d+(?= ?m(?![a-z/]))|(?<=^[uv])\d+|(?<=^[uv]_|^ws)\d+")
_BIDDING_ZONE = re.compile(r"(?<=BZN\|)[\w-]+")
_AREA = re.compile(r"(?:(?:price|bidding|market)[ _]?)?(?:area|zone)|country|region|node")
_UNIT_EXAMPLES = {
    "meter": ", ".join(METER_UNITS),
    "price": "EUR/MWh or ct/kWh",
    "wind": ", ".join(WIND_UNITS),
}


class SeriesColumns(NamedTuple):
    header: Header
    time: list[int]
    """Position of the stamps, and of the time of day if that has a column."""
    stamps: str | None
    """`start` or `end`, if the stamps' heading says."""
    values: dict[str, int]
    """Positions of `value`, or of `u` and `v`; and of any `import` or `density`."""
    subject: str
    """The wind's height or the prices' area, if the table names it."""

    def title(self, at: int) -> str:
        return self.header.headings[at].text


def _series_columns(table: Table, job: SeriesJob) -> SeriesColumns:
    """The columns of the job's series. Raises `BadFileError` where that is open to doubt."""
    header, first = series_header(table)
    titles = [re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", column.text).lower() for column in header.headings]
    cells = dict(enumerate(map(tidy, first[: len(titles)])))
    timed = [at for at in cells if any(words.search(titles[at]) for words in (_TIME, _START, _END))]
    clocks = [at for at in cells if _CLOCK.match(cells[at])]
    dated = [at for at in cells if _DATED.match(cells[at]) and at not in clocks]
    # A number is a spreadsheet's day or a Unix time only where no cell spells a date.
    dates = [at for at in dated if not _NUMBER.fullmatch(cells[at])]
    dates = dates or [at for at in dated if at in timed][:1]
    if not dates:
        raise BadFileError("no column holds dates. Give each row a stamp like 2024-03-31 14:00.", header.line)

    def rank(at: int) -> tuple[bool, bool, bool]:
        return at not in timed, bool(_END.search(titles[at])), "utc" not in titles[at]

    time = [min(dates, key=rank)]
    time += [min(clocks, key=rank)] if clocks and not _AFTER_MIDNIGHT.search(cells[time[0]]) else []
    stamps = "start" if _START.search(titles[time[-1]]) else "end" if _END.search(titles[time[-1]]) else None
    others = {at: title for at, title in enumerate(titles) if title and at not in (*dates, *clocks)}
    values, subject = _value_columns(header, others, job), ""
    if job.kind == "wind" and (height := _HEIGHT.search(titles[values.get("u", values.get("value", 0))])):
        subject = f"{height[0]} m"
    if job.kind == "price":
        texts = [*(column.text for column in header.headings), *cells.values()]
        areas = [cells[at] for at in cells if _AREA.fullmatch(titles[at]) and at not in values.values()]
        zones = set(_BIDDING_ZONE.findall(texts[values["value"]]) or _BIDDING_ZONE.findall(" ".join(texts)))
        subject = ", ".join(sorted(zones) or areas[:1])
    return SeriesColumns(header, time, stamps, values, subject)


def series_header(table: Table) -> tuple[Header, list[str]]:
    """The row above the first dated row, with any row of units; and that first row's cells."""
    rows = table.head
    if isinstance(table, ParquetTable):
        header = Header(table, 1, 1, list(map(heading, rows[0].cells)), {})
        if batch := header.first_batch(range(len(header.headings))):
            return header, [as_text(cells[:1])[0].as_py() for cells in batch.columns.values()]
    is_dated = [any(map(_DATED.match, row.cells)) for row in rows]
    for at, (above, row) in enumerate(pairwise(rows)):
        # A title may give a date or two, and a short table may end with a total.
        is_data = is_dated[at + 1] and (all(is_dated[at + 1 : at + 4]) or not any(is_dated[at + 3 :]))
        if is_dated[at] or not is_data or len(above.cells) < 2:
            continue
        cells = list(map(tidy, above.cells))
        has_units = any(_UNIT_CELL.fullmatch(cell.lower()) for cell in cells)
        if at and has_units and not any(_TIME.match(cell.lower()) for cell in cells):
            named = [*rows[at - 1].cells, *[""] * len(cells)]
            cells = [f"{name} [{unit}]" if unit else name for name, unit in zip(named, cells, strict=False)]
        declared = declarations(rows[:at])
        # Open-Meteo applies one offset to all stamps, whatever the zone that it names.
        for names, values in pairwise(rows[:at]):
            if seconds := dict(zip(names.cells, values.cells, strict=False)).get("utc_offset_seconds"):
                hours, minutes = divmod(abs(int(seconds)) // 60, 60)
                declared["timezone"] = f"{'-' if int(seconds) < 0 else '+'}{hours:02}:{minutes:02}"
        return Header(table, above.line, above.line, list(map(heading, cells)), declared), row.cells
    if len(rows) == 1:
        raise NotScadaError("it has a header and no rows")
    raise BadFileError("it has no headings above rows with dates. Export it again as such a table.")


def _value_columns(header: Header, titles: dict[int, str], job: SeriesJob) -> dict[str, int]:
    kind, settings = job.kind, job.settings
    usable = {at: title for at, title in titles.items() if not _NO_VALUE.search(title)}

    def matching(word: str) -> list[int]:
        return [at for at in usable if re.search(VALUE_WORDS[word], usable[at])]

    def only(found: list[int], key: str = "column") -> int:
        found = (len(found) > 1 and _filled(header, found)) or found
        if len(found) == 1:
            return found[0]
        problem = "it is not clear which column to read"
        if wanted := getattr(settings, key):
            problem = f"no single column is named {quoted(wanted)}"
        choices = ", ".join(quoted(header.headings[at].text) for at in (found or list(titles))[:12])
        raise BadFileError(f"{problem}. Set {job.setting(key)} to one of {choices}.", header.line)

    def named(key: str) -> int:
        wanted = squashed(getattr(settings, key))
        exact = [at for at in titles if squashed(titles[at]) == wanted]
        return only(exact or [at for at in titles if header.headings[at].key == wanted], key)

    found = [named("column")] if settings.column else matching(kind)
    columns = {"import": named("import_column")} if getattr(settings, "import_column", None) else {}
    if kind == "meter" and not settings.column:
        exports, imports = matching("export"), matching("import")
        if (net := [at for at in matching("net") if at in found]) and not columns:
            found = net
        elif exports or imports:
            found = exports or [at for at in found if at not in imports]
            columns = columns or ({"import": only(imports, "import_column")} if imports else {})
    if kind == "wind":
        columns |= {"density": densities[0]} if len(densities := matching("density")) == 1 else {}
        northward = {at: f"v{title[1:]}" for at, title in titles.items() if _COMPONENT.fullmatch(title)}
        pairs = {u: v for u in northward for v in titles if titles[v] == northward[u]}
        found = [at for at in found if at not in pairs.values()] or list(pairs)
        if len(found) == 1 and found[0] in pairs:
            return columns | {"u": found[0], "v": pairs[found[0]]}
    return columns | {"value": only(found or [at for at in titles if at not in columns.values()])}


def _filled(header: Header, among: list[int]) -> list[int]:
    """Those of the columns that have a digit in any row."""
    filled = {
        at
        for batch in header.batches(among, Faults())
        for at in among
        if pc.any(pc.match_substring_regex(as_text(batch.columns[at]), r"\d")).as_py()
    }
    return sorted(filled)


def _unit_factor(columns: SeriesColumns, at: int, job: SeriesJob, notices: list[str]) -> tuple[float, bool]:
    """The factor from a column to its table's unit, and whether the column is a meter's energy."""
    kind, setting, currency = job.kind, job.settings.unit, job.currency
    title, line = columns.title(at), columns.header.line
    contradiction = f"{job.setting('unit')} is {setting}, but the heading says {quoted(title)}."
    refusal = BadFileError(f"{contradiction} Remove the setting, or correct the heading.", line)
    if kind == "price" and (price := price_unit(setting or title)):
        factor, money = price_unit(title) or price
        # A heading like "per kWh" leaves open whether these are cents.
        if price[0] != factor and (money or factor not in (1, 1000) or price[0] != factor / 100):
            raise refusal
        for stated in filter(None, (money, price[1])):
            is_dollar = stated == "$" and currency.endswith(("D", "$"))
            if stated != currency_code(currency) and not is_dollar:
                raise BadFileError(
                    f"its prices are in {stated}, but price.currency is {currency}. Convert them, or set "
                    f"price: {{per_mwh: …, currency: {stated}}} in farm.yaml.",
                    line,
                )
        return price[0], False
    if kind == "meter":
        spelt = {unit.lower(): unit for unit in METER_UNITS}
        in_title = {spelt.get("".join(parts)) for parts in _ENERGY_UNIT.findall(title.lower())}
        written = next(iter(in_title), columns.header.headings[at].unit) if len(in_title) < 2 else None
        if (unit := setting or written) in METER_UNITS:
            # Only a meter's setting may overrule its heading, since the turbines' energy checks it.
            if written in METER_UNITS and written != unit:
                notices.append(f"{contradiction} The setting is used: remove it if the heading is right.")
            return METER_UNITS[unit], unit in MWH_PER_UNIT
    if kind == "wind":
        usual = "m/s" if _REANALYSIS_SPEED.fullmatch(title.lower()) else None
        written = columns.header.headings[at].unit
        if (unit := setting or written or usual) in WIND_UNITS:
            if written in WIND_UNITS and written != unit:
                raise refusal
            return WIND_UNITS[unit], False
    remedy = f"Set {job.setting('unit')}, like {_UNIT_EXAMPLES[kind]}."
    raise BadFileError(f"{quoted(title)} does not state a known unit. {remedy}", line)


# --- The rows ---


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
                found.append(_read_table(table, job))
        except BadFileError as error:
            found.append(SeriesTable(table_name, str(error), error.line))
        except NotScadaError as error:
            found.append(SeriesTable(table_name, notices=[f"not read for site.{job.kind}: {error}."]))
    return found


def _read_table(table: Table, job: SeriesJob) -> SeriesTable:
    columns, faults = _series_columns(table, job), Faults()
    batches = list(columns.header.batches([*columns.time, *columns.values.values()], faults))
    if not batches:
        raise BadFileError("none of its rows fits the headings. Export it again.", faults.rows.line or None)
    cells, lines = whole = joined_batches(batches)
    found, codes = SeriesTable(table.name, subject=columns.subject), Tally()
    decimal = job.input.reading(table.name).decimal
    marks = decimal_marks({at: cells[at] for at in columns.values.values()}, set(), decimal)
    written = whole.numbers(marks, faults.cells)
    read = {role: written[at] for role, at in columns.values.items()}
    for role, at in columns.values.items():
        if role != "density":
            is_code = np.isin(read[role], _MISSING_CODES + _HIGH_MISSING_CODES * (job.kind != "meter"))
            codes.add_cells(is_code, lines, cells[at])
            factor, found.is_energy = _unit_factor(columns, at, job, found.notices)
            read[role], found.heading = np.where(is_code, np.nan, read[role] * factor), columns.title(at)
    values = read["value"] if "value" in read else np.hypot(read["u"], read["v"])
    if job.kind == "wind":
        density = read.get("density", np.full(len(values), np.nan))
        second = np.where((density > _DENSITIES_KG_M3[0]) & (density < _DENSITIES_KG_M3[1]), density, np.nan)
    else:
        second = np.abs(read.get("import", np.zeros(len(values))))
    stamps = cells[columns.time[0]]
    times = _utc_stamps(found, columns, cells, job)
    faults.rows.add_cells((times == NO_TIME) & ~np.isnan(values), lines, stamps)
    order = np.argsort(times, kind="stable")[(times == NO_TIME).sum() :]
    repeats = np.flatnonzero(np.diff(times[order]) == 0)
    before, after = values[order[repeats]], values[order[repeats + 1]]
    if len(clashes := order[repeats + 1][~np.isclose(before, after, equal_nan=True)]):
        zone = job.setting("timezone")
        remedy = f"check {zone}: {named} looks wrong" if (named := job.settings.timezone) else f"set {zone}"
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


def _utc_stamps(
    found: SeriesTable, columns: SeriesColumns, cells: dict[int, pa.Array], job: SeriesJob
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
    stated = job.farm_zone if str(stated).lower() == "local" else stated
    reader = StampReader(stated, job.input.reading(found.name).date_order, [stamps].copy)
    times, in_utc = reader.clock_times(stamps, *clocks)
    local = ~in_utc & (times != NO_TIME)
    needs_zone = job.kind != "wind" and zone_of(job.farm_zone) is not UTC
    if local.any() and (not is_time_zone(reader.zone) if reader.zone else needs_zone):
        remedy = f"Set {job.setting('timezone')}, like UTC or {job.farm_zone or 'Europe/Paris'}."
        raise BadFileError(f"its stamps state no known time zone. {remedy}", columns.header.line)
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
