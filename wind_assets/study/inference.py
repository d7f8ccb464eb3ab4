"""Width of the posteriors: each copula against MCMC on a few segments, and along a chain."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import lgamma, log

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from wind_assets.arrays import Floats
from wind_assets.curves.cvi import Noise
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis
from wind_assets.pipeline.stages.posteriors import stored_posteriors
from wind_assets.study.accuracy import fast_models
from wind_assets.study.bench import Bench
from wind_assets.study.rows import VARIANTS, TurbineRows

# --- Copula variational inference for any model (§3.1), by the reparameterised ELBO of eq. 17 ---
# The unknowns are positive and have log-normal marginals, so the code works with their logarithms:
# `ln θ_j = u_j + σ_j Φ⁻¹(g(z_j))`, where `z` follows the copula's own distribution and `g` is its marginal
# CDF. The draws are fixed, which makes the sampled ELBO a smooth function that L-BFGS can maximise.


ExpectedLogJoint = Callable[[Floats], tuple[float, Floats]]
"""From draws × `ln θ`, the mean of `ln p(ln θ, data)` over them, and its gradient in each draw."""


@dataclass(frozen=True)
class Copula:
    """An elliptical copula: Student-t, or Gaussian where `dof` is None."""

    dof: float | None = None
    correlated: bool = True

    def draws(self, count: int, size: int) -> Floats:
        """Uncorrelated `z`, from a scrambled Sobol sequence, in mirrored pairs."""
        uniform = stats.qmc.Sobol(size + 1, rng=0).random(count // 2).clip(1e-12, 1 - 1e-12)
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
        """Entropy of the normal scores at zero correlation: eq. 17's `E[Σ ln h'(z) - ln q(z)]`."""
        independent = size * float(stats.norm.entropy())
        if not self.dof:
            return independent
        joint = stats.multivariate_t(shape=np.eye(size), df=self.dof).entropy()
        return independent + float(joint - size * stats.t.entropy(self.dof))


GAUSSIAN = Copula()
STUDENT_T = Copula(dof=8.0)
INDEPENDENCE = Copula(correlated=False)
"""The copula of mean-field variational inference."""


@dataclass(frozen=True)
class CopulaFit:
    log_mean: Floats
    log_sd: Floats
    correlation: Floats
    """The copula's parameter."""
    log_draws: Floats
    elbo: float
    converged: bool


def fit_copula(log_joint: ExpectedLogJoint, start: Posterior, copula: Copula, draws: int = 2048) -> CopulaFit:
    """Maximise the ELBO. `start` also sets the scale of the search; `draws` is a power of two."""
    family = _Family(start, copula, copula.draws(draws, len(start.log_mean)))

    def loss(parameters: Floats) -> tuple[float, Floats]:
        with np.errstate(over="ignore", invalid="ignore"):
            value, gradient = family.elbo(parameters, log_joint)
        return (-value, -gradient) if np.isfinite(value) else (np.inf, np.zeros_like(parameters))

    options = {"maxiter": 2000, "maxcor": 30}
    found = optimize.minimize(loss, np.zeros(family.parameters), jac=True, method="L-BFGS-B", options=options)
    u, factor, _ = family.unpack(found.x)
    sd = np.linalg.norm(factor, axis=1)
    unit = factor / sd[:, None]
    log_draws = u + sd * copula.normal_scores(family.z @ unit.T)[0]
    converged = bool(found.success and np.isfinite(found.fun))
    return CopulaFit(u, sd, unit @ unit.T, log_draws, float(-found.fun), converged)


class _Family:
    """The parameter expansion of eq. 24: one Cholesky factor holds the spreads and correlations."""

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


# --- The joint density of a segment's rows and coefficients (eq. 18, 21, 22), for methods that sample ---


class SplineJoint:
    """A segment's joint density. Its methods take draws × `ln β`, and gradients have that shape."""

    def __init__(self, basis: Floats, power: Floats, prior: Posterior) -> None:
        self._basis, self._power, self._noise = basis, power, Noise()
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
        """Mean log density, with each `τ_i`'s best log-normal factor (eq. 23) and its entropy."""
        draws, noise, basis = np.exp(log_draws), self._noise, self._basis
        shape = noise.shape + 0.5
        scatter = np.einsum("ij,ij->i", basis @ np.cov(draws, rowvar=False, bias=True), basis)
        precisions = shape / (noise.rate + 0.5 * ((self._power - basis @ draws.mean(axis=0)) ** 2 + scatter))
        constant = noise.shape * np.log(noise.rate) - lgamma(noise.shape) - shape - 0.5 * log(shape)
        value = np.sum(shape * np.log(precisions) + constant) + self._prior.logpdf(log_draws).mean()
        weighted = basis.T * precisions
        pull = (weighted @ self._power - draws @ (weighted @ basis)) * draws
        return float(value), (pull - (log_draws - self._prior.mean) @ self._prior_precision) / len(draws)


# --- Hamiltonian Monte Carlo on many chains at once: the yardstick for the variational posteriors ---


LogDensity = Callable[[Floats], tuple[Floats, Floats]]
"""From chains × unknowns, each chain's log density and its gradient."""

_CHAINS, _LEAPS = 32, 10
_TARGET_ACCEPTANCE = 0.85


@dataclass(frozen=True)
class Sample:
    log_draws: Floats
    r_hat: float
    """Worst split R-hat of any unknown. Above 1.05 the chains have not mixed."""


def sample_posterior(log_density: LogDensity, guess: Posterior, draws: int = 300) -> Sample:
    """Draw from a density. `guess` sets where the chains start and how they move, not where they settle."""
    random = np.random.default_rng(0)
    axes = np.linalg.cholesky(guess.log_cov).astype(float)
    position = guess.log_mean + random.standard_normal((_CHAINS, len(axes))) @ axes.T
    warm_up, step, kept = draws // 2, 0.2, []
    for iteration in range(warm_up + draws):
        steps = step * random.uniform(0.5, 1.5, (_CHAINS, 1))
        momentum = random.standard_normal(position.shape)
        proposal, log_ratio = _trajectory(log_density, position, momentum, axes, steps)
        accepted = np.log(random.random(_CHAINS)) < log_ratio
        position = np.where(accepted[:, None], proposal, position)
        if iteration < warm_up:
            step *= np.exp(0.5 * (accepted.mean() - _TARGET_ACCEPTANCE))
        else:
            kept.append(position)
    return Sample(np.concatenate(kept), _split_r_hat(np.array(kept)))


def _trajectory(
    log_density: LogDensity, position: Floats, momentum: Floats, axes: Floats, steps: Floats
) -> tuple[Floats, Floats]:
    """End of a leapfrog trajectory, and its log acceptance ratio: NaN where it diverged."""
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


# --- The tables ---

COPULAS = {"Gaussian copula": GAUSSIAN, "Student-t copula": STUDENT_T, "Mean-field": INDEPENDENCE}
_WIND_QUANTILES = (0.1, 0.5, 0.9)
_MIXED_R_HAT = 1.05
_SHOWN_COEFFICIENTS = (3, 5)


def compare_inference(bench: Bench, turbine: str) -> pd.DataFrame:
    """Each coefficient's spread on a calm, a middling and a windy segment, and its ratio to MCMC's."""
    rows = TurbineRows(bench.pipeline(), turbine, VARIANTS[0])
    converged = rows.posteriors["converged"].to_numpy(bool)
    chained = rows.posteriors["prior_segment"].notna() & converged & np.roll(converged, 1)
    by_wind = sorted(np.flatnonzero(chained).tolist(), key=lambda index: rows.segment(index).wind_ms.mean())
    chosen = sorted({by_wind[int(quantile * len(by_wind))] for quantile in _WIND_QUANTILES if by_wind})
    records = []
    for index in chosen:
        before, fitted = stored_posteriors(rows.posteriors.iloc[index - 1 : index + 1])
        chain, segment = replace(rows.new_chain, posterior=before), rows.segment(index)
        prior = chain.prior(segment.gap_days)
        spreads = _spreads(
            SplineJoint(i_spline_basis(segment.wind_ms, chain.knots), segment.power, prior), prior, fitted
        )
        records += [
            (method, turbine, index, segment.wind_ms.mean(), j + 1, sd, sd / spreads["MCMC"][0][j], settled)
            for method, (log_sd, settled) in spreads.items()
            for j, sd in enumerate(log_sd)
        ]
    keys = ("method", "turbine", "segment", "mean_wind_ms", "coefficient")
    return pd.DataFrame(records, columns=[*keys, "log_sd", "sd_ratio", "converged"])


def inference_summary(inference: pd.DataFrame) -> pd.DataFrame:
    groups = inference[inference["method"] != "MCMC"].groupby("method", sort=False)["sd_ratio"]
    return groups.agg(lowest_sd_ratio="min", median_sd_ratio="median", highest_sd_ratio="max").reset_index()


def chain_spread(bench: Bench, turbine: str) -> pd.DataFrame:
    """The paper's Fig. 8 for every segment: mean and spread of two coefficients under CVI and MGR."""
    rows = TurbineRows(bench.pipeline(), turbine, VARIANTS[0])
    models, records = fast_models(rows), []
    for method in ("CVI", "CVI-literal", "MGR"):
        for index in range(len(rows.spans)):
            fitted = models[method](rows.segment(index)).coefficients
            assert fitted
            mean, sd = fitted.mean, np.sqrt(fitted.cov.diagonal())
            records += [(method, turbine, index, j, mean[j - 1], sd[j - 1]) for j in _SHOWN_COEFFICIENTS]
    return pd.DataFrame(records, columns=["method", "turbine", "segment", "coefficient", "mean", "sd"])


def _spreads(joint: SplineJoint, prior: Posterior, closed_form: Posterior) -> dict[str, tuple[Floats, bool]]:
    """Standard deviations of `ln β`, and whether the method converged, by method."""
    sample = sample_posterior(joint.exact, closed_form)
    fits = {name: fit_copula(joint.expected, prior, copula) for name, copula in COPULAS.items()}
    return {
        "MCMC": (sample.log_draws.std(axis=0), sample.r_hat < _MIXED_R_HAT),
        "CVI": (np.sqrt(closed_form.log_cov.diagonal()), True),
        **{name: (fit.log_sd, fit.converged) for name, fit in fits.items()},
    }
