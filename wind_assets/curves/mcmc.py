"""Hamiltonian Monte Carlo on many chains at once: the yardstick for the variational posteriors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.curves.posterior import Posterior

LogDensity = Callable[[Floats], tuple[Floats, Floats]]
"""From chains × unknowns: each chain's log density and its gradient."""

_LEAPS = 10
_TARGET_ACCEPTANCE = 0.85


@dataclass(frozen=True)
class Sample:
    log_draws: Floats
    r_hat: float
    """The worst split R-hat of any unknown. Above 1.05 the chains have not mixed."""


def sample_posterior(
    log_density: LogDensity, guess: Posterior, *, chains: int = 32, draws: int = 300, seed: int = 0
) -> Sample:
    """`guess` sets where the chains start and how they move, and not what they converge to."""
    random = np.random.default_rng(seed)
    axes = np.linalg.cholesky(guess.log_cov).astype(float)
    position = guess.log_mean + random.standard_normal((chains, len(axes))) @ axes.T
    warm_up, step, kept = draws // 2, 0.2, []
    for iteration in range(warm_up + draws):
        steps = step * random.uniform(0.5, 1.5, (chains, 1))
        proposal, log_ratio = _trajectory(
            log_density, position, random.standard_normal(position.shape), axes, steps
        )
        accepted = np.log(random.random(chains)) < log_ratio
        position = np.where(accepted[:, None], proposal, position)
        if iteration < warm_up:
            step *= np.exp(0.5 * (accepted.mean() - _TARGET_ACCEPTANCE))
        else:
            kept.append(position)
    return Sample(np.concatenate(kept), _split_r_hat(np.array(kept)))


def _trajectory(
    log_density: LogDensity, position: Floats, momentum: Floats, axes: Floats, steps: Floats
) -> tuple[Floats, Floats]:
    """Where the leapfrog integrator ends, and the log acceptance ratio: NaN where it diverged."""
    with np.errstate(over="ignore", invalid="ignore"):
        density, gradient = log_density(position)
        energy = 0.5 * (momentum**2).sum(axis=1) - density
        for _ in range(_LEAPS):
            momentum = momentum + 0.5 * steps * (gradient @ axes)
            position = position + steps * (momentum @ axes.T)
            density, gradient = log_density(position)
            momentum = momentum + 0.5 * steps * (gradient @ axes)
        return position, energy - 0.5 * (momentum**2).sum(axis=1) + density


def _split_r_hat(draws: Floats) -> float:
    half = len(draws) // 2
    halves = np.concatenate([draws[:half], draws[-half:]], axis=1)
    within, between = halves.var(axis=0, ddof=1).mean(axis=0), halves.mean(axis=0).var(axis=0, ddof=1)
    return float(np.sqrt((half - 1) / half + between / within).max())
