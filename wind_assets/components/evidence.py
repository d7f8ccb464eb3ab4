"""What a sensor's latest days show: a rise, a cooling, an offset, or a place above the fleet."""

from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.components.tuning import COMPONENTS


class SensorDays(NamedTuple):
    """Judged days, along the last axis. Means are over running hours weighted by load, and in kelvins."""

    day: Floats
    """The date's ordinal."""
    load: Floats
    own: Floats
    """Above the baseline."""
    excess: Floats
    """The same, less what the other turbines share."""
    drift: Floats
    """The part of `excess` that crept in over months, as healthy sensors' readings do."""
    scatter: Floats
    """Standard deviation of `rise` on a healthy day."""
    load_variance: Floats
    load_covariance: Floats
    """Of the hours' excess with their load."""
    idle: Floats
    """Excess at standstill."""
    level: Floats
    """The baseline's reading, °C."""
    fleet: Floats
    """Above the median of the other turbines."""
    margin: Floats
    """Above the hottest of them."""

    @property
    def rise(self) -> Floats:
        return self.excess - self.drift

    def where(self, days: Bools | slice) -> "SensorDays":
        return SensorDays(*(values[days] for values in self))


def day_evidence(days: SensorDays, *, level: float = 0.5, sign: int = 1) -> Floats:
    """Each day's log-likelihood ratio for an excess above (or below) `level` times the rise looked for.

    No day counts for more than a share of the limit, since days stray together and with heavy tails.
    """
    rise = days.load * np.maximum(COMPONENTS.rise_k, COMPONENTS.rise_scatters * days.scatter)
    most = COMPONENTS.evidence_limit / COMPONENTS.min_days
    evidence = np.clip(sign * rise * (days.rise - level * rise) / days.scatter**2, -most, most)
    return np.where(np.isnan(evidence), 0.0, evidence)


def cusum(evidence: Floats) -> Floats:
    """Evidence from each day to the latest, as a multiple of the limit. Its largest is Page's CUSUM."""
    return evidence[..., ::-1].cumsum(axis=-1)[..., ::-1] / COMPONENTS.evidence_limit


def onset(evidence: Floats) -> int:
    """Position of the day from which the evidence is strongest; of equals, the latest."""
    return len(evidence) - 1 - int(cusum(evidence)[::-1].argmax())


def load_slope(days: SensorDays) -> tuple[float, float]:
    """How much the hours' excess grows from no load to rated power, and its standard error, K."""
    covariance = days.load_covariance + (days.load - days.load.mean()) * days.excess
    variance = days.load_variance.mean() + days.load.var() + 1e-6
    return covariance.mean() / variance, days.scatter.mean() / np.sqrt(variance * len(days.day))


def heat_since(days: SensorDays) -> float:
    """The first day of one sensor's rise; 0 while it is small, or if it is the other turbines that cooled."""
    run = days.where(slice(onset(day_evidence(days)), None))
    grows_with_load = load_slope(run)[0] * run.load.max() >= COMPONENTS.min_excess_k
    least = COMPONENTS.min_excess_k if grows_with_load else COMPONENTS.rise_k
    is_large = np.sort(run.rise)[-2] >= max(least, COMPONENTS.outlier_scatters * run.scatter.mean())
    is_own = np.median(run.own - run.drift - run.rise / 2) > 0
    return run.day[0] if is_large and is_own else 0


def sudden_rise(days: SensorDays) -> SensorDays | None:
    """The days since one sensor's rise, if it came at once and has stayed."""
    first = int((days.rise[::-1].cumsum()[::-1] / np.sqrt(np.arange(len(days.day), 0, -1))).argmax())
    run, before = days.where(slice(first, None)), days.rise[max(first - COMPONENTS.min_days, 0) : first]
    slack = COMPONENTS.offset_slack * np.median(run.rise)
    is_sudden = not first or np.median(before) <= slack
    is_steady = run.excess.std() <= max(2 * run.scatter.mean(), slack / 2)
    is_own = np.median(run.excess - run.own) <= slack
    return run if is_sudden and is_steady and is_own else None


def is_offset(run: SensorDays) -> bool | None:
    """Whether a sudden rise is the same at any load, as a sensor's offset is. None until that is clear."""
    size, half, idle = np.median(run.rise), (len(run.day) + 1) // 2, run.idle[~np.isnan(run.idle)]
    slack, load = COMPONENTS.offset_slack * size, max(run.load.mean(), COMPONENTS.light_load)
    slope, error = load_slope(run)
    beyond = abs(slope) - slack / load
    if size < COMPONENTS.rise_k and beyond > 0:
        return False
    if len(run.day) < COMPONENTS.offset_days * (1 if abs(beyond) > 2 * error else 2):
        return None
    is_growing = np.median(run.excess[-half:]) - np.median(run.excess[:half]) > slack / 2
    needs_running = len(idle) > 1 and idle.max() < min(slack, size - COMPONENTS.rise_k)
    return bool(beyond <= 0 and not is_growing and not needs_running)


def is_exchange(rise: Floats, other_rise: Floats, gap: Floats) -> bool:
    """Whether one sensor is up, and another down, by the usual gap between them."""
    size = gap.mean()
    misfit = max(abs(rise.mean() - size), abs(other_rise.mean() + size))
    return bool(size >= COMPONENTS.min_excess_k and misfit <= COMPONENTS.exchange_slack * size)


def falling_offset(days: SensorDays) -> float:
    """A fall that came at once and is the same at every load, K (negative); 0 if there is none."""
    signed = "own", "excess", "drift", "load_covariance", "idle"
    run = sudden_rise(days._replace(**{name: -getattr(days, name) for name in signed}))
    return -float(np.median(run.excess)) if run is not None and is_offset(run) else 0.0


def under_load(days: SensorDays) -> SensorDays:
    """One sensor's days of heavy load on which it was compared with the fleet."""
    return days.where((days.load >= COMPONENTS.heavy_load) & ~np.isnan(days.fleet))


def is_above_fleet(days: SensorDays) -> bool:
    """Whether it stands well apart from all others under load, and mostly not in light load."""
    heavy = under_load(days)
    light = days.fleet[(days.load <= COMPONENTS.light_load) & ~np.isnan(days.fleet)]
    if min(len(heavy.day), len(light)) < COMPONENTS.min_days:
        return False
    excess = np.median(heavy.fleet)
    least = max(COMPONENTS.fleet_rise_k, COMPONENTS.rise_scatters * days.scatter[-1])
    # A fall in the neighbours' readings is no margin.
    margin = heavy.margin - np.maximum(heavy.excess - heavy.own, 0)
    apart = min(np.median(margin), excess - np.median(light))
    return bool(excess >= least and apart >= (1 - COMPONENTS.offset_slack) * excess)


def excess_at_load(load: Floats, excess: Floats) -> tuple[float, float]:
    """Mean excess and load of the latest of these days, leaning to their hottest."""
    load, excess = load[-COMPONENTS.trend_days :], excess[-COMPONENTS.trend_days :]
    return float(np.average(excess, weights=excess**2)), float(np.average(load, weights=excess**2))


def growth_k(day: Floats, load: Floats, excess: Floats) -> float | None:
    """Change of the excess over these days at their heaviest load: 0 if unclear, None if they are too few."""
    if len(day) < COMPONENTS.trend_days:
        return None
    time = (day - day[0]) / (day[-1] - day[0])
    terms = np.column_stack([np.ones_like(load), load, load**2, time * load / load.max()])
    solver = np.linalg.pinv(terms)
    weights = solver @ excess
    error = np.linalg.norm(solver[-1]) * np.std(excess - terms @ weights, ddof=len(weights))
    return float(weights[-1]) if abs(weights[-1]) >= max(3 * error, 1.0) else 0.0
