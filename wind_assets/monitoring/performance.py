"""A day's energy against what a healthy turbine would have made, as far as the belief can say."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.days import Days
from wind_assets.monitoring.evidence import Belief
from wind_assets.monitoring.hypotheses import SPARES_NEIGHBOURS
from wind_assets.monitoring.readings import LOADING, OWN, SHARED, WIND, Readings, Variability

# One-sided 5% of Student's t with 5 degrees of freedom.
_ONE_IN_TWENTY = 2.015


@dataclass(frozen=True)
class Yardstick:
    """Healthy power on each day, days × bands, in units of rated."""

    reference: Floats
    """As in the reference period, in this day's conditions and with the weather that the neighbours show."""
    recent: Floats
    """The same at the level to which the turbine has wandered while healthy."""
    wind_level: Floats
    """The level to which its wind reading has wandered against the neighbours'."""
    scatter: Floats
    """The standard deviation of the day's energy, in hours at rated power."""
    wander: Floats
    """The same for the slow wander of the level, which repeats from day to day."""


def yardstick(readings: Readings, variability: Variability, before: list[Belief], odds: Floats) -> Yardstick:
    """Weigh the hypotheses by `odds`, days × hypotheses. Neighbours that share a loss cannot measure it."""
    days, levels = readings.days, np.array([belief.level @ LOADING.T for belief in before])
    trusted = odds * SPARES_NEIGHBOURS * (readings.neighbours > 0)[:, None]
    trust = trusted.sum(axis=1)
    level = (odds[..., None] * levels).sum(axis=1)
    shared_level = ((odds - trusted)[..., None] * levels[..., SHARED]).sum(axis=1)
    reference = days.expected + trust[:, None] * days.neighbours_excess

    exposure = days.running_hours * readings.unit
    weights = np.zeros(readings.values.shape)
    weights[:, OWN] = exposure * (readings.neighbours > 0)[:, None]
    weights[:, SHARED] = exposure * (1 - trust)[:, None]
    pairs = weights[:, :, None] * weights[:, None]
    scatter, wander = (
        np.sqrt((pairs * cov).sum(axis=2).sum(axis=1))
        for cov in (variability.day_cov(readings), variability.level_cov[: len(LOADING), : len(LOADING)])
    )
    recent = reference + (level[:, OWN] + shared_level) * readings.unit
    return Yardstick(reference, recent, level[:, WIND][:, 0], scatter, wander)


def energy(days: Days, power: Floats) -> Floats:
    """Each day's energy at these band powers, in hours at rated power."""
    total: Floats = (days.running_hours * power).sum(axis=1)
    return total


def daily_figures(readings: Readings, healthy: Yardstick) -> dict[str, Floats]:
    """The columns of `daily_alarms` that describe the day itself."""
    days = readings.days
    produced = energy(days, days.expected + days.excess)
    expected = np.maximum(energy(days, healthy.reference), 1e-6)
    wind = np.where(readings.seen[:, WIND], readings.values[:, WIND], np.nan)[:, 0]
    implied = energy(days, days.expected + days.neighbours_excess - days.slope * days.wind_excess)
    return {
        "performance_ratio": produced / expected,
        "performance_limit": (energy(days, healthy.recent) - _ONE_IN_TWENTY * healthy.scatter) / expected,
        "power_vs_neighbours": produced / np.where(np.isfinite(wind) & (implied > 0), implied, np.nan),
        "wind_vs_neighbours": np.exp(wind),
        "neighbours": np.rint(readings.neighbours).astype(int),
    }
