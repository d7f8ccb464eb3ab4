"""Control limits by in-control average run length (ARL, §3.3), from the reference period alone."""

from collections.abc import Callable, Sequence
from math import ceil
from typing import TypeVar

import numpy as np

from wind_assets.arrays import Bools, Floats

Item = TypeVar("Item")

DEFAULT_ARL = 200
MIN_CALIBRATION_SEGMENTS = 16
_FOLDS = 8
_BLOCK_SEGMENTS = 8
_RUNS = 1000
# Under one run in 400 is longer than this many ARLs.
_LONGEST_RUN = 6


def calibrated_limit(
    learn: Callable[[Sequence[Item]], Callable[[Item], float]], healthy: Sequence[Item], arl: float
) -> float | None:
    """A chart's limit, or None where the healthy segments are too few to give one.

    `learn` builds the chart's statistic from healthy segments. Each stretch of `healthy` is judged by a chart
    that has seen neither it nor the two segments that overlap it, as later data will be.
    """
    if len(healthy) < MIN_CALIBRATION_SEGMENTS:
        return None
    statistics: list[float] = []
    for fold in np.array_split(np.arange(len(healthy)), _FOLDS):
        statistic = learn([*healthy[: max(fold[0] - 1, 0)], *healthy[fold[-1] + 2 :]])
        statistics += [statistic(healthy[index]) for index in fold]
    return limit_for_arl(np.array(statistics), arl)


def limit_for_arl(statistics: Floats, arl: float, *, seed: int = 0) -> float:
    """The limit at which runs resampled from these positive, in-control statistics last `arl` on average.

    Runs are strung together from blocks, because segments overlap and weather persists. Each block is
    scaled by a little noise, or no run could ever exceed the largest statistic seen.
    """
    random = np.random.default_rng(seed)
    logs = np.log(np.maximum(statistics, np.finfo(float).tiny))
    length = min(_BLOCK_SEGMENTS, max(len(logs) // 4, 1))
    blocks = logs[(np.arange(len(logs))[:, None] + np.arange(length)) % len(logs)]
    shape = (_RUNS, ceil(_LONGEST_RUN * arl / length))
    noise = _bandwidth(blocks.max(axis=1)) * random.standard_normal((*shape, 1))
    runs = (blocks[random.integers(len(blocks), size=shape)] + noise).reshape(_RUNS, -1)
    # A run lasts one segment more than its running maximum stays within the limit.
    quiet = round((arl - 1) * _RUNS)
    return float(np.exp(np.partition(np.maximum.accumulate(runs, axis=1).ravel(), quiet)[quiet]))


def achieved_arl(alarm_series: Sequence[Bools]) -> float:
    """Segments watched for each alarm raised, not counting those spent in alarm. Infinite without one."""
    raised = sum(
        int(np.count_nonzero(np.diff(alarms.astype(int), prepend=0) == 1)) for alarms in alarm_series
    )
    quiet = sum(int(np.count_nonzero(~alarms)) for alarms in alarm_series)
    return (quiet + raised) / raised if raised else np.inf


def _bandwidth(values: Floats) -> float:
    """Silverman's rule."""
    lower, upper = np.quantile(values, [0.25, 0.75])
    return float(0.9 * (min(values.std(), (upper - lower) / 1.34) or values.std()) * len(values) ** -0.2)
