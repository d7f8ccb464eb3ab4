"""The stage `daily_energy`: each day's potential energy, and where it went."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wind_assets.arrays import Times
from wind_assets.columns import Columns, Texts
from wind_assets.curves.splines import curve_knots
from wind_assets.energy.account import (
    PricedRows,
    RunningLosses,
    applied_allocations,
    availabilities,
    daily_account,
    daily_outages,
    local_months,
    row_losses,
)
from wind_assets.energy.statements import (
    Statements,
    iced_stops,
    row_categories,
    stated_rows,
    with_stated_stops,
)
from wind_assets.expectation.potential import (
    FromAnemometer,
    HealthyCurve,
    potential_power,
    wind_at_standstill,
    with_whole_caps,
)
from wind_assets.expectation.rows import AccountRows, account_rows, is_losing, with_absent_values
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import TurbineSpec
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.pipeline.stages.neighbour_power import from_neighbours
from wind_assets.scada.modes import RECOGNISED
from wind_assets.scada.operating_states import MODE, STOPPED
from wind_assets.scada.runs import Memory
from wind_assets.scada.source import LOGGED_COLUMNS, SourceWithLog
from wind_assets.scada.stops_and_caps import TRICKLE, nominal_power
from wind_assets.wording.modes import add_mode_text


@dataclass
class _AccountMemory:
    """State that one month hands to the next."""

    curve: HealthyCurve
    last_rows: Memory = field(default_factory=dict)

    @classmethod
    def from_state(cls, state: State, spec: TurbineSpec) -> "_AccountMemory":
        if state:
            return cls(HealthyCurve(**state["curve"]), state["last_rows"])
        knots = curve_knots(spec.cut_in_ms, spec.rated_speed_ms)
        speeds = np.linspace(knots[0], knots[-1], 2 * len(knots) - 1)
        return cls(HealthyCurve.nominal(speeds, nominal_power(speeds, spec)))

    def to_state(self) -> State:
        return vars(self) | {"curve": vars(self.curve)}


def _depends_on(scope: Scope) -> Any:
    farm, source = scope.farm, scope.source
    log = source.log_digest(scope.turbine, scope.month) if isinstance(source, SourceWithLog) else ""
    return (
        farm.spec(scope.turbine),
        scope.references(),
        farm.timezone,
        farm.categories,
        scope.allocations(),
        log,
    )


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    alarms = inputs.read("daily_alarms")
    if not len(alarms):
        return {}, state
    spec, cleaned, source = scope.farm.spec(scope.turbine), inputs.read("cleaned_bins"), scope.source
    days, carried = alarms["day"], _AccountMemory.from_state(state, spec)
    real_rows = account_rows(cleaned, days[is_losing(alarms)], spec.rated_power_kw)
    log = source.logged_stops(scope.turbine, scope.month) if isinstance(source, SourceWithLog) else []
    rows, statements = stated_rows(
        real_rows, inputs.read("raw_scada"), log, scope.allocations(), days[-1] + 1, carried.last_rows
    )
    priced = _priced(scope, inputs, rows, statements, carried)
    running = RunningLosses(lost_mwh=alarms["running_loss_mwh"], derated_mwh=alarms["capped_loss_mwh"])
    account = daily_account(days, priced, running)
    columns = {
        "day": days,
        **account,
        **availabilities(account),
        **local_months(days, priced, running, scope.farm.zone),
        **daily_outages(days, priced, statements, carried.last_rows),
        "allocations": applied_allocations(days, priced, statements),
        "recognised_mode": _recognised_modes(days, real_rows, cleaned.texts("mode")),
    }
    return columns, carried.to_state()


def _priced(
    scope: Scope, inputs: Inputs, rows: AccountRows, statements: Statements, carried: _AccountMemory
) -> PricedRows:
    neighbours, posteriors = (
        from_neighbours(inputs.read("neighbour_power"), scope.turbine, rows),
        inputs.read("posteriors"),
    )
    rated_power_kw = scope.farm.spec(scope.turbine).rated_power_kw
    fits = zip(*(posteriors[name] for name in ("end_time", "curve_kw", "converged")), strict=True)
    curves = [(end, curve_kw / rated_power_kw) for end, curve_kw, converged in fits if converged]
    power, learnt = carried.curve.follow(
        replace(rows, wind_ms=wind_at_standstill(rows, carried.last_rows)), curves
    )
    own_wind = FromAnemometer(power=power, learnt=learnt)
    rows = with_whole_caps(rows, own_wind, neighbours.capped_share)
    potential, memory = potential_power(rows, neighbours, own_wind), carried.last_rows
    rows, stated = with_stated_stops(rows, potential, statements)
    unpriced = stated & np.isnan(potential)
    potential[unpriced] = 0.0
    losses = row_losses(rows, potential, statements, memory)
    temperature_c = with_absent_values(
        inputs.read("cleaned_bins")["temperature_c"], statements.present, np.nan
    )
    frost = temperature_c <= EXPECTATION.freezing_c
    standing = (losses.heading == STOPPED) & (rows.power <= TRICKLE)
    iced = iced_stops(standing, losses.runs_again, own_wind.power, potential, frost, memory)
    category = row_categories(rows, losses.heading, iced, statements, scope.farm.categories, memory)
    return PricedRows(rows, losses, category, stated=stated, unpriced=unpriced, rated_power_kw=rated_power_kw)


def _recognised_modes(days: Times, rows: AccountRows, modes: Texts) -> list[str | None]:
    """Names of the undeclared modes in each day's rows, one a line."""
    names: list[str | None] = [None] * len(days)
    if (rows.state == MODE).any():
        recognised = modes.translated([name.startswith(RECOGNISED) for name in modes.names], False)
        found = modes.to_numpy()[recognised]
        day = (rows.times[recognised].astype("datetime64[D]") - days[0]).astype(np.int64)
        for number in np.unique(day):
            names[number] = "\n".join(sorted(set(found[day == number])))
    return names


def _summarize(days: Columns) -> dict[str, Any]:
    def total(name: str) -> float:
        return round(float(days[name].sum()), 3)

    parts = ("potential", "produced", "stopped", "curtailed", "derated", "storm", "shortfall")
    summary = {f"{part} MWh": total(f"{part}_mwh") for part in parts}
    summary["lost MWh"] = round(summary["potential MWh"] - summary["produced MWh"], 3)
    summary["hours without data"] = total("no_data_hours")
    if total("data_hours"):
        summary["availability %"] = round(100 - 100 * total("stopped_hours") / total("data_hours"), 2)
    return summary


DAILY_ENERGY = Stage(
    "daily_energy",
    5,
    ("raw_scada", "cleaned_bins", "posteriors", "daily_alarms", "neighbour_power"),
    _depends_on,
    _step,
    _summarize,
    signals=LOGGED_COLUMNS,
    add_text=add_mode_text,
)
