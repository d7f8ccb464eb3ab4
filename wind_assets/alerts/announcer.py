"""Queueing alerts, and remembering the conditions that they announced, so that none is announced twice."""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode

from pydantic import TypeAdapter

from wind_assets.alerts.channels import channels_of
from wind_assets.alerts.outbox import add_deliveries, is_open, timestamp, writing
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import without_controls
from wind_assets.records.events import Incident
from wind_assets.report.links import INDEX
from wind_assets.wording.alerts import AlertText, worse
from wind_assets.wording.terms import lines

Item = TypeVar("Item")

_MAX_MESSAGES_AT_ONCE = 5


@dataclass(frozen=True)
class Alert:
    kind: str
    text: AlertText
    items: Sequence[Mapping[str, Any]] = ()
    """Facts for webhooks on every turbine or file, the most important first."""
    page: str | None = INDEX
    """The page below `report/` to link to."""
    attachment: bytes | None = None
    """A PNG or, for the kind `monthly`, the report's HTML page."""
    place: Mapping[str, str | None] | None = None
    """The `matter` or the `period` to link to in the workbench. By default, a sole turbine or the queue."""


class AnnouncedCondition(NamedTuple):
    """The id of a condition's opening message, and its details when last seen."""

    message: int
    details: Any


class Announcer:
    """A transaction on the outbox, which stores a message together with the conditions that it announces."""

    def __init__(self, connection: sqlite3.Connection, folder: FarmFolder, farm: Farm) -> None:
        self.folder, self.farm, self._connection, self._execute = folder, farm, connection, connection.execute
        self.channels = {channel.name for channel in channels_of(farm)}
        if self.channels:
            # A condition that arose while no URL was set is announced afresh, if it still holds.
            self._execute("DELETE FROM conditions WHERE message NOT IN (SELECT message FROM deliveries)")
        # A URL may be set in the service's environment and not in this shell's.
        recent = self._execute(
            "SELECT channel FROM channels WHERE seen_on >= date(?)", [timestamp(days_ago=1)]
        )
        self.channels.update(channel for (channel,) in recent)

    def post(self, alert: Alert, *, follows: int | None = None, about: Iterable[int] = ()) -> int:
        """Queue a message for every channel, and return its id.

        `about` are the opening messages that it ends or adds to. It is delivered after them, after earlier
        messages about them, and after the message that it `follows`.
        """
        about = sorted(set(about))
        link = alert.page and self._link(alert.page)
        # A title becomes an e-mail's header, where a line break would end it.
        title = _storable(" ".join(f"{self.farm.name}: {alert.text.headline}".split()))
        turbines = list(dict.fromkeys(item["turbine"] for item in alert.items if "turbine" in item))
        workbench = self._workbench_link(alert, turbines)
        links = lines(workbench and f"Workbench: {workbench}", link and f"Report: {link}")
        body = _storable("\n\n".join(filter(None, [*alert.text.paragraphs, links])))
        facts = {
            "farm": self.farm.name,
            "turbines": turbines,
            "link": link,
            **({"workbench_link": workbench} if workbench else {}),
            "items": alert.items,
            "about": about,
        }
        row = [timestamp(), alert.kind, title, body, _json(facts), alert.attachment, follows]
        message = self._execute("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
        assert message
        add_deliveries(self._connection, message, sorted(self.channels))
        return message

    def post_opening(self, alert: Alert, kind: str, details: Mapping[str, Any]) -> None:
        """Queue an alert, and remember a condition of this kind for every subject in `details`."""
        message = self.post(alert)
        for subject, value in details.items():
            self.remember(kind, subject, message, value)

    def post_ending(self, alert: Alert, kind: str, subjects: Collection[str]) -> None:
        """Queue an alert that ends these subjects' conditions, and forget them."""
        announced = self.conditions(kind)
        self.post(alert, about=[announced[subject].message for subject in subjects])
        for subject in subjects:
            self.forget(kind, subject)

    def conditions(self, kind: str) -> dict[str, AnnouncedCondition]:
        """The announced conditions of a kind, by subject (a turbine, file or source)."""
        rows = self._execute("SELECT subject, message, details FROM conditions WHERE kind = ?", [kind])
        return {subject: AnnouncedCondition(message, json.loads(text)) for subject, message, text in rows}

    def load(self, kind: str, record: type[Item]) -> dict[str, Item]:
        """The conditions of a kind as dataclasses, whose field `message` is the opening message."""
        parse, stored = TypeAdapter(record).validate_python, self.conditions(kind).items()
        return {subject: parse(fields | {"message": message}) for subject, (message, fields) in stored}

    def store(self, kind: str, records: Mapping[str, Any]) -> None:
        """Replace the conditions of a kind with dataclasses as `load` returns them."""
        for subject in self.conditions(kind).keys() - records.keys():
            self.forget(kind, subject)
        for subject, record in records.items():
            details = asdict(record)
            self.remember(kind, subject, details.pop("message"), details)

    def remember(self, kind: str, subject: str, message: int, details: Any = None) -> None:
        self._execute(
            "INSERT INTO conditions VALUES (?, ?, ?, ?) ON CONFLICT (kind, subject) DO UPDATE "
            "SET message = excluded.message, details = excluded.details "
            "WHERE message <> excluded.message OR details <> excluded.details",
            [kind, subject, message, _json(details)],
        )

    def forget(self, kind: str, subject: str) -> None:
        self._execute("DELETE FROM conditions WHERE kind = ? AND subject = ?", [kind, subject])

    def is_open(self, message: int) -> bool:
        return is_open(self._connection, message)

    def headlines_since(self, message: int) -> list[str]:
        query = "SELECT title FROM messages WHERE id > ? AND kind NOT IN ('test', 'digest') ORDER BY id DESC"
        return [title.removeprefix(f"{self.farm.name}: ") for (title,) in self._execute(query, [message])]

    def bookmark(self, name: str) -> Any:
        row = self._execute("SELECT value FROM bookmarks WHERE name = ?", [name]).fetchone()
        return row and json.loads(row[0])

    def set_bookmark(self, name: str, value: Any) -> None:
        if self.bookmark(name) != value:
            self._execute("REPLACE INTO bookmarks VALUES (?, ?)", [name, _json(value)])

    def _link(self, page: str) -> str:
        if self.farm.alerts.base_url:
            return f"{self.farm.alerts.base_url}/{page}"
        return str(self.folder.report / page.partition("#")[0])

    def _workbench_link(self, alert: Alert, turbines: Sequence[str]) -> str | None:
        """It gives the farm's name, since the farm's id depends on which other farms are served."""
        place = {key: value for key, value in (alert.place or {}).items() if value}
        if not place and len(turbines) == 1:
            place = {"turbine": turbines[0]}
        server = self.farm.alerts.workbench_url
        return server and f"{server}/find?{urlencode({'farm': self.farm.name} | place, errors='replace')}"


@contextmanager
def announcing(folder: FarmFolder, farm: Farm) -> Iterator[Announcer]:
    with writing(folder) as connection:
        yield Announcer(connection, folder, farm)


def _json(value: Any) -> str:
    return json.dumps(value, default=lambda time: time.isoformat())


def _storable(text: str) -> str:
    """Text with control characters and invalid UTF-8 escaped, which no channel would take."""
    return without_controls(text).encode(errors="backslashreplace").decode()


# --- Rules that incidents and stops share: sharing a message, and announcing growth ---

_LOSS_FACTOR = 3
_TURBINES_FACTOR, _MORE_TURBINES = 2, 2
_RATE_HOURS = 2.4
"""Least growth of the daily loss, in hours at rated power: wind alone can treble a small loss."""
_TOTAL_HOURS = 48
"""Least growth of the total loss, in hours at rated power: any lasting fault's total trebles in time."""
_MORE_LOSS_PCT = 15
"""Least growth of a turbine's loss, in percentage points."""


class EventSize(NamedTuple):
    turbines: int
    lost_mwh: float
    mwh_per_day: float
    loss_pct: float = 0.0


def present_loss_pct(incident: Incident, farm: Farm) -> float:
    """An incident's loss or, if higher, its latest peak. One of calm days, which cost little, is noise."""
    is_costly = (incident.peak_lost_mwh or 0) >= _RATE_HOURS * farm.turbine.rated_power_kw / 1000
    return max(incident.loss_pct or 0.0, (incident.peak_loss_pct or 0.0) if is_costly else 0.0)


def few_messages(events: list[list[Item]]) -> list[list[Item]]:
    """A message for every event or, where there are many as on a first load, one for all."""
    return [[item for event in events for item in event]] if len(events) > _MAX_MESSAGES_AT_ONCE else events


def announce_growth(announcer: Announcer, opening: int, size: EventSize, alert: Callable[[], Alert]) -> None:
    """Queue `alert` as `worse` if the event of the message `opening` has outgrown its last announced size.

    The event's conditions must have been stored. The first call only records the size.
    """
    sizes = announcer.bookmark("sizes") or {}
    before = size._replace(**sizes.get(str(opening), {}))
    if growth := _growth(before, size, announcer.farm):
        present = alert()
        text = worse(present.text, growth, announcer.farm.price)
        announcer.post(replace(present, kind="worse", text=text), about=[opening])
    kept = {message: stored for message, stored in sizes.items() if announcer.is_open(int(message))}
    announcer.set_bookmark("sizes", kept | {str(opening): (size if growth else before)._asdict()})


def _growth(before: EventSize, now: EventSize, farm: Farm) -> dict[str, tuple[float, float]]:
    """The fields that have grown enough, with their values before and now."""
    rated_mw = farm.turbine.rated_power_kw / 1000
    limits = {
        "turbines": max(_TURBINES_FACTOR * before.turbines, before.turbines + _MORE_TURBINES),
        "mwh_per_day": max(_LOSS_FACTOR * before.mwh_per_day, before.mwh_per_day + _RATE_HOURS * rated_mw),
        "lost_mwh": max(_LOSS_FACTOR * before.lost_mwh, before.lost_mwh + _TOTAL_HOURS * rated_mw),
        "loss_pct": before.loss_pct + _MORE_LOSS_PCT,
    }
    grown = [name for name, limit in limits.items() if getattr(now, name) >= limit]
    return {name: (getattr(before, name), getattr(now, name)) for name in grown}
