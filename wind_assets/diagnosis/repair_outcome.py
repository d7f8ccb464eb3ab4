"""Outcome of a repair, from the performance after it against that during and before the incident."""

from dataclasses import dataclass
from math import log1p
from typing import Literal

from wind_assets.diagnosis.change import Change
from wind_assets.diagnosis.tuning import CHANGE

Outcome = Literal["too_early", "recovered", "partly", "not_recovered", "undetermined"]


@dataclass(frozen=True)
class RepairCheck:
    """A repair's outcome on the evidence of its first `days`. The defaults hold before the first check."""

    days: int = 0
    outcome: Outcome = "too_early"
    gain: Change | None = None
    """Change from during the incident to after the repair."""
    remaining: Change | None = None
    """Change from before the incident to after the repair."""
    mwh_per_year: float | None = None
    """AEP of the gain."""
    basis: Literal["power", "wind", "curve"] = "power"
    """What was compared: power or wind against the neighbours', or the turbine's own power curve."""


def repair_outcome(gain: Change | None, remaining: Change | None, *, last_check: bool) -> Outcome:
    """How much of an incident's loss a repair has won back, from the changes that `RepairCheck` describes.

    It has recovered if all but a margin of the loss is back, and not if at most that margin is.
    The `last_check` settles for the likeliest answer, where earlier ones wait for a clear one.
    """
    unclear: Outcome = "undetermined" if last_check else "too_early"
    if gain is None or remaining is None:
        return unclear
    fault = log1p(gain.change_pct / 100) - log1p(remaining.change_pct / 100)
    if fault == 0:
        return unclear
    # As shares of the fault, which for an anemometer may have either sign.
    recovered, recovered_low, recovered_high = _shares(gain, fault)
    _, remaining_low, remaining_high = _shares(remaining, -fault)
    has_improved, loss_remains = recovered_low > 0, remaining_low > 0
    if has_improved and loss_remains:
        margin = CHANGE.margin_if_clear
        # Each check is another chance of a fluke, so an early "partly" needs both intervals past the margin.
        if not last_check and margin < recovered < 1 - margin and min(recovered_low, remaining_low) <= margin:
            return unclear
    elif last_check and (has_improved or loss_remains):
        margin = CHANGE.margin_if_unclear
    elif (has_improved and remaining_high < 0.5) or (loss_remains and recovered_high < 0.5):
        margin = 0.5
    else:
        return unclear
    return "recovered" if recovered >= 1 - margin else "not_recovered" if recovered <= margin else "partly"


def _shares(change: Change, whole: float) -> tuple[float, float, float]:
    """The change and the lower and upper end of its interval, as shares of a logarithmic `whole`."""
    middle, *ends = (log1p(pct / 100) / whole for pct in (change.change_pct, change.low_pct, change.high_pct))
    return middle, min(ends), max(ends)


def outcome_from_remainder(remaining: Change, loss_pct: float, *, last_check: bool) -> Outcome:
    """Outcome of a repair that came too soon for the incident's days to be compared with those after it.

    `loss_pct` is the loss as the verdict gave it, which is then taken as exact.
    """
    during = max(1 - loss_pct / 100, 0.01)
    ends = (remaining.change_pct, remaining.low_pct, remaining.high_pct)
    change, low, high = ((100 + pct) / during - 100 for pct in ends)
    gain = Change(change, low, high, 0, remaining.days_after)
    return repair_outcome(gain, remaining, last_check=last_check)


def is_well_below(change: Change) -> bool:
    """Whether a new reference period lies so far below the old one that it is probably not healthy."""
    return change.change_pct <= -CHANGE.well_below_pct and change.high_pct <= -CHANGE.surely_below_pct
