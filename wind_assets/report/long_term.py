"""The plot of the long-term yield."""

import numpy as np

from wind_assets.records.long_term import LongTermYield, YieldEstimate
from wind_assets.report import palette
from wind_assets.report.pictures import Mark, Panel, number_ticks, panels_png
from wind_assets.wording.long_term import headline


def long_term_plot(found: LongTermYield) -> bytes | None:
    """A PNG of the months against the wind and, given a yield, of each year's; None without months."""
    if not found.months:
        return None
    wind, potential, fitted = np.array(
        sorted(
            (month.wind_ms, month.potential_mwh_per_day, month.fitted_mwh_per_day) for month in found.months
        )
    ).T
    marks = [Mark("line", wind, fitted, palette.INK, 1.5), Mark("dots", wind, potential, palette.BLUE, 3)]
    x_axis, y_axis = number_ticks(wind[0] - 0.3, wind[-1] + 0.3), number_ticks(0, 1.1 * potential.max())
    panels = [Panel("Months: potential in MWh a day, by wind in m/s", marks)]
    heading = [found.farm, headline(found)]
    if found.estimate and found.wind_index_by_year:
        panels.append(_years_panel(found, found.estimate))
        heading.append(
            "Right: the yield times each year's wind index, dark for the farm's years. Blue line and band: "
            f"the yield and its interval.{' Orange: the financed P50.' if found.p50_mwh else ''}"
        )
    return panels_png(panels, heading, x_axis, y_axis, (420, 260))


def _years_panel(found: LongTermYield, estimate: YieldEstimate) -> Panel:
    years, index = np.array(list(found.wind_index_by_year.items())).T
    mwh, ends = index * estimate.net_mwh, np.array([years[0] - 1, years[-1] + 1])
    interval = np.array([estimate.low_net_mwh, estimate.high_net_mwh])
    is_farms = np.isin(years, [month.month.year for month in found.months])
    marks = [
        Mark("area", ends[[0, 1, 1, 0]], interval.repeat(2), palette.BAND_SHADE),
        Mark("line", ends, np.full(2, estimate.net_mwh), palette.BLUE, 2),
        Mark("line", ends, np.full(2, found.p50_mwh or np.nan), palette.ORANGE, 2),
        Mark("dots", years, mwh, palette.GREY, 3),
        Mark("dots", years[is_farms], mwh[is_farms], palette.INK, 4),
    ]
    shown = np.concatenate([mark.y for mark in marks])
    axes = (
        number_ticks(ends[0], ends[1], ".0f"),
        number_ticks(0.97 * np.nanmin(shown), 1.03 * np.nanmax(shown), ",.0f"),
    )
    return Panel("Years: net yield in MWh, in each year's wind", marks, axes)
