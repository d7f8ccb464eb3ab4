"""The `warranted_curve` section of `farm.yaml`: the manufacturer's power curve. No table depends on it."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from wind_assets.farm.section import Section

_FEWEST_POINTS = 5
_PEAK_AGAINST_RATED = (0.8, 1.2)


class WarrantedCurve(Section):
    """A power curve as a data sheet or a contract gives it."""

    power_kw: dict[Annotated[float, Field(ge=0, le=50)], Annotated[float, Field(ge=0)]] = Field(
        description=(
            "Power in kW at each wind speed in m/s, like {3: 0, 4: 55, 5: 160, …}, up to rated power at "
            "least. The curve is straight between the points, 0 below the first and level above the last."
        )
    )
    air_density_kg_m3: float = Field(
        1.225, ge=0.7, le=1.5, description="The air density for which the table is given, in kg/m³."
    )
    mean_wind_ms: float | None = Field(
        None,
        ge=3,
        le=15,
        description=(
            "The annual mean wind speed in m/s of a Rayleigh distribution, for which annual energy is given. "
            "Without it, the turbine's own wind of the last 12 months is used."
        ),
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
        if len(points) < _FEWEST_POINTS:
            raise ValueError(
                f"power_kw needs at least {_FEWEST_POINTS} wind speeds, from cut-in to rated power. Add more."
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
