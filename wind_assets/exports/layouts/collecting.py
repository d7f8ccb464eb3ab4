"""From one table's rows in the file's order to sorted, unique rows stamped at the start of their period."""

from collections import defaultdict

import numpy as np

from wind_assets.arrays import Ints
from wind_assets.exports.cells.zones import is_second_pass
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.merging import best_of_each_stamp, disagree
from wind_assets.exports.periods import ENOUGH_STEPS, row_steps, usual_step
from wind_assets.exports.pieces import PieceWriter
from wind_assets.exports.rows import DAY, MINUTE, SECOND, Records, blank_rows
from wind_assets.exports.tables.table import Faults

_SAMPLE_ROWS = 20_000
_COARSEST = 61 * MINUTE


class Collector:
    def __init__(self, writer: PieceWriter, stamps_at_end: bool, names_turbines: bool) -> None:
        self._names_turbines = names_turbines
        self._writer, self._stamps_at_end = writer, stamps_at_end
        self._doubled: dict[str, list[tuple[Records, Ints]]] = defaultdict(list)
        self._steps: dict[str, int] = {}
        self._sample = blank_rows(0)
        self._rows = self._conflicts = self._direction = self._every = 0
        self._close_steps = self._far_steps = 0

    def add(self, turbine: str, rows: Records, later: Ints) -> None:
        self._direction += int(np.sign(np.diff(rows["time"])).sum())
        doubled = rows["time"] != later
        if doubled.any():
            # Kept back, as the two passes through the hour may lie in different batches.
            self._doubled[turbine].append((rows[doubled], later[doubled]))
            rows = rows[~doubled]
        if len(rows):
            self._write(turbine, rows)

    def finish(self, faults: Faults) -> int:
        """Write what was kept back, check the table as a whole, and return its step in seconds, or 0."""
        for turbine, parts in self._doubled.items():
            rows, later = (np.concatenate(own) for own in zip(*parts, strict=True))
            nights = (rows["time"] + DAY // 2) // (7 * DAY)
            for own in (np.flatnonzero(nights == night) for night in np.unique(nights)):
                second = own[is_second_pass(rows["time"][own], self._direction < 0)]
                rows["time"][second] = later[second]
            self._write(turbine, rows, self._steps.get(turbine, 0))
        self._check(faults)
        return min(self._steps.values(), default=0) // SECOND

    def sample(self) -> Records:
        """Rows from all over the table."""
        return self._sample

    def _write(self, turbine: str, rows: Records, step: int = 0) -> None:
        kept = rows.take(best_of_each_stamp(rows))
        if len(kept) < len(rows):
            self._conflicts += int(
                disagree(rows, kept.take(np.searchsorted(kept["time"], rows["time"]))).sum()
            )
        self._rows += len(kept)
        if not step:
            self._note_steps(turbine, np.diff(kept["time"]))
        if self._stamps_at_end:
            kept["time"] -= step or row_steps(kept["time"], self._steps.get(turbine, 0))
            kept = kept.take(best_of_each_stamp(kept))
        self._writer.add_rows(turbine, kept)
        self._sample = np.concatenate([self._sample, kept[:: max(len(kept) // 500, 1 << self._every)]])
        if len(self._sample) > _SAMPLE_ROWS:
            self._sample, self._every = self._sample[::2], self._every + 1

    def _note_steps(self, turbine: str, steps: Ints) -> None:
        self._close_steps += int((steps <= _COARSEST).sum())
        self._far_steps += int((steps > _COARSEST).sum())
        if len(steps) >= ENOUGH_STEPS:
            self._steps[turbine] = usual_step(steps)

    def _check(self, faults: Faults) -> None:
        # With a turbine column, one repeat of every row is an export with its correction appended.
        tolerated = (3 if self._names_turbines else 0.6) * self._rows
        if self._conflicts > max(tolerated, ENOUGH_STEPS):
            raise BadFileError(
                "most of its stamps occur several times with different values. If it holds several turbines, "
                "set input.columns.turbine in farm.yaml; if the time of day has a column of its own, set "
                "input.columns.time_of_day."
            )
        if self._far_steps >= 2 * ENOUGH_STEPS and not self._close_steps:
            raise BadFileError(
                "its rows are more than an hour apart. Export 10-minute data, or list the file under "
                "input.ignore in farm.yaml."
            )
        if self._conflicts:
            faults.remarks.append(
                f"rows that repeat a stamp with other values: {self._conflicts:,}. The most complete row is "
                "used, then the last. If the stamps are in local time, set input.timezone."
            )
