"""Diagnosis of an incident: which signal moved, and whether the loss is confined to some conditions."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.diagnosis.change import HourlyMeans, Hours, expected_from_earlier
from wind_assets.diagnosis.tuning import CHANGE

Status = Literal["moved", "unchanged", "missing", "too_few_hours"]


@dataclass(frozen=True)
class ConfinedLoss:
    """A loss that is concentrated in one range of directions (°), hours (UTC) or temperatures (°C)."""

    start: int | None
    """None for all temperatures below `end`."""
    end: int | None
    """None for all temperatures from `start` on."""
    inside_pct: float
    outside_pct: float


@dataclass(frozen=True)
class SignalCheck:
    """What one `signal` shows of an incident: pitch, rotor_speed, vane, direction, hour or temperature."""

    signal: str
    status: Status
    change: float | None = None
    """Change at equal power: degrees for pitch and the vane, per cent for rotor speed."""
    loss: ConfinedLoss | None = None
    own_wind: bool = False
    """Whether `loss` rests on the turbine's own anemometer, for want of neighbours."""
    better_signal: str | None = None
    """The condition that explains the loss better, where it varies with this one too."""


def check_signals(hours: Hours, with_neighbours: Callable[[], Hours]) -> list[SignalCheck]:
    """What each of the six signals shows.

    Parameters
    ----------
    hours
        The turbine alone, with the incident as the later period.
    with_neighbours
        Source of the same hours with the neighbours'. That is slow on a large farm, so it is called only if
        the turbine's own wind hints at a confined loss.
    """
    return [*_control_checks(hours), *_condition_checks(hours, with_neighbours)]


def _unknown(hours: Hours, values: Floats) -> Status:
    """Why a signal cannot be judged."""
    return "missing" if np.isnan(values).all() and np.isfinite(hours.turbine.power).any() else "too_few_hours"


# --- Pitch, rotor speed and the vane at equal power, in which no anemometer has a part ---


class ControlChange(NamedTuple):
    """Median of a signal's changes in the bins of power, and whether the bins agree on it."""

    size: float
    is_clear: bool


def control_signals(means: HourlyMeans) -> dict[str, Floats]:
    """Pitch and the vane in degrees around 0, and the logarithm of rotor speed."""
    return {
        "pitch": (means.pitch_deg + 180) % 360 - 180,
        "rotor_speed": np.log(np.where(means.rotor_speed_rpm > 0, means.rotor_speed_rpm, np.nan)),
        "vane": (means.vane_deg + 180) % 360 - 180,
    }


def medians_by_power(power: Floats, signal: Floats) -> Floats:
    """Median of a signal in each bin of power at part load; NaN in a bin with too few hours."""
    known = np.isfinite(signal)
    power, signal = power[known], signal[known]
    bins = (np.sort(signal[(power >= low) & (power < high)]) for low, high in pairwise(CHANGE.control_edges))
    # On a few dozen values, `np.median` takes ten times as long.
    return np.array(
        [median(bin.tolist()) if len(bin) >= CHANGE.min_hours_in_a_bin else np.nan for bin in bins]
    )


def median_change(changes: Floats) -> ControlChange | None:
    """Summary of the differences of two `medians_by_power`; None if too few bins have one."""
    changes = changes[np.isfinite(changes)]
    if len(changes) < CHANGE.min_bins:
        return None
    change = float(np.median(changes))
    spread = 1.48 * np.median(np.abs(changes - change))
    return ControlChange(change, bool(abs(change) > CHANGE.clear_control * spread / np.sqrt(len(changes))))


def _control_checks(hours: Hours) -> list[SignalCheck]:
    limits = {"pitch": CHANGE.pitch_deg, "rotor_speed": CHANGE.rotor_speed_pct, "vane": CHANGE.vane_deg}
    checks, power = [], hours.turbine.power
    for signal, values in control_signals(hours.turbine).items():
        later, earlier = (medians_by_power(power[side], values[side]) for side in (hours.later, ~hours.later))
        if change := median_change(later - earlier):
            size = 100 * float(np.expm1(change.size)) if signal == "rotor_speed" else change.size
            moved = change.is_clear and abs(size) >= limits[signal]
            checks.append(SignalCheck(signal, "moved" if moved else "unchanged", size))
        else:
            checks.append(SignalCheck(signal, _unknown(hours, values)))
    return checks


# --- The range of directions, hours or temperatures in which a loss is concentrated ---

_SECTOR_DEG = 15
# The day has 24 hours, and the compass as many sectors.
_ARC_LENGTHS, _ARC_STARTS = (grid.ravel() for grid in np.mgrid[2:15, :24])


@dataclass(frozen=True)
class _Range:
    """The range of one condition that best separates the hours with the loss from those without."""

    loss: ConfinedLoss
    classes: Ints
    strength: float
    suggestive: bool
    clear: bool


def _condition_checks(hours: Hours, with_neighbours: Callable[[], Hours]) -> list[SignalCheck]:
    """Checks of direction, hour and temperature. Nights are cold too, so only the strongest has moved."""
    classes, ranges = _classes(hours), _best_ranges(hours.alone())
    if any(best and best.suggestive for best in ranges.values()):
        hours = with_neighbours()
        ranges = _best_ranges(hours)
    strengths = {
        signal: best.strength
        for signal, best in ranges.items()
        if best and best.clear and _own_curve_agrees(hours, best, classes[signal])
    }
    strongest, checks = max(strengths, key=lambda signal: strengths[signal], default=None), []
    for signal, best in ranges.items():
        if best is None:
            checks.append(SignalCheck(signal, _unknown(hours, classes[signal])))
        elif signal == strongest:
            checks.append(SignalCheck(signal, "moved", loss=best.loss, own_wind=not hours.neighbours))
        else:
            better = strongest if signal in strengths else None
            checks.append(SignalCheck(signal, "unchanged", better_signal=better))
    return checks


def _classes(hours: Hours) -> dict[str, Floats]:
    """Each hour's sector, hour of the day and whole degree Celsius."""
    return {
        "direction": hours.turbine.direction_deg % 360 // _SECTOR_DEG,
        "hour": hours.hour_of_day,
        "temperature": np.floor(hours.turbine.temperature_c.clip(-60, 60)),
    }


def _best_ranges(hours: Hours) -> dict[str, _Range | None]:
    expected, power, ranges = expected_from_earlier(hours), hours.turbine.power, {}
    for signal, classes in _classes(hours).items():
        used = hours.later & np.isfinite(expected + classes)
        days = np.unique(hours.days[used], return_inverse=True)[1]
        ranges[signal] = _best_range(signal, classes[used].astype(int), days, power[used], expected[used])
    return ranges


def _best_range(signal: str, classes: Ints, days: Ints, power: Floats, expected: Floats) -> _Range | None:
    """Best of all candidate ranges; None with too few days. Each array has a value for each hour."""
    if not len(days):
        return None
    values, position = np.unique(classes, return_inverse=True)
    # A cap bites in strong wind, and strong wind has its directions. So first allow for the loss by power.
    band = np.digitize(expected, CHANGE.power_edges)
    adjusted = expected * (np.bincount(band, power) / np.maximum(np.bincount(band, expected), 1e-9))[band]
    members = _candidates(signal, values)
    cells, shape = days * len(values) + position, (days.max() + 1, len(values))

    def daily_sums(hourly: Floats) -> tuple[Floats, Floats]:
        """Sums inside and outside each range, days × candidates."""
        inside = np.bincount(cells, hourly, shape[0] * shape[1]).reshape(shape) @ members.T.astype(float)
        return inside, np.bincount(days, hourly)[:, None] - inside

    (power_in, power_out), (expected_in, expected_out) = daily_sums(power), daily_sums(expected)
    share = expected_in.sum(axis=0) / max(expected.sum(), 1e-9)
    fewest_days = np.minimum((expected_in > 1e-9).sum(axis=0), (expected_out > 1e-9).sum(axis=0))
    enough = (np.minimum(share, 1 - share) >= CHANGE.min_range_share) & (fewest_days >= CHANGE.min_range_days)
    if not enough.any():
        return None
    (inside, errors_in), (outside, errors_out) = map(_ratio, (power_in, power_out), daily_sums(adjusted))
    strength = np.where(enough, (outside - inside) * np.sqrt(np.abs(share * (1 - share))), -np.inf)
    best = int(np.argmax(strength))
    # A range that was met on few days has had few kinds of weather, which their scatter cannot show.
    weather = CHANGE.days_scatter * np.hypot(
        *(np.linalg.norm(sums[:, best]) / sums[:, best].sum() for sums in (expected_in, expected_out))
    )
    contrast = outside[best] - inside[best]
    error = max(np.linalg.norm(errors_in[:, best] - errors_out[:, best]), weather)
    inside_pct = float(100 * (1 - _ratio(power_in, expected_in)[0][best]))
    outside_pct = float(100 * (1 - _ratio(power_out, expected_out)[0][best]))
    suggestive = contrast >= max(CHANGE.suggestive_range * error, 0.8 * CHANGE.min_contrast_pct / 100)
    clear = suggestive and (
        contrast >= CHANGE.clear_range * error
        and inside_pct - max(outside_pct, 0) >= CHANGE.min_contrast_pct
        and outside_pct <= inside_pct / 3
    )
    loss = ConfinedLoss(*_ends(signal, values, best), inside_pct, outside_pct)
    return _Range(loss, values[members[best]], strength[best], bool(suggestive), bool(clear))


def _ratio(power: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Ratio of each column's sums, and each day's contribution to its error."""
    total = np.maximum(expected.sum(axis=0), 1e-9)
    ratio = power.sum(axis=0) / total
    return ratio, (power - ratio * expected) / total


def _candidates(signal: str, values: Ints) -> Bools:
    """Which classes lie in each candidate range. Narrow arcs come first, and win a tie."""
    if signal == "temperature":
        return np.vstack([values >= values[:, None], values < values[:, None]])
    return (values - _ARC_STARTS[:, None]) % 24 < _ARC_LENGTHS[:, None]


def _ends(signal: str, values: Ints, candidate: int) -> tuple[int | None, int | None]:
    if signal == "temperature":
        limit = int(values[candidate % len(values)])
        return (limit, None) if candidate < len(values) else (None, limit)
    start, end = int(_ARC_STARTS[candidate]), int(_ARC_STARTS[candidate] + _ARC_LENGTHS[candidate]) % 24
    return (start, end) if signal == "hour" else (start * _SECTOR_DEG, end * _SECTOR_DEG or 360)


def _own_curve_agrees(hours: Hours, best: _Range, classes: Floats) -> bool:
    """Whether the turbine's own wind shows half of the contrast too.

    Wakes deepen in some weather, which the neighbours' power alone takes for a loss in one sector. An
    anemometer that is simply off moves both sides of the contrast alike.
    """
    expected = expected_from_earlier(hours.alone())

    def loss_pct(which: Bools) -> float:
        which = which & hours.later & np.isfinite(expected + classes)
        return float(100 * (1 - hours.turbine.power[which].sum() / max(expected[which].sum(), 1e-9)))

    inside = np.isin(classes, best.classes)
    return loss_pct(inside) - loss_pct(~inside) >= (best.loss.inside_pct - best.loss.outside_pct) / 2
