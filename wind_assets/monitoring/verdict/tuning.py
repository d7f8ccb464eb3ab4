"""The constants that were chosen by trial, on La Haute Borne and Kelmarsh. They are the same for every farm.

Scatter and wander are in units of relative wind speed: 0.01 is what 1% more wind would do to the power.
The sizes and prior weights of the faults are the table in `states.py`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Wander:
    """One slowly changing part of a healthy turbine's readings."""

    memory_days: float
    least_sd: float
    """A few months cannot show how far it wanders over years, so a reference can only raise this."""
    sd_per_scatter: float
    """It is also at least this share of the scatter of one hour's reading."""
    unseen_season: float = 0.0
    """The share by which it grows at a time of year that the reference has not seen."""


@dataclass(frozen=True)
class Tuning:
    """The study changes single fields to show what a part of the verdict is worth."""

    # How healthy readings vary.
    own_level: Wander = Wander(300, 0.005, 0.2, 0.55)
    own_weather: Wander = Wander(8, 0.001, 0.0, 0.0)
    farm_level: Wander = Wander(150, 0.010, 0.70, 0.7)
    farm_weather: Wander = Wander(4, 0.005, 0.45)
    wind_level: Wander = Wander(200, 0.005, 0.12, 0.5)
    wind_weather: Wander = Wander(3, 0.005, 0.25, 0.3)
    level_wanders: bool = True
    scatter_per_median_change: float = 1.6
    """From the median change between days to the Student-t scale, with a margin for unseen weather."""
    lasting_variance: float = 0.3
    """The variance of an error that lasts all day, beside that of one hour's."""
    degrees_of_freedom: float = 5.0
    one_off: float = 0.001
    """The chance that a day says nothing of the next. It keeps any single day from raising an alarm."""
    size_sd: float = 0.15
    """How much a fault's size varies from day to day, as a share of it."""
    confined_size_sd: float = 0.35
    """The same for a fault in some hours, sectors or temperatures, whose edges are only roughly known."""
    size_following: float = 0.4
    """The share of a day's change in size that is taken to last."""
    lowest_level_sd: float = 3.3
    """How far a healthy level can sink, in standard deviations. A slow decline past it is a fault."""
    highest_level_sd: float = 3.3
    """How far a turbine's own level can rise. More is a gain, whose end is no loss."""
    rise_in_fault_sd: float = 0.5
    """How far the level can rise during a fault. Were it free, it could cancel the fault."""
    unseen_after_days: float = 45.0
    """A time of year is wholly unseen when it is this far from any day of the reference."""
    adjusts_for_conditions: bool = True

    # Chances for each judged day.
    onset: float = 1 / 1000
    repair: float = 1 / 60
    unwitnessed_repair: float = 1 / 250
    """Where no healthy neighbour shows the weather, a fine spell looks like a repair; so it takes more."""
    other_fault: float = 1 / 300
    next_size: float = 1 / 100
    sensor_return: float = 1 / 100

    # Neighbours.
    dropped_at: float = 0.7
    """A neighbour counts less once it has likely changed, and not at all from this probability."""
    stray_day: float = 0.03
    """A neighbour whose day is this far from the farm's median counts half, and hardly at all beyond."""
    all_others_change: float = 0.003
    """The prior odds that all of many neighbours changed alike, against that this one turbine did."""
    seasonal_loss: float = 0.07
    """The seasons move a lone turbine or a whole farm by this much, so only larger losses are faults."""
    unseen_seasonal_loss: float = 0.03
    """What is added to that at a time of year that the reference has not seen."""

    # Anemometers, causes and findings.
    least_loss: float = 0.02
    least_lost_hours: float = 0.25
    """An alarm needs a loss of that share. Under a cap or in some conditions, these rated hours do."""
    sure: float = 0.9
    """The probability from which a sensor's step or a gain counts towards a finding."""
    days_to_be_sure: int = 10
    """Before a sensor's step is corrected for."""
    sensor_alarm_days: int = 120
    """A step that has lasted this long is simply how the sensor reads."""
    cause_probability: float = 0.75
    anemometer_probability: float = 0.85
    """Higher, because to blame the anemometer is to say that no energy is lost."""
    gain_days: int = 15
    least_gain: float = 0.03
    least_gain_alone: float = 0.10
    """A gain is a finding once it has been sure on that many days, and is that large."""
    reference_fault: float = 0.06
    """The least gap in power, against the neighbours, for days to be left out of a reference."""
    below_fleet: float = 0.06
    """A smaller gap between reference curves may be the anemometer or the site."""


TUNING = Tuning()
