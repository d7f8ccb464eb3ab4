"""Write docs/settings.md from the models of `farm.yaml`.

python -m wind_assets.farm.settings_docs docs/settings.md
"""

import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from wind_assets.farm.section import Section
from wind_assets.farm.settings import Farm, Period, TurbineSpec
from wind_assets.files import write_text

_INTRODUCTION = """\
<!-- Made from the settings' models by: python -m wind_assets.farm.settings_docs docs/settings.md -->
# Settings

`wind-assets init` writes `farm.yaml`, which you may [save from any editor](formats.md#yaml-files). An unknown
key is an error that suggests the nearest one. Days are UTC and written like `2024-03-31`. A period is
`{start, end}`, and includes both days.

```yaml
name: La Haute Borne
start: 2014-01-01
end: 2015-12-31                                  # leave out for a live farm
reference: {start: 2014-01-01, end: 2014-12-31}  # a year covers all seasons
turbine: {rated_power_kw: 2050, cut_in_ms: 3, rated_speed_ms: 14}
price: {per_mwh: 80, currency: EUR}
exclude: [{start: 2015-03-02, end: 2015-03-04}]  # left out of fits and alarms
modes: [{name: night noise, hours: "22:00-06:00", timezone: Europe/Paris}]
turbines:
  R80711:
    rated_power_kw: 2000
    new_references: [{start: 2015-06-01, end: 2015-08-31}]
```
"""


def settings_page() -> str:
    return "\n".join([_INTRODUCTION, *_sections(Farm, "", {Period: ""})])


def _sections(model: type[Section], path: str, listed: dict[type[Section], str]) -> Iterator[str]:
    """The model's table, then those of the sections in it. A model that recurs is listed once."""
    rows, inner = [], []
    for name, field in model.model_fields.items():
        section, place = _section_in(field.annotation), f"{path}.{name}".lstrip(".")
        # A section that this one only extends, as `input` does its `files`, has the same keys.
        if section and issubclass(model, section):
            section = None
        if section and section not in listed:
            listed[section] = place
            inner.append((section, place))
        anchor = listed[section].replace(".", "") if section else ""
        key = f"[`{name}`](#{anchor})" if anchor else f"`{name}`"
        if field.description:
            meaning = f"{field.description}{_choices(field)}".replace("|", "\\|")
            rows.append(f"|{key}|{_default(field)}|{meaning}|\n")
        elif name not in TurbineSpec.model_fields:
            raise ValueError(f"The setting {place} has no description.")
    about = inspect.cleandoc(model.__doc__ or "").partition("\n\n")[0]
    heading = f"## {path or 'Top level'}\n\n{about}\n\n"
    yield f"{heading}|Key|Default|Meaning|\n|---|---|---|\n{''.join(rows)}"
    for section, place in inner:
        yield from _sections(section, place, listed)


def _section_in(annotation: Any) -> type[Section] | None:
    if inspect.isclass(annotation) and get_origin(annotation) is None and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _choices(field: FieldInfo) -> str:
    literals = [
        kind for kind in (field.annotation, *get_args(field.annotation)) if get_origin(kind) is Literal
    ]
    values = [str(value) for literal in literals for value in get_args(literal)]
    unlisted = any(value not in str(field.description) for value in values)
    return f" One of {', '.join(f'`{value}`' for value in values)}." if unlisted else ""


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, bool):
        return str(field.default).lower()
    if isinstance(field.default, int | float):
        return f"{field.default:g}"
    return field.default if isinstance(field.default, str) else ""


if __name__ == "__main__":
    write_text(Path(sys.argv[1]), settings_page())
