"""A repair is judged by the performance after it, against that during and before the incident."""

from datetime import date, timedelta
from math import log1p
from typing import Literal

from wind_assets.diagnosis.change import Change
from wind_assets.diagnosis.tuning import REPAIRS

Outcome = Literal["too_early", "recovered", "partly", "not_recovered", "undetermined"]

LOOKS = REPAIRS.repair_looks


def repair_outcome(gain: Change | None, remaining: Change | None, *, last_look: bool) -> Outcome:
    """Say how much of an incident's loss a repair has won back.

    Parameters
    ----------
    gain : the change from during the incident to after the repair.
    remaining : the change from before the incident to after the repair.
    last_look : whether to settle for the likeliest answer, instead of waiting for a clear one.
    """
    unclear: Outcome = "undetermined" if last_look else "too_early"
    if gain is None or remaining is None:
        return unclear
    fault = log1p(gain.change_pct / 100) - log1p(remaining.change_pct / 100)
    if fault == 0:
        return unclear
    # As shares of the fault, which for an anemometer may have either sign.
    back, back_low, back_high = _shares(gain, fault)
    _, left_low, left_high = _shares(remaining, -fault)
    improved, short = back_low > 0, left_low > 0
    if improved and short:
        margin = REPAIRS.margin_if_clear
        # Each look is another chance of a fluke, so an early "partly" needs both intervals beyond the margin.
        if not last_look and margin < back < 1 - margin and min(back_low, left_low) <= margin:
            return unclear
    elif last_look and (improved or short):
        margin = REPAIRS.margin_if_unclear
    elif (improved and left_high < 0.5) or (short and back_high < 0.5):
        margin = 0.5
    else:
        return unclear
    return "recovered" if back >= 1 - margin else "not_recovered" if back <= margin else "partly"


def _shares(change: Change, whole: float) -> tuple[float, float, float]:
    """Return the change and the lower and upper end of its interval, as shares of a logarithmic `whole`."""
    middle, *ends = (log1p(pct / 100) / whole for pct in (change.change_pct, change.low_pct, change.high_pct))
    return middle, min(ends), max(ends)


def outcome_from_remainder(remaining: Change, loss_pct: float, *, last_look: bool) -> Outcome:
    """Judge a repair that came too soon for the incident's days to be compared with those after it.

    `loss_pct` is the loss as the verdict gave it, which is then taken as exact.
    """
    during = max(1 - loss_pct / 100, 0.01)
    ends = (remaining.change_pct, remaining.low_pct, remaining.high_pct)
    change, low, high = ((100 + pct) / during - 100 for pct in ends)
    return repair_outcome(Change(change, low, high, 0, remaining.days_after), remaining, last_look=last_look)


def is_well_below(change: Change) -> bool:
    """Say whether a new reference period lies so far below the old one that it is probably no healthy one."""
    return change.change_pct <= -REPAIRS.well_below_pct and change.high_pct <= -REPAIRS.surely_below_pct


# --- The sentences on a repair's outcome and on a low new reference ---


OWN_WIND_WARNING = (
    "No unchanged neighbour was compared with, so this rests on the turbine's own anemometer. If the work "
    "moved its reading by 1%, the figures are wrong by 2 to 3 points, which the interval leaves out."
)

_OPENINGS = {
    "too_early": "It is too early to tell whether the repair of {day} worked.",
    "recovered": "The repair of {day} worked: the turbine has recovered.",
    "partly": "The repair of {day} helped, but the turbine has only partly recovered.",
    "not_recovered": "The repair of {day} did not work: the turbine has not recovered.",
    "undetermined": f"After {LOOKS[-1]} days the data could not tell whether the repair of {{day}} worked.",
}
_SUBJECTS = {
    "power": "Its power against its neighbours'",
    "wind": "Its wind reading against its neighbours'",
    "curve": "Its power at the same wind reading",
}


def with_interval(change: Change) -> str:
    """Return a change as in '+9.8% (90% interval +6.1% to +13.6%)'."""
    return f"{change.change_pct:+z.1f}% (90% interval {change.low_pct:+z.1f}% to {change.high_pct:+z.1f}%)"


def repair_message(
    outcome: Outcome,
    day: date,
    gain: Change | None,
    remaining: Change | None,
    *,
    next_look: int | None,
    judged_on: date | None = None,
    mwh_per_year: float | None = None,
    subject: Literal["power", "wind", "curve"] = "power",
) -> str:
    """Return the outcome of a repair on `day`, with what is known.

    `next_look` is in days after the repair.
    """
    sentences = [_OPENINGS[outcome].format(day=day)]
    if outcome != "too_early" and judged_on:
        sentences.append(f"That is how it stood on {judged_on}.")
    if gain:
        has_worth = mwh_per_year is not None and gain.low_pct > 0
        worth = f", or about {mwh_per_year:+z,.0f} MWh a year" if has_worth else ""
        sentences.append(f"{_SUBJECTS[subject]} changed by {with_interval(gain)}{worth}.")
    if remaining:
        who = "It" if gain else _SUBJECTS[subject]
        sentences.append(f"{who} stood at {with_interval(remaining)} against the time before the incident.")
    if subject == "curve" and (gain or remaining):
        sentences.append(OWN_WIND_WARNING)
    if outcome == "too_early" and next_look:
        sentences.append(f"It is judged next when the data reaches the end of {day + timedelta(next_look)}.")
    return " ".join(sentences)


def low_reference_message(start: date, change: Change, *, alone: bool) -> str:
    """Return the warning on a new reference that begins on `start`."""
    doubt = " That is also what a new anemometer that reads higher would show." if alone else ""
    return (
        f"The new reference from {start} lies well below the old one. "
        f"{_SUBJECTS['curve' if alone else 'power']} has changed by {with_interval(change)}.{doubt} "
        "While this reference stands, that loss counts as normal and raises no alarm. Unless it is intended, "
        "remove the period from new_references in farm.yaml, and have the turbine looked at again."
    )
