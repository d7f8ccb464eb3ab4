"""Materializing, backfilling, opening the report and executing a run again, by clicks in Dagster's UI."""

import subprocess

import dagster as dg
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.instance import farm_instance
from wind_assets_tests.dagster_ui import running_ui
from wind_assets_tests.farms import (
    COMMAND,
    assert_same_tables,
    make_farm,
    query,
    sample_rows,
    with_loss,
    write_rows,
    write_settings,
)

pytestmark = pytest.mark.system

SETTINGS = {"end": "2014-03-31", "reference": {"start": "2014-01-01", "end": "2014-02-28"}}
NAMES = {"R80711": "01", "R80721": "North|2, [old]", "R80736": "Süd/3", "R80790": "50%"}


def open_launch_dialog(page, ui):
    page.goto(f"{ui.url}/asset-groups")
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="Latest").wait_for()
    return dialog


def test_one_partition_and_then_a_backfill_give_the_tables_of_run(tmp_path, page):
    rows = with_loss(sample_rows(last="2014-03-31", turbines=NAMES), first="2014-03-10")
    rows["turbine"] = rows["turbine"].map(NAMES)
    expected = make_farm(tmp_path / "expected", rows, **SETTINGS)
    # In a process of its own, because Playwright holds this one's event loop.
    subprocess.run([*COMMAND, "run", expected], check=True)
    page.set_default_timeout(120_000)

    write_settings(farm := tmp_path / "farm", **SETTINGS)
    with running_ui(farm) as ui:
        page.goto(f"{ui.url}/report/")
        page.get_by_text("There is no report yet").wait_for()
        ui.stop_sensor("scada_sensor")
        write_rows(farm, rows)
        ui.materialize("scada_files")
        ui.wait_for_runs(1)

        dialog = open_launch_dialog(page, ui)
        dialog.get_by_role("textbox").first.fill("2014-02-01")
        dialog.get_by_text("Select a partition or create one").click()
        page.get_by_text("01", exact=True).first.click()
        dialog.get_by_text("Launch runs to materialize").click()
        dialog.get_by_role("button", name="Launch 1 run").click()
        ui.wait_for_runs(2)
        early = "FROM posteriors WHERE turbine = '01' AND end_time < '2014-03-01' ORDER BY segment"
        assert query(farm, early) == query(expected, early) != []

        dialog = open_launch_dialog(page, ui)
        for everything in dialog.get_by_role("button", name="All", exact=True).all():
            everything.click()
        dialog.get_by_role("button", name="Launch backfill").click()
        ui.wait_for_backfill()
        assert len(ui.runs()) == 3

        page.goto(f"{ui.url}/assets/report")
        page.get_by_role("link", name="Open the report").first.click()
        page.get_by_text("Süd/3").first.wait_for()
        assert page.url == f"{ui.url}/report/"

        write_settings(farm, **SETTINGS, price={"per_mwh": 60})
        subprocess.run([*COMMAND, "run", farm], check=True)
        write_settings(farm, **SETTINGS)
        page.goto(f"{ui.url}/runs/{ui.runs()[0]['id']}")
        page.get_by_role("button", name="Re-execute all").click()
        ui.wait_for_runs(5)

        folder = FarmFolder.at(farm)
        with farm_instance(folder, folder.settings()) as instance:
            old = instance.add_run(dg.DagsterRun("__ASSET_JOB", status=dg.DagsterRunStatus.SUCCESS))
        answer = ui.reexecute(old.run_id)
        assert "Materialize all" in answer["message"] and answer["stack"] == []

        with farm_instance(folder, folder.settings()) as instance:
            instance.delete_dynamic_partition("turbines", "01")
        answer = ui.reexecute(ui.runs()[-2]["id"])
        assert "the turbine 01, which the farm no longer has" in answer["message"] and answer["stack"] == []

    assert_same_tables(farm, expected)
    assert "Traceback" not in ui.log.read_text()
