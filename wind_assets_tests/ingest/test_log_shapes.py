"""Logs with a record's id, and logs with one row for an event's beginning and one for its close."""

import pandas as pd
import pytest

from wind_assets_tests.ingest.files import one_turbine, workbook

ROWS = one_turbine("2014-02-01", "2014-02-02")
CHINESE = ["单元", "事件时间", "类型", "事件号", "值", "描述"], "故障1", "报警", "开始", "关闭"
ENGLISH = ["Turbine", "Time", "Severity", "Code", "State", "Message"], "Fault", "Warning", "On", "Off"


def stopped(rows):
    found = rows[rows["logged_state"] == "stopped"]
    return [f"{time:%d %H:%M}" for time in found["timestamp"].iloc[[0, -1]]], len(found)


def edge_log(headings, fault, warning, begins, closes):
    entries = [
        ("01 06:00:05", fault, "T901", begins, "Pitch fault"),
        ("01 06:00:40", warning, "A902", begins, "Cabinet warm"),
        ("01 06:20:00", warning, "A902", closes, "Cabinet warm"),
        ("01 07:00:00", fault, "T901", "Acknowledged", "Pitch fault"),
        ("01 09:00:00", fault, "T901", closes, "Pitch fault"),
        ("01 09:00:00", fault, "T901", begins, "Pitch fault"),
        ("01 17:58:00", fault, "T901", closes, "Pitch fault"),
        ("02 12:00:00", warning, "A902", begins, "Cabinet warm"),
    ]
    return pd.DataFrame([("R80711", f"2014-02-{time}", *rest) for time, *rest in entries], columns=headings)


@pytest.mark.parametrize("heading", ["故障描述", "Remark"])
def test_a_record_s_id_is_not_offered_as_the_message(exports, heading):
    log = {
        "Record": ["41a29b3186cc5e36fc1e5d58d6178c9e", "3ab7201841bb1a402340a9e7bc0bbd50"],
        "风机名称": "R80711",
        "Down": ["2014-02-01 06:00:05", "2014-02-02 03:00:00"],
        "Up": ["2014-02-01 17:58:00", "2014-02-02 03:01:00"],
        heading: ["变桨故障", "偏航故障"],
    }
    notices = exports.put("a.csv", ROWS).put("stops.csv", pd.DataFrame(log)).notices()
    assert f'message: "{heading}", turbine: "风机名称"' in notices


@pytest.mark.parametrize("words", [CHINESE, ENGLISH])
@pytest.mark.parametrize("step", [1, -1])
def test_an_event_lasts_from_its_beginning_to_its_close(exports, words, step):
    log = edge_log(*words)[::step]
    for at in (5, 5, 5, 5, 1, 1, 0):
        log.insert(at, "", None, allow_duplicates=True)
    rows = exports.put("a.csv", ROWS).put("events.xlsx", workbook({"Sheet1": log})).read()
    assert stopped(rows) == (["01 06:00", "01 17:50"], 72)
    assert set(rows["logged_message"].dropna()) == {"Pitch fault"}


def test_a_close_begins_no_stop_and_a_warning_ends_none(exports):
    log = edge_log(*CHINESE)
    exports.put("a.csv", ROWS).put("first.csv", log[:3])
    assert stopped(exports.read()) == (["01 06:00", "01 06:20"], 3)
    assert stopped(exports.put("second.csv", log[6:7]).read()) == (["01 06:00", "01 17:50"], 72)
    assert "1 of its stops or curtailments close without having begun" in exports.notices()


def test_a_list_of_warnings_that_are_all_cleared_is_not_dropped_in_silence(exports):
    times = ["2014-02-01 06:00", "2014-02-01 07:00"]
    log = pd.DataFrame({"Turbine": "R80711", "Time": times, "State": "Cleared", "Message": "Oil level low"})
    assert "All its rows close an event" in exports.put("a.csv", ROWS).put("alarms.csv", log).notices()


def test_a_turbine_that_is_on_or_off_has_no_events_to_pair(exports):
    times = ["2014-02-01 06:00", "2014-02-01 07:00"]
    log = pd.DataFrame(
        {"Turbine": "R80711", "Time": times, "State": ["Off", "On"], "Message": ["Trip", "Run"]}
    )
    rows = exports.put("a.csv", ROWS).put("log.csv", log).read(states={"stopped": ["off"]})
    assert stopped(rows) == (["01 06:00", "01 06:50"], 6)
