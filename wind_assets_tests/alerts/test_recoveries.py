"""Failures, bad files and stopped data are each told once, and so is their end."""

import time

import pytest

from wind_assets.alerts.data import announce_files, announce_silence
from wind_assets.alerts.outbox import read_messages
from wind_assets.alerts.watch import note_failure, note_success
from wind_assets.ingest.catalog import Problem
from wind_assets_tests.alerts.conftest import farm_with, headlines, messages_from
from wind_assets_tests.alerts.stops import at
from wind_assets_tests.farms import write_settings

LIVE = farm_with(end=None)


def test_a_spell_of_failures_is_told_once_and_not_again_when_it_is_seen_late(folder):
    write_settings(folder.root)
    note_success(folder, LIVE)
    for reason in ("Disk full.", "Disk still full."):
        note_failure(folder, LIVE, reason)
    failed_at = time.time()
    note_success(folder, LIVE)
    note_success(folder, LIVE)
    note_failure(folder, LIVE, "Disk full.", at=failed_at)
    assert headlines(read_messages(folder)) == ["a run failed", "results are up to date again"]
    note_failure(folder, LIVE, "Another.", at=time.time() + 1)
    assert len(read_messages(folder)) == 3


def test_runs_that_succeed_do_not_end_and_so_repeat_a_failure_of_the_sensor(folder):
    write_settings(folder.root)
    for _ in range(3):
        note_failure(folder, LIVE, "No access.", sensor="alert_sensor")
        note_success(folder, LIVE, "health_sensor")
        note_success(folder, LIVE)
    note_success(folder, LIVE, "alert_sensor")
    assert headlines(read_messages(folder)) == ["the alert sensor failed", "the alert sensor works again"]


@pytest.mark.parametrize(
    ("settings", "reason", "headline"),
    [
        ({"prise": 3}, "Anything.", "farm.yaml needs correcting"),
        ({}, "a.csv: bad.\nfarm.yaml: the reference period holds no data.", "farm.yaml needs correcting"),
        ({}, "a.csv: no power column. Name it in farm.yaml: input.columns.", "a run failed"),
    ],
)
def test_a_mistake_in_the_settings_is_not_called_a_failed_run(folder, settings, reason, headline):
    write_settings(folder.root, **settings)
    note_failure(folder, LIVE, reason)
    assert headlines(read_messages(folder)) == [headline]


def test_a_bad_file_and_its_end(folder):
    bad = [Problem(name, 3, "Mend it.") for name in ("a.csv", "b\udcff.csv")]
    assert headlines(messages_from(folder, LIVE, announce_files, bad, [])) == ["2 files were set aside"]
    assert messages_from(folder, LIVE, announce_files, bad, []) == []
    (mended,) = messages_from(folder, LIVE, announce_files, [], ["a.csv"])
    assert "a.csv has been read" in mended.body and ".csv is gone" in mended.body


def test_a_farm_that_falls_silent_is_one_message_and_only_new_rows_end_it(folder):
    def look(now, last_rows, farm=LIVE):
        return headlines(messages_from(folder, farm, announce_silence, last_rows, now))

    last = {"T1": at(8), "T2": at(8, 0.5)}
    assert [look(at(10, hours), last) for hours in (-1, 0.2, 1)] == [
        [],
        ["data has stopped for 2 turbines"],
        [],
    ]
    assert (
        look(at(11), {"T1": at(8)})
        == look(at(11), last, farm_with(end="2014-05-08"))
        == look(at(11), last)
        == []
    )
    assert look(at(12), dict.fromkeys(last, at(11))) == ["data is back for 2 turbines"]
