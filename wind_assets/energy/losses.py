"""The heading under which each row's lost energy goes.

That is its operating state, but for what only the potential power or the next row can show. A row looks
ahead no further than the end of its own day.
"""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.energy.rows import AccountRows
from wind_assets.scada.operating_states import DERATED, NORMAL, STOPPED, STORM, UNKNOWN
from wind_assets.scada.runs import Memory, day_numbers, previous
from wind_assets.scada.stops_and_caps import NO_POWER, far_below, is_idle, still_down, stop_ends

_NEIGHBOURS_PLAINLY_RUN = 0.2


@dataclass(frozen=True)
class Losses:
    heading: Ints
    """Positions in `OPERATING_STATES`. A row without power is `UNKNOWN`, and no other is."""
    lost: Floats
    """Potential less produced power, in units of rated. Never negative in a stop or a storm."""
    stopped_hours: Floats
    runs_again: Bools
    """The row ends any outage before it."""


def row_losses(rows: AccountRows, potential: Floats, logged_stop: Bools, memory: Memory) -> Losses:
    """`potential` is in units of rated, and `logged_stop` is where a status log has a stop."""
    power, has_power = rows.power, np.isfinite(rows.power)
    idle = is_idle(power, potential)
    low = far_below(power, potential)
    heading = np.where((rows.state == UNKNOWN) & has_power, NORMAL, rows.state)
    # A log marks every row that a stop touches, and may never close a stop.
    heading[(heading == STOPPED) & ~idle & ~low] = NORMAL
    # An iced or dead anemometer reports a calm.
    alone = (idle & (potential > _NEIGHBOURS_PLAINLY_RUN)).astype(float)
    heading[(heading == NORMAL) & (alone + previous(alone, memory, "idle_alone") == 2)] = STOPPED
    _add_part_rows(heading, rows, potential, idle, memory)

    runs_again = stop_ends(heading == STOPPED, power, idle, logged_stop, memory)
    down = still_down((heading == STOPPED) & idle, runs_again, rows.hours, memory)
    heading[down & idle & (heading == NORMAL)] = STOPPED

    lost = np.where(has_power, potential - power, 0.0)
    lost = np.where((heading == STOPPED) | (heading == STORM), np.maximum(lost, 0), lost)
    stopped_share = np.where(idle, 1.0, np.minimum(lost / np.maximum(potential, NO_POWER), 1))
    return Losses(heading, lost, np.where(heading == STOPPED, stopped_share * rows.hours, 0.0), runs_again)


def _add_part_rows(heading: Ints, rows: AccountRows, potential: Floats, idle: Bools, memory: Memory) -> None:
    """A stop begins and ends within a row, which is then low but not idle."""
    power, same_day = rows.power, np.diff(day_numbers(rows.times), append=-1) == 0
    standing = np.where(idle & (heading != UNKNOWN), heading, NORMAL)
    before = np.nan_to_num(previous(standing.astype(float), memory, "standing"), nan=NORMAL).astype(np.int64)
    after = np.where(same_day, np.roll(standing, -1), NORMAL)
    beside = np.where(after != NORMAL, after, before)
    edge = ((heading == NORMAL) | (heading == DERATED)) & (beside != NORMAL) & far_below(power, potential)
    heading[edge] = beside[edge]
