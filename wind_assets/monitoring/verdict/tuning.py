"""Constants of the verdict, which its fingerprint covers. The faults' sizes are in `hypotheses.py`.

Residuals and their standard deviations are shares of wind speed: 0.01 is what 1% more wind does to the power.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Drift:
    """One part of a healthy turbine's bias, as a first-order autoregressive process."""

    time_constant_days: float
    min_sd: float
    """Floor of its standard deviation, since a few months cannot show how far it drifts over years."""
    min_share_of_hourly_sd: float
    novelty_growth: float = 0.0
    """Relative growth of its standard deviation at a `season_novelty` of 1."""


@dataclass(frozen=True)
class Tuning:
    """The constants that the study can vary, to show what a part of the verdict is worth."""

    # A healthy turbine.
    turbine_bias: Drift = Drift(600, 0.005, 0.15, 1.0)
    site_bias: Drift = Drift(150, 0.010, 0.70, 0.7)
    site_weather: Drift = Drift(4, 0.005, 0.45)
    wind_bias: Drift = Drift(200, 0.005, 0.12, 0.5)
    wind_weather: Drift = Drift(3, 0.005, 0.25, 0.3)
    bias_drifts: bool = True
    adjusts_for_conditions: bool = True
    sd_per_median_change: float = 1.6
    """Student-t scale over the median change between days, with a margin for weather not yet seen."""
    all_day_variance: float = 0.2
    """Variance of the noise that lasts all day, relative to that of one hour's."""
    full_novelty_days: float = 45.0
    """Distance from the reference's days of the year at which `season_novelty` reaches 1."""
    max_bias_sd: float = 3.3
    """Bound of the bias, in standard deviations. A slow decline past it is a fault, and a rise a gain."""

    # The likelihood.
    degrees_of_freedom: float = 5.0
    outlier_probability: float = 0.001
    """Floor of a hypothesis's likelihood relative to the best, which keeps one day from raising an alarm."""
    size_sd: float = 0.15
    """Relative standard deviation of a fault's size from day to day."""
    confined_size_sd: float = 0.35
    """The same for a fault in some hours, sectors or temperatures, whose edges are only rough."""
    size_smoothing: float = 0.4
    """Share of a day's change in size that is taken to last."""

    # Transition probabilities for one judged day.
    onset: float = 1 / 1000
    repair: float = 1 / 80
    repair_without_neighbours: float = 1 / 250
    """Lower, because fine weather looks like a repair where no healthy neighbour shows it."""
    other_fault: float = 1 / 300
    next_size: float = 1 / 100
    anemometer_restored: float = 1 / 100

    # Neighbours and sites.
    neighbour_dropped_at: float = 0.7
    """Probability of a change at which a neighbour's weight reaches 0. It begins to fall at 0.5."""
    all_others_change: float = 0.003
    """Prior odds that all of many neighbours changed alike, and not the one turbine."""
    seasonal_loss: float = 0.07
    """Loss that the seasons can cause on a lone turbine or a whole site. Only a larger one is a fault."""
    novel_seasonal_loss: float = 0.03
    """Addition to that at a `season_novelty` of 1."""
    min_site_loss: float = 0.9
    """Measured loss that opens a site's loss, as a share of the seasonal loss."""

    # Caps that flat power proves on one day. Their cost is in hours at rated power.
    flat_cap_hours: float = 2.0
    flat_site_cap_hours: float = 0.25
    """Mean cost, without the costliest, that proves a cap on over `flat_site_share` of a site's turbines."""
    flat_site_share: float = 0.6
    flat_relative_sd: float = 0.15
    flat_cap_tolerance: float = 0.101
    """Distance from the flat power within which a cap's hypothesis stands for it."""
    flat_cap_doubt: float = 0.001
    """Share of their probability that all other hypotheses keep."""

    # Confirming an incident. Its cost is in hours at rated power.
    large_loss: float = 0.15
    """Loss that is confirmed as soon as it has cost `hours_to_confirm`: twice what the seasons can cause."""
    days_to_confirm: int = 3
    """Judged alarm days that a smaller loss, or a step in an anemometer, must last."""
    hours_to_confirm: float = 1.0
    clear_evidence: float = 5.0
    costly_hours: float = 10.0
    """Cost that confirms without waiting, or `clear_evidence`, which a noisy turbine may never reach."""

    # Alarms, causes and findings.
    min_loss: float = 0.02
    min_lost_hours: float = 0.25
    """Hours at rated power that do instead of `min_loss`, under a cap or in a window."""
    sure: float = 0.9
    """Probability from which a day counts towards a gain, or towards a step in an anemometer."""
    days_to_correct_step: int = 10
    anemometer_alarm_days: int = 120
    """Duration after which a step is accepted as the anemometer's calibration."""
    cause_probability: float = 0.75
    anemometer_probability: float = 0.85
    """Higher than for other causes, because to blame the anemometer is to say that no energy is lost."""
    min_gain_days: int = 15
    min_gain: float = 0.03
    min_gain_alone: float = 0.10
    gain_confirmed: float = 0.5
    """Share of a gain that the neighbours' power must show too."""
    min_reference_fault: float = 0.06
    min_below_fleet: float = 0.06
    """Gap between reference curves that is more than the anemometer or the site may cause."""


@dataclass(frozen=True)
class Limits:
    """The fixed constants. One with three values is for the residuals TURBINE, SITE and WIND."""

    # The filter.
    shape_sd: tuple[float, ...] = (1.0, 0.6, 0.4)
    """Relative standard deviations of a bias's level, gradient and curvature over the bands."""
    correlation_bands: tuple[float, ...] = (2.0, 4.0, 1.0)
    """Correlation length of the noise that lasts all day, in bands."""
    max_size_factor: float = 1.25
    unlikely_step: float = 0.1
    """Odds of an anemometer's step against a plain loss, from which `Estimate.likeliest_loss` is held."""
    negligible_step: float = 0.015
    step_uncertainty: float = 0.25
    """Relative standard deviation of a step when it is first corrected for."""
    loss_per_shift: float = 2.0
    """Loss of energy over the shift of the curve in wind speed that causes it."""

    # Fitting the noise.
    min_day_pairs: int = 5
    min_hourly_sd: tuple[float, ...] = (0.0035, 0.004, 0.01)
    default_wind_sd: float = 0.08
    """Hourly standard deviation of WIND, where the reference had no neighbours."""
    default_turbine_per_site_sd: float = 1.5
    drift_block_days: int = 30
    max_wake_effect: float = 0.25
    wake_prior_days: int = 20
    max_change_medians: int = 4
    """Bound of a day's change in the fit of the wake effect, as a multiple of the median change."""
    warm_up_days: int = 60
    """Last days of the reference that are filtered to give the first estimate of the bias."""

    # Faults in the reference.
    max_reference_faults: int = 3
    min_faulty_days: int = 5
    min_standard_errors: float = 9.0
    """Size of a fault in standard errors. It is high because very many are tried, and weather lasts."""
    max_log_residual: float = 0.4
    min_kept_share: float = 0.25
    min_explained_share: float = 0.6
    """Share of a gap that the turbine's curve, or its wind reading, must show to explain it."""
    peak_quantile: float = 0.999
    full_power: float = 0.95
    low_peak: float = 0.96
    """Peak power that is low, as a share of that of turbines of its type that reach `full_power`."""
    single_peer_factor: float = 1.5

    # Lost energy.
    below_cap: float = 0.15
    """Distance below a cap from which a row's expected power is out of its reach."""
    drift_share_at_onset: float = 0.15
    """Share of the bias's variance that is unknown at an onset. All is after about `full_drift_days`."""
    full_drift_days: int = 300
    relative_loss_sd: float = 0.05
    """Error of a loss from very light wind, and from the days around its onset."""
    onset_sd_per_delay: float = 0.5
    """Standard deviation of the days lost before an onset, over the days from it to the alarm."""
    windy_gap: float = 1.5
    """Most that a day without rows may have cost, over the incident's mean day."""
    max_days_before_alarm: int = 90
    odds_at_one_per_cent: float = 10.0
    """Odds that raise an alarm, where 1% of a healthy turbine's days may be alarm days."""

    # Causes.
    cause_smoothing: float = 0.25
    """Weight in the causes of a day whose log likelihood ratio reaches `full_weight_log_ratio`."""
    full_weight_log_ratio: float = 2.0
    min_flat_share: float = 0.1
    """Share of a loss that must be in rows of flat power to bear out a cap."""
    max_icing_mean_c: float = 5.0
    min_icing_loss: float = 0.08
    min_icing_loss_without_thaw: float = 0.15
    thaw_share: float = 0.15
    """Share of the expected energy on mild days from which there has been a thaw."""
    light_power: float = 0.5
    """Expected power below which wind is light. From `strong_power` on, power is near rated."""
    strong_power: float = 0.8
    spares_full_power: float = 0.75
    """Loss near rated power over that in light wind, below which a site's anemometers are suspected."""
    min_quoted_hours: float = 1.0
    """Hours at rated power in both parts of the curve from which their losses are given."""
    min_hiding_wind_deficit: float = 0.005
    min_hidden_share: float = 1 / 3

    # A loss that is confined to some hours, directions or temperatures.
    likely_window: float = 0.4
    """Probability of a kind of window from which it is searched for at once."""
    days_to_search_windows: int = 4
    clear_window: float = 4.0
    """Standard errors that any other window needs. High, because some thousand windows are tried."""
    min_confined_share: float = 0.7
    min_contrast: float = 3.0
    """Rate of loss inside the window over that outside."""
    min_outside_share: float = 0.1
    """Energy at stake outside the window over that inside."""
    max_sector_deg: int = 180
    min_occurrence_hours: float = 0.05
    """Hours at rated power that a day must lose in a window to count as an occurrence."""
    min_occurrence_share: float = 0.1
    """The same, as a share of the costliest day's loss."""
    min_healthy_hours: float = 0.25
    """Hours at rated power that must be expected outside a window between its occurrences."""
    max_days_by_cell: int = 32
    """Days that are kept apart. Beyond that, the two adjacent ones with the least loss are added up."""

    # The clock.
    min_lag_hours: int = 8
    """Hours of a day that must overlap the neighbours' to score a lag."""
    lag_memory: float = 0.8
    clear_lag_score: float = 0.45


@dataclass(frozen=True)
class SlowLoss:
    """Constants of the finding `slow_loss`. Its losses are shares of energy, and its days are judged days."""

    min_loss: float = 0.024
    """Step that a healthy turbine seldom keeps up for `min_days`, against very many neighbours."""
    limit_in_sd: float = 2.5
    """The least slow loss, in standard deviations of a loss's estimate."""
    noise_in_sd: float = 4.0
    """Margin for the days' noise, in standard errors. It is high because weather lasts."""
    min_days: int = 45
    kept_days: int = 270
    max_daily_loss: float = 0.2
    """Bound of one day's loss or gain, so that a few days of ice do not count for months."""
    level_days: int = 90
    """Days before an onset that give the level from which the loss is counted."""
    reference_days: int = 35
    """Weight in that level of the reference, whose loss is 0."""
    level_range: tuple[float, float] = (-0.02, 0.01)
    """Bounds of that level, which thus follows neither a gain nor a slope."""
    borne_out: float = 0.6
    """Share of the loss that the neighbours' power, and both halves of its days, must show."""
    curve_share: float = 0.9
    """Share of the loss that the turbine's curve must show beside one neighbour; half of it beside two."""
    refuted: float = 0.1
    """Share of it in the neighbours' power below which, after `level_days`, it was the anemometer."""
    days_to_go_on: int = 7
    """Days after a confirmed incident that can show that its loss goes on."""
    left_of_loss: float = 0.5
    left_of_limit: float = 0.75
    """Shares of that loss, and of the least slow loss, that their mean and their median must show."""
    days_to_end: int = 21
    """Latest days whose loss ends the finding, if it is under half of the least slow loss."""


@dataclass(frozen=True)
class LevelTuning:
    """The healthy levels behind lost energy. A level of 0.01 is about 3% of the energy."""

    full_day_hours: float = 16.0
    recent_days: float = 15.0
    healthy_days: float = 45.0
    variance_days: float = 90.0
    max_surprise: float = 0.03
    max_wind_residual: float = 0.15
    far: float = 0.006
    """Distance from its healthy level at which a turbine is wholly weak, and has no say in the site's."""
    max_healthy: float = 0.007
    """Bound of the healthy level, and so the most of a very slow decline that can leave the potential."""
    wind_sds_in_alarm: float = 2.0
    """Rise of the wind reading, in standard deviations, that explains nothing of a loss the filter found."""
    first_stray_sd: float = 0.002
    stray_factor: float = 1.2
    """Error of the healthy level over the measured straying, which omits the strays that raise an alarm."""


TUNING, LIMITS, SLOW_LOSS, LEVELS = Tuning(), Limits(), SlowLoss(), LevelTuning()
