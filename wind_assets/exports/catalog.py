"""The catalog gives a farm's exports as a `Source`, with all that the user should be told about them.

While nothing has changed, getting it costs one `stat` a file.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from wind_assets.exports.index import (
    CACHE_SUFFIX,
    READER_VERSION,
    Index,
    RatedPowers,
    WaitingRows,
    as_datetime,
    has_size,
    load,
    save,
    sweep,
    turbine_names,
)
from wind_assets.exports.inventory import Inventory, require_data, take_inventory
from wind_assets.exports.problems import Notice, Problem, quoted
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.runtime import Progress, no_progress

if TYPE_CHECKING:
    import pandas as pd


# --- Notices on the files as a whole ---


__all__ = ["Catalog", "Notice", "Problem", "listing", "load_catalog", "scan"]

_HOUR_MICROSECONDS = 3_600_000_000


def notices(index: Index, settings: InputSettings) -> tuple[Notice, ...]:
    return (
        *(Notice(table.name, text) for table in index.tables() for text in table.notices),
        *_about_waiting(index),
        *_about_late_signals(index),
        *_about_names(index, settings),
        *_about_overlaps(index),
        *_about_unread(index),
        *_about_columns(index, settings),
    )


def _about_waiting(index: Index) -> Iterator[Notice]:
    waits: dict[str, list[tuple[str, WaitingRows]]] = defaultdict(list)
    for turbine, months in sorted(index.months.items()):
        for wait in (wait for month in months.values() for wait in month.waiting):
            waits[wait.signal].append((turbine, wait))
    for field, own in sorted(waits.items()):
        signal, turbines = field.rpartition("_")[0], dict.fromkeys(quoted(turbine) for turbine, _ in own)
        first, last = min(wait.first for _, wait in own), max(wait.last for _, wait in own)
        yield Notice(
            _some_files(sorted({wait.table for _, wait in own})),
            f"{sum(wait.rows for _, wait in own):,} rows of {', '.join(turbines)} are waiting for their "
            f"{signal.replace('_', ' ')}, from {_shown(first)} to {_shown(last)}. Add the export that holds "
            f"it for the same periods, or name its column in input.columns.{signal}. If this is no turbine's "
            "data, list it under input.ignore.",
        )


def _about_late_signals(index: Index) -> Iterator[Notice]:
    late: dict[tuple[str, int], list[str]] = defaultdict(list)
    for turbine, months in sorted(index.months_with_rows().items()):
        until = {
            name: time for _, month in sorted(months.items()) for name, time in month.joined_until.items()
        }
        for field, time in until.items():
            if months[max(months)].last - time >= _HOUR_MICROSECONDS:
                late[field, time].append(quoted(turbine))
    for (field, time), turbines in sorted(late.items()):
        yield Notice(
            "scada",
            f"{field} of {', '.join(turbines)} has come only until {_shown(time)}. Later rows are used "
            "without it while waiting for its export.",
        )


def _about_names(index: Index, settings: InputSettings) -> Iterator[Notice]:
    names, with_rows = turbine_names(index.tables(), settings.turbine_names), index.months_with_rows()
    first_use = {piece.turbine: table.name for table in reversed(index.tables()) for piece in table.pieces}
    for spelling, file in sorted(first_use.items()):
        name = names[spelling]
        if name not in with_rows and not any(month.waiting for month in index.months.get(name, {}).values()):
            yield Notice(
                file,
                f"it is about turbine {quoted(spelling)}, which has no rows, and is waiting for its wind "
                "speed and power. If the data calls it something else, pair the names under "
                "input.turbine_names in farm.yaml.",
            )
        elif name != spelling and spelling not in settings.turbine_names:
            yield Notice(file, f"turbine {quoted(spelling)} is taken to be {quoted(name)}.")


def _about_overlaps(index: Index) -> Iterator[Notice]:
    counts: Counter[tuple[str, str]] = Counter()
    for months in index.months.values():
        for month in months.values():
            counts.update({(own.loser, own.winner): own.rows for own in month.overruled})
    for (loser, winner), count in sorted(counts.items()):
        yield Notice(
            loser,
            f"{winner} has other values for {count:,} of its rows, and is used as the more complete or "
            "later export.",
        )


def _about_unread(index: Index) -> Iterator[Notice]:
    files = defaultdict(list)
    for table in index.tables():
        if table.unread:
            files[tuple(table.unread)].append(table.name)
    for headings, names in files.items():
        yield Notice(
            _some_files(names),
            f"not read, but perhaps wind speed or power: {', '.join(map(repr, headings))}. To use one, name "
            "it in input.columns, with {turbine} for a turbine's name in it.",
        )


def _about_columns(index: Index, settings: InputSettings) -> Iterator[Notice]:
    found = {signal for table in index.tables() for signal in table.mapped}
    for signal, name in settings.columns.model_dump(exclude_none=True).items():
        if signal not in found and not any(table.problem for table in index.tables()):
            yield Notice("farm.yaml", f"no file has the column {quoted(name)} of input.columns.{signal}.")


def _some_files(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _shown(time: int) -> str:
    return f"{as_datetime(time):%Y-%m-%d %H:%M}"


# --- The catalog ---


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

    @classmethod
    def of(cls, index: Index, listing: str, settings: InputSettings) -> Snapshot:
        tables, turbines = index.tables(), sorted(index.months_with_rows().items())
        merged = [month for _, months in turbines for month in months.values()]
        return cls(
            version=READER_VERSION,
            listing=listing,
            files=tuple(
                name for name, file in index.files.items() if any(t.has_content for t in file.tables)
            ),
            problems=tuple(table.problem for table in tables if table.problem),
            notices=notices(index, settings),
            spans={
                name: (as_datetime(own[min(own)].first), as_datetime(own[max(own)].last))
                for name, own in turbines
            },
            digests={name: {month: own[month].digest for month in sorted(own)} for name, own in turbines},
            cache_files={table.cache_file: table.cache_size for table in tables if table.cache_file}
            | {month.digest + CACHE_SUFFIX: month.size for month in merged},
        )


_SNAPSHOT_FILE = "catalog.json"


@dataclass(frozen=True)
class Catalog:
    """These are the exports at one moment: their rows by turbine and month, and what was wrong with them."""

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
        return digest({turbine: sorted(months.items()) for turbine, months in digests.items()})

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

    def digest(self, turbine: str, month: date) -> str:
        return self._snapshot.digests.get(turbine, {}).get(month, "")

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        from wind_assets.exports.cache import read_packed, unpack
        from wind_assets.exports.records import Messages, as_frame, blank_rows

        content = self.digest(turbine, month)
        if not content:
            return as_frame(blank_rows(0), {})
        name = content + CACHE_SUFFIX
        packed, messages = (
            read_packed(self._cache / name, 0, self._snapshot.cache_files[name], content),
            Messages(),
        )
        return as_frame(unpack(packed, "rows", messages), messages)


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
    return digest(READER_VERSION, inventory, settings.model_dump_json(), rated)


def _updated(
    folder: FarmFolder, inventory: Inventory, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> tuple[Catalog, Index]:
    from wind_assets.exports.updating import update_index

    cache = folder.state / "exports"
    records = update_index(folder.scada, cache, inventory, settings, rated, progress)
    return Catalog(cache, Snapshot.of(records, _listing(inventory, settings, rated), settings)), records


def _save(catalog: Catalog, before: Catalog | None) -> None:
    save(catalog._cache / _SNAPSHOT_FILE, catalog._snapshot)
    sweep(catalog._cache, catalog._snapshot.cache_files, before._snapshot.cache_files if before else {})
