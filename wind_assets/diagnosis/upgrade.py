"""Effect of an upgrade on one turbine or several, with an interval that is learnt from the farm.

The scatter between days is only part of a change's error. The rest is drift: slow swings in a healthy
turbine's power against its neighbours', which more days do not average out. It is learnt from placebo trials,
in which the true change is 0. Each block of the earlier period is compared with the rest of it, for the
turbines and their neighbours, and each neighbour is compared across the date itself. The trials' variance
beyond that of their days is the drift's.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import finite_median
from wind_assets.diagnosis.change import Change, Hours, LogChange, log_change, regression
from wind_assets.diagnosis.tuning import CHANGE


@dataclass(frozen=True)
class Upgrade:
    """Mean change of the upgraded turbines, and each one's. A change is None where it has too few hours."""

    change: Change | None
    turbines: dict[str, Change | None]
    neighbours: dict[str, Change | None]
    """Each neighbour's change against the other neighbours, which should be near 0."""
    drift_pct: float
    """Standard deviation of one healthy turbine's drift."""


def measure_upgrade(upgraded: Mapping[str, Hours]) -> Upgrade:
    """Effect on these turbines, which all have the same hours. None may be a neighbour of another."""
    controls = {
        name: hours.seen_from(name)
        for hours in upgraded.values()
        for name in hours.neighbours
        if len(hours.neighbours) > 1
    }
    turbines = {**controls, **upgraded}
    changes = {name: log_change(hours, regression(hours)) for name, hours in turbines.items()}
    trials = [_earlier_trial(hours, CHANGE.own_trials_weight) for hours in upgraded.values()]
    for name, hours in controls.items():
        trials.append(_earlier_trial(hours, CHANGE.neighbour_trials_weight))
        trials.append(_trial(hours, [changes[name]], CHANGE.neighbour_date_weight))
    drift = _learnt_drift([trial for trial in trials if trial], list(upgraded.values()))

    def pooled(*names: str) -> Change | None:
        known = {name: change for name in names if (change := changes[name])}
        if not known:
            return None
        factor = _drift_factor([turbines[name] for name in known])
        return _mean_change(list(known.values())).with_drift(drift * factor)

    singly = ({name: pooled(name) for name in group} for group in (upgraded, controls))
    return Upgrade(pooled(*upgraded), next(singly), next(singly), 100 * drift)


def _mean_change(changes: Sequence[LogChange]) -> LogChange:
    """Mean of the changes, and of their errors by day, so that an error that they share does not shrink."""
    return LogChange(
        value=float(np.mean([change.value for change in changes])),
        errors=np.mean([change.errors for change in changes], axis=0),
        days_before=max(change.days_before for change in changes),
        days_after=max(change.days_after for change in changes),
    )


# --- Learning the drift ---


class _Trial(NamedTuple):
    """Estimate of the variance of one turbine's drift. Chance may make it negative."""

    variance: float
    weight: float


def _trial(hours: Hours, changes: Sequence[LogChange | None], weight: float) -> _Trial | None:
    excess = [change.value**2 - change.errors @ change.errors for change in changes if change]
    return _Trial(float(np.mean(excess)) / _drift_factor([hours]) ** 2, weight) if excess else None


def _earlier_trial(hours: Hours, weight: float) -> _Trial | None:
    """Trial of blocks of the earlier period, each about as long as the later period, against the rest."""
    earlier = hours.only(~hours.later)
    count = len(earlier.times)
    blocks = int(np.clip(round(count / max(hours.later.sum(), 1)), 2, CHANGE.max_trial_blocks))
    model, block = regression(earlier), np.arange(count) * blocks // max(count, 1)
    changes = [log_change(replace(earlier, later=block == number), model) for number in range(blocks)]
    trial = _trial(hours, changes, weight)
    # A block lies farther from the rest than from the whole period, which the later days are compared with.
    return _Trial(trial.variance * (1 - 1 / blocks) ** 2, weight) if trial else None


def _drift_factor(group: Sequence[Hours]) -> float:
    """Drift of the mean of some turbines against their neighbours, in units of one turbine's.

    Turbines drift apart independently. Against their own wind, they all follow the same season.
    """
    if not all(hours.neighbours for hours in group):
        return 1.0
    weights: Counter[str] = Counter()
    for hours in group:
        weights.update(dict.fromkeys(hours.neighbours, 1 / len(hours.neighbours) / len(group)))
    return sqrt(1 / len(group) + sum(weight**2 for weight in weights.values()))


def _learnt_drift(trials: Sequence[_Trial], upgraded: Sequence[Hours]) -> float:
    """Standard deviation of one turbine's drift, shrunk towards the usual one."""
    days = (~upgraded[0].later).sum() / 24
    alone = [hours for hours in upgraded if not hours.neighbours]
    usual = CHANGE.drift_alone if alone else np.interp(days, CHANGE.drift_days, CHANGE.usual_drifts)
    floor = usual * np.interp(days, CHANGE.drift_days, CHANGE.min_drift_shares)
    if not all(map(has_all_seasons, alone)):
        floor = CHANGE.drift_across_seasons
    variances, weights = zip(_Trial(float(usual) ** 2, CHANGE.usual_weight), *trials, strict=True)
    return sqrt(max(np.average(variances, weights=weights), floor**2))


def has_all_seasons(hours: Hours) -> bool:
    """Whether the turbine's hours in the earlier period span nearly a year."""
    days = hours.days[~hours.later & np.isfinite(hours.turbine.power)].astype(np.int64)
    return bool(len(days) and np.ptp(days) >= CHANGE.all_seasons_days)


# --- The change by wind speed ---


@dataclass(frozen=True)
class WindBand:
    from_ms: float
    to_ms: float
    change: Change


def change_by_wind(upgraded: Mapping[str, Hours], rated_speed_ms: float) -> list[WindBand]:
    """Bands with enough hours, by the neighbours' wind or, without any, by the turbines' own."""
    controls = {name: means.wind for hours in upgraded.values() for name, means in hours.neighbours.items()}
    winds = list(controls.values()) or [hours.turbine.wind for hours in upgraded.values()]
    wind_ms, bands = rated_speed_ms * finite_median(np.array(winds).T), []
    for low, high in pairwise(CHANGE.wind_edges_ms):
        inside = (wind_ms >= low) & (wind_ms < high)
        if change := measure_upgrade({name: hours.only(inside) for name, hours in upgraded.items()}).change:
            bands.append(WindBand(low, high, change))
    return bands
