"""Showing new notes, assignments and acknowledgements in a report that is otherwise current.

They change no figure, so only the macros that show them are rendered again, on the pages that have them.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import tzinfo

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_digest
from wind_assets.farm.settings import Farm
from wind_assets.files import digest, sql
from wind_assets.pipeline.journal_table import decisions_digest
from wind_assets.pipeline.summaries import is_of_this_release
from wind_assets.records.events import FindingRow, Incident, JournalRow
from wind_assets.report.links import INDEX, turbine_page
from wind_assets.report.rendering import macros
from wind_assets.report.site import (
    Basis,
    Manifest,
    Site,
    inputs_beside_tables,
    last_build,
    report_inputs,
    write_incidents_csv,
)
from wind_assets.results.events import event_of, read_findings, read_incidents, read_turbine_notes
from wind_assets.results.issued import IssuedReports
from wind_assets.storage import warehouse

# Users' text is escaped, and so holds no comment.
_MARKED = re.compile(r"<!--(tag|journal|remarks|notes) ([^>]*)-->.*?<!--end-->", re.DOTALL)


def read_basis(connection: warehouse.Connection, folder: FarmFolder, farm: Farm) -> Basis | None:
    """What a report of these tables shows; None if they are behind the journal or the release."""
    (stamp,) = warehouse.records(connection, "report/stamp")
    if not is_of_this_release(connection) or stamp.pop("journal") != journal_digest(folder):
        return None
    partitions = connection.execute("SELECT sum(hash(partitions)) FROM bookkeeping.partitions").fetchall()
    beside = inputs_beside_tables(folder, farm), farm.results_digest()
    figures = digest(*beside, stamp, partitions, decisions_digest(connection))
    return Basis(figures, [list(row) for row in connection.execute(sql("report/remarks")).fetchall()])


def update_remarks(folder: FarmFolder, farm: Farm) -> bool:
    """Bring the report up to date, or return False if that takes more than notes and acknowledgements.

    Only the files that change are looked at. The caller holds the report's lock.
    """
    built = last_build(folder)
    if not (before := built.basis) or built.csv_is_behind:
        return False
    inputs, site = report_inputs(folder, farm), Site(folder.report, built.sizes)
    with warehouse.reading(folder) as connection:
        now = read_basis(connection, folder, farm)
        if not now or now.figures != before.figures:
            return False
        changed = {*map(tuple, now.remarks)} ^ {*map(tuple, before.remarks)}
        incidents, notes = read_incidents(connection), read_turbine_notes(connection)
        findings = {finding.finding_id: finding for finding in read_findings(connection)}
        Manifest(None, built.sizes).save(folder)
        if (months := {month for _, month, _ in changed if month}) and (folder.root / "monthly").exists():
            from wind_assets.report.month import refresh_months, written_periods

            written = [
                period
                for period in written_periods(folder, farm)
                if any(f"{period.first_day:%Y-%m}" <= month <= f"{period.last_day:%Y-%m}" for month in months)
            ]
            issued = IssuedReports(connection, folder, farm, incidents)
            refresh_months(folder, connection, farm, written, incidents, issued)
    if turbines := {turbine for turbine, _, _ in changed if turbine}:
        by_id = {str(incident.incident_id): incident for incident in incidents}
        for page, turbine in (*((turbine_page(name), name) for name in turbines), (INDEX, "")):
            if not site.keep(page):
                return False
            text = (folder.report / page).read_bytes().decode(errors="replace")
            site.write(page, _with_remarks(text, by_id, findings, notes[turbine], farm.zone))
        if not write_incidents_csv(site, incidents):
            return False
    Manifest(inputs, built.sizes | site.sizes, now).save(folder)
    return True


def _with_remarks(
    page: str,
    incidents: Mapping[str, Incident],
    findings: Mapping[str | None, FindingRow],
    notes: Sequence[JournalRow],
    zone: tzinfo,
) -> str:
    def render_again(found: re.Match[str]) -> str:
        parts = macros("events.html")
        if found[1] == "notes":
            return str(parts.turbine_notes(notes, zone))
        if found[1] == "remarks":
            return str(parts.remarks(findings[found[2]], zone))
        subjects = [incidents[name] for name in found[2].split()]
        return str(parts.tag(*subjects) if found[1] == "tag" else parts.journal(event_of(subjects), zone))

    return _MARKED.sub(render_again, page)
