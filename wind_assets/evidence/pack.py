"""Gathering an incident's evidence from the published tables."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from wind_assets.evidence.figures import binned_curves, daily_ratios, rows_by_state, signals_by_power
from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.annotations.analyses import diagnose, healthy_days
from wind_assets.pipeline.annotations.comparing import Comparison, alarm_spells, compare_periods
from wind_assets.repairs.change import Change, estimate_change
from wind_assets.repairs.diagnosis import Clue
from wind_assets.report.records import Record
from wind_assets.storage.warehouse import Connection


@dataclass(frozen=True)
class Pack:
    """All that the page and the workbook show. `figures` describes the frames."""

    farm: Farm
    incident: Record
    power: Comparison
    """The whole incident against the days before it."""
    wind: Change | None
    """The same for the wind reading; None without neighbours."""
    season_pct: float | None
    """The mean change of the neighbours' own power curves between the periods; None without neighbours."""
    clues: list[Clue]
    """The diagnosis of the whole incident."""
    curves: pd.DataFrame
    days: pd.DataFrame
    signals: pd.DataFrame
    filtered: pd.DataFrame

    @property
    def energies(self) -> pd.DataFrame:
        """The lost energy by each method, MWh, with the ends of the 90% interval where there is one."""
        own = [self.incident[f"lost_energy{end}_mwh"] for end in ("", "_low", "_high")]
        rows = [("The monitor's figure", *own)]
        produced = (self.curves["during_power_kw"] * self.curves["during_hours"]).sum() / 1000
        if (change := self.power.change) and self.power.hours.neighbours:
            ends = (change.change_pct, change.high_pct, change.low_pct)
            rows.append(("From the neighbours' power", *(produced * -pct / (100 + pct) for pct in ends)))
        binned = self.curves["lost_mwh"].sum(min_count=1)
        if self.season_pct is not None:
            in_season = (produced + binned) * (1 + self.season_pct / 100) - produced
            rows.append(("From the binned curves, allowing for the season", in_season, np.nan, np.nan))
        rows.append(("From the binned curves alone", binned, np.nan, np.nan))
        return pd.DataFrame(rows, columns=["method", "lost_mwh", "low_mwh", "high_mwh"]).astype(
            dict.fromkeys(["lost_mwh", "low_mwh", "high_mwh"], float)
        )


def gather_pack(tables: Connection, farm: Farm, incident: Record) -> Pack:
    """`incident` is one of `incident_records`."""
    turbine, rated_kw = incident["turbine"], farm.spec(incident["turbine"]).rated_power_kw
    during = Period(
        start=incident["onset"], end=incident["first_alarm"] + timedelta(incident["alarm_days"] - 1)
    )
    before = healthy_days(tables, turbine, during.start)
    faulty_days = [
        day.date()
        for spell in alarm_spells(tables, before.start, before.end)
        if spell.turbine == turbine
        for day in pd.date_range(spell.onset, spell.last_day)
    ]
    farm_wide = incident["cause"] == "farm_wide"
    power = compare_periods(tables, farm, turbine, before, during, healthy_earlier=True, alone=farm_wide)
    alone = (estimate_change(power.hours.seen_from(name).alone()) for name in power.hours.neighbours)
    seasons = [change.change_pct for change in alone if change]
    return Pack(
        farm,
        incident,
        power,
        estimate_change(power.hours, "wind") if power.hours.neighbours else None,
        float(np.mean(seasons)) if seasons else None,
        diagnose(tables, farm, turbine, before, during),
        binned_curves(tables, turbine, before, during, faulty_days),
        daily_ratios(power.hours, rated_kw),
        signals_by_power(power.hours, rated_kw),
        rows_by_state(tables, turbine, before, during, faulty_days),
    )
