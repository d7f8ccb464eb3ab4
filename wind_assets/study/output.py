"""A farm's `study/` folder: the figures, the summary and the tables."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
import vl_convert
from scipy import stats

from wind_assets.files import replacing, spreadsheet_csv, write_text
from wind_assets.runtime import Progress, no_progress
from wind_assets.study.detection import HINDSIGHT_BUDGET, Trace
from wind_assets.study.faults import FAULTS, KNOWN_EVENT
from wind_assets.study.inference import inference_summary
from wind_assets.study.rows import SEGMENT_ROWS
from wind_assets.study.run import SHOWN_FAULT, Study

# --- The study's figures ---
# Each function returns None where the farm gave it nothing to show.


# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_COLOURS = ("#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73", "#cc79a7", "#000000")
_GREY, _SHADE = "#9aa5b1", "#fbe0c8"
# The variants would hide CVI's curve, from which they hardly differ.
_DRAWN_MODELS = ("CVI", "MGR", "WCDF", "GPR", "IEC-bins")
_PANEL: dict[str, Any] = {"width": 380, "height": 260}


def example_curves(study: Study) -> Any:
    """The paper's Fig. 7."""
    axes = alt.X("wind_ms:Q", title="Normalised wind speed, m/s"), alt.Y("power:Q", title="Power, of rated")
    panels = []
    for title, drawn in study.example_curves.items():
        rows, curves = drawn[drawn["series"] == "rows"], drawn[drawn["series"].isin(_DRAWN_MODELS)]
        points = alt.Chart(rows).mark_circle(size=12, color=_GREY).encode(*axes)
        lines = alt.Chart(curves).mark_line(strokeWidth=1.5).encode(*axes, _colour("series", _DRAWN_MODELS))
        panels.append((points + lines).properties(title=title, **_PANEL))
    return alt.hconcat(*panels) if panels else None


def accuracy(study: Study) -> Any:
    table = study.tables["curves_pooled"].query("scope == 'shared'")
    names = {"rmse": "The segment's own rows", "rmse_next": "The next rows"}
    errors = table.rename(columns=names).melt(["method", "segment_rows"], [*names.values()], "rows", "error")
    x = alt.X("error:Q", title="RMSE, of rated").axis(tickCount=5)
    y, colour = alt.Y("method:N", sort=None, title=None), _colour("rows", names.values())
    bars = alt.Chart(errors).mark_bar().encode(x, y, alt.YOffset("rows:N", sort=None), colour)
    columns = alt.Column("segment_rows:O", title="Rows in a segment")
    return bars.properties(**_PANEL).facet(columns) if len(table) else None


def inference(study: Study) -> Any:
    table = study.tables["inference"]
    if not len(table):
        return None
    table = table[table["method"] != "MCMC"].assign(wind=table["mean_wind_ms"].round(1))
    x = alt.X("coefficient:O", title="Coefficient, from cut-in to rated speed").axis(labelAngle=0)
    y, colour = alt.Y("sd_ratio:Q", title="Posterior spread over MCMC's"), _colour("method", table["method"])
    lines = alt.Chart(table, width=280, height=240).mark_line(point=True, strokeWidth=1.5)
    return lines.encode(x, y, colour).facet(alt.Column("wind:O", title="The segment's mean wind, m/s"))


def spread(study: Study) -> Any:
    """The paper's Fig. 8, under the spread along the whole chain."""
    table, columns = study.tables["spread"], []

    def panel(data: pd.DataFrame, title: str, x: alt.X, y: alt.Y) -> Any:
        colour = _colour("method", table["method"])
        return alt.Chart(data, title=title, **_PANEL).mark_line().encode(x, y, colour)

    for coefficient, fits in table.groupby("coefficient"):
        name, last = f"β{coefficient}", table["segment"].max()
        sd = alt.Y("sd:Q", title="Posterior standard deviation").scale(type="log")
        along = panel(fits, f"{name} along the chain", alt.X("segment:Q", title="Segment"), sd)
        final = fits[fits["segment"] == last][["method", "mean", "sd"]].to_numpy()
        densities = pd.concat(_density(*row) for row in final)
        value = alt.X("value:Q", title=f"{name}, of rated").scale(zero=False).axis(tickCount=5)
        density = alt.Y("density:Q", title="Density")
        columns.append(along & panel(densities, f"{name} at segment {last}", value, density))
    return alt.hconcat(*columns) if columns else None


def example_case(study: Study) -> Any:
    """The paper's Fig. 9, for every chart."""
    if not study.example_case or not study.example_case.case.window:
        return None
    case, window = study.example_case.case, study.example_case.case.window
    span = pd.DataFrame(
        {"start": [pd.Timestamp(window.start)], "end": [pd.Timestamp(window.end) + pd.Timedelta(days=1)]}
    )
    shade = alt.Chart(span).mark_rect(color=_SHADE).encode(_time_axis("start"), alt.X2("end:T"))
    panels = [
        (shade + _trace(trace)).properties(title=trace.method, width=760, height=110)
        for trace in study.example_case.traces
        if trace.segment_rows == SEGMENT_ROWS[0]
    ]
    title = f"{case.turbines[0]}, {case.fault.name} on the shaded days. Dots: alarms. Dashes: the limit."
    return alt.vconcat(*panels, title=title).resolve_scale(x="shared") if panels else None


def detection(study: Study) -> Any:
    table = study.tables["charts"].dropna(subset="f1")[["method", "fault", "segment_rows", "f1"]]
    table = table[~table["fault"].str.endswith("_alone")]
    faults, panels = list(table["fault"].unique()), []
    for rows, scores in table.groupby("segment_rows"):
        cells = alt.Chart(scores, width=alt.Step(70), height=alt.Step(26)).encode(
            alt.X("fault:N", sort=faults, title=None, axis=alt.Axis(labelAngle=0)),
            alt.Y("method:N", sort=list(scores["method"].unique()), title=None),
        )
        shades = cells.mark_rect().encode(alt.Color("f1:Q", title="F1").scale(domain=[0, 1], scheme="blues"))
        ink = alt.when(alt.datum.f1 > 0.6).then(alt.value("white")).otherwise(alt.value("black"))
        labels = cells.mark_text().encode(alt.Text("f1:Q", format=".2f"), color=ink)
        panels.append((shades + labels).properties(title=f"F1 by day, with segments of {rows} rows"))
    return alt.vconcat(*panels) if panels else None


PLOTS: dict[str, Callable[[Study], Any]] = {
    "curves": example_curves,
    "accuracy": accuracy,
    "inference": inference,
    "spread": spread,
    "charts": example_case,
    "detection": detection,
}


def _colour(column: str, values: Iterable[str]) -> alt.Color:
    names = list(dict.fromkeys(values))
    return alt.Color(f"{column}:N", title=None).scale(domain=names, range=list(_COLOURS[: len(names)]))


def _time_axis(column: str) -> alt.X:
    return alt.X(f"{column}:T", title=None).axis(format="%d %b %Y", tickCount=8)


def _density(method: str, mean: float, sd: float) -> pd.DataFrame:
    log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
    median = mean * np.exp(-(log_sd**2) / 2)
    family = stats.norm(mean, sd) if method == "MGR" else stats.lognorm(log_sd, scale=median)
    low, high = family.interval(0.9999)
    values = np.linspace(low, high, 101)
    return pd.DataFrame({"method": method, "value": values, "density": family.pdf(values)})


def _trace(trace: Trace) -> Any:
    readings = pd.DataFrame({"end": trace.ends, "statistic": trace.statistics, "alarm": trace.alarms()})
    axes = _time_axis("end"), alt.Y("statistic:Q", title=None)
    line = alt.Chart(readings).mark_line(color=_COLOURS[0], strokeWidth=1.2).encode(*axes)
    alarms = alt.Chart(readings[readings["alarm"]]).mark_circle(color=_COLOURS[2], opacity=1).encode(*axes)
    limit = alt.Chart(pd.DataFrame({"statistic": [trace.limit]})).mark_rule(strokeDash=[4, 3]).encode(axes[1])
    return line + alarms + limit


# --- `study/summary.md`: the pooled results as Markdown tables ---


OPTIONAL_TABLES = {
    **{name: f"The product's verdict: {name}.csv" for name in ("targets", "verdict", "ablation")},
    "random_targets": "Announcements and the account against their targets",
    "random": "Faults drawn at random",
    "random_untouched": "Untouched data, under the references that were drawn",
    "slow_losses": "Losses of 4 to 7% that last 90 days or more",
    "field_targets": "Field scenarios against their targets",
    "field": "Field scenarios, scored over the whole farm",
    "references": "Untouched data, with other reference periods",
    "energy": "The energy account",
    "repair_changes": "Measuring a change at a date",
    "repair_outcomes": "Following a repair",
    "repair_diagnoses": "Naming what moved",
    "off_fleet": "Naming a setting that differs from the fleet's",
    "decline": "A decline over the years, in this farm's rows",
    "decline_simulated": "A decline over the years, in simulated months",
}
"""Titles of the tables that not every farm has."""
_ERRORS = ["method", "segment_rows", "rmse", "mae", "mape", "rmse_next", "mae_next", "ms_per_fit", "segments"]
_COVERAGE = ["coverage_90", "coverage_90_low", "coverage_90_middle", "coverage_90_high", "band_width"]
_MARKUP = re.compile(r"[\\`*\[\]<>|&#]|(?<!\w)_|_(?!\w)")


def summary_markdown(study: Study) -> str:
    notes = "\n".join(f"- {_text(note)}" for note in study.notes)
    sections = [
        f"### {title}\n\n{markdown_table(table)}" for title, table in _sections(study).items() if len(table)
    ]
    return "\n\n".join([f"## Study of {_text(study.farm_name)}", notes, *sections]) + "\n"


def markdown_table(table: pd.DataFrame) -> str:
    alignment = ["--:" if column.dtype.kind in "fiu" else "---" for _, column in table.items()]
    rows = ([_cell(value) for value in row] for row in table.itertuples(index=False))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (map(_cell, table.columns), alignment, *rows))


def _sections(study: Study) -> dict[str, pd.DataFrame]:
    titled = {title: study.tables[name] for name, title in OPTIONAL_TABLES.items() if name in study.tables}
    return (_method_sections(study) if "charts" in study.tables else {}) | titled


def _method_sections(study: Study) -> dict[str, pd.DataFrame]:
    curves, charts = study.tables["curves_pooled"], study.tables["charts"]
    shared, everything, faulty = (
        curves[curves["scope"] == scope] for scope in ("shared", "all", SHOWN_FAULT.name)
    )
    keys = ["method", "segment_rows"]
    beside = faulty[[*keys, "rmse_next"]].rename(columns={"rmse_next": f"rmse_next_{SHOWN_FAULT.name}"})
    spread = study.tables["spread"].groupby(["method", "coefficient"], sort=False).tail(1)
    return {
        "Curves on the segments that all methods share": shared[[*_ERRORS, "coverage_90"]],
        "Curves on all segments": everything[[*keys, "rmse", "rmse_next", *_COVERAGE]].merge(
            beside, "left", keys
        ),
        "Posterior spread relative to MCMC": inference_summary(study.tables["inference"]),
        "Posterior spread at the end of a chain": spread.drop(columns="turbine"),
        f"Run lengths on untouched data, for a target of {study.arl} segments": study.tables["limits_pooled"],
        "F1 by day": _by_fault(charts, "f1"),
        "F1 by segment": _by_fault(charts, "segment_f1"),
        f"F1 by segment, with limits set in hindsight to {HINDSIGHT_BUDGET:.0%} false alarms": _by_fault(
            charts, "hindsight_f1"
        ),
        "Median days to the first alarm": _by_fault(charts, "delay_days"),
    }


def _by_fault(charts: pd.DataFrame, column: str) -> pd.DataFrame:
    faulty = charts[charts["fault"].isin([fault.name for fault in (*FAULTS, KNOWN_EVENT)])]
    groups = faulty.astype({column: float}).groupby(["method", "segment_rows", "fault"], sort=False)
    table = groups[column].first().unstack(sort=False)
    return table.dropna(axis="columns", how="all").dropna(how="all").reset_index()


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return _text(str(value))
    if np.isinf(value):
        return "∞"
    if abs(value) >= 100:
        return f"{value:.0f}"
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def _text(text: str) -> str:
    return _MARKUP.sub(lambda found: f"\\{found[0]}", " ".join(text.split()))


_DECIMALS = 6


def write_study(study: Study, directory: Path, progress: Progress = no_progress) -> Path:
    """Replace an earlier study's results, and return the summary's path. The user's files there stay."""
    for name in () if study.only else OPTIONAL_TABLES.keys() - study.tables.keys():
        (directory / f"{name}.csv").unlink(missing_ok=True)
    for name, table in study.tables.items():
        cells = table.astype(dict.fromkeys(table.select_dtypes("datetime"), str)).astype(object)
        rows = cells.where(table.notna(), None).to_numpy()
        write_text(directory / f"{name}.csv", spreadsheet_csv(table.columns, rows, _DECIMALS))
    summary = directory / (f"summary_{study.only}.md" if study.only else "summary.md")
    write_text(summary, summary_markdown(study))
    for done, (name, draw) in enumerate(PLOTS.items() if "charts" in study.tables else (), 1):
        path, chart = directory / f"{name}.png", draw(study)
        if chart is None:
            path.unlink(missing_ok=True)
        else:
            with replacing(path) as partial, alt.data_transformers.disable_max_rows():
                partial.write_bytes(vl_convert.vegalite_to_png(chart.to_dict(), scale=1.5))
        progress("Drawing", done, len(PLOTS))
    return summary
