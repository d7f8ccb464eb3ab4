"""Finding the range of directions, hours or temperatures in which a loss is concentrated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints

SECTOR_DEG = 15
_LEAST_DAYS, _LEAST_ENERGY_SHARE = 4, 0.04
# In standard errors. It is high because some three hundred ranges are tried.
_CLEAR = 4.0
_LEAST_CONTRAST_PCT = 10.0
_DAYS_SCATTER = 0.04
_POWER_EDGES = (0.1, 0.25, 0.45, 0.7, 0.9)


@dataclass(frozen=True)
class Range:
    """The range of a condition that best separates the hours with the loss from those without."""

    words: str
    classes: Ints
    inside_pct: float
    outside_pct: float
    strength: float
    clear: bool


def best_range(signal: str, classes: Ints, days: Ints, power: Floats, expected: Floats) -> Range | None:
    """Each argument has a value for each hour. `classes` are sectors, hours of the day or whole degrees."""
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
    # A range that was met on few days has had few kinds of weather, which their scatter cannot show.
    weather = _DAYS_SCATTER * np.hypot(
        *(np.linalg.norm(own[:, best]) / own[:, best].sum() for own in (due, due_out))
    )
    error = max(np.linalg.norm(errors_in[:, best] - errors_out[:, best]), weather)
    inside_pct, outside_pct = (
        100 * (1 - _ratio(*sums)[0][best]) for sums in ((made, due), (made_out, due_out))
    )
    clear = (
        outside[best] - inside[best] >= _CLEAR * error
        and inside_pct - max(outside_pct, 0) >= _LEAST_CONTRAST_PCT
        and outside_pct <= inside_pct / 3
    )
    return Range(names[best], values[members[best]], inside_pct, outside_pct, strength[best], bool(clear))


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
                words = f"in winds from {first * SECTOR_DEG}° to {end * SECTOR_DEG or 360}°"
            yield words, (values - first) % 24 < length
