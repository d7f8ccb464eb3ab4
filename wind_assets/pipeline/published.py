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
from wind_assets.files import sql
from wind_assets.pipeline.journal_table import apply_entries, apply_journal, decisions_digest
from wind_assets.pipeline.known_ids import known_ids
from wind_assets.pipeline.summaries import is_of_this_release
from wind_assets.storage import warehouse

_SHADOWING = threading.Lock()
_shadows: dict[FarmFolder, tuple[object, dict[str, Any], list[warehouse.TableRow]]] = {}
"""Each farm's latest `tables_as_recorded`: its version, its tables in Arrow, and the rows of `journal`."""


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

    Temporary views shadow the tables that entries change, so a cursor sees the published ones. The ledger,
    the summaries and the check of a new repair follow only with publishing.
    """
    with current_tables(folder) as tables:
        if not _has_journal(tables, journal := journal_digest(folder)):
            with _SHADOWING:
                shadows = _shadow_tables(tables, folder, farm, journal)
            for name, rows in shadows.items():
                tables.register(name, rows)
            tables.execute(sql("warehouse/recorded_outages"))
        yield tables


def _shadow_tables(
    tables: warehouse.Connection, folder: FarmFolder, farm: Farm, journal: str
) -> dict[str, Any]:
    """The last reader's if it had the same tables and journal. Otherwise only its `journal` is reused."""
    version = warehouse.version_of(tables), journal, farm.zone, datetime.now(farm.zone).date()
    last_version, shadows, written = _shadows.get(folder, (None, {}, []))
    if version == last_version:
        return shadows
    with tables.cursor() as scratch:
        scratch.register("last_journal", shadows.get("journal", scratch.table("memory.main.journal")))
        scratch.execute(sql("warehouse/journaled_copies"))
        _, rows = apply_entries(scratch, read_journal(folder), known_ids(folder), farm.zone, written)
        names = "incidents", "findings", "repairs", "journal"
        shadows = {name: scratch.table(name).to_arrow_table() for name in names}
        shadows["recorded_outages"] = scratch.sql("FROM outages WHERE state <> 'new'").to_arrow_table()
    # An entry that arrived meanwhile would be kept under the wrong version.
    _shadows[folder] = version if journal_digest(folder) == journal else None, shadows, rows
    return shadows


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
