"""A predictive band for single rows, from the errors that earlier curves made on rows they had not seen.

The model's own band has one width at every wind speed, while real scatter grows tenfold from cut-in to the
knee of the curve. It also leaves out how the weather moves the curve between one segment and the next.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wind_assets.arrays import Floats

_ERRORS_REMEMBERED = 1000
_LEAST_ERRORS = 30
_SPEEDS_MS = np.arange(31.0)
_SHARING_MS = 2.0
_ROWS_OF_FULL_CORRECTION = 100


@dataclass(frozen=True)
class Band:
    """Quantiles of the latest errors in each 1 m/s bin, stretched where they have held too few rows.

    High winds come in a few storms a year, each with an error of its own, so their quantiles alone are too
    narrow. The stretch is the feedback of adaptive conformal inference: misses widen it and hits narrow it.
    """

    level: float = 0.90
    errors: dict[int, Floats] = field(default_factory=dict)
    log_stretch: Floats = field(default_factory=lambda: np.zeros(len(_SPEEDS_MS)))

    def margins(self, wind_ms: Floats) -> tuple[Floats, Floats] | None:
        """What to add to the curve for the band's two edges; None while no bin has enough errors."""
        if not len(self._quantiles):
            return None
        speeds, *edges = self._quantiles.T
        low, high = (np.interp(wind_ms, speeds, edge) for edge in edges)
        extra = 0.5 * (high - low) * np.expm1(np.interp(wind_ms, _SPEEDS_MS, self.log_stretch))
        return low - extra, high + extra

    def after(self, wind_ms: Floats, errors: Floats) -> "Band":
        """The band once it has seen these rows' errors, measured less predicted."""
        bins = np.round(wind_ms).astype(int)
        newer = {
            speed: np.append(self.errors.get(speed, ()), errors[bins == speed])[-_ERRORS_REMEMBERED:]
            for speed in np.unique(bins).tolist()
        }
        return Band(self.level, self.errors | newer, self.log_stretch + self._correction(wind_ms, errors))

    def _correction(self, wind_ms: Floats, errors: Floats) -> Floats:
        margins = self.margins(wind_ms)
        if margins is None:
            return np.zeros(len(_SPEEDS_MS))
        shortfall = self.level - ((errors >= margins[0]) & (errors <= margins[1]))
        nearness = np.exp(-0.5 * ((_SPEEDS_MS[:, None] - wind_ms) / _SHARING_MS) ** 2)
        correction: Floats = nearness @ shortfall / np.maximum(nearness.sum(axis=1), _ROWS_OF_FULL_CORRECTION)
        return correction

    @cached_property
    def _quantiles(self) -> Floats:
        """A row for each bin with enough errors: its speed and the two edges."""
        tails = ((1 - self.level) / 2, (1 + self.level) / 2)
        known = sorted(speed for speed, errors in self.errors.items() if len(errors) >= _LEAST_ERRORS)
        return np.array([(speed, *np.quantile(self.errors[speed], tails)) for speed in known])
