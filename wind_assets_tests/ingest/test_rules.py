"""The three rules of reading, each over many layouts that are drawn at random."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from wind_assets.ingest.catalog import load_catalog
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import PLAIN, all_rows, assert_rows, csv, few_rows, tagged, wide

ROWS = few_rows("2014-02-12")[PLAIN[:4]]
MAIN = {"wind_speed_ms": "Wind speed", "power_kw": "Power"}


def lay_out(exports, shape, rows, signals):
    if shape == "long":
        exports.put("a.csv", rows[[*PLAIN[:2], *signals]].rename(columns=signals))
    elif shape == "split":
        for name, heading in signals.items():
            exports.put(
                f"{len(name)} {name[:2]}.csv", rows[[*PLAIN[:2], name]].rename(columns={name: heading})
            )
    else:
        exports.put("a.csv", (wide if shape == "wide" else tagged)(rows, signals))
    return exports


SHAPES = ["long", "split", "wide", "tags"]
OTHERS = [
    "Lidar wind speed",
    "Available power",
    "Busbar power (kW)",
    "Hub WindSpeed",
    "Generatorleistung",
    "理论功率",
]


@pytest.mark.parametrize("seed", range(16))
def test_no_turbine_and_no_column_like_wind_or_power_vanishes_in_silence(exports, seed):
    random = np.random.default_rng(seed)
    names = [*random.choice(["T01", "T2", "WTG 03", "North", "7", "A-4"], 4, replace=False)]
    one = ROWS[ROWS["turbine"] == "R80711"]
    rows = pd.concat([one.assign(turbine=name, other=1.0) for name in names])
    other = str(random.choice(OTHERS))
    if SHAPES[seed % 4] in ("long", "split"):
        rows["timestamp"] = rows["timestamp"].astype(str).mask(rows["turbine"] == names[0], "never")
        lay_out(exports, SHAPES[seed % 4], rows, MAIN | {"other": other})
    else:
        table = wide(rows, MAIN | {"other": other}, time="time")
        spoilt = f"{names[0]}_{random.choice(list(MAIN.values()))}"
        table = (
            table.drop(columns=spoilt) if seed % 8 < 4 else table.rename(columns={spoilt: f"{spoilt} new"})
        )
        exports.put("a.csv", table if seed % 4 == 2 else table.melt("time", var_name="tag"))
    catalog = exports.scan()
    messages = "\n".join(map(str, (*catalog.notices, *catalog.problems)))
    assert other in messages
    assert sorted(catalog.spans()) == sorted(names[1:])
    assert re.search(f"'{names[0]}['_]", messages)


UNITS = {
    "W": ("power_kw", 1000),
    "MW": ("power_kw", 1e-3),
    "fraction": ("power_kw", 1 / 2050),
    "percent": ("power_kw", 100 / 2050),
    "km/h": ("wind_speed_ms", 3.6),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("unit", UNITS)
def test_nothing_is_published_from_a_guessed_unit(exports, shape, unit):
    name, factor = UNITS[unit]
    lay_out(exports, shape, ROWS.assign(**{name: ROWS[name] * factor}), MAIN)
    signal = name.rpartition("_")[0]
    output = cli("init", exports.root, code=int(unit in ("fraction", "percent")))
    assert f"input.units.{signal}: the values look like {unit}" in output.replace(
        " for 8 po.csv", ""
    ).replace(" for 13 wi.csv", "")
    assert load_catalog(exports.folder).spans() == {}
    catalog = exports.scan()
    assert (catalog.spans(), len(catalog.problems)) == ({}, 1)
    assert_rows(exports.read(units={signal: unit}), ROWS, exact=False)


def dated(form):
    return lambda rows: rows.assign(timestamp=rows["timestamp"].dt.strftime(form))


def renamed(**headings):
    return lambda rows: rows.rename(columns=headings)


FAULTS = {
    "unknown power": (renamed(power_kw="Busbar output"), {"columns.power": "Busbar output"}),
    "unknown wind": (renamed(wind_speed_ms="AI_017"), {"columns.wind_speed": "AI_017"}),
    "unknown turbine": (renamed(turbine="Maskin"), {"columns.turbine": "Maskin"}),
    "unknown time": (renamed(timestamp="Tidspunkt"), {"columns.timestamp": "Tidspunkt"}),
    "unknown unit": (renamed(power_kw="Power (kilo W el.)"), {"units.power": "kW"}),
    "two winds": (
        lambda r: r.rename(columns={"wind_speed_ms": "WS"}).assign(WSpd=1),
        {"columns.wind_speed": "WS"},
    ),
    "energy": (
        lambda r: r.assign(power_kw=r["power_kw"] / 6).rename(columns={"power_kw": "Energy"}),
        {"units.power": "kWh"},
    ),
    "either order": (dated("%m/%d/%Y %H:%M"), {"date_order": "month_first"}),
    "day numbers": (
        lambda r: r.assign(Day=r["timestamp"].dt.day, Time=r["timestamp"].dt.time).drop(columns="timestamp"),
        {"day_one": date(2014, 2, 1)},
    ),
    "local time": (renamed(timestamp="Time (local)"), {"timezone": "UTC"}),
}
_SUBJECTS = {
    "power": ("unknown power", "unknown unit", "energy"),
    "wind": ("unknown wind", "two winds"),
    "turbine": ("unknown turbine",),
    "time": ("unknown time", "either order", "day numbers", "local time"),
}


@pytest.mark.parametrize("seed", range(16))
def test_following_the_advice_ends_in_the_right_rows(exports, seed):
    """The user knows the truth about the file, but sets only what a message names."""
    random = np.random.default_rng(seed)
    rows = table = few_rows("2014-02-11", "2014-02-12")[PLAIN[:4]]
    truth, settings = {}, {}
    for subject in random.choice(list(_SUBJECTS), random.integers(1, 4), replace=False):
        spoil, remedy = FAULTS[random.choice(_SUBJECTS[subject])]
        table, truth = spoil(table), truth | remedy
    exports.put("2014.csv", csv(table))
    while not (catalog := exports.scan(**settings)).spans():
        named = re.findall(
            r"input\.([a-z_.]*[a-z])", " ".join(map(str, (*catalog.problems, *catalog.notices)))
        )
        advised = [name for name in dict.fromkeys(named) if name in truth]
        assert advised, (catalog.problems, catalog.notices, truth)
        for name in advised:
            section, _, key = name.rpartition(".")
            (settings.setdefault(section, {}) if section else settings)[key] = truth.pop(name)
    assert_rows(all_rows(catalog), rows, exact=False)


def test_swapped_iso_dates_get_a_warning_and_a_setting(exports):
    rows = few_rows("2014-02-10", "2014-02-12")[PLAIN[:4]]
    assert "year_day_month" in exports.put("a.csv", dated("%Y-%d-%m %H:%M")(rows)).notices()
    assert_rows(exports.read(date_order="year_day_month"), rows)
    rows = few_rows("2014-02-10", "2014-02-14")[PLAIN[:4]]
    assert "year_day_month" in exports.put("a.csv", dated("%Y-%d-%m %H:%M")(rows)).problem().reason
    assert_rows(exports.read(date_order="year_day_month"), rows)
    assert_rows(exports.put("a.csv", rows).read(date_order="year_day_month"), rows)


@pytest.mark.parametrize("shape", ["long", "wide", "tags"])
@pytest.mark.parametrize("unit, limit", [("W", 2_050_000), ("MW", 2.05), ("percent", 100)])
def test_a_limit_in_a_doubtful_unit_is_left_out_until_that_is_set(exports, shape, unit, limit):
    lay_out(exports, shape, ROWS.assign(limit=limit), MAIN | {"limit": "Power limit"})
    assert exports.read()["power_limit_kw"].count() == 0
    assert "input.units.power_limit" in exports.notices()
    assert set(exports.read(units={"power_limit": unit})["power_limit_kw"]) == {2050}
