"""The pictures that Dagster shows with a materialization. Their cost does not grow with the history."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats
from wind_assets.months import months_between
from wind_assets.pipeline.engine import Engine
from wind_assets.report import palette
from wind_assets.report.picture import Mark, Panel, panels_png
from wind_assets.report.ticks import day_ticks, number_ticks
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
    left_out = len(shown) < len(turbines)
    notes = [f"{len(shown)} of {len(turbines)} turbines, any in alarm first."] if left_out else []
    size = (380, 240) if len(shown) == 1 else (180, 120)
    if stage == "posteriors":
        return _curves_png([_curve(engine, name, recent[name].iloc[-1]) for name in shown], notes, size)
    return _performance_png({name: recent[name] for name in shown}, notes, size)


def _recent(engine: Engine, stage: str, turbine: str, month: date) -> pd.DataFrame:
    """The results of the last months in which the turbine has data."""
    last = min(month, engine.plan.spans[turbine][1].replace(day=1))
    rows = _rows(engine, stage, turbine, last - _LOOK_BACK, last)
    return rows[rows["performance_ratio"].notna()] if stage == "daily_alarms" else rows


def _rows(engine: Engine, stage: str, turbine: str, first: date, last: date) -> pd.DataFrame:
    months = months_between(max(first, engine.plan.months[0]), last)
    return engine.rows(stage, [Key(stage, turbine, month) for month in months])


def _curve(engine: Engine, turbine: str, newest: pd.Series) -> Panel:
    day = newest["end_time"].date()
    segment = _rows(engine, "segments", turbine, day, day).set_index("segment").loc[newest["segment"]]
    wind, kw, sd = (np.asarray(newest[name]) for name in ("curve_wind_ms", "curve_kw", "curve_sd_kw"))
    band = np.concatenate([kw - _Z_95 * sd, (kw + _Z_95 * sd)[::-1]])
    marks = [Mark("area", np.concatenate([wind, wind[::-1]]), band, palette.BAND_SHADE)]
    reference = None if pd.isna(newest["klf"]) else _reference_kw(engine, turbine, newest["reference_start"])
    if reference is not None:
        marks.append(Mark("line", wind, reference, palette.INK))
    covered = (wind >= segment["wind_min_ms"]) & (wind <= segment["wind_max_ms"])
    marks.append(Mark("dots", wind[~covered], kw[~covered], palette.BLUE, 1.2))
    return Panel(turbine, [*marks, Mark("line", wind[covered], kw[covered], palette.BLUE, 2)])


def _curves_png(panels: list[Panel], notes: list[str], size: tuple[int, int]) -> bytes:
    bands = [panel.marks[0] for panel in panels]
    across = number_ticks(min(band.x.min() for band in bands), max(band.x.max() for band in bands), most=6)
    up = number_ticks(0, max(band.y.max() for band in bands))
    heading = [
        "Newest power curve: kW against normalised wind speed in m/s",
        "Blue: with 95% band, dotted where carried from the prior. Black: the reference.",
    ]
    return panels_png(panels, [*heading, *notes], across, up, size)


def _reference_kw(engine: Engine, turbine: str, start: pd.Timestamp) -> Floats | None:
    """The mean curve of the reference period, or of its last year; None if that has no segment."""
    period = next(period for period in engine.plan.farm.references(turbine) if period.start == start.date())
    rows = _rows(
        engine, "posteriors", turbine, max(period.start, period.end - _LONGEST_REFERENCE), period.end
    )
    curves = rows["curve_kw"][rows["in_reference"].astype(bool) & (rows["reference_start"] == start)]
    return np.mean(list(curves), axis=0) if len(curves) else None


def _performance_png(recent: dict[str, pd.DataFrame], notes: list[str], size: tuple[int, int]) -> bytes:
    panels = []
    for turbine, rows in recent.items():
        days = np.array([day.toordinal() for day in rows["day"]], dtype=float)
        ratio, alarm = rows["performance_ratio"].to_numpy(float), rows["alarm"].to_numpy(bool)
        marks = [
            Mark("line", days, rows["performance_limit"].to_numpy(float), palette.GREY),
            Mark("dots", days[~alarm], ratio[~alarm], palette.BLUE, 1.7),
            Mark("dots", days[alarm], ratio[alarm], palette.VERMILION, 2.5),
        ]
        panels.append(Panel(turbine, marks))
    together = pd.concat(recent.values())
    low, high = together["performance_ratio"].quantile([0.005, 0.995])
    across = day_ticks(together["day"].min().date(), together["day"].max().date(), most=3)
    up = number_ticks(min(0.85, low - 0.02), min(2, max(1.1, high + 0.02)), ".0%")
    heading = ["Performance by day: produced / expected", "Orange: an alarm day. Grey: the limit.", *notes]
    return panels_png(panels, heading, across, up, size)
