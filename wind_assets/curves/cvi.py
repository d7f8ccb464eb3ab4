"""Copula variational inference for one segment, by safeguarded Newton steps on the closed-form ELBO.

The model (eq. 18, 22) is `y = Zβ + e` with `e_i ~ N(0, 1/τ_i)` and `τ_i ~ Gamma(a0, b0)`. Each `τ_i` has a
log-normal factor whose optimum is known given `β`'s, so only `u` and `Σ` of `ln β` are iterated.
"""

from dataclasses import dataclass
from math import lgamma, log
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from wind_assets.arrays import Floats
from wind_assets.curves.posterior import Posterior, kl_divergence

_MAX_HALVINGS = 30
_MAX_LOG_STEP = 1.0
# Moments grow like exp(Σ), so a wide prior's covariance is no place to start from.
_START_VARIANCE = 0.05**2


@dataclass(frozen=True)
class Noise:
    """The Gamma prior of a row's precision: Student-t scatter with `2 * shape` degrees of freedom.

    `scale` is in the unit of power, one value or one for each row.
    """

    shape: float = 2.0
    scale: float | Floats = 0.025

    @property
    def rate(self) -> float | Floats:
        return self.shape * self.scale**2


@dataclass(frozen=True)
class Fit:
    posterior: Posterior
    converged: bool
    iterations: int


def row_precisions(posterior: Posterior, basis: Floats, power: Floats, noise: Noise) -> Floats:
    """E[τ_i] at its optimum: small for rows far from the curve."""
    squares = (power - posterior.curve(basis)) ** 2 + posterior.curve_sd(basis) ** 2
    return (noise.shape + 0.5) / (noise.rate + 0.5 * squares)


def elbo(posterior: Posterior, prior: Posterior, basis: Floats, power: Floats, noise: Noise) -> float:
    """The evidence lower bound (eq. 25, with every constant and the entropy of `τ`)."""
    shape = noise.shape + 0.5
    log_precision = np.log(row_precisions(posterior, basis, power, noise)) - 0.5 / shape
    constant = noise.shape * np.log(noise.rate) - lgamma(noise.shape) - shape + 0.5 * (1 - log(shape))
    return float(np.sum(shape * log_precision + constant)) - kl_divergence(posterior, prior)


def fit_cvi(
    basis: Floats,
    power: Floats,
    prior: Posterior,
    noise: Noise | None = None,
    *,
    tolerance: float = 1e-5,
    max_iterations: int = 100,
) -> Fit:
    """Maximise the ELBO.

    Parameters
    ----------
    basis : I-spline basis of the rows' wind speeds, rows × coefficients.
    power : the rows' power, in the unit of `prior` and `noise` (rated power, by default).
    tolerance : stop when a further step promises less than this much ELBO, in nats.

    Returns
    -------
    The best posterior found, always with a positive definite covariance, and whether it is the optimum.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        problem = _Problem(basis, power, prior, noise or Noise())
        point = problem.start()
        if point is None:
            return Fit(prior, converged=False, iterations=0)
        converged, iterations = False, 0
        while iterations < max_iterations:
            step, precision_step, promised = problem.direction(point)
            converged = promised < tolerance
            better = None if converged else problem.line_search(point, step, precision_step)
            if better is None:
                break
            point, iterations = better, iterations + 1
    return Fit(Posterior(point.u, point.cov), converged, iterations)


class _Point(NamedTuple):
    u: Floats
    precision: Floats
    cov: Floats
    m: Floats  # E[β]
    C: Floats  # Cov[β]
    residual: Floats
    b: Floats  # b0 + E[r²] / 2
    objective: float


class _Problem:
    """The ELBO of one segment, less its constants."""

    def __init__(self, basis: Floats, power: Floats, prior: Posterior, noise: Noise) -> None:
        # Rows below cut-in have a zero basis and add only a constant.
        informative = basis[:, 0] != 0
        self.Zt = np.ascontiguousarray(basis[informative].T)
        self.y = power[informative]
        self.b0 = np.broadcast_to(noise.rate, power.shape)[informative]
        self.a = noise.shape + 0.5
        self.u0 = prior.log_mean
        self.precision0 = np.linalg.inv(prior.log_cov)
        self.eye = np.eye(len(self.u0))

    def start(self) -> _Point | None:
        return self.at(self.u0, self.precision0 + self.eye / _START_VARIANCE)

    def at(self, u: Floats, precision: Floats) -> _Point | None:
        """None where the precision is not positive definite or the objective overflows."""
        factor, failed = lapack.dpotrf(precision, lower=True)
        if failed:
            return None
        inverse = lapack.dtrtri(factor, lower=True)[0]
        cov = inverse.T @ inverse
        m = np.exp(u + 0.5 * cov.diagonal())
        C = m[:, None] * m * np.expm1(cov)
        residual = self.y - m @ self.Zt
        b = self.b0 + 0.5 * (residual * residual + np.einsum("ji,ji->i", C @ self.Zt, self.Zt))
        shift = u - self.u0
        objective = float(
            -self.a * np.log(b).sum()
            - 0.5 * (shift @ self.precision0 @ shift + np.vdot(self.precision0, cov))
            - np.log(factor.diagonal()).sum()
        )
        return _Point(u, precision, cov, m, C, residual, b, objective) if np.isfinite(objective) else None

    def direction(self, point: _Point) -> tuple[Floats, Floats, float]:
        """Ascent steps for `u` and for `Σ⁻¹`, and the gain that they promise together."""
        w = self.a / point.b
        weighted = self.Zt * w
        H = weighted @ self.Zt.T
        mm = point.m[:, None] * point.m
        HC = H * point.C
        pull = point.m * (weighted @ point.residual) - HC.sum(axis=1)
        gradient = pull - self.precision0 @ (point.u - self.u0)
        # At the optimum Σ⁻¹ equals this matrix, which is also minus the Hessian in u at fixed weights.
        target = self.precision0 + H * mm + HC - self.eye * pull
        # The weights move with u; allowing for that makes the convergence quadratic.
        softening = (weighted * (point.residual**2 / point.b)) @ self.Zt.T * mm
        for curvature in (target - softening, target, target + self.eye * np.maximum(pull, 0)):
            _, step, failed = lapack.dposv(curvature, gradient)
            if not failed:
                break
        precision_step = target - point.precision
        mismatch = point.cov @ precision_step
        promised = 0.5 * abs(gradient @ step) + 0.25 * np.vdot(mismatch, mismatch.T)
        return step, precision_step, float(promised)

    def line_search(self, point: _Point, step: Floats, precision_step: Floats) -> _Point | None:
        step = step * (_MAX_LOG_STEP / max(np.abs(step).max(), _MAX_LOG_STEP))
        length = 1.0
        for _ in range(_MAX_HALVINGS):
            trial = self.at(point.u + length * step, point.precision + length * precision_step)
            if trial is not None and trial.objective > point.objective:
                return trial
            length /= 2
        return None
