"""Several farms under one real daemon: that of `wind-assets ui`, and a company's own."""

import os
import sys

import dagster as dg
import httpx
import pytest

from wind_assets_tests.dagster_ui import running_ui, serving
from wind_assets_tests.farms import TURBINES, make_farm, query, sample_rows, write_settings
from wind_assets_tests.stand_ins import wait_until

pytestmark = pytest.mark.system

DAYS = {"start": "2014-01-01", "end": "2014-02-10", "reference": {"start": "2014-01-01", "end": "2014-01-31"}}
COMPANY = """
import dagster as dg
from wind_assets.orchestration import farm_definitions

@dg.asset(partitions_def=dg.DynamicPartitionsDefinition(name="turbines"))
def steam(): ...

farms = [farm_definitions(f"{root}/{{name}}", name) for name in ("north", "south")]
defs = dg.Definitions.merge(dg.Definitions(assets=[steam]), *farms)
"""


def farm_of(root, turbines):
    return make_farm(root, sample_rows(last=DAYS["end"], turbines=turbines), **DAYS)


def turbines_in(root):
    return tuple(name for (name,) in query(root, "SELECT DISTINCT turbine FROM daily_energy ORDER BY 1"))


def test_two_farms_and_a_stranger_in_a_stock_instance(tmp_path):
    north, south = farm_of(tmp_path / "north", TURBINES[:1]), farm_of(tmp_path / "south", TURBINES[1:])
    (home := tmp_path / "home").mkdir()
    (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
    (code := tmp_path / "company.py").write_text(COMPANY.format(root=tmp_path))
    os.environ["DAGSTER_HOME"] = str(home)
    command = [sys.executable, "-m", "dagster", "dev", "-f", code, "--host", "127.0.0.1"]
    with dg.DagsterInstance.get() as instance:
        instance.add_dynamic_partitions("turbines", ["steam"])
        theirs = instance.add_run(dg.DagsterRun("their_job", status=dg.DagsterRunStatus.STARTED))
        with serving(command, tmp_path / "dev.log", "company.py") as ui:
            ui.wait_for_tick("north_scada_sensor", "up to date")
            ui.wait_for_tick("south_scada_sensor", "up to date")
            # By hand, a run takes the instance's executor, which gives each step a process of its own.
            ui.materialize("north/incidents")
            instance.report_run_canceled(instance.get_run_by_id(theirs.run_id))
            wait_until(lambda: all(run.is_finished for run in instance.get_runs()), 300, "the last run")

        assert (turbines_in(north), turbines_in(south)) == (TURBINES[:1], TURBINES[1:])
        assert len(instance.get_materialized_partitions(dg.AssetKey(["south", "daily_energy"]))) == 4
        assert instance.get_dynamic_partitions("turbines") == ["steam"]
        assert [run.run_id for run in instance.get_runs() if not run.is_success] == [theirs.run_id]
        assert not any(run.is_failure for run in instance.get_runs())


@pytest.mark.soak
def test_one_ui_for_two_farms_of_which_one_is_broken(tmp_path):
    north, south = farm_of(tmp_path / "01-north", TURBINES), farm_of(tmp_path / "south", TURBINES[:1])
    write_settings(south, **DAYS, refrence={})
    with running_ui(north, south) as ui:
        ui.wait_for_tick("south_scada_sensor", "Did you mean", failing=True)
        ui.wait_for_tick("01_north_scada_sensor", "up to date")
        assert turbines_in(north) == TURBINES
        assert TURBINES[2] in httpx.get(f"{ui.url}/report/01_north/", trust_env=False).text
        assert "/report/south/" in httpx.get(f"{ui.url}/report/", trust_env=False).text
        assert httpx.get(f"{ui.url}/report/south/", trust_env=False).status_code == 404

        printed = (tmp_path / "ui.log").read_text()
        workbench = printed.partition("Workbench: ")[2].split()[0]
        assert ui.url in httpx.get(f"{workbench}/farms/01_north/month", trust_env=False, timeout=60).text
        assert f"({workbench})" in str(ui.ask("{ assetNodes { description } }"))
        assert "Did you mean" in printed and "Traceback" not in printed

        before = len(ui.runs())
        ui.backfill([f"2014-02-01|{name}" for name in TURBINES[::2]], prefix=("01_north",))
        ui.wait_for_backfill()
        assert len(ui.runs()) == before + 2

        write_settings(south, **DAYS)
        wait_until((south / "report" / "index.html").exists, 400, "the mended farm")
        assert turbines_in(south) == TURBINES[:1]
