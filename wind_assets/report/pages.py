"""The fleet page, the turbine pages and the portfolio, with their scripts and style."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote

from wind_assets.components.findings import PROFILE_LOADS
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import write_text
from wind_assets.records.energy import MUCH_MISSING
from wind_assets.records.events import Event, Incident, Reliability
from wind_assets.records.issuing import IssuedPeriod
from wind_assets.records.ranking import Opportunity, Ranking
from wind_assets.records.status import Fleet, InputNotices, Overview, PortfolioFarm, Turbine
from wind_assets.report.charts import page_charts
from wind_assets.report.data_files import DataFiles
from wind_assets.report.links import INDEX, OPPORTUNITIES, component_anchor, incident_anchor, turbine_page
from wind_assets.report.ranking import curve_facts
from wind_assets.report.rendering import clocks, milliseconds, render
from wind_assets.report.site import Site, cached_text, design, stamped
from wind_assets.results.overview import attention_across
from wind_assets.results.warranty import warranted_points
from wind_assets.wording import events, terms
from wind_assets.wording import ranking as ranking_words
from wind_assets.wording import status as status_words
from wind_assets.wording.status import CSV_IS_BEHIND

PageFacts = dict[str, Any]
"""JSON for a page's scripts."""


# --- A farm's pages ---


@dataclass(frozen=True)
class Pages:
    farm: Farm
    overview: Overview
    fleet: Fleet
    data: DataFiles
    assets: Mapping[str, str]
    notices: InputNotices
    csv_behind: bool
    ranking: Ranking | None
    months: Mapping[str, str]
    """Addresses of the latest monthly reports, by the months' names."""
    reliability: Mapping[str, Reliability]
    issued: list[IssuedPeriod]

    def write(self, site: Site) -> None:
        """Write the index last, so that its links always lead somewhere."""
        turbines = self.fleet.turbines
        for index, turbine in enumerate(turbines):
            neighbours = {"before": turbines[index - 1], "after": turbines[(index + 1) % len(turbines)]}
            facts = self._shared_facts([turbine], "../") | self._turbine_facts(turbine)
            shown = neighbours | {"turbine": turbine, "reliability": self.reliability.get(turbine.name)}
            site.write(turbine_page(turbine.name), self._render("turbine.html", facts, **shown))
        warnings = [*self.notices.on_settings, *self.overview.journal_problems, *self.overview.silent_sensors]
        warnings += [CSV_IS_BEHIND] if self.csv_behind else []
        facts = self._shared_facts(turbines, "") | {"curves": curve_facts(self.ranking)}
        opportunities = self.ranking.matters if self.ranking else []
        site.write(OPPORTUNITIES, self._render("opportunities.html", facts, opportunities=opportunities))
        site.write(INDEX, self._render("fleet.html", facts, warnings=warnings))

    def _render(self, template: str, facts: PageFacts, **context: Any) -> str:
        """A page, which sees this record's fields by their names."""
        context |= {"root": facts["root"], "facts": facts, "ranking_words": ranking_words}
        return render(template, **vars(self) | context)

    @cached_property
    def _clocks(self) -> list[PageFacts]:
        first, last = self.fleet.first_day, self.fleet.last_day
        return clocks(first, last, self.farm.zone) if first and last else []

    def _shared_facts(self, turbines: list[Turbine], root: str) -> PageFacts:
        """The facts that every page's scripts need. `root` leads from the page to `report/`."""
        return {
            "root": root,
            "firstDay": milliseconds(self.fleet.first_day),
            "lastDay": milliseconds(self.fleet.last_day),
            "lastAccountDay": milliseconds(self.fleet.last_account_day),
            "clocks": self._clocks,
            "farmEnd": milliseconds(self.farm.end),
            "muchMissing": MUCH_MISSING,
            "categories": terms.CATEGORIES,
            "silentAfterHours": self.farm.alerts.silent_after_hours,
            "currency": self.farm.reporting_currency,
            "turbines": [
                {
                    "name": turbine.name,
                    "years": self.data.turbines[turbine.name].years,
                    "events": [_event_facts(event, turbine, self.farm) for event in turbine.events],
                }
                for turbine in turbines
            ],
        }

    def _turbine_facts(self, turbine: Turbine) -> PageFacts:
        spec, files = self.farm.spec(turbine.name), self.data.turbines[turbine.name]
        warranted = self.farm.warranted(turbine.name)
        return {
            "ratedPower": spec.rated_power_kw,
            "ratedSpeed": spec.rated_speed_ms,
            "klfLimit": self.farm.method.klf_limit,
            "cutOut": spec.cut_out_ms,
            "reasons": {reason: label for reason, (label, _) in terms.REASONS.items()},
            "months": {milliseconds(month): name for month, name in files.months.items()},
            "referenceDays": files.reference_days,
            "referenceCurves": files.reference_curves,
            "references": [
                {"first": milliseconds(period.start), "last": milliseconds(period.end)}
                for period in self.farm.references(turbine.name)
            ],
            "warranted": warranted and [values.tolist() for values in warranted_points(warranted)],
            "temperatures": files.temperatures,
            "profileLoads": PROFILE_LOADS,
            "components": {
                component: {"signals": signals, "findings": _finding_facts(turbine, component)}
                for component, signals in turbine.sensors.items()
            },
        }


def _finding_facts(turbine: Turbine, component: str) -> list[PageFacts]:
    return [
        {
            "anchor": component_anchor(finding),
            "hot": finding.kind == "running_hot",
            "open": finding.end_day is None,
            "first": milliseconds(finding.start_day),
            "last": milliseconds(finding.end_day or turbine.last_row.date()),
        }
        for finding in turbine.findings
        if finding.component == component
    ]


def _event_facts(event: Event, turbine: Turbine, farm: Farm) -> PageFacts:
    def days(incident: Incident) -> PageFacts:
        first, last = events.since(incident, farm.zone), events.until(incident, farm.zone) or turbine.day
        return {"first": milliseconds(first), "last": milliseconds(last)}

    return days(event) | {
        "anchor": incident_anchor(event),
        "label": events.label(event),
        "open": event.end_day is None,
        "lossPct": None if event.cause == "anemometer" else event.loss_pct,
        "incidents": [days(incident) for incident in event.incidents],
    }


# --- The style sheet and the scripts that the pages share ---


STATIC = Path(__file__).with_name("static")
_VEGA = stamped("vega.js", version("vl-convert-python"))
_VEGA_CREDIT = (
    "// Vega, Vega-Lite and Vega-Embed, (c) University of Washington Interactive Data Lab, BSD-3-Clause.\n"
)


def write_assets(site: Site) -> dict[str, str]:
    """Write the scripts and the style sheet, and return their paths below `report/` by their plain names."""
    charts = stamped("assets/charts.js", design())
    paths = {
        "vega.js": site.provide(f"assets/{_VEGA}", vega_script),
        "charts.js": site.provide(charts, lambda: f"const CHARTS = {json.dumps(page_charts())};\n"),
    }
    for source in (*STATIC.glob("*.js"), *STATIC.glob("*.css")):
        text = source.read_text(encoding="utf-8")
        paths[source.name] = stamped(f"assets/{source.name}", text)
        site.write(paths[source.name], text)
    return paths


def vega_script() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script."""
    return cached_text(_VEGA, _bundle_vega)


def _bundle_vega() -> str:
    import vl_convert

    return _VEGA_CREDIT + vl_convert.javascript_bundle()  # type: ignore[call-arg]


# --- One page for several farms ---


def write_portfolio(
    farms: Sequence[PortfolioFarm], opportunities: Sequence[tuple[PortfolioFarm, Opportunity]], page: Path
) -> None:
    """Write a self-contained page that links to the farms' reports."""
    roots = {farm.folder: _address(FarmFolder.at(farm.folder).report, page.parent) for farm in farms}
    style = (STATIC / "report.css").read_text(encoding="utf-8")
    shown = {"farms": farms, "attention": attention_across(farms), "opportunities": opportunities}
    words = {"ranking_words": ranking_words, "status_words": status_words}
    write_text(page, render("portfolio.html", roots=roots, style=style, **shown, **words))


def _address(folder: Path, start: Path) -> str:
    """A folder's URL, relative if possible, so that the page and the farms can be moved together."""
    try:
        return f"./{quote(Path(os.path.relpath(folder, start)).as_posix())}/"
    except ValueError:
        return f"{folder.as_uri()}/"
