"""What a turbine usually gives at a wind speed: a rough curve that exists from the first row on.

Operating states need it before any posterior is fitted, and it must not learn a cap, as a posterior does.
"""

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.runs import Memory, day_numbers

_BIN_MS = 0.5
_SPEEDS_MS = np.arange(0, 30 + _BIN_MS, _BIN_MS)
_NOMINAL_CURVE_ROWS = 5.0


def nominal_power(wind_ms: Floats, spec: TurbineSpec) -> Floats:
    """An S-shaped curve from 0 at cut-in to 1 at rated speed."""
    progress = np.clip((wind_ms - spec.cut_in_ms) / (spec.rated_speed_ms - spec.cut_in_ms), 0, 1)
    return 0.5 - 0.5 * np.cos(np.pi * progress)


def usual_power(
    times: Times, wind_ms: Floats, power: Floats, free: Bools, spec: TurbineSpec, memory: Memory
) -> Floats:
    """The nominal curve, corrected bin by bin with the `free` rows of all earlier days.

    Power is in units of rated. The result is NaN where the wind is.
    """
    day = day_numbers(times)
    days, bins = int(day.max(initial=0)) + 1, len(_SPEEDS_MS)
    position = np.clip(np.nan_to_num(wind_ms) / _BIN_MS, 0, bins - 1.001)
    cell = day[free] * bins + np.rint(position[free]).astype(np.int64)
    excess = power[free] - nominal_power(wind_ms[free], spec)
    daily = np.stack([np.bincount(cell, each, days * bins).reshape(days, bins) for each in (None, excess)], 1)
    totals = np.cumsum([memory.get("usual_power", np.zeros((2, bins))), *daily], axis=0)
    memory["usual_power"] = totals[-1]
    curves = nominal_power(_SPEEDS_MS, spec) + totals[:-1, 1] / (totals[:-1, 0] + _NOMINAL_CURVE_ROWS)
    curves = np.maximum.accumulate(curves, axis=1)
    below = position.astype(np.int64)
    lower, upper = curves[day, below], curves[day, below + 1]
    return np.where(np.isnan(wind_ms), np.nan, lower + (position - below) * (upper - lower))


def far_below(power: Floats, usual: Floats) -> Bools:
    """Rows under the scatter of normal operation, which is widest on the steep part of the curve."""
    return power < usual - 0.04 - 0.25 * usual * (1 - usual)
