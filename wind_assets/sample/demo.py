"""The demo farm: the sample, by default with an open loss, a repaired one and a hot gearbox, all made up."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_path
from wind_assets.files import replacing, write_text
from wind_assets.sample import ERA5_FILE, SAMPLE_FILE, SAMPLE_SETTINGS

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_DIRECTORY = "demo-farm"
FAULT_TURBINE, FAULT_START, FAULT_LOSS = "R80721", "2015-10-01", 0.10
REPAIRED_TURBINE, _REPAIRED_START, _REPAIRED_ON = "R80736", "2015-04-20", "2015-05-29"
_REPAIRED_LOSS, _REPAIRED_PITCH_DEG = 0.15, 4.0
HOT_TURBINE, HOT_START, _HOT_RISE_K, _HOT_RISE_DAYS = "R80790", "2015-09-01", 12, 60
GEARBOX_COLUMN = "Gearbox oil temperature"

_ELECTRICAL_LOSS = 0.02
_NEGATIVE_IN_STOP = ("2015-11-17 11:00", "2015-11-17 13:00")

_CREDIT = (
    "The data is ENGIE's La Haute Borne, 2014 and 2015, under the Open Licence 2.0, and the long-term wind "
    "is ERA5, from the Copernicus Climate Change Service. The meter and the prices are made up."
)
_INJECTED = (
    f"A {FAULT_LOSS:.0%} loss is injected into {FAULT_TURBINE} from {FAULT_START} on, and a "
    f"{_REPAIRED_LOSS:.0%} loss with a pitch offset into {REPAIRED_TURBINE} from {_REPAIRED_START} until its "
    f"repair on {_REPAIRED_ON}. The gearbox temperatures are made up, and {HOT_TURBINE}'s runs hot from "
    f"{HOT_START} on. None of this is real; `wind-assets demo --no-fault` leaves it out."
)
_JOURNAL = f"""\
# What was said and done about this farm's incidents. `wind-assets incident` adds to it, and you may edit it.

- incident: demo01
  action: repaired
  repaired_on: {_REPAIRED_ON}
  note: Fine pitch set back to its design value. Like the loss, this repair is made up for the demo.
  time: {_REPAIRED_ON} 16:00:00
  turbine: {REPAIRED_TURBINE}
  onset: {_REPAIRED_START}
  last_day: {_REPAIRED_ON}

- action: allocated
  from: 2015-11-17 10:00:00Z
  to: 2015-11-17 14:40:00Z
  category: force_majeure
  turbines: [R80736]
  note: Closed for a rescue exercise. The stop is real, and this reason for it is made up for the demo.
  time: 2016-01-04 09:00:00
  author: demo
"""
_EXAMPLES = """\
timezone: Europe/Paris
price: {per_mwh: 80, currency: EUR}  # made up, like the next two
contract: {guarantee_pct: 97}
budget:
  mwh_by_month: [1450, 1300, 1150, 900, 900, 750, 750, 700, 850, 950, 1200, 1450]
  p50_mwh: 12350
site:
  meter: {files: site/made_up_meter.csv, timezone: Europe/Paris, stamps: end}
  price: {files: site/made_up_prices.csv}
  wind: {files: site/era5_daily.csv}
alerts: {urls: []}  # Apprise URLs
"""
_NOTE_FILE = "DEMO.txt"


def demo_note(fault: bool) -> str:
    return f"{_CREDIT}\n{_INJECTED if fault else 'No fault is injected.'}\n"


def make_demo_farm(folder: FarmFolder, *, fault: bool = True) -> None:
    """Make the farm, or switch the fault in one that exists. The user's changes to its settings stay."""
    note, export = folder.root / _NOTE_FILE, folder.scada / SAMPLE_FILE.name
    if not note.exists() and (folder.settings_file.exists() or any(folder.scada.glob("*"))):
        raise WindAssetsError(f"{folder.root} already holds a farm. Give the demo a folder of its own.")
    if not note.exists():
        write_text(note, _CREDIT)
    if folder.settings_file.exists():
        settings = folder.settings_file.read_text(encoding="utf-8")
    else:
        settings = yaml.safe_dump(SAMPLE_SETTINGS, sort_keys=False).replace("'", "") + _EXAMPLES
    if note.read_text(encoding="utf-8") != demo_note(fault) or not export.exists():
        rows = _write_export(export, fault)
        # Without the setting, as in an earlier release's demo, these files would pass for exports.
        if "site/made_up_meter.csv" in settings:
            _write_site(folder.scada / "site", rows)
        _switch_journal(journal_path(folder), fault)
    any_demo_name = rf"(?m)^name: {SAMPLE_SETTINGS['name']}( \(demo with .*\))?$"
    write_text(folder.settings_file, re.sub(any_demo_name, f"name: {_name(fault)}", settings))
    write_text(note, demo_note(fault))


def default_demo_farm() -> FarmFolder:
    """The demo farm in the working directory, which is made if it is not there."""
    folder = FarmFolder.at(DEFAULT_DIRECTORY)
    if not folder.settings_file.exists():
        make_demo_farm(folder)
    return folder


def _name(fault: bool) -> str:
    # A report that is passed on must not show made-up figures on a real farm without saying so.
    made_up = "injected losses and made-up gearbox temperatures, meter" if fault else "made-up meter"
    return f"{SAMPLE_SETTINGS['name']} (demo with {made_up} and prices)"


def _switch_journal(journal: Path, fault: bool) -> None:
    """Add or remove the demo's journal. One that the user has written in is left alone."""
    if fault and not journal.exists():
        write_text(journal, _JOURNAL)
    elif not fault and journal.exists() and journal.read_text("utf-8", errors="replace") == _JOURNAL:
        journal.unlink()


def _write_export(export: Path, fault: bool) -> "pd.DataFrame":
    import pandas as pd

    rows = pd.read_parquet(SAMPLE_FILE)
    if fault:
        faulty = (rows["turbine"] == FAULT_TURBINE) & (rows["timestamp"] >= FAULT_START)
        rows.loc[faulty & (rows["power_kw"] > 0), "power_kw"] *= 1 - FAULT_LOSS
        days = rows["timestamp"].between(_REPAIRED_START, f"{_REPAIRED_ON} 12:00")
        faulty = (rows["turbine"] == REPAIRED_TURBINE) & days & (rows["power_kw"] > 0)
        rows.loc[faulty, "power_kw"] *= 1 - _REPAIRED_LOSS
        rows.loc[faulty, "pitch_deg"] += _REPAIRED_PITCH_DEG
        rows[GEARBOX_COLUMN] = gearbox_temperature(rows, HOT_TURBINE, HOT_START)
    with replacing(export) as partial:
        rows.to_parquet(partial, index=False)
    return rows


def _write_site(folder: Path, rows: "pd.DataFrame") -> None:
    """Write ERA5, a half-hourly meter in local time, and hourly prices that fall in strong wind."""
    import numpy as np

    farm_kw = rows.groupby("timestamp")["power_kw"].mean().asfreq("10min") * rows["turbine"].nunique()
    farm_kw = farm_kw.interpolate()
    kwh = (farm_kw - _ELECTRICAL_LOSS * farm_kw.abs()).resample("30min", label="right").mean() / 2
    kwh = kwh.tz_localize("UTC").tz_convert("Europe/Paris").tz_localize(None)
    load = farm_kw.resample("h").mean() / farm_kw.max()
    noise = np.random.default_rng(0).normal(0, 10, len(load))
    prices = 83 - 30 * load - 18 * np.cos((load.index.hour - 2) * np.pi / 12) + noise
    prices.loc[slice(*_NEGATIVE_IN_STOP)] = -25
    meter = kwh.round(1).to_csv(header=["Net export [kWh]"], index_label="Time", lineterminator="\n")
    market = prices.round(2).to_csv(header=["Price [EUR/MWh]"], index_label="Hour (UTC)", lineterminator="\n")
    write_text(folder / "made_up_meter.csv", meter)
    write_text(folder / "made_up_prices.csv", market)
    write_text(folder / ERA5_FILE.name, ERA5_FILE.read_text(encoding="utf-8"))


def gearbox_temperature(rows: "pd.DataFrame", hot_turbine: str, hot_start: str) -> "pd.Series[float]":
    """A made-up oil temperature for the sample's rows, deg C. One turbine's creeps up under load."""
    import numpy as np

    turbine, time = rows["turbine"], rows["timestamp"]
    load = (rows["power_kw"] / SAMPLE_SETTINGS["turbine"]["rated_power_kw"]).clip(0, 1)
    lagged_load = load.groupby(turbine).transform(lambda values: values.ewm(halflife=4).mean())
    # The farm's median, because one of the sample's thermometers fails.
    air_c = rows["temperature_c"].groupby(time).transform("median")
    days_hot = (time - np.datetime64(hot_start)) / np.timedelta64(1, "D")
    rise_k = _HOT_RISE_K * (days_hot / _HOT_RISE_DAYS).clip(0, 1) * (turbine == hot_turbine)
    random, day = np.random.default_rng(0), rows.groupby([turbine, time.dt.floor("D")]).ngroup()
    noise_k = random.normal(0, 0.4, day.max() + 1)[day] + random.normal(0, 0.7, len(rows))
    return (42 + 0.25 * air_c + (20 + rise_k) * lagged_load**0.7 + noise_k).round(1).where(load.notna())
