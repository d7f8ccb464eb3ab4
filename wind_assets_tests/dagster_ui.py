"""`wind-assets ui` as a process, driven through the GraphQL API that its pages use."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from functools import partial

import httpx

from wind_assets_tests.farms import COMMAND
from wind_assets_tests.services import HOST, free_port, wait_until


class DagsterUi:
    def __init__(self, port, location):
        self.url = f"http://{HOST}:{port}"
        self.repository = {"repositoryLocationName": location, "repositoryName": "__repository__"}

    def ask(self, query, **variables):
        body = {"query": query, "variables": variables}
        answer = httpx.post(f"{self.url}/graphql", json=body, timeout=120, trust_env=False).json()
        assert "errors" not in answer, answer
        (result,) = answer["data"].values()
        return result

    def is_up(self):
        with suppress(httpx.TransportError):
            return bool(self.ask("{ assetNodes { id } }"))
        return False

    def runs(self):
        return self.ask("{ runsOrError { ... on Runs { results { id status } } } }")["results"]

    def backfills(self):
        found = self.ask("{ partitionBackfillsOrError { ... on PartitionBackfills { results { status } } } }")
        return [backfill["status"] for backfill in found["results"]]

    def sensor(self, name):
        return self.ask(
            """query($selector: SensorSelector!) { sensorOrError(sensorSelector: $selector) {
                 ... on Sensor { sensorState { id ticks(limit: 1, statuses: [SKIPPED, SUCCESS, FAILURE]) {
                   timestamp skipReason error { message errorChain { error { message } } } } } } } }""",
            selector=self.repository | {"sensorName": name},
        )["sensorState"]

    def wait_for_tick(self, sensor, words, *, failing=False):
        """For a new tick that skips with these words or, with `failing`, fails with them."""
        since = time.time()

        def ticked():
            ticks = [tick for tick in self.sensor(sensor)["ticks"] if tick["timestamp"] > since]
            assert failing or not any(tick["error"] for tick in ticks), ticks
            return any(words in str(tick["error" if failing else "skipReason"]) for tick in ticks)

        wait_until(ticked, 400, f"{sensor} to say '{words}'")

    def stop_sensor(self, name):
        self.ask("mutation($id: String!) { stopSensor(id: $id) { __typename } }", id=self.sensor(name)["id"])

    def materialize(self, asset):
        selector = self.repository | {
            "jobName": "__ASSET_JOB",
            "assetSelection": [{"path": asset.split("/")}],
        }
        launched = self.ask(
            "mutation($run: ExecutionParams!) { launchRun(executionParams: $run) { __typename } }",
            run={"selector": selector | {"assetCheckSelection": []}},
        )
        assert launched == {"__typename": "LaunchRunSuccess"}

    def backfill(self, partitions=None, prefix=()):
        """Of all assets whose keys begin with `prefix`, for these partitions or for all."""
        assets = [node["assetKey"] for node in self.ask("{ assetNodes { assetKey { path } } }")]
        chosen = [key for key in assets if tuple(key["path"][: len(prefix)]) == prefix]
        launched = self.ask(
            """mutation($all: LaunchBackfillParams!) {
                 launchPartitionBackfill(backfillParams: $all) { __typename } }""",
            all={"assetSelection": chosen}
            | ({"partitionNames": partitions} if partitions else {"allPartitions": True}),
        )
        assert launched == {"__typename": "LaunchBackfillSuccess"}

    def wait_for_runs(self, count):
        def finished():
            statuses = [run["status"] for run in self.runs()]
            assert "FAILURE" not in statuses
            return len(statuses) >= count and set(statuses) == {"SUCCESS"}

        wait_until(finished, 300, f"{count} runs to succeed")

    def wait_for_backfill(self, seconds=600, outcome="COMPLETED_SUCCESS"):
        """For the latest one."""
        wait_until(lambda: set(self.backfills()[:1]) - {"REQUESTED"}, seconds, "the backfill", pause=0.5)
        assert self.backfills()[0] == outcome


def running_ui(root, *others):
    """Its output goes to `ui.log` beside the first farm."""
    return serving([*COMMAND, "ui", root, *others], root.parent / "ui.log", "wind_assets.definitions")


@contextmanager
def serving(command, log, location):
    """A command that serves Dagster's UI on the port that it is given."""
    ui = DagsterUi(port := free_port(), location)
    with log.open("a") as output:
        # As a shell starts a job in the background: deaf to Ctrl-C. `dagster dev` would ignore SIGTERM too.
        deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN if "ui" in command else signal.SIG_DFL)
        options = {"stdout": output, "stderr": output, "start_new_session": True, "preexec_fn": deaf}
        process = subprocess.Popen([*map(str, command), "--port", str(port)], **options)
    try:
        wait_until(lambda: process.poll() is not None or ui.is_up(), 300, "the UI")
        assert process.poll() is None, log.read_text()
        yield ui
        process.terminate()
        assert process.wait(120) == 0
    finally:
        stop(process)


def stop(process):
    """End a process that leads its own group, and whatever it started."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(30)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
