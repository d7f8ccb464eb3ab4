"""Summary of one calendar month: a few figures for each turbine, against the others of its type."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times, distinct, finite_median
from wind_assets.columns import Columns
from wind_assets.curves.annual_energy import rayleigh_shares, table_energy_mwh
from wind_assets.diagnosis.causes import control_signals, median_change, medians_by_power
from wind_assets.diagnosis.change import HourlyMeans
from wind_assets.diagnosis.hourly import rows_in_states
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.farm.settings import Farm, TurbineSpec
from wind_assets.scada.runs import day_numbers

# --- The summary ---

WIND_STEP_MS = 0.5
WINDS_MS = np.arange(WIND_STEP_MS / 2, 30, WIND_STEP_MS)
"""Centres of the bins of normalised wind speed in which a month's hours are counted."""


@dataclass(frozen=True)
class Gap:
    """Distance of one signal from the fleet's median, in the unit of its limit in `LIMIT`."""

    size: float
    is_clear: bool
    """Whether it is beyond the limit, and well beyond the other turbines' gaps."""


@dataclass(frozen=True)
class MeanCurve:
    """Mean of some posteriors' power curves."""

    wind_ms: list[float]
    kw: list[float]

    def annual_mwh(self, wind_ms: Floats, shares: Floats) -> float:
        """AEP without downtime, given the share of the time at each wind speed."""
        return table_energy_mwh(np.array(self.wind_ms), np.array(self.kw), wind_ms, shares)


@dataclass(frozen=True)
class MonthSummary:
    """One turbine's figures for one month. What could not be judged is absent, or None."""

    gaps: dict[str, Gap] = field(default_factory=dict)
    curve: MeanCurve | None = None
    power_vs_neighbours: float | None = None
    """Median of this column of `daily_alarms`, as is the next."""
    wind_vs_neighbours: float | None = None
    in_reference: bool = False
    had_alarm: bool = False
    first_day: date | None = None
    """First of the month's days in `daily_alarms`, which begins with the turbine's first row."""


@dataclass(frozen=True)
class FleetMonth:
    month: date
    turbines: dict[str, MonthSummary]
    wind_hours: list[int]
    """Running hours of all turbines together at each of `WINDS_MS`."""


def month_summary(gaps: dict[str, Gap], posteriors: Columns, verdicts: Columns) -> MonthSummary:
    """A turbine's figures, given its month of `posteriors` and of `daily_alarms`."""
    curve, converged = None, posteriors["converged"]
    if converged.any():
        wind_ms, kw = posteriors.stacked("curve_wind_ms")[0], posteriors.stacked("curve_kw")[converged]
        curve = MeanCurve(wind_ms.tolist(), kw.mean(axis=0).round(1).tolist())
    power, wind = (
        round(float(finite_median(ratios)), 5) if np.isfinite(ratios).sum() >= FLEET.min_month_days else None
        for ratios in (verdicts["power_vs_neighbours"], verdicts["wind_vs_neighbours"])
    )
    return MonthSummary(
        gaps,
        curve,
        power_vs_neighbours=power,
        wind_vs_neighbours=wind,
        in_reference=2 * int(verdicts.texts("status").equal("reference").sum()) > len(verdicts),
        had_alarm=bool(verdicts["alarm"].any()),
        first_day=verdicts["day"][0].item() if len(verdicts) else None,
    )


def turbines_by_type(farm: Farm, turbines: Sequence[str]) -> list[list[str]]:
    """Groups of turbines with the same rated power and wind speeds in `farm.yaml`."""
    groups: dict[TurbineSpec, list[str]] = {}
    for name in turbines:
        groups.setdefault(farm.spec(name).without_site(), []).append(name)
    return list(groups.values())


def curve_levels(months: Sequence[FleetMonth], turbines: Sequence[str]) -> Floats:
    """100 times the logarithm of each curve's AEP in the same winds, turbines × months; NaN without one."""
    winds = rayleigh_shares(FLEET.trend_wind_ms, float(WINDS_MS[-1]))
    levels = np.full((len(turbines), len(months)), np.nan)
    for row, name in enumerate(turbines):
        for column, month in enumerate(months):
            if curve := month.turbines[name].curve:
                levels[row, column] = 100 * np.log(max(curve.annual_mwh(*winds), 1e-9))
    return levels


# --- Each turbine's signals against those of the others of its type ---

LIMIT = {
    "pitch": FLEET.pitch_deg,
    "rotor_speed": FLEET.rotor_speed_pct,
    "vane": FLEET.vane_deg,
    "top_power": FLEET.top_power_pct,
    "start_wind": FLEET.start_wind_ms,
}
"""Gap from which a signal differs from the fleet's."""


@dataclass(frozen=True)
class StartWinds:
    """Each turbine's start-up wind above cut-in, by the fleet's median reading and by its own, or NaN."""

    by_fleet_ms: Floats
    by_own_ms: Floats


def start_winds(turbines: Iterable[Columns], spec: TurbineSpec) -> StartWinds:
    """Start-up winds of turbines of one type, from their rows of `cleaned_bins`.

    A late start looks like a stop, so stops count, except on a day on which the turbine also stood in
    stronger wind.
    """
    times, winds, minutes, idle = [], [], [], []
    for cleaned in turbines:
        light = rows_in_states(cleaned, "normal", "stopped")
        times.append(cleaned["timestamp"][light])
        winds.append(cleaned["wind_normalised_ms"][light] - spec.cut_in_ms)
        idle.append(cleaned["power_kw"][light] <= FLEET.idle_power * spec.rated_power_kw)
        day = day_numbers(times[-1])
        stood = np.bincount(day, idle[-1] & (winds[-1] > FLEET.stop_from_ms)) > 0
        minutes.append(cleaned["period_minutes"][light] * ~stood[day])
    by_fleet, by_own = (
        np.array(list(map(_start_wind, basis, minutes, idle)))
        for basis in (_fleet_medians(times, winds), winds)
    )
    return StartWinds(by_fleet, by_own)


def _fleet_medians(times: Sequence[Times], values: Sequence[Floats]) -> list[Floats]:
    """For each turbine's rows, the median of all turbines' values with the same stamp."""
    stamps = distinct(np.concatenate(times))
    places = [np.searchsorted(stamps, stamped) for stamped in times]
    grid = np.full((len(stamps), np.bincount(np.concatenate(places)).max(initial=0)), np.nan)
    filled = np.zeros(len(stamps), int)
    for at, by_row in zip(places, values, strict=True):
        grid[at, filled[at]] = by_row
        filled[at] += 1
    medians = finite_median(grid)
    return [medians[at] for at in places]


def _start_wind(above_cut_in_ms: Floats, minutes: Ints, idle: Bools) -> float:
    """Area under the share of idle time against the wind, m/s; NaN if any bin has too few hours."""
    bins = np.floor(above_cut_in_ms / FLEET.start_step_ms)
    inside = (bins >= 0) & (bins < FLEET.start_bins)
    total, at_rest = (
        np.bincount(bins[inside].astype(int), weights[inside], FLEET.start_bins)
        for weights in (minutes, minutes * idle)
    )
    if total.min() < 60 * FLEET.min_start_hours:
        return np.nan
    return round(FLEET.start_step_ms * float((at_rest / total).sum()), 4)


def gaps_to_fleet(turbines: Mapping[str, HourlyMeans], starts: StartWinds) -> dict[str, dict[str, Gap]]:
    """Each turbine's gaps by signal, from the same hours of turbines of one type.

    The median includes the turbine itself, so that among three the odd one does not move it.
    """
    fleet = list(turbines.values())
    sizes = _control_gaps(fleet) | {"top_power": _top_gaps(fleet), "start_wind": _start_gaps(starts)}
    gaps: dict[str, dict[str, Gap]] = {name: {} for name in turbines}
    for signal, values in sizes.items():
        spread = 1.48 * float(finite_median(np.abs(values)))
        limit = max(LIMIT[signal], FLEET.fleet_spreads * spread)
        # More power, or an earlier start, is nothing to mend.
        harm = {"top_power": -values, "start_wind": values}.get(signal, np.abs(values))
        for name, size, amount in zip(turbines, values, harm, strict=True):
            if np.isfinite(size):
                gaps[name][signal] = Gap(round(float(size), 3), bool(amount >= limit))
    return gaps


def _from_median(values: Floats) -> Floats:
    """Values less their median along the first axis; NaN where too few turbines have a value."""
    enough = np.isfinite(values).sum(axis=0) >= FLEET.min_turbines
    return np.where(enough, values - finite_median(values.T), np.nan)


def _control_gaps(fleet: Sequence[HourlyMeans]) -> dict[str, Floats]:
    """Gaps in pitch, rotor speed and the vane at equal power."""
    controls, gaps = [(means.power, control_signals(means)) for means in fleet], {}
    for signal in controls[0][1]:
        medians = [medians_by_power(power, values[signal]) for power, values in controls]
        changes = map(median_change, _from_median(np.array(medians)))
        gaps[signal] = np.array([change.size if change else np.nan for change in changes])
    return gaps | {"rotor_speed": 100 * np.expm1(gaps["rotor_speed"])}


def _top_gaps(fleet: Sequence[HourlyMeans]) -> Floats:
    """Gaps in the power that each reaches while the fleet runs at full power, in per cent of rated.

    A sheltered turbine is short of wind in some of those hours. So an hour counts only if the turbine has
    as much wind as the fleet has in half of them.
    """
    power, wind = np.array([means.power for means in fleet]), np.array([means.wind for means in fleet])
    full = finite_median(power.T) > FLEET.full_power
    counts = full & np.isfinite(power) & (wind >= finite_median(wind[:, full].ravel()))
    tops = np.full(len(fleet), np.nan)
    for at in np.flatnonzero(counts.sum(axis=1) >= FLEET.min_full_hours):
        tops[at] = 100 * np.quantile(power[at, counts[at]], FLEET.top_quantile)
    return _from_median(tops)


def _start_gaps(starts: StartWinds) -> Floats:
    """Gaps in the start-up wind, m/s.

    A sheltered turbine seems late by the fleet's wind, and one whose anemometer reads high by its own. Only
    what both show counts.
    """
    return np.minimum(_from_median(starts.by_fleet_ms), _from_median(starts.by_own_ms))
