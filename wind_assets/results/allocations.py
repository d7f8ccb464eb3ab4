"""Allocations in force, and the effect of a change to them."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.farm.commercial import CATEGORIES, ORDERS, AllocatedSpan
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.files import sql
from wind_assets.months import month_end, month_of, months_between
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stages.ledger import LEDGER
from wind_assets.pipeline.stages.raw_scada import RAW_SCADA
from wind_assets.records.allocations import AllocationEffect, CategoryChange, Move, PeriodChange
from wind_assets.records.events import JournalRow
from wind_assets.results.contract import PeriodAccount, against_contract, awaited_spans
from wind_assets.results.events import read_journal_rows
from wind_assets.results.reading import grouped
from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.partition import Key, Partition
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording.terms import NEGLIGIBLE, in_order, natural_order

_SIDES = ("before", "after")
_DAY = timedelta(days=1)
_AWAITED = pa.schema(
    {"side": pa.string(), "period": pa.list_(pa.date32()), "turbine": pa.string(), "unseen_mwh": pa.float64()}
    | dict.fromkeys(("start_time", "end_time"), pa.timestamp("us"))
)
_LACKING = pa.schema({"turbine": pa.string(), "month": pa.date32(), "fingerprint": pa.string()})
_SUMMING = threading.Lock()
_sums: dict[FarmFolder, pa.Table] = {}
"""Each farm's rows of `sql/report/ledger_summed.sql`, which hold for as long as their fingerprint."""

_Days = tuple[date, date]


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


def ledger_keys(plan: Plan, spans: Sequence[AllocatedSpan]) -> list[Key]:
    """The partitions of the local months that the spans touch or, with a contract, of its years."""
    firsts, lasts = zip(*(_local_days(span, plan.farm) for span in spans), strict=True)
    first, last = month_of(min(firsts)), month_end(month_of(min(max(lasts), plan.end))) + _DAY
    if contract := plan.farm.contract:
        first, year = contract.year_of(first), contract.year_of(last - _DAY)
        last = year.replace(year=year.year + 1)
    months = [month for month in plan.months if month_of(first - _DAY) <= month <= last]
    return [Key(LEDGER.name, turbine, month) for turbine in plan.turbines for month in months]


def published_ledger(connection: Connection) -> dict[Key, str]:
    """The fingerprint of each of the ledger's partitions in the tables."""
    rows = connection.execute("FROM bookkeeping.partitions WHERE stage = 'ledger'").fetchall()
    return {Key(*key): fingerprint for *key, fingerprint in rows}


def _summed(connection: Connection, folder: FarmFolder, farm: Farm, keys: set[Key]) -> pa.Table:
    """The sums of published partitions. Only those that are new to this process are read."""
    published = published_ledger(connection)
    wanted = {published[key]: key for key in keys & published.keys()}
    with _SUMMING:
        kept = [_with_fingerprints(_sums[folder], published.values())] if folder in _sums else []
        known = {name for sums in kept for name in sums["fingerprint"].unique().to_pylist()}
        lacking = [key._asdict() | {"fingerprint": name} for name, key in wanted.items() if name not in known]
        if lacking or not kept:
            connection.register("lacking", pa.Table.from_pylist(lacking, _LACKING))
            months = [row["month"] for row in lacking] or [farm.start]
            year_starts = farm.contract.year_of(farm.start).day if farm.contract else 1
            given = {"first": min(months), "last": max(months), "year_starts": year_starts}
            new = connection.sql(sql("report/ledger_summed"), params=given).to_arrow_table()
            _sums[folder] = pa.concat_tables([*kept, new]).combine_chunks()
        return _with_fingerprints(_sums[folder], wanted)


def _with_fingerprints(sums: pa.Table, fingerprints: Iterable[str]) -> pa.Table:
    return sums.filter(pc.is_in(sums["fingerprint"], pa.array(fingerprints, pa.string())))


def allocation_effect(
    connection: Connection,
    folder: FarmFolder,
    plan: Plan,
    read: Callable[[Key], Partition],
    computed: Mapping[Key, Sequence[pa.Table]],
    added: Sequence[AllocatedSpan],
    withdrawn: Sequence[AllocatedSpan],
) -> AllocationEffect:
    """What a change of allocations does to the months and contract years.

    `computed` has the spans before and after, of those `ledger_keys` that are not as published on both sides.
    """
    spans, farm, contract = [*added, *withdrawn], plan.farm, plan.farm.contract
    pairs = [[arrow_schema(LEDGER.name).empty_table()] * 2, *computed.values()]
    changed = (
        table.append_column("side", pa.repeat(side, len(table)))
        for side, table in zip(_SIDES, map(pa.concat_tables, zip(*pairs, strict=True)), strict=True)
    )
    connection.register("changed", pa.concat_tables(changed).combine_chunks())
    connection.register(
        "summed", _summed(connection, folder, farm, {*ledger_keys(plan, spans)} - {*computed})
    )
    extents = grouped(records(connection, "report/ledger_sides"), lambda row: row["side"])
    last_day = month_end(month_of(max((row["last_day"] for row in extents["after"]), default=farm.start)))
    days = set[date]()
    for first, last in {_local_days(span, farm) for span in spans}:
        if first <= (last := min(last, last_day)):
            days |= {first, last, *months_between(first, last)[1:]}
    touched, has_order = set(map(month_of, days)), any(span.category in ORDERS for span in spans)
    # A maintenance allowance, or a curve that is learnt without an order's rows, reaches into later months.
    if days and contract and (has_order or contract.maintenance_allowance_hours is not None):
        days |= {*months_between(min(days), last_day)[1:], last_day}
    months = [(month, month_end(month)) for month in sorted(set(map(month_of, days)))]
    starts = sorted(set(map(contract.year_of, days))) if contract else []
    years = [(day, min(day.replace(year=day.year + 1) - _DAY, last_day)) for day in starts]
    periods = _period_changes(connection, farm, {*months, *years}, extents)
    used = {name for row in extents["after"] for name in row["allocation_ids"]}
    rows_end = _rows_end(plan, read, added)
    outrun = {
        span: [name for name in span.turbines or rows_end if span.end > rows_end.get(name, datetime.max)]
        for span in added
    }
    return AllocationEffect(
        months=[p for p in map(periods.get, months) if p and (p.first_day in touched or _is_changed(p))],
        contract_years=[year for year in map(periods.get, years) if year and _is_changed(year)],
        unused=[span for span in added if span.allocation_id not in used and not outrun[span]],
        rows_end={name: rows_end[name] for name in sorted(set().union(*outrun.values()), key=natural_order)},
        has_order=has_order,
    )


def _period_changes(
    connection: Connection, farm: Farm, periods: set[_Days], extents: Mapping[str, Sequence[TableRow]]
) -> dict[_Days, PeriodChange]:
    """Those of the periods that have spans, from one query, since planning it is the larger cost."""
    awaited = {(side, days): awaited_spans(farm, *days, extents[side]) for side in _SIDES for days in periods}
    listed = [span | {"side": side, "period": days} for (side, days), own in awaited.items() for span in own]
    connection.register("awaited", pa.Table.from_pylist(listed, _AWAITED)).execute(sql("account"))
    basis = farm.contract and farm.contract.basis
    rows = records(connection, "report/allocation_effect", periods=[*map(list, periods)], basis=basis)
    found, changes = grouped(rows, lambda row: (row["side"], tuple(row["period"]))), {}
    for days in (days for days in periods if all(found[side, days] for side in _SIDES)):
        wholes, contracts = [], []
        for side in _SIDES:
            wholes.append(found[side, days].pop())
            own = sorted(found[side, days], key=lambda row: natural_order(row["turbine"]))
            account = PeriodAccount(*days, wholes[-1], {row["turbine"]: row for row in own}, {})
            contracts.append(against_contract(farm, account, extents[side], awaited[side, days]))
        moves = [Move(row["before"], row["after"], row["hours"], row["mwh"]) for row in found[None, days]]
        changes[days] = PeriodChange(*days, moves, _category_changes(*wholes), *contracts)
    return changes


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


def _rows_end(
    plan: Plan, read: Callable[[Key], Partition], spans: Sequence[AllocatedSpan]
) -> dict[str, datetime]:
    """End of each turbine's newest row, if a span ends after its start and the farm does not end before."""
    ends, latest = {}, max((span.end for span in spans), default=datetime.min)
    for turbine, (_, newest) in plan.source.spans().items():
        if newest < latest and turbine in plan.turbines and (month := month_of(newest.date())) in plan.months:
            minutes = read(Key(RAW_SCADA.name, turbine, month)).columns["period_minutes"]
            ends[turbine] = newest + timedelta(minutes=float(minutes[-1]) if len(minutes) else 0)
    return ends


def _category_changes(before: TableRow, after: TableRow) -> list[CategoryChange]:
    return [
        CategoryChange(name, before[hours], after[hours], before[mwh], after[mwh])
        for name, hours, mwh in ((name, f"{name}_hours", f"{name}_mwh") for name in CATEGORIES)
        if max(abs(after[hours] - before[hours]), abs(after[mwh] - before[mwh])) >= NEGLIGIBLE
    ]
