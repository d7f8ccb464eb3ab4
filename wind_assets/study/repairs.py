"""The study's tables on measuring a change, following a repair and diagnosing a loss."""

from collections import Counter
from collections.abc import Sequence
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
from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.partition import Key
from wind_assets.study.bench import Bench, ChangedSource, InjectedFault, RunTasks, evenly_chosen, source_rows
from wind_assets.study.faults import Fault


def injected(turbine: str, period: Period, faults: Sequence[Fault]) -> tuple[InjectedFault, ...]:
    return tuple(InjectedFault(turbine, period, fault) for fault in faults)


def altered_tables(bench: Bench, changes: Sequence[InjectedFault]) -> AbstractContextManager[Tables]:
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
    changes = {f"power {size:+}%": [Fault("loss", -size / 100)] for size in _SIZES_PCT}
    for size in _SIZES_PCT:
        # The reading moves so as to hide the change from the turbine's own curve.
        wind_pct = _ANEMOMETER_PCT * int(np.sign(size))
        faults = [Fault("loss", -size / 100), Fault("mean_wind", wind_pct / 100)]
        changes[f"power {size:+}%, anemometer {wind_pct:+}%"] = faults
    changes["power +10% below rated only"] = [Fault("fading_loss", -0.1)]
    design, cases = _Design(longest), _cases(bench, longest, _DAYS, _INJECTED_CASES)
    for name, faults in changes.items():
        rows.append(_scores(name, design, [_with_truth(bench, *case, design, faults) for case in cases]))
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


def _estimate(
    bench: Bench, turbine: str, day: date, design: _Design, changes: Sequence[InjectedFault] = ()
) -> Change | None:
    """The change as `compare` measures it. Further turbines of a pool are the next ones by name."""
    names = bench.plan.turbines
    pool = [names[(names.index(turbine) + step) % len(names)] for step in range(design.turbines)]
    periods = days_before(day, design.days_before), days_after(day, design.days_after)
    with altered_tables(bench, changes) as tables:
        return compare_upgrade(tables, pool, *periods, healthy_earlier=pool, alone=design.alone)[0].change


def _with_truth(
    bench: Bench, turbine: str, day: date, design: _Design, faults: Sequence[Fault]
) -> tuple[Change | None, float]:
    """The estimate, and the true change in energy in per cent."""
    period = days_after(day, _DAYS)
    changes = injected(turbine, period, faults)
    untouched, changed = (
        source_rows(source, turbine, period)["power_kw"].clip(lower=0).sum()
        for source in (bench.source, ChangedSource(bench, changes))
    )
    true_pct = 100 * (changed / untouched - 1) if untouched else np.nan
    return _estimate(bench, turbine, day, design, changes), true_pct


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
    during = InjectedFault(turbine, faulty, Fault("loss", loss / 100))
    after = InjectedFault(turbine, days_after(day, CHANGE.check_days[-1]), Fault("loss", left / 100))
    with altered_tables(bench, [during, after]) as tables:
        checks = (check_repair(tables, incident, day, days) for days in CHANGE.check_days)
        return next((check.outcome, check.days) for check in checks if check.outcome != "too_early")


# --- How often the diagnosis names the signal that was moved, and how often one that was not ---


_CASES = 24
_SHORT_DAYS, _LONG_DAYS = 10, 60
_COLUMNS = {"pitch": "pitch_deg", "rotor_speed": "rotor_speed_rpm", "vane": "vane_deg"}
_FAULTS = {
    **{f"plain loss of {pct}%": [Fault("loss", pct / 100)] for pct in (5, 10, 30)},
    "pitch +3°, 10% loss": [Fault("fading_loss", 0.1), Fault("pitch", 3)],
    "pitch +7°, 25% loss": [Fault("fading_loss", 0.25), Fault("pitch", 7)],
    "vane +8°, 5% loss": [Fault("fading_loss", 0.05), Fault("vane", 8)],
    "vane -15°, 10% loss": [Fault("fading_loss", 0.1), Fault("vane", -15)],
}


def diagnosis_table(bench: Bench) -> pd.DataFrame:
    """For each fault and length, the share of cases that name each signal that the exports have."""
    signals = [signal for signal, column in _COLUMNS.items() if has_signal(bench, column)]
    cases, rows = _cases(bench, CHANGE.period_days, _LONG_DAYS, _CASES), []
    for name, faults in _FAULTS.items():
        if not cases or any(fault.kind in _COLUMNS.keys() - signals for fault in faults):
            continue
        named: Counter[tuple[int, str]] = Counter()
        for turbine, day in cases:
            with altered_tables(bench, injected(turbine, days_after(day, _LONG_DAYS), faults)) as tables:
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
