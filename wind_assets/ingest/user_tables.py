"""Small tables of time spans that users keep by hand, read with the exports' reader.

They may thus have any of the exports' encodings, delimiters, workbook formats, title rows and dates. Unlike
an export, such a table is refused whole if a row cannot be read.
"""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pyarrow as pa

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.times import zone_in
from wind_assets.ingest.cache import scratch_space
from wind_assets.ingest.cells import as_text
from wind_assets.ingest.containers import as_bad_file, tables_in
from wind_assets.ingest.headings import heading, meanings
from wind_assets.ingest.index import as_datetime
from wind_assets.ingest.layouts import Header, declarations
from wind_assets.ingest.problems import BadFileError, Problem
from wind_assets.ingest.stamps import NO_TIME, StampReader
from wind_assets.ingest.tables import DELIMITERS, DelimitedTable, Faults, Table


class ExpectedColumn(NamedTuple):
    pattern: str
    """Pattern for the heading without case, spaces and punctuation."""
    export_role: str | None = None
    """Key of `input.columns` whose headings serve where none fits the pattern."""


SPAN_COLUMNS = {
    "start": ExpectedColumn("(from|start|begin)(time|date)?", "event_start"),
    "end": ExpectedColumn("(to|end|until)(time|date)?", "event_end"),
    "turbine": ExpectedColumn("turbines?", "turbine"),
}


def read_spans(
    path: Path, more_columns: Mapping[str, ExpectedColumn], required: Collection[str], advice: str
) -> list[tuple[int, dict[str, str]]]:
    """Line and cells of every row, from a file or the first sheet that has the `required` columns.

    The cells are keyed as `SPAN_COLUMNS` and `more_columns` are, and are empty for an absent column. `start`
    and `end` are texts for `read_time`, with the zone that their heading or a title row states. `advice` says
    which headings the table needs.
    """
    reader = _SpanReader(SPAN_COLUMNS | dict(more_columns), {"start", "end", *required})
    errors = []
    # The copy makes any file readable, whatever its suffix, and a pipe too.
    with TemporaryDirectory() as folder, scratch_space(Path(folder)) as scratch:
        (copy := Path(folder, "table.csv")).write_bytes(path.read_bytes())
        try:
            for _, table in tables_in(copy, copy.name, InputSettings(), scratch):
                if isinstance(table, BadFileError):
                    errors.append(table)
                elif not isinstance(table, Exception):
                    with as_bad_file():
                        if header := reader.header_by_any_delimiter(table):
                            return reader.rows(header)
                    errors.append(BadFileError(advice, table.head[0].line if table.head else None))
            raise errors[0] if errors else BadFileError(advice)
        except BadFileError as error:
            raise WindAssetsError(str(Problem(str(path), error.line, str(error)))) from None


@dataclass
class _SpanReader:
    columns: Mapping[str, ExpectedColumn]
    required: set[str]

    def header(self, table: Table) -> Header | None:
        """The first row that names the most columns, if the required ones are among them."""
        roles = [self._positions(row.cells).keys() for row in table.head]
        at = max(range(len(roles)), key=lambda at: len(roles[at]), default=None)
        if at is None or not roles[at] >= self.required:
            return None
        line, cells = table.head[at]
        return Header(table, line, line, list(map(heading, cells)), declarations(table.head[:at]))

    def header_by_any_delimiter(self, table: Table) -> Header | None:
        """`header`, even where commas in the dates or in lists of turbines made a comma seem likeliest."""
        if (header := self.header(table)) or not isinstance(table, DelimitedTable):
            return header
        return next(filter(None, (self.header(table.split_at(mark)) for mark in DELIMITERS)), None)

    def rows(self, header: Header) -> list[tuple[int, dict[str, str]]]:
        titles = [found.text for found in header.headings]
        positions = {}
        for role, candidates in self._positions(titles).items():
            if len(candidates) > 1:
                raise BadFileError(f"two columns give the {role}. Keep one of them.", header.line)
            positions[role] = candidates[0]
        faults, rows = Faults(typed_by_hand=True), []
        defaults = dict.fromkeys(self.columns, "") | {"turbine": header.declared.get("turbine", "")}
        for batch in header.batches(range(len(titles)), faults):
            texts = [map(str.strip, as_text(cells).to_pylist()) for cells in batch.columns.values()]
            for line, *row in zip(batch.lines.tolist(), *texts, strict=True):
                if any(row):
                    rows.append((line, defaults | {role: row[at] for role, at in positions.items()}))
        if faults.rows.count:
            raise BadFileError(
                f"{faults.rows.example} does not fit the headings. Put a cell with the delimiter in quotes.",
                faults.rows.line,
            )
        edges = [(cells, role) for _, cells in rows for role in ("start", "end")]
        times = _times([cells[role] for cells, role in edges])
        zones = {role: zone_in(titles[positions[role]]) for role in ("start", "end")}
        for (cells, role), (time, zone) in zip(edges, times, strict=True):
            zone = zone if zone is not None else zones[role] or header.declared.get("timezone", "")
            is_local = zone.lower() in ("", "local")
            cells[role] = time.removesuffix(" 00:00:00") if is_local else f"{time} {zone}"
        return rows

    def _positions(self, titles: list[str]) -> dict[str, list[int]]:
        """The best columns for every role that has any."""
        ranks: dict[str, dict[int, tuple[bool, bool]]] = {}
        for at, cell in enumerate(titles):
            found = heading(re.sub(r"\(\s*\)|\[\s*\]", "", cell.replace(zone_in(cell) or "", "")))
            named = [role for role, (pattern, _) in self.columns.items() if re.fullmatch(pattern, found.key)]
            exported = [role for role, (_, key) in self.columns.items() if key in meanings(found.key)]
            for role in named or exported:
                ranks.setdefault(role, {})[at] = not named, bool(found.unit)
        return {role: [at for at in rank if rank[at] == min(rank.values())] for role, rank in ranks.items()}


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
