"""Sentences about stops, spells of trips and spells of unusable rows."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, tzinfo
from typing import Any

from wind_assets.energy.attention import PriorWarning, Stoppage, as_stoppage, total_money
from wind_assets.farm.times import local_time
from wind_assets.records.events import JournalRow, Reliability, WarningCount
from wind_assets.wording import terms

_MAX_SENTENCES = 3
_MAX_WARNINGS = 5
_UNUSABLE: dict[str | None, str] = {
    "frozen": "are frozen",
    "missing": "lack wind or power",
    "out_of_range": "hold impossible values",
}


def stop_sentence(stop: Stoppage, zone: tzinfo) -> str:
    since = terms.minute(stop.start, zone)
    if stop.kind == "blind":
        reason = _UNUSABLE.get(stop.message, "cannot be used")
        return f"{stop.turbine} cannot be judged: its rows since {since} {reason}."
    cost = f"{stop.wind_hours:,.0f} hours with wind, about {terms.energy(stop.lost_mwh)} MWh lost"
    if stop.kind == "tripping":
        text = f"tripped {stop.stops} times since {local_time(stop.start, zone):%Y-%m-%d}: {cost}"
        text += f", and {stop.lost_pct:.0f}% of its energy in the worst week"
    elif stop.end:
        text = f"stood still from {since} to {terms.minute(stop.end, zone)}: {cost}"
    else:
        text = f"has stood still since {since}: {cost}"
    return f"{stop.turbine} {text}.{log_quote(stop.message)}{warnings_sentence(stop.warnings_before, zone)}"


def warnings_sentence(warnings: Sequence[PriorWarning], zone: tzinfo) -> str:
    named = []
    for warning in warnings[:_MAX_WARNINGS]:
        times = f"{warning.entries:,} times, last " if warning.entries > 1 else ""
        named.append(f'"{warning.message}" ({times}{terms.local_day(warning.last_time, zone)})')
    more = f", and {len(warnings) - len(named)} more" if warnings[_MAX_WARNINGS:] else ""
    return f" Warnings in the 7 days before: {', '.join(named)}{more}." if named else ""


def log_quote(message: str | None) -> str:
    return f' The log says: "{message}".' if message else ""


def stop_lines(stops: Sequence[Stoppage], currency: str | None, zone: tzinfo) -> list[str]:
    """The stoppages of one event, the costliest first, and their total."""
    stops = sorted(stops, key=lambda stop: -stop.lost_mwh)
    lines, lost = [stop_sentence(stop, zone) for stop in stops], sum(stop.lost_mwh for stop in stops)
    if len(stops) > _MAX_SENTENCES and len({stop.turbine for stop in stops}) == len(stops):
        others = sorted((stop.turbine for stop in stops[1:]), key=terms.natural_order)
        lines[1:] = [f"Also: {', '.join(terms.at_most(others))}".rstrip(".") + "."]
    lines = terms.at_most(lines)
    if stops[0].kind == "blind":
        return [*lines, "A loss or a stop would go unseen. Check the export and the turbine's sensors."]
    money = total_money(stop.lost_revenue for stop in stops)
    if money is not None and money <= -0.5:
        together = [f"Together they have lost about {terms.energy(lost)} MWh."] * (len(stops) > 1)
        return [*lines, *together, f"At negative prices, that saved {terms.money(-money, currency)}."]
    if len(stops) > 1:
        return [*lines, f"Together they have lost about {terms.valued(lost, money, currency)}."]
    return lines if money is None else [*lines, f"That is {terms.money(money, currency)}."]


def outage_text(outage: Mapping[str, Any], zone: tzinfo) -> str:
    """A row of `outages` in full."""
    source = f", by the allocation {outage['allocation_id']}" if outage["allocation_id"] else ""
    category = f"{outage['category']}{source}{', excused' if outage['excused'] else ''}"
    return f"{stop_sentence(as_stoppage(outage), zone)}\nCategory: {category}. State: {outage['state']}."


def deciders(decided_by: Collection[str], allocation_id: str | None, journal: Sequence[JournalRow]) -> str:
    """Who gave a stop its category, from its spans' `decided_by`."""
    authors = [
        row.author for row in journal if row.incident_id == allocation_id and row.action == "allocated"
    ]
    names = {
        "user": f"the allocation {allocation_id}" + (f" by {authors[-1]}" if authors and authors[-1] else ""),
        "settings": "the rules for the log's entries in farm.yaml",
        "log": "the status log",
        "rows": "the turbine's power and wind",
    }
    text = ", and in part ".join(name for key, name in names.items() if key in set(decided_by))
    return text[:1].upper() + text[1:]


def excused_verb(shares: Collection[float]) -> str:
    """What the contract does with a stop, from its spans' `excused_share`."""
    if min(shares) == 1:
        return "excuses"
    return "excuses in part" if max(shares) else "counts against the guarantee"


def reliability_sentence(figures: Reliability) -> str:
    hours = f"in {terms.number(figures.available_hours)} available hours"
    if not figures.failures:
        return f"No failure {hours}, so there is no mean time between failures or to repair."
    unexplained = f", {figures.unexplained:,} of them without a known cause" if figures.unexplained else ""
    between = f"{terms.number(figures.mtbf_hours)} hours"
    if figures.unexplained and figures.forced_mtbf_hours:
        between += f", or {terms.number(figures.forced_mtbf_hours)} by the forced outages alone"
    repair = f"{terms.number(figures.mttr_hours, 1)} hours" if figures.repaired else "not known yet"
    lasting = " The failure that still lasts is not in it." if 0 < figures.repaired < figures.failures else ""
    return (
        f"{terms.count(figures.failures, 'failure')} {hours}{unexplained}. The mean time between failures "
        f"(MTBF) is {between}. The mean time to repair (MTTR) is {repair}.{lasting}"
    )


def growth_sentence(warning: WarningCount) -> str:
    return (
        f"Growing: on {warning.recent_days} of the last 30 days, against {warning.earlier_days} of the "
        f"{warning.earlier_logged_days} logged days before."
    )


def orders_hint(times: int, last_start: datetime, last_end: datetime, zone: tzinfo) -> str:
    return (
        f"The whole farm stopped and started on the full hour {times} times, last from "
        f"{terms.minute(last_start, zone)} to {terms.minute(last_end, zone)}. That looks like orders, as for "
        "negative prices. If so, `wind-assets allocate --table` takes their list; until then they count as "
        "outages."
    )
