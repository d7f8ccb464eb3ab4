"""Small tables of time spans that users keep by hand, read with the exports' reader.

They may thus have any of the exports' encodings, delimiters, workbook formats, title rows and dates. Unlike
an export, such a table is refused whole if a row cannot be read.
"""

import posixpath
import re
import zipfile
from bisect import bisect_left
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from xml.etree.ElementTree import fromstring, iterparse

import pyarrow as pa

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.times import read_clock, zone_in
from wind_assets.ingest.cache import scratch_space
from wind_assets.ingest.cells import as_text, squashed
from wind_assets.ingest.containers import as_bad_file, column_number, tables_in
from wind_assets.ingest.headings import DATES, heading, meanings
from wind_assets.ingest.index import as_datetime
from wind_assets.ingest.layouts import Header, declarations
from wind_assets.ingest.problems import BadFileError, NotScadaError, Problem, quoted
from wind_assets.ingest.stamps import NO_TIME, StampReader
from wind_assets.ingest.tables import DELIMITERS, DelimitedTable, Faults, SheetTable, Table


class ExpectedColumn(NamedTuple):
    pattern: str
    """Pattern for the heading without case, spaces and punctuation."""
    export_role: str | None = None
    """Key of `input.columns` whose headings serve where none fits the pattern."""


SPAN_COLUMNS = {
    "start": ExpectedColumn("(time|date)?(from|start|begin)(date)?(time)?", "event_start"),
    "end": ExpectedColumn("(time|date)?(to|end|until)(date)?(time)?", "event_end"),
    "turbine": ExpectedColumn("(turbine|wtg)s?", "turbine"),
    "day": ExpectedColumn(f"day|{DATES}"),
    "zone": ExpectedColumn("(time)?zone|tz|(utc)?offset|zeitzone"),
}
_EDGES = ("start", "end")
_COPY = "table.csv"
_CLOCK_ALONE = re.compile(
    r"(?:1899-12-3\d )?(\d\d?(?:[:h]\d\d.*|\.\d\d| ?[ap]m)|0[.,]\d{3,}|)", re.IGNORECASE
)
_REMARK_IN_HEADING = re.compile(r"[(\[](?![dmyhs\W]*[)\]]|date|time)(.+)[)\]]", re.IGNORECASE)
"""Pattern for a heading's words in brackets, unless they give a format such as dd/mm/yyyy."""
_TIMES_ARE = re.compile(r"(?i:\btimes\b[\s:(]*(?:are )?(?:given )?(?:in )?)([\w/+:-]+(?: ?[+-]\d[\d:]*)?)")


class SpanRow(NamedTuple):
    place: str
    """File, sheet and line."""
    sheet: str
    cells: dict[str, str]


def read_spans(
    path: Path,
    more_columns: Mapping[str, ExpectedColumn],
    required: Collection[str],
    advice: str,
    ignored: Collection[str] | None = None,
    ignored_beside: tuple[Collection[str], Collection[str]] | None = None,
) -> list[SpanRow]:
    """Every row of a file, or of all its sheets.

    The cells are keyed as `SPAN_COLUMNS` and `more_columns` are, and are empty for an absent column. `start`
    and `end` are texts for `read_time`, with the zone that their row, their heading or a title row states.

    Parameters
    ----------
    advice : Which headings the table needs.
    ignored : Columns and sheets to leave out. Any other that is not understood is refused. With None, it is
        left out too.
    ignored_beside : Headings, and more columns and sheets to leave out of a file that has any of them.
    """
    reader = _SpanReader(
        SPAN_COLUMNS | dict(more_columns), {*_EDGES, *required}, list(ignored or ()), ignored is not None
    )
    unread: list[tuple[str, str, int | None, str]] = []
    rows, any_read, source = [], False, str(path)
    # The copy makes any file readable, whatever its suffix, and a pipe too.
    with TemporaryDirectory() as folder, scratch_space(Path(folder)) as scratch:
        try:
            with as_bad_file():
                (copy := Path(folder, _COPY)).write_bytes(path.read_bytes())
            tables = partial(tables_in, copy, _COPY, InputSettings(), scratch)
            heads = (table.head[:1] for _, table in tables() if not isinstance(table, WindAssetsError))
            if ignored_beside and any({*ignored_beside[0]} & {*row.cells} for head in heads for row in head):
                reader.ignored += ignored_beside[1]
            for name, table in tables():
                sheet = name.removeprefix(_COPY).removeprefix("/")
                source = f"{path}, sheet {quoted(sheet)}" if sheet else str(path)
                if reader.ignores(sheet) or (isinstance(table, NotScadaError) and "hidden" not in str(table)):
                    continue
                if isinstance(table, BadFileError):
                    raise table
                if isinstance(table, NotScadaError):
                    unread.append((source, sheet, None, "it is hidden. Unhide it if it holds spans."))
                    continue
                with as_bad_file():
                    if header := reader.header(table):
                        rows += [SpanRow(f"{source}, line {n}", sheet, row) for n, row in reader.rows(header)]
                        any_read = True
                    else:
                        unread.append((source, sheet, table.head[0].line if table.head else None, advice))
        except BadFileError as error:
            raise WindAssetsError(str(Problem(source, error.line, str(error)))) from None
    if not any_read or (unread and reader.is_strict):
        source, sheet, line, reason = unread[0] if unread else (str(path), "", None, advice)
        remedy = f' To leave the sheet out, add --ignore "{sheet}".' if any_read else ""
        raise WindAssetsError(str(Problem(source, line, reason + remedy)))
    return rows


@dataclass
class _SpanReader:
    columns: Mapping[str, ExpectedColumn]
    required: set[str]
    ignored: list[str]
    is_strict: bool

    def ignores(self, name: str) -> bool:
        return (squashed(name) or name) in {squashed(other) or other for other in self.ignored}

    def header(self, table: Table) -> Header | None:
        """The first row that names the most columns, if the required ones are among them."""
        # Commas in the dates, or in lists of turbines, may have made the wrong delimiter seem likeliest.
        splittings = map(table.split_at, DELIMITERS) if isinstance(table, DelimitedTable) else ()
        for rows in (split.head for split in chain([table], splittings)):
            roles = [self._positions(row.cells).keys() for row in rows]
            if roles and (most := max(roles, key=len)) >= self.required:
                line, cells = rows[at := roles.index(most)]
                return Header(table, line, line, list(map(heading, cells)), declarations(rows[:at]))
        return None

    def rows(self, header: Header) -> list[tuple[int, dict[str, str]]]:
        titles, lines = [found.text for found in header.headings], _cells_by_line(header)
        self._refuse_unseen(header, lines)
        filled = {at for cells in lines.values() for at, cell in enumerate(cells) if cell}
        positions = self._positions(titles)
        days = positions.pop("day", [])
        for role, candidates in positions.items():
            clocks = [
                at for at in candidates if all(_CLOCK_ALONE.fullmatch(row[at]) for row in lines.values())
            ]
            dates = [at for at in candidates if at not in clocks] or days
            if role in _EDGES and len(clocks) == len(dates) == 1:
                positions[role] = dates + clocks
            elif len(candidates) > 1 and lines:
                names = " and ".join(quoted(titles[at]) for at in candidates)
                raise BadFileError(f"two columns give the {role}: {names}. Keep one of them.", header.line)
        others = [titles[at] or f"column {at + 1}" for at in sorted(filled.difference(*positions.values()))]
        if self.is_strict and (unknown := [name for name in others if not self.ignores(name)]):
            raise BadFileError(
                f"it is not clear what to do with {', '.join(map(quoted, unknown))}. Name each such column "
                f'from, to, turbine, zone, category or note, or leave it out with --ignore "{unknown[0]}".',
                header.line,
            )
        for date_at, clock_at in (positions[role] for role in _EDGES if len(positions[role]) == 2):
            for line, row in lines.items():
                if self.is_strict and not (row[date_at] and row[clock_at]):
                    raise BadFileError(no_time(quoted(titles[clock_at if row[date_at] else date_at])), line)
        defaults = dict.fromkeys(self.columns, "") | {"turbine": header.declared.get("turbine", "")}
        rows = [
            (line, defaults | {role: _joined(*(cells[at] for at in ats)) for role, ats in positions.items()})
            for line, cells in lines.items()
        ]
        edges = [(cells, role) for _, cells in rows for role in _EDGES]
        times = _times([cells[role] for cells, role in edges])
        zones = {role: _heading_zone(" ".join(titles[at] for at in positions[role])) for role in _EDGES}
        for (cells, role), (time, zone) in zip(edges, times, strict=True):
            if zone is None:
                zone = cells["zone"] or zones[role] or zones["start"] or zones["end"] or _title_zone(header)
            is_local = zone.lower() in ("", "local", "local time")
            cells[role] = time.removesuffix(" 00:00:00") if is_local else f"{time} {zone}"
        return rows

    def _refuse_unseen(self, header: Header, lines: Collection[int]) -> None:
        """Refuse a sheet whose author sees other rows or values than would be read."""
        if not isinstance(sheet := header.table, SheetTable):
            return
        hidden, formulas = _unseen_cells(sheet.path, sheet.title)
        if line := min(hidden.intersection(lines), default=None):
            raise BadFileError(
                "the row is hidden, as by a filter. Show all rows, and delete those that are not meant.", line
            )
        titles = {at: found.text for at, found in enumerate(header.headings, sheet.first_column)}
        for line, column in formulas:
            if line > header.line and not self.ignores(titles.get(column) or f"column {column + 1}"):
                remedy = "Open and save the workbook in a spreadsheet program."
                raise BadFileError(f"a formula has no stored result. {remedy}", line)

    def _positions(self, titles: list[str]) -> dict[str, list[int]]:
        """The best columns for every role that has any."""
        ranks: dict[str, dict[int, tuple[bool, bool]]] = {}
        for at, cell in enumerate(titles):
            if self.ignores(cell):
                continue
            if re.fullmatch(self.columns["zone"].pattern, squashed(cell)):
                ranks.setdefault("zone", {})[at] = False, False
                continue
            found = heading(re.sub(r"\(\s*\)|\[\s*\]", "", cell.replace(zone_in(cell) or "", "")))
            named = [role for role, (pattern, _) in self.columns.items() if re.fullmatch(pattern, found.key)]
            exported = [role for role, (_, key) in self.columns.items() if key in meanings(found.key)]
            for role in named or exported:
                ranks.setdefault(role, {})[at] = not named, bool(found.unit)
        return {role: [at for at in rank if rank[at] == min(rank.values())] for role, rank in ranks.items()}


def no_time(column: str) -> str:
    return f"{column} is empty. Fill it in, or delete the row if it is no span, such as a total."


def _cells_by_line(header: Header) -> dict[int, list[str]]:
    """The rows that are not empty. A merged cell counts in each of its rows."""
    faults = Faults(typed_by_hand=True)
    rows: dict[int, list[str]] = {}
    for batch in header.batches(range(len(header.headings)), faults):
        texts = [map(str.strip, as_text(cells).to_pylist()) for cells in batch.columns.values()]
        rows |= {line: row for line, *row in zip(batch.lines.tolist(), *texts, strict=True) if any(row)}
    if faults.rows.count:
        raise BadFileError(
            f"{faults.rows.example} does not fit the headings. Put a cell with the delimiter in quotes.",
            faults.rows.line,
        )
    lines = list(rows)
    for at, merged in header.table.merged_down() if isinstance(header.table, SheetTable) else ():
        if merged.start in rows and 0 <= at < len(header.headings):
            for line in lines[bisect_left(lines, merged.start) : bisect_left(lines, merged.stop)]:
                rows[line][at] = rows[merged.start][at]
    return rows


def _joined(cell: str, clock: str = "") -> str:
    """A cell, with the time of day from another column if there is one."""
    if not clock:
        return cell
    if (read := read_clock(clock)) and not (read.has_offset or read.zone):
        minutes, seconds = divmod(read.microseconds // 10**6, 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if re.fullmatch(r"\d{5}", cell):
        cell = _times([cell])[0][0]
    return f"{cell.removesuffix(' 00:00:00')} {clock}"


def _heading_zone(title: str) -> str | None:
    """A heading's zone. Any other remark is returned too, for `read_time` to read or to refuse."""
    return zone_in(title) or next(iter(_REMARK_IN_HEADING.findall(title)), None)


def _is_zone(word: str) -> bool:
    return zone_in(word) == word or bool(re.fullmatch("[A-Z]{2,3}T", word))


def _title_zone(header: Header) -> str:
    """The zone that a title row gives the times. One that it only mentions may be that of its own date."""
    if declared := header.declared.get("timezone"):
        return declared
    for line, cells in header.table.head:
        title = " ".join(cells) if line < header.line else ""
        if stated := next(filter(_is_zone, _TIMES_ARE.findall(title)), None):
            return str(stated)
        if (zone := zone_in(title)) and zone.lower() != "local":
            raise BadFileError(
                f"it is not clear whether the times are in {zone}. Add a row above the headings that says "
                f"'Time zone: {zone}' or 'Time zone: local'.",
                line,
            )
    return ""


def _times(texts: list[str]) -> list[tuple[str, str | None]]:
    """Every time in ISO form, with its zone if it states one.

    A text that cannot be read stays as it is, with an empty zone, so that `read_time` names its fault.
    """

    def alone(text: str) -> tuple[str, str | None]:
        return _times([text])[0] if len(texts) > 1 else (text, "")

    cells = pa.array(texts, pa.string())
    reader = StampReader(None, None, [cells].copy)
    with suppress(BadFileError):
        times, in_utc = reader.clock_times(cells)
        if len(texts) == 1 or not reader.zone:
            return [
                (f"{as_datetime(time):%Y-%m-%d %H:%M:%S}", "UTC" if utc else reader.zone)
                if time != NO_TIME
                else alone(text)
                for text, time, utc in zip(texts, times.tolist(), in_utc, strict=True)
            ]
    # The times share no order or no zone, but some may be clear by themselves.
    return list(map(alone, texts))


# --- Where an xlsx sheet shows its author something else than the workbook library reads ---


def _unseen_cells(path: Path, title: str) -> tuple[set[int], list[tuple[int, int]]]:
    """A sheet's hidden lines, and the line and the column, from 0, of each formula without a stored result.

    Both are empty for a workbook of another format.
    """
    hidden: set[int] = set()
    formulas: list[tuple[int, int]] = []
    if not zipfile.is_zipfile(path):
        return hidden, formulas
    with zipfile.ZipFile(path) as book:
        if "xl/workbook.xml" not in book.namelist():
            return hidden, formulas
        line = 0
        for _, row in iterparse(book.open(_sheet_part(book, title))):
            if row.tag.rpartition("}")[2] != "row":
                continue
            line, column = int(row.get("r", line + 1)), -1
            if row.get("hidden") in ("1", "true"):
                hidden.add(line)
            for cell in row:
                letters = re.sub(r"\d", "", cell.get("r", "")).encode()
                column = column_number(letters) - 1 if letters else column + 1
                # A formula whose result is an empty text has the type `str`.
                has_result = cell.findtext("{*}v") or cell.get("t") in ("str", "inlineStr")
                if cell.find("{*}f") is not None and not has_result:
                    formulas.append((line, column))
            row.clear()
    return hidden, formulas


def _sheet_part(book: zipfile.ZipFile, title: str) -> str:
    sheets = fromstring(book.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return posixpath.join("/xl", target).lstrip("/")
