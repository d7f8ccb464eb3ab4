"""An incident's figures, in sentences."""

from collections.abc import Sequence

from wind_assets.alerts.topics.incident_fates import Incident
from wind_assets.farm.settings import Price
from wind_assets.repairs.advice import WHAT_TO_CHECK

_KLF_ADVICE = "Its power curve has moved from the reference. Compare the two on the turbine's page."


def describe(incident: Incident, price: Price | None) -> str:
    """An open incident in a few lines: since when, how much, why, and what to check."""
    if incident["cause"] == "klf":
        return f"{incident_line(incident)}\n{_KLF_ADVICE}"
    advice = incident.get("advice") or WHAT_TO_CHECK[incident["cause"]]
    lines = [incident_line(incident, whole=True), *cost_a_day([incident], price)]
    return "\n".join(filter(None, [*lines, incident["evidence"], incident.get("summary"), advice]))


def incident_line(incident: Incident, *, whole: bool = False) -> str:
    """Its name, cause, days and loss. `whole` adds the first alarm, the interval and the money."""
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


def cost_a_day(incidents: Sequence[Incident], price: Price | None) -> list[str]:
    total = sum(incident.get("lost_mwh_per_day") or 0 for incident in incidents)
    if total < 0.005:
        return []
    money = f" ({total * price.per_mwh:,.0f} {price.currency})" if price else ""
    return [f"At present it costs about {total:,.{1 if total >= 1 else 2}f} MWh{money} a day."]
