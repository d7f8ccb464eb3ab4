"""A site's series in the scan's cache: each file parsed once, and each series merged when they change."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import matches
from wind_assets.farm.settings import Farm
from wind_assets.files import digest, replacing
from wind_assets.ingest.index import CACHE_SUFFIX, READER_VERSION, has_size
from wind_assets.ingest.inventory import WORKBOOK_SUFFIXES, Inventory, printable, take_inventory
from wind_assets.ingest.problems import Notice, Problem

if TYPE_CHECKING:
    import pyarrow as pa

    from wind_assets.ingest.site_files import SeriesJob, SeriesTable


@dataclass(frozen=True)
class StoredSeries:
    listing: str
    """Digest of its files and settings."""
    content: str
    """Digest of its rows, which also names their cache file."""
    cache_files: dict[str, int]
    problems: tuple[Problem, ...]
    notices: tuple[Notice, ...]


def site_listings(folder: FarmFolder, farm: Farm) -> dict[str, tuple[str, Inventory]]:
    """For each series that is set, the digest of its files and settings, and those files."""
    series = farm.site.series()
    inventory = take_inventory(folder.scada, farm.input) if series else {}
    listings = {}
    for kind, settings in series.items():
        files = {name: state for name, state in inventory.items() if _may_hold(name, settings.files)}
        context = farm.input, farm.timezone, farm.currency, farm.price
        listings[kind] = digest(READER_VERSION, files, settings, *context), files
    return listings


def _may_hold(name: str, pattern: str) -> bool:
    """Whether a file matches, or is an archive or a workbook in which something could."""
    if matches(name, pattern):
        return True
    fixed, *wild = re.split(r"[*?]", pattern.replace("\\", "/").removeprefix("scada/"))
    inside = fixed.startswith(f"{name}/") or (bool(wild) and name.startswith(fixed))
    return inside and name.lower().endswith((".zip", *WORKBOOK_SUFFIXES))


def scan_site(
    folder: FarmFolder, farm: Farm, turbines: Iterable[str], cache: Path, before: dict[str, StoredSeries]
) -> dict[str, StoredSeries]:
    """The series that are set, read again where they have changed. The caller holds the lock on `cache`."""
    found = {}
    capacity_mw = sum(farm.spec(name).rated_power_kw for name in sorted(turbines)) / 1000
    for kind, (of_files, files) in site_listings(folder, farm).items():
        known, listing = before.get(kind), digest(of_files, capacity_mw)
        is_intact = known and all(has_size(cache, *file) for file in known.cache_files.items())
        if known and is_intact and known.listing == listing:
            found[kind] = known
        else:
            found[kind] = _read_series(folder, farm, kind, listing, files, capacity_mw, cache)
    return found


def _read_series(
    folder: FarmFolder, farm: Farm, kind: str, listing: str, files: Inventory, capacity_mw: float, cache: Path
) -> StoredSeries:
    import numpy as np
    import pyarrow as pa

    from wind_assets.ingest.site_files import SeriesJob
    from wind_assets.ingest.site_periods import FarmScale, merged_series

    job = SeriesJob(kind, farm.site.series()[kind], farm.input, farm.timezone, farm.currency)
    parsed = {
        name: cache / (digest(READER_VERSION, name, state, job) + CACHE_SUFFIX)
        for name, state in files.items()
    }
    tables = [table for name, path in parsed.items() for table in _tables(folder, name, job, path)]
    rows = merged_series(tables, job, FarmScale(capacity_mw, farm.price.per_mwh if farm.price else 0))
    content = hashlib.blake2b(kind.encode() + rows.tobytes(), digest_size=12).hexdigest()
    columns = {edge: rows[edge].astype("M8[us]") for edge in ("start", "end")}
    last = "second" if kind == "wind" else "disputed"
    columns |= {"value": np.round(rows["value"], 9), last: rows[last]}
    merged = cache / (content + CACHE_SUFFIX)
    _write(merged, pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()}))
    notices = [Notice(printable(table.name), text) for table in tables for text in table.notices]
    if not tables:
        text = f"No file in scada/ matches site.{kind}.files, '{job.settings.files}'."
        notices.append(Notice("farm.yaml", text))
    return StoredSeries(
        listing,
        content,
        {path.name: path.stat().st_size for path in (merged, *parsed.values())},
        tuple(Problem(printable(table.name), table.line, table.problem) for table in tables if table.problem),
        tuple(notices),
    )


def _tables(folder: FarmFolder, name: str, job: SeriesJob, cached: Path) -> list[SeriesTable]:
    """A file's tables, from their cache file if that is intact."""
    import pyarrow as pa

    from wind_assets.ingest.cache import scratch_space
    from wind_assets.ingest.site_files import SeriesTable, read_series_file

    with suppress(OSError, pa.ArrowInvalid):
        stored = read_cached(cached)
        arrays = ("times", "values", "second")
        return [
            SeriesTable(**fields, **{key: stored[key][row].values.to_numpy() for key in arrays})
            for row, fields in enumerate(stored.drop_columns(arrays).to_pylist() if len(stored) else ())
        ]
    with scratch_space(cached.parent) as scratch:
        tables = read_series_file(folder.scada / name, name, job, scratch)
    for table in tables:
        table.name = printable(table.name)
    _write(cached, pa.Table.from_pylist(list(map(vars, tables))))
    return tables


def _write(path: Path, table: pa.Table) -> None:
    from pyarrow import feather

    with replacing(path) as partial:
        feather.write_feather(table, partial)


def read_cached(path: Path) -> pa.Table:
    from pyarrow import feather

    return feather.read_table(path, memory_map=False)
