"""A site's monitored days: from its rows, through the filter, to the columns of `daily_alarms`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import expm1
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Ints, stacked, unstacked
from wind_assets.expectation.curve import ExpectedRows, ReferenceCurve, WeatherEffects
from wind_assets.expectation.findings import Finding, OpenFindings
from wind_assets.expectation.neighbours import Timeline
from wind_assets.expectation.rows import RunningRows
from wind_assets.expectation.site_days import SiteDays
from wind_assets.expectation.siting import FarmWinds, Siting
from wind_assets.monitoring.verdict.confirmation import Spell, confirm, confirm_site_loss
from wind_assets.monitoring.verdict.filter import Anemometer, Estimate, FilteredDay, SiteFilter, predict
from wind_assets.monitoring.verdict.findings import ClockCheck, GainCheck, lag_scores
from wind_assets.monitoring.verdict.incidents import EPOCH, Alarm, JudgedDay, OpenIncident, shared_site_loss
from wind_assets.monitoring.verdict.levels import Levels
from wind_assets.monitoring.verdict.losses import Losses
from wind_assets.monitoring.verdict.noise import NoiseModel
from wind_assets.monitoring.verdict.slow_loss import SlowLossCheck, daily_losses
from wind_assets.monitoring.verdict.tuning import Tuning
from wind_assets.monitoring.verdict.windows import WindowKind, cells_of

DayColumns = dict[str, Any]


@dataclass(frozen=True)
class Baseline:
    """What is fitted to a turbine's reference period."""

    rated_power_mw: float
    curve: ReferenceCurve
    weather: WeatherEffects
    siting: Siting
    noise: NoiseModel


@dataclass
class TurbineMonitor:
    """All that the verdict keeps of a turbine, from the end of a reference period until the next begins."""

    baseline: Baseline
    estimate: Estimate
    reference_findings: list[Finding]
    """Findings on the reference period, which wait to be stored with the first day after it."""
    anemometer: Anemometer = field(default_factory=Anemometer)
    alarm: Alarm = field(default_factory=Alarm)
    spells: list[Spell] = field(default_factory=list)
    levels: Levels = field(default_factory=Levels.at_reference)
    clock: ClockCheck = field(default_factory=ClockCheck)
    gain: GainCheck = field(default_factory=GainCheck)
    slow_loss: SlowLossCheck = field(default_factory=SlowLossCheck)
    findings: OpenFindings = field(default_factory=OpenFindings)

    def expected(self, rows: RunningRows) -> ExpectedRows:
        """The rows that can be judged or priced, with their wind corrected for the anemometer's steps."""
        corrected = replace(rows, wind_ms=rows.wind_ms / self.anemometer.factor)
        return self.baseline.weather.applied(self.baseline.curve.expected(corrected, with_all_caps=True))

    def recalibrate(self, day: int, tuning: Tuning) -> list[Finding]:
        """Change the anemometer's correction if that is due, and return the findings made or revised."""
        anemometer, revised = self.anemometer, []
        if anemometer.step_is_sure(tuning):
            was_off = bool(anemometer.error)
            anemometer.correct_step(self.estimate)
            if was_off and not anemometer.error:
                return self.findings.end("new_sensor", EPOCH + timedelta(anemometer.suspected_since))
            revised = self.record_anemometer_error()
        elif anemometer.error_has_lasted(day, tuning):
            revised = self.record_anemometer_error()
            anemometer.accept_error(self.estimate)
        return revised

    def record_anemometer_error(self) -> list[Finding]:
        """Make the finding `new_sensor` if there is an error, or revise it with the error's latest size."""
        error, since = self.anemometer.error, EPOCH + timedelta(self.anemometer.error_since)
        finding = Finding("new_sensor", since, None, {"wind_deficit": -expm1(error)})
        return self.findings.record(finding) if error else []


@dataclass
class Verdicts:
    """One turbine's columns of `daily_alarms`, by day."""

    alarms: dict[date, DayColumns] = field(default_factory=dict)
    """Columns that hold from their day on, also through days without rows."""
    figures: dict[date, DayColumns] = field(default_factory=dict)
    """Columns that describe the day itself."""
    findings: dict[date, list[Finding]] = field(default_factory=lambda: defaultdict(list))


def judge_site(
    monitors: Mapping[str, TurbineMonitor],
    rows: Mapping[str, RunningRows],
    weights: Floats,
    first: date,
    last: date,
    limit: float,
    tuning: Tuning,
) -> dict[str, Verdicts]:
    """Judge a site's days from `first` to `last`, and return the verdicts by turbine.

    Parameters
    ----------
    monitors, rows : by turbine. The monitors stand at the day before `first`, and are advanced to `last`.
    weights : `Neighbourhood.weights` among those turbines.
    limit : the log odds of a fault above which an alarm begins.
    """
    site = _SiteMonitor(list(monitors.values()), weights, limit, tuning)
    site.start(first)
    while first <= last:
        first = site.judge_until_recalibration([rows[name] for name in monitors], first, last)
    return dict(zip(monitors, site.verdicts, strict=True))


class _SiteMonitor:
    def __init__(self, monitors: list[TurbineMonitor], weights: Floats, limit: float, tuning: Tuning) -> None:
        self._monitors, self._weights, self._limit, self._tuning = monitors, weights, limit, tuning
        self._noise = stacked([monitor.baseline.noise for monitor in monitors])
        self.verdicts = [Verdicts() for _ in monitors]

    def start(self, day: date) -> None:
        for monitor, verdicts in zip(self._monitors, self.verdicts, strict=True):
            monitor.anemometer.refine(monitor.estimate)
            verdicts.findings[day] += monitor.record_anemometer_error()
            verdicts.alarms[day] = self._alarm_columns(monitor)
            while monitor.reference_findings:
                verdicts.findings[day] += monitor.findings.record(monitor.reference_findings.pop(0))

    def judge_until_recalibration(self, rows: list[RunningRows], first: date, last: date) -> date:
        """Judge up to the day on which an anemometer's correction changes, and return the first day left."""
        monitors, noise, tuning = self._monitors, self._noise, self._tuning
        estimate = stacked([monitor.estimate for monitor in monitors])
        anemometers = [monitor.anemometer for monitor in monitors]
        site_filter = SiteFilter(
            estimate, noise, anemometers, self._weights, (first - EPOCH).days - 1, tuning
        )
        site = self._site_days(rows, first, last)
        filtered, neighbours_residual = site_filter.run(site, cells := cells_of(site))
        reached = EPOCH + timedelta(site_filter.day)
        if len(filtered) < len(site.days):
            site = self._site_days(rows, first, last := reached)
            cells = cells_of(site)
        if filtered:
            self._record(site, cells, stacked(filtered), neighbours_residual)
        predict(estimate, (last - reached).days, noise.bias_sd((last - EPOCH).days, tuning), tuning)
        for index, (monitor, verdicts) in enumerate(zip(monitors, self.verdicts, strict=True)):
            monitor.estimate = unstacked(estimate, index)
            if filtered:
                verdicts.findings[reached] += monitor.recalibrate(site_filter.day, tuning)
        return last + timedelta(1)

    def _site_days(self, site_rows: Sequence[RunningRows], first: date, last: date) -> SiteDays:
        pairs = zip(self._monitors, site_rows, strict=True)
        turbines = [monitor.expected(rows.between(first, last)) for monitor, rows in pairs]
        timeline = Timeline.of([turbine.rows.times for turbine in turbines])
        winds, log_winds, weights = FarmWinds(turbines, timeline), [], []
        for index, monitor in enumerate(self._monitors):
            siting, wind = monitor.baseline.siting, winds.at(index)
            log_winds.append(np.log(turbines[index].rows.wind_ms) - siting.speed_up(wind))
            weights.append(siting.weight[wind.sectors()])
        return SiteDays(turbines, timeline, log_winds, weights)

    def _record(
        self, site: SiteDays, cells: dict[WindowKind, Ints], days: FilteredDay, residual: Floats
    ) -> None:
        """Take the alarms and the findings through the filtered days, and add those to the verdicts."""
        monitors, limit, tuning, dates = self._monitors, self._limit, self._tuning, site.days.tolist()
        errors = np.array([monitor.anemometer.error for monitor in monitors])
        levels = stacked([monitor.levels for monitor in monitors])
        losses = Losses(site, days, residual, levels, self._weights, tuning)
        ran = site.by_day(site.hours) > 0
        sums, by_day, lags = (
            losses.daily_sums(),
            losses.daily_figures(errors),
            lag_scores(site, self._weights),
        )
        figures = {name: values.tolist() for name, values in by_day.items()}
        shortfalls = daily_losses(by_day, sums, [monitor.baseline.rated_power_mw for monitor in monitors])
        for turbine, monitor in enumerate(monitors):
            monitor.levels = unstacked(levels, turbine)
            monitor.alarm.add_days({name: values[turbine][ran[turbine]] for name, values in sums.items()})
            monitor.slow_loss.add_days(shortfalls[turbine][ran[turbine]], monitor.findings)
        for index, (day, judged) in enumerate(zip(dates, JudgedDay.all_of(dates, days, errors), strict=True)):
            site_loss, voters = None, np.flatnonzero(site.judged[:, index]).tolist()
            if voters:
                novelty = float(self._noise.novelty_on((day - EPOCH).days).mean())
                seasonal_loss = tuning.seasonal_loss + tuning.novel_seasonal_loss * novelty
                alarms, votes = [monitors[at].alarm for at in voters], [judged[at] for at in voters]
                site_loss = shared_site_loss(alarms, votes, seasonal_loss, limit, tuning)
            for turbine in np.flatnonzero(ran[:, index]).tolist():
                monitor, verdicts, at = monitors[turbine], self.verdicts[turbine], (turbine, index)
                row = verdicts.figures[day] = {
                    "running_loss_mwh": float(sums["lost"][at]) * monitor.baseline.rated_power_mw,
                    "capped_loss_mwh": float(sums["capped"][at]) * monitor.baseline.rated_power_mw,
                }
                if site.judged[at]:
                    monitor.alarm.judge(judged[turbine], site_loss, limit, tuning)
                    confirm(monitor.alarm, monitor.spells, day, tuning)
                    row |= {name: values[turbine][index] for name, values in figures.items()}
                    row["lost_energy_mwh"] = 0.0
                    if (incident := monitor.alarm.incident) and incident.costs_energy:
                        row["lost_energy_mwh"] = max(row["running_loss_mwh"], 0.0)
                        _add_by_cell(incident, site, cells, losses, turbine, index)
                    gain = judged[turbine].gain_probability
                    verdicts.findings[day] += monitor.gain.check(day, gain, row, monitor.findings, tuning)
                    verdicts.findings[day] += monitor.clock.check(day, lags[at], monitor.findings)
                else:
                    monitor.alarm.count(day)
            confirm_site_loss([monitors[at].alarm for at in voters], day)
            for turbine in voters:
                monitor = monitors[turbine]
                revised = monitor.slow_loss.check(day, monitor.alarm, seasonal_loss, monitor.findings)
                self.verdicts[turbine].findings[day] += revised
            for turbine in np.flatnonzero(ran[:, index]).tolist():
                self.verdicts[turbine].alarms[day] = self._alarm_columns(monitors[turbine])

    def _alarm_columns(self, monitor: TurbineMonitor) -> DayColumns:
        incident, evidence = monitor.alarm.incident, max(monitor.alarm.evidence, 0.0)
        row = {"alarm": bool(incident), "evidence": evidence, "evidence_limit": self._limit}
        return row | incident.columns(monitor.baseline.rated_power_mw) if incident else row


def _add_by_cell(
    incident: OpenIncident,
    site: SiteDays,
    cells: dict[WindowKind, Ints],
    losses: Losses,
    turbine: int,
    day: int,
) -> None:
    """Add an alarm day's rows to the incident's loss by hour, direction and temperature."""
    rows = turbine, site.slots[day]
    cap = losses.cap[turbine, day] * (incident.probabilities["derate"] > 0.5)
    at_stake = np.maximum(site.expected[rows] - cap, 0.0)
    hours = site.hours[rows] * (at_stake > 0)
    row_cells = {kind: values[rows] for kind, values in cells.items()}
    expected = site.hours[rows] * site.expected[rows]
    incident.by_cell.add_day(row_cells, hours * losses.lost[rows], hours * at_stake, expected)
