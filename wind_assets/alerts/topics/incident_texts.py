"""The wording of alerts on incidents."""

from collections.abc import Mapping, Sequence
from typing import Any

from wind_assets.alerts.announcer import Alert, Announcer
from wind_assets.alerts.phrases import at_most, daily_cost, named
from wind_assets.alerts.topics.incident_fates import Incident
from wind_assets.farm.settings import Price
from wind_assets.repairs.advice import WHAT_TO_CHECK
from wind_assets.report.links import INDEX, incident_page, turbine_page

_KLF_ADVICE = "Its power curve has moved from the reference. Compare the two on the turbine's page."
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
        paragraphs = ["\n".join(at_most([*map(_line, incidents)])), *_cost_a_day(incidents, price)]
    else:
        state = "have a wind reading that moved" if first["cause"] == "anemometer" else "are losing power"
        headline = f"{len(incidents)} turbines {state}"
        evidence = [f"{first['turbine']}: {first['evidence']}"] if first["evidence"] else []
        together = [*_cost_a_day(incidents, price), *evidence, WHAT_TO_CHECK[first["cause"]]]
        paragraphs = ["\n".join(at_most([*map(_line, incidents)])), "\n".join(together)]
    if incident_id := first.get("incident_id"):
        paragraphs.append(
            f"To act on it: wind-assets incident {_quoted(announcer.folder.root)} {incident_id}"
        )
    facts = [_facts(incident, price) for incident in incidents]
    return Alert("incident", headline + " again" * again, paragraphs, facts, _page(incidents))


def ended(fate: str, over: Mapping[str, Incident | None]) -> Alert:
    """`fate` is cleared, new_reference or withdrawn. `over` has None for an incident that has vanished."""
    subject, one = named(over), len(over) == 1
    incidents = [incident for incident in over.values() if incident]
    facts = [_facts(each or {"turbine": name}, None) | {"ending": fate} for name, each in over.items()]
    lines = at_most(
        [_line(each) if each else f"{name}: the alarm is withdrawn." for name, each in over.items()]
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


def describe(incident: Incident, price: Price | None = None) -> str:
    """An open incident in a few lines: since when, how much, why, and what to check."""
    if incident["cause"] == "klf":
        return f"{_line(incident)}\n{_KLF_ADVICE}"
    advice = incident.get("advice") or WHAT_TO_CHECK[incident["cause"]]
    lines = [_line(incident, whole=True), *_cost_a_day([incident], price)]
    return "\n".join(filter(None, [*lines, incident["evidence"], incident.get("summary"), advice]))


def _line(incident: Incident, *, whole: bool = False) -> str:
    name, cause, end = incident["turbine"], incident["cause"], incident["end_day"]
    if cause == "klf":
        period = f"from {incident['onset']} to {end}" if end else f"since {incident['onset']}"
        return f"{name}: KLF chart in alarm {period}" + (
            f", at {incident['klf']:.3g}." if incident["klf"] else "."
        )
    period = f"from about {incident['onset']} to {end}" if end else f"since about {incident['onset']}"
    if whole:
        period += f" (first alarm {incident['first_alarm']})"
    label = f", incident {incident['incident_id']}" if incident.get("incident_id") else ""
    line = f"{name}{label}: {cause.replace('_', '-')} {period}."
    if cause == "anemometer":
        return f"{line} No energy is counted as lost." if whole else line
    if incident["lost_energy_mwh"] is None or incident["loss_pct"] is None:
        return line
    line += f" Loss {incident['loss_pct']:.1f}%, {incident['lost_energy_mwh']:,.1f} MWh"
    if whole and incident["lost_energy_low_mwh"] is not None:
        low, high = incident["lost_energy_low_mwh"], incident["lost_energy_high_mwh"]
        line += f" (90% interval {low:,.1f} to {high:,.1f})"
    if (whole or end) and incident["lost_revenue"] is not None:
        line += f", {incident['lost_revenue']:,.0f} {incident['currency']}"
    return f"{line}."


def _cost_a_day(incidents: Sequence[Incident], price: Price | None) -> list[str]:
    total = sum(incident.get("lost_mwh_per_day") or 0 for incident in incidents)
    return [daily_cost(total, price)] if total >= 0.005 else []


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
