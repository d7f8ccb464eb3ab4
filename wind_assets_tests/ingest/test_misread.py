"""Layouts and logs from the field that are easily misread, each with its right result."""

import numpy as np
import pandas as pd
import pytest

import wind_assets.ingest.tables as tables
from wind_assets.ingest.catalog import scan
from wind_assets_tests.farms import cli
from wind_assets_tests.ingest.files import all_rows, assert_rows, csv, few_rows, one_turbine, tagged, wide

CORE = ["turbine", "timestamp", "wind_speed_ms", "power_kw"]
ROWS = few_rows("2014-02-12", "2014-02-13")[CORE]
SIGNALS = {"wind_speed_ms": "Wind Speed", "power_kw": "Active Power"}


def read_after_init(exports):
    cli("init", exports.root)
    catalog = scan(exports.folder, exports.folder.settings())
    assert catalog.problems == ()
    return all_rows(catalog)


# --- Two turbines never become one ---


def by_device(column):
    samples = ROWS.rename(columns=SIGNALS | {"turbine": column})
    return samples.melt(["timestamp", column], var_name="tag_name").assign(group_name="Hill")


@pytest.mark.parametrize("column", ["asset_name", "Machine ref"])
def test_a_historian_s_column_of_devices_is_a_key(exports, column):
    assert_rows(read_after_init(exports.put("frames.csv", by_device(column))), ROWS)


@pytest.mark.parametrize("table", [by_device("Zone"), ROWS.rename(columns={"turbine": "Zone"})])
def test_any_other_column_that_splits_the_rows_is_a_reason_to_ask(exports, monkeypatch, table):
    monkeypatch.setattr(tables, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(tables, "BATCH_CELLS", 100)
    reason = exports.put("frames.csv", table.sort_values("Zone", kind="stable")).problem().reason
    assert "'Zone' splits" in reason and "input.columns.turbine" in reason
    assert_rows(exports.read(columns={"turbine": "Zone"}), ROWS)


@pytest.mark.parametrize("layout", ["long", "wide", "tagged"])
def test_two_sites_with_the_same_turbine_names_stay_apart(exports, layout):
    shaped = {"long": lambda rows, _: rows, "wide": wide, "tagged": tagged}[layout]
    sites = {"North": ROWS, "South": ROWS.eval("power_kw = power_kw + 9")}
    exports.put("a.csv", pd.concat(shaped(rows, SIGNALS).assign(Site=site) for site, rows in sites.items()))
    assert "input.columns.group" in exports.problem().reason
    expected = pd.concat(
        rows.assign(turbine=f"{site} " + rows["turbine"].astype(str)) for site, rows in sites.items()
    )
    assert_rows(exports.read(columns={"group": "Site"}), expected, exact=False)
    assert_rows(exports.read(columns={"group": "none"}), sites["South"], exact=False)


def test_one_name_at_the_end_of_two_files_paths_gets_a_notice(exports):
    for line, (_, rows) in enumerate(ROWS.groupby("turbine", observed=True)):
        exports.put(
            f"{line}.csv", wide(rows.assign(turbine="V1"), SIGNALS, f"A.L{line}.{{turbine}}.{{signal}}")
        )
    assert "are both read as turbine 'V1'" in exports.notices()


# --- Headings ---


@pytest.mark.parametrize("shaped", [wide, tagged])
@pytest.mark.parametrize(
    "form, wind, power",
    [
        ("NORTH.HILL1.WPP.L1.{turbine}.DMAV.{signal}", "Wind Speed", "Active Power"),
        ("SITE/{turbine}/{signal}", "WNAC1.WdSpd.mag.f", "WTUR1.W.mag.f"),
        ("{turbine}_{signal}", "WNACWindSpeed", "WTURPower"),
    ],
)
def test_paths_and_run_together_iec_names_need_no_settings(exports, shaped, form, wind, power):
    assert_rows(
        exports.put("a.csv", shaped(ROWS, {"wind_speed_ms": wind, "power_kw": power}, form)).read(), ROWS
    )


def test_a_step_of_a_path_can_make_it_another_signal(exports):
    others = {"x": "Gearbox.Temperature", "y": "Available.Active Power", "z": "Max.Wind Speed"}
    signals = others | {name: f"DMAV.{text}" for name, text in SIGNALS.items()}
    rows = exports.put("a.csv", wide(ROWS.assign(x=55, y=9, z=30), signals, "A.L1.{turbine}.{signal}")).read()
    assert_rows(rows, ROWS.assign(temperature_c=np.nan))


def test_the_pitch_is_not_its_travel_or_its_set_point(exports):
    rows = one_turbine("2014-02-12")
    names = {"wind_speed_ms": "WNACWindSpeed", "power_kw": "WTURPower", "pitch_deg": "WROTPitchAngleAvg"}
    table = pd.DataFrame({"unixtime": rows["timestamp"].dt.as_unit("s").astype(int)})
    table = table.assign(WROTPitchAngleAvgTravNeg=-28.0, WROTPitchAngleSP=3.0, WNACTemp=35.0, WROTSpeed=11.0)
    found = read_after_init(exports.put("R80711.csv", table.join(rows[list(names)].rename(columns=names))))
    assert_rows(found, rows[[*CORE, "pitch_deg"]].assign(rotor_speed_rpm=11.0, temperature_c=np.nan))


# --- Units and ratings ---


def in_wh(wind, power):
    rows = one_turbine()[CORE].eval("power_kw = power_kw * 1000 / 6")
    return rows.rename(columns={"wind_speed_ms": wind, "power_kw": power})


def test_edp_s_total_active_power_is_energy(exports):
    rows = read_after_init(exports.put("a.csv", in_wh("Amb_WindSpeed_Avg", "Prod_LatestAvg_TotActPwr")))
    assert_rows(rows, one_turbine()[CORE], exact=False)


def test_values_that_fit_wh_as_well_as_w_give_no_rating_until_the_user_says_which(exports):
    output = cli("init", exports.put("a.csv", in_wh("Wind speed", "Power")).root, code=1)
    assert "like W, which would peak near 3" in output and "like Wh" in output
    settings = exports.folder.settings_file
    assert "\n  rated_power_kw" not in settings.read_text()
    settings.write_text(settings.read_text().replace("# power: Wh", "power: Wh"))
    cli("init", "--force", exports.root)
    assert exports.folder.settings().turbine.rated_power_kw == pytest.approx(2050, rel=0.03)


@pytest.mark.parametrize("unit, rated_kw", [("MW", 2050), ("kW", 2.05)])
def test_a_rating_of_a_few_kw_waits_for_the_user_s_word(exports, unit, rated_kw):
    exports.put("a.csv", one_turbine()[CORE].eval("power_kw = power_kw / 1000"))
    assert "so it is left out" in cli("init", exports.root, code=1)
    exports.folder.settings_file.write_text(f"input: {{units: {{power: {unit}}}}}")
    cli("init", "--force", exports.root)
    assert exports.folder.settings().turbine.rated_power_kw == pytest.approx(rated_kw, rel=0.03)


def test_a_turbine_table_that_matches_no_turbine_gets_a_notice(exports):
    exports.put("a.csv", ROWS).put("static.csv", "Title,Rated power\nHill 1,2050\n")
    assert "static.csv: none of its turbines" in exports.notices()
    assert "none of its" not in exports.notices(turbine_names={"Hill 1": "R80711"})


# --- What a log or a column means ---


MONTHS = one_turbine("2014-01-01", "2014-02-28")[CORE]
FIRST, END = "2014-02-12 00:00:00", "2014-02-15 00:00:00"
HELD = (MONTHS["timestamp"] >= FIRST) & (MONTHS["timestamp"] < END)
CAPPED = MONTHS.assign(power_kw=MONTHS["power_kw"].mask(HELD, MONTHS["power_kw"].clip(upper=900)))
STOPPED = MONTHS.assign(power_kw=MONTHS["power_kw"].mask(HELD, -2.0))
CAP_MWH = (MONTHS["power_kw"] - CAPPED["power_kw"]).sum() / 6000
TYPED_LOG = f"turbine,Timestamp start,Timestamp end,Status,Message\nR80711,{FIRST},{END},{{}},Grid order\n"
SIEMENS = {"turbine": "StationId", "timestamp": "TimeStamp_StartFormat"}
SIEMENS |= {"wind_speed_ms": "wtc_AcWindSp_mean", "power_kw": "wtc_ActPower_mean"}


def engine(exports, **settings):
    return exports.engine(
        {"end": "2014-02-28", "reference": {"start": "2014-01-01", "end": "2014-01-31"}}, **settings
    )


def assert_cap_is_booked_as(exports, heading):
    days = engine(exports).table("daily_energy")
    found = {name: days[f"{name}_mwh"].sum() for name in ("stopped", "curtailed", "derated")}
    assert found.pop(heading) == pytest.approx(CAP_MWH, rel=0.15)
    assert max(found.values()) < 1


@pytest.mark.parametrize(
    "log",
    [
        TYPED_LOG.format("Curtailed"),
        f"Time,Main Status,Status Text\n{FIRST},100,Active power set point: 50%\n{END},0,In operation\n",
    ],
    ids=["typed", "Enercon"],
)
def test_a_logged_order_is_curtailment(exports, log):
    assert_cap_is_booked_as(exports.put("a.csv", CAPPED).put("R80711_log.csv", log), "curtailed")
    assert exports.notices() == ""


def test_a_logged_stop_in_which_the_turbine_runs_is_no_outage(exports):
    assert_cap_is_booked_as(exports.put("a.csv", CAPPED).put("log.csv", TYPED_LOG.format("Stop")), "derated")
    assert "the turbine runs in 4" in exports.notices()
    assert exports.put("a.csv", STOPPED).notices() == ""


@pytest.mark.parametrize("seconds, heading", [(0, "derated"), (600, "curtailed")])
def test_siemens_setpoint_is_an_order_only_while_its_timer_says_so(exports, seconds, heading):
    table = CAPPED.rename(columns=SIEMENS).assign(wtc_PowerRef_endvalue=np.where(HELD, 900, 2050))
    flags = table.iloc[:, :2].assign(wtc_PowerRed_timeon=HELD * seconds)
    assert_cap_is_booked_as(exports.put("tblSCTurbine.csv", table).put("tblSCTurFlag.csv", flags), heading)
    assert exports.notices() == ""


def test_a_limit_that_is_no_order_stays_none_when_finer_rows_are_averaged(exports):
    times = pd.date_range("2014-01-01", periods=20, freq="min")
    rows = pd.DataFrame({"turbine": "T1", "timestamp": times, "wind_speed_ms": 12, "power_kw": 900})
    exports.put("a.csv", rows.assign(power_limit_kw=900, flag=(times.minute >= 15).astype(int)))
    limits = exports.read(columns={"limit_ordered": "flag"})["power_limit_kw"]
    np.testing.assert_array_equal(limits, [np.nan, 900])


def test_a_limit_that_one_turbine_alone_has_is_not_taken_for_an_order_without_a_word(exports):
    limited = CAPPED.assign(power_limit_kw=np.where(HELD, 900, 2050))
    exports.put("a.csv", limited).put("b.csv", MONTHS.assign(turbine="T2", power_limit_kw=2050))
    assert "'R80711' alone was held at its power limit on 3 days" in exports.notices()
    assert exports.notices(limits_are_orders=True) == ""
    assert exports.put("b.csv", limited.assign(turbine="T2")).notices() == ""


def test_a_shutdown_counts_in_a_calm_only_if_it_began_in_wind(exports):
    rows = one_turbine("2014-01-01", "2014-02-28")[CORE]
    calm = rows["timestamp"].dt.day.isin([5, 13])
    rows.loc[calm, "wind_speed_ms"] *= 0.15
    rows.loc[calm | HELD, "power_kw"] = -2.0
    exports.put("a.csv", rows.rename(columns=SIEMENS).assign(ShutdownDuration=600 * (calm | HELD)))
    hours = engine(exports).table("daily_energy").set_index("day")["stopped_hours"]
    hours.index = hours.index.astype(str)
    assert hours[["2014-01-05", "2014-01-13", "2014-02-05"]].sum() < 1
    assert hours["2014-02-13"] == pytest.approx(24)
    assert "calms without a message" in exports.notices()


GROUPED = (
    "Date start:2014/02/01;Date stop:2014/02/28\n"
    "Device;Date start;Date stop;Duration;Error code;Description;Cause\n"
    f" Hill;;;72:10;;;\n R80711;;;72:00;;;\n 1; {FIRST}; {END};72:00;101;变流器故障;DEV_UN;\n"
    " R80721;;;0:10;;;\n 2; 2014-02-13 00:00:00; 2014-02-13 00:10:00;0:10;102;Untwist;OTH;\n"
)
CHINESE = "风场,风机名称,故障码,故障描述,发生时间,结束时间,故障类别\n"
CHINESE += f"一号,R80711,101,变流器故障,{FIRST},{END},DEV_UN\n"


@pytest.mark.parametrize("log", [GROUPED, CHINESE.encode("gbk")], ids=["grouped", "GBK"])
def test_an_entry_of_unknown_meaning_names_a_stop_that_the_rows_show(exports, log):
    found = engine(exports.put("a.csv", STOPPED).put("list.csv", log))
    marked = found.table("raw_scada").dropna(subset="logged_message")
    assert len(marked) == HELD.sum() and marked["logged_state"].isna().all()
    assert (set(marked["logged_code"]), set(marked["logged_category"])) == ({"101"}, {"DEV_UN"})
    assert "变流器故障" in {
        text for texts in found.table("daily_energy")["outage_messages"] for text in texts
    }
    assert "unreadable" not in exports.notices()


@pytest.mark.parametrize(
    "entry, notice",
    [
        (f"{FIRST},{END},Parked", "1 of its 2 entries are not known to be a stop"),
        (f"{FIRST},{FIRST},Stop", "1 of its entries end when they begin"),
        (
            "2014-02-20 01:00:00,2014-02-20 02:00:00,Stop",
            "1 logged stops or curtailments of 'R80711' fall where",
        ),
    ],
)
def test_no_entry_is_dropped_in_silence(exports, entry, notice):
    exports.put("a.csv", STOPPED[STOPPED["timestamp"].dt.day != 20])
    assert notice in exports.put("log.csv", TYPED_LOG.format("Stop") + f"R80711,{entry},Other\n").notices()


def test_a_table_with_a_start_an_end_and_a_text_is_offered_as_a_log(exports):
    log = pd.DataFrame({"Maskin ID": "R80711", "Fra": [FIRST], "Til": END, "Tekst": "Feil i omformer"})
    notice = exports.put("a.csv", STOPPED).put("stans.csv", csv(log)).notices()
    settings = exports.folder.settings_file
    settings.write_text(f"input: {{columns: {notice.partition('input.columns to ')[2].rstrip('.')}}}")
    cli("init", "--force", exports.root)
    rows = all_rows(scan(exports.folder, exports.folder.settings()))
    assert (rows["logged_message"] == "Feil i omformer").sum() == HELD.sum()


def test_an_end_that_is_not_recognised_is_offered_too(exports):
    log = f"Turbine,Start,Cleared,Status,Message\nR80711,{FIRST},{END},Stop,Converter fault\n"
    assert "If 'Cleared' is its end" in exports.put("a.csv", STOPPED).put("log.csv", log).notices()
