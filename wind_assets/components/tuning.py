"""Constants of the watch on components, the same for every farm. Loads are shares of rated."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ComponentTuning:
    # Hours.
    lags_hours: tuple[float, float] = (1.0, 4.0)
    """Time constants of the lagged loads. The first gives the load that tables and findings state."""
    running_load: float = 0.01
    warm_shares: tuple[float, float] = (0.9, 0.6)
    """Lagged shares of running hours from which a turbine is warm: some four hours after a start or a gap."""
    idle_share: float = 0.1
    min_day_hours: int = 4

    # Failed sensors.
    plausible_c: tuple[float, float] = (-60.0, 200.0)
    wild_change_k: float = 20.0
    """A day's mean change from hour to hour that no component makes."""
    stuck_hours: int = 12
    stuck_load_range: float = 0.3
    """A reading is stuck if it stands still for a day while the load moves by this much."""
    fault_days: int = 2
    mended_days: int = 14
    offset_days: int = 6
    """Days for which a sudden rise is watched before it is called an offset or heat; twice that in doubt."""
    offset_slack: float = 0.4
    """Share of its size by which a sensor's offset may seem to depend on load or time."""
    exchange_slack: float = 0.2
    """Share of their usual gap by which two sensors may miss each other's place, and count as exchanged."""
    distrust_days: int = 90
    """Days after a sensor's offset for which its neighbours' scatter is widened towards `lone_scatter`."""
    farm_step_k: tuple[float, float] = (6.0, 30.0)
    """A change on most turbines that is no weather: in air that the baselines know, and in any."""

    # Baselines.
    ridge_hours: float = 0.1
    cold_weight: float = 0.05
    """Weight of an hour that is not warm, which serves only to tell a sensor's offset from heat."""
    min_baseline_hours: float = 400.0
    kept_hours: float = 100.0
    """Weight that the past keeps when a baseline is learnt anew."""
    memory_weeks: float = 40.0
    held_weeks: int = 3
    """Weeks that wait before a baseline or a drift learns from them, so that neither follows a new rise."""
    known_air_sds: float = 2.0
    """Without a neighbour, a day is judged only in air that is at most so far above the baseline's mean."""

    # Healthy days.
    drift_memory_days: int = 20
    scatter_memory_days: int = 90
    min_scatter_days: int = 10
    min_scatter_k: float = 0.5
    outlier_scatters: float = 2.5
    lone_scatter: float = 1.5
    """Factor on the scatter without a neighbour, since the weather then misleads for days together."""

    # Against the past.
    window_days: int = 28
    oldest_days: int = 90
    """The window holds the latest judged days, and none older than this."""
    rise_k: float = 5.0
    """The rise at rated power that is looked for, and the least offset that is reported."""
    rise_scatters: float = 5.0
    """The same in standard deviations of a healthy day, where that is more."""
    min_excess_k: float = 2.5
    """The least rise that is reported, and the most that counts as drift."""
    evidence_limit: float = 12.0
    """Log-likelihood ratio at which a change is taken as real."""
    min_days: int = 4
    """The fewest days that can give that much evidence."""
    cooled_evidence: float = 1.5
    relearn_evidence: float = 3.0
    """Multiples of the limit that end a finding, and that show a sensor to be cooler than its baseline."""
    trend_days: int = 10
    grown_k: float = 3.0
    """The least growth since a finding's first figure that is reported."""

    # Against the fleet.
    light_load: float = 0.3
    heavy_load: float = 0.5
    fleet_rise_k: float = 8.0
    hottest_share: float = 0.9
    """Quantile of the other turbines that counts as their hottest."""


COMPONENTS = ComponentTuning()
