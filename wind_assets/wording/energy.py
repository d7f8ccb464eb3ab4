"""Sentences about the energy account, the owner's month and the warranted curve."""

from collections.abc import Mapping, Sequence

from wind_assets.farm.settings import Price
from wind_assets.records.energy import (
    Account,
    AgainstContract,
    OwnersMonth,
    WarrantedEnergy,
    availability_range,
)
from wind_assets.wording import terms

LOSSES = {
    "stopped_mwh": ("Stopped", "Standing still in wind, and not on command."),
    "derated_mwh": ("Derated", "Held at a cap that nobody is known to have ordered."),
    "incident_mwh": ("Underperformance", "The shortfall on the days of incidents."),
    "commanded_mwh": ("Curtailed on command", "Held down or stopped by a logged or exported limit."),
    "mode_mwh": ("Operating modes", "Noise modes and sector management."),
    "storm_mwh": ("Storm cut-out", "Out of operation in too much wind."),
    "other_mwh": ("Other shortfall", "Small losses and the estimate's own error; it can be a gain."),
}
ACCOUNT_LINES = {
    "potential_mwh": ("Potential", "What would have been made, healthy and left to run."),
    **LOSSES,
    "produced_mwh": ("Produced", "Less what was drawn while idle."),
}
"""Label and meaning of the account's lines."""
ACCOUNT_NOTE = (
    "Underperformance and derated energy on an incident's days add up to its loss. Potential is an "
    "estimate, so the other shortfall can lie a per cent or two either side of 0."
)
WARRANTY_WARNING = (
    "This is no warranty test. The wind is read by the nacelle anemometer, behind the rotor, which can be "
    "off by several per cent; the interval leaves that out. A claim needs a mast or a lidar."
)


def availability_sentence(account: Account) -> str:
    ends = availability_range(account.time_availability, account.data_hours, account.no_data_hours)
    return (
        f"Availability: {terms.share(account.time_availability)} by time, "
        f"{terms.share(account.energy_availability)} by production. "
        f"Without data, and in none of these figures: {account.no_data_hours:,.0f} turbine-hours."
    ) + _left_open("They leave the availability by time", ends)


def _left_open(beginning: str, ends: tuple[float | None, float | None] | None, decimals: int = 1) -> str:
    if not ends or None in ends:
        return ""
    return f" {beginning} open between {' and '.join(terms.share(end, decimals) for end in ends)}."


def category_changes(changes: Mapping[str, tuple[float, float]]) -> str:
    """What an allocation has moved, from the change of hours and MWh by category."""
    lines = [
        f"{terms.CATEGORIES[name]}: {hours:+z,.1f} hours at a standstill, {mwh:+z,.1f} MWh."
        for name, (hours, mwh) in changes.items()
        if max(abs(hours), abs(mwh)) >= terms.NEGLIGIBLE
    ]
    return "\n".join(lines) or "This changes nothing in the hours or the energy of any category."


def month_summary(month: OwnersMonth) -> list[str]:
    totals, budget = month.totals, month.budget
    made = f"The farm produced {terms.priced(totals.produced_mwh, month.price)}"
    if budget and budget.budget_mwh:
        side = "above" if budget.gap_mwh >= 0 else "below"
        made += f", {terms.share(abs(budget.gap_mwh) / budget.budget_mwh)} {side} its budget"
    lost = max(totals.potential_mwh - totals.produced_mwh, 0)
    ends = availability_range(totals.time_availability, totals.data_hours, totals.no_data_hours)
    lines = [
        f"{made}{'' if month.complete else ' so far; the month is not complete'}.",
        f"It lost about {terms.priced(lost, month.price)} of its potential. Counting every outage, "
        f"availability was {terms.share(totals.time_availability)} by time."
        + _left_open("Hours without data leave that", ends),
    ]
    for period, contract in (
        ("the month", month.contract),
        ("the contract year so far", month.contract_year),
    ):
        if contract:
            lines.append(f"Contractual availability for {period}: {_guarantee(contract, month.price)}")
    if unknown := month.unknown_stops:
        hours = terms.number(sum(stop.hours for stop in unknown), 1)
        lines.append(f"Still without a category: {terms.count(len(unknown), 'stop')}, {hours} hours in all.")
    return lines


def _guarantee(contract: AgainstContract, price: Price | None) -> str:
    if contract.availability is None:
        return "There is no data to judge by."
    shortfall = contract.shortfall_mwh
    return (
        f"{terms.share(contract.availability, 2)} {'is below' if shortfall else 'meets'} "
        f"the guarantee of {contract.guarantee_pct:g}%."
        + _left_open("Hours without data leave it", (contract.lowest, contract.highest), 2)
        + (f" The shortfall is {terms.priced(shortfall, price)}." if shortfall else "")
    )


def contract_formula(contract: AgainstContract) -> str:
    result = terms.share(contract.availability, 2)
    if contract.basis == "energy":
        made, lost = terms.number(contract.produced_mwh, 1), terms.number(contract.counted_mwh, 1)
        return f"{made} MWh ÷ ({made} MWh + {lost} MWh) = {result}"
    hours = contract.counted_hours, contract.data_hours, contract.excused_hours
    counted, known, excused = (terms.number(amount, 1) for amount in hours)
    return f"1 − {counted} h ÷ ({known} h − {excused} h) = {result}"


def stops_label(count: int, category: str, message: str | None) -> str:
    """Stops as an entry among the month's largest losses."""
    text = f"{'Stop' if count == 1 else f'{count} stops'}, {terms.CATEGORIES[category].lower()}"
    return f"{text}: {message}" if message else text


def restriction_label(state: str, category: str) -> str:
    """A cap, a curtailment or a storm as an entry among the month's largest losses."""
    name = {"derated": "Power cap", "curtailed": "Curtailment", "storm": "Storm cut-out"}[state]
    return name if category == "unknown" else f"{name}, {terms.CATEGORIES[category].lower()}"


def recognised_modes_sentence(habits: Sequence[str]) -> str:
    return (
        f"It {', and '.join(habits)}, as it did throughout its reference period. That is taken for an "
        "operating mode and counted as curtailed. If it is one, declare it under modes in farm.yaml."
    )


def warranted_share(aep: WarrantedEnergy) -> str:
    interval = "too few months for an interval"
    if aep.low_pct is not None:
        interval = f"90% interval {aep.low_pct:.1f} to {aep.high_pct:.1f}%"
    return f"{aep.share_pct:.1f}% of the warranted {aep.warranted_mwh:,.0f} MWh ({interval})"
