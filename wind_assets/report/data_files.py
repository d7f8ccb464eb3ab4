"""The data that the pages load, split by turbine and year or month so that a new day changes little.

They are scripts, because a page opened from disk may load scripts but may not fetch.
"""

import json
from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import partial
from typing import Any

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

_Span = dict[str, Any]
"""A query's parameters of time."""
_Query = Callable[[Connection, list[str]], dict[str, str]]
"""The JSON of one kind of file, by turbine. It serves several at once, as the rows lie in order of time."""


def _table_files(query: str, span: _Span, connection: Connection, turbines: list[str]) -> dict[str, str]:
    """Every turbine's part of the result of a query that is ordered by turbine."""
    result = connection.sql(sql(f"report/{query}"), params=span | {"turbines": turbines})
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


def _year_files(span: _Span, connection: Connection, turbines: list[str]) -> dict[str, str]:
    add_ledger_macros(connection)
    connection.execute(sql("report/warnings_before"))
    tables = {name: _table_files(name, span, connection, turbines) for name in _YEAR_TABLES}
    return {
        turbine: "{" + ",".join(f'"{name}":{tables[name][turbine]}' for name in tables) + "}"
        for turbine in turbines
    }


def _month_files(farm: Farm, month: date, connection: Connection, turbines: list[str]) -> dict[str, str]:
    span, texts = _span(month, next_month(month)), {}
    curves = _table_files("curves", span, connection, turbines)
    parameters = span | {"turbines": turbines, "reasons": list(REASONS)}
    table = connection.sql(sql("report/rows"), params=parameters).to_arrow_table()
    rows = {name: table[name].to_numpy() for name in table.column_names}
    # Sorting here costs a tenth of what it does in the query.
    order = np.argsort(rows["place"], kind="stable")
    ends = np.searchsorted(rows["place"][order], np.arange(1, len(turbines)), side="right")
    for turbine, indexes in zip(turbines, np.split(order, ends), strict=True):
        indexes = indexes[np.argsort(rows["minute"][indexes], kind="stable")]
        columns = {name: values[indexes] for name, values in rows.items()}
        packed = _packed(columns, farm.spec(turbine).rated_power_kw)
        texts[turbine] = f'{{"rows":{packed},"curves":{curves[turbine]}}}'
    return texts


def _span(start: date, stop: date) -> _Span:
    return {"start": datetime.combine(start, time()), "stop": datetime.combine(stop, time())}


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

_Job = tuple[_Query, dict[str, str]]
"""A query, and its files' names by turbine."""


@dataclass(frozen=True)
class TurbineFiles:
    years: dict[int, str]
    """Files of the account and the stops by local day, and of verdicts, segments and cleaning by UTC day."""
    months: dict[date, str]
    """Files of rows and curves."""
    reference_curves: str
    reference_days: str
    temperatures: list[str]
    """By year. They have files of their own, since few visits need them."""


class DataFiles:
    """The data files, named by a digest of their contents."""

    def __init__(self, connection: Connection, farm: Farm, fleet: Fleet) -> None:
        self._connection, self._farm = connection, farm
        periods = [farm.reference, *(period for name in farm.turbines for period in farm.references(name))]
        self._reference = {"first": min(p.start for p in periods), "last": max(p.end for p in periods)}
        add_ledger_macros(connection)
        rows = records(connection, "report/contents", **self._reference)
        self._contents = {(row["turbine"], row["file"]): row["content"] for row in rows}
        self._jobs: dict[str, _Job] = {}
        first, last = fleet.first_day, fleet.last_day
        years = range(first.year, last.year + 1) if first and last else range(0)
        spans = {year: _span(date(year, 1, 1), date(year + 1, 1, 1)) for year in years}
        self.turbines = {turbine.name: self._files(turbine, spans) for turbine in fleet.turbines}

    def write(self, site: Site, progress: Progress, *, is_older_release: bool) -> None:
        """Write the files that `site` lacks."""
        jobs = [
            (query, lacking)
            for query, names in self._jobs.values()
            if (lacking := {turbine: name for turbine, name in names.items() if not site.keep(name)})
        ]

        def write_files(connection: Connection, job: _Job) -> None:
            query, names = job
            if is_older_release:
                fill_gaps(connection)
            for turbine, text in query(connection, list(names)).items():
                site.write(names[turbine], f"document.currentScript.payload = {text};\n")

        for done, _ in enumerate(side_by_side(self._connection, write_files, jobs), start=1):
            progress("report", done, len(jobs))

    def _files(self, turbine: Turbine, years: dict[int, _Span]) -> TurbineFiles:
        def add(file: str, query: Callable[..., dict[str, str]], *given: Any) -> str:
            content = self._contents.get((turbine.name, file))
            _, names = self._jobs.setdefault(file, (partial(query, *given), {}))
            names[turbine.name] = stamped(f"data/{slug(turbine.name)}-{file}.js", design(), content)
            return names[turbine.name]

        months = months_between(month_of(turbine.first_row), turbine.last_row)
        heat_years = years if turbine.sensors else ()
        return TurbineFiles(
            {year: add(str(year), _year_files, span) for year, span in years.items()},
            {month: add(f"{month:%Y-%m}", _month_files, self._farm, month) for month in months},
            add("references", _table_files, "references", {}),
            add("reference_days", _table_files, "reference_days", self._reference),
            [add(f"temperatures-{year}", _table_files, "temperatures", years[year]) for year in heat_years],
        )
