"""Component temperatures and the columns of `input.signals`, from an export's heading to `signals`."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.settings import Farm
from wind_assets.ingest.headings import heading
from wind_assets.ingest.temperatures import component_of
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.pipeline.stages.signals import read_signals
from wind_assets.storage.partition import Key
from wind_assets_tests.farms import SETTINGS, cli, query, write_settings
from wind_assets_tests.ingest.files import PLAIN, csv, few_rows, greenbyte, tagged, wide, workbook
from wind_assets_tests.services.farms import publish_farm

OIL, WINDING = "Gear oil temperature", "Stator temperature 1"
CORE = few_rows("2014-01-30", "2014-02-02")[PLAIN[:4]].reset_index(drop=True)
_NOISE = np.random.default_rng(0).normal(0, 3, (2, len(CORE))).round(2)
ROWS = CORE.assign(**{OIL: 55 + _NOISE[0], WINDING: 80 + _NOISE[1]})
TEMPERATURES = ROWS[["turbine", "timestamp", OIL, WINDING]]
HEADINGS = {"wind_speed_ms": "Wind speed", "power_kw": "Power", OIL: OIL, WINDING: WINDING}

COMPONENTS = {
    "gearbox": """Gear_Oil_Temp_Avg; Gear_Bear_Temp_Avg; Gb1t_avg; Gb2t_avg; Git_avg; Gost_avg;
        Gear oil inlet temperature (°C); Gear oil temperature (°C); Front bearing temperature (°C);
        wtc_GeOilTmp_mean; WTRM_TrmTmpGbxOil; WTRM_GbxOilTmp; Gear Bearing Temp. Avg. (12);
        gearbox_oil_temp_c; Getriebeöltemperatur [°C]; Température huile multiplicateur;
        Temperatura aceite multiplicadora; 齿轮箱油温; Gearbox HSS bearing (degF);
        Gearbox sump temp [K]""",
    "generator": """Gen_Bear_Temp_Avg; Gen_Bear2_Temp_Avg; Gen_Phase1_Temp_Avg; Gen_SlipRing_Temp_Avg;
        Db1t_avg; Db2t_avg; Dst_avg; Stator temperature 1 (°C); Generator bearing rear temperature (°C);
        Rotor temp. 1; wtc_Gen1U1Tm_mean; WGEN_GnTmpSta; WGEN_SttTmp; Generator winding U1 temp;
        Generator NDE bearing temperature; Generatorlager Temperatur; 发电机绕组温度""",
    "main_bearing": """Rbt_avg; Rotor bearing temp (°C); Main bearing temperature; wtc_MainBTmp_mean;
        WTRM_TrmTmpShfBrg; Front bearing temp.; Hauptlager Temperatur; 主轴承温度""",
    "transformer": """HVTrafo_Phase1_Temp_Avg; Transformer temperature (°C); WTRF_TrfTmpTrfTur;
        Transformer temp.; Transformer winding L2 temperature""",
    "converter": "Grd_InverterPhase1_Temp_Avg; Grd_RtrInvPhase2_Temp_Avg; IGBT temperature; Inverter temp",
    "hydraulics": "Hyd_Oil_Temp_Avg; Hydraulic oil temperature; wtc_HydOilTm_mean",
    None: """Gear oil temperature, Max (°C); Gear oil temperature, Min (°C);
        Stator temperature 1, StdDev (°C); Nacelle temperature (°C);
        Front bearing temperature, Standard deviation (°C); Generator bearing rear temperature, Std (°C);
        Gear oil temperature (max); Gear oil temperature (Min) (°C); Gear_Oil_Temp_Max; Gost_max; Gost_std;
        wtc_GeOilTmp_max; Gear oil temperature setpoint; Generator temperature limit;
        Nacelle ambient temperature (°C); Ambient temperature (converter) (°C); Converter ambient temperature;
        Transformer cell temperature (°C); Temp. top box (°C); Hub temperature (°C); CPU temperature (°C);
        Temperature motor axis 1 (°C); Nac_Temp_Avg; Amb_Temp_Avg; Cont_Top_Temp_Avg; Spin_Temp_Avg; Yt_avg;
        Rt_avg; Ot_avg; Cont_VCP_WtrTemp_Avg; Generator cooling water temperature; Converter coolant temp;
        Generator cooling air temperature; Inverter cabinet temp.; Pitch converter temperature;
        Gear oil inlet pressure (bar); Gear oil pump pressure (bar); Gearbox speed (RPM); Generator RPM (RPM);
        Gen_RPM_Avg; Gear oil temperature (%); Gear oil temperature alarm; Generator phase (°);
        Generator phase (deg); Transformer temperature (air)""",
}  # fmt: skip


@pytest.mark.parametrize("component", COMPONENTS)
def test_a_heading_names_its_component_and_a_look_alike_none(component):
    found = {text.strip(): component_of(heading(text.strip())) for text in COMPONENTS[component].split(";")}
    assert {text: other for text, other in found.items() if other != component} == {}


def kept(exports, **settings):
    """`signals` with a column for each signal."""
    rows = exports.engine(**settings).table("signals")
    return rows.pivot(index=["turbine", "timestamp"], columns="signal", values="value")


def assert_kept(found, expected=TEMPERATURES):
    expected = expected.drop(columns=PLAIN[2:4], errors="ignore").set_index(PLAIN[:2]).dropna(how="all")
    assert list(found.columns) == sorted(expected.columns)
    assert list(found.index) == sorted(expected.index)
    np.testing.assert_allclose(found, expected.loc[found.index, found.columns], atol=1e-6)


def of_turbines(rows):
    return {name: part.drop(columns="turbine") for name, part in rows.groupby("turbine")}


def minute_by_minute(rows):
    """Ten rows for each, whose temperatures rise through the period's mean."""
    copies = [
        rows.assign(timestamp=rows["timestamp"] + pd.Timedelta(minutes=at), **{OIL: rows[OIL] + at - 4.5})
        for at in range(10)
    ]
    return pd.concat(copies).sort_values(PLAIN[:2])


_APART = {OIL: OIL, WINDING: WINDING}
SHAPES = {
    "long": lambda: {"a.csv": ROWS},
    "shuffled": lambda: {"a.csv": ROWS.sample(frac=1, random_state=0)},
    "decimal commas": lambda: {"a.csv": csv(ROWS, sep=";", decimal=",")},
    "parquet": lambda: {"a.parquet": ROWS.to_parquet()},
    "sheets": lambda: {"a.xlsx": workbook(of_turbines(ROWS))},
    "a file a turbine": lambda: {f"{name}.csv": rows for name, rows in of_turbines(ROWS).items()},
    "greenbyte": lambda: {f"{n}.csv": greenbyte(rows, n) for n, rows in ROWS.groupby("turbine")},
    "wide": lambda: {"a.csv": wide(ROWS, HEADINGS)},
    "wide, turbine last": lambda: {"a.csv": wide(ROWS, HEADINGS, "{signal} {turbine}")},
    "wide, numbered": lambda: {"a.csv": wide(ROWS, HEADINGS, "{turbine}_{signal} ({n})")},
    "historian": lambda: {"a.csv": tagged(ROWS, HEADINGS, "Hill.{turbine}.{signal}")},
    "apart": lambda: {"a.csv": CORE, "b.csv": TEMPERATURES},
    "apart, wide": lambda: {"a.csv": CORE, "b.csv": wide(ROWS, _APART)},
    "apart, historian": lambda: {"a.csv": CORE, "b.csv": tagged(ROWS, _APART)},
    "apart, a file a turbine": lambda: (
        {"a.csv": CORE}
        | {f"{name} temperatures.csv": rows for name, rows in of_turbines(TEMPERATURES).items()}
    ),
    "fast": lambda: {"a.csv": minute_by_minute(ROWS)},
    "fast, apart": lambda: {"a.csv": CORE, "b.csv": minute_by_minute(TEMPERATURES)},
    "fast historian": lambda: {"a.csv": tagged(minute_by_minute(ROWS), HEADINGS)},
    "repeated stamps": lambda: {"a.csv": pd.concat([ROWS[PLAIN[:2]], ROWS, ROWS[PLAIN[:2]]])},
    "overlapping": lambda: {
        "a.csv": ROWS[:800].assign(**{OIL: ROWS[OIL].where(ROWS.index < 300, 1)}),
        "b.csv": ROWS[300:],
    },
    "a later export without them": lambda: {"a.csv": ROWS, "b.csv": CORE},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_table_gives_the_same_signals(exports, shape):
    for name, content in SHAPES[shape]().items():
        exports.put(name, content)
    assert_kept(kept(exports))


@pytest.mark.parametrize("shape", [lambda rows: rows, lambda rows: tagged(rows, HEADINGS), minute_by_minute])
def test_local_stamps_at_the_end_move_the_signals_with_their_rows(exports, shape):
    table = shape(ROWS)
    time = "time" if "time" in table else "timestamp"
    table = table.assign(
        **{time: table[time] + pd.Timedelta(minutes=61 if shape is minute_by_minute else 70)}
    )
    assert_kept(kept(exports.put("a.csv", table), stamps="end", timezone="Europe/Paris"))


def test_hourly_rows_keep_their_values_and_take_the_mean_of_finer_ones(exports):
    hours = ROWS.groupby(["turbine", ROWS["timestamp"].dt.floor("h")])[[*HEADINGS]].mean().reset_index()
    exports.put("a.csv", hours.drop(columns=WINDING)).put("b.csv", TEMPERATURES.drop(columns=OIL))
    assert_kept(kept(exports), hours)


def test_a_heading_that_changes_its_spelling_and_unit_stays_one_signal(exports):
    early, late = ROWS[ROWS["timestamp"] < "2014-02"], ROWS[ROWS["timestamp"] >= "2014-02"]
    late = late.assign(
        **{"GEAR_OIL_TEMPERATURE (°F)": late[OIL] * 1.8 + 32, f"{WINDING} [K]": late[WINDING] + 273.15}
    )
    assert_kept(kept(exports.put("b.csv", early).put("a.csv", late.drop(columns=[OIL, WINDING]))))


def test_sentinels_and_text_are_dropped_and_a_failed_sensors_values_stay(exports):
    cells, expected = ROWS.astype({OIL: object}), ROWS.copy()
    cells.loc[:6, OIL] = [-999, 9999, -273.2, "Bad", "inf", 205, 850]
    expected.loc[:6, OIL] = [*[np.nan] * 5, 205, 850]
    assert_kept(kept(exports.put("a.csv", cells)), expected)


@pytest.mark.parametrize(("unit", "scale", "zero"), [("K", 1, 273.15), ("F", 1.8, 32)])
def test_temperatures_in_an_unstated_unit_wait_for_the_setting(exports, unit, scale, zero):
    exports.put("a.csv", ROWS.assign(**{name: ROWS[name] * scale + zero for name in _APART}))
    assert kept(exports).empty and len(exports.read()) == len(ROWS)
    assert "left out until you set input.units.temperature" in exports.notices()
    assert_kept(kept(exports, units={"temperature": unit}))


@pytest.mark.parametrize("shape", [lambda rows, _: rows, wide, tagged])
def test_the_setting_adds_columns_and_stops_watching_others(exports, shape):
    rows = ROWS.assign(AI_7=ROWS[OIL] + 5, **{"Oil pressure (bar)": 2.5})
    named = {"AI_7": "main_bearing", "Oil pressure (bar)": "keep", WINDING: "keep"}
    exports.put("a.csv", shape(rows, HEADINGS | {name: name for name in named}))
    assert_kept(kept(exports, signals=named), rows)
    table = exports.engine(signals=named).table("signals").fillna("keep")
    assert dict(zip(table["signal"], table["component"], strict=True)) == named | {OIL: "gearbox"}
    assert "input.signals" not in exports.notices(signals=named)


def test_a_wrong_entry_is_told(exports):
    exports.put("a.csv", ROWS.assign(Vibration_X=1.0))
    notices = exports.notices(signals={"Vibraton_X": "keep"}, files={"a.csv": {"signals": {"Zz": "keep"}}})
    assert "no file has the column 'Vibraton_X' of input.signals. Did you mean 'Vibration_X'?" in notices
    assert "no file has the column 'Zz'" in notices
    with pytest.raises(ValidationError, match=r"'gearbox', 'generator'.*'keep'"):
        InputSettings(signals={"Vibration_X": "gear box"})


def test_adding_a_signal_leaves_every_stage_of_power_fresh(exports):
    def fingerprints(**settings):
        plan = exports.engine(**settings).plan
        return {name: [plan.fingerprints(name, owner) for owner in plan.owners(name)] for name in plan.stages}

    exports.put("a.csv", CORE.assign(AI_7=ROWS[OIL]))
    versions = [fingerprints(), fingerprints(signals={"AI_7": "gearbox"})]
    exports.put("b.csv", ROWS)
    versions.append(fingerprints())
    exports.put("a.csv", ROWS.assign(**{"Main bearing temperature": 30.0}))
    for later in (*versions[1:], fingerprints()):
        changed = {name for name in later if later[name] != versions[0][name]}
        assert {name for name in changed if not name.startswith("component_")} == {"signals"}


def test_a_file_that_turns_bad_keeps_its_signals_even_without_the_cache(exports):
    kept(exports.put("a.csv", ROWS))
    before = exports.scan().extras("R80711", ROWS["timestamp"][0].date().replace(day=1))
    exports.put("a.csv", "").scan()
    shutil.rmtree(exports.cache)
    after = exports.scan().extras("R80711", ROWS["timestamp"][0].date().replace(day=1))
    np.testing.assert_equal(after, before)
    assert set(after[1]) == {OIL, WINDING}


def test_init_lists_them(exports):
    exports.put("a.csv", ROWS.assign(AI_7=1.5))
    exports.folder.settings_file.write_text("input: {signals: {AI_7: keep}}")
    output = cli("init", exports.root, "--force")
    assert f"gearbox temperatures: '{OIL}'" in output and f"generator temperatures: '{WINDING}'" in output
    assert "kept, but not watched: 'AI_7'" in output


@pytest.mark.parametrize("seed", range(3))
def test_any_gaps_and_clock_survive_packing(seed):
    random = np.random.default_rng(seed)
    rows = ROWS[random.random(len(ROWS)) < (0.003, 0.5, 0.98)[seed]].copy()
    rows["timestamp"] += (random.random(len(rows)) < 0.05) * np.timedelta64(1500, "us")
    rows[OIL] = rows[OIL].where(random.random(len(rows)) < 0.8)
    engine = monitor_frame(rows, Farm(**SETTINGS))
    table = engine.table("signals")
    assert_kept(table.pivot(index=PLAIN[:2], columns="signal", values="value"), rows)
    first = rows.iloc[0]
    month = rows[
        (rows["turbine"] == first["turbine"]) & (rows["timestamp"].dt.month == first["timestamp"].month)
    ]
    key = Key("signals", first["turbine"], first["timestamp"].date().replace(day=1))
    times, signals = read_signals(engine.partition(key).columns)
    np.testing.assert_array_equal(times, month["timestamp"])
    np.testing.assert_array_equal(signals[WINDING].values, month[WINDING])


def test_the_warehouse_follows_a_corrected_export(exports):
    write_settings(exports.root, end="2014-02-02", reference={"start": "2014-01-01", "end": "2014-01-31"})
    for rows in (ROWS[:-100], ROWS.assign(**{OIL: ROWS[OIL].where(ROWS["timestamp"] < "2014-02", 60)})):
        publish_farm(exports.put("a.csv", rows).root)
        found = query(exports.root, "SELECT turbine, timestamp, signal, value FROM signals")
        assert_kept(pd.DataFrame(found).pivot(index=[0, 1], columns=2, values=3), rows)
