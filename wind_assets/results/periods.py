"""How far the data reaches, and the main figures of months and years. `status` reads these without NumPy."""

from datetime import UTC, date, datetime, timedelta

from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.months import month_end, months_between
from wind_assets.records.energy import AgainstContract, LatestMonth, MonthTotals, PeriodTotals, Totals
from wind_assets.records.periods import ReportPeriod, month_period
from wind_assets.results.budget import against_budget
from wind_assets.results.contract import (
    PeriodAccount,
    awaited_spans,
    ledger_end,
    read_against_contract,
    read_period_account,
    reported_until,
    totals_of,
)
from wind_assets.storage.warehouse import Connection, records

_DAY = timedelta(days=1)


def complete_months(connection: Connection, farm: Farm) -> list[date]:
    """Months with data up to their end, the latest first."""
    months = connection.execute(
        "SELECT month FROM monthly_energy GROUP BY 1 HAVING sum(data_hours) > 0 ORDER BY 1 DESC"
    )
    found = [month for (month,) in months.fetchall()]
    newest = ledger_end(connection)
    return [month for month in found if is_covered(month_period(month), farm, newest)]


def is_covered(period: ReportPeriod, farm: Farm, until: datetime) -> bool:
    """Whether none of a period's time lies after `until`, but for that beyond the farm's last UTC day."""
    return period.window(farm)[1] <= until or bool(farm.end and period.last_day <= farm.end < until.date())


def read_reported_account(
    connection: Connection, farm: Farm, first: date, last: date
) -> PeriodAccount | None:
    """The account of some local days, with the time from the ledger's end to `reported_until` as a gap."""
    until = reported_until(connection, farm)
    has_gap = until > ledger_end(connection) and ledger_days(connection, first, last)[0]
    extents = records(connection, "report/ledger_extents", ledger="ledger") if has_gap else []
    gap = awaited_spans(farm, first, last, extents, until)
    return read_period_account(connection, farm, first, last, awaited=gap)


def read_contract_years(
    connection: Connection, farm: Farm, first_day: date, last_day: date
) -> tuple[AgainstContract | None, AgainstContract | None]:
    """The contract year that a period has reached, and the one that has closed in it."""
    if not (contract := farm.contract):
        return None, None
    today = local_time(datetime.now(UTC).replace(tzinfo=None), farm.zone).date()
    # The day after the last that is over. A year that ends later in the period is still running.
    reached = min(last_day + _DAY, today, farm.end + _DAY if farm.end else date.max)
    turn = contract.year_of(last_day + _DAY)
    if turn <= first_day:
        return read_against_contract(connection, farm, turn, last_day), None
    ends = turn - _DAY
    ending = read_against_contract(connection, farm, contract.year_of(ends), ends)
    if turn > reached:
        return ending, None
    return read_against_contract(connection, farm, turn, last_day) or ending, ending


def read_served(connection: Connection, farm: Farm) -> dict[str, tuple[datetime, datetime]]:
    """Each turbine's first and last time in service, up to `reported_until`."""
    until = reported_until(connection, farm)
    spans = connection.execute("SELECT turbine, min(start_time), max(end_time) FROM ledger GROUP BY turbine")
    return {
        turbine: (first, max(last, min(until, farm.in_service(turbine)[1] or until)))
        for turbine, first, last in spans.fetchall()
    }


def ledger_days(connection: Connection, first: date, last: date) -> tuple[date, date]:
    """The first and the last of these local days that the ledger has."""
    query = "SELECT min(local_day), max(local_day) FROM ledger WHERE local_day BETWEEN ? AND ?"
    return connection.execute(query, [first, last]).fetchall()[0]


def reported_days(connection: Connection, farm: Farm, first: date, last: date) -> tuple[date, date]:
    """As `ledger_days`, but up to `reported_until`."""
    reached = local_time(reported_until(connection, farm) - timedelta.resolution, farm.zone).date()
    return ledger_days(connection, first, last)[0], min(last, reached)


def read_months(connection: Connection, farm: Farm, period: ReportPeriod) -> list[MonthTotals]:
    """Each month's part of a longer period, as far as the ledger reaches."""
    months = [] if period.kind == "month" else months_between(period.first_day, period.last_day)
    parts = ((max(month, period.first_day), min(month_end(month), period.last_day)) for month in months)
    return [month for days in parts if (month := _month_totals(connection, farm, *days))]


def read_latest_month(connection: Connection, farm: Farm) -> LatestMonth | None:
    """The latest complete month and its years so far; None without one, or without budget and contract."""
    if not ((farm.contract or farm.budget) and (months := complete_months(connection, farm))):
        return None
    first, last = months[0], month_end(months[0])
    month = _month_totals(connection, farm, first, last)
    year = read_period_account(connection, farm, first.replace(month=1), last)
    assert month and year
    return LatestMonth(
        month, _period_totals(connection, farm, year), read_contract_years(connection, farm, first, last)[0]
    )


def _month_totals(connection: Connection, farm: Farm, first: date, last: date) -> MonthTotals | None:
    if not (account := read_reported_account(connection, farm, first, last)):
        return None
    contract = read_against_contract(connection, farm, first, last, known=account)
    return MonthTotals(**vars(_period_totals(connection, farm, account)), contract=contract)


def _period_totals(connection: Connection, farm: Farm, account: PeriodAccount) -> PeriodTotals:
    days = reported_days(connection, farm, account.first_day, account.last_day)
    budget = farm.budget and farm.budget.mwh_by_month
    budget_mwh = (
        against_budget(account, budget, farm, read_served(connection, farm)).budget_mwh if budget else None
    )
    return PeriodTotals(*days, totals_of(account.whole, Totals), budget_mwh)
