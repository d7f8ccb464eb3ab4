"""The verdict makes these findings as the days go by: a gain, a new wind sensor, and a clock that is off."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from math import expm1

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.expectation.farm_days import FarmDays
from wind_assets.expectation.findings import Finding, Findings, against
from wind_assets.expectation.neighbours import mean_of_neighbours
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning


@dataclass
class GainCheck:
    """A turbine's run of days above its expected power may become the finding `gain`."""

    since: date | None = None
    days: int = 0
    against_curve: float = 0.0
    """Its power lay above what is expected by these fractions, summed over the days."""
    against_neighbours: float = 0.0
    """It lay this far above what the neighbours' power implies, in which its anemometer has no part."""

    def follow(
        self, day: date, probability: float, ratio: float, beside: float, findings: Findings, tuning: Tuning
    ) -> list[Finding]:
        """Take in a day's `performance_ratio` and, as `beside`, its `power_vs_neighbours` or NaN."""
        known, alone = findings.of_kind("gain"), np.isnan(beside)
        if probability < (1 - tuning.sure if known else 0.5):
            self.since, self.days, self.against_curve, self.against_neighbours = None, 0, 0.0, 0.0
            return findings.end("gain", day - timedelta(1)) if known else []
        self.since = self.since or day
        if probability > tuning.sure:
            self.days += 1
            self.against_curve += ratio - 1
            self.against_neighbours += (ratio if alone else beside) - 1
        least = self.days * (tuning.least_gain_alone if alone else tuning.least_gain)
        # An anemometer that drifts low raises the first sum and leaves the second alone.
        is_real = (
            self.against_curve >= least
            and self.against_neighbours >= tuning.gain_confirmed * self.against_curve
        )
        if known or self.days < tuning.gain_days or not is_real:
            return []
        message = (
            f"Power is {against(-self.against_curve / self.days)} what is expected, as after an upgrade or a "
            "repair. While that lasts the turbine is no yardstick for its neighbours. If it is here to stay, "
            "add a period to its new_references in farm.yaml, so that losing the gain raises an alarm."
        )
        return findings.record(Finding("gain", self.since, None, message))


def new_sensor(since: date, step: float) -> Finding:
    """Word the finding on a step in the wind reading, as a logarithm."""
    message = (
        f"The wind reading has stepped to about {against(-expm1(step))} what the neighbours' readings imply, "
        "as after a new anemometer or transfer function. It is corrected for, and monitoring goes on."
    )
    return Finding("new_sensor", since, None, message)


# --- A clock that is off, so that gusts and lulls come hours before or after everybody else's ---


_LAGS_HOURS = np.array([*range(-8, 0), *range(1, 9)])


def lag_scores(farm: FarmDays, neighbours: Floats) -> Floats:
    """Return turbines × days × lags: how much better a day's hourly winds match the others' after the lag.

    It is the logarithm of the ratio of the two variances, within ±1, and NaN where too few hours overlap.
    """
    hour = np.broadcast_to(farm.times.astype("datetime64[h]").astype(np.int64) % 24, farm.hours.shape)
    weights = (farm.wind_weight > 0).astype(float)
    count = farm.by_cell(weights, hour, 24)
    own = farm.by_cell(weights * farm.log_wind, hour, 24) / np.maximum(count, 1)
    flat = (each.reshape(len(own), -1) for each in (own, np.minimum(count, 1.0)))
    theirs, company = (each.reshape(own.shape) for each in mean_of_neighbours(neighbours, *flat))
    padded = np.pad(np.where(company > 0.5, theirs, np.nan), ((0, 0), (0, 0), (8, 8)), constant_values=np.nan)
    own = np.where(count > 0, own, np.nan)[:, :, None]
    gaps = own - padded[..., 8 + np.arange(24) - _LAGS_HOURS[:, None]], own - padded[:, :, None, 8:-8]
    both = np.isfinite(gaps[0] + gaps[1])
    hours = both.sum(axis=3)
    lagged, plain = (
        (gap**2).sum(axis=3) - gap.sum(axis=3) ** 2 / np.maximum(hours, 1) + 1e-6
        for gap in (np.where(both, each, 0.0) for each in gaps)
    )
    return np.where(hours >= LIMITS.least_lag_hours, np.clip(np.log(plain / lagged), -1, 1), np.nan)


@dataclass
class ClockCheck:
    """A turbine's clock is checked by a running score for each lag."""

    scores: Floats = field(default_factory=lambda: np.full(len(_LAGS_HOURS), -0.5))
    suspected_since: date | None = None

    def follow(self, day: date, scores: Floats, findings: Findings) -> list[Finding]:
        """Take in a day's `lag_scores`, and return what is to be published."""
        known = ~np.isnan(scores)
        self.scores = np.where(
            known, LIMITS.lag_memory * self.scores + (1 - LIMITS.lag_memory) * scores, self.scores
        )
        best = int(self.scores.argmax())
        if known[best]:
            suspected = scores[best] > 0 or self.scores[best] > 0
            self.suspected_since = (self.suspected_since or day) if suspected else None
        if self.scores[best] < 0:
            return findings.end("clock_offset", day - timedelta(1)) if findings.lasting else []
        if self.scores[best] < LIMITS.clear_lag or findings.of_kind("clock_offset"):
            return []
        lag = int(_LAGS_HOURS[best])
        hours = f"{abs(lag)} hours" if abs(lag) > 1 else "an hour"
        message = (
            f"Its timestamps run about {hours} {'ahead of' if lag > 0 else 'behind'} "
            "its neighbours', going by when the same gusts appear. Check the clock and the time zone of its "
            "exports: until they agree, every comparison with the neighbours is blurred."
        )
        return findings.record(Finding("clock_offset", self.suspected_since or day, None, message))
