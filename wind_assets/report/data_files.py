"""The data that the pages load, split by turbine and year or month so that a new day changes little.

They are scripts, because a page opened from disk may load scripts but may not fetch.
"""

import json
from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wind_assets.farm.settings import Farm
from wind_assets.files import slug, sql
from wind_assets.months import month_of, months_between, next_month
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.records.status import Fleet, Turbine
from wind_assets.report.site import Site, design, stamped
from wind_assets.results.reading import fill_gaps
from wind_assets.runtime import Progress
from wind_assets.storage.warehouse import Connection, records, side_by_side
from wind_assets.wording.terms import REASONS

# --- The contents of the data files, as JSON: a table is an object of columns ---


_WIND_STEP_MS = 0.01
_POWER_STEPS_TO_RATED = 10_000
_YEAR_TABLES = ("days", "energy", "stops", "segments", "cleaning")

FileTexts = Iterator[tuple[str, str]]
"""Pairs of a turbine's name and the JSON of its file."""


class TemperatureYear(NamedTuple):
    """A year of component temperatures. They have files of their own, since few visits need them."""

    year: int


Period = int | date | str | TemperatureYear


class Payloads:
    """Queries for the data files' contents, for several turbines at once."""

    def __init__(self, connection: Connection, farm: Farm) -> None:
        self._connection, self._farm = connection, farm

    def of(self, period: Period, turbines: list[str]) -> FileTexts:
        """The files of a year, of a month, or of one of the queries on the reference periods."""
        if isinstance(period, TemperatureYear):
            return iter(self._tables("temperatures", turbines, _year_span(period.year)).items())
        if isinstance(period, str):
            span = _reference_span(self._farm) if period == "reference_days" else {}
            return iter(self._tables(period, turbines, span).items())
        return self.of_month(period, turbines) if isinstance(period, date) else self.of_year(period, turbines)

    def of_year(self, year: int, turbines: list[str]) -> FileTexts:
        span = _year_span(year)
        add_ledger_macros(self._connection)
        self._connection.execute(sql("report/warnings_before"))
        tables = {name: self._tables(name, turbines, span) for name in _YEAR_TABLES}
        for turbine in turbines:
            yield turbine, "{" + ",".join(f'"{name}":{tables[name][turbine]}' for name in tables) + "}"

    def of_month(self, month: date, turbines: list[str]) -> FileTexts:
        span = _span(month, next_month(month))
        curves = self._tables("curves", turbines, span)
        parameters = span | {"turbines": turbines, "reasons": list(REASONS)}
        table = self._connection.sql(sql("report/rows"), params=parameters).to_arrow_table()
        rows = {name: table[name].to_numpy() for name in table.column_names}
        # Sorting here costs a tenth of what it does in the query.
        order = np.argsort(rows["place"], kind="stable")
        ends = np.searchsorted(rows["place"][order], np.arange(1, len(turbines)), side="right")
        for turbine, indexes in zip(turbines, np.split(order, ends), strict=True):
            indexes = indexes[np.argsort(rows["minute"][indexes], kind="stable")]
            columns = {name: values[indexes] for name, values in rows.items()}
            packed = _packed(columns, self._farm.spec(turbine).rated_power_kw)
            yield turbine, f'{{"rows":{packed},"curves":{curves[turbine]}}}'

    def _tables(self, query: str, turbines: list[str], span: dict[str, Any]) -> dict[str, str]:
        """Every turbine's part of the result of a query that is ordered by turbine."""
        result = self._connection.sql(sql(f"report/{query}"), params=span | {"turbines": turbines})
        columns = result.to_arrow_table().to_pydict()
        owners = columns.pop("turbine")
        stops = {owner: place + 1 for place, owner in enumerate(owners)}
        parts = dict(zip(stops, map(slice, [0, *stops.values()], stops.values()), strict=True))
        return {
            turbine: json.dumps(
                {name: values[parts.get(turbine, slice(0))] for name, values in columns.items()},
                separators=(",", ":"),
            )
            for turbine in turbines
        }


def _span(start: date, stop: date) -> dict[str, Any]:
    return {"start": datetime.combine(start, time()), "stop": datetime.combine(stop, time())}


def _year_span(year: int) -> dict[str, Any]:
    return _span(date(year, 1, 1), date(year + 1, 1, 1))


def _reference_span(farm: Farm) -> dict[str, Any]:
    periods = [farm.reference, *(period for name in farm.turbines for period in farm.references(name))]
    return {"first": min(period.start for period in periods), "last": max(period.end for period in periods)}


def _packed(rows: dict[str, Any], rated_power_kw: float) -> str:
    """Pack rows as little-endian integers, half the size of text. Rows that fit on no chart are left out."""
    power_step = rated_power_kw / _POWER_STEPS_TO_RATED
    with np.errstate(over="ignore"):
        wind = np.round(rows["wind_normalised_ms"] / _WIND_STEP_MS)
        power = np.round(rows["power_kw"] / power_step)
    fits = np.maximum(np.abs(wind), np.abs(power)) <= np.iinfo(np.int16).max
    columns = {
        "minute": (rows["minute"], "<u2"),
        "wind": (wind, "<i2"),
        "power": (power, "<i2"),
        "flags": (rows["flags"], "u1"),
    }
    packed = [
        f'"{name}":"{b64encode(values[fits].astype(kind).tobytes()).decode()}"'
        for name, (values, kind) in columns.items()
    ]
    return f'{{"windStep":{_WIND_STEP_MS},"powerStep":{power_step},{",".join(packed)}}}'


# --- Naming the files, and writing those that are lacking ---

_Period = TypeVar("_Period", bound=Period)
_Job = tuple[Period, dict[str, str]]
"""A period, and its files' names by turbine."""


@dataclass(frozen=True)
class TurbineFiles:
    years: dict[int, str]
    """Files of the account and the stops by local day, and of verdicts, segments and cleaning by UTC day."""
    months: dict[date, str]
    """Files of rows and curves."""
    references: dict[str, str]
    """Files of the reference periods' curves and days, by their queries' names."""
    temperatures: dict[TemperatureYear, str]


class DataFiles:
    """The data files, named by a digest of their contents."""

    def __init__(self, connection: Connection, farm: Farm, fleet: Fleet) -> None:
        self._connection, self._farm = connection, farm
        add_ledger_macros(connection)
        rows = records(connection, "report/contents", **_reference_span(farm))
        self._contents = {(row["turbine"], row["file"]): row["content"] for row in rows}
        first, last = fleet.first_day, fleet.last_day
        years = range(first.year, last.year + 1) if first and last else range(0)
        self.turbines = {turbine.name: self._files(turbine, years) for turbine in fleet.turbines}

    def write(self, site: Site, progress: Progress, *, is_older_release: bool) -> None:
        files = self.turbines.items()
        years = _lacking(site, {name: names.years for name, names in files})
        months = _lacking(site, {name: names.months for name, names in files})
        references = _lacking(site, {name: names.references for name, names in files})
        temperatures = _lacking(site, {name: names.temperatures for name, names in files})
        jobs: list[_Job] = [*years.items(), *months.items(), *references.items(), *temperatures.items()]

        def write_files(connection: Connection, job: _Job) -> None:
            period, names = job
            if is_older_release:
                fill_gaps(connection)
            for turbine, text in Payloads(connection, self._farm).of(period, list(names)):
                site.write(names[turbine], f"document.currentScript.payload = {text};\n")

        for done, _ in enumerate(side_by_side(self._connection, write_files, jobs), start=1):
            progress("report", done, len(jobs))

    def _files(self, turbine: Turbine, years: range) -> TurbineFiles:
        stem = f"data/{slug(turbine.name)}"

        def name(file: object) -> str:
            return stamped(f"{stem}-{file}.js", design(), self._contents.get((turbine.name, str(file))))

        months = months_between(month_of(turbine.first_row), turbine.last_row)
        return TurbineFiles(
            {year: name(year) for year in years},
            {month: name(f"{month:%Y-%m}") for month in months},
            {query: name(query) for query in ("references", "reference_days")},
            {TemperatureYear(year): name(f"temperatures-{year}") for year in years if turbine.sensors},
        )


def _lacking(site: Site, names: Mapping[str, Mapping[_Period, str]]) -> dict[_Period, dict[str, str]]:
    """The files to write, by period and then turbine: the warehouse's rows lie in order of time."""
    lacking: dict[_Period, dict[str, str]] = defaultdict(dict)
    for turbine, by_period in names.items():
        for period, name in by_period.items():
            if not site.keep(name):
                lacking[period][turbine] = name
    return lacking
