"""`farm.yaml` as typed settings."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.method_settings import MethodSettings
from wind_assets.farm.monitor_settings import MonitorSettings
from wind_assets.farm.section import Section
from wind_assets.farm.service_settings import AlertSettings, ClusterSettings
from wind_assets.files import digest


def _iso_day(value: Any) -> Any:
    # Left to pydantic, 2014 would be read as seconds since 1970.
    if isinstance(value, date):
        return value
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"'{value}' is not a date. Write it as year-month-day, like 2024-03-31.") from None


Day = Annotated[date, BeforeValidator(_iso_day), Field(ge=date(1980, 1, 1), le=date(2200, 1, 1))]


class Period(Section):
    """A span of UTC days, both ends included."""

    start: Day
    end: Day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}). Swap or correct them.")
        return self


class TurbineSpec(Section):
    """What the method needs to know about a machine and its site."""

    rated_power_kw: float = Field(gt=0)
    cut_in_ms: float = Field(3.0, ge=0, le=10)
    rated_speed_ms: float = Field(14.0, le=30)
    cut_out_ms: float = Field(25.0, le=50)
    hub_height_m: float = Field(0.0, ge=0, le=400)
    elevation_m: float = Field(0.0, ge=-500, le=6000)

    @model_validator(mode="after")
    def _speeds_in_order(self) -> Self:
        if not self.cut_in_ms + 3 <= self.rated_speed_ms < self.cut_out_ms:
            raise ValueError("rated_speed_ms must be at least 3 m/s above cut_in_ms, and below cut_out_ms.")
        return self


class TurbineOverrides(Section):
    """What differs for one turbine."""

    rated_power_kw: float | None = None
    cut_in_ms: float | None = None
    rated_speed_ms: float | None = None
    cut_out_ms: float | None = None
    hub_height_m: float | None = None
    elevation_m: float | None = None
    reference: Period | None = None
    new_references: tuple[Period, ...] = ()
    exclude: tuple[Period, ...] = ()


class Price(Section):
    per_mwh: float = Field(ge=0)
    currency: str = "EUR"


class Farm(Section):
    """All of `farm.yaml`."""

    name: str = Field(min_length=1)
    start: Day
    end: Day | None = None
    reference: Period
    turbine: TurbineSpec
    turbines: dict[str, TurbineOverrides] = Field(default_factory=dict)
    exclude: tuple[Period, ...] = ()
    price: Price | None = None
    input: InputSettings = InputSettings()
    method: MethodSettings = MethodSettings()
    monitor: MonitorSettings = MonitorSettings()
    alerts: AlertSettings = AlertSettings()
    cluster: ClusterSettings = ClusterSettings()

    def results_digest(self) -> str:
        """Changes with any setting that can change a table."""
        return digest(self.model_dump(exclude={"alerts", "cluster"}))

    def is_live(self, today: date) -> bool:
        return self.end is None or self.end >= today

    def spec(self, turbine: str) -> TurbineSpec:
        """The farm's turbine type with this turbine's overrides."""
        if turbine not in self.turbines:
            return self.turbine
        own = self.turbines[turbine].model_dump(include=set(TurbineSpec.model_fields), exclude_none=True)
        return TurbineSpec(**(self.turbine.model_dump() | own))

    def references(self, turbine: str) -> list[Period]:
        """The turbine's known-healthy periods in order. Each holds until the next one starts."""
        own = self.turbines.get(turbine, _NO_OVERRIDES)
        return [own.reference or self.reference, *sorted(own.new_references, key=lambda p: p.start)]

    def exclusions(self, turbine: str) -> list[Period]:
        """The periods that are neither learnt from nor judged."""
        return [*self.exclude, *self.turbines.get(turbine, _NO_OVERRIDES).exclude]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}). Swap or correct them.")
        self._check_inside("reference", self.reference)
        for name in self.turbines:
            try:
                self.spec(name)
            except ValueError as error:
                problem = error.errors()[0]  # type: ignore[attr-defined]
                place = ".".join(["turbines", name, *problem["loc"]])
                raise ValueError(f"{place}: {problem['msg'].removeprefix('Value error, ')}") from None
            self._check_inside(f"turbines.{name}.reference", self.references(name)[0])
            for earlier, later in pairwise(self.references(name)):
                if later.start <= earlier.end:
                    raise ValueError(
                        f"turbines.{name}.new_references: the one from {later.start} starts before the "
                        f"previous reference ends ({earlier.end}). Start it later."
                    )
        return self

    def _check_inside(self, place: str, period: Period) -> None:
        if period.end < self.start or (self.end and period.start > self.end):
            raise ValueError(
                f"{place} ({period.start} to {period.end}) lies outside the farm's start and end. "
                "Choose a healthy period between them."
            )


_NO_OVERRIDES = TurbineOverrides()
