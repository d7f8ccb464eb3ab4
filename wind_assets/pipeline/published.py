"""Opening the published tables, and keeping them in line with the journal.

A note or an acknowledgement goes through here alone, so this imports no stage and none of the science.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_digest, read_journal
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.journal_table import (
    JOURNALED_TABLES,
    apply_entries,
    apply_journal,
    decisions_digest,
)
from wind_assets.pipeline.known_ids import known_ids
from wind_assets.pipeline.summaries import is_of_this_release
from wind_assets.storage import warehouse

_SHADOWING = threading.Lock()
_shadows: dict[FarmFolder, tuple[object, dict[str, Any]]] = {}
"""Each farm's latest result of `tables_as_recorded`: its version, and its tables in Arrow."""


def publish_journal(folder: FarmFolder, farm: Farm) -> None:
    """Bring the published tables into line with the journal, without looking at the exports."""
    with folder.lock("warehouse"), warehouse.rewriting(folder, afresh=False) as connection:
        if not is_of_this_release(connection):
            raise warehouse.from_another_release(folder)
        connection.begin()
        # The digest first: an entry that arrives meanwhile then leaves the tables stale.
        connection.execute("UPDATE bookkeeping.warehouse SET journal = ?", [journal_digest(folder)])
        before, incidents = decisions_digest(connection), apply_journal(connection, folder, farm.zone)
        if decisions_digest(connection) != before:
            from wind_assets.pipeline.decisions import follow_decisions

            follow_decisions(connection, folder, farm, incidents)
        connection.commit()


@contextmanager
def current_tables(folder: FarmFolder) -> Iterator[warehouse.Connection]:
    """Open the published tables, provided that they are laid out as this release expects."""
    with warehouse.reading(folder) as connection:
        if not is_of_this_release(connection):
            raise warehouse.from_another_release(folder)
        yield connection


@contextmanager
def tables_with_journal(folder: FarmFolder, farm: Farm) -> Iterator[warehouse.Connection]:
    """Open the published tables, after taking in any change that was made to the journal by hand."""
    with current_tables(folder) as tables:
        if _has_journal(tables, journal_digest(folder)):
            yield tables
            return
    publish_journal(folder, farm)
    with current_tables(folder) as tables:
        yield tables


@contextmanager
def tables_as_recorded(folder: FarmFolder, farm: Farm) -> Iterator[warehouse.Connection]:
    """Open the published tables as they will be with every entry of the journal, without publishing.

    Temporary tables shadow the `JOURNALED_TABLES`, so a cursor sees the published ones. The ledger, the
    summaries and the check of a new repair follow only with publishing.
    """
    with current_tables(folder) as tables:
        if not _has_journal(tables, journal := journal_digest(folder)):
            with _SHADOWING:
                _shadow(tables, folder, farm, journal)
        yield tables


def _shadow(tables: warehouse.Connection, folder: FarmFolder, farm: Farm, journal: str) -> None:
    """Make the temporary tables, from the last reader's if it had the same tables and journal."""
    version = warehouse.version_of(tables), journal, farm.zone, datetime.now(farm.zone).date()
    last_version, shadows = _shadows.get(folder, (None, {}))
    if version == last_version:
        for name, rows in shadows.items():
            tables.register("shadow", rows).execute(f"CREATE TEMP TABLE {name} AS FROM shadow")
        return
    for name in JOURNALED_TABLES:
        tables.execute(f"CREATE TEMP TABLE {name} AS FROM {name}")
    apply_entries(tables, read_journal(folder), known_ids(folder), farm.zone)
    # An entry that arrived meanwhile would be kept under the wrong version.
    if journal_digest(folder) == journal:
        _shadows[folder] = version, {name: tables.table(name).to_arrow_table() for name in JOURNALED_TABLES}


def _has_journal(tables: warehouse.Connection, journal: str) -> bool:
    return tables.execute("SELECT journal FROM bookkeeping.warehouse").fetchall() == [(journal,)]


def are_final(connection: warehouse.Connection, farm: Farm) -> bool:
    """Whether the tables are whole, and follow the settings and the allocations."""
    provenance = connection.execute("SELECT settings, complete FROM bookkeeping.warehouse").fetchall()
    return provenance == [(farm.results_digest(), True)]


@contextmanager
def final_tables(folder: FarmFolder, farm: Farm) -> Iterator[warehouse.Connection]:
    """Open the published tables, provided that they are whole and follow the settings and the journal."""
    with tables_with_journal(folder, farm) as connection:
        if not are_final(connection, farm):
            raise WindAssetsError(
                f"The results are behind farm.yaml or journal.yaml, or not all months are computed. Run "
                f"`wind-assets run {folder.root}` first."
            )
        yield connection
