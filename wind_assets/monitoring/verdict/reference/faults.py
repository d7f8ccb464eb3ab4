"""Nobody knows that a whole reference period was healthy. This finds the stretches that were not."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.monitoring.verdict.comparison.side_by_side import Timeline
from wind_assets.monitoring.verdict.findings.finding import Finding
from wind_assets.monitoring.verdict.incidents.sentences import against
from wind_assets.monitoring.verdict.reference.curve import MIN_DAY_HOURS, MIN_REFERENCE_DAYS, ExpectedRows
from wind_assets.monitoring.verdict.tuning import Tuning

_MOST_FAULTS = 3
_LEAST_DAYS = 5
_STANDARD_ERRORS = 9.0
"""Large, because the best of very many stretches is taken, and because weather lasts."""
_WILD_DAY = 0.4
_LEAST_KEPT_SHARE = 0.25


@dataclass(frozen=True)
class FaultyStretch:
    """Days of a reference period that are not to be learnt from."""

    first: date
    last: date
    shortfall: float
    """Of its power for its wind, against the days that are kept."""
    in_sensor: bool

    def finding(self) -> Finding:
        """With a line for farm.yaml."""
        why = ", and its wind reading explains that" if self.in_sensor else ""
        message = (
            f"On these days of the reference period, power for the same wind was {against(self.shortfall)} "
            f"that of its other days{why}. The verdict does not learn from them. To keep them out of the "
            "curves and the energy account too, add this to the turbine in farm.yaml: "
            f"exclude: [{{start: {self.first}, end: {self.last}}}]"
        )
        return Finding("reference_fault", self.first, self.last, message)


def faulty_stretches(turbines: Mapping[str, ExpectedRows], tuning: Tuning) -> dict[str, list[FaultyStretch]]:
    """For each turbine, from its reference's rows with the power that its first, unguarded curve expects."""
    timeline = Timeline.of(list(turbines.values()))
    days = np.unique(timeline.times.astype("datetime64[D]"))
    farms = timeline.mean(np.log(own.rows.wind_ms) for own in turbines.values())
    daily = np.array(
        [
            _daily(own, np.log(own.rows.wind_ms) - farms[at], days)
            for own, at in zip(turbines.values(), timeline.positions, strict=True)
        ]
    )
    found = {}
    for index, name in enumerate(turbines):
        excess, wind_effect = daily[index]
        theirs = _median(np.delete(daily[:, 0], index, axis=0))
        alone = np.isfinite(theirs + excess).sum() < np.isfinite(excess).sum() / 2
        apart = excess if alone else excess - theirs
        # The mean of the farm's winds includes the turbine's own.
        wind_effect = wind_effect * len(turbines) / max(len(turbines) - 1, 1)
        found[name] = _stretches(days, apart, excess, wind_effect, tuning.reference_fault * (1 + alone))
    return found


def _daily(own: ExpectedRows, log_wind_ratio: Floats, days: Times) -> Floats:
    """By day: the logarithm of power over that expected, and what the wind reading alone does to it."""
    day, hours = np.searchsorted(days, own.rows.days), own.rows.hours
    enough, expected, power, wind_effect = (
        np.bincount(day, hours * values, len(days))
        for values in (1.0, own.curve, own.rows.power, -own.slope * log_wind_ratio)
    )
    expected = np.where(enough >= MIN_DAY_HOURS, expected, np.nan)
    return np.array([np.log(np.maximum(power / expected, 0.05)), wind_effect / expected])


def _median(values: Floats) -> Floats:
    """Down the columns, of what is known; NaN where nothing is."""
    ranked = np.sort(np.vstack([values, np.full(values.shape[1], np.nan)]), axis=0)
    count, columns = np.isfinite(ranked).sum(axis=0), np.arange(values.shape[1])
    middle: Floats = (ranked[(count - 1) // 2, columns] + ranked[count // 2, columns]) / 2
    return middle


def _stretches(
    days: Times, apart: Floats, excess: Floats, wind_effect: Floats, least: float
) -> list[FaultyStretch]:
    kept, found = np.flatnonzero(np.isfinite(apart)), list[FaultyStretch]()
    fewest = max(_LEAST_KEPT_SHARE * len(kept), 2 * MIN_REFERENCE_DAYS)
    while len(found) < _MOST_FAULTS and len(kept) >= fewest + _LEAST_DAYS:
        inside = _odd_stretch(apart[kept])
        gap, own_gap, by_wind = (
            float(np.median(values[kept][inside]) - np.median(values[kept][~inside]))
            for values in (apart, excess, wind_effect)
        )
        error = np.median(np.abs(np.diff(apart[kept]))) * np.sqrt(1 / inside.sum() + 1 / (~inside).sum())
        # Only the turbine's own curve can say that it moved, and not its neighbours.
        if abs(gap) < max(least, _STANDARD_ERRORS * error) or own_gap / gap < 0.6:
            break
        in_sensor = by_wind / gap > 0.6
        # A sensor is taken as it was last, and a rotor at its best.
        odd_one_stays = inside[-1] if in_sensor else gap > 0
        dropped = ~inside if odd_one_stays and inside.sum() >= fewest else inside
        if (~dropped).sum() < fewest:
            break
        shortfall = -float(np.expm1(gap if dropped is inside else -gap))
        edges = np.flatnonzero(np.diff(dropped, prepend=False, append=False)).reshape(-1, 2)
        found += [
            FaultyStretch(days[kept[first]].item(), days[kept[stop - 1]].item(), shortfall, in_sensor)
            for first, stop in edges
        ]
        kept = kept[~dropped]
    return found


def _odd_stretch(values: Floats) -> Bools:
    """The run of values whose mean differs most surely from the others': a least-squares change point."""
    deviations = np.clip(values - np.median(values), -_WILD_DAY, _WILD_DAY)
    totals, count = np.concatenate([[0], np.cumsum(deviations - deviations.mean())]), len(values)
    length = np.arange(count + 1) - np.arange(count + 1)[:, None]
    possible = (length >= _LEAST_DAYS) & (length <= count - _LEAST_DAYS)
    explained = possible * (totals - totals[:, None]) ** 2 / np.maximum(length * (count - length), 1)
    first, stop = divmod(int(explained.argmax()), count + 1)
    inside = (np.arange(count) >= first) & (np.arange(count) < stop)
    return inside if 2 * inside.sum() <= count or (first > 0 and stop < count) else ~inside
