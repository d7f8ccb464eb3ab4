"""Incidents as published, each with its diagnosis, its repair and its entries in the journal."""

from collections.abc import Iterator
from contextlib import contextmanager

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.publishing import current_tables, publish_journal
from wind_assets.report.records import Record
from wind_assets.storage.warehouse import Connection, records


@contextmanager
def tables_with_journal(folder: FarmFolder, farm: Farm) -> Iterator[Connection]:
    """The published tables, after taking in any change that was made to the journal by hand."""
    publish_journal(folder, farm)
    with current_tables(folder) as tables:
        yield tables


def incident_records(tables: Connection) -> list[Record]:
    """The rows of `incidents`, open ones first, with the keys `diagnosis`, `repair` and `journal` added."""
    journal = records(tables, "warehouse/journal")
    return [
        row | {"journal": [entry for entry in journal if entry["incident_id"] == row["incident_id"]]}
        for row in records(tables, "warehouse/incidents")
    ]


def journal_problems(tables: Connection) -> list[Record]:
    """The entries that have no effect, each with the reason as `problem`."""
    return [entry for entry in records(tables, "warehouse/journal") if entry["problem"]]
