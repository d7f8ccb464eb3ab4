"""Sentences on the change at a date, and on what a comparison of two periods rests on."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date

from wind_assets.diagnosis.change import Change, Hours
from wind_assets.diagnosis.tuning import CHANGE
from wind_assets.diagnosis.upgrade import Upgrade, WindBand, has_all_seasons
from wind_assets.farm.settings import Period
from wind_assets.monitoring.identity import IncidentSpan
from wind_assets.wording.diagnosis import OWN_WIND_WARNING, listed, with_interval

EXCLUSIONS = {
    "gain": "it gained power itself",
    "new_reference": "it began a new reference",
    "user": "you left it out",
    "incident": "it had an incident itself",
    "seldom_running": "it ran normally in too few of the hours",
    "changed": "its own power moved against the others'",
}
"""Why a neighbour is left out."""
TOO_FEW_HOURS = "Too few hours on one side of the date can be compared. Try a larger --days."

_STARTS = {"gain": "an earlier gain", "new_reference": "a new reference", "incident": "the incident"}


def unmeasured(turbines: Collection[str], day: date, *, too_early: bool) -> str:
    wait = (
        f"it is too early to tell. That takes at least {CHANGE.check_days[0]} days with wind after the date"
    )
    return f"{listed([*turbines])} on {day}: {wait if too_early else 'no change can be measured'}."


def change_lines(
    day: date, upgrade: Upgrade, aep_mwh: float | None, bands: Sequence[WindBand], periods: Sequence[Period]
) -> list[str]:
    """A measured change, with its parts and the earlier and later period."""
    change = upgrade.change
    assert change
    verdict = "a gain" if change.low_pct > 0 else "a loss" if change.high_pct < 0 else "no clear change"
    lines = [f"{listed([*upgrade.turbines])} on {day}: {verdict}, {with_interval(change)}."]
    if aep_mwh is not None:
        mwh, low, high = (aep_mwh * pct / 100 for pct in (change.change_pct, change.low_pct, change.high_pct))
        lines.append(f"That is about {mwh:+z,.0f} MWh a year ({low:+z,.0f} to {high:+z,.0f}).")
    sections: dict[str, Mapping[str, Change | None]] = {
        "Each turbine": upgrade.turbines if len(upgrade.turbines) > 1 else {},
        "By wind speed": {f"{band.from_ms:g} to {band.to_ms:g} m/s": band.change for band in bands},
        "As a check, each neighbour against the others": dict(sorted(upgrade.neighbours.items())),
    }
    for heading, parts in sections.items():
        rows = [f"  {name}: {with_interval(part)}" for name, part in parts.items() if part]
        lines += [f"\n{heading}:", *rows] if rows else []
    before, after = (f"{period.start} to {period.end}" for period in periods)
    return [*lines, f"\nBefore: {before}. After: {after}."]


def start_note(start: date, reason: str) -> str:
    return f"The earlier period begins with {_STARTS[reason]} of {start}. --days sets its length."


def incident_note(incident: IncidentSpan, *, left_out: bool) -> str:
    which = f"{incident.turbine}'s incident from {incident.onset} to {incident.last_day}"
    return f"The days of {which} are left out." if left_out else f"The days compared hold {which}."


def too_few_earlier_hours(start: date) -> str:
    return f"Too few hours before the date, from {start} on, can be compared."


def basis_notes(compared: Sequence[Hours], left_out: Mapping[str, str]) -> list[str]:
    """What some turbines were compared with, and which neighbours were left out."""
    neighbours = sorted({name for hours in compared for name in hours.neighbours})
    basis = f"It is compared with the power of {listed(neighbours)}, so its own anemometer plays no part."
    notes = [basis if all(hours.neighbours for hours in compared) else OWN_WIND_WARNING]
    if len(neighbours) == 1:
        notes.append("With one neighbour, a change in that neighbour would look the same.")
    return notes + [f"{name} is left out: {EXCLUSIONS[reason]}." for name, reason in sorted(left_out.items())]


def upgrade_notes(upgrade: Upgrade, compared: Sequence[Hours], days_of_wind: int) -> list[str]:
    """Limits of a measured change, whose AEP rests on so many days."""
    notes = [
        f"{name} is left out: it has too few hours."
        for name, change in upgrade.turbines.items()
        if not change
    ]
    if any(not (hours.neighbours or has_all_seasons(hours)) for hours in compared):
        notes.append(
            "The days before the date do not cover a year, so the season is not allowed for. It alone can "
            "move a nacelle curve by 5 to 10%, and the interval is widened for that."
        )
    changes = upgrade.neighbours.items()
    if moved := [name for name, change in changes if change and not change.low_pct < 0 < change.high_pct]:
        notes.append(
            f"{listed(moved)} moved too, as one in ten does by chance. --without leaves a turbine out."
        )
    if days_of_wind < CHANGE.all_seasons_days:
        notes.append(f"The yearly energy is scaled up from the wind of {days_of_wind} days.")
    return notes
