"""The `site` section that `wind-assets init` proposes for tables that are no SCADA exports."""

import re
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from os.path import commonprefix

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings, matches
from wind_assets.farm.settings import Price
from wind_assets.farm.site_settings import SiteSettings
from wind_assets.ingest.cache import scratch_space
from wind_assets.ingest.containers import as_bad_file, tables_in
from wind_assets.ingest.headings import meanings
from wind_assets.ingest.inventory import take_inventory
from wind_assets.ingest.problems import BadFileError, NotScadaError
from wind_assets.ingest.site_files import VALUE_WORDS, SeriesJob, read_series_file, series_header
from wind_assets.ingest.site_periods import FarmScale, merged_series
from wind_assets.ingest.tables import Table

_SIGNS = {
    "price": r"price|preis|prix|precio",
    "wind": r"(?<![a-z])era[-_ ]?5|merra|reanalys|meteo|long.?term|(?<![a-z])u_?\d+m?\b|wind_speed_\d+m \(",
    "meter": r"(?<![a-z])meter|z[aä]hler|compteur|net.?(?:energy|export)|import|einspeis",
}
"""Patterns that show a series in a table's path or headings."""


def propose_site(
    folder: FarmFolder, settings: InputSettings, exports: Collection[str]
) -> tuple[dict[str, str], list[str]]:
    """Each series' pattern of files, and warnings. `exports` names the turbines' tables."""
    found: dict[str, dict[tuple[str, ...], list[str]]] = defaultdict(lambda: defaultdict(list))
    inventory = take_inventory(folder.scada, settings)
    with folder.lock("exports"), scratch_space(folder.state / "exports") as scratch:
        for path in (path for path in inventory if path not in exports):
            for name, table in tables_in(folder.scada / path, path, settings, scratch):
                if name not in exports and not isinstance(table, Exception) and (series := _series_in(table)):
                    found[series[0]][series[1]].append(name)
    patterns, warnings = {}, []
    for kind, by_headings in found.items():
        names = [name for alike in by_headings.values() for name in alike]
        # Two reanalyses are two series, whereas a market or a meter may only have changed its layout.
        chosen = next(iter(by_headings.values())) if kind == "wind" else names
        shared = re.sub(r"(?:\d{4}.*|\d+)$", "", commonprefix(chosen))  # noqa: RUF071 (by character)
        others = {*exports, *inventory}.difference(chosen)
        is_exclusive = shared not in ("", *chosen) and not any(matches(name, f"{shared}*") for name in others)
        pattern = f"{shared}*" if is_exclusive else chosen[0]
        path = next(path for path in inventory if matches(chosen[0], path))
        if problem := _first_problem(folder, path, kind, pattern, settings):
            remedy = f'To use it, add site: {{{kind}: {{files: "{pattern}"}}}} to farm.yaml. Also,'
            warnings.append(f"{chosen[0]} may hold the site's {kind}. {remedy} {problem}")
            continue
        patterns[kind] = pattern
        if left := [name for name in names if not matches(name, pattern)]:
            warnings.append(
                f"site.{kind}.files leaves out {', '.join(left[:3])}{' and others' * (len(left) > 3)}. "
                "Change it if they are meant, or give the files of one series a folder of their own."
            )
    return patterns, warnings


def _first_problem(folder: FarmFolder, path: str, kind: str, pattern: str, settings: InputSettings) -> str:
    """Why a file of a proposed series would be set aside, if it would."""
    series = SiteSettings.model_validate({kind: {"files": pattern}}).series()[kind]
    job = SeriesJob(kind, series, settings, None, Price(per_mwh=0).currency)
    with folder.lock("exports"), scratch_space(folder.state / "exports") as scratch:
        tables = read_series_file(folder.scada / path, path, job, scratch)
    merged_series(tables, job, FarmScale())
    return next((table.problem for table in tables if table.problem), "")


def _series_in(table: Table) -> tuple[str, tuple[str, ...]] | None:
    """The kind of series in a table, with its headings."""
    with suppress(BadFileError, NotScadaError), as_bad_file():
        headings = series_header(table)[0].headings
        titles = tuple(column.text.lower() for column in headings)
        signals = {signal for column in headings for signal in meanings(column.key)}
        if "turbine" in signals or {"wind_speed", "power"} <= signals:
            return None
        for kind, sign in _SIGNS.items():
            has_values = any(re.search(rf"{VALUE_WORDS[kind]}|^u_?\d", title) for title in titles)
            if has_values and re.search(sign, " ".join([table.name.lower(), *titles])):
                return kind, titles
    return None
