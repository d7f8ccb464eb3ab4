"""The table `log_events`, from the logs."""

import pandas as pd
import pytest

from wind_assets_tests.ingest.files import one_turbine, status_log

EARLY = ("2013-11-30 10:00:00", "2014-02-01 10:00:00", "Warning", "Oil low")
SPANNING = ("2014-01-31 22:00:00", "2014-02-02 03:00:00", "Stop", "Pitch fault")
OPEN = ("2014-02-05 08:00:00", "-", "Warning", "Brake pads worn")
CLOSED = (OPEN[0], "2014-02-07 08:00:00", *OPEN[2:])
INFO = ("2014-02-06 08:00:00", "-", "Informational", "System OK")


@pytest.fixture
def farm(exports):
    return exports.put("rows.csv", one_turbine().assign(turbine="T1"))


def entries(exports, **settings):
    table = exports.engine(**settings).table("log_events")
    times = (table[edge].dt.strftime("%F %T").fillna("-") for edge in ("start_time", "end_time"))
    return list(zip(*times, table["severity"], table["message"], strict=True))


@pytest.mark.parametrize("names", ["abc", "cba", "bca"])
def test_overlapping_logs_give_each_entry_once_and_with_its_end(farm, names):
    logs = [EARLY, SPANNING, OPEN, OPEN], [SPANNING, CLOSED, INFO], [EARLY, SPANNING, OPEN, INFO]
    for name, events in zip(names, logs, strict=True):
        farm.put(f"{name}.csv", status_log("T1", events))
    severities = {EARLY: "warning", SPANNING: "stop", CLOSED: "warning", INFO: "info"}
    assert entries(farm) == [(*entry[:2], severity, entry[3]) for entry, severity in severities.items()]


def test_a_later_export_corrects_an_end(farm):
    corrected = (OPEN[0], "2014-02-05 09:00:00", *OPEN[2:])
    farm.put("1.csv", status_log("T1", [CLOSED])).put("2.csv", status_log("T1", [corrected]))
    assert [entry[1] for entry in entries(farm)] == [corrected[1]]


def test_entries_after_the_farms_end_are_left_out(farm):
    farm.put("log.csv", status_log("T1", [OPEN, INFO]))
    ended = {"end": "2014-02-05", "reference": {"start": "2014-01-01", "end": "2014-02-03"}}
    assert entries(farm, farm=ended) == [(OPEN[0], "-", "warning", OPEN[3])]


A, B, C = "2014-02-03 10:00:00", "2014-02-03 11:07:00", "2014-02-04 12:31:00"
LAYOUTS = {
    "changes": (
        f"turbine,time,status,message\nT1,{A},Warning,Hot\nT1,{A},Warning,Oil\nT1,{B},Stop,Pitch\nT1,{C},OK,Run\n",
        [
            (A, A, "warning", "Hot"),
            (A, B, "warning", "Oil"),
            (B, C, "stop", "Pitch"),
            (C, "-", "info", "Run"),
        ],
    ),
    "edges": (
        f"turbine,time,status,message,kind\nT1,{A},raised,Hot,warning\nT1,{B},cleared,Hot,warning\n"
        f"T1,{C},raised,Pitch,fault\n",
        [(A, B, "warning", "Hot"), (C, "-", "stop", "Pitch")],
    ),
    "Siemens": (f"TimeOn,TimeOff,StationNr,Alarmcode\n{A},{B},T1,3130\n", [(A, B, "warning", "Code 3130")]),
    "Vestas": (
        f"Unit,Detected,Reset/Run,Event type,Description\nT1,{A},{B},Warning log (W),Hot\n"
        f"T1,{B},{C},Alarm log (A),Pitch\nT1,{C},,Operation log (O),Run\n",
        [(A, B, "warning", "Hot"), (B, C, "stop", "Pitch"), (C, "-", "info", "Run")],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_all_its_entries(farm, layout):
    text, expected = LAYOUTS[layout]
    assert entries(farm.put("log.csv", text)) == expected


def test_a_new_warning_makes_only_its_own_partition_stale(farm):
    def fingerprints(events):
        engine = farm.put("log.csv", status_log("T1", events)).engine()
        plan = engine.plan
        return plan.source.content, {
            (stage, month.month): fingerprint
            for stage in plan.stages
            for owner in plan.owners(stage)
            for month, fingerprint in plan.fingerprints(stage, owner).items()
        }

    (content, before), (new_content, after) = fingerprints([SPANNING]), fingerprints([SPANNING, CLOSED])
    assert [key for key in before if before[key] != after[key]] == [("log_events", 2)]
    assert content != new_content


def test_a_log_that_turns_bad_keeps_its_entries_without_the_cache(farm):
    farm.put("log.csv", status_log("T1", [CLOSED])).scan()
    farm.put("log.csv", b"").scan()
    for path in farm.cache.glob("*.*"):
        path.unlink()
    found = farm.scan().log_entries(
        "T1", pd.Timestamp("2014-02-01").date(), pd.Timestamp("2014-02-28").date()
    )
    assert found["message"].to_numpy().tolist() == [CLOSED[3]]
