"""The rated powers that reading depends on."""

from __future__ import annotations

from typing import NamedTuple

from wind_assets.farm.settings import Farm


class RatedPowers(NamedTuple):
    """In kW. They turn a share of rated power into kW, and tell a small turbine from power in MW."""

    usual: float | None = None
    """None until the farm has its settings."""
    own: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of_farm(cls, farm: Farm) -> RatedPowers:
        own = ((name, given.rated_power_kw) for name, given in sorted(farm.turbines.items()))
        return cls(farm.turbine.rated_power_kw, tuple((name, kw) for name, kw in own if kw))

    def of(self, turbine: str) -> float | None:
        return dict(self.own).get(turbine, self.usual)

    def smallest(self) -> float | None:
        return self.usual and min([self.usual, *dict(self.own).values()])
