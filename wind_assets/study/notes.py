"""What the study sampled or could not do on this farm, in plain words."""

from collections.abc import Sequence

import pandas as pd

from wind_assets.monitoring.charts.limits import MIN_CALIBRATION_SEGMENTS
from wind_assets.monitoring.klf import MIN_REFERENCE_SEGMENTS
from wind_assets.study.bench import MIN_MONITORED_DAYS, Bench, fault_windows
from wind_assets.study.detection import Variant, Watches
from wind_assets.study.rows import SEGMENT_ROWS


def curve_notes(pooled: pd.DataFrame, unscored: Sequence[tuple[str, int]]) -> list[str]:
    """`unscored` are the turbines and segment lengths that gave no record."""
    counts = pooled[pooled["method"] == "CVI"].set_index(["scope", "segment_rows"])["segments"].to_dict()
    sampled = [
        f"{counts['shared', rows]} of the {counts['all', rows]} segments of {rows} rows"
        for rows in SEGMENT_ROWS
        if counts.get(("shared", rows), 0) < counts.get(("all", rows), 0)
    ]
    note = (
        f"GPR is slow, so curves.csv scores every method on the same {' and '.join(sampled)}, evenly spread. "
        "curves_pooled.csv also has the fast methods on all segments."
    )
    return ([note] if sampled else []) + _by_length(unscored, "too few rows to start a chain and score it")


def chart_notes(bench: Bench, watches: Watches, cases_a_fault: int) -> list[str]:
    watched = list(dict.fromkeys(turbine for turbine, _ in watches))
    uncalibrated = [
        (turbine, rows)
        for turbine in watched
        for rows in SEGMENT_ROWS
        if "KLF" not in watches.get((turbine, Variant(rows)), {})
    ]
    notes = _by_length(
        uncalibrated,
        f"no calibrated charts, as the reference holds under {MIN_CALIBRATION_SEGMENTS} segments",
    )
    if unwatched := [name for name in bench.plan.turbines if name not in watched]:
        notes.append(
            f"No charts for {', '.join(unwatched)}: a chart needs {MIN_REFERENCE_SEGMENTS} segments in the "
            "reference period, and data after it."
        )
    if bench.events:
        return [*notes, "Detection is scored on the known events; all other days count as healthy."]
    if short := [name for name in watched if not fault_windows(bench.monitored(name))]:
        notes.append(
            f"No faults were injected into {', '.join(short)}: that takes {MIN_MONITORED_DAYS} days of data "
            "after the reference period."
        )
    if cases_a_fault:
        notes.append(
            f"Detection is scored on faults injected into real rows, {cases_a_fault} cases a fault. Every "
            "alarm on untouched data counts as false, though some may be real events."
        )
    return notes


def _by_length(jobs: Sequence[tuple[str, int]], problem: str) -> list[str]:
    names = {rows: [turbine for turbine, length in jobs if length == rows] for rows in SEGMENT_ROWS}
    return [f"{', '.join(own)} with {rows}-row segments: {problem}." for rows, own in names.items() if own]
