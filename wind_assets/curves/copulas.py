"""Copula variational inference for any model (§3.1), by the reparameterised ELBO of eq. 17.

The unknowns are positive and have log-normal marginals, so the code works with their logarithms:
`ln θ_j = u_j + σ_j Φ⁻¹(g(z_j))`, where `z` follows the copula's own distribution and `g` is its marginal CDF.
The draws are fixed, which makes the sampled ELBO a smooth function that L-BFGS can maximise.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from wind_assets.arrays import Floats
from wind_assets.curves.posterior import Posterior

ExpectedLogJoint = Callable[[Floats], tuple[float, Floats]]
"""From draws × `ln θ`: the mean of `ln p(ln θ, data)` over the draws, and its gradient in each draw."""


@dataclass(frozen=True)
class Copula:
    """An elliptical copula: Student-t, or Gaussian where `dof` is None."""

    dof: float | None = None
    correlated: bool = True

    def draws(self, count: int, size: int, seed: int) -> Floats:
        """Uncorrelated `z`, from a scrambled Sobol sequence, in mirrored pairs."""
        uniform = stats.qmc.Sobol(size + 1, rng=seed).random(count // 2).clip(1e-12, 1 - 1e-12)
        normal = special.ndtri(uniform[:, :size])
        # Exact second moments: sampling error in them would otherwise go straight into the fitted spread.
        normal = np.linalg.solve(np.linalg.cholesky(normal.T @ normal / len(normal)), normal.T).T
        if self.dof:
            normal = normal * np.sqrt(self.dof / stats.chi2.ppf(uniform[:, size:], self.dof))
        return np.vstack([normal, -normal])

    def normal_scores(self, z: Floats) -> tuple[Floats, Floats]:
        """`Φ⁻¹(g(z))` and its derivative."""
        if not self.dof:
            return z, np.ones_like(z)
        scores = -np.sign(z) * special.ndtri(special.stdtr(self.dof, -np.abs(z)))
        return scores, np.exp(stats.t.logpdf(z, self.dof) - stats.norm.logpdf(scores))

    def entropy(self, size: int) -> float:
        """Of the normal scores at zero correlation: eq. 17's `E[Σ ln h'(z) - ln q(z)]`, which is known."""
        independent = size * float(stats.norm.entropy())
        if not self.dof:
            return independent
        joint = stats.multivariate_t(shape=np.eye(size), df=self.dof).entropy()
        return independent + float(joint - size * stats.t.entropy(self.dof))


GAUSSIAN = Copula()
STUDENT_T = Copula(dof=8.0)
INDEPENDENCE = Copula(correlated=False)
"""Mean-field variational inference."""


@dataclass(frozen=True)
class CopulaFit:
    log_mean: Floats
    log_sd: Floats
    correlation: Floats
    """The copula's parameter."""
    log_draws: Floats
    elbo: float
    converged: bool


def fit_copula(
    log_joint: ExpectedLogJoint,
    start: Posterior,
    copula: Copula = GAUSSIAN,
    *,
    draws: int = 2048,
    seed: int = 0,
) -> CopulaFit:
    """Maximise the ELBO. `start` also sets the scale of the search; `draws` is a power of two."""
    family = _Family(start, copula, copula.draws(draws, len(start.log_mean), seed))

    def loss(parameters: Floats) -> tuple[float, Floats]:
        with np.errstate(over="ignore", invalid="ignore"):
            value, gradient = family.elbo(parameters, log_joint)
        return (-value, -gradient) if np.isfinite(value) else (np.inf, np.zeros_like(parameters))

    found = optimize.minimize(
        loss,
        np.zeros(family.parameters),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": 2000, "maxcor": 30},
    )
    u, factor, _ = family.unpack(found.x)
    sd = np.linalg.norm(factor, axis=1)
    unit = factor / sd[:, None]
    log_draws = u + sd * copula.normal_scores(family.z @ unit.T)[0]
    converged = bool(found.success and np.isfinite(found.fun))
    return CopulaFit(u, sd, unit @ unit.T, log_draws, float(-found.fun), converged)


class _Family:
    """The parameter expansion of eq. 24: one Cholesky factor holds both the spreads and the correlations."""

    def __init__(self, start: Posterior, copula: Copula, z: Floats) -> None:
        self.copula, self.z, self.origin, self.size = copula, z, start.log_mean, len(start.log_mean)
        self.axes = np.linalg.cholesky(start.log_cov)
        conditional_sd = np.linalg.inv(start.log_cov).diagonal() ** -0.5
        self.scale = self.axes if copula.correlated else np.diag(conditional_sd)
        self.free = np.tril_indices(self.size) if copula.correlated else np.diag_indices(self.size)
        self.parameters = self.size + len(self.free[0])
        self.entropy = copula.entropy(self.size)

    def unpack(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """`u`, the factor, and the factor relative to the start's."""
        relative = np.zeros((self.size, self.size))
        relative[self.free] = parameters[self.size :]
        np.fill_diagonal(relative, np.exp(relative.diagonal()))
        return self.origin + self.axes @ parameters[: self.size], self.scale @ relative, relative

    def elbo(self, parameters: Floats, log_joint: ExpectedLogJoint) -> tuple[float, Floats]:
        u, factor, relative = self.unpack(parameters)
        sd = np.linalg.norm(factor, axis=1)
        unit = factor / sd[:, None]
        scores, slopes = self.copula.normal_scores(self.z @ unit.T)
        expected, pull = log_joint(u + sd * scores)

        by_sd, by_unit = (pull * scores).sum(axis=0), (pull * slopes).T @ self.z
        by_factor = by_unit + (by_sd - (by_unit * unit).sum(axis=1))[:, None] * unit
        by_relative = self.scale.T @ by_factor
        np.fill_diagonal(by_relative, by_relative.diagonal() * relative.diagonal() + 1)
        value = expected + np.log(factor.diagonal()).sum() + self.entropy
        return float(value), np.concatenate([self.axes.T @ pull.sum(axis=0), by_relative[self.free]])
