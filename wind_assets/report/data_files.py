"""The data that the pages load, in files by turbine and year or month: a new day redraws few of them.

They are scripts, because a page opened from disk may load scripts but may not fetch.
"""

import json
from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.bundled import sql
from wind_assets.farm.settings import Farm
from wind_assets.files import slug
from wind_assets.months import month_of, months_between, next_month
from wind_assets.progress import Progress
from wind_assets.report.fleet import Fleet
from wind_assets.report.freshness import design
from wind_assets.report.site import Site, stamped
from wind_assets.report.wording import REASONS
from wind_assets.storage.warehouse import Connection

_WIND_STEP_MS = 0.01
_POWER_STEPS_TO_RATED = 10_000
_MONTH_STAGES = ("cleaned_bins", "segments", "posteriors")
_YEAR_STAGES = (*_MONTH_STAGES, "daily_alarms")

_Period = TypeVar("_Period", int, date)
_Payload = dict[str, Any]
_Payloads = Iterator[tuple[str, _Payload]]


@dataclass(frozen=True)
class TurbineFiles:
    years: dict[int, str]
    """Daily verdicts, segments and the totals of cleaning."""
    months: dict[date, str]
    """Rows and curves."""


class DataFiles:
    """Names every data file after the partitions it shows, and writes those that the site lacks."""

    def __init__(self, connection: Connection, farm: Farm, fleet: Fleet) -> None:
        self._connection, self._farm = connection, farm
        rows = connection.execute("SELECT stage, turbine, month, fingerprint FROM bookkeeping.partitions")
        self._fingerprints = {row[:3]: row[3] for row in rows.fetchall()}
        first, last = fleet.first_day, fleet.last_day
        years = range(first.year, last.year + 1) if first and last else ()
        self.turbines = {
            turbine.name: TurbineFiles(
                {year: self._year_name(turbine.name, year) for year in years},
                {
                    month: self._month_name(turbine.name, month)
                    for month in months_between(month_of(turbine.first_row), turbine.last_row)
                },
            )
            for turbine in fleet.turbines
        }
        self.fleet_years = {
            year: stamped(f"data/fleet-{year}.js", [files.years[year] for files in self.turbines.values()])
            for year in years
        }

    def write(self, site: Site, progress: Progress) -> None:
        years = _lacking(site, {name: files.years for name, files in self.turbines.items()})
        months = _lacking(site, {name: files.months for name, files in self.turbines.items()})
        jobs = [(self._years(year, list(due)), due) for year, due in years.items()]
        jobs += [(self._months(month, list(due)), due) for month, due in months.items()]
        for done, (payloads, due) in enumerate(jobs, start=1):
            for turbine, payload in payloads:
                site.write(due[turbine], _script(payload))
            progress("report", done, len(jobs))
        for year, name in self.fleet_years.items():
            if not site.keep(name):
                site.write(name, _script(self._fleet_year(year)))

    def _year_name(self, turbine: str, year: int) -> str:
        months = months_between(date(year, 1, 1), date(year, 12, 1))
        shown = [self._fingerprints.get((stage, turbine, m)) for stage in _YEAR_STAGES for m in months]
        return stamped(f"data/{slug(turbine)}-{year}.js", design(), shown)

    def _month_name(self, turbine: str, month: date) -> str:
        shown = [self._fingerprints.get((stage, turbine, month)) for stage in _MONTH_STAGES]
        return stamped(f"data/{slug(turbine)}-{month:%Y-%m}.js", design(), shown)

    def _fleet_year(self, year: int) -> list[_Payload]:
        days = self._query("days", date(year, 1, 1), date(year + 1, 1, 1), list(self.turbines))
        return [own.select(["time", "status", "alarm", "performance"]).to_pydict() for own in days.values()]

    def _years(self, year: int, turbines: list[str]) -> _Payloads:
        span = date(year, 1, 1), date(year + 1, 1, 1)
        tables = {name: self._query(name, *span, turbines) for name in ("days", "segments", "cleaning")}
        for turbine in turbines:
            yield turbine, {name: table[turbine].to_pydict() for name, table in tables.items()}

    def _months(self, month: date, turbines: list[str]) -> _Payloads:
        rows = self._query("rows", month, next_month(month), turbines, reasons=list(REASONS))
        curves = self._query("curves", month, next_month(month), turbines)
        for turbine in turbines:
            packed = _packed(rows[turbine], self._farm.spec(turbine).rated_power_kw)
            yield turbine, {"rows": packed, "curves": curves[turbine].to_pydict()}

    def _query(
        self, query: str, start: date, stop: date, turbines: list[str], **more: Any
    ) -> dict[str, pa.Table]:
        """Each turbine's part of the result of a query that is ordered by turbine."""
        span = {"start": datetime.combine(start, time()), "stop": datetime.combine(stop, time())}
        parameters = {"turbines": turbines, **span, **more}
        table = self._connection.sql(sql(f"report/{query}"), params=parameters).to_arrow_table()
        runs = pc.run_end_encode(table["turbine"].combine_chunks())
        table, ends = table.drop_columns("turbine"), runs.run_ends.to_pylist()
        parts = zip(runs.values.to_pylist(), [0, *ends], ends, strict=False)
        return dict.fromkeys(turbines, table[:0]) | {name: table[first:end] for name, first, end in parts}


def _lacking(site: Site, names: dict[str, dict[_Period, str]]) -> dict[_Period, dict[str, str]]:
    """The files to write, by period and then turbine: the warehouse's rows lie in order of time."""
    lacking: dict[_Period, dict[str, str]] = defaultdict(dict)
    for turbine, own in names.items():
        for period, name in own.items():
            if not site.keep(name):
                lacking[period][turbine] = name
    return lacking


def _packed(rows: pa.Table, rated_power_kw: float) -> _Payload:
    """Rows as little-endian integers, at half the size of text. Those that fit on no chart are left out."""
    power_step = rated_power_kw / _POWER_STEPS_TO_RATED
    with np.errstate(over="ignore"):
        wind = np.round(rows["wind_normalised_ms"].to_numpy() / _WIND_STEP_MS)
        power = np.round(rows["power_kw"].to_numpy() / power_step)
    fits = np.maximum(np.abs(wind), np.abs(power)) <= np.iinfo(np.int16).max
    columns = {
        "minute": (rows["minute"].to_numpy(), "<u2"),
        "wind": (wind, "<i2"),
        "power": (power, "<i2"),
        "reason": (rows["reason"].to_numpy(), "u1"),
    }
    packed = {
        name: b64encode(values[fits].astype(kind).tobytes()).decode()
        for name, (values, kind) in columns.items()
    }
    return {"windStep": _WIND_STEP_MS, "powerStep": power_step, **packed}


def _script(payload: object) -> str:
    return f"document.currentScript.payload = {json.dumps(payload, separators=(',', ':'))};\n"
