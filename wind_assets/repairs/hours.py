"""Turbines' signals as hourly means, over an earlier and a later period."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wind_assets.arrays import Bools, Floats, Times


@dataclass(frozen=True)
class Signals:
    """One turbine's hourly means. NaN where it did not run all through the hour, or lacks the signal."""

    power: Floats
    """In units of rated power."""
    wind: Floats
    """Normalised for air density, in units of rated wind speed."""
    direction_deg: Floats
    temperature_c: Floats
    pitch_deg: Floats
    rotor_speed_rpm: Floats
    vane_deg: Floats


@dataclass(frozen=True)
class Hours:
    """A turbine and its neighbours in the same hours. Hours, because a gust reaches each at another time."""

    times: Times
    later: Bools
    """Which hours belong to the later of the two periods."""
    own: Signals
    neighbours: dict[str, Signals]

    @property
    def days(self) -> Times:
        return self.times.astype("datetime64[D]")

    @property
    def hour_of_day(self) -> Floats:
        """0 to 23, UTC."""
        return (self.times.astype("datetime64[h]").astype(np.int64) % 24).astype(float)

    def without(self, *names: str) -> Self:
        """The same without some neighbours."""
        return replace(self, neighbours={n: own for n, own in self.neighbours.items() if n not in names})

    def alone(self) -> Self:
        """The same without any neighbour."""
        return replace(self, neighbours={})

    def seen_from(self, neighbour: str) -> Self:
        """A neighbour against the other neighbours."""
        return replace(self.without(neighbour), own=self.neighbours[neighbour])
