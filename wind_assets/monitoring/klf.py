"""The KL-divergence factor (KLF) chart of Wang, Li and Tsung (arXiv 2311.02411, §3.3), and its limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, expm1, log
from typing import TypeVar

import numpy as np

from wind_assets.arrays import Bools, Floats, finite_median
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.tuning import CURVES

# --- Control limits by in-control average run length (ARL), from the reference period alone ---

Item = TypeVar("Item")

DEFAULT_ARL = 200
MIN_CALIBRATION_SEGMENTS = CURVES.min_calibration_segments


def calibrated_limit(
    learn: Callable[[Sequence[Item]], Callable[[Item], float]], healthy: Sequence[Item], arl: float
) -> float | None:
    """A chart's limit; None where the healthy segments are too few to give one.

    `learn` builds the chart's statistic from healthy segments. Every fold of `healthy` is judged by a chart
    that has seen neither it nor the two segments that overlap it, as later data will be.
    """
    if len(healthy) < MIN_CALIBRATION_SEGMENTS:
        return None
    statistics: list[float] = []
    for fold in np.array_split(np.arange(len(healthy)), CURVES.limit_folds):
        statistic = learn([*healthy[: max(fold[0] - 1, 0)], *healthy[fold[-1] + 2 :]])
        statistics += [statistic(healthy[index]) for index in fold]
    return limit_for_arl(np.array(statistics), arl)


def limit_for_arl(statistics: Floats, arl: float) -> float:
    """The limit at which runs resampled from these positive, in-control statistics average `arl`.

    Runs are strung together from blocks, because segments overlap and weather persists. Each block is
    scaled by a little noise, or no run could ever exceed the largest statistic seen.
    """
    random = np.random.default_rng(0)
    logs = np.log(np.maximum(statistics, np.finfo(float).tiny))
    length = min(CURVES.block_segments, max(len(logs) // 4, 1))
    blocks = logs[(np.arange(len(logs))[:, None] + np.arange(length)) % len(logs)]
    shape = (CURVES.limit_runs, ceil(CURVES.longest_run * arl / length))
    # The noise is a Gaussian kernel, as wide as Silverman's rule of thumb has it.
    peaks = blocks.max(axis=1)
    lower, upper = np.quantile(peaks, [0.25, 0.75])
    bandwidth = 0.9 * (min(peaks.std(), (upper - lower) / 1.34) or peaks.std()) * len(peaks) ** -0.2
    noise = bandwidth * random.standard_normal((*shape, 1))
    runs = (blocks[random.integers(len(blocks), size=shape)] + noise).reshape(CURVES.limit_runs, -1)
    # A run lasts one segment more than its running maximum stays within the limit.
    quiet = round((arl - 1) * CURVES.limit_runs)
    return float(np.exp(np.partition(np.maximum.accumulate(runs, axis=1).ravel(), quiet)[quiet]))


def achieved_arl(alarm_series: Sequence[Bools]) -> float:
    """Mean number of segments until an alarm begins; infinity without one."""
    raised = sum(int((np.diff(alarms.astype(int), prepend=0) == 1).sum()) for alarms in alarm_series)
    quiet = sum(int(np.count_nonzero(~alarms)) for alarms in alarm_series)
    return (quiet + raised) / raised if raised else np.inf


# --- The chart ---

MIN_REFERENCE_SEGMENTS = CURVES.min_reference_segments


def reference_posterior(healthy: Sequence[Posterior]) -> Posterior:
    """The healthy curve H0: a Gaussian in `ln β` with the moments of the mixture of healthy posteriors.

    One fit to all the reference rows would be sure of the mean curve and know nothing of how far a healthy
    turbine strays from it with the weather. In the paper, H0 is one posterior.

    Parameters
    ----------
    healthy : sequence of Posterior
        The posteriors of the reference period's segments, on the same knots and in the same unit of power.
    """
    means = np.array([posterior.log_mean for posterior in healthy])
    within = np.mean([posterior.log_cov for posterior in healthy], axis=0)
    return Posterior(means.mean(axis=0), within + np.cov(means, rowvar=False, bias=True))


@dataclass(frozen=True)
class KlfReading:
    """One segment's point on the KLF chart."""

    klf: float
    """The factor. It peaks at the tolerated loss and falls again, so it does not measure severity."""
    loss: float
    """Uniform loss that best explains the change from the reference, as a share of the power."""
    alarm: bool


def klf_reading(
    posterior: Posterior, reference: Posterior, *, tolerated_loss: float = 0.10, limit: float = 1.0
) -> KlfReading:
    """A posterior's KLF: its divergence from H0 over that from H1 (the paper's equation 27).

    Parameters
    ----------
    posterior, reference : Posterior
        The segment's curve, and H0 from `reference_posterior`, in the same unit of power.
    tolerated_loss : float
        Share of the power, 0 to 1, by which H1 is below H0 at every wind speed.
    limit : float
        Factor above which the chart alarms. A loss beyond the tolerated one alarms in any case.

    Returns
    -------
    KlfReading
        The factor `klf`, the uniform `loss` as a share of the power, and `alarm`.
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
    """The limit at which healthy posteriors, in order, alarm once in `arl`; None with too few."""

    def learn(others: Sequence[Posterior]) -> Callable[[Posterior], float]:
        reference = reference_posterior(others)
        return lambda posterior: klf_reading(posterior, reference, tolerated_loss=tolerated_loss).klf

    return calibrated_limit(learn, healthy, arl)


# --- The chart against the farm, which the paper leaves to future work ---


def less_shared_change(posterior: Posterior, departures: Sequence[Floats]) -> Posterior:
    """A posterior less the median change of its neighbours' `ln β` since their references.

    Weather moves all curves alike, and a fault moves one. A neighbour with other knots is interpolated to
    this turbine's, between cut-in and rated speed.
    """
    if not departures:
        return posterior
    count, along = len(posterior.log_mean), partial(np.linspace, 0, 1)
    changes = [
        change if len(change) == count else np.interp(along(count), along(len(change)), change)
        for change in departures
    ]
    return Posterior(posterior.log_mean - finite_median(np.array(changes).T), posterior.log_cov)
