import subprocess
import sys
from datetime import UTC, date, datetime

import dagster as dg
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.orchestration import farm_definitions, materializing
from wind_assets.orchestration.definitions import declared_lineage, input_columns
from wind_assets.orchestration.graph import ASSETS, PARTITIONED, STAGE_ASSETS
from wind_assets.orchestration.instance import failure_reason
from wind_assets.orchestration.scope import (
    Block,
    FarmScope,
    MonthRange,
    parse_key,
    turbine_key,
    turbine_months,
)
from wind_assets_tests.farms import (
    FAULTY,
    SETTINGS,
    TURBINES,
    assert_same_tables,
    cli,
    make_farm,
    query,
    sample_rows,
    write_settings,
)
from wind_assets_tests.orchestration.runs import TINY_SETTINGS, make_tiny_farm, range_tags, tiny_rows

MAY = f"2014-05-01|{FAULTY}"


@pytest.fixture(scope="module")
def graph(clean_farm):
    definitions = farm_definitions(clean_farm, "north")
    dg.Definitions.validate_loadable(definitions)
    return definitions.resolve_asset_graph()


def node(graph, name):
    return graph.get(dg.AssetKey(["north", name]))


def test_the_graph_reads_as_ingest_curves_monitoring_and_outputs(graph):
    groups = {}
    for asset in graph.asset_nodes:
        groups.setdefault(asset.group_name, set()).add(asset.key.path[-1])
        assert asset.description and asset.code_version and "dagster/column_schema" in asset.metadata
    assert groups["north/ingest"] >= {"scada_files", "raw_scada", "cleaned_bins"}
    assert groups["north/curves"] >= {"segments", "posteriors"}
    assert groups["north/monitoring"] >= {
        "farm_comparison",
        "daily_alarms",
        "neighbour_power",
        "daily_energy",
    }
    assert groups["north/outputs"] >= {"incidents", "outages", "findings", "report"}
    for parent, child in [
        ("cleaned_bins", "farm_comparison"),
        ("farm_comparison", "daily_alarms"),
        ("posteriors", "ledger"),
        ("ledger", "daily_energy"),
        ("ledger", "outages"),
        ("outages", "report"),
    ]:
        assert node(graph, parent).key in node(graph, child).parent_keys


def test_a_partition_rests_on_its_own_turbine_and_a_posterior_on_the_month_before(graph):
    instance = dg.DagsterInstance.ephemeral()
    instance.add_dynamic_partitions("wind_assets_north_turbines", ["a", "b"])

    def parents(child, parent):
        with dg.partition_loading_context(dynamic_partitions_store=instance):
            keys = node(graph, parent).key, node(graph, child).key
            found = graph.get_parent_partition_keys_for_child("2014-03-01|a", *keys)
            return set(found.partitions_subset.get_partition_keys())

    assert parents("posteriors", "posteriors") == {"2014-02-01|a"}
    assert parents("ledger", "posteriors") == parents("daily_energy", "ledger") == {"2014-03-01|a"}
    assert parents("daily_alarms", "cleaned_bins") == {"2014-03-01|a"}


def test_columns_show_what_they_are_computed_from(graph):
    def sources(table, column):
        deps = node(graph, table).metadata["dagster/column_lineage"].deps_by_column[column]
        return {f"{dep.asset_key.to_user_string()}.{dep.column_name}" for dep in deps}

    assert sources("cleaned_bins", "power_kw") == {"north/raw_scada.power_kw"}
    assert sources("incidents", "lost_energy_mwh") == {"north/daily_alarms.incident_lost_mwh"}
    assert "north/posteriors.curve_kw" in sources("ledger", "potential_mwh")
    for table, rules in declared_lineage().items():
        named = {name for names in rules.values() for name in names.split() if "*" not in name}
        assert named <= set(input_columns(table)), table


def test_months_run_from_start_to_end_or_to_the_present(tmp_path):
    def months(**changes):
        farm = Farm.model_validate(SETTINGS | changes)
        partitions = turbine_months(FarmScope(FarmFolder.at(tmp_path)), MonthRange.of(farm))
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
    assert parse_key(f"2014-01-01|{key}") == Block((name,), date(2014, 1, 1), date(2014, 1, 1))


@pytest.mark.slow
def test_a_backfill_out_of_order_ends_in_the_same_tables(tmp_path, dedicated, clean_farm):
    farm = dedicated(make_farm(tmp_path))
    assert farm.execute(["scada_files"]).success

    first = farm.execute(["posteriors"], partition=f"2014-03-01|{FAULTY}")
    early = f"FROM posteriors WHERE turbine = '{FAULTY}' AND end_time < '2014-04-01' ORDER BY segment"
    assert query(tmp_path, early) == query(clean_farm, early) != []
    assert log_of(farm, first, "posteriors") == (
        "posteriors: computed 1 partition, and reused 0 partitions. It also computed 2 partitions outside "
        "the selection. It first computed 3 partitions of raw_scada. It first computed 3 "
        "partitions of cleaned_bins. It first computed 3 partitions of segments."
    )

    for since, until in [(5, 5), (1, 2), (3, 4)]:
        tags = range_tags(f"2014-0{since}-01|{TURBINES[0]}", f"2014-0{until}-01|{TURBINES[-1]}")
        assert farm.execute(STAGE_ASSETS, tags=tags).success
    assert_same_tables(tmp_path, clean_farm)


def log_of(farm, result, stage):
    entries = farm.instance.all_logs(result.run_id, of_type=dg.DagsterEventType.ENGINE_EVENT)
    (message,) = [entry.message for entry in entries if entry.message.startswith(f"{stage}: ")]
    return message


@pytest.mark.slow
def test_incidents_are_never_reported_as_none_from_part_of_the_data(tmp_path, dedicated, clean_farm):
    farm = dedicated(make_farm(tmp_path))
    farm.execute(["scada_files"])
    farm.execute(["daily_alarms"], partition=f"2014-01-01|{FAULTY}")
    farm.tick("health_sensor")
    assert "no_open_incidents" not in farm.shown_checks() and "up_to_date" in farm.failed_checks()

    check = dg.AssetCheckKey(dg.AssetKey("incidents"), "no_open_incidents")
    assert farm.execute(["incidents"], checks=[check]).success
    assert farm.metadata("incidents")["open"] == 1 and FAULTY in farm.failed_checks()["no_open_incidents"]
    assert_same_tables(tmp_path, clean_farm)


def test_definitions_loaded_with_a_typo_keep_their_months_and_say_so(settled_farm):
    write_settings(settled_farm, refrence={})
    asset = farm_definitions(settled_farm).resolve_asset_graph().get(dg.AssetKey("posteriors"))
    months = asset.partitions_def.get_partitions_def_for_dimension("month").get_partition_keys()
    assert (months[0], months[-1]) == ("2014-01-01", "2014-05-01")
    assert "farm.yaml could not be read" in asset.description


def test_the_launchpad_can_force_a_recomputation(settled_farm, dedicated, clean_farm):
    farm = dedicated(settled_farm)

    def written():
        return {path: path.stat().st_mtime_ns for path in settled_farm.glob(".wind-assets/partitions/*/*/*")}

    before, plain = written(), farm.execute(["posteriors"], partition=MAY)
    assert log_of(farm, plain, "posteriors") == "posteriors: computed 0 partitions, and reused 1 partition."
    assert written() == before and farm.metadata("posteriors", MAY)["in this run"] == "reused"

    config = {"resources": {"wind_farm": {"config": {"recompute": True}}}}
    forced = farm.execute(["posteriors"], partition=MAY, config=config)
    assert log_of(farm, forced, "posteriors") == "posteriors: computed 1 partition, and reused 0 partitions."
    ((path, _),) = written().items() - before.items()
    assert path.match(f"posteriors/{FAULTY}*/2014-05.*")
    assert_same_tables(settled_farm, clean_farm)


def test_partitions_carry_what_an_engineer_would_read(settled_farm, dedicated):
    metadata = dedicated(settled_farm).metadata

    def total(table, time, value):
        where = f"turbine = '{FAULTY}' AND month({time}) = 5"
        return query(settled_farm, f"SELECT sum({value}) FROM {table} WHERE {where}")[0][0]

    assert metadata("cleaned_bins", MAY)[f"{FAULTY}: rows kept"] == total(
        "cleaned_bins", "timestamp", "reject_reason IS NULL"
    )
    assert metadata("posteriors", MAY)[f"{FAULTY}: segments"] == total("posteriors", "end_time", "1")
    assert metadata("daily_alarms", MAY)[f"{FAULTY}: alarm days"] == total("daily_alarms", "day", "alarm") > 0
    lost = total("daily_energy", "day", "potential_mwh - produced_mwh")
    assert metadata("daily_energy", MAY)[f"{FAULTY}: lost MWh"] == pytest.approx(lost, abs=0.01) and lost > 10
    for asset in ("posteriors", "daily_alarms"):
        assert "data:image/png;base64," in metadata(asset, MAY)["plot"]
        assert metadata(asset, MAY)["plot"] != metadata(asset, f"2014-05-01|{TURBINES[0]}")["plot"]
    assert metadata("report") == {"open in a browser": "/report/"}


def test_a_user_s_mistake_fails_the_run_with_its_remedy(tmp_path, dedicated):
    farm = dedicated(make_tiny_farm(tmp_path))
    farm.execute(["scada_files"])
    write_settings(tmp_path, start="2010-01-01", reference={"start": "2010-01-01", "end": "2010-12-31"})
    result = farm.execute(PARTITIONED[:1], partition=f"2014-01-01|{FAULTY}")
    assert failure_reason(farm.instance, result.run_id).startswith("farm.yaml: the reference period")


def test_a_live_farm_has_empty_months_up_to_the_present(tmp_path, dedicated):
    rows = sample_rows(last="2014-01-20", turbines=TURBINES[:1])
    start = (datetime.now(UTC).replace(tzinfo=None) - pd.DateOffset(months=3)).replace(day=1).date()
    rows["timestamp"] += pd.Timestamp(start) - rows["timestamp"].min()
    cli(
        "run",
        make_farm(tmp_path, rows, start=start, end=None, reference={"start": start, "end": "2199-01-01"}),
    )
    instance = dedicated(tmp_path).instance
    assert len(instance.get_materialized_partitions(dg.AssetKey("daily_alarms"))) == 4
    assert query(tmp_path, "SELECT count(*), mode(status) FROM daily_alarms") == [(20, "reference")]


@pytest.mark.slow
def test_months_long_after_the_data_are_not_computed_even_in_a_backfill(tmp_path, dedicated, tiny_farm):
    cli("run", make_farm(tmp_path, tiny_rows(), **TINY_SETTINGS | {"end": None}))
    farm = dedicated(tmp_path)
    assert len(farm.instance.get_materialized_partitions(dg.AssetKey("daily_alarms"))) == 4
    assert_same_tables(tmp_path, tiny_farm)

    tags = range_tags(f"2014-02-01|{TURBINES[0]}", f"2014-04-01|{FAULTY}")
    assert farm.execute(STAGE_ASSETS, tags=tags).success
    assert farm.metadata("posteriors", f"2014-04-01|{FAULTY}") == {
        "note": "The farm's data ends on 2014-02-03."
    }
    months = {path.name[:7] for path in tmp_path.glob(".wind-assets/partitions/*/*/*")}
    assert months == {"2014-01", "2014-02"} and farm.catch_up() == []


def test_only_the_turbines_that_need_a_look_get_a_plot(settled_farm, dedicated, monkeypatch):
    monkeypatch.setattr(materializing, "_MAX_PLOTS", 1)
    farm, partitions = dedicated(settled_farm), [f"2014-05-01|{name}" for name in TURBINES]
    farm.execute(["posteriors", "daily_alarms"], tags=range_tags(partitions[0], partitions[-1]))
    for asset in ("posteriors", "daily_alarms"):
        assert [name for name in partitions if "plot" in farm.metadata(asset, name)] == [MAY]


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.slow
def test_dagster_s_own_tools_load_the_named_farm_or_the_demo(tmp_path, clean_farm, monkeypatch, named):
    if named:
        monkeypatch.setenv("WIND_FARM", str(clean_farm))
    command = [sys.executable, "-m", "dagster", "asset", "list", "-m", "wind_assets.definitions"]
    listed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert set(ASSETS) <= set(listed.split())
    assert (tmp_path / "demo-farm" / "farm.yaml").exists() != named
