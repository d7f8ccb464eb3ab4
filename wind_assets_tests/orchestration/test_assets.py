import subprocess
import sys
from datetime import UTC, date, datetime
from itertools import pairwise

import dagster as dg
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.factory import build_definitions
from wind_assets.orchestration.liveness import failure_reason
from wind_assets.orchestration.partitions import TURBINES as DIMENSION
from wind_assets.orchestration.partitions import parse_key, turbine_key, turbine_months
from wind_assets_tests.farms import (
    SETTINGS,
    TABLES,
    TURBINES,
    assert_same_tables,
    cli,
    make_farm,
    query,
    sample_rows,
    tables,
    write_settings,
)
from wind_assets_tests.orchestration.runs import execute, range_tags

STAGES = TABLES[:5]


def parents(graph, instance, asset, parent, partition):
    child, upstream = graph.get(dg.AssetKey(asset)), graph.get(dg.AssetKey(parent))
    subset = child.partitions_def.subset_with_partition_keys([partition])
    with dg.partition_loading_context(dynamic_partitions_store=instance):
        mapping = graph.get_partition_mapping(child.key, upstream.key)
        found = mapping.get_upstream_mapped_partitions_result_for_partitions(
            subset, child.partitions_def, upstream.partitions_def
        )
        return set(found.partitions_subset.get_partition_keys())


def test_the_graph_shows_the_chain_the_priors_and_the_neighbours(clean_farm):
    definitions = build_definitions(FarmFolder.at(clean_farm))
    dg.Definitions.validate_loadable(definitions)
    graph, instance = definitions.resolve_asset_graph(), dg.DagsterInstance.ephemeral()
    instance.add_dynamic_partitions(DIMENSION, ["a", "b"])

    for parent, child in pairwise(TABLES):
        assert dg.AssetKey(parent) in graph.get(dg.AssetKey(child)).parent_keys
    assert parents(graph, instance, "posteriors", "posteriors", "2014-03-01|a") == {"2014-02-01|a"}
    assert parents(graph, instance, "daily_alarms", "cleaned_bins", "2014-03-01|a") == {
        "2014-03-01|a",
        "2014-03-01|b",
    }
    assert all(node.description and "dagster/column_schema" in node.metadata for node in graph.asset_nodes)


def test_months_run_from_start_to_end_or_to_the_present():
    def months(**changes):
        partitions = turbine_months(Farm.model_validate(SETTINGS | changes))
        return partitions.get_partitions_def_for_dimension("month").get_partition_keys()

    assert months(start="2014-01-15", end="2014-03-01") == ["2014-01-01", "2014-02-01", "2014-03-01"]
    assert months(end=None)[-1] == months(end="2199-12-31")[-1] == f"{datetime.now(UTC):%Y-%m}-01"


@settings(derandomize=True)
@given(st.text(alphabet="a0%7C|,[]. /é\t", min_size=1))
def test_any_name_survives_as_a_partition_key(name):
    key = turbine_key(name)
    dg.MultiPartitionsDefinition(
        {"a": dg.StaticPartitionsDefinition([key]), "b": dg.StaticPartitionsDefinition(["b"])}
    )
    assert parse_key(f"2014-01-01|{key}") == (name, date(2014, 1, 1))


def test_a_backfill_out_of_order_ends_in_the_same_tables(tmp_path, opened, clean_farm):
    folder, instance = opened(make_farm(tmp_path))
    assert execute(instance, folder, ["scada_files"]).success

    assert execute(instance, folder, ["posteriors"], partition=f"2014-03-01|{TURBINES[1]}").success
    own = f"FROM posteriors WHERE turbine = '{TURBINES[1]}' AND end_time < '2014-04-01' ORDER BY segment"
    assert query(tmp_path, own) == query(clean_farm, own) != []

    for month in (5, 1, 4, 2, 3):
        tags = range_tags(f"2014-0{month}-01|{TURBINES[0]}", f"2014-0{month}-01|{TURBINES[-1]}")
        assert execute(instance, folder, STAGES, tags=tags).success
    assert_same_tables(tmp_path, clean_farm)


def test_a_selection_with_gaps_is_published_whole(tmp_path, opened, clean_farm):
    folder, instance = opened(make_farm(tmp_path))
    execute(instance, folder, ["scada_files"])
    tags = range_tags(f"2014-01-01|{TURBINES[0]}", f"2014-05-01|{TURBINES[-1]}")
    assert execute(instance, folder, ["raw_scada", "posteriors", "incidents"], tags=tags).success
    assert tables(tmp_path)["posteriors"] == tables(clean_farm)["posteriors"]


def test_partitions_carry_what_an_engineer_would_read(finished_farm, opened):
    _, instance = opened(finished_farm)

    def metadata(asset, partition=None):
        wanted = dg.AssetRecordsFilter(dg.AssetKey(asset), asset_partitions=partition and [partition])
        (record,) = instance.fetch_materializations(wanted, limit=1).records
        return {name: value.value for name, value in record.asset_materialization.metadata.items()}

    def count(table, time, condition):
        where = f"turbine = 'R80721' AND month({time}) = 5 AND {condition}"
        return query(finished_farm, f"SELECT count(*) FROM {table} WHERE {where}")[0][0]

    may = "2014-05-01|R80721"
    cleaned = metadata("cleaned_bins", may)
    assert cleaned["rows kept"] == count("cleaned_bins", "timestamp", "reject_reason IS NULL")
    assert cleaned["rejected: outlier"] == count("cleaned_bins", "timestamp", "reject_reason = 'outlier'") > 0
    assert metadata("posteriors", may)["segments"] == count("posteriors", "end_time", "true")
    assert metadata("daily_alarms", may)["alarm days"] == count("daily_alarms", "day", "alarm") > 0
    for asset in ("posteriors", "daily_alarms"):
        assert "data:image/png;base64," in metadata(asset)["plot"]


def test_a_user_s_mistake_fails_the_run_with_its_remedy(tmp_path, opened):
    folder, instance = opened(make_farm(tmp_path))
    execute(instance, folder, ["scada_files"])
    write_settings(tmp_path, start="2010-01-01", reference={"start": "2010-01-01", "end": "2010-12-31"})
    result = execute(instance, folder, ["raw_scada"], partition=f"2014-03-01|{TURBINES[1]}")
    assert failure_reason(instance, result.run_id).startswith("farm.yaml: the reference period")


def test_a_live_farm_has_empty_months_up_to_the_present(tmp_path, opened):
    rows = sample_rows(last="2014-01-20", turbines=TURBINES[:1])
    start = (datetime.now(UTC).replace(tzinfo=None) - pd.DateOffset(months=3)).replace(day=1).date()
    rows["timestamp"] += pd.Timestamp(start) - rows["timestamp"].min()
    cli(
        "run",
        make_farm(tmp_path, rows, start=start, end=None, reference={"start": start, "end": "2199-01-01"}),
    )
    _, instance = opened(tmp_path)
    assert len(instance.get_materialized_partitions(dg.AssetKey("daily_alarms"))) == 4
    assert query(tmp_path, "SELECT count(*), mode(status) FROM daily_alarms") == [(20, "reference")]


@pytest.mark.parametrize("named", [True, False])
def test_dagster_s_own_tools_load_the_named_farm_or_the_demo(tmp_path, clean_farm, monkeypatch, named):
    if named:
        monkeypatch.setenv("WIND_FARM", str(clean_farm))
    command = [sys.executable, "-m", "dagster", "asset", "list", "-m", "wind_assets.definitions"]
    listed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert set(TABLES) <= set(listed.split())
    assert (tmp_path / "demo-farm" / "farm.yaml").exists() != named
