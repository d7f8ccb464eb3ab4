"""What a turbine's reference period taught, and later rows set side by side in its light."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wind_assets.monitoring.verdict.comparison.farm_days import FarmDays
from wind_assets.monitoring.verdict.comparison.side_by_side import FarmWinds, Timeline
from wind_assets.monitoring.verdict.evidence.noise import Noise
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows, ReferenceCurve
from wind_assets.monitoring.verdict.reference.siting import Siting
from wind_assets.monitoring.verdict.reference.weather import WeatherEffects
from wind_assets.monitoring.verdict.rows import RunningRows


@dataclass(frozen=True)
class Baseline:
    """A healthy turbine's power, its wind beside the farm's, and how both vary."""

    rated_power_mw: float
    curve: ReferenceCurve
    weather: WeatherEffects
    siting: Siting
    noise: Noise

    def expected(self, rows: RunningRows, sensor_gain: float) -> ExpectedRows:
        """The rows that can be judged, with their wind corrected for the anemometer's known steps."""
        return self.weather.applied(self.curve.expected(replace(rows, wind_ms=rows.wind_ms / sensor_gain)))


def farm_days(turbines: Sequence[ExpectedRows], sitings: Sequence[Siting]) -> FarmDays:
    """The turbines' rows side by side, with each one's wind freed of its usual speed-up."""
    timeline = Timeline.of(turbines)
    winds = list(map(FarmWinds(turbines, timeline).at, range(len(turbines))))
    log_winds = [
        np.log(own.rows.wind_ms) - siting.speed_up(wind)
        for own, siting, wind in zip(turbines, sitings, winds, strict=True)
    ]
    weights = [siting.weight[wind.sectors()] for siting, wind in zip(sitings, winds, strict=True)]
    return FarmDays(turbines, timeline, log_winds, weights)
