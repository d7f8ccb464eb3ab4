"""Thresholds of cleaning, operating states and recognised modes, the same for every farm.

Power is a share of rated power throughout. The fingerprint of `cleaned_bins`, and so of every later table,
covers `CLEANING`: a change to a name or a value makes stored partitions stale.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CleaningTuning:
    # The range of valid readings.
    highest_wind_ms: float = 60.0
    lowest_power: float = -0.1
    highest_power: float = 1.25
    highest_true_power: float = 4.0
    """Highest out-of-range power that still counts as produced, if the turbine climbed to it."""
    climb_share: float = 0.5
    """Least power of the row before such a row, as a share of that row's."""
    power_needing_wind: float = 0.1
    """Power above which a wind under half the cut-in speed is out of range."""
    highest_pitch_deg: float = 120.0
    """Pitch from which a reading is a sentinel, or a small negative angle wrapped round."""
    highest_direction_deg: float = 720.0
    stuck_wind_repeats: int = 5
    """Repeats of a wind reading that show a stuck anemometer."""
    steady_row_repeats: int = 2
    """Repeats of a whole row that may occur by chance, at rest and at rated power."""

    # The thermometer.
    plausible_temperature_c: float = 60.0
    """Bound of valid readings, either side of 0."""
    stuck_temperature_minutes: int = 12 * 60
    temperature_jump_k: float = 8.0
    """Jump beyond which a value that is then held is a dead sensor's."""
    weather_memory_days: float = 3.0
    """Time constant with which the last temperature fades into the season's, in a gap."""

    # The usual curve.
    usual_bin_ms: float = 0.5
    nominal_curve_rows: float = 5.0
    """Weight of the nominal curve in each bin."""
    level_change: float = 0.004
    """Change between rows below which power is level, and is left out of the usual curve."""
    min_level_power: float = 0.1
    min_scatter: float = 0.04
    """Reach of normal operation below the usual curve, at any wind."""
    slope_scatter: float = 0.25
    """Further reach, as a factor on usual × (1 - usual), which is largest on the steep part."""

    # Standing still.
    no_power: float = 0.005
    trickle: float = 0.02
    """Power that a turbine may report although it stands still for nearly all of a row."""
    idle_share: float = 0.25
    """Share of the possible power below which a trickle is idling."""
    stopped_share: float = 0.2
    """Share of the usual power below which a trickle begins a stop."""
    min_usual_power: float = 0.05
    """Least usual power at which a trickle begins a stop."""
    starting_wind_ms: float = 1.0
    """Wind above cut-in from which exactly no power, or feathered blades, are a stop."""
    running_wind_ms: float = 1.5
    """Wind above cut-in from which every available turbine runs."""
    logged_calm_ms: float = 2.0
    """Wind above cut-in up to which a logged stop for lack of wind, or without a reason, is a calm."""
    disproving_power: float = 0.05
    """Power above which a turbine runs, whatever its log says."""
    disproving_rows: int = 3
    """Consecutive such rows that disprove a logged stop. Two may be the edges of a true stop."""
    feathered_deg: float = 60.0
    feathered_power: float = 0.5
    """Power above which a reading of feathered blades is not believed."""
    stop_outlasts_wind_hours: float = 1.0
    """Duration after which a stop continues through a calm."""

    # Storms.
    near_rated: float = 0.9
    gust_margin_ms: float = 3.0
    """Mean wind below cut-out speed from which gusts can cut a turbine out."""
    restart_margin_ms: float = 7.0
    """Wind below cut-out speed for which a turbine may wait after a cut-out."""

    # Caps that the rows show.
    highest_cap: float = 0.94
    """Level above which flat power is rated power, and no cap."""
    at_cap: float = 0.015
    """Largest distance of a capped row's power from the cap."""
    flat_change: float = 0.002
    """Largest change of flat power between two rows."""
    nearly_flat_change: float = 0.01
    """The same over three rows. With the blades pitched out, it is doubled."""
    wind_moved_factor: float = 3.0
    """Least change of the usual power, as a multiple of the power's, for flat power to show a cap."""
    min_usual_change: float = 0.01
    """Smallest meaningful difference in the usual power."""
    full_usual_power: float = 0.97
    """Usual power above which the wind is enough for rated power."""
    pitched_deg: float = 4.0
    """Pitch beyond which the blades limit the power."""
    deep_cap_share: float = 0.7
    """Share of the usual power below which pitched blades alone show a cap."""

    # Limits that the controller records.
    near_limit: float = 0.03
    """Distance below a limit at which power has reached it. Twice as much is allowed above."""
    highest_limit: float = 0.98
    limit_telling_power: float = 0.05
    """Least power of a row that can show whether a setpoint merely follows the power."""
    limit_telling_share: float = 0.8
    """Its least share of the usual power."""
    limit_rows: int = 144
    """Number of the latest such rows that are examined."""
    limit_follows_share: float = 0.2
    """Share of them above which the setpoint counts as following the power."""

    # Blades pitched out in light wind.
    pitched_back_deg: float = 6.0
    """Pitch beyond which a row in light wind is unfit for a curve."""
    pitched_back_power: float = 0.7
    """Power below which that rule applies."""
    light_wind_share: float = 0.65
    """Upper end of light wind, as a share of the way from cut-in to rated speed."""
    pitched_back_rows: int = 144
    """Number of the latest rows in light wind that show whether such pitch has become normal."""
    pitched_back_normal_share: float = 0.6
    """Share of them above which it has."""

    # The outlier rule. The bins and the quantile are those of Wang, Li and Tsung (arXiv 2311.02411), §4.1.
    outlier_bins: int = 80
    first_bin_ms: float = 5.0
    bins_per_ms: int = 10
    outlier_sds: float = 2.3263
    """Standard deviations from a bin's mean down to its 1% quantile."""
    min_rows_in_bin: int = 8
    rows_remembered_in_bin: int = 100
    """New rows with which a bin's past fades by the factor e."""
    level_rows: int = 19
    """Number of the latest rows whose median gives the turbine's present level."""
    lasting_rows: int = 12
    """Number of the latest rows that show whether low power is lasting, and so no outlier."""
    lasting_share: float = 0.25
    """Share of them that must be low for that."""

    # Rows in a mode.
    mode_stop_share: float = 0.5
    """Share of the usual power below which a row in a declared mode of stops was partly stopped."""
    mode_wind_margin_ms: float = 0.5
    """Margin on a mode's wind limit, since controllers switch on other averages than the rows'."""
    mode_temperature_margin_k: float = 1.0
    mode_lowered_share: float = 0.9
    """Share of the usual power below which a row next to a recognised mode's cells belongs to it."""

    # Recognising modes.
    mode_look_days: tuple[int, ...] = (10, 20, 30, 45, 60, 90, 180)
    """Days into a reference period at which it is searched for modes, besides its end."""
    mode_power_levels: tuple[float, ...] = (0.15, 0.35, 0.55, 0.75, 0.9)
    """Power levels above which modes are sought, since one may bind only in strong wind."""
    mode_binds_below: float = 0.2
    """Distance below such a level from which the mode already binds a little."""
    mode_held_inside: float = 0.65
    """Least share of reduced rows inside a mode's hours or sectors."""
    mode_held_outside: float = 0.25
    """Largest share of reduced rows outside them."""
    mode_min_days: int = 4
    mode_min_hours: float = 8.0
    mode_max_runs: int = 4
    """Most separate runs of hours or sectors that one search finds."""
    mode_widest_share: float = 0.75
    """Largest share of the day or of the compass that a run covers."""
    free_curve_min_rows: int = 8
    """Fewest rows in a bin of the unrestricted curve."""


CLEANING = CleaningTuning()
