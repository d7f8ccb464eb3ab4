"""Keeping served farms quick to read: their tables open, and their caches filled after each publication."""

import threading
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial

from wind_assets.farm.folder import FarmFolder
from wind_assets.runtime import in_background
from wind_assets.services.caching import file_stamp
from wind_assets.services.month import periods_on_offer, read_draft
from wind_assets.services.queue import farm_health
from wind_assets.services.timeline import all_unknown_stops
from wind_assets.storage.warehouse import is_being_rewritten, master_file, reading

_POLL_SECONDS = 0.1
_OPEN_SECONDS = 60
"""Closing the tables this often frees the blocks that DuckDB has cached."""


def warming(folders: Sequence[FarmFolder]) -> AbstractContextManager[None]:
    return in_background(partial(_keep_warm, folder) for folder in folders)


def _keep_warm(folder: FarmFolder, ended: threading.Event) -> None:
    """Hold the master open, but not while a writer is at work, which can only reuse a closed file."""
    filled = None
    while not ended.wait(_POLL_SECONDS):
        # The screens report errors when they are opened.
        with suppress(Exception):
            stamp, until = file_stamp(master_file(folder)), time.monotonic() + _OPEN_SECONDS
            if stamp != filled:
                filled = stamp
                _fill_caches(folder)
            if not is_being_rewritten(folder):
                with reading(folder):
                    while not (ended.wait(_POLL_SECONDS) or is_being_rewritten(folder)):
                        if time.monotonic() > until or file_stamp(master_file(folder)) != stamp:
                            break


def _fill_caches(folder: FarmFolder) -> None:
    with reading(folder):
        farm_health(folder)
        all_unknown_stops(folder)
        read_draft(folder, periods_on_offer(folder)[0])
