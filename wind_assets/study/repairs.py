"""The study's tables on measuring a change, following a repair and diagnosing a loss."""

from collections import Counter
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.diagnosis.change import Change
from wind_assets.diagnosis.tuning import CHANGE
from wind_assets.farm.settings import Period
from wind_assets.monitoring.identity import IncidentSpan
from wind_assets.pipeline.comparing import (
    Tables,
    check_repair,
    compare_upgrade,
    days_after,
    days_before,
    diagnose,
    partition_tables,
)
from wind_assets.scada.runs import within_periods
from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.partition import Key
from wind_assets.study.bench import Bench, RowChange, RunTasks, evenly_chosen, source_rows

# --- What work on a turbine, or a fault with a visible cause, does to its raw rows ---


# The change of `below_rated` fades out between these shares of rated power.
_FADING = (0.6, 0.95)


@dataclass(frozen=True)
class Alteration:
    """A change to one turbine's signals."""

    power_pct: float = 0.0
    wind_pct: float = 0.0
    pitch_deg: float = 0.0
    vane_deg: float = 0.0
    rotor_speed_pct: float = 0.0
    cap: float = np.inf
    """Limit on power, as a share of rated."""
    start_ms: float = 0.0
    """Wind below which the turbine makes no power."""
    below_rated: bool = False
    """Whether rated power stays as it is, as after work on the blades or the yaw."""


@dataclass(frozen=True)
class AlteredDays(RowChange):
    change: Alteration

    def apply(self, rows: pd.DataFrame, bench: Bench) -> pd.DataFrame:
        change, power, rated_kw = self.change, rows["power_kw"].to_numpy(), bench.rated_kw(self.turbine)
        inside = within_periods(rows["timestamp"].to_numpy(), [self.period])
        strength = np.interp(power / rated_kw, _FADING, (1, 0)) if change.below_rated else 1.0
        changed = np.minimum(power * (1 + strength * change.power_pct / 100), change.cap * rated_kw)
        changed = np.where(rows["wind_speed_ms"] < change.start_ms, 0, changed)
        return rows.assign(
            power_kw=np.where(inside & (power > 0), changed, power),
            rotor_speed_rpm=rows["rotor_speed_rpm"] * (1 + inside * change.rotor_speed_pct / 100),
            wind_speed_ms=rows["wind_speed_ms"] * (1 + inside * change.wind_pct / 100),
            pitch_deg=rows["pitch_deg"] + inside * change.pitch_deg,
            vane_deg=rows["vane_deg"] + inside * change.vane_deg,
        )


def altered_tables(bench: Bench, *changes: AlteredDays) -> AbstractContextManager[Tables]:
    """The farm's tables with altered rows, which are cleaned again.

    The verdicts stay as they were. Here they only say which neighbours to leave out.
    """
    altered, turbines = bench.pipeline(changes), {change.turbine for change in changes}

    def partition(stage: str, turbine: str, month: date) -> pa.Table:
        if month not in bench.plan.months:
            return arrow_schema(stage).empty_table()
        engine = (
            altered if turbine in turbines and stage in ("raw_scada", "cleaned_bins") else bench.untouched
        )
        return engine.partition(Key(stage, turbine, month)).table

    return partition_tables(bench.farm, bench.plan.turbines, partition)


def has_signal(bench: Bench, column: str) -> bool:
    """Whether the exports have this column of `raw_scada`."""
    return any(bench.untouched.table("raw_scada", name)[column].notna().any() for name in bench.plan.turbines)


def _cases(bench: Bench, days_before: int, days_after: int, most: int) -> list[tuple[str, date]]:
    """At most `most` turbines and dates, from every 15th day with so many days on each side."""
    plan, cases = bench.plan, []
    for turbine in plan.turbines:
        first = max(plan.spans[turbine][0], bench.farm.start) + timedelta(days_before)
        last = min(plan.spans[turbine][1], plan.last_day) - timedelta(days_after)
        cases += [(turbine, first + timedelta(days)) for days in range(0, (last - first).days + 1, 15)]
    # In order of date, so that few cases still cover all seasons.
    return evenly_chosen(sorted(cases, key=lambda case: case[1]), most)


# --- How well `wind-assets compare` measures a change, and how often a repair's outcome is right ---


_DAYS, _DAYS_BEFORE = 90, (365, 180)
_UNTOUCHED_CASES, _FEWER_CASES, _INJECTED_CASES = 80, 40, 16
_SIZES_PCT = (-5, 3, 10)
_ANEMOMETER_PCT = 4
_INCIDENT_DAYS = 45
# Each repair has its loss in per cent, what is left of that afterwards, and the right outcome.
_REPAIRS = (
    (5, 0, "recovered"),
    (10, 0, "recovered"),
    (10, 10, "not_recovered"),
    (20, 0, "recovered"),
    (20, 10, "partly"),
    (20, 20, "not_recovered"),
)


@dataclass(frozen=True)
class _Design:
    """One way to measure a change: on which days and turbines, with neighbours or `alone`."""

    days_before: int
    days_after: int = _DAYS
    turbines: int = 1
    alone: bool = False


def change_table(bench: Bench) -> pd.DataFrame:
    """One row for each kind of change: the bias, the interval's width, and how often that holds.

    The earlier period is a year where the history allows it, and else half a year or 90 days.
    """
    longest = next((days for days in _DAYS_BEFORE if _cases(bench, days, _DAYS, 1)), _DAYS)
    untouched = {
        "untouched": [_Design(longest), _Design(_DAYS), _Design(longest, 30), _Design(longest, 10)],
        "untouched, two turbines pooled": [_Design(longest, turbines=2)] * (len(bench.plan.turbines) > 2),
        "untouched, without neighbours": [_Design(longest, alone=True), _Design(_DAYS, alone=True)],
    }
    rows = []
    for name, designs in untouched.items():
        for design in dict.fromkeys(designs):
            most = _UNTOUCHED_CASES if design == _Design(longest) else _FEWER_CASES
            cases = _cases(bench, design.days_before, _DAYS, most)
            rows.append(_scores(name, design, [(_estimate(bench, *case, design), 0.0) for case in cases]))
    changes = {f"power {size:+}%": Alteration(size) for size in _SIZES_PCT}
    for size in _SIZES_PCT:
        # The reading moves so as to hide the change from the turbine's own curve.
        wind_pct = _ANEMOMETER_PCT * int(np.sign(size))
        changes[f"power {size:+}%, anemometer {wind_pct:+}%"] = Alteration(size, wind_pct)
    changes["power +10% below rated only"] = Alteration(10, below_rated=True)
    design, cases = _Design(longest), _cases(bench, longest, _DAYS, _INJECTED_CASES)
    for name, change in changes.items():
        rows.append(_scores(name, design, [_injected(bench, *case, design, change) for case in cases]))
    return pd.DataFrame([row for row in rows if row])


def outcome_table(bench: Bench) -> pd.DataFrame:
    """A row for each repair of a 45-day loss: its outcomes, and the days until they came."""
    rows = []
    for loss, left, right in _REPAIRS:
        cases = _cases(bench, _DAYS + _INCIDENT_DAYS, CHANGE.check_days[-1], _INJECTED_CASES)
        if followed := [_followed(bench, *case, loss, left) for case in cases]:
            counts = Counter(outcome for outcome, _ in followed)
            rows.append(
                {"loss_pct": loss, "left_pct": left, "cases": len(cases), "right": counts[right] / len(cases)}
                | {name: counts[name] for name in ("recovered", "partly", "not_recovered", "undetermined")}
                | {"median_days": np.median([days for _, days in followed])}
            )
    return pd.DataFrame(rows)


def _estimate(bench: Bench, turbine: str, day: date, design: _Design, *changes: AlteredDays) -> Change | None:
    """The change as `compare` measures it. Further turbines of a pool are the next ones by name."""
    names = bench.plan.turbines
    pool = [names[(names.index(turbine) + step) % len(names)] for step in range(design.turbines)]
    periods = days_before(day, design.days_before), days_after(day, design.days_after)
    with altered_tables(bench, *changes) as tables:
        return compare_upgrade(tables, pool, *periods, healthy_earlier=pool, alone=design.alone)[0].change


def _injected(
    bench: Bench, turbine: str, day: date, design: _Design, change: Alteration
) -> tuple[Change | None, float]:
    """The estimate, and the true change in energy in per cent."""
    altered = AlteredDays(turbine, days_after(day, _DAYS), change)
    rows = source_rows(bench.source, turbine, altered.period)
    untouched, changed = (side["power_kw"].clip(lower=0).sum() for side in (rows, altered.apply(rows, bench)))
    true_pct = 100 * (changed / untouched - 1) if untouched else np.nan
    return _estimate(bench, turbine, day, design, altered), true_pct


def _scores(name: str, design: _Design, found: list[tuple[Change | None, float]]) -> dict[str, object]:
    known = [(change.change_pct, change.low_pct, change.high_pct, truth) for change, truth in found if change]
    if not known:
        return {}
    estimate, low, high, truth = np.array(known).T
    return {
        "change": name,
        "days_before": design.days_before,
        "days_after": design.days_after,
        "cases": len(known),
        "bias_points": np.mean(estimate - truth),
        "rms_error_points": np.sqrt(np.mean((estimate - truth) ** 2)),
        "interval_holds_truth": np.mean((low <= truth) & (truth <= high)),
        "called_a_change": np.mean((low > 0) | (high < 0)),
        "median_half_width_points": np.median(high - low) / 2,
    }


def _followed(bench: Bench, turbine: str, day: date, loss: float, left: float) -> tuple[str, int]:
    faulty = Period(start=day - timedelta(_INCIDENT_DAYS), end=day)
    incident = IncidentSpan(turbine, faulty.start, faulty.start, day, loss, "underperformance")
    during = AlteredDays(turbine, faulty, Alteration(-loss))
    after = AlteredDays(turbine, days_after(day, CHANGE.check_days[-1]), Alteration(-left))
    with altered_tables(bench, during, after) as tables:
        checks = (check_repair(tables, incident, day, days) for days in CHANGE.check_days)
        return next((check.outcome, check.days) for check in checks if check.outcome != "too_early")


# --- How often the diagnosis names the signal that was moved, and how often one that was not ---


_CASES = 24
_SHORT_DAYS, _LONG_DAYS = 10, 60
_COLUMNS = {
    "pitch": "pitch_deg",
    "rotor_speed": "rotor_speed_rpm",
    "vane": "vane_deg",
}
# Each fault has the signal that a right diagnosis names.
_FAULTS = {
    "plain loss of 5%": (Alteration(-5), None),
    "plain loss of 10%": (Alteration(-10), None),
    "plain loss of 30%": (Alteration(-30), None),
    "pitch +3°, 10% loss": (Alteration(-10, pitch_deg=3, below_rated=True), "pitch"),
    "pitch +7°, 25% loss": (Alteration(-25, pitch_deg=7, below_rated=True), "pitch"),
    "vane +8°, 5% loss": (Alteration(-5, vane_deg=8, below_rated=True), "vane"),
    "vane -15°, 10% loss": (Alteration(-10, vane_deg=-15, below_rated=True), "vane"),
}


def diagnosis_table(bench: Bench) -> pd.DataFrame:
    """For each fault and length, the share of cases that name each signal that the exports have."""
    signals = [signal for signal, column in _COLUMNS.items() if has_signal(bench, column)]
    cases, rows = _cases(bench, CHANGE.period_days, _LONG_DAYS, _CASES), []
    for name, (change, right) in _FAULTS.items():
        if not cases or (right and right not in signals):
            continue
        named: Counter[tuple[int, str]] = Counter()
        for turbine, day in cases:
            with altered_tables(bench, AlteredDays(turbine, days_after(day, _LONG_DAYS), change)) as tables:
                for days in (_SHORT_DAYS, _LONG_DAYS):
                    periods = days_before(day, CHANGE.period_days), days_after(day, days)
                    checks = diagnose(tables, turbine, *periods)
                    named.update((days, check.signal) for check in checks if check.status == "moved")
        rows += [
            {"fault": name, "days": days, "cases": len(cases)}
            | {f"names_{signal}": named[days, signal] / len(cases) for signal in signals}
            for days in (_SHORT_DAYS, _LONG_DAYS)
        ]
    return pd.DataFrame(rows)


TABLES = {
    "repair_changes": change_table,
    "repair_outcomes": outcome_table,
    "repair_diagnoses": diagnosis_table,
}


def repair_tables(bench: Bench, run: RunTasks) -> dict[str, pd.DataFrame]:
    """All three tables. One is empty where the farm's history is too short."""
    return dict(zip(TABLES, run("Checking repairs", repair_table, list(TABLES)), strict=True))


def repair_table(bench: Bench, name: str) -> pd.DataFrame:
    return TABLES[name](bench)
