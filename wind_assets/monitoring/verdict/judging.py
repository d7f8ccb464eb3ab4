"""The judge moves one site's watches through its days, and gathers the columns of `daily_alarms`."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.expectation.farm_days import FarmDays
from wind_assets.expectation.findings import Finding
from wind_assets.expectation.rows import RunningRows
from wind_assets.monitoring.verdict.comparison import Family, cells_of
from wind_assets.monitoring.verdict.filter import ReadingNoise, age, entry, stacked
from wind_assets.monitoring.verdict.findings import lag_scores, new_sensor
from wind_assets.monitoring.verdict.incidents import EPOCH, JudgedDay, OpenIncident, site_event
from wind_assets.monitoring.verdict.losses import Losses, tallied
from wind_assets.monitoring.verdict.reference import Watch, farm_days
from wind_assets.monitoring.verdict.tracking import TrackedDay, Tracker
from wind_assets.monitoring.verdict.tuning import Tuning

DayColumns = dict[str, Any]


@dataclass
class Verdicts:
    """These are one turbine's columns of `daily_alarms`, by day."""

    standing: dict[date, DayColumns] = field(default_factory=dict)
    """These hold from their day on, also through days without rows."""
    figures: dict[date, DayColumns] = field(default_factory=dict)
    """These describe the day itself."""
    findings: dict[date, list[Finding]] = field(default_factory=lambda: defaultdict(list))


class Judge:
    """A judge moves one site's watches through its days, and gathers their `verdicts`.

    `weights` are `Neighbourhood.weights` among the watched turbines. Evidence above `limit` raises an alarm.
    """

    def __init__(self, watches: Mapping[str, Watch], weights: Floats, limit: float, tuning: Tuning) -> None:
        self._watches, self._weights = list(watches.values()), weights
        self._limit, self._tuning = limit, tuning
        self.verdicts = {name: Verdicts() for name in watches}

    def judge(self, rows: Mapping[str, RunningRows], first: date, last: date) -> None:
        """Judge these days. The watches must stand at the day before `first`, and are left at `last`."""
        for watch, verdicts in zip(self._watches, self.verdicts.values(), strict=True):
            watch.sensor.refine(watch.belief)
            if watch.sensor.error:
                verdicts.findings[first] += _note_sensor(watch)
            verdicts.standing[first] = self._standing(watch)
            while watch.unpublished:
                verdicts.findings[first] += watch.findings.record(watch.unpublished.pop(0))
        while first <= last:
            first = self._judge_until_recalibration([rows[name] for name in self.verdicts], first, last)

    def _judge_until_recalibration(self, rows: list[RunningRows], first: date, last: date) -> date:
        """Judge up to the day on which an anemometer's calibration changes, and return the first day left."""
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
        tracker = Tracker(belief, noise, sensors, self._weights, (first - EPOCH).days - 1, tuning)
        tracked, theirs = tracker.follow(farm, cells)
        if len(tracked) < len(farm.days):
            farm = side_by_side(last := EPOCH + timedelta(tracker.day))
            cells = cells_of(farm)
        if tracked:
            self._record(farm, cells, stacked(tracked), theirs, noise)
        end = (last - EPOCH).days
        age(belief, end - tracker.day, noise.level_sd(end, tuning), tuning)
        for index, (watch, verdicts) in enumerate(zip(watches, self.verdicts.values(), strict=True)):
            watch.belief = entry(belief, index)
            if tracked:
                verdicts.findings[EPOCH + timedelta(tracker.day)] += self._recalibrate(watch, tracker.day)
        return last + timedelta(1)

    def _record(
        self, farm: FarmDays, cells: dict[Family, Ints], days: TrackedDay, theirs: Floats, noise: ReadingNoise
    ) -> None:
        """Move the alarms and the findings through the tracked days, and add those days to the verdicts."""
        watches, limit, tuning, dates = self._watches, self._limit, self._tuning, farm.days.tolist()
        errors, losses = np.array([watch.sensor.error for watch in watches]), Losses(farm, days, theirs)
        ledger, capped, lags = losses.ledger(), losses.lost_to_caps(), lag_scores(farm, self._weights)
        figures = {name: values.tolist() for name, values in losses.daily_figures(errors).items()}
        ran, all_verdicts = farm.by_day(farm.hours) > 0, list(self.verdicts.values())
        for turbine, watch in enumerate(watches):
            own = {name: values[turbine] for name, values in ledger.items()}
            own["day"] = farm.days.astype(float)
            watch.alarm.enter({name: values[ran[turbine]] for name, values in own.items()})
        for index, (day, judged) in enumerate(zip(dates, JudgedDay.all_of(dates, days, errors), strict=True)):
            site, voters = None, np.flatnonzero(farm.judged[:, index]).tolist()
            if voters:
                unseen = float(noise.unseen_on((day - EPOCH).days).mean())
                seasonal = tuning.seasonal_loss + tuning.unseen_seasonal_loss * unseen
                alarms = [watches[at].alarm for at in voters]
                site = site_event(alarms, [judged[at] for at in voters], seasonal, limit, tuning)
            for turbine in np.flatnonzero(ran[:, index]).tolist():
                watch, verdicts, at = watches[turbine], all_verdicts[turbine], (turbine, index)
                lost_mwh = float(ledger["lost"][at]) * watch.baseline.rated_power_mw
                row = verdicts.figures[day] = {
                    "running_loss_mwh": lost_mwh,
                    "capped_loss_mwh": float(capped[at]) * watch.baseline.rated_power_mw,
                }
                if farm.judged[at]:
                    watch.alarm.judge(judged[turbine], site, limit, tuning)
                    row |= {name: values[turbine][index] for name, values in figures.items()}
                    row["lost_energy_mwh"] = 0.0
                    if (incident := watch.alarm.incident) and incident.costs_energy:
                        row["lost_energy_mwh"] = max(lost_mwh, 0.0)
                        _tally(incident, farm, cells, losses, turbine, index)
                    ratios = row["performance_ratio"], row["power_vs_neighbours"]
                    verdicts.findings[day] += watch.gain.follow(
                        day, judged[turbine].gain, *ratios, watch.findings, tuning
                    )
                    verdicts.findings[day] += watch.clock.follow(day, lags[at], watch.findings)
                else:
                    watch.alarm.count(day)
                verdicts.standing[day] = self._standing(watch)

    def _standing(self, watch: Watch) -> DayColumns:
        alarm = watch.alarm
        row = {
            "alarm": bool(alarm.incident),
            "evidence": max(alarm.evidence, 0.0),
            "evidence_limit": self._limit,
        }
        return row | alarm.incident.columns(watch.baseline.rated_power_mw) if alarm.incident else row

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


def _tally(
    incident: OpenIncident, farm: FarmDays, cells: dict[Family, Ints], losses: Losses, turbine: int, day: int
) -> None:
    """Add an alarm day's rows to the incident's loss by hour, direction and temperature."""
    rows = turbine, farm.slots[day]
    cap = losses.cap[turbine, day] * (incident.odds["derate"] > 0.5)
    at_stake = np.maximum(farm.expected[rows] - cap, 0.0)
    hours = farm.hours[rows] * (at_stake > 0)
    own_cells = {family: each[rows] for family, each in cells.items()}
    incident.tally = incident.tally + tallied(own_cells, hours * losses.lost[rows], hours * at_stake)
