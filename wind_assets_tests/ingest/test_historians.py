"""Long exports of tags, times and values."""

import numpy as np
import pandas as pd
import pytest

import wind_assets.ingest.merging as month
from wind_assets.ingest import tables
from wind_assets_tests.ingest.files import PLAIN, assert_rows, few_rows, tagged

ROWS = few_rows("2014-01-31", "2014-02-01")[PLAIN[:5]]
CORE = ROWS[PLAIN[:4]]
MAIN = {"wind_speed_ms": "WindSpeed", "power_kw": "ActivePower"}


@pytest.mark.parametrize(
    "form",
    [
        "{turbine}.{signal}",
        r"\\pi\Hill.{turbine}.{signal}.PV",
        "Hill/{turbine}/{signal}",
        "{signal}_{turbine}",
    ],
)
def test_turbine_and_signal_are_found_in_the_tag(exports, form):
    signals = MAIN | {"temperature_c": "AmbientTemp", "a": "AvailablePower", "b": "GearOilTemp"}
    assert_rows(exports.put("a.csv", tagged(ROWS.assign(a=1, b=2), signals, form)).read(), ROWS)
    assert "AvailablePower" in exports.notices()


def test_other_tags_need_a_pattern(exports):
    exports.put("a.csv", tagged(ROWS, {"wind_speed_ms": "AI_017", "power_kw": "AI_020"}))
    assert "input.columns.power" in exports.problem().reason
    assert_rows(exports.read(columns={"wind_speed": "{turbine}.AI_017", "power": "{turbine}.AI_020"}), CORE)


def test_turbine_and_unit_in_columns_of_their_own(exports):
    table = (
        CORE.assign(power_kw=CORE["power_kw"] / 1000).rename(columns=MAIN).melt(PLAIN[:2], var_name="Signal")
    )
    table["Unit"] = table["Signal"].map({"WindSpeed": "m/s", "ActivePower": "MW"})
    assert_rows(exports.put("a.csv", table).read(), CORE)


@pytest.mark.parametrize(
    "good, bad", [("Good", "Bad"), (192, 0), (0, 2**31), (True, False), ("Good", "Uncertain")]
)
def test_a_value_of_bad_quality_is_missing(exports, good, bad):
    table = tagged(CORE, MAIN)
    spoilt = (table["tag"] == "R80711.ActivePower") & (table["time"].dt.hour == 3)
    exports.put("a.csv", table.assign(Quality=np.where(spoilt, bad, good)))
    missing = (CORE["turbine"] == "R80711") & (CORE["timestamp"].dt.hour == 3)
    assert_rows(exports.read(), CORE.assign(power_kw=CORE["power_kw"].mask(missing)))
    assert "bad quality, read as missing: 12" in exports.notices()


def test_hourly_values_keep_their_period_and_end_stamps_are_shifted(exports):
    rows = CORE[CORE["timestamp"].dt.minute == 0]
    exports.put("a.csv", tagged(rows.assign(timestamp=rows["timestamp"] + pd.Timedelta(hours=1)), MAIN))
    assert_rows(exports.read(stamps="end"), rows.assign(period_minutes=60))


@pytest.mark.parametrize("in_turns", [False, True])
def test_irregular_samples_count_for_as_long_as_they_held(exports, monkeypatch, in_turns):
    """The answer is the mean of every second. The samples cross the turn of a month, in two files."""
    if in_turns:
        monkeypatch.setattr(month, "_RECORDS_AT_ONCE", 10)
        monkeypatch.setattr(tables, "BLOCK_BYTES", 4000)
        monkeypatch.setattr(tables, "BATCH_CELLS", 1)
    random, start = np.random.default_rng(0), pd.Timestamp("2014-01-31 18:00")
    parts, expected = [], {}
    for name, scale in (("wind_speed_ms", 12), ("power_kw", 2000)):
        seconds = np.cumsum([0, *random.integers(1, 240, 400)])
        samples = pd.Series(random.uniform(0, scale, len(seconds)), start + pd.to_timedelta(seconds, "s"))
        parts.append(
            pd.DataFrame({"tag": f"T1.{MAIN[name]}", "time": samples.index, "value": samples.to_numpy()})
        )
        expected[name] = samples.resample("1s").ffill().resample("10min").mean()[:70]
    table = pd.concat(parts).sort_values("time")
    rows = exports.put("a.csv", table[:333]).put("b.csv", table[333:]).read()
    assert_rows(
        rows[:70],
        pd.DataFrame(expected).rename_axis("timestamp").reset_index().assign(turbine="T1"),
        exact=False,
    )


def test_a_gap_is_not_filled_but_a_setpoint_and_a_status_hold_until_they_change(exports):
    times = pd.date_range("2014-02-01", periods=360, freq="1min")
    fine = pd.DataFrame({"turbine": "T1", "timestamp": times, "wind_speed_ms": 7.0, "power_kw": 600.0})
    changes = [("T1.PowerSetpoint", times[0], 2050), ("T1.PowerSetpoint", times[305], 600)]
    changes += [
        ("T1.Status", times[0], "Run"),
        ("T1.Status", times[200], "Stop"),
        ("T1.Status", times[220], "Run"),
    ]
    table = pd.concat(
        [tagged(fine.drop(range(60, 180)), MAIN), pd.DataFrame(changes, columns=["tag", "time", "value"])]
    )
    rows = exports.put("a.csv", table).read()
    assert rows["power_limit_kw"].tolist() == [2050] * 18 + [1325] + [600] * 5
    assert rows["timestamp"][rows["logged_state"] == "stopped"].tolist() == [times[200], times[210]]


def test_the_doubled_hour_of_local_time(exports):
    rows = CORE.assign(timestamp=CORE["timestamp"] + pd.Timedelta(days=267))
    table = tagged(rows, MAIN)
    table["time"] = table["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris").dt.tz_localize(None)
    assert_rows(exports.put("a.csv", table).read(timezone="Europe/Paris"), rows)


def test_a_tag_says_when_the_power_limit_is_an_order(exports):
    ordered = CORE["timestamp"].dt.hour >= 12
    signals = MAIN | {"limit": "Cap", "flag": "Ordered"}
    exports.put("a.csv", tagged(CORE.assign(limit=900, flag=ordered.astype(int)), signals))
    rows = exports.read(columns={"power_limit": "{turbine}.Cap", "limit_ordered": "{turbine}.Ordered"})
    np.testing.assert_array_equal(rows["power_limit_kw"], np.where(ordered, 900, np.nan))
