"""Sentences about allocations and what they move."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import tzinfo

from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.farm.journal import Allocation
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


def spans_phrase(spans: Sequence[AllocatedSpan], zone: tzinfo) -> str:
    """Spans as the workbench names them: by their categories' labels, and without ids."""
    labels = ", ".join(dict.fromkeys(LABELS[span.category] for span in spans))
    names = sorted({name for span in spans for name in span.turbines}, key=terms.natural_order)
    what = terms.turbines(names, 6) if all(span.turbines for span in spans) else "every turbine"
    if len(spans) > 1:
        what = f"{terms.count(len(spans), 'stop' if all(s.of_stop for s in spans) else 'span')} of {what}"
    start, end = min(span.start for span in spans), max(span.end for span in spans)
    return f"{labels} for {what}, {terms.minute(start, zone)} to {terms.minute(end, zone)}"


def entry_phrase(entry: Allocation, zone: tzinfo) -> str:
    author, note = f", by {entry.author}" if entry.author else "", f" ({entry.note})" if entry.note else ""
    return f"{spans_phrase([entry.span], zone)}{author}{note}"


def allocated_receipt(added: Sequence[AllocatedSpan], overruled: Sequence[Allocation], zone: tzinfo) -> str:
    lines = [f"Overruled where they overlap: {entry_phrase(entry, zone)}." for entry in overruled]
    return terms.lines(f"Allocated: {spans_phrase(added, zone)}.", *first_lines(lines))


def unread_remarks(edited: Sequence[str], noted: Sequence[str]) -> list[str]:
    """Remarks on a table of stops, given the places of its rows with other times, and with only a note."""
    times = (
        "The row's turbine or times are not the stop's, and are not read. To allocate its times in UTC, "
        "empty its outage_id."
    )
    note = "The note is not read, since the category is unchanged."
    return first_lines([place + times for place in edited] + [place + note for place in noted])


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
    lines = first_lines([f"Taken back: {span.allocation_id}, {span_line(span, zone)}." for span in withdrawn])
    lines += first_lines([f"New: {span.allocation_id}, {span_line(span, zone)}." for span in added])
    if len(added) > 1 and (everywhere := sum(not span.turbines for span in added)):
        lines.append(f"New spans that hold for every turbine: {everywhere:,} of {len(added):,}.")
    if not (added or withdrawn):
        lines.append("This changes nothing.")
    return terms.lines(*lines, *repeat_lines(repeats))


def repeat_lines(repeats: Sequence[Repeat], with_ids: bool = True) -> list[str]:
    lines = []
    if held := [repeat.allocation_id for repeat in repeats if repeat.status == "in_force"]:
        what = held[0] if with_ids and len(held) == 1 else terms.count(len(held), "span")
        lines.append(f"In the journal already: {what}.")
    corrected = [
        f"{repeat.place}{f'Allocation {repeat.allocation_id}' if with_ids else 'This allocation'} "
        f"{_REPEATS[repeat.status]}, and that stands."
        for repeat in repeats
        if repeat.status != "in_force"
    ]
    return lines + first_lines(corrected)


def first_lines(lines: list[str]) -> list[str]:
    left = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"And {left:,} more."] if left > 0 else lines


def unused_sentence(span: AllocatedSpan, zone: tzinfo, with_id: bool = True) -> str:
    what = f"Allocation {span.allocation_id} ({span_line(span, zone)})" if with_id else None
    return (
        f"{what or spans_phrase([span], zone)} changes nothing: it meets no stop or cap of a turbine in "
        "service, or a later one overrules it."
    )


def effect_text(effect: AllocationEffect, zone: tzinfo) -> str:
    blocks = [_period(terms.month_name(month.first_day), month) for month in effect.months]
    blocks += [
        _period(f"Contract year, {contract_days(year.contract_after)}", year)
        for year in effect.contract_years
        if year.contract_after
    ]
    return "\n\n".join(filter(None, [*blocks, terms.lines(*effect_remarks(effect, zone))]))


def effect_remarks(effect: AllocationEffect, zone: tzinfo, with_ids: bool = True) -> list[str]:
    turbines_until = defaultdict(list)
    for turbine, end in effect.rows_end.items():
        turbines_until[end].append(turbine)
    remarks = [
        f"The rows of {terms.turbines(names)} end at {terms.minute(end, zone)}. An allocation applies only "
        "up to there until more rows come."
        for end, names in sorted(turbines_until.items())
    ]
    remarks += first_lines([unused_sentence(span, zone, with_ids) for span in effect.unused])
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
