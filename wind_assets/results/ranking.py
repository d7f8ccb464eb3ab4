"""The ranking: every turbine's opportunities, by the AEP that ending the loss would bring.

Nothing is counted twice. Stops, caps and running losses are different lines of the energy account. Of the
running losses, an open incident includes all that was lost since the reference period. So a decline, or a
difference from the fleet that began after that period, is named with the incident and adds nothing to it.
The records' fields are the keys of `rank --json`.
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
from wind_assets.diagnosis.survey import Difference, TurbineSurvey
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.farm.settings import Farm, Price
from wind_assets.months import month_of
from wind_assets.pipeline.derived import published_survey
from wind_assets.records.events import Incident
from wind_assets.results.reading import grouped
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording import ranking as words
from wind_assets.wording import terms as wording
from wind_assets.wording.diagnosis import difference_clause, difference_message, slope_text, trend_message
from wind_assets.wording.events import label

OpportunityKind = Literal["incident", "off_fleet", "decline", "caps", "stops", "standing"]
Confidence = Literal["high", "medium", "low"]


@dataclass(frozen=True, kw_only=True)
class Priced:
    """Recoverable AEP with its 90% interval. Money is None without a price."""

    turbine: str
    mwh_per_year: float
    low_mwh_per_year: float
    high_mwh_per_year: float
    money_per_year: float | None
    low_money_per_year: float | None
    high_money_per_year: float | None
    currency: str | None


@dataclass(frozen=True, kw_only=True)
class Opportunity(Priced):
    kind: OpportunityKind
    label: str
    since: date
    confidence: Confidence
    detail: str
    incident_id: str | None


@dataclass(frozen=True, kw_only=True)
class RankedTurbine(Priced):
    """A turbine's total of opportunities, and its curve against the fleet's."""

    annual_mwh: float | None
    """AEP. Like the next two figures, it rests on the turbine's anemometer."""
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
        return f"{slope_text(self.trend.energy)}{causes.get(self.trend.culprit or '', '')}"


@dataclass(frozen=True)
class Ranking:
    """A farm's opportunities (`matters`) and turbines, the most valuable first."""

    farm: str
    price: Price | None
    matters: list[Opportunity]
    turbines: list[RankedTurbine]
    notes: list[str]


# --- A turbine's opportunities ---


@dataclass(frozen=True)
class _Year:
    """A turbine's last 365 days, from `sql/rank/years.sql`."""

    turbine: str
    first_day: date
    last_day: date
    data_days: float
    running_mwh: float
    potential_mwh: float
    capped_mwh: list[float]


@dataclass(frozen=True)
class _Draft:
    """An opportunity before it is priced."""

    kind: OpportunityKind
    label: str
    since: date
    worth: Worth
    confidence: Confidence
    detail: str
    incident_id: str | None = None

    def including(self, sentences: Sequence[str]) -> "_Draft":
        return replace(self, detail=words.including(self.detail, sentences))


def _incident(incident: Incident, year: _Year) -> _Draft:
    lost = incident.lost_energy_mwh or 0.0
    ends = (lost, incident.lost_energy_low_mwh or 0.0, incident.lost_energy_high_mwh or lost)
    # Ice melts by itself, so it is valued at what it has cost. Any other loss would go on.
    is_ice = incident.cause == "icing"
    scale = 1.0 if is_ice else year.running_mwh * (incident.loss_pct or 0) / 100 / lost
    worth = Worth(*(max(scale * mwh, 0.0) for mwh in ends))
    is_sure = (incident.alarm_days or 0) >= FLEET.sure_alarm_days and worth.low_mwh > 0
    return _Draft(
        kind="incident",
        label=label(incident),
        since=incident.onset,
        worth=worth,
        confidence="low" if is_ice else "high" if is_sure else "medium",
        detail=words.incident_detail(incident),
        incident_id=incident.incident_id,
    )


def _caps(year: _Year) -> list[_Draft]:
    lost = year.capped_mwh
    if len(lost) < FLEET.least_recurrences:
        return []
    worth = recurring_worth(lost, year.data_days)
    return [_Draft("caps", words.CAPS, year.first_day, worth, _by_count(len(lost)), words.caps_detail(lost))]


def _stops(row: TableRow, year: _Year) -> _Draft:
    lost, category = row["lost_mwh"], row["kind_of_stop"]
    title, worth = words.stops_label(row["message"], category), recurring_worth(lost, year.data_days)
    confidence = "low" if category == "unknown" else _by_count(len(lost))
    return _Draft("stops", title, row["since"], worth, confidence, words.stops_detail(lost))


def _by_count(count: int) -> Confidence:
    return "high" if count >= FLEET.many_recurrences else "medium"


def _standing(row: TableRow, year: _Year, others: Sequence[_Draft]) -> _Draft:
    """A restart, which brings the turbine's AEP less what its other opportunities would cost."""
    mwh = max(year.potential_mwh - sum(other.worth.mwh for other in others), 0)
    detail = words.standstill_detail(sum(row["lost_mwh"]), row["message"])
    worth = Worth.around(mwh, FLEET.yearly_wind_error * mwh)
    return _Draft("standing", words.STANDSTILL, row["since"], worth, "high", detail)


def _off_fleet(found: Sequence[Difference], worth: Worth, confidence: Confidence) -> _Draft:
    title = words.off_fleet_label(difference.signal for difference in found)
    since, detail = min(each.start_day for each in found), " ".join(map(difference_message, found))
    return _Draft("off_fleet", title, since, worth, confidence, detail)


def _differences(
    found: Sequence[Difference], booked: Sequence[_Draft], own: TurbineSurvey, year: _Year, shares: Floats
) -> list[_Draft]:
    """Opportunities from differences to the fleet, less what is `booked` as caps or stops."""
    drafts, cut_off = [], 0.0
    settings = [each for each in found if each.signal in ("pitch", "rotor_speed", "vane")]
    for each in found:
        if each not in settings and own.fleet_curve:
            share = range_share(each, own.fleet_curve, shares)
            # A low top may be booked as caps, and a late start as stops without a cause.
            title = words.CAPS if each.signal == "top_power" else words.UNEXPLAINED_STOPS
            mwh, known = (
                year.running_mwh * share,
                sum(draft.worth.mwh for draft in booked if draft.label == title),
            )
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
    return _Draft(
        "decline", wording.FINDINGS["decline"], trend.since, worth, confidence, trend_message(trend)
    )


def _running_losses(
    incident: Incident | None,
    booked: Sequence[_Draft],
    own: TurbineSurvey | None,
    year: _Year,
    reference_end: date,
    shares: Floats,
) -> list[_Draft]:
    """Opportunities from a turbine's incident, its differences to the fleet and its decline."""
    if own is None:
        return [_incident(incident, year)] if incident else []
    lasting, trend = [each for each in own.differences if not each.end_day], own.history.lasting
    newer = [each for each in lasting if each.start_day > reference_end and not each.from_the_first]
    decline = [f"A decline. {trend_message(trend)}"] if trend else []
    if incident:
        # A top that the incident has lowered shows in the first windy month, however late that comes.
        held = [each for each in lasting if each in newer or each.start_day >= month_of(incident.onset)]
        draft = _incident(incident, year).including(
            [*(f"{difference_clause(each)}." for each in held), *decline]
        )
        return [
            draft,
            *_differences([each for each in lasting if each not in held], booked, own, year, shares),
        ]
    if not trend:
        return _differences(lasting, booked, own, year, shares)
    # A setting that has changed since the reference is a part of the decline.
    older = _differences([each for each in lasting if each not in newer], booked, own, year, shares)
    return [*older, _decline(trend, year).including([difference_message(each) for each in newer])]


def _recurring(year: _Year, stops: Sequence[TableRow], incident: Incident | None) -> list[_Draft]:
    """Recurring caps and stops. An open derating incident includes the earlier caps."""
    drafts = [] if incident and incident.cause == "derate" else _caps(year)
    drafts += [
        _stops(row, year)
        for row in stops
        if len(row["lost_mwh"]) >= FLEET.least_recurrences and not row["is_standing"]
    ]
    return [draft for draft in drafts if draft.worth.mwh >= FLEET.least_worth_share * year.running_mwh]


# --- The whole ranking ---


def read_ranking(connection: Connection, farm: Farm, incidents: Sequence[Incident]) -> Ranking:
    survey = published_survey(connection)
    years = [_Year(**row) for row in records(connection, "rank/years")]
    rows = records(connection, "rank/stops", standing_wind_hours=FLEET.standing_wind_hours)
    stops = grouped(rows, itemgetter("turbine"))
    losing = {
        incident.turbine: incident
        for incident in incidents
        if incident.needs_attention
        and (incident.lost_energy_mwh or 0) > 0
        and not (incident.repair and incident.repair.outcome == "recovered")
    }
    shares = np.array(survey.wind_hours) / max(sum(survey.wind_hours), 1)
    opportunities, turbines = [], []
    for year in sorted(years, key=lambda year: wording.natural_order(year.turbine)):
        name, own = year.turbine, survey.turbines.get(year.turbine)
        references = farm.references(name)
        reference = next((span for span in references[::-1] if span.start <= year.last_day), references[0])
        drafts = _recurring(year, stops[name], losing.get(name))
        drafts += _running_losses(losing.get(name), drafts, own, year, reference.end, shares)
        drafts += [_standing(row, year, drafts) for row in stops[name] if row["is_standing"]]
        opportunities += [_opportunity(name, draft, farm.price) for draft in drafts]
        total = _priced(name, Worth.total([draft.worth for draft in drafts]), farm.price)
        turbines.append(_ranked_turbine(total, own, shares))
    by_worth = attrgetter("mwh_per_year")
    days = max(((year.last_day - year.first_day).days + 1 for year in years), default=0)
    return Ranking(
        farm=farm.name,
        price=farm.price,
        matters=sorted(opportunities, key=by_worth, reverse=True),
        turbines=sorted(turbines, key=by_worth, reverse=True),
        notes=words.notes(days, len(years), has_trend=any(turbine.trend for turbine in turbines)),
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


def _opportunity(turbine: str, draft: _Draft, price: Price | None) -> Opportunity:
    fields = {name: value for name, value in vars(draft).items() if name != "worth"}
    return Opportunity(**vars(_priced(turbine, draft.worth, price)), **fields)


def _ranked_turbine(total: Priced, own: TurbineSurvey | None, shares: Floats) -> RankedTurbine:
    curve, fleet = (own.curve, own.fleet_curve) if own else (None, None)
    mwh, fleet_mwh = (mean.annual_mwh(WINDS_MS, shares) if mean else None for mean in (curve, fleet))
    return RankedTurbine(
        **vars(total),
        annual_mwh=mwh,
        fleet_annual_mwh=fleet_mwh,
        against_fleet_pct=100 * (mwh / fleet_mwh - 1) if mwh and fleet_mwh else None,
        curve=curve,
        fleet_curve=fleet,
        trend=own.history.trend if own else None,
    )
