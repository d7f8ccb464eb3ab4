"""The catalog gives a farm's exports as a `Source`, with their problems and notices.

While nothing has changed, getting it costs one `stat` a file.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.ingest.index import (
    CACHE_SUFFIX,
    READER_VERSION,
    SIGNALS_DIGEST,
    Index,
    Piece,
    RatedPowers,
    as_datetime,
    has_size,
    load,
    save,
    sweep,
    turbine_names,
)
from wind_assets.ingest.inventory import Inventory, require_data, take_inventory
from wind_assets.ingest.notices import notices
from wind_assets.ingest.problems import Notice, Problem
from wind_assets.runtime import Progress, no_progress

if TYPE_CHECKING:
    import pandas as pd

    from wind_assets.scada.source import LoggedStop


__all__ = ["Catalog", "Notice", "Problem", "listing", "load_catalog", "scan"]


@dataclass(frozen=True)
class Snapshot:
    version: int
    listing: str
    files: tuple[str, ...]
    problems: tuple[Problem, ...]
    notices: tuple[Notice, ...]
    spans: dict[str, tuple[datetime, datetime]]
    digests: dict[str, dict[date, str]]
    cache_files: dict[str, int]
    logs: dict[str, dict[date, list[tuple[str, Piece]]]]
    """Each turbine and month has these pieces of events, each with the name of its cache file."""
    column_digests: dict[str, dict[date, dict[str, str]]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        index: Index,
        settings: InputSettings,
        listing: str,
        found: tuple[Notice, ...],
        other_files: dict[str, int],
    ) -> Snapshot:
        tables, turbines = index.tables(), sorted(index.months_with_rows().items())
        merged = [month for _, months in turbines for month in months.values()]
        names = turbine_names(tables, settings.turbine_names)
        logs: dict[str, dict[date, list[tuple[str, Piece]]]] = {}
        for table in tables:
            for piece in table.pieces:
                if piece.kind == "events":
                    logs.setdefault(names[piece.turbine], {}).setdefault(piece.month, []).append(
                        (table.cache_file, piece)
                    )
        return cls(
            logs=logs,
            version=READER_VERSION,
            listing=listing,
            files=tuple(
                name for name, file in index.files.items() if any(t.has_content for t in file.tables)
            ),
            problems=tuple(table.problem for table in tables if table.problem),
            notices=found,
            spans={
                name: (as_datetime(own[min(own)].first), as_datetime(own[max(own)].last))
                for name, own in turbines
            },
            digests={name: {month: own[month].digest for month in sorted(own)} for name, own in turbines},
            column_digests={name: {m: own[m].column_digests for m in own} for name, own in turbines},
            cache_files={table.cache_file: table.cache_size for table in tables if table.cache_file}
            | {month.digest + CACHE_SUFFIX: month.size for month in merged}
            | other_files,
        )


_SNAPSHOT_FILE = "catalog.json"


@dataclass(frozen=True)
class Catalog:
    """A catalog gives the exports at one moment: their rows by turbine and month, and what was wrong."""

    _cache: Path
    _snapshot: Snapshot

    @property
    def listing(self) -> str:
        """Return what `listing` returned for the files that this was built from."""
        return self._snapshot.listing

    @property
    def content(self) -> str:
        """Return a digest that changes with the rows, and not with the files that they came in."""
        digests = self._snapshot.digests
        logs = [
            self.log_digest(turbine, month)
            for turbine in digests
            for month in sorted(self._snapshot.logs.get(turbine, ()))
        ]
        return digest({turbine: sorted(months.items()) for turbine, months in digests.items()}, logs)

    @property
    def files(self) -> tuple[str, ...]:
        """Return the files that were read, as paths below `scada/`."""
        return self._snapshot.files

    @property
    def problems(self) -> tuple[Problem, ...]:
        return self._snapshot.problems

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self._snapshot.notices

    def intact(self) -> bool:
        """Tell whether every cache file is there, at its full size."""
        return all(has_size(self._cache, *file) for file in self._snapshot.cache_files.items())

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        return self._snapshot.spans

    def digest(self, turbine: str, month: date, columns: Sequence[str] | None = None) -> str:
        by_column = self._snapshot.column_digests.get(turbine, {}).get(month)
        # A catalog that an earlier release stored has no digests by column until the next scan.
        if columns is None or not by_column:
            return self._snapshot.digests.get(turbine, {}).get(month, "")
        from wind_assets.scada.source import joint_digest

        return joint_digest(by_column, columns)

    def log_digest(self, turbine: str, month: date) -> str:
        return " ".join(
            sorted({piece.digest for _, piece in self._snapshot.logs.get(turbine, {}).get(month, ())})
        )

    def logged_stops(self, turbine: str, month: date) -> list[LoggedStop]:
        from wind_assets.ingest.cache import read_packed, unpack
        from wind_assets.ingest.records import STOPPED_ON_COMMAND, LoggedText, Messages
        from wind_assets.scada.source import LoggedStop

        messages, stops = Messages(), set[LoggedStop]()
        for file, piece in self._snapshot.logs.get(turbine, {}).get(month, ()):
            events = unpack(
                read_packed(self._cache / file, piece.offset, piece.size, piece.digest), "events", messages
            )
            events = events[events["state"] >= STOPPED_ON_COMMAND]
            starts, ends = (events[edge].astype("datetime64[us]") for edge in ("start", "end"))
            for start, end, event in zip(starts, ends, events, strict=True):
                text = messages.get(event["message"], LoggedText())
                on_command = event["state"] == STOPPED_ON_COMMAND
                stops.add(LoggedStop(start, end, **text._asdict(), on_command=on_command))
        return sorted(stops)

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        import pandas as pd

        from wind_assets.ingest.cache import read_packed, unpack
        from wind_assets.ingest.records import Messages, blank_rows, raw_columns

        content = self.digest(turbine, month)
        if not content:
            return pd.DataFrame(raw_columns(blank_rows(0), {}))
        name = content + CACHE_SUFFIX
        packed = read_packed(self._cache / name, 0, self._snapshot.cache_files[name], content)
        messages = Messages()
        return pd.DataFrame(raw_columns(unpack(packed, "rows", messages), messages), copy=False)


def scan(folder: FarmFolder, farm: Farm, progress: Progress = no_progress) -> Catalog:
    """Read what is new or changed in `scada/`. A bad file becomes one of the result's `problems`."""
    rated = RatedPowers.of_farm(farm)
    with folder.lock("exports"):
        inventory = take_inventory(folder.scada, farm.input)
        require_data(folder.scada, inventory)
        before = load_catalog(folder)
        if before and before.listing == _listing(inventory, farm.input, rated) and before.intact():
            return before
        catalog = _updated(folder, inventory, farm.input, rated, progress)[0]
        _save(catalog, before)
        return catalog


def survey(
    folder: FarmFolder, settings: InputSettings, progress: Progress, guessing: bool = False
) -> tuple[Catalog, Index]:
    """Do what `scan` does for a farm that has no `farm.yaml` yet, with the record of each file.

    A catalog that rests on a guessed unit, or lacks a rated power, is not saved: no run can come upon it.
    """
    with folder.lock("exports"):
        inventory = take_inventory(folder.scada, settings)
        require_data(folder.scada, inventory)
        catalog, records = _updated(folder, inventory, settings, RatedPowers(), progress)
        if not guessing and not any(table.shares_of_rated for table in records.tables()):
            _save(catalog, load_catalog(folder))
        return catalog, records


def load_catalog(folder: FarmFolder) -> Catalog | None:
    """Return the result of the last scan, if there was one."""
    cache = folder.state / "exports"
    snapshot = load(cache / _SNAPSHOT_FILE, Snapshot)
    return Catalog(cache, snapshot) if snapshot else None


def listing(folder: FarmFolder, farm: Farm) -> str:
    """Return a digest that changes when a file in `scada/`, or a setting that affects reading, does."""
    return _listing(take_inventory(folder.scada, farm.input), farm.input, RatedPowers.of_farm(farm))


def _listing(inventory: Inventory, settings: InputSettings, rated: RatedPowers) -> str:
    return digest(READER_VERSION, SIGNALS_DIGEST, inventory, settings.model_dump_json(), rated)


def _updated(
    folder: FarmFolder, inventory: Inventory, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> tuple[Catalog, Index]:
    from wind_assets.ingest.kept import SEEN_FILE, rows_gone
    from wind_assets.ingest.updating import update_index

    cache = folder.state / "exports"
    records = update_index(folder.scada, cache, inventory, settings, rated, progress)
    found = (*rows_gone(records, settings, cache), *notices(records, settings, rated))
    # Deleting this file ends the notice on lost rows, so the next scan must see that.
    seen = {SEEN_FILE: (cache / SEEN_FILE).stat().st_size}
    snapshot = Snapshot.of(records, settings, _listing(inventory, settings, rated), found, seen)
    return Catalog(cache, snapshot), records


def _save(catalog: Catalog, before: Catalog | None) -> None:
    save(catalog._cache / _SNAPSHOT_FILE, catalog._snapshot)
    sweep(catalog._cache, catalog._snapshot.cache_files, before._snapshot.cache_files if before else {})
