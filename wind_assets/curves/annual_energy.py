"""Annual energy production (AEP) from a power curve and a wind distribution, after IEC 61400-12-1.

A distribution of wind is given as speeds and the share of the time at each, so that energy is a weighted sum.
Like the standard's, it assumes that the turbine is always available.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.curves.posterior import Posterior

HOURS_A_YEAR = 8760
MIN_MONTHS = 4
# Seasons and an anemometer's drift last longer than a month, so neighbouring months count as half alike.
MONTH_CORRELATION = 0.5
_STEP_MS = 0.1


@dataclass(frozen=True)
class AnnualEnergy:
    """AEP with its 90% interval, which is None where too few months show how the curve varies."""

    mwh: float
    low_mwh: float | None
    high_mwh: float | None


def rayleigh_shares(mean_wind_ms: float, cut_out_ms: float) -> tuple[Floats, Floats]:
    """Wind speeds up to cut-out in m/s, and the share of the time at each, for an annual mean wind."""
    edges = np.linspace(0, cut_out_ms, round(cut_out_ms / _STEP_MS) + 1)
    below = -np.expm1(-np.pi / 4 * (edges / mean_wind_ms) ** 2)
    return (edges[1:] + edges[:-1]) / 2, np.diff(below)


def table_energy_mwh(table_ms: Floats, table_kw: Floats, wind_ms: Floats, shares: Floats) -> float:
    """AEP of a curve that is linear between its points, 0 below them and level above, MWh."""
    return float(HOURS_A_YEAR / 1000 * shares @ np.interp(wind_ms, table_ms, table_kw, left=0))


def posterior_energy(
    posteriors: Sequence[Posterior],
    months: Sequence[Hashable],
    basis: Floats,
    shares: Floats,
    rated_power_kw: float,
) -> AnnualEnergy:
    """AEP of a turbine's mean curve, from its segments' posteriors in order of time.

    `months` names each segment's month, and `basis` is the I-spline basis at the wind speeds that `shares`
    belong to. Each month counts equally. Energy is linear in the coefficients, so a segment's mean and
    variance are exact. The interval adds two variances. That of the fits does not shrink with their number,
    since each hands its errors on as the next one's prior. That of the mean of the months follows from their
    spread, as for an autoregressive series. It leaves out any lasting error of the anemometer.
    """
    from scipy.special import stdtrit

    weights = HOURS_A_YEAR / 1000 * rated_power_kw * (shares @ basis)
    energies = np.array([weights @ posterior.mean for posterior in posteriors])
    places = {month: place for place, month in enumerate(dict.fromkeys(months))}
    member = np.array([places[month] for month in months])
    monthly = np.bincount(member, energies) / np.bincount(member)
    mwh, count = float(monthly.mean()), len(monthly)
    if count < MIN_MONTHS:
        return AnnualEnergy(mwh, None, None)
    of_fits = np.mean([weights @ posterior.cov @ weights for posterior in posteriors])
    correlation = (MONTH_CORRELATION ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))).mean()
    of_months = monthly.var() * correlation / (1 - correlation)
    margin = float(stdtrit(count - 1, 0.95) * np.sqrt(of_fits + of_months))
    return AnnualEnergy(mwh, mwh - margin, mwh + margin)
