"""The wording of alerts on incidents."""

from collections.abc import Mapping, Sequence
from typing import Any

from wind_assets.alerts.announcer import Alert, Announcer
from wind_assets.alerts.phrases import at_most, named
from wind_assets.alerts.topics.incident_fates import Incident
from wind_assets.alerts.topics.incident_lines import cost_a_day, describe, incident_line
from wind_assets.farm.settings import Price
from wind_assets.repairs.advice import WHAT_TO_CHECK
from wind_assets.report.links import INDEX, incident_page, turbine_page

_NEW_REFERENCE = (
    "The alarm ended because a new reference period began. That is no sign of a repair: whatever the turbine "
    "does in that period becomes its normal. A warning follows if that is well below the old reference."
)
_WITHDRAWN = "With the present data and settings there is no such incident."
_SENSOR_ENDED = (
    "The reading is back in line, or has been taken as the new calibration, or a loss of power has taken its "
    "place. `wind-assets status` shows which."
)


def began(incidents: Sequence[Incident], announcer: Announcer, *, again: bool) -> Alert:
    """One event or a digest of several, the costliest incident first. `again` is for one that had cleared."""
    first, price = incidents[0], announcer.farm.price
    if len(incidents) == 1:
        headline, paragraphs = _headline(first), [describe(first, price)]
    elif len({each["event_id"] for each in incidents}) > 1:
        headline = f"{len(incidents)} turbines need attention"
        paragraphs = ["\n".join(at_most([*map(incident_line, incidents)])), *cost_a_day(incidents, price)]
    else:
        state = "have a wind reading that moved" if first["cause"] == "anemometer" else "are losing power"
        headline = f"{len(incidents)} turbines {state}"
        evidence = [f"{first['turbine']}: {first['evidence']}"] if first["evidence"] else []
        together = [*cost_a_day(incidents, price), *evidence, WHAT_TO_CHECK[first["cause"]]]
        paragraphs = ["\n".join(at_most([*map(incident_line, incidents)])), "\n".join(together)]
    if incident_id := first.get("incident_id"):
        paragraphs.append(
            f"To act on it: wind-assets incident {_quoted(announcer.folder.root)} {incident_id}"
        )
    facts = [_facts(incident, price) for incident in incidents]
    return Alert("incident", headline + " again" * again, paragraphs, facts, _page(incidents))


def ended_alert(fate: str, over: Mapping[str, Incident | None]) -> Alert:
    """`fate` is cleared, new_reference or withdrawn. `over` has None for an incident that has vanished."""
    subject, one = named(over), len(over) == 1
    incidents = [incident for incident in over.values() if incident]
    facts = [_facts(each or {"turbine": name}, None) | {"ending": fate} for name, each in over.items()]
    lines = at_most(
        [incident_line(each) if each else f"{name}: the alarm is withdrawn." for name, each in over.items()]
    )
    if fate == "new_reference":
        headline, closing = f"{subject} {'is' if one else 'are'} learning a new reference", _NEW_REFERENCE
    elif fate == "withdrawn":
        headline, closing = f"the alarm on {subject} is withdrawn", _WITHDRAWN
    elif all(incident["cause"] == "anemometer" for incident in incidents):
        headline, closing = f"the alarm on the wind reading of {subject} has ended", _SENSOR_ENDED
    else:
        headline, closing = (
            f"{subject} {'has' if one else 'have'} cleared",
            "Check that this matches a repair.",
        )
    kind = "new_reference" if fate == "new_reference" else "cleared"
    return Alert(kind, headline, ["\n".join(lines), closing], facts, _page(incidents) if one else INDEX)


def _headline(incident: Incident) -> str:
    if incident["cause"] == "klf":
        return f"the KLF chart of {incident['turbine']} is in alarm"
    if incident["cause"] == "anemometer":
        return f"the wind reading of {incident['turbine']} has moved"
    share = f" about {incident['loss_pct']:.0f}%" if (incident["loss_pct"] or 0) >= 1 else " power"
    return f"{incident['turbine']} is losing{share}"


def _page(incidents: Sequence[Incident]) -> str:
    if len(incidents) != 1:
        return INDEX
    return (
        turbine_page(incidents[0]["turbine"])
        if incidents[0]["cause"] == "klf"
        else incident_page(incidents[0])
    )


def _facts(incident: Incident, price: Price | None) -> dict[str, Any]:
    facts = {name: value for name, value in incident.items() if not name.startswith("repair_")}
    if price and facts.get("lost_mwh_per_day") is not None:
        facts["lost_revenue_per_day"] = facts["lost_mwh_per_day"] * price.per_mwh
    return facts


def _quoted(path: object) -> str:
    """Double quotes work in the shells of every system."""
    return f'"{path}"' if " " in str(path) else str(path)
