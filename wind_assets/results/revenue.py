"""A period's metered energy, electrical loss and revenue. `sql/money.sql` has the valuation."""

from dataclasses import replace
from datetime import date, datetime, timedelta

from wind_assets.energy import meter as checks
from wind_assets.energy.meter import Interval
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_window
from wind_assets.months import month_end, month_of, months_between
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.records.energy import Market, MeterBalance, MonthTotals, OwnersMonth
from wind_assets.records.periods import ReportPeriod
from wind_assets.results.periods import ReportedLedger
from wind_assets.results.reading import read_site_gaps
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording import revenue as words
from wind_assets.wording.revenue import disputed_sentence, gaps_sentence

_HISTORY = timedelta(days=365)
"""Time before a period against which a step of its electrical loss is sought."""


def money_of(row: TableRow) -> dict[str, float]:
    """The known amounts of a row of the macro `money`, by line."""
    amounts = {name.removesuffix("_money"): row[name] for name in row if name.endswith("_money")}
    return {line: amount for line, amount in amounts.items() if amount is not None}


def read_money(connection: Connection, farm: Farm, first: date, last: date) -> dict[str, float]:
    """The value of the account's lines and of each category's loss on some local days."""
    if not farm.reporting_currency:
        return {}
    add_ledger_macros(connection)
    rows = {
        row["key"]: money_of(row)
        for row in records(connection, "report/period_money", first=first, last=last)
    }
    return rows.pop("", {}) | {category: money["lost"] for category, money in rows.items() if money}


def with_revenue(ledger: ReportedLedger, report: OwnersMonth) -> OwnersMonth:
    """A period's report with what the meter and the series of prices add to it."""
    connection, farm, period = ledger.connection, ledger.farm, report.period
    if not (farm.site.meter or farm.site.price):
        return report
    add_ledger_macros(connection)
    sold, by_month = _sales(ledger, period, metered=True)
    meter_mwh, meter, market, notices = sold["mwh"], None, None, list[str]()
    if farm.site.meter:
        rated_mw = sum(farm.spec(row.turbine).rated_power_kw for row in report.turbines) / 1000
        meter, notices = _meter(ledger, period, rated_mw, sold["prorated_mwh"] or 0.0)
    if farm.site.price:
        if meter_mwh is None:
            sold, by_month = _sales(ledger, period, metered=False)
        market, on_prices = _market(ledger, period, sold)
        notices += on_prices
    start, stop = period.window(farm)
    for table in ("site_meter", "site_prices"):
        disputed = records(connection, "report/site_disputes", series=table, start=start, stop=stop)
        notices += [disputed_sentence(table, row["first"], row["last"], farm.zone) for row in disputed]
    months = [
        _settled(ledger, month, by_month[month_of(month.first_day)], metered=meter_mwh is not None)
        for month in report.months
    ]
    return replace(
        report,
        meter_mwh=meter_mwh,
        meter=meter,
        revenue=sold["revenue"],
        revenue_basis=None if sold["revenue"] is None else "turbines" if meter_mwh is None else "meter",
        market=market,
        months=months,
        notices=notices + report.notices,
    )


def _sales(
    ledger: ReportedLedger, period: ReportPeriod, *, metered: bool
) -> tuple[TableRow, dict[date, TableRow]]:
    """The period's sums of `revenue.sql`, and its months'. Months are valued singly, so that they add up."""
    farm, by_month = ledger.farm, {}
    terms = {"metered": metered, "fallback": farm.price and farm.price.per_mwh}
    for month in months_between(period.first_day, period.last_day):
        start, stop = local_window(
            max(month, period.first_day), min(month_end(month), period.last_day), farm.zone
        )
        (by_month[month],) = records(ledger.connection, "report/revenue", start=start, stop=stop, **terms)
    known = {
        name: [row[name] for row in by_month.values() if row[name] is not None] for name in by_month[month]
    }
    return {name: sum(values) if values else None for name, values in known.items()}, by_month


def _settled(ledger: ReportedLedger, month: MonthTotals, sold: TableRow, *, metered: bool) -> MonthTotals:
    farm = ledger.farm
    needed = ["site_meter"] * metered + ["site_prices"] * bool(farm.site.price and not farm.price)
    window = local_window(month.first_day, month.last_day, farm.zone)
    is_partial = any(_gaps(ledger, table, *window) for table in needed)
    return replace(
        month, meter_mwh=sold["mwh"] if metered else None, revenue=sold["revenue"], is_partial=is_partial
    )


def _meter(
    ledger: ReportedLedger, period: ReportPeriod, rated_mw: float, prorated_mwh: float
) -> tuple[MeterBalance, list[str]]:
    connection, (start, stop) = ledger.connection, period.window(ledger.farm)
    gaps, both = _gaps(ledger, "site_meter", start, stop), read_intervals(connection, start, stop)
    metered, made = sum(i.meter_mwh for i in both), sum(i.turbines_mwh for i in both)
    hours, loss = sum(interval.hours for interval in both), checks.electrical_loss(both)
    balance = MeterBalance(
        missing_hours=_hours(gaps),
        prorated_mwh=prorated_mwh,
        compared_hours=hours,
        turbines_missing_share=sum(i.missing_share * i.hours for i in both) / (hours or 1),
        compared_meter_mwh=metered,
        compared_turbines_mwh=made,
        electrical_loss_mwh=made - metered if both else None,
        electrical_loss_pct=None if loss is None else 100 * loss,
    )
    notices = [sentence] if (sentence := gaps_sentence("site_meter", gaps, ledger.farm.zone)) else []
    if loss is None or not checks.can_be_judged(both, rated_mw):
        return balance, notices
    if not checks.is_plausible(loss):
        notices.append(words.implausible_loss_notice(metered / made))
    if shift := checks.shift_hours(both):
        return balance, [*notices, words.shift_notice(shift)]
    # A step in the last days before the period was too young to be seen in that report.
    since = period.first_day - timedelta(days=checks.STEP_DAYS)
    steps = checks.loss_steps(read_intervals(connection, start - _HISTORY, start) + both, rated_mw)
    return balance, notices + [words.step_notice(step) for step in steps if step.day >= since]


def _gaps(
    ledger: ReportedLedger, table: str, start: datetime, stop: datetime
) -> list[tuple[datetime, datetime]]:
    """A series' gaps. Time before the farm's first reading or after its newest is outside the report."""
    query = "SELECT min(start_time), max(end_time) FROM (FROM ledger UNION ALL BY NAME FROM site_meter)"
    ((first, last),) = ledger.connection.execute(query).fetchall()
    return read_site_gaps(ledger.connection, table, max(start, first), min(stop, max(last, ledger.until)))


def _hours(gaps: list[tuple[datetime, datetime]]) -> float:
    return sum((end - start for start, end in gaps), timedelta()) / timedelta(hours=1)


def read_intervals(connection: Connection, start: datetime, stop: datetime) -> list[Interval]:
    return [Interval(**row) for row in records(connection, "report/meter_intervals", start=start, stop=stop)]


def _market(ledger: ReportedLedger, period: ReportPeriod, sold: TableRow) -> tuple[Market, list[str]]:
    connection, farm = ledger.connection, ledger.farm
    gaps = _gaps(ledger, "site_prices", *period.window(farm))
    hours, series_mwh = _hours(gaps), sold["series_mwh"] or 0
    negative = records(connection, "report/negative_prices", first=period.first_day, last=period.last_day)
    market = Market(
        captured_per_mwh=sold["series_revenue"] / series_mwh if series_mwh > 0 else None,
        mean_per_mwh=sold["price_hours"] / sold["series_hours"] if sold["series_hours"] else None,
        series_share=series_mwh / sold["mwh"] if series_mwh > 0 and sold["mwh"] > 0 else None,
        shaped_mwh=sold["shaped_mwh"] or 0.0,
        fallback_hours=hours if farm.price else 0.0,
        unpriced_hours=0.0 if farm.price else hours,
        avoided_mwh=sum(row["avoided_mwh"] for row in negative),
        saved=sum(row["saved"] for row in negative),
    )
    return market, [words.price_gaps_notice(gaps, farm)] if gaps else []
