"""What users stored with the release opens with today's code."""

import json
import os
import sqlite3
from contextlib import closing
from datetime import date

import dagster as dg
import pandas as pd
import pytest

from wind_assets.alerts.outbox import writing
from wind_assets.farm.folder import FarmFolder
from wind_assets.ingest.catalog import scan
from wind_assets.orchestration import update
from wind_assets.orchestration.instance import farm_instance
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.compatibility.conftest import started_today, unpack, upgraded_unconfirmed
from wind_assets_tests.compatibility.make_released_farm import RELEASES, STOPS
from wind_assets_tests.farms import FAULTY, assert_same_tables, cli, query, tables

pytestmark = pytest.mark.slow

with_journal = pytest.mark.parametrize("release", RELEASES[1:])
with_sources_and_stops = pytest.mark.parametrize("release", RELEASES[2:])


def test_the_pending_alert_is_sent_and_the_sent_one_is_not_repeated(upgraded):
    assert [message["title"] for message in upgraded.received] == ["Small farm: a file was set aside"]
    assert query(upgraded.root, "SELECT turbine FROM incidents WHERE end_day IS NULL") == [(FAULTY,)]


def test_an_announced_incident_that_is_not_confirmed_stays_announced(release, farm_of):
    farm = farm_of(release, upgraded_unconfirmed)
    assert query(farm.root, "SELECT turbine, confirmed_day FROM incidents") == [(FAULTY, None)]
    assert [message["title"] for message in farm.received] == ["Small farm: a file was set aside"]
    status = cli("status", farm.root)
    assert "ALARM" in status and "It is not yet confirmed" in status and "atched" not in status


def test_the_list_of_alerts_is_kept(released_farm, upgraded):
    stored = (released_farm / ".wind-assets" / "alerts.sqlite").read_bytes()
    before, after = (json.loads(cli("alerts", root, "--json")) for root in (released_farm, upgraded.root))
    *sent, pending = before
    assert sent and all(message["deliveries"][0]["sent_at"] for message in sent)
    assert not pending["deliveries"][0]["sent_at"] and after[-1]["deliveries"][0]["sent_at"]
    assert [alert | {"deliveries": 1} for alert in before] == [alert | {"deliveries": 1} for alert in after]
    assert (released_farm / ".wind-assets" / "alerts.sqlite").read_bytes() == stored


def test_rows_that_only_the_first_release_s_cache_held_are_kept(tmp_path):
    released_farm = unpack(tmp_path)
    # As the release left a file that had been good and was then overwritten with rubbish.
    (index_file,) = (released_farm / ".wind-assets").glob("*/index.json")
    index = json.loads(index_file.read_text())
    problem = index["files"]["broken.parquet"]["tables"][0]
    index["files"]["2014-02.parquet"]["tables"].insert(0, problem | {"name": "2014-02.parquet"})
    index_file.write_text(json.dumps(index))
    export = released_farm / "scada" / "2014-02.parquet"
    before = pd.read_parquet(export).query("turbine == @FAULTY")
    export.write_text("PAR1 and nothing more")

    folder = FarmFolder.at(released_farm)
    catalog = scan(folder, folder.settings())
    rows = catalog.rows(FAULTY, date(2014, 2, 1))
    assert list(rows["timestamp"]) == list(before["timestamp"])
    assert rows["power_kw"].to_numpy() == pytest.approx(before["power_kw"].to_numpy(), nan_ok=True)
    assert "earlier is kept" in next(fault.reason for fault in catalog.problems if fault.file == export.name)


@with_sources_and_stops
def test_it_gains_a_signal_from_the_exports_that_it_has(released_farm):
    folder = FarmFolder.at(released_farm)
    farm = folder.settings()
    reading = farm.input.model_copy(update={"signals": {"pitch_deg": "keep"}})
    catalog = scan(folder, farm.model_copy(update={"input": reading}))
    for month in (date(2014, 1, 1), date(2014, 2, 1)):
        _, signals = catalog.extras(FAULTY, month)
        rows = catalog.rows(FAULTY, month)
        assert rows["pitch_deg"].count() > 1000
        assert signals["pitch_deg"].values == pytest.approx(rows["pitch_deg"].to_numpy(), nan_ok=True)


def test_the_migrated_outbox_is_laid_out_as_a_new_one(released_farm, tmp_path):
    def layout(root):
        with writing(FarmFolder.at(root)) as outbox:
            names = [
                name for (name,) in outbox.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            ]
            return {name: outbox.execute(f"PRAGMA table_info({name})").fetchall() for name in names}

    assert layout(released_farm) == layout(tmp_path / "new")


def test_status_shows_the_released_results_before_any_new_run(released_farm):
    status = cli("status", released_farm)
    assert FAULTY in status and "ALARM" in status
    assert "The energy account awaits the next" in status and "Where the energy went" not in status


def test_dagster_s_history_is_kept_under_the_same_keys(released_farm, upgraded):
    with closing(sqlite3.connect(released_farm / ".wind-assets/dagster/history/runs.db")) as history:
        released_runs = {run_id for (run_id,) in history.execute("SELECT run_id FROM runs")}
    folder = FarmFolder.at(upgraded.root)
    with farm_instance(folder, folder.settings()) as instance:
        runs = {run.run_id: run.is_success for run in instance.get_runs()}
        records = instance.fetch_materializations(dg.AssetKey("posteriors"), limit=100).records
        turbines = instance.get_dynamic_partitions("turbines")
    assert len(released_runs) >= 2 and all(runs[run_id] for run_id in released_runs)
    assert turbines == ["R80711", FAULTY]
    assert {record.partition_key for record in records if record.run_id in released_runs} == {
        f"2014-0{month}-01|{turbine}" for month in (1, 2) for turbine in turbines
    }


@pytest.mark.parametrize("release", RELEASES[:2])
def test_its_tables_become_those_of_a_farm_that_starts_today(release, farm_of, upgraded):
    assert_same_tables(upgraded.root, farm_of(release, started_today).root)


@pytest.mark.parametrize("release", RELEASES[2:])
def test_partitions_that_are_still_fresh_agree_with_today_s_but_for_rounding(release, farm_of, upgraded):
    # The release computed them on another processor.
    kept, fresh = tables(upgraded.root), tables(farm_of(release, started_today).root)
    for name in kept:
        pd.testing.assert_frame_equal(
            kept[name].to_pandas(), fresh[name].to_pandas(), rtol=1e-3, atol=1e-3, obj=name
        )


@with_journal
def test_the_journal_and_its_repair_apply_to_the_same_incident(released_farm, upgraded):
    (stored,) = query(released_farm, "SELECT incident_id FROM incidents")
    (incident,) = json.loads(cli("incident", upgraded.root, "--json"))["incidents"]
    assert (incident["incident_id"],) == stored and incident["state"] == "repaired"
    assert incident["repair"]["repaired_on"] == "2014-02-10"
    assert incident["journal"][0]["note"] == "Blade 2: ångström"
    assert (upgraded.root / "journal.yaml").read_bytes() == (released_farm / "journal.yaml").read_bytes()


@with_journal
def test_a_released_incident_keeps_its_id_without_any_entry(stored, released_farm, monkeypatch):
    leave_out_dagster(monkeypatch)
    (released_farm / "journal.yaml").unlink()
    (released_farm / ".wind-assets" / "alerts.sqlite").unlink()
    update.update_farm(FarmFolder.at(released_farm), None)
    ids = "SELECT incident_id FROM incidents"
    assert query(released_farm, ids) == query(stored, ids)


@with_sources_and_stops
def test_ids_and_states_stay(stored, upgraded):
    for statement in (
        "SELECT incident_id, event_id, state FROM incidents",
        "SELECT outage_id, start_time, state, category, allocation_id FROM outages ORDER BY ALL",
        "SELECT incident_id, action, note, author FROM journal ORDER BY ALL",
    ):
        assert query(upgraded.root, statement) == query(stored, statement) != []


@with_sources_and_stops
def test_the_allocation_is_in_force_and_the_withdrawn_one_is_not(upgraded):
    statement = "SELECT category, allocation_id IS NOT NULL, state FROM outages WHERE start_time = ?"
    assert [query(upgraded.root, statement, [start]) for start, _ in STOPS] == [
        [("grid", True, "new")],
        [("unknown", False, "new")],
        [("unknown", False, "acknowledged")],
    ]


@with_sources_and_stops
def test_the_sources_go_on_from_where_the_release_stopped(stored, released_farm, upgraded):
    def exports(root):
        return {file.relative_to(root): file.read_bytes() for file in root.glob("scada/*/[!.]*")}

    # Changes that only a second pull of the history would bring.
    with closing(sqlite3.connect(released_farm / "plant.sqlite")) as database, database:
        assert database.execute("UPDATE scada SET power_kw = 1 WHERE timestamp < '2014-02-09'").rowcount
    dropped = released_farm / "drop" / "week.parquet"
    before = dropped.stat()
    dropped.write_bytes(bytes(before.st_size))
    os.utime(dropped, (before.st_atime, before.st_mtime))

    assert cli("pull", released_farm).count("nothing new") == 2
    assert len(exports(stored)) == 2 and exports(released_farm) == exports(upgraded.root) == exports(stored)
