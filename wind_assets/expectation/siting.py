"""A turbine's siting says how much more wind its place gets than the farm, and how reliably.

Both depend on the direction, above all through wakes. A wake's depth depends in turn on the wind speed and
the time of day, so each direction has its own small regression on those, drawn towards the overall one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats, Ints, Times
from wind_assets.expectation.curve import FOLDS, ExpectedRows, folds_of
from wind_assets.expectation.neighbours import Timeline
from wind_assets.expectation.tuning import EXPECTATION

_SECTORS = 360 // EXPECTATION.siting_sector_deg
_DAYTIME = np.column_stack([wave(2 * np.pi * np.arange(1440) / 1440) for wave in (np.cos, np.sin)])


@dataclass(frozen=True)
class FarmWind:
    """The whole farm saw this wind at the time of each of a turbine's rows."""

    times: Times
    log_wind: Floats
    direction_deg: Floats

    def sectors(self) -> Ints:
        """Return each row's sector. The last sector stands for an unknown direction."""
        return (np.nan_to_num(self.direction_deg, nan=360) // EXPECTATION.siting_sector_deg).astype(np.int64)

    def terms(self) -> Floats:
        """Return rows × the terms of the regression."""
        level = np.nan_to_num(self.log_wind - EXPECTATION.typical_log_wind)
        minute = self.times.astype("datetime64[m]").astype(np.int64) % 1440
        return np.column_stack([np.ones(len(level)), level, _DAYTIME[minute]])


@dataclass(frozen=True)
class Siting:
    """A siting gives a turbine's speed-up by sector.

    The coefficients are NaN for a turbine whose wind can be compared with no other's.
    """

    coefficients: Floats
    weight: Floats
    """A row in this sector weighs the inverse of its variance, relative to the average row's."""

    def speed_up(self, farm: FarmWind) -> Floats:
        """Return the logarithm of the turbine's wind over the farm's, as it was in the reference period."""
        speed_up: Floats = (self.coefficients[farm.sectors()] * farm.terms()).sum(axis=1)
        return speed_up


def learn_siting(farm: FarmWind, log_ratio: Floats, hours: Floats) -> tuple[Siting, Floats]:
    """Return the siting that explains `log_ratio`, and the rows' speed-up out of sample."""
    hours, sector, terms = hours * np.isfinite(log_ratio), farm.sectors(), farm.terms()
    if hours.sum() < EXPECTATION.least_siting_hours:
        unknown = np.full((_SECTORS + 1, terms.shape[1]), np.nan)
        return Siting(unknown, np.ones(_SECTORS + 1)), np.full(len(hours), np.nan)
    target = np.clip(np.nan_to_num(log_ratio), -EXPECTATION.largest_wind_miss, EXPECTATION.largest_wind_miss)
    fold = folds_of(farm.times)
    moments = _moments(fold * (_SECTORS + 1) + sector, np.column_stack([terms, target]), hours)
    total = moments.sum(axis=0)
    fitted = _solved(np.concatenate([total - moments, total[None]]))
    held_out = (fitted[fold, sector] * terms).sum(axis=1)

    misses = np.abs(target - held_out) * hours
    usual = max(misses.sum() / hours.sum(), 1e-4)
    miss, seen = (_KERNEL @ np.bincount(sector, values, _SECTORS + 1) for values in (misses, hours))
    # A direction that the reference hardly saw may hide a wake.
    prior_hours = EXPECTATION.siting_prior_hours[0]
    relative = (miss / usual + 2 * prior_hours) / (seen + prior_hours)
    return Siting(fitted[-1], np.maximum(relative, EXPECTATION.least_sector_scatter) ** -3), held_out


def _moments(cell: Ints, columns: Floats, hours: Floats) -> Floats:
    """Return the columns' products, summed with the hours as weights: folds × sectors × columns × columns."""
    count = columns.shape[1]
    moments = np.empty((FOLDS * (_SECTORS + 1), count, count))
    for first, second in zip(*np.triu_indices(count), strict=True):
        sums = np.bincount(cell, hours * columns[:, first] * columns[:, second], len(moments))
        moments[:, first, second] = moments[:, second, first] = sums
    return moments.reshape(FOLDS, _SECTORS + 1, count, count)


def _solved(moments: Floats) -> Floats:
    """For each set of moments, return the coefficients by sector."""
    prior, whole = np.diag(EXPECTATION.siting_prior_hours), moments.sum(axis=1, keepdims=True)
    overall = np.linalg.solve(whole[..., :-1, :-1] + prior, whole[..., :-1, -1:])
    near = (_KERNEL @ moments.reshape(*moments.shape[:2], -1)).reshape(moments.shape)
    return np.linalg.solve(near[..., :-1, :-1] + prior, near[..., :-1, -1:] + prior @ overall)[..., 0]


def _kernel() -> Floats:
    """Return how much each sector's rows count for each other sector. An unknown direction draws on all."""
    degrees = EXPECTATION.siting_sector_deg * np.arange(_SECTORS)
    apart = (degrees[:, None] - degrees + 180) % 360 - 180
    kernel = np.pad(np.exp(-0.5 * (apart / EXPECTATION.siting_smoothing_deg) ** 2), (0, 1))
    kernel[-1] = 1.0
    return kernel


_KERNEL = _kernel()


# --- The site's wind ---


class FarmWinds:
    """The farm has a mean wind and a mean direction in each slot."""

    def __init__(self, turbines: Sequence[ExpectedRows], timeline: Timeline) -> None:
        self._turbines, self._positions = turbines, timeline.positions
        north, east = (
            timeline.mean(part(np.radians(own.rows.direction_deg)) for own in turbines)
            for part in (np.cos, np.sin)
        )
        # Rounding keeps a direction on a sector's edge in the same sector on every processor.
        self._direction_deg = np.round(np.degrees(np.arctan2(east, north)), 6) % 360
        self._log_wind = timeline.mean(np.log(own.rows.wind_ms) for own in turbines)

    def at(self, turbine: int) -> FarmWind:
        """Return the site's wind at a turbine's rows.

        Its own direction drifts with its yaw, so it counts only if far off.
        """
        rows, slots = self._turbines[turbine].rows, self._positions[turbine]
        farms, its_own = self._direction_deg[slots], rows.direction_deg
        differs = np.abs((its_own - farms + 180) % 360 - 180) > EXPECTATION.same_direction_deg
        return FarmWind(rows.times, self._log_wind[slots], np.where(differs, its_own, farms) % 360)


# --- Learning every turbine's siting against the wind of its whole site ---


def learn_sitings(
    turbines: list[ExpectedRows], known: list[Siting]
) -> tuple[list[Siting], list[Floats], list[Floats]]:
    """Return all sitings, and each turbine's `log_winds` and `wind_weights` for `FarmDays`.

    The turbines with a `known` siting come last. The others learn theirs and take over that scale of wind
    speeds. The learners' winds are adjusted out of sample.
    """
    timeline, learners = Timeline.of([own.rows.times for own in turbines]), len(turbines) - len(known)
    winds = FarmWinds(turbines, timeline)
    adjusted = [np.log(own.rows.wind_ms) * (np.nan if known else 1.0) for own in turbines[:learners]]
    for at, siting in enumerate(known, learners):
        adjusted.append(np.log(turbines[at].rows.wind_ms) - siting.speed_up(winds.at(at)))
    # The plain mean jumps when a waked turbine drops out, and the mean of the adjusted winds does not.
    for last_round in (True,) if known else (False, True):
        anchor, sitings = timeline.mean(adjusted), []
        for at, own in enumerate(turbines[:learners]):
            wind, log_wind = winds.at(at), np.log(own.rows.wind_ms)
            siting, held_out = learn_siting(wind, log_wind - anchor[timeline.positions[at]], own.rows.hours)
            adjusted[at] = log_wind - (held_out if last_round else siting.speed_up(wind))
            sitings.append(siting)
    sitings += known
    return sitings, adjusted, [siting.weight[winds.at(at).sectors()] for at, siting in enumerate(sitings)]
