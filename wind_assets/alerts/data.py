"""Alerts on missing data and its return: failing sources, files set aside, and silent or blind turbines."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from wind_assets.alerts.announcer import Alert, Announcer
from wind_assets.alerts.outbox import is_over
from wind_assets.energy.attention import began_together
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import Problem
from wind_assets.ingest.sources.pulling import latest_pulls
from wind_assets.results.stops import read_blind_spells
from wind_assets.storage.warehouse import Connection
from wind_assets.wording import alerts as words
from wind_assets.wording.terms import natural_order

if TYPE_CHECKING:
    from wind_assets.scada.source import Source

_HISTORY = timedelta(days=90)
_TURBINE_CONDITIONS = ("overtaken", "silent", "blind", "stopped", "tripping", "incident", "klf")


def last_rows(farm: Farm, source: Source) -> dict[str, datetime]:
    """Every turbine's last timestamp, unless that is before the farm's start."""
    spans = sorted(source.spans().items(), key=lambda pair: natural_order(pair[0]))
    return {name: last for name, (_, last) in spans if last.date() >= farm.start}


def overdue_turbines(farm: Farm, last: Mapping[str, datetime], now: datetime) -> dict[str, datetime]:
    """Those in service among `last_rows` whose last row is late, counted from now or from the farm's end."""
    due = min(now, datetime.combine(farm.end, datetime.max.time())) if farm.end else now
    overdue, out = due - timedelta(hours=farm.alerts.silent_after_hours), farm.out_of_service(now)
    return {name: time for name, time in last.items() if time < overdue and name not in out}


def silent_turbines(farm: Farm, last: Mapping[str, datetime], now: datetime) -> dict[str, datetime]:
    """The overdue among `last_rows`, on a live farm.

    Where all data is months old, someone is loading history. Then only lagging behind the others counts.
    """
    if not farm.is_live(now.date()) or not last:
        return {}
    newest = max(last.values())
    return overdue_turbines(farm, last, newest if now - newest > _HISTORY else now)


def announce_out_of_service(announcer: Announcer, turbines: Collection[str]) -> None:
    """End all that is announced and not yet over on these turbines."""
    lasting = [
        (kind, name, message)
        for kind in _TURBINE_CONDITIONS
        for name, (message, details) in announcer.conditions(kind).items()
        if name in turbines and not is_over(details)
    ]
    if names := sorted({name for _, name, _ in lasting}, key=natural_order):
        facts = [{"recovered": "out_of_service", "turbine": name} for name in names]
        alert = Alert("recovered", words.out_of_service(names), facts)
        announcer.post(alert, about=[message for _, _, message in lasting])
    for kind, name, _ in lasting:
        announcer.forget(kind, name)


def announce_sources(announcer: Announcer) -> None:
    announced = announcer.conditions("source")
    pulls = latest_pulls(announcer.folder, announcer.farm.sources)
    for name in announced.keys() - {pull.name for pull in pulls}:
        announcer.forget("source", name)
    if back := [pull for pull in pulls if pull.name in announced and pull.pulled_at and not pull.problem]:
        facts = [{"recovered": "source", "source": pull.name} for pull in back]
        alert = Alert("recovered", words.sources_back(back, announcer.farm.zone), facts, page=None)
        announcer.post_ending(alert, "source", [pull.name for pull in back])
    if new := [pull for pull in pulls if pull.problem and pull.name not in announced]:
        facts = [{"failed": "source", "source": pull.name, "reason": str(pull.problem)} for pull in new]
        alert = Alert("failure", words.sources_failing(new, announcer.farm.zone), facts, page=None)
        announcer.post_opening(alert, "source", {pull.name: None for pull in new})


def announce_files(announcer: Announcer, problems: Sequence[Problem], files_read: Collection[str]) -> None:
    announced, bad = announcer.conditions("file"), {_subject(problem.file): problem for problem in problems}
    if back := sorted(announced.keys() - bad.keys()):
        facts = [{"recovered": "file", "file": file} for file in back]
        text = words.files_back(back, set(map(_subject, files_read)))
        announcer.post_ending(Alert("recovered", text, facts, page=None), "file", back)
    if new := {file: problem for file, problem in bad.items() if file not in announced}:
        alert = Alert("file", words.files_set_aside(new.values()), [*map(asdict, new.values())], page=None)
        announcer.post_opening(alert, "file", dict.fromkeys(new))


def announce_silence(announcer: Announcer, last_rows: Mapping[str, datetime], now: datetime) -> None:
    """Announce turbines whose rows have stopped coming, and those whose rows are back."""
    announced, silent = announcer.conditions("silent"), silent_turbines(announcer.farm, last_rows, now)
    zone = announcer.farm.zone
    # Only a newer row is a recovery. Neither a file that is taken away nor an `end` in farm.yaml is one.
    back = {
        name: last
        for name, last in last_rows.items()
        if name in announced and name not in silent and last > datetime.fromisoformat(announced[name].details)
    }
    if back:
        facts = [{"recovered": "data", "turbine": name, "last_data": last} for name, last in back.items()]
        announcer.post_ending(Alert("recovered", words.data_back(back, zone), facts), "silent", back)
    overdue = {last for name, last in silent.items() if name not in announced}
    # Turbines that fell silent together are one message, though they become overdue minutes apart.
    new = {
        name: last
        for name, last in last_rows.items()
        if name not in announced and any(began_together(last, other) for other in overdue)
    }
    if new:
        facts = [{"turbine": name, "last_data": last} for name, last in new.items()]
        announcer.post_opening(Alert("silent", words.data_stopped(new, zone), facts), "silent", new)


def announce_blindness(announcer: Announcer, tables: Connection) -> None:
    """Announce turbines whose rows arrive but cannot be used, and those that can be judged again."""
    periods = read_blind_spells(tables, announcer.farm)
    announced, blind = announcer.conditions("blind"), {period.turbine: period for period in periods}
    query = "SELECT turbine, max(timestamp) FROM cleaned_bins WHERE operating_state <> 'unknown' GROUP BY 1"
    usable_until = dict(tables.execute(query).fetchall()) if announced.keys() - blind.keys() else {}
    back = [
        name
        for name, (_, since) in announced.items()
        if name not in blind and usable_until.get(name, datetime.min) >= datetime.fromisoformat(since)
    ]
    if back:
        facts: list[dict[str, object]] = [{"recovered": "blind", "turbine": name} for name in back]
        announcer.post_ending(Alert("recovered", words.rows_usable(back), facts), "blind", back)
    openings = [condition.message for name, condition in announced.items() if name not in back]
    # One message serves the farm, unless twice as many turbines become blind.
    if (new := blind.keys() - announced.keys()) and len(new) >= len(openings):
        facts = [{"turbine": name, "start": row.start, "reason": row.message} for name, row in blind.items()]
        text = words.rows_unusable(periods, announcer.farm.zone)
        openings.append(announcer.post(Alert("blind", text, facts)))
    for name in new:
        announcer.remember("blind", name, max(openings), blind[name].start)


def _subject(file: str) -> str:
    """A file's name as SQLite takes it, with invalid UTF-8 escaped."""
    return file.encode(errors="backslashreplace").decode()
