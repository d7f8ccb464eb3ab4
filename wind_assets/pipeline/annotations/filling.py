"""Filling the annotations in a database that holds the published tables."""

from collections.abc import Sequence
from datetime import date, timedelta

from wind_assets.farm.settings import Farm
from wind_assets.journal.entries import Entry, Unreadable
from wind_assets.pipeline.annotations.diagnoses import diagnosis_row
from wind_assets.pipeline.annotations.journal_table import apply_journal
from wind_assets.pipeline.annotations.new_references import low_reference_findings
from wind_assets.pipeline.annotations.remembered import Remembered
from wind_assets.pipeline.annotations.repair_outcomes import repair_row
from wind_assets.pipeline.annotations.rows import replace_rows
from wind_assets.storage.warehouse import Connection


def annotate(tables: Connection, farm: Farm, journal: Sequence[Entry | Unreadable]) -> None:
    """Fill `ANNOTATION_TABLES`, the incidents' ids and states, and the findings on new references."""
    incidents, remembered = apply_journal(tables, journal), Remembered(tables, farm)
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
    check_new_references(remembered)
    remembered.store()


def check_new_references(remembered: Remembered) -> None:
    """Replace the findings of the kind `low_new_reference`."""
    tables, farm = remembered.tables, remembered.farm
    findings = [
        finding
        for turbine, own in sorted(farm.turbines.items())
        if own.new_references
        for finding in low_reference_findings(remembered, turbine, last_whole_day(tables, farm, turbine))
    ]
    replace_rows(tables, "findings", findings, where="kind = 'low_new_reference'")


def last_whole_day(tables: Connection, farm: Farm, turbine: str) -> date:
    """The last day that the turbine's rows reach the end of."""
    query = "SELECT max(timestamp) FROM cleaned_bins WHERE turbine = ?"
    ((newest,),) = tables.execute(query, [turbine]).fetchall()
    return (newest - timedelta(hours=23)).date() if newest else farm.start
