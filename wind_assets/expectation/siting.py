"""The speed-up at a turbine's position: its wind speed over the farm's, and the scatter of that.

Both depend on the direction, above all through wakes. A wake's depth depends in turn on the wind speed and
the time of day, so every sector has a small regression on those, shrunk towards the overall one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats, Ints, Times, wrapped
from wind_assets.expectation.curve import FOLDS, ExpectedRows, folds_of
from wind_assets.expectation.neighbours import Timeline
from wind_assets.expectation.tuning import EXPECTATION

_SECTORS = 360 // EXPECTATION.siting_sector_deg
_STARTS_DEG = EXPECTATION.siting_sector_deg * np.arange(_SECTORS, dtype=float)
_APART = wrapped(_STARTS_DEG[:, None] - _STARTS_DEG) / EXPECTATION.siting_smoothing_deg
_KERNEL = np.pad(np.exp(-0.5 * _APART**2), (0, 1))
"""Gaussian smoothing weights, sectors × sectors. An unknown direction draws on all."""
_KERNEL[-1] = 1.0
_DAYTIME = np.column_stack([wave(2 * np.pi * np.arange(1440) / 1440) for wave in (np.cos, np.sin)])


@dataclass(frozen=True)
class FarmWind:
    """The whole farm's wind at the times of a turbine's rows."""

    times: Times
    log_wind: Floats
    direction_deg: Floats

    def sectors(self) -> Ints:
        """Sector by row. The last one stands for an unknown direction."""
        return (np.nan_to_num(self.direction_deg, nan=360) // EXPECTATION.siting_sector_deg).astype(np.int64)

    def terms(self) -> Floats:
        """The regression's design matrix, rows × terms."""
        log_wind = np.nan_to_num(self.log_wind - EXPECTATION.typical_log_wind)
        minute = self.times.astype("datetime64[m]").astype(np.int64) % 1440
        return np.column_stack([np.ones(len(log_wind)), log_wind, _DAYTIME.take(minute, axis=0)])


class FarmWinds:
    """The farm's mean wind speed and direction by slot."""

    def __init__(self, turbines: Sequence[ExpectedRows], timeline: Timeline) -> None:
        self._rows, self._positions = [turbine.rows for turbine in turbines], timeline.positions
        north, east = (
            timeline.mean(part(np.radians(rows.direction_deg)) for rows in self._rows)
            for part in (np.cos, np.sin)
        )
        # Rounding keeps a direction on a sector's edge in the same sector on every processor.
        self._direction_deg = np.round(np.degrees(np.arctan2(east, north)), 6) % 360
        self._log_wind = timeline.mean(np.log(rows.wind_ms) for rows in self._rows)

    def at(self, turbine: int) -> FarmWind:
        """The wind at a turbine's rows. Its direction drifts with its yaw, so it counts only if far off."""
        rows, slots = self._rows[turbine], self._positions[turbine]
        farm_deg = self._direction_deg[slots]
        differs = np.abs(wrapped(rows.direction_deg - farm_deg)) > EXPECTATION.same_direction_deg
        direction_deg = np.where(differs, rows.direction_deg, farm_deg) % 360
        return FarmWind(rows.times, self._log_wind[slots], direction_deg)


@dataclass(frozen=True)
class Siting:
    """A turbine's speed-up by sector. The coefficients are NaN if no other turbine's wind is known."""

    coefficients: Floats
    weight: Floats
    """Inverse variance of a row by sector, relative to the average row's."""

    def speed_up(self, farm: FarmWind) -> Floats:
        """Logarithm of the turbine's wind over the farm's, as it was in the reference period."""
        speed_up: Floats = np.einsum("ij,ij->i", self.coefficients.take(farm.sectors(), axis=0), farm.terms())
        return speed_up


def fit_siting(farm: FarmWind, log_ratio: Floats, hours: Floats) -> tuple[Siting, Floats]:
    """The siting that explains `log_ratio`, and the rows' speed-up out of sample."""
    hours, sector, terms = hours * np.isfinite(log_ratio), farm.sectors(), farm.terms()
    if hours.sum() < EXPECTATION.min_siting_hours:
        unknown = np.full((_SECTORS + 1, terms.shape[1]), np.nan)
        return Siting(unknown, np.ones(_SECTORS + 1)), np.full(len(hours), np.nan)
    target = np.clip(np.nan_to_num(log_ratio), -EXPECTATION.max_log_speed_up, EXPECTATION.max_log_speed_up)
    fold = folds_of(farm.times)
    moments = _moments(fold * (_SECTORS + 1) + sector, np.column_stack([terms, target]), hours)
    total = moments.sum(axis=0)
    fitted = _coefficients(np.concatenate([total - moments, total[None]]))
    held_out = (fitted[fold, sector] * terms).sum(axis=1)

    errors = np.abs(target - held_out) * hours
    mean_error = max(errors.sum() / hours.sum(), 1e-4)
    error, seen = (_KERNEL @ np.bincount(sector, values, _SECTORS + 1) for values in (errors, hours))
    # A direction that the reference hardly saw may hide a wake.
    prior_hours = EXPECTATION.siting_prior_hours[0]
    scatter = (error / mean_error + 2 * prior_hours) / (seen + prior_hours)
    return Siting(fitted[-1], np.maximum(scatter, EXPECTATION.min_sector_scatter) ** -3), held_out


def fit_sitings(
    turbines: list[ExpectedRows], known: list[Siting]
) -> tuple[list[Siting], list[Floats], list[Floats]]:
    """A site's sitings, and its `log_winds` and `wind_weights` for `SiteDays`.

    The turbines with a `known` siting come last. The others are fitted to their scale of wind speeds, and
    have their winds adjusted out of sample.
    """
    running = [turbine.rows for turbine in turbines]
    timeline, unknown = Timeline.of([rows.times for rows in running]), len(turbines) - len(known)
    winds = FarmWinds(turbines, timeline)
    adjusted = [np.log(rows.wind_ms) * (np.nan if known else 1.0) for rows in running[:unknown]]
    for at, siting in enumerate(known, unknown):
        adjusted.append(np.log(running[at].wind_ms) - siting.speed_up(winds.at(at)))
    # The plain mean jumps when a waked turbine drops out, and the mean of the adjusted winds does not.
    for last_round in (True,) if known else (False, True):
        farm_mean, sitings = timeline.mean(adjusted), []
        for at, rows in enumerate(running[:unknown]):
            wind, log_wind = winds.at(at), np.log(rows.wind_ms)
            siting, held_out = fit_siting(wind, log_wind - farm_mean[timeline.positions[at]], rows.hours)
            adjusted[at] = log_wind - (held_out if last_round else siting.speed_up(wind))
            sitings.append(siting)
    sitings += known
    return sitings, adjusted, [siting.weight[winds.at(at).sectors()] for at, siting in enumerate(sitings)]


def _moments(cell: Ints, columns: Floats, hours: Floats) -> Floats:
    """The columns' products, summed with the hours as weights, folds × sectors × columns × columns."""
    count = columns.shape[1]
    moments = np.empty((FOLDS * (_SECTORS + 1), count, count))
    for first, second in zip(*np.triu_indices(count), strict=True):
        sums = np.bincount(cell, hours * columns[:, first] * columns[:, second], len(moments))
        moments[:, first, second] = moments[:, second, first] = sums
    return moments.reshape(FOLDS, _SECTORS + 1, count, count)


def _coefficients(moments: Floats) -> Floats:
    """Coefficients by sector, for every set of moments."""
    prior, whole = np.diag(EXPECTATION.siting_prior_hours), moments.sum(axis=1, keepdims=True)
    overall = np.linalg.solve(whole[..., :-1, :-1] + prior, whole[..., :-1, -1:])
    near = (_KERNEL @ moments.reshape(*moments.shape[:2], -1)).reshape(moments.shape)
    return np.linalg.solve(near[..., :-1, :-1] + prior, near[..., :-1, -1:] + prior @ overall)[..., 0]
