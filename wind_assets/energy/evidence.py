"""The ledger's evidence: what a turbine's rows show, and what its status log states.

Neither depends on an allocation, but for the rows that cleaning has marked as curtailed under an order. Power
is a share of rated power. No rule looks further ahead than the end of a row's UTC day.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.columns import Columns
from wind_assets.expectation.rows import AccountRows, with_absent_values
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.commercial import ORDERS, category_named
from wind_assets.scada.operating_states import CURTAILED, DERATED, MODE, NORMAL, STOPPED, STORM, UNKNOWN
from wind_assets.scada.runs import Memory, continues_day, latched, previous
from wind_assets.scada.source import Ending, LoggedStop
from wind_assets.scada.stops_and_caps import (
    AT_CAP,
    CALM_MESSAGE,
    NO_POWER,
    NO_REASON,
    STORM_MESSAGE,
    disproved_stops,
    far_below,
    is_idle,
    still_down,
    stop_ends,
)
from wind_assets.scada.tuning import CLEANING

_LAPSE_HOURS, _UNCLOSED_LAPSE_HOURS = 24, 0.5
"""Production that ends a logged stop: more than any test run, or a mere restart if the log states no end."""

# --- What the status log states ---


class Reason(NamedTuple):
    """A log entry's texts, and what they mean."""

    message: str = ""
    code: str = ""
    category: str = "unknown"
    state: int = STOPPED
    """Position in `OPERATING_STATES` of a turbine that stands still for this reason."""
    from_settings: bool = False
    """Whether the setting `categories` gave the category."""
    may_be_calm: bool = False
    """Whether it names a calm, or nothing. Some logs record waiting for wind as a stop."""
    is_open: bool = False
    """Whether it is downtime that lasted when the log ended, and so holds until the turbine runs."""


def read_reason(
    message: str, code: str, cause: str, on_command: bool, ending: Ending, mapped: Mapping[Any, Sequence[str]]
) -> Reason:
    """Meaning of a log entry. `cause` is the log's own category, and `mapped` the setting `categories`."""
    by_settings = next(filter(None, (_mapped_to(text, mapped) for text in (code, message, cause))), None)
    category, state = by_settings or category_named(cause), STOPPED
    if on_command:
        category = by_settings or ("grid" if category == "grid" else "requested")
        state = CURTAILED if category in (*ORDERS, "environment") else STOPPED
    elif category in (None, "environment") and STORM_MESSAGE.search(message):
        category, state = "environment", STORM
    may_be_calm = bool(CALM_MESSAGE.search(message) or (not category and NO_REASON.search(message)))
    is_open = ending == Ending.END_OF_LOG and state == STOPPED and not may_be_calm
    return Reason(message, code, category or "unknown", state, bool(by_settings), may_be_calm, is_open)


def _mapped_to(text: str, mapped: Mapping[Any, Sequence[str]]) -> str | None:
    for category, patterns in mapped.items() if text else ():
        if any(fnmatchcase(text.lower(), pattern.lower().replace("[", "[[]")) for pattern in patterns):
            return str(category)
    return None


@dataclass(frozen=True)
class Log:
    """A month of a turbine's status log, and of its export's own columns of states."""

    reasons: list[Reason]
    """The reason of each of `stops`, and then those that only rows have."""
    stops: Sequence[LoggedStop]
    """The stops that are logged to the second."""
    share: Floats
    """Share of each row that `stops` cover."""
    row_reason: Ints
    """Position in `reasons` of what is logged for a whole row that none of `stops` touches, or -1."""
    row_stopped: Bools
    row_curtailed: Bools
    """With `row_stopped`, the state that is logged for such a row."""
    left_open: Bools
    """Rows in which the log ends during a stop."""

    @property
    def partly_stopped(self) -> Bools:
        return (self.share > 0) & (self.share < 1)


def read_log(
    stops: Sequence[LoggedStop],
    raw: Columns,
    rows: AccountRows,
    present: Bools,
    mapped: Mapping[Any, Sequence[str]],
    memory: Memory,
) -> Log:
    """The log laid over `rows`, of which the `present` ones are those of `raw`."""
    untouched, stops = _covered_share(rows, stops) == 0, _until_lapsed(stops, rows, memory)
    texts = [(stop.message, stop.code, stop.category, stop.on_command, stop.ending) for stop in stops]
    state = raw.texts("logged_state")
    columns = [raw.texts(f"logged_{name}") for name in ("message", "code", "category")]
    logged = np.flatnonzero(untouched[present] & ~np.all([c.missing for c in (state, *columns)], axis=0))
    positions = np.column_stack([column.positions[logged] for column in (state, *columns)])
    _, firsts, kinds = np.unique(positions, axis=0, return_index=True, return_inverse=True)
    row_reason = np.full(len(rows.times), -1)
    row_reason[np.flatnonzero(present)[logged]] = len(texts) + kinds
    for row in logged[firsts]:
        message, code, cause = (column.at(row) or "" for column in columns)
        texts.append((message, code, cause, state.at(row) == "curtailed", Ending.STATED))
    meanings = {text: read_reason(*text, mapped) for text in set(texts)}
    stopped, curtailed = (
        with_absent_values(state.equal(name), present, False) & untouched for name in ("stopped", "curtailed")
    )
    reasons = [meanings[text] for text in texts]
    left_open = np.zeros(len(rows.times), bool)
    for stop in (stop for stop, reason in zip(stops, reasons, strict=False) if reason.is_open):
        left_open |= (rows.times < stop.end) & (stop.end <= rows.ends)
    return Log(reasons, stops, _covered_share(rows, stops), row_reason, stopped, curtailed, left_open)


def _until_lapsed(stops: Sequence[LoggedStop], rows: AccountRows, memory: Memory) -> list[LoggedStop]:
    """The stops, each cut where the turbine's production shows that the log has failed to close it."""
    runs = rows.power > CLEANING.disproving_power
    earlier_times, earlier_hours = memory.get("ran", (rows.times[:0], rows.hours[:0]))
    times, hours = np.append(earlier_times, rows.times[runs]), np.append(earlier_hours, rows.hours[runs])
    # No row is shorter than ten minutes.
    memory["ran"] = times[-6 * _LAPSE_HOURS :], hours[-6 * _LAPSE_HOURS :]
    hours_before, cut = np.append(0, np.cumsum(hours)), []
    for stop in stops:
        enough = _LAPSE_HOURS if stop.ending == Ending.STATED else _UNCLOSED_LAPSE_HOURS
        hours_at_start = hours_before[np.searchsorted(times, stop.start)]
        at = np.searchsorted(hours_before[1:], hours_at_start + enough - 1e-6)
        lapses = at < len(times) and times[at] < stop.end
        cut.append(stop._replace(end=times[at], ending=Ending.STATED) if lapses else stop)
    return cut


def _covered_share(rows: AccountRows, stops: Sequence[LoggedStop]) -> Floats:
    """Share of each row that the stops cover. They are in order of start, and overlaps count once."""
    if not stops:
        return np.zeros(len(rows.times))

    def seconds(times: Times) -> Floats:
        return (times - rows.times[0]) / np.timedelta64(1, "s")

    ends = np.maximum.accumulate(seconds(np.array([stop.end for stop in stops])))
    starts = np.maximum(seconds(np.array([stop.start for stop in stops])), np.append(-np.inf, ends[:-1]))
    so_far = np.cumsum(ends - starts)
    edges, covered = np.column_stack([starts, ends]), np.column_stack([so_far - (ends - starts), so_far])
    before, after = (np.interp(seconds(at), edges.ravel(), covered.ravel()) for at in (rows.times, rows.ends))
    return np.round((after - before) / (3600 * rows.hours), 6)


# --- What the rows show ---


@dataclass(frozen=True)
class RowEvidence:
    """A turbine's rows, with an empty one wherever its exports have none."""

    start: Times
    end: Times
    """With `start`, the time that a row stands for: until the next row, and within its own UTC day."""
    period_hours: Floats
    power: Floats
    """NaN without a reading that can be believed."""
    potential: Floats
    """NaN where nothing gives an estimate."""
    state: Ints
    """Position in `OPERATING_STATES`. Only a row without a reading is `UNKNOWN`."""
    idle: Bools
    ordered: Bools
    """Rows whose middle an allocated order holds."""
    standstill_share: Floats
    """Share of the row at a standstill for which no logged stop gives the times."""
    begins_stop: Bools
    runs_again: Bools
    """Rows that end any stop before them."""
    bears_out_log: Bools
    """Rows in which the turbine can have stood still for as long as the log says."""
    iced: Bools
    """Rows of a stop in which an iced anemometer reports a calm while the neighbours run."""


def row_evidence(
    rows: AccountRows,
    potential: Floats,
    own_wind: Floats,
    frost: Bools,
    ordered: Bools,
    log: Log,
    memory: Memory,
) -> RowEvidence:
    """The rows' states, corrected by what only their potential power or the next row can show.

    `potential` and `own_wind` are the power by the best estimate and by the turbine's anemometer.
    """
    power, has_reading = rows.power, np.isfinite(rows.power)
    idle, low = is_idle(power, potential), far_below(power, potential)
    state = np.where((rows.state == UNKNOWN) & has_reading, NORMAL, rows.state)
    # A log may never close a stop.
    state[(state == STOPPED) & ~idle & ~low & ~log.partly_stopped] = NORMAL
    # Here the neighbours have overruled an anemometer that reports a calm.
    windy = potential > EXPECTATION.stopped_potential
    idles_alone = (idle & windy).astype(float)
    state[(state == NORMAL) & (idles_alone + previous(idles_alone, memory, "idle_alone") == 2)] = STOPPED
    # A row that holds a cap's level has not stood still, however low it is.
    beside = previous(power, memory, "power"), _of_next_row(power, rows.times, np.nan)
    at_cap = (state == DERATED) & (np.abs(power - beside) <= AT_CAP).any(axis=0)
    _add_first_and_last_rows(state, rows.times, idle, low & ~at_cap, ordered, memory)

    logged = latched((log.share > 0) | log.row_stopped, has_reading, memory, "logged")
    logged |= latched(log.left_open, logged | (has_reading & ~idle), memory, "left_open") & idle
    runs_again = stop_ends(state == STOPPED, power, idle, logged, memory)
    # Neither a calm nor a storm is a sign of a repair.
    down = still_down((state == STOPPED) & idle, runs_again, rows.hours, memory)
    state[down & idle & ((state == NORMAL) | (state == STORM))] = STOPPED

    stopped = state == STOPPED
    held_in_wind = ((state == CURTAILED) | (state == MODE)) & (potential > EXPECTATION.running_potential)
    at_rest = idle & (stopped | held_in_wind | (state == STORM))
    lost_share = np.clip((potential - power) / np.maximum(potential, NO_POWER), 0, 1)
    share = np.where(at_rest, 1.0, np.where(stopped, lost_share, 0.0))
    # The log's times hold in a stop's first and last row, unless the standstill goes on beyond that row.
    unlogged = (at_rest & (log.share == 0)).astype(float)
    goes_on = (previous(unlogged, memory, "unlogged") == 1) | _of_next_row(unlogged == 1, rows.times, False)
    timed = log.partly_stopped & ~(at_rest & goes_on) & has_reading
    state[timed], share[timed] = np.where(rows.state == NORMAL, NORMAL, STOPPED)[timed], 0.0

    wholly_logged = (log.share == 1) | log.row_stopped
    disproved = disproved_stops(wholly_logged, power, windy, memory)
    begins_day = ~np.roll(continues_day(rows.times), 1)
    start = np.where(begins_day, rows.times.astype("datetime64[D]"), rows.times)
    return RowEvidence(
        start=start,
        end=np.append(start[1:], start[-1].astype("datetime64[D]") + 1),
        period_hours=rows.hours,
        power=power,
        potential=potential,
        state=state,
        idle=idle,
        ordered=ordered,
        standstill_share=share,
        begins_stop=stopped & (previous(stopped.astype(float), memory, "stopped") != 1),
        runs_again=runs_again,
        bears_out_log=log.partly_stopped | ((idle | ~has_reading) & ~disproved),
        iced=_iced_stops(stopped & idle, runs_again, own_wind, windy, frost, memory),
    )


def _of_next_row(values: Any, times: Times, at_day_end: Any) -> Any:
    return np.where(continues_day(times), np.roll(values, -1), at_day_end)


def _add_first_and_last_rows(
    state: Ints, times: Times, idle: Bools, low: Bools, ordered: Bools, memory: Memory
) -> None:
    """Give a standstill's state to the rows in which it begins and ends, which are low but not idle."""
    standing = np.where(idle, state, NORMAL)
    before = np.nan_to_num(previous(standing.astype(float), memory, "standing"), nan=NORMAL).astype(np.int64)
    after = _of_next_row(standing, times, NORMAL)
    beside = np.where(after != NORMAL, after, before)
    edge = ((state == NORMAL) | (state == DERATED)) & (beside != NORMAL) & low
    # A stop that is allocated to an order keeps these rows, and with them its id.
    edge |= ordered & ~idle & (state == CURTAILED) & (beside == STOPPED) & low
    state[edge] = beside[edge]


def _iced_stops(
    stopped: Bools, runs_again: Bools, own_wind: Floats, windy: Bools, frost: Bools, memory: Memory
) -> Bools:
    """Mask of the iced stops, until the thaw. One that began in wind that was measured has another cause."""
    sees_wind = own_wind > EXPECTATION.stopped_potential
    failed = latched(stopped & sees_wind, runs_again, memory, "stopped_in_own_wind")
    blind = stopped & frost & ~failed & (own_wind <= EXPECTATION.running_potential)
    return latched(blind & windy, runs_again | ~frost, memory, "iced")
