"""Reading of one file: every table in it goes to its reader, or is set aside or skipped."""

from pathlib import Path

import numpy as np

from wind_assets.farm.input_settings import FileSettings, InputSettings
from wind_assets.ingest.cache import ScratchSpace, table_writer
from wind_assets.ingest.cells import as_text, decimal_marks, tidy
from wind_assets.ingest.containers import as_bad_file, tables_in
from wind_assets.ingest.historians import read_historian
from wind_assets.ingest.index import ListedTurbine, RatedPowers, TableRecord
from wind_assets.ingest.job import TableJob
from wind_assets.ingest.layouts import find_header, layout_of, may_be_notes, unknown_table
from wind_assets.ingest.logs import read_event_log
from wind_assets.ingest.measurements import read_measurements
from wind_assets.ingest.problems import BadFileError, NotScadaError
from wind_assets.ingest.tables import Table

_FIGURES = {"rated_power": "rated_power_kw", "hub_height": "hub_height_m", "elevation": "elevation_m"}
_FACTORS = {"MW": 1e3, "W": 1e-3, "ft": 0.3048}


def read_file(
    path: Path, name: str, settings: InputSettings, rated: RatedPowers, scratch: ScratchSpace
) -> list[TableRecord]:
    """A record of each table in the file. Whatever it holds, only a fault of the disk is an error."""
    records = []
    for table_name, table in tables_in(path, name, settings, scratch):
        record = TableRecord(table_name)
        try:
            if isinstance(table, Exception):
                raise table
            with as_bad_file():
                _read_table(table, record, settings.reading(table_name), rated, scratch)
        except BadFileError as error:
            record.set_aside(error)
            record = record.without_content()
        except NotScadaError as error:
            record = TableRecord(table_name, notices=[f"skipped: {error}."], unread=record.unread)
        records.append(record)
    return records


def _read_table(
    table: Table, record: TableRecord, settings: FileSettings, rated: RatedPowers, scratch: ScratchSpace
) -> None:
    if not table.head and may_be_notes(table):
        raise NotScadaError("not a table")
    layout = layout_of(find_header(table), settings)
    record.exported_at, record.layout = layout.header.declared.get("exported", ""), layout.name
    record.mapped, record.signal_in_path = layout.mapping.from_settings, layout.header.signal_in_path
    record.unread, record.look_alikes = layout.unread()
    try:
        with table_writer(record, scratch) as writer:
            job = TableJob(layout.header, settings, rated, record, writer)
            match layout.kind:
                case "measurements":
                    read_measurements(job, layout.mapping)
                case "historian":
                    read_historian(job, layout.columns)
                case "log":
                    read_event_log(job, layout.vendor, layout.columns)
                case "turbines":
                    _read_turbine_table(job, layout.columns)
                case _:
                    raise unknown_table(layout.header, layout.mapping)
    except BadFileError as error:
        if layout.may_not_be_scada:
            raise NotScadaError(str(error).removesuffix(".")) from None
        raise
    record.notices, record.ends_mid_row = job.faults.notices(), job.faults.ends_mid_row
    if not (record.has_content or record.held_from) and layout.kind != "log":
        record.notices.append("it has a header and no rows.")


def _read_turbine_table(job: TableJob, columns: dict[str, int]) -> None:
    """Add a `ListedTurbine` to the record for each row. `columns` has the roles of `TURBINE_TABLE`."""
    figures = {at: _FIGURES[role] for role, at in columns.items() if role in _FIGURES}
    heights = {at for at in figures if figures[at] == "hub_height_m"}
    for batch in job.header.batches(list(columns.values()), job.faults):
        text = {role: list(map(tidy, as_text(batch.columns[at]).to_pylist())) for role, at in columns.items()}
        marks = decimal_marks({at: batch.columns[at] for at in figures}, heights, job.settings.decimal)
        values = {
            figures[at]: np.round(found * _FACTORS.get(job.header.headings[at].unit or "", 1), 6)
            for at, found in batch.numbers(marks, job.faults.cells).items()
        }
        for row, name in enumerate(text["name"]):
            if name:
                known = {key: float(values[key][row]) for key in values if not np.isnan(values[key][row])}
                aliases = [text["alias"][row]] if "alias" in text and text["alias"][row] else []
                farm = text["farm"][row] if "farm" in text else None
                job.record.machines.append(ListedTurbine(name, aliases, farm, **known))
