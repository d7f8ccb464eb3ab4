"""One run of alarm days: its dates, its sums and its cause."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.conditions import FAMILIES
from wind_assets.monitoring.verdict.incidents.causes import named_cause
from wind_assets.monitoring.verdict.incidents.confinement import TALLY_CELLS, confinement
from wind_assets.monitoring.verdict.incidents.fault_odds import CAUSES, TRAITS
from wind_assets.monitoring.verdict.incidents.loss_sums import LossSums, share
from wind_assets.monitoring.verdict.incidents.sentences import loss_sentence, sensor_sentence
from wind_assets.monitoring.verdict.tuning import Tuning

# How far one day can move the odds of the causes, and the support from which it moves them that far.
_DAYS_SAY, _FULL_SUPPORT = 0.25, 2.0
_DAYS_FOR_HOURS = 14


class JudgedDay(NamedTuple):
    """One turbine's day. Most fields are as in `FaultOdds` and `TrackedDay`."""

    day: date
    traits: Floats
    entry: Floats
    """The fields of `LossSums`."""
    evidence: float
    sensor_evidence: float
    support: float
    onset: float
    misreading: float


@dataclass
class Incident:
    """As it stands after its latest judged day."""

    onset: date
    first_alarm: date
    totals: Floats
    """The fields of `LossSums`, since the onset."""
    traits: Floats
    """The probability of each of `TRAITS`, over the recent days that showed the fault."""
    cause: str = "undetermined"
    misreading: float = 0.0
    tally: Floats = field(default_factory=lambda: np.zeros((2, TALLY_CELLS)))
    """The loss by hour, direction and temperature, since the first alarm."""

    @property
    def odds(self) -> dict[str, float]:
        """`traits` by name."""
        return dict(zip(TRAITS, self.traits.tolist(), strict=True))

    @property
    def costs_energy(self) -> bool:
        """Not if the anemometer is the cause or, before one is named, the likeliest."""
        cause = max(CAUSES, key=self.odds.__getitem__) if self.cause == "undetermined" else self.cause
        return cause != "anemometer"

    @property
    def capped(self) -> bool:
        """Whether the loss is a cap's."""
        return self.cause == "derate" or (
            self.cause in ("farm_wide", "undetermined") and self.odds["capped"] > 0.5
        )

    def extend(self, day: JudgedDay, tuning: Tuning) -> None:
        """A day that shows no fault, as after a repair, has no say in the cause."""
        say = _DAYS_SAY * min(max(day.support / _FULL_SUPPORT, 0.0), 1.0)
        self.totals, self.traits = self.totals + day.entry, self.traits + say * (day.traits - self.traits)
        if say or not self.misreading:
            self.misreading = day.misreading
        self.cause = named_cause(self.odds, LossSums(*self.totals.tolist()), self.cause, tuning)

    def columns(self, rated_power_mw: float) -> dict[str, Any]:
        """Its columns of `daily_alarms`."""
        sums, odds = LossSums(*self.totals.tolist()), self.odds
        lost, margin = sums.cost(self.capped) if self.costs_energy else (0.0, 0.0)
        loss = share(lost, sums.expected)
        if self.costs_energy:
            family = next((each for each in FAMILIES if odds[each] > 0.4), None)
            # Every day has all of its hours, so the tally alone soon shows whether they matter.
            family = family or ("hours" if sums.days >= _DAYS_FOR_HOURS else None)
            confined = confinement(self.tally, family) if family and self.cause != "icing" else None
            sentence = loss_sentence(self.cause, loss, sums, odds, confined)
        else:
            sentence = sensor_sentence(self.misreading, sure=self.cause == "anemometer")
        return {
            "cause": self.cause,
            "cause_evidence": sentence,
            "onset": self.onset,
            "first_alarm": self.first_alarm,
            "incident_loss_pct": 100 * loss,
            "incident_lost_mwh": lost * rated_power_mw,
            "incident_lost_low_mwh": max(lost - margin, 0.0) * rated_power_mw,
            "incident_lost_high_mwh": (lost + margin) * rated_power_mw,
        }
