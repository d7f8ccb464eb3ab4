"""Charts over time: the heat map, the control charts, an incident's evidence and the share cleaned away."""

from typing import Any

import altair as alt

from wind_assets.report import palette
from wind_assets.report.charts.style import DASHES, HOVER, dataset, extent, time_x


def heat_map() -> alt.LayerChart:
    """One row a turbine. A day without a verdict is a thin line, which no colour can be mistaken for."""
    x = time_x(orient="top")

    def cells(name: str, top: float, bottom: float, **style: Any) -> alt.Chart:
        rows = dataset(name).transform_calculate(top=f"datum.row + {top}", bottom=f"datum.row + {bottom}")
        y = alt.Y("top:Q", scale=extent("rows", reverse=True), axis=None)
        # Each cell overlaps the next a little, which hides the seams of anti-aliasing.
        marks = rows.mark_rect(x2Offset=0.5, clip=True, tooltip=HOVER, **style)
        return marks.encode(x, alt.X2("until"), y, alt.Y2("bottom"))

    classes = alt.Scale(
        type="threshold", domain=palette.PERFORMANCE_EDGES, range=list(palette.PERFORMANCE_CLASSES.values())
    )
    return alt.LayerChart(
        layer=[
            cells("unjudged", 0.08, 0.76, color="white"),
            cells("unjudged", 0.39, 0.45, color=palette.GREY),
            cells("reference", 0.08, 0.76, color=palette.REFERENCE_CELL),
            cells("judged", 0.08, 0.76).encode(alt.Color("performance:Q", scale=classes, legend=None)),
            cells("alarms", 0.8, 0.92, color=palette.INK),
        ]
    )


def control_chart(title: str, *, joined: bool, log: bool = False, **axis: Any) -> alt.LayerChart:
    """Values against their limit. Those beyond the parameter `values` are drawn at its edge."""

    def y(field: str) -> alt.Y:
        scale = extent("values", type="log" if log else "linear", clamp=True)
        return alt.Y(f"{field}:Q", title=title, scale=scale, axis=alt.Axis(**axis))

    points = dataset("points").encode(time_x())
    size = alt.ExprRef("clamp(12 * width / length(data('points')), 7, 40)")
    dots = points.mark_point(size=size, filled=True, opacity=0.9, color=palette.BLUE).encode(y("value"))
    alarms = dots.mark_point(size=size, filled=True, opacity=1, color=palette.VERMILION, shape="diamond")
    line = points.mark_line(color=palette.BLUE, strokeWidth=1.5).encode(y("value"))
    limit = points.mark_line(color=palette.MUTED, strokeWidth=1, opacity=0.7).encode(y("limit"))
    cursor = dataset("cursor").mark_rule(color=palette.GREEN, strokeWidth=1.5, clip=True).encode(time_x())
    healthy = line if joined else dots.transform_filter("!datum.alarm")
    return alt.LayerChart(
        layer=[
            _shades(),
            _reference_label(),
            limit,
            healthy,
            alarms.transform_filter("datum.alarm"),
            cursor,
            _hover_strips(),
        ]
    )


def against_neighbours() -> alt.LayerChart:
    def y(field: str) -> alt.Y:
        axis = alt.Axis(format=".0%", tickCount=5)
        return alt.Y(
            f"{field}:Q", title="Against neighbours (%)", scale=extent("values", clamp=True), axis=axis
        )

    def series(field: str, colour: str, shape: str, **stroke: Any) -> list[alt.Chart]:
        days = dataset("points").encode(time_x())
        dots = days.mark_point(color=colour, shape=shape, filled=True, size=18, opacity=0.5).encode(y(field))
        return [dots, days.mark_line(color=colour, strokeWidth=2, **stroke).encode(y(f"{field}Trend"))]

    usual = alt.Chart(alt.InlineData([{"usual": 1}])).mark_rule(color=palette.MUTED)
    wind = series("wind", palette.GREEN, "triangle", strokeDash=DASHES)
    power = series("power", palette.BLUE, "circle")
    return alt.LayerChart(layer=[_shades(), usual.encode(y("usual")), *wind, *power, _hover_strips()])


def removed_by_month() -> alt.LayerChart:
    colours = alt.Scale(domain=list(palette.REASON_COLOURS), range=list(palette.REASON_COLOURS.values()))
    share = alt.Y("low:Q", title="Share of the month's rows (%)", scale=extent("values"))
    bars = dataset("bars").mark_rect(xOffset=0.5, x2Offset=-0.5, clip=True).encode(time_x(), alt.X2("until"))
    stacked = bars.encode(
        share.axis(format="~%", tickCount=5),
        alt.Y2("high"),
        alt.Color("reason:N", scale=colours, legend=None),
    )
    return alt.LayerChart(layer=[_shades(), stacked, _hover_strips()])


def _shades() -> alt.Chart:
    colours = alt.Scale(
        domain=["reference", "incident", "chosen"],
        range=[palette.REFERENCE_SHADE, palette.INCIDENT_SHADE, palette.REFERENCE_SHADE],
    )
    shades = dataset("shades").mark_rect(clip=True, opacity=0.75)
    return shades.encode(time_x(), alt.X2("until"), alt.Fill("kind:N", scale=colours, legend=None))


def _reference_label() -> alt.Chart:
    visible = dataset("shades").transform_calculate(
        middle="(max(datum.time, span[0]) + min(datum.until, span[1])) / 2",
        pixels="(min(datum.until, span[1]) - max(datum.time, span[0])) / span(span) * width",
    )
    roomy = visible.transform_filter("datum.kind == 'reference' && datum.pixels > 110")
    return roomy.mark_text(text="Reference period", color=palette.MUTED, fontSize=12).encode(time_x("middle"))


def _hover_strips() -> alt.Chart:
    """Full height, so that a value shows wherever the pointer is above or below it."""
    strips = dataset("strips").mark_rect(opacity=0, clip=True, tooltip=HOVER)
    return strips.encode(time_x("from"), alt.X2("until"))
