"""These constants shape the comparison with the fleet and the ranking, on every farm alike.

The fingerprints of the stored analyses and of the warehouse cover `FLEET`, so a change here renews them.
"""

from dataclasses import dataclass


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
