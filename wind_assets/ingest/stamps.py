"""Columns of stamps as UTC times, by the rules of `farm/times.py`.

Every distinct date and time of day is parsed once, so any spelling is quick.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import UTC, date, tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Ints
from wind_assets.farm.times import (
    DATE_ORDERS,
    STAMP_PARTS,
    STAMP_RESPELLINGS,
    YEARS,
    date_readings,
    is_time_zone,
    read_clock,
    shown_order,
    zone_of,
)
from wind_assets.ingest.cells import PADDING, as_text, distinct, numbers
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import DAY, SECOND

# --- Whether a table's dates have the day or the month first ---


class AmbiguousDatesError(BadFileError):
    def __init__(self, days: Collection[str], example: str) -> None:
        super().__init__(
            f"the date {quoted(example)} may have the day or the month first, and no other date in the file "
            "shows which. Set input.date_order in farm.yaml to day_first or month_first.",
            suggestions={"date_order": _consecutive_order(days) or ""},
        )
        self.example = example


def _needs_order(text: str) -> bool:
    readings = date_readings(text)
    return bool(readings) and (len(readings) < len(DATE_ORDERS) or len(set(readings.values())) > 1)


def _dates_in_order(days: Collection[str], order: str) -> dict[str, date]:
    return {text: date_readings(text)[order] for text in days if order in date_readings(text)}


def _proven_order(days: Collection[str]) -> str | None:
    """The only order under which these texts are dates, if there is one."""
    # In 21-03-01, 21-03-02, 21-03-03 the last number counts the days.
    year_first = _dates_in_order(days, "year_first").values()
    if len({day.day for day in year_first}) > len({day.year for day in year_first}):
        return "year_first"
    day_first, month_first = (_dates_in_order(days, order).keys() for order in ("day_first", "month_first"))
    only_day, only_month = day_first - month_first, month_first - day_first
    fewer, more = sorted((len(only_day), len(only_month)))
    if fewer > more / 10:
        raise BadFileError(
            f"it has the day first in {quoted(min(only_day))} and the month first in "
            f"{quoted(min(only_month))}. Export it again with one kind of date."
        )
    return None if not more else "day_first" if len(only_day) == more else "month_first"


def _settled_order(days: Collection[str], setting: str | None) -> str:
    """Order of all the dates in a table. What they prove outranks the setting."""
    if setting == "year_first" and _dates_in_order(days, setting):
        return setting
    if order := _proven_order(days) or setting:
        return order
    for text in sorted(days):
        readings = date_readings(text)
        if readings.get("day_first") != readings.get("month_first") and not shown_order(text):
            raise AmbiguousDatesError(days, text)
    return "day_first"


def _consecutive_order(days: Collection[str]) -> str | None:
    """The only order under which three or more dates follow one another, if there is one."""
    fitting = []
    for order in ("day_first", "month_first"):
        found = set(_dates_in_order(days, order).values())
        if len(found) >= 3 and (max(found) - min(found)).days < 2 * len(found):
            fitting.append(order)
    return fitting[0] if len(fitting) == 1 else None


# --- Dates like 2014-13-01, whose day comes before the month ---


_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_MIN_SWAPPED_DAYS = 2
_SWAP_ADVICE = "set input.date_order to year_day_month in farm.yaml"


class _SwappedDates:
    """Check of a table for year-day-month dates, and their repair where the setting asks for it."""

    def __init__(self, setting: str | None, all_days: Callable[[], Iterable[str]]) -> None:
        self._setting, self._all_days = setting, all_days
        self._months: set[int] = set()
        self._has_late_days = False

    def in_iso_order(self, days: list[str]) -> list[str]:
        """The dates, with day and month exchanged if the setting asks and the table allows."""
        if self._setting == "year_day_month":
            return list(map(_swapped, days)) if self._can_be_swapped else days
        swapped = [text for text in days if not date_readings(text) and date_readings(_swapped(text))]
        if len(swapped) >= _MIN_SWAPPED_DAYS and self._can_be_swapped:
            raise BadFileError(
                f"{quoted(min(swapped))} has the day before the month. To read it so, {_SWAP_ADVICE}.",
                suggestions={"date_order": "year_day_month"},
            )
        return days

    @cached_property
    def _can_be_swapped(self) -> bool:
        return all(date_readings(_swapped(text)) for text in self._all_days() if date_readings(text))

    def note(self, days: Ints) -> None:
        """Take in the days that were read, counted from 1970."""
        if len(days) and not self._has_late_days:
            dates = days[np.append(True, np.diff(days) != 0)].astype("datetime64[D]")
            months = dates.astype("datetime64[M]")
            self._has_late_days = bool(((dates - months).astype(int) >= 12).any())
            self._months.update((months.astype(int) % 12).tolist())

    def remark(self) -> str | None:
        if self._has_late_days or len(self._months) < 2 or self._setting in ("year_first", "year_day_month"):
            return None
        return (
            f"its dates lie in {len(self._months)} months but never after the 12th, so day and month may be "
            f"swapped. If they are, {_SWAP_ADVICE}; if not, year_first ends this warning."
        )


def _swapped(text: str) -> str:
    match = _YEAR_FIRST.fullmatch(text)
    return f"{match[1]}-{match[3]}-{match[2]}" if match else text


# --- Reading a column of stamps ---


NO_TIME = np.iinfo(np.int64).min


class Instants(NamedTuple):
    """Microseconds in UTC, or `NO_TIME`. The two differ only in autumn's doubled hour."""

    earlier: Ints
    later: Ints


def to_utc(local: Ints, zone: tzinfo) -> Instants:
    """UTC times of local times. One that the clocks skip is `NO_TIME`, which is also pandas' NaT."""
    clock = pd.DatetimeIndex(local.view("datetime64[us]"))
    passes = (clock.tz_localize(zone, np.full(len(local), first), "NaT") for first in (True, False))
    return Instants(*(times.asi8.copy() for times in passes))


def is_second_pass(times: Ints, newest_first: bool) -> Bools:
    """Mask of the later hour among a turbine's rows in a doubled hour, which are in the file's order."""
    if newest_first:
        return is_second_pass(times[::-1], False)[::-1]
    if len(steps_back := np.flatnonzero(np.diff(times) < 0)) == 1:
        return np.asarray(np.arange(len(times)) > steps_back[0])
    # Sorted by clock time, the two hours are interleaved.
    by_time = pd.Series(times).groupby(times)
    return np.asarray(2 * by_time.cumcount() >= by_time.transform("size"))


_EPOCH = date(1970, 1, 1)
_EARLIEST, _LATEST = ((date(year, 1, 1) - _EPOCH).days * DAY for year in (YEARS[0], YEARS[-1]))
_SPREADSHEET_EPOCH = (date(1899, 12, 30) - _EPOCH).days * DAY
_TRIMMINGS = ((PADDING, ""), (r"[\s\pZ]+", " "))
_DAY_NUMBER = re.compile("[0-9]{1,4}")


class StampReader:
    """Reader of one table's stamps, batch by batch.

    `all_cells` goes through the whole table's stamps, in case the first dates leave their order open.
    """

    def __init__(
        self,
        zone: str | None,
        date_order: str | None,
        all_cells: Callable[[], Iterable[pa.Array]],
        day_one: date | None = None,
    ) -> None:
        self.zone, self._setting, self._all_cells = zone, date_order, all_cells
        self._order: str | None = None
        self._day_one, self._swaps = day_one, _SwappedDates(date_order, self._all_days)
        self.proven_order: str | None = None

    def read(self, stamps: pa.Array, clocks: pa.Array | None = None) -> Instants:
        """UTC times of the stamps. `clocks` is a separate column with the time of day."""
        times, in_utc = self.clock_times(stamps, clocks)
        local = ~in_utc & (times != NO_TIME)
        earlier, later = times, times.copy()
        if local.any() and self.zone is not None and not is_time_zone(self.zone):
            raise BadFileError(
                f"its time zone, {quoted(self.zone)}, is not known. Set input.timezone in farm.yaml, like "
                "Europe/Paris or +01:00."
            )
        if local.any() and (zone := zone_of(self.zone)) is not UTC:
            earlier[local], later[local] = to_utc(times[local], zone)
        return Instants(earlier, later)

    def clock_times(self, stamps: pa.Array, clocks: pa.Array | None = None) -> tuple[Ints, Bools]:
        """Times in microseconds, and the mask of those in UTC. The others are local times in `zone`."""
        as_typed = clocks is None and self._setting != "year_day_month" and _typed(stamps)
        times, in_utc = as_typed or self._parsed(stamps, clocks)
        times = np.where((times >= _EARLIEST) & (times < _LATEST), times, NO_TIME)
        self._swaps.note(times[times != NO_TIME] // DAY)
        return times, in_utc

    def swapped_remark(self) -> str | None:
        """A warning if the dates read so far may have had their day and month exchanged."""
        return None if self._order else self._swaps.remark()

    def _parsed(self, stamps: pa.Array, clocks: pa.Array | None) -> tuple[Ints, Bools]:
        whole, day_cells, clock_cells, positions = _split(stamps)
        days, day_of = distinct(day_cells)
        midnights = self._midnights(days, clocks is not None)[day_of]
        numeric, numeric_in_utc = _numeric_times(whole, midnights == NO_TIME)
        midnights = np.where(midnights == NO_TIME, numeric, midnights)[positions]
        texts, clock_of = distinct(clock_cells if clocks is None else clocks)
        clock_of = clock_of[positions] if clocks is None else clock_of
        parsed = [read_clock(text.strip()) if text or clocks is None else None for text in texts]
        self.zone = next((clock.zone for clock in parsed if clock and clock.zone), self.zone)
        since = np.array([clock.microseconds if clock else NO_TIME for clock in parsed], np.int64)[clock_of]
        has_offset = np.array([bool(clock and clock.has_offset) for clock in parsed], bool)[clock_of]
        if clocks is not None:
            midnights = np.where(midnights == NO_TIME, NO_TIME, midnights // DAY * DAY)
        times = np.where((midnights == NO_TIME) | (since == NO_TIME), NO_TIME, midnights + since)
        return times, has_offset | numeric_in_utc[positions]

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
        doubtful = set(filter(_needs_order, days))
        if doubtful and not self._order:
            if not _proven_order(doubtful):
                doubtful = set(filter(_needs_order, self._all_days()))
            self.proven_order = _proven_order(doubtful)
            setting = "day_first" if self._setting == "year_day_month" else self._setting
            self._order = _settled_order(doubtful, setting)
        found = (date_readings(text).get(self._order or "day_first") for text in days)
        return np.array([(day - _EPOCH).days * DAY if day else NO_TIME for day in found], np.int64)

    def _all_days(self) -> Iterator[str]:
        for stamps in self._all_cells():
            yield from days_in(stamps)


def days_in(stamps: pa.Array) -> list[str]:
    """The distinct dates among the cells, as they are spelt."""
    return distinct(_split(stamps)[1])[0]


def _typed(stamps: pa.Array) -> tuple[Ints, Bools] | None:
    """The times and the mask of those in UTC, if the cells are real timestamps or all ISO 8601 text."""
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


def _split(stamps: pa.Array) -> tuple[pa.Array, pa.Array, pa.Array, Ints]:
    """The distinct stamps, their dates, their times of day, and every cell's position among them."""
    encoded = as_text(stamps).dictionary_encode()
    text = encoded.dictionary
    for pattern, replacement in (*_TRIMMINGS, *STAMP_RESPELLINGS):
        text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, STAMP_PARTS)
    clocks = pc.binary_join_element_wise(parts.field("clock"), parts.field("dotted"), "")
    return text, parts.field("day"), clocks, encoded.indices.to_numpy().astype(np.int64)


def _numeric_times(text: pa.Array, wanted: Bools) -> tuple[Ints, Bools]:
    """Stamps that are numbers: a spreadsheet's days, or Unix time from seconds to nanoseconds."""
    times, in_utc = np.full(len(text), NO_TIME), np.zeros(len(text), bool)
    values = np.full(len(text), np.nan)
    values[wanted] = numbers(text.filter(wanted))[0]
    serial = (values > 30_000) & (values < 80_000)
    times[serial] = _SPREADSHEET_EPOCH + np.round(values[serial] * 86_400).astype(np.int64) * SECOND
    for per_second in (1, 1e3, 1e6, 1e9):
        unix = (values > 5e8 * per_second) & (values < 2e9 * per_second)
        times[unix], in_utc[unix] = np.round(values[unix] / per_second * 1e3).astype(np.int64) * 1000, True
    return times, in_utc
