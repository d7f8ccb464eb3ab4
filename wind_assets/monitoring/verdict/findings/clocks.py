"""A turbine whose clock is off: its gusts and lulls come hours before or after everybody else's."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.farm_days import FarmDays
from wind_assets.monitoring.verdict.comparison.neighbours import mean_of_others
from wind_assets.monitoring.verdict.findings.finding import Finding, Findings

_LAGS_HOURS = np.array([*range(-8, 0), *range(1, 9)])
_LEAST_HOURS = 8
_MEMORY = 0.8
_CLEARLY_BETTER = 0.45


def lag_scores(farm: FarmDays) -> Floats:
    """Turbines × days × lags: how much better a day's hourly winds match the others' when moved by the lag.

    It is the logarithm of the ratio of the two variances, within ±1, and NaN where too few hours overlap.
    """
    hour = np.broadcast_to(farm.times.astype("datetime64[h]").astype(np.int64) % 24, farm.hours.shape)
    weights = (farm.wind_weight > 0).astype(float)
    count = farm.by_cell(weights, hour, 24)
    own = farm.by_cell(weights * farm.log_wind, hour, 24) / np.maximum(count, 1)
    theirs, company = mean_of_others(own, np.minimum(count, 1.0))
    padded = np.pad(np.where(company > 0.5, theirs, np.nan), ((0, 0), (0, 0), (8, 8)), constant_values=np.nan)
    own = np.where(count > 0, own, np.nan)[:, :, None]
    gaps = own - padded[..., 8 + np.arange(24) - _LAGS_HOURS[:, None]], own - padded[:, :, None, 8:-8]
    both = np.isfinite(gaps[0] + gaps[1])
    hours = both.sum(axis=3)
    lagged, plain = (
        (gap**2).sum(axis=3) - gap.sum(axis=3) ** 2 / np.maximum(hours, 1) + 1e-6
        for gap in (np.where(both, each, 0.0) for each in gaps)
    )
    return np.where(hours >= _LEAST_HOURS, np.clip(np.log(plain / lagged), -1, 1), np.nan)


@dataclass
class Clock:
    """One turbine's recent scores for each lag."""

    scores: Floats = field(default_factory=lambda: np.full(len(_LAGS_HOURS), -0.5))
    suspected_since: date | None = None

    def follow(self, day: date, scores: Floats, findings: Findings) -> list[Finding]:
        """Take in a day's `lag_scores`, and return what is to be published."""
        known = ~np.isnan(scores)
        self.scores = np.where(known, _MEMORY * self.scores + (1 - _MEMORY) * scores, self.scores)
        best = int(self.scores.argmax())
        if known[best]:
            suspected = scores[best] > 0 or self.scores[best] > 0
            self.suspected_since = (self.suspected_since or day) if suspected else None
        if self.scores[best] < 0:
            return findings.end("clock_offset", day - timedelta(1)) if findings.lasting else []
        if self.scores[best] < _CLEARLY_BETTER or findings.of_kind("clock_offset"):
            return []
        lag = int(_LAGS_HOURS[best])
        hours = f"{abs(lag)} hours" if abs(lag) > 1 else "an hour"
        message = (
            f"Its timestamps run about {hours} {'ahead of' if lag > 0 else 'behind'} "
            "its neighbours', going by when the same gusts appear. Check the clock and the time zone of its "
            "exports: until they agree, every comparison with the neighbours is blurred."
        )
        return findings.record(Finding("clock_offset", self.suspected_since or day, None, message))
