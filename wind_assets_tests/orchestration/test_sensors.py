"""The sensors, ticked by hand against a real instance and a clock that the test moves."""

import time
from datetime import UTC, datetime
from types import SimpleNamespace

import dagster as dg
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration import file_sensor, liveness
from wind_assets.orchestration.factory import build_definitions
from wind_assets.orchestration.partitions import OWN_TAG, RANGE_END_TAG, RANGE_START_TAG
from wind_assets.orchestration.partitions import TURBINES as DIMENSION
from wind_assets_tests.farms import (
    FAULTY,
    TABLES,
    TURBINES,
    assert_same_tables,
    sample_rows,
    small_rows,
    write_rows,
    write_settings,
)
from wind_assets_tests.orchestration.runs import execute
from wind_assets_tests.services import Webhook


class Daemon:
    def __init__(self, folder, instance):
        self.folder, self.instance, self.now = folder, instance, time.time()
        self.definitions, self.cursors = build_definitions(folder), {}

    def tick(self, name="scada_sensor", after=15):
        self.now += after
        context = dg.build_sensor_context(self.instance, self.cursors.get(name), definitions=self.definitions)
        result = self.definitions.resolve_sensor_def(name).evaluate_tick(context)
        self.cursors[name] = result.cursor
        return result

    def run(self, request):
        assets, checks = request.asset_selection, request.asset_check_keys
        return execute(self.instance, self.folder, assets, checks=checks, tags=request.tags)

    def catch_up(self):
        """Returns each requested run's assets and range."""
        requested = []
        for _ in range(6):
            result = self.tick()
            if result.skip_message == "Everything is up to date.":
                return requested
            for request in result.run_requests:
                assert self.run(request).success
                names = [key.path[0] for key in request.asset_selection]
                requested.append((names, request.tags.get(RANGE_START_TAG), request.tags.get(RANGE_END_TAG)))
        raise AssertionError(result.skip_message)


@pytest.fixture
def daemon_for(opened, monkeypatch):
    def make(root):
        daemon = Daemon(*opened(root))
        monkeypatch.setattr(file_sensor, "time", SimpleNamespace(time=lambda: daemon.now))
        return daemon

    return make


def test_the_first_load_waits_for_files_and_for_them_to_stop_growing(tmp_path, daemon_for, clean_farm):
    write_settings(tmp_path)
    daemon = daemon_for(tmp_path)
    daemon.tick()
    assert daemon.tick().skip_message.startswith("Waiting for exports")
    (tmp_path / "scada").mkdir()
    text = small_rows().to_csv(index=False)
    for part in (1000, 50_000, len(text)):
        (tmp_path / "scada" / "all.csv").write_text(text[:part])
        assert daemon.tick().skip_message == "Waiting for the files to stop changing."

    assert len(daemon.catch_up()) == 2
    assert_same_tables(tmp_path, clean_farm)


def test_only_the_stale_range_is_requested(finished_farm, daemon_for):
    daemon = daemon_for(finished_farm)
    daemon.catch_up()
    rows = sample_rows("2014-03-01", "2014-03-31")
    rows.loc[rows["turbine"] == FAULTY, "power_kw"] *= 0.99
    write_rows(finished_farm, rows)

    assert daemon.catch_up() == [
        (["scada_files"], None, None),
        (["raw_scada"], f"2014-03-01|{FAULTY}", f"2014-03-01|{FAULTY}"),
        (["cleaned_bins", "segments", "posteriors"], f"2014-03-01|{FAULTY}", f"2014-05-01|{FAULTY}"),
        (["daily_alarms", "incidents", "report"], f"2014-03-01|{TURBINES[0]}", f"2014-05-01|{TURBINES[-1]}"),
    ]

    write_settings(finished_farm, price={"per_mwh": 60})
    assert daemon.catch_up() == [(["incidents", "report"], None, None)]


def test_a_live_farm_rolls_over_at_the_month_s_end(finished_farm, daemon_for, monkeypatch):
    write_settings(finished_farm, end=None)
    daemon = daemon_for(finished_farm)
    daemon.now = datetime(2014, 5, 31, 23, 55, tzinfo=UTC).timestamp()
    clock = SimpleNamespace(now=lambda zone: datetime.fromtimestamp(daemon.now, zone))
    monkeypatch.setattr("wind_assets.pipeline.plan.datetime", clock)
    daemon.catch_up()

    daemon.now += 300
    ((assets, first, last),) = daemon.catch_up()
    assert (assets[:6], first, last) == (
        list(TABLES),
        f"2014-06-01|{TURBINES[0]}",
        f"2014-06-01|{TURBINES[-1]}",
    )


def test_turbines_come_and_go_with_their_files(finished_farm, daemon_for, clean_farm):
    daemon, file = daemon_for(finished_farm), finished_farm / "scada" / "new.csv"
    sample_rows("2014-05-01", turbines=["R80790"]).assign(turbine="A|1").to_csv(file, index=False)
    daemon.catch_up()
    assert daemon.instance.get_dynamic_partitions(DIMENSION) == [*TURBINES, "A%7C1"]

    file.unlink()
    daemon.catch_up()
    assert daemon.instance.get_dynamic_partitions(DIMENSION) == list(TURBINES)
    assert_same_tables(finished_farm, clean_farm)


def test_a_failure_that_repeats_is_tried_ever_less_often_and_reported_once(finished_farm, daemon_for):
    with Webhook() as webhook:
        daemon = daemon_for(finished_farm)
        daemon.catch_up()
        write_settings(finished_farm, name="Renamed", alerts={"urls": [webhook.url]})
        (finished_farm / "warehouse.duckdb").unlink()
        (finished_farm / "warehouse.duckdb").mkdir()
        daemon.tick("alert_sensor")
        attempts = []
        for minute in range(17):
            for request in daemon.tick(after=60).run_requests:
                assert not daemon.run(request).success
                attempts.append(minute)
                daemon.tick("alert_sensor", after=0)
    assert attempts == [1, 2, 4, 8, 16]
    assert webhook.titles.count("Renamed: a run failed") == 1


def test_the_sensor_says_what_is_wrong_with_the_settings(finished_farm, daemon_for):
    daemon = daemon_for(finished_farm)
    write_settings(finished_farm, refrence={})
    assert "Did you mean 'reference'?" in daemon.tick().skip_message
    assert "a run failed" in daemon.tick("alert_sensor").skip_message

    write_settings(finished_farm, end="2014-06-30")
    daemon.tick()
    assert "reloaded" in daemon.tick().skip_message


def test_without_a_url_alerts_show_in_dagster_once(finished_farm, daemon_for):
    daemon = daemon_for(finished_farm)
    (observation,) = daemon.tick("alert_sensor").asset_events
    assert FAULTY in observation.metadata["alert"].value
    assert daemon.tick("alert_sensor").asset_events == []


def test_another_project_s_runs_are_left_alone(clean_farm, tmp_path):
    with dg.DagsterInstance.local_temp(
        str(tmp_path), overrides={"telemetry": {"enabled": False}}
    ) as instance:
        theirs, ours = (
            instance.add_run(dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED, tags=tags))
            for tags in ({}, {OWN_TAG: "true"})
        )
        assert liveness.unfinished_runs(instance, FarmFolder.at(clean_farm)) == []
        assert [instance.get_run_by_id(run.run_id).is_failure for run in (theirs, ours)] == [False, True]


def test_a_run_whose_process_died_is_failed_and_a_live_one_is_awaited(finished_farm, daemon_for, monkeypatch):
    monkeypatch.setattr(liveness, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(liveness, "_LAST_EVENTS_SECONDS", 0)
    daemon = daemon_for(finished_farm)
    run = daemon.instance.add_run(dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED))
    with liveness.run_lock(daemon.folder, run.run_id):
        assert daemon.tick().skip_message == "Waiting for runs to finish."
    daemon.catch_up()
    assert liveness.failure_reason(daemon.instance, run.run_id) == liveness.KILLED
