"""These thresholds shape cleaning, operating states and recognised modes. They are the same for every farm.

Power is a share of rated power throughout. The fingerprint of `cleaned_bins`, and so of every later table,
covers `CLEANING`: a change here makes stored partitions stale by itself.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CleaningTuning:
    """Apart from the settings in `farm.yaml`, these are all the thresholds that shape `cleaned_bins`."""

    # Readings that cannot be true.
    highest_wind_ms: float = 60.0
    """A mean wind above this many m/s is out of range."""
    lowest_power: float = -0.1
    """Power below this share of rated is out of range."""
    highest_power: float = 1.25
    """Power above this share of rated is out of range."""
    highest_true_power: float = 4.0
    """Up to this share of rated, such power still counts as produced if the turbine climbed to it."""
    climb_share: float = 0.5
    """It climbed, if the row before had more than this share of its power."""
    power_needing_wind: float = 0.1
    """Above this share of rated power, a wind under half the cut-in speed is out of range."""
    highest_pitch_deg: float = 120.0
    """A pitch angle of this many degrees or more is a sentinel, or a small negative angle wrapped round."""
    highest_direction_deg: float = 720.0
    """A direction further than this many degrees from 0 is a sentinel."""
    stuck_wind_repeats: int = 5
    """An anemometer is frozen once it has repeated its reading in this many rows."""
    steady_row_repeats: int = 2
    """At rest and at rated power, a whole row may repeat this many times by chance."""

    # The thermometer.
    plausible_temperature_c: float = 60.0
    """A temperature this many °C or more from 0 is not believed."""
    stuck_temperature_minutes: int = 12 * 60
    """A thermometer is stuck once it has held one value for this many minutes."""
    temperature_jump_k: float = 8.0
    """A value that is reached by a jump of more kelvins than this, and then held, is a dead sensor's."""
    weather_memory_days: float = 3.0
    """In a gap, the last temperature fades into the season's with this time constant, in days."""

    # The usual curve.
    usual_bin_ms: float = 0.5
    """The usual curve has bins of this many m/s."""
    nominal_curve_rows: float = 5.0
    """In each bin, the nominal curve weighs as much as this many rows."""
    level_change: float = 0.004
    """Power that moves by less than this share of rated between rows is level, and teaches no curve."""
    least_level_power: float = 0.1
    """Power counts as level only above this share of rated."""
    least_scatter: float = 0.04
    """Normal operation reaches this share of rated power below the usual curve, at any wind."""
    slope_scatter: float = 0.25
    """It reaches further by this many times usual × (1 - usual), which is most on the steep part."""

    # Standing still.
    no_power: float = 0.005
    """Up to this share of rated power, a turbine makes none."""
    trickle: float = 0.02
    """A turbine that stands still for nearly all of a row may still report this share of rated power."""
    idle_share: float = 0.25
    """A trickle is idling if it is under this share of the power that was possible."""
    stopped_share: float = 0.2
    """A trickle begins a stop if it is under this share of the usual power."""
    least_usual_power: float = 0.05
    """A trickle begins a stop only where the usual power is above this share of rated."""
    starting_wind_ms: float = 1.0
    """From this many m/s above cut-in, exactly no power or feathered blades are a stop."""
    running_wind_ms: float = 1.5
    """From this many m/s above cut-in, every turbine that can run does."""
    logged_calm_ms: float = 2.0
    """Up to this many m/s above cut-in, a logged stop for want of wind, or for no reason, is a calm."""
    disproving_power: float = 0.05
    """Above this share of rated power, a turbine runs whatever its log says."""
    disproving_rows: int = 3
    """A logged stop is disproved by this many such rows on end. Two may be the edges of a true stop."""
    feathered_deg: float = 60.0
    """Blades are feathered beyond this many degrees of pitch."""
    feathered_power: float = 0.5
    """Feathered blades are believed only under this share of rated power."""
    stop_outlasts_wind_hours: float = 1.0
    """A stop that has lasted this many hours goes on through a calm."""

    # Storms.
    near_rated: float = 0.9
    """Above this share of rated power, a turbine runs at about full power."""
    gust_margin_ms: float = 3.0
    """Gusts can cut a turbine out from this many m/s of mean wind below its cut-out speed."""
    restart_margin_ms: float = 7.0
    """After a cut-out, a turbine may wait until the wind is this many m/s below its cut-out speed."""

    # Caps that the rows show.
    highest_cap: float = 0.94
    """Power that is level above this share of rated is rated power, and no cap."""
    at_cap: float = 0.015
    """A capped row's power lies within this share of rated from the cap."""
    flat_change: float = 0.002
    """Power that moves by no more than this share of rated between two rows is flat."""
    nearly_flat_change: float = 0.01
    """Over three rows this share of rated is flat too, and twice as much with the blades pitched out."""
    wind_moved_factor: float = 3.0
    """Flat power shows a cap only if the usual power moved this many times as far."""
    least_usual_change: float = 0.01
    """Differences in the usual power under this share of rated say nothing."""
    full_usual_power: float = 0.97
    """A usual power above this share of rated means wind enough for rated power."""
    pitched_deg: float = 4.0
    """Beyond this many degrees of pitch, the blades are holding the power back."""
    deep_cap_share: float = 0.7
    """Pitched blades alone show a cap where the power is under this share of the usual."""

    # Limits that the controller records.
    near_limit: float = 0.03
    """Power has reached a limit from this share of rated below it to twice as much above it."""
    highest_limit: float = 0.98
    """A limit of this share of rated power or more is none."""
    limit_telling_power: float = 0.05
    """Rows tell whether a setpoint merely follows the power only above this share of rated power."""
    limit_telling_share: float = 0.8
    """They must also reach this share of the usual power."""
    limit_rows: int = 144
    """This many of the latest such rows are asked."""
    limit_follows_share: float = 0.2
    """A setpoint merely follows the power if it did so in more than this share of them."""

    # Blades pitched out in light wind.
    pitched_back_deg: float = 6.0
    """In light wind, a row with more degrees of pitch than this is unfit for a curve."""
    pitched_back_power: float = 0.7
    """That holds only under this share of rated power."""
    light_wind_share: float = 0.65
    """Wind is light up to this share of the way from cut-in to rated speed."""
    pitched_back_rows: int = 144
    """This many of the latest rows in light wind tell whether such pitch has become normal."""
    pitched_back_normal_share: float = 0.6
    """It has, if more than this share of them had it."""

    # The outlier rule. The bins and the quantile are those of Wang, Li and Tsung (arXiv 2311.02411), §4.1.
    outlier_bins: int = 80
    """The rule has this many bins of wind."""
    first_bin_ms: float = 5.0
    """The first bin begins at this many m/s."""
    bins_per_ms: int = 10
    """One m/s holds this many bins."""
    outlier_sds: float = 2.3263
    """An outlier lies this many standard deviations below its bin's mean, which is the 1% quantile."""
    least_rows_in_bin: int = 8
    """A bin judges no row until it holds this many."""
    rows_remembered_in_bin: int = 100
    """A bin forgets its past by the factor e with every so many new rows."""
    level_rows: int = 19
    """The median of this many of the latest rows gives the turbine's present level."""
    lasting_rows: int = 12
    """This many of the latest rows tell whether low power is lasting."""
    lasting_share: float = 0.25
    """Low power is lasting, and so no outlier, if this share of them were low too."""

    # Rows in a mode.
    mode_stop_share: float = 0.5
    """In a declared mode of stops, a row under this share of the usual power was stopped for part of it."""
    mode_wind_margin_ms: float = 0.5
    """A mode's limit on the wind is widened by this, as controllers switch on other means than the rows'."""
    mode_temperature_margin_k: float = 1.0
    """Its limit on the temperature is widened by this, for the same reason."""
    mode_lowered_share: float = 0.9
    """Beside a recognised mode's hours or sectors, a row under this share of the usual power is in it."""

    # Recognising modes.
    mode_look_days: tuple[int, ...] = (10, 20, 30, 45, 60, 90, 180)
    """Modes are looked for this many days into a reference period, and again at its end."""
    mode_power_levels: tuple[float, ...] = (0.15, 0.35, 0.55, 0.75, 0.9)
    """A mode may bind only in strong wind, so it is sought above each of these shares of rated power."""
    mode_binds_below: float = 0.2
    """A mode already binds a little this share of rated power below the level at which it is seen."""
    mode_held_inside: float = 0.65
    """At least this share of the rows inside a mode's hours or sectors are held back."""
    mode_held_outside: float = 0.25
    """At most this share of the rows outside them are."""
    mode_least_days: int = 4
    """A mode must show on this many days."""
    mode_least_hours: float = 8.0
    """A mode must show in this many hours."""
    mode_most_runs: int = 4
    """One search finds at most this many separate runs of hours or sectors."""
    mode_widest_share: float = 0.75
    """A run covers at most this share of the day or of the compass."""
    free_curve_least_rows: int = 8
    """A bin of the curve that modes are held against needs this many rows."""


CLEANING = CleaningTuning()
