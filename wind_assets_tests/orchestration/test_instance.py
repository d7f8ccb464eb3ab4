"""A farm's dedicated instance opens as any release has set it up, and after an interruption."""

import os

import dagster as dg
import pytest
import sqlalchemy
import yaml

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.instance import farm_instance
from wind_assets.orchestration.speedups import SWITCH
from wind_assets_tests.farms import write_settings

pytestmark = pytest.mark.slow


def open_farm(root):
    folder = FarmFolder.at(root)
    return farm_instance(folder, folder.settings())


def interrupt_before(table, root):
    """Open the instance, with a Ctrl-C just before Dagster creates this table."""

    def interrupt(target, *_, **__):
        if target.name == table:
            raise KeyboardInterrupt

    sqlalchemy.event.listen(sqlalchemy.Table, "before_create", interrupt)
    try:
        with pytest.raises(KeyboardInterrupt), open_farm(root):
            pass
    finally:
        sqlalchemy.event.remove(sqlalchemy.Table, "before_create", interrupt)


@pytest.mark.parametrize("table", ["run_tags", "dynamic_partitions", "job_ticks"])
def test_a_history_that_was_left_half_made_is_made_again_and_then_kept(tmp_path, table):
    write_settings(tmp_path)
    interrupt_before(table, tmp_path)
    with open_farm(tmp_path) as instance:
        instance.add_dynamic_partitions("turbines", ["T1"])
    with open_farm(tmp_path) as instance:
        assert instance.get_dynamic_partitions("turbines") == ["T1"]
        assert instance.get_runs() == [] and instance.all_instigator_state() == []


@pytest.mark.parametrize("speedups", ["on", "off"])
@pytest.mark.parametrize("release", ["073b814", "56bc8b6"])
def test_settings_that_name_a_release_s_classes_still_open(tmp_path, monkeypatch, release, speedups):
    module, folder = "wind_assets.orchestration.event_log", {"base_dir": str(tmp_path / "history" / "runs")}
    settings = {
        "073b814": {"event_log_storage": {"module": module, "class": "BatchingEventLog", "config": folder}},
        "56bc8b6": {"instance_class": {"module": module, "class": "BatchingInstance"}},
    }
    (tmp_path / "dagster.yaml").write_text(
        yaml.safe_dump(settings[release] | {"telemetry": {"enabled": False}})
    )
    monkeypatch.setenv(SWITCH, speedups)
    with dg.DagsterInstance.from_config(str(tmp_path)) as instance:
        instance.report_runless_asset_event(dg.AssetMaterialization("posteriors"))
    with dg.DagsterInstance.from_config(str(tmp_path)) as instance:
        assert instance.get_latest_materialization_event(dg.AssetKey("posteriors"))


def test_the_settings_hold_in_a_folder_whose_name_looks_like_a_pattern(tmp_path):
    write_settings(root := tmp_path / "farm [new]")
    del os.environ["DAGSTER_DISABLE_TELEMETRY"]
    with open_farm(root) as instance:
        assert not instance.telemetry_enabled
        assert instance.get_concurrency_config().run_queue_config.max_concurrent_runs == 2
    assert "DAGSTER_DISABLE_TELEMETRY" in os.environ
