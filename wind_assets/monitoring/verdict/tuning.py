"""These constants shape the verdict. They are the same for every farm, and its fingerprint covers them all.

Scatter and wander are in units of relative wind speed: 0.01 is what 1% more wind would do to the power. Power
is a share of rated power. The sizes and prior weights of the faults are the table in `states.py`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Wander:
    """A wander is one slowly changing part of a healthy turbine's readings."""

    memory_days: float
    least_sd: float
    """A few months cannot show how far it wanders over years, so a reference can only raise this."""
    sd_per_scatter: float
    """It is also at least this share of the scatter of one hour's reading."""
    unseen_season: float = 0.0
    """It grows by this share at a time of year that the reference has not seen."""


@dataclass(frozen=True)
class Tuning:
    """The study changes single fields to show what a part of the verdict is worth."""

    # How healthy readings vary.
    own_level: Wander = Wander(600, 0.005, 0.15, 1.0)
    farm_level: Wander = Wander(150, 0.010, 0.70, 0.7)
    farm_weather: Wander = Wander(4, 0.005, 0.45)
    wind_level: Wander = Wander(200, 0.005, 0.12, 0.5)
    wind_weather: Wander = Wander(3, 0.005, 0.25, 0.3)
    level_wanders: bool = True
    scatter_per_median_change: float = 1.6
    """The Student-t scale is this many median changes between days, with a margin for unseen weather."""
    lasting_variance: float = 0.2
    """An error that lasts all day has this variance, relative to that of one hour's error."""
    degrees_of_freedom: float = 5.0
    one_off: float = 0.001
    """A day says nothing of the next with this chance, which keeps any single day from raising an alarm."""
    size_sd: float = 0.15
    """A fault's size varies from day to day by this share."""
    confined_size_sd: float = 0.35
    """It varies by this share if confined to hours, sectors or temperatures, whose edges are only rough."""
    size_following: float = 0.4
    """This share of a day's change in size is taken to last."""
    lowest_level_sd: float = 3.3
    """A healthy level can sink this many standard deviations. A slow decline past that is a fault."""
    highest_level_sd: float = 3.3
    """A turbine's own level can rise this many. More is a gain, whose end is no loss."""
    unseen_after_days: float = 45.0
    """A time of year is wholly unseen when it is this far from any day of the reference."""
    adjusts_for_conditions: bool = True

    # Chances for each judged day.
    onset: float = 1 / 1000
    repair: float = 1 / 80
    unwitnessed_repair: float = 1 / 250
    """Where no healthy neighbour shows the weather, a fine spell looks like a repair; so it takes more."""
    other_fault: float = 1 / 300
    next_size: float = 1 / 100
    sensor_return: float = 1 / 100

    # Neighbours.
    dropped_at: float = 0.7
    """A neighbour counts less once it has likely changed, and not at all from this probability."""
    all_others_change: float = 0.003
    """These are the prior odds that all of many neighbours changed alike, and not this one turbine."""
    seasonal_loss: float = 0.07
    """The seasons move a lone turbine or a whole farm by this much, so only larger losses are faults."""
    unseen_seasonal_loss: float = 0.03
    """This is added to that at a time of year that the reference has not seen."""

    farm_loss_measured: float = 0.9
    """A site's event opens once its measured loss is this share of what the seasons can do."""

    # Caps that level power proves. Their cost is in hours at rated power, on one day.
    shown_cap_hours: float = 2.0
    """One turbine's cap is sure once it has cost this much."""
    shown_farm_share: float = 0.6
    """A cap is the farm's if more than this share of a site's running turbines show it."""
    shown_farm_cap_hours: float = 0.25
    """It is sure once it has cost them this much on average."""
    shown_cap_spread: float = 0.15
    """The level rows' standard deviation is at most this share of their mean."""
    shown_cap_within: float = 0.101
    """The states that stand for it have their level within this distance."""
    shown_cap_doubt: float = 0.001
    """All other states keep this share of their probability."""

    # Anemometers, causes and findings.
    least_loss: float = 0.02
    least_lost_hours: float = 0.25
    """An alarm needs a loss of that share. Under a cap or in some conditions, these rated hours do."""
    sure: float = 0.9
    """From this probability, a sensor's step or a gain counts towards a finding."""
    days_to_be_sure: int = 10
    """A sensor's step is corrected for once it has been sure on this many days."""
    sensor_alarm_days: int = 120
    """A step that has lasted this long is simply how the sensor reads."""
    cause_probability: float = 0.75
    anemometer_probability: float = 0.85
    """It is higher, because to blame the anemometer is to say that no energy is lost."""
    gain_days: int = 15
    least_gain: float = 0.03
    least_gain_alone: float = 0.10
    """A gain is a finding once it has been sure on that many days, and is that large."""
    gain_confirmed: float = 0.5
    """The neighbours' power must also show this share of it."""
    reference_fault: float = 0.06
    """Days are left out of a reference if their power is at least this share off, against the neighbours."""
    below_fleet: float = 0.06
    """A smaller gap between reference curves may be the anemometer or the site."""


@dataclass(frozen=True)
class Limits:
    """These thresholds learn the noise, price a loss and name its cause. The study leaves them alone."""

    # The filter's fixed structure.
    shape_sd: tuple[float, ...] = (1.0, 0.6, 0.4)
    """A level's mean, tilt and bow over the bands wander in these proportions."""
    lasting_bands: tuple[float, ...] = (2.0, 4.0, 1.0)
    """An error that lasts all day is correlated over so many bands in OWN, FARM and WIND."""
    half_rung: float = 1.25
    """A fault's size may differ from its rung in the ladder by this factor."""
    unlikely_step: float = 0.1
    """The loss under a sensor's step is followed while that step has under this share of its odds."""
    negligible_step: float = 0.015
    """A smaller error of an anemometer, as a logarithm, is none."""
    unknown_step_share: float = 0.25
    """This share of a step is unknown when it is first corrected for."""
    loss_per_shift: float = 2.0
    """A shift of the curve by 1% of the wind costs about this many per cent of the energy."""

    # Learning the noise.
    least_pairs: int = 5
    """A scatter needs this many pairs of successive days."""
    least_scatter: tuple[float, ...] = (0.0035, 0.004, 0.01)
    """One hour scatters at least this much in OWN, FARM and WIND."""
    unknown_wind_scatter: float = 0.08
    """WIND scatters this much if the reference had no neighbours."""
    unknown_own_scatter: float = 1.5
    """OWN then scatters this many times as much as FARM."""
    spell_days: int = 30
    """The level's wander is taken from spells of this many days."""
    largest_wake_effect: float = 0.25
    """OWN loses at most this share of a rise in WIND."""
    wake_prior_days: int = 20
    """That share is drawn towards 0 with the weight of this many days."""
    wild_change: int = 4
    """A day's change is clipped at this many times the median one."""
    days_to_settle: int = 60
    """The level at the reference's end is found from this many of its last days."""

    # Faults in the reference.
    most_faults: int = 3
    """At most this many stretches are left out."""
    least_faulty_days: int = 5
    """A stretch has at least this many days."""
    stretch_errors: float = 9.0
    """It stands out by this many standard errors, as very many are tried and weather lasts."""
    wild_day: float = 0.4
    """A day's logarithm of power over that expected is clipped to this."""
    least_kept_share: float = 0.25
    """At least this share of the reference's days is kept."""
    explains: float = 0.6
    """The turbine's own curve, or its wind reading, explains a gap if it shows this share of it."""
    peak_quantile: float = 0.999
    """A turbine's peak power is this quantile of its rows."""
    full_power: float = 0.95
    """Its twins reach rated power if they peak above this."""
    low_peak: float = 0.96
    """Its own peak is low under this share of theirs."""
    lone_twin_margin: float = 1.5
    """Beside a single twin, a weak turbine must be this many times as far below."""

    # Pricing a loss.
    below_cap: float = 0.15
    """A cap cannot reach a row whose expected power is this far below it."""
    unknown_at_onset: float = 0.15
    """This share of the healthy level's variance is unknown at the onset."""
    days_to_unknown: int = 300
    """All of it is after about this many days."""
    miscounted: float = 0.05
    """A loss is miscounted by this share, in very light wind and around its onset."""
    days_to_look_back: int = 90
    """An incident's onset can lie this many days before its first alarm."""
    odds_at_one_per_cent: float = 10.0
    """An alarm takes these odds, where 1% of a healthy turbine's days may be alarm days."""

    # Naming a cause.
    days_say: float = 0.25
    """One day moves the odds of the causes by at most this share."""
    full_support: float = 2.0
    """It does so if it raised the evidence by this much."""
    least_level_share: float = 0.1
    """A cap is borne out if more than this share of the loss is in rows of level power."""
    icing_mean_c: float = 5.0
    """A day with frost can ice the blades if its mean is below this many °C."""
    icing_loss: float = 0.08
    """Icing costs at least this share on such days."""
    icing_loss_without_thaw: float = 0.15
    """It takes this share while there are no milder days to compare."""
    thaw_share: float = 0.15
    """There are, once they hold this share of the expected energy."""
    light_power: float = 0.5
    """Wind is light where less than this is expected."""
    strong_power: float = 0.8
    """Power is near rated where this much is expected."""
    spares_full_power: float = 0.75
    """A farm's anemometers are suspected if it loses under this share as much there as in light wind."""
    least_quoted_hours: float = 1.0
    """Either part of the curve is quoted once it has this many hours at rated power."""
    hiding_wind: float = 0.005
    """A wind reading that fell by this share can hide a loss."""
    hidden_share: float = 1 / 3
    """The sentence says so if it hides this share of the loss."""
    likely_condition: float = 0.4
    """Hours, directions or temperatures are searched if the filter gives them this probability."""
    days_for_hours: int = 14
    """The hours are searched in any case after this many days."""
    most_of_the_loss: float = 0.7
    """A run of them is named if it holds this share of the loss."""
    contrast: float = 3.0
    """Its rate of loss must also be this many times that outside it."""
    least_outside: float = 0.1
    """The rows outside it must have had this share as much at stake."""

    # The clock.
    least_lag_hours: int = 8
    """A day scores a lag if this many of its hours overlap the neighbours'."""
    lag_memory: float = 0.8
    """A lag's running score keeps this share of itself each day."""
    clear_lag: float = 0.45
    """From this score, the clock is off."""


TUNING, LIMITS = Tuning(), Limits()
