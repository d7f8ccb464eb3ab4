"""Vega-Lite specifications of the pages' charts, which the pages' scripts fill with data."""

from typing import Any

from wind_assets.report import palette

Spec = dict[str, Any]

DASHES = [5, 4]

_TEXT = {"labelColor": palette.MUTED, "titleColor": palette.MUTED, "labelFontSize": 12, "titleFontSize": 12}
_AXIS = _TEXT | {
    "titleFontWeight": "normal",
    "gridColor": palette.GRID,
    "domainColor": palette.GREY,
    "tickColor": palette.GREY,
}
_FONT = "-apple-system, 'Segoe UI', Roboto, Arial, sans-serif"
_CONFIG = {"axis": _AXIS, "view": {"stroke": None}, "aria": False, "font": _FONT}

# The pages' scripts word the tooltip when the pointer arrives, which spares thousands of marks the work.
HOVER = {"expr": "datum"}

_TIME_LABEL = (
    "utcFormat(datum.value, utcdate(datum.value) > 1 ? '%-d %b' : utcmonth(datum.value) ? '%b' : '%Y')"
)


def layer(dataset: str, mark: str, encoding: Spec, *transform: Spec, **style: Any) -> Spec:
    """Marks of one kind, for rows that the page supplies under the name `dataset`."""
    return {
        "data": {"name": dataset},
        "mark": {"type": mark, **style},
        "encoding": encoding,
        "transform": list(transform),
    }


def quantity(field: str, title: str | None, extent: str, scale: Spec | None = None, **axis: Any) -> Spec:
    """A position over exactly the range that the parameter named `extent` holds."""
    scale = {"domain": {"expr": extent}, "nice": False} | (scale or {})
    return {"field": field, "type": "quantitative", "title": title, "scale": scale, "axis": axis}


def time_x(field: str = "time", **axis: Any) -> Spec:
    """UTC time over the parameter `span`."""
    axis |= {
        "title": None,
        "grid": False,
        "tickCount": {"expr": "max(3, ceil(width / 110))"},
        "labelExpr": _TIME_LABEL,
        "labelFlush": 18,
        "labelOverlap": True,
        "labelSeparation": 8,
    }
    scale = {"type": "utc", "domain": {"expr": "span"}}
    return {"field": field, "type": "temporal", "scale": scale, "axis": axis}


def colour_by(field: str, colours: dict[str, str]) -> Spec:
    scale = {"domain": list(colours), "range": list(colours.values())}
    return {"field": field, "type": "nominal", "scale": scale, "legend": None}


def for_page(layers: list[Spec], height: int, *parameters: str, **padding: int) -> Spec:
    """A chart of these layers. Its margins are fixed, so that charts in a column line up."""
    return {
        "layer": layers,
        "params": [{"name": name, "value": [1, 2]} for name in parameters],
        "height": height,
        "padding": {"left": 62, "right": 12, "top": 8, "bottom": 26} | padding,
        "autosize": {"type": "none", "contains": "padding"},
        "config": _CONFIG,
    }


# --- Power against wind: a period's curve, a segment's curve, their differences, and a month's rows ---


_POWER = "Power (kW)"
_WIND = quantity("wind", "Wind speed (m/s)", "winds", grid=False, tickMinStep=1)
_STRIP = {"x": _WIND, "x2": {"field": "until"}}


def _power_charts() -> dict[str, Spec]:
    def chart(layers: list[Spec], height: int, y_extent: str = "powers") -> Spec:
        return for_page(layers, height, "winds", y_extent, bottom=44)

    position = _position(_POWER)
    strips = layer("strips", "rect", _STRIP, opacity=0, clip=True, tooltip=HOVER)
    period = [
        layer("rows", "circle", position, size=10, color=palette.SKY, opacity=0.3, clip=True),
        layer("warranted", "line", position, color=palette.GREEN, strokeDash=DASHES, clip=True),
        layer("reference", "line", position, color=palette.INK, strokeWidth=1.5, clip=True),
        layer("current", "line", position, color=palette.BLUE, strokeWidth=2.5, clip=True),
    ]
    share = quantity("share", "Difference from the reference (%)", "values", {"clamp": True}, format="~%")
    sized = _STRIP | {"y": share, "y2": {"datum": 0}}
    bars = layer("bars", "rect", sized, color=palette.BLUE, opacity=0.75, xOffset=1, x2Offset=-1, clip=True)

    dots: Spec = {"clip": True, "tooltip": HOVER}
    rows = layer("rows", "circle", position, size=18, color=palette.SKY, opacity=0.55, **dots)
    carried = layer("carried", "rect", _STRIP, color=palette.CARRIED_SHADE, opacity=0.6, clip=True)
    by_reason = position | {"color": colour_by("reason", {"kept": palette.GREY, **palette.REASON_COLOURS})}
    month = [
        layer("kept", "circle", by_reason, size=10, opacity=0.3, **dots),
        layer("removed", "circle", by_reason, size=26, opacity=0.85, **dots),
    ]
    return {
        "curvesTogether": chart(_fleet_curves(_POWER), 300),
        "curvesApart": chart(_fleet_curves("Against the fleet (kW)"), 300),
        "periodCurve": chart([*period, strips], 340),
        "periodDifference": chart([bars, strips], 340, "values"),
        "curve": chart([carried, _carried_label(), strips, rows, *_curves(_POWER)], 380),
        "difference": chart([carried, strips, *_curves("Difference from the reference (kW)")], 380),
        "month": chart(month, 300),
    }


def _fleet_curves(title: str) -> list[Spec]:
    """A line for every turbine, in its colour or in grey, with points for the tooltip."""
    position = _position(title) | {"detail": {"field": "place"}}
    colour = {"expr": f"datum.colour || '{palette.GREY}'"}
    return [
        layer("curves", "line", position, color=colour, strokeWidth={"expr": "datum.colour ? 2.5 : 1.2"}),
        layer("curves", "circle", position, size=120, opacity=0, tooltip=HOVER),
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


def _carried_label() -> Spec:
    roomy = {"filter": "(datum.until - datum.wind) / span(winds) * width > 70"}
    style: Spec = {"align": "left", "dx": 5, "y": {"expr": "height - 44"}, "color": palette.MUTED}
    return layer("carried", "text", {"x": _WIND}, roomy, text=["carried from", "the prior"], **style)


# --- Charts over time: the heat map, daily performance, the control charts, and the share cleaned away ---


_UNTIL = {"x2": {"field": "until"}}
_DOT_SIZE = {"expr": "clamp(12 * width / length(data('points')), 7, 40)"}


def heat_map() -> list[Spec]:
    """A row for every turbine. A day without a verdict is a thin line, unlike any coloured cell."""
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
    """Daily ratios, a trend through them, and `levels`: dashed lines over spans of time."""
    place = _share("value", "Produced / expected (%)")
    return [
        _shades(),
        _reference_label(),
        _day_dots(place),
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


def _day_dots(place: Spec) -> Spec:
    kinds = {"ok": palette.BLUE, "alarm": palette.VERMILION, "reference": palette.MUTED}
    shapes = colour_by("kind", {"ok": "circle", "alarm": "diamond", "reference": "circle"})
    dots = place | {"color": colour_by("kind", kinds), "shape": shapes}
    return layer("points", "point", dots, size=_DOT_SIZE, filled=True, opacity=0.75)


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
    """Strips of full height, so that a value shows wherever the pointer is above or below it."""
    return layer("strips", "rect", {"x": time_x("from"), **_UNTIL}, opacity=0, clip=True, tooltip=HOVER)


# --- A component's temperature: a month's profile against load, and its excess by day ---


def temperature_profile() -> list[Spec]:
    def load(field: str) -> Spec:
        return quantity(field, "Load (% of rated power)", "loads", format=".0%", grid=False, tickCount=5)

    def line(field: str, colour: str, width: float) -> Spec:
        place = {"x": load("load"), "y": quantity(field, "Temperature (°C)", "values", tickCount=5)}
        return layer("bins", "line", place, color=colour, strokeWidth=width, point={"color": colour})

    return [
        line("fleet", palette.GREEN, 1.5),
        line("baseline", palette.INK, 1.5),
        line("measured", palette.BLUE, 3),
        layer("bins", "rect", {"x": load("from"), **_UNTIL}, opacity=0, tooltip=HOVER),
    ]


def temperature_excess() -> list[Spec]:
    def place(field: str) -> Spec:
        return {"x": time_x(), "y": quantity(field, "Excess temperature (K)", "values", tickCount=5)}

    return [
        _shades(),
        _day_dots(place("excess")),
        layer("points", "line", place("fleetMedian"), color=palette.GREEN, strokeWidth=1.5),
        layer("points", "line", place("median"), color=palette.INK, strokeWidth=1.5),
        layer("chosen", "rect", {"x": time_x(), **_UNTIL}, color=palette.MUTED, y=0, y2=5, clip=True),
        _day_strips(),
    ]


def page_charts() -> dict[str, Spec]:
    evidence = control_chart("Evidence (no unit)", "linear", tickCount=4)
    klf = control_chart("KLF (ratio, log scale)", "log", format="~r", values={"expr": "ticks"})
    return _power_charts() | {
        "heatMap": for_page(heat_map(), 100, "span", "rows", left=0, right=0, top=24, bottom=0),
        "performance": for_page(performance(), 240, "span", "values"),
        "neighbours": for_page(against_neighbours(), 240, "span", "values"),
        "evidence": for_page(evidence, 160, "span", "values"),
        "klf": for_page(klf, 210, "span", "values", "ticks"),
        "klfFarm": for_page(klf, 210, "span", "values", "ticks"),
        "removed": for_page(removed_by_month(), 300, "span", "values", bottom=44),
        "profile": for_page(temperature_profile(), 280, "loads", "values", bottom=44, right=20),
        "excess": for_page(temperature_excess(), 280, "span", "values", bottom=44),
    }


# --- The workbench's explorer ---


def explorer_charts() -> dict[str, Spec]:
    """A signal over time, the log over time, and a scatter. Their rows bring their own colours."""
    labels = "labels[indexof(ticks, datum.value)]"
    x = quantity("time", None, "span", values={"expr": "ticks"}, labelExpr=labels, labelSeparation=6)
    y, during = quantity("y", None, "values", tickCount=4), {"x": x, **_UNTIL}
    style: Spec = {"color": {"expr": "datum.colour"}, "clip": True}
    shade: Spec = {"color": palette.INCIDENT_SHADE, "fillOpacity": 0.4, "stroke": palette.VERMILION}
    marked = layer("marked", "rect", during, clip=True, **shade)
    line = {"x": x, "y": y, "detail": {"field": "run"}}
    series = [
        marked,
        layer("bands", "rect", during | {"y": y, "y2": {"field": "high"}}, **style),
        layer("lines", "line", line, strokeWidth={"expr": "datum.width"}, strokeJoin="bevel", **style),
        layer("dots", "circle", {"x": x, "y": y}, size=12, opacity=1, **style),
        layer("strips", "rect", during, opacity=0, clip=True, tooltip=HOVER),
    ]
    severities = {"domain": list(palette.SEVERITY_COLOURS), "padding": 0.15}
    lanes = {"field": "severity", "title": None, "scale": severities}
    entries = during | {"y": lanes, "fill": colour_by("severity", palette.SEVERITY_COLOURS)}
    # The unseen outline widens a thin mark for a finger.
    outline: Spec = {"stroke": "white", "strokeOpacity": 0, "strokeWidth": 12}
    log = [marked, layer("entries", "rect", entries, clip=True, tooltip=HOVER, **outline)]
    position = {"x": quantity("x", None, "span", tickCount=6), "y": y}
    dots = layer(
        "dots", "circle", position, size=16, opacity={"expr": "datum.opacity"}, tooltip=HOVER, **style
    )
    means = layer("means", "line", position | {"detail": {"field": "run"}}, strokeWidth=3, **style)
    return {
        "series": for_page(series, 190, "span", "values", "ticks", "labels"),
        "log": for_page(log, 100, "span", "ticks", "labels"),
        "scatter": for_page([dots, means], 340, "span", "values"),
    }
