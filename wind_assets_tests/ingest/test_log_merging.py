"""A log in several exports gives what the whole log gives."""

import numpy as np
import pandas as pd
import pytest

from wind_assets_tests.ingest.files import Exports, one_turbine, status_log

FIRST, LAST = pd.Timestamp("2014-01-30"), pd.Timestamp("2014-02-04")
ROWS = one_turbine("2014-01-30", "2014-02-04").assign(turbine="T1")
KINDS = [("Stop", "Pitch fault"), ("Stop", "Grid loss"), ("Warning", "Oil low"), ("Curtailed", "Limit")]


def moments(rng, count):
    seconds = np.sort(rng.choice(int((LAST - FIRST).total_seconds()), count, replace=False))
    return list(FIRST + pd.to_timedelta(seconds, "s"))


def random_log(rng):
    """Start, end, status and message of entries that overlap, and of some that share a minute."""
    log = []
    for kind in KINDS:
        times = moments(rng, 8)
        log += [(start, end, *kind) for start, end in zip(times[::2], times[1::2], strict=True)]
    minute = moments(rng, 1)[0].floor("min")
    log += [(*(minute + pd.to_timedelta([at, at + 9], "s")), "Warning", "Chatter") for at in (5, 25, 55)]
    return sorted(log)


def spans(log, first, last, form="%F %T"):
    seen = [entry for entry in log if entry[0] < last and entry[1] >= first]
    lines = [(f"{start:{form}}", f"{end:{form}}" if end < last else "-", *rest) for start, end, *rest in seen]
    return lines and status_log("T1", lines)


def table(headings, rows, first, last, form):
    lines = [
        ",".join(["T1", f"{time:{form}}", *rest]) for time, *rest in sorted(rows) if first <= time < last
    ]
    return lines and "\n".join([headings, *lines, ""])


def edges(log, first, last, form="%F %T"):
    rows = [(entry[at], word, *entry[2:]) for entry in log for at, word in enumerate(["raised", "cleared"])]
    return table("turbine,time,status,kind,message", rows, first, last, form)


def changes(log, first, last, form="%F %T"):
    rows = [(start, *rest) for start, _, *rest in log]
    return table("turbine,time,status,message", rows, first, last, form)


def results(root, logs):
    farm = Exports(root).put("rows.csv", ROWS)
    for name, text in logs.items():
        if text:
            farm.put(f"log_{name}.csv", text)
    engine = farm.engine()
    return {name: engine.table(name) for name in ("log_events", "raw_scada", "ledger")}


def assert_same(found, expected):
    assert expected["ledger"]["state"].eq("stopped").any()
    for name in expected:
        pd.testing.assert_frame_equal(found[name], expected[name], obj=name)


@pytest.mark.parametrize("layout", [spans, edges, changes])
@pytest.mark.parametrize("seed", range(2))
def test_a_log_that_is_cut_into_exports_gives_the_same_tables(tmp_path, layout, seed):
    rng = np.random.default_rng(seed)
    log, cuts = random_log(rng), [FIRST, *moments(rng, 5), LAST]
    overlaps = pd.to_timedelta(rng.choice([0, 0, 7, 48], 6), "h")
    parts = zip(rng.permutation(6), cuts, cuts[1:], overlaps, strict=False)
    exports = {name: layout(log, first - overlap, last) for name, first, last, overlap in parts}
    whole = results(tmp_path / "whole", {"a": layout(log, FIRST, LAST)})
    assert len(whole["log_events"]) == len(log)
    assert_same(results(tmp_path / "cut", exports), whole)


@pytest.mark.parametrize("layout", [spans, edges, changes])
@pytest.mark.parametrize("seed", range(2))
def test_a_copy_without_seconds_changes_nothing(tmp_path, layout, seed):
    log = random_log(np.random.default_rng(seed))
    whole = {"b": layout(log, FIRST, LAST)}
    copy = {"ac"[seed % 2]: layout(log, FIRST, LAST, "%F %H:%M")}
    assert_same(results(tmp_path / "both", whole | copy), results(tmp_path / "whole", whole))


def times(root, logs):
    entries = results(root, logs)["log_events"][["start_time", "end_time"]]
    return entries.apply(lambda column: column.dt.strftime("%d %T")).fillna("-").to_numpy().tolist()


def test_a_copy_without_seconds_ends_an_open_entry_and_adds_those_that_only_it_has(tmp_path):
    day, stop = "2014-02-01 ", KINDS[0]
    fine = [(day + "10:00:20", "-", *stop)]
    coarse = [(day + "10:00", day + end, *stop) for end in ("10:00", "12:00")]
    found = times(tmp_path, {"a": status_log("T1", fine), "b": status_log("T1", coarse)})
    assert found == [["01 10:00:00", "01 12:00:00"], ["01 10:00:20", "01 10:00:20"]]


@pytest.mark.parametrize(("day", "end"), [("02-03", "03 09:00:00"), ("02-20", "-")])
def test_a_status_does_not_last_through_a_missing_export(tmp_path, day, end):
    head = "turbine,time,status,message\nT1,2014-"
    logs = {"a": f"{head}02-01 10:00:20,Stop,Pitch\n", "b": f"{head}{day} 09:00:00,OK,Run\n"}
    assert times(tmp_path, logs)[0] == ["01 10:00:20", end]
