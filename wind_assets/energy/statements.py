"""Logged stops and users' allocations, laid over a turbine's rows to give each loss its category.

An allocation outranks `categories` in `farm.yaml`, then comes the log's own category, and last what the rows
show. A stated stop counts even where the SCADA was down with it, so such a gap is given rows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.columns import Columns, Texts
from wind_assets.expectation.rows import AccountRows, with_absent_rows
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.commercial import CATEGORIES, ORDERS, AllocatedSpan, category_named
from wind_assets.scada.operating_states import CURTAILED, MODE, OPERATING_STATES, STOPPED, STORM
from wind_assets.scada.runs import Memory, continues_day, latched, latest, span_of_rows
from wind_assets.scada.source import LoggedStop
from wind_assets.scada.stops_and_caps import NO_POWER, logged_stops


@dataclass(frozen=True)
class Statements:
    """What the status log and the allocations state of each row."""

    present: Bools
    """Rows that the exports have. The others stand for time in a stated stop."""
    logged_stop: Bools
    logged_share: Floats
    """Share of the row that is covered by stops with a logged start and end."""
    commanded_stop: Bools
    """Rows that are mostly covered by a logged stop on command."""
    message: Texts
    code: Texts
    cause: Texts
    """The log's own category, as it spells it."""
    span: Ints
    """Position of the row's allocation in `spans`, or -1."""
    spans: Sequence[AllocatedSpan]

    def of_span(self, values: Sequence[Any], otherwise: Any) -> NDArray[Any]:
        """Each row's item of `values`, which has one for each of `spans`."""
        return np.array([*values, otherwise], object if otherwise is None else None)[self.span]

    @property
    def allocated_stop(self) -> Bools:
        """Mask of the rows in which, by an allocation, a turbine at rest is not just waiting for wind."""
        return self.of_span([span.category not in ORDERS for span in self.spans], False)


def stated_rows(
    rows: AccountRows,
    raw: Columns,
    log: Sequence[LoggedStop],
    spans: Sequence[AllocatedSpan],
    until: np.datetime64,
    memory: Memory,
) -> tuple[AccountRows, Statements]:
    """The rows, with those that a stated stop needs before `until`, and what is stated of each."""
    rows, present = with_absent_rows(rows, until, memory)
    share = _covered_share(rows, [stop for stop in log if not stop.on_command])
    commanded = _covered_share(rows, [stop for stop in log if stop.on_command]) > 1 / 2
    span = span_of_rows(rows.times, rows.hours, spans)
    kept = present | (share > 0) | commanded | (span >= 0)
    rows, present, share = rows.part(kept), present[kept], share[kept]
    event = np.full(len(share), -1)
    if not present.all():
        # As in `raw_scada`, the event that began first names the row.
        for at, stop in reversed(list(enumerate(log))):
            first, end = (
                np.searchsorted(rows.ends, stop.start, "right"),
                np.searchsorted(rows.times, stop.end),
            )
            event[first:end] = at

    def texts(column: str, part: str) -> Texts:
        in_rows = raw.texts(column)
        if present.all():
            return in_rows
        names = list(dict.fromkeys([*in_rows.names, *filter(None, (getattr(stop, part) for stop in log))]))
        places = {name: at for at, name in enumerate(names)}
        positions = np.array([*(places.get(getattr(stop, part), -1) for stop in log), -1])[event]
        positions[present] = in_rows.positions
        return Texts(positions, names)

    logged_stop = share > 0
    logged_stop[present] = raw.texts("logged_state").equal("stopped")
    return rows, Statements(
        present=present,
        logged_stop=logged_stop,
        logged_share=share,
        commanded_stop=commanded[kept],
        message=texts("logged_message", "message"),
        code=texts("logged_code", "code"),
        cause=texts("logged_category", "category"),
        span=span[kept],
        spans=spans,
    )


def _covered_share(rows: AccountRows, log: Sequence[LoggedStop]) -> Floats:
    """Share of each row that the stops cover. `log` is in order of start, and overlaps count once."""
    if not log or not len(rows.times):
        return np.zeros(len(rows.times))

    def seconds(times: Times) -> Floats:
        return (times - rows.times[0]) / np.timedelta64(1, "s")

    ends = np.maximum.accumulate(seconds(np.array([stop.end for stop in log])))
    starts = np.maximum(seconds(np.array([stop.start for stop in log])), np.append(-np.inf, ends[:-1]))
    so_far = np.cumsum(ends - starts)
    edges, covered = np.column_stack([starts, ends]), np.column_stack([so_far - (ends - starts), so_far])
    before, after = (np.interp(seconds(at), edges.ravel(), covered.ravel()) for at in (rows.times, rows.ends))
    return np.round((after - before) / (3600 * rows.hours), 6)


def with_stated_stops(
    rows: AccountRows, potential: Floats, statements: Statements
) -> tuple[AccountRows, Bools]:
    """The rows with zero power where a stated stop lacks a reading, and the mask of those rows."""
    logged = logged_stops(statements.logged_stop, statements.message, potential <= NO_POWER).real
    is_outage = logged | (statements.span >= 0)
    stated = np.isnan(rows.power) & (is_outage | statements.commanded_stop)
    state = np.where(stated, np.where(is_outage, STOPPED, CURTAILED), rows.state)
    return replace(rows, state=state, power=np.where(stated, 0.0, rows.power)), stated


NO_CATEGORY = CATEGORIES.index("unknown")
_BY_NATURE = {CURTAILED: "requested", MODE: "requested", STORM: "environment"}
USUAL_CATEGORY = np.array(
    [CATEGORIES.index(_BY_NATURE.get(state, "unknown")) for state in range(len(OPERATING_STATES))]
)
"""Position in `CATEGORIES` of a loss under each heading, unless something else is stated."""


def iced_stops(
    stopped: Bools, runs_again: Bools, own_wind: Floats, potential: Floats, frost: Bools, memory: Memory
) -> Bools:
    """Mask of the stops in which an iced anemometer reports a calm while the neighbours run, until the thaw.

    A turbine that first stood still in wind that it could measure has failed for another reason. `own_wind`
    and `potential` are the power that its own wind and the best estimate would give, as shares of rated.
    """
    sees_wind = own_wind > EXPECTATION.stopped_potential
    failed = latched(stopped & sees_wind, runs_again, memory, "stopped_in_own_wind")
    blind = stopped & frost & ~failed & (own_wind <= EXPECTATION.running_potential)
    return latched(blind & (potential > EXPECTATION.stopped_potential), runs_again | ~frost, memory, "iced")


def row_categories(
    rows: AccountRows,
    heading: Ints,
    iced: Bools,
    statements: Statements,
    mapped: Mapping[Any, Sequence[str]],
    memory: Memory,
) -> Ints:
    """Each row's position in `CATEGORIES`. `mapped` is the setting `categories`."""
    logged = statements.cause.translated(
        [_position(category_named(name)) for name in statements.cause.names], -1
    )
    for texts in (statements.cause, statements.message, statements.code):
        by_setting = texts.translated([_position(_mapped_to(name, mapped)) for name in texts.names], -1)
        logged = np.where(by_setting >= 0, by_setting, logged)
    stopped = heading == STOPPED
    category = np.where(stopped & iced, CATEGORIES.index("environment"), USUAL_CATEGORY[heading])
    is_logged = stopped & (statements.logged_stop | (logged >= 0))
    category[is_logged] = np.where(logged < 0, NO_CATEGORY, logged)[is_logged]
    category[(heading == CURTAILED) & (logged == CATEGORIES.index("grid"))] = CATEGORIES.index("grid")
    _extend_to_edges(category, rows.times, stopped, is_logged, memory)
    allocated = statements.of_span([CATEGORIES.index(span.category) for span in statements.spans], -1)
    return np.where(allocated >= 0, allocated, category)


def _position(category: str | None) -> int:
    return CATEGORIES.index(category) if category else -1


def _mapped_to(text: str, mapped: Mapping[Any, Sequence[str]]) -> str | None:
    for category, patterns in mapped.items():
        if any(fnmatchcase(text.lower(), pattern.lower().replace("[", "[[]")) for pattern in patterns):
            return str(category)
    return None


def _extend_to_edges(category: Ints, times: Times, stopped: Bools, is_logged: Bools, memory: Memory) -> None:
    """Give a logged stop's category to the row before it and to the start-up after it."""
    if not len(times):
        return
    source = latest(is_logged | ~stopped)
    never = np.datetime64("NaT", "us")
    since = np.append(np.where(is_logged, times, never), memory.get("last_logged", never))[source]
    carried = np.append(category, memory.get("last_category", NO_CATEGORY))[source]
    memory["last_logged"], memory["last_category"] = since[-1], carried[-1]
    starting_up = times - since <= np.timedelta64(EXPECTATION.start_up_minutes, "m")
    category[starting_up] = carried[starting_up]
    leading = stopped & ~is_logged & ~starting_up & continues_day(times) & np.roll(is_logged, -1)
    leading &= ~np.append(memory.get("was_stopped", False), stopped[:-1])
    memory["was_stopped"] = bool(stopped[-1])
    category[leading] = np.roll(category, -1)[leading]
