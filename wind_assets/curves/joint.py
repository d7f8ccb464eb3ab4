"""The joint density of a segment's rows and coefficients (eq. 18, 21, 22), for methods that sample."""

from math import lgamma, log

import numpy as np
from scipy import stats

from wind_assets.arrays import Floats
from wind_assets.curves.cvi import Noise
from wind_assets.curves.posterior import Posterior


class SplineJoint:
    """Both methods take draws × `ln β`, and return a gradient of the same shape."""

    def __init__(self, basis: Floats, power: Floats, prior: Posterior, noise: Noise | None = None) -> None:
        self._basis, self._power, self._noise = basis, power, noise or Noise()
        self._prior = stats.multivariate_normal(prior.log_mean, prior.log_cov)
        self._prior_precision = np.linalg.inv(prior.log_cov)

    def exact(self, log_draws: Floats) -> tuple[Floats, Floats]:
        """Each draw's log density, less a constant, with every `τ_i` integrated out."""
        draws, shape = np.exp(log_draws), self._noise.shape + 0.5
        residuals = self._power - draws @ self._basis.T
        rates = self._noise.rate + 0.5 * residuals**2
        shift = log_draws - self._prior.mean
        restraint = shift @ self._prior_precision
        density = -shape * np.log(rates).sum(axis=1) - 0.5 * (shift * restraint).sum(axis=1)
        return density, shape * (residuals / rates) @ self._basis * draws - restraint

    def expected(self, log_draws: Floats) -> tuple[float, Floats]:
        """The mean log density, with the best log-normal factor for each `τ_i` (eq. 23) and its entropy."""
        draws, noise, basis = np.exp(log_draws), self._noise, self._basis
        shape = noise.shape + 0.5
        scatter = np.einsum("ij,ij->i", basis @ np.cov(draws, rowvar=False, bias=True), basis)
        precisions = shape / (noise.rate + 0.5 * ((self._power - basis @ draws.mean(axis=0)) ** 2 + scatter))
        constant = noise.shape * np.log(noise.rate) - lgamma(noise.shape) - shape - 0.5 * log(shape)
        value = np.sum(shape * np.log(precisions) + constant) + self._prior.logpdf(log_draws).mean()
        weighted = basis.T * precisions
        pull = (weighted @ self._power - draws @ (weighted @ basis)) * draws
        return float(value), (pull - (log_draws - self._prior.mean) @ self._prior_precision) / len(draws)
