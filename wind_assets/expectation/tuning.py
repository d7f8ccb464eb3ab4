"""These thresholds shape what is expected of a turbine. They are the same for every farm.

The fingerprint of `sensor_checks`, and so of every later table, covers `EXPECTATION`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExpectationTuning:
    """Power is a share of rated power throughout."""

    # Neighbours. Their distance is the share of the wind's variance that they leave unexplained.
    least_shared_hours: int = 72
    """Two turbines are compared once they share this many hours."""
    farthest_neighbour: float = 0.5
    """A turbine at this distance or more is no neighbour."""
    close_neighbour: float = 0.15
    """One within this distance is close."""
    weight_exponent: float = 2.0
    """Beyond that, a neighbour's weight falls with this power of its distance."""
    most_neighbours: int = 16
    """A turbine has at most this many neighbours."""
    early_stamp_seconds: int = 150
    """A stamp up to this many seconds before the 10-minute grid belongs to the slot that follows."""

    # The sensors.
    days_to_confirm: int = 3
    """A sensor's error is a finding once it has shown on this many days in a row."""
    steering_power: float = 0.05
    """From this power, a nacelle follows the wind."""
    least_steering_hours: int = 4
    """Two directions are compared on a day on which both turbines steer for this many hours."""
    steady_turn: float = 0.85
    """Their difference is steady if its mean, as a complex number, is at least this long."""
    days_to_know_turn: float = 4.5
    """Their usual difference is known after more than this many days."""
    days_to_learn_turn: float = 29.5
    """It is learnt from no more than this many."""
    least_step_deg: float = 12.0
    """A direction has stepped from this many degrees."""
    step_in_scatters: float = 5.0
    """The step must also be this many times its mean daily stray, which hills make large."""
    jump_deg: float = 30.0
    """A stray of more degrees than this is corrected on its first day."""
    direction_following: float = 0.1
    """The mean stray, and a known offset, follow each day by this share."""
    temperature_error_k: float = 6.0
    """A thermometer is wrong from this many kelvins off its neighbours', and right again from half."""
    above_rating: float = 1.15
    """An hour with more power than this belies the rating."""
    hours_above_rating: int = 3
    """This many such hours are a finding."""
    below_rating: float = 0.85
    """A turbine whose power never reaches this belies it too."""
    hours_in_full_wind: int = 24
    """That takes this many hours above its rated speed."""

    # The rows that are judged.
    highest_turbulence: float = 0.5
    """A higher turbulence intensity is not believed."""
    same_limit: float = 0.001
    """A commanded limit that moves by less than this is unchanged."""
    low_limit: float = 0.6
    """Under a limit below this, no row is judged. A higher one leaves enough of the curve."""

    # The reference curve.
    least_power: float = 0.04
    """Where the curve is lower, starts and stops decide a row's power, and it is not judged."""
    least_day_hours: float = 3.0
    """A day counts if it has this many hours of judged rows."""
    least_reference_days: int = 7
    """A reference needs this many such days."""
    folds: int = 6
    """A reference is cut into this many stretches, each of which is predicted from the others."""
    direction_waves: int = 10
    """This many waves around the compass resolve a wake."""
    storm_margin_ms: float = 5.0
    """Rows within this many m/s of cut-out are not judged, since storm control lowers the power."""
    lowest_full_power: float = 0.85
    """A curve that levels off below this was capped."""
    level_from: float = 0.85
    """It has levelled off if this share of its highest wind gives this share of its highest power."""
    below_cap: float = 0.8
    """It is then judged only up to this share of that power."""
    secant: float = 0.12
    """Its slope and curvature are taken over this relative change in wind."""
    bin_scatter: float = 0.002
    """A bin's median scatters by this much power, however many hours it has."""
    bin_hour_scatter: float = 0.02
    """It scatters by this much more over the root of its hours."""
    row_scatter: float = 0.008
    """A row scatters by this much power where the curve is flat."""
    row_wind_scatter: float = 0.025
    """It scatters by what this relative change in wind does besides."""
    temperature_unit_k: float = 7.0
    """One unit of temperature is this many kelvins."""
    turbulence_unit: float = 0.02
    """One unit of turbulence intensity is this much."""
    correction_sd: float = 0.025
    """A correction to the curve has this prior standard deviation, as a share of the wind."""
    condition_sd: float = 0.0025
    """One unit of a condition has this one."""

    # The wind at a turbine's place.
    siting_sector_deg: int = 5
    """The speed-up is learnt in sectors of this many degrees."""
    siting_smoothing_deg: float = 5.0
    """A sector draws on those within about this many degrees."""
    least_siting_hours: float = 24.0
    """It takes this many hours beside other turbines."""
    typical_log_wind: float = 2.0
    """The speed-up is described at this logarithm of the wind in m/s."""
    siting_prior_hours: tuple[float, ...] = (2.0, 1.0, 8.0, 16.0)
    """The constant, the wind, and the cosine and sine of the hour are shrunk by these many hours."""
    largest_wind_miss: float = 0.4
    """A row's logarithm of wind over the site's is clipped to this."""
    least_sector_scatter: float = 0.5
    """No sector is taken to scatter less than this share of the average."""
    same_direction_deg: float = 25.0
    """The site's direction serves, unless the turbine's own is this many degrees from it."""

    # Comparing a day with the neighbours'.
    band_starts: tuple[float, ...] = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93)
    """The bands of the curve after the first begin at these powers."""
    slope_floor: float = 0.2
    """Power is divided by the curve's slope plus this to give wind, as even a flat curve has scatter."""
    many_rejected: float = 0.2
    """Rejected rows are evidence on a day on which they are more than this share."""
    largest_wind_gap: float = 0.2
    """A row's logarithm of wind over the neighbours' is clipped to this."""
    least_company: float = 0.25
    """A row is witnessed if its neighbours weigh more than this."""
    least_wind_hours: float = 0.1
    """A day's wind is compared if it rests on more hours than this."""
    stray_day: float = 0.03
    """A neighbour whose day is this far from the site's median, as a share of the wind, counts half."""

    # The neighbours' power.
    part_load: tuple[float, ...] = (0.03, 0.8)
    """A turbine's scale is learnt between these powers."""
    scale_prior_hours: float = 5.0
    """It starts at 1, with the weight of this many hours at rated power."""
    scale_settles_after_hours: float = 1500.0
    """It is fixed after this many, which is about a year."""
    scale_range: tuple[float, float] = (0.6, 1.6)
    """It stays within these bounds."""
    wake_learning_days: int = 365
    """Offsets and wakes are learnt for this many days from a reference's start, or to its end."""
    power_levels: tuple[float, ...] = (0, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.47, 0.6, 0.73, 0.86, 0.95, 1.0)
    """The offset is straight between these powers."""
    offset_prior_hours: float = 2.0
    """It is drawn towards 0 with the weight of this many hours."""
    gain_prior_hours: float = 6.0
    """A sector's gain is drawn towards 0 with the weight of this many."""
    typical_wake_shape: float = 0.25
    """Such an hour has this value of x (1 − x²)."""
    trusted_from_hours: float = 150.0
    """The estimate is learnt once it rests on this many hours."""
    carried_over_hours: float = 200.0
    """At a new reference, what was learnt keeps the weight of this many hours."""
    neighbours_run: float = 0.1
    """A row without power teaches nothing while the neighbours make more than this."""

    # When the neighbours overrule a turbine's own wind.
    calm_share: float = 0.25
    """Close neighbours do not, if this share of them report a calm too."""
    freezing_c: float = 2.0
    """An anemometer or a blade may be iced from this many °C down, as nacelle thermometers read warm."""
    frozen_wind_repeats: int = 3
    """A reading is frozen once it has been repeated in this many rows."""
    dead_wind_ms: float = 0.1
    """An anemometer that reads no more m/s than this may be dead."""
    many_capped: float = 1 / 3
    """With this share of the neighbours capped, the rest have less wind and are no measure."""
    rows_to_see_a_cap: int = 2
    """Cleaning needs this many rows to see a cap."""
    plainly_windy: float = 0.2
    """A turbine that idles for two rows with more potential than this has stopped."""
    start_up_minutes: int = 60
    """A turbine that still stands this long after a logged stop is taken to be starting up from it."""
    enough_wind: float = 0.02
    """With more potential than this, a turbine would be running."""

    # The turbine's own wind.
    spoilt_share: float = 0.03
    """A posterior is not healthy if more than this share of its new rows were capped or faulty."""
    steps_to_recover: int = 2
    """It is healthy again after this many steps, since a segment overlaps the one before it."""
    steps_in_mean: int = 20
    """The running mean holds this many healthy posteriors."""
    standstill_reading: float = 0.95
    """Behind a parked rotor, an anemometer is first taken to read this share of what it would."""
    standstill_prior_edges: float = 30.0
    """That guess weighs as much as this many edges of stops."""
    edge_power: float = 0.15
    """An edge counts if the turbine made this much on its running side, clear of starts in light wind."""
    edge_minutes: int = 30
    """Its two readings are at most this many minutes apart."""
    largest_edge_step: float = 0.4
    """A larger step in the logarithm of the reading is a fault of the sensor."""


EXPECTATION = ExpectationTuning()
