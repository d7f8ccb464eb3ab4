"""After each mishap under a real daemon, the graph and every check return to the truth by themselves.

What is shown is read through the queries that the UI's pages use. A seed shuffles the mishaps and picks what
each of them hits. Set RECOVERY_SEEDS, as in `1,2,3`, to try others; the stock daemon then gets all mishaps.
"""

import os
import random
import signal
import time
from contextlib import suppress

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.graph import ASSETS, PARTITIONED
from wind_assets.orchestration.speedups import SWITCH
from wind_assets.services.checks import CHECKS
from wind_assets_tests.dagster_ui import running_ui
from wind_assets_tests.farms import TURBINES, assert_same_tables, write_settings
from wind_assets_tests.stand_ins import Webhook, wait_until

pytestmark = [pytest.mark.system, pytest.mark.soak]

SEEDS = os.environ.get("RECOVERY_SEEDS", "1").split(",")
MONTHS = [f"2014-0{month}-01" for month in range(1, 6)]
MAX_SECONDS = 120
# The stock daemon takes a minute or more for any backfill, so it is tried only where seeds are asked for.
SPEEDUPS = ["on", "off"] if "RECOVERY_SEEDS" in os.environ else ["on"]

GRAPH = """{ assetNodes {
  assetKey { path } description staleStatus
  partitionStats { numMaterialized numPartitions numFailed numMaterializing }
  assetMaterializations(limit: 1) { runId }
  assetChecksOrError { ... on AssetChecks { checks { name executionForLatestMaterialization { status } } } }
} }"""
LATEST = """query($keys: [AssetKeyInput!]!) {
  assetsLatestInfo(assetKeys: $keys) { assetKey { path } latestRun { id status } } }"""


def shown(ui):
    """What the graph shows: what is amiss with each asset, and each check's status."""
    assets, checks = {}, {}
    latest = ui.ask(LATEST, keys=[{"path": [name]} for name in ASSETS])
    runs = {asset["assetKey"]["path"][0]: asset["latestRun"] for asset in latest}
    for node in ui.ask(GRAPH):
        (name,), stats = node["assetKey"]["path"], node["partitionStats"]
        run, made = runs[name] or {}, [event["runId"] for event in node["assetMaterializations"]]
        amiss = {
            node["staleStatus"]: node["staleStatus"] != "FRESH",
            "loaded with a typo": "could not be read" in node["description"],
            str(stats): stats
            and (stats["numMaterialized"] != len(TURBINES) * len(MONTHS) or stats["numFailed"]),
            "failed": not stats and run.get("status") == "FAILURE" and [run["id"]] != made,
        }
        assets[name] = [what for what, holds in amiss.items() if holds]
        for check in node["assetChecksOrError"]["checks"]:
            checks[check["name"]] = (check["executionForLatestMaterialization"] or {}).get("status")
    return assets, checks


def wait_for_the_truth(ui, mishap):
    """The farm has one open incident, and nothing else is wrong with it."""
    checks = {check.name: "FAILED" if check.name == "no_open_incidents" else "SUCCEEDED" for check in CHECKS}
    truth, since = ({name: [] for name in ASSETS}, checks), time.time()
    while not (is_idle(ui) and shown(ui) == truth):
        assert time.time() - since < MAX_SECONDS, f"After {mishap}: {shown(ui)} {ui.runs()}"
        time.sleep(1)
    print(f"{mishap}: true after {time.time() - since:.0f} s")  # noqa: T201


def is_idle(ui):
    ended = {run["status"] for run in ui.runs()} <= {"SUCCESS", "FAILURE", "CANCELED"}
    return ended and not {"REQUESTED", "CANCELING"}.intersection(ui.backfills())


class Mishaps:
    """Each method does something to a finished farm, as a user or a crash would."""

    def __init__(self, ui, farm, settings, seed):
        self.ui, self.farm, self.settings, self.random = ui, farm, settings, random.Random(seed)

    def backfill_turbines_apart(self):
        month = self.random.choice(MONTHS)
        self.ui.backfill([f"{month}|{turbine}" for turbine in TURBINES[::2]])
        self.ui.wait_for_backfill()

    def cancel_a_backfill(self):
        with self._run_held_up():
            backfill = self.ui.backfill(only=("cleaned_bins", "segments", "incidents"))
            self._wait_for_a_started_run()
            self.ui.ask(
                "mutation($id: String!) { cancelPartitionBackfill(backfillId: $id) { __typename } }",
                id=backfill,
            )
            self.ui.wait_for_backfill(outcome="CANCELED")

    def backfill_and_reload_with_a_typo(self):
        write_settings(self.farm, **self.settings, refrence={})
        self.ui.ask("mutation { reloadWorkspace { __typename } }")
        assert all("loaded with a typo" in amiss for amiss in shown(self.ui)[0].values())
        self.ui.backfill()
        self.ui.wait_for_backfill(outcome="COMPLETED_FAILED")
        write_settings(self.farm, **self.settings)

    def wipe(self):
        names = [self.random.choice(PARTITIONED), self.random.choice(sorted(set(ASSETS) - set(PARTITIONED)))]
        wiped = self.ui.ask(
            "mutation($all: [PartitionsByAssetSelector!]!) "
            "{ wipeAssets(assetPartitionRanges: $all) { __typename } }",
            all=[{"assetKey": {"path": [name]}} for name in names],
        )
        assert wiped == {"__typename": "AssetWipeSuccess"}

    def delete_a_run(self):
        run = self.random.choice(self.ui.runs())["id"]
        self.ui.ask("mutation($id: String!) { deleteRun(runId: $id) { __typename } }", id=run)

    def kill_the_ui_during_a_run(self):
        with self._run_held_up():
            self.ui.materialize("incidents")
            self._wait_for_a_started_run()
            killed = self.ui.process
            killed.kill()
            killed.wait()
            wait_until(lambda: not self.ui.is_up(), 60, "the web server to end")
            # The run dies too, as in a power cut.
            with suppress(ProcessLookupError):
                os.killpg(killed.pid, signal.SIGKILL)
        self.ui.start()

    def _run_held_up(self):
        """A run waits for this lock before it publishes, so that the mishap cannot come too late."""
        return FarmFolder.at(self.farm).lock("warehouse")

    def _wait_for_a_started_run(self):
        wait_until(lambda: "STARTED" in {run["status"] for run in self.ui.runs()}, 120, "a run to start")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("speedups", SPEEDUPS)
def test_the_ui_returns_to_the_truth_after_each_mishap(finished_farm, clean_farm, speedups, seed):
    os.environ[SWITCH] = speedups
    with Webhook() as webhook:
        write_settings(finished_farm, **(settings := {"alerts": {"urls": [webhook.url]}}))
        with running_ui(finished_farm) as ui:
            mishaps = Mishaps(ui, finished_farm, settings, seed)
            names = [name for name in vars(Mishaps) if not name.startswith("_")]
            mishaps.random.shuffle(names)
            for name in names:
                getattr(mishaps, name)()
                wait_for_the_truth(ui, name)
            ui.wait_for_tick("scada_sensor", "up to date")

    assert_same_tables(finished_farm, clean_farm)
    assert not any("sensor" in title for title in webhook.titles), webhook.titles
    assert ("speed-ups are off" in ui.log.read_text()) == (speedups == "off")
