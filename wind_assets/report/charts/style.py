"""What all charts have in common."""

from typing import Any

import altair as alt

from wind_assets.report import palette

WIND_TITLE = "Normalised wind speed (m/s)"
POWER_TITLE = "Power (kW)"
PERFORMANCE_TITLE = "Produced / expected (%)"
DASHES = [5, 4]

_PAGE_FONT = "-apple-system, 'Segoe UI', Roboto, Arial, sans-serif"
_TEXT = {"labelColor": palette.MUTED, "titleColor": palette.MUTED, "labelFontSize": 12, "titleFontSize": 12}
_AXIS = _TEXT | {
    "titleFontWeight": "normal",
    "gridColor": palette.GRID,
    "domainColor": palette.GREY,
    "tickColor": palette.GREY,
}
_CONFIG: dict[str, Any] = {"axis": _AXIS, "legend": _TEXT, "view": {"stroke": None}, "aria": False}

# The pages' scripts word the tooltip when the pointer arrives, which spares thousands of marks the work.
HOVER = alt.ExprRef("datum")

_TIME_LABEL = (
    "utcFormat(datum.value, utcdate(datum.value) > 1 ? '%-d %b' : utcmonth(datum.value) ? '%b' : '%Y')"
)


def dataset(name: str) -> alt.Chart:
    """A chart of rows that are supplied when it is drawn."""
    return alt.Chart(alt.NamedData(name))


def time_axis(**options: Any) -> alt.Axis:
    defaults: dict[str, Any] = {
        "title": None,
        "grid": False,
        "tickCount": alt.ExprRef("max(3, ceil(width / 110))"),
    }
    return alt.Axis(
        labelExpr=_TIME_LABEL, labelFlush=18, labelOverlap=True, labelSeparation=8, **(defaults | options)
    )


def time_x(field: str = "time", **axis: Any) -> alt.X:
    """UTC time over the parameter `span`."""
    return alt.X(
        f"{field}:T", scale=alt.Scale(type="utc", domain=alt.ExprRef("span")), axis=time_axis(**axis)
    )


def extent(parameter: str, **options: Any) -> alt.Scale:
    """A scale over exactly the range that a parameter holds."""
    return alt.Scale(domain=alt.ExprRef(parameter), nice=False, **options)


def for_page(chart: alt.LayerChart, height: int, *parameters: str, **padding: int) -> dict[str, Any]:
    """The chart's specification. Its margins are fixed, so that charts in a column line up."""
    ranges = [alt.param(name=name, value=[1, 2]) for name in parameters]
    framed = chart.add_params(*ranges).properties(
        height=height,
        padding={"left": 62, "right": 12, "top": 8, "bottom": 26} | padding,
        autosize=alt.AutoSizeParams(type="none", contains="padding"),
    )
    return specification(framed, font=_PAGE_FONT)


def specification(chart: alt.LayerChart | alt.FacetChart, **config: Any) -> dict[str, Any]:
    # Checking it against Vega-Lite's schema takes longer than drawing it, so the tests do that.
    return chart.to_dict(validate=False) | {"config": _CONFIG | config}
