"""The level at which a turbine would run if healthy, against its neighbours (docs/model.md, equation 12).

The filter's bias cannot serve for lost energy. It follows a small loss down, and until that loss is found
the weak turbine lowers what is expected of its neighbours. So the account has levels of its own, which do
not follow a turbine that falls away from the rest. All are shares of wind speed, as the residuals are.
"""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.expectation.neighbours import mean_of_neighbours
from wind_assets.monitoring.verdict.tuning import LEVELS


@dataclass(frozen=True)
class LevelDay:
    """What a day tells of the levels. Every field is turbines × 1."""

    residual: Floats
    """Power less that expected in the neighbours' weather."""
    weight: Floats
    """Worth of the residual, from 0 to 1 for a full day beside healthy neighbours."""
    trust: Floats
    """Probability that the neighbours show the weather."""
    as_neighbour: Floats
    """Weight of the turbine in its neighbours' weather."""
    unchanged: Floats
    """The same, but for the filter's doubts alone, and so also on a day without rows."""
    losing: Floats
    """The filter's probability of a loss on this turbine alone."""
    wind: Floats
    """The residual WIND, with its worth and the standard deviation of its bias below."""
    wind_weight: Floats
    wind_sd: Floats


@dataclass
class Levels:
    """A turbine's levels. `advance` needs those of a whole site, `stacked`."""

    recent: Floats
    """Mean residual of the last weeks, against the site's healthy turbines."""
    healthy: Floats
    """Slower mean of `recent`, which stands still while the turbine is weak."""
    shared: Floats
    """Residual that the healthy turbines have in common, from rows that the reference curve left out."""
    wind: Floats
    """Mean of WIND, on days without a step in the anemometer."""
    apart: Floats
    """Degree, from 0 to 1, to which the turbine has left its healthy level."""
    variance: Floats
    """Mean square of `recent − healthy`: how far this turbine strays without an alarm."""

    @classmethod
    def at_reference(cls) -> "Levels":
        recent, healthy, shared, wind, apart = np.zeros((5, 1))
        return cls(recent, healthy, shared, wind, apart, np.array([LEVELS.first_stray_sd**2]))

    def advance(self, day: LevelDay, weights: Floats) -> Floats:
        """Take in a day, and return the residual that every turbine would have had on it if healthy.

        `weights` are `Neighbourhood.weights`.
        """

        def of_neighbours(levels: Floats) -> Floats:
            return day.trust * mean_of_neighbours(weights, levels, day.as_neighbour)[0]

        # A neighbour that stands apart counts as it was today, so that its repair leaves no trace.
        departure = day.residual + of_neighbours(self.recent) - self.shared - self.recent
        neighbours = of_neighbours(self.recent + self.apart * departure)
        surprise = day.residual + neighbours - self.shared - self.recent
        # A loss that the filter has found takes the turbine out of the weather, and needs no level.
        rate = day.weight * (1 - day.losing)
        self.recent += (
            rate / LEVELS.recent_days * np.clip(surprise, -LEVELS.max_surprise, LEVELS.max_surprise)
        )
        wind = np.clip(day.wind, -LEVELS.max_wind_residual, LEVELS.max_wind_residual)
        self.wind += day.wind_weight / LEVELS.healthy_days * (wind - self.wind)

        # Residuals give only differences. The turbines that have kept their levels say where 0 is.
        votes = (1 - _degree(np.abs(self.recent - self.healthy))) * day.unchanged + 1e-5
        centre, _ = mean_of_neighbours(weights + np.eye(len(weights)), self.recent - self.healthy, votes)
        self.recent -= centre
        self.shared += centre

        # A wind reading that has crept up lowers the curve, and costs nothing.
        stray = self.recent - self.healthy
        wind_excess = self.wind - day.losing * LEVELS.wind_sds_in_alarm * day.wind_sd
        by_anemometer = np.clip(wind_excess, 0, np.maximum(-stray, 0))
        weak = np.maximum(_degree(-stray - by_anemometer), day.losing)
        self.apart = np.maximum(_degree(np.abs(stray)), day.losing)
        self.variance += rate / LEVELS.variance_days * (stray**2 - self.variance)
        self.healthy += day.weight * (1 - weak) / LEVELS.healthy_days * stray
        self.healthy = np.clip(self.healthy, -LEVELS.max_healthy, LEVELS.max_healthy)
        return self.healthy - by_anemometer + day.trust * (self.shared + centre) - neighbours


def _degree(distance: Floats) -> Floats:
    return np.clip(distance / LEVELS.far, 0.0, 1.0)
