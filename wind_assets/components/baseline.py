"""Each sensor's healthy profile: a ridge regression on load and outside air, kept as sums of products."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.components.tuning import COMPONENTS

TERMS = 9


def regressors(load: Floats, lagged: Floats, outside_c: Floats) -> Floats:
    """The regression's terms by turbine and hour, each of the order of 1."""
    recent, slow = lagged[:, 0], lagged[:, 1]
    air = np.broadcast_to((outside_c - 10) / 20, load.shape)
    terms = [np.ones_like(load), air, load, recent, np.sqrt(recent), recent**2, slow, np.sqrt(slow)]
    return np.stack([*terms, air * recent], axis=-1)


@dataclass
class Baselines:
    """The regressions of all sensors. Every array begins with the axes turbine and signal."""

    sums: Floats
    """Products of the terms and the reading, summed over the settled past and then over each held week."""
    weights: Floats
    """The coefficients; NaN until enough hours are learnt."""

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> Self:
        sums = np.zeros((*shape, 1 + COMPONENTS.held_weeks, TERMS, TERMS + 1))
        return cls(sums, np.full((*shape, TERMS), np.nan))

    def expected(self, terms: Floats) -> Floats:
        """Healthy readings by turbine, signal and hour, °C."""
        return self.weights @ terms.transpose(0, 2, 1)

    def learn(self, terms: Floats, readings_c: Floats) -> None:
        """Add the hours that have a reading to the current week."""
        known, terms = ~np.isnan(readings_c), np.nan_to_num(terms)[:, None]
        used = terms.transpose(0, 1, 3, 2) * known[:, :, None]
        self.sums[:, :, -1, :, :-1] += used @ terms
        self.sums[:, :, -1, :, -1:] += used @ np.where(known, readings_c, 0)[..., None]

    def forget(self, sensors: Bools, *, settled: bool = False) -> None:
        """Drop the held weeks, and perhaps the settled past. The coefficients serve until the next fit."""
        self.sums[sensors, 0 if settled else 1 :] = 0

    def end_week(self) -> None:
        """Settle the oldest held week of each sensor that has run, and fit it again."""
        ran = self.sums[:, :, -1, 0, 0] > 0
        sums = self.sums[ran]
        settled = sums[:, 0] * (1 - 1 / COMPONENTS.memory_weeks) + sums[:, 1]
        sums = np.concatenate([settled[:, None], sums[:, 2:], np.zeros_like(settled)[:, None]], axis=1)
        # A young baseline takes as few of the held weeks as make it long enough.
        totals = sums.cumsum(axis=1)
        is_enough = totals[:, :, 0, 0] >= COMPONENTS.min_baseline_hours
        used = totals[np.arange(len(sums)), is_enough.argmax(axis=1)]
        penalty = COMPONENTS.ridge_hours * np.diag([1e-6] + [1.0] * (TERMS - 1))
        fitted = np.linalg.solve(used[..., :-1] + penalty, used[..., -1:])[..., 0]
        self.sums[ran], self.weights[ran] = sums, np.where(is_enough[:, -1:], fitted, self.weights[ran])
