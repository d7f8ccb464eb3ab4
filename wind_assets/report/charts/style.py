"""What the pages' charts have in common. A chart is a Vega-Lite specification, as plain dictionaries."""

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
