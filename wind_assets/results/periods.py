"""How far the data reaches, the main figures of months and years, and their gap to the budget.

`status` reads these without NumPy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property

from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight, local_time, local_window
from wind_assets.months import month_end, months_between, next_month
from wind_assets.records.energy import (
    AgainstBudget,
    AgainstContract,
    LatestMonth,
    MonthTotals,
    PeriodTotals,
    Totals,
)
from wind_assets.records.long_term import PeriodWind
from wind_assets.records.periods import ReportPeriod, month_period
from wind_assets.results.contract import (
    PeriodAccount,
    awaited_spans,
    read_against_contract,
    read_period_account,
    totals_of,
)
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording.terms import natural_order

ServiceTimes = Mapping[str, tuple[datetime, datetime]]
"""Each turbine's first and last time in service, UTC."""

_DAY = timedelta(days=1)
_HALF_DAY = timedelta(hours=12)
_WHOLE = 0.95
"""Share of a month that the farm's days must cover for it to have its whole budget."""
_MIN_COVERAGE = 0.5
"""Share of hours with data below which the gap to the budget is not split."""


class ReportedLedger:
    """One version of the ledger, as the owner's report reads it."""

    def __init__(self, connection: Connection, farm: Farm) -> None:
        self.connection, self.farm = connection, farm
        ((newest,),) = connection.execute("SELECT max(end_time) FROM ledger").fetchall()
        self.end: datetime = newest or datetime.min

    @cached_property
    def until(self) -> datetime:
        """The ledger's end or, once the farm's `end` has passed, that of the last month with rows, in UTC.

        No more data is due then, so the report counts the rest of that month as a gap. Later months are
        left out, since their exports are more likely still to be loaded.
        """
        farm = self.farm
        if not farm.end or self.end == datetime.min or farm.is_live(datetime.now(UTC).date()):
            return self.end
        # The hours that a zone puts into another month do not begin one.
        last = self.end - timedelta.resolution
        month = month_period(min(last.date(), local_time(last, farm.zone).date()))
        return max(self.end, min(month.window(farm)[1], datetime.combine(farm.end + _DAY, time())))

    @cached_property
    def served(self) -> ServiceTimes:
        query = "SELECT turbine, min(start_time), max(end_time) FROM ledger GROUP BY turbine"
        return {
            turbine: (first, max(last, min(self.until, self.farm.in_service(turbine)[1] or self.until)))
            for turbine, first, last in self.connection.execute(query).fetchall()
        }

    def days(self, first: date, last: date) -> tuple[date, date]:
        """The first and the last of these local days that the ledger has."""
        query = "SELECT min(local_day), max(local_day) FROM ledger WHERE local_day BETWEEN ? AND ?"
        return self.connection.execute(query, [first, last]).fetchall()[0]

    def reported_days(self, first: date, last: date) -> tuple[date, date]:
        """As `days`, but up to `until`."""
        reached = local_time(self.until - timedelta.resolution, self.farm.zone).date()
        return self.days(first, last)[0], min(last, reached)

    def account(self, first: date, last: date) -> PeriodAccount | None:
        """The account of some local days, with the time from `end` to `until` as a gap."""
        has_gap = self.until > self.end and self.days(first, last)[0]
        extents = records(self.connection, "report/ledger_extents", ledger="ledger") if has_gap else []
        gap = awaited_spans(self.farm, first, last, extents, self.until)
        return read_period_account(self.connection, self.farm, first, last, awaited=gap)

    def months(self, period: ReportPeriod) -> list[MonthTotals]:
        """Each month's part of a period, as far as the ledger reaches."""
        found = []
        for month in months_between(period.first_day, period.last_day):
            days = max(month, period.first_day), min(month_end(month), period.last_day)
            if account := self.account(*days):
                contract = read_against_contract(self.connection, self.farm, *days, known=account)
                found.append(MonthTotals(**vars(self.totals(account)), contract=contract))
        return found

    def totals(self, account: PeriodAccount) -> PeriodTotals:
        budget = self.farm.budget and self.farm.budget.mwh_by_month
        budget_mwh = against_budget(account, budget, self.farm, self.served).budget_mwh if budget else None
        days = self.reported_days(account.first_day, account.last_day)
        return PeriodTotals(*days, totals_of(account.whole, Totals), budget_mwh)


def complete_months(connection: Connection, farm: Farm) -> list[date]:
    """Months with data up to their end, the latest first."""
    end = ReportedLedger(connection, farm).end
    query = "SELECT month FROM monthly_energy GROUP BY 1 HAVING sum(data_hours) > 0 ORDER BY 1 DESC"
    months = connection.execute(query).fetchall()
    return [month for (month,) in months if is_covered(month_period(month), farm, end)]


def is_covered(period: ReportPeriod, farm: Farm, until: datetime) -> bool:
    """Whether none of a period's time lies after `until`, but for that beyond the farm's last UTC day."""
    return period.window(farm)[1] <= until or bool(farm.end and period.last_day <= farm.end < until.date())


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


def read_latest_month(connection: Connection, farm: Farm) -> LatestMonth | None:
    """The latest complete month and its years so far; None without one, or without budget and contract."""
    if not ((farm.contract or farm.budget) and (months := complete_months(connection, farm))):
        return None
    ledger, first, last = ReportedLedger(connection, farm), months[0], month_end(months[0])
    (month,) = ledger.months(month_period(first))
    year = read_period_account(connection, farm, first.replace(month=1), last)
    assert year
    return LatestMonth(month, ledger.totals(year), read_contract_years(connection, farm, first, last)[0])


# --- Production against the budget ---


def against_budget(
    account: PeriodAccount,
    mwh_by_month: Sequence[float],
    farm: Farm,
    served: ServiceTimes,
    wind: PeriodWind | None = None,
    meter_mwh: float | None = None,
) -> AgainstBudget:
    """Production of some local days against the budget, with the gap split by cause.

    A month that the ledger or the days cover in part gets that part of its budget. Hours without data are
    taken to have had the potential of the month's other hours, and a month without any that of its budget.
    """
    recorded = min(first for first, _ in served.values()), max(last for _, last in served.values())
    begins, ends = local_window(account.first_day, account.last_day, farm.zone)
    planned, unseen, unserved, is_known = 0.0, 0.0, 0.0, account.whole["data_hours"] > 0
    out_of_service: set[str] = set()
    seen_months_mwh = 0.0
    for month, sums in account.by_month.items():
        start, stop = local_midnight(month, farm.zone), local_midnight(next_month(month), farm.zone)
        first, last = max(start, recorded[0]), min(stop, recorded[1])
        covered = (last - first) / (stop - start)
        planned_mwh = mwh_by_month[month.month - 1] * (1 if covered >= _WHOLE else covered)
        if begins > start or ends < stop:
            whole, first, last = last - first, max(first, begins), min(last, ends)
            planned_mwh *= (last - first) / whole
        absent = _shares_out_of_service(farm, served, first, last)
        out_of_service.update(absent)
        planned, unserved = planned + planned_mwh, unserved + planned_mwh * sum(absent.values())
        if not sums["data_hours"]:
            unseen += max(planned_mwh * (1 - sum(absent.values())) - (sums["counter_mwh"] or 0), 0)
            continue
        priced = sums["data_hours"] - sums["unpriced_hours"]
        blank = sums["no_data_hours"] + sums["unpriced_hours"]
        is_known &= priced >= _MIN_COVERAGE * (priced + blank) or covered < _WHOLE / 31
        if priced > 1e-6:
            counted = sums["counter_mwh"]
            filled = max((sums["potential_mwh"] - counted) * blank / priced - counted, 0)
            unseen, seen_months_mwh = unseen + filled, seen_months_mwh + sums["potential_mwh"] + filled
    produced, potential = account.whole["produced_mwh"], account.whole["potential_mwh"]
    found = AgainstBudget(
        first_month=min(account.by_month),
        data_hours=account.whole["data_hours"],
        budget_mwh=planned,
        produced_mwh=produced,
        gap_mwh=produced - planned,
        own_losses_mwh=produced - potential,
        wind_mwh=potential + unseen + unserved - planned if is_known else None,
        no_data_mwh=-unseen if is_known else None,
        months_without_data=account.months_without_data,
        out_of_service=sorted(out_of_service, key=natural_order),
        out_of_service_mwh=0 - unserved,
        meter_gap_mwh=None if meter_mwh is None else meter_mwh - planned,
    )
    return _with_wind(found, wind, seen_months_mwh) if wind else found


def _with_wind(found: AgainstBudget, wind: PeriodWind, potential_mwh: float) -> AgainstBudget:
    """Split the potential less the budget. `potential_mwh` is that of all hours of the months with data."""
    if found.wind_mwh is None:
        return replace(found, wind_index=wind.index)
    wind_mwh, scatter_mwh = wind.fitted_mwh - wind.normal_mwh, potential_mwh - wind.fitted_mwh
    error_mwh, losses_mwh = found.wind_mwh - wind_mwh, wind.normal_mwh * wind.usual_loss
    return replace(
        found,
        wind_index=wind.index,
        wind_mwh=wind_mwh,
        budget_error_mwh=error_mwh,
        long_term_gap_mwh=error_mwh - losses_mwh - scatter_mwh,
        usual_losses_mwh=losses_mwh,
        scatter_mwh=scatter_mwh,
    )


def _shares_out_of_service(
    farm: Farm, served: ServiceTimes, start: datetime, stop: datetime
) -> dict[str, float]:
    """Share of the farm's rated power and of this time that each turbine spent out of service, if any."""
    unserved = {name: (stop, stop) for name in farm.turbines if any(farm.in_service(name))}
    shares, farm_kw = {}, sum(farm.spec(name).rated_power_kw for name in {*unserved, *served})
    for name, (first, last) in (unserved | dict(served)).items():
        absent = stop - start - max(min(last, stop) - max(first, start), timedelta())
        # A turbine's local days begin some hours off the farm's first UTC day.
        if absent >= min(_HALF_DAY, stop - start):
            shares[name] = absent / (stop - start) * farm.spec(name).rated_power_kw / farm_kw
    return shares
