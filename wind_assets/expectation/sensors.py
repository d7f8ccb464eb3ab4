"""Daily checks of every turbine's wind direction, thermometer and rated power.

A direction is checked as in FLASC and wind-up, by its differences to the other turbines' directions. Here
that is causal: a day's correction rests on that day and on earlier ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wind_assets.arrays import Bools, Floats, Times, finite_median, group_means, wrapped
from wind_assets.columns import Columns
from wind_assets.expectation.findings import Finding, OpenFindings
from wind_assets.expectation.neighbours import Neighbourhood, WindPairs, mean_of_neighbours
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.tuning import CLEANING

_DAY = timedelta(days=1)
Phasors = NDArray[np.complex128]
"""Directions as complex numbers of length 1; 0 where there is none."""


@dataclass(frozen=True)
class SensorHours:
    """A turbine's hourly means, days × 24, or several turbines' along a first axis."""

    wind_ms: Floats
    temperature_c: Floats
    direction: Phasors
    power_kw: Floats
    """NaN unless the turbine was left to run."""

    @classmethod
    def of(cls, raw: Columns, cleaned: Columns, days: Times, rated_power_kw: float) -> Self:
        """Means of one turbine's rows of `raw_scada` and `cleaned_bins`, on these consecutive days."""
        hour = (cleaned["timestamp"] - days[0]).astype("timedelta64[h]").astype(np.int64)
        state, reason = cleaned.texts("operating_state"), cleaned.texts("reject_reason")
        included = ~reason.equal("excluded")

        def mean(values: Floats, used: Bools) -> Floats:
            used = used & included
            return group_means(hour[used], values[used], 24 * len(days)).reshape(-1, 24)

        valid, power_kw = ~state.equal("unknown"), cleaned["power_kw"]
        free = cleaned["has_power"].astype(bool) & (~valid | state.equal("normal") | state.equal("derated"))
        # A nacelle that stands still points anywhere.
        yaws = valid & (power_kw > EXPECTATION.min_yawing_power * rated_power_kw)
        yaws &= np.abs(raw["wind_direction_deg"]) <= CLEANING.highest_direction_deg
        angle = np.radians(np.where(yaws, raw["wind_direction_deg"], 0.0))
        direction = np.nan_to_num(mean(np.cos(angle), yaws) + 1j * mean(np.sin(angle), yaws))
        return cls(
            wind_ms=mean(raw["wind_speed_ms"], valid),
            temperature_c=mean(cleaned["temperature_c"], included),
            direction=direction / np.maximum(np.abs(direction), 1e-9),
            power_kw=mean(power_kw, free),
        )


@dataclass
class TurbineChecks:
    """State of one turbine's checks. A check takes one day, and returns the findings made or revised."""

    findings: OpenFindings = field(default_factory=OpenFindings)
    direction_offset_deg: float = 0.0
    """Change of its north mark since its first days."""
    direction_scatter_deg: float = 0.0
    direction_errors_deg: list[float] = field(default_factory=list)
    """Large errors of the corrected direction on the latest consecutive days."""
    direction_errors_since: date | None = None
    contrary_temperature_days: int = 0
    """Consecutive days on which the thermometer contradicted the open finding, or the lack of one."""
    contrary_temperature_since: date | None = None
    first_day: date | None = None
    peak_kw: float = 0.0
    hours_above_rating: int = 0
    hours_in_full_wind: int = 0

    def check_direction(self, day: date, error_deg: float, *, has_one_neighbour: bool) -> list[Finding]:
        """`error_deg` is the corrected direction less the one that the neighbours' imply."""
        min_step, smoothing = EXPECTATION.min_direction_step_deg, EXPECTATION.direction_smoothing
        limit = max(min_step, EXPECTATION.min_direction_step_scatters * self.direction_scatter_deg)
        bounded_deg = min(abs(error_deg), limit / 2)
        self.direction_scatter_deg += smoothing * (bounded_deg - self.direction_scatter_deg)
        if abs(error_deg) < limit:
            self.direction_errors_deg = []
            self.direction_offset_deg += smoothing * error_deg * bool(self.direction_offset_deg)
            return []
        if not self.direction_errors_deg or abs(wrapped(error_deg - self.direction_errors_deg[0])) > limit:
            self.direction_errors_deg, self.direction_errors_since = [], day
        self.direction_errors_deg.append(error_deg)
        if len(self.direction_errors_deg) < EXPECTATION.days_to_confirm:
            return []
        first, since = self.direction_errors_deg[0], self.direction_errors_since or day
        step = first + float(np.median(wrapped(np.array(self.direction_errors_deg) - first)))
        offset, self.direction_errors_deg = wrapped(self.direction_offset_deg + step), []
        self.direction_offset_deg = offset if abs(offset) >= min_step else 0.0
        ended = self.findings.end("direction_offset", since - _DAY)
        if not self.direction_offset_deg:
            return ended
        figures = {"offset_deg": offset, "has_one_neighbour": has_one_neighbour}
        return ended + self.findings.record(Finding("direction_offset", since, None, figures))

    def check_temperature(self, day: date, error_k: float) -> list[Finding]:
        """`error_k` is the temperature less the neighbours'."""
        is_open = bool(self.findings.newest("temperature_sensor"))
        is_off = abs(error_k) > EXPECTATION.temperature_error_k * (0.5 if is_open else 1.0)
        self.contrary_temperature_days = self.contrary_temperature_days + 1 if is_off != is_open else 0
        if self.contrary_temperature_days == 1:
            self.contrary_temperature_since = day
        if self.contrary_temperature_days < EXPECTATION.days_to_confirm:
            return []
        self.contrary_temperature_days, since = 0, self.contrary_temperature_since or day
        if is_open:
            return self.findings.end("temperature_sensor", since - _DAY)
        return self.findings.record(Finding("temperature_sensor", since, None, {"error_k": error_k}))

    def check_rating(self, day: date, wind_ms: Floats, power_kw: Floats, spec: TurbineSpec) -> list[Finding]:
        """Hold the day's hourly means against the rated power in `farm.yaml`."""
        if not (known := np.isfinite(power_kw)).any():
            return []
        rated_kw, peak_before = spec.rated_power_kw, self.peak_kw
        self.first_day, self.peak_kw = self.first_day or day, max(self.peak_kw, float(power_kw[known].max()))
        self.hours_above_rating += int(np.count_nonzero(power_kw > EXPECTATION.above_rating * rated_kw))
        self.hours_in_full_wind += int(np.count_nonzero(known & (wind_ms > spec.rated_speed_ms)))
        is_larger = self.hours_above_rating >= EXPECTATION.hours_above_rating
        saw_full_wind = self.hours_in_full_wind >= EXPECTATION.hours_in_full_wind
        if not is_larger and not (saw_full_wind and self.peak_kw < EXPECTATION.below_rating * rated_kw):
            return self.findings.end("wrong_rating", day - _DAY)
        if self.findings.newest("wrong_rating") and self.peak_kw == peak_before:
            return []
        figures = {"peak_kw": self.peak_kw, "rated_kw": rated_kw}
        return self.findings.record(Finding("wrong_rating", self.first_day, None, figures))

    def check_neighbours(self, day: date, *, is_alone: bool) -> list[Finding]:
        """`is_alone` says that no other turbine predicts this one, now that its reference has ended."""
        if not is_alone:
            return self.findings.end("no_neighbours", day - _DAY)
        is_open = self.findings.newest("no_neighbours")
        return [] if is_open else self.findings.record(Finding("no_neighbours", day))


@dataclass(frozen=True)
class CheckedDay:
    """A day's findings by turbine, and the offsets to subtract. A direction's is NaN if it cannot be used."""

    direction_offset_deg: Floats
    temperature_offset_k: Floats
    findings: list[list[Finding]]


@dataclass
class FarmChecks:
    """State of the whole farm's checks. The matrices are turbines × turbines."""

    names: list[str]
    turbines: list[TurbineChecks]
    winds: WindPairs
    usual_difference: Phasors
    """The row's direction less the column's, summed over their first days, so its length counts days."""
    recent_temperature_c: float | None = None

    @classmethod
    def of(cls, names: Sequence[str], earlier: "FarmChecks | None") -> "FarmChecks":
        """The checks of these turbines, with all that `earlier` knew of some of them."""
        if earlier and earlier.names == list(names):
            return earlier
        count, turbines = len(names), [TurbineChecks() for _ in names]
        checks = cls(list(names), turbines, WindPairs.empty(count), np.zeros((count, count), complex))
        if earlier:
            places = [names.index(name) for name in earlier.names]
            for place, turbine in zip(places, earlier.turbines, strict=True):
                checks.turbines[place] = turbine
            for name, sums in vars(earlier.winds).items():
                vars(checks.winds)[name][np.ix_(places, places)] = sums
            checks.usual_difference[np.ix_(places, places)] = earlier.usual_difference
            checks.recent_temperature_c = earlier.recent_temperature_c
        return checks

    def check(
        self, day: date, hours: SensorHours, index: int, near: Neighbourhood, specs: Sequence[TurbineSpec]
    ) -> CheckedDay:
        """Check the day at `index` of `hours`, which holds all turbines."""
        errors_deg, is_erratic = self._direction_errors(hours.direction[:, index], near)
        errors_k = self._temperature_errors(hours.temperature_c[:, index], near)
        in_pair = near.are_neighbours.sum(axis=1) == 1
        offsets = np.array([turbine.direction_offset_deg for turbine in self.turbines])
        findings = []
        for at, turbine in enumerate(self.turbines):
            new = turbine.check_rating(day, hours.wind_ms[at, index], hours.power_kw[at, index], specs[at])
            if np.isfinite(errors_deg[at]):
                new += turbine.check_direction(
                    day, float(errors_deg[at]), has_one_neighbour=bool(in_pair[at])
                )
            if np.isfinite(errors_k[at]):
                new += turbine.check_temperature(day, float(errors_k[at]))
            findings.append(new)
        jumps = np.where(np.abs(errors_deg) > EXPECTATION.direction_jump_deg, errors_deg, 0.0)
        offsets = wrapped(offsets + jumps)
        return CheckedDay(
            direction_offset_deg=np.where(is_erratic | (in_pair & (offsets != 0)), np.nan, offsets),
            temperature_offset_k=np.where(np.abs(errors_k) > EXPECTATION.temperature_error_k, errors_k, 0.0),
            findings=findings,
        )

    def learn_winds(
        self, hours: SensorHours, index: int, near: Neighbourhood, rated_kw: Floats, is_learning: Bools
    ) -> None:
        """Add a day's winds to `winds`, less the calms that close neighbours contradict, which may be ice."""
        power = hours.power_kw[:, index] / rated_kw[:, None]
        nearby, _ = mean_of_neighbours(near.close(), np.nan_to_num(power), np.isfinite(power).astype(float))
        is_false_calm = (power <= CLEANING.no_power) & (nearby > EXPECTATION.stopped_potential)
        self.winds.add(np.where(is_false_calm, np.nan, hours.wind_ms[:, index]), is_learning)

    def _direction_errors(self, direction: Phasors, near: Neighbourhood) -> tuple[Floats, Bools]:
        """Error of every corrected direction in degrees, and whether it was erratic that day."""
        if not direction.any():
            return np.full(len(direction), np.nan), np.zeros(len(direction), dtype=bool)
        offsets = np.radians([turbine.direction_offset_deg for turbine in self.turbines])
        direction, usual = direction * np.exp(-1j * offsets)[:, None], self.usual_difference
        shared_hours = np.rint(np.abs(direction) @ np.abs(direction).T)
        difference = direction @ direction.conj().T / np.maximum(shared_hours, 1)
        compared = shared_hours >= EXPECTATION.min_yawing_hours
        steady = compared & (np.abs(difference) > EXPECTATION.steady_difference)
        is_known = np.abs(usual) > EXPECTATION.min_days_of_usual_difference
        change_deg = np.where(steady & is_known, np.degrees(np.angle(difference * usual.conj())), np.nan)
        learns = steady & ~(np.abs(change_deg) > EXPECTATION.min_direction_step_deg)
        learns &= np.abs(usual) < EXPECTATION.max_days_of_usual_difference
        self.usual_difference = usual + learns * difference / np.maximum(np.abs(difference), 1e-9)

        def of_neighbours(matrix: Floats | Bools) -> Floats:
            return np.where(near.are_neighbours, np.take_along_axis(matrix, near.positions, axis=1), np.nan)

        votes = of_neighbours(change_deg)
        count, neighbours = np.isfinite(votes).sum(axis=1), near.are_neighbours.sum(axis=1)
        # The median is taken about the circular mean, or votes near 180° would be torn apart.
        centre = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(votes)), axis=1)))
        # The turbine breaks a tie in its favour. With one neighbour, both take half of the blame.
        tie_breaker = np.where((count % 2 == 0) | (count == 1), 0.0, np.nan)
        errors = centre + finite_median(wrapped(np.column_stack([votes, tie_breaker]) - centre[:, None]))
        errors = np.where(count >= np.clip(neighbours, 1, 2), wrapped(errors), np.nan)
        any_steady = (of_neighbours(steady) == 1).any(axis=1)
        return errors, (of_neighbours(compared) == 1).any(axis=1) & ~any_steady

    def _temperature_errors(self, temperature_c: Floats, near: Neighbourhood) -> Floats:
        """Median kelvins of every thermometer above its neighbours'; NaN where none can tell."""
        if np.isnan(temperature_c).all():
            return np.full(len(temperature_c), np.nan)
        gaps = finite_median(temperature_c[:, None] - temperature_c[near.positions])
        gaps = np.where(near.are_neighbours, gaps, np.nan)
        median_c, count = finite_median(temperature_c), np.isfinite(gaps).sum(axis=1)
        errors = finite_median(np.column_stack([gaps, np.where(count % 2 == 0, 0.0, np.nan)]))
        if self.recent_temperature_c is not None:
            # Of two that disagree, the one nearer to the farm's last days is right.
            neighbours_c, recent_c = median_c - errors, self.recent_temperature_c
            is_nearer = np.abs(median_c - recent_c) < np.abs(neighbours_c - recent_c)
            errors = np.where((count == 1) & is_nearer, 0.0, errors)
        else:
            errors = np.where(count == 1, np.nan, errors)
        errors = np.where(count > 0, errors, np.nan)
        self.recent_temperature_c = float(finite_median(median_c - np.nan_to_num(errors)))
        return errors
