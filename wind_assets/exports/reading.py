"""Reading one file of `scada/`: each table in it is cached, set aside or skipped."""

from pathlib import Path

import pyarrow as pa

from wind_assets.exports.cells.calendar import readings
from wind_assets.exports.cells.stamps import days_in
from wind_assets.exports.findings import BadFileError, Problem, StrayFileError, quoted
from wind_assets.exports.index import TableRecord
from wind_assets.exports.layouts.header import Header, find_header
from wind_assets.exports.layouts.mapping import Mapping, map_columns
from wind_assets.exports.layouts.measurements import read_measurements
from wind_assets.exports.layouts.resemblance import resemblance
from wind_assets.exports.layouts.static_tables import is_static_table, read_static_table
from wind_assets.exports.layouts.status_logs import is_status_log, read_status_log
from wind_assets.exports.pieces import piece_writer
from wind_assets.exports.tables.containers import blaming_the_file, tables_in
from wind_assets.exports.tables.table import VALUE, Table
from wind_assets.exports.workplace import Workplace
from wind_assets.farm.input_settings import InputSettings, Reading


def read_file(path: Path, name: str, settings: InputSettings, place: Workplace) -> list[TableRecord]:
    records = []
    for table_name, table in tables_in(path, name, settings, place):
        try:
            if isinstance(table, Exception):
                raise table
            with blaming_the_file():
                records.append(_read_table(table, settings.reading(table_name), place))
        except BadFileError as error:
            problem = Problem(table_name, error.line, str(error))
            records.append(TableRecord(table_name, problem=problem, suggestions=error.suggestions))
        except StrayFileError as error:
            records.append(TableRecord(table_name, notices=[f"skipped: {error}."]))
    return records


def _read_table(table: Table, settings: Reading, place: Workplace) -> TableRecord:
    if not table.head and _may_be_notes(table):
        raise StrayFileError("not a table")
    header = find_header(table)
    record = TableRecord(table.name, exported_at=header.declared.get("exported", ""))
    mapping = map_columns(header, settings.columns)
    with piece_writer(record, place) as writer:
        if not mapping.missing():
            record.layout, record.mapped = mapping.layout, mapping.from_settings
            faults = read_measurements(header, mapping, settings, record, writer)
        elif is_status_log(header):
            record.layout, faults = "status log", read_status_log(header, settings, record, writer)
        elif is_static_table(header):
            record.layout, faults = "turbine table", read_static_table(header, settings, record)
        else:
            raise _unknown_table(header, mapping)
    record.notices, record.ends_mid_row = faults.notices(), faults.ends_mid_row
    if not record.has_content and record.layout != "status log":
        record.notices.append("it has a header and no rows.")
    return record


def _unknown_table(header: Header, mapping: Mapping) -> BadFileError | StrayFileError:
    """A table that may be SCADA data is a problem. Weather data, a meter or a list is only a stray."""
    words = [own.text for own in header.headings if own.text and not VALUE.fullmatch(own.text)]
    if len(words) < 2 or 2 * len(words) <= len(header.headings):
        if _may_be_notes(header.table):
            return StrayFileError("not a table")
        return BadFileError(
            "it has no header row that names its columns. Export it again with one.", header.line
        )
    if not _may_be_scada(header, mapping):
        return StrayFileError("a table without time, wind speed and power")
    missing = mapping.missing()
    return BadFileError(
        f"no column is known for {', '.join(missing)} among {quoted(', '.join(words))}. Name it in "
        f"input.columns.{missing[0]} in farm.yaml (`wind-assets init --force` proposes a mapping), or list "
        "the file under input.ignore.",
        header.line,
    )


def _may_be_scada(header: Header, mapping: Mapping) -> bool:
    turbine, time, wind, power = (
        signal in mapping.columns or any(resemblance(signal, own) > 0 for own in header.headings)
        for signal in ("turbine", "timestamp", "wind_speed", "power")
    )
    cells = header.table.head[-1].cells
    if not (time or any(map(readings, days_in(pa.array(cells, pa.string()))))):
        return turbine and wind and power
    # Headings like c1 or AI_017 may stand for anything.
    tags = sum(any(map(str.isdigit, own.key)) or len(own.key) == 1 for own in header.headings)
    unexplained = not wind and tags >= 2 and sum(bool(VALUE.fullmatch(cell)) for cell in cells) >= 3
    return power or (turbine and wind) or "wind_speed" in mapping.columns or unexplained


def _may_be_notes(table: Table) -> bool:
    return not table.name.lower().removesuffix(".gz").endswith((".csv", ".tsv", ".parquet", ".zip", ".xlsx"))
