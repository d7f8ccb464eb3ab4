"""One small chart a turbine, as a PNG."""

from io import BytesIO
from typing import Any

import altair as alt
import vl_convert
from PIL import Image

from wind_assets.report import palette
from wind_assets.report.charts.style import (
    DASHES,
    PERFORMANCE_TITLE,
    POWER_TITLE,
    WIND_TITLE,
    specification,
    time_axis,
)

Panels = list[tuple[str, list[dict[str, Any]]]]
"""Each turbine's name and rows."""

_WIDTH, _HEIGHT, _COLUMNS = 190, 120, 4
_COLOURS = 64


def curves_png(panels: Panels, note: str) -> bytes:
    """Rows have `wind`, `kw`, `low`, `high`, `reference` and `covered`."""

    def power(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title=POWER_TITLE, axis=alt.Axis(tickCount=4))

    wind = alt.X("wind:Q", title=WIND_TITLE, scale=alt.Scale(nice=False), axis=alt.Axis(grid=False))
    base = alt.Chart().encode(wind)
    layers = [
        base.mark_area(color=palette.BLUE, opacity=0.2).encode(power("low"), alt.Y2("high")),
        base.mark_line(color=palette.INK, strokeWidth=1).encode(power("reference")),
        base.mark_line(color=palette.BLUE, strokeWidth=1, strokeDash=DASHES).encode(power("kw")),
        base.transform_filter("datum.covered").mark_line(color=palette.BLUE).encode(power("kw")),
    ]
    key = "Blue: with 95% band, dashed where carried from the prior. Black: the reference."
    return _png(layers, panels, "Newest power curve", [key, note])


def performance_png(panels: Panels, note: str) -> bytes:
    """Rows have `time`, `performance`, `limit` and `alarm`."""

    def ratio(field: str) -> alt.Y:
        axis = alt.Axis(format=".0%", tickCount=4)
        return alt.Y(f"{field}:Q", title=PERFORMANCE_TITLE, scale=alt.Scale(zero=False), axis=axis)

    base = alt.Chart().encode(alt.X("time:T", scale=alt.Scale(type="utc"), axis=time_axis(tickCount=3)))
    dots = base.encode(ratio("performance"))
    layers = [
        base.mark_line(color=palette.GREY, strokeWidth=1).encode(ratio("limit")),
        dots.transform_filter("!datum.alarm").mark_square(color=palette.BLUE, size=9, opacity=1),
        dots.transform_filter("datum.alarm").mark_square(color=palette.VERMILION, size=20, opacity=1),
    ]
    return _png(layers, panels, "Performance by day", ["Orange: an alarm day. Grey: the limit.", note])


def _png(layers: list[alt.Chart], panels: Panels, title: str, subtitle: list[str]) -> bytes:
    # The number keeps panels in order and apart. The picture is made from XML, which bars control characters.
    rows = [
        row | {"panel": f"{place:03}{''.join(filter(str.isprintable, name))}"}
        for place, (name, own) in enumerate(panels)
        for row in own
    ]
    header = alt.Header(
        labelExpr="slice(datum.value, 3)", labelFontSize=13, labelLimit=_WIDTH, labelPadding=4
    )
    scale = 2 if len(panels) == 1 else 1
    chart = alt.LayerChart(
        layer=layers, data=alt.NamedData("rows"), width=_WIDTH * scale, height=_HEIGHT * scale
    )
    faceted = chart.facet(alt.Facet("panel:N", title=None, header=header), columns=_COLUMNS).properties(
        title=alt.Title(
            title, subtitle=list(filter(None, subtitle)), anchor="start", subtitleColor=palette.MUTED
        )
    )
    png = vl_convert.vegalite_to_png(specification(faceted) | {"datasets": {"rows": rows}})
    return _with_palette(png)


def _with_palette(png: bytes) -> bytes:
    """A fraction of the size, which counts in an event log that gains a picture with every run."""
    picture, smaller = Image.open(BytesIO(png)).convert("RGB"), BytesIO()
    picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(smaller, "PNG")
    return smaller.getvalue()
