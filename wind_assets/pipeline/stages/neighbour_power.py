"""The stage `neighbour_power` says what each turbine would have made, going by its neighbours' power."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.columns import Columns, Texts
from wind_assets.expectation.neighbours_power import (
    WakeSums,
    faded,
    neighbours_means,
    no_sums,
    power_beside_neighbours,
)
from wind_assets.expectation.potential import FromNeighbours, doubted_wind
from wind_assets.expectation.rows import (
    AccountRows,
    Corrections,
    account_rows,
    is_losing,
    spread_over,
    with_absent_rows,
)
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.sensor_checks import neighbourhood_on
from wind_assets.scada.operating_states import NORMAL
from wind_assets.scada.runs import Memory
from wind_assets.scada.stops_and_caps import far_below


@dataclass
class _BesideNeighbours:
    """One month hands this to the next for each turbine. `neighbours_means` describes the energies."""

    energies: Floats = field(default_factory=lambda: np.full(2, EXPECTATION.scale_prior_hours))
    wakes: WakeSums = field(default_factory=no_sums)
    last_rows: Memory = field(default_factory=dict)


def from_neighbours(table: Columns, turbine: str, rows: AccountRows) -> FromNeighbours:
    """Return a month's estimate for all of a turbine's rows. It is NaN in those that the table leaves out."""
    own = table.texts("turbine").equal(turbine)
    _, at, listed = np.intersect1d(
        rows.times, table["timestamp"][own], assume_unique=True, return_indices=True
    )
    columns = {}
    for name, absent in {
        "power": np.nan,
        "learnt": False,
        "capped_share": 0.0,
        "overrules_wind": False,
    }.items():
        columns[name] = np.full(len(rows.times), absent)
        columns[name][at] = table[name][own][listed]
    return FromNeighbours(**columns)


def _depends_on(scope: Scope) -> Any:
    # The ratings, the references and the thresholds reach it through its inputs.
    return None


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not (names := scope.turbines):
        return {}, state
    checks, verdicts = inputs.read("sensor_checks"), inputs.read("farm_comparison")
    if not len(days := np.unique(checks["day"])):
        return {}, state
    carried = [
        from_state(_BesideNeighbours, state[name]) if name in state else _BesideNeighbours() for name in names
    ]
    losing, turbines, doubted, directions = is_losing(verdicts), [], [], []
    for name, own in zip(names, carried, strict=True):
        raw, cleaned = inputs.read("raw_scada", name), inputs.read("cleaned_bins", name)
        losing_days = verdicts["day"][losing & verdicts.texts("turbine").equal(name)]
        rows, corrections = (
            account_rows(cleaned, losing_days, scope.farm.spec(name).rated_power_kw),
            Corrections.of(checks, name),
        )
        temperature_c = cleaned["temperature_c"] - corrections.temperature_error(rows.times)
        is_doubted = doubted_wind(raw["wind_speed_ms"], temperature_c, own.last_rows)
        direction_deg = corrections.direction(rows.times, raw["wind_direction_deg"])
        # Every gap is priced, so that stating a stop in one leaves this stage and the other turbines alone.
        rows, present = with_absent_rows(rows, days[-1] + 1, own.last_rows)
        turbines.append(rows)
        doubted.append(spread_over(is_doubted, present, True))
        directions.append(spread_over(direction_deg, present, np.nan))
    near = [neighbourhood_on(checks, day) for day in days.tolist()]
    means, energies = neighbours_means(
        turbines, doubted, days, near, np.column_stack([own.energies for own in carried])
    )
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
    return table, {name: to_state(own) for name, own in zip(names, carried, strict=True)}


def _estimate(
    scope: Scope,
    turbine: str,
    rows: AccountRows,
    mean: Floats,
    direction_deg: Floats,
    carried: _BesideNeighbours,
) -> tuple[Floats, Bools]:
    """Return each row's estimate as a share of rated power, and whether enough was known for it.

    The offsets and wakes are learnt anew from each reference's start, for a year or until it ends.
    """
    references = scope.references(turbine)
    earlier = [period for period in references if period.start < scope.month]
    beginning = [period for period in references if period.start >= scope.month]
    cuts = np.searchsorted(rows.times, np.array([period.start for period in beginning], "datetime64[us]"))
    power, learnt = np.empty(len(rows.times)), np.empty(len(rows.times), dtype=bool)
    for period, first, stop in zip(
        [earlier[-1] if earlier else None, *beginning], [0, *cuts], [*cuts, None], strict=True
    ):
        if period in beginning:
            carried.wakes = faded(carried.wakes)
        own = slice(first, stop)
        if len(rows.times[own]):
            last = (
                max(period.end, period.start + timedelta(EXPECTATION.wake_learning_days))
                if period
                else date.max
            )
            learn = rows.times[own].astype("datetime64[D]") <= np.datetime64(last)
            power[own], learnt[own], carried.wakes = power_beside_neighbours(
                rows.part(own), mean[own], direction_deg[own], learn, carried.wakes
            )
    return power, learnt


def _summarize(rows: Columns) -> dict[str, Any]:
    return {"rows that the neighbours price": int(np.isfinite(rows["power"]).sum())}


NEIGHBOUR_POWER = Stage(
    "neighbour_power",
    4,
    ("raw_scada", "cleaned_bins", "sensor_checks", "farm_comparison"),
    _depends_on,
    _step,
    _summarize,
    whole_farm=True,
    published=False,
)
