"""One turbine's verdict, day by day: raising and clearing the alarm, and keeping the incident's account."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring import calibration
from wind_assets.monitoring.causes import cause_odds, likeliest, named_cause, sentence
from wind_assets.monitoring.days import Days
from wind_assets.monitoring.evidence import Belief, follow, settled
from wind_assets.monitoring.hypotheses import HYPOTHESES
from wind_assets.monitoring.ledger import Ledger, entries
from wind_assets.monitoring.performance import daily_figures, yardstick
from wind_assets.monitoring.readings import Readings, Variability

Row = dict[str, Any]

_DAYS_TO_LOOK_BACK = 90
# The days between a repair and the alarm's end say little, and must not rename the cause.
_CAUSE_MEMORY = 0.8


@dataclass(frozen=True)
class Incident:
    onset: date
    first_alarm: date
    totals: Floats
    """The fields of `Ledger`, since the onset."""
    odds: Floats
    cause: str = "undetermined"

    def extended(self, entry: Floats, odds: Floats) -> "Incident":
        totals, odds = self.totals + entry, _CAUSE_MEMORY * self.odds + (1 - _CAUSE_MEMORY) * odds
        return replace(self, totals=totals, odds=odds, cause=named_cause(odds, Ledger(*totals), self.cause))

    @property
    def costs_energy(self) -> bool:
        return (likeliest(self.odds) if self.cause == "undetermined" else self.cause) != "anemometer"

    def columns(self, rated_power_mw: float) -> Row:
        ledger = Ledger(*self.totals.tolist())
        lost, margin = (max(ledger.lost, 0.0), ledger.margin) if self.costs_energy else (0.0, 0.0)
        return {
            "cause": self.cause,
            "cause_evidence": sentence(self.cause, self.odds, ledger),
            "onset": self.onset,
            "first_alarm": self.first_alarm,
            "incident_loss_pct": 100 * ledger.loss if lost else 0.0,
            "incident_lost_mwh": lost * rated_power_mw,
            "incident_lost_low_mwh": max(lost - margin, 0.0) * rated_power_mw,
            "incident_lost_high_mwh": (lost + margin) * rated_power_mw,
        }


@dataclass
class Monitor:
    """Made from a reference period's days by `calibrated`, then shown the later days in order."""

    rated_power_mw: float
    variability: Variability
    limit: float
    belief: Belief
    incident: Incident | None = None
    quiet_days: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The latest judged days that belong to no incident. The next one may turn out to begin among them."""
    quiet_entries: Floats = field(default_factory=lambda: np.empty((0, len(Ledger._fields))))

    @classmethod
    def calibrated(
        cls, reference: Days, rated_power_kw: float, false_alarm_days_pct: float, *, wander: bool = True
    ) -> "Monitor":
        """`reference` holds days that were predicted out of sample."""
        readings = Readings.of(reference)
        variability = calibration.variability(readings)
        variability = replace(variability, wander=variability.wander * (1.0 if wander else 1e-6))
        limit = calibration.evidence_limit(readings, variability, false_alarm_days_pct)
        recent = Readings.of(reference.where(reference.day > reference.day[-1] - _DAYS_TO_LOOK_BACK))
        return cls(rated_power_kw / 1000, variability, limit, settled(recent, variability))

    def standing(self) -> Row:
        """The columns of `daily_alarms` that hold through days without enough data."""
        row = {"alarm": bool(self.incident), "evidence": max(self.belief.evidence, 0.0)}
        row["evidence_limit"] = self.limit
        return row | self.incident.columns(self.rated_power_mw) if self.incident else row

    def judge(self, days: Days) -> dict[date, tuple[Row, Row]]:
        """For each day, the columns of `daily_alarms` that are its own, and the `standing` after it."""
        if not len(days.day):
            return {}
        readings = Readings.of(days)
        before, after = map(list, zip(*follow(self.belief, readings, self.variability), strict=True))
        odds = np.array([belief.probability for belief in after])
        figures = daily_figures(readings, yardstick(readings, self.variability, before, odds))
        given_fault = np.array([belief.given_fault for belief in after])
        ledger = entries(readings, yardstick(readings, self.variability, before, given_fault))
        judged = {}
        for index, day in enumerate(days.day.tolist()):
            self.belief = after[index]
            self._account(day, ledger[index])
            costly = self.incident is not None and self.incident.costs_energy
            lost = max(Ledger(*ledger[index]).lost, 0.0) * self.rated_power_mw if costly else 0.0
            own = {name: values[index] for name, values in figures.items()} | {"lost_energy_mwh": lost}
            judged[day] = own, self.standing()
        return judged

    def _account(self, day: date, entry: Floats) -> None:
        """An alarm begins at the limit, and ends when a fault is no longer likelier than none."""
        odds = cause_odds(self.belief.given_fault)
        if self.incident:
            self.incident = self.incident.extended(entry, odds) if self.belief.evidence > 0 else None
        elif self.belief.evidence > self.limit:
            opened = self._opened(day, odds).extended(entry, odds)
            # A change in the curve's shape that has cost nothing is not worth an alarm.
            self.incident = opened if Ledger(*opened.totals).lost > 0 or not opened.costs_energy else None
        if self.incident:
            self.quiet_days, self.quiet_entries = self.quiet_days[:0], self.quiet_entries[:0]
        else:
            self.quiet_days = np.append(self.quiet_days, self.belief.day)[-_DAYS_TO_LOOK_BACK:]
            self.quiet_entries = np.vstack([self.quiet_entries, entry])[-_DAYS_TO_LOOK_BACK:]

    def _opened(self, day: date, odds: Floats) -> Incident:
        fault = int(self.belief.given_fault.argmax())
        since = self.quiet_days >= self.belief.since[fault]
        if HYPOTHESES[fault].shape == "cap":
            # Light wind hides a cap, so it is dated from the first day on which it shows.
            shows = self.quiet_entries[:, Ledger._fields.index("peak_lost")] > 0
            since = np.logical_or.accumulate(since & shows)
        onset = self.quiet_days[since].astype("datetime64[D]")[0].item() if since.any() else day
        return Incident(onset, day, self.quiet_entries[since].sum(axis=0), odds)

    def to_state(self) -> Row:
        return vars(self) | {
            "variability": {"scatter": self.variability.scatter, "wander": self.variability.wander},
            "belief": vars(self.belief),
            "incident": self.incident and vars(self.incident),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Monitor":
        parts = {
            "variability": Variability(**state["variability"]),
            "belief": Belief(**state["belief"]),
            "incident": state["incident"] and Incident(**state["incident"]),
        }
        return cls(**{**state, **parts})
