"""Files that are set aside and data that has stopped, and the recovery from either."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime

from wind_assets.alerts.announcer import Alert, Announcer
from wind_assets.alerts.phrases import at_most, named
from wind_assets.alerts.silence import silent_turbines
from wind_assets.energy.attention import began_together
from wind_assets.exports.catalog import Problem


def note_files(announcer: Announcer, problems: Sequence[Problem], files_read: Collection[str]) -> None:
    told, bad = announcer.told("file"), {_subject(problem.file): problem for problem in problems}
    if mended := sorted(told.keys() - bad.keys()):
        read = set(map(_subject, files_read))
        lines = [
            f"{file} {'has been read' if file in read else 'is gone, or is now skipped'}." for file in mended
        ]
        headline = f"{'a file is' if len(mended) == 1 else f'{len(mended)} files are'} no longer set aside"
        facts = [{"recovered": "file", "file": file} for file in mended]
        alert = Alert("recovered", headline, at_most(lines), facts, page=None)
        announcer.post(alert, follows=max(told[file].message for file in mended))
        for file in mended:
            announcer.forget("file", file)
    if new := {file: problem for file, problem in bad.items() if file not in told}:
        headline = "a file was set aside" if len(new) == 1 else f"{len(new)} files were set aside"
        paragraphs = [*at_most([str(problem) for problem in new.values()]), "The other files were read."]
        message = announcer.post(Alert("file", headline, paragraphs, [*map(asdict, new.values())], page=None))
        for file in new:
            announcer.remember("file", file, message)


def note_silence(announcer: Announcer, last_rows: Mapping[str, datetime], now: datetime) -> None:
    """`last_rows` has the time of each turbine's newest row."""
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
        announcer.post(alert, follows=max(told[name].message for name in back))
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


def _subject(file: str) -> str:
    """A file's name can hold bytes that are not UTF-8, which SQLite would not take."""
    return file.encode(errors="backslashreplace").decode()
