"""The verdict on a farm's days, from its watched turbines' rows."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict import filtering
from wind_assets.monitoring.verdict.alarm import EPOCH
from wind_assets.monitoring.verdict.baseline import farm_days
from wind_assets.monitoring.verdict.clocks import lag_scores
from wind_assets.monitoring.verdict.conditions import Family, cells_of
from wind_assets.monitoring.verdict.confinement import tallied
from wind_assets.monitoring.verdict.diagnosis import Diagnosis
from wind_assets.monitoring.verdict.farm_days import FarmDays
from wind_assets.monitoring.verdict.findings import Finding, new_sensor
from wind_assets.monitoring.verdict.incident import JudgedDay
from wind_assets.monitoring.verdict.ledger import Ledger
from wind_assets.monitoring.verdict.losses import Losses
from wind_assets.monitoring.verdict.rows import RunningRows
from wind_assets.monitoring.verdict.tracking import TrackedDay, Tracker, entry, stacked
from wind_assets.monitoring.verdict.tuning import Tuning
from wind_assets.monitoring.verdict.watch import Watch

Row = dict[str, Any]


@dataclass
class Verdicts:
    """One turbine's columns of `daily_alarms`, by day."""

    standing: dict[date, Row] = field(default_factory=dict)
    """Those that hold from this day on, also through days that cannot be judged."""
    figures: dict[date, Row] = field(default_factory=dict)
    """Those that describe a judged day itself."""
    findings: dict[date, list[Finding]] = field(default_factory=lambda: defaultdict(list))


class Judge:
    """Moves a farm's watches on, and gathers their verdicts. `limit` is the evidence that raises an alarm."""

    def __init__(self, watches: Mapping[str, Watch], limit: float, tuning: Tuning) -> None:
        self._watches, self._limit, self._tuning = list(watches.values()), limit, tuning
        self.verdicts = {name: Verdicts() for name in watches}

    def judge(self, rows: Mapping[str, RunningRows], first: date, last: date) -> None:
        """The watches must stand at the day before `first`, and are left at `last`."""
        for watch, verdicts in zip(self._watches, self.verdicts.values(), strict=True):
            watch.sensor.refine(watch.belief)
            verdicts.standing[first] = self._standing(watch)
            while watch.unpublished:
                verdicts.findings[first] += watch.findings.record(watch.unpublished.pop(0))
        while self._watches and first <= last:
            first = self._judge_until_recalibration([rows[name] for name in self.verdicts], first, last)

    def _judge_until_recalibration(self, rows: list[RunningRows], first: date, last: date) -> date:
        """Returns the first day that is left."""
        watches, tuning = self._watches, self._tuning
        sensors, sitings = [watch.sensor for watch in watches], [watch.baseline.siting for watch in watches]

        def side_by_side(until: date) -> FarmDays:
            pairs = zip(watches, rows, strict=True)
            expected = [
                watch.baseline.expected(own.between(first, until), watch.sensor.gain) for watch, own in pairs
            ]
            return farm_days(expected, sitings)

        farm, noise = side_by_side(last), stacked([watch.baseline.noise for watch in watches])
        belief, cells = stacked([watch.belief for watch in watches]), cells_of(farm)
        tracker = Tracker(belief, noise, sensors, (first - EPOCH).days - 1, tuning)
        tracked, theirs = tracker.follow(farm, cells)
        if len(tracked) < len(farm.days):
            farm = side_by_side(last := EPOCH + timedelta(tracker.day))
            cells = cells_of(farm)
        if tracked:
            self._account(farm, cells, stacked(tracked), theirs)
        end = (last - EPOCH).days
        filtering.age(belief, end - tracker.day, noise.level_sd(end, tuning), tuning)
        for index, (watch, verdicts) in enumerate(zip(watches, self.verdicts.values(), strict=True)):
            watch.belief = entry(belief, index)
            if tracked:
                verdicts.findings[EPOCH + timedelta(tracker.day)] += self._recalibrate(watch, tracker.day)
        return last + timedelta(1)

    def _account(self, farm: FarmDays, cells: dict[Family, Ints], days: TrackedDay, theirs: Floats) -> None:
        errors = np.array([watch.sensor.error for watch in self._watches])
        losses, found = Losses(farm, days, theirs), Diagnosis.of(days.probability, errors)
        figures, entries, lags = losses.daily_figures(errors), losses.entries(), lag_scores(farm)
        misreadings = np.where(errors != 0, errors, days.misreading)
        scalars = np.stack(
            [found.evidence, found.sensor_evidence, days.support, days.onset, misreadings]
        )
        dates = farm.days.tolist()
        for turbine, (watch, verdicts) in enumerate(zip(self._watches, self.verdicts.values(), strict=True)):
            own = {name: values[turbine].tolist() for name, values in figures.items()}
            for index in np.flatnonzero(farm.judged[turbine]).tolist():
                day, at = dates[index], (turbine, index)
                evidence, sensor_evidence, support, onset, misreading = scalars[:, index, turbine].tolist()
                judged = JudgedDay(
                    day,
                    evidence,
                    sensor_evidence,
                    support,
                    onset,
                    misreading,
                    found.traits[index, turbine],
                    entries[at],
                )
                watch.alarm.judge(judged, self._limit, self._tuning)
                row = verdicts.figures[day] = {name: values[index] for name, values in own.items()}
                row["lost_energy_mwh"] = _book_loss(watch, farm, cells, losses, entries[at], at)
                verdicts.standing[day] = self._standing(watch)
                gain = float(found.gain[index, turbine])
                news = watch.findings.follow_gain(day, gain, row["performance_ratio"], self._tuning)
                verdicts.findings[day] += news + watch.clock.follow(day, lags[at], watch.findings)

    def _recalibrate(self, watch: Watch, day: int) -> list[Finding]:
        sensor = watch.sensor
        if sensor.step_is_sure(self._tuning):
            was_off = bool(sensor.error)
            sensor.correct_step(watch.belief)
            if sensor.error:
                return watch.findings.record(new_sensor(EPOCH + timedelta(sensor.error_since), sensor.error))
            return (
                watch.findings.end("new_sensor", EPOCH + timedelta(sensor.suspected_since)) if was_off else []
            )
        if sensor.error_has_lasted(day, self._tuning):
            finding = new_sensor(EPOCH + timedelta(sensor.error_since), sensor.error)
            sensor.accept_error(watch.belief)
            return watch.findings.record(finding)
        return []

    def _standing(self, watch: Watch) -> Row:
        alarm = watch.alarm
        row = {
            "alarm": bool(alarm.incident),
            "evidence": max(alarm.evidence, 0.0),
            "evidence_limit": self._limit,
        }
        return row | alarm.incident.columns(watch.baseline.rated_power_mw) if alarm.incident else row


def _book_loss(
    watch: Watch, farm: FarmDays, cells: dict[Family, Ints], losses: Losses, sums: Floats, at: tuple[int, int]
) -> float:
    """Add an alarm day's rows to its incident's tally, and return the day's loss in MWh."""
    incident = watch.alarm.incident
    if not incident or not incident.costs_energy:
        return 0.0
    rows = at[0], farm.slots[at[1]]
    at_stake = np.maximum(farm.expected[rows] - losses.cap[at] * incident.capped, 0.0)
    hours = farm.hours[rows] * (at_stake > 0)
    own_cells = {family: each[rows] for family, each in cells.items()}
    incident.tally = incident.tally + tallied(own_cells, hours * losses.lost[rows], hours * at_stake)
    return Ledger(*sums.tolist()).cost(incident.capped)[0] * watch.baseline.rated_power_mw
