"""From one table's rows in the file's order to sorted, unique rows stamped at the start of their period."""

import numpy as np

from wind_assets.arrays import Ints
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.merging.overlaps import best_of_each_stamp, disagree
from wind_assets.exports.merging.periods import ENOUGH_STEPS, row_steps, usual_step
from wind_assets.exports.readers.doubled_hour import DoubledHours
from wind_assets.exports.readers.energy import counter_form, energy_to_power, is_counter
from wind_assets.exports.readers.job import Job
from wind_assets.exports.records import MINUTE, SAMPLE, SECOND, SERIES, Records, blank_rows, concatenated

_SAMPLE_ROWS = 20_000
_COARSEST = 61 * MINUTE


class RowCollector:
    def __init__(self, job: Job, stamps_at_end: bool, names_turbines: bool) -> None:
        self._job, self._stamps_at_end, self._names_turbines = job, stamps_at_end, names_turbines
        self._doubled: DoubledHours[tuple[str, tuple[str, ...]]] = DoubledHours()
        self._steps: dict[str, int] = {}
        self._energy: dict[str, str] = {}
        self._rows = self._conflicts = self._every = self._close_steps = self._far_steps = 0
        self.sample = blank_rows(0)
        """Rows from all over the table."""

    def add(self, turbine: str, signals: tuple[str, ...], rows: Records, later: Ints) -> None:
        """`signals` are the fields that the table has a column for, and `later` the stamps' later reading."""
        if len(rows := self._doubled.others((turbine, signals), rows, later)):
            self._write(turbine, signals, rows)

    def finish(self) -> None:
        """Write what was kept back, and check the table as a whole."""
        for (turbine, signals), rows in self._doubled.settled():
            self._write(turbine, signals, rows, self._steps.get(turbine, 0))
        self._check()
        self._job.record.step_seconds = min(self._steps.values(), default=0) // SECOND

    def _write(self, turbine: str, signals: tuple[str, ...], rows: Records, step: int = 0) -> None:
        kept = _unique(rows)
        if len(kept) < len(rows):
            self._conflicts += int(
                disagree(rows, kept.take(np.searchsorted(kept["time"], rows["time"]))).sum()
            )
        self._rows += len(kept)
        if not step:
            self._note_steps(turbine, np.diff(kept["time"]))
        if self._stamps_at_end:
            kept["time"] -= self._periods(turbine, kept, step)
            kept = _unique(kept)
        if self._job.record.from_energy and "power_kw" in signals:
            signals = self._convert_energy(turbine, signals, kept, self._periods(turbine, kept, step))
        self._job.writer.add_rows(turbine, signals, kept)
        self.sample = concatenated([self.sample, kept[:: max(len(kept) // 500, 1 << self._every)]])
        if len(self.sample) > _SAMPLE_ROWS:
            self.sample, self._every = self.sample[::2], self._every + 1

    def _periods(self, turbine: str, rows: Records, step: int) -> Ints | int:
        return step or row_steps(rows["time"], self._steps.get(turbine, 0))

    def _convert_energy(
        self, turbine: str, signals: tuple[str, ...], rows: Records, periods: Ints | int
    ) -> tuple[str, ...]:
        """Turn the energy in the rows' power into power, and return the signals that are left in them."""
        kwh = rows["power_kw"]
        form = self._job.settings.energy or self._energy.get(turbine)
        if not form:
            form = counter_form(kwh, rows["wind_speed_ms"], "counter") if is_counter(kwh) else "per_period"
            self._energy[turbine] = form
        if form == "per_period":
            rows["power_kw"] = energy_to_power(kwh, periods)
            return signals
        # The reading before the first may be in another file, so a counter is left to the merging.
        readings = np.zeros(len(rows), SAMPLE)
        readings["time"], readings["value"] = rows["time"] + periods * (form == "counter"), kwh
        readings["series"], rows["power_kw"] = SERIES.index("counter_kwh"), np.nan
        self._job.writer.add_samples(turbine, readings)
        return tuple(name for name in signals if name != "power_kw")

    def _note_steps(self, turbine: str, steps: Ints) -> None:
        self._close_steps += int((steps <= _COARSEST).sum())
        self._far_steps += int((steps > _COARSEST).sum())
        if len(steps) >= ENOUGH_STEPS:
            self._steps[turbine] = usual_step(steps)

    def _check(self) -> None:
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
                "its rows are more than an hour apart, which is not supported. Export 10-minute data, or "
                "list the file under input.ignore in farm.yaml."
            )
        if self._conflicts:
            self._job.faults.remarks.append(
                f"rows that repeat a stamp with other values: {self._conflicts:,}. The most complete row is "
                "used, then the last. If the stamps are in local time, set input.timezone."
            )


def _unique(rows: Records) -> Records:
    return rows if (np.diff(rows["time"]) > 0).all() else rows.take(best_of_each_stamp(rows))
