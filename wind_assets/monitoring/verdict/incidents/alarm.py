"""Raising and clearing one turbine's alarm."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from math import log

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.conditions import FAMILIES
from wind_assets.monitoring.verdict.incidents.fault_odds import TRAITS
from wind_assets.monitoring.verdict.incidents.incident import Incident, JudgedDay
from wind_assets.monitoring.verdict.incidents.loss_sums import LossSums
from wind_assets.monitoring.verdict.tuning import Tuning

EPOCH = date(1970, 1, 1)
_DAYS_TO_LOOK_BACK = 90
_ANEMOMETER = np.eye(len(TRAITS))[TRAITS.index("anemometer")]
_CAPPED_LOST = 1 + LossSums._fields.index("capped_lost")


def evidence_limit(false_alarm_days_pct: float) -> float:
    """Odds of 10 to 1 for the default of 1%."""
    return log(10 / false_alarm_days_pct)


@dataclass
class Alarm:
    """An alarm begins at the limit, and ends when a fault is no longer likelier than none."""

    evidence: float = 0.0
    incident: Incident | None = None
    for_known_sensor: bool = False
    """Whether the incident only stands for a sensor's error that is corrected for. A loss replaces it."""
    quiet: Floats = field(default_factory=lambda: np.empty((0, 1 + len(LossSums._fields)), np.float32))
    """The latest days whose loss no incident counts, each as its number and its entry in a `LossSums`. The
    next incident may turn out to begin among them."""

    def judge(self, day: JudgedDay, limit: float, tuning: Tuning) -> None:
        """Move on by one judged day."""
        if self.incident and not self.incident.costs_energy and day.sensor_evidence > -np.inf:
            self.for_known_sensor = True
        last, self.incident = self.incident, None
        if last and not self.for_known_sensor and day.evidence > 0:
            self.incident = last
            last.extend(day, tuning)
        elif day.evidence > limit and day.support > 0:
            self.incident = self._opened(day, tuning)
        if self.incident:
            self.for_known_sensor, self.evidence = False, day.evidence
        else:
            self._keep_sensor_alarm(day, last if self.for_known_sensor else None, limit)
        if self.incident and self.incident.costs_energy:
            self.quiet = self.quiet[:0]
        else:
            newest = np.append((day.day - EPOCH).days, day.entry).astype(np.float32)
            self.quiet = np.concatenate([self.quiet[1 - _DAYS_TO_LOOK_BACK :], newest[None]])

    def _opened(self, day: JudgedDay, tuning: Tuning) -> Incident | None:
        since = self.quiet[:, 0] >= round(day.onset)
        if day.traits[TRAITS.index("capped")] > 0.5:
            # Light wind hides a cap, so it is dated from the first day on which it shows.
            since = np.logical_or.accumulate(since & (self.quiet[:, _CAPPED_LOST] > 0))
        earlier = self.quiet[since].astype(float)
        onset = EPOCH + timedelta(earlier[0, 0]) if len(earlier) else day.day
        incident = Incident(onset, day.day, earlier[:, 1:].sum(axis=0), day.traits)
        incident.extend(day, tuning)
        # A change in the curve's shape that has cost next to nothing is not worth an alarm.
        sums = LossSums(*incident.totals.tolist())
        lost, _ = sums.cost(incident.capped)
        now_and_then = incident.capped or sum(incident.odds[family] for family in FAMILIES) > 0.5
        worth_it = lost > tuning.least_loss * sums.expected or (
            now_and_then and lost > tuning.least_lost_hours
        )
        return incident if worth_it or not incident.costs_energy else None

    def _keep_sensor_alarm(self, day: JudgedDay, last: Incident | None, limit: float) -> None:
        self.for_known_sensor = day.sensor_evidence > (0 if last else limit)
        self.evidence = day.sensor_evidence if self.for_known_sensor else day.evidence
        if self.for_known_sensor:
            onset, first_alarm = (last.onset, last.first_alarm) if last else (day.day, day.day)
            self.incident = Incident(
                onset, first_alarm, 0 * day.entry, _ANEMOMETER, "anemometer", day.misreading
            )
