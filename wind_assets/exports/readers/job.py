"""What every reader is given, and what it takes from outside the rows: settings, title rows and the path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from wind_assets.exports.cache.index import TableRecord
from wind_assets.exports.cache.table_writer import TableWriter
from wind_assets.exports.cells.names import turbine_in_path
from wind_assets.exports.cells.stamps import StampReader
from wind_assets.exports.cells.zones import zone_in, zone_named
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.headings.from_path import path_without_signal
from wind_assets.exports.headings.header import Header
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.exports.tables.table import Faults
from wind_assets.farm.input_settings import Reading


@dataclass
class Job:
    """The reading of one table. Its results go to `writer` and `record`."""

    header: Header
    settings: Reading
    rated: RatedPowers
    record: TableRecord
    writer: TableWriter
    faults: Faults = field(default_factory=Faults)

    def stamp_reader(self, positions: Sequence[int]) -> StampReader:
        """A time zone that the file states outranks the setting."""

        def all_cells() -> Iterator[pa.Array]:
            for batch in self.header.batches(positions, Faults()):
                yield from batch.columns.values()

        own = self.header.headings[positions[0]]
        stated = zone_in(f"{own.text} {own.unit or ''}") or self.header.declared.get("timezone")
        zone = stated if stated and zone_named(stated) else self.settings.timezone or stated
        return StampReader(zone, self.settings.date_order, all_cells, self.settings.day_one)

    def finish_stamps(self, stamps: StampReader, rows_read: int) -> None:
        """Note what the dates showed, and refuse a table in which most rows are unreadable."""
        self.record.date_order, lost = stamps.proven_order, self.faults.rows
        if remark := stamps.swapped_remark():
            self.faults.remarks.append(remark)
            self.record.suggestions["date_order"] = "year_day_month"
        if lost.count > rows_read:
            raise BadFileError(
                f"{lost.count:,} of its {lost.count + rows_read:,} rows cannot be read, the first being "
                f"{lost.example}. Each row needs the header's cells, a date with a time, and a turbine; "
                "other layouts are not supported.",
                lost.line,
            )

    def sole_turbine(self, has_all_signals: bool = True) -> str:
        """The turbine of a table that has no column for it."""
        if name := self.header.declared.get("turbine") or self.settings.turbine:
            return name
        path = self.record.name
        if name := turbine_in_path(path if has_all_signals else path_without_signal(path)):
            self.record.named_by_path = True
            return name
        raise BadFileError(
            "it has no turbine column, and its path names no turbine. Move it into a folder named after the "
            "turbine, or set input.columns.turbine or input.turbine in farm.yaml.",
            self.header.line,
        )
