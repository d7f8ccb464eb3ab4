"""The demo farm: a copy of the sample, by default with one loss put in so that there is an alarm to see."""

from pathlib import Path

import yaml

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import replacing, write_text
from wind_assets.sample import SAMPLE_FILE, SAMPLE_SETTINGS

DEFAULT_DIRECTORY = "demo-farm"
FAULT_TURBINE, FAULT_START, FAULT_LOSS = "R80721", "2015-10-01", 0.10

_CREDIT = "The data is ENGIE's La Haute Borne, 2014 and 2015, under the Open Licence 2.0."
_INJECTED = (
    f"A {FAULT_LOSS:.0%} loss is injected into {FAULT_TURBINE} from {FAULT_START} on. It is not real; "
    "`wind-assets demo --no-fault` leaves it out."
)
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
    if note.read_text(encoding="utf-8") != demo_note(fault) or not export.exists():
        _write_export(export, fault)
    if folder.settings_file.exists():
        settings = folder.settings_file.read_text(encoding="utf-8")
    else:
        settings = yaml.safe_dump(SAMPLE_SETTINGS | {"name": _name(fault)}, sort_keys=False).replace("'", "")
        settings += "price: {per_mwh: 80, currency: EUR}  # an example\nalerts: {urls: []}  # Apprise URLs\n"
    write_text(
        folder.settings_file, settings.replace(f"name: {_name(not fault)}\n", f"name: {_name(fault)}\n")
    )
    write_text(note, demo_note(fault))


def default_demo_farm() -> FarmFolder:
    """The one in the working directory, made if it is not there."""
    folder = FarmFolder.at(DEFAULT_DIRECTORY)
    if not folder.settings_file.exists():
        make_demo_farm(folder)
    return folder


def _name(fault: bool) -> str:
    # A report that is passed on must not show a made-up loss on a real turbine without saying so.
    return f"{SAMPLE_SETTINGS['name']}{' (demo with an injected loss)' if fault else ''}"


def _write_export(export: Path, fault: bool) -> None:
    import pandas as pd

    rows = pd.read_parquet(SAMPLE_FILE)
    if fault:
        faulty = (rows["turbine"] == FAULT_TURBINE) & (rows["timestamp"] >= FAULT_START)
        rows.loc[faulty & (rows["power_kw"] > 0), "power_kw"] *= 1 - FAULT_LOSS
    with replacing(export) as partial:
        rows.to_parquet(partial, index=False)
