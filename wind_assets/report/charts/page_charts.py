"""The specifications that the pages' scripts fill with data."""

from wind_assets.report.charts import curves, timelines
from wind_assets.report.charts.style import Spec, for_page


def page_charts() -> dict[str, Spec]:
    evidence = timelines.control_chart("Evidence (no unit)", "linear", tickCount=4)
    klf = timelines.control_chart("KLF (ratio, log scale)", "log", format="~r", values={"expr": "ticks"})
    return {
        "heatMap": for_page(timelines.heat_map(), 100, "span", "rows", left=0, right=0, top=24, bottom=0),
        "periodCurve": for_page(curves.period_curve(), 340, "winds", "powers", bottom=44),
        "periodDifference": for_page(curves.period_difference(), 340, "winds", "values", bottom=44),
        "performance": for_page(timelines.performance(), 240, "span", "values"),
        "neighbours": for_page(timelines.against_neighbours(), 240, "span", "values"),
        "curve": for_page(curves.segment_curve(), 380, "winds", "powers", bottom=44),
        "difference": for_page(curves.segment_difference(), 380, "winds", "powers", bottom=44),
        "evidence": for_page(evidence, 160, "span", "values"),
        "klf": for_page(klf, 210, "span", "values", "ticks"),
        "removed": for_page(timelines.removed_by_month(), 300, "span", "values", bottom=44),
        "month": for_page(curves.month_rows(), 300, "winds", "powers", bottom=44),
    }
