"""Allocations in force, and the effect of a change to them."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any

import duckdb
import pyarrow as pa

from wind_assets.farm.commercial import CATEGORIES, ORDERS, AllocatedSpan
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.files import digest, sql
from wind_assets.months import month_end, month_of, months_between
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.published import current_tables
from wind_assets.pipeline.stages.ledger import LEDGER
from wind_assets.pipeline.stages.raw_scada import RAW_SCADA
from wind_assets.records.allocations import AllocationEffect, CategoryChange, Move, PeriodChange
from wind_assets.records.events import JournalRow
from wind_assets.results.contract import read_against_contract, read_period_account
from wind_assets.results.events import read_journal_rows
from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.partition import Key
from wind_assets.storage.warehouse import Connection, NoResultsError, TableRow, records
from wind_assets.wording.terms import NEGLIGIBLE, in_order, natural_order

_SIDES = ("ledger_before", "ledger_after")
_DAY = timedelta(days=1)


def allocations_in_force(connection: Connection, farm: Farm) -> list[JournalRow]:
    """The journal's row of every allocation that has not been withdrawn."""
    # By more than the id, which an allocation that was copied by hand shares with its original.
    in_force = {
        (span.allocation_id, span.start, span.end, span.category, in_order(span.turbines))
        for span in farm.allocations()
    }
    rows = {
        (row.incident_id, row.start_time, row.end_time, row.category, row.turbine or ""): row
        for row in read_journal_rows(connection)
    }
    return [row for span, row in rows.items() if span in in_force]


def changes_curves(span: AllocatedSpan) -> bool:
    """Whether it is an order for a span of time, whose running rows no curve and no neighbour may use."""
    return span.category in ORDERS and not span.of_stop


def hold_ledger(before: Engine, after: Plan, spans: Sequence[AllocatedSpan]) -> None:
    """Put into an engine's own store what `allocation_effect` needs of it, and an update would replace."""
    for key in _changing(before.plan, after, spans):
        before.store.put(key, before.partition(key))


def _changing(before: Plan, after: Plan, spans: Sequence[AllocatedSpan]) -> list[Key]:
    return [key for key in _ledger_keys(before, spans) if before.fingerprint(key) != after.fingerprint(key)]


def _ledger_keys(plan: Plan, spans: Sequence[AllocatedSpan]) -> list[Key]:
    """The partitions of the local months that the spans touch or, with a contract, of its years."""
    firsts, lasts = zip(*(_local_days(span, plan.farm) for span in spans), strict=True)
    first, last = month_of(min(firsts)), month_end(month_of(min(max(lasts), plan.end))) + _DAY
    if contract := plan.farm.contract:
        first, year = contract.year_of(first), contract.year_of(last - _DAY)
        last = year.replace(year=year.year + 1)
    months = [month for month in plan.months if month_of(first - _DAY) <= month <= last]
    return [Key(LEDGER.name, turbine, month) for turbine in plan.turbines for month in months]


@dataclass
class SummedLedger:
    """A cache of `sql/report/ledger_summed.sql`, for one farm's settings."""

    _sums: dict[str, pa.Table] = field(default_factory=dict)

    def read(
        self, connection: Connection, farm: Farm, published: Collection[Any], months: list[date]
    ) -> pa.Table:
        """The sums of some UTC months, given the ledger's rows of `bookkeeping.partitions`."""
        if (name := digest(sorted(row[-1] for row in published), months)) not in self._sums:
            ((first_day,),) = connection.execute(
                "SELECT min(local_day) FROM ledger WHERE start_time >= ?", [months[0]]
            ).fetchall()
            year_starts = farm.contract.year_of(months[0]).day if farm.contract else 1
            given = {
                "first": months[0],
                "last": months[-1],
                "first_day": first_day,
                "year_starts": year_starts,
            }
            self._sums[name] = connection.sql(sql("report/ledger_summed"), params=given).to_arrow_table()
        return self._sums[name]


def published_ledger(connection: Connection) -> set[tuple[str, str, date, str]]:
    """Key and fingerprint of each of the ledger's partitions in the tables."""
    return set(connection.execute("FROM bookkeeping.partitions WHERE stage = 'ledger'").fetchall())


def _define_ledgers(
    connection: Connection, engines: Sequence[Engine], keys: list[Key], summed: SummedLedger
) -> None:
    """Define `_SIDES` as the engines' partitions. Those that are published and alike in both are summed."""
    published = published_ledger(connection)
    others = [key for key in keys if any((*key, e.plan.fingerprint(key)) not in published for e in engines)]
    months = sorted({key.month for key in keys}) or [engines[0].plan.months[0]]
    connection.register("summed", summed.read(connection, engines[0].plan.farm, published, months))
    alike = sorted(set(keys).difference(others))
    listed = {
        "turbine": pa.array([key.turbine for key in alike], pa.string()),
        "month": pa.array([key.month for key in alike], pa.date32()),
    }
    connection.register("alike", pa.table(listed))
    for name, engine in zip(_SIDES, engines, strict=True):
        tables = [arrow_schema(LEDGER.name).empty_table(), *(engine.partition(key).table for key in others)]
        connection.register(f"{name}_spans", pa.concat_tables(tables).combine_chunks())
        connection.execute(
            f"CREATE TEMP VIEW {name} AS FROM {name}_spans UNION ALL BY NAME "
            "SELECT * EXCLUDE (month) FROM summed SEMI JOIN alike USING (turbine, month)"
        )


@contextmanager
def any_tables(folder: FarmFolder) -> Iterator[Connection]:
    """The published tables or, where there are none of this release, empty ones."""
    with ExitStack() as opened:
        try:
            connection = opened.enter_context(current_tables(folder))
        except NoResultsError:
            connection = opened.enter_context(duckdb.connect())
            connection.execute(sql("warehouse/bookkeeping") + sql("tables/ledger") + sql("tables/incidents"))
        yield connection


def allocation_effect(
    folder: FarmFolder,
    before: Engine,
    after: Engine,
    added: Sequence[AllocatedSpan],
    withdrawn: Sequence[AllocatedSpan],
    summed: SummedLedger,
) -> AllocationEffect:
    """The difference between the ledgers of a farm's engines without and with a change of allocations."""
    farm, spans = after.plan.farm, [*added, *withdrawn]
    turbines = sorted({key.turbine for key in _changing(before.plan, after.plan, spans)})
    with any_tables(folder) as connection:
        _define_ledgers(connection, (before, after), _ledger_keys(after.plan, spans), summed)
        ((applied, last_day),) = connection.execute(
            "SELECT list(DISTINCT allocation_id), max(local_day) FROM ledger_after"
        ).fetchall()
        comparison = _Comparison(connection, farm, turbines, month_end(month_of(last_day or farm.start)))
        days = comparison.days_touched(spans)
        months = [comparison.period(month, month_end(month)) for month in sorted(set(map(month_of, days)))]
        starts = sorted(set(map(farm.contract.year_of, days))) if farm.contract else []
        years = [comparison.period(day, day.replace(year=day.year + 1) - _DAY) for day in starts]
    rows_end, used = _rows_end(after, added), set(applied or ())
    outrun = {
        span: [name for name in span.turbines or rows_end if span.end > rows_end.get(name, datetime.max)]
        for span in added
    }
    return AllocationEffect(
        months=list(filter(None, months)),
        contract_years=[year for year in years if year and _is_changed(year)],
        unused=[span for span in added if span.allocation_id not in used and not outrun[span]],
        rows_end={name: rows_end[name] for name in sorted(set().union(*outrun.values()), key=natural_order)},
        has_order=any(span.category in ORDERS for span in spans),
    )


def _is_changed(period: PeriodChange) -> bool:
    before, after = period.contract_before, period.contract_after
    return bool(period.moves) or bool(
        before
        and after
        and (before.verdict != after.verdict or _differ(before.availability, after.availability))
    )


def _differ(availability: float | None, other: float | None) -> bool:
    """Whether the difference shows in two decimals of a per cent."""
    return abs((availability or 0) - (other or 0)) >= 0.00005


def _local_days(span: AllocatedSpan, farm: Farm) -> tuple[date, date]:
    first, last = (
        local_time(time, farm.zone).date() for time in (span.start, span.end - timedelta.resolution)
    )
    return max(first, farm.start - _DAY), last


def _rows_end(engine: Engine, spans: Sequence[AllocatedSpan]) -> dict[str, datetime]:
    """End of each turbine's newest row, if a span ends after its start and the farm does not end before."""
    plan, ends, latest = engine.plan, {}, max((span.end for span in spans), default=datetime.min)
    for turbine, (_, newest) in plan.source.spans().items():
        if newest < latest and turbine in plan.turbines and (month := month_of(newest.date())) in plan.months:
            minutes = engine.partition(Key(RAW_SCADA.name, turbine, month)).columns["period_minutes"]
            ends[turbine] = newest + timedelta(minutes=float(minutes[-1]) if len(minutes) else 0)
    return ends


def _category_changes(before: TableRow, after: TableRow) -> list[CategoryChange]:
    return [
        CategoryChange(name, before[hours], after[hours], before[mwh], after[mwh])
        for name, hours, mwh in ((name, f"{name}_hours", f"{name}_mwh") for name in CATEGORIES)
        if max(abs(after[hours] - before[hours]), abs(after[mwh] - before[mwh])) >= NEGLIGIBLE
    ]


@dataclass
class _Comparison:
    """The two ledgers that are defined as `_SIDES`."""

    connection: Connection
    farm: Farm
    turbines: list[str]
    """Those whose spans may differ."""
    last_day: date
    """Last day of their last local month."""

    def days_touched(self, spans: Sequence[AllocatedSpan]) -> set[date]:
        """A day of every month and contract year that holds a part of a span, or whose figure changes.

        A maintenance allowance, or a curve that is learnt without an order's rows, reaches into later months.
        """
        days = set()
        for first, last in {_local_days(span, self.farm) for span in spans}:
            if first <= (last := min(last, self.last_day)):
                days |= {first, last, *months_between(first, last)[1:]}
        contract = self.farm.contract
        has_allowance = contract and contract.maintenance_allowance_hours is not None
        if not (days and contract and (has_allowance or any(span.category in ORDERS for span in spans))):
            return days
        before, after = (
            read_period_account(self.connection, self.farm, month_of(min(days)), self.last_day, ledger=side)
            for side in _SIDES
        )
        if not (before and after):
            return set()
        for month in before.by_month.keys() - set(map(month_of, days)):
            if _differ(*(side.by_month[month]["contract_availability"] for side in (before, after))):
                days |= {month, month_end(month)}
        return days

    def period(self, first: date, last: date) -> PeriodChange | None:
        """None for days without a span."""
        period = self.connection, self.farm, first, (last := min(last, self.last_day))
        before, after = (read_period_account(*period, ledger=side) for side in _SIDES)
        if not (before and after):
            return None
        moves = records(
            self.connection,
            "report/category_moves",
            first=first,
            last=last,
            before=_SIDES[0],
            after=_SIDES[1],
            turbines=self.turbines,
        )
        return PeriodChange(
            first,
            last,
            [Move(**row) for row in moves],
            _category_changes(before.whole, after.whole),
            read_against_contract(*period, ledger=_SIDES[0], known=before),
            read_against_contract(*period, ledger=_SIDES[1], known=after),
        )
