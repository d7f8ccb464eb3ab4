"""The owner's report for a month or a longer period: sums of the ledger over the farm's local days."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta

from wind_assets.energy.attention import Stoppage, as_events, standstills, total_money
from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.records.energy import (
    Loss,
    OwnersMonth,
    StopInMonth,
    Totals,
    TurbineTotals,
)
from wind_assets.records.events import Incident, JournalRow
from wind_assets.records.periods import ReportPeriod
from wind_assets.results.allocations import allocations_in_force
from wind_assets.results.budget import against_budget, read_winds
from wind_assets.results.contract import read_against_contract, reported_until, totals_of
from wind_assets.results.events import events_of, read_journal_rows, read_repairs
from wind_assets.results.overview import read_service_notices
from wind_assets.results.periods import (
    is_covered,
    read_contract_years,
    read_months,
    read_reported_account,
    read_served,
    reported_days,
)
from wind_assets.results.production import read_production_notices
from wind_assets.results.reading import grouped
from wind_assets.results.revenue import read_money, read_settlement
from wind_assets.results.stops import pattern_hint
from wind_assets.scada.tuning import CLEANING
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording.energy import (
    budget_verdict,
    disagreeing_log_notice,
    mode_label,
    restriction_label,
    short_log_notice,
    stops_label,
)
from wind_assets.wording.events import label, since, until
from wind_assets.wording.terms import NEGLIGIBLE, natural_order

_LARGEST = 8
_DISAGREEING_HOURS = 3
"""A turbine's hours of production within logged stops from which the month says so."""


def read_month(
    connection: Connection, farm: Farm, period: ReportPeriod, incidents: Sequence[Incident]
) -> OwnersMonth:
    first_day, last_day = period.first_day, period.last_day
    budget = farm.budget and farm.budget.mwh_by_month
    if not (account := read_reported_account(connection, farm, first_day, last_day)):
        ((first, last),) = connection.execute("SELECT min(month), max(month) FROM monthly_energy").fetchall()
        held = (
            f"Choose a period from {first:%Y-%m} to {last:%Y-%m}."
            if first
            else "Run `wind-assets run` first."
        )
        raise WindAssetsError(f"There are no results for {period.name}. {held}")
    served = read_served(connection, farm)
    start, stop = period.window(farm)
    journal = read_journal_rows(connection)
    outages = records(connection, "report/month_stops", first=first_day, last=last_day)
    notes = grouped((row for row in journal if row.note and not row.problem), lambda row: row.incident_id)
    losses, open_events = _losses(connection, farm, period, outages, incidents)
    has_year = budget and not period.is_year
    year = has_year and read_reported_account(connection, farm, first_day.replace(month=1), last_day)
    winds = read_winds(connection, farm, account, year or None, read_months(connection, farm, period))
    contract_year, closed_year = read_contract_years(connection, farm, first_day, last_day)
    in_service = _parts_in_service(farm, served, start, stop)
    repairs = [incident.repair for incident in incidents if incident.repair]
    repairs += [repair for repair in read_repairs(connection) if repair.component]
    settled = read_settlement(connection, farm, period, list(account.by_turbine), winds.months)
    is_complete = is_covered(period, farm, reported_until(connection, farm))
    data_days = reported_days(connection, farm, first_day, last_day)
    is_whole = (
        is_complete
        and data_days == (first_day, last_day)
        and settled.meter
        and not settled.meter.missing_hours
    )
    meter_mwh = settled.meter_mwh if is_whole else None
    against = against_budget(account, budget, farm, served, winds.period, meter_mwh) if budget else None
    # The long-term yield is that of the turbines in service, and the budget is the whole farm's.
    estimate = winds.period.estimate if winds.period and against and not against.out_of_service else None
    return OwnersMonth(
        farm=farm.name,
        month=period.name,
        period=period,
        timezone=farm.timezone or "UTC",
        price=farm.price,
        currency=farm.reporting_currency,
        money=read_money(connection, farm, first_day, last_day),
        meter_mwh=settled.meter_mwh,
        meter=settled.meter,
        revenue=settled.revenue,
        revenue_basis=settled.basis,
        market=settled.market,
        complete=is_complete,
        data_days=data_days,
        months=settled.months,
        totals=totals_of(account.whole, Totals),
        turbines=[
            TurbineTotals(name, totals_of(row, Totals), row["contract_availability"], in_service.get(name))
            for name, row in account.by_turbine.items()
        ],
        wind_index=winds.period.index if winds.period else None,
        wind_note=winds.note,
        budget=against,
        budget_note=budget_verdict(sum(budget), estimate) if budget and estimate else None,
        budget_year=against_budget(year, budget, farm, served, winds.year) if budget and year else None,
        contract=read_against_contract(connection, farm, first_day, last_day, known=account),
        contract_year=contract_year,
        closed_contract_year=closed_year,
        largest_losses=[loss for loss in losses[:_LARGEST] if loss.mwh >= NEGLIGIBLE],
        open_events=open_events,
        repairs=[repair for repair in repairs if first_day <= repair.repaired_on <= last_day],
        allocations=[
            row
            for row in allocations_in_force(connection, farm)
            if row.start_time and row.end_time and row.start_time < stop and row.end_time > start
        ],
        stops=[_stop(row, notes) for row in outages],
        hint=pattern_hint(outages, len(account.by_turbine), farm.zone),
        notices=settled.notices
        + read_production_notices(connection, start, stop)
        + read_service_notices(connection, farm, start, stop)
        + _log_notices(connection, farm, list(account.by_turbine), start, stop),
    )


def _log_notices(
    connection: Connection, farm: Farm, turbines: list[str], start: datetime, stop: datetime
) -> list[str]:
    least_kw = [CLEANING.disproving_power * farm.spec(name).rated_power_kw for name in turbines]
    rows = records(
        connection, "report/running_in_stops", turbines=turbines, least_kw=least_kw, start=start, stop=stop
    )
    hours = {row["turbine"]: row["hours"] for row in rows if row["hours"] >= _DISAGREEING_HOURS}
    notices = [disagreeing_log_notice(hours)] if hours else []
    for edge, found in grouped(read_beyond_log(connection, start, stop), lambda row: row["edge"]).items():
        if (unknown := sum(row["hours"] for row in found)) >= NEGLIGIBLE:
            entries = {row["turbine"]: row["entry_time"] for row in found}
            notices.append(short_log_notice(edge, entries, unknown, farm.zone))
    return notices


def read_beyond_log(connection: Connection, start: datetime, stop: datetime) -> list[TableRow]:
    has_log = connection.execute("FROM log_events LIMIT 1").fetchall()
    return records(connection, "report/beyond_log", start=start, stop=stop) if has_log else []


def _parts_in_service(
    farm: Farm, served: Mapping[str, tuple[datetime, datetime]], start: datetime, stop: datetime
) -> dict[str, tuple[date, date]]:
    """First and last day of the turbines that entered or left service between two times."""
    parts, farm_first = {}, max(start, min(first for first, _ in served.values()))
    for turbine, (first, last) in served.items():
        times = max(first, start), min(last, stop) - timedelta.resolution, farm_first
        first_day, last_day, farm_day = (local_time(time, farm.zone).date() for time in times)
        if first_day > farm_day or any(time and start < time < stop for time in farm.in_service(turbine)):
            parts[turbine] = first_day, last_day
    return parts


def _stop(row: TableRow, notes: Mapping[str | None, Iterable[JournalRow]]) -> StopInMonth:
    texts = [
        str(entry.note) for name in (row["outage_id"], row["allocation_id"]) for entry in notes.get(name, ())
    ]
    return StopInMonth(
        **{name: row[name] for name in StopInMonth.__annotations__ if name != "notes"}, notes=texts
    )


def _loss_of_stops(stops: Sequence[Stoppage], outages: Mapping[str, Iterable[TableRow]], farm: Farm) -> Loss:
    """Standstills as one line, named after the costliest of their rows in `outages`, which are by turbine."""
    parts = [
        row
        for stop in stops
        for row in outages[stop.turbine]
        if stop.start <= row["start_time"] < (stop.end or datetime.max)
    ]
    parts.sort(key=lambda row: -row["lost_energy_mwh"])
    return Loss(
        turbines=sorted({stop.turbine for stop in stops}, key=natural_order),
        what=stops_label(len(stops), [row["category"] for row in parts], parts[0]["message"]),
        began=local_time(stops[0].start, farm.zone).date(),
        mwh=sum(stop.lost_mwh for stop in stops),
        lost_revenue=total_money(stop.lost_revenue for stop in stops),
        reference=parts[0]["outage_id"],
    )


def _event_label(event: Incident | None, row: TableRow) -> str:
    """An incident's cause. A cap is named as in the ledger, with any category that it has there."""
    is_cap = event and (event.nature in ("derate", "farm_cap") or event.allocated_to)
    if event and not (is_cap and row["state"] == "derated"):
        return label(event)
    return restriction_label(row["state"], row["category"])


def _losses(
    connection: Connection,
    farm: Farm,
    period: ReportPeriod,
    outages: Collection[TableRow],
    incidents: Sequence[Incident],
) -> tuple[list[Loss], list[Loss]]:
    """The period's stops, events and modes, the costliest first, and those of them that outlast it."""
    first_day, last_day, period_end = period.first_day, period.last_day, period.window(farm)[1]
    losses, lasting = [], []
    by_turbine = grouped(outages, lambda row: row["turbine"])
    for stops in as_events(standstills(outages)):
        losses.append(_loss_of_stops(stops, by_turbine, farm))
        if still_open := [stop for stop in stops if (stop.end or datetime.max) > period_end]:
            lasting.append(_loss_of_stops(still_open, by_turbine, farm))
    counted = (incident for incident in incidents if incident.confirmed_day and not incident.is_dismissed)
    alarms = {event.event_id: event for event in events_of(counted)}
    for row in records(connection, "report/month_events", first=first_day, last=last_day):
        event = alarms.get(row["event_id"])
        loss = Loss(
            turbines=sorted(row["turbines"], key=natural_order),
            what=_event_label(event, row),
            began=since(event, farm.zone) if event else row["began"],
            mwh=row["lost_mwh"],
            lost_revenue=row["lost_money"],
            reference=event.reference if event else row["allocation_id"],
        )
        losses.append(loss)
        lasting += [loss] * (((until(event, farm.zone) or date.max) if event else row["last_day"]) > last_day)
    losses += [
        Loss(
            sorted(row["turbines"], key=natural_order),
            mode_label(row["mode"]),
            row["began"],
            row["mwh"],
            row["lost_money"],
            None,
        )
        for row in records(connection, "report/month_modes", first=first_day, last=last_day)
    ]
    return sorted(losses, key=lambda loss: -loss.mwh), sorted(lasting, key=lambda loss: -loss.mwh)
