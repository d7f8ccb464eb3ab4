"""Production against the budget."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight
from wind_assets.months import next_month
from wind_assets.records.energy import AgainstBudget, MonthTotals
from wind_assets.records.long_term import PeriodWind
from wind_assets.results.contract import PeriodAccount
from wind_assets.storage.warehouse import Connection
from wind_assets.wording.terms import natural_order

_DAY = timedelta(days=1)
_HALF_DAY = timedelta(hours=12)
_WHOLE = 0.95
"""Share of a month that the farm's days must cover for it to have its whole budget."""
_MIN_COVERAGE = 0.5
"""Share of hours with data below which the gap to the budget is not split."""


class Winds(NamedTuple):
    """The wind of a report's period, with a sentence on it, and of its year so far."""

    period: PeriodWind | None
    note: str | None
    year: PeriodWind | None
    months: list[MonthTotals]
    """The period's months, with their wind indices."""


def read_winds(
    connection: Connection,
    farm: Farm,
    account: PeriodAccount,
    year: PeriodAccount | None,
    months: list[MonthTotals],
) -> Winds:
    if not farm.site.wind:
        return Winds(None, None, None, months)
    from wind_assets.results.long_term import WindHistory  # It imports NumPy, which `status` does without.

    history = WindHistory(connection, farm)
    wind, note = history.period(account.first_day, account.last_day, _months_without_data(account))
    so_far = history.period(year.first_day, year.last_day, _months_without_data(year))[0] if year else None
    by_month = ((month, history.period(month.first_day, month.last_day)[0]) for month in months)
    indexed = [replace(month, wind_index=found.index if found else None) for month, found in by_month]
    return Winds(wind, note, so_far, indexed)


def _months_without_data(account: PeriodAccount) -> list[date]:
    return sorted(month for month, sums in account.by_month.items() if not sums["data_hours"])


def against_budget(
    account: PeriodAccount,
    mwh_by_month: Sequence[float],
    farm: Farm,
    served: Mapping[str, tuple[datetime, datetime]],
    wind: PeriodWind | None = None,
    meter_mwh: float | None = None,
) -> AgainstBudget:
    """Production of some local days against the budget, with the gap split by cause.

    `served` has each turbine's first and last time in service. A month that the ledger or the days cover
    in part gets that part of its budget. Hours without data are taken to have had the same potential as the
    month's other hours, and a month without any data that of its budget.
    """
    recorded = min(first for first, _ in served.values()), max(last for _, last in served.values())
    begins, ends = (local_midnight(day, farm.zone) for day in (account.first_day, account.last_day + _DAY))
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
        months_without_data=_months_without_data(account),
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
    farm: Farm, served: Mapping[str, tuple[datetime, datetime]], start: datetime, stop: datetime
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
