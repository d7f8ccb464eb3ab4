"""The paper's 80-bin outlier rule (§4.1), made causal and unable to delete a lasting loss."""

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.scada.runs import Memory, preceding

BINS = 80
_FIRST_BIN_MS = 5.0
_BINS_PER_MS = 10
_ONE_PER_CENT = 2.3263
_MIN_ROWS_IN_BIN = 8
_ROWS_REMEMBERED_IN_BIN = 100
_LEVEL_ROWS = 19
_LASTING_ROWS = 12


def wind_bins(wind_ms: Floats) -> Ints:
    """1 to 80 for the 0.1 m/s bins from 5 to 13 m/s, and 0 outside them."""
    # The nudge keeps a speed recorded as 5.3 out of the bin below.
    position = np.floor((wind_ms - _FIRST_BIN_MS) * _BINS_PER_MS + 1e-6) + 1
    return np.where((position >= 1) & (position <= BINS), position, 0).astype(np.int64)


def low_outliers(times: Times, bins: Ints, power: Floats, memory: Memory) -> Bools:
    """Rows below the 1% Gaussian quantile of their bin, unless the rows before them were low too.

    A bin's mean and spread come from earlier days, and the mean is scaled to the level of the latest rows.
    `bins` are from 1 to 80, and `power` is in units of rated.
    """
    mean, spread = _bin_statistics(times, bins - 1, power, memory)
    judged = np.isfinite(mean)
    mean, spread, power = mean[judged], spread[judged], power[judged]
    recent = preceding(power / np.maximum(mean, 1e-3), _LEVEL_ROWS, 1.0, memory, "outlier_level")
    level = np.minimum(np.partition(recent, _LEVEL_ROWS // 2, axis=1)[:, _LEVEL_ROWS // 2], 1.0)
    low = power < level * mean - _ONE_PER_CENT * spread
    # A cap lowers only the upper bins and leaves the level alone; it shows as low rows in quick succession.
    lasting = preceding(low.astype(float), _LASTING_ROWS, 0.0, memory, "outlier_lows").mean(axis=1) >= 0.25
    outlier = np.zeros(len(bins), dtype=bool)
    outlier[judged] = low & ~lasting
    return outlier


def _bin_statistics(times: Times, bins: Ints, power: Floats, memory: Memory) -> tuple[Floats, Floats]:
    """For each row, the mean and spread of its bin at the start of its day; NaN in a nearly empty bin."""
    days, day = np.unique(times.astype("datetime64[D]"), return_inverse=True)
    cell = day * BINS + bins
    daily = np.stack(
        [np.bincount(cell, power**k, len(days) * BINS).reshape(-1, BINS) for k in range(3)], axis=1
    )
    forgetting = np.exp(-daily[:, :1] / _ROWS_REMEMBERED_IN_BIN)
    sums = np.asarray(memory.get("outlier_bins", np.zeros((3, BINS))))
    before = np.empty(daily.shape)
    for index in range(len(days)):
        before[index] = sums
        sums = sums * forgetting[index] + daily[index]
    memory["outlier_bins"] = sums
    count, total, squares = before[day, :, bins].T
    count = np.where(count >= _MIN_ROWS_IN_BIN, count, np.nan)
    mean = total / count
    return mean, np.sqrt(np.maximum(squares / count - mean**2, 1e-6) * count / (count - 1))
