"""`demo`, `run`, `status` and `ui`, as a user meets them."""

import json
import shutil
import socket
import subprocess
import sys

import pandas as pd
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.ingest.catalog import scan
from wind_assets.sample import SAMPLE_FILE
from wind_assets.sample.demo import FAULT_START, FAULT_TURBINE, HOT_START, HOT_TURBINE, make_demo_farm
from wind_assets_tests.alerts.live_farm import leave_out_dagster
from wind_assets_tests.farms import (
    FAULTY,
    TURBINES,
    cli,
    make_farm,
    query,
    sample_rows,
    tables,
    write_settings,
)

CONTRACT = {
    "raw_scada": "turbine timestamp wind_speed_ms power_kw temperature_c pitch_deg wind_direction_deg",
    "cleaned_bins": "turbine timestamp wind_bin reject_reason",
    "segments": "turbine segment start_time end_time n_rows",
    "posteriors": "turbine segment end_time log_mean log_cov klf rmse converged",
    "daily_alarms": "turbine day status alarm klf klf_alarm performance_ratio lost_energy_mwh cause",
}


def warehouse_bytes(root):
    return (root / "warehouse.duckdb").read_bytes()


def test_the_demo_shows_its_injected_loss_and_says_so(demo_farm):
    root, output = demo_farm.root, demo_farm.output
    assert "injected" in output and "ALARM" in output and (root / "report" / "index.html").exists()
    assert "The gearbox temperatures are made up" in output
    ((turbine, days_late),) = query(
        root, f"SELECT turbine, first_alarm - DATE '{FAULT_START}' FROM incidents WHERE end_day IS NULL"
    )
    assert turbine == FAULT_TURBINE and 0 <= days_late <= 10
    alerts = json.loads(cli("alerts", root, "--json"))
    assert [alert["kind"] for alert in alerts] == ["incident", "hot", "repaired"]
    hot = query(root, "SELECT turbine, component, start_day FROM findings WHERE kind = 'running_hot'")
    ((turbine, component, start_day),) = hot
    assert (turbine, component) == (HOT_TURBINE, "gearbox")
    assert -14 <= (pd.Timestamp(start_day) - pd.Timestamp(HOT_START)).days <= 30
    published = tables(root)
    assert all(
        set(columns.split()) <= set(published[name].column_names) for name, columns in CONTRACT.items()
    )
    assert len(published["raw_scada"]) == len(published["cleaned_bins"]) == len(pd.read_parquet(SAMPLE_FILE))


def test_the_demo_s_fault_can_be_left_out(tmp_path):
    folder = FarmFolder.at(tmp_path)
    make_demo_farm(folder)
    assert "injected" in folder.settings().name and "made-up gearbox" in folder.settings().name
    make_demo_farm(folder, fault=False)
    assert folder.settings().name == "La Haute Borne (demo with made-up meter and prices)"
    assert pd.read_parquet(folder.scada / SAMPLE_FILE.name).equals(pd.read_parquet(SAMPLE_FILE))


def test_the_demo_leaves_a_user_s_farm_alone(tmp_path):
    write_settings(tmp_path)
    assert "already holds a farm" in cli("demo", tmp_path, code=1)
    assert [path.name for path in tmp_path.iterdir()] == ["farm.yaml"]


def test_status(finished_farm, monkeypatch):
    leave_out_dagster(monkeypatch)
    cli("run", finished_farm)
    status = json.loads(cli("status", finished_farm, "--json"))
    assert status["up_to_date"]
    assert [(row["turbine"], row["alarm"]) for row in status["turbines"]] == [
        (name, name == FAULTY) for name in TURBINES
    ]
    assert [incident["turbine"] for incident in status["open_incidents"]] == [FAULTY]

    write_settings(finished_farm, method={"drift": 0.02})
    assert "behind the files or the settings" in cli("status", finished_farm)


def test_status_knows_that_scanned_files_are_not_yet_results(finished_farm):
    folder = FarmFolder.at(finished_farm)
    (folder.scada / "2014-05.parquet").unlink()
    scan(folder, folder.settings())
    assert not json.loads(cli("status", finished_farm, "--json"))["up_to_date"]


@pytest.mark.parametrize("name", ["why?", "my%20farm"])
def test_a_path_that_dagster_would_misread_is_refused(tmp_path, name):
    make_farm(tmp_path / name, sample_rows(last="2014-01-02"))
    assert "Rename the folder" in cli("run", tmp_path / name, code=1)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_status_before_any_run(tmp_path):
    write_settings(tmp_path)
    assert "wind-assets run" in cli("status", tmp_path, code=1)


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"refrence": {}}, "Did you mean 'reference'?"),
        (
            {"start": "2013-01-01", "reference": {"start": "2013-01-01", "end": "2013-06-30"}},
            "Set reference to",
        ),
        (
            {
                "start": "2010-01-01",
                "end": "2010-12-31",
                "reference": {"start": "2010-01-01", "end": "2010-06-30"},
            },
            "Correct start and end",
        ),
        ({"cluster": {"redis_url": "redis://127.0.0.1:1"}}, "Set both, or neither"),
    ],
)
def test_a_wrong_setting_gets_its_remedy_and_leaves_results_intact(
    finished_farm, clean_farm, settings, remedy
):
    write_settings(finished_farm, **settings)
    assert remedy in cli("run", finished_farm, code=1)
    assert warehouse_bytes(finished_farm) == warehouse_bytes(clean_farm)


def test_no_files_leave_results_intact(finished_farm, clean_farm):
    shutil.rmtree(finished_farm / "scada")
    assert "put your SCADA exports in it" in cli("run", finished_farm, code=1)
    assert warehouse_bytes(finished_farm) == warehouse_bytes(clean_farm)


def test_a_missing_column_is_named(tmp_path):
    write_settings(tmp_path)
    (tmp_path / "scada").mkdir()
    sample_rows(last="2014-01-02").drop(columns="power_kw").to_csv(tmp_path / "scada" / "a.csv", index=False)
    for output in (cli("run", tmp_path, code=1), cli("status", tmp_path)):
        assert "a.csv" in output and "power" in output


def test_data_outside_start_and_end_is_pointed_out(tmp_path, monkeypatch):
    leave_out_dagster(monkeypatch)
    make_farm(tmp_path, sample_rows(last="2014-01-20"), start="2014-01-05", end="2014-01-10")
    output = cli("run", tmp_path)
    assert "Rows before start (2014-01-05)" in output and "Rows after end (2014-01-10)" in output
    assert query(tmp_path, "SELECT day(min(timestamp)), day(max(timestamp)) FROM raw_scada") == [(5, 10)]


def test_state_from_a_newer_release_is_refused(finished_farm):
    (finished_farm / ".wind-assets" / "format.json").write_text('{"format_version": 99}')
    assert "Upgrade wind-assets" in cli("run", finished_farm, code=1)


def test_ui_on_a_port_that_is_taken(tmp_path):
    write_settings(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in cli("ui", tmp_path, "--port", taken.getsockname()[1], code=1)


@pytest.mark.slow
def test_quick_commands_leave_heavy_packages_alone(finished_farm):
    cli("run", finished_farm)
    for command, heavy in {"--help": {"numpy"}, "status": {"scipy"}, "run": {"dagster", "scipy"}}.items():
        arguments = [sys.executable, "-X", "importtime", "-m", "wind_assets", command, finished_farm]
        imports = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
        modules = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
        assert "click" in modules and not heavy & modules, command
