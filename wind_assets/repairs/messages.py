"""The sentences on a repair's outcome and on a low new reference."""

from datetime import date, timedelta
from typing import Literal

from wind_assets.repairs.change import Change
from wind_assets.repairs.outcome import LOOKS, Outcome

OWN_WIND_WARNING = (
    "No unchanged neighbour was compared with, so this rests on the turbine's own anemometer. If the work "
    "moved its reading by 1%, the figures are wrong by 2 to 3 points, which the interval leaves out."
)

_OPENINGS = {
    "too_early": "It is too early to tell whether the repair of {day} worked.",
    "recovered": "The repair of {day} worked: the turbine has recovered.",
    "partly": "The repair of {day} helped, but the turbine has only partly recovered.",
    "not_recovered": "The repair of {day} did not work: the turbine has not recovered.",
    "undetermined": f"After {LOOKS[-1]} days the data cannot tell whether the repair of {{day}} worked.",
}
_SUBJECTS = {
    "power": "Its power against its neighbours'",
    "wind": "Its wind reading against its neighbours'",
    "curve": "Its power at the same wind reading",
}


def with_interval(change: Change) -> str:
    """A change as in '+9.8% (90% interval +6.1% to +13.6%)'."""
    return f"{change.change_pct:+z.1f}% (90% interval {change.low_pct:+z.1f}% to {change.high_pct:+z.1f}%)"


def repair_message(
    outcome: Outcome,
    day: date,
    gain: Change | None,
    remaining: Change | None,
    *,
    next_look: int | None,
    mwh_per_year: float | None = None,
    subject: Literal["power", "wind", "curve"] = "power",
) -> str:
    """The outcome of a repair on `day`, with what is known. `next_look` is in days after the repair."""
    sentences = [_OPENINGS[outcome].format(day=day)]
    if gain:
        has_worth = mwh_per_year is not None and gain.low_pct > 0
        worth = f", or about {mwh_per_year:+z,.0f} MWh a year" if has_worth else ""
        sentences.append(f"{_SUBJECTS[subject]} has changed by {with_interval(gain)}{worth}.")
    if remaining:
        who = "It" if gain else _SUBJECTS[subject]
        sentences.append(f"{who} stands at {with_interval(remaining)} against the time before the incident.")
    if subject == "curve" and (gain or remaining):
        sentences.append(OWN_WIND_WARNING)
    if outcome == "too_early" and next_look:
        sentences.append(f"It is judged next when the data reaches the end of {day + timedelta(next_look)}.")
    return " ".join(sentences)


def low_reference_message(start: date, change: Change, *, alone: bool) -> str:
    """The warning on a new reference that begins on `start`."""
    doubt = " That is also what a new anemometer that reads higher would show." if alone else ""
    return (
        f"The new reference from {start} lies well below the old one. "
        f"{_SUBJECTS['curve' if alone else 'power']} has changed by {with_interval(change)}.{doubt} "
        "While this reference stands, that loss counts as normal and raises no alarm. Unless it is intended, "
        "remove the period from new_references in farm.yaml, and have the turbine looked at again."
    )
