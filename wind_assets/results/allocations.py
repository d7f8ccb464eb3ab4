"""This module says which allocations are in force, and what a new one has moved."""

from collections.abc import Mapping
from contextlib import suppress

from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.publishing import current_tables
from wind_assets.results.events import JournalRow, read_journal_rows
from wind_assets.storage.warehouse import Connection, NoResultsError, fetch_rows
from wind_assets.wording import terms as wording


def allocations_in_force(connection: Connection, farm: Farm) -> list[JournalRow]:
    """Return the journal's row for each allocation that has not been taken back."""
    in_force = {span.allocation_id for span in farm.allocations()}
    rows = [row for row in read_journal_rows(connection) if row.start_time and row.incident_id in in_force]
    return list({row.incident_id: row for row in rows}.values())


def category_totals(folder: FarmFolder) -> dict[str, float]:
    """Return the farm's total of each column of hours or MWh in `monthly_energy`; empty without results."""
    with suppress(NoResultsError), current_tables(folder) as tables:
        return fetch_rows(
            tables.execute("SELECT coalesce(sum(COLUMNS('_(mwh|hours)$')), 0) FROM monthly_energy")
        )[0]
    return {}


def what_moved(before: Mapping[str, float], after: Mapping[str, float]) -> str:
    """Say how two results of `category_totals` differ."""
    lines = []
    for name in CATEGORIES:
        hours, mwh = (after[f"{name}_{unit}"] - before[f"{name}_{unit}"] for unit in ("hours", "mwh"))
        if max(abs(hours), abs(mwh)) >= 0.05:
            lines.append(
                f"{wording.CATEGORIES[name]}: {hours:+z,.1f} hours at a standstill, {mwh:+z,.1f} MWh."
            )
    return "\n".join(lines) or "This changes nothing in the hours or the energy of any category."
