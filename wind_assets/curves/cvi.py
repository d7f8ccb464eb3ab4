"""Copula variational inference (CVI) on one segment, by safeguarded Newton steps on the closed-form ELBO.

The model (eq. 18, 22) is `y = Zβ + e` with `e_i ~ N(0, 1/τ_i)` and `τ_i ~ Gamma(a0, b0)`. Each `τ_i` has a
log-normal factor whose optimum is known given `β`'s, so only the factor of `β` is iterated.
"""

from dataclasses import dataclass
from math import isfinite, log
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Floats, identity
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.tuning import CURVES

_MAX_HALVINGS = 30
_MAX_RISE, _MAX_FALL = 2.0, 0.7
# Moments grow like exp(Σ), so a wide prior's covariance is no place to start from.
_START_VARIANCE = 0.5**2


@dataclass(frozen=True)
class Noise:
    """Scatter of rows: each has a Gamma precision, so it is Student-t with `2 * shape` degrees of freedom.

    `scale` is in the unit of power, one value or one for each row.
    """

    shape: float = CURVES.noise_shape
    scale: float | Floats = CURVES.noise_scale

    @property
    def rate(self) -> float | Floats:
        return self.shape * self.scale**2


@dataclass(frozen=True)
class Fit:
    """A fitted posterior, whether its Newton steps converged, and how many they were."""

    posterior: Posterior
    converged: bool
    iterations: int


def fit_cvi(
    basis: Floats,
    power: Floats,
    prior: Posterior,
    noise: Noise | None = None,
    *,
    tolerance: float = CURVES.tolerance,
    max_iterations: int = CURVES.max_iterations,
) -> Fit:
    """Fit one power curve, by maximising the ELBO of Wang, Li and Tsung (arXiv 2311.02411), eq. 25.

    Parameters
    ----------
    basis : array
        I-spline basis of the rows' wind speeds, rows × coefficients.
    power : array
        The rows' power, in the unit of `prior` and `noise`: by default a share of rated.
    prior : Posterior
        Distribution of the coefficients before these rows, such as `vague_prior(knots)`.
    noise : Noise, optional
        The rows' scatter; by default Student-t with 4 degrees of freedom and a scale of 0.025.
    tolerance : float
        Expected gain in ELBO below which the steps end, nats.
    max_iterations : int
        Newton steps after which a fit is returned as not converged.

    Returns
    -------
    Fit
        The best `posterior` found, always with a positive definite covariance, and whether it `converged`.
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
    m: Floats  # E[β]
    mm: Floats  # Its outer product
    precision: Floats
    u: Floats
    restraint: Floats  # Σ0⁻¹ (u − u0)
    cov: Floats
    C: Floats  # Cov[β]
    residual: Floats
    squares: Floats
    b: Floats  # 2 b0 + E[r²]
    objective: float


def _outer(values: Floats) -> Floats:
    products: Floats = values[:, None].dot(values[None])
    return products


class _Problem:
    """One segment's ELBO, less its constants, as a function of `E[β]` and `Σ⁻¹`.

    The rows fix `E[β] = exp(u + Σ/2)` and `Cov[β]` tightly, which makes narrow, curved valleys in `u` and
    `Σ`. So steps are taken in `E[β]`, and `Σ` is rescaled with each one to leave `Cov[β]` nearly unchanged.

    The arrays are so small that NumPy's overhead is most of the cost, and `dot` has half that of `@`.
    """

    def __init__(self, basis: Floats, power: Floats, prior: Posterior, noise: Noise) -> None:
        # A process that fits nothing should not pay for this import.
        from scipy.linalg import lapack

        self.lapack = lapack
        # Rows below cut-in have a zero basis and add only a constant.
        informative = basis[:, 0] != 0
        self.Zt = np.ascontiguousarray(basis.compress(informative, axis=0).T)
        self.y = power[informative]
        self.b0 = np.full(power.shape, 2 * noise.rate)[informative]
        self.a = noise.shape + 0.5
        self.u0 = prior.log_mean
        self.precision0 = prior.precision
        self.eye = identity(len(self.u0))

    def start(self) -> _Point | None:
        """The prior's median, with the precision that the rows would give it there."""
        m = np.exp(self.u0)
        H = (self.Zt * (2 * self.a / (self.b0 + (self.y - m.dot(self.Zt)) ** 2))).dot(self.Zt.T)
        return self.at(m, self.precision0 + H * _outer(m) + self.eye / _START_VARIANCE)

    def at(self, m: Floats, precision: Floats) -> _Point | None:
        """The objective at a point; None if it overflows or the precision is not positive definite."""
        factor, failed = self.lapack.dpotrf(precision, lower=True)
        if failed:
            return None
        inverse = self.lapack.dtrtri(factor, lower=True)[0]
        cov, mm = inverse.T.dot(inverse), _outer(m)
        u = np.log(m) - 0.5 * cov.diagonal()
        C = mm * np.expm1(cov)
        residual = self.y - m.dot(self.Zt)
        squares = residual * residual
        b = self.b0 + squares + np.einsum("ji,ji->i", C.dot(self.Zt), self.Zt)
        shift = u - self.u0
        restraint = self.precision0.dot(shift)
        objective = (
            -self.a * np.log(b).sum()
            - 0.5 * (shift.dot(restraint) + np.vdot(self.precision0, cov))
            - sum(map(log, factor.diagonal().tolist()))
        )
        point = _Point(m, mm, precision, u, restraint, cov, C, residual, squares, b, objective)
        return point if isfinite(objective) else None

    def direction(self, point: _Point) -> tuple[Floats, Floats, float]:
        """Ascent steps for `E[β]`, relative to itself, and for `Σ⁻¹`, and their expected gain."""
        weighted, cov = self.Zt * (2 * self.a / point.b), point.cov
        H = weighted.dot(self.Zt.T)
        Hmm, HC = H * point.mm, H * point.C
        from_rows, pull = Hmm + HC, self.eye * point.restraint
        # The stationarity equation of Σ says that this is zero.
        mismatch = self.precision0 + from_rows - pull - point.precision
        gradient = (
            point.m * weighted.dot(point.residual) - point.restraint + (mismatch * cov - HC).sum(axis=1)
        )

        convex = Hmm + self.precision0 * _outer(1 + cov.diagonal()) + 2 * self.eye
        # The weights move with E[β]; allowing for that makes the convergence fast near the optimum.
        weighted *= 2 * point.squares / point.b
        softening = weighted.dot(self.Zt.T) * point.mm + pull
        _, step, failed = self.lapack.dposv(convex - softening, gradient)
        if failed:
            step = self.lapack.dposv(convex, gradient)[1]

        cov_step = cov.dot(mismatch).dot(cov)
        slope = float(np.vdot(cov_step, mismatch))
        # The equation's other side moves with Σ, so closing the whole mismatch would overshoot.
        length = slope / (slope + float(np.vdot(from_rows, cov_step * cov_step))) if slope > 0 else 0.0
        return step, length * mismatch, 0.5 * abs(float(gradient.dot(step))) + 0.25 * slope

    def line_search(self, point: _Point, step: Floats, precision_step: Floats) -> _Point | None:
        changes = step.tolist()
        step = step / max(1.0, max(changes) / _MAX_RISE, -min(changes) / _MAX_FALL)
        for _ in range(_MAX_HALVINGS):
            growth = 1 + step
            trial = self.at(point.m * growth, (point.precision + precision_step) * _outer(growth))
            if trial is not None and trial.objective > point.objective:
                return trial
            step, precision_step = step / 2, precision_step / 2
        return None
