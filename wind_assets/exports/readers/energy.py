"""Energy in place of power: whether a column holds each period's energy or a counter."""

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.exports.headings.units import SENTINELS
from wind_assets.exports.merging.counters import LARGEST_TURBINE_KW
from wind_assets.exports.records import HOUR

_ENOUGH_CHANGES = 12
_MOST_RESETS = 0.1
_ENOUGH_RISES = 50
_CLEARLY_CLOSER = 0.8


def is_counter(kwh: Floats) -> bool:
    """A counter hardly ever falls, whereas each period's energy falls as often as it rises.

    `kwh` is in order of time.
    """
    kwh = kwh[~np.isnan(kwh) & ~np.isin(kwh, SENTINELS)]
    changes = np.diff(kwh)[np.diff(kwh) != 0]
    if len(kwh) and np.median(kwh) > LARGEST_TURBINE_KW:
        return True
    # A net counter falls in every calm period, but only a little.
    falls = changes < -0.05 * np.abs(changes).mean() if len(changes) else changes
    return len(changes) >= _ENOUGH_CHANGES and bool(falls.mean() < _MOST_RESETS < (changes > 0).mean())


def counter_form(kwh: Floats, wind: Floats, otherwise: str) -> str:
    """ "counter" if a row's wind drove the counter's rise since the row before, or "counter_at_start".

    Both arrays are in order of time. `otherwise` holds where the wind does not show it clearly.
    """
    rise = np.diff(kwh)
    known = (rise > 0) & ~np.isnan(wind[1:]) & ~np.isnan(wind[:-1])
    if known.sum() < _ENOUGH_RISES:
        return otherwise
    ranks = [np.argsort(np.argsort(own[known])) for own in (rise, wind[1:], wind[:-1])]
    at_end, at_start = (np.abs(ranks[0] - own).mean() for own in ranks[1:])
    if at_end < _CLEARLY_CLOSER * at_start:
        return "counter"
    return "counter_at_start" if at_start < _CLEARLY_CLOSER * at_end else otherwise


def energy_to_power(kwh: Floats, periods: Ints | int) -> Floats:
    """Mean power in kW over periods given in microseconds."""
    return np.where(np.isin(kwh, SENTINELS), kwh, np.round(kwh * (HOUR / periods), 9))
