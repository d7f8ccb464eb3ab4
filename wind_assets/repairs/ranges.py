"""Finding the range of directions, hours or temperatures in which a loss is concentrated."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints

SECTOR_DEG = 15
_LEAST_DAYS, _LEAST_ENERGY_SHARE = 4, 0.04
# In standard errors. It is high because some three hundred ranges are tried.
_CLEAR, _SUGGESTIVE = 4.0, 3.0
_LEAST_CONTRAST_PCT = 10.0
_DAYS_SCATTER = 0.04
_POWER_EDGES = (0.1, 0.25, 0.45, 0.7, 0.9)
# The day has 24 hours, and the compass as many sectors.
_ARC_LENGTHS, _ARC_STARTS = (grid.ravel() for grid in np.mgrid[2:15, :24])


@dataclass(frozen=True)
class Range:
    """The range of a condition that best separates the hours with the loss from those without."""

    words: str
    classes: Ints
    inside_pct: float
    outside_pct: float
    strength: float
    suggestive: bool
    clear: bool


def best_range(signal: str, classes: Ints, days: Ints, power: Floats, expected: Floats) -> Range | None:
    """Each argument has a value for each hour. `classes` are sectors, hours of the day or whole degrees."""
    if not len(days):
        return None
    values, position = np.unique(classes, return_inverse=True)
    # A cap bites in strong wind, and strong wind has its directions. So first allow for the loss by power.
    band = np.digitize(expected, _POWER_EDGES)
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
    suggestive = outside[best] - inside[best] >= max(_SUGGESTIVE * error, 0.8 * _LEAST_CONTRAST_PCT / 100)
    clear = suggestive and (
        outside[best] - inside[best] >= _CLEAR * error
        and inside_pct - max(outside_pct, 0) >= _LEAST_CONTRAST_PCT
        and outside_pct <= inside_pct / 3
    )
    return Range(
        _words(signal, values, best),
        values[members[best]],
        inside_pct,
        outside_pct,
        strength[best],
        bool(suggestive),
        bool(clear),
    )


def _ratio(made: Floats, due: Floats) -> tuple[Floats, Floats]:
    """For each column, the ratio of the sums, and each day's part in its error."""
    total = np.maximum(due.sum(axis=0), 1e-9)
    ratio = made.sum(axis=0) / total
    return ratio, (made - ratio * due) / total


def _candidates(signal: str, values: Ints) -> Bools:
    """For each range that is tried, which of the classes lie in it. Narrow arcs come first, and win a tie."""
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
