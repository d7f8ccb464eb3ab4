"""Extra signals: component temperatures, and the columns of `input.signals`.

They are cached apart from the rows, and are laid on a month's merged rows only when it is asked for. So they
cannot change a row, nor which row wins an overlap.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.ingest.index import ExtraName
from wind_assets.ingest.job import DoubledHours, TableJob
from wind_assets.ingest.mapping import ColumnMap, ExtraColumn
from wind_assets.ingest.periods import ALL_SENTINELS, TEN_MINUTES, period_means, row_steps
from wind_assets.ingest.problems import quoted
from wind_assets.ingest.records import MINUTE, Records, extras_of, in_time_order
from wind_assets.ingest.units import converted

_COLDEST_C = -270
"""Level below which a temperature is a logger's stand-in: 0 K, or -273.2 °C."""
_NOT_CELSIUS = (110, 450)
"""Typical levels of a component in °F or K. A broken sensor reads higher still."""


def extra_values(column: ExtraColumn, values: Floats, unit_setting: str | None) -> Floats:
    """A column's values without sentinels, and a component's in °C. A failed sensor's wild values stay."""
    if not column.component:
        return np.where(np.isin(values, ALL_SENTINELS) & (values < 0), np.nan, values)
    celsius = converted("temperature", values, _unit(column, unit_setting))
    return np.where(np.isin(values, ALL_SENTINELS) | (celsius < _COLDEST_C), np.nan, celsius)


def _unit(column: ExtraColumn, setting: str | None) -> str | None:
    """A temperature's unit. The heading comes first, as the setting may be meant for the air's alone."""
    return column.stated_unit or setting


class ExtraCollector:
    """Writer of one table's extra signals."""

    def __init__(self, job: TableJob, mapping: ColumnMap, stamps_at_end: bool) -> None:
        self._job, self._stamps_at_end = job, stamps_at_end
        self._doubled: DoubledHours[tuple[str, tuple[str, ...]]] = DoubledHours()
        self._steps: dict[str, int] = {}
        self._levels: dict[str, list[float]] = {}
        """Each batch's median, for the temperatures whose unit is assumed."""
        for column in mapping.extras.values():
            job.record.extras[column.key] = ExtraName(column.heading.text, column.component)
            if column.component and not _unit(column, job.settings.units.temperature):
                self._levels[column.key] = []
        named, headings = {c.setting for c in mapping.extras.values()}, [h.text for h in mapping.headings]
        for entry in job.settings.signals:
            if entry in named:
                job.record.mapped = [*job.record.mapped, f"signals.{entry}"]
            elif nearest := get_close_matches(entry, headings, 1, 0.75):
                job.record.near_misses[entry] = nearest[0]

    def add(self, turbine: str, times: Ints, later: Ints, values: Mapping[str, Floats]) -> None:
        """Add a turbine's values by `ExtraColumn.key`. `later` is each stamp's later time."""
        for key in self._levels.keys() & values.keys():
            if len(readings := values[key][~np.isnan(values[key])]):
                self._levels[key].append(float(np.median(readings[:: len(readings) // 100 + 1])))
        records = self._doubled.others((turbine, tuple(values)), extras_of({"time": times, **values}), later)
        self._write(turbine, records)

    def finish(self) -> None:
        for (turbine, _), records in self._doubled.settled():
            self._write(turbine, records, self._steps.get(turbine, 0))
        self._check_unit()

    def _check_unit(self) -> None:
        """Leave the signals out if most temperatures without a unit look like K or °F."""
        levels = {key: np.median(medians) for key, medians in self._levels.items() if medians}
        doubtful = [key for key, level in levels.items() if _NOT_CELSIUS[0] < level < _NOT_CELSIUS[1]]
        if 2 * len(doubtful) > len(levels):
            record = self._job.record
            record.pieces = [piece for piece in record.pieces if levels.keys().isdisjoint(piece.signals)]
            self._job.faults.remarks.append(
                f"{quoted(record.extras[doubtful[0]].heading)} states no unit, and at around "
                f"{levels[doubtful[0]]:.0f} seems not to be in °C. The component temperatures are left out "
                "until you set input.units.temperature."
            )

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
        self._job.writer.add_sorted(turbine, "extras", records, (records.dtype.names or ())[1:])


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
