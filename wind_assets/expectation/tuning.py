"""Constants of the expected power. The fingerprints of `sensor_checks` and all later stages cover them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExpectationTuning:
    """Power is a share of rated power. A prior in hours shrinks an estimate as that much data would."""

    # Neighbours. The distance between two turbines is 1 − r² of their hourly winds.
    min_shared_hours: int = 72
    max_neighbour_distance: float = 0.5
    close_neighbour_distance: float = 0.15
    weight_exponent: float = 2.0
    """Power of the distance with which a neighbour's weight falls, beyond the close ones."""
    max_neighbours: int = 16
    early_stamp_seconds: int = 150
    """Time before the 10-minute grid within which a stamp belongs to the slot that follows."""

    # Sensor checks. Directions are compared while turbines yaw, which they do from `min_yawing_power`.
    days_to_confirm: int = 3
    min_yawing_power: float = 0.05
    min_yawing_hours: int = 4
    steady_difference: float = 0.85
    """Mean resultant length, 0 to 1, from which a day's difference of two directions is steady."""
    min_days_of_usual_difference: float = 4.5
    max_days_of_usual_difference: float = 29.5
    min_direction_step_deg: float = 12.0
    min_direction_step_scatters: float = 5.0
    """Smallest step as a multiple of the mean daily error, which hills make large."""
    direction_jump_deg: float = 30.0
    """Error from which a direction is corrected on the first day, before it is confirmed."""
    direction_smoothing: float = 0.1
    """Weight of a day in the running mean error, and in a known offset."""
    temperature_error_k: float = 6.0
    """Difference from the neighbours at which a thermometer is wrong. It is right again from half of it."""
    above_rating: float = 1.15
    """Hourly power that contradicts the rating, once seen in `hours_above_rating`."""
    hours_above_rating: int = 3
    below_rating: float = 0.85
    """Peak power that contradicts the rating, after `hours_in_full_wind` above the rated speed."""
    hours_in_full_wind: int = 24

    # The rows that are judged.
    max_turbulence_intensity: float = 0.5
    power_limit_tolerance: float = 0.001
    low_power_limit: float = 0.6
    """Commanded limit under which no row is judged. A higher one leaves enough of the curve."""
    min_curve_power: float = 0.04
    """Lowest power on the reference curve that is judged. Below it, starts and stops decide a row's power."""
    min_day_hours: float = 3.0
    storm_margin_ms: float = 5.0
    """Range below cut-out that is not judged, since storm control lowers the power there."""

    # The reference curve.
    min_reference_days: int = 7
    cross_validation_folds: int = 6
    direction_harmonics: int = 10
    min_uncapped_peak: float = 0.85
    """Power below which a curve that levels off was capped."""
    plateau_share: float = 0.85
    """A curve has levelled off if this share of its highest wind gives this share of its highest power."""
    judged_share_of_cap: float = 0.8
    secant_step: float = 0.12
    """Relative change in wind speed over which slope and curvature are taken."""
    bin_sd: float = 0.002
    """A bin's median power has the standard deviation `bin_sd + bin_hourly_sd / √hours`."""
    bin_hourly_sd: float = 0.02
    row_sd: float = 0.008
    """A row's power has the standard deviation `row_sd + row_wind_sd × slope`."""
    row_wind_sd: float = 0.025
    correction_sd: float = 0.025
    """Prior standard deviation of a constant correction to the curve, as a share of wind speed."""
    condition_sd: float = 0.0025
    """The same for a harmonic of the direction, and for one of the next two units."""
    temperature_unit_k: float = 7.0
    turbulence_unit: float = 0.02

    # The speed-up at a turbine's position. A log wind is the logarithm of a wind speed in m/s.
    siting_sector_deg: int = 5
    siting_smoothing_deg: float = 5.0
    min_siting_hours: float = 24.0
    typical_log_wind: float = 2.0
    siting_prior_hours: tuple[float, ...] = (2.0, 1.0, 8.0, 16.0)
    """Priors of the constant, the log wind, and the cosine and sine of the time of day."""
    max_log_speed_up: float = 0.4
    min_sector_scatter: float = 0.5
    """Lowest scatter of a sector, as a share of the average."""
    same_direction_deg: float = 25.0
    """Difference up to which the site's direction stands in for the turbine's."""

    # A day against the neighbours'.
    band_starts: tuple[float, ...] = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93)
    """Lower edges of the power bands after the first."""
    slope_floor: float = 0.2
    """Addition to the curve's slope when power is converted to wind, as even a flat curve has scatter."""
    many_rejected: float = 0.2
    """Share of a day's rows above which rejected rows count as evidence."""
    max_log_wind_residual: float = 0.2
    min_neighbour_weight: float = 0.25
    min_wind_hours: float = 0.1
    outlying_day: float = 0.03
    """Residual from the site's median, as a share of wind speed, at which a neighbour counts half."""

    # Potential from the neighbours' power. The scale's hours are at rated power: 1,500 are about a year.
    part_load: tuple[float, ...] = (0.03, 0.8)
    scale_prior_hours: float = 5.0
    scale_fixed_after_hours: float = 1500.0
    scale_range: tuple[float, float] = (0.6, 1.6)
    wake_learning_days: int = 365
    offset_knots: tuple[float, ...] = (0, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.47, 0.6, 0.73, 0.86, 0.95, 1.0)
    offset_prior_hours: float = 2.0
    gain_prior_hours: float = 6.0
    typical_wake_shape: float = 0.25
    """Value of x (1 − x²) in an hour of that prior."""
    min_learnt_hours: float = 150.0
    carried_over_hours: float = 200.0
    """Weight that the offsets and gains keep at a new reference."""
    neighbours_running_power: float = 0.1
    """Neighbours' power above which a row without power is not learnt from."""

    # The choice between the neighbours and the turbine's anemometer.
    calm_share: float = 0.25
    """Share of the close neighbours that confirms a calm."""
    freezing_c: float = 2.0
    """Temperature up to which an anemometer or a blade may be iced, as nacelle thermometers read warm."""
    frozen_wind_repeats: int = 3
    dead_wind_ms: float = 0.1
    many_capped: float = 1 / 3
    """Share of capped neighbours from which the rest, which have less wind, are no measure."""
    rows_to_see_a_cap: int = 2
    stopped_potential: float = 0.2
    """Potential above which a turbine that idles for two rows has stopped."""
    start_up_minutes: int = 60
    """Time after a logged stop in which a standing turbine is taken to be starting up."""
    running_potential: float = 0.02
    """Potential above which a turbine would be running."""

    # Potential from the turbine's anemometer. A step is the rows between two posteriors.
    max_impaired_share: float = 0.03
    """Share of a step's rows that may be capped or faulty, if its posterior is to count as healthy."""
    steps_to_recover: int = 2
    """Healthy steps until a posterior is healthy again, since a segment overlaps the one before it."""
    posteriors_in_mean: int = 20
    standstill_reading: float = 0.95
    """Prior ratio of the reading behind a parked rotor to that behind a turning one."""
    standstill_prior_edges: float = 30.0
    """Weight of that prior, in edges: the beginnings and ends of stops."""
    min_edge_power: float = 0.15
    """Power on an edge's running side that is clear of starts in light wind."""
    max_edge_minutes: int = 30
    max_edge_log_step: float = 0.4


EXPECTATION = ExpectationTuning()
