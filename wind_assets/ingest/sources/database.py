"""Pulls from a database: which days are asked for, and the bookmark that says how far they have come.

New rows replace the stored rows with the same time and turbine, and all others stay, so neither an empty
result nor a purge of the database loses any. Stored rows are set aside only after a change of query, or
when a log's entry has been corrected.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Ints
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.times import YEARS
from wind_assets.files import digest
from wind_assets.ingest.index import as_datetime
from wind_assets.ingest.records import DAY, MINUTE
from wind_assets.ingest.sources.connection import Database, Days, TextRow
from wind_assets.ingest.sources.pulled_files import deleted_periods, shape_of, store, stored_rows
from wind_assets.ingest.sources.transfer import DaysAgain, Transfer
from wind_assets.months import months_between

_DAY = timedelta(days=1)
_IN_ONE_PIECE = timedelta(days=45)
_WAIT_FOR_ROWS = timedelta(days=60)
"""Time before the newest row in which each pull asks for the gaps again, or for all entries of a log."""
_LONGEST_STEP = 120 * MINUTE
"""Step between rows that is not yet a gap: that of hourly rows when the clocks go forward."""
_EARLIEST = date(YEARS[0], 1, 1)
_ISO_WITHOUT_OFFSET = re.compile(r"\d{4}-\d\d-\d\d(?:[ T][\d:.]+(?:Z|\+00:?00)?)?")


class MissingSpan(NamedTuple):
    """A span without rows of a turbine. Times are in microseconds."""

    turbine: str
    start: int
    end: int


class Coverage:
    """Each turbine's runs of rows, as first and last time. `runs` is changed in place, and fits in JSON."""

    def __init__(self, runs: dict[str, list[list[int]]]) -> None:
        self.runs = runs

    def add(self, turbine: str, times: Ints) -> None:
        if not len(times):
            return
        known = np.array(self.runs.get(turbine, []), np.int64).reshape(-1, 2)
        spans = np.concatenate([known, np.column_stack([times, times])])
        starts, ends = spans[np.argsort(spans[:, 0])].T
        ends = np.maximum.accumulate(ends)
        breaks = starts[1:] - ends[:-1] > _LONGEST_STEP
        runs = np.column_stack([starts[np.append(True, breaks)], ends[np.append(breaks, True)]])
        self.runs[turbine] = runs.tolist()

    def remove(self, start: int, end: int) -> None:
        """Forget the rows from `start` until just before `end`."""
        for runs in self.runs.values():
            before = [[first, min(last, start - 1)] for first, last in runs if first < start]
            runs[:] = before + [[max(first, end), last] for first, last in runs if last >= end]

    def oldest(self) -> int | None:
        return min((start for start, _ in self._steady_runs()), default=None)

    def newest(self) -> int | None:
        return max((end for _, end in self._steady_runs()), default=None)

    def gaps(self, since: int) -> Iterator[MissingSpan]:
        """The gaps between `since` and the newest row of any turbine."""
        newest = self.newest() or since
        for turbine, runs in self.runs.items():
            ends, starts = [since, *(end for _, end in runs)], [*(start for start, _ in runs), newest]
            for start, end in zip(ends, starts, strict=True):
                gap = MissingSpan(turbine, max(start, since), min(end, newest))
                if gap.end - gap.start > _LONGEST_STEP:
                    yield gap

    def _steady_runs(self) -> list[list[int]]:
        """The runs without stray rows, whose time may be wrong."""
        runs = [run for own in self.runs.values() for run in own]
        return [run for run in runs if run[1] > run[0]] or runs


def pull_database(
    transfer: Transfer, reading: InputSettings, start: date | None, again: DaysAgain | None
) -> None:
    """Pull the history or what is new, or else the days `again`. `start` is the farm's first day."""
    pull = _Pull(transfer, reading, start)
    if again:
        pull.days_again(again)
    else:
        pull.news()
    transfer.gaps = pull.abandoned_gaps()


class _Pull:
    """One pull, which keeps these keys of the bookmark. Times are on the clock of the time column.

    query, headings    What was asked, and the columns that came
    first, reached     The history's start, and the time up to which it has been read
    complete           Whether the history has been read to its end
    replace_until      The `reached` of an earlier query, whose rows are still being replaced
    runs, key          The `Coverage`, and the columns by which it was found
    is_iso             Whether the server can compare the time column with a date
    """

    def __init__(self, transfer: Transfer, reading: InputSettings, start: date | None) -> None:
        self._transfer, self._bookmark, self._today = transfer, transfer.bookmark, datetime.now(UTC).date()
        self._database = Database(transfer)
        settings = reading.reading(f"{transfer.source.name}/{self._today:%Y-%m}.csv")
        self._shape = shape_of(self._database.headings, settings)
        self._is_log = self._shape.files == "log"
        # A stop that began before the farm's start may last into it, and a day covers any time zone.
        self._first = _EARLIEST if self._is_log or not start else start - _DAY
        self._open_bookmark()

    def _open_bookmark(self) -> None:
        bookmark, shape, first = self._bookmark, self._shape, f"{self._first}T00:00:00"
        identity = digest(self._database.identity, shape.files, *self._database.zoneless)
        key = [shape.headings[at] for at in shape.key.values()]
        if bookmark.get("query") != identity or not set(bookmark.get("headings", ())) <= set(shape.headings):
            if any(self._transfer.target.glob("*.csv")):
                bookmark["replace_until"] = max(
                    bookmark.get(name, first) for name in ("reached", "replace_until")
                )
            bookmark |= {"first": first, "reached": first, "complete": False, "runs": {}, "key": key}
        elif first < bookmark["first"]:
            bookmark |= {"first": first, "reached": first, "complete": False}
        if is_unknown := bookmark.get("key") != key:
            bookmark["runs"] = {}
        self._coverage = Coverage(bookmark["runs"])
        if is_unknown:
            self._cover_stored()
        bookmark |= {"query": identity, "headings": shape.headings, "key": key}
        self._rewind_to_deleted_files()
        self._transfer.save_bookmark()

    def _cover_stored(self) -> None:
        for rows in stored_rows(self._transfer.target, self._shape):
            self._cover(rows)

    def _rewind_to_deleted_files(self) -> None:
        """Make the times of deleted files a gap, and send the bookmark back to the first."""
        runs = [run for runs in self._coverage.runs.values() for run in runs]
        for start, end in deleted_periods(self._transfer.target, self._shape, runs):
            self._coverage.remove(start, end)
            reached = min(self._bookmark["reached"], f"{_day(start)}T00:00:00")
            self._bookmark |= {"reached": reached, "complete": False}

    def days_again(self, again: DaysAgain) -> None:
        for piece in self._pieces(Days(again.first - _DAY, again.last and again.last + 2 * _DAY)):
            self._read([piece])
            self._transfer.save_bookmark()

    def news(self) -> None:
        """Read from the look-back on, and the recent gaps before it."""
        bookmark, look_back = self._bookmark, self._transfer.source.look_back_days * _DAY
        reached = min(date.fromisoformat(bookmark["reached"][:10]), self._newest())
        since = max(self._first, reached - (max(look_back, _WAIT_FOR_ROWS) if self._is_log else look_back))
        known, waited_from = set(self._coverage.gaps(_microseconds(self._first))), self._waited_from()
        if gaps := self._recent_gaps(since):
            self._read(gaps)
            if self._rewinds(known, min(since, waited_from)):
                return self.news()
        for piece in self._pieces(Days(since)):
            self._read([piece])
            if self._rewinds(known, min(since, waited_from)):
                return self.news()
            reached = min(piece.until or date.max, self._newest())
            bookmark["reached"] = max(bookmark["reached"], f"{reached}T00:00:00")
            self._transfer.save_bookmark()
        bookmark["complete"] = True
        if self._coverage.runs and bookmark["reached"][:10] >= bookmark.get("replace_until", "9999")[:10]:
            del bookmark["replace_until"]
            # Rows that stayed because the database has purged them are no gap. Old names are no turbine.
            is_iso, turbines = bookmark.get("is_iso"), set(self._coverage.runs)
            self._cover_stored()
            for turbine in self._coverage.runs.keys() - turbines:
                del self._coverage.runs[turbine]
            bookmark["is_iso"] = is_iso
        return self._transfer.save_bookmark()

    def abandoned_gaps(self) -> list[dict[str, str | int]]:
        """For each turbine, the gaps that are too old to be asked for, as `PullOutcome.gaps` has them."""
        by_turbine, waited_from = defaultdict(list), self._waited_from()
        since = max(self._coverage.oldest() or 0, _microseconds(self._first))
        for gap in self._coverage.gaps(since):
            if _day(gap.start) < waited_from:
                by_turbine[gap.turbine].append(gap)
        return [
            {
                "turbine": turbine,
                "first_day": str(_day(gaps[0].start)),
                "last_day": str(_day(gaps[-1].end)),
                "hours": sum(gap.end - gap.start for gap in gaps) // (60 * MINUTE),
            }
            for turbine, gaps in sorted(by_turbine.items())
        ]

    def _newest(self) -> date:
        return _day(self._coverage.newest() or _microseconds(self._first))

    def _waited_from(self) -> date:
        return self._newest() - max(_WAIT_FOR_ROWS, self._transfer.source.look_back_days * _DAY)

    def _recent_gaps(self, before: date) -> list[Days]:
        """The days before `before` in gaps that are still waited for, or lie before a turbine's first row."""
        first, waited_from = _microseconds(self._first), self._waited_from()
        spans: list[Days] = []
        for gap in sorted(self._coverage.gaps(first), key=lambda gap: gap.start):
            since, until = max(_day(gap.start), waited_from), min(_day(gap.end - 1) + _DAY, before)
            if since < until and (gap.start == first or _day(gap.start) >= waited_from):
                if spans and (previous := spans[-1].until) and since <= previous:
                    since, until = spans.pop().since, max(until, previous)
                spans.append(Days(since, until))
        return spans if self._bookmark.get("is_iso") else [Days(span.since) for span in spans[:1]]

    def _rewinds(self, known: set[MissingSpan], read_from: date) -> bool:
        """Send the bookmark back if a turbine is new, or has come back after a gap that was not read."""
        if not self._bookmark.get("complete", True):
            return False
        run_starts = {(turbine, run[0]) for turbine, runs in self._coverage.runs.items() for run in runs}
        starts = [
            _day(gap.start)
            for gap in set(self._coverage.gaps(_microseconds(self._first))) - known
            if _day(gap.start) < read_from and (gap.turbine, gap.end) in run_starts
        ]
        if starts:
            self._bookmark |= {"reached": f"{min(starts)}T00:00:00", "complete": False}
            self._transfer.save_bookmark()
        return bool(starts)

    def _pieces(self, span: Days) -> Iterator[Days]:
        """A long span in months. They overlap by a day, as the query may filter on another clock."""
        pieces, is_short = [Days(span.since)], not span.until and self._today - span.since < _IN_ONE_PIECE
        # A query that aggregates would read the rest of its table again for each piece.
        is_whole = is_short or self._is_log or (self._database.aggregates and not span.until)
        if extent := None if is_whole else self._database.extent(span.since, self._shape.time_column):
            months = months_between(max(extent[0], span.since), min(extent[1], span.until or self._today))
            edges = [] if self._database.aggregates else months[1:]
            starts = [span.since, *(max(edge - _DAY, span.since) for edge in edges)]
            pieces = list(map(Days, starts, [*edges, span.until]))
        for done, piece in enumerate(pieces):
            self._transfer.advance(done, len(pieces))
            yield piece
        self._transfer.advance(len(pieces), len(pieces))

    def _read(self, spans: Sequence[Days]) -> None:
        batches = ((rows, self._cover(rows)) for rows in self._database.rows(spans, self._shape.time_column))
        # The query may filter on another clock.
        since = _microseconds(spans[0].since + _DAY)
        in_use = self._turbines_in_use if "replace_until" in self._bookmark else None
        store(self._transfer, self._shape, batches, since, in_use)

    @cached_property
    def _turbines_in_use(self) -> set[str]:
        """Names that the query gives from the look-back of the earlier query on."""
        reached = date.fromisoformat(self._bookmark["replace_until"][:10])
        recent = Days(max(self._first, reached - self._transfer.source.look_back_days * _DAY))
        batches = self._database.rows([recent], self._shape.time_column)
        return {name for rows in batches for name in self._shape.by_turbine(rows)}

    def _cover(self, rows: Sequence[TextRow]) -> Ints:
        """Add the rows to the coverage, unless empty or dated after tomorrow, and return their times."""
        times = self._shape.times(rows)
        credible = (times > 0) & (times < _microseconds(self._today + 2 * _DAY))
        if self._is_log:
            # A quiet week is no gap in a log, so it is one run.
            newest = max(int(times[credible].max(initial=0)), self._coverage.newest() or 0)
            self._coverage.runs[""] = [[0, newest]]
            return times
        credible &= self._shape.has_values(rows)
        for turbine, positions in self._shape.by_turbine(rows).items():
            self._coverage.add(turbine, times[positions][credible[positions]])
        if len(dated := np.flatnonzero(times > 0)):
            stamp = rows[dated[-1]][self._shape.time_column]
            self._bookmark["is_iso"] = bool(_ISO_WITHOUT_OFFSET.fullmatch(stamp))
        return times


def _day(microseconds: int) -> date:
    return as_datetime(microseconds).date()


def _microseconds(day: date) -> int:
    return (day - date(1970, 1, 1)).days * DAY
