"""A draft as a commented `farm.yaml`."""

import re
import shutil
from collections.abc import Iterator
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.exports.inference.draft import Draft
from wind_assets.exports.inference.input_proposal import Undecided
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import replacing, write_text

_INPUT_HINTS = {
    "timezone": Undecided("Europe/Paris", "for stamps without an offset; UTC if left out"),
    "stamps": Undecided("end", "if a stamp marks the end of its period"),
}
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
        return {key: without_blanks(own) for key, own in value.items() if own not in ("", "~", "null")}

    try:
        settings = without_blanks(yaml.load(path.read_bytes(), yaml.BaseLoader))
        settings = settings if isinstance(settings, dict) else {}
        return InputSettings.model_validate(settings.get("input", {})), _rated_powers(settings)
    except yaml.YAMLError:
        raise WindAssetsError(f"{path} is not valid YAML. Mend or delete it, then run init again.") from None
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, ("input", *problem["loc"])))
        raise WindAssetsError(f"{path}: {place}: {problem['msg'].removeprefix('Value error, ')}") from None


def _rated_powers(settings: dict[str, Any]) -> RatedPowers:
    def rated(section: Any) -> float | None:
        text = str(section.get("rated_power_kw")) if isinstance(section, dict) else ""
        return float(text) if re.fullmatch(r"[0-9]+(?:\.[0-9]*)?", text) else None

    turbines = settings.get("turbines")
    own = (
        (name, rated(section)) for name, section in (turbines.items() if isinstance(turbines, dict) else ())
    )
    return RatedPowers(rated(settings.get("turbine")), tuple((name, kw) for name, kw in own if kw))


def save_farm_file(folder: FarmFolder, draft: Draft) -> str | None:
    """Write `farm.yaml`. Returns the name under which an earlier one was kept."""
    kept = None
    if folder.settings_file.exists():
        names = (f"farm.yaml.{number}.bak" for number in count(1))
        kept = next(name for name in names if not (folder.root / name).exists())
        with replacing(folder.root / kept) as partial:
            shutil.copy(folder.settings_file, partial)
    write_text(folder.settings_file, farm_text(draft))
    return kept


def farm_text(draft: Draft) -> str:
    lines = [
        "# Written by `wind-assets init` from the exports in scada/. Check it, then `wind-assets run`.",
        f"name: {_scalar(draft.settings['name'])}",
        *_dates(draft),
        *_turbines(draft),
        "",
        "# How the exports are read.",
        *_nested({"input": _with_hints(draft.input.section)}),
        "",
        _OPTIONAL.format(day=draft.settings.get("start", date.today())),
    ]
    return "\n".join(lines)


def _with_hints(section: dict[str, Any]) -> dict[str, Any]:
    return section | {key: hint for key, hint in _INPUT_HINTS.items() if key not in section}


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
    if own := draft.settings.get("turbines"):
        lines += ["", "# What differs from turbine to turbine.", "turbines:"]
        lines += [f"  {_scalar(name)}: {_scalar(values)}" for name, values in own.items()]
    return lines


def _nested(section: dict[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield f"{indent}{_scalar(key)}:"
            yield from _nested(value, indent + "  ")
        elif isinstance(value, Undecided):
            yield f"{indent}# {key}: {_scalar(value.value)}  # {value.why}"
        elif isinstance(value, list):
            yield f"{indent}{key}:"
            yield from (f"{indent}  - {_scalar(item)}" for item in value)
        else:
            yield f"{indent}{_scalar(key)}: {_scalar(value)}"


def _scalar(value: Any) -> str:
    """YAML on one line. Text is quoted unless it would be read back as it is."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_scalar(own)}" for key, own in value.items()) + "}"
    if not isinstance(value, str):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    if re.fullmatch(r"[^\W\d][\w /().-]*", value) and yaml.safe_load(value) == value:
        return value
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=1 << 20).strip()
