"""Alarms from the filter's probabilities, and an incident's dates, cost and cause."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import expm1, log
from typing import Any, Literal, Self

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.monitoring.verdict import hypotheses
from wind_assets.monitoring.verdict.filter import FilteredDay
from wind_assets.monitoring.verdict.hypotheses import CAP, SITE_LOSS, log_odds
from wind_assets.monitoring.verdict.losses import DailySums, LossSums, share
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning
from wind_assets.monitoring.verdict.windows import WINDOW_KINDS, Confinement, LossByCell, WindowKind

EPOCH = date(1970, 1, 1)

# --- The hypotheses' probabilities, summed into the log odds of a fault and those of its causes ---

CAUSES = ("underperformance", "derate", "anemometer")
"""Causes that hypotheses tell apart. `farm_wide` is the site's decision, and `icing` the temperature's."""
_CAUSES_AND_WINDOWS: dict[str, Bools] = {
    "underperformance": hypotheses.LOSING & ~CAP,
    "derate": CAP,
    "anemometer": hypotheses.of_kind("anemometer"),
    **{str(kind): kind == hypotheses.WINDOW_KIND for kind in WINDOW_KINDS},
}


def _certainly(cause: str) -> dict[str, float]:
    return {name: float(name == cause) for name in _CAUSES_AND_WINDOWS}


@dataclass(frozen=True)
class JudgedDay:
    """The filter's result for one turbine and day. The last three fields are as in `FilteredDay`."""

    day: date
    evidence: float
    """Log odds of a fault of this turbine alone, other than an anemometer's error that is corrected for."""
    site_evidence: float
    """Log odds of a loss that it shares with its neighbours."""
    anemometer_evidence: float
    """Log odds that a corrected error is still there; minus infinity without one."""
    probabilities: dict[str, float]
    """Probability of every cause and of every kind of window, given a fault."""
    gain_probability: float
    log_likelihood_ratio: float
    onset: float
    wind_error: float

    @classmethod
    def all_of(cls, dates: Sequence[date], days: FilteredDay, errors: Floats) -> list[list[Self]]:
        """Results by day and turbine, from the `stacked` days and every turbine's `Anemometer.error`."""
        probability, corrected = days.probability, errors != 0
        uncorrected = hypotheses.uncorrected_faults(errors)
        undoes_error = np.abs(errors[:, None] + hypotheses.WIND_ERROR) < 0.5 * np.abs(errors[:, None])
        restored = hypotheses.RESTORED | (undoes_error & hypotheses.STEP)
        figures = {
            "evidence": log_odds(probability, uncorrected & ~SITE_LOSS),
            "site_evidence": log_odds(probability, SITE_LOSS),
            "anemometer_evidence": np.where(corrected, -log_odds(probability, restored), -np.inf),
            "gain_probability": probability @ hypotheses.of_kind("gain"),
            "log_likelihood_ratio": days.log_likelihood_ratio,
            "onset": days.onset,
            "wind_error": np.where(corrected, errors, days.wind_error),
        }
        lists = {name: values.tolist() for name, values in figures.items()}
        masks = np.column_stack(list(_CAUSES_AND_WINDOWS.values()))
        probabilities = hypotheses.conditional(probability, uncorrected) @ masks
        return [
            [
                cls(
                    day=day,
                    probabilities=dict(zip(_CAUSES_AND_WINDOWS, shares, strict=True)),
                    **{name: values[index][turbine] for name, values in lists.items()},
                )
                for turbine, shares in enumerate(probabilities[index].tolist())
            ]
            for index, day in enumerate(dates)
        ]


# --- An incident's cause, and the figures that point to it ---


def named_cause(probabilities: Mapping[str, float], sums: LossSums, so_far: str, tuning: Tuning) -> str:
    """The likeliest cause if its probability reaches the threshold, and else the one named `so_far`.

    `derate` also needs flat power in the incident's rows, and `icing` a loss that follows the frost.
    """
    likeliest = max(CAUSES, key=probabilities.__getitem__)
    # Ice can make full power look flat, so flat power rules out icing only in a site's loss.
    if (not sums.cap if so_far == "farm_wide" else likeliest == "underperformance") and _is_icing(sums):
        return "icing"
    if so_far == "farm_wide":
        return so_far
    sure = tuning.anemometer_probability if likeliest == "anemometer" else tuning.cause_probability
    candidates = [likeliest, so_far] if probabilities[likeliest] >= sure else [so_far]
    borne_out = {"derate": bool(sums.cap), "icing": _is_icing(sums)}
    return next((cause for cause in candidates if borne_out.get(cause, True)), "undetermined")


def _frost_and_mild_loss(sums: LossSums) -> tuple[float, float | None]:
    """Losses on days with frost and without. The second is None until there has been a thaw."""
    has_thawed = sums.mild_expected > LIMITS.thaw_share * (sums.mild_expected + sums.frost_expected)
    mild = share(sums.mild_lost, sums.mild_expected) if has_thawed else None
    return share(sums.frost_lost, sums.frost_expected), mild


def _is_icing(sums: LossSums) -> bool:
    frost, mild = _frost_and_mild_loss(sums)
    if mild is None:
        return frost >= LIMITS.min_icing_loss_without_thaw
    return frost >= LIMITS.min_icing_loss and mild < frost / 2 and sums.frost_lost > sums.mild_lost


Pattern = Literal[
    "anemometer",  # wind_deficit
    "suspected_anemometer",  # wind_deficit
    "no_loss",
    "cap",  # cap
    "farm_cap",  # cap
    "icing",  # frost_loss, and mild_loss after a thaw
    "farm_loss",  # neighbours_loss, spares_full_power
    "undetermined",  # candidates
    "loss_without_neighbours",
    "hidden_loss",  # wind_deficit
    "loss",  # wind_deficit
]
"""The choice of sentence for an incident, with the fields of `CauseFacts` that it fills besides `loss`."""


@dataclass(frozen=True)
class CauseFacts:
    """What points to an incident's cause: the column `cause_facts`. A loss is a share of expected energy."""

    pattern: Pattern
    loss: float = 0.0
    light_wind_loss: float | None = None
    """With `near_rated_loss`, known once both parts of the curve have enough energy."""
    near_rated_loss: float | None = None
    wind_deficit: float = 0.0
    """Share by which the wind reading is below what the neighbours' readings imply."""
    cap: float = 0.0
    frost_loss: float = 0.0
    mild_loss: float | None = None
    neighbours_loss: float = 0.0
    spares_full_power: bool = False
    candidates: Sequence[str] = ()
    """The two likeliest causes."""
    confinement: Confinement | None = None
    """The one result on hours, directions and temperatures, which the diagnosis repeats."""
    windows_searched: bool = False
    """Whether there were days enough to rule a window out."""
    windows_missing: Sequence[WindowKind] = ()

    def to_json(self) -> str:
        defaults = vars(CauseFacts)
        given = {name: value for name, value in vars(self).items() if value != defaults.get(name)}
        return json.dumps(given, default=vars)

    @classmethod
    def from_json(cls, text: str) -> Self:
        given = json.loads(text)
        confined = given.pop("confinement", None)
        return cls(**given, confinement=confined and Confinement(**confined))


def _loss_facts(cause: str, sums: LossSums, probabilities: Mapping[str, float]) -> CauseFacts:
    if (loss := share(sums.lost, sums.expected)) <= 0:
        return CauseFacts("no_loss")
    if cause in ("derate", "farm_wide") and sums.cap:
        return CauseFacts("cap" if cause == "derate" else "farm_cap", loss, cap=sums.cap)
    if cause == "icing":
        frost, mild = _frost_and_mild_loss(sums)
        return CauseFacts("icing", loss, frost_loss=frost, mild_loss=mild)
    if cause == "undetermined":
        return CauseFacts(
            "undetermined", loss, candidates=sorted(CAUSES, key=lambda name: -probabilities[name])[:2]
        )
    light, strong = share(sums.light_lost, sums.light_expected), share(sums.strong_lost, sums.strong_expected)
    is_known = min(sums.light_expected, sums.strong_expected) >= LIMITS.min_quoted_hours
    facts = CauseFacts("loss", loss, light, strong) if is_known else CauseFacts("loss", loss)
    if cause == "farm_wide":
        shared = share(sums.neighbours_lost, sums.neighbours_expected)
        spared = LIMITS.spares_full_power * light
        return replace(facts, pattern="farm_loss", neighbours_loss=shared, spares_full_power=strong < spared)
    if not sums.wind_hours:
        return replace(facts, pattern="loss_without_neighbours")
    deficit = -expm1(sums.wind_residual / sums.wind_hours)
    hides = (
        deficit > LIMITS.min_hiding_wind_deficit and sums.hidden_lost > LIMITS.min_hidden_share * sums.lost
    )
    return replace(facts, pattern="hidden_loss" if hides else "loss", wind_deficit=deficit)


@dataclass
class OpenIncident:
    """A run of alarm days, as it stands after the latest."""

    onset: date
    first_alarm: date
    sums: LossSums
    probabilities: dict[str, float]
    """`JudgedDay.probabilities`, smoothed over the days that showed the fault."""
    with_site: bool = False
    """Whether it is this turbine's part of its site's loss."""
    cause: str = "undetermined"
    wind_error: float = 0.0
    days_without_rows: int = 0
    by_cell: LossByCell = field(default_factory=LossByCell)
    confirmed_day: date | None = None

    @property
    def costs_energy(self) -> bool:
        """False if the anemometer is the named cause or, without one, the likeliest."""
        cause = (
            max(CAUSES, key=self.probabilities.__getitem__) if self.cause == "undetermined" else self.cause
        )
        return cause != "anemometer"

    @property
    def is_confined(self) -> bool:
        """Whether the loss likely holds only in some hours, directions or temperatures."""
        return sum(self.probabilities[kind] for kind in WINDOW_KINDS) > 0.5

    def update_cause(self, day: JudgedDay, tuning: Tuning) -> None:
        """Name the cause anew. A day that shows no fault, as after a repair, has no weight in it."""
        weight = LIMITS.cause_smoothing * min(
            max(day.log_likelihood_ratio / LIMITS.full_weight_log_ratio, 0.0), 1.0
        )
        self.probabilities = {
            name: old + weight * (day.probabilities[name] - old) for name, old in self.probabilities.items()
        }
        if weight or not self.wind_error:
            self.wind_error = day.wind_error
        self.cause = named_cause(
            self.probabilities, self.sums, "farm_wide" if self.with_site else self.cause, tuning
        )

    def cause_facts(self) -> CauseFacts:
        if not self.costs_energy:
            pattern: Pattern = "anemometer" if self.cause == "anemometer" else "suspected_anemometer"
            return CauseFacts(pattern, wind_deficit=-expm1(self.wind_error))
        facts = _loss_facts(self.cause, self.sums, self.probabilities)
        if facts.pattern in ("icing", "no_loss"):
            return facts
        return replace(
            facts,
            confinement=self.by_cell.confinement(self.probabilities, self.sums.noise_variance),
            windows_searched=self.by_cell.has_enough_days,
            windows_missing=self.by_cell.missing() or (),
        )

    def columns(self, rated_power_mw: float) -> dict[str, Any]:
        """Its columns of `daily_alarms`."""
        sums = self.sums if self.costs_energy else LossSums()
        lost = max(sums.lost, 0.0)
        low, high = sums.interval((self.first_alarm - self.onset).days, self.days_without_rows)
        return {
            "cause": self.cause,
            "cause_facts": self.cause_facts().to_json(),
            "onset": self.onset,
            "first_alarm": self.first_alarm,
            "confirmed_day": self.confirmed_day,
            "incident_loss_pct": 100 * share(lost, self.sums.expected),
            "incident_lost_mwh": lost * rated_power_mw,
            "incident_lost_low_mwh": low * rated_power_mw,
            "incident_lost_high_mwh": high * rated_power_mw,
        }


# --- Raising and clearing alarms ---


def evidence_limit(false_alarm_days_pct: float) -> float:
    """Log odds that raise an alarm: ln 10 for the default of 1%."""
    return log(LIMITS.odds_at_one_per_cent / false_alarm_days_pct)


@dataclass(frozen=True)
class SiteLoss:
    """A loss on a whole site, with its log odds and its first day."""

    evidence: float
    onset: float


@dataclass
class Alarm:
    """A turbine's alarm. It begins when the evidence passes the limit, and ends at 0: even odds."""

    evidence: float = 0.0
    incident: OpenIncident | None = None
    is_for_corrected_error: bool = False
    """Whether the incident only stands for an anemometer's corrected error. A loss replaces it."""
    recent: DailySums = field(default_factory=dict)
    """The latest days, among which the next incident may turn out to begin."""
    counted_until: int = 0
    """Last day that has counted in an incident, and so cannot count in another."""

    @property
    def is_with_site(self) -> bool:
        return bool(self.incident and self.incident.with_site)

    def add_days(self, days: DailySums) -> None:
        """Add the days that are about to be judged, and drop those that are too old."""
        kept = -LIMITS.max_days_before_alarm
        self.recent = {
            name: np.concatenate([self.recent.get(name, new[:0])[kept:], new]) for name, new in days.items()
        }

    def uncounted(self, onset: float, day: date) -> Bools:
        """Mask of the recent days from an onset to `day` that no incident has counted."""
        days, today = self.recent["day"], (day - EPOCH).days
        return (days >= min(round(onset), today)) & (days > self.counted_until) & (days <= today)

    def count(self, day: date) -> None:
        """Add a day to the open incident. That is all there is to do on one that is too short to judge."""
        if self.incident and not self.is_for_corrected_error:
            days, today = self.recent["day"], (day - EPOCH).days
            self.incident.sums += LossSums.of(self.recent, days == today)
            self.incident.days_without_rows += today - int(days[days < today][-1]) - 1
            self._note_counted(day)

    def judge(self, day: JudgedDay, site_loss: SiteLoss | None, limit: float, tuning: Tuning) -> None:
        """Open, continue or close the incident on one judged day. `site_loss` is its site's, if any."""
        if self.incident and not self.incident.costs_energy and day.anemometer_evidence > -np.inf:
            self.is_for_corrected_error = True
        last = self.incident
        joins = site_loss is not None and (self.is_with_site or day.site_evidence > max(day.evidence, -limit))
        # A single turbine's alarm holds while either kind of fault is likely, for weather can blur the two.
        is_capped = self._is_capped(day.day, tuning)
        holds = (
            last and not last.with_site and (is_capped or np.logaddexp(day.evidence, day.site_evidence) > 0)
        )
        # The site's loss must not take the dates of an older fault of this turbine.
        if (
            last
            and site_loss
            and joins
            and (last.onset - EPOCH).days < site_loss.onset - EVENTS.together_days
        ):
            holds = False
        if last and not self.is_for_corrected_error and (holds or (joins and last.with_site)):
            last.with_site = joins
            self.count(day.day)
            last.update_cause(day, tuning)
        elif site_loss and joins:
            self.incident = self._opened(day, site_loss.onset, tuning, with_site=True)
        elif day.evidence > limit and day.log_likelihood_ratio > 0:
            self.incident = self._opened(day, day.onset, tuning, with_site=False)
        elif is_capped:
            capped = replace(day, probabilities=_certainly("derate"))
            self.incident = self._opened(capped, (day.day - EPOCH).days, tuning, with_site=False)
        else:
            self.incident = None
        if self.incident:
            self.is_for_corrected_error = False
            self.evidence = site_loss.evidence if site_loss and joins else day.evidence
            self._note_counted(day.day)
        else:
            self._judge_corrected_error(day, last if self.is_for_corrected_error else None, limit)

    def _is_capped(self, day: date, tuning: Tuning) -> bool:
        """Whether the account books a costly cap on the day. That is an alarm, whatever the filter says."""
        return bool(
            self.recent["capped"] @ (self.recent["day"] == (day - EPOCH).days) > tuning.flat_cap_hours
        )

    def _note_counted(self, day: date) -> None:
        if self.incident and self.incident.costs_energy:
            self.counted_until = (day - EPOCH).days

    def _opened(
        self, day: JudgedDay, onset: float, tuning: Tuning, *, with_site: bool
    ) -> OpenIncident | None:
        since, is_cap = self.uncounted(onset, day.day), day.probabilities["derate"] > 0.5
        if is_cap and (shows := since & (self.recent["flat_hours"] > 0)).any():
            # Light wind hides a cap, so it is dated from the first day on which it shows.
            since &= np.logical_or.accumulate(shows)
        first, sums = EPOCH + timedelta(int(self.recent["day"][since][0])), LossSums.of(self.recent, since)
        incident = OpenIncident(first, day.day, sums, day.probabilities, with_site)
        incident.update_cause(day, tuning)
        # A change in the curve's shape that has cost next to nothing is not worth an alarm.
        step = sums.lost - max(sums.drifted, 0.0)
        is_costly = step > tuning.min_loss * sums.expected or self._is_capped(day.day, tuning)
        is_costly |= (is_cap or incident.is_confined) and step > tuning.min_lost_hours
        return incident if is_costly or with_site or not incident.costs_energy else None

    def _judge_corrected_error(self, day: JudgedDay, last: OpenIncident | None, limit: float) -> None:
        self.is_for_corrected_error = day.anemometer_evidence > (0 if last else limit)
        self.evidence = day.anemometer_evidence if self.is_for_corrected_error else day.evidence
        if self.is_for_corrected_error:
            self.incident = OpenIncident(
                onset=last.onset if last else day.day,
                first_alarm=last.first_alarm if last else day.day,
                sums=LossSums(),
                probabilities=_certainly("anemometer"),
                cause="anemometer",
                wind_error=day.wind_error,
                confirmed_day=last.confirmed_day if last else None,
            )


def shared_site_loss(
    alarms: Sequence[Alarm], days: Sequence[JudgedDay], seasonal_loss: float, limit: float, tuning: Tuning
) -> SiteLoss | None:
    """The whole site's loss on a day, if any, by the median of the turbines that could be judged.

    No neighbour shows the weather then. So a new one must also be a cap that the rows bear out, or a loss
    nearly as large as `seasonal_loss`, the most that the seasons can do.
    """
    evidence = float(np.median([day.site_evidence for day in days]))
    is_open = any(alarm.is_with_site for alarm in alarms)
    if evidence <= (0 if is_open else limit):
        return None
    loss = SiteLoss(evidence, float(np.median([day.onset for day in days])))
    if is_open:
        return loss
    parts = (LossSums.of(alarm.recent, alarm.uncounted(loss.onset, days[0].day)) for alarm in alarms)
    sums = sum(parts, LossSums())
    is_large = share(sums.neighbours_lost, sums.neighbours_expected) > tuning.min_site_loss * seasonal_loss
    return loss if is_large or (sums.cap and sums.lost > tuning.flat_site_cap_hours * len(alarms)) else None
