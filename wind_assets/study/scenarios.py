"""What happens on real farms: several turbines change, sensors are replaced, references are not healthy."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from wind_assets.study.faults import Fault


class Step(NamedTuple):
    """One of a scenario's changes."""

    fault: Fault
    when: Literal["window", "monitored", "always", "reference", "third_of_reference"] = "window"


@dataclass(frozen=True)
class Scenario:
    """Changes to some of a farm's turbines, and what a right verdict says of them."""

    name: str
    steps: tuple[Step, ...]
    turbines: int | None = 1
    """How many are changed; None for all, which then count as bystanders."""
    is_loss: bool = True
    """Whether the changed turbines should alarm in the window."""
    window: Literal["usual", "twelve_days", "frost"] = "usual"
    cause: str | None = None
    names: str | None = None
    """Words that the incident's evidence should hold."""
    finding: str | None = None
    """The kind of finding that each changed turbine should get."""


def _loss(size: float) -> Fault:
    return Fault("loss", "loss", size)


def _misreading(size: float) -> Fault:
    return Fault("anemometer", "anemometer", size)


# 600 kW on a machine of 2,050 kW.
_DEEP_CAP = Fault("cap", "pitched_cap", 0.707)
_NIGHT_CAP = Fault("cap", "pitched_cap", 0.5, only_in="night")

SCENARIOS = (
    Scenario("self_cap", (Step(_DEEP_CAP),), cause="derate"),
    Scenario("self_cap_12_days", (Step(_DEEP_CAP),), window="twelve_days", cause="derate"),
    Scenario("commanded_cap", (Step(Fault("cap", "command", 0.707)),), turbines=None, is_loss=False),
    Scenario("loss_60", (Step(_loss(0.6)),), cause="underperformance"),
    Scenario("loss_15", (Step(_loss(0.15)),), cause="underperformance"),
    Scenario("two_gain_5", (Step(Fault("gain", "gain", 0.05)),), turbines=2, is_loss=False, finding="gain"),
    Scenario("two_lose_10", (Step(_loss(0.1)),), turbines=2, cause="underperformance"),
    Scenario("cap_released", (Step(Fault("cap", "cap", 0.56), "reference"),), is_loss=False),
    Scenario("night_mode", (Step(_NIGHT_CAP, "always"),), turbines=None, is_loss=False),
    Scenario(
        "hidden_loss",
        (Step(Fault("loss", "loss_below_rated", 0.1)), Step(_misreading(-0.035))),
        cause="underperformance",
    ),
    Scenario(
        "high_sensor_then_loss",
        (Step(_misreading(0.06), "monitored"), Step(_loss(0.1))),
        finding="new_sensor",
    ),
    Scenario(
        "low_sensor_then_loss",
        (Step(_misreading(-0.04), "monitored"), Step(_loss(0.1))),
        finding="new_sensor",
    ),
    Scenario("sector_loss", (Step(Fault("loss", "loss", 0.25, only_in="sector")),), names="winds from"),
    Scenario("night_cap", (Step(_NIGHT_CAP),), cause="derate", names="UTC"),
    Scenario(
        "heat_cap", (Step(Fault("cap", "pitched_cap", 0.5, only_in="heat")),), cause="derate", names="°C"
    ),
    Scenario("icing", (Step(_loss(0.4)),), window="frost", cause="icing"),
    Scenario(
        "faulty_reference",
        (Step(_loss(0.15), "third_of_reference"), Step(_loss(0.05))),
        finding="reference_fault",
    ),
    Scenario("ramp", (Step(Fault("ramp", "ramp", 0.1)),), cause="underperformance"),
    Scenario("weak_from_start", (Step(_loss(0.08), "always"),), is_loss=False, finding="below_fleet"),
    Scenario("clock", (Step(Fault("clock", "clock", 1)),), is_loss=False, finding="clock_offset"),
)
