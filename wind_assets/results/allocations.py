"""Allocations in force, and their effect on the categories' totals."""

from collections.abc import Mapping
from contextlib import suppress

from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.publishing import current_tables
from wind_assets.records.events import JournalRow
from wind_assets.results.events import read_journal_rows
from wind_assets.storage.warehouse import Connection, NoResultsError, fetch_rows
from wind_assets.wording.energy import category_changes


def allocations_in_force(connection: Connection, farm: Farm) -> list[JournalRow]:
    """The journal's row of every allocation that has not been withdrawn."""
    # By more than the id, which an allocation that was copied by hand shares with its original.
    in_force = {
        (span.allocation_id, span.start, span.end, span.category, ", ".join(span.turbines))
        for span in farm.allocations()
    }
    rows = {
        (row.incident_id, row.start_time, row.end_time, row.category, row.turbine or ""): row
        for row in read_journal_rows(connection)
    }
    return [row for span, row in rows.items() if span in in_force]


def category_totals(folder: FarmFolder) -> dict[str, float]:
    """Farm totals of the hours and MWh in `monthly_energy`; empty without results."""
    with suppress(NoResultsError), current_tables(folder) as tables:
        return fetch_rows(
            tables.execute("SELECT coalesce(sum(COLUMNS('_(mwh|hours)$')), 0) FROM monthly_energy")
        )[0]
    return {}


def what_moved(before: Mapping[str, float], after: Mapping[str, float]) -> str:
    """The difference between two results of `category_totals`, in words."""
    change = {column: after[column] - total for column, total in before.items()}
    return category_changes({name: (change[f"{name}_hours"], change[f"{name}_mwh"]) for name in CATEGORIES})
