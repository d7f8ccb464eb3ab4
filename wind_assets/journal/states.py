"""An incident's state from its entries, and when a dismissal stops holding."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wind_assets.arrays import Floats, Times
from wind_assets.journal.entries import Entry
from wind_assets.journal.identity import Incident

# Points by which the median loss of so many judged days must have grown. A few days are noisy, so need more.
_GROWTH_BY_DAYS = {7: 10.0, 30: 4.0}
_GROWTH_OF_THE_WHOLE = 5.0
_LONGEST_PAUSE = timedelta(days=7)
_HARMLESS_CAUSES = ("anemometer", "icing")


def deciding_entry(entries: Sequence[Entry]) -> Entry | None:
    """The latest of one incident's entries that sets its state; None if it is new.

    A note changes nothing, and acknowledging does not take back a repair.
    """
    deciding = None
    for entry in entries:
        if entry.action == "reopened":
            deciding = None
        elif entry.action in ("dismissed", "repaired") or (
            entry.action == "acknowledged" and not (deciding and deciding.action == "repaired")
        ):
            deciding = entry
    return deciding


def resumes(incident: Incident, earlier: Incident) -> bool:
    """Whether an incident merely carries on the one before it, after a short pause of the alarm."""
    alike = (incident.turbine, incident.cause) == (earlier.turbine, earlier.cause)
    return alike and incident.onset - earlier.last_day <= _LONGEST_PAUSE


def why_overtaken(dismissal: Entry, incident: Incident, days: Times, loss_pct: Floats) -> str | None:
    """Why a dismissal no longer holds, as a clause; None while it does.

    `days` are the incident's judged days in order, and `loss_pct` their losses in per cent.
    """
    if dismissal.cause in _HARMLESS_CAUSES and incident.cause not in (*_HARMLESS_CAUSES, "undetermined"):
        return f"its cause has changed from {dismissal.cause} to {incident.cause.replace('_', '-')}"
    seen = days <= np.datetime64(_last_day_seen(dismissal, incident))
    known, later = loss_pct[seen], loss_pct[~seen]
    recent = [float(np.median(known[-length:])) for length in _GROWTH_BY_DAYS if len(known)]
    accepted = max([dismissal.loss_pct or 0.0, *recent])
    for length, growth in _GROWTH_BY_DAYS.items():
        if len(later) >= length:
            worst = np.median(sliding_window_view(later, length), axis=1).max()
            if worst >= accepted + growth:
                return f"its loss has grown from about {accepted:.0f}% to {worst:.0f}% over {length} days"
    if (
        dismissal.loss_pct is not None
        and (incident.loss_pct or 0) >= dismissal.loss_pct + _GROWTH_OF_THE_WHOLE
    ):
        return f"its loss has grown from {dismissal.loss_pct:.0f}% to {incident.loss_pct:.0f}%"
    return None


def _last_day_seen(dismissal: Entry, incident: Incident) -> date:
    """An entry written by hand may not say. It is then taken to accept the loss of the first week."""
    if dismissal.last_day:
        return dismissal.last_day
    return dismissal.time.date() if dismissal.time else incident.first_alarm + timedelta(days=6)
