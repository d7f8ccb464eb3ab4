"""The ranking lists each turbine's matters by what mending them is worth in a year, as typed records.

Nothing is counted twice. Stops, caps and running losses are different rows of the energy account. Of the
running losses, an open incident holds all that was lost since the reference period. So a decline, or a
difference from the fleet that began after that period, is named with the incident and adds nothing to it.
The fields of these records are the keys of `rank --json`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter, itemgetter
from typing import Literal

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.diagnosis.annual_value import Worth, range_share, recurring_worth, setting_worth
from wind_assets.diagnosis.decline import Trend
from wind_assets.diagnosis.fleet_months import WINDS_MS, MeanCurve
from wind_assets.diagnosis.off_fleet import Difference
from wind_assets.diagnosis.tuning import FLEET, REPAIRS
from wind_assets.farm.settings import Farm, Price
from wind_assets.months import month_of
from wind_assets.pipeline.annotations.analyses import Remembered
from wind_assets.pipeline.annotations.survey import TurbineSurvey, fleet_survey
from wind_assets.results.events import Incident
from wind_assets.results.records import grouped, natural_order
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording import terms as wording

# --- The records ---

MatterKind = Literal["incident", "off_fleet", "decline", "caps", "stops", "standing"]
Confidence = Literal["high", "medium", "low"]

RANKING_NOTE = (
    "A matter is worth what it would cost in a year if it were left as it is. Intervals hold 90%. Planned "
    "maintenance, the grid, the weather and curtailment are not listed."
)
ANNUAL_ENERGY_NOTE = (
    "Annual energy is each turbine's own curve of the last 12 months, in the same winds and without stops. "
    "It rests on the turbine's anemometer, where a reading 1% off moves it by 2 to 3%."
)


@dataclass(frozen=True, kw_only=True)
class Priced:
    """This is what mending is worth in a year, with its 90% interval. Money is None without a price."""

    turbine: str
    mwh_per_year: float
    low_mwh_per_year: float
    high_mwh_per_year: float
    money_per_year: float | None
    low_money_per_year: float | None
    high_money_per_year: float | None
    currency: str | None

    @property
    def worth(self) -> Worth:
        return Worth(self.mwh_per_year, self.low_mwh_per_year, self.high_mwh_per_year)

    @property
    def interval(self) -> str:
        """Write the interval's ends in MWh."""
        return f"{wording.energy(self.low_mwh_per_year)} to {wording.energy(self.high_mwh_per_year)}"

    @property
    def money(self) -> str:
        """Write the worth in money, or nothing without a price."""
        return wording.money(self.money_per_year, self.currency) if self.currency else ""


@dataclass(frozen=True, kw_only=True)
class Matter(Priced):
    """This is one thing to mend on one turbine."""

    kind: MatterKind
    label: str
    since: date
    confidence: Confidence
    detail: str
    incident_id: str | None


@dataclass(frozen=True, kw_only=True)
class RankedTurbine(Priced):
    """This is one turbine, with the sum of its matters and its curve against the fleet's."""

    annual_mwh: float | None
    """This figure and the next two rest on the turbine's anemometer."""
    fleet_annual_mwh: float | None
    against_fleet_pct: float | None
    curve: MeanCurve | None
    fleet_curve: MeanCurve | None
    trend: Trend | None

    @property
    def trend_text(self) -> str:
        """Write the change of its energy in a year, with its interval and any cause."""
        if not (self.trend and self.trend.energy):
            return wording.MISSING
        causes = {
            "rotor": "; the rotor",
            "anemometer": "; its anemometer drifts",
            "unclear": "; cause unclear",
        }
        return f"{self.trend.energy}{causes.get(self.trend.culprit or '', '')}"


@dataclass(frozen=True)
class Ranking:
    """These are a farm's matters and its turbines, each with the most worth first."""

    farm: str
    price: Price | None
    matters: list[Matter]
    turbines: list[RankedTurbine]
    notes: list[str]


# --- One turbine's matters ---

_CAPS, _UNEXPLAINED_STOPS = "Recurring caps", "Stops without a logged cause"


@dataclass(frozen=True)
class _Year:
    """This is a turbine's last 365 days. `sql/rank/years.sql` gives it."""

    turbine: str
    first_day: date
    last_day: date
    data_days: float
    running_mwh: float
    potential_mwh: float
    capped_mwh: list[float]


@dataclass(frozen=True)
class _Draft:
    """This is a matter before it is priced."""

    kind: MatterKind
    label: str
    since: date
    worth: Worth
    confidence: Confidence
    detail: str
    incident_id: str | None = None

    def including(self, sentences: Sequence[str]) -> "_Draft":
        """Return the matter with sentences added on other things whose cost it already includes."""
        return (
            replace(self, detail=f"{self.detail} This includes: {' '.join(sentences)}") if sentences else self
        )


def _incident(incident: Incident, year: _Year) -> _Draft:
    lost = incident.lost_energy_mwh or 0.0
    ends = (lost, incident.lost_energy_low_mwh or 0.0, incident.lost_energy_high_mwh or lost)
    # Ice melts by itself, so it is worth what it has cost. Any other loss would go on.
    is_ice = incident.cause == "icing"
    scale = 1.0 if is_ice else year.running_mwh * (incident.loss_pct or 0) / 100 / lost
    worth = Worth(*(max(scale * mwh, 0.0) for mwh in ends))
    is_sure = (incident.alarm_days or 0) >= FLEET.sure_alarm_days and worth.low_mwh > 0
    return _Draft(
        kind="incident",
        label=incident.label,
        since=incident.onset,
        worth=worth,
        confidence="low" if is_ice else "high" if is_sure else "medium",
        detail=" ".join(filter(None, [incident.loss_sentence, incident.what_moved, incident.advice])),
        incident_id=incident.incident_id,
    )


def _caps(year: _Year) -> list[_Draft]:
    days, lost = len(year.capped_mwh), sum(year.capped_mwh)
    if days < FLEET.least_recurrences:
        return []
    detail = (
        f"It was held at a cap that nobody is known to have ordered on {days} days, which cost "
        f"{wording.energy(lost)} MWh. Check the power setpoint and the temperature limits."
    )
    worth = recurring_worth(year.capped_mwh, year.data_days)
    return [_Draft("caps", _CAPS, year.first_day, worth, _by_count(days), detail)]


def _stops(row: TableRow, year: _Year) -> _Draft:
    lost, category = row["lost_mwh"], row["kind_of_stop"]
    known = f'"{row["message"]}"' if row["message"] else wording.CATEGORIES[category].lower()
    label = _UNEXPLAINED_STOPS if category == "unknown" else f"Stops: {known}"
    detail = (
        f"{len(lost)} stops cost {wording.energy(sum(lost))} MWh, and the costliest "
        f"{wording.energy(lost[-1])}. That one counts only as much as the next."
    )
    confidence = "low" if category == "unknown" else _by_count(len(lost))
    return _Draft("stops", label, row["since"], recurring_worth(lost, year.data_days), confidence, detail)


def _by_count(count: int) -> Confidence:
    return "high" if count >= FLEET.many_recurrences else "medium"


def _standing(row: TableRow, year: _Year, others: Sequence[_Draft]) -> _Draft:
    """Value a restart: it gives back a year's energy, less what the turbine's other matters would cost."""
    mwh = max(year.potential_mwh - sum(each.worth.mwh for each in others), 0)
    said = f' The log says: "{row["message"]}".' if row["message"] else ""
    detail = f"It still stands, and has lost {wording.energy(sum(row['lost_mwh']))} MWh so far.{said}"
    worth = Worth.around(mwh, FLEET.yearly_wind_error * mwh)
    return _Draft("standing", "Standing still", row["since"], worth, "high", detail)


def _off_fleet(found: Sequence[Difference], worth: Worth, confidence: Confidence) -> _Draft:
    label = f"{wording.FINDINGS['off_fleet']}: {', '.join(each.signal.replace('_', ' ') for each in found)}"
    since, detail = min(each.start_day for each in found), " ".join(each.message for each in found)
    return _Draft("off_fleet", label, since, worth, confidence, detail)


def _differences(
    found: Sequence[Difference], booked: Sequence[_Draft], own: TurbineSurvey, year: _Year, shares: Floats
) -> list[_Draft]:
    """Return the matters of some differences from the fleet, less what is `booked` as caps or stops."""
    drafts, cut_off = [], 0.0
    settings = [each for each in found if each.signal in ("pitch", "rotor_speed", "vane")]
    for each in found:
        if each not in settings and own.fleet_curve:
            share = range_share(each, own.fleet_curve, shares)
            # A low top may be booked as caps, and a late start as stops without a cause.
            label = _CAPS if each.signal == "top_power" else _UNEXPLAINED_STOPS
            mwh, known = year.running_mwh * share, sum(one.worth.mwh for one in booked if one.label == label)
            drafts.append(_off_fleet([each], Worth.around(mwh - known, FLEET.range_error * mwh), "medium"))
            cut_off += 100 * share
    if not settings:
        return drafts
    # The curve's gap also holds what is cut off, and any decline, which are valued by themselves.
    gap = None if own.curve_gap_pct is None or own.history.lasting else own.curve_gap_pct + cut_off
    worth = setting_worth(settings, gap, year.running_mwh)
    return [_off_fleet(settings, worth, "medium" if worth.low_mwh > 0 else "low"), *drafts]


def _decline(trend: Trend, year: _Year) -> _Draft:
    slope, scale = trend.energy, year.running_mwh * trend.months / 12 / 100
    assert slope
    worth = Worth.around(-slope.pct_per_year * scale, slope.error * scale)
    confidence: Confidence = "medium" if trend.culprit == "rotor" else "low"
    return _Draft("decline", wording.FINDINGS["decline"], trend.since, worth, confidence, trend.message)


def _running_losses(
    incident: Incident | None,
    booked: Sequence[_Draft],
    own: TurbineSurvey | None,
    year: _Year,
    reference_end: date,
    shares: Floats,
) -> list[_Draft]:
    """Return a turbine's incident, differences and decline. Its reference ended on `reference_end`."""
    if own is None:
        return [_incident(incident, year)] if incident else []
    lasting, trend = [each for each in own.differences if not each.end_day], own.history.lasting
    newer = [each for each in lasting if each.start_day > reference_end and not each.from_the_first]
    decline = [f"A decline. {trend.message}"] if trend else []
    if incident:
        # A top that the incident has lowered shows in the first windy month, however late that comes.
        held = [each for each in lasting if each in newer or each.start_day >= month_of(incident.onset)]
        draft = _incident(incident, year).including([*(f"{each.what}." for each in held), *decline])
        return [
            draft,
            *_differences([each for each in lasting if each not in held], booked, own, year, shares),
        ]
    if not trend:
        return _differences(lasting, booked, own, year, shares)
    # A setting that has changed since the reference is a part of the decline.
    older = _differences([each for each in lasting if each not in newer], booked, own, year, shares)
    return [*older, _decline(trend, year).including([each.message for each in newer])]


def _recurring(year: _Year, stops: Sequence[TableRow], incident: Incident | None) -> list[_Draft]:
    """Return a turbine's recurring caps and stops. An open incident that is a cap holds its earlier ones."""
    drafts = [] if incident and incident.cause == "derate" else _caps(year)
    drafts += [
        _stops(row, year)
        for row in stops
        if len(row["lost_mwh"]) >= FLEET.least_recurrences and not row["is_standing"]
    ]
    return [each for each in drafts if each.worth.mwh >= FLEET.least_worth_share * year.running_mwh]


# --- The whole ranking ---


def read_ranking(connection: Connection, farm: Farm, incidents: Sequence[Incident]) -> Ranking:
    """Return the ranking of a farm's published tables, whose incidents are given."""
    survey = fleet_survey(Remembered(connection, farm))
    years = [_Year(**row) for row in records(connection, "rank/years")]
    rows = records(connection, "rank/stops", standing_wind_hours=FLEET.standing_wind_hours)
    stops = grouped(rows, itemgetter("turbine"))
    losing = {
        each.turbine: each
        for each in incidents
        if each.needs_attention
        and (each.lost_energy_mwh or 0) > 0
        and not (each.repair and each.repair.outcome == "recovered")
    }
    shares = np.array(survey.wind_hours) / max(sum(survey.wind_hours), 1)
    matters, turbines = [], []
    for year in sorted(years, key=lambda each: natural_order(each.turbine)):
        name, own = year.turbine, survey.turbines.get(year.turbine)
        references = farm.references(name)
        reference = next((each for each in references[::-1] if each.start <= year.last_day), references[0])
        drafts = _recurring(year, stops[name], losing.get(name))
        drafts += _running_losses(losing.get(name), drafts, own, year, reference.end, shares)
        drafts += [_standing(row, year, drafts) for row in stops[name] if row["is_standing"]]
        matters += [_matter(name, draft, farm.price) for draft in drafts]
        total = _priced(name, Worth.total([draft.worth for draft in drafts]), farm.price)
        turbines.append(_ranked_turbine(total, own, shares))
    by_worth = attrgetter("mwh_per_year")
    return Ranking(
        farm=farm.name,
        price=farm.price,
        matters=sorted(matters, key=by_worth, reverse=True),
        turbines=sorted(turbines, key=by_worth, reverse=True),
        notes=_notes(years, turbines),
    )


def _priced(turbine: str, worth: Worth, price: Price | None) -> Priced:
    return Priced(
        turbine=turbine,
        mwh_per_year=worth.mwh,
        low_mwh_per_year=worth.low_mwh,
        high_mwh_per_year=worth.high_mwh,
        money_per_year=worth.mwh * price.per_mwh if price else None,
        low_money_per_year=worth.low_mwh * price.per_mwh if price else None,
        high_money_per_year=worth.high_mwh * price.per_mwh if price else None,
        currency=price.currency if price else None,
    )


def _matter(turbine: str, draft: _Draft, price: Price | None) -> Matter:
    said = {name: value for name, value in vars(draft).items() if name != "worth"}
    return Matter(**vars(_priced(turbine, draft.worth, price)), **said)


def _ranked_turbine(total: Priced, own: TurbineSurvey | None, shares: Floats) -> RankedTurbine:
    curve, fleet = (own.curve, own.fleet_curve) if own else (None, None)
    mwh, fleet_mwh = (each.annual_mwh(WINDS_MS, shares) if each else None for each in (curve, fleet))
    return RankedTurbine(
        **vars(total),
        annual_mwh=mwh,
        fleet_annual_mwh=fleet_mwh,
        against_fleet_pct=100 * (mwh / fleet_mwh - 1) if mwh and fleet_mwh else None,
        curve=curve,
        fleet_curve=fleet,
        trend=own.history.trend if own else None,
    )


def _notes(years: Sequence[_Year], turbines: Sequence[RankedTurbine]) -> list[str]:
    notes = [RANKING_NOTE]
    days = max(((year.last_day - year.first_day).days + 1 for year in years), default=0)
    if days < REPAIRS.all_seasons_days:
        notes.append(f"A year is scaled up from the wind of {days} days, which the intervals leave out.")
    if len(years) < FLEET.least_turbines:
        notes.append(
            f"Settings are compared with the fleet's only among {FLEET.least_turbines} turbines or more."
        )
    if not any(turbine.trend for turbine in turbines):
        notes.append(f"A change over the years takes {FLEET.least_trend_months} whole months of data.")
    return notes
