"""The rows in which a turbine ran without being held back on purpose, and the conditions at the time."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.columns import Columns
from wind_assets.scada.runs import latest
from wind_assets.scada.stops_and_caps import AT_CAP, TRICKLE

_MAX_TURBULENCE = 0.5
_SAME_LIMIT = 0.001
_LOW_LIMIT = 0.6
"""Both are of rated. A higher limit, as for a weak grid, leaves enough of the curve to judge."""


@dataclass(frozen=True)
class RunningRows:
    """In order of time. Wind is normalised, power is in units of rated, and a missing signal is NaN."""

    times: Times
    hours: Floats
    wind_ms: Floats
    power: Floats
    temperature_c: Floats
    direction_deg: Floats
    turbulence: Floats
    rejected: Bools
    """By cleaning, as an outlier or for its pitch. Such a row's loss counts all the same."""
    derated: Bools

    def where(self, chosen: Bools | slice) -> "RunningRows":
        """The chosen rows."""
        return RunningRows(*(values[chosen] for values in vars(self).values()))

    def between(self, first: date, last: date) -> "RunningRows":
        """The rows of these days, both included."""
        bounds = np.array([np.datetime64(first), np.datetime64(last) + 1], dtype=self.times.dtype)
        return self.where(slice(*np.searchsorted(self.times, bounds)))

    @property
    def days(self) -> Times:
        """Each row's UTC day."""
        return self.times.astype("datetime64[D]")


def running_rows(raw: Columns, cleaned: Columns, rated_power_kw: float) -> RunningRows:
    """The `normal` and `derated` rows among one turbine's `raw_scada` and the same rows of `cleaned_bins`."""
    state, reason = cleaned.texts("operating_state"), cleaned.texts("reject_reason")
    derated = state.equal("derated")
    kept = (derated | state.equal("normal")) & ~reason.equal("excluded")
    limit_kw = raw["power_limit_kw"]
    if np.isfinite(limit_kw).any():
        kept &= ~_within_reach_of_a_limit(cleaned, limit_kw, rated_power_kw)
    spread, wind = raw["wind_speed_std_ms"][kept], raw["wind_speed_ms"][kept]
    turbulence, direction = spread / np.maximum(wind, 1.0), raw["wind_direction_deg"][kept]
    return RunningRows(
        times=cleaned["timestamp"][kept],
        hours=cleaned["period_minutes"][kept] / 60,
        wind_ms=cleaned["wind_normalised_ms"][kept],
        power=cleaned["power_kw"][kept] / rated_power_kw,
        temperature_c=cleaned["temperature_c"][kept],
        direction_deg=np.where(np.abs(direction) <= 720, direction, np.nan) % 360,
        turbulence=np.where((turbulence > 0) & (turbulence < _MAX_TURBULENCE), turbulence, np.nan),
        rejected=~reason.missing[kept],
        derated=derated[kept],
    )


def _within_reach_of_a_limit(cleaned: Columns, limit_kw: Floats, rated_power_kw: float) -> Bools:
    """Rows under a commanded limit, in wind in which that limit held the turbine down on the same day.

    The good ones among them reached the limit and count as curtailed, so the rest would look like a loss.
    A low limit that stays at the level at which it last bound, among these rows, takes all wind with it: what
    is left are the times at which this turbine happened to have less wind than its neighbours.
    """
    wind_ms, running = cleaned["wind_normalised_ms"], limit_kw > TRICKLE * rated_power_kw
    held = cleaned.texts("operating_state").equal("curtailed") & running & np.isfinite(wind_ms)
    held &= np.abs(cleaned["power_kw"] - limit_kw) < 2 * AT_CAP * rated_power_kw
    days, day = np.unique(cleaned["timestamp"].astype("datetime64[D]"), return_inverse=True)
    lightest_ms, highest_kw = np.full(len(days), np.inf), np.zeros(len(days))
    np.minimum.at(lightest_ms, day[held], wind_ms[held])
    np.maximum.at(highest_kw, day[held], limit_kw[held])
    bound_kw = highest_kw[np.maximum(latest(highest_kw > 0), 0)]
    unchanged = running & (np.abs(limit_kw - bound_kw[day]) < _SAME_LIMIT * rated_power_kw)
    unchanged &= limit_kw < _LOW_LIMIT * rated_power_kw
    within: Bools = unchanged | ((limit_kw <= highest_kw[day]) & (wind_ms >= lightest_ms[day]))
    return within
