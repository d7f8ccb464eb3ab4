"""Power against wind: a segment's curve, its difference from the reference, and a month's rows."""

from collections.abc import Callable
from typing import Any

import altair as alt

from wind_assets.report import palette
from wind_assets.report.charts.style import DASHES, HOVER, POWER_TITLE, WIND_TITLE, dataset, extent

_WIND = alt.X("wind:Q", title=WIND_TITLE, scale=extent("winds"), axis=alt.Axis(grid=False, tickMinStep=1))


def segment_curve() -> alt.LayerChart:
    power = _power(POWER_TITLE)
    rows = dataset("rows").mark_circle(size=18, color=palette.SKY, opacity=0.55, clip=True, tooltip=HOVER)
    return alt.LayerChart(
        layer=[
            _carried(),
            _carried_label(),
            _hover_strips(),
            rows.encode(_WIND, power("kw")),
            *_curves(power),
        ]
    )


def curve_difference() -> alt.LayerChart:
    power = _power("Difference from the reference (kW)")
    return alt.LayerChart(layer=[_carried(), _hover_strips(), *_curves(power)])


def month_rows() -> alt.LayerChart:
    colours = {"kept": palette.GREY, **palette.REASON_COLOURS}
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    position = _WIND, _power(POWER_TITLE)("kw"), alt.Color("reason:N", scale=scale, legend=None)
    kept = dataset("kept").mark_circle(size=10, opacity=0.3, clip=True, tooltip=HOVER)
    removed = dataset("removed").mark_circle(size=26, opacity=0.85, clip=True, tooltip=HOVER)
    return alt.LayerChart(layer=[kept.encode(*position), removed.encode(*position)])


def _power(title: str) -> Callable[[str], alt.Y]:
    return lambda field: alt.Y(f"{field}:Q", title=title, scale=extent("powers"), axis=alt.Axis(tickCount=6))


def _curves(power: Callable[[str], alt.Y]) -> list[alt.Chart]:
    def band(name: str, colour: str, opacity: float) -> alt.Chart:
        area = dataset(name).mark_area(color=colour, opacity=opacity, clip=True, interpolate="monotone")
        return area.encode(_WIND, power("low"), alt.Y2("high"))

    def line(name: str, colour: str, **style: Any) -> alt.Chart:
        mark = dataset(name).mark_line(color=colour, clip=True, interpolate="monotone", **style)
        return mark.encode(_WIND, power("kw"))

    return [
        band("reference", palette.INK, 0.14),
        band("current", palette.BLUE, 0.22),
        line("reference", palette.INK, strokeWidth=1.5),
        line("current", palette.BLUE, strokeWidth=1.5, strokeDash=DASHES),
        line("covered", palette.BLUE, strokeWidth=2.5),
    ]


def _carried() -> alt.Chart:
    zones = dataset("carried").mark_rect(color=palette.CARRIED_SHADE, opacity=0.6, clip=True)
    return zones.encode(_WIND, alt.X2("until"))


def _carried_label() -> alt.Chart:
    roomy = dataset("carried").transform_filter("(datum.until - datum.wind) / span(winds) * width > 70")
    label = roomy.mark_text(
        text=["carried from", "the prior"],
        align="left",
        dx=5,
        y=alt.ExprRef("height - 44"),
        color=palette.MUTED,
    )
    return label.encode(_WIND)


def _hover_strips() -> alt.Chart:
    return dataset("strips").mark_rect(opacity=0, clip=True, tooltip=HOVER).encode(_WIND, alt.X2("until"))
