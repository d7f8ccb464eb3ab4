"""A farm's exports as a `Source`, with their problems and notices.

While nothing has changed, a scan costs one `stat` a file, and NumPy and pandas are not imported.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.settings import Farm
from wind_assets.farm.site_settings import SITE_TABLES
from wind_assets.files import digest
from wind_assets.ingest import index
from wind_assets.ingest.index import (
    CACHE_SUFFIX,
    ExtraName,
    Index,
    Piece,
    PieceKind,
    RatedPowers,
    as_datetime,
)
from wind_assets.ingest.inventory import Inventory, require_data, take_inventory
from wind_assets.ingest.notices import SEEN_FILE, notices
from wind_assets.ingest.problems import Notice, Problem
from wind_assets.ingest.site_series import StoredSeries, read_cached, scan_site, site_listings
from wind_assets.runtime import Progress, no_progress

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from wind_assets.arrays import Times
    from wind_assets.ingest.records import Messages, Records
    from wind_assets.scada.source import ExtraSignal, LoggedStop, RawColumns

CachedPieces = dict[str, dict[date, list[tuple[str, Piece]]]]
"""Pieces with their cache file, by turbine and month."""


@dataclass(frozen=True)
class Catalog:
    """The exports at one moment: a `SourceWithLog`. It is stored as JSON under these names."""

    version: int
    listing: str
    """Value of the function `listing` at the scan."""
    files: tuple[str, ...]
    """Paths below `scada/` of the files that gave content."""
    problems: tuple[Problem, ...]
    notices: tuple[Notice, ...]
    turbine_spans: Annotated[dict[str, tuple[datetime, datetime]], Field(alias="spans")]
    digests: dict[str, dict[date, str]]
    """Digest of every merged turbine-month, which also names its cache file."""
    cache_files: dict[str, int]
    """Size in bytes of every cache file in use."""
    column_digests: dict[str, dict[date, dict[str, str]]]
    logs: CachedPieces
    """The logs' events."""
    entry_pieces: CachedPieces
    extra_pieces: CachedPieces
    """The extra signals, from the weakest piece to the strongest."""
    extra_names: dict[str, ExtraName]
    held_from: int | None
    """Earliest time, in microseconds, that was left out for lying in the future."""
    site: dict[str, StoredSeries] = field(default_factory=dict)
    """The site's series that are set, by their keys in `site`."""
    cache: Annotated[Path, Field(exclude=True)] = Path()

    @property
    def content(self) -> str:
        """Digest that changes with the rows, logs and series, and not with the files that they came in."""
        months = {turbine: sorted(digests.items()) for turbine, digests in self.digests.items()}
        logs = [self.log_digest(name, month) for name in months for month in sorted(self.logs.get(name, ()))]
        logs += filter(None, (self.entries_digest(name, date.min, date.max) for name in months))
        return digest(months, logs, *self.site_digests().values())

    def site_digests(self) -> dict[str, str]:
        """Digest of the rows of each of the site's tables whose series is set."""
        return {SITE_TABLES[kind]: series.content for kind, series in self.site.items()}

    def site_rows(self, table: str) -> pa.Table:
        return read_cached(self.cache / (self.site_digests()[table] + CACHE_SUFFIX))

    def intact(self) -> bool:
        """Whether every cache file is there, at its full size."""
        return all(index.has_size(self.cache, *file) for file in self.cache_files.items())

    def is_current(self, files: str) -> bool:
        """Whether a scan would find nothing new. `files` is the present value of the function `listing`."""
        return self.listing == files and not index.has_come(self.held_from) and self.intact()

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        return self.turbine_spans

    def digest(self, turbine: str, month: date, columns: Sequence[str] | None = None) -> str:
        by_column = self.column_digests.get(turbine, {}).get(month)
        if columns is None or not by_column:
            return self.digests.get(turbine, {}).get(month, "")
        from wind_assets.scada.source import joint_digest

        return joint_digest(by_column, columns)

    def log_digest(self, turbine: str, month: date) -> str:
        return " ".join(sorted({piece.digest for _, piece in self.logs.get(turbine, {}).get(month, ())}))

    def logged_stops(self, turbine: str, month: date) -> list[LoggedStop]:
        from wind_assets.ingest.log_entries import logged_stops

        pieces, messages = self._read(self.logs.get(turbine, {}).get(month, []))
        return sorted({stop for events in pieces for stop in logged_stops(events, messages)})

    def _entry_pieces(self, turbine: str, first: date, last: date) -> list[tuple[str, Piece]]:
        months = self.entry_pieces.get(turbine, {})
        return [found for month in sorted(m for m in months if first <= m <= last) for found in months[month]]

    def entries_digest(self, turbine: str, first: date, last: date) -> str:
        return " ".join(piece.digest for _, piece in self._entry_pieces(turbine, first, last))

    def log_entries(self, turbine: str, first: date, last: date) -> RawColumns:
        from wind_assets.ingest.log_entries import entry_columns

        return entry_columns(*self._read(self._entry_pieces(turbine, first, last)), last)

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        from wind_assets.ingest.records import as_frame

        return as_frame(self.columns(turbine, month))

    def columns(self, turbine: str, month: date) -> RawColumns:
        from wind_assets.ingest.records import raw_columns

        return raw_columns(*self._merged(turbine, month))

    def extras_digest(self, turbine: str, month: date) -> str:
        pieces = [piece for _, piece in self.extra_pieces.get(turbine, {}).get(month, ())]
        names = [self.extra_names[key] for key in sorted({key for piece in pieces for key in piece.signals})]
        return digest([piece.digest for piece in pieces], names) if pieces else ""

    def extras(self, turbine: str, month: date) -> tuple[Times, dict[str, ExtraSignal]]:
        from wind_assets.ingest.extras import on_rows
        from wind_assets.scada.source import ExtraSignal

        rows, _ = self._merged(turbine, month)
        pieces, _ = self._read(self.extra_pieces.get(turbine, {}).get(month, []))
        named = ((self.extra_names[key], values) for key, values in on_rows(pieces, rows).items())
        signals = {name.heading: ExtraSignal(name.component, values) for name, values in named}
        return rows["time"].astype("datetime64[us]"), signals

    def _read(self, pieces: list[tuple[str, Piece]]) -> tuple[list[Records], Messages]:
        from wind_assets.ingest.cache import read_piece
        from wind_assets.ingest.records import Messages

        messages = Messages()
        return [read_piece(self.cache / file, piece, messages) for file, piece in pieces], messages

    def _merged(self, turbine: str, month: date) -> tuple[Records, Messages]:
        from wind_assets.ingest.cache import read_packed, unpack
        from wind_assets.ingest.records import Messages, blank_rows

        rows, messages = blank_rows(0), Messages()
        if content := self.digest(turbine, month):
            name = content + CACHE_SUFFIX
            packed = read_packed(self.cache / name, 0, self.cache_files[name], content)
            rows = unpack(packed, "rows", messages)
        return rows, messages


def scan(folder: FarmFolder, farm: Farm, progress: Progress = no_progress) -> Catalog:
    """Read what is new or changed in `scada/`. A bad file becomes one of the result's `problems`."""
    rated, settings = RatedPowers.of_farm(farm), farm.export_input
    with folder.lock("exports"):
        inventory = require_data(folder.scada, settings)
        files = _listing(inventory, settings, rated) + _site_listing(folder, farm)
        if (before := load_catalog(folder)) and before.is_current(files):
            return before
        catalog, _ = _updated(folder, inventory, settings, rated, progress)
        site = scan_site(folder, farm, catalog.spans(), catalog.cache, before.site if before else {})
        catalog = replace(catalog, listing=files, site=site)
        for series in site.values():
            problems, remarks = catalog.problems + series.problems, catalog.notices + series.notices
            catalog = replace(catalog, problems=problems, notices=remarks)
            catalog.cache_files.update(series.cache_files)
        _save(folder, catalog, before)
        return catalog


def scan_for_init(
    folder: FarmFolder, settings: InputSettings, progress: Progress, guessing: bool = False
) -> tuple[Catalog, Index]:
    """`scan` of a farm that has no `farm.yaml` yet, with the index.

    A catalog that rests on a guessed unit, or lacks a rated power, is not saved, so that no run can use it.
    """
    with folder.lock("exports"):
        inventory = require_data(folder.scada, settings)
        catalog, records = _updated(folder, inventory, settings, RatedPowers(), progress)
        if not guessing and not any(table.shares_of_rated for table in records.tables()):
            _save(folder, catalog, load_catalog(folder))
        return catalog, records


def catalog_file(folder: FarmFolder) -> Path:
    return folder.state / "exports" / "catalog.json"


def load_catalog(folder: FarmFolder) -> Catalog | None:
    """Result of the last scan, if there was one."""
    stored = index.load(catalog_file(folder), Catalog)
    return stored and replace(stored, cache=folder.state / "exports")


def listing(folder: FarmFolder, farm: Farm) -> str:
    """Digest that changes when a file in `scada/`, or a setting that affects reading, does."""
    settings = farm.export_input
    exports = _listing(take_inventory(folder.scada, settings), settings, RatedPowers.of_farm(farm))
    return exports + _site_listing(folder, farm)


def _site_listing(folder: FarmFolder, farm: Farm) -> str:
    return "".join(files for files, _ in site_listings(folder, farm).values())


def _listing(inventory: Inventory, settings: InputSettings, rated: RatedPowers) -> str:
    return digest(index.READER_VERSION, index.SIGNALS_DIGEST, inventory, settings.model_dump_json(), rated)


def _updated(
    folder: FarmFolder, inventory: Inventory, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> tuple[Catalog, Index]:
    from wind_assets.ingest.updating import IndexUpdate

    cache = folder.state / "exports"
    records = IndexUpdate(folder.scada, cache, inventory, settings, rated, progress).run()
    tables, found = records.tables(), notices(records, settings, rated, cache)
    # Deleting the file of the rows seen ends the notice on lost rows, so the next scan must see that.
    sizes = {SEEN_FILE: (cache / SEEN_FILE).stat().st_size}
    cached = [*tables, *(log.table for log in records.logs.values())]
    sizes |= {table.cache_file: table.cache_size for table in cached if table.cache_file}
    spans, digests, column_digests = {}, {}, {}
    for turbine, months in records.months_with_rows().items():
        spans[turbine] = as_datetime(months[min(months)].first), as_datetime(months[max(months)].last)
        digests[turbine] = {month: rows.digest for month, rows in months.items()}
        column_digests[turbine] = {month: rows.column_digests for month, rows in months.items()}
        sizes |= {rows.digest + CACHE_SUFFIX: rows.size for rows in months.values()}
    catalog = Catalog(
        version=index.READER_VERSION,
        listing=_listing(inventory, settings, rated),
        files=tuple(name for name, file in records.files.items() if any(t.has_content for t in file.tables)),
        problems=tuple(table.problem for table in tables if table.problem),
        notices=found,
        turbine_spans=spans,
        digests=digests,
        cache_files=sizes,
        column_digests=column_digests,
        logs=_cached_pieces(records, settings, "events"),
        entry_pieces=_cached_pieces(records, settings, "entries"),
        extra_pieces=_cached_pieces(records, settings, "extras"),
        extra_names=records.extra_names(),
        held_from=min((t.held_from for t in tables if t.held_from and not t.kept), default=None),
        cache=cache,
    )
    return catalog, records


def _cached_pieces(records: Index, settings: InputSettings, kind: PieceKind) -> CachedPieces:
    found: CachedPieces = {}
    for (turbine, month), pieces in records.pieces_by_month(settings.turbine_names, kind).items():
        if kind == "extras":
            # An hourly mean replaces no 10-minute value, however late it comes.
            pieces.sort(key=lambda source: -max(source.table.step_seconds, 600))
        found.setdefault(turbine, {})[month] = [(table.cache_file, piece) for table, piece in pieces]
    return found


def _save(folder: FarmFolder, catalog: Catalog, before: Catalog | None) -> None:
    index.save(catalog_file(folder), catalog)
    index.sweep(catalog.cache, catalog.cache_files, before.cache_files if before else {})
