"""The stage `cleaned_bins`: each raw row's operating state, and whether it is kept for the curves."""

from dataclasses import asdict, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.columns import Columns
from wind_assets.farm.settings import OperatingMode, Period
from wind_assets.months import month_end
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.scada.cleaning import REJECT_REASONS, cleaned_columns
from wind_assets.scada.modes import RecognisedMode, search_days, unexplained_modes
from wind_assets.scada.tuning import CLEANING

_DAY = timedelta(days=1)


def _declared_modes(scope: Scope) -> list[OperatingMode]:
    """Declared modes as far as this month can know them, so that later dates leave it fresh."""
    horizon = month_end(scope.month) + _DAY
    return [
        mode.model_copy(update={"end": None}) if mode.end and mode.end > horizon else mode
        for mode in scope.farm.operating_modes(scope.turbine)
        if (mode.start or date.min) <= horizon
    ]


def _depends_on(scope: Scope) -> Any:
    spec = scope.farm.spec(scope.turbine)
    return CLEANING, spec, scope.references(), scope.exclusions(), _declared_modes(scope), scope.orders()


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    recognised = _recognised_modes(scope, inputs, [RecognisedMode(**mode) for mode in state.get("modes", ())])
    state["modes"] = [asdict(mode) for mode in recognised if mode.until == date.max]
    rows = inputs.read("raw_scada")
    if not len(rows):
        return {}, state
    spec = scope.farm.spec(scope.turbine)
    modes: list[OperatingMode | RecognisedMode] = [*_declared_modes(scope), *recognised]
    return cleaned_columns(rows, spec, scope.references(), scope.exclusions(), modes, state, scope.orders())


def _recognised_modes(scope: Scope, inputs: Inputs, modes: list[RecognisedMode]) -> list[RecognisedMode]:
    """Modes in force on any day of this month: those that the latest search of a reference found."""
    for reference in scope.references():
        for day in search_days(reference):
            if scope.month <= day <= month_end(scope.month):
                so_far = Period(start=reference.start, end=day - _DAY)
                modes = [replace(mode, until=min(mode.until, so_far.end)) for mode in modes]
                modes += [replace(mode, since=day) for mode in _modes_in(scope, inputs, so_far)]
    return modes


def _modes_in(scope: Scope, inputs: Inputs, period: Period) -> list[RecognisedMode]:
    rows = inputs.history("raw_scada", period.start, period.end).between(period.start, period.end + _DAY)
    farm, turbine = scope.farm, scope.turbine
    return unexplained_modes(rows, farm.spec(turbine), farm.exclusions(turbine), _declared_modes(scope))


def _summarize(rows: Columns) -> dict[str, Any]:
    reasons = rows.texts("reject_reason")
    counts = dict(zip(reasons.names, np.bincount(reasons.positions + 1)[1:], strict=True))
    rejected = {f"rejected: {reason}": int(counts.get(reason, 0)) for reason in REJECT_REASONS}
    return {"rows kept": len(rows) - sum(rejected.values()), **rejected}


_SIGNALS = (
    "wind_speed_ms",
    "wind_speed_min_ms",
    "wind_direction_deg",
    "power_kw",
    "power_limit_kw",
    "pitch_deg",
    "temperature_c",
    "period_minutes",
    "logged_state",
    "logged_message",
)
CLEANED_BINS = Stage("cleaned_bins", 8, ("raw_scada",), _depends_on, _step, _summarize, _SIGNALS)
