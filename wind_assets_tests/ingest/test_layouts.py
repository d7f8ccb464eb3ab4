import numpy as np
import pandas as pd
import pytest

from wind_assets.ingest.cells import turbine_in_path
from wind_assets_tests.ingest.files import (
    PLAIN,
    assert_rows,
    csv,
    few_rows,
    greenbyte,
    one_turbine,
    status_log,
    workbook,
    zipped,
)

ROWS = few_rows("2014-02-13")
ONE = one_turbine("2014-02-13")


@pytest.mark.parametrize(
    "headings",
    [
        "Wind_turbine_name Date_time Ws_avg P_avg Ot_avg Ba_avg Wa_avg",
        "asset_id time WMET_HorWdSpd WTUR_W WMET_EnvTmp WROT_BlPthAngVal WMET_HorWdDir",
        "Turbine_ID Timestamp Amb_WindSpeed_Avg Grd_Prod_Pwr_Avg Amb_Temp_Avg Blds_PitchAngle_Avg "
        "Amb_WindDir_Abs_Avg",
    ],
)
def test_long_layouts_need_no_settings(exports, headings):
    table = ROWS.set_axis(headings.split(), axis=1)
    table.insert(0, "Grd_Prod_Pwr_Max", 1)
    table.insert(0, "P_max", 1)
    assert_rows(exports.put("a.csv", csv(table, sep=";")).read(), ROWS)


def test_greenbyte_in_a_yearly_zip_among_its_look_alikes(exports):
    members = {
        f"Turbine_Data_{n}.csv": greenbyte(rows, name)
        for n, (name, rows) in enumerate(ROWS.groupby("turbine"))
    }
    assert_rows(exports.put("Farm_SCADA_2014 1.zip", zipped(members)).read(), ROWS)


def test_greenbytes_empty_copies_of_a_stamp_lose_to_the_real_row(exports):
    copies = ONE.assign(**dict.fromkeys(PLAIN[2:], np.nan))
    table = pd.concat([copies, copies, ONE, copies]).sort_values("timestamp", kind="stable")
    assert_rows(exports.put("a.csv", greenbyte(table, "R80711")).read(), ONE)
    assert exports.notices() == ""


def test_greenbytes_losses_and_minimum_are_read_and_a_low_setpoint_marks_nothing(exports):
    extra = {
        "Lost Production to Curtailment (Total) (kWh)": [0, 5, 5, np.nan],
        "Lost Production to Downtime (kWh)": [0, 0, 9, np.nan],
        "Wind speed, Minimum (m/s)": [1, 2, -15, 4],
    }
    rows = exports.put("a.csv", greenbyte(ONE[:4].assign(**extra), "R80711")).read()
    assert rows["logged_state"].fillna("").tolist() == ["", "curtailed", "stopped", ""]
    assert rows["wind_speed_min_ms"].tolist() == [1, 2, -15, 4]


def test_flascs_wide_table(exports):
    rows = ROWS.replace({"R80711": "000", "R80721": "001"})[[*PLAIN[:4], "wind_direction_deg"]]
    wide = rows.set_axis(["turbine", "time", "ws", "pow", "wd"], axis=1).pivot(
        index="time", columns="turbine"
    )
    wide = wide.set_axis(["_".join(name) for name in wide.columns], axis=1).assign(ws=1, pow_ref=1, ws_002=1)
    assert_rows(exports.put("a.csv", wide.reset_index()).read(), rows)


def test_a_sheet_for_each_turbine(exports):
    sheets = {name: group.drop(columns="turbine") for name, group in ROWS.groupby("turbine")}
    assert_rows(exports.put("export 2014.xlsx", workbook(sheets)).read(), ROWS)


@pytest.mark.parametrize(
    "path, turbine",
    [
        ("T01.csv", "T01"),
        ("01.csv", "01"),
        ("2021/WTG-07_2021-03.csv.gz", "WTG-07"),
        ("WTG_01_2021.csv", "WTG_01"),
        ("WTG-01-2021.csv", "WTG-01"),
        ("kelmarsh_1_2021_h1.csv", "kelmarsh_1"),
        ("T01/2021/03.csv", "T01"),
        ("T01/readings.csv", "T01"),
        ("R80711/export 2014-03-01 (2).xlsx/Sheet1", "R80711"),
        ("exports/North/January 2021.csv", "North"),
        ("2021.zip/scada_V1_20210301_corrected.csv", "V1"),
        ("H1.csv", "H1"),
        ("Turbine 2.csv", "Turbine 2"),
        ("Turbine_Data_Penmanshiel_02_2020-01-01_-_2021-01-01_1043.csv", "Penmanshiel_02"),
        ("data/2021-03.csv", None),
    ],
)
def test_the_turbine_in_a_path(path, turbine):
    assert turbine_in_path(path) == turbine


def test_a_file_that_names_no_turbine_needs_the_setting(exports):
    exports.put("2014.csv", ONE.drop(columns="turbine"))
    assert "input.turbine" in exports.problem().reason
    assert_rows(exports.read(files={"2014.*": {"turbine": "R80711"}}), ONE)


def test_names_are_arbitrary_text_and_one_file_keeps_similar_ones_apart(exports):
    names = ["01", "1", "a/b", "A|B", 'it\'s "x"', "é;è", "NA", "#4", "t1", "T1", "=1+1", "../up", "1e3"]
    rows = pd.concat([ONE[:20].assign(turbine=name) for name in names])
    assert_rows(exports.put("a.csv", rows).read(), rows)


def test_one_turbine_keeps_its_first_name_across_files(exports):
    rows = one_turbine("2014-01-31", "2014-02-04").assign(turbine="Côte 01")
    days = [group for _, group in rows.groupby(rows["timestamp"].dt.date)]
    exports.put("z.csv", days[0]).put("b.csv", days[1].assign(turbine=" CO\u0302TE-1"))
    exports.put("côte_01/2014.csv", days[2].drop(columns="turbine")).put(
        "c.csv", days[3].assign(turbine="T7")
    )
    exports.put("static.csv", "Title,Alternative Title,Rated power (kW)\nCôte 01,T07,2050\n")
    exports.put("d.csv", days[4].assign(turbine="serial 4711"))
    assert_rows(exports.read(turbine_names={"serial 4711": "Côte 01"}), rows)
    assert "turbine 'T7' is taken to be 'Côte 01'" in exports.notices()


def test_similar_names_in_different_files_can_be_kept_apart(exports):
    exports.put("a.csv", ONE.assign(turbine="01")).put("b.csv", ONE.assign(turbine="1"))
    assert list(exports.scan().spans()) == ["01"]
    assert list(exports.scan(turbine_names={"01": "01", "1": "1"}).spans()) == ["01", "1"]


def test_a_mapping_applies_to_the_files_that_have_its_columns(exports):
    first, second = (group for _, group in ROWS.groupby("turbine"))
    exports.put("a.csv", first).put("b.csv", second.rename(columns={"power_kw": "Wirkleistung "}))
    settings = {"columns": {"power": "wirkleistung", "pitch": "Blatt"}}
    assert_rows(exports.read(**settings), ROWS)
    assert exports.notices(**settings) == "farm.yaml: no file has the column 'Blatt' of input.columns.pitch."


def marked(rows, state):
    return rows["timestamp"][rows["logged_state"] == state].dt.strftime("%H:%M").tolist()


def test_a_status_log_marks_every_period_that_an_event_touches(exports):
    day = "2014-02-13 "
    events = [
        (day + "01:05:00", day + "01:20:00", "Stop", "Grid loss"),
        (day + "01:05:00", day + "01:20:00", "Stop", "Grid loss"),
        (day + "01:10:00", day + "01:30:01", "Warning", "P output externally reduced"),
        (day + "03:00:00", day + "04:00:00", "Warning", "Reduced power transformer"),
        (day + "05:00:00", "-", "Informational", "Run-up"),
        (day + "06:00:00", "-", "Stop", "Manual stop"),
        (day + "06:15:00", "-", "Informational", "System OK"),
        (day + "09:00:00", "soon", "Stop", "Manual stop"),
        (day + "23:35:00", "-", "Warning", "P output externally reduced"),
    ]
    rows = exports.put("a.csv", ROWS).put("Status.csv", status_log("R80711", events)).read()
    assert marked(rows, "stopped") == ["01:00", "01:10", "06:00", "06:10"]
    assert marked(rows, "curtailed") == ["01:20", "01:30", "23:30", "23:40", "23:50"]
    assert "unreadable rows, left out: 1 (the first on line 18" in exports.notices()


def test_a_status_log_of_an_unknown_turbine_is_pointed_out(exports):
    events = [("2014-02-13 01:00:00", "2014-02-13 02:00:00", "Stop", "Grid loss")]
    exports.put("a.csv", ROWS).put("Status.csv", status_log("Hill 1", events))
    assert "'Hill 1', which has no rows" in exports.notices()
    assert len(marked(exports.read(turbine_names={"Hill 1": "R80721"}), "stopped")) == 6
