"""The part of the index that runs need, with all that the user should be told about the files."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime

from wind_assets.exports.cache.index import READER_VERSION, Index, as_datetime
from wind_assets.exports.cache.notices import notices
from wind_assets.exports.cache.storage import CACHE_SUFFIX
from wind_assets.exports.findings import Notice, Problem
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
