"""Tables that follow by themselves, the notice while they are behind, and a server that is killed."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

import httpx
import pytest

from wind_assets.cli.follower import COMMAND as FOLLOWER
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import TurbineNote, journal_path, read_journal
from wind_assets.report.site import report_is_current
from wind_assets.services import following as service
from wind_assets.services.following import Lag, catch_up, following, lag_of
from wind_assets.services.journal import append_turbine_note
from wind_assets.storage.warehouse import master_file
from wind_assets_tests.farms import COMMAND, FAULTY, cli, query, write_settings
from wind_assets_tests.report.farms import STOPPED
from wind_assets_tests.stand_ins import free_port, wait_until
from wind_assets_tests.web.serving import ORIGIN, app_of, client_of, served

ALLOCATION = "- {from: 2014-02-03, to: 2014-02-04, category: grid}\n"
MONTH = "/farms/farm/month"


@pytest.fixture
def folder(farm):
    return FarmFolder.at(farm)


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.setattr(service, "_QUIET_SECONDS", 0.05)


def add(path, text):
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def is_settled(folder):
    return not lag_of(folder) and report_is_current(folder, folder.settings())


def test_pages_say_what_the_tables_are_behind(folder, tmp_path):
    (unrun := tmp_path / "unrun").mkdir()
    write_settings(unrun)
    client, ways = client_of(folder.root, unrun), []
    assert 'id="lag"' not in client.get(MONTH).text and not client.get("/lag").text.strip()
    append_turbine_note(folder, STOPPED, "Gate", "Ann")
    assert "catching up" in client.get(MONTH).text and "catching up" in client.get("/lag").text
    assert not client.get("/farms/unrun/lag").text.strip()
    catch_up(folder, ways.append)
    assert is_settled(folder) and ways == []
    for path, text, words in [
        (journal_path(folder), ALLOCATION, "behind the latest allocations"),
        (folder.settings_file, "contract: {guarantee_pct: 91}\n", "behind farm.yaml, and are being"),
    ]:
        add(path, text)
        assert words in client.get("/farms/farm/lag").text
        catch_up(folder, ways.append)
    assert ways == [True, False]
    add(folder.settings_file, "nmae: A\n")
    assert "unknown key &#39;nmae&#39;" in client.get("/lag").text


def test_a_failure_is_shown_and_tried_again_after_a_pause(folder, tmp_path, monkeypatch):
    attempts = tmp_path / "attempts"
    script = f"import time; print(time.time(), file=open({str(attempts)!r}, 'a')); exit('The disk is full.')"
    monkeypatch.setattr(service, "_FIRST_PAUSE_SECONDS", 1)
    append_turbine_note(folder, STOPPED, "Gate", "Ann")
    with following([folder], [sys.executable, "-c", script]):
        wait_until(lambda: lag_of(folder) == Lag("entries", "The disk is full."), 30, "the failure")
        assert "could not be updated. The disk is full." in client_of(folder.root).get(MONTH).text
        wait_until(lambda: len(attempts.read_text().split()) > 1, 30, "a second attempt")
        first, second, *_ = map(float, attempts.read_text().split())
        assert second - first >= 1
        catch_up(folder, None)
        wait_until(lambda: not lag_of(folder), 30, "the end of the notice")


def test_the_follower_leaves_a_run_alone_and_ends_with_the_server(folder, tmp_path):
    started = tmp_path / "started"
    script = f"import os, time; print(os.getpid(), file=open({str(started)!r}, 'w')); time.sleep(600)"
    append_turbine_note(folder, STOPPED, "Gate", "Ann")
    with following([folder], [sys.executable, "-c", script]):
        with folder.lock("update"):
            time.sleep(0.5)
            assert not started.exists()
        wait_until(lambda: started.exists() and started.read_text(), 30, "the follower")
    with pytest.raises(ProcessLookupError):
        os.kill(int(started.read_text()), 0)


@pytest.mark.slow
def test_hand_edits_are_followed_until_a_run_has_nothing_to_publish(finished_farm):
    folder = FarmFolder.at(finished_farm)
    with following([folder], FOLLOWER):
        for path, text in [
            (journal_path(folder), f"- {{turbine: {FAULTY}, action: note, note: Gate}}\n"),
            (journal_path(folder), ALLOCATION),
            (folder.settings_file, "contract: {guarantee_pct: 91}\n"),
        ]:
            add(path, text)
            assert lag_of(folder)
            wait_until(lambda: is_settled(folder), 240, "the tables")
        wait_until(lambda: not service._is_updating(folder), 240, "Dagster's history")
    assert query(folder.root, "SELECT action, problem FROM journal") == [("note", None), ("allocated", None)]
    assert query(folder.root, "SELECT DISTINCT category FROM ledger WHERE decided_by = 'user'") == [("grid",)]
    assert "Everything was up to date" in cli("run", folder.root)


@pytest.mark.system
def test_the_notice_offers_a_reload_and_leaves_typing_alone(folder, screen):
    append_turbine_note(folder, STOPPED, "Gate", "Ann")
    with served(app_of(folder.root)) as address:
        screen.goto(f"{address}/farms/farm/turbine?name={STOPPED}")
        (box := screen.locator("[name=note]:visible").first).fill("Half a sen")
        catch_up(folder, None)
        screen.get_by_text("Up to date now").wait_for()
        assert box.input_value() == "Half a sen"
        screen.get_by_role("link", name="reload").click()
        screen.locator("#lag").wait_for(state="detached")


def children_of(process):
    found = []
    for path in Path(f"/proc/{process.pid}/task").glob("*/children"):
        with suppress(OSError):
            found += path.read_text().split()
    return found


def has_ended(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    return True


@pytest.mark.system
@pytest.mark.skipif(sys.platform != "linux", reason="It finds the follower in /proc.")
def test_a_kill_during_writing_and_publishing_loses_nothing(folder):
    port, numbers, answered = free_port(), count(), []
    address = f"{ORIGIN}:{port}/farms/farm/turbine?name={STOPPED}"

    def post(client):
        note = f"Note {next(numbers)}"
        assert client.post(address, data={"token": note, "note": note}).status_code == 303
        answered.append(note)

    def post_until_killed():
        with httpx.Client(trust_env=False, timeout=60) as client, suppress(httpx.TransportError):
            while True:
                post(client)

    def is_up():
        with suppress(httpx.TransportError):
            return httpx.get(f"{ORIGIN}:{port}/lag", trust_env=False, timeout=60).is_success

    def is_publishing():
        return any(master_file(folder).parent.glob(".*.partial"))

    command = [*COMMAND, "serve", folder.root, "--port", str(port)]
    append_turbine_note(folder, STOPPED, "Before the start", "Ann")
    with ThreadPoolExecutor(3) as threads, subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until(is_up, 60, "the workbench")
            # The follower starts once the journal rests, and then waits here until the clients are busy.
            with folder.lock("warehouse"):
                wait_until(lambda: children_of(server), 60, "the follower")
                (follower,) = children_of(server)
                clients = [threads.submit(post_until_killed) for _ in range(3)]
                wait_until(lambda: len(answered) > 20, 60, "answers")
            while not (is_publishing() or has_ended(follower)):
                time.sleep(0.002)
        finally:
            server.kill()
    for client in clients:
        client.result()
    wait_until(lambda: has_ended(follower), 10, "the follower's end")

    entries = read_journal(folder)[1:]
    assert all(isinstance(entry, TurbineNote) for entry in entries)
    notes = [entry.note for entry in entries]
    assert len(notes) == len({*notes}) and {*answered} <= {*notes}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until(lambda: is_settled(folder), 120, "the tables")
        finally:
            server.terminate()
    published = query(folder.root, "SELECT note FROM journal WHERE incident_id IS NULL ORDER BY entry")
    assert published == [(note,) for note in notes]
