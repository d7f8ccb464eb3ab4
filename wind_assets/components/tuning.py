"""The constants of the comparison of component temperatures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ComponentTuning:
    # Hours and sensors.
    lags_hours: tuple[float, ...] = (1.0, 4.0)
    """Time constants of the lagged loads. The first gives the load of the profiles."""
    running_load: float = 0.01
    min_day_hours: int = 4
    plausible_c: tuple[float, float] = (-60.0, 200.0)
    stuck_hours: int = 12
    stuck_load_range: float = 0.3
    """A reading is stuck if it stands still for a day while the load moves by this share of rated."""
    fault_days: int = 2

    # Baselines.
    ridge_hours: float = 0.1
    min_baseline_hours: float = 400.0
    memory_weeks: float = 40.0
    held_weeks: int = 3
    """Weeks that wait before a baseline learns from them, so that it does not follow a new rise."""
    scatter_memory_days: int = 90
    min_scatter_k: float = 0.5

    # Findings.
    window_days: int = 28
    rise_k: float = 5.0
    """The rise at rated power that is looked for."""
    rise_scatters: float = 3.0
    """The least rise that is looked for, in standard deviations of a healthy day."""
    evidence_limit: float = 16.0
    min_days: int = 4
    step_share: float = 0.75
    """Share of an excess that must remain without load, for it to be the sensor's."""
    fleet_rise_k: float = 8.0
    fleet_days: int = 10


COMPONENTS = ComponentTuning()
