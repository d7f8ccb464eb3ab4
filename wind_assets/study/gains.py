"""The study's tables on how well wrong settings and slow declines are found."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from wind_assets.arrays import Floats
from wind_assets.diagnosis.change import Z_90
from wind_assets.diagnosis.decline import TrendSeries, follow_trend
from wind_assets.diagnosis.survey import Survey, TurbineSurvey, differences
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.farm.settings import Period
from wind_assets.months import month_end, months_between
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.stage import read_facts
from wind_assets.pipeline.stages.fleet import fleet_month
from wind_assets.study.bench import Bench, InjectedFault, RunTasks
from wind_assets.study.faults import Fault
from wind_assets.study.repairs import altered_tables, has_signal, injected


def _survey(engine: Engine) -> dict[str, TurbineSurvey]:
    surveys = read_facts(Survey, engine.table("fleet_survey")["facts"])
    return surveys[-1].turbines if surveys else {}


# --- How often a wrong setting is named ---

_CASES, _CASE_MONTHS = 16, 3
_SETTINGS = {
    "pitch +2°": ("pitch", "pitch_deg", [Fault("fading_loss", 0.02), Fault("pitch", 2)]),
    "pitch -2°": ("pitch", "pitch_deg", [Fault("fading_loss", 0.02), Fault("pitch", -2)]),
    "vane +5°": ("vane", "vane_deg", [Fault("fading_loss", 0.01), Fault("vane", 5)]),
    "vane -5°": ("vane", "vane_deg", [Fault("fading_loss", 0.01), Fault("vane", -5)]),
    "rotor speed -6%": ("rotor_speed", "rotor_speed_rpm", [Fault("rotor_speed", -0.06)]),
    "highest power 94%": ("top_power", "power_kw", [Fault("cap", 0.06)]),
    "starts at 5 m/s": ("start_wind", "power_kw", [Fault("late_start", 5)]),
    "anemometer +8%": (None, "power_kw", [Fault("mean_wind", 0.08)]),
}
"""For each, the signal that should be named, the column that it needs, and what it does to the rows."""


def off_fleet_table(bench: Bench) -> pd.DataFrame:
    """For each wrong setting that is there from the first of three months, how often it is named.

    `others_named` is the share of cases with a finding on another signal or turbine. The untouched row
    takes the whole history, and a case there is a turbine.
    """
    turbines = bench.plan.turbines
    months = [month for month in bench.plan.months if month_end(month) <= bench.plan.last_day]
    if len(turbines) < FLEET.min_turbines or len(months) < _CASE_MONTHS:
        return pd.DataFrame()
    flagged = np.mean([bool(found.differences) for found in _survey(bench.untouched).values()])
    rows = [{"setting": "untouched", "cases": len(turbines), "named": np.nan, "others_named": flagged}]
    starts = np.linspace(0, len(months) - _CASE_MONTHS, _CASES).round().astype(int)
    cases = sorted({(turbines[number % len(turbines)], start) for number, start in enumerate(starts)})
    for name, (signal, column, faults) in _SETTINGS.items():
        if not has_signal(bench, column):
            continue
        right, wrong = 0, 0
        for turbine, start in cases:
            named = _named(bench, turbine, months[start : start + _CASE_MONTHS], faults)
            right, wrong = right + ((turbine, signal) in named), wrong + bool(named - {(turbine, signal)})
        shares = {"named": right / len(cases) if signal else np.nan, "others_named": wrong / len(cases)}
        rows.append({"setting": name, "cases": len(cases), **shares})
    return pd.DataFrame(rows)


def _named(bench: Bench, turbine: str, months: Sequence[date], faults: list[Fault]) -> set[tuple[str, str]]:
    """Turbines and signals that differ in these months, with the faults."""
    turbines, period = bench.plan.turbines, Period(start=months[0], end=month_end(months[-1]))
    with altered_tables(bench, injected(turbine, period, faults)) as tables:
        summaries = [fleet_month(tables, turbines, month) for month in months]
    return {(name, found.signal) for name in turbines for found in differences(summaries, name)}


# --- A decline in real rows, through the whole pipeline ---

_DECLINE_TURBINES = 4
_DECLINES = {
    "untouched": (0, 0),
    **{f"power {pct}% a year": (pct, 0) for pct in (-2, -3, -5)},
    "anemometer +3% a year": (0, 3),
}
"""Yearly changes of the power and of the wind reading, in per cent."""


def decline_row(bench: Bench, name: str) -> dict[str, object]:
    """Findings at the history's end when some turbines in turn change by so much a year."""
    months, (power_pct, wind_pct) = bench.plan.months, _DECLINES[name]
    steps = [
        (Period(start=month, end=month_end(month)), Fault(kind, pct * n / 12 / 100))
        for n, month in enumerate(months)
        for kind, pct in (("loss", -power_pct), ("mean_wind", wind_pct))
    ]
    culprits: Counter[str | None] = Counter()
    slopes = []
    for turbine in bench.plan.turbines[:_DECLINE_TURBINES]:
        altered = [InjectedFault(turbine, period, fault) for period, fault in steps]
        survey = _survey(bench.untouched if name == "untouched" else bench.pipeline(altered))
        if (trend := survey[turbine].history.trend) and trend.energy:
            culprits[trend.culprit] += 1
            slopes.append(trend.energy)
    if not slopes:
        return {}
    errors = np.array([slope.pct_per_year - power_pct for slope in slopes])
    half_width = Z_90 * np.array([slope.error for slope in slopes])
    return {"change": name, "months": len(months), "cases": len(slopes)} | {
        **{f"says_{culprit}": culprits[culprit] for culprit in ("rotor", "unclear", "anemometer")},
        "rms_error_points": np.sqrt(np.mean(errors**2)),
        "interval_holds_truth": np.mean(np.abs(errors) <= half_width),
        "median_half_width_points": np.median(half_width),
    }


# --- A decline in simulated months, for histories longer than the real ones ---

_RUNS, _YEARS, _SIZES_PCT = 100, (2, 3, 5), (0, 1, 1.5, 2, 3, 4, 5)
_MONTH_SCATTER_PCT, _MONTH_CORRELATION = 1.5, 0.5


def simulated_series(years: int, power_pct: float, wind_pct: float, seed: int) -> TrendSeries:
    """Months in which a turbine's power and wind reading change by so many per cent a year.

    The first year is the reference. The anemometer and the wind at the turbine's place each scatter from
    month to month, and walk at random as the product assumes.
    """
    random, count = np.random.default_rng(seed), 12 * years
    elapsed, in_reference = np.arange(count) / 12, np.arange(count) < 12

    def noise() -> Floats:
        shocks = random.normal(0, _MONTH_SCATTER_PCT * np.sqrt(1 - _MONTH_CORRELATION**2), count)
        walk = random.normal(0, FLEET.wander_pct / np.sqrt(12), count).cumsum()
        return np.asarray(lfilter([1], [1, -_MONTH_CORRELATION], shocks) + walk)

    def against_reference(levels: Floats) -> Floats:
        return np.where(in_reference, 0, levels - levels[in_reference].mean())

    rotor, place, reading = power_pct * elapsed, noise(), FLEET.energy_per_wind * wind_pct * elapsed + noise()
    return TrendSeries(
        months=months_between(date(2001, 1, 1), date(2000 + years, 12, 1)),
        curve=rotor - reading,
        power=against_reference(rotor + place),
        wind=against_reference(place + reading) / FLEET.energy_per_wind,
        in_reference=in_reference,
        has_fleet=True,
    )


def _is_found(series: TrendSeries, *, ever: bool) -> bool:
    if ever:
        return bool(follow_trend(series, series.months[:1]).declines)
    trend = series.trend(0, len(series.months))
    return bool(trend and trend.is_decline)


def simulated_table() -> pd.DataFrame:
    """Share of simulated turbines found to decline at the end; without a decline, in any month."""
    rows = []
    for years in _YEARS:
        row: dict[str, float] = {"years": years, "cases": _RUNS}
        for size in _SIZES_PCT:
            runs = (simulated_series(years, -size, 0, seed) for seed in range(_RUNS))
            row[f"found_at_{size}_pct"] = float(np.mean([_is_found(run, ever=not size) for run in runs]))
        rows.append(row)
    return pd.DataFrame(rows)


def gain_tables(bench: Bench, run: RunTasks) -> dict[str, pd.DataFrame]:
    """All three tables. One is empty where the farm is too small or too young for it."""
    (settings,) = run("Comparing with the fleet", off_fleet_table, [()])
    tables = {"off_fleet": settings}
    if len(bench.plan.months) >= FLEET.min_trend_months:
        rows = run("Following declines", decline_row, list(_DECLINES))
        tables["decline"] = pd.DataFrame([row for row in rows if row])
        tables["decline_simulated"] = simulated_table()
    return tables
