"""Update of the index: parsing of the changed files, and merging of the turbine-months that they touch."""

import time
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest
from wind_assets.ingest import kept
from wind_assets.ingest.cache import DamagedCacheError, read_piece, scratch_space, table_writer
from wind_assets.ingest.index import (
    CACHE_SUFFIX,
    SIGNALS_DIGEST,
    FileRecord,
    Index,
    MergedLog,
    MergedMonth,
    RatedPowers,
    TablePiece,
    TableRecord,
    has_come,
    has_size,
    load,
    save,
)
from wind_assets.ingest.inventory import Inventory, printable
from wind_assets.ingest.log_entries import merge_logs
from wind_assets.ingest.merging import MonthMerge
from wind_assets.ingest.periods import ENOUGH_STEPS, TEN_MINUTES
from wind_assets.ingest.problems import BadFileError
from wind_assets.ingest.reading import read_file
from wind_assets.ingest.records import Records
from wind_assets.ingest.units import check_units
from wind_assets.months import next_month
from wind_assets.runtime import Progress

_SAVE_EVERY_SECONDS = 10
_MAX_REPAIRS = 3
_STAND_IN_RATED_KW = 2000.0
"""Rated power with which `init` finds dates and wind speeds. No row that rests on it is published."""


@dataclass
class IndexUpdate:
    """The caller holds the lock. An interruption loses only the work since the index was last saved."""

    scada: Path
    cache: Path
    inventory: Inventory
    settings: InputSettings
    rated: RatedPowers
    progress: Progress

    def __post_init__(self) -> None:
        self._file = self.cache / "index.json"
        self._index = load(self._file, Index) or Index()

    def run(self) -> Index:
        """Bring the index up to date with the inventory, and save it."""
        for repairs_left in reversed(range(_MAX_REPAIRS + 1)):
            self._parse_files()
            try:
                self._merge_months()
                break
            except DamagedCacheError:
                if not repairs_left:
                    raise
        save(self._file, self._index)
        return self._index

    def _parse_files(self) -> None:
        """Make `index.files` agree with the inventory."""
        index, settings, inventory = self._index, self.settings, self.inventory
        reading = SIGNALS_DIGEST, settings.model_dump_json(exclude={"turbine_names", "limits_are_orders"})
        states = {name: digest(state, reading) for name, state in inventory.items()}
        stale = [name for name in inventory if not self._is_current(printable(name), states[name])]
        sizes = {name: max(sum(inventory[name][:1]), 1) for name in stale}
        index.files = {key: index.files[key] for key in map(printable, inventory) if key in index.files}
        units, done, total, saved = kept.units_digest(settings), 0, sum(sizes.values()), time.monotonic()

        def advance(share: float) -> None:
            self.progress("Reading exports", done + int(share * sizes[name]), total)

        with scratch_space(self.cache, advance) as scratch:
            rescued = {} if index.files else kept.from_earlier_cache(self._file, units, scratch)
            # These come first, before the index that remembers them is overwritten.
            for name in sorted(stale, key=lambda name: printable(name) not in rescued):
                key, copy = printable(name), kept.copy_path(self.scada, name)
                tables = read_file(self.scada / name, key, settings, self.rated, scratch)
                before = index.files.get(key)
                earlier = rescued.get(key) or kept.earlier_content(tables, before, copy, units, scratch)
                tables = kept.with_earlier_content(tables, earlier)
                index.files[key] = FileRecord(states[name], units, self.rated.smallest(), tables)
                kept.update_copy(index.files[key], copy, self.cache)
                advance(1.0)
                done += sizes[name]
                if time.monotonic() - saved > _SAVE_EVERY_SECONDS:
                    save(self._file, index)
                    saved = time.monotonic()
        index.files = dict(sorted(index.files.items()))
        for name in inventory:
            record = index.files[printable(name)]
            if any(t.kept for t in record.tables) and not (copy := kept.copy_path(self.scada, name)).exists():
                kept.update_copy(record, copy, self.cache)
        kept.drop_orphans(self.scada)

    def _is_current(self, name: str, state: str) -> bool:
        record = self._index.files.get(name)
        if not record or record.state != state:
            return False
        if record.rated_kw != self.rated.smallest() and any(t.judged_by_rating for t in record.tables):
            return False
        return all(t.is_cached(self.cache) and (t.kept or not has_come(t.held_from)) for t in record.tables)

    def _merge_logs(self) -> None:
        """Make `index.logs` agree with `index.files`."""
        by_turbine: dict[str, list[TablePiece]] = defaultdict(list)
        for (turbine, _), pieces in self._index.pieces_by_month(self.settings.turbine_names, "log").items():
            by_turbine[turbine] += pieces
        logs = {}
        for turbine, pieces in sorted(by_turbine.items()):
            pieces.sort(key=lambda source: source.table.precedence)
            recipe, log = digest([piece.digest for _, piece in pieces]), self._index.logs.get(turbine)
            if not (log and log.recipe == recipe and log.table.is_cached(self.cache)):
                log = MergedLog(recipe, TableRecord(""))
                with scratch_space(self.cache) as scratch, table_writer(log.table, scratch) as writer:
                    exports = [read_piece(self.cache / t.cache_file, p, writer.messages) for t, p in pieces]
                    entries, events = merge_logs(exports, writer.messages)
                    if len(entries):
                        writer.add_sorted(turbine, "entries", entries)
                    if len(events):
                        writer.add_events(turbine, events)
            logs[turbine] = log
        self._index.logs = logs

    def _merge_months(self) -> None:
        """Make `index.months` agree with `index.files`."""
        self._merge_logs()
        months: dict[str, dict[date, MergedMonth]] = defaultdict(dict)
        dense: list[MonthMerge] = []
        sparse: list[MonthMerge] = []
        by_month = self._index.pieces_by_month(self.settings.turbine_names)
        for (turbine, month), pieces in by_month.items():
            if count := sum(piece.records for _, piece in pieces if piece.kind != "events"):
                rated_kw = self.rated.of(turbine) or _STAND_IN_RATED_KW
                merge = MonthMerge(turbine, month, pieces, self.cache, rated_kw)
                merge.next_row = _next_row(pieces, by_month.get((turbine, next_month(month)), []))
                (dense if count > 2 * ENOUGH_STEPS else sparse).append(merge)
        units_hold = self._merge_stale(dense, months)
        for merge in sparse:
            merge.minutes_around = _minutes_around(merge.all[0].piece.first, months.get(merge.turbine, {}))
        units_hold &= self._merge_stale(sparse, months)
        self._index.months = dict(months)
        if not units_hold:
            for file in self._index.files.values():
                file.tables = [table.without_content() if table.problem else table for table in file.tables]
            self._merge_months()

    def _merge_stale(self, wanted: list[MonthMerge], months: dict[str, dict[date, MergedMonth]]) -> bool:
        """Add the wanted months to `months`, from the index if it has them. Return whether units hold."""
        stale = []
        for merge in wanted:
            known = self._index.months.get(merge.turbine, {}).get(merge.month)
            is_lost = (
                known and known.digest and not has_size(self.cache, known.digest + CACHE_SUFFIX, known.size)
            )
            if known and not is_lost and known.recipe == merge.recipe():
                months[merge.turbine][merge.month] = known
            else:
                stale.append(merge)
        units_hold = True
        for done, merge in enumerate(stale, 1):
            rows, months[merge.turbine][merge.month] = merge.run()
            units_hold &= _units_hold(merge.all, rows, self.rated)
            self.progress("Merging exports", done, len(stale))
        return units_hold


def _next_row(pieces: list[TablePiece], following: list[TablePiece]) -> int:
    """Time of the first row of the `following` month, if it is within five minutes of these; otherwise 0."""
    first = min((piece.first for _, piece in following if piece.kind in ("rows", "part")), default=0)
    last = max((piece.last for _, piece in pieces if piece.kind in ("rows", "part")), default=0)
    return first if first - last < TEN_MINUTES // 2 else 0


def _minutes_around(moment: int, months: dict[date, MergedMonth]) -> int:
    """Period of the row that is nearest to a time outside these months; 0 if they have none."""
    edges = [
        (abs(edge - moment), minutes)
        for month in months.values()
        for edge, minutes in zip((month.first, month.last), month.edge_minutes, strict=True)
        if minutes
    ]
    return min(edges, default=(0, 0))[1]


def _units_hold(sources: list[TablePiece], rows: Records, rated: RatedPowers) -> bool:
    """Check the units of tables with only some signals, now that power can be seen to follow the wind.

    A table that fails is set aside, and the result is then False.
    """
    hold = True
    for table, piece in sources:
        if piece.kind in ("part", "samples") and not table.problem:
            try:
                check_units(rows[(rows["time"] >= piece.first) & (rows["time"] <= piece.last)], table, rated)
            except BadFileError as error:
                table.set_aside(error)
                hold = False
    return hold
