"""Power against wind: a period's curve, a segment's curve, their differences, and a month's rows."""

from typing import Any

from wind_assets.report import palette
from wind_assets.report.charts.style import DASHES, HOVER, Spec, colour_by, layer, quantity

_POWER = "Power (kW)"
_WIND = quantity("wind", "Normalised wind speed (m/s)", "winds", grid=False, tickMinStep=1)
_STRIP = {"x": _WIND, "x2": {"field": "until"}}


def period_curve() -> list[Spec]:
    position = _position(_POWER)
    return [
        layer("rows", "circle", position, size=10, color=palette.SKY, opacity=0.3, clip=True),
        layer("warranted", "line", position, color=palette.GREEN, strokeDash=DASHES, clip=True),
        layer("reference", "line", position, color=palette.INK, strokeWidth=1.5, clip=True),
        layer("current", "line", position, color=palette.BLUE, strokeWidth=2.5, clip=True),
        _wind_strips(),
    ]


def period_difference() -> list[Spec]:
    share = quantity("share", "Difference from the reference (%)", "values", {"clamp": True}, format="~%")
    bars = _STRIP | {"y": share, "y2": {"datum": 0}}
    return [
        layer("bars", "rect", bars, color=palette.BLUE, opacity=0.75, xOffset=1, x2Offset=-1, clip=True),
        layer("overall", "rule", {"y": share}, color=palette.INK, strokeDash=DASHES, strokeWidth=1.5),
        _wind_strips(),
    ]


def segment_curve() -> list[Spec]:
    dots: Spec = {"size": 18, "color": palette.SKY, "opacity": 0.55, "clip": True, "tooltip": HOVER}
    rows = layer("rows", "circle", _position(_POWER), **dots)
    return [_carried(), _carried_label(), _wind_strips(), rows, *_curves(_POWER)]


def segment_difference() -> list[Spec]:
    return [_carried(), _wind_strips(), *_curves("Difference from the reference (kW)")]


def month_rows() -> list[Spec]:
    colours = colour_by("reason", {"kept": palette.GREY, **palette.REASON_COLOURS})
    position = _position(_POWER) | {"color": colours}
    return [
        layer("kept", "circle", position, size=10, opacity=0.3, clip=True, tooltip=HOVER),
        layer("removed", "circle", position, size=26, opacity=0.85, clip=True, tooltip=HOVER),
    ]


def _position(title: str, field: str = "kw") -> Spec:
    return {"x": _WIND, "y": quantity(field, title, "powers", tickCount=6)}


def _curves(title: str) -> list[Spec]:
    def band(name: str, colour: str, opacity: float) -> Spec:
        between = _position(title, "low") | {"y2": {"field": "high"}}
        return layer(name, "area", between, color=colour, opacity=opacity, clip=True, interpolate="monotone")

    def line(name: str, colour: str, **style: Any) -> Spec:
        return layer(name, "line", _position(title), color=colour, clip=True, interpolate="monotone", **style)

    return [
        band("reference", palette.INK, 0.14),
        band("current", palette.BLUE, 0.22),
        line("reference", palette.INK, strokeWidth=1.5),
        line("current", palette.BLUE, strokeWidth=1.5, strokeDash=DASHES),
        line("covered", palette.BLUE, strokeWidth=2.5),
    ]


def _carried() -> Spec:
    return layer("carried", "rect", _STRIP, color=palette.CARRIED_SHADE, opacity=0.6, clip=True)


def _carried_label() -> Spec:
    roomy = {"filter": "(datum.until - datum.wind) / span(winds) * width > 70"}
    style: Spec = {"align": "left", "dx": 5, "y": {"expr": "height - 44"}, "color": palette.MUTED}
    return layer("carried", "text", {"x": _WIND}, roomy, text=["carried from", "the prior"], **style)


def _wind_strips() -> Spec:
    return layer("strips", "rect", _STRIP, opacity=0, clip=True, tooltip=HOVER)
