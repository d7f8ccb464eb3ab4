"""The paper's equations as it prints them, against which the product's faster forms are checked."""

from math import lgamma, log

import numpy as np
from scipy.interpolate import BSpline

from wind_assets.curves.splines import ORDER


def m_spline_basis(wind_ms, knots, order=ORDER):
    """Non-negative bumps that each integrate to one: `len(knots) + order - 2` columns, 0 outside."""
    wind, padded = np.asarray(wind_ms, dtype=float), np.pad(knots, order - 1, mode="edge")
    bumps = BSpline(padded, np.diag(order / (padded[order:] - padded[:-order])), order - 1)
    outside = (wind < knots[0]) | (wind > knots[-1])
    return np.where(outside[..., None], 0.0, bumps(np.clip(wind, knots[0], knots[-1])))


def row_precisions(posterior, basis, power, noise):
    """E[τ_i] at its optimum: small for rows far from the curve."""
    squares = (power - posterior.curve(basis)) ** 2 + posterior.curve_sd(basis) ** 2
    return (noise.shape + 0.5) / (noise.rate + 0.5 * squares)


def elbo(posterior, prior, basis, power, noise):
    """Evidence lower bound (eq. 25, with every constant and the entropy of `τ`), nats."""
    shape = noise.shape + 0.5
    log_precision = np.log(row_precisions(posterior, basis, power, noise)) - 0.5 / shape
    constant = noise.shape * np.log(noise.rate) - lgamma(noise.shape) - shape + 0.5 * (1 - log(shape))
    return float(np.sum(shape * log_precision + constant)) - kl_divergence(posterior, prior)


def kl_divergence(first, second):
    """KL(first ‖ second), nats. It is that of the two Gaussians, because the logarithm is one-to-one."""
    shift = first.log_mean - second.log_mean
    solved = np.linalg.solve(second.log_cov, np.column_stack([shift, first.log_cov]))
    log_ratio = second.log_determinant - first.log_determinant
    return float(0.5 * (shift @ solved[:, 0] + np.trace(solved[:, 1:]) + log_ratio - len(shift)))
