"""PNG plots for a partition in Dagster, for an alert, and of the long-term yield.

They are drawn with Pillow because every run makes some, and starting Vega's renderer takes two seconds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from io import BytesIO
from math import ceil, floor, log10
from typing import Literal

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw, ImageFont

from wind_assets.arrays import Floats
from wind_assets.months import months_between
from wind_assets.pipeline.engine import Engine
from wind_assets.records.events import Incident
from wind_assets.records.long_term import LongTermYield, YieldEstimate
from wind_assets.report import palette
from wind_assets.storage.partition import Key
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording import events, terms
from wind_assets.wording.long_term import headline

# --- Axes ---


@dataclass(frozen=True)
class Ticks:
    low: float
    high: float
    labels: dict[float, str]


def number_ticks(low: float, high: float, style: str = ",g", most: int = 5) -> Ticks:
    """An axis of at most `most` steps of 1, 2 or 5 times a power of ten, with labels in `style`."""
    high = high if high > low else low + 1
    power = 10.0 ** floor(log10((high - low) / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= most)
    values = [round(step * count, 10) for count in range(ceil(low / step), floor(high / step) + 1)]
    return Ticks(low, high, {value: format(value, style) for value in values})


def day_ticks(first: date, last: date, most: int = 4) -> Ticks:
    """An axis of days as `date.toordinal` counts them, labelled at months' starts if it has two."""
    starts = [month for month in months_between(first, last) if month >= first]
    if len(starts) < 2:
        labels = {day: terms.day(day).rpartition(" ")[0] for day in (first, last)}
    else:
        labels = {day: terms.day(day).partition(" ")[2] for day in starts[:: ceil(len(starts) / most)]}
    ordinals = {float(day.toordinal()): label for day, label in labels.items()}
    return Ticks(first.toordinal() - 1, last.toordinal() + 1, ordinals)


# --- Small charts side by side in one PNG ---


# Pillow does not smooth lines, so the picture is drawn larger and then reduced.
_ZOOM = 2
_WIDEST_HEADING = 960
_LEFT, _RIGHT, _ABOVE, _BELOW, _LINE = 46, 12, 24, 22, 17
_FONTS = ("DejaVuSans.ttf", "arial.ttf", "Arial.ttf", "LiberationSans-Regular.ttf")


@dataclass(frozen=True)
class Mark:
    """Values in one style. A line breaks at NaN, and an area fills the values' outline."""

    kind: Literal["line", "dots", "area"]
    x: Floats
    y: Floats
    colour: str
    size: float = 1.0
    """Line width or dot radius, in pixels."""


@dataclass(frozen=True)
class Panel:
    title: str
    marks: Sequence[Mark]
    x_axis: Ticks
    y_axis: Ticks


def panels_png(panels: Sequence[Panel], heading: Sequence[str], size: tuple[int, int]) -> bytes:
    """Draw panels of `size` pixels in a row, under a title and its lines of explanation.

    Values beyond an axis are drawn at its edge.
    """
    cell = size[0] + _LEFT + _RIGHT, size[1] + _ABOVE + _BELOW
    top = 8 + _LINE * len(heading)
    longest = max(_font(14 if place == 0 else 11).getlength(line) for place, line in enumerate(heading))
    width = max(len(panels) * cell[0], min(_WIDEST_HEADING, round(longest / _ZOOM) + 16))
    picture = Image.new("RGB", (_ZOOM * width, _ZOOM * (top + cell[1])), "white")
    pen = ImageDraw.Draw(picture)
    for place, line in enumerate(heading):
        style = (11, palette.MUTED) if place else (14, palette.INK)
        _write(pen, (8, 14 + _LINE * place), line, "lm", *style)
    for place, panel in enumerate(panels):
        _draw(pen, panel, (place * cell[0] + _LEFT, top + _ABOVE), size)
    png = BytesIO()
    # A palette makes it a fraction of the size, which counts in an event log that gains one with every run.
    picture.reduce(_ZOOM).quantize(64, Image.Quantize.FASTOCTREE).save(png, "PNG")
    return png.getvalue()


def _draw(pen: ImageDraw.ImageDraw, panel: Panel, corner: tuple[int, int], size: tuple[int, int]) -> None:
    (left, top), right, bottom = corner, corner[0] + size[0], corner[1] + size[1]
    to_x, to_y = _scale(panel.x_axis, left, right), _scale(panel.y_axis, bottom, top)
    title = panel.title if len(panel.title) <= size[0] // 8 else f"{panel.title[: size[0] // 8 - 3]}..."
    _write(pen, ((left + right) / 2, top - 11), title, "mm", 12, palette.INK)
    for value, label in panel.y_axis.labels.items():
        y = round(float(to_y(value)))
        pen.line([_ZOOM * left, _ZOOM * y, _ZOOM * right, _ZOOM * y], palette.GRID, _ZOOM)
        _write(pen, (left - 5, y), label, "rm", 10, palette.MUTED)
    for value, label in panel.x_axis.labels.items():
        _write(pen, (float(to_x(value)), bottom + 10), label, "mm", 10, palette.MUTED)
    for mark in panel.marks:
        points = _ZOOM * np.column_stack([to_x(mark.x), to_y(mark.y)])
        known, reach = np.isfinite(points).all(axis=1), _ZOOM * mark.size
        if mark.kind == "area":
            pen.polygon(points[known].ravel().tolist(), mark.colour)
        elif mark.kind == "dots":
            for x, y in points[known].tolist():
                pen.ellipse([x - reach, y - reach, x + reach, y + reach], mark.colour)
        else:
            for piece in np.split(points, np.flatnonzero(np.diff(known)) + 1):
                if len(piece) > 1 and np.isfinite(piece).all():
                    pen.line(piece.ravel().tolist(), mark.colour, round(reach))


def _scale(axis: Ticks, first: float, last: float) -> Callable[[Floats | float], Floats]:
    return lambda values: np.asarray(np.interp(values, (axis.low, axis.high), (first, last)))


def _write(
    pen: ImageDraw.ImageDraw, place: tuple[float, float], text: str, anchor: str, size: int, colour: str
) -> None:
    printable = "".join(filter(str.isprintable, text))
    pen.text((_ZOOM * place[0], _ZOOM * place[1]), printable, colour, _font(size), anchor)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """A font of the system's if there is one, since Pillow's own has no letters beyond ASCII."""
    for name in _FONTS:
        try:
            return ImageFont.truetype(name, _ZOOM * size, layout_engine=ImageFont.Layout.BASIC)
        except OSError:
            continue
    return ImageFont.load_default(_ZOOM * size)


# --- The picture of a partition ---


_LOOK_BACK = timedelta(days=80)
_LONGEST_REFERENCE = timedelta(days=365)
_Z_95 = 1.96


@dataclass(frozen=True)
class Prior:
    """The segment from whose posterior a month's chain of fits starts."""

    segment: int
    day: date
    """Its last day."""
    month: date
    """Month of the partition that holds it."""


def month_prior(engine: Engine, key: Key) -> Prior | None:
    """The latest converged posterior before a partition's month, or None if the chain has none."""
    priors = engine.partition(key).table["prior_segment"].to_pylist()
    if priors and priors[0] is None:
        return None
    for month in reversed([month for month in engine.plan.months if month < key.month]):
        table = engine.partition(key._replace(month=month)).table
        for row in reversed(table.select(["segment", "end_time", "converged"]).to_pylist()):
            if row["segment"] == priors[0] if priors else row["converged"]:
                return Prior(row["segment"], row["end_time"].date(), month)
    return None


def partition_plot(engine: Engine, key: Key) -> bytes | None:
    """A PNG of a turbine's latest `posteriors` or `daily_alarms` up to a month, or None if it has none."""
    last = min(key.month, engine.plan.spans[key.turbine][1].replace(day=1))
    rows = _rows(engine, key.stage, key.turbine, last - _LOOK_BACK, last)
    if key.stage == "posteriors":
        return _curves_png(engine, key.turbine, rows.iloc[-1]) if len(rows) else None
    rows = rows[rows["performance_ratio"].notna()]
    return _performance_png(key.turbine, rows) if len(rows) else None


def _rows(engine: Engine, stage: str, turbine: str, first: date, last: date) -> pd.DataFrame:
    months = months_between(max(first, engine.plan.months[0]), last)
    return engine.rows(stage, [Key(stage, turbine, month) for month in months])


def _curves_png(engine: Engine, turbine: str, newest: pd.Series) -> bytes:
    """Draw the prior that a month began with beside the posterior that it ended with."""
    day, wind = newest["end_time"].date(), np.asarray(newest["curve_wind_ms"])
    segment = _rows(engine, "segments", turbine, day, day).set_index("segment").loc[newest["segment"]]
    kw, band = np.asarray(newest["curve_kw"]), _band(newest, palette.BAND_SHADE)
    covered = (wind >= segment["wind_min_ms"]) & (wind <= segment["wind_max_ms"])
    panels, marks = {}, [band]
    reference = None if pd.isna(newest["klf"]) else _reference_kw(engine, turbine, newest["reference_start"])
    if reference is not None:
        marks.append(Mark("line", wind, reference, palette.INK))
    if prior := month_prior(engine, Key("posteriors", turbine, day.replace(day=1))):
        fits = _rows(engine, "posteriors", turbine, prior.month, prior.month)
        row = fits.set_index("segment").loc[prior.segment]
        marks.append(line := Mark("line", wind, np.asarray(row["curve_kw"]), palette.ORANGE, 2))
        title = f"Prior: segment {prior.segment}, {terms.day(prior.day)}"
        panels[title] = [_band(row, palette.CARRIED_SHADE), line]
    marks.append(Mark("dots", wind[~covered], kw[~covered], palette.BLUE, 1.2))
    marks.append(Mark("line", wind[covered], kw[covered], palette.BLUE, 2))
    panels[f"Posterior: segment {newest['segment']}, {terms.day(day)}"] = marks
    heading = [
        f"{turbine}: the power curve on {terms.day(day)}, in kW against wind speed in m/s",
        "Orange: the month's prior. Blue: its last posterior, dotted where the segment had no such wind.",
        "Shaded: the 95% band. Black: the reference, once that has ended.",
    ]
    x_axis = number_ticks(wind[0], wind[-1], most=6)
    y_axis = number_ticks(0, max(mark.y.max(initial=0) for mark in marks))
    return panels_png([Panel(*panel, x_axis, y_axis) for panel in panels.items()], heading, (320, 200))


def _band(posterior: pd.Series, colour: str) -> Mark:
    wind, kw, sd = (np.asarray(posterior[name]) for name in ("curve_wind_ms", "curve_kw", "curve_sd_kw"))
    edge = np.concatenate([kw - _Z_95 * sd, (kw + _Z_95 * sd)[::-1]])
    return Mark("area", np.concatenate([wind, wind[::-1]]), edge, colour)


def _reference_kw(engine: Engine, turbine: str, start: pd.Timestamp) -> Floats | None:
    """The mean curve of the reference period's last year in kW, or None if that has no segment."""
    period = next(period for period in engine.plan.farm.references(turbine) if period.start == start.date())
    rows = _rows(
        engine, "posteriors", turbine, max(period.start, period.end - _LONGEST_REFERENCE), period.end
    )
    curves = rows["curve_kw"][rows["in_reference"].astype(bool) & (rows["reference_start"] == start)]
    return np.mean(list(curves), axis=0) if len(curves) else None


def _performance_png(turbine: str, rows: pd.DataFrame) -> bytes:
    days = np.array([day.toordinal() for day in rows["day"]], dtype=float)
    ratio, alarm = rows["performance_ratio"].to_numpy(float), rows["alarm"].to_numpy(bool)
    marks = [
        Mark("line", days, rows["performance_limit"].to_numpy(float), palette.GREY),
        Mark("dots", days[~alarm], ratio[~alarm], palette.BLUE, 1.7),
        Mark("dots", days[alarm], ratio[alarm], palette.VERMILION, 2.5),
    ]
    first, last = rows["day"].min().date(), rows["day"].max().date()
    low, high = np.quantile(ratio, [0.005, 0.995])
    y_axis = number_ticks(min(0.85, low - 0.02), min(2, max(1.1, high + 0.02)), ".0%")
    heading = [f"{turbine}: performance up to {terms.day(last)}", "Orange: an alarm day. Grey: the limit."]
    panel = Panel("Produced / expected, by day", marks, day_ticks(first, last), y_axis)
    return panels_png([panel], heading, (380, 180))


# --- The picture that goes with an alert ---


_BEFORE, _AFTER = timedelta(days=60), timedelta(days=30)


def incident_plot(connection: Connection, incident: Incident) -> bytes | None:
    """A PNG of an incident, or None where no day around it has been judged.

    For an anemometer it shows the wind reading against the neighbours', and else the performance.
    """
    onset, end = incident.onset or incident.first_alarm, incident.end_day
    span = {"first": onset - _BEFORE, "last": end and end + _AFTER}
    sensor = incident.cause == "anemometer"
    column = "wind_vs_neighbours" if sensor else "performance_ratio"
    rows = records(connection, "report/days_around", turbine=incident.turbine, **span)
    if not (rows := [row for row in rows if row[column] is not None]):
        return None
    days = np.array([row["day"].toordinal() for row in rows], dtype=float)
    values, alarm = np.array([row[column] for row in rows]), np.array([row["alarm"] for row in rows], bool)
    low, high = np.quantile(values, (0.02, 0.98))
    y_axis = number_ticks(max(0, min(0.85, low - 0.05)), min(2, max(1.1, high + 0.05)), ".0%")
    x_axis = day_ticks(min(onset, rows[0]["day"]), rows[-1]["day"], most=6)
    during = np.array([onset.toordinal() - 0.5, (end or rows[-1]["day"]).toordinal() + 0.5])
    marks = [
        Mark("area", during[[0, 1, 1, 0]], np.repeat([y_axis.low, y_axis.high], 2), palette.INCIDENT_SHADE),
        Mark("line", np.array([x_axis.low, x_axis.high]), np.ones(2), palette.MUTED),
        Mark("dots", days[~alarm], values[~alarm], palette.BLUE, 2.5),
        Mark("dots", days[alarm], values[alarm], palette.VERMILION, 3),
    ]
    heading = [
        f"{incident.turbine}: {events.label(incident).lower()} since about {terms.day(onset)}",
        "Shaded: the incident. Orange: an alarm day.",
    ]
    title = "Wind reading against the neighbours', by day" if sensor else "Produced / expected, by day"
    return panels_png([Panel(title, marks, x_axis, y_axis)], heading, (620, 260))


# --- The plot of the long-term yield ---


def long_term_plot(found: LongTermYield) -> bytes | None:
    """A PNG of the months against the wind and, given a yield, of each year's; None without months."""
    if not found.months:
        return None
    months = [(row.wind_ms, row.potential_mwh_per_day, row.fitted_mwh_per_day) for row in found.months]
    wind, potential, fitted = np.array(sorted(months)).T
    marks = [Mark("line", wind, fitted, palette.INK, 1.5), Mark("dots", wind, potential, palette.BLUE, 3)]
    x_axis, y_axis = number_ticks(wind[0] - 0.3, wind[-1] + 0.3), number_ticks(0, 1.1 * potential.max())
    panels = [Panel("Months: potential in MWh a day, by wind in m/s", marks, x_axis, y_axis)]
    heading = [found.farm, headline(found)]
    if found.estimate and found.wind_index_by_year:
        panels.append(_years_panel(found, found.estimate))
        heading.append(
            "Right: the yield times each year's wind index, dark for the farm's years. Blue line and band: "
            f"the yield and its interval.{' Orange: the financed P50.' if found.p50_mwh else ''}"
        )
    return panels_png(panels, heading, (420, 260))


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
    y_axis = number_ticks(0.97 * np.nanmin(shown), 1.03 * np.nanmax(shown), ",.0f")
    title = "Years: net yield in MWh, in each year's wind"
    return Panel(title, marks, number_ticks(ends[0], ends[1], ".0f"), y_axis)
