"""Opening `alerts.sqlite`. Unlike the tables it cannot be rebuilt, so an older one is migrated."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import sql

_VERSION = 2
_STEP_FROM = {0: "alerts/outbox", 1: "alerts/outbox_from_version_1"}
_LOCK_WAIT_SECONDS = 30


@contextmanager
def writing(folder: FarmFolder) -> Iterator[sqlite3.Connection]:
    """One transaction, with no other writer."""
    # SQLite's own locks are not to be trusted on every shared file system.
    with folder.lock("outbox"), _connected(folder) as connection:
        _upgrade(connection)
        with connection:
            yield connection


@contextmanager
def reading(folder: FarmFolder) -> Iterator[sqlite3.Connection]:
    """It needs no permission to write: an older or absent outbox is brought up to date in memory."""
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
