"""Dagster's history records what happened, and is repaired where it is wrong."""

import dagster as dg
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest

from wind_assets.orchestration.checks import checks_for
from wind_assets.orchestration.graph import ASSETS, OUTPUTS, PARTITIONED
from wind_assets.orchestration.history import DATA_VERSION_TAG, PlannedRun
from wind_assets.orchestration.launching import create_run
from wind_assets.services.checks import CHECKS
from wind_assets_tests.farms import FAULTY, TURBINES, cli, query, sample_rows, write_rows, write_settings
from wind_assets_tests.orchestration.runs import range_tags

pytestmark = pytest.mark.slow

MARCH = f"2014-03-01|{FAULTY}"
EVERYTHING = range_tags(f"2014-01-01|{TURBINES[0]}", f"2014-05-01|{TURBINES[-1]}")
SAMPLED = (f"2014-02-01|{FAULTY}", MARCH, f"2014-04-01|{FAULTY}", f"2014-03-01|{TURBINES[0]}")


def unsynced(farm, assets=ASSETS):
    """The sampled partitions, and the assets without any, that Dagster does not call fresh."""
    graph = farm.definitions.resolve_asset_graph()
    resolver = CachingStaleStatusResolver(farm.instance, graph, LoadingContextForTest(farm.instance))
    return {
        (asset, partition)
        for asset in assets
        for partition in (SAMPLED if asset in PARTITIONED else [None])
        if resolver.get_status(farm.scope.key(asset), partition).value != "FRESH"
    }


def test_a_correction_shows_as_stale_until_just_its_range_is_redone(finished_farm, dedicated):
    farm = dedicated(finished_farm)
    farm.catch_up()
    assert farm.tick("health_sensor").asset_events == []
    rows = sample_rows("2014-03-01", "2014-03-31")
    rows.loc[rows["turbine"] == FAULTY, "power_kw"] *= 0.99
    write_rows(finished_farm, rows)

    farm.tick("health_sensor")
    assert farm.failed_checks().keys() == {"files_unchanged", "up_to_date", "no_open_incidents"}
    farm.execute(["scada_files"])
    farm.execute(["raw_scada"], partition=MARCH)
    assert unsynced(farm, ["raw_scada", "cleaned_bins", "segments"]) == {("cleaned_bins", MARCH)}
    farm.tick("health_sensor")
    assert "posteriors is missing or stale, the earliest in 2014-03" in farm.failed_checks()["up_to_date"]

    ranges = {asset: (first, last) for assets, first, last in farm.catch_up() for asset in assets}
    assert "raw_scada" not in ranges and ranges.keys() >= set(OUTPUTS)
    assert ranges["cleaned_bins"] == ranges["posteriors"] == (MARCH, f"2014-05-01|{FAULTY}")
    assert ranges["daily_alarms"] == (f"2014-03-01|{TURBINES[0]}", f"2014-05-01|{TURBINES[-1]}")
    assert unsynced(farm) == set()
    assert farm.failed_checks().keys() == {"no_open_incidents"}

    write_settings(finished_farm, price={"per_mwh": 60})
    assert farm.catch_up() == [(list(OUTPUTS), None, None)]


def test_a_new_day_makes_no_earlier_partition_look_stale_and_repeats_no_event(finished_farm, dedicated):
    farm = dedicated(finished_farm)
    sample_rows("2014-05-31", turbines=[FAULTY]).assign(power_kw=1.0).to_csv(
        finished_farm / "scada" / "z.csv", index=False
    )
    farm.execute(["scada_files"])
    assert unsynced(farm) == set()
    farm.catch_up()
    assert unsynced(farm) == set()
    counts = [len(events(farm, asset)) for asset in ("scada_files", "farm_comparison", "neighbour_power")]
    assert counts == [2, 2, 2]


def test_a_run_reads_only_the_changed_months_of_a_settled_history_and_leaves_it_true(
    finished_farm, dedicated, monkeypatch
):
    cli("run", finished_farm)
    write_rows(finished_farm, sample_rows("2014-03-01", "2014-03-31").assign(power_kw=1.0))
    with monkeypatch.context() as patch:
        patch.delattr(dg.DagsterInstance, "get_status_by_partition")
        cli("run", finished_farm)
    farm = dedicated(finished_farm)
    assert [len(events(farm, "posteriors", partition)) for partition in SAMPLED] == [1, 2, 2, 2]
    assert unsynced(farm) == set() and farm.catch_up() == []


@pytest.mark.parametrize("recorded_by", ["run", "the sensors"])
def test_an_allocation_is_published_at_once_and_recorded_later(finished_farm, dedicated, recorded_by):
    cli("run", finished_farm)
    runs = [*finished_farm.glob(".wind-assets/dagster/history/runs/*.db")]
    cli("allocate", finished_farm, "--from", "2014-03-03", "--to", "2014-03-04", "--category", "grid")
    assert [*finished_farm.glob(".wind-assets/dagster/history/runs/*.db")] == runs
    assert query(finished_farm, "SELECT count(DISTINCT turbine) FROM ledger WHERE category = 'grid'") == [
        (3,)
    ]
    stored = files_of(finished_farm)

    if recorded_by == "run":
        cli("run", finished_farm)
    farm = dedicated(finished_farm)
    assert (farm.catch_up() == []) == (recorded_by == "run")
    assert [len(events(farm, "ledger", partition)) for partition in SAMPLED] == [1, 2, 2, 2]
    assert unsynced(farm) == set() and files_of(finished_farm) == stored


def events(farm, asset, partition=None):
    wanted = dg.AssetRecordsFilter(farm.scope.key(asset), asset_partitions=partition and [partition])
    return farm.instance.fetch_materializations(wanted, limit=100).records


def test_a_posterior_names_its_prior_and_points_at_the_events_of_its_inputs(settled_farm, dedicated):
    farm, february = dedicated(settled_farm), SAMPLED[0]
    ((segment,),) = query(
        settled_farm,
        f"SELECT max(segment) FROM posteriors WHERE turbine = '{FAULTY}' AND month(end_time) = 2",
    )
    assert f"segment {segment}," in farm.metadata("posteriors", MARCH)["prior"]
    assert farm.metadata("posteriors", MARCH)["prior's partition"] == february
    assert farm.metadata("posteriors", f"2014-01-01|{FAULTY}")["prior"].startswith("None")

    provenance = dg.DataProvenance.from_tags(farm.latest("posteriors", MARCH).tags)
    for asset, partition in {"posteriors": february, "segments": MARCH, "cleaned_bins": MARCH}.items():
        (event,), key = events(farm, asset, partition), dg.AssetKey(asset)
        assert provenance.input_storage_ids[key] == event.storage_id
        assert provenance.input_data_versions[key].value == event.asset_materialization.tags[DATA_VERSION_TAG]


def test_a_prior_is_handed_on_through_a_month_without_data(finished_farm, dedicated):
    (finished_farm / "scada" / "2014-03.parquet").unlink()
    farm = dedicated(finished_farm)
    farm.catch_up()
    shown = farm.metadata("posteriors", f"2014-04-01|{FAULTY}")
    assert (shown["prior's partition"], shown["prior handed on by"]) == (SAMPLED[0], MARCH)
    assert unsynced(farm) == set()


def statuses(farm, asset):
    """What the UI's page of partitions shows for the sampled ones."""
    node = farm.definitions.resolve_asset_graph().get(dg.AssetKey(asset))
    found = farm.instance.get_status_by_partition(node.key, SAMPLED, node.partitions_def) or {}
    return {status and status.value for status in found.values()}


def files_of(root):
    return {path: path.stat().st_mtime_ns for path in root.glob(".wind-assets/partitions/*/*/*")}


def delete_the_runs(farm):
    for run in farm.instance.get_runs():
        farm.instance.delete_run(run.run_id)


def wipe_two_assets(farm):
    farm.instance.wipe_assets([dg.AssetKey("cleaned_bins"), dg.AssetKey("incidents")])


def wipe_and_materialize_by_hand(farm):
    farm.instance.wipe_assets([dg.AssetKey("daily_alarms")])
    farm.execute(["daily_alarms"], tags=EVERYTHING)


def run_with_a_typo(farm):
    write_settings(farm.scope.folder.root, refrence={})
    assert not farm.execute(ASSETS, checks=checks_for(farm.scope, ASSETS), tags=EVERYTHING).success
    assert statuses(farm, "posteriors") == {"FAILED"}
    write_settings(farm.scope.folder.root)


def cancel_a_run(farm):
    job = farm.definitions.resolve_implicit_global_asset_job_def()
    run = create_run(farm.instance, farm.scope, job, PlannedRun(OUTPUTS))
    farm.instance.report_run_canceled(run)
    assert farm.shown_checks() == {}


@pytest.mark.parametrize(
    ("mishap", "repaired_by"),
    [
        (delete_the_runs, "run"),
        (cancel_a_run, "the sensors"),
        pytest.param(delete_the_runs, "the sensors", marks=pytest.mark.slow),
        pytest.param(wipe_two_assets, "the sensors", marks=pytest.mark.slow),
        pytest.param(wipe_and_materialize_by_hand, "the sensors", marks=pytest.mark.slow),
        pytest.param(run_with_a_typo, "the sensors", marks=pytest.mark.slow),
        pytest.param(run_with_a_typo, "run", marks=pytest.mark.slow),
        pytest.param(cancel_a_run, "run", marks=pytest.mark.slow),
    ],
)
def test_the_graph_and_the_checks_return_to_the_truth(settled_farm, dedicated, mishap, repaired_by):
    farm = dedicated(settled_farm)
    assert farm.catch_up() == []
    farm.tick("health_sensor")
    assert statuses(farm, "posteriors") == {"MATERIALIZED"}
    stored = files_of(settled_farm)
    mishap(farm)

    if repaired_by == "run":
        assert "up to date" not in cli("run", settled_farm)
    else:
        farm.catch_up()
        farm.tick("health_sensor")
    assert [asset for asset in PARTITIONED if statuses(farm, asset) != {"MATERIALIZED"}] == []
    assert unsynced(farm) == set()
    assert len(farm.shown_checks()) == len(CHECKS) and farm.failed_checks().keys() == {"no_open_incidents"}
    assert files_of(settled_farm) == stored
    assert farm.catch_up() == []
