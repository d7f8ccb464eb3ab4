"""A period's metered energy, electrical loss and revenue. `sql/money.sql` has the valuation."""

from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple

from wind_assets.energy import meter as checks
from wind_assets.energy.meter import Interval
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.records.periods import ReportPeriod
from wind_assets.records.revenue import Market, MeterBalance
from wind_assets.results.reading import read_site_gaps
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording import revenue as words
from wind_assets.wording.site import disputed_sentence, gaps_sentence

_HISTORY = timedelta(days=365)
"""Time before a period against which a step of its electrical loss is sought."""


class Settlement(NamedTuple):
    """What the meter and the prices add to a period's report."""

    notices: list[str]
    meter_mwh: float | None = None
    meter: MeterBalance | None = None
    revenue: float | None = None
    basis: Literal["meter", "turbines"] | None = None
    market: Market | None = None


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


def read_settlement(
    connection: Connection, farm: Farm, period: ReportPeriod, turbines: list[str]
) -> Settlement:
    if not (farm.site.meter or farm.site.price):
        return Settlement([])
    add_ledger_macros(connection)
    start, stop = period.window(farm)
    window = {"start": start, "stop": stop, "fallback": farm.price and farm.price.per_mwh}
    (sold,) = records(connection, "report/revenue", metered=True, **window)
    meter_mwh, meter, market, notices = sold["mwh"], None, None, list[str]()
    if farm.site.meter:
        rated_mw = sum(farm.spec(name).rated_power_kw for name in turbines) / 1000
        meter, notices = _meter(connection, farm, period, rated_mw, sold["prorated_mwh"] or 0.0)
    if farm.site.price:
        if meter_mwh is None:
            (sold,) = records(connection, "report/revenue", metered=False, **window)
        market, on_prices = _market(connection, farm, period, sold)
        notices += on_prices
    for table in ("site_meter", "site_prices"):
        disputed = records(connection, "report/site_disputes", series=table, start=start, stop=stop)
        notices += [disputed_sentence(table, row["first"], row["last"], farm.zone) for row in disputed]
    if sold["revenue"] is None:
        return Settlement(notices, meter_mwh, meter, market=market)
    basis: Literal["meter", "turbines"] = "turbines" if meter_mwh is None else "meter"
    return Settlement(notices, meter_mwh, meter, sold["revenue"], basis, market)


def _meter(
    connection: Connection, farm: Farm, period: ReportPeriod, rated_mw: float, prorated_mwh: float
) -> tuple[MeterBalance, list[str]]:
    start, stop = period.window(farm)
    gaps, both = _gaps(connection, "site_meter", start, stop), _intervals(connection, start, stop)
    metered, made = sum(i.meter_mwh for i in both), sum(i.turbines_mwh for i in both)
    balance = MeterBalance(
        missing_hours=_hours(gaps),
        prorated_mwh=prorated_mwh,
        compared_hours=sum(interval.hours for interval in both),
        compared_meter_mwh=metered,
        compared_turbines_mwh=made,
        electrical_loss_mwh=made - metered if both else None,
        electrical_loss_pct=100 * (1 - metered / made) if made > 0 else None,
    )
    notices = [sentence] if (sentence := gaps_sentence("site_meter", gaps, farm.zone)) else []
    if made < checks.MIN_FULL_LOAD_HOURS * rated_mw:
        return balance, notices
    lowest, highest = checks.PLAUSIBLE_LOSS
    if not lowest <= 1 - metered / made <= highest:
        notices.append(words.implausible_loss_notice(metered / made))
    if shift := checks.shift_hours(both):
        return balance, [*notices, words.shift_notice(shift)]
    # A step in the last days before the period was too young to be seen in that report.
    since = period.first_day - timedelta(days=checks.STEP_DAYS)
    steps = checks.loss_steps(_intervals(connection, start - _HISTORY, start) + both, rated_mw)
    return balance, notices + [words.step_notice(step) for step in steps if step.day >= since]


def _gaps(
    connection: Connection, table: str, start: datetime, stop: datetime
) -> list[tuple[datetime, datetime]]:
    """A series' gaps. Time before the farm's first reading or after its newest is outside the report."""
    ((first, last),) = connection.execute(
        "SELECT min(start_time), max(end_time) FROM (FROM ledger UNION ALL BY NAME FROM site_meter)"
    ).fetchall()
    return read_site_gaps(connection, table, max(start, first), min(stop, last))


def _hours(gaps: list[tuple[datetime, datetime]]) -> float:
    return sum((end - start for start, end in gaps), timedelta()) / timedelta(hours=1)


def _intervals(connection: Connection, start: datetime, stop: datetime) -> list[Interval]:
    return [Interval(**row) for row in records(connection, "report/meter_intervals", start=start, stop=stop)]


def _market(
    connection: Connection, farm: Farm, period: ReportPeriod, sold: TableRow
) -> tuple[Market, list[str]]:
    gaps = _gaps(connection, "site_prices", *period.window(farm))
    hours = _hours(gaps)
    negative = records(connection, "report/negative_prices", first=period.first_day, last=period.last_day)
    market = Market(
        captured_per_mwh=sold["captured_per_mwh"],
        mean_per_mwh=sold["mean_per_mwh"],
        fallback_hours=hours if farm.price else 0.0,
        unpriced_hours=0.0 if farm.price else hours,
        avoided_mwh=sum(row["avoided_mwh"] for row in negative),
        saved=sum(row["saved"] for row in negative),
    )
    return market, [words.price_gaps_notice(gaps, farm)] if gaps else []
