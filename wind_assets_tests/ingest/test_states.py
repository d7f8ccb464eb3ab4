"""Status columns and alarm logs as stops and curtailment, with their message."""

from datetime import datetime

import pandas as pd
import pytest

from wind_assets_tests.ingest.files import greenbyte, one_turbine, status_log, workbook

ROWS = one_turbine("2014-02-13")
DAY = "2014-02-13 "


def logged(rows):
    rows = rows.dropna(subset="logged_state").fillna({"logged_message": ""})
    return [
        f"{row.timestamp:%H:%M} {row.logged_state} {row.logged_message}".strip() for row in rows.itertuples()
    ]


def test_the_message_is_that_of_the_event_that_began_the_stop(exports):
    events = [
        (DAY + "01:02:00", DAY + "01:30:00", "Stop", "Manual stop - on site"),
        (DAY + "01:01:00", DAY + "01:15:00", "Stop", "Grid loss"),
        (DAY + "00:50:00", DAY + "01:20:00", "Warning", "P output externally reduced"),
    ]
    assert logged(exports.put("a.csv", ROWS).put("log.csv", status_log("R80711", events)).read()) == [
        "00:50 curtailed P output externally reduced",
        "01:00 stopped Grid loss",
        "01:10 stopped Grid loss",
        "01:20 stopped Manual stop - on site",
    ]


@pytest.mark.parametrize(
    "message, category, state",
    [
        ("Externally stopped", "Requested Shutdown", "curtailed"),
        ("Bat protection", "", "curtailed"),
        ("Shadow flicker", "", "curtailed"),
        ("Manual stop - remote", "Requested Shutdown", "stopped"),
        ("Battery test", "Technical Standby", "stopped"),
        ("Shadow module error", "Forced outage", "stopped"),
        ("Max. wind speed", "Out of Environmental Specification", "stopped"),
    ],
)
def test_a_commanded_stop_is_curtailment_even_where_the_export_counts_it_as_downtime(
    exports, message, category, state
):
    log = status_log("R80711", [(DAY + "00:00:00", DAY + "00:10:00", "Stop", message)]).rstrip() + category
    lost = {"Lost Production to Downtime (kWh)": (ROWS.index == 0) * 50}
    exports.put("a.csv", greenbyte(ROWS.assign(**lost), "R80711")).put("log.csv", log)
    assert logged(exports.read()) == [f"00:00 {state} {message}"]


def test_a_status_column_counts_by_plain_words_or_by_the_settings(exports):
    exports.put(
        "a.csv", ROWS[:5].assign(**{"Operating state": ["Run", "Stop", "7", "Noise mode 2", "Fault"]})
    )
    assert logged(exports.read()) == ["00:10 stopped Stop", "00:40 stopped Fault"]
    states = {"stopped": [7], "curtailed": ["noise*"], "running": ["fault"]}
    assert logged(exports.read(states=states)) == [
        "00:10 stopped Stop",
        "00:20 stopped Status 7",
        "00:30 curtailed Noise mode 2",
    ]


def test_the_plain_formats_state_and_message(exports):
    table = ROWS[:3].assign(logged_state=["stopped", "curtailed", None], logged_message=["Yaw; é", None, "x"])
    assert logged(exports.put("a.csv", table).read()) == ["00:00 stopped Yaw; é", "00:10 curtailed"]


LOGS = {
    "Vestas": "Unit,Code,Description,Detected,Device ack.,Reset/Run,Event type\n"
    "R80711,79,Yaw error,{0}01:00,{0}01:05,{0}01:20,Alarm log (A)\nR80711,5,Hot,{0}03:00,{0}04:00,,Warning "
    "log (W)",
    "Enercon": "Time,Main Status,Sub Status,Status Text\n{0}00:03,0,0,In operation\n{0}01:00,22,1,Yaw error\n"
    "{0}01:20,0,0,In operation",
    "other": "Turbine,Start time,End time,Status,Message\nR80711,{0}01:00,{0}01:20,Fault,Yaw error",
}


@pytest.mark.parametrize("vendor", LOGS)
def test_vendors_logs(exports, vendor):
    rows = exports.put("a.csv", ROWS).put("R80711_alarms.csv", LOGS[vendor].format(DAY)).read()
    assert logged(rows) == ["01:00 stopped Yaw error", "01:10 stopped Yaw error"]


def test_bare_alarm_codes_need_the_settings(exports):
    log = f"TimeOn,TimeOff,StationNr,Alarmcode\n{DAY}00:05,,R80711,25\n{DAY}01:00,{DAY}01:10,R80711,8210\n"
    assert logged(exports.put("a.csv", ROWS).put("tblAlarmLog.csv", log).read()) == []
    assert "input.states.stopped" in exports.notices()
    assert logged(exports.read(states={"stopped": [8210]})) == ["01:00 stopped Code 8210"]


def test_the_last_date_of_a_database_means_no_end(exports):
    log = pd.DataFrame({"Turbine": "R80711", "Status": "Stop", "Message": ["Ice", "Yaw"]})
    log["Timestamp start"] = [datetime(2014, 2, 13, 1), datetime(2014, 2, 13, 2)]
    log["Timestamp end"] = pd.Series(
        [datetime(2014, 2, 13, 1, 10), datetime(9999, 12, 31, 23, 59, 59, 990000)], dtype=object
    )
    rows = exports.put("a.csv", ROWS).put("log.xlsx", workbook({"Log": log})).read()
    assert (logged(rows), exports.notices()) == (["01:00 stopped Ice", "02:00 stopped Yaw"], "")


def test_an_event_s_code_and_category_reach_its_rows_as_the_log_spells_them(exports):
    log = status_log("R80711", [(DAY + "00:00:00", DAY + "00:10:00", "Stop", "Ice")]).rstrip()
    other = f"Turbine,Start,End,Status,Message,Why\nR80711,{DAY}00:10,{DAY}00:20,Stop,Ice,DEV_UN"
    exports.put("a.csv", ROWS[:3]).put("log.csv", log + "Out of Environmental Specification")
    rows = exports.put("other.csv", other).read(columns={"category": "Why"})
    assert rows[["logged_code", "logged_category"]].fillna("").to_numpy().tolist() == [
        ["9000", "Out of Environmental Specification"],
        ["", "DEV_UN"],
        ["", ""],
    ]
