"""The files in a farm's `evidence/` folder: a pack's page and workbook, and the plots of `compare`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, tzinfo
from functools import partial
from importlib.metadata import version
from math import ceil
from pathlib import Path
from typing import Any

import pandas as pd
import vl_convert

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import clock_name, local_time
from wind_assets.files import digest, slug, write_bytes, write_text
from wind_assets.pipeline.comparing import Comparison
from wind_assets.records.events import JournalRow
from wind_assets.report import palette
from wind_assets.report.charts import Spec
from wind_assets.report.links import Documents
from wind_assets.report.rendering import render
from wind_assets.results.compare import ChangeAtDate
from wind_assets.results.evidence import Pack, StopPack, daily_ratios
from wind_assets.storage.schema import table_schema
from wind_assets.wording.compare import basis_notes
from wind_assets.wording.diagnosis import SIGNAL_NAMES, listed, with_interval
from wind_assets.wording.events import confirmation_sentence
from wind_assets.wording.terms import minute
from wind_assets.wording.verdict import with_bands_defined

# --- The charts of the evidence pack and of `compare`, as Vega-Lite specifications ---


_TEXT = {"labelColor": palette.INK, "titleColor": palette.INK, "labelFontSize": 11, "titleFontSize": 11}
_CONFIG = {
    "axis": _TEXT | {"titleFontWeight": "normal", "gridColor": palette.GRID, "domainColor": palette.GREY},
    "legend": _TEXT | {"orient": "top", "title": None},
    "view": {"stroke": None},
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "aria": False,
}
# The periods differ in shape too, so that a print in black and white can be read.
_PERIODS = {
    channel: {"field": "period", "scale": {"domain": ["before", "during"], "range": values}}
    for channel, values in (("color", [palette.BLUE, palette.VERMILION]), ("shape", ["circle", "triangle"]))
}
_AT_ZERO = {"y": {"datum": 0}}
_STOP_LINES = {
    "This turbine": (palette.BLUE, [1, 0]),
    "The other turbines": (palette.GREY, [1, 0]),
    "Its potential": (palette.VERMILION, [4, 2]),
}
_MOST_STEPS = 400


def curves_chart(curves: pd.DataFrame) -> Spec:
    """The binned curves with their intervals, beside their difference."""
    points = pd.concat(
        _with_ends(curves, f"{name}_power_kw", f"{name}_interval_kw").assign(period=name)
        for name in ("before", "during")
    )
    wind = _number("wind_ms", "Nacelle wind speed (m/s)")
    power = {"x": wind, "y": _number("kw", "Power (kW)")}
    ends = {"x": wind, "y": _number("low", None), "y2": {"field": "high"}}
    both = [
        _mark("line", power | {"color": _PERIODS["color"]}, strokeWidth=1),
        _mark("point", power | _PERIODS, filled=True, opacity=1),
        _mark("rule", ends | {"color": _PERIODS["color"]}),
    ]
    gap = {"x": wind, "y": _number("kw", "During less before (kW)")}
    difference = [
        _mark("rule", _AT_ZERO, color=palette.GREY),
        _mark("point", gap, filled=True, opacity=1, color=palette.INK),
        _mark("rule", ends, color=palette.INK),
    ]
    differences = _with_ends(curves, "difference_kw", "difference_interval_kw")
    panels = [_panel(points, both, 320, 220), _panel(differences, difference, 250, 220)]
    return {"hconcat": panels, "config": _CONFIG}


def change_chart(days: pd.DataFrame, found: Comparison, marked: date, title: str | None = None) -> Spec:
    """Daily power against the earlier period's prediction, with the estimate and its interval."""
    basis = "the neighbours' power" if found.hours.neighbours else "its own wind"
    change = found.change
    low = min(-25, change.low_pct - 15 if change else -100)
    high = max(25, change.high_pct + 15 if change else 0)
    time = _time(None, "%-d %b %Y", 7)
    height = _number("change_pct", f"Power against {basis} (%)", domain=[max(low, -100), high], clamp=True)
    size = _number("expected_mwh", None, range=[4, 70]) | {"legend": None}
    layers = [
        _mark("rule", _AT_ZERO, color=palette.MUTED),
        _mark("circle", {"x": time, "y": height, "size": size}, color=palette.BLUE),
    ]
    if change:
        estimate = _data(pd.DataFrame([{"day": found.later.start, "end": found.later.end, **vars(change)}]))
        span = {"x": time, "x2": {"field": "end"}}
        ends = {"y": height | {"field": "low_pct"}, "y2": {"field": "high_pct"}}
        band = _mark("rect", span | ends, color=palette.INCIDENT_SHADE)
        line = _mark("rule", span | {"y": height}, color=palette.VERMILION, strokeWidth=2)
        layers = [band | estimate, *layers, line | estimate]
    layers.append(_mark("rule", {"x": time}, strokeDash=[4, 3]) | _data(pd.DataFrame({"day": [marked]})))
    key = "A dot is a day, sized by its energy. In orange: the estimate and its 90% interval."
    heading = {"title": {"text": title, "subtitle": key, "anchor": "start"}} if title else {}
    return _panel(days, layers, 630, 210) | heading | {"config": _CONFIG}


def signals_chart(signals: pd.DataFrame) -> Spec:
    """A panel for every recorded signal, against power."""
    panels, width = [], min(320, 660 // signals["signal"].nunique() - 55)
    for title, rows in signals.groupby("signal"):
        place = {"x": _number("power_kw", "Power (kW)"), "y": _number("median", str(title), zero=False)}
        panels.append(_panel(rows, [_mark("point", place | _PERIODS, filled=True, opacity=0.8)], width, 130))
    return {"hconcat": panels, "config": _CONFIG}


def stop_chart(pack: StopPack) -> Spec:
    """Power above wind, of the turbine and the others, on the clock that held when the stop began."""
    shift = local_time(pack.start, pack.farm.zone).replace(tzinfo=None) - pack.start
    rows = pack.rows.set_index("timestamp").astype(float)
    period = pd.Timedelta(minutes=rows["period_minutes"].max() if rows["period_minutes"].any() else 60)
    step = period * ceil((pack.end - pack.start) / period / _MOST_STEPS)
    means = rows.resample(step).mean()
    spans = pack.spans.resample(max(step, pd.Timedelta(hours=1)), on="start_time")[["potential_mwh", "hours"]]
    potential = spans.sum().eval("1000 * potential_mwh / hours")
    potential.index = potential.index.where(potential.index > pack.start, pack.start)
    potential[pack.end] = potential.iloc[-1]
    stop = pd.DataFrame({"day": [pack.start + shift], "end": [pack.end + shift]})
    time = _time(f"Time ({clock_name(pack.start, pack.farm.zone)})", "%-d %b %H:%M", 6)
    shade = _mark("rect", {"x": time, "x2": {"field": "end"}}, color=palette.INCIDENT_SHADE) | _data(stop)
    names = [name for name in _STOP_LINES if name != "The other turbines" or pack.has_others]
    styles = {
        channel: {"field": "line", "scale": {"domain": names, "range": [_STOP_LINES[n][at] for n in names]}}
        for at, channel in enumerate(("color", "strokeDash"))
    }
    panels = []
    for signal, title in (("power_kw", "Power (kW)"), ("wind_speed_ms", "Nacelle wind speed (m/s)")):
        lines = {"This turbine": means[signal], "The other turbines": means[f"others_{signal}"]}
        if signal == "power_kw":
            lines["Its potential"] = potential
        points = pd.concat(
            pd.DataFrame({"day": values.index + shift, "value": values.to_numpy(), "line": name})
            for name, values in lines.items()
            if name in names
        )
        place = {"x": time, "y": _number("value", title)}
        line = _mark("line", place | styles, strokeWidth=1.5, interpolate="step-after")
        panels.append(_panel(points, [shade, line], 620, 150))
    return {"vconcat": panels, "config": _CONFIG}


def _with_ends(curves: pd.DataFrame, mean: str, half_width: str) -> pd.DataFrame:
    ends = {"low": curves[mean] - curves[half_width], "high": curves[mean] + curves[half_width]}
    return curves[["wind_ms"]].assign(kw=curves[mean], **ends).dropna(subset="kw")


def _mark(kind: str, encoding: Spec, **style: Any) -> Spec:
    return {"mark": {"type": kind, **style}, "encoding": encoding}


def _number(field: str, title: str | None, **scale: Any) -> Spec:
    return {"field": field, "type": "quantitative", "scale": scale} | ({"title": title} if title else {})


def _time(title: str | None, style: str, ticks: int) -> Spec:
    axis = {"format": style, "grid": False, "tickCount": ticks}
    return {"field": "day", "type": "temporal", "title": title, "scale": {"type": "utc"}, "axis": axis}


def _panel(rows: pd.DataFrame, layers: list[Spec], width: int, height: int) -> Spec:
    return _data(rows) | {"layer": layers, "width": width, "height": height}


def _data(rows: pd.DataFrame) -> Spec:
    """Rows as a chart's data. Dates go as milliseconds, which mean the same in every time zone."""
    days = {
        name: pd.to_datetime(rows[name]).astype("datetime64[ms]").astype("int64")
        for name in ("day", "end")
        if name in rows
    }
    return {"data": {"values": json.loads(rows.assign(**days).to_json(orient="records"))}}


# --- The evidence pack as one HTML file, with its charts inside it and no script ---


def pack_html(pack: Pack) -> str:
    """The page. The charts hold none of the user's text, which is why they may go in unescaped."""
    drawn = {}
    if len(pack.curves):
        drawn["curves"] = curves_chart(pack.curves)
    if len(pack.days):
        drawn["days"] = change_chart(pack.days, pack.power, pack.power.later.start)
    if len(pack.signals):
        drawn["signals"] = signals_chart(pack.signals)
    turbine = pack.incident.turbine
    references = [span for span in pack.farm.references(turbine) if span.start <= pack.power.later.start]
    return _page(
        "pack.html",
        pack,
        incident=pack.incident,
        with_interval=with_interval,
        spec=pack.farm.spec(turbine),
        reference=references[-1] if references else None,
        basis=_basis(pack),
        charts={name: vl_convert.vegalite_to_svg(chart) for name, chart in drawn.items()},
        with_bands_defined=with_bands_defined,
    )


def stop_pack_html(pack: StopPack) -> str:
    return _page("stop_pack.html", pack, chart=vl_convert.vegalite_to_svg(stop_chart(pack)))


def _page(template: str, pack: Pack | StopPack, **context: Any) -> str:
    made = datetime.now(UTC).replace(tzinfo=None, second=0, microsecond=0)
    imprint = {"version": version("wind-assets"), "made": made}
    return render(template, pack=pack, minute=partial(minute, zone=pack.farm.zone), **imprint, **context)


def _basis(pack: Pack) -> str:
    """What the turbine's power is compared with."""
    if pack.power.hours.neighbours:
        return " ".join(basis_notes([pack.power.hours], pack.power.left_out))
    why = (
        "The neighbours share the loss" if pack.incident.cause == "farm_wide" else "No neighbour can be used"
    )
    return f"{why}, so this rests on the turbine's own anemometer. 1% of error in it is 2 to 3% of power."


# --- The evidence pack's figures as a workbook ---


_JOURNAL_COLUMNS = ["time", "author", "action", "repaired_on", "note", "problem", "local_time"]


def _sheets(pack: Pack) -> dict[str, pd.DataFrame]:
    """A sheet for every table of the page."""
    return {
        "Summary": pd.DataFrame(_summary(pack), columns=["item", "value"], dtype=object),
        "Binned curves": pack.curves,
        "Days": pack.days,
        "Signals": pack.signals,
        "Energy": pack.energies,
        "Filtered": pack.filtered,
        "Journal": _journal(pack.incident.journal, pack.farm.zone, []),
    }


def _stop_sheets(pack: StopPack) -> dict[str, pd.DataFrame]:
    """A stop's sheets. Times are in UTC, and each sheet's first is repeated on the farm's clock."""
    zone = pack.farm.zone
    stop = dict(pack.outage)
    stop |= {"start_time": pack.start, "end_time": pack.outage["end_time"] and pack.end}
    warnings = pd.DataFrame(
        map(vars, stop.pop("warnings_before")), columns=["last_time", "entries", "message"]
    )
    periods = [
        {"period": row.period.name}
        | {name: row.part[name] for name in ("hours", "lost_energy_mwh", "lost_revenue", "counted_hours")}
        | {
            f"{name}: {part}": getattr(contract, part)
            for name in ("contract", "if_excused", "if_counted")
            if (contract := getattr(row, name))
            for part in ("availability", "verdict", "shortfall_mwh")
        }
        for row in pack.periods
    ]
    log = pd.DataFrame(
        pack.log, columns=["start_time", "end_time", "severity", "code", "message", "category"]
    )
    timed = {"Rows": pack.rows, "Energy": pack.spans, "Log": log, "Warnings before": warnings}
    summary = {"farm": pack.farm.name, "times": "UTC, but for local_time"} | stop
    columns = ["incident_id", "category", "start_time", "end_time"]
    return {
        "Summary": pd.DataFrame(summary.items(), columns=["item", "value"], dtype=object),
        "Periods": pd.DataFrame(periods),
        **{
            name: table.assign(local_time=[minute(time.to_pydatetime(), zone) for time in table.iloc[:, 0]])
            for name, table in timed.items()
        },
        "Journal": _journal(pack.journal, zone, columns),
    }


def _journal(entries: Sequence[JournalRow], zone: tzinfo, more: list[str]) -> pd.DataFrame:
    rows = [vars(row) | {"local_time": minute(row.time, zone)} for row in entries]
    return pd.DataFrame(rows, columns=[*_JOURNAL_COLUMNS, *more, "assignee", "due"], dtype=object)


def _summary(pack: Pack) -> Iterator[tuple[str, Any]]:
    yield "farm", pack.farm.name
    columns = {column.name for column in table_schema("incidents").columns}
    yield from ((name, value) for name, value in vars(pack.incident).items() if name in columns)
    yield "confirmation", confirmation_sentence(pack.incident) or "It is confirmed."
    diagnosis = pack.incident.diagnosis
    parts = {
        "before": pack.power.earlier.model_dump(),
        "during": pack.power.later.model_dump(),
        "power": pack.power.change and vars(pack.power.change),
        "wind reading": pack.wind and vars(pack.wind),
        "neighbours' own curves": {"change_pct": pack.season_pct},
        "diagnosis": diagnosis and dict(zip(SIGNAL_NAMES, diagnosis.details.splitlines(), strict=True)),
        "repair": pack.incident.repair and vars(pack.incident.repair),
    }
    yield "comparison", _basis(pack)
    for part, values in parts.items():
        for name, value in (values or {}).items():
            if name not in ("incident_id", "turbine"):
                yield f"{part}: {name}", value


# --- Writing the files ---


def write_pack(folder: FarmFolder, pack: Pack) -> Documents:
    return _write(folder, str(pack.incident.incident_id), pack_html(pack), _sheets(pack))


def write_stop_pack(folder: FarmFolder, pack: StopPack) -> Documents:
    return _write(folder, pack.outage["outage_id"], stop_pack_html(pack), _stop_sheets(pack))


def _write(folder: FarmFolder, name: str, html: str, sheets: Mapping[str, pd.DataFrame]) -> Documents:
    from wind_assets.report.workbooks import workbook_bytes

    # An id that was written into the journal by hand may be any text.
    stem = folder.root / "evidence" / (name if name.isascii() and name.isalnum() else slug(name))
    page, workbook = stem.with_suffix(".html"), stem.with_suffix(".xlsx")
    write_text(page, html)
    cells = {
        title: [list(table.columns), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]
        for title, table in sheets.items()
    }
    write_bytes(workbook, workbook_bytes(cells))
    return Documents(page, workbook)


def write_change_plot(folder: FarmFolder, farm: Farm, result: ChangeAtDate) -> Path | None:
    """Plot the days on both sides of the date as a PNG, and return its path; None without a change.

    The name tells apart comparisons of other turbines, days or neighbours, so that none overwrites another.
    """
    if not result.change:
        return None
    measured, panels = [found for found in result.comparisons if found.change], []
    for found in measured:
        assert found.change
        days = daily_ratios(found.hours, farm.spec(found.turbine).rated_power_kw)
        name = "".join(filter(str.isprintable, found.turbine))
        title = f"{name} on {result.day}: {with_interval(found.change)}"
        chart = change_chart(days, found, result.day, title)
        panels.append({key: value for key, value in chart.items() if key != "config"})
    question = digest([(found.earlier, found.later, sorted(found.hours.neighbours)) for found in measured])
    turbines = slug(listed([*result.upgrade.turbines]))
    path = folder.root / "evidence" / f"compare-{result.day}-{turbines}-{question[:6]}.png"
    write_bytes(path, vl_convert.vegalite_to_png({"vconcat": panels, "config": _CONFIG}, scale=1.5))
    return path
