"""Turning a farm's tracked days into each turbine's alarms, figures and findings."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict.comparison.conditions import Family
from wind_assets.monitoring.verdict.comparison.farm_days import FarmDays
from wind_assets.monitoring.verdict.evidence.tracking import TrackedDay
from wind_assets.monitoring.verdict.findings.clocks import lag_scores
from wind_assets.monitoring.verdict.findings.finding import Finding
from wind_assets.monitoring.verdict.incidents.confinement import tallied
from wind_assets.monitoring.verdict.incidents.fault_odds import FaultOdds
from wind_assets.monitoring.verdict.incidents.incident import JudgedDay
from wind_assets.monitoring.verdict.incidents.loss_sums import LossSums
from wind_assets.monitoring.verdict.incidents.losses import Losses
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
