"""Keeping the tables and the report up with `journal.yaml` and `farm.yaml` while the workbench is served.

What is due is read from the files, so a hand edit, a command or a killed server leaves nothing undone.
"""

import logging
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal

from filelock import Timeout

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Unreadable, journal_digest, journal_path, read_journal
from wind_assets.pipeline.published import current_tables
from wind_assets.report.site import report_is_current
from wind_assets.runtime import in_background, retry_pause
from wind_assets.services.caching import cached_settings, cached_until_changed, file_stamp, results_files
from wind_assets.services.journal import publish_entries, update_report
from wind_assets.storage.warehouse import NoResultsError, TableRow, master_file, records

_QUIET_SECONDS = 1.0
"""Time without a change that ends a burst of entries."""
_LONGEST_BURST_SECONDS = 20
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 5, 300

_failures: dict[FarmFolder, str] = {}
"""Why each farm's last attempt failed, until one succeeds or nothing is due."""


@dataclass(frozen=True)
class Lag:
    behind: Literal["unreadable", "settings", "allocations", "entries", "tables"]
    """The costliest change that the tables lack; `tables` if only the report has failed to follow them."""
    error: str | None = None


def lag_of(folder: FarmFolder) -> Lag | None:
    """What the tables are behind; None if they are current, or if only `run` can make them."""
    lag, error = _lag(folder), _failures.get(folder)
    return Lag(lag.behind if lag else "tables", error) if error and not (lag and lag.error) else lag


@cached_until_changed()
def _lag(folder: FarmFolder) -> Lag | None:
    try:
        stamp, wanted = _stamp(folder), cached_settings(folder).results_digest()
    except NoResultsError:
        return None
    except (WindAssetsError, OSError) as error:
        return Lag("unreadable", str(error))
    if stamp["settings"] != wanted:
        return Lag("allocations" if stamp["settings"].startswith(wanted.partition("+")[0]) else "settings")
    return Lag("entries") if stamp["journal"] != journal_digest(folder) else None


@cached_until_changed(lambda folder: [journal_path(folder)])
def unreadable_entries(folder: FarmFolder) -> list[str]:
    """Where the journal has entries that are left out, and why."""
    with suppress(OSError):
        return [item.problem for item in read_journal(folder) if isinstance(item, Unreadable)]
    return []


@cached_until_changed(lambda folder: [master_file(folder)])
def _stamp(folder: FarmFolder) -> TableRow:
    with current_tables(folder) as tables:
        return records(tables, "report/stamp")[0]


def catch_up(folder: FarmFolder, update: Callable[[bool], object]) -> None:
    """Take the cheapest way that suffices. `update` recomputes, and is told if only allocations are new."""
    if not (lag := _lag(folder)):
        update_report(folder, folder.settings())
    elif lag.behind == "entries":
        publish_entries(folder)
    else:
        update(lag.behind == "allocations")


def following(folders: Sequence[FarmFolder], command: Sequence[str]) -> AbstractContextManager[None]:
    """While the block lasts, run `command` for each farm that is behind.

    The command gets the farm's folder and this process's id, and is to call `catch_up`.
    """
    return in_background(partial(_follow, folder, command) for folder in folders)


def _follow(folder: FarmFolder, command: Sequence[str], ended: threading.Event) -> None:
    followed, failed, failures, retry_at = None, None, 0, 0.0
    for stamps in _settled_stamps(folder, ended):
        # Not the master's stamp, since a failed attempt may have replaced it.
        inputs = stamps[1:]
        if stamps == followed:
            continue
        try:
            if _is_due(folder):
                if (inputs == failed and time.monotonic() < retry_at) or _is_updating(folder):
                    continue
                _run([*command, str(folder.root), str(os.getpid())], ended)
        except Exception as error:  # noqa: BLE001  The thread must outlive it.
            failed, failures = inputs, failures + 1
            pause = min(retry_pause(failures, _FIRST_PAUSE_SECONDS), _LONGEST_PAUSE_SECONDS)
            retry_at, _failures[folder] = time.monotonic() + pause, str(error)
            logging.getLogger(__name__).warning("Could not update %s: %s", folder.root, error)
        else:
            followed, failed, failures = stamps, None, 0
            _failures.pop(folder, None)


def _settled_stamps(folder: FarmFolder, ended: threading.Event) -> Iterator[list[object]]:
    """Stamps of the master, `farm.yaml`, the journal and `issued/`, once at rest or after a long burst."""
    before, since = None, time.monotonic()
    while not ended.wait(_QUIET_SECONDS):
        with suppress(OSError):
            stamps: list[object] = list(map(file_stamp, [*results_files(folder), folder.issued]))
            if stamps == before or time.monotonic() - since > _LONGEST_BURST_SECONDS:
                yield stamps
                since = time.monotonic()
            before = stamps


def _is_due(folder: FarmFolder) -> bool:
    if lag := _lag(folder):
        return not lag.error
    try:
        is_drawn = _stamp(folder)["complete"] and folder.report.exists()
    except NoResultsError:
        return False
    return bool(is_drawn) and not report_is_current(folder, cached_settings(folder))


def _is_updating(folder: FarmFolder) -> bool:
    """Whether a command is updating the farm, and so may do what is due."""
    with suppress(Timeout), folder.lock("update").acquire(blocking=False):
        return False
    return True


def _run(command: Sequence[str], ended: threading.Event) -> None:
    """Run a command until it ends or the server does. If it fails, raise the last line that it printed."""
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        while not ended.is_set():
            with suppress(subprocess.TimeoutExpired):
                lines = process.communicate(timeout=0.2)[1].decode(errors="replace").strip().splitlines()
                if process.returncode > 0 and lines:
                    raise WindAssetsError(lines[-1])
                if process.returncode:
                    raise WindAssetsError("The update was killed, perhaps for lack of memory.")
                return
        process.kill()
