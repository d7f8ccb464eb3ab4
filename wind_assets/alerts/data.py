"""These alerts say that data is not coming in, and later that it is again.

A source cannot be pulled, a file is set aside, or a turbine's rows have stopped or cannot be used.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

from wind_assets.alerts.outbox import Alert, Announcer
from wind_assets.energy.attention import began_together
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import Problem
from wind_assets.ingest.sources.pulling import latest_pulls
from wind_assets.months import months_between
from wind_assets.results.stops import read_blind_spells, stop_lines
from wind_assets.storage.warehouse import Connection
from wind_assets.wording.terms import at_most, named

if TYPE_CHECKING:
    from wind_assets.scada.source import Source


# --- Turbines whose data has stopped coming ---


_HISTORY = timedelta(days=90)
_CLOCK_ERROR = timedelta(days=1)


def last_rows(farm: Farm, source: Source, now: datetime) -> dict[str, datetime]:
    """Return each turbine's last timestamp since the farm's start, ignoring rows dated in the future."""
    found = {}
    for name, (_, last) in sorted(source.spans().items()):
        latest = last if last <= now + _CLOCK_ERROR else _last_before(source, name, farm.start, now)
        if latest and latest.date() >= farm.start:
            found[name] = latest
    return found


def _last_before(source: Source, turbine: str, start: date, now: datetime) -> datetime | None:
    for month in reversed(months_between(start, now.date())):
        if source.digest(turbine, month):
            times = source.rows(turbine, month)["timestamp"]
            if len(past := times[times <= now]):
                latest: datetime = past.iloc[-1].to_pydatetime()
                return latest
    return None


def overdue_before(farm: Farm, now: datetime) -> datetime:
    """Return the time before which a turbine's last row is late, counted from now or from the farm's end."""
    due = min(now, datetime.combine(farm.end, datetime.max.time())) if farm.end else now
    return due - timedelta(hours=farm.alerts.silent_after_hours)


def silent_turbines(farm: Farm, last: Mapping[str, datetime], now: datetime) -> dict[str, datetime]:
    """Return those of `last_rows` that are overdue, on a live farm.

    Where all data is months old, someone is loading history. Then only lagging behind the others counts.
    """
    if not farm.is_live(now.date()) or not last:
        return {}
    newest = max(last.values())
    overdue = (newest if now - newest > _HISTORY else now) - timedelta(hours=farm.alerts.silent_after_hours)
    return {name: time for name, time in last.items() if time < overdue}


# --- The messages ---


def note_sources(announcer: Announcer) -> None:
    """Announce once that a source cannot be pulled, and once that it works again."""
    told = announcer.told("source")
    pulls = {pull.name: pull for pull in latest_pulls(announcer.folder, announcer.farm.sources)}
    for name in told.keys() - pulls.keys():
        announcer.forget("source", name)
    if back := [pull for name, pull in pulls.items() if name in told and pull.pulled_at and not pull.problem]:
        headline = (
            f"source {back[0].name} works again" if len(back) == 1 else f"{len(back)} sources work again"
        )
        facts = [{"recovered": "source", "source": pull.name} for pull in back]
        alert = Alert("recovered", headline, [pull.sentence() for pull in back], facts, page=None)
        announcer.post(alert, about=[told[pull.name].message for pull in back])
        for pull in back:
            announcer.forget("source", pull.name)
    if new := [pull for name, pull in pulls.items() if pull.problem and name not in told]:
        subject = f"source {new[0].name}" if len(new) == 1 else f"{len(new)} sources"
        paragraphs = [*(pull.sentence() for pull in new), "The results stand, but lack any newer data."]
        facts = [{"failed": "source", "source": pull.name, "reason": str(pull.problem)} for pull in new]
        message = announcer.post(
            Alert("failure", f"{subject} cannot be pulled", paragraphs, facts, page=None)
        )
        for pull in new:
            announcer.remember("source", pull.name, message)


def note_files(announcer: Announcer, problems: Sequence[Problem], files_read: Collection[str]) -> None:
    """Announce once that a file is set aside, and once that it no longer is."""
    told, bad = announcer.told("file"), {_subject(problem.file): problem for problem in problems}
    if mended := sorted(told.keys() - bad.keys()):
        read = set(map(_subject, files_read))
        lines = [
            f"{file} {'has been read' if file in read else 'is gone, or is now skipped'}." for file in mended
        ]
        headline = f"{'a file is' if len(mended) == 1 else f'{len(mended)} files are'} no longer set aside"
        facts = [{"recovered": "file", "file": file} for file in mended]
        alert = Alert("recovered", headline, at_most(lines), facts, page=None)
        announcer.post(alert, about=[told[file].message for file in mended])
        for file in mended:
            announcer.forget("file", file)
    if new := {file: problem for file, problem in bad.items() if file not in told}:
        headline = "a file was set aside" if len(new) == 1 else f"{len(new)} files were set aside"
        paragraphs = [*at_most([str(problem) for problem in new.values()]), "The other files were read."]
        message = announcer.post(Alert("file", headline, paragraphs, [*map(asdict, new.values())], page=None))
        for file in new:
            announcer.remember("file", file, message)


def note_silence(announcer: Announcer, last_rows: Mapping[str, datetime], now: datetime) -> None:
    """Announce data that has stopped or is back. `last_rows` has the time of each turbine's newest row."""
    told, silent = announcer.told("silent"), silent_turbines(announcer.farm, last_rows, now)
    # Only a newer row is a recovery. Neither a file that is taken away nor an `end` in farm.yaml is one.
    back = {
        name: last
        for name, last in last_rows.items()
        if name in told and name not in silent and last > datetime.fromisoformat(told[name].details)
    }
    if back:
        lines = [f"{name}: data up to {last:%Y-%m-%d %H:%M} UTC." for name, last in back.items()]
        facts = [{"recovered": "data", "turbine": name, "last_data": last} for name, last in back.items()]
        alert = Alert("recovered", f"data is back for {named(back)}", ["\n".join(at_most(lines))], facts)
        announcer.post(alert, about=[told[name].message for name in back])
        for name in back:
            announcer.forget("silent", name)
    overdue = {last for name, last in silent.items() if name not in told}
    # Turbines that fell silent together are one message, though they become overdue minutes apart.
    new = {
        name: last
        for name, last in last_rows.items()
        if name not in told and any(began_together(last, other) for other in overdue)
    }
    if new:
        lines = [f"{name}: no data since {last:%Y-%m-%d %H:%M} UTC." for name, last in new.items()]
        advice = (
            "Check the export and the turbine's link. If the farm is no longer live, set end in farm.yaml."
        )
        facts = [{"turbine": name, "last_data": last} for name, last in new.items()]
        headline = f"data has stopped for {named(new)}"
        message = announcer.post(Alert("silent", headline, ["\n".join(at_most(lines)), advice], facts))
        for name, last in new.items():
            announcer.remember("silent", name, message, last)


def note_blindness(announcer: Announcer, tables: Connection) -> None:
    """Announce turbines whose rows arrive but cannot be used, and those that can be judged again."""
    spells = read_blind_spells(tables, announcer.farm)
    told, blind = announcer.told("blind"), {spell.turbine: spell for spell in spells}
    query = "SELECT turbine, max(timestamp) FROM cleaned_bins WHERE operating_state <> 'unknown' GROUP BY 1"
    usable_until = dict(tables.execute(query).fetchall()) if told.keys() - blind.keys() else {}
    back = [
        name
        for name, own in told.items()
        if name not in blind and usable_until.get(name, datetime.min) >= datetime.fromisoformat(own.details)
    ]
    if back:
        facts: list[dict[str, object]] = [{"recovered": "blind", "turbine": name} for name in back]
        text = f"The newest rows of {', '.join(at_most(back))} can be used again."
        announcer.post(
            Alert("recovered", f"{named(back)} can be judged again", [text], facts),
            about=[told[name].message for name in back],
        )
        for name in back:
            announcer.forget("blind", name)
    lasting = [own.message for name, own in told.items() if name not in back]
    # One message serves the farm, unless the spell spreads to twice as many turbines.
    if (new := blind.keys() - told.keys()) and len(new) >= len(lasting):
        facts = [
            {"turbine": spell.turbine, "start": spell.start, "reason": spell.message} for spell in spells
        ]
        lines = "\n".join(stop_lines(spells, None))
        lasting.append(
            announcer.post(Alert("blind", f"the rows of {named(blind)} cannot be used", [lines], facts))
        )
    for name in new:
        announcer.remember("blind", name, max(lasting), blind[name].start)


def _subject(file: str) -> str:
    """Return a file's name as SQLite takes it, with any bytes that are not UTF-8 spelled out."""
    return file.encode(errors="backslashreplace").decode()
