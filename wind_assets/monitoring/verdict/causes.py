"""Naming an incident's cause. None is named that the incident's own figures do not bear out."""

from collections.abc import Mapping

from wind_assets.monitoring.verdict.diagnosis import CAUSES
from wind_assets.monitoring.verdict.ledger import Ledger, share
from wind_assets.monitoring.verdict.tuning import Tuning

HIGHEST_CAP = 0.93
_ICING_LOSS, _ICING_LOSS_WITHOUT_THAW = 0.08, 0.15
_THAW_SHARE = 0.15
"""Of the expected energy, on days without frost, for them to say whether the loss outlasts it."""


def named_cause(odds: Mapping[str, float], ledger: Ledger, so_far: str, tuning: Tuning) -> str:
    """A cause is named once the odds favour it clearly, and stands until they favour another as clearly."""
    likeliest = max(CAUSES, key=odds.__getitem__)
    if likeliest != "anemometer" and odds["capped"] < 0.5 and _is_icing(ledger):
        return "icing"
    sure = tuning.anemometer_probability if likeliest == "anemometer" else tuning.cause_probability
    candidates = [likeliest, so_far] if odds[likeliest] >= sure else [so_far]
    return next((cause for cause in candidates if is_borne_out(cause, ledger)), "undetermined")


def is_borne_out(cause: str, ledger: Ledger) -> bool:
    """Whether the incident's sums show what the cause's sentence would claim."""
    match cause:
        case "derate":
            return ledger.cappable_lost > 0 and (ledger.cap or 1.0) < HIGHEST_CAP
        case "farm_wide":
            theirs = share(ledger.neighbours_lost, ledger.company_expected)
            return theirs >= 0.5 * share(max(ledger.lost, ledger.cappable_lost), ledger.expected) > 0
        case "icing":
            return _is_icing(ledger)
    return True


def has_thawed(ledger: Ledger) -> bool:
    """Whether there have been enough days without frost to compare."""
    return ledger.mild_expected > _THAW_SHARE * (ledger.mild_expected + ledger.frost_expected)


def _is_icing(ledger: Ledger) -> bool:
    """A heavy loss on days with frost that milder days, if there were any, do not share."""
    frost = share(ledger.frost_shortfall, ledger.frost_expected)
    if not has_thawed(ledger):
        return frost >= _ICING_LOSS_WITHOUT_THAW
    mild = share(ledger.mild_shortfall, ledger.mild_expected)
    return frost >= _ICING_LOSS and mild < frost / 2 and ledger.frost_shortfall > ledger.mild_shortfall
