"""The charts of the evidence pack and of `compare`, as Vega-Lite specifications."""

import json
from datetime import date
from typing import Any

import pandas as pd

from wind_assets.pipeline.annotations.comparing import Comparison
from wind_assets.report import palette

Chart = dict[str, Any]

_TEXT = {"labelColor": palette.INK, "titleColor": palette.INK, "labelFontSize": 11, "titleFontSize": 11}
_CONFIG = {
    "axis": _TEXT | {"titleFontWeight": "normal", "gridColor": palette.GRID, "domainColor": palette.GREY},
    "legend": _TEXT | {"orient": "top", "title": None},
    "view": {"stroke": None},
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "aria": False,
}
# The periods differ in shape too, so that a print in black and white can be read.
_PERIODS = {
    "color": {
        "field": "period",
        "scale": {"domain": ["before", "during"], "range": [palette.BLUE, palette.VERMILION]},
    },
    "shape": {"field": "period", "scale": {"domain": ["before", "during"], "range": ["circle", "triangle"]}},
}


def curves_chart(curves: pd.DataFrame) -> Chart:
    """The binned curves with their intervals, beside their difference."""
    points = pd.concat(
        _with_ends(curves, f"{name}_power_kw", f"{name}_interval_kw").assign(period=name)
        for name in ("before", "during")
    )
    wind = _number("wind_ms", "Nacelle wind speed, normalised (m/s)")
    power = {"x": wind, "y": _number("kw", "Power (kW)")}
    ends = {"x": wind, "y": _number("low", None), "y2": {"field": "high"}}
    both: list[Chart] = [
        {"mark": {"type": "line", "strokeWidth": 1}, "encoding": power | {"color": _PERIODS["color"]}},
        {"mark": {"type": "point", "filled": True, "opacity": 1}, "encoding": power | _PERIODS},
        {"mark": "rule", "encoding": ends | {"color": _PERIODS["color"]}},
    ]
    gap = {"x": wind, "y": _number("kw", "During less before (kW)")}
    difference: list[Chart] = [
        {"mark": {"type": "rule", "color": palette.GREY}, "encoding": {"y": {"datum": 0}}},
        {"mark": {"type": "point", "filled": True, "opacity": 1, "color": palette.INK}, "encoding": gap},
        {"mark": {"type": "rule", "color": palette.INK}, "encoding": ends},
    ]
    differences = _with_ends(curves, "difference_kw", "difference_interval_kw")
    panels = [_panel(points, both, 320, 220), _panel(differences, difference, 250, 220)]
    return {"hconcat": panels, "config": _CONFIG}


def change_chart(days: pd.DataFrame, found: Comparison, marked: date, title: str | None = None) -> Chart:
    """Each day against what the earlier period leads one to expect, with the estimate and its interval."""
    basis = "the neighbours' power" if found.hours.neighbours else "its own wind"
    change = found.change
    low, high = (
        min(-25, change.low_pct - 15 if change else -100),
        max(25, change.high_pct + 15 if change else 0),
    )
    time: Chart = {"field": "day", "type": "temporal", "title": None, "scale": {"type": "utc"}}
    time["axis"] = {"format": "%-d %b %Y", "grid": False, "tickCount": 7}
    height = _number("change_pct", f"Power against {basis} (%)") | {
        "scale": {"domain": [max(low, -100), high], "clamp": True}
    }
    size = _number("expected_mwh", None) | {"scale": {"range": [4, 70]}, "legend": None}
    layers: list[Chart] = [
        {"mark": {"type": "rule", "color": palette.MUTED}, "encoding": {"y": {"datum": 0}}},
        {
            "mark": {"type": "circle", "color": palette.BLUE},
            "encoding": {"x": time, "y": height, "size": size},
        },
    ]
    if change:
        estimate = pd.DataFrame([{"day": found.later.start, "end": found.later.end, **vars(change)}])
        span = {"x": time, "x2": {"field": "end"}}
        ends = {"y": height | {"field": "low_pct"}, "y2": {"field": "high_pct"}}
        band = {"mark": {"type": "rect", "color": palette.INCIDENT_SHADE}, "encoding": span | ends}
        line = {
            "mark": {"type": "rule", "color": palette.VERMILION, "strokeWidth": 2},
            "encoding": span | {"y": height},
        }
        layers = [band | _data(estimate), *layers, line | _data(estimate)]
    the_date = {"mark": {"type": "rule", "strokeDash": [4, 3]}, "encoding": {"x": time}}
    layers.append(the_date | _data(pd.DataFrame({"day": [marked]})))
    key = "A dot is a day, sized by its energy. In orange: the estimate and its 90% interval."
    heading = {"title": {"text": title, "subtitle": key, "anchor": "start"}} if title else {}
    return _panel(days, layers, 630, 210) | heading | {"config": _CONFIG}


def signals_chart(signals: pd.DataFrame) -> Chart:
    """A panel for each signal that the exports have, against power."""
    panels, width = [], min(320, 660 // signals["signal"].nunique() - 55)
    for title, rows in signals.groupby("signal"):
        place = {"x": _number("power_kw", "Power (kW)"), "y": _number("median", str(title))}
        place["y"]["scale"] = {"zero": False}
        dots = {"mark": {"type": "point", "filled": True, "opacity": 0.8}, "encoding": place | _PERIODS}
        panels.append(_panel(rows, [dots], width, 130))
    return {"hconcat": panels, "config": _CONFIG}


def _with_ends(curves: pd.DataFrame, mean: str, half_width: str) -> pd.DataFrame:
    ends = {"low": curves[mean] - curves[half_width], "high": curves[mean] + curves[half_width]}
    return curves[["wind_ms"]].assign(kw=curves[mean], **ends).dropna(subset="kw")


def _number(field: str, title: str | None) -> Chart:
    return {"field": field, "type": "quantitative"} | ({"title": title} if title else {})


def _panel(rows: pd.DataFrame, layers: list[Chart], width: int, height: int) -> Chart:
    return _data(rows) | {"layer": layers, "width": width, "height": height}


def _data(rows: pd.DataFrame) -> Chart:
    """Dates go as milliseconds, which mean the same in every time zone."""
    days = {
        name: pd.to_datetime(rows[name]).astype("datetime64[ms]").astype("int64")
        for name in ("day", "end")
        if name in rows
    }
    return {"data": {"values": json.loads(rows.assign(**days).to_json(orient="records"))}}
