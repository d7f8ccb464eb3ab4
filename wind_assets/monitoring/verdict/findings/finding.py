"""A finding, and the record of those that last for one turbine."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import expm1

from wind_assets.monitoring.verdict.incidents.sentences import against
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
