"""Sentences on the wind index and the long-term yield."""

from wind_assets.energy.long_term import INDEX_DAYS, INDEX_MONTHS, MIN_MONTHS, MIN_YEARS, WindStep
from wind_assets.energy.meter import METER_DAYS, UsualLoss
from wind_assets.records.long_term import LongTermYield, YieldEstimate
from wind_assets.wording import terms

SHORT_WIND = f"The long-term wind is too short: it needs {MIN_YEARS} whole years, or as many of each month."
WIND_ENDS_EARLY = "The long-term wind does not cover all of these days."
_NAMED_MONTHS = 6
GAPS_LEFT_OUT = "A month that lacks a day of wind is not in the long-term mean."


def no_index(reason: str) -> str:
    return f"There is no wind index. {reason}"


def short_for_index(is_monthly: bool) -> str:
    least = f"{INDEX_MONTHS} whole months" if is_monthly else f"{INDEX_DAYS} days"
    return f"The farm's data is too short: it must share {least} with the long-term wind."


def short_data(months: int) -> str:
    return (
        f"The farm's data is too short: it shares {terms.count(months, 'month')} with the long-term wind, "
        f"and {MIN_MONTHS} are needed."
    )


def poor_fit(r2: float, least: float) -> str:
    return (
        f"The long-term wind fits the farm badly: r² is {r2:.2f}, and {least:g} is needed. "
        "Check that it is this site's, and that its dates are right."
    )


def step_notice(step: WindStep) -> str:
    return (
        f"The long-term wind {'rises' if step.change > 0 else 'falls'} by {terms.share(abs(step.change), 0)} "
        f"around {terms.month_name(step.month)}, which is far more than years differ by. Check that all "
        "of it is of one reanalysis, place, height and unit."
    )


def meter_notices(usual: UsualLoss) -> list[str]:
    months = [f"{terms.month_name(month)} ({terms.share(loss)})" for month, loss in usual.left_out.items()]
    named = ", ".join(months[:_NAMED_MONTHS])
    if others := months[_NAMED_MONTHS:]:
        named += f" and {terms.count(len(others), 'more month')}"
    notices = (
        [f"The electrical loss of {named} is implausible, and is left out. Check the meter."]
        if months
        else []
    )
    if usual.loss is None:
        notices.append(
            f"The meter is not used: it needs {METER_DAYS} days with data of all turbines "
            "and a plausible loss."
        )
    return notices


def index_sentence(index: float, first_year: int, last_year: int, gaps: str | None) -> str:
    return (
        f"The wind index was {index:.2f}: the wind's energy was {terms.against(index)} its mean for the same "
        f"months from {first_year} to {last_year}."
    ) + (f" {gaps} Each day's other hours give its mean." if gaps else "")


def headline(found: LongTermYield) -> str:
    if not (estimate := found.estimate):
        return "No long-term yield can be given."
    return (
        f"Net yield in a long-term wind: {terms.energy(estimate.net_mwh)} MWh a year at the {estimate.place} "
        f"(90% interval {terms.energy_range(estimate.low_net_mwh, estimate.high_net_mwh)})."
    )


def long_term_text(found: LongTermYield) -> str:
    lines = [found.farm, headline(found)]
    if estimate := found.estimate:
        lines += [
            f"P90: {terms.energy(estimate.p90_mwh)} MWh for the long-term mean, and "
            f"{terms.energy(estimate.one_year_p90_mwh)} MWh for any one year.",
            _against_p50(estimate, found.p50_mwh),
            "",
            *_basis(found, estimate),
        ]
    lines += found.notices
    farm_years = {month.month.year for month in found.months} & found.wind_index_by_year.keys()
    if indices := [f"{year}: {found.wind_index_by_year[year]:.2f}" for year in sorted(farm_years)]:
        lines.append(f"Wind index of the farm's years: {'; '.join(indices)}.")
    return "\n".join(lines)


def _against_p50(estimate: YieldEstimate, p50_mwh: float | None) -> str:
    if not p50_mwh:
        return "Set budget.p50_mwh in farm.yaml to compare the yield with the financed P50."
    side = "within" if estimate.low_net_mwh <= p50_mwh <= estimate.high_net_mwh else "outside"
    return (
        f"The yield is {terms.against(estimate.net_mwh / p50_mwh)} the financed P50 of "
        f"{terms.energy(p50_mwh)} MWh, which lies {side} the interval."
    )


def _basis(found: LongTermYield, estimate: YieldEstimate) -> list[str]:
    assert found.norm_years
    sd = {name: terms.share(value) for name, value in estimate.standard_deviations.items()}
    electrical = ". The electrical loss to the meter is not taken off"
    if estimate.meter_loss is not None:
        electrical = f", and then {terms.share(estimate.meter_loss)} on the way to the meter"
    if round(estimate.gap_loss, 3):
        gaps = terms.share(estimate.gap_loss)
        electrical = f", {gaps} that the meter lacks in hours without turbine data{electrical}"
    lines = [
        f"Losses are assumed to go on as so far: {terms.share(estimate.own_loss)} of a potential of "
        f"{terms.energy(estimate.potential_mwh)} MWh to stops, curtailment and underperformance{electrical}."
    ]
    if exceptional := [terms.month_name(month.month) for month in found.months if month.is_exceptional]:
        lines.append(
            f"The exceptional losses of {', '.join(exceptional)} are left out, and add {sd['loss']} to the "
            f"uncertainty. If such months recur as often, the yield is "
            f"{terms.energy(estimate.net_with_exceptional_mwh)} MWh."
        )
    return [
        *lines,
        f"It rests on {len(found.months)} months of the turbines now in service (r² {found.r2:.2f}), and on "
        f"the wind of {found.norm_years[0]} to {found.norm_years[1]}, "
        f"{'corrected for' if found.density_corrected else 'without'} air density.",
        f"The long-term mean has a standard deviation of {sd['mean']}: {sd['fit']} from the fit and "
        f"{sd['norm']} from the number of years. One year has {sd['one_year']}, with {sd['annual_wind']} "
        "from its wind. Ageing, a drift of the reanalysis and the meter's own error are not included.",
    ]
