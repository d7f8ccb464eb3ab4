"""Potential power is what a turbine would have made in a row in which it stood still or was held back.

While a monitored turbine runs, its potential is the verdict's healthy power instead.
"""

from dataclasses import dataclass, replace

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.expectation.rows import AccountRows
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.scada.operating_states import DERATED, NORMAL, UNKNOWN
from wind_assets.scada.runs import Memory, continues_day, repeats
from wind_assets.scada.stops_and_caps import AT_CAP, TRICKLE, far_below, is_idle


@dataclass(frozen=True)
class FromOwnWind:
    """The turbine's own wind gives this estimate of each row's power, as a share of rated."""

    power: Floats
    learnt: Bools
    """It rests on a posterior, and not only on the nominal curve."""


@dataclass(frozen=True)
class FromNeighbours:
    """The neighbours give this estimate of each row's power.

    `sql/tables/neighbour_power.sql` has the fields.
    """

    power: Floats
    learnt: Bools
    capped_share: Floats
    overrules_wind: Bools


def doubted_wind(recorded_ms: Floats, temperature_c: Floats, memory: Memory) -> Bools:
    """Mark the rows in which the anemometer may be iced or dead: there is frost, or its reading is frozen."""
    frozen = repeats(recorded_ms, memory, "wind_repeats") >= EXPECTATION.frozen_wind_repeats
    return frozen | ~(recorded_ms > EXPECTATION.dead_wind_ms) | (temperature_c <= EXPECTATION.freezing_c)


def with_whole_caps(rows: AccountRows, wind: FromOwnWind, capped_share: Floats) -> AccountRows:
    """Add the capped rows that cleaning could not know, looking no further ahead than the day's end.

    Those are a cap's first rows, before the power is seen to be level, and the rows of a cap that is too
    short to show in one turbine while its neighbours are capped too.
    """
    power, free = rows.power, (rows.state == NORMAL) & (rows.power > TRICKLE)
    with_farm = free & (capped_share > 0) & far_below(power, wind.power) & wind.learnt & ~rows.faulty
    rows = replace(rows, state=np.where(with_farm, DERATED, rows.state))
    same_day = continues_day(rows.times)
    level = free & same_day & (np.abs(np.roll(power, -1) - power) <= AT_CAP) & (wind.power > power + AT_CAP)
    for _ in range(EXPECTATION.rows_to_see_a_cap):
        leading = level & np.roll(rows.held, -1) & (rows.state == NORMAL)
        rows = replace(rows, state=np.where(leading, np.roll(rows.state, -1), rows.state))
    return rows


def potential_power(rows: AccountRows, beside: FromNeighbours, own: FromOwnWind) -> Floats:
    """Choose each row's potential, as a share of rated power.

    The neighbours overrule the turbine's own wind only on evidence, since a calm on one ridge is no outage.
    A capped row gets the mean of both: it is capped because this turbine had much wind just then, which the
    neighbours' power understates. Where the farm is capped, those that seem to run freely are those with the
    least wind, and the turbine's own wind serves alone. Before anything is learnt, a running turbine's
    potential is what it made.
    """
    wind, neighbours = np.where(rows.state == UNKNOWN, np.nan, own.power), beside.power
    has_wind, has_neighbours = np.isfinite(wind), np.isfinite(neighbours)
    serves = has_neighbours & (beside.overrules_wind | ~has_wind)
    learnt, fitted = serves & beside.learnt, has_wind & own.learnt
    farm_capped = (beside.capped_share >= EXPECTATION.many_capped) | far_below(neighbours, wind)
    capped = rows.held & ~is_idle(rows.power, np.fmax(wind, neighbours))
    choices = [
        (capped & has_wind & farm_capped, wind),
        (capped & fitted & learnt, (wind + neighbours) / 2),
        (learnt, neighbours),
        (fitted, wind),
        ((rows.state == NORMAL) | (rows.state == UNKNOWN), rows.power),
        (serves, neighbours),
        (has_wind, wind),
    ]
    return np.select([where for where, _ in choices], [power for _, power in choices], rows.power)
