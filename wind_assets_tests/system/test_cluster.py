"""PostgreSQL, Redis and two Celery workers, all real and all on loopback."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dagster as dg
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.home import _redis_url
from wind_assets.orchestration.instance import KILLED, failure_reason, farm_instance
from wind_assets.orchestration.scope import RANGE_END_TAG, RANGE_START_TAG
from wind_assets.storage.file_store import FileStore
from wind_assets_tests.certificates import make_certificate
from wind_assets_tests.dagster_ui import running_ui, stop
from wind_assets_tests.farms import FAULTY, TURBINES, assert_same_tables, cli, make_farm, start
from wind_assets_tests.stand_ins import HOST, Webhook, free_port, wait_until

pytestmark = pytest.mark.system


@contextmanager
def postgres():
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    # PostgreSQL refuses to run as root.
    options = {"user": "postgres" if os.geteuid() == 0 else None, "stdout": subprocess.DEVNULL, "check": True}
    with tempfile.TemporaryDirectory() as directory:
        if options["user"]:
            shutil.chown(directory, options["user"])
        port, control = free_port(), [programs / "pg_ctl", "-D", directory]
        subprocess.run([programs / "initdb", "-A", "trust", "-U", "farm", directory], cwd="/", **options)
        settings = f"-h {HOST} -p {port} -k {directory} -F"
        subprocess.run([*control, "-o", settings, "-l", f"{directory}/log", "start"], cwd="/", **options)
        try:
            yield f"postgresql://farm@{HOST}:{port}/postgres"
        finally:
            subprocess.run([*control, "-m", "immediate", "stop"], cwd="/", **options)


@contextmanager
def redis():
    port = free_port()
    command = ["redis-server", "--bind", HOST, "--port", str(port), "--save", ""]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert any("Ready to accept" in line for line in server.stdout)
            yield f"redis://{HOST}:{port}/0"
        finally:
            server.terminate()


@contextmanager
def worker(farm, log):
    with log.open("w") as output:
        process = start("worker", farm, "--concurrency", 1, stdout=output, start_new_session=True)
    try:
        wait_until(lambda: "worker is starting" in log.read_text(), 120, "a worker")
        yield process
    finally:
        stop(process)


@pytest.fixture
def cluster(tmp_path):
    """A farm that is not yet run, its Dagster instance, and its workers by process id."""
    with ExitStack() as stack:
        urls = {"postgres_url": stack.enter_context(postgres()), "redis_url": stack.enter_context(redis())}
        folder = FarmFolder.at(make_farm(tmp_path / "farm", cluster=urls))
        instance = stack.enter_context(farm_instance(folder, folder.settings()))
        workers = [stack.enter_context(worker(folder.root, tmp_path / f"{name}.log")) for name in "ab"]
        yield folder, instance, {process.pid: process for process in workers}


def worker_of(instance, run):
    task = instance.run_launcher.celery.AsyncResult(run.tags["dagster-celery/task_id"])
    return int(re.match(r"wind-assets-(\d+)@", task.worker)[1])


def test_turbines_spread_over_workers_and_give_the_same_tables(cluster, clean_farm):
    folder, instance, workers = cluster
    cli("run", folder.root)

    assert_same_tables(folder.root, clean_farm)
    assert not list(folder.state.glob("dagster*/history/*.db"))
    fits = [run for run in instance.get_runs() if dg.AssetKey("posteriors") in (run.asset_selection or ())]
    ranges = [(run.tags[RANGE_START_TAG], run.tags[RANGE_END_TAG]) for run in fits]
    assert sorted(ranges) == [(f"2014-01-01|{name}", f"2014-05-01|{name}") for name in TURBINES]
    assert {worker_of(instance, run) for run in fits} == set(workers)


@pytest.mark.soak
def test_a_worker_killed_in_mid_run_changes_nothing(cluster, clean_farm):
    folder, instance, workers = cluster
    # Holding a chain's lock stops that turbine's run halfway, so that the kill cannot come too late.
    store = FileStore(folder)
    with store.writing("posteriors", TURBINES[0]):
        command = start("run", folder.root)
        wait_until(lambda: len(store.stored("segments", TURBINES[0])) == 5, 180, "the run to begin")
        (victim,) = instance.get_runs(dg.RunsFilter(tags={RANGE_START_TAG: f"2014-01-01|{TURBINES[0]}"}))
        os.killpg(workers[worker_of(instance, victim)].pid, signal.SIGKILL)
    output = command.communicate(timeout=400)[0]

    assert command.returncode == 0, output
    assert_same_tables(folder.root, clean_farm)
    assert failure_reason(instance, victim.run_id) == KILLED


@pytest.mark.soak
def test_the_ui_s_sensors_load_the_farm_through_the_workers_and_send_its_alert(cluster, clean_farm):
    folder, instance, workers = cluster
    with Webhook() as webhook:
        os.environ["WIND_ASSETS_ALERT_URLS"] = webhook.url
        with running_ui(folder.root) as ui:
            ui.wait_for_tick("scada_sensor", "up to date")
            wait_until(lambda: webhook.received, 120, "the alert")
            ui.backfill([f"2014-05-01|{FAULTY}"], only=("posteriors", "daily_alarms", "incidents"))
            ui.wait_for_backfill()

    assert_same_tables(folder.root, clean_farm)
    ((title,), runs) = webhook.titles, instance.get_runs()
    assert FAULTY in title and all(run.is_success for run in runs)
    assert {worker_of(instance, run) for run in runs} == set(workers)
    assert "Everything was up to date" in cli("run", folder.root)


def test_redis_with_tls_is_used_only_if_its_certificate_is_trusted(tmp_path):
    from dagster_celery.make_app import make_app

    (certificate, key), port = make_certificate(tmp_path), free_port()
    command = ["redis-server", "--bind", HOST, "--port", "0", "--tls-port", str(port), "--save", ""]
    command += ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]

    def pings(query):
        url = _redis_url(f"rediss://{HOST}:{port}/0{query}")
        app = make_app({"broker": url, "backend": url})
        return app.backend.client.ping, lambda: app.connection().ensure_connection(max_retries=0).connected

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert any("Ready to accept" in line for line in server.stdout)
            assert all(ping() for ping in pings(f"?ssl_ca_certs={certificate}"))
            for ping in pings(""):
                with pytest.raises(Exception, match="CERTIFICATE_VERIFY_FAILED"):
                    ping()
        finally:
            server.terminate()
