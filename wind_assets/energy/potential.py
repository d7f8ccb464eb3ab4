"""Potential power: what a turbine would have made in each row, healthy and left to run."""

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.energy.rows import AccountRows
from wind_assets.scada.operating_states import NORMAL, UNKNOWN


def potential_power(
    rows: AccountRows,
    *,
    from_neighbours: Floats,
    neighbours_learnt: Bools,
    neighbours_capped: Bools,
    from_wind: Floats,
    curve_fitted: Bools,
) -> Floats:
    """Choose between the two estimates, which are in units of rated and NaN where there is none.

    The neighbours come first, because an anemometer reads low behind a rotor that stands still, and wrong
    when it is faulty. A capped row gets the mean of both: it is capped because this turbine had much wind
    just then, which the neighbours' power understates. Before anything is learnt, a running turbine's
    potential is what it made.
    """
    from_wind = np.where(rows.state == UNKNOWN, np.nan, from_wind)
    has_wind, has_neighbours = np.isfinite(from_wind), np.isfinite(from_neighbours)
    learnt, fitted = has_neighbours & neighbours_learnt, has_wind & curve_fitted
    running = (rows.state == NORMAL) | (rows.state == UNKNOWN)
    choices = [
        (rows.held & has_wind & neighbours_capped, from_wind),
        (rows.held & fitted & learnt, (from_wind + from_neighbours) / 2),
        (learnt, from_neighbours),
        (fitted, from_wind),
        (running, rows.power),
        (has_neighbours, from_neighbours),
        (has_wind, from_wind),
    ]
    return np.select([where for where, _ in choices], [power for _, power in choices], rows.power)
