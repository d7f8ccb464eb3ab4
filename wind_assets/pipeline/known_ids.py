"""The record of every id ever published, by which an old id finds its incident after the dates have moved.

The record cannot be rebuilt. Without it, only the present ids and those that the journal describes are known.
"""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import duckdb
from pydantic import TypeAdapter, ValidationError

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import sql, write_text
from wind_assets.monitoring.identity import IncidentSpan, KnownId
from wind_assets.pipeline.notices import DAMAGED_IDS
from wind_assets.storage import warehouse

_RECORD = TypeAdapter(dict[str, KnownId])


def _path(folder: FarmFolder) -> Path:
    return folder.state / "ids.json"


def known_ids(folder: FarmFolder) -> dict[str, KnownId]:
    """The incident, finding or stop that each id last named."""
    try:
        return _RECORD.validate_json(_path(folder).read_bytes())
    except (FileNotFoundError, ValidationError):
        return {}


def remember_ids(
    folder: FarmFolder,
    tables: warehouse.Connection,
    findings: Mapping[str, IncidentSpan],
    *,
    kept: bool = False,
) -> None:
    """Add the published ids, and these findings', to the record. The caller holds the warehouse's lock."""
    before = known_ids(folder)
    known, rows = dict(before), tables.execute(sql("warehouse/published_ids")).fetchall()
    for name, is_incident, turbine, onset, last_day, others in rows:
        was_kept = name in before and before[name].kept
        known[name] = KnownId(turbine, onset, last_day, is_incident and (kept or was_kept), tuple(others))
    for name, span in findings.items():
        known[name] = KnownId(span.turbine, span.onset, span.last_day, topic=span.topic)
    stops = [] if kept else tables.execute(sql("warehouse/published_stops")).fetchall()
    for name, turbine, start, last in stops:
        known[name] = KnownId(turbine, start.date(), last.date(), topic="stop", times=(start, last))
    if not before and _path(folder).exists() and _path(folder).read_bytes() != b"{}":
        # What is left of a damaged record may still help its owner.
        _path(folder).replace(folder.state / DAMAGED_IDS)
    if known != before or not _path(folder).exists():
        write_text(_path(folder), _RECORD.dump_json(known).decode())


def inherit_ids(folder: FarmFolder) -> None:
    """Record an earlier release's ids before its warehouse is replaced, so that its incidents keep them."""
    if not _path(folder).exists():
        # Format 1 had no ids, and format 2 made them in another way.
        with suppress(warehouse.NoResultsError, duckdb.Error), warehouse.reading(folder) as tables:
            if tables.execute("SELECT format_version FROM bookkeeping.warehouse").fetchall() == [(2,)]:
                remember_ids(folder, tables, {}, kept=True)
