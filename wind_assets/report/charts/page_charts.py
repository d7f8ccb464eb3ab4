"""The specifications that the pages' scripts fill with data."""

from wind_assets.report.charts.curves import (
    month_rows,
    period_curve,
    period_difference,
    segment_curve,
    segment_difference,
)
from wind_assets.report.charts.style import Spec, for_page
from wind_assets.report.charts.timelines import (
    against_neighbours,
    control_chart,
    heat_map,
    performance,
    removed_by_month,
)


def page_charts() -> dict[str, Spec]:
    evidence = control_chart("Evidence (no unit)", "linear", tickCount=4)
    klf = control_chart("KLF (ratio, log scale)", "log", format="~r", values={"expr": "ticks"})
    return {
        "heatMap": for_page(heat_map(), 100, "span", "rows", left=0, right=0, top=24, bottom=0),
        "periodCurve": for_page(period_curve(), 340, "winds", "powers", bottom=44),
        "periodDifference": for_page(period_difference(), 340, "winds", "values", bottom=44),
        "performance": for_page(performance(), 240, "span", "values"),
        "neighbours": for_page(against_neighbours(), 240, "span", "values"),
        "curve": for_page(segment_curve(), 380, "winds", "powers", bottom=44),
        "difference": for_page(segment_difference(), 380, "winds", "powers", bottom=44),
        "evidence": for_page(evidence, 160, "span", "values"),
        "klf": for_page(klf, 210, "span", "values", "ticks"),
        "removed": for_page(removed_by_month(), 300, "span", "values", bottom=44),
        "month": for_page(month_rows(), 300, "winds", "powers", bottom=44),
    }
