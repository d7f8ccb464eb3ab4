"""The method of bins (IEC 61400-12-1): mean wind speed and mean power in each 0.5 m/s bin."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats

BIN_WIDTH_MS = 0.5
# The standard asks for 30 minutes of data in a bin.
_MIN_ROWS = 3


@dataclass(frozen=True)
class BinnedCurve:
    """Straight lines between the bins' means, and level beyond the first and the last."""

    wind_ms: Floats
    power: Floats
    scatter: Floats
    """Standard deviation of a new row about the curve, bin by bin."""

    def __call__(self, wind_ms: Floats) -> Floats:
        return np.interp(wind_ms, self.wind_ms, self.power)

    def scatter_at(self, wind_ms: Floats) -> Floats:
        return np.interp(wind_ms, self.wind_ms, self.scatter)


def fit_bins(wind_ms: Floats, power: Floats) -> BinnedCurve:
    """Bins centred on multiples of 0.5 m/s. Those with too few rows are left out, unless all are."""
    _, member, counts = np.unique(np.round(wind_ms / BIN_WIDTH_MS), return_inverse=True, return_counts=True)
    full = counts >= min(_MIN_ROWS, counts.max())
    speeds, powers = ((np.bincount(member, values) / counts)[full] for values in (wind_ms, power))
    squares = np.bincount(member, (power - np.interp(wind_ms, speeds, powers)) ** 2)
    variance = squares / np.maximum(counts - 1, 1) * (1 + 1 / counts)
    return BinnedCurve(speeds, powers, np.sqrt(variance[full]))
