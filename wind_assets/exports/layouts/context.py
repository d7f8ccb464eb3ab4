"""What a table's reader takes from outside its rows: from the settings, the title rows and the path."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from wind_assets.exports.cells.names import turbine_in_path
from wind_assets.exports.cells.stamps import StampReader
from wind_assets.exports.cells.zones import zone_in, zone_named
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.index import TableRecord
from wind_assets.exports.layouts.header import Header
from wind_assets.exports.tables.table import Faults
from wind_assets.farm.input_settings import Reading


def stamp_reader(header: Header, positions: Sequence[int], settings: Reading) -> StampReader:
    """A time zone that the file states outranks the setting."""

    def all_cells() -> Iterator[pa.Array]:
        for batch in header.batches(positions, Faults()):
            yield from batch.columns.values()

    own = header.headings[positions[0]]
    stated = zone_in(f"{own.text} {own.unit or ''}") or header.declared.get("timezone")
    zone = stated if stated and zone_named(stated) else settings.timezone or stated
    return StampReader(zone, settings.date_order, all_cells)


def sole_turbine(header: Header, settings: Reading, record: TableRecord) -> str:
    """The turbine of a table that has no column for it."""
    if name := header.declared.get("turbine") or settings.turbine:
        return name
    if name := turbine_in_path(record.name):
        record.named_by_path = True
        return name
    raise BadFileError(
        "it has no turbine column, and its path names no turbine. Move it into a folder named after the "
        "turbine, or set input.columns.turbine or input.turbine in farm.yaml.",
        header.line,
    )


def require_readable(read: int, faults: Faults) -> None:
    if faults.rows.count > read:
        raise BadFileError(
            f"{faults.rows.count:,} of its {faults.rows.count + read:,} rows cannot be read, the first being "
            f"{faults.rows.example}. Each row needs the header's cells, a date with a time, and a turbine.",
            faults.rows.line,
        )
