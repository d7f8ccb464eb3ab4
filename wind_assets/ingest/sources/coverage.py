"""The times for which a database has given rows of each turbine, and the gaps between them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Ints
from wind_assets.ingest.records import MINUTE

_LONGEST_STEP = 120 * MINUTE
"""Step between rows that is not yet a gap: that of hourly rows when the clocks go forward."""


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
                if (
                    gap := MissingSpan(turbine, max(start, since), min(end, newest))
                ).end - gap.start > _LONGEST_STEP:
                    yield gap

    def _steady_runs(self) -> list[list[int]]:
        """The runs without stray rows, whose time may be wrong."""
        runs = [run for own in self.runs.values() for run in own]
        return [run for run in runs if run[1] > run[0]] or runs
