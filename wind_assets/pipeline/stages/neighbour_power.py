"""The stage `neighbour_power`: every turbine's potential power, estimated from its neighbours'."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.columns import Columns, Texts
from wind_assets.expectation.potential import (
    FromNeighbours,
    WakeSums,
    carried_over,
    doubted_wind,
    empty_wake_sums,
    neighbours_means,
    power_from_neighbours,
)
from wind_assets.expectation.rows import (
    AccountRows,
    Corrections,
    account_rows,
    is_losing,
    with_absent_rows,
    with_absent_values,
)
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.sensor_checks import neighbourhoods
from wind_assets.scada.operating_states import NORMAL
from wind_assets.scada.runs import Memory
from wind_assets.scada.stops_and_caps import far_below


@dataclass
class _Learnt:
    """A turbine's state between months. `neighbours_means` describes the energies."""

    energies: Floats = field(default_factory=lambda: np.full(2, EXPECTATION.scale_prior_hours))
    wakes: WakeSums = field(default_factory=empty_wake_sums)
    last_rows: Memory = field(default_factory=dict)


def from_neighbours(table: Columns, turbine: str, rows: AccountRows) -> FromNeighbours:
    """A month's estimate for all of a turbine's rows. It is NaN in those that the table leaves out."""
    chosen = table.texts("turbine").equal(turbine)
    times = table["timestamp"][chosen]
    _, at, listed = np.intersect1d(rows.times, times, assume_unique=True, return_indices=True)
    absent = {"power": np.nan, "learnt": False, "capped_share": 0.0, "overrules_wind": False}
    columns = {name: np.full(len(rows.times), value) for name, value in absent.items()}
    for name, column in columns.items():
        column[at] = table[name][chosen][listed]
    return FromNeighbours(**columns)


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not (names := scope.turbines):
        return {}, state
    checks, verdicts = inputs.read("sensor_checks"), inputs.read("farm_comparison")
    if not len(days := np.unique(checks["day"])):
        return {}, state
    carried = [from_state(_Learnt, state[name]) if name in state else _Learnt() for name in names]
    losing, turbines, doubted, directions = is_losing(verdicts), [], [], []
    for name, memory in zip(names, carried, strict=True):
        raw, cleaned = inputs.read("raw_scada", name), inputs.read("cleaned_bins", name)
        losing_days = verdicts["day"][losing & verdicts.texts("turbine").equal(name)]
        rows = account_rows(cleaned, losing_days, scope.farm.spec(name).rated_power_kw)
        corrections = Corrections.of(checks, name)
        temperature_c = cleaned["temperature_c"] - corrections.temperature_error(rows.times)
        is_doubted = doubted_wind(raw["wind_speed_ms"], temperature_c, memory.last_rows)
        direction_deg = corrections.direction(rows.times, raw["wind_direction_deg"])
        # Every gap is priced, so that stating a stop in one leaves this stage and the other turbines alone.
        rows, present = with_absent_rows(rows, days[-1] + 1, memory.last_rows)
        turbines.append(rows)
        doubted.append(with_absent_values(is_doubted, present, True))
        directions.append(with_absent_values(direction_deg, present, np.nan))
    near = list(neighbourhoods(checks).values())
    energies = np.column_stack([memory.energies for memory in carried])
    means, energies = neighbours_means(turbines, doubted, days, near, energies)
    parts = []
    for at, (name, rows, mean) in enumerate(zip(names, turbines, means, strict=True)):
        carried[at].energies = energies[:, at]
        power, learnt = _estimate(scope, name, rows, mean.power, directions[at], carried[at])
        needed = (rows.state != NORMAL) | far_below(rows.power, power) | (mean.capped_share > 0)
        needed &= np.isfinite(rows.power) | np.isfinite(power)
        columns = {
            "turbine": np.full(len(power), at),
            "timestamp": rows.times,
            "power": power,
            "learnt": learnt,
            "capped_share": mean.capped_share,
            "overrules_wind": mean.close_ones_run | doubted[at],
        }
        parts.append({column: values[needed] for column, values in columns.items()})
    table: dict[str, Any] = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    table["turbine"] = Texts(table["turbine"], names)
    return table, {name: to_state(memory) for name, memory in zip(names, carried, strict=True)}


def _estimate(
    scope: Scope, turbine: str, rows: AccountRows, mean: Floats, direction_deg: Floats, carried: _Learnt
) -> tuple[Floats, Bools]:
    """Estimate by row as a share of rated power, and whether enough was known for it.

    The offsets and wakes are learnt anew from every reference's start, for a year or until it ends.
    """
    references = scope.references(turbine)
    earlier = [period for period in references if period.start < scope.month]
    beginning = [period for period in references if period.start >= scope.month]
    cuts = np.searchsorted(rows.times, np.array([period.start for period in beginning], "datetime64[us]"))
    power, learnt = np.empty(len(rows.times)), np.empty(len(rows.times), dtype=bool)
    periods, year = [earlier[-1] if earlier else None, *beginning], timedelta(EXPECTATION.wake_learning_days)
    for period, part in zip(periods, map(slice, [0, *cuts], [*cuts, None]), strict=True):
        if period in beginning:
            carried.wakes = carried_over(carried.wakes)
        if len(times := rows.times[part]):
            last = max(period.end, period.start + year) if period else date.max
            learn = times.astype("datetime64[D]") <= np.datetime64(last)
            power[part], learnt[part], carried.wakes = power_from_neighbours(
                rows[part], mean[part], direction_deg[part], learn, carried.wakes
            )
    return power, learnt


# The ratings, the references and the thresholds reach it through its inputs.
NEIGHBOUR_POWER = Stage(
    "neighbour_power",
    5,
    ("raw_scada", "cleaned_bins", "sensor_checks", "farm_comparison"),
    None,
    _step,
    signals=("wind_speed_ms", "wind_direction_deg"),
    whole_farm=True,
)
