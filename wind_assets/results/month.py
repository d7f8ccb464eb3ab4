"""The owner's report for a month or a longer period: sums of the ledger over the farm's local days."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta

from wind_assets.energy.attention import Stoppage, as_events, standstills, total_money
from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.files import digest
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
from wind_assets.results.contract import PeriodAccount, read_against_contract, totals_of
from wind_assets.results.events import events_of, read_journal_rows, read_repairs
from wind_assets.results.overview import read_production_notices, read_service_notices
from wind_assets.results.periods import (
    ReportedLedger,
    ServiceTimes,
    against_budget,
    is_covered,
    read_contract_years,
)
from wind_assets.results.reading import grouped, record_of
from wind_assets.results.revenue import read_money, with_revenue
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
    ledger, first_day, last_day = ReportedLedger(connection, farm), period.first_day, period.last_day
    if not (account := ledger.account(first_day, last_day)):
        ((first, last),) = connection.execute("SELECT min(month), max(month) FROM monthly_energy").fetchall()
        held = (
            f"Choose a period from {first:%Y-%m} to {last:%Y-%m}."
            if first
            else "Run `wind-assets run` first."
        )
        raise WindAssetsError(f"There are no results for {period.name}. {held}")
    start, stop = period.window(farm)
    journal = read_journal_rows(connection)
    outages = records(connection, "report/month_stops", first=first_day, last=last_day)
    notes = grouped((row for row in journal if row.note and not row.problem), lambda row: row.incident_id)
    losses, open_events = _losses(connection, farm, period, outages, incidents)
    contract_year, closed_year = read_contract_years(connection, farm, first_day, last_day)
    in_service = _parts_in_service(farm, ledger.served, start, stop)
    repairs = [incident.repair for incident in incidents if incident.repair]
    repairs += [repair for repair in read_repairs(connection) if repair.component]
    report = OwnersMonth(
        farm=farm.name,
        month=period.name,
        period=period,
        timezone=farm.timezone or "UTC",
        price=farm.price,
        currency=farm.reporting_currency,
        money=read_money(connection, farm, first_day, last_day),
        complete=is_covered(period, farm, ledger.until),
        data_days=ledger.reported_days(first_day, last_day),
        months=[] if period.kind == "month" else ledger.months(period),
        totals=totals_of(account.whole, Totals),
        turbines=[
            TurbineTotals(name, totals_of(row, Totals), row["contract_availability"], in_service.get(name))
            for name, row in account.by_turbine.items()
        ],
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
        notices=read_production_notices(connection, start, stop)
        + read_service_notices(connection, farm, start, stop)
        + _log_notices(connection, farm, list(account.by_turbine), start, stop),
    )
    return _with_wind_and_budget(ledger, with_revenue(ledger, report), account)


def _with_wind_and_budget(ledger: ReportedLedger, report: OwnersMonth, account: PeriodAccount) -> OwnersMonth:
    farm, period = ledger.farm, report.period
    budget = farm.budget and farm.budget.mwh_by_month
    year = wind = year_wind = None
    if budget and not period.is_year:
        year = ledger.account(period.first_day.replace(month=1), period.last_day)
    if farm.site.wind:
        # It imports NumPy, which `status` does without.
        from wind_assets.results.long_term import WindHistory

        history, months = WindHistory(ledger.connection, farm), []
        wind, note = history.period(account.first_day, account.last_day, account.months_without_data)
        if year:
            year_wind, _ = history.period(year.first_day, year.last_day, year.months_without_data)
        for month in report.months:
            found, _ = history.period(month.first_day, month.last_day)
            months.append(replace(month, wind_index=found.index if found else None))
        report = replace(report, wind_index=wind.index if wind else None, wind_note=note, months=months)
    if not budget:
        return report
    is_whole = report.complete and report.data_days == (period.first_day, period.last_day)
    meter_mwh = report.meter_mwh if is_whole and report.meter and not report.meter.missing_hours else None
    against = against_budget(account, budget, farm, ledger.served, wind, meter_mwh)
    # The long-term yield is that of the turbines in service, and the budget is the whole farm's.
    estimate = wind.estimate if wind and not against.out_of_service else None
    return replace(
        report,
        budget=against,
        budget_note=budget_verdict(sum(budget), estimate) if estimate else None,
        budget_year=against_budget(year, budget, farm, ledger.served, year_wind) if year else None,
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
    for edge, found in grouped(_beyond_log(connection, start, stop), lambda row: row["edge"]).items():
        if (unknown := sum(row["hours"] for row in found)) >= NEGLIGIBLE:
            entries = {row["turbine"]: row["entry_time"] for row in found}
            notices.append(short_log_notice(edge, entries, unknown, farm.zone))
    return notices


def _beyond_log(connection: Connection, start: datetime, stop: datetime) -> list[TableRow]:
    has_log = connection.execute("FROM log_events LIMIT 1").fetchall()
    return records(connection, "report/beyond_log", start=start, stop=stop) if has_log else []


def _parts_in_service(
    farm: Farm, served: ServiceTimes, start: datetime, stop: datetime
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
    return record_of(StopInMonth, row, notes=texts)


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
    for row in records(connection, "report/month_modes", first=first_day, last=last_day):
        turbines, what = sorted(row["turbines"], key=natural_order), mode_label(row["mode"])
        losses.append(Loss(turbines, what, row["began"], row["mwh"], row["lost_money"], None))
    return sorted(losses, key=lambda loss: -loss.mwh), sorted(lasting, key=lambda loss: -loss.mwh)


# --- What a period's report is read from ---


_STOPS = "FROM outages WHERE start_time < $stop AND coalesce(end_time, $stop) >= $stop ORDER BY outage_id"
_EVENTS = "SELECT DISTINCT event_id FROM ledger WHERE start_time >= ? AND start_time < ? ORDER BY 1"


def draft_digests(
    connection: Connection, farm: Farm, periods: Sequence[ReportPeriod], incidents: Sequence[Incident]
) -> dict[str, str]:
    """For each period, a digest of the data up to its end and of what later data says about it.

    A new day then leaves old drafts alone.
    """
    versions = records(connection, "report/month_versions")
    repairs = [incident.repair for incident in incidents if incident.repair] + read_repairs(connection)
    counted = [row for row in incidents if row.confirmed_day and not row.is_dismissed]
    # Without their energies, which grow each day.
    spans = [
        (row.onset, row.end_day, row.turbine, row.event_id, (row.lost_energy_mwh or 0) > 0) for row in counted
    ]
    events = [
        (row.onset, since(row, farm.zone), until(row, farm.zone), row.reference, label(row))
        for row in events_of(counted)
    ]
    digests = {}
    for period in periods:
        start, stop = period.window(farm)
        # A cap outlasts the period if it goes on after a pause of up to a day.
        reach = stop + timedelta(days=2)
        digests[period.name] = digest(
            [row for row in versions if row["month"] < stop],
            connection.execute(_EVENTS, [stop, reach]).fetchall(),
            connection.execute(_STOPS, {"stop": stop}).fetchall(),
            sorted(repr(row) for row in (*spans, *events) if row[0] <= reach.date()),
            [repair for repair in repairs if period.first_day <= repair.repaired_on <= period.last_day],
            _beyond_log(connection, start, stop),
        )
    return digests
