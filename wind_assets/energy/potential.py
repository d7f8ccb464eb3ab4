"""Potential power: what a turbine would have made in each row, healthy and left to run."""

from dataclasses import dataclass, replace

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.energy.rows import AccountRows
from wind_assets.scada.operating_states import DERATED, NORMAL, UNKNOWN
from wind_assets.scada.runs import day_numbers
from wind_assets.scada.stops_and_caps import AT_CAP, TRICKLE, far_below

_MANY_CAPPED = 1 / 3
_ROWS_TO_SEE_A_CAP = 2


@dataclass(frozen=True)
class Estimate:
    """Of each row's potential power."""

    power: Floats
    """In units of rated; NaN where there is none."""
    learnt: Bools
    """Whether it rests on this turbine's own past, and not only on a first guess."""


def with_whole_caps(rows: AccountRows, from_wind: Estimate, capped_share: Floats) -> AccountRows:
    """Add the capped rows that cleaning could not know, looking no further ahead than the day's end.

    Those are a cap's first rows, before the power is seen to be level, and the rows of a cap that is too
    short to show in one turbine while its neighbours are capped too.
    """
    power, free = rows.power, (rows.state == NORMAL) & (rows.power > TRICKLE)
    with_farm = (
        free & (capped_share > 0) & far_below(power, from_wind.power) & from_wind.learnt & ~rows.faulty
    )
    rows = replace(rows, state=np.where(with_farm, DERATED, rows.state))
    same_day = np.diff(day_numbers(rows.times), append=-1) == 0
    level = (
        free & same_day & (np.abs(np.roll(power, -1) - power) <= AT_CAP) & (from_wind.power > power + AT_CAP)
    )
    for _ in range(_ROWS_TO_SEE_A_CAP):
        leading = level & np.roll(rows.held, -1) & (rows.state == NORMAL)
        rows = replace(rows, state=np.where(leading, np.roll(rows.state, -1), rows.state))
    return rows


def potential_power(
    rows: AccountRows, from_neighbours: Estimate, from_wind: Estimate, capped_share: Floats
) -> Floats:
    """Choose between the two estimates. `capped_share` is the share of the neighbours that are capped.

    The neighbours come first, because an anemometer reads low behind a rotor that stands still, and wrong
    when it is faulty. A capped row gets the mean of both: it is capped because this turbine had much wind
    just then, which the neighbours' power understates. Where the farm is capped, those that seem to run
    freely are those with the least wind, and the turbine's own wind serves alone. Before anything is learnt,
    a running turbine's potential is what it made.
    """
    wind, neighbours = np.where(rows.state == UNKNOWN, np.nan, from_wind.power), from_neighbours.power
    has_wind, has_neighbours = np.isfinite(wind), np.isfinite(neighbours)
    learnt, fitted = has_neighbours & from_neighbours.learnt, has_wind & from_wind.learnt
    farm_capped = (capped_share >= _MANY_CAPPED) | far_below(neighbours, wind)
    choices = [
        (rows.held & has_wind & farm_capped, wind),
        (rows.held & fitted & learnt, (wind + neighbours) / 2),
        (learnt, neighbours),
        (fitted, wind),
        ((rows.state == NORMAL) | (rows.state == UNKNOWN), rows.power),
        (has_neighbours, neighbours),
        (has_wind, wind),
    ]
    return np.select([where for where, _ in choices], [power for _, power in choices], rows.power)
