"""Whether the pitch, the rotor's speed or the vane stand otherwise than before. No anemometer is involved."""

from itertools import pairwise

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.repairs.clues import Clue
from wind_assets.repairs.hours import Hours

# In units of rated power: clear of starts and stops, and of the pitching that begins towards rated power.
_CONTROL_EDGES = np.linspace(0.08, 0.5, 8)
_LEAST_HOURS_IN_A_BIN, _LEAST_BINS = 4, 3
_PITCH_DEG, _ROTOR_SPEED_PCT, _VANE_DEG = 1.5, 2.5, 4.0
# A change must also be this many times its spread between the bins, over the root of their number.
_CLEAR_CONTROL = 3.0


def pitch_clue(hours: Hours) -> Clue:
    """Pitch angle at equal power below rated."""
    angle = _around_zero(hours.own.pitch_deg)
    if not (found := _change_at_equal_power(hours, angle)):
        return _unknown("pitch", "pitch angle", hours, angle)
    change, clear = found
    if clear and abs(change) >= _PITCH_DEG:
        way = "further out" if change > 0 else "further in"
        sentence = f"The blades stand {abs(change):.1f}° {way} below rated power than before the incident."
        return Clue("pitch", "moved", sentence, change)
    sentence = f"The pitch angle below rated power shows no clear change ({change:+z.1f}°)."
    return Clue("pitch", "unchanged", sentence, change)


def rotor_speed_clue(hours: Hours) -> Clue:
    """Rotor speed at equal power below rated."""
    speed = hours.own.rotor_speed_rpm
    logarithm = np.log(np.where(speed > 0, speed, np.nan))
    if not (found := _change_at_equal_power(hours, logarithm)):
        return _unknown("rotor_speed", "rotor speed", hours, logarithm)
    change, clear = 100 * float(np.expm1(found[0])), found[1]
    if clear and abs(change) >= _ROTOR_SPEED_PCT:
        way = "faster" if change > 0 else "slower"
        sentence = f"The rotor turns {abs(change):.1f}% {way} at the same power than before the incident."
        return Clue("rotor_speed", "moved", sentence, change)
    sentence = f"The rotor's speed at the same power shows no clear change ({change:+z.1f}%)."
    return Clue("rotor_speed", "unchanged", sentence, change)


def vane_clue(hours: Hours) -> Clue:
    """The angle between the wind and the nacelle, as the vane reads it."""
    angle = _around_zero(hours.own.vane_deg)
    if not (found := _change_at_equal_power(hours, angle)):
        return _unknown("vane", "vane angle", hours, angle)
    change, clear = found
    if clear and abs(change) >= _VANE_DEG:
        sentence = f"The vane's angle to the nacelle has moved by {change:+.1f}° since before the incident."
        return Clue("vane", "moved", sentence, change)
    sentence = (
        f"The vane's angle to the nacelle shows no clear change ({change:+z.1f}°). That does not rule out a "
        "yaw error, since the turbine steers by this vane."
    )
    return Clue("vane", "unchanged", sentence, change)


def _around_zero(angle_deg: Floats) -> Floats:
    return (angle_deg + 180) % 360 - 180


def _change_at_equal_power(hours: Hours, signal: Floats) -> tuple[float, bool] | None:
    """The median over bins of power of the signal's change, and whether the bins agree."""
    known = np.isfinite(signal)
    power, later, signal = hours.own.power[known], hours.later[known], signal[known]
    bins = [(power >= low) & (power < high) for low, high in pairwise(_CONTROL_EDGES)]
    bins = [own for own in bins if min((own & later).sum(), (own & ~later).sum()) >= _LEAST_HOURS_IN_A_BIN]
    if len(bins) < _LEAST_BINS:
        return None
    changes = np.array([np.median(signal[own & later]) - np.median(signal[own & ~later]) for own in bins])
    change = float(np.median(changes))
    spread = 1.48 * np.median(np.abs(changes - change))
    return change, bool(abs(change) > _CLEAR_CONTROL * spread / np.sqrt(len(bins)))


def _unknown(signal: str, words: str, hours: Hours, values: Floats) -> Clue:
    if np.isnan(values).all() and np.isfinite(hours.own.power).any():
        return Clue(signal, "missing", f"The exports have no {words} for these days.")
    return Clue(signal, "too_few_hours", f"There are too few hours below rated power to compare the {words}.")
