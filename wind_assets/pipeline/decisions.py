"""The tables that follow the incidents' ids and the journal's decisions: `diagnoses` and `repairs`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import date, timedelta, tzinfo
from operator import attrgetter

import numpy as np

from wind_assets.diagnosis.repair_outcome import Cooling, RepairCheck, check_cooling, heat_return
from wind_assets.diagnosis.tuning import CHANGE
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import sql
from wind_assets.ingest.catalog import load_catalog
from wind_assets.monitoring.identity import IncidentSpan
from wind_assets.pipeline.derived import published_facts
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.journal_table import NamedIncident, reopen_returned_heat, replace_rows
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.stage import fact_columns, read_facts
from wind_assets.pipeline.stages.diagnoses import (
    CheckedRepair,
    IncidentSignals,
    RecordedRepair,
    repair_checks,
)
from wind_assets.pipeline.summaries import read_incident_rows, store_summaries, summaries_reading
from wind_assets.records.events import Incident
from wind_assets.storage.frames import to_table
from wind_assets.storage.partition import WHOLE_FARM
from wind_assets.storage.warehouse import Connection, TableRow
from wind_assets.wording import diagnosis as wording
from wind_assets.wording.advice import advice
from wind_assets.wording.terms import with_local_hours


def follow_decisions(
    connection: Connection, folder: FarmFolder, farm: Farm, incidents: Sequence[NamedIncident]
) -> None:
    """Update the tables after the journal alone has changed an id, a dismissal or a repair."""
    store_summaries(connection, summaries_reading({"incidents"}))
    fill_diagnoses(connection, farm.zone)
    repairs = recorded_repairs(connection, incidents)
    if set(repairs.values()).difference(dict(published_facts(connection, "repair_checks", CheckedRepair))):
        if pipeline := _as_published(connection, folder, farm):
            check_repairs(connection, pipeline, list(repairs.values()))
        else:
            # Whatever else it finds, the next run must publish, and so check the repair.
            connection.execute("UPDATE bookkeeping.warehouse SET exports = ''")
    fill_repairs(connection, repairs, incidents)


def _as_published(connection: Connection, folder: FarmFolder, farm: Farm) -> Pipeline | None:
    """The pipeline from which the tables were published; None if they are behind the settings or the scan."""
    provenance = connection.execute(
        "SELECT settings, exports, complete FROM bookkeeping.warehouse"
    ).fetchall()
    catalog = load_catalog(folder)
    if catalog and catalog.intact() and provenance == [(farm.results_digest(), catalog.content, True)]:
        return Pipeline(folder, farm, catalog)
    return None


def fill_diagnoses(connection: Connection, zone: tzinfo) -> None:
    """Fill `diagnoses` with each incident's latest signals, once the incidents have their ids."""
    facts, rows = published_facts(connection, "incident_signals", IncidentSignals), []
    latest = {(signals.turbine, signals.first_alarm): signals for signals in facts}
    found = (Incident(**row) for row in read_incident_rows(connection))
    for incident in sorted(found, key=attrgetter("turbine", "first_alarm")):
        if signals := latest.get((incident.turbine, incident.first_alarm)):
            details = "\n".join(map(wording.signal_sentence, signals.checks))
            # As in the incident's evidence, hours are on the clock of its latest day.
            day = incident.first_alarm + timedelta((incident.alarm_days or 1) - 1)
            changes = {check.signal: check.change for check in signals.checks}
            row = {
                "incident_id": incident.incident_id,
                "moved": any(check.status == "moved" for check in signals.checks),
                "summary": with_local_hours(wording.summary(signals.checks), day, zone),
                "advice": advice(incident, signals.checks),
                "details": with_local_hours(details, day, zone),
                "pitch_change_deg": changes["pitch"],
                "rotor_speed_change_pct": changes["rotor_speed"],
                "vane_change_deg": changes["vane"],
            }
            rows.append(vars(signals) | row)
    replace_rows(connection, "diagnoses", rows)


def recorded_repairs(connection: Connection, incidents: Iterable[NamedIncident]) -> dict[str, RecordedRepair]:
    """The repairs of incidents that the journal records, by incident id."""
    return {
        named.incident_id: _repair_of(connection, named.incident, named.entry.repaired_on)
        for named in incidents
        if named.entry and named.entry.repaired_on and not named.incident.topic
    }


def _repair_of(connection: Connection, incident: IncidentSpan, day: date) -> RecordedRepair:
    known_on = min(max(day, incident.first_alarm), incident.last_day)
    query = "SELECT onset, incident_loss_pct, cause FROM daily_alarms WHERE turbine = ? AND day = ?"
    ((onset, loss_pct, cause),) = connection.execute(query, [incident.turbine, known_on]).fetchall()
    then = IncidentSpan(incident.turbine, min(onset, day), incident.first_alarm, known_on, loss_pct, cause)
    return RecordedRepair(then, day)


def check_repairs(connection: Connection, pipeline: Pipeline, repairs: list[RecordedRepair]) -> None:
    """Have the engine make the stage `repair_checks` fresh, and publish each repair's latest check."""
    stage, latest = repair_checks(repairs), dict.fromkeys(repairs, RepairCheck())
    if repairs:
        engine = Engine(pipeline.plan.with_stage(stage), pipeline.store)
        latest |= read_facts(CheckedRepair, engine.table(stage.name)["facts"])
    rows = [(repair.incident.turbine, repair.day, (repair, check)) for repair, check in latest.items()]
    connection.execute(f"DELETE FROM {stage.table}")
    connection.from_arrow(to_table(stage.name, WHOLE_FARM, fact_columns(rows))).insert_into(str(stage.table))


def fill_repairs(
    connection: Connection, repairs: Mapping[str, RecordedRepair], named: Sequence[NamedIncident]
) -> None:
    """Fill `repairs` for the incidents' repairs, given by id, and for the hot components among `named`."""
    checks, rows = dict(published_facts(connection, "repair_checks", CheckedRepair)), []
    for incident_id, repair in repairs.items():
        check = checks.get(repair, RepairCheck())
        row: TableRow = {
            "incident_id": incident_id,
            "turbine": repair.incident.turbine,
            "repaired_on": repair.day,
            "outcome": check.outcome,
            "decided_on": None if check.outcome == "too_early" else repair.day + timedelta(check.days),
            "mwh_per_year": check.mwh_per_year,
            "message": wording.repair_message(repair.day, checks.get(repair)),
        }
        if left := check.remaining:
            row |= {"remaining_pct": left.change_pct, "remaining_low_pct": left.low_pct}
            row |= {"remaining_high_pct": left.high_pct}
        rows.append(row | (asdict(check.gain) if check.gain else {}))
    replace_rows(connection, "repairs", [*rows, *_component_repairs(connection, named)])
    reopen_returned_heat(connection, named)


def _component_repairs(connection: Connection, named: Iterable[NamedIncident]) -> Iterator[TableRow]:
    hot = dict(
        connection.execute("SELECT finding_id, component FROM findings WHERE kind = 'running_hot'").fetchall()
    )
    for finding in named:
        if (component := hot.get(finding.incident_id)) and (
            day := finding.entry and finding.entry.repaired_on
        ):
            cooling, returned_on = _cooling(connection, finding.incident_id, day)
            yield vars(cooling) | {
                "incident_id": finding.incident_id,
                "turbine": finding.incident.turbine,
                "component": component,
                "repaired_on": day,
                "decided_on": None if cooling.outcome == "too_early" else day + timedelta(cooling.days),
                "returned_on": returned_on,
                "message": wording.cooling_message(day, component, cooling, returned_on),
            }


def _cooling(connection: Connection, finding_id: str, day: date) -> tuple[Cooling, date | None]:
    """A repair's outcome, and the day on which the heat returned within the same finding."""
    ((newest,),) = connection.execute("SELECT max(day) FROM component_days").fetchall()
    repair = {"finding": finding_id, "day": day, "days": CHANGE.check_days[-1]}
    rows = connection.execute(sql("warehouse/days_around_repair"), repair).fetchall()
    days, load, excess_k, scatter_k, lasts = np.array(rows).reshape(-1, 5).T
    days, lasts = days.astype(int), lasts.astype(bool)
    scatter = scatter_k[days < 0][-1] if (days < 0).any() else np.inf
    cooling = check_cooling(days, load, excess_k, scatter, (newest - day).days)
    returned = heat_return(days[lasts], load[lasts], excess_k[lasts], scatter, cooling)
    return cooling, day + timedelta(returned) if returned else None
