"""Extra signals: component temperatures, and the columns of `input.signals`.

They are cached apart from the rows, and are laid on a month's merged rows only when it is asked for. So they
cannot change a row, nor which row wins an overlap.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.ingest.index import ExtraName
from wind_assets.ingest.job import DoubledHours, TableJob
from wind_assets.ingest.mapping import ColumnMap, ExtraColumn
from wind_assets.ingest.periods import ALL_SENTINELS, TEN_MINUTES, period_means, row_steps
from wind_assets.ingest.records import MINUTE, Records, extras_of, in_time_order
from wind_assets.ingest.units import converted

_COLDEST_C = -270
"""Level below which a temperature is a logger's stand-in: 0 K, or -273.2 °C."""


def extra_values(column: ExtraColumn, values: Floats, unit_setting: str | None) -> Floats:
    """A column's values without sentinels, and a component's in °C. A failed sensor's wild values stay."""
    if not column.component:
        return np.where(np.isin(values, ALL_SENTINELS) & (values < 0), np.nan, values)
    unit = column.heading.unit if column.heading.unit in ("C", "K", "F") else unit_setting
    celsius = converted("temperature", values, unit)
    return np.where(np.isin(values, ALL_SENTINELS) | (celsius < _COLDEST_C), np.nan, celsius)


class ExtraCollector:
    """Writer of one table's extra signals."""

    def __init__(self, job: TableJob, mapping: ColumnMap, stamps_at_end: bool) -> None:
        self._job, self._stamps_at_end = job, stamps_at_end
        self._doubled: DoubledHours[tuple[str, tuple[str, ...]]] = DoubledHours()
        self._steps: dict[str, int] = {}
        for column in mapping.extras.values():
            job.record.extras[column.key] = ExtraName(column.heading.text, column.component)
            job.record.mapped = job.record.mapped + [column.setting] * bool(column.setting)

    def add(self, turbine: str, times: Ints, later: Ints, values: Mapping[str, Floats]) -> None:
        """Add a turbine's values by `ExtraColumn.key`. `later` is each stamp's later time."""
        records = self._doubled.others((turbine, tuple(values)), extras_of({"time": times, **values}), later)
        self._write(turbine, records)

    def finish(self) -> None:
        for (turbine, _), records in self._doubled.settled():
            self._write(turbine, records, self._steps.get(turbine, 0))

    def _write(self, turbine: str, records: Records, step: int = 0) -> None:
        if not (np.diff(records["time"]) > 0).all():
            # Some exports repeat every stamp dozens of times without values.
            records = in_time_order(records)
            empty = np.isnan(records.view(np.float64).reshape(len(records), -1)[:, 1:]).all(axis=1)
            records = records.compress(~empty | np.append(True, np.diff(records["time"]) > 0))
        if not len(records):
            return
        if self._stamps_at_end:
            times, time_of = np.unique(records["time"], return_inverse=True)
            steps = np.full(len(times), step) if step else row_steps(times, self._steps.get(turbine, 0))
            self._steps[turbine] = int(steps[-1])
            # A historian's sample at a moment has no period to be moved through.
            is_mean = (steps >= TEN_MINUTES) & (times % (TEN_MINUTES // 2) == 0)
            records["time"] -= (steps * (is_mean | (self._job.record.layout != "historian")))[time_of]
            records = in_time_order(records)
        self._job.writer.add_extras(turbine, records)


def on_rows(pieces: Iterable[Records], rows: Records) -> dict[str, Floats]:
    """Each signal's mean over the period of every row. Of two pieces with a value, the later wins."""
    by_key = defaultdict(list)
    for records in pieces:
        times = records["time"].copy()
        for key in (records.dtype.names or ())[1:]:
            by_key[key].append((times, records[key]))
    starts, lengths = rows["time"].copy(), rows["minutes"].astype(np.int64) * MINUTE
    found = {}
    for key, parts in by_key.items():
        times, values = map(np.concatenate, zip(*parts, strict=True))
        if not (np.diff(times) > 0).all():
            order = np.lexsort((~np.isnan(values), times))
            kept = order[np.append(np.diff(times[order]) > 0, True)]
            times, values = times[kept], values[kept]
        found[key] = values if np.array_equal(times, starts) else period_means(times, values, starts, lengths)
    return found
