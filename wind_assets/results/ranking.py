"""The ranking: a farm's opportunities, by the AEP that ending the loss would bring.

Nothing is counted twice. Stops, caps and running losses are different lines of the energy account. Of the
running losses, an open incident includes all that was lost since the reference period, and failing one so
does a slow loss. A decline, or a difference from the fleet that began after that period, is then named with
it and adds nothing. An opportunity on several turbines is shared out among them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from operator import attrgetter
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.diagnosis.annual_value import AnnualValue, range_share, recurring_value, setting_value
from wind_assets.diagnosis.decline import Trend
from wind_assets.diagnosis.fleet_months import WINDS_MS
from wind_assets.diagnosis.survey import Difference, TurbineSurvey
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.energy.attention import as_events, as_stoppage, by_standstill
from wind_assets.farm.settings import Farm, Price
from wind_assets.farm.times import local_time
from wind_assets.files import digest, sql
from wind_assets.months import month_of
from wind_assets.pipeline.derived import published_survey
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.records.events import Event, Incident
from wind_assets.records.ranking import (
    Confidence,
    CountedLoss,
    Occurrence,
    Opportunity,
    OpportunityKind,
    Priced,
    RankedTurbine,
    Ranking,
    lost_mwh,
)
from wind_assets.results.events import events_of, whole_events
from wind_assets.results.reading import grouped, read_out_of_service, record_of
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording import ranking as words
from wind_assets.wording.diagnosis import difference_message, trend_message
from wind_assets.wording.events import label, since
from wind_assets.wording.revenue import forecast_note
from wind_assets.wording.terms import FINDINGS, natural_order

# --- The last year's preventable stops and caps, gathered into events and into series of alike events ---

PREVENTABLE = ["forced_outage", "planned_corrective", "unknown"]
_BAD_DAY = timedelta(hours=24)
_STOP_COLUMNS = ("outage_id", "turbine", "start_time", "end_time", "lost_energy_mwh", "message")


class Series(NamedTuple):
    """What a series' events have in common."""

    kind: Literal["stops", "caps", "standing"]
    turbine: str | None
    """None where they hit the farm together."""
    message: str | None = None
    category: str = ""
    """Only for stops without a message."""


def read_series(
    connection: Connection, first_day: date, turbines: Collection[str], without_caps: Collection[str]
) -> Iterator[tuple[Series, list[Occurrence]]]:
    """Each series of `turbines` that recurs, and each long standstill that lasts, with its events."""
    found = defaultdict[Series, list[Occurrence]](list)
    caps = _caps(connection, first_day, turbines, without_caps)
    for series, losses in (*_stops(connection, first_day, turbines), *caps):
        if series.kind == "standing":
            yield series, [losses]
        elif lost_mwh(losses) > 0:
            found[series].append(losses)
    for series, occurrences in found.items():
        if len(events := _by_bad_day(occurrences)) >= FLEET.min_recurrences:
            yield series, events


def _is_farm_wide(hit: Iterable[str], turbines: int) -> bool:
    least = max(min(FLEET.min_farm_wide_turbines, turbines), FLEET.min_farm_wide_share * turbines, 2)
    return len(set(hit)) >= least


def _stops(
    connection: Connection, first_day: date, turbines: Collection[str]
) -> Iterator[tuple[Series, Occurrence]]:
    """Each standstill, or each of the whole farm, with its preventable stops."""
    rows = records(connection, "rank/stops", first=first_day, categories=PREVENTABLE)
    categories, losses = {row["outage_id"]: row["category"] for row in rows}, {}
    for parts in by_standstill(row for row in rows if row["turbine"] in turbines):
        if preventable := [row for row in parts if row["is_preventable"]]:
            losses[as_stoppage(*preventable)] = [
                CountedLoss(*(row[name] for name in _STOP_COLUMNS)) for row in preventable
            ]
    for stops in as_events(stop for stop in losses if not stop.end):
        if max(stop.wind_hours for stop in stops) >= FLEET.standing_wind_hours:
            message = max(stops, key=attrgetter("lost_mwh")).message
            yield Series("standing", None, message), [loss for stop in stops for loss in losses.pop(stop)]
    for together in as_events(losses):
        is_farm_wide = _is_farm_wide((stop.turbine for stop in together), len(turbines))
        for stops in [together] if is_farm_wide else [[stop] for stop in together]:
            worst = max(stops, key=attrgetter("lost_mwh"))
            category = "" if worst.message else categories[worst.outage_id]
            series = Series("stops", None if is_farm_wide else worst.turbine, worst.message, category)
            yield series, [loss for stop in stops for loss in losses[stop]]


def _caps(
    connection: Connection, first_day: date, turbines: Collection[str], without_caps: Collection[str]
) -> Iterator[tuple[Series, Occurrence]]:
    rows = records(connection, "rank/caps", first=first_day, categories=PREVENTABLE)
    caps = (CountedLoss(**row) for row in rows if row["turbine"] in turbines)
    for together in grouped(caps, attrgetter("reference")).values():
        counted = [cap for cap in together if cap.turbine not in without_caps]
        if _is_farm_wide((cap.turbine for cap in together), len(turbines)):
            yield Series("caps", None), counted
        else:
            yield from ((Series("caps", cap.turbine), [cap]) for cap in counted)


def _by_bad_day(occurrences: Sequence[Occurrence]) -> list[Occurrence]:
    """Events, each of the occurrences that begin within 24 hours of its first."""
    events: list[Occurrence] = []
    for losses in sorted(occurrences, key=lambda losses: losses[0].start):
        if not events or losses[0].start >= events[-1][0].start + _BAD_DAY:
            events.append([])
        events[-1] += losses
    return [sorted(event, key=lambda loss: (loss.start, natural_order(loss.turbine))) for event in events]


# --- Drafts of opportunities ---


_CAPS = ("derate", "farm_cap")


@dataclass(frozen=True)
class _Year:
    """A turbine's last 365 days, from `sql/rank/years.sql`."""

    turbine: str
    first_day: date
    last_day: date
    data_days: float
    running_mwh: float
    potential_mwh: float


@dataclass(frozen=True)
class _Draft:
    """An opportunity before it is priced. `aep` is by turbine."""

    kind: OpportunityKind
    label: str
    since: date
    aep: Mapping[str, AnnualValue]
    confidence: Confidence
    detail: str
    events: Sequence[Occurrence] = ()
    incident_id: str | None = None
    lost_mwh: float = 0.0
    """What it has cost besides its `events`."""


def _parts_of(turbine: str, drafts: Sequence[_Draft]) -> list[AnnualValue]:
    return [draft.aep[turbine] for draft in drafts if turbine in draft.aep]


# --- Events: incidents, recurring stops and caps, and standstills ---


def _incident_value(incident: Incident, year: _Year) -> AnnualValue:
    lost = incident.lost_energy_mwh or 0.0
    ends = (lost, incident.lost_energy_low_mwh or 0.0, incident.lost_energy_high_mwh or lost)
    # Ice melts by itself, so it is valued at what it has cost. Any other loss would go on.
    scale = 1.0 if incident.cause == "icing" else year.running_mwh * (incident.loss_pct or 0) / 100 / lost
    return AnnualValue(*(max(scale * mwh, 0.0) for mwh in ends))


def _open_event(
    event: Event,
    history: Sequence[Incident],
    years: Mapping[str, _Year],
    included: Mapping[str, list[str]],
    zone: tzinfo,
) -> _Draft:
    """`included` has, by turbine, sentences on the other losses that an incident includes."""
    (whole,) = whole_events(event.incidents, history)
    aep = {part.turbine: _incident_value(part, years[part.turbine]) for part in event.incidents}
    is_sure = (event.alarm_days or 0) >= FLEET.sure_alarm_days and AnnualValue.joint(aep.values()).low_mwh > 0
    losses = [
        CountedLoss(
            reference=str(part.incident_id),
            turbine=part.turbine,
            start=part.start_time or datetime.combine(part.onset, time()),
            end=None,
            lost_mwh=part.lost_energy_mwh or 0.0,
        )
        for part in event.incidents
    ]
    return _Draft(
        kind="incident",
        label=label(event),
        since=since(event, zone),
        aep=aep,
        confidence="low" if event.cause == "icing" else "high" if is_sure else "medium",
        detail=words.incident_detail(event, whole, included, zone),
        events=[losses],
        incident_id=next(part.incident_id for part in event.incidents if part.turbine == _leading(aep)),
    )


def _recurring(
    series: Series, events: list[Occurrence], years: Mapping[str, _Year], zone: tzinfo
) -> Iterator[_Draft]:
    """The series' opportunity, unless it is negligible. Its turbines share it by their losses."""
    by_turbine = grouped((loss for event in events for loss in event), attrgetter("turbine"))
    value = recurring_value([*map(lost_mwh, events)], fmean(years[name].data_days for name in by_turbine))
    if value.mwh < FLEET.min_aep_share * sum(years[name].running_mwh for name in by_turbine):
        return
    is_farm_wide, is_sure = series.turbine is None, len(events) >= FLEET.many_recurrences
    total = lost_mwh(*events)
    yield _Draft(
        kind=series.kind,
        label=words.series_label(series.kind, series.message, series.category, is_farm_wide=is_farm_wide),
        since=local_time(events[0][0].start, zone).date(),
        aep={name: value.times(lost_mwh(losses) / total) for name, losses in by_turbine.items()},
        confidence="low" if series.category == "unknown" else "high" if is_sure else "medium",
        detail=words.series_detail(series.kind, events, is_farm_wide=is_farm_wide),
        events=events,
    )


def _standstill(
    message: str | None, stops: Occurrence, years: Mapping[str, _Year], others: Sequence[_Draft], zone: tzinfo
) -> _Draft:
    """A restart, which brings each turbine's AEP less what its other opportunities would cost."""
    aep = {}
    for name in dict.fromkeys(stop.turbine for stop in stops):
        mwh = max(years[name].potential_mwh - sum(part.mwh for part in _parts_of(name, others)), 0)
        aep[name] = AnnualValue.around(mwh, FLEET.yearly_wind_error * mwh)
    began, detail = local_time(stops[0].start, zone).date(), words.standstill_detail(stops, message)
    return _Draft("standing", words.STANDSTILL, began, aep, "high", detail, [stops])


# --- A turbine's differences from the fleet, its decline and its slow loss ---


def _off_fleet(
    differences: Sequence[Difference], turbine: str, aep: AnnualValue, confidence: Confidence
) -> _Draft:
    title = words.off_fleet_label(difference.signal for difference in differences)
    began = min(difference.start_day for difference in differences)
    return _Draft(
        "off_fleet", title, began, {turbine: aep}, confidence, " ".join(map(difference_message, differences))
    )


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
            alike = [draft for draft in booked if draft.label == title]
            known = sum(part.mwh for part in _parts_of(year.turbine, alike))
            aep = AnnualValue.around(mwh - known, FLEET.range_error * mwh)
            drafts.append(_off_fleet([difference], year.turbine, aep, "medium"))
            cut_off_pct += 100 * share
    if not settings:
        return drafts
    # The curve's gap also includes what is cut off, and any decline, which are valued separately.
    gap = (
        None if survey.curve_gap_pct is None or survey.history.lasting else survey.curve_gap_pct + cut_off_pct
    )
    aep = setting_value(settings, gap, year.running_mwh)
    return [_off_fleet(settings, year.turbine, aep, "medium" if aep.low_mwh > 0 else "low"), *drafts]


def _decline(trend: Trend, year: _Year) -> _Draft:
    slope, scale = trend.energy, year.running_mwh * trend.months / 12 / 100
    assert slope
    aep = AnnualValue.around(-slope.pct_per_year * scale, slope.error * scale)
    confidence: Confidence = "medium" if trend.culprit == "rotor" else "low"
    return _Draft(
        "decline", FINDINGS["decline"], trend.since, {year.turbine: aep}, confidence, trend_message(trend)
    )


def _slow_losses(
    connection: Connection, years: Mapping[str, _Year], price: Price | None
) -> dict[str, _Draft]:
    drafts = {}
    for row in records(connection, "rank/slow_losses"):
        if year := years.get(row["turbine"]):
            drafts[year.turbine] = _Draft(
                kind="slow_loss",
                label=FINDINGS["slow_loss"],
                since=row["start_day"],
                aep={year.turbine: AnnualValue.around(row["loss"], row["loss_sd"]).times(year.running_mwh)},
                confidence="medium" if row["has_neighbours"] else "low",
                detail=words.slow_loss_detail(row["message"], row["lost_mwh"], price),
                lost_mwh=row["lost_mwh"],
            )
    return drafts


def _running_losses(
    incident: Incident | None,
    slow: _Draft | None,
    booked: Sequence[_Draft],
    survey: TurbineSurvey | None,
    year: _Year,
    reference_end: date,
    shares: Floats,
) -> tuple[list[_Draft], list[str]]:
    """Opportunities from a turbine's findings, and sentences on those that its incident includes."""
    lasting = [found for found in survey.differences if not found.end_day] if survey else []
    trend = survey.history.lasting if survey else None
    newer = [found for found in lasting if found.start_day > reference_end and not found.from_the_first]

    def all_but(included: Sequence[Difference]) -> list[_Draft]:
        others = [found for found in lasting if found not in included]
        return _differences(others, booked, survey, year, shares) if survey else []

    if onset := incident.onset if incident else slow and slow.since:
        # A maximum power that the loss has lowered shows in the first windy month, however late that is.
        part = [found for found in lasting if found in newer or found.start_day >= month_of(onset)]
        sentences = words.included_losses(part, trend, slow.since if slow and incident else None)
        if slow and not incident:
            return [*all_but(part), replace(slow, detail=words.including(slow.detail, sentences))], []
        return all_but(part), sentences
    if not trend:
        return all_but([]), []
    # A setting that has changed since the reference is a part of the decline.
    decline = _decline(trend, year)
    detail = words.including(decline.detail, [*map(difference_message, newer)])
    return [*all_but(newer), replace(decline, detail=detail)], []


# --- The whole ranking ---


def read_ranking(connection: Connection, farm: Farm, incidents: Sequence[Incident]) -> Ranking:
    fleet, years = published_survey(connection), _read_years(connection, farm)
    first_day = min((year.first_day for year in years.values()), default=farm.start)
    incidents = [incident for incident in incidents if incident.confirmed_day]
    losing = _losing(incidents, years, {row["turbine"] for row in records(connection, "rank/past_caps")})
    # An open incident that is a cap includes the earlier caps.
    capped = [name for name, incident in losing.items() if incident.nature in _CAPS]
    drafts, standing = list[_Draft](), []
    for series, events in read_series(connection, first_day, years, capped):
        if series.kind == "standing":
            standing.append((series.message, events[0]))
        else:
            drafts += _recurring(series, events, years, farm.zone)
    shares, included = np.array(fleet.wind_hours) / max(sum(fleet.wind_hours), 1), {}
    # A slow loss is booked to no hour, so a series of prices cannot value it.
    slow = _slow_losses(connection, years, None if farm.site.price else farm.price)
    dismissed = set(connection.execute(sql("rank/dismissed_findings")).fetchall())
    for name, year in years.items():
        references, survey = farm.references(name), fleet.turbines.get(name)
        reference = next((span for span in references[::-1] if span.start <= year.last_day), references[0])
        found, included[name] = _running_losses(
            losing.get(name), slow.get(name), drafts, survey, year, reference.end, shares
        )
        drafts += [draft for draft in found if (name, draft.kind) not in dismissed]
    drafts += [
        _open_event(event, incidents, years, included, farm.zone) for event in events_of(losing.values())
    ]
    drafts += [_standstill(message, stops, years, drafts, farm.zone) for message, stops in standing]
    totals = (_priced(name, AnnualValue.total(_parts_of(name, drafts)), farm.price) for name in years)
    turbines = [_ranked_turbine(total, fleet.turbines.get(total.turbine), shares) for total in totals]
    by_aep = attrgetter("mwh_per_year")
    days = max(((year.last_day - year.first_day).days + 1 for year in years.values()), default=0)
    return Ranking(
        farm=farm.name,
        price=farm.price,
        matters=sorted((_opportunity(draft, farm.price) for draft in drafts), key=by_aep, reverse=True),
        turbines=sorted(turbines, key=by_aep, reverse=True),
        notes=words.notes(days, len(years), has_trend=any(turbine.trend for turbine in turbines))
        + list(filter(None, [forecast_note(farm)])),
    )


def _read_years(connection: Connection, farm: Farm) -> dict[str, _Year]:
    """The last 365 days of each turbine that is in service."""
    add_ledger_macros(connection)
    ((newest,),) = connection.execute("SELECT max(local_day) FROM ledger").fetchall()
    rows = records(connection, "rank/years", first=newest - timedelta(days=364)) if newest else []
    years = {row["turbine"]: _Year(**row) for row in rows}
    in_service = years.keys() - read_out_of_service(connection, farm)
    return {name: years[name] for name in sorted(in_service, key=natural_order)}


def _losing(
    incidents: Sequence[Incident], turbines: Collection[str], past_caps: Collection[str]
) -> dict[str, Incident]:
    """By turbine, the open incident that still costs energy, and that could be prevented."""
    return {
        incident.turbine: incident
        for incident in incidents
        if incident.turbine in turbines
        and incident.needs_attention
        and not (incident.nature in _CAPS and incident.turbine in past_caps)
        and incident.allocated_to in (None, *PREVENTABLE)
        and (incident.lost_energy_mwh or 0) > 0
        and not (incident.repair and incident.repair.outcome == "recovered")
    }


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


def _leading(aep: Mapping[str, AnnualValue]) -> str:
    return max(aep, key=lambda name: aep[name].mwh)


def _opportunity(draft: _Draft, price: Price | None) -> Opportunity:
    turbines = sorted(draft.aep, key=natural_order)
    return record_of(
        Opportunity,
        vars(draft) | vars(_priced(_leading(draft.aep), AnnualValue.joint(draft.aep.values()), price)),
        anchor=f"{draft.kind}-{digest(draft.label, turbines)[:8]}",
        turbines=turbines,
        mwh_per_year_by_turbine={name: draft.aep[name].mwh for name in turbines},
        events=list(draft.events),
        lost_mwh=draft.lost_mwh + lost_mwh(*draft.events),
    )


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
