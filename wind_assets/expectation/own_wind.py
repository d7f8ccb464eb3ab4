"""A turbine's own wind says what it would have made, through its latest posterior.

A posterior follows the turbine, into a cap or a loss too. So while its rows show one, and afterwards at the
wind speeds that it has not seen since, a running mean of the earlier, healthy posteriors stands in for it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.expectation.rows import AccountRows
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.scada.operating_states import CURTAILED, DERATED, NORMAL, STOPPED
from wind_assets.scada.runs import Memory, day_numbers
from wind_assets.scada.stops_and_caps import TRICKLE


@dataclass
class HealthyCurve:
    """A healthy curve gives power at `speeds_ms`, as a share of rated, and leaves out caps and losses.

    A step is the rows between one posterior and the next.
    """

    speeds_ms: Floats
    latest: Floats
    long_run: Floats
    in_long_run: Floats
    """At each speed, the mean `long_run` is of this many posteriors."""
    healthy_steps: int = EXPECTATION.steps_to_recover
    healthy_up_to_ms: float = np.inf
    """This is the strongest wind since the last step that a cap or a loss spoilt."""
    step_rows: int = 0
    step_spoilt_rows: int = 0
    step_top_ms: float = 0.0

    @classmethod
    def nominal(cls, speeds_ms: Floats, power: Floats) -> "HealthyCurve":
        return cls(speeds_ms, power, power, np.zeros(len(power)))

    def follow(
        self, rows: AccountRows, posteriors: Iterable[tuple[np.datetime64, Floats]]
    ) -> tuple[Floats, Bools]:
        """Return each row's power from its wind, and whether any posterior stands behind that.

        `posteriors` are the end time and the curve of those that end among these rows. Each serves the rows
        after its end.
        """
        power, fitted = np.empty(len(rows.times)), np.empty(len(rows.times), dtype=bool)
        # A commanded cap takes the best rows away from the fit, which lowers the curve too.
        spoilt = rows.kept & (rows.faulty | (rows.state == DERATED)) | (rows.state == CURTAILED)
        first = 0
        for end, curve in [*posteriors, (None, None)]:
            step = slice(first, None if end is None else int(np.searchsorted(rows.times, end, "right")))
            wind, kept = rows.wind_ms[step], rows.kept[step]
            power[step], fitted[step] = np.interp(wind, self.speeds_ms, self.latest), self.in_long_run.any()
            if (faulty := rows.faulty[step]).any():
                power[step][faulty] = np.interp(wind[faulty], self.speeds_ms, self.long_run)
            self.step_rows += int(kept.sum())
            self.step_spoilt_rows += int(spoilt[step].sum())
            self.step_top_ms = float(wind[kept].max(initial=self.step_top_ms))
            if curve is not None:
                self._take(curve)
                first = step.stop
        return power, fitted

    def _take(self, curve: Floats) -> None:
        if self.step_spoilt_rows > EXPECTATION.spoilt_share * self.step_rows:
            self.healthy_steps, self.healthy_up_to_ms = 0, 0.0
        else:
            self.healthy_steps += 1
            self.healthy_up_to_ms = max(self.healthy_up_to_ms, self.step_top_ms)
        self.step_rows, self.step_spoilt_rows, self.step_top_ms = 0, 0, 0.0
        trusted = (self.speeds_ms <= self.healthy_up_to_ms) & (
            self.healthy_steps >= EXPECTATION.steps_to_recover
        )
        self.in_long_run = np.minimum(self.in_long_run + trusted, EXPECTATION.steps_in_mean)
        self.long_run = self.long_run + trusted * (curve - self.long_run) / np.maximum(self.in_long_run, 1)
        self.latest = np.maximum.accumulate(np.where(trusted, curve, self.long_run))


def wind_at_standstill(rows: AccountRows, memory: Memory) -> Floats:
    """Return each row's wind in m/s, raised where the rotor stands by how low the anemometer then reads.

    The wind itself does not change, on average, when a turbine stops for a fault or starts after one. So the
    mean step in the reading across the edges of earlier days' stops is the rotor's doing. The row in which
    the rotor stops or starts is passed over. `memory` keeps the sum of those steps, as logarithms, and their
    number.
    """
    stands, runs = (rows.state == STOPPED) & (rows.power <= TRICKLE), rows.power > EXPECTATION.edge_power
    log_wind, day = np.log(np.maximum(rows.wind_ms, 0.1)), day_numbers(rows.times)
    direction = (runs[:-2] & stands[2:]).astype(float) - (stands[:-2] & runs[2:])
    step = direction * (log_wind[2:] - log_wind[:-2])
    minutes = (rows.times[2:] - rows.times[:-2]) / np.timedelta64(1, "m")
    is_edge = (
        (direction != 0)
        & (minutes <= EXPECTATION.edge_minutes)
        & (np.abs(step) < EXPECTATION.largest_edge_step)
    )
    prior = EXPECTATION.standstill_prior_edges * np.array([np.log(EXPECTATION.standstill_reading), 1.0])
    days = int(day.max(initial=0)) + 1
    daily = np.column_stack(
        [np.bincount(day[2:][is_edge], each[is_edge], days) for each in (step, direction**2)]
    )
    totals = np.cumsum([memory.get("standstill_steps", prior), *daily], axis=0)
    memory["standstill_steps"] = totals[-1]
    is_parked = (rows.state != NORMAL) & (rows.power <= TRICKLE)
    return np.where(is_parked, rows.wind_ms / np.exp(totals[day, 0] / totals[day, 1]), rows.wind_ms)
