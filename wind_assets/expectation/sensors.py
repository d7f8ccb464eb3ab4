"""Each turbine's direction, thermometer and rating are checked before they are used, a day at a time.

A direction is checked as in FLASC and wind-up, by its differences to the other turbines' directions. Here
that is causal: a day's correction rests on that day and on earlier ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.columns import Columns
from wind_assets.expectation.findings import Finding, Findings
from wind_assets.expectation.neighbours import Neighbourhood, WindPairs, known_median, mean_of_neighbours
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.tuning import CLEANING

_DAY = timedelta(days=1)


Angle = TypeVar("Angle", float, Floats)


def _wrapped(degrees: Angle) -> Angle:
    return (degrees + 180) % 360 - 180


# --- What the checks look at ---


@dataclass(frozen=True)
class SensorHours:
    """These are a turbine's signals as days × 24 hourly means, or several turbines' along a first axis."""

    wind_ms: Floats
    temperature_c: Floats
    pointer: NDArray[np.complex128]
    """The direction is a complex number of length 1 while the turbine makes power, and else 0."""
    power_kw: Floats
    """The power is NaN unless the turbine was left to run."""

    @classmethod
    def of(cls, raw: Columns, cleaned: Columns, days: Times, rated_power_kw: float) -> Self:
        """Average one turbine's rows of `raw_scada` and `cleaned_bins`, on these consecutive days."""
        hour = (cleaned["timestamp"] - days[0]).astype("timedelta64[h]").astype(np.int64)
        state, reason = cleaned.texts("operating_state"), cleaned.texts("reject_reason")

        def mean(values: Floats, used: Bools) -> Floats:
            used = used & np.isfinite(values) & ~reason.equal("excluded")
            count = np.bincount(hour[used], minlength=24 * len(days))
            totals = np.bincount(hour[used], values[used], len(count))
            hourly: Floats = totals / np.where(count, count, np.nan)
            return hourly.reshape(-1, 24)

        sound, power_kw = ~state.equal("unknown"), cleaned["power_kw"]
        free = cleaned["has_power"].astype(bool) & (~sound | state.equal("normal") | state.equal("derated"))
        # A nacelle that stands still points anywhere.
        steers = sound & (power_kw > EXPECTATION.steering_power * rated_power_kw)
        steers &= np.abs(raw["wind_direction_deg"]) <= CLEANING.highest_direction_deg
        angle = np.radians(np.where(steers, raw["wind_direction_deg"], 0.0))
        pointer = np.nan_to_num(mean(np.cos(angle), steers) + 1j * mean(np.sin(angle), steers))
        return cls(
            wind_ms=mean(raw["wind_speed_ms"], sound),
            temperature_c=mean(cleaned["temperature_c"], np.ones(len(hour), dtype=bool)),
            pointer=pointer / np.maximum(np.abs(pointer), 1e-9),
            power_kw=mean(power_kw, free),
        )

    @classmethod
    def side_by_side(cls, turbines: Sequence[Self]) -> Self:
        return cls(**{name: np.stack([vars(own)[name] for own in turbines]) for name in vars(turbines[0])})


# --- One turbine's checks ---


@dataclass
class TurbineChecks:
    """The checks remember this of one turbine's sensors. Each check returns the findings to publish."""

    findings: Findings = field(default_factory=Findings)
    direction_offset_deg: float = 0.0
    """Its direction has moved by this much since its first days."""
    direction_scatter_deg: float = 0.0
    direction_strays: list[float] = field(default_factory=list)
    """On the latest days in a row, its corrected direction was still this many degrees off."""
    straying_since: date | None = None
    odd_temperature_days: int = 0
    """Its thermometer has contradicted the present finding, or the lack of one, this many days in a row."""
    odd_temperature_since: date | None = None
    first_day: date | None = None
    peak_kw: float = 0.0
    hours_above_rating: int = 0
    hours_in_full_wind: int = 0

    def follow_direction(self, day: date, stray_deg: float, *, has_one_witness: bool) -> list[Finding]:
        """Take in how far the day's corrected direction lay from where the neighbours' put it."""
        limit = max(EXPECTATION.least_step_deg, EXPECTATION.step_in_scatters * self.direction_scatter_deg)
        following = EXPECTATION.direction_following
        self.direction_scatter_deg += following * (
            min(abs(stray_deg), limit / 2) - self.direction_scatter_deg
        )
        if abs(stray_deg) < limit:
            self.direction_strays = []
            self.direction_offset_deg += following * stray_deg * bool(self.direction_offset_deg)
            return []
        if not self.direction_strays or abs(_wrapped(stray_deg - self.direction_strays[0])) > limit:
            self.direction_strays, self.straying_since = [], day
        self.direction_strays.append(stray_deg)
        if len(self.direction_strays) < EXPECTATION.days_to_confirm:
            return []
        first, since = self.direction_strays[0], self.straying_since or day
        step = first + float(np.median(_wrapped(np.array(self.direction_strays) - first)))
        offset, self.direction_strays = _wrapped(self.direction_offset_deg + step), []
        self.direction_offset_deg = offset if abs(offset) >= EXPECTATION.least_step_deg else 0.0
        ended = self.findings.end("direction_offset", since - _DAY)
        if not self.direction_offset_deg:
            return ended
        message = (
            f"Its wind direction and its only neighbour's have moved about {abs(2 * offset):.0f}° apart. "
            "Neither is used until they agree again. Check the north marks of both nacelles."
            if has_one_witness
            else f"Its wind direction reads about {offset:+.0f}° from where it stood against its "
            "neighbours'. The verdict corrects for that, and sector modes do not. Check the nacelle's north "
            "mark."
        )
        return ended + self.findings.record(Finding("direction_offset", since, None, message))

    def follow_temperature(self, day: date, error_k: float) -> list[Finding]:
        """Take in how far the day's temperature lay above the neighbours'."""
        known = self.findings.of_kind("temperature_sensor")
        is_off = abs(error_k) > EXPECTATION.temperature_error_k * (0.5 if known else 1.0)
        self.odd_temperature_days = self.odd_temperature_days + 1 if is_off != bool(known) else 0
        if self.odd_temperature_days == 1:
            self.odd_temperature_since = day
        if self.odd_temperature_days < EXPECTATION.days_to_confirm:
            return []
        self.odd_temperature_days, since = 0, self.odd_temperature_since or day
        if known:
            return self.findings.end("temperature_sensor", since - _DAY)
        message = (
            f"Its thermometer reads about {abs(error_k):.0f} °C {'above' if error_k > 0 else 'below'} its "
            "neighbours'. The verdict uses their temperature instead, and the posteriors do not. Check the "
            "sensor."
        )
        return self.findings.record(Finding("temperature_sensor", since, None, message))

    def follow_rating(self, day: date, wind_ms: Floats, power_kw: Floats, spec: TurbineSpec) -> list[Finding]:
        """Take in a day's hourly means, and say if they belie the rated power in `farm.yaml`."""
        if not (known := np.isfinite(power_kw)).any():
            return []
        rated, peak_before = spec.rated_power_kw, self.peak_kw
        self.first_day, self.peak_kw = self.first_day or day, max(self.peak_kw, float(power_kw[known].max()))
        self.hours_above_rating += int((power_kw > EXPECTATION.above_rating * rated).sum())
        self.hours_in_full_wind += int((known & (wind_ms > spec.rated_speed_ms)).sum())
        finding = self.findings.of_kind("wrong_rating")
        if self.hours_above_rating >= EXPECTATION.hours_above_rating:
            seen = f"It makes up to {self.peak_kw:,.0f} kW"
        elif (
            self.hours_in_full_wind >= EXPECTATION.hours_in_full_wind
            and self.peak_kw < EXPECTATION.below_rating * rated
        ):
            seen = f"Unless it has always been capped, it makes at most {self.peak_kw:,.0f} kW in full wind"
        else:
            return self.findings.end("wrong_rating", day - _DAY)
        if finding and self.peak_kw == peak_before:
            return []
        message = (
            f"{seen}, but its rated power is set to {rated:,.0f} kW. What it produced is counted, but its "
            "losses and its verdict cannot be trusted. Set its rated_power_kw under turbines in farm.yaml."
        )
        return self.findings.record(Finding("wrong_rating", self.first_day, None, message))

    def follow_company(self, day: date, *, is_alone: bool) -> list[Finding]:
        """Take in whether any other turbine predicts this one, now that its reference has ended."""
        if not is_alone:
            return self.findings.end("no_neighbours", day - _DAY)
        message = (
            "No other turbine's wind follows its own, so it is judged alone: small losses go unseen, and a "
            "wrong anemometer looks like a loss. That is right if it stands elsewhere. If not, check its "
            "clock and its anemometer."
        )
        known = self.findings.of_kind("no_neighbours")
        return [] if known else self.findings.record(Finding("no_neighbours", day, None, message))


# --- The whole farm's day ---


@dataclass(frozen=True)
class CheckedDay:
    """A day's checks give every turbine its corrections and its findings."""

    direction_offset_deg: Floats
    """Subtract this from the turbine's direction. Where it is NaN, the direction cannot be used."""
    temperature_offset_k: Floats
    """Subtract this from the turbine's temperature."""
    findings: list[list[Finding]]


@dataclass
class FarmChecks:
    """The checks remember this of a farm's sensors. The matrices are turbines × turbines."""

    names: list[str]
    turbines: list[TurbineChecks]
    winds: WindPairs
    usual_turn: NDArray[np.complex128]
    """The row's direction less the column's is summed over their first days, as unit complex numbers."""
    recent_temperature_c: float | None = None

    @classmethod
    def of(cls, names: Sequence[str], earlier: "FarmChecks | None") -> "FarmChecks":
        """Return the checks of these turbines, with all that `earlier` knew of some of them."""
        if earlier and earlier.names == list(names):
            return earlier
        count = len(names)
        checks = cls(
            list(names),
            [TurbineChecks() for _ in names],
            WindPairs.empty(count),
            np.zeros((count, count), complex),
        )
        if earlier:
            places = [names.index(name) for name in earlier.names]
            for place, own in zip(places, earlier.turbines, strict=True):
                checks.turbines[place] = own
            for name, sums in vars(earlier.winds).items():
                vars(checks.winds)[name][np.ix_(places, places)] = sums
            checks.usual_turn[np.ix_(places, places)] = earlier.usual_turn
            checks.recent_temperature_c = earlier.recent_temperature_c
        return checks

    def check(
        self, day: date, hours: SensorHours, index: int, near: Neighbourhood, specs: Sequence[TurbineSpec]
    ) -> CheckedDay:
        """Check the day at `index` of `hours`, which holds all turbines."""
        strays, is_erratic = self._direction_strays(hours.pointer[:, index], near)
        errors_k = self._temperature_errors(hours.temperature_c[:, index], near)
        has_one_witness = near.are_neighbours.sum(axis=1) == 1
        offsets = np.array([own.direction_offset_deg for own in self.turbines])
        findings = []
        for at, own in enumerate(self.turbines):
            news = own.follow_rating(day, hours.wind_ms[at, index], hours.power_kw[at, index], specs[at])
            if np.isfinite(strays[at]):
                news += own.follow_direction(
                    day, float(strays[at]), has_one_witness=bool(has_one_witness[at])
                )
            if np.isfinite(errors_k[at]):
                news += own.follow_temperature(day, float(errors_k[at]))
            findings.append(news)
        # A large jump is corrected on its first day, before it is sure enough for a finding.
        offsets = _wrapped(offsets + np.where(np.abs(strays) > EXPECTATION.jump_deg, strays, 0.0))
        return CheckedDay(
            direction_offset_deg=np.where(is_erratic | (has_one_witness & (offsets != 0)), np.nan, offsets),
            temperature_offset_k=np.where(np.abs(errors_k) > EXPECTATION.temperature_error_k, errors_k, 0.0),
            findings=findings,
        )

    def learn_winds(
        self, hours: SensorHours, index: int, near: Neighbourhood, rated_kw: Floats, is_learning: Bools
    ) -> None:
        """Add a day's winds to `winds`, less the calms that close neighbours belie, which may be ice."""
        power = hours.power_kw[:, index] / rated_kw[:, None]
        theirs, _ = mean_of_neighbours(near.close(), np.nan_to_num(power), np.isfinite(power).astype(float))
        is_belied = (power <= CLEANING.no_power) & (theirs > EXPECTATION.plainly_windy)
        self.winds.add(np.where(is_belied, np.nan, hours.wind_ms[:, index]), is_learning)

    def _direction_strays(self, pointer: NDArray[np.complex128], near: Neighbourhood) -> tuple[Floats, Bools]:
        """Return how far each corrected direction is off, in degrees, and whether it was erratic that day."""
        if not pointer.any():
            return np.full(len(pointer), np.nan), np.zeros(len(pointer), dtype=bool)
        pointer = (
            pointer * np.exp(-1j * np.radians([own.direction_offset_deg for own in self.turbines]))[:, None]
        )
        shared = np.rint(np.abs(pointer) @ np.abs(pointer).T)
        turn = pointer @ pointer.conj().T / np.maximum(shared, 1)
        met = shared >= EXPECTATION.least_steering_hours
        steady = met & (np.abs(turn) > EXPECTATION.steady_turn)
        is_known = np.abs(self.usual_turn) > EXPECTATION.days_to_know_turn
        apart = np.where(steady & is_known, np.degrees(np.angle(turn * self.usual_turn.conj())), np.nan)
        learns = steady & ~(np.abs(apart) > EXPECTATION.least_step_deg)
        learns &= np.abs(self.usual_turn) < EXPECTATION.days_to_learn_turn
        self.usual_turn = self.usual_turn + learns * turn / np.maximum(np.abs(turn), 1e-9)

        def of_neighbours(matrix: Floats | Bools) -> Floats:
            return np.where(near.are_neighbours, np.take_along_axis(matrix, near.positions, axis=1), np.nan)

        votes = of_neighbours(apart)
        count, neighbours = np.isfinite(votes).sum(axis=1), near.are_neighbours.sum(axis=1)
        # Votes near 180° must not be torn apart by the turn of the compass, so they go by their mean.
        centre = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(votes)), axis=1)))
        # The turbine itself breaks a tie in its own favour. With one neighbour, each takes half of the blame.
        own_vote = np.where((count % 2 == 0) | (count == 1), 0.0, np.nan)
        strays = centre + known_median(_wrapped(np.column_stack([votes, own_vote]) - centre[:, None]))
        strays = np.where(count >= np.clip(neighbours, 1, 2), _wrapped(strays), np.nan)
        has_met, has_steady = (np.nansum(of_neighbours(pairs), axis=1) > 0 for pairs in (met, steady))
        return strays, has_met & ~has_steady

    def _temperature_errors(self, temperature_c: Floats, near: Neighbourhood) -> Floats:
        """Return each thermometer's mean kelvins above its neighbours', or NaN where none can tell."""
        if np.isnan(temperature_c).all():
            return np.full(len(temperature_c), np.nan)
        gaps = known_median(temperature_c[:, None] - temperature_c[near.positions])
        gaps = np.where(near.are_neighbours, gaps, np.nan)
        own_c, count = known_median(temperature_c), np.isfinite(gaps).sum(axis=1)
        errors = known_median(np.column_stack([gaps, np.where(count % 2 == 0, 0.0, np.nan)]))
        if self.recent_temperature_c is not None:
            # Of two that disagree, the one nearer to the farm's last days is right.
            theirs_c, recent_c = own_c - errors, self.recent_temperature_c
            is_nearer = np.abs(own_c - recent_c) < np.abs(theirs_c - recent_c)
            errors = np.where((count == 1) & is_nearer, 0.0, errors)
        elif (count == 1).any():
            errors = np.where(count == 1, np.nan, errors)
        errors = np.where(count > 0, errors, np.nan)
        self.recent_temperature_c = float(known_median(own_c - np.nan_to_num(errors)))
        return errors
