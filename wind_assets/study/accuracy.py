"""The paper's Table 1: each curve model's error on its segment, and on the next rows."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.runs import within_periods
from wind_assets.study.bench import Bench, Case
from wind_assets.study.curve_models import (
    Curve,
    CurveModel,
    Cvi,
    Mgr,
    Segment,
    bins_curve,
    gpr_curve,
    wcdf_curve,
)
from wind_assets.study.rows import TurbineRows, Variant

METHODS = ("CVI", "CVI-literal", "MGR", "MGR-drift", "WCDF", "GPR", "IEC-bins")
WIND_ZONES = ("low", "middle", "high")
MAPE_MIN_POWER = 0.05
"""Below this share of rated power, a percentage error says more about the denominator than the curve."""

# GPR fits for one farm and segment length, counted in fits of 500 rows.
_GPR_BUDGET = 268
_MIN_SHARED_SEGMENTS = 3
_SUMS = ("rows", "squared", "absolute", "mape_rows", "relative", "next_rows", "next_squared", "next_absolute")
_BAND_SUMS = ("band_width", *(f"{zone}_{kind}" for zone in WIND_ZONES for kind in ("rows", "covered")))
_RECORD = ("method", "turbine", "segment_rows", "shared", "seconds", *_SUMS, *_BAND_SUMS)


@dataclass
class Accuracy:
    records: list[dict[str, Any]] = field(default_factory=list)
    """Sums of errors for each method and segment. `shared` marks the segments that GPR is given too."""
    examples: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Rows and curves of the calmest and the windiest shared segment, for drawing."""


def measure_accuracy(bench: Bench, turbine: str, segment_rows: int, with_gpr: bool) -> Accuracy:
    """Errors on the untouched rows, reference period included."""
    rows = TurbineRows(bench.pipeline(), turbine, Variant(segment_rows))
    scored = np.flatnonzero(_scorable(rows)).tolist()
    shared = _shared(scored, rows, len(bench.plan.turbines))
    mean_wind = {index: rows.segment(index).wind_ms.mean() for index in shared}
    by_wind = sorted(shared, key=mean_wind.__getitem__)
    shown = {by_wind[0]: "A calm segment", by_wind[-1]: "A windy segment"} if shared else {}

    accuracy, drawn = Accuracy(), {index: [_drawn_rows(rows.segment(index))] for index in shown}
    models = fast_models(rows) | ({"GPR": partial(gpr_curve, knots=rows.new_chain.knots)} if with_gpr else {})
    for method, model in models.items():
        given = shared if method == "GPR" else range(len(rows.spans))
        for index, curve, record in _records(model, rows, given, set(scored)):
            accuracy.records.append(record | {"method": method, "shared": index in shared})
            if index in shown:
                drawn[index].append(_drawn_curve(method, curve, rows.spec))
    accuracy.examples = {shown[index]: pd.concat(frames) for index, frames in drawn.items()}
    return accuracy


def measure_tracking(bench: Bench, case: Case, segment_rows: int) -> list[dict[str, Any]]:
    """Errors on the segments within a fault's window, which show the models that follow a change."""
    assert case.window
    rows = TurbineRows(bench.engine(case), case.turbines[0], Variant(segment_rows), until=case.window.end)
    next_ends_inside = np.append(within_periods(rows.ends[1:], [case.window]), False)
    inside = within_periods(rows.starts, [case.window]) & next_ends_inside
    scored = set(np.flatnonzero(_scorable(rows) & inside[: len(rows.spans)]).tolist())
    return [
        record | {"method": method, "shared": False}
        for method, model in fast_models(rows).items()
        for _, _, record in _records(model, rows, range(len(rows.spans)), scored)
    ]


def curve_table(records: Collection[Mapping[str, Any]], keys: list[str]) -> pd.DataFrame:
    """Errors as shares of rated power, pooled over the rows of all records that agree in `keys`."""
    summed = ["seconds", *_SUMS, *_BAND_SUMS]
    types = dict.fromkeys(summed, float) | {"method": pd.CategoricalDtype(METHODS), "segment_rows": int}
    groups = pd.DataFrame(records, columns=_RECORD).astype(types).groupby(keys[::-1], observed=True)
    sums = groups[summed].sum()
    table = {
        "rmse": np.sqrt(sums["squared"] / sums["rows"]),
        "mae": sums["absolute"] / sums["rows"],
        "mape": sums["relative"] / sums["mape_rows"],
        "rmse_next": np.sqrt(sums["next_squared"] / sums["next_rows"]),
        "mae_next": sums["next_absolute"] / sums["next_rows"],
        "coverage_90": sum(sums[f"{zone}_covered"] for zone in WIND_ZONES) / sums["next_rows"],
        "ms_per_fit": 1000 * sums["seconds"] / groups.size(),
        **{f"coverage_90_{zone}": sums[f"{zone}_covered"] / sums[f"{zone}_rows"] for zone in WIND_ZONES},
        "band_width": sums["band_width"] / sums["next_rows"],
        "segments": groups.size(),
    }
    return pd.DataFrame(table).reset_index().astype({"method": str})[[*keys, *table]]


def fast_models(rows: TurbineRows) -> dict[str, CurveModel]:
    chain, spec = rows.new_chain, rows.spec
    return {
        "CVI": Cvi(chain),
        "CVI-literal": Cvi(replace(chain, literal=True)),
        "MGR": Mgr(chain.knots),
        "MGR-drift": Mgr(chain.knots, chain.drift * chain.steps() ** 0.5),
        "WCDF": partial(wcdf_curve, cut_in_ms=spec.cut_in_ms, rated_speed_ms=spec.rated_speed_ms),
        "IEC-bins": partial(bins_curve, cut_in_ms=spec.cut_in_ms, rated_speed_ms=spec.rated_speed_ms),
    }


def _scorable(rows: TurbineRows) -> Bools:
    """Mask of the segments after the chain's start whose next rows follow without a gap."""
    followed = np.append(rows.gap_days[1:] == 0, False)[: len(rows.spans)]
    scorable: Bools = rows.posteriors["prior_segment"].notna().to_numpy() & followed
    return scorable


def _shared(scored: list[int], rows: TurbineRows, turbines: int) -> list[int]:
    """As many of the scored segments as GPR has time for, evenly spread."""
    if not scored:
        return []
    cost = (max(len(rows.segment(scored[0]).wind_ms), 250) / 500) ** 2
    count = min(len(scored), max(round(_GPR_BUDGET / cost / turbines), _MIN_SHARED_SEGMENTS))
    return [scored[int((part + 0.5) * len(scored) / count)] for part in range(count)]


def _records(
    model: CurveModel, rows: TurbineRows, given: Collection[int], scored: Collection[int]
) -> Iterator[tuple[int, Curve, dict[str, Any]]]:
    for index in given:
        segment, started = rows.segment(index), process_time()
        curve = model(segment)
        seconds = process_time() - started
        if index in scored:
            ahead = slice(rows.spans[index].stop, rows.spans[index + 1].stop)
            sums = _segment_sums(curve, segment) | _next_sums(
                curve, rows.wind_ms[ahead], rows.power[ahead], rows.spec
            )
            labels = {"turbine": rows.turbine, "segment_rows": rows.segment_rows, "seconds": seconds}
            yield index, curve, labels | sums


def _segment_sums(curve: Curve, segment: Segment) -> dict[str, float]:
    errors = np.abs(segment.power - curve.power(segment.wind_ms))
    producing = segment.power >= MAPE_MIN_POWER
    return {
        "rows": len(errors),
        "squared": errors @ errors,
        "absolute": errors.sum(),
        "mape_rows": producing.sum(),
        "relative": (errors[producing] / segment.power[producing]).sum(),
    }


def _next_sums(curve: Curve, wind_ms: Floats, power: Floats, spec: TurbineSpec) -> dict[str, float]:
    errors, (low, high) = power - curve.power(wind_ms), curve.margins(wind_ms)
    covered = (errors >= low) & (errors <= high)
    zones = np.digitize(wind_ms, np.linspace(spec.cut_in_ms, spec.rated_speed_ms, len(WIND_ZONES) + 1)[1:-1])
    sums = {
        "next_rows": len(errors),
        "next_squared": errors @ errors,
        "next_absolute": np.abs(errors).sum(),
        "band_width": (high - low).sum(),
    }
    for number, zone in enumerate(WIND_ZONES):
        sums |= {f"{zone}_rows": (zones == number).sum(), f"{zone}_covered": covered[zones == number].sum()}
    return sums


def _drawn_rows(segment: Segment) -> pd.DataFrame:
    return pd.DataFrame({"series": "rows", "wind_ms": segment.wind_ms, "power": segment.power})


def _drawn_curve(method: str, curve: Curve, spec: TurbineSpec) -> pd.DataFrame:
    speeds = np.linspace(0, spec.rated_speed_ms + 2, 81)
    return pd.DataFrame({"series": method, "wind_ms": speeds, "power": curve.power(speeds)})
