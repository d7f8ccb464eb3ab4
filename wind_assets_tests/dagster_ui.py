"""`wind-assets ui` as a process, driven through the GraphQL API that its pages use."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress
from functools import partial

import httpx

from wind_assets_tests.farms import start
from wind_assets_tests.services import HOST, free_port, wait_until

_REPOSITORY = {"repositoryLocationName": "wind_assets.definitions", "repositoryName": "__repository__"}


class DagsterUi:
    def __init__(self, port):
        self.url = f"http://{HOST}:{port}"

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
        return self.ask("{ runsOrError { ... on Runs { results { status } } } }")["results"]

    def backfills(self):
        found = self.ask("{ partitionBackfillsOrError { ... on PartitionBackfills { results { status } } } }")
        return [backfill["status"] for backfill in found["results"]]

    def sensor(self, name):
        return self.ask(
            """query($selector: SensorSelector!) { sensorOrError(sensorSelector: $selector) {
                 ... on Sensor { sensorState { id ticks(limit: 1, statuses: [SKIPPED, SUCCESS, FAILURE]) {
                   timestamp skipReason error { message } } } } } }""",
            selector=_REPOSITORY | {"sensorName": name},
        )["sensorState"]

    def stop_sensor(self, name):
        self.ask("mutation($id: String!) { stopSensor(id: $id) { __typename } }", id=self.sensor(name)["id"])

    def materialize(self, asset):
        selector = _REPOSITORY | {"jobName": "__ASSET_JOB", "assetSelection": [{"path": [asset]}]}
        launched = self.ask(
            "mutation($run: ExecutionParams!) { launchRun(executionParams: $run) { __typename } }",
            run={"selector": selector | {"assetCheckSelection": []}},
        )
        assert launched == {"__typename": "LaunchRunSuccess"}

    def backfill_everything(self):
        assets = [node["assetKey"] for node in self.ask("{ assetNodes { assetKey { path } } }")]
        launched = self.ask(
            """mutation($all: LaunchBackfillParams!) {
                 launchPartitionBackfill(backfillParams: $all) { __typename } }""",
            all={"assetSelection": assets, "allPartitions": True},
        )
        assert launched == {"__typename": "LaunchBackfillSuccess"}

    def wait_for_runs(self, count):
        def finished():
            statuses = [run["status"] for run in self.runs()]
            assert "FAILURE" not in statuses
            return len(statuses) >= count and set(statuses) == {"SUCCESS"}

        wait_until(finished, 300, f"{count} runs to succeed")

    def wait_for_backfill(self, seconds=600):
        wait_until(lambda: set(self.backfills()) - {"REQUESTED"}, seconds, "the backfill")
        assert self.backfills() == ["COMPLETED_SUCCESS"]


@contextmanager
def running_ui(root):
    """Its output goes to `ui.log` beside the farm."""
    ui = DagsterUi(port := free_port())
    with (root.parent / "ui.log").open("a") as log:
        # As a shell starts a job in the background: deaf to Ctrl-C.
        deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
        process = start("ui", root, "--port", port, stdout=log, start_new_session=True, preexec_fn=deaf)
    try:
        wait_until(lambda: process.poll() is not None or ui.is_up(), 180, "the UI")
        assert process.poll() is None, (root.parent / "ui.log").read_text()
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
