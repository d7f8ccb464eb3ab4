"""What both kinds of source share: their folder, their bookmark and their time-out."""

import queue
import threading
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.source_settings import SourceSettings
from wind_assets.files import read_json, remove_partials, write_json
from wind_assets.runtime import Progress

BOOKMARK_FILE = ".pulled.json"
REPLACED_FOLDER = ".replaced"
UNREADABLE_FOLDER = ".unreadable"

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class DaysAgain:
    """Days to pull again, both included. A folder has no days, and is fetched whole."""

    first: date
    last: date | None = None


class Transfer:
    """One pull of one source into `scada/<name>/`.

    The bookmark, which says how far the source has been pulled, is kept in that folder, and so moves with it.
    """

    def __init__(self, folder: FarmFolder, source: SourceSettings, progress: Progress) -> None:
        self.folder, self.source, self._progress = folder, source, progress
        self.target = folder.scada / source.name
        self.written: set[str] = set()
        """Files that were new or had changed."""
        self.waiting = self.replaced = 0
        self.unreadable: set[tuple[str, ...]] = set()
        """A database's rows without a readable time."""
        self.gaps: list[dict[str, str | int]] = []
        bookmark_file = self.target / BOOKMARK_FILE
        remove_partials(self.target)
        if not bookmark_file.exists() and self.target.exists() and any(self.target.iterdir()):
            raise WindAssetsError(
                f"scada/{source.name} holds files that were not pulled. Move them, or give the source "
                "another name."
            )
        self.bookmark: dict[str, Any] = read_json(bookmark_file) or {}

    def save_bookmark(self) -> None:
        """Save the bookmark if it has changed. The first call also claims the folder."""
        if read_json(self.target / BOOKMARK_FILE) != self.bookmark:
            write_json(self.target / BOOKMARK_FILE, self.bookmark)

    def advance(self, done: int, total: int) -> None:
        self._progress(f"Pulling {self.source.name}", done, total)


def with_timeout(answers: Generator[Answer, None, None], seconds: float) -> Generator[Answer, None, None]:
    """The items of `answers`, or `TimeoutError` if one takes longer than `seconds`.

    No driver's own time-outs cover a server that accepts a connection and then falls silent. So `answers`
    runs in a thread that can be left behind, and must therefore write nothing.
    """
    handed: queue.Queue[list[Answer] | BaseException] = queue.Queue(maxsize=1)
    unwanted = threading.Event()

    def hand_over(item: list[Answer] | BaseException) -> bool:
        while not unwanted.is_set():
            with suppress(queue.Full):
                handed.put(item, timeout=0.1)
                return True
        return False

    def work() -> None:
        try:
            with closing(answers):
                all(hand_over([answer]) for answer in answers)
            hand_over([])
        except BaseException as error:  # noqa: BLE001 (it is raised again in the caller's thread)
            hand_over(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        while item := handed.get(timeout=seconds):
            if isinstance(item, BaseException):
                raise item
            yield from item
    except queue.Empty:
        raise TimeoutError from None
    finally:
        unwanted.set()


def missing_driver(module: str, extra: str | None, package: str | None = None) -> WindAssetsError:
    """The error that names a missing driver, with the extra or the package that brings it."""
    command = (
        f'`pip install ".[{extra}]"` in your clone of wind-assets'
        if extra
        else f"`pip install {package or module}`"
    )
    return WindAssetsError(f"Its driver, {module}, is not installed. Run {command}.")
