"""Starting a farm: writing `farm.yaml` from its exports, which may be pulled or downloaded first."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC
from typing import get_args

import yaml
from pydantic import ValidationError

from wind_assets.errors import ArgumentError, WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.loading import load_first_settings
from wind_assets.farm.source_settings import SourceSettings
from wind_assets.files import write_text
from wind_assets.ingest.draft import (
    Draft,
    draft_farm,
    kept_settings,
    kept_site,
    save_farm_file,
    written_sections,
)
from wind_assets.ingest.index import RatedPowers
from wind_assets.ingest.sources.pulling import PullOutcome, pull_sources, require_first_pull
from wind_assets.runtime import Progress, no_progress
from wind_assets.signals import Component


@dataclass(frozen=True)
class NewFarm:
    draft: Draft
    """The settings as written. Unless it is `complete`, the user must settle something before a run."""
    inferred: list[str]
    pulls: Sequence[PullOutcome]
    backup: str | None
    """File name under which the earlier `farm.yaml` was kept."""


def init_farm(
    folder: FarmFolder,
    progress: Progress = no_progress,
    *,
    force: bool = False,
    url: str | None = None,
    query: str | None = None,
) -> NewFarm:
    """Pull any sources, and write `farm.yaml` as inferred from the exports.

    Parameters
    ----------
    force : Whether to infer an existing `farm.yaml` again, keeping its input and site, and a backup.
    url, query : A source to add first. A database needs the query, and a folder has none.
    """
    folder.check_format()
    if url or query:
        _write_source(folder, url, query)
    if not (path := folder.settings_file).exists():
        return _write_settings(folder, InputSettings(), RatedPowers(), progress)
    sections = written_sections(path)
    is_stub = "sources" in sections and not sections.keys() & {"reference", "turbine", "turbines"}
    if not (force or is_stub):
        raise WindAssetsError(
            f"{path} exists already. Edit it, or add --force to infer it again from its input section."
        )
    reading, rated = kept_settings(path)
    pulls = _pull_history(folder, reading, progress) if "sources" in sections else []
    # A stub holds only what the user wrote, which is not inferred again.
    kept = {key: text for key, text in sections.items() if key in ("sources", "site") or is_stub}
    return _write_settings(folder, reading, rated, progress, kept, pulls)


def fetch_farm(
    folder: FarmFolder,
    name: str,
    zenodo_url: str,
    progress: Progress,
    announce: Callable[[str], object],
    *,
    years: set[int],
    turbines: set[int],
    first_release: bool,
) -> NewFarm | None:
    """Download a public farm's years and turbines, or all, and write `farm.yaml` unless there is one."""
    from wind_assets.ingest.downloads import PUBLIC_FARMS, Zenodo, choose_files

    farm, zenodo = PUBLIC_FARMS[name], Zenodo(zenodo_url)
    offered = zenodo.files(farm.first_record if first_release else farm.latest_record)
    files = choose_files(farm, offered, years, turbines)
    announce(f"{farm.credit}\nFetching {len(files)} files, {sum(file.size for file in files) / 1e6:,.0f} MB.")
    with folder.lock("fetch"):
        unfinished = folder.state / "downloads"
        fetched = sum(zenodo.download(f, folder.scada / f.key, unfinished / f.md5, progress) for f in files)
    announce(f"Downloaded {fetched}; {len(files) - fetched} were in {folder.scada} already.")
    if folder.settings_file.exists():
        return None
    folder.check_format()
    reading = InputSettings(ignore=farm.other_turbines(turbines))
    return _write_settings(folder, reading, RatedPowers(), progress)


def _write_source(folder: FarmFolder, url: str | None, query: str | None) -> None:
    if not url:
        raise ArgumentError("A query needs its database. Give that with --source.")
    source = {"name": "database", "url": url, "query": query} if query else {"name": "remote", "url": url}
    try:
        SourceSettings.model_validate(source)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise ArgumentError(f"Check --source and --query: {reason}") from None
    path = folder.settings_file
    text = yaml.safe_dump({"sources": [source]}, sort_keys=False, allow_unicode=True, width=1 << 20)
    if path.exists() and path.read_text("utf-8", "replace") != text:
        raise WindAssetsError(
            f"{path} exists already. Write the source under `sources` in it, and omit --source."
        )
    write_text(path, text)


def _pull_history(folder: FarmFolder, reading: InputSettings, progress: Progress) -> list[PullOutcome]:
    """Pull every source, or fail: settings inferred from a part of the history would be wrong."""
    stub = load_first_settings(folder.settings_file)
    pulls = pull_sources(folder, stub.sources, reading, stub.start, progress)
    require_first_pull(folder, reading, pulls, UTC)
    if any(pull.problem for pull in pulls):
        remedy = "Not every source could be pulled. Run init again: it goes on where it stopped."
        raise WindAssetsError("\n".join([*(pull.sentence(UTC) for pull in pulls), remedy]))
    return pulls


def _write_settings(
    folder: FarmFolder,
    reading: InputSettings,
    rated: RatedPowers,
    progress: Progress,
    kept_sections: dict[str, str] | None = None,
    pulls: Sequence[PullOutcome] = (),
) -> NewFarm:
    site = kept_site(folder.settings_file) if kept_sections else None
    draft = draft_farm(folder, reading, rated, progress, site)
    if not (draft.catalog.spans() or draft.catalog.problems or draft.input.undecided):
        problem = f"No turbine in {folder.scada} has both wind speed and power yet. Add an export."
        raise WindAssetsError("\n  ".join([problem, *map(str, draft.catalog.notices)]))
    backup = save_farm_file(folder, draft, kept_sections or {})
    return NewFarm(draft, [*_inferences(draft), *draft.input.inferred], pulls, backup)


def _inferences(draft: Draft) -> list[str]:
    settings, turbines = draft.settings, list(draft.catalog.spans())
    if "start" not in settings:
        return []
    layouts = Counter(table.layout for table in draft.tables)
    lines = [
        f"tables: {', '.join(f'{count} {layout}' for layout, count in layouts.most_common())}",
        *_columns(draft),
        f"turbines ({len(turbines)}): {', '.join(turbines[:20])}{', …' * (len(turbines) > 20)}",
        f"dates: {settings['start']} to {draft.last_day}{'' if 'end' in settings else ', live'}",
        f"reference period: {settings['reference']['start']} to {settings['reference']['end']}",
    ]
    if "rated_power_kw" in (spec := settings.get("turbine", {})):
        lines += [
            f"rated power: {spec['rated_power_kw']:g} kW, from {draft.rated_power_source}",
            f"cut-in: {spec['cut_in_ms']:g} m/s; rated speed: {spec['rated_speed_ms']:g} m/s",
        ]
    if settings["turbines"]:
        lines.append(f"turbines with values of their own: {len(settings['turbines'])}")
    if "timezone" not in draft.input.section:
        lines.append("stamps that state no offset or zone are taken as UTC (else set input.timezone)")
    return lines


def _columns(draft: Draft) -> list[str]:
    lines = []
    for signal in ("wind_speed", "power"):
        used = {unit.heading: unit.used for table in draft.tables if (unit := table.units.get(signal))}
        shown = [f"{heading!r}{f' as {unit}' if unit else ''}" for heading, unit in used.items()]
        lines.append(f"{signal.replace('_', ' ')}: {', '.join(shown[:5])}{', …' * (len(shown) > 5)}")
    kept = sorted(draft.catalog.extra_names.values(), key=lambda name: name.heading)
    for component in (*get_args(Component), None):
        if headings := [repr(name.heading) for name in kept if name.component == component]:
            what = f"{component.replace('_', ' ')} temperatures" if component else "kept, but not watched"
            lines.append(f"{what}: {', '.join(headings)}")
    if unread := dict.fromkeys(heading for table in draft.tables for heading in table.look_alikes):
        shown = [*map(repr, list(unread)[:40]), *["…"] * (len(unread) > 40)]
        lines.append(f"not read, though like a signal (see input.columns): {', '.join(shown)}")
    return lines
