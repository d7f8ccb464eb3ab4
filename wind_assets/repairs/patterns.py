"""Whether a loss is confined to some directions, hours or temperatures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.repairs.change import expected_from_earlier
from wind_assets.repairs.clues import Clue
from wind_assets.repairs.hours import Hours

_WORDS = {"direction": "wind direction", "hour": "time of day", "temperature": "temperature"}
_SECTOR_DEG = 15
_LEAST_DAYS, _LEAST_ENERGY_SHARE = 4, 0.04
# In standard errors. It is high because some three hundred ranges are tried.
_CLEAR = 4.0
_LEAST_CONTRAST_PCT = 8.0
_POWER_EDGES = (0.1, 0.25, 0.45, 0.7, 0.9)


@dataclass(frozen=True)
class _Range:
    """The range of a condition that best separates the hours with the loss from those without."""

    words: str
    inside_pct: float
    outside_pct: float
    strength: float
    clear: bool


def pattern_clues(hours: Hours) -> list[Clue]:
    """One clue each for direction, hour and temperature. Nights are cold too, so only the best counts."""
    expected = expected_from_earlier(hours)
    judged = hours.later & np.isfinite(expected)
    classes = {
        "direction": hours.own.direction_deg % 360 // _SECTOR_DEG,
        "hour": hours.hour_of_day,
        "temperature": np.floor(hours.own.temperature_c.clip(-60, 60)),
    }
    ranges = {}
    for signal, values in classes.items():
        used = judged & np.isfinite(values)
        days = np.unique(hours.days[used], return_inverse=True)[1]
        ranges[signal] = _best_range(
            signal, values[used].astype(int), days, hours.own.power[used], expected[used]
        )
    clear = {signal: found.strength for signal, found in ranges.items() if found and found.clear}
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
        elif strongest and found.clear:
            sentence = f"The loss also varies with {words}, but {_WORDS[strongest]} explains it better."
            clues.append(Clue(signal, "unchanged", sentence))
        else:
            clues.append(Clue(signal, "unchanged", f"The loss shows no clear pattern by {words}."))
    return clues


def _best_range(signal: str, classes: Ints, days: Ints, power: Floats, expected: Floats) -> _Range | None:
    if not len(days):
        return None
    values, position = np.unique(classes, return_inverse=True)
    # A cap bites in strong wind, and strong wind has its directions. So first allow for the loss by power.
    band = np.digitize(expected, _POWER_EDGES)
    even = expected * (np.bincount(band, power) / np.maximum(np.bincount(band, expected), 1e-9))[band]
    names, members = zip(*_candidates(signal, values), strict=True)
    cells, shape = days * len(values) + position, (days.max() + 1, len(values))
    masks = np.array(members, dtype=float).T
    # Sums by day and candidate range.
    made, due, evenly = (
        np.bincount(cells, own, shape[0] * shape[1]).reshape(shape) @ masks for own in (power, expected, even)
    )
    made_out, due_out, evenly_out = (
        np.bincount(days, own)[:, None] - inside
        for own, inside in ((power, made), (expected, due), (even, evenly))
    )
    share = due.sum(axis=0) / max(expected.sum(), 1e-9)
    enough = (np.minimum(share, 1 - share) >= _LEAST_ENERGY_SHARE) & (
        np.minimum((due > 1e-9).sum(axis=0), (due_out > 1e-9).sum(axis=0)) >= _LEAST_DAYS
    )
    if not enough.any():
        return None
    (inside, errors_in), (outside, errors_out) = _ratio(made, evenly), _ratio(made_out, evenly_out)
    strength = np.where(enough, (outside - inside) * np.sqrt(np.abs(share * (1 - share))), -np.inf)
    best = int(np.argmax(strength))
    error = np.linalg.norm(errors_in[:, best] - errors_out[:, best])
    inside_pct, outside_pct = (
        100 * (1 - _ratio(*sums)[0][best]) for sums in ((made, due), (made_out, due_out))
    )
    clear = (
        outside[best] - inside[best] >= _CLEAR * error
        and inside_pct - max(outside_pct, 0) >= _LEAST_CONTRAST_PCT
        and outside_pct <= inside_pct / 3
    )
    return _Range(names[best], inside_pct, outside_pct, strength[best], bool(clear))


def _ratio(made: Floats, due: Floats) -> tuple[Floats, Floats]:
    """For each column, the ratio of the sums, and each day's part in its error."""
    total = np.maximum(due.sum(axis=0), 1e-9)
    ratio = made.sum(axis=0) / total
    return ratio, (made - ratio * due) / total


def _candidates(signal: str, values: Ints) -> Iterator[tuple[str, Bools]]:
    """Each range in words, and which of the classes lie in it. Narrow ones come first, and win a tie."""
    if signal == "temperature":
        for limit in values:
            yield f"above {limit} °C", values >= limit
            yield f"below {limit} °C", values < limit
        return
    for length in range(2, 15):
        for first in range(24):
            end = (first + length) % 24
            if signal == "hour":
                words = f"from {first:02}:00 to {end:02}:00 UTC"
            else:
                words = f"in winds from {first * _SECTOR_DEG}° to {end * _SECTOR_DEG or 360}°"
            yield words, (values - first) % 24 < length
