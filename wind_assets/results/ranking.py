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
from wind_assets.diagnosis.annual_value import AnnualValue, range_share, recurring_value, setting_value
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
from wind_assets.wording.diagnosis import difference_message, trend_message
from wind_assets.wording.events import label
from wind_assets.wording.terms import FINDINGS, natural_order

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
    aep: AnnualValue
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
    aep = AnnualValue(*(max(scale * mwh, 0.0) for mwh in ends))
    is_sure = (incident.alarm_days or 0) >= FLEET.sure_alarm_days and aep.low_mwh > 0
    return _Draft(
        kind="incident",
        label=label(incident),
        since=incident.onset,
        aep=aep,
        confidence="low" if is_ice else "high" if is_sure else "medium",
        detail=words.incident_detail(incident),
        incident_id=incident.incident_id,
    )


def _caps(year: _Year) -> list[_Draft]:
    lost = year.capped_mwh
    if len(lost) < FLEET.min_recurrences:
        return []
    aep = recurring_value(lost, year.data_days)
    return [_Draft("caps", words.CAPS, year.first_day, aep, _by_count(len(lost)), words.caps_detail(lost))]


def _stops(row: TableRow, year: _Year) -> _Draft:
    lost, category = row["lost_mwh"], row["kind_of_stop"]
    title, aep = words.stops_label(row["message"], category), recurring_value(lost, year.data_days)
    confidence = "low" if category == "unknown" else _by_count(len(lost))
    return _Draft("stops", title, row["since"], aep, confidence, words.stops_detail(lost))


def _by_count(count: int) -> Confidence:
    return "high" if count >= FLEET.many_recurrences else "medium"


def _standstill(row: TableRow, year: _Year, others: Sequence[_Draft]) -> _Draft:
    """A restart, which brings the turbine's AEP less what its other opportunities would cost."""
    mwh = max(year.potential_mwh - sum(other.aep.mwh for other in others), 0)
    detail = words.standstill_detail(sum(row["lost_mwh"]), row["message"])
    aep = AnnualValue.around(mwh, FLEET.yearly_wind_error * mwh)
    return _Draft("standing", words.STANDSTILL, row["since"], aep, "high", detail)


def _off_fleet(differences: Sequence[Difference], aep: AnnualValue, confidence: Confidence) -> _Draft:
    title = words.off_fleet_label(difference.signal for difference in differences)
    since = min(difference.start_day for difference in differences)
    return _Draft("off_fleet", title, since, aep, confidence, " ".join(map(difference_message, differences)))


def _differences(
    found: Sequence[Difference], booked: Sequence[_Draft], survey: TurbineSurvey, year: _Year, shares: Floats
) -> list[_Draft]:
    """Opportunities from differences to the fleet, less what is `booked` as caps or stops."""
    drafts, settings, cut_off_pct = [], [], 0.0
    for difference in found:
        if difference.signal in ("pitch", "rotor_speed", "vane"):
            settings.append(difference)
        elif survey.fleet_curve:
            share = range_share(difference, survey.fleet_curve, shares)
            # A low maximum power may be booked as caps, and a late cut-in as stops without a cause.
            title = words.CAPS if difference.signal == "top_power" else words.UNEXPLAINED_STOPS
            mwh = year.running_mwh * share
            known = sum(draft.aep.mwh for draft in booked if draft.label == title)
            aep = AnnualValue.around(mwh - known, FLEET.range_error * mwh)
            drafts.append(_off_fleet([difference], aep, "medium"))
            cut_off_pct += 100 * share
    if not settings:
        return drafts
    # The curve's gap also includes what is cut off, and any decline, which are valued separately.
    gap = (
        None if survey.curve_gap_pct is None or survey.history.lasting else survey.curve_gap_pct + cut_off_pct
    )
    aep = setting_value(settings, gap, year.running_mwh)
    return [_off_fleet(settings, aep, "medium" if aep.low_mwh > 0 else "low"), *drafts]


def _decline(trend: Trend, year: _Year) -> _Draft:
    slope, scale = trend.energy, year.running_mwh * trend.months / 12 / 100
    assert slope
    aep = AnnualValue.around(-slope.pct_per_year * scale, slope.error * scale)
    confidence: Confidence = "medium" if trend.culprit == "rotor" else "low"
    return _Draft("decline", FINDINGS["decline"], trend.since, aep, confidence, trend_message(trend))


def _running_losses(
    incident: Incident | None,
    booked: Sequence[_Draft],
    survey: TurbineSurvey | None,
    year: _Year,
    reference_end: date,
    shares: Floats,
) -> list[_Draft]:
    """Opportunities from a turbine's incident, its differences to the fleet and its decline."""
    if survey is None:
        return [_incident(incident, year)] if incident else []
    lasting, trend = [found for found in survey.differences if not found.end_day], survey.history.lasting
    newer = [found for found in lasting if found.start_day > reference_end and not found.from_the_first]

    def all_but(included: Sequence[Difference]) -> list[_Draft]:
        return _differences(
            [found for found in lasting if found not in included], booked, survey, year, shares
        )

    if incident:
        # A maximum power that the incident has lowered shows in the first windy month, however late that is.
        part = [found for found in lasting if found in newer or found.start_day >= month_of(incident.onset)]
        return [_incident(incident, year).including(words.parts_of_incident(part, trend)), *all_but(part)]
    if not trend:
        return all_but([])
    # A setting that has changed since the reference is a part of the decline.
    return [*all_but(newer), _decline(trend, year).including([*map(difference_message, newer)])]


def _recurring(year: _Year, stops: Sequence[TableRow], incident: Incident | None) -> list[_Draft]:
    """Recurring caps and stops. An open derating incident includes the earlier caps."""
    drafts = [] if incident and incident.cause == "derate" else _caps(year)
    drafts += [
        _stops(row, year)
        for row in stops
        if len(row["lost_mwh"]) >= FLEET.min_recurrences and not row["is_standing"]
    ]
    return [draft for draft in drafts if draft.aep.mwh >= FLEET.min_aep_share * year.running_mwh]


# --- The whole ranking ---


def read_ranking(connection: Connection, farm: Farm, incidents: Sequence[Incident]) -> Ranking:
    fleet = published_survey(connection)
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
    shares = np.array(fleet.wind_hours) / max(sum(fleet.wind_hours), 1)
    opportunities, turbines = [], []
    for year in sorted(years, key=lambda year: natural_order(year.turbine)):
        name, survey = year.turbine, fleet.turbines.get(year.turbine)
        references = farm.references(name)
        reference = next((span for span in references[::-1] if span.start <= year.last_day), references[0])
        drafts = _recurring(year, stops[name], losing.get(name))
        drafts += _running_losses(losing.get(name), drafts, survey, year, reference.end, shares)
        drafts += [_standstill(row, year, drafts) for row in stops[name] if row["is_standing"]]
        opportunities += [_opportunity(name, draft, farm.price) for draft in drafts]
        total = _priced(name, AnnualValue.total([draft.aep for draft in drafts]), farm.price)
        turbines.append(_ranked_turbine(total, survey, shares))
    by_aep = attrgetter("mwh_per_year")
    days = max(((year.last_day - year.first_day).days + 1 for year in years), default=0)
    return Ranking(
        farm=farm.name,
        price=farm.price,
        matters=sorted(opportunities, key=by_aep, reverse=True),
        turbines=sorted(turbines, key=by_aep, reverse=True),
        notes=words.notes(days, len(years), has_trend=any(turbine.trend for turbine in turbines)),
    )


def _priced(turbine: str, aep: AnnualValue, price: Price | None) -> Priced:
    return Priced(
        turbine=turbine,
        mwh_per_year=aep.mwh,
        low_mwh_per_year=aep.low_mwh,
        high_mwh_per_year=aep.high_mwh,
        money_per_year=aep.mwh * price.per_mwh if price else None,
        low_money_per_year=aep.low_mwh * price.per_mwh if price else None,
        high_money_per_year=aep.high_mwh * price.per_mwh if price else None,
        currency=price.currency if price else None,
    )


def _opportunity(turbine: str, draft: _Draft, price: Price | None) -> Opportunity:
    fields = {name: value for name, value in vars(draft).items() if name != "aep"}
    return Opportunity(**vars(_priced(turbine, draft.aep, price)), **fields)


def _ranked_turbine(total: Priced, survey: TurbineSurvey | None, shares: Floats) -> RankedTurbine:
    curve, fleet = (survey.curve, survey.fleet_curve) if survey else (None, None)
    mwh, fleet_mwh = (mean.annual_mwh(WINDS_MS, shares) if mean else None for mean in (curve, fleet))
    return RankedTurbine(
        **vars(total),
        annual_mwh=mwh,
        fleet_annual_mwh=fleet_mwh,
        against_fleet_pct=100 * (mwh / fleet_mwh - 1) if mwh and fleet_mwh else None,
        curve=curve,
        fleet_curve=fleet,
        trend=survey.history.trend if survey else None,
    )
