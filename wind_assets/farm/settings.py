"""`farm.yaml` as typed settings."""

from datetime import date
from itertools import pairwise
from typing import Any, Self

from pydantic import Field, model_validator

from wind_assets.farm.days import Day, Period
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.method_settings import MethodSettings
from wind_assets.farm.mode_settings import OperatingMode
from wind_assets.farm.monitor_settings import MonitorSettings
from wind_assets.farm.section import Section
from wind_assets.farm.service_settings import AlertSettings, ClusterSettings
from wind_assets.farm.warranted_curve import WarrantedCurve
from wind_assets.files import digest

__all__ = ["Day", "Farm", "Period", "Price", "TurbineOverrides", "TurbineSpec"]


class TurbineSpec(Section):
    """What the method needs to know about a machine and its site.

    Takes the keys of `turbine` in `farm.yaml`, which docs/settings.md lists with their units. Only
    `rated_power_kw` is required. A value that makes no sense raises `ValueError`.
    """

    rated_power_kw: float = Field(gt=0, description="Rated power, kW.")
    cut_in_ms: float = Field(3.0, ge=0, le=10, description="The wind speed at which the curve begins, m/s.")
    rated_speed_ms: float = Field(14.0, le=30, description="The wind speed from which it is level, m/s.")
    cut_out_ms: float = Field(25.0, le=50, description="The wind speed of the storm cut-out, m/s.")
    hub_height_m: float = Field(0.0, ge=0, le=400, description="Hub height above the ground, m.")
    elevation_m: float = Field(
        0.0,
        ge=-500,
        le=6000,
        description="The ground above sea level, m. Both heights give the air pressure.",
    )

    @model_validator(mode="after")
    def _speeds_in_order(self) -> Self:
        if not self.cut_in_ms + 3 <= self.rated_speed_ms < self.cut_out_ms:
            raise ValueError("rated_speed_ms must be at least 3 m/s above cut_in_ms, and below cut_out_ms.")
        return self


class TurbineOverrides(Section):
    """What differs for one turbine. It takes any key of `turbine` too."""

    rated_power_kw: float | None = None
    cut_in_ms: float | None = None
    rated_speed_ms: float | None = None
    cut_out_ms: float | None = None
    hub_height_m: float | None = None
    elevation_m: float | None = None
    reference: Period | None = Field(None, description="Its own reference period, in place of the farm's.")
    new_references: tuple[Period, ...] = Field(
        (), description="Later reference periods, such as after a rebuild. Each holds until the next."
    )
    exclude: tuple[Period, ...] = Field((), description="Its excluded periods, besides the farm's.")
    modes: tuple[OperatingMode, ...] = Field((), description="Its operating modes, besides the farm's.")
    warranted_curve: WarrantedCurve | None = Field(None, description="Its own warranted curve.")


class Price(Section):
    """Puts lost energy in money."""

    per_mwh: float = Field(ge=0, description="What a megawatt-hour earns.")
    currency: str = Field("EUR", description="The currency of that price.")


class Farm(Section):
    """All of `farm.yaml`.

    Takes that file's keys as arguments, with sections as dictionaries; docs/settings.md lists them with their
    units. `name`, `start`, `reference` and `turbine` are required. A value that makes no sense raises
    `ValueError`.
    """

    name: str = Field(min_length=1, description="The farm's name in reports and alerts.")
    start: Day = Field(description="The first day to use.")
    end: Day | None = Field(None, description="The last day to use. Leave it out for a live farm.")
    reference: Period = Field(
        description="The period that later days are judged against. A healthy year covers all seasons."
    )
    turbine: TurbineSpec = Field(description="The farm's type of turbine.")
    turbines: dict[str, TurbineOverrides] = Field(
        default_factory=dict, description="What differs for single turbines, by name."
    )
    exclude: tuple[Period, ...] = Field((), description="Periods that are neither learnt from nor judged.")
    modes: tuple[OperatingMode, ...] = Field((), description="Operating modes of all turbines.")
    warranted_curve: WarrantedCurve | None = Field(
        None, description="The manufacturer's power curve, which the report compares annual energy with."
    )
    price: Price | None = Field(None, description="Puts lost energy in money.")
    input: InputSettings = Field(InputSettings(), description="How to read the exports.")
    method: MethodSettings = Field(MethodSettings(), description="Segments, curves and the KLF chart.")
    monitor: MonitorSettings = Field(MonitorSettings(), description="How readily the verdict alarms.")
    alerts: AlertSettings = Field(AlertSettings(), description="Where alerts go, and when.")
    cluster: ClusterSettings = Field(ClusterSettings(), description="Switches on a cluster.")

    def results_digest(self) -> str:
        """Changes with any setting that can change a table."""
        no_table_reads: dict[str, Any] = dict.fromkeys(("alerts", "cluster", "warranted_curve"), True)
        return digest(
            self.model_dump(exclude=no_table_reads | {"turbines": {"__all__": {"warranted_curve"}}})
        )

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

    def operating_modes(self, turbine: str) -> list[OperatingMode]:
        """The modes that are declared for the farm and for this turbine."""
        return [*self.modes, *self.turbines.get(turbine, _NO_OVERRIDES).modes]

    def warranted(self, turbine: str) -> WarrantedCurve | None:
        """The turbine's own warranted curve, or the farm's if the turbine has the farm's rated power."""
        same_type = self.spec(turbine).rated_power_kw == self.turbine.rated_power_kw
        own = self.turbines.get(turbine, _NO_OVERRIDES).warranted_curve
        return own or (self.warranted_curve if same_type else None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}). Swap or correct them.")
        self._check_inside("reference", self.reference)
        if self.warranted_curve:
            self.warranted_curve.check_rating(self.turbine.rated_power_kw, "warranted_curve")
        for name in self.turbines:
            try:
                self.spec(name)
            except ValueError as error:
                problem = error.errors()[0]  # type: ignore[attr-defined]
                place = ".".join(["turbines", name, *problem["loc"]])
                raise ValueError(f"{place}: {problem['msg'].removeprefix('Value error, ')}") from None
            if curve := self.turbines[name].warranted_curve:
                curve.check_rating(self.spec(name).rated_power_kw, f"turbines.{name}.warranted_curve")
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
