"""The KL-divergence factor (§3.3) says whether a posterior is nearer to a healthy curve or a degraded one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, expm1, log
from typing import TypeVar

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.tuning import CURVES
from wind_assets.expectation.neighbours import known_median

# --- Control limits by in-control average run length (ARL, §3.3), from the reference period alone ---


Item = TypeVar("Item")

DEFAULT_ARL = 200
MIN_CALIBRATION_SEGMENTS = CURVES.least_calibration_segments


def calibrated_limit(
    learn: Callable[[Sequence[Item]], Callable[[Item], float]], healthy: Sequence[Item], arl: float
) -> float | None:
    """Return a chart's limit, or None where the healthy segments are too few to give one.

    `learn` builds the chart's statistic from healthy segments. Each stretch of `healthy` is judged by a chart
    that has seen neither it nor the two segments that overlap it, as later data will be.
    """
    if len(healthy) < MIN_CALIBRATION_SEGMENTS:
        return None
    statistics: list[float] = []
    for fold in np.array_split(np.arange(len(healthy)), CURVES.limit_folds):
        statistic = learn([*healthy[: max(fold[0] - 1, 0)], *healthy[fold[-1] + 2 :]])
        statistics += [statistic(healthy[index]) for index in fold]
    return limit_for_arl(np.array(statistics), arl)


def limit_for_arl(statistics: Floats, arl: float, *, seed: int = 0) -> float:
    """Return the limit at which runs resampled from these positive, in-control statistics average `arl`.

    Runs are strung together from blocks, because segments overlap and weather persists. Each block is
    scaled by a little noise, or no run could ever exceed the largest statistic seen.
    """
    random = np.random.default_rng(seed)
    logs = np.log(np.maximum(statistics, np.finfo(float).tiny))
    length = min(CURVES.block_segments, max(len(logs) // 4, 1))
    blocks = logs[(np.arange(len(logs))[:, None] + np.arange(length)) % len(logs)]
    shape = (CURVES.limit_runs, ceil(CURVES.longest_run * arl / length))
    noise = _bandwidth(blocks.max(axis=1)) * random.standard_normal((*shape, 1))
    runs = (blocks[random.integers(len(blocks), size=shape)] + noise).reshape(CURVES.limit_runs, -1)
    # A run lasts one segment more than its running maximum stays within the limit.
    quiet = round((arl - 1) * CURVES.limit_runs)
    return float(np.exp(np.partition(np.maximum.accumulate(runs, axis=1).ravel(), quiet)[quiet]))


def achieved_arl(alarm_series: Sequence[Bools]) -> float:
    """Return the segments watched for each alarm raised, less those in alarm, or infinity without one."""
    raised = sum(
        int(np.count_nonzero(np.diff(alarms.astype(int), prepend=0) == 1)) for alarms in alarm_series
    )
    quiet = sum(int(np.count_nonzero(~alarms)) for alarms in alarm_series)
    return (quiet + raised) / raised if raised else np.inf


def _bandwidth(values: Floats) -> float:
    """Return the bandwidth of a Gaussian kernel for these values, by Silverman's rule of thumb."""
    lower, upper = np.quantile(values, [0.25, 0.75])
    return float(0.9 * (min(values.std(), (upper - lower) / 1.34) or values.std()) * len(values) ** -0.2)


# --- The chart ---

MIN_REFERENCE_SEGMENTS = CURVES.least_reference_segments


def reference_posterior(healthy: Sequence[Posterior]) -> Posterior:
    """Return H0: the Gaussian in `ln β` with the mean and covariance of all the healthy posteriors together.

    One fit to all the reference rows would be sure of the mean curve and know nothing of how far a healthy
    turbine strays from it with the weather. This is a departure from Wang, Li and Tsung (arXiv 2311.02411),
    §3.3, where H0 is one posterior.

    Parameters
    ----------
    healthy : the posteriors of the reference period's segments, all on the same knots.
    """
    means = np.array([posterior.log_mean for posterior in healthy])
    within = np.mean([posterior.log_cov for posterior in healthy], axis=0)
    return Posterior(means.mean(axis=0), within + np.cov(means, rowvar=False, bias=True))


@dataclass(frozen=True)
class KlfReading:
    """A reading is one segment's point on the KLF chart."""

    klf: float
    """The factor of eq. 27 peaks at the tolerated loss and falls again, so it is evidence and no severity."""
    loss: float
    """A uniform loss of this fraction best explains the move away from the reference."""
    alarm: bool


def klf_reading(
    posterior: Posterior, reference: Posterior, *, tolerated_loss: float = 0.10, limit: float = 1.0
) -> KlfReading:
    """Judge a posterior against H0, and against H1, which is H0 less the tolerated loss at every speed.

    The KL-divergence factor is equation 27 of Wang, Li and Tsung (arXiv 2311.02411): the posterior's
    divergence from H0 over its divergence from H1.

    Parameters
    ----------
    posterior : the segment's curve.
    reference : H0, as `reference_posterior` gives it.
    tolerated_loss : H1's loss, as a fraction of the power.
    limit : the factor above which the chart alarms. A loss beyond the tolerated one alarms in any case.

    Returns
    -------
    The factor, the uniform loss that best explains the move from H0, and whether the chart alarms.
    """
    precision = reference.precision
    shift = posterior.log_mean - reference.log_mean
    d = -log(1 - tolerated_loss)
    log_ratio = reference.log_determinant - posterior.log_determinant
    shared = np.vdot(precision, posterior.log_cov) + log_ratio - len(shift)
    pull = precision.dot(shift)
    # H1's mean is H0's less d in every coefficient, so its distance follows from these three sums.
    distance, along, weight = float(pull.dot(shift)), float(pull.sum()), float(precision.sum())
    from_healthy = max(distance + shared, 0.0)
    from_degraded = max(distance + 2 * d * along + d * d * weight + shared, 1e-12)
    klf = float(from_healthy / from_degraded)
    log_loss = -along / weight
    # KLF tends to 1 for a large loss, so a limit above 1 alone would miss the worst cases.
    return KlfReading(klf, -expm1(-log_loss), klf > limit or log_loss >= d)


def calibrated_klf_limit(
    healthy: Sequence[Posterior], arl: float, tolerated_loss: float = 0.10
) -> float | None:
    """Return the limit at which healthy posteriors, in order, alarm once in `arl`, or None with too few."""

    def learn(others: Sequence[Posterior]) -> Callable[[Posterior], float]:
        reference = reference_posterior(others)
        return lambda posterior: klf_reading(posterior, reference, tolerated_loss=tolerated_loss).klf

    return calibrated_limit(learn, healthy, arl)


# --- The chart against the farm, which the paper leaves to future work ---


def freed_of_shared(posterior: Posterior, departures: Sequence[Floats]) -> Posterior:
    """Take from a posterior the median of what its neighbours' `ln β` have moved since their reference.

    Weather moves all curves alike, and a fault moves one. A neighbour with other knots is matched to this
    turbine's by the way from cut-in to rated speed.
    """
    along = np.linspace(0, 1, len(posterior.log_mean))
    alike = [
        each if len(each) == len(along) else np.interp(along, np.linspace(0, 1, len(each)), each)
        for each in departures
    ]
    return (
        Posterior(posterior.log_mean - known_median(np.array(alike).T), posterior.log_cov)
        if alike
        else posterior
    )
