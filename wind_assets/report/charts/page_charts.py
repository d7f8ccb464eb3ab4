"""The specifications that the pages' scripts fill with data."""

from typing import Any

import altair as alt

from wind_assets.report.charts import curves, timelines
from wind_assets.report.charts.style import PERFORMANCE_TITLE, for_page


def page_charts() -> dict[str, dict[str, Any]]:
    performance = timelines.control_chart(PERFORMANCE_TITLE, joined=False, format=".0%", tickCount=5)
    evidence = timelines.control_chart("Evidence (no unit)", joined=True, tickCount=4)
    klf = timelines.control_chart(
        "KLF (ratio, log scale)", joined=True, log=True, format="~r", values=alt.ExprRef("ticks")
    )
    return {
        "heatMap": for_page(timelines.heat_map(), 100, "span", "rows", left=0, right=0, top=24, bottom=0),
        "curve": for_page(curves.segment_curve(), 380, "winds", "powers", bottom=44),
        "difference": for_page(curves.curve_difference(), 380, "winds", "powers", bottom=44),
        "performance": for_page(performance, 240, "span", "values"),
        "evidence": for_page(evidence, 160, "span", "values"),
        "klf": for_page(klf, 210, "span", "values", "ticks"),
        "neighbours": for_page(timelines.against_neighbours(), 240, "span", "values"),
        "removed": for_page(timelines.removed_by_month(), 300, "span", "values", bottom=44),
        "month": for_page(curves.month_rows(), 300, "winds", "powers", bottom=44),
    }
