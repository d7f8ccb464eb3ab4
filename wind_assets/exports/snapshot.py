"""The part of the index that runs need, with all that the user should be told about the files."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from wind_assets.exports.findings import Notice, Problem, quoted
from wind_assets.exports.identity import turbine_names
from wind_assets.exports.index import CACHE_SUFFIX, READER_VERSION, Index
from wind_assets.exports.inventory import printable
from wind_assets.farm.input_settings import InputSettings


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
        tables, turbines = index.tables(), sorted(index.months.items())
        problems = [table.problem for table in tables if table.problem]
        notices = [Notice(table.name, text) for table in tables for text in table.notices]
        merged = [month for _, months in turbines for month in months.values()]
        return cls(
            version=READER_VERSION,
            listing=listing,
            files=tuple(
                printable(name)
                for name, file in index.files.items()
                if any(t.has_content for t in file.tables)
            ),
            problems=tuple(problems),
            notices=(
                *notices,
                *_about_names(index, settings),
                *_about_overlaps(index),
                *_about_columns(index, settings),
            ),
            spans={name: (own[min(own)].first, own[max(own)].last) for name, own in turbines},
            digests={name: {month: own[month].digest for month in sorted(own)} for name, own in turbines},
            cache_files={table.cache_file: table.cache_size for table in tables if table.cache_file}
            | {month.digest + CACHE_SUFFIX: month.size for month in merged},
        )


def _about_names(index: Index, settings: InputSettings) -> Iterator[Notice]:
    names = turbine_names(index.tables(), settings.turbine_names)
    first_use = {piece.turbine: table.name for table in reversed(index.tables()) for piece in table.pieces}
    for spelling, file in sorted(first_use.items()):
        if names[spelling] not in index.months:
            yield Notice(
                file,
                f"its events are of turbine {quoted(spelling)}, which has no rows. If the data calls it "
                "something else, pair the names under input.turbine_names in farm.yaml.",
            )
        elif names[spelling] != spelling and spelling not in settings.turbine_names:
            yield Notice(file, f"turbine {quoted(spelling)} is taken to be {quoted(names[spelling])}.")


def _about_overlaps(index: Index) -> Iterator[Notice]:
    counts: Counter[tuple[str, str]] = Counter()
    for months in index.months.values():
        for month in months.values():
            counts.update({(loser, winner): count for loser, winner, count in month.overruled})
    for (loser, winner), count in sorted(counts.items()):
        yield Notice(
            loser,
            f"{winner} has other values for {count:,} of its rows, and is used as the more complete or "
            "later export.",
        )


def _about_columns(index: Index, settings: InputSettings) -> Iterator[Notice]:
    found = {signal for table in index.tables() for signal in table.mapped}
    for signal, name in settings.columns.model_dump(exclude_none=True).items():
        if signal not in found and not any(table.problem for table in index.tables()):
            yield Notice("farm.yaml", f"no file has the column {quoted(name)} of input.columns.{signal}.")
