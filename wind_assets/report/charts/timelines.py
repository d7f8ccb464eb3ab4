"""Charts over time: the heat map, daily performance, the control charts, and the share cleaned away."""

from typing import Any

from wind_assets.report import palette
from wind_assets.report.charts.style import DASHES, HOVER, Spec, colour_by, layer, quantity, time_x

_UNTIL = {"x2": {"field": "until"}}
_DOT_SIZE = {"expr": "clamp(12 * width / length(data('points')), 7, 40)"}


def heat_map() -> list[Spec]:
    """One row a turbine. A day without a verdict is a thin line, which no colour can be mistaken for."""
    y = quantity("top", None, "rows", {"reverse": True}) | {"axis": None}
    place = {"x": time_x(orient="top"), **_UNTIL, "y": y, "y2": {"field": "bottom"}}

    def cells(name: str, top: float, bottom: float, colour: Spec) -> Spec:
        edges = [
            {"calculate": f"datum.row + {at}", "as": to} for to, at in (("top", top), ("bottom", bottom))
        ]
        # Each cell overlaps the next a little, which hides the seams of anti-aliasing.
        return layer(name, "rect", place | {"color": colour}, *edges, x2Offset=0.5, clip=True, tooltip=HOVER)

    classes = {
        "type": "threshold",
        "domain": list(palette.PERFORMANCE_EDGES),
        "range": list(palette.PERFORMANCE_CLASSES.values()),
    }
    performance = {"field": "performance", "type": "quantitative", "scale": classes, "legend": None}
    return [
        cells("unjudged", 0.08, 0.76, {"value": "white"}),
        cells("unjudged", 0.39, 0.45, {"value": palette.GREY}),
        cells("reference", 0.08, 0.76, {"value": palette.REFERENCE_CELL}),
        cells("judged", 0.08, 0.76, performance),
        cells("stopped", 0.08, 0.76, {"value": palette.STOPPED}),
        cells("alarms", 0.8, 0.92, {"value": palette.INK}),
    ]


def performance() -> list[Spec]:
    """Each day's ratio, a trend through them, and `levels`: dashed lines over spans of time."""
    place = _share("value", "Produced / expected (%)")
    kinds = {"ok": palette.BLUE, "alarm": palette.VERMILION, "reference": palette.MUTED}
    shapes = colour_by("kind", {"ok": "circle", "alarm": "diamond", "reference": "circle"})
    dots = place | {"color": colour_by("kind", kinds), "shape": shapes}
    return [
        _shades(),
        _reference_label(),
        layer("points", "point", dots, size=_DOT_SIZE, filled=True, opacity=0.75),
        layer("trend", "line", place, color=palette.INK, strokeWidth=1.5),
        layer("levels", "rule", place | _UNTIL, color=palette.INK, strokeWidth=1.5, strokeDash=DASHES),
        _day_strips(),
    ]


def against_neighbours() -> list[Spec]:
    def series(field: str, colour: str, shape: str) -> list[Spec]:
        days, trend = (_share(name, "Against neighbours (%)") for name in (field, f"{field}Trend"))
        return [
            layer("points", "point", days, color=colour, shape=shape, filled=True, size=18, opacity=0.5),
            layer("points", "line", trend, color=colour, strokeWidth=2),
        ]

    wind, power = series("wind", palette.GREEN, "triangle"), series("power", palette.BLUE, "circle")
    return [_shades(), *wind, *power, _day_strips()]


def control_chart(title: str, scale: str, **axis: Any) -> list[Spec]:
    """Values against their limit. Those beyond the parameter `values` are drawn at its edge."""

    def place(field: str) -> Spec:
        return {"x": time_x(), "y": quantity(field, title, "values", {"type": scale, "clamp": True}, **axis)}

    diamonds: Spec = {"size": _DOT_SIZE, "filled": True, "opacity": 1, "shape": "diamond"}
    return [
        _shades(),
        _reference_label(),
        layer("points", "line", place("limit"), color=palette.MUTED, strokeWidth=1, opacity=0.7),
        layer("points", "line", place("value"), color=palette.BLUE, strokeWidth=1.5),
        layer(
            "points", "point", place("value"), {"filter": "datum.alarm"}, color=palette.VERMILION, **diamonds
        ),
        layer("cursor", "rule", {"x": time_x()}, color=palette.GREEN, strokeWidth=1.5, clip=True),
        _day_strips(),
    ]


def removed_by_month() -> list[Spec]:
    share = quantity("low", "Share of the month's rows (%)", "values", format="~%", tickCount=5)
    bars = {"x": time_x(), **_UNTIL, "y": share, "y2": {"field": "high"}}
    stacked = bars | {"color": colour_by("reason", palette.REASON_COLOURS)}
    return [_shades(), layer("bars", "rect", stacked, xOffset=0.5, x2Offset=-0.5, clip=True), _day_strips()]


def _share(field: str, title: str) -> Spec:
    return {"x": time_x(), "y": quantity(field, title, "values", {"clamp": True}, format=".0%", tickCount=5)}


def _shades() -> Spec:
    kinds = {"reference": palette.REFERENCE_SHADE, "incident": palette.INCIDENT_SHADE}
    place = {"x": time_x(), **_UNTIL, "fill": colour_by("kind", kinds | {"chosen": palette.REFERENCE_SHADE})}
    return layer("shades", "rect", place, clip=True, opacity=0.75)


def _reference_label() -> Spec:
    first, last = "max(datum.time, span[0])", "min(datum.until, span[1])"
    middle = {"calculate": f"({first} + {last}) / 2", "as": "middle"}
    roomy = {"filter": f"datum.kind == 'reference' && ({last} - {first}) / span(span) * width > 110"}
    style: Spec = {"text": "Reference period", "color": palette.MUTED, "fontSize": 12, "y": 10}
    return layer("shades", "text", {"x": time_x("middle")}, middle, roomy, **style)


def _day_strips() -> Spec:
    """Full height, so that a value shows wherever the pointer is above or below it."""
    return layer("strips", "rect", {"x": time_x("from"), **_UNTIL}, opacity=0, clip=True, tooltip=HOVER)
