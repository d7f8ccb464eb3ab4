"""The `turbine` section of `farm.yaml`, and what differs from turbine to turbine."""

from dataclasses import dataclass, field
from statistics import median_high, median_low

from wind_assets.exports.cache.index import Machine
from wind_assets.exports.inference.ratings import Rating
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.farm.settings import TurbineSpec

_SMALLER_TYPE, _LARGER_TYPE = 0.93, 1.03
_CAPPED_BELOW = 0.65
_SAME_ROTOR = 0.25


@dataclass
class Specs:
    usual: dict[str, float] = field(default_factory=dict)
    own: dict[str, dict[str, float]] = field(default_factory=dict)
    source: str = "the data"
    """Of the rated power."""
    warnings: list[str] = field(default_factory=list)


def infer_specs(
    ratings: dict[str, Rating], machines: dict[str, Machine], trusts_wind: bool, given: RatedPowers | None
) -> Specs:
    """`given` is for power that comes as a share of rated, whose level the data cannot show."""
    specs = Specs()
    powers = (
        _from_the_data(specs, ratings, machines)
        if given is None
        else _as_given(specs, ratings, machines, given)
    )
    trusted, others = ratings if trusts_wind else {}, {}
    if powers:
        shown = [power for name, power in powers.items() if name not in ratings or ratings[name].reached]
        usual = specs.usual["rated_power_kw"] = median_high(shown) if shown else max(powers.values())
        for name, power in powers.items():
            reached = name not in ratings or ratings[name].reached
            if not _SMALLER_TYPE * reached <= power / usual <= (_LARGER_TYPE if reached else 1) or (
                given and power != usual
            ):
                others[name] = power
        if usual < 20 and specs.source == "the data":
            specs.warnings.append(f"Rated power is only {usual:g} kW. If that is MW, set input.units.power.")
    specs.usual |= _speeds([found for name, found in trusted.items() if name not in others])
    for name, power in others.items():
        specs.own[name] = {"rated_power_kw": power, **(_speeds([trusted[name]]) if name in trusted else {})}
    _add_heights(specs, machines)
    return specs


def _as_given(
    specs: Specs, ratings: dict[str, Rating], machines: dict[str, Machine], given: RatedPowers
) -> dict[str, float]:
    specs.source = "farm.yaml" if given.usual else "the turbine table"
    found = {name: given.of(name) or (name in machines and machines[name].rated_power_kw) for name in ratings}
    if not any(found.values()):
        specs.warnings.append(
            "Power is given as a share of rated power, so the rating is needed: set turbine.rated_power_kw "
            "in farm.yaml from the nameplate."
        )
    return {name: power for name, power in found.items() if power}


def _from_the_data(
    specs: Specs, ratings: dict[str, Rating], machines: dict[str, Machine]
) -> dict[str, float]:
    listed = {
        n: m.rated_power_kw
        for n, m in machines.items()
        if m.rated_power_kw and _agrees(m.rated_power_kw, ratings.get(n))
    }
    if refused := [
        name for name, machine in machines.items() if machine.rated_power_kw and name not in listed
    ]:
        specs.warnings.append(
            f"The turbine table's rated power does not fit the data of {', '.join(refused)}."
        )
    if capped := [name for name in ratings if name not in listed and _is_capped(ratings[name], ratings)]:
        specs.warnings.append(
            f"{', '.join(capped)}: power levels off far below that of like turbines, which is taken as a cap."
        )
        ratings |= {name: ratings[name]._replace(reached=False, rated_speed_ms=None) for name in capped}
    if listed:
        specs.source = "the turbine table"
        ratings |= {name: ratings[name]._replace(reached=True) for name in listed if name in ratings}
    elif not ratings:
        specs.warnings.append("No turbine produced enough to show its rated power.")
    elif not any(found.reached for found in ratings.values()):
        specs.warnings.append(
            "No turbine is seen to reach rated power: correct rated_power_kw from the nameplate."
        )
    return {name: found.power_kw for name, found in ratings.items()} | listed


def _is_capped(own: Rating, ratings: dict[str, Rating]) -> bool:
    """A smaller turbine also makes less in light wind. A capped one makes as much as the others."""
    return own.reached and any(
        own.power_kw < _CAPPED_BELOW * other.power_kw
        and abs(own.kw_per_wind_cubed / other.kw_per_wind_cubed - 1) < _SAME_ROTOR
        for other in ratings.values()
    )


def _add_heights(specs: Specs, machines: dict[str, Machine]) -> None:
    for figure, (low, high) in (("hub_height_m", (0, 400)), ("elevation_m", (-500, 6000))):
        values = {name: getattr(machine, figure) for name, machine in machines.items()}
        if values := {
            name: value for name, value in values.items() if value is not None and low <= value <= high
        }:
            specs.usual[figure] = median_low(values.values())
            for name in (name for name in values if values[name] != specs.usual[figure]):
                specs.own.setdefault(name, {})[figure] = values[name]


def _agrees(listed_kw: float, found: Rating | None) -> bool:
    """A table may be in MW without saying so. A turbine below its nameplate is only derated."""
    if listed_kw < 0:
        return False
    return not found or found.power_kw <= 1.15 * listed_kw < 20 * found.power_kw / (found.reached or 0.1)


def _speeds(ratings: list[Rating]) -> dict[str, float]:
    """The usual values stand in for what the data does not show, or shows beyond belief."""
    speeds = {}
    for name, (low, high) in (("cut_in_ms", (1.5, 5.5)), ("rated_speed_ms", (8.5, 20))):
        seen = [value for found in ratings if (value := getattr(found, name)) and low <= value <= high]
        speeds[name] = median_low(seen) if seen else TurbineSpec.model_fields[name].default
    return speeds
