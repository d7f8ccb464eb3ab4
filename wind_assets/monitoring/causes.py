"""Naming an incident's cause, and saying in a sentence what points to it."""

from math import expm1

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.days import FREEZING_C
from wind_assets.monitoring.hypotheses import HYPOTHESES
from wind_assets.monitoring.ledger import Ledger, share

CAUSES = ("underperformance", "derate", "anemometer", "farm_wide")
"""Those that the hypotheses tell apart. `icing` is told by the temperature."""
_MEMBERS = np.array([[hypothesis.cause == cause for cause in CAUSES] for hypothesis in HYPOTHESES], float)
# To blame the anemometer is to say that no energy is lost, which is the costlier mistake.
_SURE = np.array([0.85 if cause == "anemometer" else 0.75 for cause in CAUSES])
_ENOUGH_HOURS = 6.0
_ICING_LOSS, _ICING_LOSS_WITHOUT_THAW = 0.08, 0.15


def cause_odds(given_fault: Floats) -> Floats:
    """The probability of each of `CAUSES`, from that of each hypothesis."""
    return given_fault @ _MEMBERS


def likeliest(odds: Floats) -> str:
    return CAUSES[int(odds.argmax())]


def named_cause(odds: Floats, ledger: Ledger, so_far: str) -> str:
    """A cause is named once the odds favour it clearly, and stands until they favour another as clearly."""
    if likeliest(odds) in ("underperformance", "farm_wide") and _is_icing(ledger):
        return "icing"
    if (odds >= _SURE).any():
        return likeliest(odds)
    return "undetermined" if so_far == "icing" else so_far


def _is_icing(ledger: Ledger) -> bool:
    """A heavy loss in the cold that milder hours, if there were any, do not share."""
    cold, warm = _cold_and_warm_loss(ledger)
    if ledger.cold_hours < _ENOUGH_HOURS or ledger.cold_shortfall < ledger.warm_shortfall:
        return False
    if ledger.hours - ledger.cold_hours < _ENOUGH_HOURS:
        return cold >= _ICING_LOSS_WITHOUT_THAW
    return cold >= _ICING_LOSS and warm < cold / 2


def _cold_and_warm_loss(ledger: Ledger) -> tuple[float, float]:
    return share(ledger.cold_shortfall, ledger.cold_expected), share(
        ledger.warm_shortfall, ledger.warm_expected
    )


def sentence(cause: str, odds: Floats, ledger: Ledger) -> str:
    """What an engineer would need to see to believe the cause."""
    power = f"Power is {_against(ledger.loss)} what is expected"
    wind_shortfall = -expm1(share(ledger.wind_excess, ledger.wind_hours))
    wind = f"wind reading is {_against(wind_shortfall)} what the neighbours' readings imply"
    match cause:
        case "anemometer":
            return f"{power} only because its {wind}; no energy is counted as lost."
        case "derate" if ledger.peak_lost:
            cap = ledger.peak_power / ledger.peak_lost
            return f"Power levels off near {cap:.0%} of rated in strong wind, with no curtailment logged."
        case "icing":
            cold, warm = _cold_and_warm_loss(ledger)
            thawed = ledger.hours - ledger.cold_hours >= _ENOUGH_HOURS
            milder = f"{_against(warm)} it in milder hours" if thawed else "there has been no thaw yet"
            return f"Power is {_against(cold)} the reference at {FREEZING_C:.0f} °C or colder, and {milder}."
        case "farm_wide":
            theirs = _against(share(ledger.neighbours_shortfall, ledger.expected))
            return f"{power}{_along_curve(ledger)}, and the neighbours are {theirs} their own references."
        case "undetermined":
            first, second = (CAUSES[index].replace("_", "-") for index in np.argsort(-odds)[:2])
            return f"{power}; the days so far do not decide between {first} and {second}."
    if not ledger.wind_hours:
        return f"{power}{_along_curve(ledger)}; without neighbours, a faulty anemometer is not ruled out."
    return f"{power}{_along_curve(ledger)}, while its {wind}."


def _along_curve(ledger: Ledger) -> str:
    if min(ledger.light_expected, ledger.strong_expected) < 1.0:
        return ""
    light, strong = ledger.light_lost / ledger.light_expected, ledger.strong_lost / ledger.strong_expected
    return f" ({_against(light)} in light wind, {_against(strong)} near rated power)"


def _against(shortfall: float) -> str:
    return f"{abs(shortfall):.1%} {'below' if shortfall >= 0 else 'above'}"
