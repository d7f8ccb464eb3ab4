"""The fleet page and the turbine pages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wind_assets.farm.settings import Farm
from wind_assets.present import wording
from wind_assets.report.data_files import DataFiles
from wind_assets.report.fleet import RECENT_DAYS, Fleet, Turbine
from wind_assets.report.links import INDEX, incident_anchor, turbine_page
from wind_assets.report.notices import CSV_IS_BEHIND, InputNotices
from wind_assets.report.overview import Overview
from wind_assets.report.records import Record
from wind_assets.report.site import Site
from wind_assets.report.templating import milliseconds, render
from wind_assets.report.warranty import warranted_points


@dataclass(frozen=True)
class Pages:
    farm: Farm
    overview: Overview
    fleet: Fleet
    data: DataFiles
    assets: Mapping[str, str]
    notices: InputNotices
    csv_behind: bool

    def write(self, site: Site) -> None:
        """The index comes last, so that its links always lead somewhere."""
        turbines = self.fleet.turbines
        for place, turbine in enumerate(turbines):
            neighbours = {"before": turbines[place - 1], "after": turbines[(place + 1) % len(turbines)]}
            facts = self._shared_facts([turbine], "../") | self._turbine_facts(turbine)
            site.write(
                turbine_page(turbine.name), self._render("turbine.html", facts, turbine=turbine, **neighbours)
            )
        warnings = [*self.notices.on_settings, *self.overview.journal_problems]
        warnings += [CSV_IS_BEHIND] if self.csv_behind else []
        facts = self._shared_facts(turbines, "")
        site.write(INDEX, self._render("fleet.html", facts, notices=self.notices, warnings=warnings))

    def _render(self, template: str, facts: Record, **context: Any) -> str:
        """`facts` are for the page's scripts."""
        context |= {"farm": self.farm, "overview": self.overview, "fleet": self.fleet, "assets": self.assets}
        return render(template, root=facts["root"], facts=facts, recent_days=RECENT_DAYS, **context)

    def _shared_facts(self, turbines: list[Turbine], root: str) -> Record:
        """`root` leads from the page to `report/`."""
        price = self.farm.price
        return {
            "root": root,
            "firstDay": milliseconds(self.fleet.first_day),
            "lastDay": milliseconds(self.fleet.last_day),
            "farmEnd": milliseconds(self.farm.end),
            "silentAfterHours": self.farm.alerts.silent_after_hours,
            "price": price and {"perMwh": price.per_mwh, "currency": price.currency},
            "turbines": [
                {
                    "name": turbine.name,
                    "years": self.data.turbines[turbine.name].years,
                    "events": [_event_facts(event, turbine) for event in turbine.events],
                    "losses": [
                        [milliseconds(each["onset"]), milliseconds(each["last_day"]), round(each["share"], 8)]
                        for each in turbine.incident_shares
                    ],
                }
                for turbine in turbines
            ],
        }

    def _turbine_facts(self, turbine: Turbine) -> Record:
        spec, files = self.farm.spec(turbine.name), self.data.turbines[turbine.name]
        warranted = self.farm.warranted(turbine.name)
        return {
            "ratedPower": spec.rated_power_kw,
            "ratedSpeed": spec.rated_speed_ms,
            "cutOut": spec.cut_out_ms,
            "reasons": {reason: label for reason, (label, _) in wording.REASONS.items()},
            "months": {milliseconds(month): name for month, name in files.months.items()},
            "referenceCurves": files.reference_curves,
            "references": [
                {"first": milliseconds(period.start), "last": milliseconds(period.end)}
                for period in self.farm.references(turbine.name)
            ],
            "warranted": warranted and [values.tolist() for values in warranted_points(warranted)],
        }


def _event_facts(event: Record, turbine: Turbine) -> Record:
    def days(incident: Record) -> Record:
        last = incident["end_day"] or turbine.day
        return {"first": milliseconds(incident["onset"]), "last": milliseconds(last)}

    return days(event) | {
        "anchor": incident_anchor(event),
        "label": wording.cause(event),
        "open": event["end_day"] is None,
        "lossPct": None if event["cause"] == "anemometer" else event["loss_pct"],
        "incidents": [days(incident) for incident in event["incidents"]],
    }
