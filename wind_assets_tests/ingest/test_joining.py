"""Signals that come in separate files or sheets."""

from itertools import permutations

import pandas as pd
import pytest

from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import PLAIN, Exports, assert_rows, digests, few_rows, wide, workbook

ROWS = few_rows("2014-01-31", "2014-02-01")[PLAIN[:5]]
CORE = ROWS[PLAIN[:4]]
WIND, POWER, TEMPERATURE = (ROWS[[*PLAIN[:2], name]] for name in PLAIN[2:5])


def test_any_order_of_arrival_gives_the_rows_of_one_table(exports, tmp_path):
    whole = digests(exports.put("all.csv", ROWS).scan())
    for number, order in enumerate(
        permutations({"a.csv": WIND, "b.csv": POWER, "c.csv": TEMPERATURE}.items())
    ):
        farm = Exports(tmp_path / str(number))
        catalog = [farm.put(*file).scan() for file in order][-1]
        assert (digests(catalog), catalog.notices, catalog.problems) == (whole, (), ())


def test_siemens_tables_are_joined_and_their_stamps_end_the_period(exports):
    keys = {"TimeStamp": ROWS["timestamp"] + pd.Timedelta(minutes=10), "StationId": ROWS["turbine"]}
    stopped = ROWS["timestamp"] == "2014-02-01 03:00"
    tables = {
        "tblSCTurbine": {"wtc_AcWindSp_mean": ROWS["wind_speed_ms"], "wtc_PowerRef_endvalue": 2050},
        "tblSCTurGrid": {"wtc_ActPower_mean": ROWS["power_kw"], "wtc_ActPower_stddev": 5},
        "tblSCTurTemp": {"wtc_AmbieTmp_mean": ROWS["temperature_c"], "wtc_PowerCabTmp_mean": 30},
        "tblSCTurFlag": {"wtc_ScTurSto_timeon": 600 * stopped},
        "tblSCTurPress": {"wtc_Hyd1Pres_mean": 1, "wtc_Hyd2Pres_mean": 2},
    }
    for name, columns in tables.items():
        exports.put(f"{name}_2014_01.csv", pd.DataFrame(keys | columns))
    cli("init", exports.root)
    assert exports.folder.settings().input.model_dump(exclude_defaults=True) == {}
    expected = ROWS.assign(power_limit_kw=2050, logged_state=stopped.map({True: "stopped"}))
    assert_rows(exports.read(), expected)


def test_a_sheet_for_each_signal_with_a_column_for_each_turbine(exports):
    names = {"wind_speed_ms": "Wind speed", "power_kw": "Power (kW)", "temperature_c": "Temperature"}
    sheets = {title: wide(ROWS, {name: ""}, "{turbine}") for name, title in names.items()}
    assert_rows(exports.put("2014.xlsx", workbook(sheets)).read(), ROWS)


@pytest.mark.parametrize("path, heading", [("{0}_{1}_2014.csv", "Value"), ("{0}/{1}.csv", None)])
def test_a_file_for_each_turbine_and_signal(exports, path, heading):
    for turbine, group in CORE.groupby("turbine"):
        for name, word in {"wind_speed_ms": "wind_speed", "power_kw": "power"}.items():
            exports.put(
                path.format(turbine, word), group[["timestamp", name]].rename(columns={name: heading or name})
            )
    exports.put("R80711/zz met mast.csv", WIND.assign(wind_speed_ms=1.0).drop(columns="turbine")[::2])
    assert_rows(exports.read(), CORE)


def test_rows_wait_visibly_for_their_power(exports):
    early = CORE["timestamp"] < "2014-01-31 12:00"
    assert exports.put("wind.csv", WIND).scan().spans() == {}
    assert "576 rows of 'R80711', 'R80721' are waiting for their power" in exports.notices()
    assert_rows(exports.put("power 1.csv", POWER[early]).read(), CORE[early])
    assert "432 rows" in exports.notices()
    assert_rows(exports.put("power 2.csv", POWER[~early]).read(), CORE)
    assert exports.notices() == ""


def test_a_late_optional_signal_holds_nothing_up(exports):
    exports.put("a.csv", CORE).put("b.csv", TEMPERATURE[TEMPERATURE["timestamp"] < "2014-02-01"])
    assert exports.read()["temperature_c"].count() == len(CORE) / 2
    assert "temperature_c of 'R80711', 'R80721' has come only until 2014-01-31 23:50" in exports.notices()


def test_overlaps_follow_the_rules_for_each_signal(exports):
    exports.put("wind.csv", WIND).put("z power.csv", POWER.assign(power_kw=POWER["power_kw"] + 50))
    assert_rows(exports.put("power corrected.csv", POWER).read(), CORE)
    assert "z power.csv: power corrected.csv has other values for 576" in exports.notices()
    complete = CORE.assign(power_kw=CORE["power_kw"] + 9)
    assert_rows(exports.put("a.csv", complete).read(), complete)


def test_hourly_wind_is_not_paired_with_ten_minute_power_but_hourly_temperature_is(exports):
    hourly = ROWS["timestamp"].dt.minute == 0
    assert exports.put("a.csv", WIND[hourly]).put("b.csv", POWER).scan().spans() == {}
    rows = exports.put("a.csv", WIND).put("c.csv", TEMPERATURE[hourly]).read()
    first_of_hour = ROWS.groupby(["turbine", ROWS["timestamp"].dt.floor("h")])["temperature_c"].transform(
        "first"
    )
    assert_rows(rows, ROWS.assign(temperature_c=first_of_hour))
