"""A period's wind against the long-term wind, and the farm's long-term yield."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class PeriodWind:
    """A period's wind index, and the potential of the turbines in service by the line that gives it."""

    index: float
    fitted_mwh: float
    """In the wind that came."""
    normal_mwh: float
    """In the long-term wind of the same days."""
    usual_loss: float
    """Share of the potential that the farm has lost so far, down to the meter if there is one."""
    estimate: "YieldEstimate | None"
    """The long-term yield by the data so far, if that allows one."""


@dataclass(frozen=True)
class FittedMonth:
    month: date
    wind_ms: float
    potential_mwh_per_day: float
    fitted_mwh_per_day: float
    is_exceptional: bool
    """Whether it lost so much more than usual that its losses are left out of those assumed."""


@dataclass(frozen=True)
class YieldEstimate:
    """Energy a year in the long-term wind. Losses and standard deviations are fractions."""

    net_mwh: float
    low_net_mwh: float
    high_net_mwh: float
    """With `low_net_mwh`, the 90% interval of the long-term mean."""
    p90_mwh: float
    """Of the long-term mean."""
    one_year_p90_mwh: float
    potential_mwh: float
    own_loss: float
    gap_loss: float
    """What the meter shows to have been lost in the hours without turbine data."""
    meter_loss: float | None
    """Between the turbines and the meter. None if the yield is at the turbines."""
    net_with_exceptional_mwh: float
    standard_deviations: dict[str, float]

    @property
    def place(self) -> str:
        return "turbines" if self.meter_loss is None else "meter"


@dataclass(frozen=True)
class LongTermYield:
    farm: str
    estimate: YieldEstimate | None
    """None if the data allows none. The first of the `notices` then says why."""
    p50_mwh: float | None
    wind_index_by_year: dict[int, float]
    norm_years: tuple[int, int] | None
    density_corrected: bool
    r2: float | None
    """Of the `months`."""
    months: list[FittedMonth]
    notices: list[str]

    def as_json(self) -> dict[str, object]:
        """The record with the estimate's fields at the top level, where they are null without one."""
        figures = vars(self.estimate) if self.estimate else dict.fromkeys(YieldEstimate.__annotations__)
        return figures | {name: value for name, value in vars(self).items() if name != "estimate"}
