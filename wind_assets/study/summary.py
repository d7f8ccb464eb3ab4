"""`study/summary.md`: the pooled results as Markdown tables."""

import re
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.study.chart_tables import HINDSIGHT_BUDGET
from wind_assets.study.faults import FAULTS, KNOWN_EVENT
from wind_assets.study.repairs import REPAIR_TITLES
from wind_assets.study.run import SHOWN_FAULT, Study
from wind_assets.study.spread import inference_summary

OPTIONAL_TABLES = {
    **{name: f"The product's verdict: {name}.csv" for name in ("targets", "verdict", "ablation")},
    "field_targets": "Field scenarios against their targets",
    "field": "Field scenarios, scored over the whole farm",
    "references": "Untouched data, with other reference periods",
    "energy": "The energy account",
    **REPAIR_TITLES,
}
"""The titles of the tables that not every farm has."""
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
    faulty = charts[charts["fault"].isin([fault.name for fault in (*FAULTS, KNOWN_EVENT)])].astype(
        {column: float}
    )
    table = (
        faulty.groupby(["method", "segment_rows", "fault"], sort=False)[column].first().unstack(sort=False)
    )
    return table.dropna(axis="columns", how="all").dropna(how="all").reset_index()


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return _text(str(value))
    if np.isinf(value):
        return "∞"
    return (
        f"{value:.0f}"
        if abs(value) >= 100
        else np.format_float_positional(value, 3, fractional=False, trim="-")
    )


def _text(text: str) -> str:
    return _MARKUP.sub(lambda found: f"\\{found[0]}", " ".join(text.split()))
