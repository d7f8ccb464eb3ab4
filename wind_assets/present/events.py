"""Incidents as an engineer reads them: with their diagnosis, journal and repair, and gathered into events."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from wind_assets.present.records import Record, grouped, natural_order
from wind_assets.repairs.advice import WHAT_TO_CHECK
from wind_assets.storage.warehouse import Connection, records

_SUMMED = ("lost_energy_mwh", "lost_energy_low_mwh", "lost_energy_high_mwh", "lost_revenue")


def read_incidents(connection: Connection) -> list[Record]:
    """The rows of `incidents`, each also with `diagnosis`, `advice`, `journal` and `repair`.

    Open ones come first, the costliest first; then past ones, the latest first.
    """
    diagnoses, journal, repairs = (
        grouped(records(connection, f"report/{name}"), "incident_id")
        for name in ("diagnoses", "journal", "repairs")
    )
    incidents = records(connection, "report/incidents")
    for incident in incidents:
        key = incident["incident_id"] or ""
        diagnosis = next(iter(diagnoses[key]), None)
        incident["diagnosis"], incident["journal"] = diagnosis, journal[key]
        incident["repair"] = next(iter(repairs[key]), None)
        incident["advice"] = (diagnosis and diagnosis["advice"]) or WHAT_TO_CHECK.get(incident["cause"])
    return incidents


def is_dismissed(incident: Record) -> bool:
    return bool(incident["state"] == "dismissed")


def needs_attention(incident: Record) -> bool:
    return incident["end_day"] is None and not is_dismissed(incident)


def events_of(incidents: Sequence[Record]) -> list[Record]:
    """Incidents that share an `event_id`, each group as one record with an incident's keys.

    The dates span the group and the energies are its sums. The rest is from its leading incident, which is
    the costliest open one, or else the last to end. `turbines` names those still in alarm if any is, and
    `incidents` holds the members. Dismissed incidents never add to the others' figures.
    """
    groups: dict[tuple[object, bool], list[Record]] = defaultdict(list)
    for place, incident in enumerate(incidents):
        groups[incident["event_id"] or place, is_dismissed(incident)].append(incident)
    return sorted(map(_event, groups.values()), key=_precedence)


def _precedence(incident: Record) -> tuple[int, float]:
    return -(incident["end_day"] or date.max).toordinal(), -(incident["lost_energy_mwh"] or 0)


def _event(members: list[Record]) -> Record:
    leading = min(members, key=_precedence)
    current = [member for member in members if not member["end_day"]] or members
    event: Record = leading | {
        "turbines": sorted({member["turbine"] for member in current}, key=natural_order),
        "incidents": sorted(members, key=lambda member: (member["onset"], natural_order(member["turbine"]))),
        "onset": min(member["onset"] for member in members),
        "first_alarm": min(member["first_alarm"] for member in members),
    }
    if len(members) == 1:
        return event
    # The members' errors have common causes, so the ends of their intervals are added as they are.
    for name in _SUMMED:
        known = [member[name] for member in members if member[name] is not None]
        event[name] = sum(known) if known else None
    losing = [member for member in members if member["loss_pct"] and member["lost_energy_mwh"]]
    expected = sum(member["lost_energy_mwh"] / member["loss_pct"] for member in losing)
    return event | {"loss_pct": event["lost_energy_mwh"] / expected if expected > 0 else leading["loss_pct"]}
