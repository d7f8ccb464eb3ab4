"""What points to an incident's cause, in words. Each claim is made from the figure that it quotes."""

from collections.abc import Mapping
from math import expm1

from wind_assets.monitoring.verdict.incidents.causes import HIGHEST_CAP, has_thawed
from wind_assets.monitoring.verdict.incidents.confinement import Confinement
from wind_assets.monitoring.verdict.incidents.fault_odds import CAUSES
from wind_assets.monitoring.verdict.incidents.loss_sums import FREEZING_C, LossSums, share

_LEAST_HOURS = 1.0
"""At rated power, for a part of the curve to be quoted."""


def sensor_sentence(misreading: float, *, sure: bool) -> str:
    """For an anemometer whose reading has stepped by this logarithm, or likely has."""
    reading = f"{against(-expm1(misreading))} what the neighbours' readings imply"
    seem = f"the turbine seem {'weaker' if misreading > 0 else 'stronger'} than it is"
    if sure:
        return f"Its wind reading is {reading}, which makes {seem}; no energy is counted as lost."
    return f"Its wind reading may be {reading}, which would make {seem}; no energy is counted as lost so far."


def loss_sentence(
    cause: str, loss: float, sums: LossSums, odds: Mapping[str, float], confined: Confinement | None
) -> str:
    """`loss` is the incident's own figure, as a fraction of the energy expected."""
    if loss <= 0:
        return "Over the incident as a whole, no loss can be measured."
    where = f" Of the loss, {confined.share_of_loss:.0%} falls {confined}." if confined else ""
    return _main_sentence(cause, loss, sums, odds) + where


def against(shortfall: float) -> str:
    """For example "4.2% below"."""
    return f"{abs(shortfall):.1%} {'below' if shortfall >= 0 else 'above'}"


def _main_sentence(cause: str, loss: float, sums: LossSums, odds: Mapping[str, float]) -> str:
    power, cap = f"Power is {against(loss)} what is expected", sums.cap or 1.0
    levels_off = f"levels off near {cap:.0%} of rated"
    match cause:
        case "derate":
            return f"Power {levels_off} in strong wind, with no curtailment logged."
        case "icing":
            frost = against(share(sums.frost_shortfall, sums.frost_expected))
            mild = against(share(sums.mild_shortfall, sums.mild_expected))
            thaw = f"{mild} it on milder days" if has_thawed(sums) else "there has been no thaw to speak of"
            cold = f"on days that reach {FREEZING_C:.0f} °C or colder"
            return f"Power is {frost} the reference {cold}, and {thaw}."
        case "farm_wide":
            theirs = against(share(sums.neighbours_lost, sums.company_expected))
            shape = (
                f", as it {levels_off}" if odds["capped"] > 0.5 and cap < HIGHEST_CAP else _along_curve(sums)
            )
            return f"{power}{shape}, and the neighbours' power is {theirs} what is expected of them."
        case "undetermined":
            first, second = (name.replace("_", "-") for name in sorted(CAUSES, key=lambda c: -odds[c])[:2])
            return f"{power}; the days so far do not decide between {first} and {second}."
    if not sums.wind_hours:
        return f"{power}{_along_curve(sums)}; without neighbours, a faulty anemometer is not ruled out."
    wind_shortfall = -expm1(sums.wind_excess / sums.wind_hours)
    if wind_shortfall > 0.005 and sums.hidden_lost > sums.lost / 3:
        return (
            f"{power} from the neighbours' power. Its wind reading is {against(wind_shortfall)} what theirs "
            "imply, as after a yaw or pitch error, so its own curve hides some or all of the loss."
        )
    wind = f"its wind reading is {against(wind_shortfall)} what the neighbours' readings imply"
    return f"{power}{_along_curve(sums)}, while {wind}."


def _along_curve(sums: LossSums) -> str:
    if min(sums.light_expected, sums.strong_expected) < _LEAST_HOURS:
        return ""
    light, strong = sums.light_lost / sums.light_expected, sums.strong_lost / sums.strong_expected
    return f" ({against(light)} in light wind, {against(strong)} near rated power)"
