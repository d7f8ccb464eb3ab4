"""`wind-assets ui` as a process, driven through the GraphQL API that its pages use."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from functools import partial

import httpx

from wind_assets_tests.farms import COMMAND
from wind_assets_tests.stand_ins import HOST, free_port, wait_until


class DagsterUi:
    """A command that serves Dagster's UI on the port that it is given. Its output goes to `log`."""

    def __init__(self, command, log, location):
        self.command, self.log, self.port, self.process = command, log, free_port(), None
        self.url = f"http://{HOST}:{self.port}"
        self.repository = {"repositoryLocationName": location, "repositoryName": "__repository__"}

    def start(self):
        with self.log.open("a") as output:
            # A shell's background job is deaf to Ctrl-C. `dagster dev` would then ignore SIGTERM too.
            hearing = signal.SIG_IGN if "ui" in self.command else signal.SIG_DFL
            self.process = subprocess.Popen(
                [*map(str, self.command), "--port", str(self.port)],
                stdout=output,
                stderr=output,
                start_new_session=True,
                preexec_fn=partial(signal.signal, signal.SIGINT, hearing),
            )
        wait_until(lambda: self.process.poll() is not None or self.is_up(), 300, "the UI")
        assert self.process.poll() is None, self.log.read_text()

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

    def reexecute(self, run_id):
        return self.ask(
            """mutation($id: String!) {
                 launchRunReexecution(reexecutionParams: {parentRunId: $id, strategy: ALL_STEPS}) {
                   ... on PythonError { message stack } } }""",
            id=run_id,
        )

    def sensor(self, name):
        return self.ask(
            """query($selector: SensorSelector!) { sensorOrError(sensorSelector: $selector) {
                 ... on Sensor { sensorState { id ticks(limit: 1, statuses: [SKIPPED, SUCCESS, FAILURE]) {
                   timestamp skipReason error { message errorChain { error { message } } } } } } } }""",
            selector=self.repository | {"sensorName": name},
        )["sensorState"]

    def wait_for_tick(self, sensor, words, *, failing=False):
        """Wait for a new tick that skips with these words or, with `failing`, fails with them."""
        since = time.time()

        def ticked():
            ticks = [tick for tick in self.sensor(sensor)["ticks"] if tick["timestamp"] > since]
            assert failing or not any(tick["error"] for tick in ticks), ticks
            return any(words in str(tick["error" if failing else "skipReason"]) for tick in ticks)

        wait_until(ticked, 400, f"{sensor} to say '{words}'")

    def stop_sensor(self, name):
        # Before its first tick, the daemon and the web server would both try to create its state.
        wait_until(lambda: self.sensor(name)["ticks"], 120, f"a tick of {name}")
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

    def backfill(self, partitions=None, prefix=(), only=None):
        """Backfill these partitions, or all, of the assets under `prefix`. Return the backfill's id."""
        assets = [node["assetKey"] for node in self.ask("{ assetNodes { assetKey { path } } }")]
        chosen = [key for key in assets if tuple(key["path"][: len(prefix)]) == prefix]
        chosen = [key for key in chosen if not only or key["path"][-1] in only]
        launched = self.ask(
            """mutation($all: LaunchBackfillParams!) {
                 launchPartitionBackfill(backfillParams: $all) {
                   ... on LaunchBackfillSuccess { backfillId } } }""",
            all={"assetSelection": chosen}
            | ({"partitionNames": partitions} if partitions else {"allPartitions": True}),
        )
        return launched["backfillId"]

    def wait_for_runs(self, count):
        def finished():
            statuses = [run["status"] for run in self.runs()]
            assert "FAILURE" not in statuses
            return len(statuses) >= count and set(statuses) == {"SUCCESS"}

        wait_until(finished, 300, f"{count} runs to succeed")

    def wait_for_backfill(self, seconds=600, outcome="COMPLETED_SUCCESS"):
        """Wait for the latest backfill to end in this way."""
        unfinished = {"REQUESTED", "CANCELING"}
        wait_until(lambda: set(self.backfills()[:1]) - unfinished, seconds, "the backfill", pause=0.5)
        assert self.backfills()[0] == outcome


def running_ui(root, *others):
    """Its output goes to `ui.log` beside the first farm."""
    return serving([*COMMAND, "ui", root, *others], root.parent / "ui.log", "wind_assets.definitions")


@contextmanager
def serving(command, log, location):
    """Yield the running UI, and make sure that SIGTERM ends it cleanly."""
    ui = DagsterUi(command, log, location)
    try:
        ui.start()
        yield ui
        ui.process.terminate()
        assert ui.process.wait(120) == 0
    finally:
        stop(ui.process)


def stop(process):
    """End a process that leads its own group, and whatever it started."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(30)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
