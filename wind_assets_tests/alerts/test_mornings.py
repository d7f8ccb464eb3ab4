"""A farm is replayed morning by morning, and its engineer's whole post is read."""

import json
import shutil
from datetime import UTC, date, datetime

import pandas as pd
import pytest

from wind_assets.alerts import outbox
from wind_assets.alerts.outbox import read_messages
from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline import plan
from wind_assets_tests.alerts.conftest import headlines
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import cli, make_farm, query, write_rows, write_settings
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, scaled, simulated

LAST = date(2021, 4, 22)
SETTINGS = {
    "start": REFERENCE["start"],
    "end": None,
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
}


@pytest.fixture(autouse=True)
def _in_those_days(clock, monkeypatch):
    """A live farm has months up to today, so today must be near its rows."""
    leave_out_dagster(monkeypatch)
    clock.time = datetime(2021, 4, 23, tzinfo=UTC)
    monkeypatch.setattr(plan, "datetime", outbox.datetime)


def story():
    rows = scaled(simulated(end=LAST), 0.7, "B", "2021-03-28", "2021-04-03")
    cap = during(rows, "ABCD", "2021-03-02 06:00", "2021-03-08")
    rows["power_kw"] = rows["power_kw"].mask(cap, rows["power_kw"].clip(upper=0.1 * RATED_KW))
    rows.loc[during(rows, "ABCD", "2021-03-18", "2021-03-21"), ["wind_speed_ms", "power_kw"]] = 7.5, 850.0
    rows.loc[during(rows, "C", "2021-03-23 18:00", "2021-03-26"), "power_kw"] = 0.0
    return rows


@pytest.mark.slow
def test_a_cap_a_blind_spell_a_stop_and_a_repair(tmp_path, clock):
    rows, sent, digests, shown = story(), [], [], {}
    write_settings(tmp_path, **SETTINGS, alerts={"digest": "06:30", "monthly": True}, price={"per_mwh": 80})
    # Quiet mornings between the events are left out, to save time.
    days = (2, 3, 4, 7, 9, 15, 19, 20, 22, 24, 25, 27, 30, 32, 34, 47)
    mornings = [pd.Timestamp("2021-02-28") + pd.Timedelta(days=day) for day in days]
    unwritten = rows["timestamp"].min()
    for morning in mornings:
        clock.time, seen = (
            morning.to_pydatetime().replace(hour=7, tzinfo=UTC),
            len(read_messages(FarmFolder.at(tmp_path))),
        )
        write_rows(tmp_path, rows[rows["timestamp"].between(unwritten, morning, "left")])
        unwritten = morning.replace(day=1)
        cli("run", tmp_path)
        *news, digest = read_messages(FarmFolder.at(tmp_path), after=seen)
        sent += [(f"{morning:%m-%d}", message.kind, message.facts["turbines"]) for message in news]
        digests.append(digest)
        assert all("has not been issued" in message.body for message in news if message.kind == "monthly")
        status = shown[f"{morning:%m-%d}"] = json.loads(cli("status", tmp_path, "--json"))
        for message in (each for each in news if each.kind in ("incident", "worse", "stopped", "blind")):
            assert sorted(message.facts["turbines"]) in [
                item["turbines"] for item in status["needs_attention"]
            ]
        if morning == pd.Timestamp("2021-04-03"):
            ((name,),) = query(tmp_path, "SELECT incident_id FROM incidents WHERE end_day IS NULL")
            cli("incident", tmp_path, name, "--repaired", "2021-04-02")

    assert [(day, kind, "".join(sorted(turbines))) for day, kind, turbines in sent] == [
        ("03-02", "monthly", ""),
        ("03-03", "incident", "ABCD"),
        ("03-07", "worse", "ABCD"),
        ("03-15", "cleared", "ABCD"),
        ("03-19", "blind", "ABCD"),
        ("03-22", "recovered", "ABCD"),
        ("03-25", "stopped", "C"),
        ("03-27", "running", "C"),
        ("03-30", "incident", "B"),
        ("04-01", "monthly", ""),
        ("04-16", "repaired", "B"),
    ]
    assert {digest.kind for digest in digests} == {"digest"}
    assert headlines(digests[:2]) == [
        "morning digest, all is well",
        "morning digest, 4 turbines need attention",
    ]
    assert "Yesterday (2021-03-02) the farm made" in digests[1].body and "8 hours old" in digests[1].body
    assert [turbine["status"] for turbine in shown["03-24"]["turbines"]] == ["ok", "ok", "stopped", "ok"]
    assert shown["03-24"]["needs_attention"] == []


def test_a_calm_is_no_blind_spell_and_a_blind_farm_gets_no_all_clear(tmp_path):
    rows = simulated("AB", end=date(2021, 3, 10))
    for values, is_blind in (((0.0, 0.0), False), ((float("nan"), float("nan")), True)):
        rows.loc[rows["timestamp"] >= "2021-03-09", ["wind_speed_ms", "power_kw"]] = values
        cli("run", make_farm(tmp_path, rows, **SETTINGS))
        assert ("blind" in {message.kind for message in read_messages(FarmFolder.at(tmp_path))}) == is_blind
        if not is_blind:
            cli("report", tmp_path, "--output", tmp_path / "all.html")
            assert "cannot be judged in full" in (tmp_path / "all.html").read_text()


@pytest.fixture
def two_incidents(tmp_path, built_once):
    def build(root):
        rows = scaled(simulated("ABC", end=LAST), 0.75, "A", "2021-03-03", "2021-03-09")
        cli("run", make_farm(root, scaled(rows, 0.73, "A", "2021-03-22", "2021-04-23"), **SETTINGS))

    shutil.copytree(built_once("two incidents", build), tmp_path, dirs_exist_ok=True)
    return [name for (name,) in query(tmp_path, "SELECT incident_id FROM incidents ORDER BY first_alarm")]


def test_a_dismissal_never_moves_to_another_incident(tmp_path, two_incidents):
    first, second = two_incidents
    (tmp_path / "journal.yaml").write_text(f"- incident: {first}\n  action: Dismissed\n")
    write_settings(tmp_path, **SETTINGS, exclude=[{"start": "2021-03-01", "end": "2021-03-12"}])
    assert "there is no such incident" in cli("run", tmp_path)
    assert query(tmp_path, "SELECT incident_id, state FROM incidents") == [(second, "new")]


def test_an_id_that_was_sent_still_works_after_its_incident_has_moved(tmp_path, two_incidents):
    ((event,),) = query(tmp_path, "SELECT event_id FROM incidents WHERE end_day IS NULL")
    write_settings(tmp_path, **SETTINGS, exclude=[{"start": "2021-03-01", "end": "2021-04-02"}])
    cli("run", tmp_path)
    assert query(tmp_path, "SELECT incident_id FROM incidents") != [(two_incidents[1],)]
    for name, flag, state in (
        (two_incidents[1], "--dismiss", "dismissed"),
        (event, "--acknowledge", "acknowledged"),
    ):
        cli("incident", tmp_path, name, flag)
        assert query(tmp_path, "SELECT state FROM incidents") == [(state,)]
