"""Typed models of `farm.yaml`. `Farm`, at the end, is the whole file."""

import re
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PrivateAttr, field_validator, model_validator

from wind_assets.farm.commercial import (
    DEFAULT_EXCUSED,
    AllocatedSpan,
    Allocations,
    Budget,
    Category,
    Contract,
    InService,
    full_priority,
)
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.section import LAST_DAY, Day, Period, Section, Zone, check_order, optional
from wind_assets.farm.service_settings import AlertSettings, ClusterSettings
from wind_assets.farm.site_settings import SiteSettings
from wind_assets.farm.source_settings import Sources
from wind_assets.farm.times import local_midnight, zone_of
from wind_assets.files import digest

__all__ = ["Day", "Farm", "Period", "Price", "TurbineOverrides", "TurbineSpec"]


class MethodSettings(Section):
    """Segments, curve fits and the KLF chart. Rows are 10-minute rows; coarser data needs fewer."""

    segment_rows: int = Field(500, ge=60, le=10_000, description="The length of a segment, in rows.")
    segment_step: int | None = optional(
        "Rows from one segment's start to the next. By default, half a segment.", ge=6
    )
    max_gap_days: float = Field(5.0, gt=0, description="A longer gap, in days, starts the segments afresh.")
    drift: float = Field(
        0.015,
        ge=0,
        le=0.3,
        description="Drift of the curve in 250 rows, as a standard deviation of ln β.",
    )
    literal: bool = Field(False, description="The paper's Algorithm 1 as printed, for comparison only.")
    tolerated_loss: float = Field(
        0.10, gt=0, lt=1, description="The loss that the KLF chart looks for, as a fraction."
    )
    klf_limit: float = Field(1.0, gt=0, description="The KLF chart's limit, h.")
    klf_arl: int | None = optional(
        "Average run length, in segments between false alarms, to which h is calibrated on each "
        "reference period; the paper suggests 200. A reference too short for that keeps `klf_limit`.",
        ge=5,
        le=2000,
    )

    @property
    def step(self) -> int:
        return self.segment_step or self.segment_rows // 2

    @model_validator(mode="after")
    def _step_fits(self) -> Self:
        if self.step > self.segment_rows:
            raise ValueError("segment_step is larger than segment_rows, which would skip rows. Lower it.")
        return self


# --- Operating modes ---

_Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[str, ...] = get_args(_Weekday)
_HOURS = re.compile(r"(\d\d?)(?::([0-5]\d))? *(?:-|–|to) *(\d\d?)(?::([0-5]\d))?")
_DAY_MINUTES = 24 * 60
_SUN = re.compile(r"(sunset|sunrise) *(?:-|–|to) *(?!\1)(?:sunset|sunrise)", re.IGNORECASE)


class Position(Section):
    """A location, for the times of sunset and sunrise."""

    latitude: float = Field(ge=-90, le=90, description="Degrees north; negative in the south.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east; negative in the west.")


class OperatingMode(Section):
    """An operating mode, such as a noise mode or sector management. All of its conditions must hold."""

    name: str = Field("operating mode", min_length=1, description="Its name in the tables.")
    hours: str | None = optional(
        "Local hours, like 22:00-06:00, which need a `timezone`; "
        "or sunset-sunrise or sunrise-sunset, which need a `position`."
    )
    margin_minutes: int = Field(
        0, ge=0, le=360, description="Minutes by which hours that follow the sun begin earlier and end later."
    )
    position: Position | None = optional("Location for sunset and sunrise. By default, the farm's.")
    timezone: Zone | None = optional(
        "Time zone of its hours, weekdays, months and dates. By default, the farm's."
    )
    weekdays: tuple[_Weekday, ...] = Field(
        (), description="The days on which its hours begin, like [sat, sun]."
    )
    months: tuple[int, ...] = Field((), description="The months of each year, like [5, 6, 7].")
    directions: tuple[float, float] | None = optional(
        "Wind directions, degrees, clockwise from the first to the second, like [330, 20]."
    )
    wind_below_ms: float | None = optional("Wind speed below which it holds, m/s.", gt=0, le=50)
    temperature_above_c: float | None = optional(
        "Temperature above which it holds, °C. Rows without one count too.", ge=-40, le=50
    )
    start: Day | None = optional("Its first day.")
    end: Day | None = optional("Its last day.")
    limit_kw: float | None = optional(
        "For a plain cap, its level in kW; 0 where the turbine stops. Rows below the cap are "
        "still monitored. Leave it out where the whole curve is lowered.",
        ge=0,
    )

    @property
    def begins_with(self) -> str | None:
        """`sunset` or `sunrise`, if its hours follow the sun."""
        return found[1].lower() if (found := _SUN.fullmatch(self.hours or "")) else None

    def minutes(self) -> tuple[int, int]:
        """Minute of the local day at which the mode begins, and its duration in minutes.

        A night's mode is counted from noon, so that the whole night belongs to the day of its evening.
        """
        if self.begins_with == "sunset":
            return _DAY_MINUTES // 2, _DAY_MINUTES
        if not (found := _HOURS.fullmatch(self.hours or "")):
            return 0, _DAY_MINUTES
        first, last = (int(found[at]) * 60 + int(found[at + 1] or 0) for at in (1, 3))
        return first % _DAY_MINUTES, (last - first) % _DAY_MINUTES or _DAY_MINUTES

    @field_validator("weekdays", mode="before")
    @classmethod
    def _short_names(cls, names: Any) -> Any:
        return [str(name).lower()[:3] for name in names] if isinstance(names, list | tuple) else names

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        found = _HOURS.fullmatch(self.hours or "")
        is_clock = found and max(int(found[1]), int(found[3])) <= 24
        if self.hours is not None and not (is_clock or self.begins_with):
            raise ValueError(
                f"hours: '{self.hours}' is not a span of hours. Write it like 22:00-06:00 or sunset-sunrise."
            )
        if is_clock and not self.timezone:
            raise ValueError("hours are local time. Add a timezone, like Europe/Berlin or UTC.")
        if self.begins_with and not self.position:
            raise ValueError(
                "hours follow the sun. Add the farm's position, like {latitude: 52.4, longitude: -0.9}."
            )
        if not all(1 <= month <= 12 for month in self.months):
            raise ValueError("months run from 1 to 12. Correct them.")
        if self.directions and (
            not all(0 <= angle <= 360 for angle in self.directions)
            or len({a % 360 for a in self.directions}) < 2
        ):
            raise ValueError(
                "directions are two different angles from 0 to 360, like [330, 20]. Correct them."
            )
        check_order(self.start, self.end)
        conditions = (self.hours, self.weekdays, self.months, self.directions, self.start, self.end)
        if not (
            any(conditions) or self.wind_below_ms or self.limit_kw or self.temperature_above_c is not None
        ):
            raise ValueError(
                "this mode would always hold, so nothing would be monitored. Add hours, directions or dates."
            )
        return self


class MonitorSettings(Section):
    """The sensitivity of `daily_alarms.alarm`."""

    false_alarm_days_pct: float = Field(
        1.0,
        ge=0.1,
        le=5,
        description="Target for a healthy turbine's alarm days, in per cent of its days. It is no "
        "guarantee. A lower value makes alarms rarer and later.",
    )


_MIN_POINTS = 5
_PEAK_AGAINST_RATED = (0.8, 1.2)


class WarrantedCurve(Section):
    """The power curve of a data sheet or a contract."""

    power_kw: dict[Annotated[float, Field(ge=0, le=50)], Annotated[float, Field(ge=0)]] = Field(
        description="Power in kW at each wind speed in m/s, like {3: 0, 4: 55, 5: 160, …}, up to rated power "
        "at least. The curve is linear between the points, 0 below the first and level above the last."
    )
    air_density_kg_m3: float = Field(
        1.225, ge=0.7, le=1.5, description="The air density for which the table is given, in kg/m³."
    )
    mean_wind_ms: float | None = optional(
        "Annual mean wind speed for AEP, m/s, with a Rayleigh distribution. By default, AEP uses "
        "the turbine's own wind of the last 12 months.",
        ge=3,
        le=15,
    )

    @field_validator("power_kw", mode="before")
    @classmethod
    def _a_table(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise ValueError("should give the power at each wind speed, like {3: 0, 4: 55, 5: 160}.")
        try:
            speeds = {float(speed) for speed in given}
        except (TypeError, ValueError):
            raise ValueError(
                "should have wind speeds as its keys, with a decimal point and a space after each colon, "
                "like {3.5: 20, 4: 55}."
            ) from None
        if len(speeds) < len(given):
            raise ValueError("gives one wind speed twice. Keep one of them.")
        return given

    @model_validator(mode="after")
    def _a_power_curve(self) -> Self:
        points = sorted(self.power_kw.items())
        if len(points) < _MIN_POINTS:
            raise ValueError(
                f"power_kw needs at least {_MIN_POINTS} wind speeds, from cut-in to rated power. Add more."
            )
        powers = [power for _, power in points]
        peak = powers.index(max(powers))
        for (speed, power), before in zip(points[1 : peak + 1], powers, strict=False):
            if power < before:
                raise ValueError(
                    f"power_kw falls from {before:g} to {power:g} kW at {speed:g} m/s, below rated power. "
                    "Check those two values."
                )
        return self

    def check_rating(self, rated_power_kw: float, place: str) -> None:
        """Raise `ValueError`, naming the setting at `place`, unless the curve peaks near this rating (kW)."""
        peak, (low, high) = max(self.power_kw.values()), _PEAK_AGAINST_RATED
        if not low <= peak / rated_power_kw <= high:
            raise ValueError(
                f"{place}.power_kw peaks at {peak:g} kW, but the rated power is {rated_power_kw:g} kW. Give "
                "the curve of this turbine type, in kW and up to rated power."
            )


# --- Turbines, and the whole farm ---


class TurbineSpec(Section):
    """A turbine type and its site.

    A value that makes no sense raises `ValueError`.

    Parameters
    ----------
    rated_power_kw : float
        Rated power, kW. The only one that is required.
    cut_in_ms, rated_speed_ms, cut_out_ms : float
        Cut-in, rated and cut-out wind speeds, m/s.
    hub_height_m, elevation_m : float
        Height of the hub above the ground, and of the ground above sea level, m.
    """

    rated_power_kw: float = Field(gt=0, description="Rated power, kW.")
    cut_in_ms: float = Field(3.0, ge=0, le=10, description="Cut-in wind speed, m/s.")
    rated_speed_ms: float = Field(14.0, le=30, description="Rated wind speed, m/s.")
    cut_out_ms: float = Field(25.0, le=50, description="Cut-out wind speed, m/s.")
    hub_height_m: float = Field(0.0, ge=0, le=400, description="Hub height above the ground, m.")
    elevation_m: float = Field(
        0.0, ge=-500, le=6000, description="Ground above sea level, m, for the air density."
    )

    def without_site(self) -> Self:
        """The machine without its heights, so that turbines of one type compare equal."""
        return self.model_copy(update={"hub_height_m": 0, "elevation_m": 0})

    @model_validator(mode="after")
    def _speeds_in_order(self) -> Self:
        if not self.cut_in_ms + 3 <= self.rated_speed_ms < self.cut_out_ms:
            raise ValueError("rated_speed_ms must be at least 3 m/s above cut_in_ms, and below cut_out_ms.")
        return self


class TurbineOverrides(Section):
    """Settings of a single turbine. Any key of `turbine` may be given too."""

    rated_power_kw: float | None = None
    cut_in_ms: float | None = None
    rated_speed_ms: float | None = None
    cut_out_ms: float | None = None
    hub_height_m: float | None = None
    elevation_m: float | None = None
    in_service: InService = Field(InService(), description="Its time in service.")
    reference: Period | None = optional("Its own reference period, in place of the farm's.")
    new_references: tuple[Period, ...] = Field(
        (), description="Later reference periods, such as after a rebuild. Each holds until the next."
    )
    exclude: tuple[Period, ...] = Field((), description="Its excluded periods, besides the farm's.")
    modes: tuple[OperatingMode, ...] = Field((), description="Its operating modes, besides the farm's.")
    warranted_curve: WarrantedCurve | None = optional("Its own warranted curve.")


class Price(Section):
    """The price of energy, for lost revenue."""

    per_mwh: float = Field(ge=0, description="Price of a MWh where `site.price` has none, and for forecasts.")
    currency: str = Field("EUR", description="The currency of that price.")


class Farm(Section):
    """All settings of `farm.yaml`.

    The arguments are that file's keys, with sections as dictionaries. docs/settings.md lists the optional
    ones with their units. A value that makes no sense raises `ValueError`.

    Parameters
    ----------
    name : str
        The farm's name.
    start : date or str
        First UTC day to use.
    reference : dict
        `start` and `end` of the reference period, UTC days, both included.
    turbine : dict or TurbineSpec
        The turbine type, with at least `rated_power_kw`.
    """

    name: str = Field(min_length=1, description="The farm's name in reports and alerts.")
    start: Day = Field(description="The first day to use.")
    end: Day | None = optional("The last day to use. Leave it out for a live farm.")
    reference: Period = Field(
        description="The period that defines healthy behaviour. A full year covers all seasons."
    )
    timezone: Zone | None = optional(
        "The farm's clock, for pages, messages, months and allocations, like Europe/Berlin. By default, UTC."
    )
    position: Position | None = optional("The farm's location, for modes that follow the sun.")
    turbine: TurbineSpec = Field(description="The farm's type of turbine.")
    turbines: dict[str, TurbineOverrides] = Field(
        default_factory=dict, description="Settings of single turbines, by name."
    )
    exclude: tuple[Period, ...] = Field((), description="Periods that are left out of fits and alarms.")
    modes: tuple[OperatingMode, ...] = Field((), description="Operating modes of all turbines.")
    warranted_curve: WarrantedCurve | None = optional(
        "The manufacturer's power curve, whose AEP the report compares with."
    )
    price: Price | None = optional("The price of energy, for lost revenue.")
    categories: dict[Category, tuple[str, ...]] = Field(
        default_factory=dict,
        description="For a category, the log's codes, messages or causes that belong to it, "
        'like {grid: [3501, "grid *"]}. `*` matches any text.',
    )
    contract: Contract | None = optional("The guaranteed availability.")
    budget: Budget | None = optional("The planned production.")
    input: InputSettings = Field(InputSettings(), description="How to read the exports.")
    site: SiteSettings = Field(SiteSettings(), description="The meter, the prices and the long-term wind.")
    sources: Sources = Field(
        (), description="Databases and folders elsewhere, whose data is pulled into `scada/`."
    )
    method: MethodSettings = Field(MethodSettings(), description="Segments, curves and the KLF chart.")
    monitor: MonitorSettings = Field(MonitorSettings(), description="The sensitivity of the alarm.")
    alerts: AlertSettings = Field(AlertSettings(), description="Where alerts go, and when.")
    cluster: ClusterSettings = Field(
        ClusterSettings(), description="The services of a cluster, if there is one."
    )

    _allocations: Allocations = PrivateAttr(default_factory=Allocations)

    def with_allocations(self, spans: tuple[AllocatedSpan, ...]) -> Self:
        """These settings with the journal's allocations, which shape the tables as settings do."""
        farm = self.model_copy()
        farm._allocations = Allocations(spans)
        return farm

    def allocations(self) -> Allocations:
        return self._allocations

    @property
    def zone(self) -> tzinfo:
        return zone_of(self.timezone)

    @property
    def currency(self) -> str:
        return self.price.currency if self.price else str(Price.model_fields["currency"].default)

    @property
    def reporting_currency(self) -> str | None:
        """The currency of sums of money; None on a farm without any price."""
        return self.currency if self.price or self.site.price else None

    @property
    def export_input(self) -> InputSettings:
        """`input`, with the files of the site's series ignored, as they are no SCADA exports."""
        return self.input.ignoring(self.site.patterns())

    @property
    def excused(self) -> tuple[str, ...]:
        """Categories that do not count against availability, with or without a contract."""
        return self.contract.excused if self.contract else DEFAULT_EXCUSED

    @property
    def priority(self) -> list[str]:
        """All categories, from the weakest to the strongest."""
        return full_priority(self.contract.priority if self.contract else ())

    def in_service(self, turbine: str) -> tuple[datetime | None, datetime | None]:
        """UTC times at which a turbine's service begins and ends, where they are set."""
        days = self.turbines.get(turbine, _NO_OVERRIDES).in_service
        return (
            local_midnight(days.start, self.zone) if days.start else None,
            local_midnight(days.end + timedelta(days=1), self.zone) if days.end else None,
        )

    def out_of_service(self, time: datetime) -> set[str]:
        """The turbines out of service at a UTC time, or on the farm's last day if that is earlier."""
        if self.end:
            time = min(time, local_midnight(self.end, self.zone) + timedelta(hours=12))
        spans = {name: self.in_service(name) for name in self.turbines}
        return {
            name for name, (start, end) in spans.items() if (start and time < start) or (end and time >= end)
        }

    def days_out_of_service(self, turbine: str) -> list[Period]:
        """The UTC days that lie wholly outside a turbine's service."""
        (start, end), periods = self.in_service(turbine), []
        if start and start.date() > self.start:
            periods.append(Period(start=self.start, end=start.date() - timedelta(days=1)))
        if end and (first := (end - timedelta.resolution).date() + timedelta(days=1)) <= LAST_DAY:
            periods.append(Period(start=first, end=LAST_DAY))
        return periods

    def results_digest(self) -> str:
        """A digest that changes with any setting that can change a table and, after a `+`, any allocation."""
        no_table_reads: dict[str, Any] = dict.fromkeys(
            ("alerts", "cluster", "sources", "warranted_curve", "budget"), True
        )
        settings = self.model_dump(exclude=no_table_reads | {"turbines": {"__all__": {"warranted_curve"}}})
        return f"{digest(settings)}+{self._allocations.digest}"

    def is_live(self, today: date) -> bool:
        return self.end is None or self.end >= today

    def spec(self, turbine: str) -> TurbineSpec:
        """The farm's turbine type with this turbine's overrides."""
        if turbine not in self.turbines:
            return self.turbine
        changed = self.turbines[turbine].model_dump(include=set(TurbineSpec.model_fields), exclude_none=True)
        return TurbineSpec(**(self.turbine.model_dump() | changed))

    def references(self, turbine: str) -> list[Period]:
        """The turbine's reference periods in order. Each holds until the next one starts."""
        overrides = self.turbines.get(turbine, _NO_OVERRIDES)
        later = sorted(overrides.new_references, key=lambda period: period.start)
        return [overrides.reference or self.reference, *later]

    def exclusions(self, turbine: str) -> list[Period]:
        excluded = self.turbines.get(turbine, _NO_OVERRIDES).exclude
        return [*self.exclude, *excluded, *self.days_out_of_service(turbine)]

    def operating_modes(self, turbine: str) -> list[OperatingMode]:
        return [*self.modes, *self.turbines.get(turbine, _NO_OVERRIDES).modes]

    def warranted(self, turbine: str) -> WarrantedCurve | None:
        """The turbine's own warranted curve, or else the farm's if their rated powers agree."""
        same_type = self.spec(turbine).rated_power_kw == self.turbine.rated_power_kw
        curve = self.turbines.get(turbine, _NO_OVERRIDES).warranted_curve
        return curve or (self.warranted_curve if same_type else None)

    @model_validator(mode="before")
    @classmethod
    def _modes_inherit_zone_and_position(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        place = {name: given[name] for name in ("timezone", "position") if given.get(name)}

        def placed(section: Any) -> Any:
            if not isinstance(section, dict) or not isinstance(section.get("modes"), list | tuple):
                return section
            return section | {
                "modes": [place | mode if isinstance(mode, dict) else mode for mode in section["modes"]]
            }

        if isinstance(turbines := given.get("turbines"), dict):
            given = given | {"turbines": {name: placed(keys) for name, keys in turbines.items()}}
        return placed(given)

    @field_validator("categories", mode="before")
    @classmethod
    def _lists_of_text(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            category: list(map(str, texts if isinstance(texts, list | tuple) else [texts]))
            for category, texts in given.items()
            if texts
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_order(self.start, self.end)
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
