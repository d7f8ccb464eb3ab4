"""What the UI calls stale or missing is what is stale or missing."""

import dagster as dg
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest

from wind_assets.orchestration.graph import ASSETS, OUTPUTS, PARTITIONED
from wind_assets_tests.farms import FAULTY, TURBINES, cli, sample_rows, write_rows, write_settings

MARCH = f"2014-03-01|{FAULTY}"
SAMPLED = (f"2014-02-01|{FAULTY}", MARCH, f"2014-04-01|{FAULTY}", f"2014-03-01|{TURBINES[0]}")


def unsynced(farm, assets=ASSETS):
    """Those of the sampled partitions, and of the assets without any, that Dagster does not call fresh."""
    graph = farm.definitions.resolve_asset_graph()
    resolver = CachingStaleStatusResolver(farm.instance, graph, LoadingContextForTest(farm.instance))
    return {
        (asset, partition)
        for asset in assets
        for partition in (SAMPLED if asset in PARTITIONED else [None])
        if resolver.get_status(farm.scope.key(asset), partition).value != "FRESH"
    }


def test_a_correction_shows_as_stale_until_just_its_range_is_redone(finished_farm, at_home):
    farm = at_home(finished_farm)
    farm.catch_up()
    assert farm.tick("health_sensor").asset_events == []
    rows = sample_rows("2014-03-01", "2014-03-31")
    rows.loc[rows["turbine"] == FAULTY, "power_kw"] *= 0.99
    write_rows(finished_farm, rows)

    farm.tick("health_sensor")
    assert farm.failed_checks().keys() == {"files_unchanged", "up_to_date", "no_open_incidents"}
    farm.execute(["scada_files"])
    assert ("raw_scada", MARCH) in unsynced(farm, ["raw_scada"])
    farm.execute(["raw_scada"], partition=MARCH)
    assert unsynced(farm, ["raw_scada", "cleaned_bins", "segments"]) == {("cleaned_bins", MARCH)}
    farm.tick("health_sensor")
    assert "posteriors is missing or stale, the earliest in 2014-03" in farm.failed_checks()["up_to_date"]

    assert farm.catch_up() == [
        (["cleaned_bins", "farm_comparison", "segments", "posteriors"], MARCH, f"2014-05-01|{FAULTY}"),
        (
            ["daily_alarms", "neighbour_power", "daily_energy", *OUTPUTS],
            f"2014-03-01|{TURBINES[0]}",
            f"2014-05-01|{TURBINES[-1]}",
        ),
    ]
    assert unsynced(farm) == set()
    assert farm.failed_checks().keys() == {"no_open_incidents"}

    write_settings(finished_farm, price={"per_mwh": 60})
    assert farm.catch_up() == [(list(OUTPUTS), None, None)]


@pytest.mark.parametrize("mended_by", ["run", "the sensor"])
def test_partitions_come_back_after_their_runs_are_deleted(finished_farm, at_home, mended_by):
    farm = at_home(finished_farm)
    farm.catch_up()
    for run in farm.instance.get_runs():
        farm.instance.delete_run(run.run_id)

    def shown():
        """Through the cache that the UI's partition page uses."""
        node = farm.definitions.resolve_asset_graph().get(dg.AssetKey("posteriors"))
        return list(farm.instance.get_status_by_partition(node.key, SAMPLED, node.partitions_def).values())

    assert shown() == [None] * len(SAMPLED)

    if mended_by == "run":
        assert "up to date" not in cli("run", finished_farm)
    else:
        farm.catch_up()
    assert [status and status.value for status in shown()] == ["MATERIALIZED"] * len(SAMPLED)
    assert farm.metadata("posteriors", MARCH)["in this run"] == "reused"
