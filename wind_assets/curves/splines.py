"""I-splines, the integrals of M-splines, on which a power curve is built (eq. 8 to 12 of the paper)."""

from functools import lru_cache

import numpy as np

from wind_assets.arrays import Floats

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
    wind_ms = np.clip(wind_ms, knots[0], knots[-1])
    interval = np.searchsorted(knots, wind_ms, "right") - 1
    beyond_knot = (wind_ms - knots[interval])[..., None]
    highest, *lower = _polynomials(tuple(knots), order)[::-1]
    basis: Floats = highest.take(interval, axis=0)
    for coefficients in lower:
        basis *= beyond_knot
        basis += coefficients.take(interval, axis=0)
    return basis


@lru_cache(maxsize=32)
def _polynomials(knots: tuple[float, ...], order: int) -> Floats:
    """The I-splines from each knot on, as polynomials in the wind beyond it, powers × knots × splines.

    SciPy's `BSpline` gives the same values, but takes longer to import than a new day takes to fit.
    """
    padded, starts = np.pad(knots, order, mode="edge"), np.array(knots)[:, None]
    splines = np.zeros((order + 1, len(knots), len(padded) - 1))
    splines[0] = (padded[:-1] <= starts) & (starts < padded[1:])
    # The recursion of Cox and de Boor. Rolling the powers multiplies a polynomial by its variable.
    for degree in range(1, order + 1):
        left, width = padded[:-degree], padded[degree:] - padded[:-degree]
        rising = ((starts - left) * splines + np.roll(splines, 1, axis=0)) / np.where(width > 0, width, 1)
        splines = rising[..., :-1] + (splines - rising)[..., 1:]
    splines[0, -1, -1] = 1.0
    # Eq. 11: an I-spline is the sum of all later B-splines of the next order.
    columns = len(knots) + order - 2
    return splines @ np.tri(columns + 1, columns, k=-1)
