"""The verdict on a farm's days, from its watched turbines' rows."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict.comparison import Family, FarmDays, cells_of
from wind_assets.monitoring.verdict.filter import TrackedDay, Tracker, age, entry, stacked
from wind_assets.monitoring.verdict.findings import Finding, lag_scores, new_sensor
from wind_assets.monitoring.verdict.incidents import EPOCH, FaultOdds, JudgedDay
from wind_assets.monitoring.verdict.losses import Losses, LossSums, tallied
from wind_assets.monitoring.verdict.reference import Watch, farm_days
from wind_assets.monitoring.verdict.rows import RunningRows
from wind_assets.monitoring.verdict.tuning import Tuning

# Turning a farm's tracked days into each turbine's alarms, figures and findings.


Row = dict[str, Any]


@dataclass
class Verdicts:
    """One turbine's columns of `daily_alarms`, by day."""

    standing: dict[date, Row] = field(default_factory=dict)
    """Those that hold from this day on, also through days that cannot be judged."""
    figures: dict[date, Row] = field(default_factory=dict)
    """Those that describe a judged day itself."""
    findings: dict[date, list[Finding]] = field(default_factory=lambda: defaultdict(list))


def standing(watch: Watch, limit: float) -> Row:
    """The columns of `daily_alarms` that hold until the next judged day."""
    alarm = watch.alarm
    row = {"alarm": bool(alarm.incident), "evidence": max(alarm.evidence, 0.0), "evidence_limit": limit}
    return row | alarm.incident.columns(watch.baseline.rated_power_mw) if alarm.incident else row


class DaysToRecord:
    """The tracked days of all turbines, stacked. `theirs` is `Comparison.their_excess` for all of them."""

    def __init__(
        self,
        farm: FarmDays,
        cells: dict[Family, Ints],
        days: TrackedDay,
        theirs: Floats,
        sensor_errors: Floats,
    ) -> None:
        self._farm, self._cells, self._losses = farm, cells, Losses(farm, days, theirs)
        self._odds = odds = FaultOdds.of(days.probability, sensor_errors)
        misreading = np.where(sensor_errors != 0, sensor_errors, days.misreading)
        self._scalars = np.stack(
            [odds.evidence, odds.sensor_evidence, days.support, days.onset, misreading]
        ).T
        self._figures, self._entries = self._losses.daily_figures(sensor_errors), self._losses.entries()
        self._lags = lag_scores(farm)

    def record(self, turbine: int, watch: Watch, verdicts: Verdicts, limit: float, tuning: Tuning) -> None:
        """Move one turbine's alarm and findings through its judged days, and add those to its verdicts."""
        figures = {name: values[turbine].tolist() for name, values in self._figures.items()}
        dates, odds = self._farm.days.tolist(), self._odds
        for index in np.flatnonzero(self._farm.judged[turbine]).tolist():
            day, at = dates[index], (turbine, index)
            judged = JudgedDay(
                day, odds.traits[index, turbine], self._entries[at], *self._scalars[at].tolist()
            )
            watch.alarm.judge(judged, limit, tuning)
            row = verdicts.figures[day] = {name: values[index] for name, values in figures.items()}
            row["lost_energy_mwh"] = self._book_loss(watch, turbine, index)
            verdicts.standing[day] = standing(watch, limit)
            gain, alone = float(odds.gain[index, turbine]), not row["neighbours"]
            news = watch.findings.follow_gain(day, gain, row["performance_ratio"], alone, tuning)
            verdicts.findings[day] += news + watch.clock.follow(day, self._lags[at], watch.findings)

    def _book_loss(self, watch: Watch, turbine: int, day: int) -> float:
        """Add an alarm day's rows to its incident's tally, and return the day's loss in MWh."""
        incident, farm, losses = watch.alarm.incident, self._farm, self._losses
        if not incident or not incident.costs_energy:
            return 0.0
        rows = turbine, farm.slots[day]
        at_stake = np.maximum(farm.expected[rows] - losses.cap[turbine, day] * incident.capped, 0.0)
        hours = farm.hours[rows] * (at_stake > 0)
        cells = {family: each[rows] for family, each in self._cells.items()}
        incident.tally = incident.tally + tallied(cells, hours * losses.lost[rows], hours * at_stake)
        lost, _ = LossSums(*self._entries[turbine, day].tolist()).cost(incident.capped)
        return lost * watch.baseline.rated_power_mw


class Judge:
    """Moves a farm's watches on, and gathers their verdicts. `limit` is the evidence that raises an alarm."""

    def __init__(self, watches: Mapping[str, Watch], limit: float, tuning: Tuning) -> None:
        self._watches, self._limit, self._tuning = list(watches.values()), limit, tuning
        self.verdicts = {name: Verdicts() for name in watches}

    def judge(self, rows: Mapping[str, RunningRows], first: date, last: date) -> None:
        """The watches must stand at the day before `first`, and are left at `last`."""
        for watch, verdicts in zip(self._watches, self.verdicts.values(), strict=True):
            watch.sensor.refine(watch.belief)
            if watch.sensor.error:
                verdicts.findings[first] += _note_sensor(watch)
            verdicts.standing[first] = standing(watch, self._limit)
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
        errors = np.array([sensor.error for sensor in sensors])
        days = DaysToRecord(farm, cells, stacked(tracked), theirs, errors) if tracked else None
        end = (last - EPOCH).days
        age(belief, end - tracker.day, noise.level_sd(end, tuning), tuning)
        for index, (watch, verdicts) in enumerate(zip(watches, self.verdicts.values(), strict=True)):
            watch.belief = entry(belief, index)
            if days:
                days.record(index, watch, verdicts, self._limit, tuning)
                verdicts.findings[EPOCH + timedelta(tracker.day)] += self._recalibrate(watch, tracker.day)
        return last + timedelta(1)

    def _recalibrate(self, watch: Watch, day: int) -> list[Finding]:
        sensor = watch.sensor
        if sensor.step_is_sure(self._tuning):
            was_off = bool(sensor.error)
            sensor.correct_step(watch.belief)
            if sensor.error:
                return _note_sensor(watch)
            return (
                watch.findings.end("new_sensor", EPOCH + timedelta(sensor.suspected_since)) if was_off else []
            )
        if sensor.error_has_lasted(day, self._tuning):
            revised = _note_sensor(watch)
            sensor.accept_error(watch.belief)
            return revised
        return []


def _note_sensor(watch: Watch) -> list[Finding]:
    """Make the finding on the sensor's error, or revise it with the error's latest size."""
    return watch.findings.record(new_sensor(EPOCH + timedelta(watch.sensor.error_since), watch.sensor.error))
