"""Queueing messages, and remembering what they announced."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from wind_assets.alerts.channels import channels_of
from wind_assets.alerts.clock import stamp
from wind_assets.alerts.outbox_file import writing
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.report.links import INDEX

Item = TypeVar("Item")

_MOST_MESSAGES_AT_ONCE = 5


@dataclass(frozen=True)
class Alert:
    """What a message says. The farm's name and the link are added to it."""

    kind: str
    headline: str
    paragraphs: Sequence[str]
    items: Sequence[Mapping[str, Any]] = ()
    """The facts on each turbine or file, the most important first."""
    page: str | None = INDEX
    """Where to look, below `report/`."""
    picture: bytes | None = None


class Told(NamedTuple):
    """A condition that has been announced: the id of its message, and what was known of it when last seen."""

    message: int
    details: Any


class Announcer:
    """One transaction: a message and the conditions that it announces are stored together or not at all."""

    def __init__(self, connection: sqlite3.Connection, folder: FarmFolder, farm: Farm) -> None:
        self.folder, self.farm, self._execute = folder, farm, connection.execute
        self.channels = {channel.name for channel in channels_of(farm)}
        if self.channels:
            # What was noted while no URL was set is then announced afresh, if it still holds.
            self._execute("DELETE FROM conditions WHERE message NOT IN (SELECT message FROM deliveries)")
        recent = self._execute("SELECT channel FROM channels WHERE seen_on >= date(?)", [stamp(days_ago=1)])
        self.channels.update(channel for (channel,) in recent)

    def post(self, alert: Alert, *, follows: int | None = None) -> int:
        """Queue a message for every channel, behind the one that it `follows`, and return its id."""
        link = alert.page and self._link(alert.page)
        # A title becomes an e-mail's header, where a line break would end it.
        title = " ".join(f"{self.farm.name}: {alert.headline}".split())
        body = "\n\n".join([*alert.paragraphs, *([f"Report: {link}"] if link else [])])
        turbines = list(dict.fromkeys(item["turbine"] for item in alert.items if "turbine" in item))
        facts = {"farm": self.farm.name, "turbines": turbines, "link": link, "items": alert.items}
        row = [stamp(), alert.kind, _storable(title), _storable(body), _json(facts), alert.picture, follows]
        message = self._execute("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
        assert message
        for channel in sorted(self.channels):
            self._execute("INSERT INTO deliveries (message, channel) VALUES (?, ?)", [message, channel])
        return message

    def told(self, kind: str) -> dict[str, Told]:
        """The remembered conditions of a kind, by their subjects."""
        rows = self._execute("SELECT subject, message, details FROM conditions WHERE kind = ?", [kind])
        return {subject: Told(message, json.loads(details)) for subject, message, details in rows}

    def remember(self, kind: str, subject: str, message: int, details: Any = None) -> None:
        self._execute(
            "INSERT INTO conditions VALUES (?, ?, ?, ?) ON CONFLICT (kind, subject) DO UPDATE "
            "SET message = excluded.message, details = excluded.details "
            "WHERE message <> excluded.message OR details <> excluded.details",
            [kind, subject, message, _json(details)],
        )

    def forget(self, kind: str, subject: str) -> None:
        self._execute("DELETE FROM conditions WHERE kind = ? AND subject = ?", [kind, subject])

    def bookmark(self, name: str) -> Any:
        """None until it is set."""
        row = self._execute("SELECT value FROM bookmarks WHERE name = ?", [name]).fetchone()
        return row and json.loads(row[0])

    def set_bookmark(self, name: str, value: Any) -> None:
        if self.bookmark(name) != value:
            self._execute("REPLACE INTO bookmarks VALUES (?, ?)", [name, _json(value)])

    def _link(self, page: str) -> str:
        if self.farm.alerts.base_url:
            return f"{self.farm.alerts.base_url}/{page}"
        return str(self.folder.report / page.partition("#")[0])


@contextmanager
def announcing(folder: FarmFolder, farm: Farm) -> Iterator[Announcer]:
    with writing(folder) as connection:
        yield Announcer(connection, folder, farm)


def few_messages(events: list[list[Item]]) -> list[list[Item]]:
    """Each event is a message, but many at once, as on a large farm's first load, make one digest."""
    return [[item for event in events for item in event]] if len(events) > _MOST_MESSAGES_AT_ONCE else events


def _json(value: Any) -> str:
    return json.dumps(value, default=lambda time: time.isoformat())


def _storable(text: str) -> str:
    """A file's name can hold bytes that are not UTF-8, which neither SQLite nor a channel would take."""
    return text.encode(errors="backslashreplace").decode()
