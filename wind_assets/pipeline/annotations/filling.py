"""These functions fill the annotations in a database that holds the published tables."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta

import duckdb
import pyarrow as pa

from wind_assets.farm.journal import JournalItem
from wind_assets.farm.settings import Farm
from wind_assets.files import sql
from wind_assets.monitoring.identity import KnownId
from wind_assets.pipeline.annotations.analyses import (
    Remembered,
    diagnosis_row,
    low_reference_findings,
    repair_row,
)
from wind_assets.pipeline.annotations.survey import SURVEY_KINDS, fleet_survey, survey_findings
from wind_assets.pipeline.journal_table import apply_journal, apply_to_incidents, replace_rows
from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.warehouse import Connection


def annotate(
    tables: Connection, farm: Farm, journal: Sequence[JournalItem], known: Mapping[str, KnownId]
) -> None:
    """Fill `ANNOTATION_TABLES`, the incidents' ids and states, and the findings that no stage makes."""
    incidents, remembered = apply_journal(tables, journal, known), Remembered(tables, farm)
    still_open = tables.execute("SELECT incident_id FROM incidents WHERE end_day IS NULL").fetchall()
    diagnoses = [
        diagnosis_row(one, remembered, is_open=(one.incident_id,) in still_open) for one in incidents
    ]
    replace_rows(tables, "diagnoses", diagnoses)
    repairs = [
        repair_row(named, remembered, last_whole_day(tables, farm, named.incident.turbine))
        for named in incidents
        if named.repaired_on
    ]
    replace_rows(tables, "repairs", repairs)
    add_findings(remembered)
    remembered.store()


def add_findings(remembered: Remembered) -> None:
    """Replace the findings on new references, and those of the survey of the fleet."""
    tables, farm = remembered.tables, remembered.farm
    findings = [
        finding
        for turbine, own in sorted(farm.turbines.items())
        if own.new_references
        for finding in low_reference_findings(remembered, turbine, last_whole_day(tables, farm, turbine))
    ]
    findings += survey_findings(fleet_survey(remembered))
    replace_rows(tables, "findings", findings, where=f"kind IN {('low_new_reference', *SURVEY_KINDS)}")


def last_whole_day(tables: Connection, farm: Farm, turbine: str) -> date:
    """Return the last day that the turbine's rows reach the end of."""
    query = "SELECT max(timestamp) FROM cleaned_bins WHERE turbine = ?"
    ((newest,),) = tables.execute(query, [turbine]).fetchall()
    return (newest - timedelta(hours=23)).date() if newest else farm.start


# --- The annotations of a farm that is monitored in memory, and so has no journal ---


STAGES_READ = ("raw_scada", "cleaned_bins", "posteriors", "daily_alarms")


def annotated(name: str, rows: pa.Table, farm: Farm, stage_table: Callable[[str], pa.Table]) -> pa.Table:
    """Return a derived table's rows as they would be published. `stage_table` gives all rows of a stage."""
    if not ((name == "incidents" and len(rows)) or name == "findings"):
        return rows
    with duckdb.connect(config={"threads": 1}) as tables:
        tables.execute(sql(f"tables/{name}"))
        tables.from_arrow(rows).insert_into(name)
        if name == "incidents":
            apply_to_incidents(tables, {}, {})
        else:
            tables.execute(sql("warehouse/bookkeeping"))
            for stage in STAGES_READ:
                tables.execute(sql(f"tables/{stage}"))
                tables.from_arrow(stage_table(stage)).insert_into(stage)
            add_findings(Remembered(tables, farm))
        return tables.table(name).to_arrow_table().cast(arrow_schema(name))
