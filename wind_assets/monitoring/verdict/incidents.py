"""Raising and clearing one turbine's alarm."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import expm1, log
from typing import Any, NamedTuple

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict import states
from wind_assets.monitoring.verdict.comparison import FAMILIES
from wind_assets.monitoring.verdict.filter import given, log_odds
from wind_assets.monitoring.verdict.losses import (
    FREEZING_C,
    TALLY_CELLS,
    Confinement,
    LossSums,
    confinement,
    share,
)
from wind_assets.monitoring.verdict.tuning import Tuning

# The states' probabilities, summed up into what an incident needs: the odds of a fault and of each cause.


CAUSES = ("underperformance", "derate", "anemometer", "farm_wide")
"""Those that the states tell apart. `icing` is told by the temperature."""
TRAITS = (*CAUSES, "capped", *FAMILIES)
_CAP = states.SHAPE == "cap"
_OWN = states.of_kind("loss", "sensor_in_loss")
_MEMBERS = np.column_stack(
    [_OWN & ~_CAP, _OWN & _CAP, states.of_kind("sensor"), states.of_kind("farm_loss"), _CAP]
    + [family == states.FAMILY for family in FAMILIES]
).astype(float)


@dataclass(frozen=True)
class FaultOdds:
    """Arrays of days × turbines."""

    evidence: Floats
    """The logarithm of the odds of a fault, other than a sensor's error that is already corrected for."""
    sensor_evidence: Floats
    """The same that such an error is still there; minus infinity where there is none."""
    traits: Floats
    """With a last axis over `TRAITS`: the probability of each, if there is a fault."""
    gain: Floats
    """The probability that the turbine makes more than it did in its reference period."""

    @classmethod
    def of(cls, probability: Floats, sensor_errors: Floats) -> "FaultOdds":
        """From days × turbines × states, and each turbine's `Sensor.error`."""
        corrected = sensor_errors != 0
        faulty = np.where(corrected[:, None], states.LOSING, states.LOSING | states.SENSOR_STEP)
        returned = np.abs(sensor_errors[:, None] + states.MISREADING) < 0.5 * np.abs(sensor_errors[:, None])
        returned = states.SENSOR_RETURN | (returned & states.SENSOR_STEP)
        return cls(
            evidence=log_odds(probability, faulty),
            sensor_evidence=np.where(corrected, -log_odds(probability, returned), -np.inf),
            traits=given(probability, faulty) @ _MEMBERS,
            gain=probability @ states.of_kind("gain"),
        )


# Naming an incident's cause. None is named that the incident's own figures do not bear out.


HIGHEST_CAP = 0.93
_ICING_LOSS, _ICING_LOSS_WITHOUT_THAW = 0.08, 0.15
_THAW_SHARE = 0.15
"""Of the expected energy, on days without frost, for them to say whether the loss outlasts it."""


def named_cause(odds: Mapping[str, float], sums: LossSums, so_far: str, tuning: Tuning) -> str:
    """A cause is named once the odds favour it clearly, and stands until they favour another as clearly."""
    likeliest = max(CAUSES, key=odds.__getitem__)
    if likeliest != "anemometer" and odds["capped"] < 0.5 and _is_icing(sums):
        return "icing"
    sure = tuning.anemometer_probability if likeliest == "anemometer" else tuning.cause_probability
    candidates = [likeliest, so_far] if odds[likeliest] >= sure else [so_far]
    return next((cause for cause in candidates if is_borne_out(cause, sums)), "undetermined")


def is_borne_out(cause: str, sums: LossSums) -> bool:
    """Whether the incident's sums show what the cause's sentence would claim."""
    match cause:
        case "derate":
            return sums.cappable_lost > 0 and (sums.cap or 1.0) < HIGHEST_CAP
        case "farm_wide":
            theirs = share(sums.neighbours_lost, sums.company_expected)
            return theirs >= 0.5 * share(max(sums.lost, sums.cappable_lost), sums.expected) > 0
        case "icing":
            return _is_icing(sums)
    return True


def has_thawed(sums: LossSums) -> bool:
    """Whether there have been enough days without frost to compare."""
    return sums.mild_expected > _THAW_SHARE * (sums.mild_expected + sums.frost_expected)


def _is_icing(sums: LossSums) -> bool:
    """A heavy loss on days with frost that milder days, if there were any, do not share."""
    frost = share(sums.frost_shortfall, sums.frost_expected)
    if not has_thawed(sums):
        return frost >= _ICING_LOSS_WITHOUT_THAW
    mild = share(sums.mild_shortfall, sums.mild_expected)
    return frost >= _ICING_LOSS and mild < frost / 2 and sums.frost_shortfall > sums.mild_shortfall


# What points to an incident's cause, in words. Each claim is made from the figure that it quotes.


_LEAST_HOURS = 1.0
"""At rated power, for a part of the curve to be quoted."""


def sensor_sentence(misreading: float, *, sure: bool) -> str:
    """For an anemometer whose reading has stepped by this logarithm, or likely has."""
    reading = f"{against(-expm1(misreading))} what the neighbours' readings imply"
    seem = f"the turbine seem {'weaker' if misreading > 0 else 'stronger'} than it is"
    if sure:
        return f"Its wind reading is {reading}, which makes {seem}; no energy is counted as lost."
    return f"Its wind reading may be {reading}, which would make {seem}; no energy is counted as lost so far."


def loss_sentence(
    cause: str, loss: float, sums: LossSums, odds: Mapping[str, float], confined: Confinement | None
) -> str:
    """`loss` is the incident's own figure, as a fraction of the energy expected."""
    if loss <= 0:
        return "Over the incident as a whole, no loss can be measured."
    where = f" Of the loss, {confined.share_of_loss:.0%} falls {confined}." if confined else ""
    return _main_sentence(cause, loss, sums, odds) + where


def against(shortfall: float) -> str:
    """For example "4.2% below"."""
    return f"{abs(shortfall):.1%} {'below' if shortfall >= 0 else 'above'}"


def _main_sentence(cause: str, loss: float, sums: LossSums, odds: Mapping[str, float]) -> str:
    power, cap = f"Power is {against(loss)} what is expected", sums.cap or 1.0
    levels_off = f"levels off near {cap:.0%} of rated"
    match cause:
        case "derate":
            return f"Power {levels_off} in strong wind, with no curtailment logged."
        case "icing":
            frost = against(share(sums.frost_shortfall, sums.frost_expected))
            mild = against(share(sums.mild_shortfall, sums.mild_expected))
            thaw = f"{mild} it on milder days" if has_thawed(sums) else "there has been no thaw to speak of"
            cold = f"on days that reach {FREEZING_C:.0f} °C or colder"
            return f"Power is {frost} the reference {cold}, and {thaw}."
        case "farm_wide":
            theirs = against(share(sums.neighbours_lost, sums.company_expected))
            shape = (
                f", as it {levels_off}" if odds["capped"] > 0.5 and cap < HIGHEST_CAP else _along_curve(sums)
            )
            return f"{power}{shape}, and the neighbours' power is {theirs} what is expected of them."
        case "undetermined":
            first, second = (name.replace("_", "-") for name in sorted(CAUSES, key=lambda c: -odds[c])[:2])
            return f"{power}; the days so far do not decide between {first} and {second}."
    if not sums.wind_hours:
        return f"{power}{_along_curve(sums)}; without neighbours, a faulty anemometer is not ruled out."
    wind_shortfall = -expm1(sums.wind_excess / sums.wind_hours)
    if wind_shortfall > 0.005 and sums.hidden_lost > sums.lost / 3:
        return (
            f"{power} from the neighbours' power. Its wind reading is {against(wind_shortfall)} what theirs "
            "imply, as after a yaw or pitch error, so its own curve hides some or all of the loss."
        )
    wind = f"its wind reading is {against(wind_shortfall)} what the neighbours' readings imply"
    return f"{power}{_along_curve(sums)}, while {wind}."


def _along_curve(sums: LossSums) -> str:
    if min(sums.light_expected, sums.strong_expected) < _LEAST_HOURS:
        return ""
    light, strong = sums.light_lost / sums.light_expected, sums.strong_lost / sums.strong_expected
    return f" ({against(light)} in light wind, {against(strong)} near rated power)"


# One run of alarm days: its dates, its sums and its cause.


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
