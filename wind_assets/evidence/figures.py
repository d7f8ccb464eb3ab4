"""The tables of an evidence pack. The page and the workbook show the same ones."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from wind_assets.farm.settings import Period
from wind_assets.files import sql
from wind_assets.pipeline.annotations.comparing import bounds
from wind_assets.repairs.change import Hours, expected_from_earlier
from wind_assets.storage.warehouse import Connection

_STATES = {
    "normal": "Used: running normally",
    "derated": "Used: held below its curve, with no command on record",
    "stopped": "Left out: stopped",
    "curtailed": "Left out: curtailed on command",
    "mode": "Left out: in an operating mode",
    "storm": "Left out: storm cut-out",
    "unknown": "Left out: missing, frozen or impossible values",
    "excluded": "Left out: excluded by the operator",
    "earlier_incident": "Left out: in an earlier incident",
    "absent": "No rows in the exports",
}
SIGNALS = {
    "pitch_deg": "Pitch angle (°)",
    "rotor_speed_rpm": "Rotor speed (rpm)",
    "vane_deg": "Vane angle (°)",
}
_LEAST_ROWS = 3
_LEAST_FULL_POWER_HOURS_A_DAY = 0.75


def binned_curves(
    tables: Connection, turbine: str, before: Period, during: Period, days_left_out: Sequence[date]
) -> pd.DataFrame:
    """By 0.5 m/s bin: each period's rows and mean power, with half of its 90% interval, and MWh lost."""
    sides = {}
    for name, period in (("before", before), ("during", during)):
        curve = _query(tables, "binned_curve", turbine, period, days_left_out).set_index("wind_ms")
        curve["interval_kw"] = curve["error_kw"] * stdtrit(curve["days"] - 1, 0.95)
        curve["power_kw"] = curve["power_kw"].where(curve["rows"] >= _LEAST_ROWS)
        sides[name] = curve[["rows", "hours", "power_kw", "interval_kw"]].add_prefix(f"{name}_")
    curves = sides["before"].join(sides["during"], how="outer").sort_index()
    counts = ["before_rows", "during_rows", "before_hours", "during_hours"]
    curves[counts] = curves[counts].fillna(0)
    curves["difference_kw"] = curves["during_power_kw"] - curves["before_power_kw"]
    curves["difference_interval_kw"] = np.hypot(curves["before_interval_kw"], curves["during_interval_kw"])
    curves["lost_mwh"] = -curves["difference_kw"] * curves["during_hours"] / 1000
    return curves.reset_index()


def rows_by_state(
    tables: Connection, turbine: str, before: Period, during: Period, days_left_out: Sequence[date]
) -> pd.DataFrame:
    """Every hour of both periods, by what became of it."""
    sides = []
    for name, period in (("before", before), ("during", during)):
        counts = _query(tables, "rows_by_state", turbine, period, days_left_out).set_index("state")
        absent = 24 * ((period.end - period.start).days + 1) - counts["hours"].sum()
        counts.loc["absent"] = 0, max(round(absent, 2), 0)
        sides.append(counts.reindex(list(_STATES), fill_value=0).add_prefix(f"{name}_"))
    table = pd.concat(sides, axis=1).rename(index=_STATES).astype(float)
    return table[table.any(axis=1)].reset_index()


def daily_ratios(hours: Hours, rated_power_kw: float) -> pd.DataFrame:
    """By day with wind: energy in the compared hours, and what the earlier period leads one to expect."""
    expected = expected_from_earlier(hours)
    rows = pd.DataFrame(
        {"day": hours.days, "produced_mwh": hours.own.power.clip(0), "expected_mwh": expected}
    )
    days = rows.dropna().groupby("day").sum()
    days = days[days["expected_mwh"] >= _LEAST_FULL_POWER_HOURS_A_DAY] * rated_power_kw / 1000
    days["change_pct"] = 100 * (days["produced_mwh"] / days["expected_mwh"] - 1)
    return days.reset_index().assign(day=lambda table: table["day"].dt.date)


def signals_by_power(hours: Hours, rated_power_kw: float) -> pd.DataFrame:
    """The medians of pitch, rotor speed and the vane in each twentieth of rated power, in both periods."""
    rows = pd.DataFrame({title: getattr(hours.own, name) for name, title in SIGNALS.items()})
    rows["period"] = np.where(hours.later, "during", "before")
    rows["power_kw"] = np.round(hours.own.power * 20) / 20 * rated_power_kw
    rows = rows[rows["power_kw"] > 0].melt(["period", "power_kw"], var_name="signal").dropna()
    table = rows.groupby(["signal", "period", "power_kw"])["value"].agg(hours="size", median="median")
    return table[table["hours"] >= _LEAST_ROWS].reset_index()


def _query(tables: Connection, name: str, turbine: str, period: Period, days: Sequence[date]) -> pd.DataFrame:
    parameters = bounds(period) | {"turbine": turbine, "days_left_out": list(days)}
    return tables.sql(sql(f"warehouse/{name}"), params=parameters).to_arrow_table().to_pandas()
