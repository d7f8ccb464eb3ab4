"""The verdict on a farm's days, from its watched turbines' rows."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from wind_assets.monitoring.verdict.baseline import farm_days
from wind_assets.monitoring.verdict.comparison.conditions import cells_of
from wind_assets.monitoring.verdict.comparison.farm_days import FarmDays
from wind_assets.monitoring.verdict.evidence import filtering
from wind_assets.monitoring.verdict.evidence.tracking import Tracker, entry, stacked
from wind_assets.monitoring.verdict.findings.finding import Finding, new_sensor
from wind_assets.monitoring.verdict.incidents.alarm import EPOCH
from wind_assets.monitoring.verdict.rows import RunningRows
from wind_assets.monitoring.verdict.tuning import Tuning
from wind_assets.monitoring.verdict.verdicts import DaysToRecord, Verdicts, standing
from wind_assets.monitoring.verdict.watch import Watch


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
        filtering.age(belief, end - tracker.day, noise.level_sd(end, tuning), tuning)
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
