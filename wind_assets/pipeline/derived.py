"""Derived tables, made from the stages' tables at publishing. They add up and word, and fit nothing.

Most are one query in `sql/derived/`, which gets settings through `getvariable`, as `prepare_queries` lists
them. Some findings are worded from the facts in the schema `internal`.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypeVar

import duckdb
import pyarrow as pa

from wind_assets.components.findings import ComponentFinding
from wind_assets.diagnosis.repair_outcome import is_well_below
from wind_assets.diagnosis.survey import Survey
from wind_assets.farm.commercial import Contract
from wind_assets.farm.settings import Farm, Price
from wind_assets.files import bundled_path, sql
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.pipeline.comparing import HOURLY_INPUTS
from wind_assets.pipeline.journal_table import apply_to_findings, apply_to_incidents, replace_rows
from wind_assets.pipeline.stage import read_facts
from wind_assets.pipeline.stages.diagnoses import ReferenceCheck
from wind_assets.scada.modes import RECOGNISED
from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.schema import table_schema, tables_read_by
from wind_assets.storage.warehouse import Connection, TableRow
from wind_assets.wording import diagnosis as wording
from wind_assets.wording.components import component_message
from wind_assets.wording.energy import recognised_modes_sentence

QUERIED_TABLES = tuple(sorted(path.stem for path in bundled_path("sql/derived").glob("*.sql")))
DERIVED_TABLES = (*QUERIED_TABLES, "journal", "diagnoses", "repairs")
"""Each comes after those that it is made from."""

_READ_IN_PYTHON = {
    "findings": ("new_reference_checks", "fleet_survey", "component_days"),
    "incidents": ("ledger", "site_prices"),
    "outages": ("site_prices",),
    "journal": ("incidents", "outages", "findings"),
    "diagnoses": ("incident_signals", "incidents"),
    "repairs": (*HOURLY_INPUTS, "incidents", "findings", "component_days", "journal"),
}


def sources_of(name: str) -> tuple[str, ...]:
    """Tables that a derived table is made from."""
    return (*_queried_by(name), *_READ_IN_PYTHON.get(name, ()))


def _queried_by(name: str) -> tuple[str, ...]:
    return tables_read_by(sql(f"derived/{name}")) if name in QUERIED_TABLES else ()


# --- Tables that are one query ---


def prepare_queries(connection: Connection, price: Price | None, contract: Contract | None) -> None:
    """Hand the settings and the ledger's macros to the queries. A setting that is left out is NULL."""
    variables = {
        ("price_per_mwh", "DOUBLE"): price and price.per_mwh,
        ("currency", "VARCHAR"): price and price.currency,
        ("longest_pause_days", "INTEGER"): EVENTS.longest_pause_days,
        ("together_days", "INTEGER"): EVENTS.together_days,
        ("basis", "VARCHAR"): contract and contract.basis,
    }
    for (name, kind), value in variables.items():
        connection.execute(f"SET VARIABLE {name} = CAST(? AS {kind})", [value])
    connection.execute(sql("account") + sql("money"))


class LedgerChange(NamedTuple):
    """The turbines whose ledger has changed, and a day before which it has not, on any clock."""

    turbines: list[str]
    since: date


_SUMS_BY_PERIOD = {"daily_energy": ("day", "start_time"), "monthly_energy": ("month", "local_day")}
"""The period of each table that adds up the ledger by turbine, and the ledger's column that decides it."""


def fill_derived_table(connection: Connection, name: str, change: LedgerChange | None = None) -> None:
    """Replace the rows of a derived table, in a prepared database that holds it and its sources.

    With `change`, sums by day or month are replaced only where it reaches.
    """
    columns = ", ".join(column.name for column in table_schema(name).columns)
    rows, replaced = f"SELECT {columns} FROM ({sql(f'derived/{name}')})", "true"
    if change and name in _SUMS_BY_PERIOD:
        period, time = _SUMS_BY_PERIOD[name]
        connection.execute("SET VARIABLE turbines = CAST(? AS VARCHAR[])", [change.turbines])
        since = f"date_trunc('{period}', DATE '{change.since}') AND turbine IN getvariable('turbines')"
        rows = f"WITH ledger AS NOT MATERIALIZED (FROM main.ledger WHERE {time} >= {since}) {rows}"
        replaced = f"{period} >= {since}"
    connection.execute(f"DELETE FROM {name} WHERE {replaced}")
    connection.execute(f"INSERT INTO {name} {rows}")
    if name == "daily_energy":
        modes = connection.execute(f"SELECT DISTINCT recognised_mode FROM {name} WHERE {replaced}").fetchall()
        for (names,) in filter(all, modes):
            statement = "UPDATE daily_energy SET recognised_mode = ? WHERE recognised_mode = ?"
            habits = [name.removeprefix(RECOGNISED) for name in names.splitlines()]
            connection.execute(statement, [recognised_modes_sentence(habits), names])


def fill_ledger_prices(connection: Connection, *, has_series: bool) -> None:
    """Fill `ledger.price_per_mwh`, before the derived tables are filled."""
    fixed = "getvariable('price_per_mwh')"
    everywhere = f"UPDATE ledger SET price_per_mwh = {fixed} WHERE price_per_mwh IS DISTINCT FROM {fixed}"
    connection.execute(sql("warehouse/ledger_prices") if has_series else everywhere)


def fill_ledger_events(connection: Connection) -> None:
    """Fill `ledger.event_id`, once `incidents` is filled."""
    connection.execute(sql("warehouse/ledger_events"))


def derive_table(name: str, sources: Mapping[str, pa.Table], price: Price | None) -> pa.Table:
    """The result of a derived table's query, on the tables that it reads."""
    with _in_memory(name, sources, price, None) as connection:
        return connection.table(name).to_arrow_table().cast(arrow_schema(name))


def derive_without_journal(name: str, farm: Farm, stage_table: Callable[[str], pa.Table]) -> pa.Table:
    """The ledger or one of the `QUERIED_TABLES` as it would be published, from all rows of the stages."""
    if (queried := "incidents" if name == "ledger" else name) not in QUERIED_TABLES:
        raise KeyError(name)
    sources = {stage: stage_table(stage) for stage in _queried_by(queried)}
    with _in_memory(queried, sources, farm.price, farm.contract) as connection:
        if name == "incidents":
            apply_to_incidents(connection, {}, {}, farm.zone)
        elif name == "ledger":
            connection.from_arrow(stage_table(name)).create(name)
            fill_ledger_prices(connection, has_series=False)
            fill_ledger_events(connection)
        elif name == "findings":
            connection.execute("CREATE SCHEMA internal")
            for stage in _READ_IN_PYTHON[name]:
                schema = "main" if stage == "component_days" else "internal"
                connection.from_arrow(stage_table(stage)).create(f"{schema}.{stage}")
            add_comparison_findings(connection, farm)
            apply_to_findings(connection, {}, {}, farm.zone)
        return connection.table(name).to_arrow_table().cast(arrow_schema(name))


@contextmanager
def _in_memory(
    name: str, sources: Mapping[str, pa.Table], price: Price | None, contract: Contract | None
) -> Iterator[Connection]:
    with duckdb.connect(config={"threads": 1}) as connection:
        for source, table in sources.items():
            connection.register(source, table)
        connection.execute(sql(f"tables/{name}"))
        prepare_queries(connection, price, contract)
        if name == "outages":
            connection.unregister("ledger")
            connection.from_arrow(sources["ledger"]).create("ledger")
            fill_ledger_prices(connection, has_series=False)
        fill_derived_table(connection, name)
        yield connection


# --- Findings that are worded from facts ---

_Facts = TypeVar("_Facts")


def published_facts(connection: Connection, stage: str, kind: type[_Facts]) -> list[_Facts]:
    rows = connection.execute(f"SELECT facts FROM internal.{stage} ORDER BY turbine, day").fetchall()
    return read_facts(kind, (text for (text,) in rows))


def published_survey(connection: Connection) -> Survey:
    """The survey of the fleet, which is empty before the first whole month."""
    surveys = published_facts(connection, "fleet_survey", Survey)
    return surveys[-1] if surveys else Survey({}, [])


def add_comparison_findings(connection: Connection, farm: Farm) -> None:
    """Add the findings of the fleet's survey, of new references and on components to those of the verdict.

    Any finding that still holds when its turbine's service ends, ends then.
    """
    ((newest,),) = connection.execute("SELECT max(day) FROM daily_alarms").fetchall()
    rows = [*_low_references(connection, farm, newest), *survey_findings(published_survey(connection))]
    rows += _component_findings(connection)
    replace_rows(connection, "findings", rows, where="false")
    for turbine in farm.turbines:
        if (end := farm.turbines[turbine].in_service.end) and newest and end < newest:
            ending = "SET end_day = greatest(start_day, ?) WHERE turbine = ? AND end_day IS NULL"
            connection.execute(f"UPDATE findings {ending}", [end, turbine])


def _component_findings(connection: Connection) -> Iterator[TableRow]:
    for turbine, facts in connection.execute(sql("warehouse/component_findings")).fetchall():
        (finding,) = read_facts(ComponentFinding, [facts])
        row = vars(finding) | {"turbine": turbine, "message": component_message(finding)}
        yield row if finding.kind == "running_hot" else row | {"excess_k": None, "load": None}


def _low_references(connection: Connection, farm: Farm, newest: date) -> Iterator[TableRow]:
    """New reference periods that were, at their latest check, well below the one before."""
    checks = published_facts(connection, "new_reference_checks", ReferenceCheck)
    for (turbine, start_day), group in groupby(checks, attrgetter("turbine", "start_day")):
        *earlier, latest = group
        if latest.change and is_well_below(latest.change):
            low = (check for check in (*earlier, latest) if check.change and is_well_below(check.change))
            later = [
                period.start for period in farm.references(turbine) if start_day < period.start <= newest
            ]
            yield {
                "turbine": turbine,
                "kind": "low_new_reference",
                "start_day": start_day,
                "end_day": later[0] - timedelta(1) if later else None,
                "message": wording.low_reference_message(
                    start_day, latest.change, own_wind=latest.own_wind, has_ended=bool(later)
                ),
                "found_day": next(low).last_day,
            }


def survey_findings(survey: Survey) -> Iterator[TableRow]:
    by_start = attrgetter("start_day")
    for turbine, found in sorted(survey.turbines.items()):
        # A finding is known by its kind and its first day, so signals that begin together are one.
        for start_day, group in groupby(sorted(found.differences, key=by_start), by_start):
            together = list(group)
            lasting = [difference for difference in together if not difference.end_day]
            yield {
                "turbine": turbine,
                "kind": "off_fleet",
                "start_day": start_day,
                "end_day": None if lasting else max(ended.end_day or start_day for ended in together),
                "message": " ".join(map(wording.difference_message, lasting or together)),
                "found_day": min(difference.found_day for difference in together),
            }
        for decline in found.history.declines:
            message = wording.trend_message(decline.trend, has_ended=bool(decline.end_day))
            yield vars(decline) | {"turbine": turbine, "kind": "decline", "message": message}
