"""Daily checks for the findings `gain` and `clock_offset`. A check returns the findings made or ended."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.expectation.findings import Finding, OpenFindings
from wind_assets.expectation.neighbours import mean_of_neighbours
from wind_assets.expectation.site_days import SiteDays
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning


@dataclass
class GainCheck:
    """A turbine's run of days above its expected power, with the sums of its daily gains as shares."""

    since: date | None = None
    days: int = 0
    against_curve: float = 0.0
    against_neighbours: float = 0.0

    def check(
        self, day: date, probability: float, row: dict[str, float], findings: OpenFindings, tuning: Tuning
    ) -> list[Finding]:
        """Take a day's probability of a gain, and its row of `daily_alarms`."""
        is_open, is_alone = findings.newest("gain"), np.isnan(row["power_vs_neighbours"])
        if probability < (1 - tuning.sure if is_open else 0.5):
            self.since, self.days, self.against_curve, self.against_neighbours = None, 0, 0.0, 0.0
            return findings.end("gain", day - timedelta(1))
        self.since = self.since or day
        if probability > tuning.sure:
            self.days += 1
            self.against_curve += row["performance_ratio"] - 1
            self.against_neighbours += row["performance_ratio" if is_alone else "power_vs_neighbours"] - 1
        is_large = self.against_curve >= self.days * (tuning.min_gain_alone if is_alone else tuning.min_gain)
        # An anemometer that drifts low raises the first sum and leaves the second alone.
        is_real = self.against_neighbours >= tuning.gain_confirmed * self.against_curve
        if is_open or self.days < tuning.min_gain_days or not (is_large and is_real):
            return []
        return findings.record(Finding("gain", self.since, None, {"gain": self.against_curve / self.days}))


# --- A clock that is off, so that gusts and lulls come hours before or after the neighbours' ---

_LAGS_HOURS = np.array([*range(-8, 0), *range(1, 9)])


def lag_scores(site: SiteDays, neighbours: Floats) -> Floats:
    """How much better a day's hourly winds match the neighbours' after a lag, turbines × days × lags.

    It is the logarithm of the ratio of the two variances, within ±1, and NaN where too few hours overlap.
    """
    hour = np.broadcast_to(site.times.astype("datetime64[h]").astype(np.int64) % 24, site.hours.shape)
    weights = (site.wind_weight > 0).astype(float)
    count = site.by_cell(weights, hour, 24)
    wind = site.by_cell(weights * site.log_wind, hour, 24) / np.maximum(count, 1)
    flat = (values.reshape(len(wind), -1) for values in (wind, np.minimum(count, 1.0)))
    mean, weight = (values.reshape(wind.shape) for values in mean_of_neighbours(neighbours, *flat))
    padded = np.pad(np.where(weight > 0.5, mean, np.nan), ((0, 0), (0, 0), (8, 8)), constant_values=np.nan)
    wind = np.where(count > 0, wind, np.nan)[:, :, None]
    gaps = wind - padded[..., 8 + np.arange(24) - _LAGS_HOURS[:, None]], wind - padded[:, :, None, 8:-8]
    both = np.isfinite(gaps[0] + gaps[1])
    hours = both.sum(axis=3)
    lagged, plain = (
        (gap**2).sum(axis=3) - gap.sum(axis=3) ** 2 / np.maximum(hours, 1) + 1e-6
        for gap in (np.where(both, values, 0.0) for values in gaps)
    )
    return np.where(hours >= LIMITS.min_lag_hours, np.clip(np.log(plain / lagged), -1, 1), np.nan)


@dataclass
class ClockCheck:
    """A turbine's running mean of `lag_scores`."""

    scores: Floats = field(default_factory=lambda: np.full(len(_LAGS_HOURS), -0.5))
    suspected_since: date | None = None

    def check(self, day: date, scores: Floats, findings: OpenFindings) -> list[Finding]:
        known, memory = ~np.isnan(scores), LIMITS.lag_memory
        self.scores = np.where(known, memory * self.scores + (1 - memory) * scores, self.scores)
        best = int(self.scores.argmax())
        if known[best]:
            suspected = scores[best] > 0 or self.scores[best] > 0
            self.suspected_since = (self.suspected_since or day) if suspected else None
        if self.scores[best] < 0:
            return findings.end("clock_offset", day - timedelta(1))
        if self.scores[best] < LIMITS.clear_lag_score or findings.newest("clock_offset"):
            return []
        since, lag = self.suspected_since or day, int(_LAGS_HOURS[best])
        return findings.record(Finding("clock_offset", since, None, {"lag_hours": lag}))
