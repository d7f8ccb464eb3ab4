"""The Jinja environment of all pages, with its filters."""

import os
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache
from typing import Any

import jinja2

from wind_assets.farm.times import clock_changes, clock_name, local_time
from wind_assets.report import links, palette
from wind_assets.report.site import cache_folder
from wind_assets.wording import energy, events, issuing, revenue, stops, terms
from wind_assets.wording.status import ACCOUNT_AWAITS_RUN, PORTFOLIO_NOTE


def render(template: str, **context: Any) -> str:
    return page_environment().get_template(template).render(context)


def macros(template: str) -> Any:
    """A template's macros, as the attributes of a module."""
    return page_environment().get_template(template).module


def milliseconds(moment: date | None) -> int | None:
    """A UTC day or time as JavaScript counts it."""
    if moment is None:
        return None
    start = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return round(start.replace(tzinfo=UTC).timestamp() * 1000)


def clocks(first: date, last: date, zone: tzinfo) -> list[dict[str, Any]]:
    """The farm's clock from each of its changes on, so that no script depends on the browser's zones."""
    return [
        {
            "from": milliseconds(utc),
            "offset": (local_time(utc, zone).replace(tzinfo=None) - utc) // timedelta(milliseconds=1),
            "name": clock_name(utc, zone),
        }
        for utc in clock_changes(first, last, zone)
    ]


@cache
def page_environment() -> jinja2.Environment:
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
        day=terms.day,
        minute=terms.minute,
        local_day=terms.local_day,
        since=events.since,
        until=events.until,
        cap_times=events.cap_times,
        number=terms.number,
        energy=terms.energy,
        money=terms.money,
        counted=terms.count,
        label=events.label,
        matter_title=events.matter_title,
        daily_cost=events.daily_cost_sentence,
        entry_title=events.entry_title,
        subject=events.subject,
        cleared_turbines=events.cleared_turbines,
        evidence_sentence=events.evidence_sentence,
        confirmation=events.confirmation,
        confirmation_sentence=events.confirmation_sentence,
        milliseconds=milliseconds,
        turbine_page=links.turbine_page,
        incident_page=links.incident_page,
        anchor=links.incident_anchor,
    )
    environment.tests.update(
        current=lambda event: event.needs_attention or event.is_watched,
        within_a_year_of=lambda day, last: (last - day).days < 365,
    )
    notes = {"loss": PORTFOLIO_NOTE, "no_ledger": ACCOUNT_AWAITS_RUN}
    environment.globals.update(palette=palette, links=links, terms=terms, energy_words=energy, notes=notes)
    environment.globals.update(stop_words=stops, revenue_words=revenue, issue_words=issuing)
    return environment


class _CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """A cache whose failures are ignored. Compiling the templates would be half of a new day's report."""

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError):
            cache_folder().mkdir(parents=True, exist_ok=True)
            super().dump_bytecode(bucket)
