"""Exports in the layouts of the field, cut from the sample, and a farm to read them into."""

import io
import zipfile

import numpy as np
import pandas as pd

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import scan
from wind_assets.months import months_between
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.storage.partition import MemoryStore
from wind_assets_tests.farms import SETTINGS, sample_rows

PLAIN = [
    "turbine",
    "timestamp",
    "wind_speed_ms",
    "power_kw",
    "temperature_c",
    "pitch_deg",
    "wind_direction_deg",
]
GREENBYTE = {
    "timestamp": "# Date and time",
    "wind_speed_ms": "Wind speed (m/s)",
    "power_kw": "Power (kW)",
    "temperature_c": "Nacelle ambient temperature (°C)",
    "pitch_deg": "Blade angle (pitch position) A (°)",
    "wind_direction_deg": "Wind direction (°)",
}
LOOK_ALIKES = [
    "Density adjusted wind speed (m/s)",
    "Long Term Wind (m/s)",
    "Wind speed Sensor 1 (m/s)",
    "Potential power default PC (kW)",
    "Power, Maximum (kW)",
    "Reactive power (kvar)",
    "Energy Export (kWh)",
    "Ambient temperature (converter) (°C)",
    "Nacelle temperature (°C)",
    "Nacelle position (°)",
    "Turbine Power setpoint (kW)",
]


def few_rows(first="2014-01-31", last="2014-02-13", turbines=("R80711", "R80721")):
    return sample_rows(first, last, turbines)[PLAIN]


def one_turbine(first="2014-01-31", last="2014-02-13"):
    return few_rows(first, last, ("R80711",))


def wide(rows, signals, form="{turbine}_{signal}", time="Time"):
    """A column for each turbine and signal. `signals` gives the heading of each field."""
    table = rows.pivot(index="timestamp", columns="turbine", values=list(signals))
    names = [form.format(turbine=t, signal=signals[s], n=n) for n, (s, t) in enumerate(table.columns, 1)]
    return table.set_axis(names, axis=1).rename_axis(time).reset_index()


def tagged(rows, signals, form="{turbine}.{signal}"):
    """A historian's export."""
    table = wide(rows, signals, form, "time").melt("time", var_name="tag")
    return table[["tag", "time", "value"]].sort_values("time", kind="stable", ignore_index=True)


def csv(rows, **options):
    return rows.to_csv(index=False, **options)


def workbook(sheets, **options):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        for name, rows in sheets.items():
            rows.to_excel(book, sheet_name=name, **{"index": False} | options)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def preamble(turbine, exported="2022-02-01 13:25:57", zone="UTC", until="2015-01-01"):
    lines = [
        f"This file was exported by Greenbyte at {exported}.",
        "",
        f"Turbine: {turbine}",
        "Turbine type: MM82",
    ]
    lines += [
        f"Time zone: {zone}",
        f"Time interval: 2014-01-01 00:00:00 - {until} 00:00:00",
        "",
        "Sum: 1 kWh",
        "",
    ]
    return "".join(f"# {line}".strip() + "\r\n" for line in lines)


def greenbyte(rows, turbine, **declared):
    table = rows.drop(columns="turbine").rename(columns=GREENBYTE)
    for name in LOOK_ALIKES:
        table.insert(1, name, 2050.0 if "setpoint" in name else 17.0)
    return preamble(turbine, **declared) + csv(table, na_rep="NaN", lineterminator="\r\n")


def status_log(turbine, events, **declared):
    """`events` are start, end, status and message."""
    lines = ["Timestamp start,Timestamp end,Duration,Status,Code,Message,Comment,IEC category"]
    lines += [f"{start},{end},-,{status},9000,{message},," for start, end, status, message in events]
    return preamble(turbine, **declared) + "\r\n".join(lines) + "\r\n"


class Exports:
    """A farm folder to put files in."""

    def __init__(self, root):
        self.folder = FarmFolder.at(root)
        self.root, self.cache = self.folder.root, self.folder.state / "exports"

    def put(self, name, content):
        path = self.folder.scada / name
        path.parent.mkdir(parents=True, exist_ok=True)
        content = csv(content) if isinstance(content, pd.DataFrame) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return self

    def scan(self, **settings):
        return scan(self.folder, Farm(**SETTINGS, input=settings))

    def read(self, **settings):
        catalog = self.scan(**settings)
        assert catalog.problems == ()
        return all_rows(catalog)

    def problem(self, **settings):
        (problem,) = self.scan(**settings).problems
        return problem

    def notices(self, **settings):
        return "\n".join(map(str, self.scan(**settings).notices))

    def engine(self, farm=None, **settings):
        farm = Farm(**SETTINGS | (farm or {}), input=settings)
        catalog = scan(self.folder, farm)
        assert catalog.problems == ()
        return Engine(Plan(farm, catalog), MemoryStore())


def digests(catalog):
    return {
        (turbine, month): catalog.digest(turbine, month)
        for turbine, span in catalog.spans().items()
        for month in months_between(*span)
    }


def all_rows(catalog):
    frames = [catalog.rows(*key).assign(turbine=key[0]) for key in digests(catalog)]
    return pd.concat(frames, ignore_index=True)


def assert_rows(found, expected, exact=True):
    def in_order(rows):
        columns = {name: rows[name].to_numpy(str if name == "turbine" else None) for name in expected}
        order = np.lexsort((columns["timestamp"], columns["turbine"]))
        return {name: values[order] for name, values in columns.items()}

    assert len(found) == len(expected)
    left, right = in_order(found), in_order(expected)
    for name, values in right.items():
        if values.dtype.kind == "O":
            assert pd.Series(left[name]).fillna("").tolist() == pd.Series(values).fillna("").tolist(), name
        elif exact or values.dtype.kind in "UM":
            np.testing.assert_array_equal(left[name], values, name)
        else:
            np.testing.assert_allclose(left[name], values, rtol=1e-9, atol=1e-6, err_msg=name)
