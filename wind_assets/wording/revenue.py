"""Sentences on the site's series: the meter, the prices and the revenue, and gaps in any of them."""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from math import log10

from wind_assets.energy.meter import LossStep
from wind_assets.farm.settings import Farm
from wind_assets.records.energy import MeterBalance, OwnersMonth
from wind_assets.wording import terms

_Gaps = list[tuple[datetime, datetime]]
_ALL_PRICED = 0.9995
_FACTOR = 1.5
"""Ratio of the meter's and the turbines' energy from which a wrong unit is likelier than a loss."""


def revenue_summary(month: OwnersMonth) -> list[str]:
    """The period at the meter and on the market. Nothing on a farm without these series."""
    lines, market = [], month.market
    if month.meter and month.meter_mwh is not None:
        lines.append(_metered(month.meter_mwh, month.meter))
    if month.revenue is not None:
        lines.append(_revenue(month))
    if market and market.avoided_mwh >= terms.NEGLIGIBLE:
        lines.append(
            f"Stops at negative prices saved {terms.money(market.saved, month.currency)}: the "
            f"farm would have paid to export the {terms.energy(market.avoided_mwh)} MWh that they held back. "
            "The losses in money are net of it."
        )
    return lines


def _metered(mwh: float, meter: MeterBalance) -> str:
    text = f"The meter recorded {terms.number(mwh, 1)} MWh"
    text += f", which is partial: it lacks {_hours(meter.missing_hours)}." if meter.missing_hours else "."
    if abs(meter.prorated_mwh) >= terms.NEGLIGIBLE:
        text += (
            f" Of that, {terms.number(meter.prorated_mwh, 1)} MWh is a share by time of readings that "
            "reach beyond the period."
        )
    if meter.electrical_loss_pct is None:
        return f"{text} The electrical loss is not known: no reading has production and data of all turbines."
    text += f" The electrical loss was {terms.number(meter.electrical_loss_pct, 2, '%')}, in the "
    if (missing := terms.share(meter.turbines_missing_share, 2)) == terms.share(0, 2):
        return f"{text}{_hours(meter.compared_hours)} in which the meter and all turbines have data."
    return (
        f"{text}{_hours(meter.compared_hours)} that can be compared. The turbines lack {missing} of their "
        "data in them; if they ran as usual then, the loss is higher by about as many points."
    )


def _revenue(month: OwnersMonth) -> str:
    text = f"Revenue was {terms.money(month.revenue, month.currency)}"
    text += " for the metered energy" if month.revenue_basis == "meter" else " for the turbines' energy"
    text += "" if month.market else ", at the fixed price"
    text += ", and is partial." if _is_partial(month) else "."
    if month.revenue_basis == "turbines":
        text += " There is no meter reading, so no electrical loss is taken off."
    if not ((market := month.market) and market.captured_per_mwh is not None):
        return text
    if market.shaped_mwh:
        text += " Readings of more than an hour are spread over their hours like the turbines' production."
    subject = "The farm"
    if market.series_share is not None and market.series_share < _ALL_PRICED:
        valued = "is valued at the fixed price" if month.price else "has no price"
        text += f" Of the energy, {terms.share(1 - market.series_share)} {valued}."
        subject = "For the rest, the farm"
    return (
        f"{text} {subject} captured {terms.number(market.captured_per_mwh, 2)} {month.currency} per MWh, "
        f"against a mean price of {terms.number(market.mean_per_mwh, 2)}."
    )


def _is_partial(month: OwnersMonth) -> bool:
    is_metered = month.meter and month.revenue_basis == "meter"
    lacks_energy = month.meter and month.meter.missing_hours if is_metered else month.totals.much_is_missing
    return bool(lacks_energy or (month.market and month.market.unpriced_hours))


def revenue_heading(month: OwnersMonth) -> str:
    source = " of the turbines' energy" if month.revenue_basis == "turbines" else ""
    return f"Revenue{source}, {month.currency}{' (partial)' if _is_partial(month) else ''}"


def valuation_note(farm: Farm) -> str:
    """How a series of prices values the ledger; empty without one."""
    if not farm.site.price:
        return ""
    lacking = f"takes {_fixed_price(farm)}" if farm.price else "adds nothing"
    return (
        "Money is the turbines' energy at the price of its own time, so a loss at a negative price is a "
        f"saving. Time without a price {lacking}."
    )


def forecast_note(farm: Farm) -> str:
    """The price of figures that look ahead, on a farm that also has a series."""
    if not (farm.site.price and farm.price):
        return ""
    return f"Money for a day or a year ahead is at {_fixed_price(farm)}, and not at past market prices."


def prices_note(farm: Farm) -> str:
    """Both notes, for a page that shows past losses beside a day's cost."""
    return f"{valuation_note(farm)} {forecast_note(farm)}".strip()


def _fixed_price(farm: Farm) -> str:
    return f"the fixed {farm.price and farm.price.per_mwh:g} {farm.currency} per MWh"


def _hours(hours: float) -> str:
    return "1 hour" if hours == 1 else f"{terms.number(hours, int(round(hours, 1) % 1 > 0))} hours"


def price_gaps_notice(gaps: _Gaps, farm: Farm) -> str:
    unpriced = "is unpriced, and in no sum of money. Add its prices, or set price.per_mwh"
    valued = f"is valued at {_fixed_price(farm)}" if farm.price else unpriced
    return f"{gaps_sentence('site_prices', gaps, farm.zone)} That time {valued}."


def implausible_loss_notice(ratio: float) -> str:
    """`ratio` is the meter's energy over the turbines'."""
    if ratio <= 0:
        return (
            "The meter shows no export while the turbines produce. Check site.meter.column and "
            "site.meter.import_column: export must be positive."
        )
    if abs(log10(ratio)) >= log10(_FACTOR):
        amount = f"{terms.number(ratio, 1)} times" if ratio > 1 else f"only {terms.share(ratio)} of"
        return (
            f"The meter shows {amount} the turbines' energy, so "
            "the metered energy and the revenue cannot be right. Check site.meter.unit, and that "
            "site.meter.column is this farm's export."
        )
    return (
        f"An electrical loss of {terms.share(1 - ratio)} is implausible; 1 to 3% is usual. Check the meter, "
        "and that it measures these turbines and no others."
    )


def shift_notice(hours: float) -> str:
    amount = _hours(abs(hours)) if abs(hours) >= 1 else "less than an hour"
    return (
        f"The meter's times lie {amount} {'after' if hours > 0 else 'before'} the turbines', so its energy "
        "may be given the wrong prices. Check site.meter.timezone and site.meter.stamps, or else "
        "input.timezone and input.stamps."
    )


def step_notice(step: LossStep) -> str:
    return (
        f"The electrical loss {'rose' if step.change > 0 else 'fell'} by "
        f"{terms.number(100 * abs(step.change), 1)} percentage points around {terms.day(step.day)}. Check "
        "the meter, the transformers and the turbines' power readings."
    )


# --- Gaps and disputes in the site's series ---


_NAMES = {"site_meter": "The meter", "site_prices": "The price series", "site_wind": "The long-term wind"}
_GAPS_NAMED = 3


def disputed_sentence(table: str, first: datetime, last: datetime, zone: tzinfo) -> str:
    return (
        f"{_NAMES[table]} has overlapping files that disagree between {terms.minute(first, zone)} and "
        f"{terms.minute(last, zone)}. `wind-assets status` gives the difference, and the file that is used."
    )


def gaps_sentence(table: str, gaps: Sequence[tuple[datetime, datetime]], zone: tzinfo) -> str | None:
    """The sentence that names the gaps of a site's table, the longest few with their times."""
    if not gaps:
        return None
    hours = sum((end - start for start, end in gaps), timedelta()) / timedelta(hours=1)
    longest = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:_GAPS_NAMED])
    spans = [f"{terms.minute(start, zone)} to {terms.minute(end, zone)}" for start, end in longest]
    spans += [f"and {terms.count(len(gaps) - len(longest), 'other gap')}"] if len(gaps) > len(longest) else []
    length = terms.number(hours, int(hours % 1 > 0), " h")
    return f"{_NAMES[table]} has no value for {length}: {'; '.join(spans)}."
