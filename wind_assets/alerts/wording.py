"""The alerts' titles and bodies, as plain text."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from wind_assets.monitoring.advice import WHAT_TO_CHECK

Incident = Mapping[str, Any]
Text = tuple[str, str]

_MOST_ITEMS = 20


def opened(farm: str, incidents: Sequence[Incident]) -> Text:
    first = incidents[0]
    headline = _headline(first) if len(incidents) == 1 else f"{len(incidents)} turbines need attention"
    return _text(farm, headline, [describe(incident) for incident in incidents])


def cleared(farm: str, incidents: Mapping[str, Incident | None]) -> Text:
    """`incidents` has None for a turbine whose incident went away with a change of data or settings."""
    names = list(incidents)
    headline = f"{names[0]} has cleared" if len(names) == 1 else f"{len(names)} turbines have cleared"
    withdrawn = "the alarm is withdrawn. With the present data and settings there is no such incident."
    items = [
        describe(incident) if incident else f"{name}: {withdrawn}" for name, incident in incidents.items()
    ]
    return _text(farm, headline, items)


def silent(farm: str, last_rows: Mapping[str, datetime]) -> Text:
    subject = next(iter(last_rows)) if len(last_rows) == 1 else f"{len(last_rows)} turbines"
    items = [f"{name}: no data since {last:%Y-%m-%d %H:%M} UTC." for name, last in last_rows.items()]
    advice = "Check the export and the turbine's link. If the farm is no longer live, set end in farm.yaml."
    return _text(farm, f"data has stopped for {subject}", items, advice)


def set_aside(farm: str, problems: Sequence[object]) -> Text:
    headline = "a file was set aside" if len(problems) == 1 else f"{len(problems)} files were set aside"
    return _text(farm, headline, [str(problem) for problem in problems], "The other files were read.")


def failure(farm: str, reason: str) -> Text:
    return _text(farm, "a run failed", [reason], "Until a run succeeds, results are not brought up to date.")


def describe(incident: Incident) -> str:
    """An incident in a few lines: since when, how much, why, and what to check."""
    cause, end = incident["cause"], incident["end_day"]
    period = f"from about {incident['onset']} to {end}" if end else f"since about {incident['onset']}"
    lines = [
        f"{incident['turbine']}: {cause.replace('_', '-')} {period} (first alarm {incident['first_alarm']})."
    ]
    if cause == "anemometer":
        lines.append("No energy is counted as lost.")
    elif incident["lost_energy_mwh"] is not None:
        lines.append(_cost(incident))
    if incident["evidence"]:
        lines.append(incident["evidence"])
    lines.append("It has cleared; check that this matches a repair." if end else WHAT_TO_CHECK[cause])
    return "\n".join(lines)


def _cost(incident: Incident) -> str:
    low, high = incident["lost_energy_low_mwh"], incident["lost_energy_high_mwh"]
    cost = f"Loss {incident['loss_pct']:.1f}%, {incident['lost_energy_mwh']:,.1f} MWh"
    cost += f" (90% interval {low:,.1f} to {high:,.1f})"
    if incident["lost_revenue"] is not None:
        cost += f", {incident['lost_revenue']:,.0f} {incident['currency']}"
    return f"{cost}."


def _headline(incident: Incident) -> str:
    if incident["cause"] == "anemometer":
        return f"the wind reading of {incident['turbine']} has moved"
    share = f" about {incident['loss_pct']:.0f}%" if (incident["loss_pct"] or 0) >= 1 else " power"
    return f"{incident['turbine']} is losing{share}"


def _text(farm: str, headline: str, items: Sequence[str], *closing: str) -> Text:
    more = len(items) - _MOST_ITEMS
    rest = [f"And {more} more; `wind-assets status` lists them."] if more > 0 else []
    # A title becomes an e-mail's header, where a line break would end it.
    return " ".join(f"{farm}: {headline}".split()), "\n\n".join([*items[:_MOST_ITEMS], *rest, *closing])
