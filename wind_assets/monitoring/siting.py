"""How much more wind a turbine's place gets than the farm, by direction, wind speed and time of day."""

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.operation import Operation
from wind_assets.monitoring.regression import predict, ridge

# Enough to resolve a wake, which is some 30° wide.
_DIRECTION_WAVES = 12
_MIN_HOURS = 24.0
_TYPICAL_LOG_WIND = 2.0
_SHRINKAGE_HOURS = 10.0


def speed_up(siting: Floats, rows: Operation, farm_log_wind: Floats) -> Floats:
    """The logarithm of the turbine's wind over the farm's, as it was in the reference period."""
    return predict(_design(rows, farm_log_wind), siting)


def learn_siting(rows: Operation, farm_log_wind: Floats, anchor_log_wind: Floats) -> tuple[Floats, Floats]:
    """The siting against `anchor_log_wind`, and the rows' `speed_up` out of sample.

    Both are NaN where the anchor is too seldom known; the turbine's wind is then compared with no other's.
    """
    design, target = _design(rows, farm_log_wind), np.log(rows.wind_ms) - anchor_log_wind
    hours = rows.hours * np.isfinite(target)
    if hours.sum() < _MIN_HOURS:
        return np.full(design.shape[1], np.nan), np.full(len(hours), np.nan)
    penalty = np.where(np.arange(design.shape[1]) == 0, 1e-3, _SHRINKAGE_HOURS)
    return ridge(design, np.nan_to_num(target), hours, penalty, rows.times)


def _design(rows: Operation, farm_log_wind: Floats) -> Floats:
    level = [np.ones(len(rows.times)), farm_log_wind - _TYPICAL_LOG_WIND]
    design = np.column_stack([*level, rows.daytime_waves(1), rows.direction_waves(_DIRECTION_WAVES)])
    design[np.isnan(design)] = 0.0
    return design
