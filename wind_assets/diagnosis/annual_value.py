"""AEP that ending a loss would bring, with its 90% interval."""

from collections.abc import Collection, Sequence
from dataclasses import astuple, dataclass
from math import cos, hypot, radians
from typing import Self

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.diagnosis.change import Z_90
from wind_assets.diagnosis.fleet_months import WINDS_MS, MeanCurve
from wind_assets.diagnosis.survey import Difference
from wind_assets.diagnosis.tuning import FLEET


@dataclass(frozen=True)
class AnnualValue:
    """Energy in MWh a year, with the ends of its 90% interval."""

    mwh: float
    low_mwh: float
    high_mwh: float

    @classmethod
    def around(cls, mwh: float, error_mwh: float) -> Self:
        """Value with a normal interval, cut off at 0."""
        return cls(*(max(mwh + side * Z_90 * error_mwh, 0.0) for side in (0, -1, 1)))

    def times(self, factor: float) -> Self:
        return type(self)(self.mwh * factor, self.low_mwh * factor, self.high_mwh * factor)

    @classmethod
    def joint(cls, parts: Collection[Self]) -> Self:
        """Sum of parts whose errors have a common cause."""
        return cls(*map(sum, zip(*map(astuple, parts), strict=True)))

    @classmethod
    def total(cls, parts: Sequence[Self]) -> Self:
        """Sum of parts whose errors are independent."""
        mwh = sum((part.mwh for part in parts), 0.0)
        below = hypot(*(part.mwh - part.low_mwh for part in parts))
        above = hypot(*(part.high_mwh - part.mwh for part in parts))
        return cls(mwh, max(mwh - below, 0.0), mwh + above)


def recurring_value(lost_mwh: Sequence[float], days: float) -> AnnualValue:
    """Yearly cost of at least two losses that came in so many days.

    The largest counts only as much as the second, since one long stop says little about next year. The
    interval is that of a sum of such losses arriving at random, taken as log-normal.
    """
    losses = np.minimum(lost_mwh, sorted(lost_mwh)[-2])
    mwh = float(losses.sum() * 365 / days)
    factor = float(np.exp(Z_90 * np.linalg.norm(losses) / losses.sum()))
    return AnnualValue(mwh, mwh / factor, mwh * factor)


def setting_value(
    differences: Sequence[Difference], curve_gap_pct: float | None, yearly_mwh: float
) -> AnnualValue:
    """Joint cost of some differences in pitch, rotor speed or the vane.

    Neither source is good by itself: a rule of thumb, and the gap between the turbine's curve and the
    fleet's, which rests on its anemometer. They are weighted by their precisions.
    """
    rules = {
        "pitch": lambda size: FLEET.loss_pct_per_pitch_deg * size,
        "rotor_speed": lambda size: FLEET.loss_pct_per_speed_pct * size,
        "vane": lambda size: 100 * (1 - max(cos(radians(size)), 0) ** FLEET.yaw_exponent),
    }
    pct = min(sum(rules[difference.signal](abs(difference.size)) for difference in differences), 100.0)
    error = hypot(FLEET.rule_error * pct, FLEET.min_rule_error_pct)
    if curve_gap_pct is not None:
        weight = error**2 / (error**2 + FLEET.curve_error_pct**2)
        pct, error = pct + weight * (-curve_gap_pct - pct), error * (1 - weight) ** 0.5
    return AnnualValue.around(yearly_mwh * pct / 100, yearly_mwh * error / 100)


def range_share(difference: Difference, fleet: MeanCurve, shares: Floats) -> float:
    """Share of the fleet's energy that a lower top power, or a later start, cuts off.

    `shares` is the share of the time at each of `WINDS_MS`.
    """
    kw = np.interp(WINDS_MS, fleet.wind_ms, fleet.kw, left=0)
    if difference.signal == "top_power":
        lost = np.maximum(kw - kw.max() * (1 + difference.size / 100), 0)
    else:
        lost = kw * (fleet.wind_ms[0] + FLEET.start_step_ms + difference.size > WINDS_MS)
    return float(shares @ lost / max(shares @ kw, 1e-9))
