"""Columns whose values confirm or belie their headings."""

import numpy as np
import pandas as pd
import pytest

from wind_assets.ingest.mapping import OPTIONAL
from wind_assets.signals import SIGNALS_BY_KEY
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import (
    PLAIN,
    assert_rows,
    csv,
    few_rows,
    one_turbine,
    tagged,
    wide,
    workbook,
)
from wind_assets_tests.ingest.test_init import initialised, read_as_written

ROWS = one_turbine("2014-02-10")
CORE = ROWS[PLAIN[:4]]
TABLE = CORE.drop(columns="turbine").set_axis(["Time", "Wind speed", "Power"], axis=1)
NOISE = np.random.default_rng(0).uniform(-1, 1, len(ROWS)).round(2)
MAIN = {"wind_speed_ms": "Wind speed", "power_kw": "Active power"}


def put(exports, columns):
    return exports.put("R80711.csv", TABLE.assign(**columns))


# --- Proposed columns ---


@pytest.mark.parametrize("volts", [380 + NOISE, 24 + NOISE, 24, 0])
def test_a_battery_is_not_the_pitch(exports, volts):
    output, _ = initialised(put(exports, {"AI PitchBatt V1": volts, "AI PitchAngle1": ROWS["pitch_deg"]}))
    assert_rows(read_as_written(exports), ROWS[[*CORE, "pitch_deg"]])
    assert "input.columns): 'AI PitchBatt V1'" in output


def test_of_sensors_that_agree_the_first_live_one_is_read(exports):
    wind = ROWS["wind_speed_ms"]
    sensors = {"Wind speed 1": 0.0, "Wind speed 2": wind, "Wind speed 3": wind * 1.04}
    exports.put("R80711.csv", TABLE.drop(columns="Wind speed").assign(**sensors))
    assert "(perhaps 'Wind speed 1')" in exports.problem().reason
    initialised(exports)
    assert_rows(read_as_written(exports), CORE)


def test_between_sensors_that_disagree_the_user_chooses(exports):
    sensors = {"Wind speed 1": ROWS["wind_speed_ms"] * 1.94, "Wind speed 2": ROWS["wind_speed_ms"]}
    exports.put("R80711.csv", TABLE.drop(columns="Wind speed").assign(**sensors))
    assert "could be 'Wind speed 1' or 'Wind speed 2'" in cli("init", exports.root, code=1)


def test_a_wide_table_s_templates_cover_every_signal_and_are_checked(exports):
    rows = few_rows("2014-02-10")[PLAIN[:4]].assign(rotor_speed_rpm=14.0, pitch_deg=380.0)
    signals = ["Hub wind (m/s)", "Busbar power (kW)", "AI rotor speed", "AI PitchBatt"]
    _, farm = initialised(exports.put("a.csv", wide(rows, dict(zip(rows.columns[2:], signals, strict=True)))))
    assert farm.input.columns.rotor_speed == "{turbine}_AI rotor speed"
    assert_rows(read_as_written(exports), rows.assign(pitch_deg=np.nan))


@pytest.mark.parametrize("label", ["电网侧检测有功", "Active power"])
def test_a_row_of_tags_names_no_turbines_and_tells_equal_labels_apart(exports, label):
    wind, power = ROWS["wind_speed_ms"], ROWS["power_kw"]
    table = pd.concat(
        [ROWS["timestamp"], power * 1000, power, wind, wind + 0.3, ROWS["temperature_c"]], axis=1
    )
    header = "IO名称,PLC.AI_001,HMI.AI_001,PLC.AI_002,PLC.AI_003,PLC.AI_006\n"
    header += f"描述,{label},{label},风速1,风速2,环境温度\n"
    exports.put("R80711.csv", header + csv(table, header=False))
    exports.folder.settings_file.write_text("input: {columns: {power: HMI.AI_001}}")
    initialised(exports, "--force")
    assert_rows(read_as_written(exports), ROWS[PLAIN[:5]])
    assert "power: 'PLC.AI_001', '风速2'" in exports.notices(**exports.folder.settings().input.model_dump())


def test_a_row_of_turbines_is_no_row_of_tags(exports):
    rows = few_rows("2014-02-10")[PLAIN[:4]]
    for name, text in MAIN.items():
        table = rows.rename(columns={name: text}).pivot(index="timestamp", columns="turbine", values=[text])
        table["Temperature", "Mast"] = 4.0
        exports.put(f"{text}.csv", table.to_csv())
    assert_rows(exports.read(), rows)


@pytest.mark.parametrize("name", ["R80711.csv", "R80711.xlsx", "R80711.parquet"])
def test_stamps_without_a_heading_need_no_setting(exports, name):
    table = TABLE.set_index("Time").rename_axis(None)
    forms = {
        "csv": table.to_csv,
        "xlsx": lambda: workbook({"Data": table}, index=True),
        "parquet": table.to_parquet,
    }
    assert_rows(exports.put(name, forms[name.partition(".")[2]]()).read(), CORE)


def test_nor_do_serials_or_stamps_above_a_total(exports):
    day = TABLE[:144].rename(columns={"Time": ""})
    serials = (day[""] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    for content in (csv(day) + "Total,7,9000\n", day.assign(**{"": serials})):
        assert_rows(exports.put("R80711.csv", content).read(), CORE[:144])
    numbered = day.assign(**{"": range(41_000, 41_144)})
    assert "input.columns.timestamp" in str(exports.put("R80711.csv", numbered.assign(When="x")).problem())


def test_init_names_what_looks_like_a_signal_and_is_not_read(exports):
    output, _ = initialised(put(exports, {"Rotor speed (Hz)": 0.2, "Gearbox oil pressure": 3.0}))
    assert "input.columns): 'Rotor speed (Hz)'\n" in output
    assert exports.notices() == ""


# --- Recognised columns ---


def test_a_hot_site_is_read_in_celsius_with_a_notice(exports):
    hot = 38 + 6 * NOISE
    assert_rows(put(exports, {"Outdoor temperature": hot}).read(), CORE.assign(temperature_c=hot))
    assert "is read as C" in exports.notices()
    assert exports.notices(units={"temperature": "C"}) == ""
    assert put(exports, {"Outdoor temperature (°C)": hot}).notices() == ""


@pytest.mark.parametrize("shaped", [lambda rows, names: rows.rename(columns=names), wide, tagged])
@pytest.mark.parametrize("signal", [key for key in OPTIONAL if SIGNALS_BY_KEY[key].plausible_range[1] < 1e6])
def test_an_impossible_optional_column_costs_only_itself(exports, signal, shaped):
    name = SIGNALS_BY_KEY[signal].name
    exports.put("a.csv", shaped(CORE.assign(**{name: 5e6 + NOISE}), MAIN | {name: name}))
    assert_rows(exports.read(), CORE.assign(**{name: np.nan}), exact=False)
    assert f"input.columns.{signal}" in exports.notices()


@pytest.mark.parametrize(
    "signal, heading", [("temperature", "Outside (mV)"), ("power_limit", "Power limit (%)")]
)
def test_nor_does_its_unit_cost_more(exports, signal, heading):
    settings = {"columns": {signal: heading}}
    rows = put(exports, {heading: 2000 + NOISE}).read(**settings)
    assert_rows(rows, CORE.assign(**{SIGNALS_BY_KEY[signal].name: np.nan}))
    assert f"{heading!r} is not read" in exports.notices(**settings)


def test_a_sensor_that_was_dead_for_most_of_a_file_keeps_its_readings(exports):
    celsius = ROWS["temperature_c"].mask(np.arange(len(ROWS)) < 500, -273.2)
    assert_rows(put(exports, {"Outdoor temperature": celsius}).read(), CORE.assign(temperature_c=celsius))


@pytest.mark.parametrize("unit, values", [("K", 280 + 5 * NOISE), ("F", 45 + 15 * NOISE)])
def test_init_offers_the_one_unit_that_fits(exports, unit, values):
    output, _ = initialised(put(exports, {"Outdoor temperature": values}))
    assert f"input.units.temperature: the values look like {unit}" in output
    assert_rows(read_as_written(exports), CORE.assign(temperature_c=np.nan))
