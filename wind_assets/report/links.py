"""Addresses within a farm's report, relative to its `report/` folder."""

from collections.abc import Mapping
from typing import Any

from wind_assets.files import slug

INDEX = "index.html"
INCIDENTS_CSV = "incidents.csv"


def turbine_page(name: str) -> str:
    """The page of the turbine with this name."""
    return f"turbines/{slug(name)}.html"


def incident_anchor(incident: Mapping[str, Any]) -> str:
    """The name of the place on its turbine's page where a row of `incidents` is shown."""
    return f"incident-{incident.get('incident_id') or incident['first_alarm']}"


def incident_page(incident: Mapping[str, Any]) -> str:
    """The turbine's page, opened on a row of `incidents`."""
    return f"{turbine_page(incident['turbine'])}#{incident_anchor(incident)}"
