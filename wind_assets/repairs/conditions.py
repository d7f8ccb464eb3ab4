"""The conditions of each hour, as the columns of a linear model of a turbine's power.

With neighbours, nothing here comes from the turbine's own anemometer or vane, which work may have moved.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.repairs.hours import Hours

Quantity = Literal["power", "wind"]

_NEIGHBOUR_KNOTS = (0.0, 0.05, 0.15, 0.3, 0.5, 0.75, 1.0, 1.5)
_OWN_WIND_KNOTS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.3)
_CALM_POWER, _CALM_WIND = 0.01, 0.25
_TYPICAL_LEVEL = 0.3
# Twelve waves around the compass resolve a wake, which is some 30° wide.
_WAKE_WAVES, _WAKE_GROWTH_WAVES, _NEIGHBOUR_WAVES = 12, 6, 3
_RIDGE, _RIDGE_ON_LEVELS = 0.05, 1e-6


@dataclass(frozen=True)
class Conditions:
    """The hours that can be compared, and the model's columns for them."""

    usable: Bools
    """Among all hours. The other fields hold the usable ones only."""
    measured: Floats
    """The turbine's own power or wind."""
    level: Floats
    """The neighbours' mean or, without neighbours, the turbine's own wind."""
    columns: Floats
    ridge: Floats

    def fitted(self, targets: Floats, learn_from: Bools | slice = slice(None)) -> Floats:
        """The ridge regression of `targets` on the columns, for every usable hour."""
        known = self.columns[learn_from]
        weights = np.linalg.solve(known.T @ known + np.diag(self.ridge), known.T @ targets[learn_from])
        return self.columns @ weights


def conditions(hours: Hours, quantity: Quantity = "power") -> Conditions:
    """Explain the turbine's power or wind by its neighbours'; without any, its power by its own wind."""
    if not hours.neighbours:
        return _from_own_wind(hours)
    own = getattr(hours.own, quantity)
    others = np.column_stack([getattr(one, quantity) for one in hours.neighbours.values()]).clip(0)
    level = np.nansum(others, axis=1) / np.maximum(np.isfinite(others).sum(axis=1), 1)
    usable = np.isfinite(own) & (level > (_CALM_POWER if quantity == "power" else _CALM_WIND))
    others, level = others[usable], level[usable]
    bearings = np.radians([one.direction_deg[usable] for one in hours.neighbours.values()])
    pointer = np.nansum(np.exp(1j * bearings), axis=0)
    compass = _waves(np.where(pointer == 0, np.nan, np.angle(pointer)), _WAKE_WAVES)

    # Wakes and the time of day matter most halfway up the curve, and not at all at rated power.
    room = (level * (1.05 - level).clip(0) if quantity == "power" else level / 4)[:, None]
    higher = level[:, None] - _TYPICAL_LEVEL
    apart = np.nan_to_num(others - level[:, None])
    apart_by_direction = apart[:, :, None] * compass[:, None, : 2 * _NEIGHBOUR_WAVES]
    effects = [
        room * compass,
        room * 2 * higher * compass[:, : 2 * _WAKE_GROWTH_WAVES],
        room * _waves(hours.hour_of_day[usable] * np.pi / 12, 1),
        room * np.isnan(others),
        apart,
        apart * higher,
        apart_by_direction.reshape(len(level), len(hours.neighbours) * 2 * _NEIGHBOUR_WAVES),
    ]
    return _assembled(usable, own, level, _NEIGHBOUR_KNOTS, effects)


def _from_own_wind(hours: Hours) -> Conditions:
    usable = np.isfinite(hours.own.power) & (hours.own.wind > _CALM_WIND)
    wind = hours.own.wind[usable]
    room = ((wind - _CALM_WIND) * (1 - wind)).clip(0)[:, None]
    effects = [room * _waves(hours.hour_of_day[usable] * np.pi / 12, 1)]
    return _assembled(usable, hours.own.power, wind, _OWN_WIND_KNOTS, effects)


def _assembled(
    usable: Bools, own: Floats, level: Floats, knots: tuple[float, ...], effects: list[Floats]
) -> Conditions:
    columns = np.column_stack([*(np.interp(level, knots, peak) for peak in np.eye(len(knots))), *effects])
    ridge = np.where(np.arange(columns.shape[1]) < len(knots), _RIDGE_ON_LEVELS, _RIDGE)
    return Conditions(usable, own[usable].clip(0), level, columns, ridge)


def _waves(angle: Floats, count: int) -> Floats:
    """Cosines and sines of 1 to `count` times the angle, in pairs; zeros where it is unknown."""
    first = np.nan_to_num(np.exp(1j * angle))
    return np.cumprod(np.repeat(first[:, None], count, axis=1), axis=1).view(np.float64)
