"""The change at a date is measured here for one turbine or several, with an interval learnt from the farm.

The scatter between days is only part of a change's error. The rest is drift: slow swings in a healthy
turbine's power against its neighbours', which more days do not average away. It is learnt from trials in
which the true change is 0. Each block of the earlier period is compared with the rest of it, for the
turbines and their neighbours, and each neighbour is compared across the date itself. What those trials
scatter by beyond their own days' scatter is the drift.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import sqrt

import numpy as np

from wind_assets.diagnosis.change import Change, Hours, LogChange, conditions, log_change
from wind_assets.diagnosis.tuning import REPAIRS
from wind_assets.expectation.neighbours import known_median


@dataclass(frozen=True)
class Upgrade:
    """An upgrade is the change of some turbines together. A change is None where it has too few hours."""

    change: Change | None
    turbines: dict[str, Change | None]
    neighbours: dict[str, Change | None]
    """Each neighbour has changed by this against the other neighbours, which should be near 0."""
    drift_pct: float
    """One healthy turbine drifts with this standard deviation."""


def measure_upgrade(upgraded: Mapping[str, Hours]) -> Upgrade:
    """Return the mean change of some turbines, from the same hours. None is a neighbour of another."""
    witnesses = {
        name: hours.seen_from(name)
        for hours in upgraded.values()
        for name in hours.neighbours
        if len(hours.neighbours) > 1
    }
    own, theirs = (
        {name: log_change(hours, conditions(hours)) for name, hours in group.items()}
        for group in (upgraded, witnesses)
    )
    trials = [_earlier_trial(hours, REPAIRS.own_trials_weight) for hours in upgraded.values()]
    for name, hours in witnesses.items():
        trials.append(_earlier_trial(hours, REPAIRS.neighbour_trials_weight))
        trials.append(_trial(hours, [theirs[name]], REPAIRS.neighbour_date_weight))
    drift = _learnt_drift([trial for trial in trials if trial], list(upgraded.values()))

    def each(found: Mapping[str, LogChange | None], group: Mapping[str, Hours]) -> dict[str, Change | None]:
        return {
            name: one.with_drift(drift * _drift_factor([group[name]])) if one else None
            for name, one in found.items()
        }

    known = {name: found for name, found in own.items() if found}
    factor = _drift_factor([upgraded[name] for name in known]) if known else 1.0
    pooled = _mean_change(list(known.values())).with_drift(drift * factor) if known else None
    return Upgrade(pooled, each(own, upgraded), each(theirs, witnesses), 100 * drift)


def _mean_change(changes: Sequence[LogChange]) -> LogChange:
    """Average the changes, and their errors by day, so that what the turbines share does not shrink."""
    return LogChange(
        value=float(np.mean([each.value for each in changes])),
        errors=np.mean([each.errors for each in changes], axis=0),
        days_before=max(each.days_before for each in changes),
        days_after=max(each.days_after for each in changes),
    )


# --- Learning the drift ---


@dataclass(frozen=True)
class _Trial:
    """A trial estimates the variance of one turbine's drift. Chance may make the estimate negative."""

    variance: float
    weight: float


def _trial(hours: Hours, changes: Sequence[LogChange | None], weight: float) -> _Trial | None:
    """Take the days' scatter away from changes that are truly 0. The result is None without any."""
    excess = [change.value**2 - change.errors @ change.errors for change in changes if change]
    return _Trial(float(np.mean(excess)) / _drift_factor([hours]) ** 2, weight) if excess else None


def _earlier_trial(hours: Hours, weight: float) -> _Trial | None:
    """Compare blocks of the earlier period, about as long as the later period, with the rest of it."""
    earlier = hours.only(~hours.later)
    count = len(earlier.times)
    blocks = int(np.clip(round(count / max(hours.later.sum(), 1)), 2, REPAIRS.most_trial_blocks))
    model, block = conditions(earlier), np.arange(count) * blocks // max(count, 1)
    found = _trial(
        hours, [log_change(replace(earlier, later=block == at), model) for at in range(blocks)], weight
    )
    # A block lies farther from the rest than from the whole period, which the later days are compared with.
    return found and replace(found, variance=found.variance * (1 - 1 / blocks) ** 2)


def _drift_factor(group: Sequence[Hours]) -> float:
    """Return the drift of the mean of some turbines against their neighbours, in units of one turbine's.

    Turbines drift apart independently. Against their own wind, they all follow the same season.
    """
    if not all(hours.neighbours for hours in group):
        return 1.0
    weights: Counter[str] = Counter()
    for hours in group:
        weights.update(dict.fromkeys(hours.neighbours, 1 / len(hours.neighbours) / len(group)))
    return sqrt(1 / len(group) + sum(weight**2 for weight in weights.values()))


def _learnt_drift(trials: Sequence[_Trial], upgraded: Sequence[Hours]) -> float:
    """Return the standard deviation of one turbine's drift, drawn towards the usual one."""
    days, spans = (~upgraded[0].later).sum() / 24, REPAIRS.drift_days
    alone = [hours for hours in upgraded if not hours.neighbours]
    usual = REPAIRS.drift_alone if alone else np.interp(days, spans, REPAIRS.usual_drifts)
    least = usual * np.interp(days, spans, REPAIRS.least_drift_shares)
    if not all(map(has_all_seasons, alone)):
        least = REPAIRS.drift_across_seasons
    trials = [_Trial(float(usual) ** 2, REPAIRS.usual_weight), *trials]
    variance = np.average([each.variance for each in trials], weights=[each.weight for each in trials])
    return sqrt(max(variance, least**2))


def has_all_seasons(hours: Hours) -> bool:
    """Say whether the turbine's hours in the earlier period span nearly a year."""
    days = hours.days[~hours.later & np.isfinite(hours.own.power)].astype(np.int64)
    return bool(len(days) and np.ptp(days) >= REPAIRS.all_seasons_days)


# --- The change by wind speed ---


@dataclass(frozen=True)
class WindBand:
    """A band has the change in the hours between two wind speeds."""

    from_ms: float
    to_ms: float
    change: Change


def change_by_wind(upgraded: Mapping[str, Hours], rated_speed_ms: float) -> list[WindBand]:
    """Return the bands with hours enough. The wind is the neighbours', or without any the turbines' own."""
    theirs = {name: one.wind for hours in upgraded.values() for name, one in hours.neighbours.items()}
    winds = list(theirs.values()) or [hours.own.wind for hours in upgraded.values()]
    wind_ms, bands = rated_speed_ms * known_median(np.array(winds).T), []
    for low, high in pairwise(REPAIRS.wind_edges_ms):
        inside = (wind_ms >= low) & (wind_ms < high)
        if change := measure_upgrade({name: hours.only(inside) for name, hours in upgraded.items()}).change:
            bands.append(WindBand(low, high, change))
    return bands
