"""These constants shape a measured change, a diagnosis and a repair's outcome, on every farm alike.

The fingerprints of the stored analyses and of the warehouse cover `REPAIRS`, so a change here renews them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class RepairTuning:
    """Power is a share of rated power, and wind a share of rated speed."""

    # Measuring a change.
    neighbour_knots: tuple[float, ...] = (0.0, 0.05, 0.15, 0.3, 0.5, 0.75, 1.0, 1.5)
    """The model is straight between these levels of the neighbours' power."""
    own_wind_knots: tuple[float, ...] = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.3)
    """Without neighbours, it is straight between these winds."""
    calm_power: float = 0.01
    """An hour in which the neighbours make less is not compared."""
    calm_wind: float = 0.25
    """Nor is one with less wind than this."""
    typical_level: float = 0.3
    """Wakes are described at this power, and by how they change away from it."""
    wake_waves: int = 12
    """This many waves around the compass resolve a wake, which is some 30° wide."""
    wake_growth_waves: int = 6
    """This many describe how a wake changes with the power."""
    neighbour_waves: int = 3
    """This many describe how a neighbour's weight changes with the direction."""
    ridge: float = 0.05
    """The effects are shrunk by this penalty."""
    ridge_on_levels: float = 1e-06
    """The levels are shrunk only by this one."""
    least_days: int = 4
    """Each period needs this many days with compared hours."""
    least_hours: int = 36
    """It also needs this many hours."""
    drift_power: float = 0.0168
    """A healthy turbine's power drifts with this standard deviation, which more days do not average away."""
    drift_wind: float = 0.007
    """Its wind reading drifts with this one."""
    drift_alone: float = 0.034
    """Its power against its own wind drifts with this one."""
    changed_neighbour_pct: float = 7.0
    """A neighbour that has clearly moved by this many per cent is left out."""
    suspect_share: float = 0.75
    """One that moved this share as far as the one that moved most is a suspect too."""
    least_shared_hours: float = 0.5
    """A neighbour must run in more than this share of the turbine's hours."""

    # Proving an upgrade.
    days_before_upgrade: int = 365
    """Up to this many days before the date are compared with."""
    same_change_days: int = 30
    """A gain or a new reference that began longer before the date bounds the earlier period."""
    all_seasons_days: int = 330
    """A period of this many days holds every season."""
    most_trial_blocks: int = 12
    """To learn the drift, the earlier period is cut into at most this many blocks."""
    drift_days: tuple[int, int] = (180, 365)
    """The usual and the least drift are straight between these lengths of the earlier period, in days."""
    usual_drifts: tuple[float, float] = (0.0168, 0.01)
    """The learnt drift of a turbine's power is drawn towards this standard deviation."""
    usual_weight: float = 4.0
    """The usual drift has this weight."""
    own_trials_weight: float = 4.0
    """A compared turbine's earlier blocks together have this one."""
    neighbour_trials_weight: float = 1.0
    """A neighbour's earlier blocks together have this one."""
    neighbour_date_weight: float = 2.0
    """A neighbour's change at the date itself has this one."""
    least_drift_shares: tuple[float, float] = (1.0, 0.6)
    """It is at least this share of the usual one. Half a year cannot show how the seasons differ."""
    drift_across_seasons: float = 0.05
    """Power against the turbine's own wind drifts by at least this where some seasons were not seen."""
    wind_edges_ms: tuple[float, ...] = (4.0, 6.0, 8.0, 10.0, 12.0, 25.0)
    """The change is also given between these wind speeds."""

    # Choosing neighbours.
    most_neighbours: int = 6
    """At most this many neighbours are compared with."""
    days_to_rank: int = 30
    """They are ranked by this many of the earlier period's last days."""
    mode_common_share: float = 0.1
    """A mode is common in an hour or a sector if it holds in more than this share of it."""
    mode_explained_share: float = 0.8
    """Those hours or sectors are left out whole if they hold more than this share of the mode."""
    mode_widest_share: float = 0.7
    """They must also cover less than this share of all hours."""

    # The diagnosis.
    control_edges: tuple[float, ...] = (0.08, 0.14, 0.2, 0.26, 0.32, 0.38, 0.44, 0.5)
    """Pitch, rotor speed and the vane are compared in these bins of power, clear of starts and pitching."""
    least_hours_in_a_bin: int = 4
    """A bin needs this many hours on each side."""
    least_bins: int = 3
    """A signal needs this many such bins."""
    pitch_deg: float = 1.5
    """The pitch has moved from this many degrees."""
    rotor_speed_pct: float = 2.5
    """The rotor's speed has moved from this many per cent."""
    vane_deg: float = 4.0
    """The vane has moved from this many degrees."""
    clear_control: float = 3.0
    """Such a change must also be this many standard errors between the bins."""
    least_range_days: int = 4
    """A range of directions, hours or temperatures, and the rest, must each be met on this many days."""
    least_range_share: float = 0.04
    """Each must also hold this share of the energy."""
    clear_range: float = 4.0
    """A range is clear from this many standard errors, which is high because some 300 are tried."""
    suggestive_range: float = 3.0
    """From this many, the neighbours are asked."""
    least_contrast_pct: float = 10.0
    """The loss in a clear range exceeds that outside by this many points."""
    days_scatter: float = 0.04
    """A day's power scatters by at least this share with the weather."""
    power_edges: tuple[float, ...] = (0.1, 0.25, 0.45, 0.7, 0.9)
    """The loss by power is first allowed for in these bands."""

    # When an incident is diagnosed.
    diagnosis_looks: tuple[int, ...] = (0, 2, 5, 9, 14, 21)
    """An open incident is diagnosed afresh so many days after its first alarm."""
    days_between_late_looks: int = 14
    """Later it is diagnosed once in this many days."""

    # A repair's outcome.
    period_days: int = 90
    """A period before, during or after an incident has at most this many days."""
    repair_looks: tuple[int, ...] = (10, 20, 30, 45, 60, 90)
    """A repair is judged so many days after it. The first clear answer is final."""
    margin_if_clear: float = 0.15
    """Within this share of all or none of the loss, a clear repair is not called partial."""
    margin_if_unclear: float = 0.3
    """At the last look, an unclear one has this margin."""
    well_below_pct: float = 5.0
    """A new reference is low from this many per cent below the old one."""
    surely_below_pct: float = 2.0
    """Its interval must also end this many per cent below."""


REPAIRS = RepairTuning()


@dataclass(frozen=True)
class FleetTuning:
    """Power is a share of rated power."""

    # A month against the fleet.
    least_turbines: int = 3
    """It takes this many turbines of one type to say which of them differs."""
    pitch_deg: float = 1.2
    """The pitch at equal power differs from this many degrees."""
    rotor_speed_pct: float = 4.0
    """The rotor's speed at equal power differs from this many per cent."""
    vane_deg: float = 3.0
    """The vane's mean differs from this many degrees."""
    top_power_pct: float = 3.0
    """The highest power is low from this many per cent of rated."""
    start_wind_ms: float = 0.6
    """A turbine starts late from this many m/s."""
    fleet_spreads: float = 3.0
    """A difference must also be this many robust standard deviations of the fleet's own values."""
    full_power: float = 0.95
    """The fleet runs at full power in an hour in which its median is above this."""
    least_full_hours: int = 3
    """A month needs this many such hours to show the highest power."""
    top_quantile: float = 0.75
    """The highest power is this quantile over those hours."""
    start_step_ms: float = 0.5
    """Starts are followed in bins of this many m/s."""
    start_bins: int = 6
    """There are this many, from cut-in upwards."""
    stop_from_ms: float = 3.5
    """A turbine that stands at this many m/s above cut-in has a fault, and that day shows no starts."""
    least_start_hours: int = 3
    """Each bin needs this many hours."""
    idle_power: float = 0.002
    """A turbine that makes no more has not started."""

    # From months to a finding.
    least_months: int = 2
    """A signal must differ in this many months in a row, of those in which it can be judged."""
    back_in_line: float = 0.6
    """A finding ends with a month in which the difference is under this share of its limit."""

    # The change over the years.
    least_trend_months: int = 24
    """A trend needs a history of this many months."""
    least_month_pairs: int = 9
    """This many calendar months must be known in two years or more."""
    least_month_days: int = 10
    """A month is known against the neighbours from this many judged days."""
    trend_wind_ms: float = 7.0
    """A month's curve is valued in Rayleigh winds of this mean."""
    independent_months: float = 4.0
    """A year's months err together, and count as this many independent ones."""
    least_scatter_pct: float = 1.0
    """A month scatters by at least this many per cent of energy."""
    wander_pct: float = 1.0
    """Against the fleet, a healthy turbine's level walks at random by this many per cent of energy a year."""
    wander_alone_pct: float = 2.0
    """A curve that has no fleet to be compared with walks by this many."""
    energy_per_wind: float = 2.3
    """One per cent of wind is worth this many per cent of energy."""
    sure_errors: float = 2.6
    """One measure alone shows a decline from this many standard errors; it is looked at every month."""
    least_decline_pct: float = 0.5
    """A decline of less than this many per cent a year is none."""
    step_misfit: float = 0.75
    """It is a step, and no decline, if one step leaves under this share of the straight line's misfit."""

    # What mending is worth.
    yaw_exponent: float = 2.0
    """By rule of thumb, energy goes with this power of the cosine of a vane's offset."""
    loss_pct_per_pitch_deg: float = 1.0
    """By rule of thumb, a degree of pitch costs this many per cent."""
    loss_pct_per_speed_pct: float = 0.2
    """By rule of thumb, one per cent of rotor speed costs this many per cent."""
    rule_error: float = 0.7
    """Such a rule errs by this share of its figure, as a standard deviation."""
    least_rule_error_pct: float = 1.0
    """It also errs by this many per cent of energy."""
    range_error: float = 0.3
    """The cost of a low top or a late start errs by this share."""
    yearly_wind_error: float = 0.08
    """A year's energy varies with the wind by this share."""
    sure_alarm_days: int = 14
    """An incident's size is well known from this many alarm days."""
    curve_error_pct: float = 3.0
    """Healthy turbines' curves differ by this standard deviation, in per cent of energy."""
    least_recurrences: int = 3
    """Stops recur from this many in a year, and caps from this many days."""
    many_recurrences: int = 10
    """From this many, their yearly cost is well known."""
    standing_wind_hours: float = 72.0
    """A stop that is still open after this many hours of wind is valued as if it went on."""
    least_worth_share: float = 0.001
    """Stops or caps that cost less than this share of a turbine's year are not listed."""


FLEET = FleetTuning()
