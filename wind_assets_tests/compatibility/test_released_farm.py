"""What users stored with the release opens with today's code."""

import json
import shutil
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
from wind_assets_tests.compatibility.conftest import unpack
from wind_assets_tests.compatibility.make_released_farm import RELEASES
from wind_assets_tests.farms import FAULTY, assert_same_tables, cli, query


def test_the_pending_alert_is_sent_and_the_sent_one_is_not_repeated(upgraded):
    assert upgraded.titles == ["Small farm: a file was set aside"]
    assert query(upgraded.root, "SELECT turbine FROM incidents WHERE end_day IS NULL") == [(FAULTY,)]


def test_the_list_of_alerts_is_kept(released_farm, upgraded):
    stored = (released_farm / ".wind-assets" / "alerts.sqlite").read_bytes()
    before, after = (json.loads(cli("alerts", root, "--json")) for root in (released_farm, upgraded.root))
    assert [bool(message["deliveries"][0]["sent_at"]) for message in before] == [True, False]
    assert [each | {"deliveries": 1} for each in before] == [each | {"deliveries": 1} for each in after]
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
    assert "earlier is kept" in next(each.reason for each in catalog.problems if each.file == export.name)


def test_the_migrated_outbox_is_laid_out_as_a_new_one(released_farm, tmp_path):
    def layout(root):
        with writing(FarmFolder.at(root)) as outbox:
            tables = [
                name for (name,) in outbox.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            ]
            return {name: outbox.execute(f"PRAGMA table_info({name})").fetchall() for name in tables}

    assert layout(released_farm) == layout(tmp_path / "new")


def test_status_shows_the_released_results_before_any_new_run(released_farm):
    status = cli("status", released_farm)
    assert FAULTY in status and "ALARM" in status


def test_dagster_s_history_is_kept_under_the_same_keys(released_farm, upgraded):
    with closing(sqlite3.connect(released_farm / ".wind-assets/dagster/history/runs.db")) as history:
        released_runs = {run_id for (run_id,) in history.execute("SELECT run_id FROM runs")}
    folder = FarmFolder.at(upgraded.root)
    with farm_instance(folder, folder.settings()) as instance:
        runs = {run.run_id: run.is_success for run in instance.get_runs()}
        records = instance.fetch_materializations(dg.AssetKey("posteriors"), limit=100).records
        turbines = instance.get_dynamic_partitions("turbines")
    assert len(released_runs) == 2 and all(runs[run_id] for run_id in released_runs)
    assert turbines == ["R80711", FAULTY]
    assert {record.partition_key for record in records if record.run_id in released_runs} == {
        f"2014-0{month}-01|{turbine}" for month in (1, 2) for turbine in turbines
    }


def test_its_tables_become_those_of_a_farm_that_starts_today(released_farm, upgraded):
    shutil.rmtree(released_farm / ".wind-assets")
    settings = released_farm / "farm.yaml"
    settings.write_text(settings.read_text().replace("- json://", "# json://"))
    cli("run", released_farm, code=1)
    assert_same_tables(upgraded.root, released_farm)


def test_the_journal_and_its_repair_apply_to_the_same_incident(release, released_farm, upgraded):
    if release == RELEASES[0]:
        pytest.skip("The first release had no journal.")
    (stored,) = query(released_farm, "SELECT incident_id FROM incidents")
    (incident,) = json.loads(cli("incident", upgraded.root, "--json"))["incidents"]
    assert (incident["incident_id"],) == stored and incident["state"] == "repaired"
    assert incident["repair"]["repaired_on"] == "2014-02-10"
    assert incident["journal"][0]["note"] == "Blade 2: ångström"
    assert (upgraded.root / "journal.yaml").read_bytes() == (released_farm / "journal.yaml").read_bytes()


def test_a_released_incident_keeps_its_id_without_any_entry(release, released_farm, tmp_path, monkeypatch):
    if not (released_farm / "journal.yaml").exists():
        pytest.skip(f"Release {release} had no ids.")
    leave_out_dagster(monkeypatch)
    root = shutil.copytree(
        released_farm,
        tmp_path / "without-entries",
        ignore=shutil.ignore_patterns("journal.yaml", "alerts.sqlite"),
    )
    folder = FarmFolder.at(root)
    update.update_farm(folder, None)
    assert query(root, "SELECT incident_id FROM incidents") == query(
        released_farm, "SELECT incident_id FROM incidents"
    )
