"""Naming an incident's cause. None is named that the incident's own figures do not bear out."""

from collections.abc import Mapping

from wind_assets.monitoring.verdict.incidents.fault_odds import CAUSES
from wind_assets.monitoring.verdict.incidents.loss_sums import LossSums, share
from wind_assets.monitoring.verdict.tuning import Tuning

HIGHEST_CAP = 0.93
_ICING_LOSS, _ICING_LOSS_WITHOUT_THAW = 0.08, 0.15
_THAW_SHARE = 0.15
"""Of the expected energy, on days without frost, for them to say whether the loss outlasts it."""


def named_cause(odds: Mapping[str, float], sums: LossSums, so_far: str, tuning: Tuning) -> str:
    """A cause is named once the odds favour it clearly, and stands until they favour another as clearly."""
    likeliest = max(CAUSES, key=odds.__getitem__)
    if likeliest != "anemometer" and odds["capped"] < 0.5 and _is_icing(sums):
        return "icing"
    sure = tuning.anemometer_probability if likeliest == "anemometer" else tuning.cause_probability
    candidates = [likeliest, so_far] if odds[likeliest] >= sure else [so_far]
    return next((cause for cause in candidates if is_borne_out(cause, sums)), "undetermined")


def is_borne_out(cause: str, sums: LossSums) -> bool:
    """Whether the incident's sums show what the cause's sentence would claim."""
    match cause:
        case "derate":
            return sums.cappable_lost > 0 and (sums.cap or 1.0) < HIGHEST_CAP
        case "farm_wide":
            theirs = share(sums.neighbours_lost, sums.company_expected)
            return theirs >= 0.5 * share(max(sums.lost, sums.cappable_lost), sums.expected) > 0
        case "icing":
            return _is_icing(sums)
    return True


def has_thawed(sums: LossSums) -> bool:
    """Whether there have been enough days without frost to compare."""
    return sums.mild_expected > _THAW_SHARE * (sums.mild_expected + sums.frost_expected)


def _is_icing(sums: LossSums) -> bool:
    """A heavy loss on days with frost that milder days, if there were any, do not share."""
    frost = share(sums.frost_shortfall, sums.frost_expected)
    if not has_thawed(sums):
        return frost >= _ICING_LOSS_WITHOUT_THAW
    mild = share(sums.mild_shortfall, sums.mild_expected)
    return frost >= _ICING_LOSS and mild < frost / 2 and sums.frost_shortfall > sums.mild_shortfall
