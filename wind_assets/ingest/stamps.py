"""Cells are read as instants here. Each distinct day and time is parsed once, so any spelling is quick."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import UTC, date, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Ints
from wind_assets.farm.times import FIXED_OFFSET
from wind_assets.ingest.cells import MONTH_NAMES, as_text, distinct, numbers
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import DAY, MINUTE, SECOND

# --- The spellings of a day, and whether the day or the month comes first ---


FIRST_YEAR, LAST_YEAR = 1980, 2199
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de|at)\b|[年月日년월일]"
)
_FIELDS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}


class AmbiguousDatesError(BadFileError):
    def __init__(self, days: Collection[str], example: str) -> None:
        super().__init__(
            f"the date {quoted(example)} may have the day or the month first, and no other date in the file "
            "shows which. Set input.date_order in farm.yaml to day_first or month_first.",
            suggestions={"date_order": _consecutive_order(days) or ""},
        )
        self.example = example


@lru_cache(maxsize=1 << 15)
def readings(text: str) -> dict[str, date]:
    """Return the day that a text means under each order in which it is one.

    A text that needs no order has all.
    """
    words = re.findall(r"[0-9]+|[^\W\d_]+", _FILLER.sub(" ", text.lower()))
    if len(words) == 1 and re.fullmatch("[0-9]{8}", words[0]):
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    named = [word for word in words if word in MONTH_NAMES]
    if len(words) != 3 or len(named) > 1:
        return {}
    if named or len(words[0]) == 4:
        first, last = (word for word in words if word not in named) if named else words[::2]
        month = str(MONTH_NAMES[named[0]]) if named else words[1]
        day = _day(first, month, last) if len(first) == 4 else _day(last, month, first)
        return dict.fromkeys(_FIELDS, day) if day else {}
    days = {order: _day(*(words[at] for at in fields)) for order, fields in _FIELDS.items()}
    return {order: day for order, day in days.items() if day}


def needs_order(text: str) -> bool:
    days = readings(text)
    return bool(days) and (len(days) < len(_FIELDS) or len(set(days.values())) > 1)


def proven_order(days: Collection[str]) -> str | None:
    """Return the one order under which these texts are dates, if there is only one."""
    counts = {order: sum(order in readings(text) for text in days) for order in _FIELDS}
    if counts["year_first"] and _year_leads(days):
        return "year_first"
    only_day, only_month = (
        sorted(text for text in days if one in readings(text) and other not in readings(text))
        for one, other in (("day_first", "month_first"), ("month_first", "day_first"))
    )
    fewer, more = sorted((len(only_day), len(only_month)))
    if fewer > more / 10:
        raise BadFileError(
            f"it has the day first in {quoted(only_day[0])} and the month first in {quoted(only_month[0])}. "
            "Export it again with one kind of date."
        )
    return None if not more else "day_first" if len(only_day) == more else "month_first"


def settled_order(days: Collection[str], setting: str | None) -> str:
    """Return the order of all the dates in a file. What they prove outranks the setting."""
    if setting == "year_first" and any(setting in readings(text) for text in days):
        return setting
    if order := proven_order(days) or setting:
        return order
    for text in sorted(days):
        # Dates with dots have the day first wherever they are in use.
        if readings(text).get("day_first") != readings(text).get("month_first") and text.count(".") < 2:
            raise AmbiguousDatesError(days, text)
    return "day_first"


def _consecutive_order(days: Collection[str]) -> str | None:
    """Return the order under which three or more dates follow one another, if only one does."""
    fitting = []
    for order in ("day_first", "month_first"):
        found = {readings(text)[order] for text in days if order in readings(text)}
        if len(found) >= 3 and (max(found) - min(found)).days < 2 * len(found):
            fitting.append(order)
    return fitting[0] if len(fitting) == 1 else None


def _year_leads(days: Collection[str]) -> bool:
    """Tell whether the year leads: in 21-03-01, 21-03-02, 21-03-03 the last number counts the days."""
    dates = [readings(text)["year_first"] for text in days if "year_first" in readings(text)]
    return len({day.day for day in dates}) > len({day.year for day in dates})


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        number = int(year) if len(year) == 4 else FIRST_YEAR + (int(year) - FIRST_YEAR) % 100
        return date(number, int(month), int(day)) if FIRST_YEAR <= number <= LAST_YEAR else None
    except ValueError:
        return None


# --- Local time to UTC ---


NO_TIME = np.iinfo(np.int64).min
_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("bst", "west", "cet", "mez"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    **{"eest": 3, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}


def offset_minutes(text: str) -> int | None:
    """Return the offset that `+01:00`, `UTC+1` or `CEST` stands for."""
    if match := FIXED_OFFSET.fullmatch(text):
        return (-1 if match[1] == "-" else 1) * (60 * int(match[2]) + int(match[3] or 0))
    return 60 * _HOURS[text.lower()] if text.lower() in _HOURS else None


def zone_named(name: str) -> tzinfo | None:
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if FIXED_OFFSET.fullmatch(name):
        return timezone(timedelta(minutes=offset_minutes(name) or 0))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        spelt = [known for known in available_timezones() if known.lower() == name.lower()]
        return ZoneInfo(spelt[0]) if spelt else None


def zone_in(heading: str) -> str | None:
    """Return the zone in a heading like `Time (Europe/Paris)` or `timestamp_utc`, or just "local"."""
    found = re.search(
        r"(?<![a-z])(?:(?:UTC|GMT)(?: ?[+-]\d[\d:]*)?|local|[CEW]ET|"
        r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[a-z_/-]+)(?![a-z])",
        re.sub("(?<=[a-z])(?=UTC|Utc|Local)", " ", heading),
        re.IGNORECASE,
    )
    return found and found[0]


def to_utc(local: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Return the earlier and the later instant that each local time means; `NO_TIME` in the missing hour."""
    if zone is UTC:
        return local, local
    clock = pd.DatetimeIndex(local.astype("datetime64[us]"))
    one, other = (
        clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT").asi8
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def is_second_pass(times: Ints, newest_first: bool) -> Bools:
    """Tell which of one turbine's rows in a doubled hour, in the file's order, belong to the later hour."""
    if newest_first:
        return is_second_pass(times[::-1], False)[::-1]
    went_back = np.concatenate([[False], np.maximum.accumulate(np.diff(times) < 0)])
    if went_back.any() and (np.diff(times) < 0).sum() == 1:
        return went_back
    # Sorted by clock time, the two hours are interleaved.
    by_time = pd.Series(times).groupby(times)
    return np.asarray(2 * by_time.cumcount() >= by_time.transform("size"))


# --- The spellings of a time of day ---


_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h.-](?P<minute>[0-5]\d)(?:(?:[:.]|"
    r"-(?=\d\d$)(?<=-\d\d-))(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?(?: uhr)? ?(?P<zone>[^ \[(]*)(?P<name>.*)",
    re.IGNORECASE | re.ASCII,
)


class TimeOfDay(NamedTuple):
    time: int
    """The time is in microseconds since midnight, less the offset if one is stated."""
    has_offset: bool
    zone: str = ""


@lru_cache(maxsize=1 << 17)
def read_clock(text: str) -> TimeOfDay | None:
    """Return the time of day, or None if the text is none. An empty one is midnight."""
    if not text:
        return TimeOfDay(0, False)
    # A column of times may be a spreadsheet's fractions of a day, or carry a date that means nothing.
    if re.fullmatch(r"0[.,]\d{3,}", text):
        return TimeOfDay(round(float(text.replace(",", ".")) * 86_400) * SECOND, False)
    match = _CLOCK.fullmatch(re.sub(r"^\d{4}-\d\d-\d\d[ T]", "", text))
    if not match or not (match["minute"] or match["half"] or text == "0"):
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p") if hour <= 12 else 99
    seconds = float((match["second"] or "0").replace(",", "."))
    time = (60 * hour + int(match["minute"] or 0)) * MINUTE + round(seconds * SECOND)
    zone = match["zone"] or match["name"].strip(" []()")
    offset = (
        offset_minutes(zone + match["name"])
        if match["name"].strip()[:1] in ("+", "-")
        else offset_minutes(zone)
    )
    if time > DAY or (zone and offset is None and not re.fullmatch(r"[A-Za-z]+/[\w/-]+", zone)):
        return None
    return TimeOfDay(time, False, zone) if offset is None else TimeOfDay(time - offset * MINUTE, True)


# --- Dates like 2014-13-01, whose day comes before the month ---


_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_ENOUGH_DAYS = 2
_ADVICE = "set input.date_order to year_day_month in farm.yaml"


class SwappedDates:
    """One table's dates are watched for a day before the month, and mended where the setting says so."""

    def __init__(self, setting: str | None, all_days: Callable[[], Iterable[str]]) -> None:
        self._setting, self._all_days = setting, all_days
        self._months: set[int] = set()
        self._has_late_days = False

    def in_iso_order(self, days: list[str]) -> list[str]:
        """Return the texts of days, with day and month exchanged if the setting asks and the table allows."""
        if self._setting == "year_day_month":
            return list(map(_swapped, days)) if self._can_be_swapped else days
        only_swapped = sorted(text for text in days if not readings(text) and readings(_swapped(text)))
        if len(only_swapped) >= _ENOUGH_DAYS and self._can_be_swapped:
            raise BadFileError(
                f"{quoted(only_swapped[0])} has the day before the month. To read it so, {_ADVICE}.",
                suggestions={"date_order": "year_day_month"},
            )
        return days

    @cached_property
    def _can_be_swapped(self) -> bool:
        return all(readings(_swapped(text)) for text in self._all_days() if readings(text))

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
            f"swapped. If they are, {_ADVICE}; if not, year_first ends this warning."
        )


def _swapped(text: str) -> str:
    match = _YEAR_FIRST.fullmatch(text)
    return f"{match[1]}-{match[3]}-{match[2]}" if match else text


# --- Reading a column of stamps ---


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
    """Instants are microseconds in UTC, or `NO_TIME`. The two differ only in autumn's doubled hour."""

    earlier: Ints
    later: Ints


class StampReader:
    """A stamp reader turns one table's stamps into instants, batch by batch."""

    def __init__(
        self,
        zone: str | None,
        date_order: str | None,
        all_cells: Callable[[], Iterable[pa.Array]],
        day_one: date | None = None,
    ) -> None:
        """Begin a table. `all_cells` goes through all of it, if its first dates leave their order open."""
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
        """Return a warning if the dates read so far may have had their day and month exchanged."""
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
    """Return the different days among the cells, as they are spelt."""
    return distinct(_cut(stamps)[1])[0]


def _typed(stamps: pa.Array) -> tuple[Ints, Bools] | None:
    """Return the times, and which are in UTC, if the cells are real timestamps or all ISO 8601 text."""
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
    """Return the different stamps, their days, their times of day, and each cell's position among them."""
    encoded = as_text(stamps).dictionary_encode()
    text = encoded.dictionary
    for pattern, replacement in _RESPELLINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, _PARTS)
    clocks = pc.binary_join_element_wise(parts.field("clock"), parts.field("dotted"), "")
    return text, parts.field("day"), clocks, encoded.indices.to_numpy().astype(np.int64)


def _counted(text: pa.Array, wanted: Bools) -> tuple[Ints, Bools]:
    """Return stamps that are numbers: a spreadsheet's days, or Unix time in seconds or their thousandths."""
    times, in_utc = np.full(len(text), NO_TIME), np.zeros(len(text), bool)
    values = np.full(len(text), np.nan)
    values[wanted] = numbers(text.filter(wanted))[0]
    serial = (values > 30_000) & (values < 80_000)
    times[serial] = _SPREADSHEET_EPOCH + np.round(values[serial] * 86_400).astype(np.int64) * SECOND
    for per_second in (1, 1e3, 1e6, 1e9):
        unix = (values > 5e8 * per_second) & (values < 2e9 * per_second)
        times[unix], in_utc[unix] = np.round(values[unix] / per_second * 1e3).astype(np.int64) * 1000, True
    return times, in_utc
