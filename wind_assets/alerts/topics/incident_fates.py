"""What has become of the incident that was announced for a turbine.

A correction can move an incident's dates and change its ids, so it is known by its turbine and its days.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal, NamedTuple

from wind_assets.farm.settings import Farm

Incident = Mapping[str, Any]
"""A row of `sql/alerts/incidents.sql`."""

_QUIET = timedelta(days=7)
"""An alarm that has been off for this long has cleared."""
_QUIET_IN_DOUBT = timedelta(days=21)
"""One that has come back before, or whose turbine is still low, must outlast an event's longest pause."""


@dataclass(frozen=True)
class ToldIncident:
    """What is remembered of a turbine's last announced incident."""

    message: int
    onset: date
    seen: date
    """The last day on which it was known to be open."""
    event_id: str | None = None
    widespread: bool = False
    """Whether it was announced as a matter of several turbines."""
    sensor_only: bool = False
    """Whether it was announced as a fault of the anemometer, which costs nothing."""
    over: bool = False


class Fate(NamedTuple):
    """`waiting` is an alarm that may only have paused, or a turbine whose data has been taken away."""

    name: Literal["lasting", "waiting", "cleared", "new_reference", "withdrawn", "dismissed", "repaired"]
    incident: Incident | None


def fate_of(turbine: str, told: ToldIncident, own: Sequence[Incident], newest: date, farm: Farm) -> Fate:
    """`own` are the turbine's incidents, and `newest` is its last day with rows."""
    current = next((each for each in own if not each["end_day"]), None)
    past = [each for each in own if each["end_day"] and each["end_day"] >= told.onset]
    nearest = min(past, key=lambda each: abs(each["end_day"] - told.seen), default=None)
    if current and (
        not nearest or current["onset"] <= told.seen or current["event_id"] == nearest["event_id"]
    ):
        return Fate("dismissed" if current["state"] == "dismissed" else "lasting", current)
    new_references = farm.references(turbine)[1:]
    if not nearest:
        if newest < told.seen:
            return Fate("waiting", None)
        covered = any(new.start <= told.seen and new.end >= told.onset for new in new_references)
        return Fate("new_reference" if covered else "withdrawn", None)
    runs = [each for each in own if each["event_id"] == nearest["event_id"] and each["end_day"]]
    last = max(runs, key=lambda each: each["end_day"])
    if last["state"] == "dismissed":
        return Fate("dismissed", last)
    if _repair_has_the_last_word(last):
        return Fate("repaired", last)
    quiet = _QUIET if len(runs) == 1 and _looks_recovered(last) else _QUIET_IN_DOUBT
    if any(last["onset"] < new.start <= min(last["end_day"] + quiet, newest) for new in new_references):
        return Fate("new_reference", last)
    no_more_data = farm.end is not None and newest >= farm.end
    return Fate(
        "cleared" if current or no_more_data or newest - last["end_day"] >= quiet else "waiting", last
    )


def _looks_recovered(incident: Incident) -> bool:
    """Whether half of the loss or more has since gone. The KLF chart and a sensor have no loss."""
    if not incident.get("loss_pct"):
        return True
    after = incident["performance_after"]
    return after is not None and 100 * (1 - after) <= incident["loss_pct"] / 2


def _repair_has_the_last_word(incident: Incident) -> bool:
    """A repair ends in a message of its own. If that said the loss remained, a later end is news."""
    if incident["state"] != "repaired":
        return False
    remained = incident["repair_outcome"] in ("partly", "not_recovered", "undetermined")
    return not (remained and incident["end_day"] >= incident["repair_decided_on"])
