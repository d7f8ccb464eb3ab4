"""Each row's lost energy under a heading, and its sums by day and by stop."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from typing import Any

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.energy.statements import USUAL_CATEGORY, Statements
from wind_assets.expectation.rows import AccountRows
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.times import local_midnight, local_time
from wind_assets.months import next_month
from wind_assets.scada.operating_states import (
    CURTAILED,
    DERATED,
    MODE,
    NORMAL,
    OPERATING_STATES,
    STOPPED,
    STORM,
    UNKNOWN,
)
from wind_assets.scada.runs import Memory, continues_day, latest, previous
from wind_assets.scada.stops_and_caps import NO_POWER, far_below, is_idle, still_down, stop_ends


@dataclass(frozen=True)
class RowLosses:
    """Each row's loss, with its heading."""

    heading: Ints
    """Position in `OPERATING_STATES`. Only a row without power is `UNKNOWN`."""
    lost: Floats
    """Potential less produced power, as a share of rated. In a stop or storm it is at least 0."""
    stopped_hours: Floats
    runs_again: Bools
    """Rows that end any stop before them."""
    standing_hours: Floats
    """Stopped hours, plus those at rest in wind on command, in a mode or for a storm."""


def row_losses(rows: AccountRows, potential: Floats, statements: Statements, memory: Memory) -> RowLosses:
    """Each row's heading and loss. `potential` is a share of rated power.

    The heading is the operating state, corrected by what only the potential power or the next row can show. A
    row looks ahead no further than the end of its day.
    """
    power, has_power = rows.power, np.isfinite(rows.power)
    idle = is_idle(power, potential)
    low = far_below(power, potential)
    heading = np.where((rows.state == UNKNOWN) & has_power, NORMAL, rows.state)
    # A log marks every row that a stop touches, and may never close a stop.
    timed = (
        (statements.logged_share > 0) & (statements.logged_share < 1) & ~(statements.allocated_stop & idle)
    )
    heading[(heading == STOPPED) & ~idle & ~low & ~timed] = NORMAL
    heading[statements.allocated_stop & idle] = STOPPED
    # Here the neighbours have overruled an anemometer that reports a calm.
    alone = (idle & (potential > EXPECTATION.stopped_potential)).astype(float)
    heading[(heading == NORMAL) & (alone + previous(alone, memory, "idle_alone") == 2)] = STOPPED
    _add_part_rows(heading, rows, potential, idle, memory)

    runs_again = stop_ends(heading == STOPPED, power, idle, statements.logged_stop, memory)
    down = still_down((heading == STOPPED) & idle, runs_again, rows.hours, memory)
    heading[down & idle & (heading == NORMAL)] = STOPPED

    lost = np.where(has_power, potential - power, 0.0)
    lost = np.where((heading == STOPPED) | (heading == STORM), np.maximum(lost, 0), lost)
    stopped_share = np.where(idle, 1.0, np.minimum(lost / np.maximum(potential, NO_POWER), 1))
    stopped_hours = (
        (heading == STOPPED) * np.where(timed, statements.logged_share, stopped_share) * rows.hours
    )
    held_at_rest = (
        np.isin(heading, (CURTAILED, MODE, STORM))
        & idle
        & ((potential > EXPECTATION.running_potential) | (heading == STORM) | statements.commanded_stop)
    )
    return RowLosses(
        heading=heading,
        lost=lost,
        stopped_hours=np.nan_to_num(stopped_hours),
        standing_hours=np.nan_to_num(stopped_hours) + held_at_rest * rows.hours,
        runs_again=runs_again,
    )


def _add_part_rows(heading: Ints, rows: AccountRows, potential: Floats, idle: Bools, memory: Memory) -> None:
    """Give a stop's heading to the rows in which it begins and ends, which are low but not idle."""
    power, same_day = rows.power, continues_day(rows.times)
    standing = np.where(idle & (heading != UNKNOWN), heading, NORMAL)
    before = np.nan_to_num(previous(standing.astype(float), memory, "standing"), nan=NORMAL).astype(np.int64)
    after = np.where(same_day, np.roll(standing, -1), NORMAL)
    beside = np.where(after != NORMAL, after, before)
    edge = ((heading == NORMAL) | (heading == DERATED)) & (beside != NORMAL) & far_below(power, potential)
    heading[edge] = beside[edge]


# --- The sums by day and by stop ---


@dataclass(frozen=True)
class RunningLosses:
    """Each day's loss of a running turbine, from the verdict. NaN on a day without a verdict."""

    lost_mwh: Floats
    derated_mwh: Floats


@dataclass(frozen=True)
class PricedRows:
    """A turbine's rows, with all that the sums by day and by stop need."""

    rows: AccountRows
    losses: RowLosses
    category: Ints
    """Position in `CATEGORIES`."""
    stated: Bools
    """Rows without a reading, which count because a stop is logged or allocated."""
    unpriced: Bools
    """Such rows for which no neighbour gave a potential power."""
    rated_power_kw: float

    def part(self, chosen: Bools) -> "PricedRows":
        return PricedRows(
            rows=self.rows.part(chosen),
            losses=RowLosses(**{name: values[chosen] for name, values in vars(self.losses).items()}),
            category=self.category[chosen],
            stated=self.stated[chosen],
            unpriced=self.unpriced[chosen],
            rated_power_kw=self.rated_power_kw,
        )


OUTAGE_COLUMNS = (
    "starts",
    "ends",
    "last_times",
    "hours",
    "wind_hours",
    "lost_mwh",
    "messages",
    "codes",
    "categories",
    "allocations",
)


def daily_account(
    days: Times, priced: PricedRows, running: RunningLosses, day_hours: float = 24
) -> dict[str, Floats]:
    """The energies and hours of `sql/tables/daily_energy.sql`, for consecutive `days`."""
    rows, losses, rated_power_kw = priced.rows, priced.losses, priced.rated_power_kw
    day, count = _day_of(rows, days), len(days)
    has_power, mwh = np.isfinite(rows.power), rows.hours * rated_power_kw / 1000

    def daily(values: Floats) -> Floats:
        return np.bincount(day, values, count).astype(float)

    kinds = len(OPERATING_STATES)
    # What a turbine lost while it ran is the verdict's figure, and nothing where there is no verdict yet. A
    # cap is priced here only on a day without that figure.
    is_judged = np.isfinite(running.lost_mwh)[day]
    counted = (losses.heading != NORMAL) & ~((losses.heading == DERATED) & is_judged)
    lost = np.bincount(losses.heading * count + day, losses.lost * mwh * counted, kinds * count)
    lost = lost.astype(float).reshape(kinds, count)
    lost[DERATED] += np.nan_to_num(running.derated_mwh)
    lost[NORMAL] += np.nan_to_num(running.lost_mwh - running.derated_mwh)
    # A cap that hardly binds can seem to gain energy. That is scatter, and goes with the shortfall.
    stopped, ordered, mode, derated, storm = np.maximum(lost[[STOPPED, CURTAILED, MODE, DERATED, STORM]], 0.0)
    produced, all_lost = daily(np.where(has_power, rows.power * mwh, 0)), lost.sum(axis=0)
    data_hours = np.minimum(np.round(daily(rows.hours * has_power), 6), day_hours)
    stopped_hours = np.minimum(daily(losses.stopped_hours), data_hours)
    held = np.zeros((kinds, count))
    held[[STOPPED, CURTAILED, MODE, DERATED, STORM]] = stopped, ordered, mode, derated, storm
    return {
        "potential_mwh": produced + all_lost,
        "produced_mwh": produced,
        "stopped_mwh": stopped,
        "curtailed_mwh": ordered + mode,
        "derated_mwh": derated,
        "storm_mwh": storm,
        "shortfall_mwh": all_lost - stopped - ordered - mode - derated - storm,
        "data_hours": data_hours,
        "stopped_hours": stopped_hours,
        "mode_mwh": mode,
        "no_data_hours": day_hours - data_hours,
        "stopped_wind_hours": daily(_wind_hours(rows, losses)),
        "stated_hours": daily(rows.hours * priced.stated),
        "unpriced_hours": daily(losses.standing_hours * priced.unpriced),
        **_by_category(day, priced, held),
    }


def _by_category(day: Ints, priced: PricedRows, lost_mwh: Floats) -> dict[str, Floats]:
    """Hours and MWh by category. `lost_mwh`, headings × days, is shared out by the rows' losses."""
    losses, shape = priced.losses, (len(CATEGORIES), *lost_mwh.shape)
    cell = np.ravel_multi_index((priced.category, losses.heading, day), shape)
    hours, weights = (
        np.bincount(cell, values, math.prod(shape)).astype(float).reshape(shape)
        for values in (losses.standing_hours, np.maximum(losses.lost, 0) * priced.rows.hours)
    )
    weights[USUAL_CATEGORY, np.arange(len(lost_mwh))] += weights.sum(axis=0) == 0
    sums = {"hours": hours.sum(axis=1), "mwh": (weights / weights.sum(axis=0) * lost_mwh).sum(axis=1)}
    return {
        f"{name}_{unit}": by_day[at] for unit, by_day in sums.items() for at, name in enumerate(CATEGORIES)
    }


def availabilities(account: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each day's time-based and production-based availability, with nothing excused."""
    hours, produced = account["data_hours"], np.maximum(account["produced_mwh"], 0)
    possible = produced + account["stopped_mwh"] + account["derated_mwh"]
    return {
        "time_availability": 1 - account["stopped_hours"] / np.where(hours > 0, hours, np.nan),
        "energy_availability": produced / np.where(possible > 0, possible, np.nan),
    }


def local_months(days: Times, priced: PricedRows, running: RunningLosses, zone: tzinfo) -> dict[str, Any]:
    """The local month in which each UTC day begins, and the part of the day that lies in the next.

    The verdict's loss is a day's, so it is shared out as that day's production is.
    """
    starts = [datetime.combine(day, time()) for day in days.tolist()]
    months = [local_time(start, zone).date().replace(day=1) for start in starts]
    turns = {month: local_midnight(next_month(month), zone) for month in set(months)}
    parts: list[str | None] = [None] * len(days)
    for at, (start, month) in enumerate(zip(starts, months, strict=True)):
        if (hours := 24 - (turns[month] - start) / timedelta(hours=1)) > 0:
            rows = priced.rows
            today = _day_of(rows, days) == at
            after = today & (rows.times >= np.datetime64(turns[month]))
            made = np.maximum(np.nan_to_num(rows.power), 0) * rows.hours
            share, day = made[after].sum() / (made[today].sum() or 1), slice(at, at + 1)
            late = RunningLosses(running.lost_mwh[day] * share, running.derated_mwh[day] * share)
            account = daily_account(days[day], priced.part(after), late, hours)
            parts[at] = json.dumps({name: round(float(values[0]), 9) for name, values in account.items()})
    return {"local_month": months, "next_month_part": parts}


def applied_allocations(days: Times, priced: PricedRows, statements: Statements) -> list[list[str]]:
    """Ids of the allocations that met a stop or a cap, for each day."""
    rows, losses = priced.rows, priced.losses
    capped = (losses.heading != NORMAL) & far_below(rows.power, rows.power + losses.lost)
    met = (statements.span >= 0) & ((losses.standing_hours > 0) | capped)
    ids: list[list[str]] = [[] for _ in days]
    for day, span in sorted(set(zip(_day_of(rows, days)[met], statements.span[met], strict=True))):
        ids[day].append(statements.spans[span].allocation_id)
    return ids


def daily_outages(days: Times, priced: PricedRows, statements: Statements, memory: Memory) -> dict[str, Any]:
    """The table's columns on stops.

    A stop ends when the turbine runs again, or when its category or its allocation changes. Each is known
    by its start, which `memory` keeps while it lasts.
    """
    rows, losses = priced.rows, priced.losses
    day, stopped = _day_of(rows, days), np.flatnonzero(losses.heading == STOPPED)
    lists: dict[str, list[list[Any]]] = {name: [[] for _ in days] for name in OUTAGE_COLUMNS}
    restarts, began = np.cumsum(losses.runs_again), np.zeros(len(days), dtype=np.int64)
    start, kind, run = memory.get("outage_start"), memory.get("outage_kind"), 0
    open_before, wind_hours, ends = start is not None, _wind_hours(rows, losses), rows.ends
    changes = [np.diff(column[stopped]) for column in (restarts, day, priced.category, statements.span)]
    for part in np.split(stopped, np.flatnonzero(np.any(changes, axis=0)) + 1) if len(stopped) else ():
        first, last, span = part[0], part[-1], statements.span[part[0]]
        category = CATEGORIES[priced.category[first]]
        allocation = statements.spans[span].allocation_id if span >= 0 else None
        if start is None or restarts[first] != run or kind != [category, allocation]:
            start, kind, run = rows.times[first], [category, allocation], restarts[first]
            began[day[first]] += 1
        named = part[np.argmax(statements.message.positions[part] >= 0)]
        values = {
            "starts": start.item(),
            "ends": ends[last].item(),
            "last_times": rows.times[last].item(),
            "hours": losses.stopped_hours[part].sum(),
            "wind_hours": wind_hours[part].sum(),
            "lost_mwh": losses.lost[part] @ rows.hours[part] * priced.rated_power_kw / 1000,
            "messages": statements.message.at(named),
            "codes": statements.code.at(named),
            "categories": category,
            "allocations": allocation,
        }
        for name, value in values.items():
            lists[name][day[first]].append(value)

    # With one more value at the end, for days that come before every row.
    deciding = np.append(latest(losses.runs_again | (losses.heading == STOPPED)), -1)
    is_open = np.append(losses.heading == STOPPED, open_before)[
        deciding[np.searchsorted(day, np.arange(len(days)), "right") - 1]
    ]
    memory["outage_start"], memory["outage_kind"] = (start, kind) if is_open[-1] else (None, None)
    return {"stops": began, "outage_open": is_open} | {
        f"outage_{name}": column for name, column in lists.items()
    }


def _day_of(rows: AccountRows, days: Times) -> Ints:
    return (rows.times.astype("datetime64[D]") - days[0]).astype(np.int64)


def _wind_hours(rows: AccountRows, losses: RowLosses) -> Floats:
    return losses.stopped_hours * (rows.power + losses.lost > EXPECTATION.running_potential)
