"""Each sensor's standing from day to day, and the findings that a component's sensors make together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple, Self

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, ratio
from wind_assets.components import evidence
from wind_assets.components.baseline import Baselines
from wind_assets.components.evidence import SensorDays, cusum, day_evidence
from wind_assets.components.findings import ComponentFinding, ComponentFindingKind, FirstExcess
from wind_assets.components.hours import FAULTS
from wind_assets.components.tuning import COMPONENTS

Sensor = tuple[int, int]
"""Positions of a turbine and a signal."""
Revision = tuple[int, int, ComponentFinding]
"""A finding after the turbine and the signal on whose row it is stored."""
_PAST, _FLEET = 0, 1


class _Facts(NamedTuple):
    """One sensor's part in a finding, whose figures are those of the lowest rank."""

    rank: float
    signal: str
    since: int
    figures: dict[str, Any]
    is_cool: bool = False
    """Below the fleet, as after a fall that became its baseline. It is named only if it leads."""


@dataclass
class Sensors:
    """Every array begins with the axes turbine and signal. Days are ordinals, and 0 is none."""

    signals: list[str]
    components: list[str]
    """Of each signal."""
    recent: Floats
    """The fields of `SensorDays` for the latest judged days, NaN before the first."""
    squares: Floats
    """Fading sums of healthy days' squared excess and of their number, with neighbours and without."""
    hot_since: Ints
    """Against the past, and against the fleet."""
    failures: Ints
    """Position in `FAULTS`, first and last day, number of faulty days, and the good days since."""
    offset_day: Ints
    """When the baseline last moved by a large offset."""
    farm_step: Ints
    """First day and number of days of a change that most turbines' sensors share."""
    findings: list[list[ComponentFinding]]
    """Each turbine's latest finding of each kind on each component."""

    @classmethod
    def empty(cls, turbines: int, signals: dict[str, str]) -> Self:
        shape = turbines, len(signals)
        return cls(
            signals=[*signals],
            components=[*signals.values()],
            recent=np.full((*shape, len(SensorDays._fields), COMPONENTS.window_days), np.nan),
            squares=np.zeros((*shape, 2, 2)),
            hot_since=np.zeros((*shape, 2), int),
            failures=np.zeros((*shape, 5), int),
            offset_day=np.zeros(shape, int),
            farm_step=np.zeros((*shape, 2), int),
            findings=[[] for _ in range(turbines)],
        )

    @property
    def is_hot(self) -> Bools:
        return np.asarray(self.hot_since.any(axis=-1))

    def follow_farm_steps(self, today: SensorDays, knows_air: Bools) -> Bools:
        """Update `farm_step`, and return the signals that have stepped on most turbines."""
        since, count = np.moveaxis(self.farm_step, -1, 0)
        own = np.where(self.is_hot, np.nan, today.own)
        least = np.where(knows_air | (count > 0), *COMPONENTS.farm_step_k)
        moved, voters = (np.abs(own) >= least).sum(axis=0), (~np.isnan(own)).sum(axis=0)
        has_stepped = moved > np.maximum(voters / 2, 1)
        self.farm_step[:, (voters > moved) & (moved <= voters / 2)] = 0
        since[has_stepped & (count == 0)] = today.day.flat[0]
        count += has_stepped
        # Weather does this for a day or two. The days let pass are too few to make a finding,
        # but would spoil an open one's figure.
        return np.asarray(count >= np.where(self.is_hot, 1, COMPONENTS.min_days))

    def with_noise(self, today: SensorDays, alone: Bools) -> SensorDays:
        """Today with each sensor's drift and scatter. A quiet day then joins the scatter."""
        days, most = self._all_days(), COMPONENTS.min_excess_k
        drift, settled = np.nan_to_num(days.drift[..., -1]), days.excess[..., -7 * COMPONENTS.held_weeks]
        step = (np.clip(settled, -2 * most, 2 * most) - drift) / COMPONENTS.drift_memory_days
        drift = np.clip(drift + np.where(self.is_hot | np.isnan(settled), 0, step), -most, most)

        squares, count = self.squares[..., 0], self.squares[..., 1]
        variance = ratio(squares, np.where(count >= COMPONENTS.min_scatter_days, count, 0))
        scatter = np.maximum(np.sqrt(variance), COMPONENTS.min_scatter_k)
        rises = np.stack([np.where(alone, np.nan, today.excess), today.own], axis=-1) - drift[..., None]
        is_quiet = ~self.is_hot & (cusum(day_evidence(days)).max(axis=-1) <= 0.5)
        counts = ~np.isnan(rises) & is_quiet[..., None]
        bounded = np.fmin(np.abs(rises), COMPONENTS.outlier_scatters * scatter)[counts]
        self.squares[counts] *= 1 - 1 / COMPONENTS.scatter_memory_days
        self.squares[counts] += np.column_stack([bounded**2, np.ones_like(bounded)])
        lone = COMPONENTS.lone_scatter * scatter[..., 1]
        # The scatter was learnt beside other baselines than a neighbour has after its offset.
        moved = self.offset_day > today.day - COMPONENTS.distrust_days
        share = (moved.sum(axis=0) - moved) / max(len(moved) - 1, 1)
        wider = 1 + (COMPONENTS.lone_scatter - 1) * share
        return today._replace(drift=drift, scatter=np.where(alone, lone, wider * scatter[..., 0]))

    def judge(
        self, day: date, today: SensorDays, faults: Ints, baselines: Baselines
    ) -> tuple[list[Revision], Bools]:
        """The findings that the day revises, and the sensors whose baseline it changes."""
        judged, was_hot = ~np.isnan(today.excess + today.scatter), self.is_hot
        # A baseline that is being learnt anew is known to be too warm.
        excess = np.where(baselines.is_learning, np.maximum(today.excess, 0), today.excess)
        newest = np.stack(today._replace(excess=excess), axis=-1)[judged][..., None]
        self.recent[judged] = np.concatenate([self.recent[judged][..., 1:], newest], axis=-1)
        np.copyto(self.recent, np.nan, where=self.recent[:, :, :1] < day.toordinal() - COMPONENTS.oldest_days)
        days = self._all_days()
        rose = cusum(day_evidence(days)).max(axis=-1) >= 1
        fell = cusum(day_evidence(days, level=-0.5, sign=-1)).max(axis=-1) >= COMPONENTS.relearn_evidence
        stands_out = (today.margin > COMPONENTS.fleet_rise_k / 2) & (today.load >= COMPONENTS.heavy_load)

        last_hot, has_changed = np.zeros(judged.shape, int), np.zeros_like(judged)
        is_lost = self._mark_exchanges(rose & judged & ~was_hot) | self._mark_farm_steps(day, baselines)
        for sensor in _where(judged & ~is_lost & (rose | fell | was_hot | stands_out)):
            last_hot[sensor] = self._cool(sensor) if was_hot[sensor] else 0
            if offset := self._heat(sensor, rose=rose[sensor] and not last_hot[sensor]):
                baselines.shift(sensor, offset)
            elif fell[sensor] and not self.hot_since[sensor].any():
                if offset := evidence.falling_offset(self._days(sensor)):
                    baselines.shift(sensor, offset)
                else:
                    baselines.learn_anew(sensor)
            else:
                continue
            self.recent[sensor], has_changed[sensor] = np.nan, True
            if abs(offset) >= COMPONENTS.rise_k:
                self.offset_day[sensor] = day.toordinal()
        # These sensors no longer measure what their past did.
        baselines.forget(is_lost)
        last_hot[is_lost] = self.failures[is_lost, 1] - 1
        self.recent[is_lost], self.hot_since[is_lost], self.squares[is_lost] = np.nan, 0, 0
        baselines.forget_held_weeks(self.is_hot & ~was_hot)
        last_failed = self._count_faults(day, faults, ~np.isnan(today.load))
        return [
            *self._revisions("running_hot", day, (judged | is_lost) & (was_hot | self.is_hot), last_hot),
            *self._revisions("failed_sensor", day, last_failed > 0, last_failed),
        ], has_changed | is_lost

    def _mark_farm_steps(self, day: date, baselines: Baselines) -> Bools:
        """Mark as failed, and return, the sensors of a signal whose step has lasted."""
        lasted = self.farm_step[..., 1] >= COMPONENTS.offset_days
        stepped = lasted & baselines.sums.any(axis=(2, 3, 4))
        for sensor in _where(stepped):
            since, count = self.farm_step[sensor]
            self.failures[sensor] = FAULTS.index("farm_step"), since, day.toordinal(), count, 0
        self.farm_step[lasted] = 0
        return np.asarray(stepped)

    def _mark_exchanges(self, rose: Bools) -> Bools:
        """Mark as failed, and return, the pairs of which one sensor rose as the other fell."""
        exchanged = np.zeros_like(rose)
        for sensor in _where(rose):
            days = self._days(sensor)
            run = days.where(slice(evidence.onset(day_evidence(days)), None))
            for other, mine, its in self._beside(sensor, run):
                if evidence.is_exchange(mine.rise, its.rise, its.level - mine.level):
                    for each in sensor, other:
                        exchanged[each] = True
                        self.failures[each] = FAULTS.index("exchanged"), *run.day[[0, -1]], len(run.day), 0
        return exchanged

    def _count_faults(self, day: date, faults: Ints, has_read: Bools) -> Ints:
        """Update `failures`, and return the last faulty day of those that have failed or are just mended."""
        fault, since, last, count, good = np.moveaxis(self.failures, -1, 0)
        failed = faults >= 0
        since[failed & (count == 0)] = day.toordinal()
        fault[failed], last[failed], good[failed] = faults[failed], day.toordinal(), 0
        count += failed
        good += has_read & (count > 0)
        last_failed = np.where(count >= COMPONENTS.fault_days, last, 0)
        self.failures[good >= COMPONENTS.mended_days] = 0
        return last_failed

    def _all_days(self) -> SensorDays:
        return SensorDays(*self.recent.transpose(2, 0, 1, 3))

    def _days(self, sensor: Sensor) -> SensorDays:
        recent = self.recent[sensor]
        return SensorDays(*recent[:, ~np.isnan(recent[0])])

    def _beside(self, sensor: Sensor, run: SensorDays) -> Iterator[tuple[Sensor, SensorDays, SensorDays]]:
        """The component's other sensors that were judged on most of a run, with both sensors' shared days."""
        turbine, signal = sensor
        for other, component in enumerate(self.components):
            if other != signal and component == self.components[signal]:
                days = self._days((turbine, other))
                if (shared := np.isin(days.day, run.day)).sum() > len(run.day) / 2:
                    yield (turbine, other), run.where(np.isin(run.day, days.day)), days.where(shared)

    def _heat(self, sensor: Sensor, *, rose: bool) -> float:
        """Mark a sensor as hot if it is. If it has an offset instead, mark and return that, in kelvins."""
        days, since = self._days(sensor), self.hot_since[sensor]
        if rose and not since[_PAST]:
            # A second offset soon after the first is a rise.
            run = None if self.failures[sensor].any() else evidence.sudden_rise(days)
            if run is None or (is_offset := evidence.is_offset(run)) is False or self._is_shared(sensor, run):
                since[_PAST] = evidence.heat_since(days)
            elif is_offset:
                if (offset := float(np.median(run.excess))) >= COMPONENTS.rise_k:
                    self.failures[sensor] = FAULTS.index("offset"), run.day[0], run.day[-1], len(run.day), 0
                return offset
        if not since[_FLEET] and evidence.is_above_fleet(days):
            heavy = evidence.under_load(days)
            pairs = self._beside(sensor, heavy)
            if not any(evidence.is_exchange(a.fleet, b.fleet, a.level - b.level) for _, a, b in pairs):
                since[_FLEET] = heavy.day[heavy.fleet >= COMPONENTS.fleet_rise_k][0]
        return 0.0

    def _is_shared(self, sensor: Sensor, run: SensorDays) -> bool:
        """Whether another sensor of the component has stepped up too. Two do not fail alike at once."""
        least = max(COMPONENTS.rise_k, np.median(run.rise) / 2)
        return any(np.median(days.rise) >= least for *_, days in self._beside(sensor, run))

    def _cool(self, sensor: Sensor) -> int:
        """Unmark a hot sensor if it has cooled, and return its last hot day."""
        days, since, first_cool = self._days(sensor), self.hot_since[sensor], 0
        days = days.where(days.day >= since[since > 0].min())
        cooling = day_evidence(days, sign=-1)
        if since[_PAST] and cusum(cooling).max() >= COMPONENTS.cooled_evidence:
            since[_PAST], first_cool = 0, int(days.day[evidence.onset(cooling)])
        heavy = evidence.under_load(days).where(slice(-COMPONENTS.min_days, None))
        if since[_FLEET] and (heavy.fleet < COMPONENTS.fleet_rise_k / 2).sum() == COMPONENTS.min_days:
            since[_FLEET], first_cool = 0, max(first_cool, int(heavy.day[0]))
        if since.any():
            return 0
        self.recent[sensor][:, self.recent[sensor][0] < first_cool] = np.nan
        return first_cool - 1

    def _hot(self, sensor: Sensor) -> _Facts | None:
        days, since = self._days(sensor), self.hot_since[sensor]
        if not since.any():
            return None
        against = _FLEET if since[_FLEET] else _PAST
        excess = days.fleet if since[_FLEET] else np.maximum(days.excess, days.rise)
        figures: dict[str, Any] = {}
        if (hot := (excess >= COMPONENTS.min_excess_k) & (days.day >= since[against])).any():
            figures["excess_k"], figures["load"] = evidence.excess_at_load(days.load[hot], excess[hot])
            figures["growth_k"] = evidence.growth_k(days.day[hot], days.load[hot], excess[hot])
            figures["hot_days"] = [date.fromordinal(int(day)) for day in days.day[hot][[0, -1]]]
            figures["against"] = ("past", "fleet")[against]
        is_cool = bool((days.fleet < -COMPONENTS.min_excess_k).sum() > len(days.day) / 2)
        rank, signal = -figures.get("excess_k", 0), self.signals[sensor[1]]
        return _Facts(rank, signal, since[since > 0].min(), figures, is_cool)

    def _failed(self, sensor: Sensor) -> _Facts | None:
        fault, since, _, count, _ = self.failures[sensor]
        facts = _Facts(fault, self.signals[sensor[1]], since, {"fault": FAULTS[fault]})
        return facts if count >= COMPONENTS.fault_days else None

    def _revisions(
        self, kind: ComponentFindingKind, day: date, concerned: Bools, last: Ints
    ) -> Iterator[Revision]:
        """Open, revise or end the findings on the components of the sensors concerned."""
        facts_of = self._hot if kind == "running_hot" else self._failed
        for turbine, component in sorted({(at, self.components[signal]) for at, signal in _where(concerned)}):
            signals = [at for at, name in enumerate(self.components) if name == component]
            facts = sorted(filter(None, (facts_of((turbine, signal)) for signal in signals)))
            findings = self.findings[turbine]
            old = {(found.kind, found.component): found for found in findings}.get((kind, component))
            if facts:
                earliest = old.end_day + timedelta(1) if old and old.end_day else date.min
                start = max(date.fromordinal(min(each.since for each in facts)), earliest)
                new = old if old and not old.end_day else ComponentFinding(kind, component, start, day, [])
                named = [each.signal for each in facts if each is facts[0] or not each.is_cool]
                new = replace(new, signals=named, **facts[0].figures)
                if new.hot_days:
                    new.first = new.first or FirstExcess(day, new.excess_k, new.load, new.against)
                    new.has_grown = new.excess_k >= new.first.excess_k + COMPONENTS.grown_k
            else:
                assert old
                new = replace(old, end_day=max(date.fromordinal(last[turbine, signals].max()), old.start_day))
            if new != old:
                self.findings[turbine] = [*(found for found in findings if found is not old), new]
                yield turbine, self.signals.index(new.signals[0]), new


def _where(marked: Bools) -> list[Sensor]:
    return [(turbine, signal) for turbine, signal in np.argwhere(marked).tolist()]
