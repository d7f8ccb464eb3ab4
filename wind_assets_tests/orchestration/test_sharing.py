"""Farms among other projects, in an instance with Dagster's stock settings."""

import sys
import time
from types import SimpleNamespace

import dagster as dg
import pytest
from dagster._core.execution.backfill import BulkActionStatus, PartitionBackfill

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder, farm_ids
from wind_assets.orchestration import farm_definitions
from wind_assets.orchestration import instance as liveness
from wind_assets.orchestration.home import activate_common_home
from wind_assets.orchestration.scope import FARM_TAG, FarmScope, named_farms
from wind_assets_tests.farms import TURBINES, query, write_settings
from wind_assets_tests.orchestration.runs import Deployment, make_tiny_farm


def deploy(company, clock, root, prefix):
    return Deployment(company, FarmScope.of(FarmFolder.at(root), prefix), clock)


def start_backfill(instance, asset):
    requested = BulkActionStatus.REQUESTED
    instance.add_backfill(
        PartitionBackfill(asset.path[0], requested, False, {}, 0.0, asset_selection=[asset])
    )


@pytest.mark.slow
def test_two_farms_and_a_stranger_leave_each_other_alone(company, clock, tmp_path):
    company.add_dynamic_partitions("turbines", ["steam"])
    theirs = company.add_run(dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED))
    start_backfill(company, dg.AssetKey("sales"))
    north = deploy(company, clock, make_tiny_farm(tmp_path / "north", TURBINES[:1]), "north")
    plain = deploy(company, clock, make_tiny_farm(tmp_path / "plain", TURBINES[1:2]), None)

    north.catch_up()
    plain.tick()
    (request,) = plain.tick().run_requests
    assert plain.run(request).success and plain.tick().run_requests

    assert query(tmp_path / "north", "SELECT DISTINCT turbine FROM daily_energy") == [(TURBINES[0],)]
    assert company.get_materialized_partitions(north.scope.key("posteriors")) == {
        f"2014-0{month}-01|{TURBINES[0]}" for month in (1, 2)
    }
    registered = [
        company.get_dynamic_partitions(name)
        for name in (north.scope.turbine_partitions, plain.scope.turbine_partitions)
    ]
    assert registered == [[TURBINES[0]], [TURBINES[1]]]
    assert company.get_dynamic_partitions("turbines") == ["steam"]
    assert not company.get_run_by_id(theirs.run_id).is_finished

    start_backfill(company, north.scope.key("posteriors"))
    assert north.tick().skip_message == "Waiting for runs to finish."


@pytest.mark.parametrize("prefixes", [("north", "south"), (None, None)])
def test_a_farm_fails_only_its_own_dead_runs(company, tmp_path, prefixes):
    scopes = [
        FarmScope.of(FarmFolder.at(tmp_path / name), prefix)
        for name, prefix in zip("ab", prefixes, strict=True)
    ]
    started = dg.DagsterRunStatus.STARTED
    runs = [
        company.add_run(dg.DagsterRun("job", status=started, tags={FARM_TAG: scope.id})) for scope in scopes
    ]
    assert liveness.unfinished_runs(company, scopes[0]) == []
    assert [company.get_run_by_id(run.run_id).is_failure for run in runs] == [True, False]


def test_under_one_ui_any_farm_fails_every_dead_run_and_no_live_one(tmp_path, monkeypatch):
    folders = {name: FarmFolder.at(tmp_path / name) for name in ("north", "south")}
    with liveness.open_instance(folders["north"], activate_common_home(folders), postgres=False) as instance:
        north, south = named_farms()
        status = dg.DagsterRunStatus

        def add(job, status, **fields):
            return instance.add_run(dg.DagsterRun(job, status=status, **fields)).run_id

        dead = [
            add("north_record_in_journal", status.NOT_STARTED),
            add("south_record_in_journal", status.STARTING),
            add("south_pull_sources", status.STARTED),
            add("__ASSET_JOB", status.STARTED, tags={FARM_TAG: "left_out"}),
            add("__ASSET_JOB", status.STARTED, tags={FARM_TAG: "south"}),
        ]
        check = dg.AssetCheckKey(south.key("incidents"), "up_to_date")
        alive = add("__ASSET_JOB", status.STARTED, asset_check_selection={check})
        with liveness.run_lock(south.folder, alive):
            assert liveness.unfinished_runs(instance, north) == []
            assert not any(instance.get_run_by_id(run).is_finished for run in dead[:2])
            monkeypatch.setattr(liveness, "time", SimpleNamespace(time=lambda now=time.time: now() + 60))
            liveness.unfinished_runs(instance, north)
            assert [instance.get_run_by_id(run).is_failure for run in dead] == [True] * len(dead)
            assert [run.run_id for run in liveness.unfinished_runs(instance, south)] == [alive]


def test_every_job_tags_the_runs_from_its_launchpad(tmp_path):
    write_settings(tmp_path, sources=[{"name": "share", "url": str(tmp_path / "share")}])
    jobs = farm_definitions(tmp_path, "north").jobs
    # The launchpad passes on a job's `tags`, and not its `run_tags`.
    assert {job.name: job.tags[FARM_TAG] for job in jobs} == dict.fromkeys(
        ["north_record_in_journal", "north_pull_sources"], "north"
    )


def test_a_run_between_two_steps_of_another_executor_is_not_taken_for_dead(company, tmp_path, monkeypatch):
    scope = FarmScope.of(FarmFolder.at(tmp_path), "north")
    run = company.add_run(
        dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED, asset_selection=scope.keys)
    )
    company.report_engine_event("Launching a container for the next step.", run)
    later = SimpleNamespace(time=lambda now=liveness.time.time: now() + 300)
    monkeypatch.setattr(liveness, "time", later)
    assert [alive.run_id for alive in liveness.unfinished_runs(company, scope)] == [run.run_id]


def test_farms_merge_with_any_project_even_when_one_is_broken(company, clock, tmp_path):
    write_settings(tmp_path / "north")
    write_settings(tmp_path / "south", refrence={})
    theirs = dg.Definitions(
        assets=[dg.asset(name="report")(lambda: 1)], resources={"farm": 1}, executor=dg.multiprocess_executor
    )
    farms = [farm_definitions(tmp_path / name, name) for name in ("north", "south", "not-there", "01-east")]
    dg.Definitions.validate_loadable(dg.Definitions.merge(theirs, *farms))

    for name, problem in {"south": "Did you mean 'reference'", "not-there": "does not exist"}.items():
        with pytest.raises(dg.Failure, match=problem):
            deploy(company, clock, tmp_path / name, name).tick()
    assert not (tmp_path / "not-there").exists()
    with pytest.raises(WindAssetsError, match="letters, digits"):
        farm_definitions(tmp_path / "north", "North Sea")


def test_another_project_s_asset_and_check_follow_a_farm_s_in_one_run(company, clock, tmp_path):
    farm = deploy(company, clock, make_tiny_farm(tmp_path, TURBINES[:1]), "01-north")
    farm.execute(["scada_files"])
    invoice = dg.asset(name="invoice", deps=[farm.scope.key("daily_energy")])(lambda: None)
    audit = dg.asset_check(name="audit", asset=farm.scope.key("incidents"))(
        lambda: dg.AssetCheckResult(passed=True)
    )
    farm.definitions = dg.Definitions.merge(farm.definitions, dg.Definitions([invoice], asset_checks=[audit]))

    partition = f"2014-01-01|{TURBINES[0]}"
    result = farm.execute(
        ["daily_energy", "incidents", invoice.key], checks=audit.check_keys, partition=partition
    )
    assert company.get_latest_materialization_event(invoice.key).run_id == result.run_id
    assert "audit" in farm.shown_checks()
    assert farm.metadata("daily_energy", partition)["in this run"] == "computed"


def test_a_farm_is_a_few_lines_of_yaml_in_a_dg_project(tmp_path, monkeypatch):
    write_settings(tmp_path / "farms" / "north")
    (folder := tmp_path / "portfolio" / "defs" / "north").mkdir(parents=True)
    (tmp_path / "pyproject.toml").write_text(
        '[tool.dg]\ndirectory_type = "project"\n[tool.dg.project]\nroot_module = "portfolio"\n'
    )
    for package in (folder.parent, folder.parents[1]):
        (package / "__init__.py").touch()
    (folder / "defs.yaml").write_text(
        "type: wind_assets.orchestration.WindFarmComponent\n"
        "attributes:\n  path: ../../../farms/north\n  key_prefix: north\n"
    )
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    definitions = dg.load_from_defs_folder(path_within_project=tmp_path)
    partitions = definitions.resolve_asset_graph().get(dg.AssetKey(["north", "posteriors"])).partitions_def
    assert partitions.get_partitions_def_for_dimension("month").get_num_partitions() == 5
    assert definitions.resolve_sensor_def("north_scada_sensor")


def test_folders_of_any_name_get_distinct_prefixes(tmp_path):
    folders = [FarmFolder.at(tmp_path / name) for name in ("Süd 2", "a/farm", "b/farm", "風")]
    first, *alike = farm_ids(folders)
    assert first == "Sud_2" and len(alike) == 3 and all(name.startswith("farm_") for name in alike)
