"""Reading one file of `scada/`: each table in it goes to its reader, or is set aside or skipped."""

from pathlib import Path

from wind_assets.exports.cache.index import TableRecord
from wind_assets.exports.cache.scratch import ScratchSpace
from wind_assets.exports.cache.table_writer import table_writer
from wind_assets.exports.findings import BadFileError, StrayFileError
from wind_assets.exports.headings.header import find_header
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.exports.readers.event_logs import read_event_log
from wind_assets.exports.readers.historian import read_historian
from wind_assets.exports.readers.job import Job
from wind_assets.exports.readers.kinds import Layout, layout_of
from wind_assets.exports.readers.measurements import read_measurements
from wind_assets.exports.readers.turbine_tables import read_turbine_table
from wind_assets.exports.readers.unknown_tables import may_be_notes, unknown_table
from wind_assets.exports.tables.containers import tables_in
from wind_assets.exports.tables.damage import blaming_the_file
from wind_assets.exports.tables.table import Table
from wind_assets.farm.input_settings import InputSettings, Reading


def read_file(
    path: Path, name: str, settings: InputSettings, rated: RatedPowers, place: ScratchSpace
) -> list[TableRecord]:
    """A record of each table in the file. Whatever it holds, only a fault of the disk is an error."""
    records = []
    for table_name, table in tables_in(path, name, settings, place):
        record = TableRecord(table_name)
        try:
            if isinstance(table, Exception):
                raise table
            with blaming_the_file():
                _read_table(table, record, settings.reading(table_name), rated, place)
        except BadFileError as error:
            record.set_aside(error)
            record = record.without_content()
        except StrayFileError as error:
            record = TableRecord(table_name, notices=[f"skipped: {error}."], unread=record.unread)
        records.append(record)
    return records


def _read_table(
    table: Table, record: TableRecord, settings: Reading, rated: RatedPowers, place: ScratchSpace
) -> None:
    if not table.head and may_be_notes(table):
        raise StrayFileError("not a table")
    layout = layout_of(find_header(table), settings.columns)
    record.exported_at, record.layout = layout.header.declared.get("exported", ""), layout.name
    record.mapped, (record.unread, record.look_alikes) = layout.mapping.from_settings, layout.unread()
    try:
        with table_writer(record, place) as writer:
            job = Job(layout.header, settings, rated, record, writer)
            _read(job, layout)
    except BadFileError as error:
        if layout.is_dispensable:
            raise StrayFileError(str(error).removesuffix(".")) from None
        raise
    record.notices, record.ends_mid_row = job.faults.notices(), job.faults.ends_mid_row
    if not record.has_content and layout.kind != "log":
        record.notices.append("it has a header and no rows.")


def _read(job: Job, layout: Layout) -> None:
    if layout.kind == "measurements":
        read_measurements(job, layout.mapping)
    elif layout.kind == "historian":
        read_historian(job, layout.columns)
    elif layout.kind == "log":
        read_event_log(job, layout.vendor, layout.columns)
    elif layout.kind == "turbines":
        read_turbine_table(job, layout.columns)
    else:
        raise unknown_table(layout.header, layout.mapping)
