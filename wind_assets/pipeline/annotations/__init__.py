"""What is added to the derived tables as they are published: the journal, diagnoses and repairs' outcomes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wind_assets.farm.settings import Farm
    from wind_assets.journal.entries import Entry, Unreadable
    from wind_assets.storage.warehouse import Connection

ANNOTATION_TABLES = ("journal", "diagnoses", "repairs")


def annotate(connection: Connection, farm: Farm, journal: Sequence[Entry | Unreadable]) -> None:
    """Fill `ANNOTATION_TABLES`, and the incidents' ids and states, in a warehouse that is being written."""
    # Imported here, so that asking whether the warehouse is current stays quick.
    from wind_assets.pipeline.annotations.journal_table import apply_journal

    apply_journal(connection, journal)
