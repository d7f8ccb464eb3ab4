"""The data that the pages load, in files by turbine and year or month: a new day redraws few of them.

They are scripts, because a page opened from disk may load scripts but may not fetch.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from wind_assets.farm.settings import Farm
from wind_assets.files import slug
from wind_assets.months import month_of, months_between
from wind_assets.report.fleet import Fleet, Turbine
from wind_assets.report.freshness import design
from wind_assets.report.payloads import Payloads
from wind_assets.report.site import Site, stamped
from wind_assets.runtime import Progress
from wind_assets.storage.warehouse import Connection, records

_Period = TypeVar("_Period", int, date, None)


@dataclass(frozen=True)
class TurbineFiles:
    years: dict[int, str]
    """Daily verdicts and energy, stops, segments and the totals of cleaning."""
    months: dict[date, str]
    """Rows and curves."""
    reference_curves: str


class DataFiles:
    """Names every data file after what it shows, and writes those that the site lacks."""

    def __init__(self, connection: Connection, farm: Farm, fleet: Fleet) -> None:
        self._payloads = Payloads(connection, farm)
        rows = records(connection, "report/contents")
        self._contents = {(row["turbine"], row["file"]): row["content"] for row in rows}
        first, last = fleet.first_day, fleet.last_day
        years = range(first.year, last.year + 1) if first and last else range(0)
        self.turbines = {turbine.name: self._files(turbine, years) for turbine in fleet.turbines}

    def write(self, site: Site, progress: Progress) -> None:
        files, payloads = self.turbines.items(), self._payloads
        years = _lacking(site, {name: own.years for name, own in files})
        months = _lacking(site, {name: own.months for name, own in files})
        references = _lacking(site, {name: {None: own.reference_curves} for name, own in files})
        jobs = [(payloads.of_year(year, list(due)), due) for year, due in years.items()]
        jobs += [(payloads.of_month(month, list(due)), due) for month, due in months.items()]
        jobs += [(payloads.of_references(list(due)), due) for due in references.values()]
        for done, (texts, due) in enumerate(jobs, start=1):
            for turbine, text in texts:
                site.write(due[turbine], f"document.currentScript.payload = {text};\n")
            progress("report", done, len(jobs))

    def _files(self, turbine: Turbine, years: range) -> TurbineFiles:
        stem = f"data/{slug(turbine.name)}"

        def name(file: object) -> str:
            return stamped(f"{stem}-{file}.js", design(), self._contents.get((turbine.name, str(file))))

        months = months_between(month_of(turbine.first_row), turbine.last_row)
        return TurbineFiles(
            {year: name(year) for year in years},
            {month: name(f"{month:%Y-%m}") for month in months},
            name("reference"),
        )


def _lacking(site: Site, names: Mapping[str, Mapping[_Period, str]]) -> dict[_Period, dict[str, str]]:
    """The files to write, by period and then turbine: the warehouse's rows lie in order of time."""
    lacking: dict[_Period, dict[str, str]] = defaultdict(dict)
    for turbine, own in names.items():
        for period, name in own.items():
            if not site.keep(name):
                lacking[period][turbine] = name
    return lacking
