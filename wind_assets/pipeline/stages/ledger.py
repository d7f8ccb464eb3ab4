"""The stage `ledger`: the spans that tile a turbine's time in service, up to the farm's newest row."""

from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from wind_assets.arrays import Floats, Times
from wind_assets.columns import Columns, Texts
from wind_assets.curves.splines import curve_knots
from wind_assets.energy.counter import from_counter
from wind_assets.energy.evidence import read_log, row_evidence
from wind_assets.energy.ledger import RunningLosses, Statements, decide_spans, excused_shares, ledger_columns
from wind_assets.expectation.potential import (
    FromAnemometer,
    HealthyCurve,
    potential_power,
    wind_at_standstill,
    with_whole_caps,
)
from wind_assets.expectation.rows import (
    AccountRows,
    account_rows,
    is_losing,
    with_absent_rows,
    with_absent_values,
)
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import TurbineSpec
from wind_assets.farm.times import local_midnight
from wind_assets.months import next_month
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.neighbour_power import from_neighbours
from wind_assets.scada.modes import RECOGNISED
from wind_assets.scada.runs import Memory, span_of_rows
from wind_assets.scada.source import LOGGED_COLUMNS, SourceWithLog
from wind_assets.scada.stops_and_caps import TRICKLE, nominal_power

_HOUR = timedelta(hours=1)


@dataclass
class _LedgerMemory:
    """State that one month hands to the next."""

    curve: HealthyCurve
    last_rows: Memory = field(default_factory=dict)

    @classmethod
    def nominal(cls, spec: TurbineSpec) -> "_LedgerMemory":
        knots = curve_knots(spec.cut_in_ms, spec.rated_speed_ms)
        speeds = np.linspace(knots[0], knots[-1], 2 * len(knots) - 1)
        return cls(HealthyCurve.nominal(speeds, nominal_power(speeds, spec)))


class _Bounds(NamedTuple):
    """Times that bound a partition, UTC. Each is cut to its month, or to an hour beyond it."""

    first_row: datetime
    newest_row: datetime
    farm_newest_row: datetime
    service_start: datetime
    service_end: datetime


def _bounds(scope: Scope) -> _Bounds:
    month, following, farm_start = (
        datetime.combine(day, time()) for day in (scope.month, next_month(scope.month), scope.farm.start)
    )
    first_row, newest_row = scope.source.spans()[scope.turbine][0], scope.newest_rows[scope.turbine]
    start, end = scope.farm.in_service(scope.turbine)
    start = max(start or datetime.combine(first_row, time()), farm_start)
    times = max(first_row, farm_start), newest_row, scope.newest_row, start, end or datetime.max
    return _Bounds(*(min(max(moment, month - _HOUR), following + _HOUR) for moment in times))


def _depends_on(scope: Scope) -> Any:
    farm, source = scope.farm, scope.source
    log = source.log_digest(scope.turbine, scope.month) if isinstance(source, SourceWithLog) else ""
    terms = farm.contract and farm.contract.model_dump(exclude={"guarantee_pct", "basis"})
    settings = farm.spec(scope.turbine), scope.references(), farm.timezone, farm.categories, terms
    return settings, _bounds(scope), scope.allocations(), log


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    farm, source, bounds = scope.farm, scope.source, _bounds(scope)
    first_day = max(min(bounds.first_row, bounds.service_start).date(), scope.month)
    if not len(days := np.arange(np.datetime64(first_day), np.datetime64(scope.last_day) + 1)):
        return {}, state
    spec, cleaned, alarms = farm.spec(scope.turbine), inputs.read("cleaned_bins"), inputs.read("daily_alarms")
    carried = from_state(_LedgerMemory, state) if state else _LedgerMemory.nominal(spec)
    memory, rated_mw = carried.last_rows, spec.rated_power_kw / 1000
    # The time before a turbine's first row gets empty rows too.
    memory.setdefault("rows_end", days[0].astype("datetime64[us]"))
    memory.setdefault("row_hours", 1 / 6)
    rows = account_rows(cleaned, alarms["day"][is_losing(alarms)], spec.rated_power_kw)
    rows, present = with_absent_rows(rows, days[-1] + 1, memory)
    rows, potential, own_wind = _with_potential(scope, inputs, rows, carried)

    stops = source.logged_stops(scope.turbine, scope.month) if isinstance(source, SourceWithLog) else []
    raw = inputs.read("raw_scada")
    log = read_log(stops, raw, rows, present, farm.categories, memory)
    frost = with_absent_values(cleaned["temperature_c"] <= EXPECTATION.freezing_c, present, False)
    ordered = span_of_rows(rows.times, rows.hours, scope.orders()) >= 0
    evidence = row_evidence(rows, potential, own_wind, frost, ordered, log, memory)
    modes = Texts(
        with_absent_values(cleaned.texts("mode").positions, present, -1), cleaned.texts("mode").names
    )
    period = np.timedelta64(round(60 * memory["row_hours"]), "m")
    statements = Statements(
        allocations=scope.allocations(),
        priority=farm.priority,
        declared_mode=modes.translated([not name.startswith(RECOGNISED) for name in modes.names], False),
        shows_power=with_absent_values(cleaned["power_kw"] > TRICKLE * spec.rated_power_kw, present, False),
        rows_until=np.datetime64(bounds.newest_row) + period,
    )

    local_days = np.arange(days[0] - 1, days[-1] + 2)
    midnights = np.array([local_midnight(day, farm.zone) for day in local_days.tolist()], "datetime64[us]")
    start, service_end = np.datetime64(bounds.service_start), np.datetime64(bounds.service_end)
    end = min(np.datetime64(bounds.farm_newest_row) + period, service_end)
    cuts = np.append(midnights, [start, end, statements.rows_until])
    readings = with_absent_values(raw["energy_kwh"] / spec.rated_power_kw, present, np.nan)
    months = local_days[np.searchsorted(midnights, rows.times, "right") - 1].astype("datetime64[M]")
    counted = from_counter(rows, readings, np.maximum(log.share, log.row_stopped), months, memory)
    losses = _running_losses(alarms, days, rated_mw)
    spans = decide_spans(evidence, log, statements, losses, counted, cuts, memory)
    if not len((spans := spans.between(start, end)).start):
        return {}, to_state(carried)
    columns = ledger_columns(
        scope.turbine, spans, evidence, log, statements.allocations, modes, midnights, rated_mw, memory
    )
    columns["outage_open"][-1] &= spans.end[-1] < service_end
    columns["local_day"] = local_days[np.searchsorted(midnights, columns["start_time"], "right") - 1]
    columns["excused_share"] = excused_shares(columns, farm.contract, memory)
    return columns, to_state(carried)


def _with_potential(
    scope: Scope, inputs: Inputs, rows: AccountRows, carried: _LedgerMemory
) -> tuple[AccountRows, Floats, Floats]:
    """The rows with their whole caps, their potential power, and that by the anemometer alone."""
    neighbours = from_neighbours(inputs.read("neighbour_power"), scope.turbine, rows)
    posteriors, rated_power_kw = inputs.read("posteriors"), scope.farm.spec(scope.turbine).rated_power_kw
    fits = zip(*(posteriors[name] for name in ("end_time", "curve_kw", "converged")), strict=True)
    curves = [(end, curve_kw / rated_power_kw) for end, curve_kw, converged in fits if converged]
    wind_ms = wind_at_standstill(rows, carried.last_rows)
    own_wind = FromAnemometer(*carried.curve.follow(replace(rows, wind_ms=wind_ms), curves))
    rows = with_whole_caps(rows, own_wind, neighbours.capped_share)
    return rows, potential_power(rows, neighbours, own_wind), own_wind.power


def _running_losses(alarms: Columns, days: Times, rated_mw: float) -> RunningLosses:
    judged = np.isin(days, alarms["day"])
    lost, capped = (
        with_absent_values(alarms[name] / rated_mw, judged, np.nan)
        for name in ("running_loss_mwh", "capped_loss_mwh")
    )
    return RunningLosses(
        lost, capped, with_absent_values(alarms.texts("cause").equal("derate"), judged, False)
    )


def _summarize(spans: Columns) -> dict[str, Any]:
    """Key figures of one UTC month for Dagster's UI. The account itself is `sql/account.sql`."""
    state, lost = spans.texts("state"), spans["potential_mwh"] - spans["produced_mwh"]
    hours = (spans["end_time"] - spans["start_time"]) / np.timedelta64(1, "h")
    figures = {f"{name} MWh": spans[f"{name}_mwh"] for name in ("potential", "produced")} | {"lost MWh": lost}
    figures |= {
        f"{name} MWh": lost[state.equal(name)] for name in ("stopped", "curtailed", "derated", "storm")
    }
    figures |= {
        "hours stopped": hours[state.equal("stopped")],
        "hours without data": hours[state.equal("no_data")],
    }
    return {name: round(float(values.sum()), 3) for name, values in figures.items()}


LEDGER = Stage(
    "ledger",
    4,
    ("raw_scada", "cleaned_bins", "posteriors", "daily_alarms", "neighbour_power"),
    _depends_on,
    _step,
    _summarize,
    signals=(*LOGGED_COLUMNS, "energy_kwh"),
)
