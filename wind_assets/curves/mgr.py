"""MGR (Appendix C): the same spline and noise as CVI, with Gaussian coefficients that may turn negative."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.curves.cvi import Noise

_MAX_ITERATIONS = 200
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class GaussianPosterior:
    """`β ~ N(mean, cov)`."""

    mean: Floats
    cov: Floats

    def curve(self, basis: Floats) -> Floats:
        return basis @ self.mean

    def curve_sd(self, basis: Floats) -> Floats:
        return np.sqrt(np.maximum(np.einsum("ij,ij->i", basis @ self.cov, basis), 0.0))


def fit_mgr(
    basis: Floats, power: Floats, prior: GaussianPosterior, noise: Noise | None = None
) -> GaussianPosterior:
    """Coordinate ascent, until no row's expected precision moves by more than 0.01%."""
    noise = noise or Noise()
    prior_precision = np.linalg.inv(prior.cov)
    posterior, weights = prior, np.zeros(len(power))
    for _ in range(_MAX_ITERATIONS):
        squares = (power - posterior.curve(basis)) ** 2 + posterior.curve_sd(basis) ** 2
        before, weights = weights, (noise.shape + 0.5) / (noise.rate + 0.5 * squares)
        if (np.abs(weights - before) <= _TOLERANCE * weights).all():
            break
        weighted = basis.T * weights
        cov = np.linalg.inv(prior_precision + weighted @ basis)
        posterior = GaussianPosterior(cov @ (weighted @ power + prior_precision @ prior.mean), cov)
    return posterior
