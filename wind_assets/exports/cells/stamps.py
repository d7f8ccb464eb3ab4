"""Cells as instants. Each distinct day and time of day is parsed once, so any spelling is quick."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, tzinfo
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Ints
from wind_assets.exports.cells.calendar import (
    FIRST_YEAR,
    LAST_YEAR,
    needs_order,
    proven_order,
    readings,
    settled_order,
)
from wind_assets.exports.cells.clocks import read_clock
from wind_assets.exports.cells.names import as_text, distinct
from wind_assets.exports.cells.numbers import numbers
from wind_assets.exports.cells.swapped_dates import SwappedDates
from wind_assets.exports.cells.zones import NO_TIME, to_utc, zone_named
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.records import DAY, SECOND

_EPOCH = date(1970, 1, 1)
_EARLIEST, _LATEST = ((date(year, 1, 1) - _EPOCH).days * DAY for year in (FIRST_YEAR, LAST_YEAR))
_SPREADSHEET_EPOCH = (date(1899, 12, 30) - _EPOCH).days * DAY
_RESPELLINGS = (
    (r"^[\s\pZ\pC'=\"]+|[\s\pZ\pC\"]+$", ""),
    (r"[\s\pZ]+", " "),
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[Tt _-]?([0-2]\d)([0-5]\d)([0-5]\d)(\D.*|)$", r"\1 \2:\3:\4\5"),
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[Tt _-]?([0-2]\d)([0-5]\d)(\D.*|)$", r"\1 \2:\3\4"),
    (r"^(\w+ \w+ \d\d?) (\d\d?:.*) (\d{4})$", r"\1 \3 \2"),
)
_DAY_NUMBER = re.compile("[0-9]{1,4}")
_PARTS = (
    r"^(?P<day>.*?)(?:[ Tt_,:-]+(?P<clock>\d\d?[:h]\d\d.*)"
    r"|[ Tt_,]+(?P<dotted>\d\d?[.-]\d\d(?:[.-]\d\d)?|\d\d? ?[AaPp][Mm]))?$"
)


class Instants(NamedTuple):
    """Microseconds in UTC, or `NO_TIME`. The two differ only in the doubled hour of local time."""

    earlier: Ints
    later: Ints


class StampReader:
    """Reads one table's stamps, batch by batch."""

    def __init__(
        self,
        zone: str | None,
        date_order: str | None,
        all_cells: Callable[[], Iterable[pa.Array]],
        day_one: date | None = None,
    ) -> None:
        """`all_cells` goes through the whole table, in case its first dates leave their order open."""
        self._zone, self._setting, self._all_cells = zone, date_order, all_cells
        self._order: str | None = None
        self._day_one, self._swaps = day_one, SwappedDates(date_order, self._all_days)
        self.proven_order: str | None = None

    def read(self, stamps: pa.Array, clocks: pa.Array | None = None) -> Instants:
        as_typed = clocks is None and self._setting != "year_day_month" and _typed(stamps)
        times, in_utc = as_typed or self._spelt(stamps, clocks)
        times = np.where((times >= _EARLIEST) & (times < _LATEST), times, NO_TIME)
        self._swaps.note(times[times != NO_TIME] // DAY)
        local = ~in_utc & (times != NO_TIME)
        earlier, later = times, times.copy()
        if local.any():
            earlier[local], later[local] = to_utc(times[local], self._time_zone())
        return Instants(earlier, later)

    def swapped_remark(self) -> str | None:
        """A warning if the dates read so far may have had their day and month exchanged."""
        return None if self._order else self._swaps.remark()

    def _time_zone(self) -> tzinfo:
        zone = zone_named(self._zone) if self._zone else UTC
        if zone is None:
            raise BadFileError(
                f"its time zone, {quoted(self._zone)}, is not known. Set input.timezone in farm.yaml, like "
                "Europe/Paris or +01:00."
            )
        return zone

    def _spelt(self, stamps: pa.Array, clocks: pa.Array | None) -> tuple[Ints, Bools]:
        whole, day_cells, clock_cells, positions = _cut(stamps)
        days, day_of = distinct(day_cells)
        midnights = self._midnights(days, clocks is not None)[day_of]
        counted, counted_in_utc = _counted(whole, midnights == NO_TIME)
        midnights = np.where(midnights == NO_TIME, counted, midnights)[positions]
        texts, clock_of = distinct(clock_cells if clocks is None else clocks)
        clock_of = clock_of[positions] if clocks is None else clock_of
        parsed = [read_clock(text.strip()) if text or clocks is None else None for text in texts]
        self._zone = next((clock.zone for clock in parsed if clock and clock.zone), self._zone)
        since = np.array([clock.time if clock else NO_TIME for clock in parsed], np.int64)[clock_of]
        stated = np.array([bool(clock and clock.has_offset) for clock in parsed], bool)[clock_of]
        if clocks is not None:
            midnights = np.where(midnights == NO_TIME, NO_TIME, midnights // DAY * DAY)
        times = np.where((midnights == NO_TIME) | (since == NO_TIME), NO_TIME, midnights + since)
        return times, stated | counted_in_utc[positions]

    def _midnights(self, days: list[str], has_clocks: bool) -> Ints:
        numbered = [int(text) if _DAY_NUMBER.fullmatch(text) else None for text in days]
        if (has_clocks or self._day_one) and 2 * numbered.count(None) < len(days):
            if not self._day_one:
                raise BadFileError(
                    "it counts days, and gives no date. Set input.day_one in farm.yaml to the date of day 1.",
                    suggestions={"day_one": ""},
                )
            before = (self._day_one - _EPOCH).days - 1
            return np.array([NO_TIME if day is None else (before + day) * DAY for day in numbered], np.int64)
        days = self._swaps.in_iso_order(days)
        doubtful = set(filter(needs_order, days))
        if doubtful and not self._order:
            if not proven_order(doubtful):
                doubtful = set(filter(needs_order, self._all_days()))
            self.proven_order = proven_order(doubtful)
            self._order = settled_order(
                doubtful, self._setting and self._setting.replace("year_day_month", "day_first")
            )
        found = (readings(text).get(self._order or "day_first") for text in days)
        return np.array([(day - _EPOCH).days * DAY if day else NO_TIME for day in found], np.int64)

    def _all_days(self) -> Iterator[str]:
        for stamps in self._all_cells():
            yield from days_in(stamps)


def days_in(stamps: pa.Array) -> list[str]:
    """The different days among the cells, as they are spelt."""
    return distinct(_cut(stamps)[1])[0]


def _typed(stamps: pa.Array) -> tuple[Ints, Bools] | None:
    """Real timestamps, or text that is all ISO 8601."""
    if pa.types.is_timestamp(stamps.type):
        kinds = [pa.timestamp("us", stamps.type.tz)]
    else:
        kinds = [pa.timestamp("us"), pa.timestamp("us", "UTC")] if pa.types.is_string(stamps.type) else []
    for kind in kinds:
        try:
            # Arrow goes through all cells before it reports a failure, and slowly.
            pc.cast(stamps[:20], kind, safe=False)
            times = pc.cast(stamps, kind, safe=False).cast(pa.int64()).fill_null(NO_TIME).to_numpy()
        except pa.ArrowInvalid:
            continue
        return times, np.full(len(times), kind.tz is not None)
    return None


def _cut(stamps: pa.Array) -> tuple[pa.Array, pa.Array, pa.Array, Ints]:
    """The different stamps, their days, their times of day, and each cell's position among them."""
    encoded = as_text(stamps).dictionary_encode()
    text = encoded.dictionary
    for pattern, replacement in _RESPELLINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, _PARTS)
    clocks = pc.binary_join_element_wise(parts.field("clock"), parts.field("dotted"), "")
    return text, parts.field("day"), clocks, encoded.indices.to_numpy().astype(np.int64)


def _counted(text: pa.Array, wanted: Bools) -> tuple[Ints, Bools]:
    """Stamps that are numbers: a spreadsheet's days, or Unix time in seconds or their thousandths."""
    times, in_utc = np.full(len(text), NO_TIME), np.zeros(len(text), bool)
    values = np.full(len(text), np.nan)
    values[wanted] = numbers(text.filter(wanted))[0]
    serial = (values > 30_000) & (values < 80_000)
    times[serial] = _SPREADSHEET_EPOCH + np.round(values[serial] * 86_400).astype(np.int64) * SECOND
    for per_second in (1, 1e3, 1e6, 1e9):
        unix = (values > 5e8 * per_second) & (values < 2e9 * per_second)
        times[unix], in_utc[unix] = np.round(values[unix] / per_second * 1e3).astype(np.int64) * 1000, True
    return times, in_utc
