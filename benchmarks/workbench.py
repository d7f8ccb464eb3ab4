"""The workbench's answers to ten users, while runs publish a day's rows again and again.

`python -m benchmarks.workbench DIR` measures on a farm of `farms.py` that has been run, and writes in it.
"""

import html
import random
import re
import secrets
import shutil
import subprocess
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from statistics import median
from typing import Any

import click
import httpx
import numpy as np
import yaml

from benchmarks.commands import WIND_ASSETS, Row, at_most, timed
from benchmarks.farms import LAST_DAY
from wind_assets.farm.folder import FarmFolder, farm_ids
from wind_assets.ingest.span_tables import Statement
from wind_assets.months import previous_month
from wind_assets.services import allocations
from wind_assets.services.accounts import save_account
from wind_assets.services.journal import append_actions
from wind_assets.storage import warehouse
from wind_assets_tests.stand_ins import free_port, wait_until

_USERS = [f"user{number}" for number in range(10)]
_PAUSE_SECONDS = 1.5
"""A user's mean pause before a click. Each is within a third of it."""
_ALLOCATIONS, _NOTES = 1000, 500
"""Entries of the journal at the start."""
_ANSWER_SECONDS, _DRAWING_SECONDS = 0.5, 1
_DRAWINGS = 9
_CONTRACT = {"contract": {"guarantee_pct": 97}, "price": {"per_mwh": 60}}
_CLOSED_MONTH = f"{previous_month(LAST_DAY.replace(day=1)):%Y-%m}"
_RECENT = LAST_DAY - timedelta(days=90), LAST_DAY - timedelta(days=3)
"""The days that the users work on. The day that comes and goes does not move their stops."""


@dataclass
class _Team:
    """What the users share."""

    origin: str
    farm_id: str
    password: str
    turbines: list[str]
    matters: list[str]
    stops: deque[str]
    """Unknown stops. Each is taken by one user, so that no action is refused."""
    pause_seconds: float = _PAUSE_SECONDS
    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    ended: threading.Event = field(default_factory=threading.Event)


class _User:
    """Somebody who is logged in, with a method for each job. An action's time includes the page after it."""

    def __init__(self, team: _Team, name: str) -> None:
        self.team, self.name, self.random = team, name, random.Random(name)
        self.farm = f"/farms/{team.farm_id}"
        self.client = httpx.Client(
            base_url=team.origin, headers={"Origin": team.origin}, timeout=120, trust_env=False
        )
        self.page = self.send("/login", {"name": name, "password": team.password})

    def send(self, address: str, form: dict[str, Any] | None = None, **query: Any) -> httpx.Response:
        method = "GET" if form is None else "POST"
        answer = self.client.request(method, address, data=form, params=query or None, follow_redirects=True)
        if not answer.is_success or answer.url.path == "/login":
            problems = re.findall(r'role="alert">(.*?)</', answer.text, re.DOTALL)
            raise RuntimeError(f"{method} {answer.url} was answered with {answer.status_code}. {problems}")
        return answer

    def click(self, kind: str, address: str, form: dict[str, Any] | None = None, **query: Any) -> None:
        self.team.ended.wait(self.team.pause_seconds * self.random.uniform(2 / 3, 4 / 3))
        # As an open page does while the tables are behind.
        self.send(f"{self.farm}/lag")
        started = time.perf_counter()
        self.page = self.send(address, form and self.hidden("token") | form, **query)
        self.team.seconds[kind].append(time.perf_counter() - started)

    def hidden(self, *names: str) -> dict[str, str]:
        """The values of these fields on the page, as far as it has them."""
        found = re.findall(r'<input [^>]*name="(\w+)" value="([^"]*)"', self.page.text)
        return {name: html.unescape(value) for name, value in found if name in names}

    def span(self, days: int) -> dict[str, Any]:
        last = _RECENT[1] - timedelta(days=self.random.randrange(80))
        return {"from": last - timedelta(days=days), "to": last}

    def work(self) -> None:
        jobs = [self.act_on_matter, self.allocate, self.explore] * 3 + [self.see_turbine, self.see_month]
        while not self.team.ended.is_set():
            self.random.choice(jobs)()

    def act_on_matter(self) -> None:
        self.click("the queue", "/", show=self.random.choice(["open", "mine", "new"]))
        action = self.random.choice(["acknowledged", "assigned", "note"])
        matter = self.random.choice(self.team.matters) if action == "note" else self.team.stops.pop()
        self.click("a matter", address := f"{self.farm}/matters/{matter}")
        form = {"action": action, "note": "Asked the service team."}
        form |= {"assignee": self.random.choice(_USERS)} if action == "assigned" else {}
        self.click("an action on a matter", address, self.hidden("matter") | form)

    def see_turbine(self) -> None:
        name = self.random.choice(self.team.turbines)
        self.click("a turbine", f"{self.farm}/turbine", name=name)
        self.click("an action on a matter", f"{self.farm}/turbine", {"note": "Noisy yaw."}, name=name)

    def allocate(self) -> None:
        timeline = f"{self.farm}/timeline"
        self.click("the timeline", timeline, **self.span(self.random.choice([7, 30])))
        form = {"stop": self.team.stops.pop(), "category": "scheduled_maintenance"} | self.hidden("token")
        self.click("selecting a stop", f"{timeline}/selection", stop=form["stop"], category=form["category"])
        form |= self.hidden("previewed")
        self.click("a preview", f"{timeline}/effect", form)
        self.click("allocating or undoing", f"{timeline}/allocate", form)
        if self.random.random() < 0.2:
            self.click("allocating or undoing", f"{timeline}/undo", {"undo": self.page.url.params["trail"]})
        self.click("the timeline", timeline, unknown=1, **self.span(30))

    def explore(self) -> None:
        explorer, turbine = f"{self.farm}/explorer", self.random.choice(self.team.turbines)
        self.click("the explorer", explorer, matter=self.random.choice(self.team.matters))
        span = self.span(self.random.choice([7, 30, 365]))
        self.click("the explorer", explorer, turbine=turbine, signal="power_kw", **span)
        span = self.span(30)
        self.click("the explorer", explorer, turbine=turbine, against="wind_speed_ms", **span)

    def see_month(self) -> None:
        month = f"{self.farm}/month"
        self.click("the month", month, period=_CLOSED_MONTH)
        self.click("the month", f"{month}/comment", {"period": _CLOSED_MONTH, "comment": "A calm month."})
        self.click("the month", f"{month}/draft.html", period=_CLOSED_MONTH)

    def issue_seconds(self) -> float:
        self.page = self.send(f"{self.farm}/month", period=_CLOSED_MONTH)
        # A new comment makes a new issue, also on a farm that has been measured before.
        form = self.hidden("token", "period", "seen") | {"comment": f"As of {time.ctime()}."}
        started = time.perf_counter()
        if "notice done" not in self.send(f"{self.farm}/month/issue", form).text:
            raise RuntimeError(f"{_CLOSED_MONTH} was not issued.")
        return time.perf_counter() - started


def workbench_rows(farm: Path, seconds: float = 180, pause_seconds: float = _PAUSE_SECONDS) -> Iterator[Row]:
    """The table's rows on the workbench, from `seconds` of the users' work on a farm that has been run."""
    folder = FarmFolder.at(farm)
    _give_history(folder)
    team = _team(folder, f"http://127.0.0.1:{(port := free_port())}")
    team.pause_seconds = pause_seconds
    with _serving(folder, port), ThreadPoolExecutor(len(_USERS) + 1) as threads:
        users = [_User(team, name) for name in _USERS]
        issuing = users[0].issue_seconds()
        runs = threads.submit(_publish_days, folder, team.ended)
        working = [runs, *(threads.submit(user.work) for user in users)]
        try:
            for failed in wait(working, seconds, FIRST_EXCEPTION).done:
                failed.result()
            # Before Chromium takes its share of the two cores.
            answers = {kind: times.copy() for kind, times in team.seconds.copy().items()}
            drawings = _drawing_seconds(users[0])
        finally:
            team.ended.set()
        for thread in working:
            thread.result()
    load = f"{len(_USERS)} users on {len(team.turbines)} turbines, during {runs.result()} runs"
    everything = [answer for times in answers.values() for answer in times]
    yield _percentile(f"A page or an action of the workbench, 95th percentile; {load}", everything)
    yield from (_percentile(f"… {kind}", answers[kind]) for kind in sorted(answers))
    drawn = f"A year of one signal drawn under that load, median of {_DRAWINGS}"
    yield at_most(drawn, _DRAWING_SECONDS, median(drawings))
    yield at_most("… the slowest", _DRAWING_SECONDS, max(drawings))
    yield at_most("Issuing a month, before that load", _ANSWER_SECONDS, issuing)


def _percentile(work: str, times: list[float]) -> Row:
    work, target, measured, met = at_most(work, _ANSWER_SECONDS, float(np.percentile(times, 95)))
    return work, target, f"{measured} (median {median(times):.2f} s, of {len(times)})", met


def _column(folder: FarmFolder, query: str, *values: object) -> list[str]:
    with warehouse.reading(folder) as tables:
        return [value for (value,) in tables.execute(f"{query} ORDER BY hash(#1)", values).fetchall()]


def _give_history(folder: FarmFolder) -> None:
    """Run the farm. If it has no journal, give it a contract, allocations and notes, and run it again."""
    timed(*WIND_ASSETS, "run", folder.root)
    if not (folder.root / "journal.yaml").exists():
        folder.settings_file.write_text(
            yaml.safe_dump(yaml.safe_load(folder.settings_file.read_text()) | _CONTRACT)
        )
        stops = _column(folder, "SELECT outage_id FROM outages WHERE end_time < ?", _RECENT[0])
        append_actions(folder, stops[-_NOTES:], "note", note="Reset on site.", author=_USERS[0])
        rows = [Statement("", "", "forced_outage", stop_id=stop) for stop in stops[:_ALLOCATIONS]]
        allocations.record(folder, allocations.request_statements(folder, rows, _USERS[1], False))
        timed(*WIND_ASSETS, "run", folder.root)


def _team(folder: FarmFolder, origin: str) -> _Team:
    password = secrets.token_urlsafe()
    for name in _USERS:
        save_account(folder, name, "editor", password)
    unknown = "category = 'unknown' AND state = 'new' AND start_time > ? AND end_time < ?"
    stops = _column(folder, f"SELECT outage_id FROM outages WHERE {unknown}", *_RECENT)
    incidents = _column(folder, "SELECT incident_id FROM incidents WHERE first_alarm < ?", _RECENT[1])
    turbines = _column(folder, "SELECT DISTINCT turbine FROM monthly_energy")
    return _Team(origin, *farm_ids([folder]), password, turbines, incidents + stops[:20], deque(stops[20:]))


@contextmanager
def _serving(folder: FarmFolder, port: int) -> Iterator[None]:
    def is_up() -> bool:
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/login", timeout=60, trust_env=False).is_success
        return False

    command = [*WIND_ASSETS, "serve", str(folder.root), "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until(is_up, 60, "the workbench")
            yield
        finally:
            server.terminate()


def _publish_days(folder: FarmFolder, ended: threading.Event) -> int:
    """Run the farm without a pause, with and without its last day in turn. Return the number of runs."""
    arrived, runs = folder.scada / "new_day.csv", 0
    while not ended.is_set():
        if arrived.exists():
            arrived.unlink()
        else:
            shutil.copy(folder.root / "new_day.csv", partial := folder.root / "arriving.csv")
            partial.replace(arrived)
        subprocess.run([*WIND_ASSETS, "run", folder.root], stdout=subprocess.DEVNULL, check=True)
        runs += 1
    return runs


def _drawing_seconds(user: _User) -> list[float]:
    """From asking for a year of a turbine's power, with its neighbours', until the chart is drawn."""
    from playwright.sync_api import sync_playwright

    from wind_assets_tests.conftest import _QUIET_BROWSER

    team, seconds = user.team, []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET_BROWSER)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        cookies = user.client.cookies.items()
        page.context.add_cookies(
            [{"name": name, "value": value, "url": team.origin} for name, value in cookies]
        )
        page.goto(team.origin)
        for turbine in team.turbines[:_DRAWINGS]:
            query = {"turbine": turbine, "signal": "power_kw", **user.span(365)}
            address, started = (
                httpx.URL(f"{team.origin}{user.farm}/explorer", params=query),
                time.perf_counter(),
            )
            page.goto(str(address), wait_until="commit")
            page.locator("body[aria-busy=false] canvas").first.wait_for(state="attached")
            seconds.append(time.perf_counter() - started)
            if page.locator("#failure").is_visible():
                raise RuntimeError(f"{address} did not draw its chart.")
        browser.close()
    return seconds


@click.command()
@click.argument("directory", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--seconds", default=180, show_default=True)
@click.option(
    "--pause", default=_PAUSE_SECONDS, show_default=True, help="Mean seconds between a user's clicks."
)
def main(directory: Path, seconds: int, pause: float) -> None:
    """Measure on DIRECTORY, which gets accounts, a contract, journal entries and an issued report."""
    for work, target, measured, met in workbench_rows(directory, seconds, pause):
        print(f"| {work} | {target} | {measured} | {'met' if met else 'missed'} |")


if __name__ == "__main__":
    main()
