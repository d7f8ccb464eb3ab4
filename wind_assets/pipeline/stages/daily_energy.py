"""`daily_energy`: each day's potential energy, and where it went."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Times
from wind_assets.columns import Columns, Texts
from wind_assets.curves.splines import curve_knots
from wind_assets.energy.account import daily_account, daily_outages, row_losses
from wind_assets.energy.neighbours import neighbours_of
from wind_assets.energy.own_wind import HealthyCurve
from wind_assets.energy.potential import Estimate, potential_power, with_whole_caps
from wind_assets.energy.rows import AccountRows, account_rows
from wind_assets.energy.siting import Sums, faded, no_sums, power_beside_neighbours
from wind_assets.farm.settings import TurbineSpec
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.scada.modes import RECOGNISED
from wind_assets.scada.operating_states import MODE
from wind_assets.scada.runs import Memory
from wind_assets.scada.stops_and_caps import nominal_power

_LEARNS_SITING_FOR = timedelta(days=365)


@dataclass
class _Carried:
    """What one month hands to the next."""

    curve: HealthyCurve
    siting: Sums = field(default_factory=no_sums)
    last_rows: Memory = field(default_factory=dict)

    @classmethod
    def from_state(cls, state: State, spec: TurbineSpec) -> "_Carried":
        if state:
            return cls(HealthyCurve(**state["curve"]), state["siting"], state["last_rows"])
        knots = curve_knots(spec.cut_in_ms, spec.rated_speed_ms)
        speeds = np.linspace(knots[0], knots[-1], 2 * len(knots) - 1)
        return cls(HealthyCurve.nominal(speeds, nominal_power(speeds, spec)))

    def to_state(self) -> State:
        return vars(self) | {"curve": vars(self.curve)}


def _depends_on(scope: Scope) -> Any:
    return scope.farm.spec(scope.turbine), scope.references()


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    alarms = inputs.read("daily_alarms")
    if not len(alarms):
        return {}, state
    spec, raw, cleaned = scope.farm.spec(scope.turbine), inputs.read("raw_scada"), inputs.read("cleaned_bins")
    days, carried = alarms["day"], _Carried.from_state(state, spec)
    rows = account_rows(cleaned, alarms, spec.rated_power_kw)
    rows, potential = _potential(scope, inputs, rows, carried)
    losses = row_losses(rows, potential, raw.texts("logged_state").equal("stopped"), carried.last_rows)
    columns = {
        "day": days,
        **daily_account(days, rows, losses, spec.rated_power_kw),
        "recognised_mode": _recognised_modes(days, rows, cleaned.texts("mode")),
        **daily_outages(
            days, rows, losses, raw.texts("logged_message"), spec.rated_power_kw, carried.last_rows
        ),
    }
    return columns, carried.to_state()


def _potential(
    scope: Scope, inputs: Inputs, rows: AccountRows, carried: _Carried
) -> tuple[AccountRows, Floats]:
    summary, posteriors = inputs.read("neighbour_power"), inputs.read("posteriors")
    neighbours = neighbours_of(scope.turbine, rows, {name: summary[name] for name in summary.names})
    direction = inputs.read("raw_scada")["wind_direction_deg"]
    from_neighbours = _beside_neighbours(scope, rows, neighbours.power, direction, carried)
    rated_power_kw = scope.farm.spec(scope.turbine).rated_power_kw
    fits = zip(*(posteriors[name] for name in ("end_time", "curve_kw", "converged")), strict=True)
    curves = [(end, curve_kw / rated_power_kw) for end, curve_kw, converged in fits if converged]
    from_wind = Estimate(*carried.curve.follow(rows, curves))
    rows = with_whole_caps(rows, from_wind, neighbours.capped_share)
    return rows, potential_power(rows, from_neighbours, from_wind, neighbours.capped_share)


def _beside_neighbours(
    scope: Scope, rows: AccountRows, neighbours: Floats, direction_deg: Floats, carried: _Carried
) -> Estimate:
    """The siting is learnt anew from each reference's start, for a year or until the reference ends."""
    references = scope.references()
    earlier = [period for period in references if period.start < scope.month]
    beginning = [period for period in references if period.start >= scope.month]
    cuts = np.searchsorted(rows.times, np.array([period.start for period in beginning], "datetime64[us]"))
    power, learnt = np.empty(len(rows.times)), np.empty(len(rows.times), dtype=bool)
    for period, first, stop in zip(
        [earlier[-1] if earlier else None, *beginning], [0, *cuts], [*cuts, None], strict=True
    ):
        if period in beginning:
            carried.siting = faded(carried.siting)
        own = slice(first, stop)
        if len(rows.times[own]):
            last = max(period.end, period.start + _LEARNS_SITING_FOR) if period else date.max
            learn = rows.times[own].astype("datetime64[D]") <= np.datetime64(last)
            power[own], learnt[own], carried.siting = power_beside_neighbours(
                rows.part(own), neighbours[own], direction_deg[own], learn, carried.siting
            )
    return Estimate(power, learnt)


def _recognised_modes(days: Times, rows: AccountRows, modes: Texts) -> list[str | None]:
    """A sentence for each day with rows in a mode that nobody declared."""
    sentences: list[str | None] = [None] * len(days)
    if (rows.state == MODE).any():
        recognised = modes.translated([name.startswith(RECOGNISED) for name in modes.names], False)
        found = modes.to_numpy()[recognised]
        day = (rows.times[recognised].astype("datetime64[D]") - days[0]).astype(np.int64)
        for number in np.unique(day):
            habits = ", and ".join(
                sorted(name.removeprefix(RECOGNISED) for name in set(found[day == number]))
            )
            sentences[number] = (
                f"It {habits}, as it did throughout its reference period. That is taken for an operating "
                "mode and counted as curtailed. If it is one, declare it under modes in farm.yaml."
            )
    return sentences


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
    2,
    ("raw_scada", "cleaned_bins", "posteriors", "daily_alarms", "neighbour_power"),
    _depends_on,
    _step,
    _summarize,
)
