"""I-splines, the integrals of M-splines, on which a power curve is built (eq. 8 to 12 of the paper)."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from wind_assets.arrays import Floats

# It takes a fifth of a second to import, which a run with nothing to do should not pay.
if TYPE_CHECKING:
    from scipy.interpolate import BSpline

ORDER = 3


def curve_knots(cut_in_ms: float, rated_speed_ms: float) -> Floats:
    """Evenly spaced knots from cut-in to rated speed in m/s, as near to 1 m/s apart as the range allows.

    Parameters
    ----------
    cut_in_ms, rated_speed_ms : float
        Wind speeds between which the curve rises, m/s.
    """
    return np.linspace(cut_in_ms, rated_speed_ms, max(round(rated_speed_ms - cut_in_ms), 1) + 1)


def i_spline_basis(wind_ms: Floats, knots: Floats, order: int = ORDER) -> Floats:
    """Integrals of the M-splines: 0 below the first knot, 1 above the last, and rising in between.

    Any combination with non-negative coefficients is therefore a monotone curve. These are eq. 11 and 12 of
    Wang, Li and Tsung (arXiv 2311.02411).

    Parameters
    ----------
    wind_ms : array
        Wind speeds, m/s.
    knots : array
        Rising wind speeds in m/s, as from `curve_knots`.
    order : int
        Order of the M-splines; 3 makes them quadratic.

    Returns
    -------
    array
        A row for each wind speed, with `len(knots) + order - 2` columns.
    """
    basis: Floats = _i_splines(tuple(knots), order)(np.clip(wind_ms, knots[0], knots[-1]))
    return basis


@lru_cache(maxsize=32)
def _i_splines(knots: tuple[float, ...], order: int) -> BSpline:
    from scipy.interpolate import BSpline

    # Eq. 11: an I-spline is the sum of all later B-splines of the next order.
    columns = len(knots) + order - 2
    return BSpline(np.pad(knots, order, mode="edge"), np.tri(columns + 1, columns, k=-1), order)
