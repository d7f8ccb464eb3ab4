"""The pages' templates, with the filters and names that they may use."""

import os
from contextlib import suppress
from datetime import UTC, date, datetime, time
from functools import cache
from typing import Any

import jinja2

from wind_assets.present import wording
from wind_assets.report import links, palette
from wind_assets.report.account import LOSSES
from wind_assets.report.events import needs_attention
from wind_assets.report.user_cache import cache_folder


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def milliseconds(moment: date | None) -> int | None:
    """A UTC day or time as JavaScript counts it."""
    if moment is None:
        return None
    start = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return round(start.replace(tzinfo=UTC).timestamp() * 1000)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wind_assets.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        bytecode_cache=_CompiledTemplates(os.fspath(cache_folder()), "template-%s"),
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        day=wording.day,
        time=wording.time,
        number=wording.number,
        energy=wording.energy,
        money=wording.money,
        counted=wording.count,
        milliseconds=milliseconds,
        turbine_page=links.turbine_page,
        incident_page=links.incident_page,
        anchor=links.incident_anchor,
    )
    environment.tests.update(
        pressing=needs_attention, within_a_year_of=lambda day, last: (last - day).days < 365
    )
    environment.globals.update(palette=palette, wording=wording, links=links, losses=LOSSES)
    return environment


class _CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """Compiling the templates would be half of a new day's report. A cache that fails is done without."""

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError):
            cache_folder().mkdir(parents=True, exist_ok=True)
            super().dump_bytecode(bucket)
