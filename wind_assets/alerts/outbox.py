"""The outbox, `alerts.sqlite`, keeps every message, each channel's queue, and what has been announced."""

import json
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from itertools import starmap
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter

from wind_assets.alerts.channels import SendFailure, channels_of
from wind_assets.alerts.clock import seconds_since, stamp
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import digest, sql, without_controls
from wind_assets.report.links import INDEX

# --- Opening `alerts.sqlite` ---
# Unlike the tables it cannot be rebuilt, so an older one is migrated.


_VERSION = 2
_STEP_FROM = {0: "alerts/outbox", 1: "alerts/outbox_from_version_1"}
_LOCK_WAIT_SECONDS = 30


@contextmanager
def writing(folder: FarmFolder) -> Iterator[sqlite3.Connection]:
    """Open one transaction, with no other writer."""
    # SQLite's own locks are not to be trusted on every shared file system.
    with folder.lock("outbox"), _connected(folder) as connection:
        _upgrade(connection)
        with connection:
            yield connection


@contextmanager
def reading(folder: FarmFolder) -> Iterator[sqlite3.Connection]:
    """Open the outbox without writing to it. An older or absent one is brought up to date in memory."""
    with closing(sqlite3.connect(":memory:")) as copy:
        if (folder.state / "alerts.sqlite").exists():
            with _connected(folder) as stored:
                if _version(stored) >= _VERSION:
                    yield stored
                    return
                stored.backup(copy)
        _upgrade(copy)
        yield copy


def _version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _upgrade(connection: sqlite3.Connection) -> None:
    if step := _STEP_FROM.get(_version(connection)):
        connection.executescript(f"BEGIN; {sql(step)} PRAGMA user_version = {_VERSION}; COMMIT;")


@contextmanager
def _connected(folder: FarmFolder) -> Iterator[sqlite3.Connection]:
    file = folder.state / "alerts.sqlite"
    try:
        with closing(sqlite3.connect(file, timeout=_LOCK_WAIT_SECONDS)) as connection:
            yield connection
    except sqlite3.DatabaseError as error:
        raise WindAssetsError(
            f"Could not use {file}: {error}. Check the disk. If the file is damaged, restore it from a "
            "backup, or move it away; open incidents are then announced once more."
        ) from None


# --- Reading the record of messages ---

GIVEN_UP_SHOWN_DAYS = 14


@dataclass(frozen=True)
class Delivery:
    """A delivery records how a message has fared on one channel."""

    channel: str
    attempts: int
    tried_at: str | None
    sent_at: str | None
    given_up_at: str | None
    problem: str | None


@dataclass(frozen=True)
class Message:
    """A message is an alert as the outbox keeps it. `facts` are the fields that a webhook gets with it."""

    id: int
    created_at: str
    kind: str
    title: str
    body: str
    deliveries: tuple[Delivery, ...]
    facts: dict[str, Any]


def read_messages(folder: FarmFolder, *, after: int = 0, latest: int = -1) -> list[Message]:
    """Return the messages with an id above `after`, or only the `latest` few of them, the oldest first."""
    with reading(folder) as connection:
        rows = connection.execute(
            "SELECT id, created_at, kind, title, body, facts FROM messages "
            "WHERE id > ? ORDER BY id DESC LIMIT ?",
            [after, latest],
        )
        return [
            Message(number, created_at, kind, title, body, _deliveries(connection, number), json.loads(facts))
            for number, created_at, kind, title, body, facts in reversed(rows.fetchall())
        ]


def given_up_alerts(folder: FarmFolder) -> list[dict[str, Any]]:
    """Return each delivery that was given up in the last two weeks, with its title and its problem."""
    with reading(folder) as connection:
        rows = connection.execute(sql("alerts/given_up"), {"since": stamp(days_ago=GIVEN_UP_SHOWN_DAYS)})
        names = [column[0] for column in rows.description]
        return [dict(zip(names, row, strict=True)) for row in rows]


def _deliveries(connection: sqlite3.Connection, message: int) -> tuple[Delivery, ...]:
    rows = connection.execute(
        "SELECT channel, attempts, tried_at, sent_at, given_up_at, problem FROM deliveries WHERE message = ?",
        [message],
    )
    return tuple(Delivery(*row) for row in rows)


# --- Each channel's queue in the outbox, and when a message in it is given up ---


_MOST_REFUSALS = 10
_MOST_UNANSWERED = 2
_MOST_DAYS, _FEWEST_ATTEMPTS = 7, 5


@dataclass(frozen=True)
class Waiting:
    """This is a message in one channel's queue. `sql/alerts/outbox.sql` describes the fields."""

    id: int
    created_at: str
    kind: str
    title: str
    body: str
    facts: str
    picture: bytes | None
    follows: int | None
    attempts: int
    tried_at: str | None
    refusals: int
    unanswered: int
    reached: str
    threads: Mapping[str, bool] = field(default_factory=dict)
    """Each opening message that this one is about has its pager key here, and whether it is still open."""

    @property
    def key(self) -> str:
        """Return its name on a pager, which no other farm's message has."""
        return _key(self.id, self.created_at, self.title)

    def fields(self) -> dict[str, Any]:
        """Return what a webhook gets beside the text. The first item's facts also stand at the top."""
        facts = json.loads(self.facts)
        first: dict[str, Any] = next(iter(facts.get("items", [])), {})
        return {"alert_id": self.id, "kind": self.kind, "created_at": self.created_at, **first, **facts}


def waiting_for(folder: FarmFolder, channel: str) -> list[Waiting]:
    with writing(folder) as connection:
        rows = connection.execute(sql("alerts/waiting"), {"channel": channel}).fetchall()
        return [replace(each, threads=_threads(connection, each)) for each in starmap(Waiting, rows)]


def _threads(connection: sqlite3.Connection, message: Waiting) -> dict[str, bool]:
    query = "SELECT id, created_at, title FROM messages WHERE id = ?"
    threads = {}
    for opening in json.loads(message.facts).get("about", ()):
        key = _key(*connection.execute(query, [opening]).fetchone())
        threads[key] = message.kind == "worse" or _is_open(connection, opening)
    return threads


def _key(number: int, created_at: str, title: str) -> str:
    return f"wind-assets-{number}-{digest(created_at, title)[:8]}"


def _is_open(connection: sqlite3.Connection, message: int) -> bool:
    rows = connection.execute("SELECT details FROM conditions WHERE message = ?", [message])
    return any(
        not (isinstance(own, dict) and own.get("over")) for own in (json.loads(text) for (text,) in rows)
    )


def record_attempt(
    folder: FarmFolder, message: Waiting, channel: str, fault: SendFailure | None, reached: Collection[str]
) -> bool:
    """Record one attempt to send a message, and return whether the message is now given up."""
    refusals = message.refusals + (fault in (SendFailure.REFUSED, SendFailure.BAD_URL))
    unanswered = message.unanswered + (fault is SendFailure.UNANSWERED)
    given_up = fault is not None and (
        message.kind == "test"
        or fault is SendFailure.COPY_REFUSED
        or refusals >= _MOST_REFUSALS
        or unanswered >= _MOST_UNANSWERED
        or (
            message.attempts + 1 >= _FEWEST_ATTEMPTS
            and seconds_since(message.created_at) > _MOST_DAYS * 86400
        )
    )
    now = stamp()
    outcome = [now, None if fault else now, now if given_up else None, fault and fault.value]
    with writing(folder) as connection:
        connection.execute(
            "UPDATE deliveries SET attempts = attempts + 1, tried_at = ?, sent_at = ?, given_up_at = ?, "
            "problem = ?, refusals = ?, unanswered = ?, reached = ? WHERE message = ? AND channel = ?",
            [*outcome, refusals, unanswered, " ".join(sorted(reached)), message.id, channel],
        )
    return given_up


def use_channels(folder: FarmFolder, channels: Collection[str]) -> None:
    """Record the channels in use, pass them what was meant for URLs that are gone, and close those queues."""
    with writing(folder) as connection:
        execute = connection.execute
        for channel in channels:
            execute(
                "INSERT INTO channels VALUES (?, date(?)) ON CONFLICT (channel) DO UPDATE "
                "SET seen_on = excluded.seen_on WHERE seen_on <> excluded.seen_on",
                [channel, stamp()],
            )
        since = {"since": stamp(days_ago=GIVEN_UP_SHOWN_DAYS)}
        for message, addressed in execute(sql("alerts/stranded"), since).fetchall():
            if set(addressed.split()).isdisjoint(channels):
                execute("DELETE FROM deliveries WHERE message = ?", [message])
                for channel in channels:
                    execute("INSERT INTO deliveries (message, channel) VALUES (?, ?)", [message, channel])
        execute(
            "UPDATE deliveries SET given_up_at = ?, problem = ? "
            "WHERE sent_at IS NULL AND given_up_at IS NULL "
            "AND channel IN (SELECT channel FROM channels WHERE seen_on < date(?))",
            [stamp(), SendFailure.URL_GONE.value, stamp(days_ago=_MOST_DAYS)],
        )


def requeue_given_up(folder: FarmFolder, channels: Collection[str]) -> int:
    """Queue again what these channels gave up in the last two weeks, and return the number of deliveries."""
    with writing(folder) as connection:
        return connection.executemany(
            "UPDATE deliveries SET given_up_at = NULL, attempts = 0, refusals = 0, unanswered = 0 WHERE "
            "channel = ? AND given_up_at >= ? AND message IN (SELECT id FROM messages WHERE kind <> 'test')",
            [[channel, stamp(days_ago=GIVEN_UP_SHOWN_DAYS)] for channel in channels],
        ).rowcount


# --- Queueing messages, and remembering what they announced ---


Item = TypeVar("Item")

_MOST_MESSAGES_AT_ONCE = 5


@dataclass(frozen=True)
class Alert:
    """This is the content of a message. The farm's name and the link are added to it."""

    kind: str
    headline: str
    paragraphs: Sequence[str]
    items: Sequence[Mapping[str, Any]] = ()
    """Each turbine or file has its facts here, the most important first."""
    page: str | None = INDEX
    """The message links to this page below `report/`."""
    picture: bytes | None = None
    """This is attached: a PNG or, for the kind `monthly`, the report's HTML page."""


class Told(NamedTuple):
    """An announced condition has the id of its message, and what was known of it when it was last seen."""

    message: int
    details: Any


class Announcer:
    """An announcer is one transaction, so a message and the conditions it announces are stored together."""

    def __init__(self, connection: sqlite3.Connection, folder: FarmFolder, farm: Farm) -> None:
        self.folder, self.farm, self._connection, self._execute = folder, farm, connection, connection.execute
        self.channels = {channel.name for channel in channels_of(farm)}
        if self.channels:
            # What was noted while no URL was set is then announced afresh, if it still holds.
            self._execute("DELETE FROM conditions WHERE message NOT IN (SELECT message FROM deliveries)")
        recent = self._execute("SELECT channel FROM channels WHERE seen_on >= date(?)", [stamp(days_ago=1)])
        self.channels.update(channel for (channel,) in recent)

    def post(self, alert: Alert, *, follows: int | None = None, about: Iterable[int] = ()) -> int:
        """Queue a message for every channel, and return its id.

        `about` are the beginnings that it ends or adds to. It waits behind them, and behind the one it
        `follows`.
        """
        about = sorted(set(about))
        follows = max(about, default=follows)
        link = alert.page and self._link(alert.page)
        # A title becomes an e-mail's header, where a line break would end it.
        title = " ".join(f"{self.farm.name}: {alert.headline}".split())
        body = "\n\n".join([*alert.paragraphs, *([f"Report: {link}"] if link else [])])
        turbines = list(dict.fromkeys(item["turbine"] for item in alert.items if "turbine" in item))
        facts = {
            "farm": self.farm.name,
            "turbines": turbines,
            "link": link,
            "items": alert.items,
            "about": about,
        }
        row = [stamp(), alert.kind, _storable(title), _storable(body), _json(facts), alert.picture, follows]
        message = self._execute("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
        assert message
        for channel in sorted(self.channels):
            self._execute("INSERT INTO deliveries (message, channel) VALUES (?, ?)", [message, channel])
        return message

    def told(self, kind: str) -> dict[str, Told]:
        """Return the remembered conditions of a kind, by their subjects."""
        rows = self._execute("SELECT subject, message, details FROM conditions WHERE kind = ?", [kind])
        return {subject: Told(message, json.loads(details)) for subject, message, details in rows}

    def is_open(self, message: int) -> bool:
        """Say whether any of the conditions that a message announced is not yet over."""
        return _is_open(self._connection, message)

    def headlines_since(self, message: int) -> list[str]:
        """Return the headlines of the messages after one, the newest first."""
        query = "SELECT title FROM messages WHERE id > ? AND kind NOT IN ('test', 'digest') ORDER BY id DESC"
        return [title.removeprefix(f"{self.farm.name}: ") for (title,) in self._execute(query, [message])]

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
        """Return the value that was stored under a name, or None."""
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
    """Group events into messages: one each or, where there are many as on a first load, one for all."""
    return [[item for event in events for item in event]] if len(events) > _MOST_MESSAGES_AT_ONCE else events


def _json(value: Any) -> str:
    return json.dumps(value, default=lambda time: time.isoformat())


def _storable(text: str) -> str:
    """Spell out control characters and bytes that are not UTF-8, which no channel would take."""
    return without_controls(text).encode(errors="backslashreplace").decode()


# --- What has been announced of each turbine, as a mapping that writes through to the outbox ---


Remembering = TypeVar("Remembering")


class Announced(MutableMapping[str, Remembering]):
    """This maps each turbine to its announced condition of one kind, and stores every change at once.

    A record is a dataclass whose field `message` is its message's id.
    """

    def __init__(self, announcer: Announcer, kind: str, record: type[Remembering]) -> None:
        self._announcer, self._kind, self._form = announcer, kind, TypeAdapter(record)
        self._records = {
            turbine: self._form.validate_python({**details, "message": message})
            for turbine, (message, details) in announcer.told(kind).items()
        }

    def __getitem__(self, turbine: str) -> Remembering:
        return self._records[turbine]

    def __setitem__(self, turbine: str, record: Remembering) -> None:
        self._records[turbine] = record
        details = self._form.dump_python(record, mode="json")
        self._announcer.remember(self._kind, turbine, details.pop("message"), details)

    def __delitem__(self, turbine: str) -> None:
        del self._records[turbine]
        self._announcer.forget(self._kind, turbine)

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._records))

    def __len__(self) -> int:
        return len(self._records)
