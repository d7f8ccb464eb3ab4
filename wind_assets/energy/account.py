"""The account puts each row's lost energy under a heading, and sums that by day and by outage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.columns import Texts
from wind_assets.expectation.rows import AccountRows
from wind_assets.expectation.tuning import EXPECTATION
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
from wind_assets.scada.runs import Memory, day_numbers, latest, previous
from wind_assets.scada.stops_and_caps import NO_POWER, far_below, is_idle, still_down, stop_ends

# --- The heading under which each row's lost energy goes ---
# That is its operating state, but for what only the potential power or the next row can show. A row looks
# ahead no further than the end of its own day.


@dataclass(frozen=True)
class RowLosses:
    heading: Ints
    """It holds positions in `OPERATING_STATES`. A row without power is `UNKNOWN`, and no other is."""
    lost: Floats
    """It holds potential less produced power, in units of rated. Never negative in a stop or a storm."""
    stopped_hours: Floats
    runs_again: Bools
    """The row ends any outage before it."""


def row_losses(rows: AccountRows, potential: Floats, logged_stop: Bools, memory: Memory) -> RowLosses:
    """`potential` is in units of rated, and `logged_stop` is where a status log has a stop."""
    power, has_power = rows.power, np.isfinite(rows.power)
    idle = is_idle(power, potential)
    low = far_below(power, potential)
    heading = np.where((rows.state == UNKNOWN) & has_power, NORMAL, rows.state)
    # A log marks every row that a stop touches, and may never close a stop.
    heading[(heading == STOPPED) & ~idle & ~low] = NORMAL
    # Here the neighbours have overruled an anemometer that reports a calm.
    alone = (idle & (potential > EXPECTATION.plainly_windy)).astype(float)
    heading[(heading == NORMAL) & (alone + previous(alone, memory, "idle_alone") == 2)] = STOPPED
    _add_part_rows(heading, rows, potential, idle, memory)

    runs_again = stop_ends(heading == STOPPED, power, idle, logged_stop, memory)
    down = still_down((heading == STOPPED) & idle, runs_again, rows.hours, memory)
    heading[down & idle & (heading == NORMAL)] = STOPPED

    lost = np.where(has_power, potential - power, 0.0)
    lost = np.where((heading == STOPPED) | (heading == STORM), np.maximum(lost, 0), lost)
    stopped_share = np.where(idle, 1.0, np.minimum(lost / np.maximum(potential, NO_POWER), 1))
    return RowLosses(
        heading=heading,
        lost=lost,
        stopped_hours=np.where(heading == STOPPED, stopped_share * rows.hours, 0.0),
        runs_again=runs_again,
    )


def _add_part_rows(heading: Ints, rows: AccountRows, potential: Floats, idle: Bools, memory: Memory) -> None:
    """A stop begins and ends within a row, which is then low but not idle."""
    power, same_day = rows.power, np.diff(day_numbers(rows.times), append=-1) == 0
    standing = np.where(idle & (heading != UNKNOWN), heading, NORMAL)
    before = np.nan_to_num(previous(standing.astype(float), memory, "standing"), nan=NORMAL).astype(np.int64)
    after = np.where(same_day, np.roll(standing, -1), NORMAL)
    beside = np.where(after != NORMAL, after, before)
    edge = ((heading == NORMAL) | (heading == DERATED)) & (beside != NORMAL) & far_below(power, potential)
    heading[edge] = beside[edge]


# --- The sums by day and by outage ---


@dataclass(frozen=True)
class RunningLosses:
    """These are the verdict's figures for each day, from `daily_alarms`. They are NaN where it has none."""

    lost_mwh: Floats
    derated_mwh: Floats


OUTAGE_COLUMNS = ("starts", "ends", "last_times", "hours", "wind_hours", "lost_mwh", "messages")


def daily_account(
    days: Times, rows: AccountRows, losses: RowLosses, running: RunningLosses, rated_power_kw: float
) -> dict[str, Floats]:
    """Return the energies, hours and availabilities of `sql/tables/daily_energy.sql`, for
    consecutive `days`.
    """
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
    data_hours = np.minimum(np.round(daily(rows.hours * has_power), 6), 24)
    stopped_hours = np.minimum(daily(losses.stopped_hours), data_hours)
    available = np.maximum(produced, 0)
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
        "no_data_hours": 24 - data_hours,
        "stopped_wind_hours": daily(_wind_hours(rows, losses)),
        "time_availability": 1 - stopped_hours / np.where(data_hours > 0, data_hours, np.nan),
        "energy_availability": available
        / np.where(available + stopped + derated > 0, available + stopped + derated, np.nan),
    }


def daily_outages(
    days: Times, rows: AccountRows, losses: RowLosses, messages: Texts, rated_power_kw: float, memory: Memory
) -> dict[str, Any]:
    """Return the table's columns on outages.

    Each is known by its start, which `memory` keeps while it lasts.
    """
    day, stopped = _day_of(rows, days), np.flatnonzero(losses.heading == STOPPED)
    lists: dict[str, list[list[Any]]] = {name: [[] for _ in days] for name in OUTAGE_COLUMNS}
    restarts, began = np.cumsum(losses.runs_again), np.zeros(len(days), dtype=np.int64)
    open_before = memory.get("outage_start") is not None
    starts = {0: memory["outage_start"]} if open_before else {}
    wind_hours, texts = _wind_hours(rows, losses), messages.to_numpy()[stopped]
    cuts = np.flatnonzero(np.diff(restarts[stopped]) | np.diff(day[stopped])) + 1
    for part, own_texts in zip(np.split(stopped, cuts), np.split(texts, cuts), strict=True):
        if not len(part):
            continue
        first, last = part[0], part[-1]
        began[day[first]] += restarts[first] not in starts
        values = {
            "starts": starts.setdefault(restarts[first], rows.times[first]).item(),
            "ends": (rows.times[last] + np.timedelta64(round(60 * rows.hours[last]), "m")).item(),
            "last_times": rows.times[last].item(),
            "hours": losses.stopped_hours[part].sum(),
            "wind_hours": wind_hours[part].sum(),
            "lost_mwh": losses.lost[part] @ rows.hours[part] * rated_power_kw / 1000,
            "messages": next(filter(None, own_texts), None),
        }
        for name, value in values.items():
            lists[name][day[first]].append(value)

    # With one more value at the end, for days that come before every row.
    deciding = np.append(latest(losses.runs_again | (losses.heading == STOPPED)), -1)
    is_open = np.append(losses.heading == STOPPED, open_before)[
        deciding[np.searchsorted(day, np.arange(len(days)), "right") - 1]
    ]
    memory["outage_start"] = starts[restarts[-1] if len(restarts) else 0] if is_open[-1] else None
    return {"stops": began, "outage_open": is_open} | {f"outage_{name}": own for name, own in lists.items()}


def _day_of(rows: AccountRows, days: Times) -> Ints:
    return (rows.times.astype("datetime64[D]") - days[0]).astype(np.int64)


def _wind_hours(rows: AccountRows, losses: RowLosses) -> Floats:
    return losses.stopped_hours * (rows.power + losses.lost > EXPECTATION.enough_wind)
