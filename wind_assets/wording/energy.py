"""Sentences about the energy account, the owner's month and the warranted curve."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, tzinfo

from wind_assets.farm.commercial import Contract
from wind_assets.farm.settings import Price
from wind_assets.months import month_end
from wind_assets.records.energy import AgainstContract, OwnersMonth, PeriodTotals, Totals, WarrantedEnergy
from wind_assets.records.long_term import YieldEstimate
from wind_assets.wording import terms
from wind_assets.wording.issuing import earlier_lines, issuing_lines
from wind_assets.wording.revenue import revenue_summary

LOSSES = {
    "stopped_mwh": ("Stopped", "Standing still in wind, and not on command."),
    "derated_mwh": ("Derated", "Held at a cap that nobody is known to have ordered."),
    "incident_mwh": ("Underperformance", "The shortfall on the days of confirmed incidents."),
    "commanded_mwh": ("Curtailed on command", "Held down or stopped by a logged or exported limit."),
    "mode_mwh": ("Operating modes", "Noise modes and sector management."),
    "storm_mwh": ("Storm cut-out", "Out of operation in too much wind."),
    "other_mwh": (
        "Other shortfall",
        "Small or unconfirmed losses and the estimate's own error; it can be a gain.",
    ),
}
ACCOUNT_LINES = {
    "potential_mwh": ("Potential", "What would have been made, healthy and left to run."),
    **LOSSES,
    "produced_mwh": ("Produced", "Less what was drawn while idle."),
}
"""Label and meaning of the account's lines."""
CONTRACT_FORMULAS = {
    "time": ("1 − U ÷ (T − E)", "1 − (U + R) ÷ (T − E + R)", "1 − U ÷ (T − E + M)"),
    "energy": ("P ÷ (P + L)", "P ÷ (P + L + R)", "(P + M) ÷ (P + M + L)"),
}
"""The availability, and the lowest and highest of its range."""
ACCOUNT_NOTE = (
    "Underperformance and derated energy on a confirmed incident's days add up to its loss. Potential is an "
    "estimate, so the other shortfall can lie a per cent or two either side of 0."
)
WARRANTY_WARNING = (
    "This is no warranty test. The wind is read by the nacelle anemometer, behind the rotor, which can be "
    "off by several per cent; the interval leaves that out. A claim needs a mast or a lidar."
)


def availability_sentence(account: Totals) -> str:
    return (
        f"Availability: {terms.share(account.time_availability)} by time, "
        f"{terms.share(account.energy_availability)} by production. "
        f"Without data, and in no loss or availability: {account.no_data_hours:,.0f} turbine-hours."
    ) + _left_open("They leave the availability by time", account)


def _left_open(beginning: str, totals: Totals) -> str:
    if not (totals.data_hours and totals.much_is_missing):
        return ""
    lowest, highest = map(terms.share, (totals.lowest_time_availability, totals.highest_time_availability))
    return f" {beginning} open between {lowest} and {highest}."


def month_summary(month: OwnersMonth) -> list[str]:
    """The period in a few sentences, for the page, the terminal, the workbook and the mail."""
    lines = (
        _production(month) if month.totals.data_hours else [f"There is no data for this {month.period.kind}."]
    )
    lines += revenue_summary(month)
    lines += filter(None, (month.wind_note, month.budget_note))
    for name, period in contract_periods(month).items():
        days = "" if period is month.contract else f" ({contract_days(period)})"
        lines.append(f"Contractual availability for {name}{days}: {_guarantee(period, month.price)}")
    year = month.contract_year
    if year and (spent := [allowance.turbine for allowance in year.allowances if allowance.exceeded_hours]):
        lines.append(
            f"The maintenance allowance has run out for {terms.turbines(spent)}; further hours count."
        )
    unknown = []
    if stops := month.unknown_stops:
        hours = terms.number(sum(stop.hours for stop in stops), 1)
        unknown.append(f"{terms.count(len(stops), 'stop')}, {hours} hours in all")
    if month.unknown_cap_mwh >= terms.NEGLIGIBLE:
        unknown.append(f"caps that cost {terms.number(month.unknown_cap_mwh, 1)} MWh")
    if unknown:
        lines.append(f"Still without a category: {', and '.join(unknown)}.")
    return lines + month.notices


def month_message(month: OwnersMonth) -> str:
    """The summary for the terminal and the mail."""
    return terms.lines(
        *issuing_lines(month),
        *month_summary(month),
        *earlier_lines(month),
        f"Months and days follow {month.timezone}.",
    )


def budget_verdict(annual_mwh: float, estimate: YieldEstimate) -> str | None:
    """A sentence if a year's budget lies outside the long-term yield's interval."""
    if estimate.low_net_mwh <= annual_mwh <= estimate.high_net_mwh:
        return None
    return (
        f"The budget of {terms.energy(annual_mwh)} MWh a year looks too "
        f"{'high' if annual_mwh > estimate.net_mwh else 'low'}: by the data so far, a long-term wind yields "
        f"{terms.energy(estimate.net_mwh)} MWh at the {estimate.place} "
        f"(90% interval {terms.energy_range(estimate.low_net_mwh, estimate.high_net_mwh)})."
    )


def _valued(mwh: float, amount: float | None, month: OwnersMonth) -> str:
    if amount and month.market and month.market.unpriced_hours:
        return (
            f"{terms.energy(mwh)} MWh ({terms.money(amount, month.currency)} for the part that has a price)"
        )
    return terms.valued(mwh, amount, month.currency)


def _production(month: OwnersMonth) -> list[str]:
    totals, budget = month.totals, month.budget
    produced = _valued(totals.produced_mwh, month.money.get("produced"), month)
    made = f"The farm produced {produced}"
    if budget and budget.budget_mwh:
        made += f", {terms.against(budget.produced_mwh / budget.budget_mwh)} its budget"
        if budget.meter_gap_mwh is not None:
            metered = terms.against(1 + budget.meter_gap_mwh / budget.budget_mwh)
            made += f" at the turbines and {metered} it at the meter"
    kind, (first, last) = month.period.kind, month.data_days
    made += "." if month.complete else f" so far; the {kind} is not complete."
    if first > month.period.first_day or last < month.period.last_day:
        made += f" These figures cover only {days_label(first, last)}."
    if totals.much_is_missing:
        made += (
            f" {terms.share(1 - (totals.coverage or 0))} of its hours have no data and add nothing to that"
        )
        made += ", though the budget includes them." if budget else "."
    if budget and budget.out_of_service:
        absent, mwh = terms.turbines(budget.out_of_service), terms.energy(-budget.out_of_service_mwh)
        made += f" The budget includes {mwh} MWh for the time out of service of {absent}."
    if silent := [row.turbine for row in month.turbines if not row.totals.data_hours]:
        made += f" There is no data for {terms.turbines(silent)}."
    lost_mwh = max(totals.potential_mwh - totals.produced_mwh, 0)
    lost_money = month.money.get("lost") if lost_mwh or not month.money else 0
    lost = f"It lost about {_valued(lost_mwh, lost_money, month)} of its potential"
    if (gain_mwh := -totals.shortfall_mwh) >= terms.NEGLIGIBLE:
        lost += f", net of {terms.energy(gain_mwh)} MWh that it made above the estimate while running"
    by_time = availability(totals.time_availability, month.contract, 1)
    return [
        made,
        f"{lost}. Counting every outage, availability was {by_time} by time."
        + _left_open("Hours without data leave that", totals),
    ]


def contract_periods(month: OwnersMonth) -> dict[str, AgainstContract]:
    """The period and its contract years, each once, by their names."""
    closed, year = month.closed_contract_year, month.contract_year
    itself = month.contract if month.period.is_year else None
    is_calendar = closed and (closed.period_start.month, closed.period_start.day) == (1, 1)
    periods = [
        (f"the {month.period.kind}{'' if month.complete else ' so far'}", month.contract),
        (
            f"the {'calendar' if is_calendar else 'contract'} year that has closed",
            closed != itself and closed,
        ),
        (f"the {'new ' if closed else ''}contract year so far", year not in (closed, itself) and year),
    ]
    return {name: period for name, period in periods if period}


def allowance_years(month: OwnersMonth) -> dict[str, AgainstContract]:
    """Those of `contract_periods` that are contract years with a maintenance allowance."""
    return {
        name: year
        for name, year in contract_periods(month).items()
        if year.allowances and (month.period.is_year or year is not month.contract)
    }


def contract_days(period: AgainstContract) -> str:
    return f"{terms.day(period.period_start)} to {terms.day(period.last_day)}"


def days_label(first: date, last: date) -> str:
    """Some days, or the month's name if they are a whole month."""
    if first.day == 1 and last == month_end(first):
        return terms.month_name(first)
    return terms.day(first) if first == last else f"{terms.day(first)} to {terms.day(last)}"


def budget_gap(period: PeriodTotals) -> str:
    """Production against the budget, in per cent with its sign."""
    if not (period.budget_mwh and period.totals.data_hours):
        return terms.MISSING
    gap = period.totals.produced_mwh / period.budget_mwh - 1
    return ("+" if gap >= 0.0005 else "") + terms.share(gap)


def verdict_label(period: AgainstContract | None) -> str:
    """A contractual availability with its verdict, as in `96.20%, missed`."""
    return f"{availability(period.availability, period)}, {period.verdict}" if period else terms.MISSING


def unknown_stakes(month: OwnersMonth, reversed_: AgainstContract | None) -> str:
    """What the stops without a category cost, and the contract's figure were they treated the other way."""
    stops = month.unknown_stops
    hours, mwh = sum(stop.hours for stop in stops), sum(stop.lost_energy_mwh for stop in stops)
    text = f"{terms.number(hours, 1)} hours in all, and {terms.energy(mwh)} MWh lost."
    if not (stops and reversed_):
        return text
    treatment = "counted against it" if stops[0].excused else "were excused"
    return f"{text} The contract's figure would be {verdict_label(reversed_)}, if all {treatment}."


def availability(fraction: float | None, contract: AgainstContract | None, decimals: int = 2) -> str:
    """An availability in per cent, with as many more decimals as keep it on its side of the guarantee."""
    if contract and fraction is not None:
        limit = contract.guarantee_pct - 1e-7
        while (round(100 * fraction, decimals) < limit) != (100 * fraction < limit):
            decimals += 1
    return terms.share(fraction, decimals)


def availability_range(period: AgainstContract) -> str:
    if period.lowest is None or period.highest is None:
        return terms.MISSING
    return f"{availability(period.lowest, period)} to {availability(period.highest, period)}"


def _guarantee(period: AgainstContract, price: Price | None) -> str:
    if period.availability is None:
        why = "Nothing was due in the hours with data" if period.data_hours else "There is no data"
        return f"{period.verdict}. {why}."
    figure, guarantee = (
        availability(period.availability, period),
        f"the guarantee of {period.guarantee_pct:g}%",
    )
    if period.lowest is None and period.verdict == "undetermined":
        text = f"{period.verdict}. Less than a day is too short to judge."
    elif period.lowest is None:
        text = f"{period.verdict}. {figure} {'meets' if period.verdict == 'met' else 'is below'} {guarantee}."
    else:
        gaps = {"without data": period.no_data_hours}
        if period.basis == "energy":
            gaps["of stops whose loss is not known"] = period.unpriced_hours
        missing = [f"{terms.number(hours, 1)} turbine-hours {kind}" for kind, hours in gaps.items() if hours]
        if (excused := period.no_data_hours - period.at_risk_hours) >= terms.NEGLIGIBLE:
            missing[0] += f" ({terms.number(excused, 1)} of them excused)"
        text = (
            f"{period.verdict}. With {' and '.join(missing)}, it can be anything from "
            f"{availability_range(period)}, against {guarantee}. The hours with data give {figure}."
        )
    if period.verdict != "met" and period.shortfall_mwh:
        text += f" The shortfall is {terms.priced(period.shortfall_mwh, price)}"
        if not period.certain_shortfall_mwh:
            text += ", none of which is certain"
        elif (certain := terms.energy(period.certain_shortfall_mwh)) != terms.energy(period.shortfall_mwh):
            text += f", of which {certain} MWh is certain whatever the hours without data held"
        text += "."
    if period.first_day > period.period_start:
        text += f" The data covers only a part of this period, from {terms.day(period.first_day)}."
    return text


def shortfall_note(period: AgainstContract) -> str:
    """Why the contract's shortfall differs from the energy that was lost."""
    shortfall, lost = (terms.number(mwh, 1) for mwh in (period.shortfall_mwh, period.counted_mwh))
    if period.basis == "energy":
        return (
            f"The shortfall of {shortfall} MWh is what the guarantee does not allow of the {lost} MWh lost."
        )
    return (
        f"The shortfall of {shortfall} MWh is contractual, and no measured loss: it values each "
        "hour below the guarantee at the mean production of an available hour, whatever the wind was. In the "
        f"wind that came, the stops and caps that are not excused cost {lost} MWh."
    )


def excused_mark(category: str, totals: Totals, contract: Contract | None) -> str:
    """What follows a category's name, if the contract excuses all or some of its hours."""
    if not contract:
        return ""
    if category != "scheduled_maintenance" or contract.maintenance_allowance_hours is None:
        return " (excused)" if category in contract.excused else ""
    excused = totals.excused_maintenance_hours
    if not excused:
        return ""
    is_whole = totals.hours_by_category[category] - excused < 1e-6
    return " (excused)" if is_whole else f" ({terms.number(excused, 1)} h excused)"


def excused_sentence(contract: Contract) -> str:
    names = {name: terms.CATEGORIES[name].lower() for name in contract.excused}
    if (hours := contract.maintenance_allowance_hours) is not None:
        names["scheduled_maintenance"] = f"scheduled maintenance up to {hours:g} hours a turbine and year"
    return f"Excused: {', '.join(names.values()) or 'nothing'}."


def outside_service_notice(turbine: str, rows: int, first: date, last: date) -> str:
    return (
        f"{turbine} produced in {terms.count(rows, 'row')} outside its time in service, from "
        f"{terms.day(first)} to {terms.day(last)}. That energy is in no figure. "
        "Check its in_service in farm.yaml."
    )


def left_out_notice(
    turbines: Sequence[str], has_counter: bool, rows: int, unbelieved: int, repeats: int, repeated_mwh: float
) -> str:
    """`repeats` are among the `unbelieved` rows, and would give `repeated_mwh` at the power they hold."""
    kinds = {"are repeats of the row before": repeats, "have an impossible power": unbelieved - repeats}
    least = min(rows / 200, max(kinds.values()))
    shares = " and ".join(
        f"{terms.share(count / rows, 0)} {kind}" for kind, count in kinds.items() if count >= least
    )
    text = f"Of the rows of {terms.turbines(turbines)}, {shares}. They are left out of production"
    if has_counter:
        return f"{text}, except where the energy counter gives their energy."
    if repeats >= least and repeated_mwh >= terms.NEGLIGIBLE:
        text += f"; at the power that they hold, the repeats would add {terms.energy(repeated_mwh)} MWh"
    return f"{text}."


def counter_notice(mwh: Mapping[str, float]) -> str:
    return (
        f"Production includes {terms.energy(sum(mwh.values()))} MWh from the energy counter of "
        f"{terms.turbines(list(mwh))}, for time without a usable power reading."
    )


def disagreeing_counter_notice(turbine: str, days: int, checked_days: int, ratio: float) -> str:
    how = f"gives {terms.share(ratio, 0)} of the energy of" if ratio else "does not follow"
    return (
        f"The energy counter of {turbine} {how} its power rows on {days:,} of {checked_days:,} days. On "
        "those, production is by the power rows alone. If the column is not this turbine's production, set "
        "input.columns.energy to another, or to none."
    )


def disagreeing_log_notice(hours: Mapping[str, float]) -> str:
    turbines = terms.turbines(sorted(hours, key=terms.natural_order))
    return (
        f"The log disagrees with the rows: {turbines} produced for {terms.number(sum(hours.values()), 1)} "
        "hours within logged stops. Those hours are no downtime, and real stops may have the wrong category. "
        "Check the log's time zone, and that it closes its entries."
    )


def short_log_notice(edge: str, entries: Mapping[str, datetime], hours: float, zone: tzinfo) -> str:
    """`edge` is begins, ends or absent, and `entries` has each turbine's first or last entry, if any."""
    turbines = terms.turbines(sorted(entries, key=terms.natural_order))
    if edge == "absent":
        text = f"The status log has no entry for {turbines}, whose"
    else:
        first, last = (terms.local_day(pick(entries.values()), zone) for pick in (min, max))
        when = f"on {first}" if first == last else f"between {first} and {last}"
        text = f"The status log of {turbines} {edge} {when}. {'After' if edge == 'ends' else 'Before'} that,"
    return (
        f"{text} {terms.number(hours, 1)} hours of stops have no known cause, so the availability may be "
        "too low. Add the log for that time, or allocate those stops."
    )


def contract_formula(contract: AgainstContract) -> str:
    result = availability(contract.availability, contract)
    if contract.basis == "energy":
        made, lost = terms.number(contract.produced_mwh, 1), terms.number(contract.counted_mwh, 1)
        return f"{made} MWh ÷ ({made} MWh + {lost} MWh) = {result}"
    hours = contract.counted_hours, contract.data_hours, contract.excused_hours
    counted, known, excused = (terms.number(amount, 1) for amount in hours)
    return f"1 − {counted} h ÷ ({known} h − {excused} h) = {result}"


def workbook_formulas(basis: str) -> dict[str, str]:
    """The page's formulas, with the workbook's names in place of the letters."""
    unit = "hours" if basis == "time" else "mwh"
    names = {"T": "data_hours", "E": "excused_hours", "U": "counted_hours", "P": "produced_mwh"}
    names |= {"L": "counted_mwh", "M": f"no_data_{unit}", "R": f"at_risk_{unit}"}
    formulas = (formula.translate(str.maketrans(names)) for formula in CONTRACT_FORMULAS[basis])
    return dict(zip(("availability", "lowest", "highest"), formulas, strict=True))


def stops_label(count: int, categories: Sequence[str], message: str | None) -> str:
    """Stops as an entry among the month's largest losses."""
    names = " and ".join(terms.CATEGORIES[name].lower() for name in dict.fromkeys(categories))
    text = f"{'Stop' if count == 1 else f'{count} stops'}, {names}"
    return f"{text}: {message}" if message else text


def restriction_label(state: str, category: str) -> str:
    """A cap, a curtailment or a storm as an entry among the month's largest losses."""
    name = {"derated": "Power cap", "curtailed": "Curtailment", "storm": "Storm cut-out"}[state]
    return name if category == "unknown" else f"{name}, {terms.CATEGORIES[category].lower()}"


def mode_label(mode: str) -> str:
    return f"Operating mode: {mode}" if mode else "Operating mode"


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
