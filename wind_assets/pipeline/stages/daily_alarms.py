"""`daily_alarms`: one turbine's verdict for each day, with the KLF chart's state beside it."""

import weakref
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.arrays import Times
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.pipeline.stages.farm_comparison import reference_on
from wind_assets.pipeline.stages.typed_state import from_state, to_state

_PADDED: dict[int, dict[str, Any]] = {}


@dataclass
class _Carried:
    """The state, from the turbine's first row on."""

    first_day: date
    klf: float | None = None
    """Of the latest segment since the reference period, as is `klf_alarm`."""
    klf_alarm: bool = False


def _depends_on(scope: Scope) -> Any:
    return scope.references(), scope.exclusions(), max(scope.last_day, scope.month - timedelta(1))


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not state and not len(inputs.read("cleaned_bins")):
        return {}, state
    carried = (
        from_state(_Carried, state)
        if state
        else _Carried(inputs.read("cleaned_bins")["timestamp"].iloc[0].date())
    )
    days = np.arange(np.datetime64(max(scope.month, carried.first_day)), np.datetime64(scope.last_day) + 1)
    columns = _verdicts(inputs.read("farm_comparison"), scope.turbine, days)
    references, dates = scope.references(), days.tolist()
    periods = [reference_on(day, references) for day in dates]
    monitored = np.array(
        [bool(period and day > period.end) for day, period in zip(dates, periods, strict=True)], bool
    )
    begun, watched = np.array(list(map(bool, periods)), bool), pd.notna(columns["alarm"])
    alarm, judged = (
        np.where(watched, columns["alarm"], False).astype(bool),
        ~np.isnan(columns["performance_ratio"]),
    )
    status = np.select([begun & ~monitored, ~judged, alarm], ["reference", "no_data", "alarm"], "ok")

    note = np.full(len(days), None)
    note[~begun], note[monitored & ~watched] = "before the reference period", "not enough reference data"
    if (unjudged := watched & ~judged).any():
        note[unjudged] = list(_why_unjudged(scope, inputs.read("cleaned_bins"), days[unjudged].tolist()))

    readings, klf, klf_alarm = _klf_readings(inputs.read("posteriors")) if monitored.any() else {}, [], []
    for day, counts in zip(dates, monitored.tolist(), strict=True):
        latest = readings.get(day, (carried.klf, carried.klf_alarm))
        carried.klf, carried.klf_alarm = latest if counts else (None, False)
        klf.append(carried.klf)
        klf_alarm.append(carried.klf_alarm)
    columns |= {"day": days, "status": status.tolist(), "note": note, "alarm": alarm}
    return columns | {"klf": klf, "klf_alarm": klf_alarm}, to_state(carried)


def _verdicts(farm: pd.DataFrame, turbine: str, days: Times) -> dict[str, Any]:
    """The turbine's columns of `farm_comparison` on these days, and NULL on a day that it lacks."""
    columns = _padded_columns(farm)
    own = np.flatnonzero(columns["turbine"] == turbine)
    position = dict(zip(columns["day"][own].tolist(), own.tolist(), strict=True))
    chosen = np.array([position.get(day, -1) for day in days.tolist()], dtype=np.int64)
    return {name: values[chosen] for name, values in columns.items() if name not in ("turbine", "day")}


def _padded_columns(farm: pd.DataFrame) -> dict[str, Any]:
    """Each column as an array that ends in a NULL. Every turbine asks, so they last as long as the frame."""
    if id(farm) not in _PADDED:
        columns = {"day": farm["day"].to_numpy("datetime64[D]")}
        for name in farm.columns.drop("day"):
            values = farm[name]
            numeric = values.dtype.kind in "if"
            columns[name] = np.append(values.to_numpy(float if numeric else object), np.nan)
        _PADDED[id(farm)] = columns
        weakref.finalize(farm, _PADDED.pop, id(farm))
    return _PADDED[id(farm)]


def _why_unjudged(scope: Scope, cleaned: pd.DataFrame, days: list[date]) -> Iterator[str]:
    times, reasons = cleaned["timestamp"].to_numpy(), cleaned["reject_reason"].array
    for day in days:
        first, stop = np.searchsorted(times, np.array([day, day + timedelta(1)], dtype=times.dtype))
        if any(period.start <= day <= period.end for period in scope.exclusions()):
            yield "excluded in farm.yaml"
        elif first == stop:
            yield "no rows"
        else:
            reason, count = Counter(reasons[first:stop].to_numpy(object, na_value="")).most_common(1)[0]
            mostly_rejected = reason and 2 * count > stop - first
            yield f"most rows rejected as {reason}" if mostly_rejected else "too few rows with wind"


def _klf_readings(posteriors: pd.DataFrame) -> dict[date, tuple[float, bool]]:
    """By day, the reading of the last segment that ended on it."""
    ends = posteriors["end_time"].to_numpy("datetime64[D]").tolist()
    segments = zip(ends, posteriors["klf"].tolist(), posteriors["klf_alarm"].tolist(), strict=True)
    return {end: (klf, alarm) for end, klf, alarm in segments if not np.isnan(klf)}


def _summarize(days: pd.DataFrame) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "alarm days": sum(days["alarm"].tolist()),
        "KLF alarm days": sum(days["klf_alarm"].tolist()),
    }
    ratios = days["performance_ratio"].to_numpy()
    if (judged := np.isfinite(ratios)).any():
        summary["performance %"] = round(100 * float(np.median(ratios[judged])), 1)
        summary["lost MWh"] = round(float(days["lost_energy_mwh"].to_numpy()[judged].sum()), 1)
    causes = [cause for cause in days["cause"].tolist() if isinstance(cause, str)]
    return summary | {"latest cause": causes[-1]} if causes else summary


DAILY_ALARMS = Stage(
    "daily_alarms", 2, ("cleaned_bins", "posteriors", "farm_comparison"), _depends_on, _step, _summarize
)
