"""The pictures that Dagster shows with a materialization. Their cost does not grow with the history."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.months import months_between
from wind_assets.pipeline.engine import Engine
from wind_assets.storage.partition import Key

_MOST_PANELS = 12
_LOOK_BACK = timedelta(days=80)
_LONGEST_REFERENCE = timedelta(days=365)
_Z_95 = 1.96
_ALARM_COLUMNS = {"posteriors": "klf_alarm", "daily_alarms": "alarm"}


def partition_plot(engine: Engine, stage: str, turbines: Sequence[str], month: date) -> bytes | None:
    """A PNG of the turbines' latest results up to `month`; None where the stage has nothing to show."""
    if stage not in _ALARM_COLUMNS:
        return None
    recent = {name: rows for name in turbines if len(rows := _recent(engine, stage, name, month))}
    alarmed = {name: rows[_ALARM_COLUMNS[stage]].tail(1).eq(True).any() for name, rows in recent.items()}
    shown = sorted(recent, key=lambda name: not alarmed[name])[:_MOST_PANELS]
    if not shown:
        return None
    note = (
        f"{len(shown)} of {len(turbines)} turbines, any in alarm first." if len(shown) < len(turbines) else ""
    )

    from wind_assets.report.charts.small_multiples import curves_png, performance_png

    if stage == "posteriors":
        return curves_png([(name, _curve(engine, name, recent[name].iloc[-1])) for name in shown], note)
    return performance_png([(name, _performance(recent[name])) for name in shown], note)


def _recent(engine: Engine, stage: str, turbine: str, month: date) -> pd.DataFrame:
    """The results of the last months in which the turbine has data."""
    last = min(month, engine.plan.spans[turbine][1].replace(day=1))
    rows = _rows(engine, stage, turbine, last - _LOOK_BACK, last)
    return rows[rows["performance_ratio"].notna()] if stage == "daily_alarms" else rows


def _rows(engine: Engine, stage: str, turbine: str, first: date, last: date) -> pd.DataFrame:
    months = months_between(max(first, engine.plan.months[0]), last)
    return engine.rows(stage, [Key(stage, turbine, month) for month in months])


def _curve(engine: Engine, turbine: str, newest: pd.Series) -> list[dict[str, Any]]:
    day = newest["end_time"].date()
    segment = _rows(engine, "segments", turbine, day, day).set_index("segment").loc[newest["segment"]]
    wind, kw, sd = (np.asarray(newest[name]) for name in ("curve_wind_ms", "curve_kw", "curve_sd_kw"))
    points = {
        "wind": wind,
        "kw": kw,
        "low": np.maximum(kw - _Z_95 * sd, 0),
        "high": kw + _Z_95 * sd,
        "covered": (wind >= segment["wind_min_ms"]) & (wind <= segment["wind_max_ms"]),
        "reference": None
        if pd.isna(newest["klf"])
        else _reference_kw(engine, turbine, newest["reference_start"]),
    }
    return _records(pd.DataFrame(points))


def _reference_kw(engine: Engine, turbine: str, start: pd.Timestamp) -> Any:
    """The mean curve of the reference period, or of its last year; None if that has no segment."""
    period = next(period for period in engine.plan.farm.references(turbine) if period.start == start.date())
    rows = _rows(
        engine, "posteriors", turbine, max(period.start, period.end - _LONGEST_REFERENCE), period.end
    )
    curves = rows["curve_kw"][rows["in_reference"].astype(bool) & (rows["reference_start"] == start)]
    return np.mean(list(curves), axis=0) if len(curves) else None


def _performance(days: pd.DataFrame) -> list[dict[str, Any]]:
    points = {
        "time": days["day"].dt.strftime("%Y-%m-%d"),
        "performance": days["performance_ratio"],
        "limit": days["performance_limit"],
        "alarm": days["alarm"],
    }
    return _records(pd.DataFrame(points))


def _records(points: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no NaN."""
    return list(points.astype(object).where(points.notna(), None).to_dict("records"))
