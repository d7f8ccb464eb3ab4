"""The distribution of a power curve's coefficients after a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wind_assets.arrays import Floats


@dataclass(frozen=True)
class Posterior:
    """Distribution of a curve's coefficients, `ln β ~ N(log_mean, log_cov)`.

    The coefficients `β` weigh the I-spline basis, and are shares of rated power. They have a Gaussian copula
    and log-normal marginals: eq. 23 of Wang, Li and Tsung (arXiv 2311.02411).

    Parameters
    ----------
    log_mean, log_cov : array
        Mean and covariance matrix of `ln β`, as the table `posteriors` stores them.
    """

    log_mean: Floats
    log_cov: Floats

    @property
    def mean(self) -> Floats:
        """Mean of the coefficients `β`, as shares of rated power."""
        return np.exp(self.log_mean + 0.5 * self.log_cov.diagonal())

    @cached_property
    def precision(self) -> Floats:
        return np.asarray(np.linalg.inv(self.log_cov), dtype=np.float64)

    @cached_property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.log_cov)[1])

    @property
    def cov(self) -> Floats:
        """Covariance matrix of the coefficients `β` themselves, not of their logarithms."""
        mean = self.mean
        return mean[:, None] * mean * np.expm1(self.log_cov)

    def curve(self, basis: Floats) -> Floats:
        """Expected power as a share of rated, at the wind speeds of a `basis` from `i_spline_basis`."""
        return basis @ self.mean

    def curve_sd(self, basis: Floats) -> Floats:
        """Standard deviation of `curve(basis)`, as a share of rated. It leaves out the scatter of rows."""
        return np.sqrt(np.maximum(np.einsum("ij,ij->i", basis @ self.cov, basis), 0.0))
