"""The sensors, ticked by hand against a real instance and a clock that the test moves."""

import shutil
from datetime import UTC, datetime
from types import SimpleNamespace

import dagster as dg
import duckdb
import pytest

from wind_assets.alerts.delivery import deliver
from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration import instance as liveness
from wind_assets.orchestration import sensors
from wind_assets.orchestration.graph import OUTPUTS, PARTITIONED
from wind_assets.orchestration.scope import FarmScope
from wind_assets.storage.warehouse import master_file
from wind_assets_tests.farms import (
    FAULTY,
    TURBINES,
    assert_same_tables,
    cli,
    query,
    write_settings,
)
from wind_assets_tests.orchestration.runs import TINY_SETTINGS, Deployment, tiny_rows
from wind_assets_tests.stand_ins import Webhook

pytestmark = pytest.mark.slow


def test_the_first_load_waits_for_files_and_for_them_to_stop_growing(tmp_path, dedicated, tiny_farm):
    write_settings(tmp_path, **TINY_SETTINGS)
    farm = dedicated(tmp_path)
    farm.tick()
    assert farm.tick().skip_message.startswith("Waiting for exports")
    (tmp_path / "scada").mkdir()
    text = tiny_rows().to_csv(index=False)
    for part in (1000, 50_000, len(text)):
        (tmp_path / "scada" / "all.csv").write_text(text[:part])
        assert farm.tick().skip_message == "Waiting for the files to stop changing."

    assert len(farm.catch_up()) == 2
    assert_same_tables(tmp_path, tiny_farm)


def test_a_live_farm_rolls_over_at_the_month_s_end(settled_farm, dedicated, clock, monkeypatch):
    write_settings(settled_farm, end=None)
    farm = dedicated(settled_farm)
    clock.now = datetime(2014, 5, 31, 23, 55, tzinfo=UTC).timestamp()
    calendar = SimpleNamespace(
        now=lambda zone: datetime.fromtimestamp(clock.now, zone), combine=datetime.combine
    )
    monkeypatch.setattr("wind_assets.pipeline.plan.datetime", calendar)
    farm.catch_up()

    clock.now += 300
    ((assets, first, last),) = farm.catch_up()
    assert set(assets) >= set(PARTITIONED)
    assert (first, last) == (f"2014-06-01|{TURBINES[0]}", f"2014-06-01|{TURBINES[-1]}")


def test_turbines_come_and_go_with_their_files(tiny_farm, tmp_path, dedicated):
    root = shutil.copytree(tiny_farm, tmp_path / "farm")
    farm, file = dedicated(root), root / "scada" / "new.csv"
    tiny_rows(["R80790"]).assign(turbine="A|1").to_csv(file, index=False)
    farm.catch_up()
    assert farm.instance.get_dynamic_partitions("turbines") == [*TURBINES[:2], "A%7C1"]

    file.unlink()
    farm.catch_up()
    assert farm.instance.get_dynamic_partitions("turbines") == list(TURBINES[:2])
    assert_same_tables(root, tiny_farm)


def test_a_failure_that_repeats_is_tried_ever_less_often_and_reported_once(settled_farm, dedicated):
    with Webhook() as webhook:
        farm = dedicated(settled_farm)
        farm.tick()
        write_settings(settled_farm, name="Renamed", alerts={"urls": [webhook.url]})
        (settled_farm / "warehouse.duckdb").unlink()
        (settled_farm / "warehouse.duckdb").mkdir()
        farm.tick("alert_sensor")
        attempts = []
        for minute in range(5):
            for request in farm.tick(after=60).run_requests:
                assert not farm.run(request).success
                attempts.append(minute)
                farm.tick("alert_sensor", after=0)
    assert attempts == [1, 2, 4]
    assert webhook.titles.count("Renamed: a run failed") == 1


def test_a_failure_that_a_later_run_mended_is_not_announced(settled_farm, dedicated):
    farm = dedicated(settled_farm)
    farm.tick("alert_sensor")
    farm.instance.report_run_failed(farm.instance.add_run(dg.DagsterRun("job")), "Out of memory.")
    cli("run", settled_farm)
    assert farm.tick("alert_sensor").skip_message == "No new alerts."

    farm.instance.report_run_failed(farm.instance.add_run(dg.DagsterRun("job")), "Out of memory.")
    assert "a run failed" in farm.tick("alert_sensor").skip_message


def test_a_typo_in_the_settings_fails_the_ticks_and_sends_one_alert(settled_farm, dedicated):
    with Webhook() as webhook:
        alerts = {"urls": [webhook.url]}
        write_settings(settled_farm, alerts=alerts)
        farm = dedicated(settled_farm)
        farm.catch_up()
        write_settings(settled_farm, alerts=alerts, refrence={})
        for sensor in ("scada_sensor", "health_sensor", "alert_sensor", "scada_sensor", "alert_sensor"):
            with pytest.raises(dg.Failure, match="Did you mean 'reference'"):
                farm.tick(sensor)
        assert sum("farm.yaml" in title for title in webhook.titles) == 1

        write_settings(settled_farm, alerts=alerts)
        farm.catch_up()
        assert "up to date again" in farm.tick("alert_sensor").skip_message

    write_settings(settled_farm, end="2014-06-30")
    farm.tick()
    assert "reloaded" in farm.tick().skip_message


def test_settings_that_cannot_be_opened_are_reported_to_the_last_known_address(settled_farm, dedicated):
    with Webhook() as webhook:
        write_settings(settled_farm, alerts={"urls": [webhook.url]})
        farm = dedicated(settled_farm)
        (settled_farm / "farm.yaml").unlink()
        (settled_farm / "farm.yaml").mkdir()
        with pytest.raises(dg.Failure, match=r"farm\.yaml"):
            farm.tick("alert_sensor")
    assert any("farm.yaml" in message["message"] for message in webhook.received)


def test_a_lasting_error_in_a_sensor_is_reported_once_and_so_is_its_end(settled_farm, dedicated, monkeypatch):
    farm = dedicated(settled_farm)
    farm.tick()
    farm.tick("alert_sensor")
    with monkeypatch.context() as broken:
        broken.setattr(sensors, "checks_digest", lambda *arguments: 1 / 0)
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                farm.tick("health_sensor")
            farm.tick(after=700)
    farm.tick("health_sensor")
    failed, recovered = farm.tick("alert_sensor").asset_events
    assert "ZeroDivisionError" in failed.metadata["details"].value
    assert "works again" in recovered.metadata["alert"].value


def test_an_alert_that_was_given_up_on_fails_a_check(settled_farm, dedicated):
    with Webhook() as webhook:
        webhook.status = 404
        write_settings(settled_farm, alerts={"urls": [webhook.url]})
        farm = dedicated(settled_farm)
        farm.tick("alert_sensor")
        for _ in range(10):
            deliver(farm.scope.folder, farm.scope.folder.settings())
    farm.tick("health_sensor")
    assert FAULTY in farm.failed_checks()["alerts_delivered"]


def test_an_alert_that_a_channel_refuses_shows_in_each_tick_until_it_arrives(settled_farm, dedicated):
    with Webhook() as webhook:
        webhook.status = 503
        write_settings(settled_farm, alerts={"urls": [webhook.url]})
        farm = dedicated(settled_farm)
        for _ in range(2):
            message = farm.tick("alert_sensor").skip_message
            assert FAULTY in message and "has NOT reached" in message
        webhook.status = 200
        deliver(farm.scope.folder, farm.scope.folder.settings())
    assert farm.tick("alert_sensor").skip_message == "No new alerts."


def test_tables_of_an_earlier_release_fail_no_tick(settled_farm, dedicated):
    farm = dedicated(settled_farm)
    with duckdb.connect(master_file(farm.scope.folder)) as connection:
        connection.execute("DROP TABLE findings; DROP TABLE journal; DROP TABLE outages")
    assert "up_to_date" in farm.tick("health_sensor").skip_message


def test_without_a_url_alerts_show_in_dagster_once(settled_farm, dedicated):
    farm = dedicated(settled_farm)
    (observation,) = farm.tick("alert_sensor").asset_events
    assert FAULTY in observation.metadata["alert"].value
    assert farm.tick("alert_sensor").asset_events == []


def launch_journal_job(farm, **entry):
    job = farm.definitions.resolve_job_def("record_in_journal")
    config = {"ops": {"journal_entry": {"config": entry}}}
    return job.execute_in_process(config, farm.instance, raise_on_error=False)


def test_a_stop_is_allocated_from_the_launchpad_and_the_allocation_is_withdrawn(settled_farm, dedicated):
    farm = dedicated(settled_farm)
    longest = "SELECT turbine, start_time, end_time, category FROM outages ORDER BY hours DESC LIMIT 1"
    ((turbine, start, end, before),) = query(settled_farm, longest)
    span = {"from": f"{start}Z", "to": f"{end}Z", "turbines": turbine}

    assert launch_journal_job(farm, action="allocated", category="suspended", **span).success
    farm.catch_up()
    assert query(settled_farm, longest) == [(turbine, start, end, "suspended")] and before != "suspended"

    ((allocation,),) = query(settled_farm, "SELECT incident_id FROM journal")
    assert launch_journal_job(farm, action="withdrawn", incident_id=allocation).success
    farm.catch_up()
    assert query(settled_farm, longest) == [(turbine, start, end, before)]


def test_the_journal_is_written_from_the_launchpad_and_by_hand(settled_farm, dedicated):
    farm = dedicated(settled_farm)
    ((incident,),) = query(settled_farm, "SELECT incident_id FROM incidents")
    farm.tick("alert_sensor")

    def record(**entry):
        return launch_journal_job(farm, incident_id=incident, **entry)

    mistyped = record(action="repaired", repaired_on="31.5.2014")
    assert "is no date" in liveness.failure_reason(farm.instance, mistyped.run_id)
    assert farm.tick("alert_sensor").skip_message == "No new alerts."

    assert record(action="dismissed", note="A test of the new software.").success
    assert query(settled_farm, "SELECT state FROM incidents") == [("dismissed",)]
    farm.tick("health_sensor")
    assert "no_open_incidents" not in farm.failed_checks()
    farm.catch_up()

    (settled_farm / "journal.yaml").unlink()
    assert farm.catch_up() == [(list(OUTPUTS), None, None)]
    assert query(settled_farm, "SELECT state FROM incidents") == [("new",)]
    assert incident in farm.failed_checks()["no_open_incidents"]


def test_a_run_whose_process_died_is_failed_and_a_live_one_is_awaited(settled_farm, dedicated):
    farm = dedicated(settled_farm)
    run = farm.instance.add_run(dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED))
    with liveness.run_lock(farm.scope.folder, run.run_id):
        assert farm.tick().skip_message == "Waiting for runs to finish."
    farm.catch_up()
    assert liveness.failure_reason(farm.instance, run.run_id) == liveness.KILLED


def test_due_sources_are_pulled_with_the_command_s_checks(tmp_path, company, clock):
    (share := tmp_path / "share").mkdir()
    tiny_rows().to_csv(share / "rows.csv", index=False)
    sources = [{"name": "share", "url": str(share)}, {"name": "gone", "url": str(tmp_path / "gone")}]
    write_settings(root := tmp_path / "farm", sources=sources)
    farm = Deployment(company, FarmScope.of(FarmFolder.at(root)), clock)
    job = farm.definitions.resolve_job_def("pull_sources")
    (request,) = farm.tick("source_sensor").run_requests

    def failure(tags):
        result = job.execute_in_process(instance=company, tags=tags, raise_on_error=False)
        return liveness.failure_reason(company, result.run_id)

    assert "gone" in failure(request.tags)
    assert len(list((root / "scada").rglob("rows.csv"))) == 1
    assert farm.tick("source_sensor").skip_message == "No source is due."
    assert "There is no source 'other'" in failure({"wind-assets/sources": "other"})
