"""Each sensor's healthy profile: a ridge regression on load and outside air, kept as sums of products."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wind_assets.arrays import Bools, Floats, ratio
from wind_assets.components.tuning import COMPONENTS

TERMS = 13
USUAL_AIR_C = 10.0


def regressors(load: Floats, loads: Floats, running: Floats, outside_c: Floats) -> Floats:
    """The terms by turbine and hour, each of the order of 1. `loads` and `running` are lagged."""
    recent, slow = loads
    air = np.broadcast_to((outside_c - USUAL_AIR_C) / 20, load.shape)
    terms = [np.ones_like(load), air, air * recent, air * running[0], *running]
    terms += [load, np.sqrt(load), recent, np.sqrt(recent), recent**2, slow, np.sqrt(slow)]
    return np.stack(terms, axis=-1)


@dataclass
class Baselines:
    """The regressions of all sensors. Every array begins with the axes turbine and signal."""

    sums: Floats
    """Products of the terms and the reading, summed over the settled past and then over each held week."""
    weights: Floats
    """The coefficients; NaN until enough hours are learnt."""
    offset_k: Floats
    """Sum of the sensor's offsets so far."""

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> Self:
        sums = np.zeros((*shape, 1 + COMPONENTS.held_weeks, TERMS, TERMS + 1))
        return cls(sums, np.full((*shape, TERMS), np.nan), np.zeros(shape))

    @property
    def is_learning(self) -> Bools:
        return np.asarray(self.sums[..., 0, 0].sum(axis=-1) < COMPONENTS.min_baseline_hours)

    def expected(self, terms: Floats) -> Floats:
        """Healthy readings by turbine, signal and hour, °C."""
        return self.weights @ terms.swapaxes(-1, -2)

    def knows_air(self, terms: Floats) -> Bools:
        """Whether each hour's air is no warmer than the baseline has seen."""
        sums = self.sums[..., :2, :2].sum(axis=2)
        mean, square = ratio(sums[..., 0, 1], sums[..., 0, 0]), ratio(sums[..., 1, 1], sums[..., 0, 0])
        warmest = mean + COMPONENTS.known_air_sds * np.sqrt(np.maximum(square - mean**2, 0))
        return terms[:, None, :, 1] <= warmest[..., None]

    def forget_held_weeks(self, sensors: Bools) -> None:
        self.sums[sensors, 1:] = 0

    def shift(self, sensor: tuple[int, int], offset_k: float) -> None:
        """Add a sensor's new offset to its past."""
        self.offset_k[sensor] += offset_k
        self.sums[sensor][1:] = 0
        self.sums[sensor][0, :, -1] += offset_k * self.sums[sensor][0, :, 0]
        self.weights[sensor][0] += offset_k

    def learn_anew(self, sensor: tuple[int, int]) -> None:
        """Forget nearly all of a sensor's past. Its coefficients serve until enough is learnt."""
        self.sums[sensor][1:] = 0
        self.sums[sensor] *= COMPONENTS.kept_hours / max(self.sums[sensor][0, 0, 0], COMPONENTS.kept_hours)

    def forget(self, sensors: Bools) -> None:
        self.sums[sensors], self.weights[sensors], self.offset_k[sensors] = 0, np.nan, 0

    def learn_week(self, terms: Floats, readings_c: Floats, hour_weights: Floats) -> None:
        """Hold the week's hours that have a reading, settle the oldest held week, and fit again."""
        known, terms = ~np.isnan(readings_c), np.nan_to_num(terms)[:, None]
        used = terms.swapaxes(-1, -2) * (known * hour_weights[:, None])[:, :, None]
        week = np.concatenate([used @ terms, used @ np.where(known, readings_c, 0)[..., None]], axis=-1)
        ran = known.any(axis=-1)
        sums = self.sums[ran]
        settled = sums[:, 0] * (1 - 1 / COMPONENTS.memory_weeks) + sums[:, 1]
        sums = np.concatenate([settled[:, None], sums[:, 2:], week[ran][:, None]], axis=1)
        # A young baseline takes as few of the held weeks as make it long enough.
        totals = sums.cumsum(axis=1)
        is_enough = totals[:, :, 0, 0] >= COMPONENTS.min_baseline_hours
        total = totals[np.arange(len(sums)), is_enough.argmax(axis=1)]
        penalty = COMPONENTS.ridge_hours * np.diag([1e-6] + [1.0] * (TERMS - 1))
        fitted = np.linalg.solve(total[..., :-1] + penalty, total[..., -1:])[..., 0]
        self.sums[ran], self.weights[ran] = sums, np.where(is_enough[:, -1:], fitted, self.weights[ran])
