"""`serve` as a command, and the workbench as the child of another process."""

import signal
import socket
import subprocess
import sys
from contextlib import suppress

import httpx
import pytest

from wind_assets.cli.ui import _workbench_listener
from wind_assets.farm.folder import FarmFolder
from wind_assets.web.app import create_app
from wind_assets_tests.farms import COMMAND, cli, write_settings
from wind_assets_tests.stand_ins import free_port, wait_until
from wind_assets_tests.web.serving import ORIGIN, add_account, logged_in

PARENT = """
import sys, time
from wind_assets.cli.follower import COMMAND
from wind_assets.farm.folder import FarmFolder
from wind_assets.web.server import listen, serving_beside
farms, listener = [FarmFolder.at(sys.argv[1])], listen(int(sys.argv[2]))
with serving_beside(farms, listener, COMMAND, "http://127.0.0.1:3000", ()):
    time.sleep(600)
"""


@pytest.fixture
def farm(tmp_path):
    (root := tmp_path / "farm").mkdir()
    write_settings(root)
    return root


def answers(port):
    with suppress(httpx.TransportError):
        return httpx.get(f"{ORIGIN}:{port}/farms/farm/month", trust_env=False, timeout=60).is_success
    return False


def test_what_keeps_it_from_starting_is_said(farm):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Pass --port" in cli("serve", farm, "--port", taken.getsockname()[1], code=1)
    assert "farm.yaml" in cli("serve", farm / "elsewhere", code=1)
    assert "needs accounts" in cli("serve", farm, "--host", "wind.invalid", code=1)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(farm, number):
    command = [*COMMAND, "serve", farm, "--port", str(port := free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: answers(port), 60, "the workbench")
        finally:
            process.send_signal(number)
        printed, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (0, "") and f"{ORIGIN}:{port}" in printed


@pytest.mark.slow
def test_the_child_does_not_outlive_a_killed_parent(farm):
    command = [sys.executable, "-c", PARENT, farm, str(port := free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as parent:
        try:
            wait_until(lambda: answers(port), 60, "the workbench")
        finally:
            parent.kill()
        # The pipe closes when the last process that has inherited it ends.
        parent.communicate(timeout=60)
    assert not answers(port)


def test_beside_dagster_it_takes_another_port_if_its_own_is_taken():
    with _workbench_listener((usual := free_port()) - 100, None) as first:
        assert first.getsockname() == ("127.0.0.1", usual)
        with _workbench_listener(usual - 100, None) as second:
            assert second.getsockname()[1] != usual


def test_dagster_is_linked_only_for_those_who_can_reach_it(farm):
    add_account(farm, "Anna", "viewer")
    client = logged_in(create_app([FarmFolder.at(farm)], dagster := f"{ORIGIN}:3000"), "Anna")
    assert dagster in client.get("/farms/farm/month").text
    assert dagster not in client.get("/farms/farm/month", headers={"X-Forwarded-For": "127.0.0.2"}).text
