"""The diagnosis says why a turbine is losing power: which signal moved, and where the loss is confined."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.diagnosis.change import Hours, Signals, expected_from_earlier
from wind_assets.diagnosis.tuning import REPAIRS

# --- What one signal says about an incident ---


@dataclass(frozen=True)
class Clue:
    """A clue says what one `signal` shows: pitch, rotor_speed, vane, direction, hour or temperature."""

    signal: str
    status: Literal["moved", "unchanged", "missing", "too_few_hours"]
    sentence: str
    change: float | None = None
    """The change is in degrees for the pitch and the vane, and in per cent for the rotor's speed."""


# --- Whether the pitch, the rotor's speed or the vane stand otherwise than before ---
# No anemometer is involved.


def pitch_clue(hours: Hours) -> Clue:
    """Say whether the pitch angle at equal power, below rated, has moved since before the incident."""
    angle = control_signals(hours.own)["pitch"]
    if not (found := _change_at_equal_power(hours, angle)):
        return _unknown("pitch", "pitch angle", hours, angle)
    change = found.size
    if found.is_clear and abs(change) >= REPAIRS.pitch_deg:
        way = "further out" if change > 0 else "further in"
        sentence = f"The blades stand {abs(change):.1f}° {way} below rated power than before the incident."
        return Clue("pitch", "moved", sentence, change)
    sentence = f"The pitch angle below rated power shows no clear change ({change:+z.1f}°)."
    return Clue("pitch", "unchanged", sentence, change)


def rotor_speed_clue(hours: Hours) -> Clue:
    """Say whether the rotor's speed at equal power, below rated, has moved since before the incident."""
    logarithm = control_signals(hours.own)["rotor_speed"]
    if not (found := _change_at_equal_power(hours, logarithm)):
        return _unknown("rotor_speed", "rotor speed", hours, logarithm)
    change = 100 * float(np.expm1(found.size))
    if found.is_clear and abs(change) >= REPAIRS.rotor_speed_pct:
        way = "faster" if change > 0 else "slower"
        sentence = f"The rotor turns {abs(change):.1f}% {way} at the same power than before the incident."
        return Clue("rotor_speed", "moved", sentence, change)
    sentence = f"The rotor's speed at the same power shows no clear change ({change:+z.1f}%)."
    return Clue("rotor_speed", "unchanged", sentence, change)


def vane_clue(hours: Hours) -> Clue:
    """Say whether the vane's angle between the wind and the nacelle has moved since before the incident."""
    angle = control_signals(hours.own)["vane"]
    if not (found := _change_at_equal_power(hours, angle)):
        return _unknown("vane", "vane angle", hours, angle)
    change = found.size
    if found.is_clear and abs(change) >= REPAIRS.vane_deg:
        sentence = f"The vane's angle to the nacelle has moved by {change:+.1f}° since before the incident."
        return Clue("vane", "moved", sentence, change)
    sentence = (
        f"The vane's angle to the nacelle shows no clear change ({change:+z.1f}°). That does not rule out a "
        "yaw error, since the turbine steers by this vane."
    )
    return Clue("vane", "unchanged", sentence, change)


def _around_zero(angle_deg: Floats) -> Floats:
    return (angle_deg + 180) % 360 - 180


def control_signals(signals: Signals) -> dict[str, Floats]:
    """Return pitch and the vane in degrees around 0, and the logarithm of the rotor's speed."""
    speed = signals.rotor_speed_rpm
    return {
        "pitch": _around_zero(signals.pitch_deg),
        "rotor_speed": np.log(np.where(speed > 0, speed, np.nan)),
        "vane": _around_zero(signals.vane_deg),
    }


def medians_by_power(power: Floats, signal: Floats) -> Floats:
    """Return a signal's median in each bin of power at part load, and NaN in a bin with too few hours."""
    known = np.isfinite(signal)
    bins = (signal[known & (power >= low) & (power < high)] for low, high in pairwise(REPAIRS.control_edges))
    return np.array([np.median(own) if len(own) >= REPAIRS.least_hours_in_a_bin else np.nan for own in bins])


@dataclass(frozen=True)
class ControlChange:
    """A signal's change is the median of its changes in the bins of power."""

    size: float
    is_clear: bool
    """The bins agree on it."""


def agreed_change(changes: Floats) -> ControlChange | None:
    """Sum up the differences of two `medians_by_power`. The result is None if too few bins have one."""
    changes = changes[np.isfinite(changes)]
    if len(changes) < REPAIRS.least_bins:
        return None
    change = float(np.median(changes))
    spread = 1.48 * np.median(np.abs(changes - change))
    return ControlChange(change, bool(abs(change) > REPAIRS.clear_control * spread / np.sqrt(len(changes))))


def _change_at_equal_power(hours: Hours, signal: Floats) -> ControlChange | None:
    later, earlier = (
        medians_by_power(hours.own.power[side], signal[side]) for side in (hours.later, ~hours.later)
    )
    return agreed_change(later - earlier)


def _unknown(signal: str, words: str, hours: Hours, values: Floats) -> Clue:
    if np.isnan(values).all() and np.isfinite(hours.own.power).any():
        return Clue(signal, "missing", f"The exports have no {words} for these days.")
    return Clue(signal, "too_few_hours", f"There are too few hours below rated power to compare the {words}.")


# --- Finding the range of directions, hours or temperatures in which a loss is concentrated ---


SECTOR_DEG = 15
# The day has 24 hours, and the compass as many sectors.
_ARC_LENGTHS, _ARC_STARTS = (grid.ravel() for grid in np.mgrid[2:15, :24])


@dataclass(frozen=True)
class Range:
    """This range of a condition best separates the hours with the loss from those without."""

    words: str
    classes: Ints
    inside_pct: float
    outside_pct: float
    strength: float
    suggestive: bool
    clear: bool


def best_range(signal: str, classes: Ints, days: Ints, power: Floats, expected: Floats) -> Range | None:
    """Find the range of classes in which the loss is concentrated, or return None with too few days.

    Each array has a value for each hour. `classes` are sectors, hours of the day or whole degrees.
    """
    if not len(days):
        return None
    values, position = np.unique(classes, return_inverse=True)
    # A cap bites in strong wind, and strong wind has its directions. So first allow for the loss by power.
    band = np.digitize(expected, REPAIRS.power_edges)
    even = expected * (np.bincount(band, power) / np.maximum(np.bincount(band, expected), 1e-9))[band]
    members = _candidates(signal, values)
    cells, shape = days * len(values) + position, (days.max() + 1, len(values))
    masks = members.T.astype(float)
    # Sums by day and candidate range.
    made, due, evenly = (
        np.bincount(cells, own, shape[0] * shape[1]).reshape(shape) @ masks for own in (power, expected, even)
    )
    made_out, due_out, evenly_out = (
        np.bincount(days, own)[:, None] - inside
        for own, inside in ((power, made), (expected, due), (even, evenly))
    )
    share = due.sum(axis=0) / max(expected.sum(), 1e-9)
    enough = (np.minimum(share, 1 - share) >= REPAIRS.least_range_share) & (
        np.minimum((due > 1e-9).sum(axis=0), (due_out > 1e-9).sum(axis=0)) >= REPAIRS.least_range_days
    )
    if not enough.any():
        return None
    (inside, errors_in), (outside, errors_out) = _ratio(made, evenly), _ratio(made_out, evenly_out)
    strength = np.where(enough, (outside - inside) * np.sqrt(np.abs(share * (1 - share))), -np.inf)
    best = int(np.argmax(strength))
    # A range that was met on few days has had few kinds of weather, which their scatter cannot show.
    weather = REPAIRS.days_scatter * np.hypot(
        *(np.linalg.norm(own[:, best]) / own[:, best].sum() for own in (due, due_out))
    )
    error = max(np.linalg.norm(errors_in[:, best] - errors_out[:, best]), weather)
    inside_pct, outside_pct = (
        100 * (1 - _ratio(*sums)[0][best]) for sums in ((made, due), (made_out, due_out))
    )
    suggestive = outside[best] - inside[best] >= max(
        REPAIRS.suggestive_range * error, 0.8 * REPAIRS.least_contrast_pct / 100
    )
    clear = suggestive and (
        outside[best] - inside[best] >= REPAIRS.clear_range * error
        and inside_pct - max(outside_pct, 0) >= REPAIRS.least_contrast_pct
        and outside_pct <= inside_pct / 3
    )
    return Range(
        words=_words(signal, values, best),
        classes=values[members[best]],
        inside_pct=inside_pct,
        outside_pct=outside_pct,
        strength=strength[best],
        suggestive=bool(suggestive),
        clear=bool(clear),
    )


def _ratio(made: Floats, due: Floats) -> tuple[Floats, Floats]:
    """For each column, return the ratio of the sums, and each day's part in its error."""
    total = np.maximum(due.sum(axis=0), 1e-9)
    ratio = made.sum(axis=0) / total
    return ratio, (made - ratio * due) / total


def _candidates(signal: str, values: Ints) -> Bools:
    """For each range that is tried, mark which of the classes lie in it.

    Narrow arcs come first, and win a tie.
    """
    if signal == "temperature":
        return np.vstack([values >= values[:, None], values < values[:, None]])
    return (values - _ARC_STARTS[:, None]) % 24 < _ARC_LENGTHS[:, None]


def _words(signal: str, values: Ints, candidate: int) -> str:
    if signal == "temperature":
        return f"{'above' if candidate < len(values) else 'below'} {values[candidate % len(values)]} °C"
    first, end = _ARC_STARTS[candidate], (_ARC_STARTS[candidate] + _ARC_LENGTHS[candidate]) % 24
    if signal == "hour":
        return f"from {first:02}:00 to {end:02}:00 UTC"
    return f"in winds from {first * SECTOR_DEG}° to {end * SECTOR_DEG or 360}°"


# --- Whether a loss is confined to some directions, hours or temperatures ---


_WORDS = {"direction": "wind direction", "hour": "time of day", "temperature": "temperature"}


def pattern_clues(hours: Hours, with_neighbours: Callable[[], Hours]) -> list[Clue]:
    """Return one clue each for direction, hour and temperature. Nights are cold too, so only the best counts.

    `with_neighbours` gives the same hours with the neighbours'. Reading those is slow on a large farm, so it
    is called only if the turbine's own wind hints at a pattern.
    """
    classes, ranges = _classes(hours), _best_ranges(hours.alone())
    if any(found and found.suggestive for found in ranges.values()):
        hours = with_neighbours()
        ranges = _best_ranges(hours)
    clear = {
        signal: found.strength
        for signal, found in ranges.items()
        if found and found.clear and _own_curve_agrees(hours, found, classes[signal])
    }
    strongest = max(clear, key=lambda signal: clear[signal], default=None)
    basis = "" if hours.neighbours else " This rests on the turbine's own anemometer, for want of neighbours."
    clues = []
    for signal, found in ranges.items():
        words = _WORDS[signal]
        if np.isnan(classes[signal]).all() and np.isfinite(hours.own.power).any():
            clues.append(Clue(signal, "missing", f"The exports have no {words} for these days."))
        elif found is None:
            clues.append(
                Clue(signal, "too_few_hours", f"There are too few days to split the loss by {words}.")
            )
        elif signal == strongest:
            otherwise = f"{abs(found.outside_pct):.0f}% {'down' if found.outside_pct >= 0 else 'up'}"
            sentence = (
                f"Power is {found.inside_pct:.0f}% down {found.words}, and {otherwise} otherwise.{basis}"
            )
            clues.append(Clue(signal, "moved", sentence))
        elif strongest and signal in clear:
            sentence = f"The loss also varies with {words}, but {_WORDS[strongest]} explains it better."
            clues.append(Clue(signal, "unchanged", sentence))
        else:
            clues.append(Clue(signal, "unchanged", f"The loss shows no clear pattern by {words}."))
    return clues


def _classes(hours: Hours) -> dict[str, Floats]:
    return {
        "direction": hours.own.direction_deg % 360 // SECTOR_DEG,
        "hour": hours.hour_of_day,
        "temperature": np.floor(hours.own.temperature_c.clip(-60, 60)),
    }


def _best_ranges(hours: Hours) -> dict[str, Range | None]:
    expected, ranges = expected_from_earlier(hours), {}
    for signal, values in _classes(hours).items():
        used = hours.later & np.isfinite(expected + values)
        days = np.unique(hours.days[used], return_inverse=True)[1]
        ranges[signal] = best_range(
            signal, values[used].astype(int), days, hours.own.power[used], expected[used]
        )
    return ranges


def _own_curve_agrees(hours: Hours, found: Range, classes: Floats) -> bool:
    """Say whether the turbine's own wind shows half of the contrast too.

    Wakes deepen in some weather, which the neighbours' power alone takes for a loss in one sector. An
    anemometer that is simply off moves both sides of the contrast alike.
    """
    expected = expected_from_earlier(hours.alone())

    def loss_pct(which: Bools) -> float:
        which = which & hours.later & np.isfinite(expected + classes)
        return float(100 * (1 - hours.own.power[which].sum() / max(expected[which].sum(), 1e-9)))

    inside = np.isin(classes, found.classes)
    return loss_pct(inside) - loss_pct(~inside) >= (found.inside_pct - found.outside_pct) / 2


# --- All clues together ---

_NAMES = {
    "pitch": "pitch",
    "rotor_speed": "rotor speed",
    "vane": "the vane",
    "direction": "the loss by direction",
    "hour": "the loss by hour",
    "temperature": "the loss by temperature",
}


def find_clues(hours: Hours, with_neighbours: Callable[[], Hours]) -> list[Clue]:
    """Return what each of six signals says, with the incident as the later period of `hours`.

    `with_neighbours` gives the same hours with the neighbours', and is called only if they are needed.
    """
    patterns = pattern_clues(hours, with_neighbours)
    return [pitch_clue(hours), rotor_speed_clue(hours), vane_clue(hours), *patterns]


def summary(clues: Sequence[Clue]) -> str:
    """Return what moved and by how much; or else what was looked at, and what could not be."""
    if moved := [clue.sentence for clue in clues if clue.status == "moved"]:
        return " ".join(moved)
    openings = {
        "unchanged": "Nothing stands out in",
        "missing": "The exports lack the signals for",
        "too_few_hours": "There is too little data to judge",
    }
    groups = {status: [_NAMES[c.signal] for c in clues if c.status == status] for status in openings}
    return " ".join(f"{openings[status]} {listed(names, 'or')}." for status, names in groups.items() if names)


def listed(names: Sequence[str], conjunction: str = "and") -> str:
    """Return the names as in a sentence: a, b and c."""
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}" if len(names) > 1 else "".join(names)
