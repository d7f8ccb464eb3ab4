"""An alarm is raised and cleared here, and its incident gets its dates, cost, cause and sentence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import expm1, log
from typing import Any, Self

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.expectation.findings import against
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.monitoring.verdict import states
from wind_assets.monitoring.verdict.comparison import FAMILIES
from wind_assets.monitoring.verdict.filter import given, log_odds
from wind_assets.monitoring.verdict.losses import (
    TALLY_CELLS,
    Confinement,
    Ledger,
    LossSums,
    confinement,
    share,
)
from wind_assets.monitoring.verdict.tracking import TrackedDay
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning

EPOCH = date(1970, 1, 1)

# --- The states' probabilities, summed up into the odds of a fault and of each cause ---

CAUSES = ("underperformance", "derate", "anemometer")
"""The states tell these apart. `farm_wide` is the site's decision, and `icing` is told by the temperature."""
_CAP, _FARMS = states.SHAPE == "cap", states.of_kind("farm_loss")
_TRAITS: dict[str, Bools] = {
    "underperformance": states.LOSING & ~_CAP,
    "derate": _CAP,
    "anemometer": states.of_kind("sensor"),
    **{str(family): family == states.FAMILY for family in FAMILIES},
}


@dataclass(frozen=True)
class JudgedDay:
    """A judged day is what the filter says of one turbine on one day. Evidence is the logarithm of odds."""

    day: date
    evidence: float
    """This evidence is for a fault of its own, other than a sensor's error that is already corrected for."""
    farm_evidence: float
    """This evidence is for a loss that it shares with its neighbours."""
    sensor_evidence: float
    """This evidence is for a corrected error still being there. Without one it is minus infinity."""
    traits: dict[str, float]
    """If there is a fault, each cause and each family of conditions has this probability."""
    gain: float
    """It makes more than in its reference period with this probability."""
    support: float
    onset: float
    misreading: float

    @classmethod
    def all_of(cls, dates: Sequence[date], days: TrackedDay, sensor_errors: Floats) -> list[list[Self]]:
        """Return one for each day and turbine, from the stacked days and each turbine's `Sensor.error`."""
        probability, corrected = days.probability, sensor_errors != 0
        faulty = np.where(corrected[:, None], states.LOSING, states.LOSING | states.SENSOR_STEP)
        returned = np.abs(sensor_errors[:, None] + states.MISREADING) < 0.5 * np.abs(sensor_errors[:, None])
        returned = states.SENSOR_RETURN | (returned & states.SENSOR_STEP)
        figures = {
            "evidence": log_odds(probability, faulty & ~_FARMS),
            "farm_evidence": log_odds(probability, _FARMS),
            "sensor_evidence": np.where(corrected, -log_odds(probability, returned), -np.inf),
            "gain": probability @ states.of_kind("gain"),
            "support": days.support,
            "onset": days.onset,
            "misreading": np.where(corrected, sensor_errors, days.misreading),
        }
        lists = {name: values.tolist() for name, values in figures.items()}
        traits = (given(probability, faulty) @ np.column_stack(list(_TRAITS.values()))).tolist()
        return [
            [
                cls(
                    day=day,
                    traits=dict(zip(_TRAITS, own, strict=True)),
                    **{name: each[index][turbine] for name, each in lists.items()},
                )
                for turbine, own in enumerate(traits[index])
            ]
            for index, day in enumerate(dates)
        ]


# --- Naming the cause. None is named that the incident's own figures do not bear out ---


def named_cause(odds: Mapping[str, float], sums: LossSums, so_far: str, tuning: Tuning) -> str:
    """Name the cause that the odds clearly favour. It stands until they favour another as clearly."""
    likeliest = max(CAUSES, key=odds.__getitem__)
    # Ice takes a share of full power too, which then looks level. Only a farm's cap is told by that alone.
    if (not sums.cap if so_far == "farm_wide" else likeliest == "underperformance") and _is_icing(sums):
        return "icing"
    if so_far == "farm_wide":
        return so_far
    sure = tuning.anemometer_probability if likeliest == "anemometer" else tuning.cause_probability
    candidates = [likeliest, so_far] if odds[likeliest] >= sure else [so_far]
    borne_out = {"derate": bool(sums.cap), "icing": _is_icing(sums)}
    return next((cause for cause in candidates if borne_out.get(cause, True)), "undetermined")


def _has_thawed(sums: LossSums) -> bool:
    return sums.mild_expected > LIMITS.thaw_share * (sums.mild_expected + sums.frost_expected)


def _is_icing(sums: LossSums) -> bool:
    """Say whether the loss is heavy on days with frost, and any milder days do not share it."""
    frost = share(sums.frost_shortfall, sums.frost_expected)
    if not _has_thawed(sums):
        return frost >= LIMITS.icing_loss_without_thaw
    mild = share(sums.mild_shortfall, sums.mild_expected)
    return frost >= LIMITS.icing_loss and mild < frost / 2 and sums.frost_shortfall > sums.mild_shortfall


# --- What points to the cause, in words. Each claim is made from the figure that it quotes ---


def sensor_sentence(misreading: float, *, sure: bool) -> str:
    """Describe an anemometer whose reading has stepped by this logarithm, or likely has."""
    reading = f"{against(-expm1(misreading))} what the neighbours' readings imply"
    seem = f"the turbine seem {'weaker' if misreading > 0 else 'stronger'} than it is"
    if sure:
        return f"Its wind reading is {reading}, which makes {seem}; no energy is counted as lost."
    return f"Its wind reading may be {reading}, which would make {seem}; no energy is counted as lost so far."


def loss_sentence(cause: str, sums: LossSums, odds: Mapping[str, float], confined: Confinement | None) -> str:
    """Describe a loss of power."""
    if share(sums.lost, sums.expected) <= 0:
        return "Over the incident as a whole, no loss can be measured."
    where = f" Of the loss, {confined.share_of_loss:.0%} falls {confined}." if confined else ""
    return _main_sentence(cause, sums, odds) + where


def _main_sentence(cause: str, sums: LossSums, odds: Mapping[str, float]) -> str:
    power = f"Power is {against(sums.lost / sums.expected)} what is expected"
    match cause:
        case "derate":
            return (
                f"Power levels off near {sums.cap:.0%} of rated in strong wind, with no curtailment logged."
            )
        case "icing":
            frost = against(share(sums.frost_shortfall, sums.frost_expected))
            mild = against(share(sums.mild_shortfall, sums.mild_expected))
            thaw = f"{mild} it on milder days" if _has_thawed(sums) else "there has been no thaw to speak of"
            return (
                f"Power is {frost} the reference on days that reach {EXPECTATION.freezing_c:.0f} °C or "
                f"colder, and {thaw}."
            )
        case "farm_wide" if sums.cap:
            return (
                f"The farm is capped, with no curtailment logged: power levels off near {sums.cap:.0%} "
                "of rated."
            )
        case "farm_wide":
            theirs = against(share(sums.neighbours_lost, sums.company_expected))
            text = (
                f"{power}{_along_curve(sums)}, "
                f"and the neighbours' power is {theirs} what is expected of them."
            )
            strong = share(sums.strong_lost, sums.strong_expected)
            light = share(sums.light_lost, sums.light_expected)
            if strong < LIMITS.spares_full_power * light:
                text += (
                    " As full power loses less, a new transfer function on all anemometers may be the cause."
                )
            return text
        case "undetermined":
            first, second = sorted(CAUSES, key=lambda each: -odds[each])[:2]
            return f"{power}; the days so far do not decide between {first} and {second}."
    if not sums.wind_hours:
        return f"{power}{_along_curve(sums)}; without neighbours, a faulty anemometer is not ruled out."
    wind_shortfall = -expm1(sums.wind_excess / sums.wind_hours)
    if wind_shortfall > LIMITS.hiding_wind and sums.hidden_lost > LIMITS.hidden_share * sums.lost:
        return (
            f"{power} from the neighbours' power. Its wind reading is {against(wind_shortfall)} what theirs "
            "imply, as after a yaw or pitch error, so its own curve hides some or all of the loss."
        )
    wind = f"its wind reading is {against(wind_shortfall)} what the neighbours' readings imply"
    return f"{power}{_along_curve(sums)}, while {wind}."


def _along_curve(sums: LossSums) -> str:
    if min(sums.light_expected, sums.strong_expected) < LIMITS.least_quoted_hours:
        return ""
    light, strong = sums.light_lost / sums.light_expected, sums.strong_lost / sums.strong_expected
    return f" ({against(light)} in light wind, {against(strong)} near rated power)"


# --- One run of alarm days ---


@dataclass
class OpenIncident:
    """An open incident has these dates, sums and odds after its latest day."""

    onset: date
    first_alarm: date
    sums: LossSums
    odds: dict[str, float]
    """These are `JudgedDay.traits`, over the recent days that showed the fault."""
    with_farm: bool = False
    """The incident is this turbine's part of its site's event."""
    cause: str = "undetermined"
    misreading: float = 0.0
    tally: Floats = field(default_factory=lambda: np.zeros((2, TALLY_CELLS)))
    """The loss since the first alarm is kept here by hour, direction and temperature."""

    @property
    def costs_energy(self) -> bool:
        """Say whether energy is lost. None is if the anemometer is the named or else the likeliest cause."""
        cause = max(CAUSES, key=self.odds.__getitem__) if self.cause == "undetermined" else self.cause
        return cause != "anemometer"

    def weigh(self, day: JudgedDay, tuning: Tuning) -> None:
        """Name the cause anew. A day that shows no fault, as after a repair, has no say in it."""
        say = LIMITS.days_say * min(max(day.support / LIMITS.full_support, 0.0), 1.0)
        self.odds = {name: odds + say * (day.traits[name] - odds) for name, odds in self.odds.items()}
        if say or not self.misreading:
            self.misreading = day.misreading
        self.cause = named_cause(self.odds, self.sums, "farm_wide" if self.with_farm else self.cause, tuning)

    def columns(self, rated_power_mw: float) -> dict[str, Any]:
        """Return its columns of `daily_alarms`."""
        sums, odds, lost, margin = self.sums, self.odds, 0.0, 0.0
        if self.costs_energy:
            lost, margin = max(sums.lost, 0.0), sums.margin
            family = next((each for each in FAMILIES if odds[each] > LIMITS.likely_condition), None)
            # Every day has all of its hours, so the tally alone soon shows whether they matter.
            family = family or ("hours" if sums.days >= LIMITS.days_for_hours else None)
            confined = confinement(self.tally, family) if family and self.cause != "icing" else None
            sentence = loss_sentence(self.cause, sums, odds, confined)
        else:
            sentence = sensor_sentence(self.misreading, sure=self.cause == "anemometer")
        return {
            "cause": self.cause,
            "cause_evidence": sentence,
            "onset": self.onset,
            "first_alarm": self.first_alarm,
            "incident_loss_pct": 100 * share(lost, sums.expected),
            "incident_lost_mwh": lost * rated_power_mw,
            "incident_lost_low_mwh": max(lost - margin, 0.0) * rated_power_mw,
            "incident_lost_high_mwh": (lost + margin) * rated_power_mw,
        }


# --- Raising and clearing alarms ---


def evidence_limit(false_alarm_days_pct: float) -> float:
    """Return the evidence that raises an alarm, which is odds of 10 to 1 for the default of 1%."""
    return log(LIMITS.odds_at_one_per_cent / false_alarm_days_pct)


@dataclass(frozen=True)
class SiteEvent:
    """A whole site is losing power, with this evidence, since a day that is counted from 1970."""

    evidence: float
    onset: float


@dataclass
class Alarm:
    """An alarm begins at the limit, and ends when a fault is no longer likelier than none."""

    evidence: float = 0.0
    incident: OpenIncident | None = None
    for_known_sensor: bool = False
    """The incident only stands for a sensor's error that is corrected for. A loss replaces it."""
    ledger: Ledger = field(default_factory=dict)
    """The ledger keeps the latest days, among which the next incident may turn out to begin."""
    counted_until: int = 0
    """No day up to this one can count in another incident."""

    @property
    def is_with_farm(self) -> bool:
        return bool(self.incident and self.incident.with_farm)

    def enter(self, days: Ledger) -> None:
        """Add coming days to the ledger, and drop those that are too old."""
        kept = -LIMITS.days_to_look_back
        self.ledger = {
            name: np.concatenate([self.ledger.get(name, own[:0])[kept:], own]) for name, own in days.items()
        }

    def uncounted(self, onset: float, day: date) -> Bools:
        """Mark the ledger's days from an onset to `day` that no incident has counted."""
        days, today = self.ledger["day"], (day - EPOCH).days
        return (days >= min(round(onset), today)) & (days > self.counted_until) & (days <= today)

    def count(self, day: date) -> None:
        """Add a day to the open incident. That is all there is to do on one that is too short to judge."""
        if self.incident and not self.for_known_sensor:
            self.incident.sums += LossSums.of(self.ledger, self.ledger["day"] == (day - EPOCH).days)
            self._note_counted(day)

    def judge(self, day: JudgedDay, site: SiteEvent | None, limit: float, tuning: Tuning) -> None:
        """Move on by one judged day. `site` is the event that its site has on that day, if any."""
        if self.incident and not self.incident.costs_energy and day.sensor_evidence > -np.inf:
            self.for_known_sensor = True
        last = self.incident
        joins = site is not None and (self.is_with_farm or day.farm_evidence > max(day.evidence, -limit))
        # An alarm of its own holds while either kind of fault is likely, for weather can blur the two.
        holds = last and not last.with_farm and np.logaddexp(day.evidence, day.farm_evidence) > 0
        # The farm's event must not take the dates of an older fault of this turbine's own.
        if last and site and joins and (last.first_alarm - EPOCH).days < site.onset - EVENTS.together_days:
            holds = False
        if last and not self.for_known_sensor and (holds or (joins and last.with_farm)):
            last.with_farm = joins
            self.count(day.day)
            last.weigh(day, tuning)
        elif site and joins:
            self.incident = self._opened(day, site.onset, tuning, with_farm=True)
        elif day.evidence > limit and day.support > 0:
            self.incident = self._opened(day, day.onset, tuning, with_farm=False)
        else:
            self.incident = None
        if self.incident:
            self.for_known_sensor = False
            self.evidence = site.evidence if site and joins else day.evidence
            self._note_counted(day.day)
        else:
            self._keep_sensor_alarm(day, last if self.for_known_sensor else None, limit)

    def _note_counted(self, day: date) -> None:
        if self.incident and self.incident.costs_energy:
            self.counted_until = (day - EPOCH).days

    def _opened(
        self, day: JudgedDay, onset: float, tuning: Tuning, *, with_farm: bool
    ) -> OpenIncident | None:
        since, is_cap = self.uncounted(onset, day.day), day.traits["derate"] > 0.5
        if is_cap and (shows := since & (self.ledger["level_hours"] > 0)).any():
            # Light wind hides a cap, so it is dated from the first day on which it shows.
            since &= np.logical_or.accumulate(shows)
        first, sums = EPOCH + timedelta(int(self.ledger["day"][since][0])), LossSums.of(self.ledger, since)
        incident = OpenIncident(
            onset=first, first_alarm=day.day, sums=sums, odds=day.traits, with_farm=with_farm
        )
        incident.weigh(day, tuning)
        # A change in the curve's shape that has cost next to nothing is not worth an alarm.
        now_and_then = is_cap or sum(day.traits[family] for family in FAMILIES) > 0.5
        worth_it = sums.lost > tuning.least_loss * sums.expected or (
            now_and_then and sums.lost > tuning.least_lost_hours
        )
        return incident if worth_it or with_farm or not incident.costs_energy else None

    def _keep_sensor_alarm(self, day: JudgedDay, last: OpenIncident | None, limit: float) -> None:
        self.for_known_sensor = day.sensor_evidence > (0 if last else limit)
        self.evidence = day.sensor_evidence if self.for_known_sensor else day.evidence
        if self.for_known_sensor:
            self.incident = OpenIncident(
                onset=last.onset if last else day.day,
                first_alarm=last.first_alarm if last else day.day,
                sums=LossSums(),
                odds={name: float(name == "anemometer") for name in _TRAITS},
                cause="anemometer",
                misreading=day.misreading,
            )


def site_event(
    alarms: Sequence[Alarm], days: Sequence[JudgedDay], seasonal_loss: float, limit: float, tuning: Tuning
) -> SiteEvent | None:
    """Decide once whether a whole site is losing power, from the turbines that could be judged on a day.

    The middle turbine speaks for it. No neighbour shows the weather then, so a new event must also be a cap
    that the rows bear out, or a loss that is nearly as large as `seasonal_loss`, the most that the seasons
    can do.
    """
    evidence = float(np.median([day.farm_evidence for day in days]))
    is_open = any(alarm.is_with_farm for alarm in alarms)
    if evidence <= (0 if is_open else limit):
        return None
    event = SiteEvent(evidence, float(np.median([day.onset for day in days])))
    if is_open:
        return event
    sums = sum(
        (LossSums.of(alarm.ledger, alarm.uncounted(event.onset, days[0].day)) for alarm in alarms), LossSums()
    )
    is_large = share(sums.neighbours_lost, sums.company_expected) > tuning.farm_loss_measured * seasonal_loss
    return event if is_large or (sums.cap and sums.lost > tuning.shown_farm_cap_hours * len(alarms)) else None
