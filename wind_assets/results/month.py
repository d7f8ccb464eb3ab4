"""The owner's month. All figures are sums of `monthly_energy`, and so follow the farm's local months."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta

from wind_assets.energy.attention import as_events, as_stoppage
from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES, Budget, Contract
from wind_assets.farm.settings import Farm, Price
from wind_assets.farm.times import local_midnight, local_time
from wind_assets.files import sql
from wind_assets.months import month_end, next_month
from wind_assets.pipeline.derived import set_variables
from wind_assets.records.energy import (
    AgainstBudget,
    AgainstContract,
    Loss,
    OwnersMonth,
    StopInMonth,
    Totals,
    TurbineTotals,
    availability_range,
)
from wind_assets.records.events import Incident, JournalRow
from wind_assets.results.allocations import allocations_in_force
from wind_assets.results.events import events_of, read_journal_rows
from wind_assets.results.reading import grouped
from wind_assets.results.stops import pattern_hint
from wind_assets.storage.warehouse import Connection, TableRow, fetch_rows, records
from wind_assets.wording.energy import stops_label
from wind_assets.wording.events import label
from wind_assets.wording.terms import NEGLIGIBLE, natural_order

_HOUR = timedelta(hours=1)
_LARGEST = 8
_WHOLE = 0.95
"""Share of a month that the farm's days must cover for it to have its whole budget."""
_MIN_COVERAGE = 0.5
"""Share of hours with data below which the gap to the budget is not split."""


def totals_of(rows: Sequence[TableRow]) -> Totals:
    def total(name: str) -> float:
        return float(sum(row[name] for row in rows))

    sums = {name: total(name) for name in Totals.__annotations__ if name.endswith(("_mwh", "_hours"))}
    hours, made = sums["data_hours"], max(sums["produced_mwh"], 0)
    return Totals(
        **sums,
        hours_by_category={name: total(f"{name}_hours") for name in CATEGORIES},
        mwh_by_category={name: total(f"{name}_mwh") for name in CATEGORIES},
        coverage=_ratio(hours, hours + sums["no_data_hours"]),
        time_availability=_ratio(hours - sums["stopped_hours"], hours),
        energy_availability=_ratio(made, made + sums["stopped_mwh"] + sums["derated_mwh"]),
    )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 1e-6 else None


def against_contract(
    totals: Totals, contract: Contract, price: Price | None, first_day: date
) -> AgainstContract:
    """Contractual availability. Excused time counts in neither numerator nor denominator.

    The shortfall is produced × (guarantee ÷ availability − 1).
    """

    def counted(amounts: Mapping[str, float]) -> float:
        return sum(amount for name, amount in amounts.items() if name not in contract.excused)

    hours, lost = counted(totals.hours_by_category), counted(totals.mwh_by_category)
    made = max(totals.produced_mwh, 0)
    excused = sum(totals.hours_by_category.values()) - hours
    due = totals.data_hours - excused
    availability = _ratio(due - hours, due) if contract.basis == "time" else _ratio(made, made + lost)
    guarantee, shortfall = contract.guarantee_pct / 100, None
    if availability is not None:
        # A farm that never ran has made nothing to scale up, and has lost all that was due.
        whole = made / availability if availability > 0 else lost
        shortfall = max(guarantee - availability, 0) * whole
    lowest, highest = availability_range(availability, due, totals.no_data_hours) or (None, None)
    return AgainstContract(
        first_day=first_day,
        basis=contract.basis,
        guarantee_pct=contract.guarantee_pct,
        data_hours=totals.data_hours,
        excused_hours=excused,
        counted_hours=hours,
        produced_mwh=made,
        counted_mwh=lost,
        availability=availability,
        lowest=lowest,
        highest=highest,
        shortfall_mwh=shortfall,
        shortfall_money=shortfall * price.per_mwh if price and shortfall is not None else None,
    )


def against_budget(rows: Sequence[TableRow], budget: Budget, farm: Farm) -> AgainstBudget:
    """Production in rows of `monthly_energy` against the budget, with the gap split by cause.

    A month that the data covers in part gets that part of its budget. Hours without data are taken to have
    had the same potential as the month's other hours.
    """
    planned, unseen, is_known = 0.0, 0.0, True
    for month, month_rows in grouped(rows, lambda row: row["month"]).items():
        covered, totals = covered_share(month_rows, farm), totals_of(month_rows)
        planned += budget.mwh_by_month[month.month - 1] * (1 if covered >= _WHOLE else covered)
        priced = totals.data_hours - totals.unpriced_hours
        blank = totals.no_data_hours + totals.unpriced_hours
        is_known &= priced >= _MIN_COVERAGE * (priced + blank) or covered < _WHOLE / 31
        unseen += totals.potential_mwh * (_ratio(blank, priced) or 0)
    totals = totals_of(rows)
    return AgainstBudget(
        first_month=min(row["month"] for row in rows),
        budget_mwh=planned,
        produced_mwh=totals.produced_mwh,
        gap_mwh=totals.produced_mwh - planned,
        own_losses_mwh=totals.produced_mwh - totals.potential_mwh,
        wind_mwh=totals.potential_mwh + unseen - planned if is_known else None,
        no_data_mwh=-unseen if is_known else None,
    )


def covered_share(rows: Sequence[TableRow], farm: Farm) -> float:
    """Share of a month between the farm's first and newest day, from that month's rows."""
    start, stop = month_window(rows[0]["month"], farm)
    return float(max(row["data_hours"] + row["no_data_hours"] for row in rows) / ((stop - start) / _HOUR))


def month_window(month: date, farm: Farm) -> tuple[datetime, datetime]:
    """Start and end of a local month, in UTC."""
    return local_midnight(month, farm.zone), local_midnight(next_month(month), farm.zone)


def complete_months(connection: Connection, farm: Farm) -> list[date]:
    """Months with data up to their end, the latest first."""
    months = connection.execute(
        "SELECT month FROM monthly_energy GROUP BY 1 HAVING sum(data_hours) > 0 ORDER BY 1 DESC"
    )
    found = [month for (month,) in months.fetchall()]
    until = _data_until(connection, farm)
    return [month for month in found if month_window(month, farm)[1] <= until]


def _data_until(connection: Connection, farm: Farm) -> datetime:
    ((until,),) = connection.execute(sql("report/data_until")).fetchall()
    # A farm that ends with a month's last UTC day has no more of that local month to come.
    if until and farm.end and until.date() > farm.end:
        return max(until, local_midnight(farm.end + timedelta(days=1), farm.zone))
    return until or datetime.min


def read_month(connection: Connection, farm: Farm, month: date, incidents: Sequence[Incident]) -> OwnersMonth:
    rows = records(connection, "report/months", last=month)
    month_rows = sorted(
        (row for row in rows if row["month"] == month), key=lambda row: natural_order(row["turbine"])
    )
    if not month_rows:
        ((first, last),) = connection.execute("SELECT min(month), max(month) FROM monthly_energy").fetchall()
        held = (
            f"Choose a month from {first:%Y-%m} to {last:%Y-%m}." if first else "Run `wind-assets run` first."
        )
        raise WindAssetsError(f"There are no results for {month:%Y-%m}. {held}")
    start, stop = month_window(month, farm)
    totals, contract, budget = totals_of(month_rows), farm.contract, farm.budget
    journal = read_journal_rows(connection)
    outages = records(connection, "report/month_stops", start=start, stop=stop)
    notes = grouped((row for row in journal if row.note and not row.problem), lambda row: row.incident_id)
    stops = [_stop(row, notes) for row in outages]
    losses, open_events = _losses(connection, farm, month, outages, incidents)
    year = [row for row in rows if row["month"].year == month.year]
    repairs = filter(None, (incident.repair for incident in incidents))
    return OwnersMonth(
        farm=farm.name,
        month=f"{month:%Y-%m}",
        timezone=farm.timezone or "UTC",
        price=farm.price,
        complete=stop <= _data_until(connection, farm),
        totals=totals,
        turbines=[
            TurbineTotals(row["turbine"], totals_of([row]), row["contract_availability"])
            for row in month_rows
        ],
        budget=against_budget(month_rows, budget, farm) if budget else None,
        budget_year=against_budget(year, budget, farm) if budget else None,
        contract=against_contract(totals, contract, farm.price, month) if contract else None,
        contract_year=_contract_year(connection, farm, contract, month, rows) if contract else None,
        largest_losses=[loss for loss in losses[:_LARGEST] if loss.mwh >= NEGLIGIBLE],
        open_events=open_events,
        repairs=[repair for repair in repairs if month <= repair.repaired_on <= month_end(month)],
        allocations=[
            row
            for row in allocations_in_force(connection, farm)
            if row.start_time and row.end_time and row.start_time < stop and row.end_time > start
        ],
        stops=stops,
        hint=pattern_hint(outages, len(month_rows)),
    )


def _contract_year(
    connection: Connection, farm: Farm, contract: Contract, month: date, rows: Sequence[TableRow]
) -> AgainstContract:
    first_day = contract.year_of(month_end(month))
    if first_day.day > 1:
        # Such a year begins with a UTC day, as the warehouse knows no finer part of a month.
        set_variables(connection, farm.price, contract)
        connection.execute("SET VARIABLE first_day = CAST(? AS DATE)", [first_day])
        rows = fetch_rows(connection.execute(sql("derived/monthly_energy")))
        connection.execute("RESET VARIABLE first_day")
    year = [row for row in rows if first_day.replace(day=1) <= row["month"] <= month]
    return against_contract(totals_of(year), contract, farm.price, max(first_day, farm.start))


def _stop(row: TableRow, notes: Mapping[str | None, Iterable[JournalRow]]) -> StopInMonth:
    texts = [
        str(entry.note) for name in (row["outage_id"], row["allocation_id"]) for entry in notes.get(name, ())
    ]
    return StopInMonth(
        **{name: row[name] for name in StopInMonth.__annotations__ if name != "notes"}, notes=texts
    )


def _losses(
    connection: Connection,
    farm: Farm,
    month: date,
    outages: Collection[TableRow],
    incidents: Sequence[Incident],
) -> tuple[list[Loss], list[Loss]]:
    """The month's stops and events, the costliest first, and those of them that outlast it."""
    month_stop, last_day = month_window(month, farm)[1], month_end(month)
    losses, lasting = [], []
    for category, rows in grouped(outages, lambda row: row["category"]).items():
        for stops in as_events(map(as_stoppage, rows)):
            worst = max(stops, key=lambda stop: stop.lost_mwh)
            loss = Loss(
                turbines=sorted({stop.turbine for stop in stops}, key=natural_order),
                what=stops_label(len(stops), category, worst.message),
                began=local_time(stops[0].start, farm.zone).date(),
                mwh=sum(stop.lost_mwh for stop in stops),
                reference=str(worst.outage_id),
            )
            losses.append(loss)
            lasting += [loss] * any((stop.end or datetime.max) > month_stop for stop in stops)
    span = {"first": month, "last": last_day}
    lost = dict(connection.execute(sql("report/month_incidents"), span).fetchall())
    counted = [
        incident for incident in incidents if incident.incident_id in lost and not incident.is_dismissed
    ]
    for event in events_of(counted):
        loss = Loss(
            turbines=sorted(event.all_turbines, key=natural_order),
            what=label(event),
            began=event.onset,
            mwh=sum(lost[incident.incident_id] for incident in event.incidents),
            reference=event.reference,
        )
        losses.append(loss)
        lasting += [loss] * ((event.end_day or date.max) > last_day)
    return sorted(losses, key=lambda loss: -loss.mwh), sorted(lasting, key=lambda loss: -loss.mwh)
