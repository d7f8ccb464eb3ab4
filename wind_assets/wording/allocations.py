"""Sentences about allocations and what they move."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import tzinfo

from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.records.allocations import AllocationEffect, CategoryChange, PeriodChange, Repeat
from wind_assets.records.energy import AgainstContract
from wind_assets.wording import terms
from wind_assets.wording.energy import contract_days

LABELS = terms.CATEGORIES | {"running": "Running or calm", "no_data": "No data"}
_REPEATS = {
    "withdrawn": "was taken back",
    "overruled": "is overruled by a later one, in whole or in part",
    "edited": "was edited in journal.yaml",
}
_MOST_LINES = 20


def span_line(span: AllocatedSpan, zone: tzinfo) -> str:
    turbines = terms.in_order(span.turbines) or "every turbine"
    return (
        f"{span.category} for {turbines}, {terms.minute(span.start, zone)} to {terms.minute(span.end, zone)}"
    )


def curtailed_by(order: AllocatedSpan, zone: tzinfo) -> str:
    return f"curtailment now, by allocation {order.allocation_id} ({span_line(order, zone)})"


def vanished_sentence(subject_id: str, order: AllocatedSpan | None, zone: tzinfo) -> str:
    if order:
        reason = f"The loss of '{subject_id}' is {curtailed_by(order, zone)}, so there is nothing to act on."
        return f"{reason} It returns, with its history, if the allocation is taken back."
    return f"The present results no longer have '{subject_id}'. Its history applies again if it returns."


def request_summary(
    added: Sequence[AllocatedSpan],
    withdrawn: Sequence[AllocatedSpan],
    repeats: Sequence[Repeat],
    zone: tzinfo,
) -> str:
    """The spans that come and go, and why others are left as they are."""
    lines = _first([f"Taken back: {span.allocation_id}, {span_line(span, zone)}." for span in withdrawn])
    lines += _first([f"New: {span.allocation_id}, {span_line(span, zone)}." for span in added])
    if len(added) > 1 and (everywhere := sum(not span.turbines for span in added)):
        lines.append(f"New spans that hold for every turbine: {everywhere:,} of {len(added):,}.")
    if not (added or withdrawn):
        lines.append("This changes nothing.")
    return terms.lines(*lines, *repeat_lines(repeats))


def repeat_lines(repeats: Sequence[Repeat]) -> list[str]:
    lines = []
    if held := [repeat.allocation_id for repeat in repeats if repeat.status == "in_force"]:
        lines.append(f"In the journal already: {held[0] if len(held) == 1 else f'{len(held):,} spans'}.")
    corrected = [
        f"{repeat.place}Allocation {repeat.allocation_id} {_REPEATS[repeat.status]}, and that stands."
        for repeat in repeats
        if repeat.status != "in_force"
    ]
    return lines + _first(corrected)


def _first(lines: list[str]) -> list[str]:
    left = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"And {left:,} more."] if left > 0 else lines


def unused_sentence(span: AllocatedSpan, zone: tzinfo) -> str:
    return (
        f"Allocation {span.allocation_id} ({span_line(span, zone)}) changes nothing: it meets no stop or "
        "cap of a turbine in service, or a later one overrules it."
    )


def effect_text(effect: AllocationEffect, zone: tzinfo) -> str:
    blocks = [_period(terms.month_name(month.first_day), month) for month in effect.months]
    blocks += [
        _period(f"Contract year, {contract_days(year.contract_after)}", year)
        for year in effect.contract_years
        if year.contract_after
    ]
    return "\n\n".join(filter(None, [*blocks, terms.lines(*effect_remarks(effect, zone))]))


def effect_remarks(effect: AllocationEffect, zone: tzinfo) -> list[str]:
    turbines_until = defaultdict(list)
    for turbine, end in effect.rows_end.items():
        turbines_until[end].append(turbine)
    remarks = [
        f"The rows of {terms.turbines(names)} end at {terms.minute(end, zone)}. An allocation applies only "
        "up to there until more rows come."
        for end, names in sorted(turbines_until.items())
    ]
    remarks += _first([unused_sentence(span, zone) for span in effect.unused])
    if not effect.has_energy:
        remarks.append(
            "Lost energy, and availability by energy, follow once the curves have been learnt anew without "
            "the rows of an order. The hours may then still move a little."
        )
    elif effect.has_order:
        remarks.append(
            "Curves are learnt without an order's rows, so later months' estimates may move a little."
        )
    return remarks


def _category(change: CategoryChange) -> str:
    hours, mwh = change.hours_after - change.hours_before, change.mwh_after - change.mwh_before
    return (
        f"{LABELS[change.category]}: {hours:+z,.1f} hours at a standstill and {mwh:+z,.1f} MWh, making "
        f"{change.hours_after:,.1f} hours and {change.mwh_after:z,.1f} MWh."
    )


def _period(heading: str, period: PeriodChange) -> str:
    lines = [
        f"From {LABELS[move.before].lower()} to {LABELS[move.after].lower()}: {move.hours:,.1f} hours, "
        f"{move.mwh:z,.1f} MWh."
        for move in period.moves
        if max(move.hours, move.mwh) >= terms.NEGLIGIBLE
    ]
    little = f"Less than {terms.NEGLIGIBLE:g} hours and MWh" if period.moves else "No hours and no energy"
    lines = [*lines, *map(_category, period.categories)] or [f"{little} change their category."]
    if abs(net := sum(change.mwh_after - change.mwh_before for change in period.categories)) >= 1:
        lines.append(f"The loss is estimated anew with its category, and changes by {net:+,.1f} MWh in all.")
    if (before := period.contract_before) and (after := period.contract_after):
        lines.append(
            f"Contractual availability, against {after.guarantee_pct:g}%: {_standing(before)} before, "
            f"{_standing(after)} after."
        )
    return "\n  ".join([f"{heading}:", *lines])


def _standing(contract: AgainstContract) -> str:
    return f"{terms.share(contract.availability, 2)} ({contract.verdict})"
