"""These are the addresses within a farm's report, relative to its `report/` folder."""

from datetime import date

from wind_assets.files import slug
from wind_assets.results.events import Incident, Repair

INDEX = "index.html"
INCIDENTS_CSV = "incidents.csv"


def turbine_page(name: str) -> str:
    """Return the page of the turbine with this name."""
    return f"turbines/{slug(name)}.html"


def incident_anchor(incident: Incident | Repair) -> str:
    """Return the name of the place on its turbine's page where an incident is shown."""
    if isinstance(incident, Incident) and not incident.incident_id:
        return f"incident-{incident.first_alarm}"
    return f"incident-{incident.incident_id}"


def incident_page(incident: Incident | Repair) -> str:
    """Return the turbine's page, opened on a row of `incidents`."""
    return f"{turbine_page(incident.turbine)}#{incident_anchor(incident)}"


def month_page(month: date) -> str:
    """Return the owner's report for one of the latest months."""
    return f"months/{month:%Y-%m}.html"
