"""The fleet page, the turbine pages and the incidents as CSV."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from functools import cache
from typing import Any

import jinja2
import pandas as pd

from wind_assets.exports.catalog import Problem
from wind_assets.farm.settings import Farm
from wind_assets.monitoring.advice import WHAT_TO_CHECK
from wind_assets.report import palette, wording
from wind_assets.report.data_files import DataFiles
from wind_assets.report.fleet import RECENT_DAYS, Fleet, Record, Turbine, turbine_page
from wind_assets.report.site import Site
from wind_assets.spreadsheet import spreadsheet_csv
from wind_assets.storage.schema import table_schema

INDEX = "index.html"
_INCIDENTS_CSV = "incidents.csv"


@dataclass(frozen=True)
class Pages:
    farm: Farm
    fleet: Fleet
    data: DataFiles
    assets: Mapping[str, str]
    set_aside: Sequence[Problem]

    def write(self, site: Site) -> None:
        """The index comes last, so that its links always lead somewhere."""
        turbines = self.fleet.turbines
        for place, turbine in enumerate(turbines):
            neighbours = {"before": turbines[place - 1], "after": turbines[(place + 1) % len(turbines)]}
            facts = self._turbine_facts(turbine)
            site.write(
                turbine.page, self._render("turbine.html", "../", facts, turbine=turbine, **neighbours)
            )
        site.write(_INCIDENTS_CSV, _incidents_csv(self.fleet.incidents))
        facts = {"turbines": [turbine.name for turbine in turbines], "years": self.data.fleet_years}
        site.write(INDEX, self._render("fleet.html", "", facts, csv=_INCIDENTS_CSV))

    def _render(self, template: str, root: str, facts: Record, **context: Any) -> str:
        """`facts` are for the page's scripts, and `root` leads from the page to `report/`."""
        shared = {
            "root": root,
            "firstDay": _milliseconds(self.fleet.first_day),
            "lastDay": _milliseconds(self.fleet.last_day),
            "farmEnd": _milliseconds(self.farm.end),
            "silentAfterHours": self.farm.alerts.silent_after_hours,
        }
        context |= {
            "farm": self.farm,
            "fleet": self.fleet,
            "assets": self.assets,
            "set_aside": self.set_aside,
        }
        return _templates().get_template(template).render(root=root, facts=shared | facts, **context)

    def _turbine_facts(self, turbine: Turbine) -> Record:
        spec, files = self.farm.spec(turbine.name), self.data.turbines[turbine.name]
        return {
            "ratedPower": spec.rated_power_kw,
            "ratedSpeed": spec.rated_speed_ms,
            "cutOut": spec.cut_out_ms,
            "reasons": {reason: label for reason, (label, _) in wording.REASONS.items()},
            "years": files.years,
            "months": {_milliseconds(month): name for month, name in files.months.items()},
            "referenceCurves": turbine.reference_curves,
            "references": [
                {"first": _milliseconds(period.start), "last": _milliseconds(period.end)}
                for period in self.farm.references(turbine.name)
            ],
            "incidents": [
                {
                    "first": _milliseconds(incident["onset"]),
                    "last": _milliseconds(incident["end_day"] or turbine.day),
                }
                for incident in turbine.incidents
            ],
        }


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wind_assets.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        day=wording.day,
        number=wording.number,
        energy=wording.energy,
        counted=wording.count,
        milliseconds=_milliseconds,
        turbine_page=turbine_page,
    )
    environment.globals.update(
        palette=palette, wording=wording, what_to_check=WHAT_TO_CHECK, recent_days=RECENT_DAYS, index=INDEX
    )
    return environment


def _incidents_csv(incidents: list[Record]) -> str:
    columns = [column.name for column in table_schema("incidents").columns]
    text = spreadsheet_csv(pd.DataFrame(incidents, columns=columns).round(3))
    # Without a byte order mark Excel takes UTF-8 for a local code page; with one, some scripts stumble.
    return text if text.isascii() else f"\ufeff{text}"


def _milliseconds(moment: date | None) -> int | None:
    """A UTC day or time as JavaScript counts it."""
    if moment is None:
        return None
    start = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return round(start.replace(tzinfo=UTC).timestamp() * 1000)
