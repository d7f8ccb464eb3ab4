"""The draft of `farm.yaml` that `wind-assets init` infers from the exports."""

import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from itertools import count
from pathlib import Path
from statistics import median_low
from textwrap import dedent
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from pydantic import ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.saved_text import decoded, mended_yaml
from wind_assets.farm.site_settings import SiteSettings
from wind_assets.files import replacing, write_text
from wind_assets.ingest.catalog import Catalog
from wind_assets.ingest.index import Index, RatedPowers, TableRecord, turbine_names
from wind_assets.ingest.proposals import Explained, InputProposal, Undecided, propose_input
from wind_assets.ingest.ratings import Rating, TurbineSpecs, infer_specs, rating
from wind_assets.ingest.site_proposals import propose_site
from wind_assets.months import months_between
from wind_assets.runtime import Progress

_YEAR_DAYS = 365
_DAYS_TO_MONITOR = 28
_DAYS_TO_LEARN = 120
"""Days with data to which a reference period that is mostly gaps is stretched."""
_LIVE_DAYS = 45
_TINY_KW = 20
_STRAY_GAP = pd.Timedelta(days=180)


@dataclass
class Draft:
    input: InputProposal
    catalog: Catalog
    tables: list[TableRecord]
    """The tables that were read."""
    site_files: dict[str, str]
    """Pattern of files for each of the site's series that was found."""
    warnings: list[str]
    settings: dict[str, Any] = field(default_factory=dict)
    """The keys of `farm.yaml` that could be inferred, except `input` and `site`."""
    last_day: date | None = None
    rated_power_source: str = "the data"

    @property
    def complete(self) -> bool:
        return "start" in self.settings and "rated_power_kw" in self.settings.get("turbine", {})


class _History(NamedTuple):
    first: date
    first_producing: date
    last: date
    days: list[date]
    """The days that have a power reading."""
    rating: Rating | None


def draft_farm(
    folder: FarmFolder,
    given: InputSettings,
    rated: RatedPowers,
    progress: Progress,
    site: SiteSettings | None,
) -> Draft:
    """Infer the settings from the exports. `given` and `site` are kept, and `rated` if no data shows it."""
    known = site.patterns() if site else []
    proposal, catalog, index = propose_input(folder, given.ignoring(known), progress)
    patterns, warnings = (
        ({}, []) if site else propose_site(folder, given, _turbines_tables(index, catalog, given))
    )
    if patterns:
        proposal, catalog, index = propose_input(folder, given.ignoring(patterns.values()), progress)
    proposal.section.pop("ignore", None)
    proposal.section |= given.model_dump(mode="json", include={"ignore"}, exclude_defaults=True)
    proposal.inferred += [f"site.{kind}.files: {pattern}" for kind, pattern in patterns.items()]
    tables = [table for table in index.tables() if table.has_content]
    draft = Draft(proposal, catalog, tables, patterns, warnings)
    histories = {}
    for done, turbine in enumerate(catalog.spans(), 1):
        histories[turbine] = _history(catalog, turbine)
        progress("Inferring settings", done, len(catalog.spans()))
    names = turbine_names(index.tables(), given.turbine_names)
    listed = {names[machine.name]: machine for table in tables for machine in table.machines}
    machines = {name: machine for name, machine in listed.items() if name in histories}
    farms = {machine.farm for machine in machines.values() if machine.farm}
    draft.settings["name"] = farms.pop() if len(farms) == 1 else folder.root.name or "Wind farm"
    if histories:
        late = _add_dates(draft, histories)
        ratings = {name: history.rating for name, history in histories.items() if history.rating}
        in_shares = any("power_kw" in table.shares_of_rated for table in index.tables())
        specs = infer_specs(ratings, machines, not proposal.doubtful_wind, rated if in_shares else None)
        _withhold_tiny_rating(specs, given, rated)
        draft.settings["turbine"], draft.rated_power_source = specs.usual, specs.source
        draft.warnings += specs.warnings
        overrides = {name: late.get(name, {}) | specs.overrides.get(name, {}) for name in histories}
        draft.settings["turbines"] = {turbine: values for turbine, values in overrides.items() if values}
    return draft


def _turbines_tables(index: Index, catalog: Catalog, given: InputSettings) -> set[str]:
    """The tables that hold something of a turbine with rows, and the files that hold only such tables."""
    names = turbine_names(index.tables(), given.turbine_names)
    found = {
        t.name for t in index.tables() if any(names[piece.turbine] in catalog.spans() for piece in t.pieces)
    }
    return found | {name for name, file in index.files.items() if all(t.name in found for t in file.tables)}


def _withhold_tiny_rating(specs: TurbineSpecs, given: InputSettings, rated: RatedPowers) -> None:
    """Leave out a rating of a few kW, which is more often MW, until the user has confirmed it."""
    found = specs.usual.get("rated_power_kw", _TINY_KW)
    has_unit = any(section.units.power for section in (given, *given.files.values()))
    confirmed = has_unit or (rated.usual or _TINY_KW) < _TINY_KW
    if found < _TINY_KW and specs.source == "the data" and not confirmed:
        for section in (specs.usual, *specs.overrides.values()):
            section.pop("rated_power_kw", None)
        specs.warnings.append(
            f"Rated power would be only {found:g} kW, so it is left out. Set input.units.power to MW or, for "
            "turbines that are really so small, to kW."
        )


def _history(catalog: Catalog, turbine: str) -> _History:
    months = [month for month in months_between(*catalog.spans()[turbine]) if catalog.digest(turbine, month)]
    rows = pd.concat([catalog.rows(turbine, month) for month in months], ignore_index=True)
    # A few rows far from all others have a mistyped year.
    sizes = rows.groupby((rows["timestamp"].diff() > _STRAY_GAP).cumsum())["timestamp"].transform("size")
    rows = rows[sizes >= min(24, sizes.max())]
    found, times = rating(rows), rows["timestamp"]
    rated_kw = found.power_kw if found else np.nan
    producing = times[rows["power_kw"].between(0.1 * rated_kw, 1.2 * rated_kw)]
    first_producing = (producing if len(producing) else times).iloc[0].date()
    days = np.unique(times[rows["power_kw"].notna()].to_numpy("datetime64[D]")).tolist()
    return _History(times.iloc[0].date(), first_producing, times.iloc[-1].date(), days, found)


def _add_dates(draft: Draft, histories: dict[str, _History]) -> dict[str, dict[str, Any]]:
    """Add the farm's dates and reference period, and return the settings of the turbines that start late."""
    start, last = min(h.first for h in histories.values()), max(h.last for h in histories.values())
    draft.settings["start"], draft.last_day = start, last
    if (datetime.now(UTC).date() - last).days > _LIVE_DAYS:
        draft.settings["end"] = last
    begins = median_low(history.first_producing for history in histories.values())
    # A few calm days at the start are no standstill.
    begins = begins if (begins - start).days > 14 else start
    reference = draft.settings["reference"] = _reference(begins, last)
    length = reference["end"] - reference["start"]
    if length.days + 1 < _YEAR_DAYS:
        draft.warnings.append(
            f"The reference period is only {length.days + 1} days, as a year would leave too "
            "little to monitor. Seasons that it has not seen can raise false alarms: lengthen it "
            "when you have more data."
        )
    stretched = median_low(_end_with_data(reference, history.days) for history in histories.values())
    if stretched > reference["end"]:
        draft.warnings.append(
            f"Most days up to {reference['end']} have no data, so the reference period runs to {stretched}."
        )
        reference["end"], length = stretched, stretched - reference["start"]
    overrides = {}
    for turbine, history in histories.items():
        if history.first_producing > reference["start"] + max(length / 4, timedelta(days=14)):
            late = _reference(history.first_producing, history.last)
            late["end"] = _end_with_data(late, history.days)
            overrides[turbine] = {"reference": late}
            days = (late["end"] - late["start"]).days + 1
            draft.warnings.append(
                f"{turbine} starts late, so it has a reference period of its own ({days} days)."
            )
    return overrides


def _reference(first: date, last: date) -> dict[str, date]:
    """Reference period: a year if that leaves something to monitor, and otherwise the first half."""
    year_later = (pd.Timestamp(first) + pd.DateOffset(years=1)).date()
    enough = (last - year_later).days + 1 >= _DAYS_TO_MONITOR
    return {"start": first, "end": year_later - timedelta(days=1) if enough else first + (last - first) / 2}


def _end_with_data(reference: dict[str, date], days: list[date]) -> date:
    """The period's end or, if it is mostly gaps, the day by which a turbine has enough `days` of data."""
    days, end = [day for day in days if day >= reference["start"]], reference["end"]
    needed = min(_DAYS_TO_LEARN, len(days) // 2, (end - reference["start"]).days // 2)
    return max(end, days[needed - 1]) if needed else end


# --- A draft as a commented `farm.yaml` ---


_INPUT_HINTS = {
    "timezone": Undecided("Europe/Paris", "for stamps without an offset; UTC if left out"),
    "stamps": Undecided("end", "if a stamp marks the end of its period"),
}
_SITE_HINTS = _INPUT_HINTS | {"timezone": Undecided("Europe/Paris", "for stamps that state no zone")}
_OPTIONAL = """\
# Days that are neither learnt from nor judged, such as a grid outage or a test campaign.
# exclude:
#   - {{start: {day}, end: {day}}}

# Puts a price on lost energy.
# price: {{per_mwh: 80, currency: EUR}}

# Where alerts go, as Apprise URLs.
# alerts:
#   urls: ["mailtos://user:password@example.com"]
"""


def kept_settings(path: Path) -> tuple[InputSettings, RatedPowers]:
    """The `input` section and the rated powers of a `farm.yaml` that may lack everything else."""

    def without_blanks(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {key: without_blanks(item) for key, item in value.items() if item not in ("", "~", "null")}

    try:
        settings = without_blanks(yaml.load(mended_yaml(decoded(path.read_bytes())), yaml.BaseLoader))
        settings = settings if isinstance(settings, dict) else {}
        return InputSettings.model_validate(settings.get("input", {})), _rated_powers(settings)
    except yaml.YAMLError:
        raise WindAssetsError(f"{path} is not valid YAML. Mend or delete it, then run init again.") from None
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, ("input", *problem["loc"])))
        raise WindAssetsError(f"{path}: {place}: {problem['msg'].removeprefix('Value error, ')}") from None


def kept_site(path: Path) -> SiteSettings | None:
    """The `site` section of such a `farm.yaml`, if it has one."""
    if not (text := written_sections(path).get("site")):
        return None
    try:
        return SiteSettings.model_validate(yaml.safe_load(text)["site"] or {})
    except (ValidationError, yaml.YAMLError):
        raise WindAssetsError(f"{path}: site is not valid. Mend or delete it, then run init again.") from None


def written_sections(path: Path) -> dict[str, str]:
    """The text of each top-level key of a `farm.yaml`, with its value. A broken file has none."""
    text = mended_yaml(decoded(path.read_bytes()))
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError:
        return {}
    sections = {}
    for key, value in root.value if isinstance(root, yaml.MappingNode) else ():
        block = text[key.start_mark.index : value.end_mark.index]
        lines = dedent(" " * key.start_mark.column + block).splitlines()
        # A block reaches to the next key, and so takes in the comments above that.
        while not lines[-1].strip() or lines[-1].startswith("#"):
            lines.pop()
        sections[str(key.value)] = "\n".join(lines)
    return sections


def _rated_powers(settings: dict[str, Any]) -> RatedPowers:
    def rated(section: Any) -> float | None:
        text = str(section.get("rated_power_kw")) if isinstance(section, dict) else ""
        return float(text) if re.fullmatch(r"[0-9]+(?:\.[0-9]*)?", text) else None

    turbines = settings.get("turbines")
    powers = {name: rated(turbines[name]) for name in turbines} if isinstance(turbines, dict) else {}
    return RatedPowers(rated(settings.get("turbine")), tuple((name, kw) for name, kw in powers.items() if kw))


def save_farm_file(folder: FarmFolder, draft: Draft, carried: dict[str, str]) -> str | None:
    """Write `farm.yaml`. Return the name under which an earlier one was kept."""
    kept = None
    if folder.settings_file.exists():
        names = (f"farm.yaml.{number}.bak" for number in count(1))
        kept = next(name for name in names if not (folder.root / name).exists())
        with replacing(folder.root / kept) as partial:
            shutil.copy(folder.settings_file, partial)
    write_text(folder.settings_file, farm_text(draft, carried))
    return kept


def farm_text(draft: Draft, carried: dict[str, str]) -> str:
    """The file's text. `carried` holds the sections that the user wrote, by key."""
    hints = {key: hint for key, hint in _INPUT_HINTS.items() if key not in draft.input.section}
    others = [text for key, text in carried.items() if key not in ("name", "start", "end", "input")]
    lines = [
        "# Written by `wind-assets init` from the exports in scada/. Check it, then `wind-assets run`.",
        carried.get("name", f"name: {_scalar(draft.settings['name'])}"),
        *(carried.get(line.removeprefix("# ").partition(":")[0], line) for line in _dates(draft)),
        *_turbines(draft),
        *_site(draft.site_files),
        *(line for text in others for line in ("", text)),
        "",
        "# How the exports are read.",
        *_nested({"input": draft.input.section | hints}),
        "",
        _OPTIONAL.format(day=draft.settings.get("start", date.today())),
    ]
    return "\n".join(lines)


def _dates(draft: Draft) -> list[str]:
    settings = draft.settings
    if "start" not in settings:
        return ["", "# No rows could be read. Settle `input` below, then run `wind-assets init --force`."]
    return [
        f"start: {settings['start']}",
        f"end: {settings['end']}  # remove this line if new exports keep coming"
        if "end" in settings
        else f"# end: {draft.last_day}  # left out, as the farm is live",
        "",
        "# A period in which the turbines were healthy, both days included. Later days are compared with it.",
        f"reference: {_scalar(settings['reference'])}",
    ]


def _turbines(draft: Draft) -> list[str]:
    unknown = {"rated_power_kw": Undecided("2050", "required: take it from the nameplate")}
    lines = ["", *_nested({"turbine": unknown | draft.settings.get("turbine", {})})]
    if overrides := draft.settings.get("turbines"):
        lines += ["", "# What differs from turbine to turbine.", "turbines:"]
        lines += [f"  {_scalar(name)}: {_scalar(values)}" for name, values in overrides.items()]
    return lines


def _site(files: dict[str, str]) -> list[str]:
    site = {kind: {"files": files[kind], **({} if kind == "wind" else _SITE_HINTS)} for kind in files}
    return ["", "# The meter, the prices and the long-term wind.", *_nested({"site": site})] if site else []


def _nested(section: dict[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield f"{indent}{_scalar(key)}:"
            yield from _nested(value, indent + "  ")
        elif isinstance(value, Undecided):
            yield f"{indent}# {key}: {_scalar(value.value)}  # {value.why}"
        elif isinstance(value, Explained):
            yield f"{indent}{key}: {_scalar(value.value)}  # {value.why}"
        elif isinstance(value, list):
            yield f"{indent}{key}:"
            yield from (f"{indent}  - {_scalar(item)}" for item in value)
        else:
            yield f"{indent}{_scalar(key)}: {_scalar(value)}"


def _scalar(value: Any) -> str:
    """YAML on one line. Text is quoted unless it would be read back as it is."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_scalar(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    if re.fullmatch(r"[^\W\d][\w /().-]*", value) and yaml.safe_load(value) == value:
        return value
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=1 << 20).strip()
