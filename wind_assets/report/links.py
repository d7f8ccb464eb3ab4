"""Addresses within a farm's `report/` folder, and of the documents beside it."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import slug
from wind_assets.records.events import FindingRow, Incident, Repair
from wind_assets.records.issuing import Issue

INDEX = "index.html"
OPPORTUNITIES = "opportunities.html"
INCIDENTS_CSV = "incidents.csv"


class Documents(NamedTuple):
    page: Path
    workbook: Path


def issued_documents(folder: FarmFolder, issue: Issue) -> Documents:
    return Documents(*(folder.issued / issue.name / f"{issue.name}.{kind}" for kind in ("html", "xlsx")))


def turbine_page(name: str) -> str:
    return f"turbines/{slug(name)}.html"


def incident_anchor(incident: Incident | Repair | FindingRow) -> str:
    if isinstance(incident, FindingRow):
        return f"incident-{incident.finding_id}"
    if isinstance(incident, Incident) and not incident.incident_id:
        return f"incident-{incident.first_alarm}"
    return f"incident-{incident.incident_id}"


def incident_page(incident: Incident | Repair | FindingRow) -> str:
    return f"{turbine_page(incident.turbine)}#{incident_anchor(incident)}"


def component_anchor(finding: FindingRow) -> str:
    return f"{finding.component}-{finding.kind}-{finding.start_day}"


def month_page(month: date) -> str:
    return f"months/{month:%Y-%m}.html"


def issued_page(issue: Issue) -> str:
    """The report's copy of an issued page, so that the link holds wherever `report/` is sent or served."""
    return f"months/{slug(issue.name)}.html"
