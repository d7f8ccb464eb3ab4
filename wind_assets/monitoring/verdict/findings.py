"""A finding, and the record of those that last for one turbine."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import expm1

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison import FarmDays, mean_of_others
from wind_assets.monitoring.verdict.incidents import against
from wind_assets.monitoring.verdict.tuning import Tuning


@dataclass(frozen=True)
class Finding:
    """A row of the table `findings`. A later one of the same kind and start revises it."""

    kind: str
    start_day: date
    end_day: date | None
    message: str


@dataclass
class Findings:
    """One turbine's findings that still last, and the run of days that may become a `gain`."""

    lasting: list[Finding] = field(default_factory=list)
    gain_since: date | None = None
    gain_days: int = 0
    gain_sum: float = 0.0

    def of_kind(self, kind: str) -> Finding | None:
        """The one that lasts, if there is one."""
        return next((finding for finding in self.lasting if finding.kind == kind), None)

    def record(self, finding: Finding) -> list[Finding]:
        """Like the methods below, it returns what is to be published."""
        key = (finding.kind, finding.start_day)
        self.lasting = [each for each in self.lasting if (each.kind, each.start_day) != key]
        self.lasting += [] if finding.end_day else [finding]
        return [finding]

    def end(self, kind: str, last_day: date) -> list[Finding]:
        """End the newest finding of this kind, if one lasts."""
        found = next((finding for finding in reversed(self.lasting) if finding.kind == kind), None)
        return self.record(replace(found, end_day=max(last_day, found.start_day))) if found else []

    def follow_gain(
        self, day: date, probability: float, ratio: float, alone: bool, tuning: Tuning
    ) -> list[Finding]:
        """`ratio` is the day's `performance_ratio`, and `alone` says that it had no neighbours."""
        known = self.of_kind("gain")
        if probability < (1 - tuning.sure if known else 0.5):
            self.gain_since, self.gain_days, self.gain_sum = None, 0, 0.0
            return self.end("gain", day - timedelta(1)) if known else []
        self.gain_since = self.gain_since or day
        if probability > tuning.sure:
            self.gain_days, self.gain_sum = self.gain_days + 1, self.gain_sum + ratio - 1
        least = tuning.least_gain_alone if alone else tuning.least_gain
        if known or self.gain_days < tuning.gain_days or self.gain_sum < least * self.gain_days:
            return []
        message = (
            f"Power is {against(-self.gain_sum / self.gain_days)} what is expected, as after an upgrade or a "
            "repair. While that lasts the turbine is no yardstick for its neighbours. If it is here to stay, "
            "add a period to its new_references in farm.yaml, so that losing the gain raises an alarm."
        )
        return self.record(Finding("gain", self.gain_since, None, message))


def new_sensor(since: date, step: float) -> Finding:
    """For a step in the wind reading, as a logarithm."""
    message = (
        f"The wind reading has stepped to about {against(-expm1(step))} what the neighbours' readings imply, "
        "as after a new anemometer or transfer function. It is corrected for, and monitoring goes on."
    )
    return Finding("new_sensor", since, None, message)


# A turbine whose clock is off: its gusts and lulls come hours before or after everybody else's.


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
