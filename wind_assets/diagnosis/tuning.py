"""Constants of the comparisons, the same for every farm. The stages' fingerprints cover them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChangeTuning:
    """Constants for comparing two periods. Power is a share of rated power, and wind of rated speed."""

    # The regression in `change.py`.
    neighbour_knots: tuple[float, ...] = (0.0, 0.05, 0.15, 0.3, 0.5, 0.75, 1.0, 1.5)
    """Knots of the piecewise linear term in the neighbours' power."""
    own_wind_knots: tuple[float, ...] = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.3)
    """Knots of the term in the turbine's own wind, for a comparison without neighbours."""
    calm_power: float = 0.01
    """Neighbours' power below which an hour is not compared."""
    calm_wind: float = 0.25
    """Wind below which an hour is not compared."""
    typical_level: float = 0.3
    """Power on which the wake terms are centred."""
    wake_harmonics: int = 12
    """Harmonics of direction for a wake, which is some 30° wide."""
    wake_growth_harmonics: int = 6
    """Harmonics for a wake's change with power."""
    neighbour_harmonics: int = 3
    """Harmonics for a neighbour's weight."""
    ridge: float = 0.05
    """Ridge penalty on all terms but the piecewise linear one."""
    ridge_on_levels: float = 1e-06
    min_days: int = 4
    """Days with compared hours that each period needs."""
    min_hours: int = 36
    drift_power: float = 0.0168
    """Standard deviation of a healthy turbine's slow drift in power, which more days do not average out."""
    drift_wind: float = 0.007
    """The same for its wind reading."""
    drift_alone: float = 0.034
    """The same for its power against its own wind."""

    # Upgrades.
    days_before_upgrade: int = 365
    """Longest earlier period."""
    same_change_days: int = 30
    """Days before the date within which a gain or a new reference is taken for the upgrade itself."""
    all_seasons_days: int = 330
    """Length of a period that holds every season."""
    max_trial_blocks: int = 12
    """Most blocks into which the earlier period is cut to learn the drift."""
    drift_days: tuple[int, int] = (180, 365)
    """Lengths of the earlier period between which the next two are interpolated."""
    usual_drifts: tuple[float, float] = (0.0168, 0.01)
    """Prior standard deviation of the drift."""
    min_drift_shares: tuple[float, float] = (1.0, 0.6)
    """Floor of the learnt drift, as a share of the prior. Half a year cannot show how the seasons differ."""
    usual_weight: float = 4.0
    """Weight of the prior. The next three weigh the trials of `upgrade.py` against it."""
    own_trials_weight: float = 4.0
    neighbour_trials_weight: float = 1.0
    neighbour_date_weight: float = 2.0
    drift_across_seasons: float = 0.05
    """Floor of the drift against the turbine's own wind, where the earlier period lacks a season."""
    wind_edges_ms: tuple[float, ...] = (4.0, 6.0, 8.0, 10.0, 12.0, 25.0)
    """Wind bands in which the change is also given."""

    # Neighbours.
    max_neighbours: int = 6
    days_to_rank: int = 30
    """Days at the end of the earlier period by which neighbours are ranked."""
    changed_neighbour_pct: float = 7.0
    """Clear change in a neighbour's own power from which it is left out."""
    suspect_share: float = 0.75
    """Share of the largest such change from which another neighbour is suspected too."""
    min_shared_hours: float = 0.5
    """Share of the turbine's hours in which a neighbour must run."""

    # Operating modes.
    mode_common_share: float = 0.1
    """Share of an hour of the day, or of a sector, from which a mode is common there."""
    mode_explained_share: float = 0.8
    """Share of the mode that those hours or sectors must hold to be left out whole."""
    mode_widest_share: float = 0.7
    """Largest share of all hours that may be left out so."""

    # Pitch, rotor speed and the vane.
    control_edges: tuple[float, ...] = (0.08, 0.14, 0.2, 0.26, 0.32, 0.38, 0.44, 0.5)
    """Bins of power in which they are compared, clear of start-up and of pitch regulation."""
    min_hours_in_a_bin: int = 4
    min_bins: int = 3
    pitch_deg: float = 1.5
    """Smallest change that is reported, as are the next two."""
    rotor_speed_pct: float = 2.5
    vane_deg: float = 4.0
    clear_control: float = 3.0
    """Standard errors between the bins that such a change must also reach."""

    # When incidents and repairs are checked.
    period_days: int = 90
    """Longest period before, during or after an incident."""
    diagnosis_days: tuple[int, ...] = (0, 2, 5, 9, 14, 21)
    """Days after its first alarm on which an open incident's diagnosis is renewed."""
    late_diagnosis_interval_days: int = 14
    check_days: tuple[int, ...] = (10, 20, 30, 45, 60, 90)
    """Days after a repair, or into a new reference period, on which it is checked."""
    margin_if_clear: float = 0.15
    """Share of the loss by which a clear recovery may miss all or none, and not be called partial."""
    margin_if_unclear: float = 0.3
    """The same for an unclear one, at the last check."""
    well_below_pct: float = 5.0
    """Shortfall against the old reference period from which a new one is low."""
    surely_below_pct: float = 2.0
    """Shortfall that the upper end of its interval must also show."""


CHANGE = ChangeTuning()


@dataclass(frozen=True)
class FleetTuning:
    """Constants for comparing a turbine with the others of its type. Power is a share of rated power."""

    # One month.
    min_turbines: int = 3
    """Turbines of one type that it takes to say which of them differs."""
    pitch_deg: float = 1.2
    """Smallest gap to the fleet's median that is reported, as are the next four."""
    rotor_speed_pct: float = 4.0
    vane_deg: float = 3.0
    top_power_pct: float = 3.0
    start_wind_ms: float = 0.6
    fleet_spreads: float = 3.0
    """Robust standard deviations of the fleet's values that a gap must also reach."""
    full_power: float = 0.95
    """Median power from which the fleet runs at full power."""
    min_full_hours: int = 3
    top_quantile: float = 0.75
    """Quantile of a turbine's power in those hours that counts as its highest."""
    start_step_ms: float = 0.5
    """Width of the wind bins, from cut-in upwards, in which start-up is followed."""
    start_bins: int = 6
    min_start_hours: int = 3
    """Hours that each of those bins needs."""
    stop_from_ms: float = 3.5
    """Wind above cut-in in which a standstill is a fault, so that the day shows nothing on start-up."""
    idle_power: float = 0.002

    # From months to a finding.
    min_months: int = 2
    """Consecutive months, of those that can be judged, in which a signal must differ."""
    back_in_line: float = 0.6
    """Share of its limit below which a gap ends the finding."""

    # Degradation over the years.
    min_trend_months: int = 24
    min_month_pairs: int = 9
    """Calendar months that must be known in two years or more."""
    min_month_days: int = 10
    """Judged days that a month's ratios against the neighbours need."""
    trend_wind_ms: float = 7.0
    """Mean of the Rayleigh distribution in which a month's curve is turned into AEP."""
    independent_months: float = 4.0
    """Effective number of independent months in a year."""
    min_scatter_pct: float = 1.0
    """Floor of the standard deviation of a month's AEP."""
    wander_pct: float = 1.0
    """Standard deviation of a year's random walk in a healthy turbine's AEP against the fleet."""
    wander_alone_pct: float = 2.0
    """The same without a fleet."""
    energy_per_wind: float = 2.3
    """Per cent of energy for one per cent of wind."""
    sure_errors: float = 2.6
    """Standard errors from which one measure alone shows a decline. High, because it is tested monthly."""
    min_decline_pct: float = 0.5
    """Smallest decline a year that is reported."""
    step_misfit: float = 0.75
    """Misfit of one step, as a share of a straight line's, below which a fall is no decline."""

    # The AEP that mending would bring. The first three are rules of thumb.
    yaw_exponent: float = 2.0
    """Exponent of the cosine of a vane's offset."""
    loss_pct_per_pitch_deg: float = 1.0
    loss_pct_per_speed_pct: float = 0.2
    rule_error: float = 0.7
    """Relative standard deviation of a rule of thumb."""
    min_rule_error_pct: float = 1.0
    """Its absolute standard deviation, which is added in quadrature."""
    range_error: float = 0.3
    """Relative standard deviation of the cost of a low top power or a late start."""
    yearly_wind_error: float = 0.08
    """Relative standard deviation of a year's energy, from the wind."""
    curve_error_pct: float = 3.0
    """Standard deviation of AEP between healthy turbines' curves."""
    sure_alarm_days: int = 14
    """Alarm days from which an incident's size is well known."""
    min_recurrences: int = 3
    """Events in a year from which stops or caps count as recurring."""
    many_recurrences: int = 10
    """The number from which their yearly cost is well known."""
    min_farm_wide_turbines: int = 3
    min_farm_wide_share: float = 0.25
    """Number and share of the turbines from which a stop or a cap that hits them together is the farm's."""
    standing_wind_hours: float = 72.0
    """Hours of wind after which an open stop is valued as if it went on."""
    min_aep_share: float = 0.001
    """Share of a turbine's AEP below which stops or caps are not listed."""


FLEET = FleetTuning()
