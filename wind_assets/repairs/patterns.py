"""Whether a loss is confined to some directions, hours or temperatures."""

from collections.abc import Callable

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.repairs.change import expected_from_earlier
from wind_assets.repairs.clues import Clue
from wind_assets.repairs.hours import Hours
from wind_assets.repairs.ranges import SECTOR_DEG, Range, best_range

_WORDS = {"direction": "wind direction", "hour": "time of day", "temperature": "temperature"}


def pattern_clues(hours: Hours, with_neighbours: Callable[[], Hours]) -> list[Clue]:
    """One clue each for direction, hour and temperature. Nights are cold too, so only the best counts.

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
    """Whether the turbine's own wind shows half of the contrast too.

    Wakes deepen in some weather, which the neighbours' power alone takes for a loss in one sector. An
    anemometer that is simply off moves both sides of the contrast alike.
    """
    expected = expected_from_earlier(hours.alone())

    def loss_pct(which: Bools) -> float:
        which = which & hours.later & np.isfinite(expected + classes)
        return float(100 * (1 - hours.own.power[which].sum() / max(expected[which].sum(), 1e-9)))

    inside = np.isin(classes, found.classes)
    return loss_pct(inside) - loss_pct(~inside) >= (found.inside_pct - found.outside_pct) / 2
