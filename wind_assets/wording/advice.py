"""What to check, given an incident's cause and what its signals show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wind_assets.records.events import Incident
from wind_assets.wording import components
from wind_assets.wording.terms import CATEGORIES

if TYPE_CHECKING:
    from wind_assets.diagnosis.causes import SignalCheck


WHAT_TO_CHECK = {
    "underperformance": (
        "Check yaw alignment, pitch calibration and the blades' surface, and any work done around the onset."
    ),
    "derate": (
        "Check the controller's power setpoint, noise and grid modes, and temperature limits of the "
        "generator, gearbox and converter."
    ),
    "anemometer": (
        "Check the nacelle anemometer and its transfer function. If it was replaced, give the turbine a new "
        "reference in farm.yaml."
    ),
    "icing": "Check the blades for ice, and that ice detection and blade heating work.",
    "farm_wide": (
        "Check what the turbines share: a grid or park-controller limit, a software update, dirty blades, "
        "or a change in how the data is exported."
    ),
    "farm_cap": (
        "Ask the grid operator, and check the park controller's setpoint. If the cap was ordered, allocate "
        "its time as grid or requested, on the timeline or with wind-assets allocate, and it counts as "
        "curtailment."
    ),
    "undetermined": "Read the event log around the onset. More days of wind may show a cause.",
}
"""Advice by `Incident.nature`, for an incident whose signals show nothing more."""

_BY_SIGNAL = {
    "pitch": (
        "Check the blades' zero marks, the pitch encoders and the fine-pitch setting, and whether a noise or "
        "load mode was switched on."
    ),
    "rotor_speed": (
        "Check whether the controller's torque curve or mode was changed, and the power measurement: the "
        "controller ties speed to power, so blades or yaw alone would not move this."
    ),
    "vane": "Check the vane's alignment, its offset in the controller, and that the yaw drives follow it.",
    "direction": (
        "Check for sector management in the controller. If intended, declare it under modes in farm.yaml."
    ),
    "hour": "Check for a noise or bat schedule. If it is intended, declare it under modes in farm.yaml.",
    "temperature": "Check the cooling and the temperature limits of the generator, gearbox and converter.",
    "cold": "Check for ice, and for a cold-weather limit in the controller.",
}
_PITCH_UNCHANGED = (
    "Check yaw alignment and the blades' surface, and any work done around the onset. The recorded pitch has "
    "not changed, but a blade whose zero mark is off would not show in it."
)


def _advice_key(check: SignalCheck) -> str:
    is_cold = check.signal == "temperature" and check.confinement and check.confinement.end
    return "cold" if is_cold else check.signal


def advice(incident: Incident, checks: Sequence[SignalCheck] = ()) -> str:
    """What to check first."""
    if incident.allocated_to:
        return (
            f"The cap is allocated to {CATEGORIES[incident.allocated_to].lower()}. Only grid and requested "
            "count as curtailment, so it remains an incident, which you may dismiss."
        )
    if component := incident.hot_component:
        return (
            f"The derating came while the {components.component_name(component)} ran hot (finding "
            f"{incident.hot_finding_id}), so the controller is probably protecting it. Check "
            f"{components.WHAT_TO_CHECK[component]}."
        )
    if (cause := incident.nature) == "farm_cap":
        # Pitch and rotor speed move under any cap, and point to no fault.
        return WHAT_TO_CHECK[cause]
    moved = [_advice_key(check) for check in checks if check.status == "moved"]
    if "pitch" in moved and "rotor_speed" in moved:
        moved.remove("rotor_speed")
    specific = [_BY_SIGNAL[signal] for signal in moved]
    if cause == "derate" and any(check.confinement for check in checks):
        # The window says which kind of limit it is.
        return " ".join(specific)
    if cause not in ("underperformance", "undetermined"):
        return " ".join([*specific, WHAT_TO_CHECK[cause]])
    if specific:
        return " ".join(specific)
    pitch_unchanged = any(check.signal == "pitch" and check.status == "unchanged" for check in checks)
    return _PITCH_UNCHANGED if pitch_unchanged and cause == "underperformance" else WHAT_TO_CHECK[cause]
