"""The ledger: a turbine's time as spans, each with its state, its category, who decided that, and its energy.

`decide_spans` cuts the rows wherever anything changes, and applies the rows, the log and the allocations in
turn, each overruling the one before. Energy is shared out before the allocations, so they move none outside
their own spans. `ledger_columns` then names the stops, and joins the spans that are alike.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wind_assets.arrays import Bools, Floats, Ints, RowArrays, Times, distinct
from wind_assets.columns import Texts
from wind_assets.energy.counter import Counted
from wind_assets.energy.evidence import Log, Reason, RowEvidence
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.commercial import CATEGORIES, DEFAULT_EXCUSED, ORDERS, AllocatedSpan, Contract
from wind_assets.scada.operating_states import CURTAILED, DERATED, MODE, NORMAL, STOPPED, STORM, UNKNOWN
from wind_assets.scada.runs import Memory, continues_day, covering, latched, latest
from wind_assets.scada.source import LoggedStop
from wind_assets.scada.stops_and_caps import AT_CAP, NO_POWER

STATES = ("running", "stopped", "curtailed", "mode", "derated", "storm", "no_data")
"""The ledger's name for each of `OPERATING_STATES`."""
DECIDERS = ("rows", "log", "settings", "user")
_ROWS, _LOG, _SETTINGS, _USER = range(len(DECIDERS))

_ENVIRONMENT, _REQUESTED, _GRID, _MAINTENANCE, _NO_CATEGORY = map(
    CATEGORIES.index, ("environment", "requested", "grid", "scheduled_maintenance", "unknown")
)
_CATEGORY_OF_STATE = np.array([-1, _NO_CATEGORY, _REQUESTED, _REQUESTED, _NO_CATEGORY, _ENVIRONMENT, -1])
"""Position in `CATEGORIES` for each of `STATES`, unless something else is stated."""
_HOUR = np.timedelta64(1, "h")


@dataclass(frozen=True)
class Statements:
    """What the user has said of a turbine's month, in the journal and in the settings."""

    allocations: Sequence[AllocatedSpan]
    """In order of time, and without overlaps."""
    priority: Sequence[str]
    """All categories, from the weakest to the strongest."""
    declared_mode: Bools
    """Rows in a mode that the settings declare."""
    shows_power: Bools
    """Rows whose recorded power, believed or not, is that of a running turbine."""
    rows_until: np.datetime64
    """End of the turbine's newest row. No allocation states anything of later times."""


@dataclass(frozen=True)
class RunningLosses:
    """The verdict's losses on consecutive UTC days, in hours at rated power; NaN without a verdict."""

    lost: Floats
    capped: Floats
    """The part of `lost` that is due to a cap."""
    is_derate: Bools
    """Days whose alarm is for a cap."""


@dataclass
class Spans(RowArrays):
    """Consecutive spans, each within one row. Energy is in hours at rated power, and -1 means none."""

    start: Times
    end: Times
    row: Ints
    state: Ints
    standstill: Bools
    category: Ints
    decided_by: Ints
    reason: Ints
    """Position in the log's `reasons`."""
    allocation: Ints
    produced: Floats
    lost: Floats
    counted: Floats
    """Production by the energy counter, which comes on top of `produced`."""
    counter_ratio: Floats

    @property
    def hours(self) -> Floats:
        return (self.end - self.start) / _HOUR

    def between(self, first: np.datetime64, stop: np.datetime64) -> "Spans":
        return self[slice(*np.searchsorted(self.start, np.array([first, stop], self.start.dtype)))]

    def of_row(self, values: NDArray[Any]) -> Floats:
        """For each span, the sum of the values of all spans of its row."""
        return np.bincount(self.row, values)[self.row].astype(float)


def decide_spans(
    rows: RowEvidence,
    log: Log,
    said: Statements,
    verdict: RunningLosses,
    counted: Counted,
    cuts: Times,
    memory: Memory,
) -> Spans:
    """The spans of whole UTC days, cut at every full hour and at `cuts`."""
    periods: list[LoggedStop | AllocatedSpan] = [*log.stops, *said.allocations]
    stated = [time for period in periods for time in (period.start, period.end)]
    spans = _by_rows(rows, said, verdict, np.append(cuts, np.array(stated, cuts.dtype)))
    _by_log(spans, rows, log, said.priority, memory)
    _share_out_energy(spans, rows, verdict, counted)
    if said.allocations:
        _by_user(spans, rows, said, memory)
    return spans


def _day_of(times: Times) -> Ints:
    return (times.astype("datetime64[D]") - times[0].astype("datetime64[D]")).astype(np.int64)


# --- The rows ---


def _by_rows(rows: RowEvidence, said: Statements, verdict: RunningLosses, cuts: Times) -> Spans:
    # A standstill that takes a part of a row lies at the row's end if it begins there, and else at its start.
    seconds = np.ceil(rows.standstill_share * ((rows.end - rows.start) / np.timedelta64(1, "s")))
    length = seconds.astype("timedelta64[s]")
    stands_from = np.where(rows.begins_stop, rows.end - length, rows.start)
    first, last, stands_until = rows.start[0], rows.end[-1], stands_from + length
    if said.allocations:
        stated = np.array([time for span in said.allocations for time in (span.start, span.end)], cuts.dtype)
        stands_from, stands_until = (_snapped(times, stated, rows) for times in (stands_from, stands_until))
    hours = np.arange(first, last + _HOUR, _HOUR)
    edges = distinct(np.concatenate([rows.start, stands_from, stands_until, hours, cuts]).clip(first, last))
    start, row = edges[:-1], np.searchsorted(rows.start, edges[:-1], "right") - 1

    state, standstill = rows.state[row], (start >= stands_from[row]) & (start < stands_until[row])
    state[(state == STOPPED) & ~standstill] = NORMAL
    # The verdict sees a cap in a day's rows together, where no single row shows it.
    below = (rows.state == NORMAL) & ~rows.idle & (rows.potential - rows.power > AT_CAP)
    state[(below & (verdict.is_derate & (verdict.capped > 0))[_day_of(rows.start)])[row]] = DERATED
    # Cleaning has curtailed every row whose middle an order holds, but an order counts to the second.
    orders = [span for span in said.allocations if span.category in ORDERS]
    state[(state == CURTAILED) & (rows.ordered & ~rows.idle)[row] & (covering(start, orders) < 0)] = NORMAL

    category = np.where((state == STOPPED) & rows.iced[row], _ENVIRONMENT, _CATEGORY_OF_STATE[state])
    decided_by = np.where((state == MODE) & said.declared_mode[row], _SETTINGS, _ROWS)
    reason, allocation = np.full((2, len(row)), -1)
    amounts = np.zeros((4, len(row)))
    return Spans(start, edges[1:], row, state, standstill, category, decided_by, reason, allocation, *amounts)


def _snapped(estimates: Times, stated: Times, rows: RowEvidence) -> Times:
    """Each row's estimated time, or one of the sorted `stated` that lies within a twentieth of a row of it.

    An allocation changes the potential a little, and would otherwise leave a sliver of the stop it was for.
    """
    leeway = (rows.end - rows.start) // 20
    near = stated[np.searchsorted(stated, estimates - leeway).clip(max=len(stated) - 1)]
    is_inside = (rows.start < np.minimum(near, estimates)) & (np.maximum(near, estimates) < rows.end)
    return np.where(is_inside & (abs(near - estimates) <= leeway), near, estimates)


# --- The log, with the settings' categories ---


def _by_log(spans: Spans, rows: RowEvidence, log: Log, priority: Sequence[str], memory: Memory) -> None:
    # The last reason is the previous month's last, whose start-up may reach into this month.
    log.reasons.append(Reason(*memory.get("last_reason", ())))
    rank = np.array([priority.index(name) for name in CATEGORIES])
    category = np.array([CATEGORIES.index(reason.category) for reason in log.reasons])
    _, _, _, state, from_settings, may_be_calm, _ = map(np.array, zip(*log.reasons, strict=True))
    # The strongest entry wins, and of equals the one that began first.
    order = sorted(range(len(log.stops)), key=lambda at: (not may_be_calm[at], rank[category[at]], -at))
    timed, row = covering(spans.start, log.stops, order), spans.row
    reason = np.where(timed >= 0, timed, log.row_reason[row])
    in_stop, row_state = (timed >= 0) | log.row_stopped[row], rows.state[row]

    in_wind = (row_state == STOPPED) | ((row_state == UNKNOWN) & ~(rows.potential[row] <= NO_POWER))
    stands = in_stop & rows.bears_out_log[row] & (in_wind | ~may_be_calm[reason])
    # A storm or a mode explains an entry without a category, and takes part in the priority like an entry.
    is_weaker = (category[reason] == _NO_CATEGORY) | (rank[category[reason]] <= rank[spans.category])
    explained = ((spans.state == STORM) | (spans.state == MODE)) & is_weaker
    spans.standstill |= stands
    stands &= ~explained
    spans.state[stands] = state[reason[stands]]

    # Any other entry only names a stop or a curtailment that the rows show.
    names_stop = (spans.state == STOPPED) & (reason >= 0)
    spans.reason[names_stop] = reason[names_stop]
    decides = stands | (names_stop & (in_stop | (category[reason] != _NO_CATEGORY)))
    decides |= (spans.state == CURTAILED) & (log.row_curtailed[row] | (state[reason] == CURTAILED) & in_stop)
    spans.reason[decides] = reason[decides]
    decides |= _extend_to_edges(spans, rows, decides & spans.standstill, log.reasons, memory)
    spans.category[decides] = category[spans.reason[decides]]
    spans.decided_by[decides] = np.where(from_settings[spans.reason[decides]], _SETTINGS, _LOG)


def _extend_to_edges(
    spans: Spans, rows: RowEvidence, logged: Bools, reasons: Sequence[Reason], memory: Memory
) -> Bools:
    """Give a logged stop's reason to the start-up after it and to the row before it. Return their mask.

    An entry that is open at the log's end takes all of the stop that follows.
    """
    unlogged, row, never = (spans.state == STOPPED) & ~logged, spans.row, np.datetime64("NaT", "us")
    before = latest(logged | rows.runs_again[row])
    until = np.where(logged, spans.end + np.timedelta64(EXPECTATION.start_up_minutes, "m"), never)
    until[logged & np.array([reason.is_open for reason in reasons])[spans.reason]] = datetime.max
    until = np.append(until, memory.get("start_up_until", never))[before]
    reason = np.append(spans.reason, len(reasons) - 1)[before]
    memory["start_up_until"], memory["last_reason"] = until[-1], reasons[reason[-1]]
    starting_up = unlogged & (rows.start[row] < until)

    after = len(row) - 1 - latest(logged[::-1])[::-1]
    leading = unlogged & ~starting_up & rows.begins_stop[row] & (after < len(row))
    leading[leading] = row[after[leading]] <= (row + continues_day(rows.start)[row])[leading]
    spans.reason[starting_up], spans.reason[leading] = reason[starting_up], spans.reason[after[leading]]
    edges: Bools = starting_up | leading
    return edges


# --- Energy ---


def _share_out_energy(spans: Spans, rows: RowEvidence, verdict: RunningLosses, counted: Counted) -> None:
    row, hours, state = spans.row, spans.hours, spans.state
    power, potential, has_reading = rows.power[row], rows.potential[row], np.isfinite(rows.power[row])

    def of_row(energy: Floats, chosen: Bools) -> Floats:
        total = spans.of_row(hours * chosen)
        return np.nan_to_num(energy * rows.period_hours[row]) * hours * chosen / np.maximum(total, 1e-9)

    # A row's production was made while the turbine ran, and its loss while it stood, if it did.
    runs = ~spans.standstill | rows.idle[row]
    runs |= spans.of_row(runs) == 0
    spans.produced, spans.counter_ratio = of_row(power, runs), counted.ratio[row]
    spans.counted = of_row((counted.energy / rows.period_hours)[row], runs)
    losing = np.where(spans.of_row(spans.standstill) > 0, spans.standstill, (state != NORMAL) & has_reading)
    lost = np.where(has_reading, of_row(potential - power, losing), np.nan_to_num(potential) * hours * losing)
    lost = np.where((state == STOPPED) | (state == STORM), np.maximum(lost, 0), lost)
    day = _day_of(spans.start)
    judged = np.isfinite(verdict.lost)
    lost[judged[day] & (state != DERATED) & (rows.state[row] == NORMAL) & ~rows.idle[row]] = 0.0

    # Under a cap single rows scatter to both sides, so the day's sum is shared out by the rows' losses.
    # What a turbine lost while it ran is the verdict's figure for the day, which is shared out by production.
    weight = np.where(state == NORMAL, spans.produced * ~rows.idle[row], np.maximum(lost, 0))
    cell, shape = day * len(STATES) + state, (len(judged), len(STATES))
    totals, weights = (np.bincount(cell, v, shape[0] * shape[1]).reshape(shape) for v in (lost, weight))
    capped = np.where(weights[:, NORMAL] > 0, verdict.capped, verdict.lost)
    totals[:, DERATED] = np.where(judged, capped, totals[:, DERATED])
    totals = np.maximum(totals, 0) * (weights > 0)
    totals[:, NORMAL] = np.nan_to_num(verdict.lost - totals[:, DERATED])
    spans.lost = weight * (totals / np.where(weights > 0, weights, np.inf)).ravel()[cell]


# --- The user ---


def _by_user(spans: Spans, rows: RowEvidence, said: Statements, memory: Memory) -> None:
    row, which = spans.row, covering(spans.start, said.allocations)
    which[(spans.start >= said.rows_until) & ~spans.standstill] = -1
    # A stop's allocation adds no downtime: a calm, a storm or a gap within that stop stays what it is.
    of_stop = np.array([span.of_stop for span in said.allocations])[which]
    was_stopped = (spans.state == STOPPED) | ((spans.state == CURTAILED) & (rows.ordered & ~rows.idle)[row])
    which[of_stop & ~was_stopped] = -1
    allocated, idle, no_data = which >= 0, rows.idle[row], spans.state == UNKNOWN
    is_order = np.array([span.category in ORDERS for span in said.allocations])[which]

    # An order states no standstill. But `grid` is a failure of the grid if the turbine never ran under it.
    ids = [span.allocation_id for span in said.allocations]
    running = {ids[at] for at in np.unique(which[allocated & said.shows_power[row]])}
    memory["ran_under"] = sorted(running.union(memory.get("ran_under", ())))
    category = np.array([CATEGORIES.index(span.category) for span in said.allocations])[which]
    grid_failed = (category == _GRID) & np.array([name not in memory["ran_under"] for name in ids])[which]
    at_rest = idle | no_data | spans.standstill
    stops = allocated & np.where(is_order, no_data & grid_failed, at_rest)
    # The loss of a row that has any other state is booked already.
    unbooked = no_data | (spans.of_row(spans.state != NORMAL) == 0)
    lost = np.nan_to_num(rows.potential - np.nan_to_num(rows.power))[row] * spans.hours
    spans.lost = np.where(stops & unbooked, lost - spans.counted * no_data, spans.lost)
    spans.state[stops], spans.standstill[stops] = STOPPED, True
    spans.state[allocated & is_order & ~at_rest] = CURTAILED

    decides = allocated & (spans.state != NORMAL)
    spans.lost[decides] = np.maximum(spans.lost[decides], 0)
    spans.category[decides] = category[decides]
    spans.decided_by[decides], spans.allocation[decides] = _USER, which[decides]


# --- The table's rows ---


def ledger_columns(
    turbine: str,
    spans: Spans,
    rows: RowEvidence,
    log: Log,
    allocations: Sequence[AllocatedSpan],
    modes: Texts,
    midnights: Times,
    rated_mw: float,
    memory: Memory,
) -> dict[str, Any]:
    """Columns of `ledger`, with spans joined where they are alike and lie between the same cuts.

    `modes` has each row's mode, and `midnights` the UTC times at which local days begin.
    """
    row, hours, allocation_ids = spans.row, spans.hours, [span.allocation_id for span in allocations]
    has_reading, potential = np.isfinite(rows.power[row]), rows.potential[row]
    outages = _outages(spans, rows, allocation_ids, memory)
    mode = np.where(spans.state == MODE, modes.positions[row], -1)
    alike = [spans.state, spans.standstill, spans.category, spans.decided_by, spans.reason, spans.allocation]
    alike += [has_reading, np.isnan(potential), mode, outages["outage_start"].view(np.int64)]
    alike += [spans.start.astype("datetime64[h]"), np.searchsorted(midnights, spans.start, "right")]
    first = np.flatnonzero(np.append(True, np.any([values[1:] != values[:-1] for values in alike], axis=0)))
    last = np.append(first[1:], len(row)) - 1

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, first)

    unseen = np.where(np.isnan(potential), 1.0, np.maximum(potential, 0) * (spans.state == UNKNOWN))
    in_wind = (spans.state == STOPPED) & (potential > EXPECTATION.running_potential)
    starts, outage = np.unique(outages["outage_start"][first], return_inverse=True)
    reason = spans.reason[first]
    messages, codes = (np.array([*(r[at] or None for r in log.reasons), None])[reason] for at in (0, 1))
    return {
        "start_time": spans.start[first],
        "end_time": spans.end[last],
        "state": Texts(spans.state[first], STATES),
        "category": Texts(spans.category[first], CATEGORIES),
        "decided_by": Texts(spans.decided_by[first], DECIDERS),
        "potential_mwh": rated_mw * total(spans.produced + spans.counted + spans.lost),
        "produced_mwh": rated_mw * total(spans.produced + spans.counted),
        "outage_id": np.array([start and outage_id(turbine, start) for start in starts.tolist()])[outage],
        "event_id": Texts(np.full(len(first), -1), ()),
        "standstill": spans.standstill[first],
        "wind_hours": total(hours * in_wind),
        "has_reading": has_reading[first],
        "unseen_mwh": rated_mw * total(np.maximum(hours * unseen - spans.counted, 0) * ~has_reading),
        "allocation_id": Texts(spans.allocation[first], allocation_ids),
        "message": messages,
        "code": codes,
        "mode": Texts(mode[first], modes.names),
        "counter_mwh": rated_mw * total(spans.counted),
        "counter_ratio": spans.counter_ratio[first],
        "price_per_mwh": np.full(len(first), np.nan),  # Filled at publishing, as is event_id.
    } | {name: values[last] for name, values in outages.items()}


def outage_id(turbine: str, start: datetime) -> str:
    return "s" + hashlib.md5(f"{turbine} {start}".encode(), usedforsecurity=False).hexdigest()[:8]


def _outages(
    spans: Spans, rows: RowEvidence, allocation_ids: Sequence[str], memory: Memory
) -> dict[str, NDArray[Any]]:
    """The columns on the stop that each span belongs to.

    A stop ends when the turbine runs again, or when its category or its allocation changes. It reaches from
    the start of its first row to the end of its last, but for a row that it shares with another stop.
    """
    stopped, row = spans.state == STOPPED, spans.row
    restarts = rows.runs_again[row] & (spans.of_row(stopped) == 0)
    start, end, last_row = np.full((3, len(row)), np.datetime64("NaT", "us"))
    if len(at := np.flatnonzero(stopped)):
        allocation = np.array([*allocation_ids, ""])[spans.allocation[at]]
        restarts_before = np.cumsum(restarts)[at]
        kinds = np.column_stack([restarts_before.astype(str), spans.category[at].astype(str), allocation])
        open_start, open_kind = memory["outage"] if memory.get("outage_open") else (start[0], ["", ""])
        begins = (kinds != np.vstack([["0", *open_kind], kinds[:-1]])).any(axis=1)
        shares_row = np.append(False, np.diff(row[at]) == 0)
        starts = np.where(shares_row, spans.start[at], rows.start[row[at]])[begins]
        number = np.cumsum(begins)
        start[at], last_row[at] = np.append(open_start, starts)[number], rows.start[row[at]]
        end[at] = np.minimum(rows.end[row[at]], np.append(starts, rows.end[-1])[number])
        memory["outage"] = start[at[-1]], kinds[-1, 1:].tolist()
    is_open = latched(stopped, restarts, memory, "outage_open")
    return {"outage_start": start, "outage_end": end, "outage_last_row": last_row, "outage_open": is_open}


def excused_shares(columns: dict[str, Any], contract: Contract | None, memory: Memory) -> Floats:
    """Share of each span that the contract excuses. `memory` keeps the maintenance allowance that is used."""
    category, excused = columns["category"], contract.excused if contract else DEFAULT_EXCUSED
    shares = category.translated([float(name in excused) for name in CATEGORIES], 0.0)
    if not contract or (allowance := contract.maintenance_allowance_hours) is None:
        return shares
    hours = (columns["end_time"] - columns["start_time"]) / _HOUR * columns["standstill"]
    for at in np.flatnonzero(category.positions == _MAINTENANCE):
        year: date = contract.year_of(columns["local_day"][at].item())
        used = memory["maintenance_hours"] if memory.get("contract_year") == year else 0.0
        left = max(round(allowance - used, 6), 0)
        shares[at] = min(left / hours[at], 1) if hours[at] else left > 0
        memory["contract_year"], memory["maintenance_hours"] = year, used + hours[at]
    return shares
