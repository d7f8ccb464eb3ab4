"""Sentences about issued reports, and the labels of the figures that are compared with them."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, tzinfo
from typing import Any, Literal, NamedTuple

from wind_assets.farm.journal import Allocation, Withdrawal
from wind_assets.farm.times import zone_of
from wind_assets.records.energy import OwnersMonth
from wind_assets.records.issuing import FigureChange, Issue, IssuedPeriod
from wind_assets.wording import terms

InputKind = Literal["ledger", "year", "incidents", "contract", "budget", "price", "meter", "wind", "all"]
"""What an input can move. `year` is earlier time that counts only in the year's sums."""

# --- The figures that are compared ---


class Figure(NamedTuple):
    path: str
    label: str
    unit: str
    """`%` stands for a fraction, `pct` for a setting in per cent, and `money` for the farm's currency."""
    decimals: int = 1
    rests_on: tuple[InputKind, ...] = ("ledger",)
    estimate: Literal["potential", "itself"] | None = None
    """What the change of an estimate is measured against, to tell whether it is slight."""

    def text(self, value: float | str | None, currency: str) -> str:
        """The value, rounded as on the page."""
        if value is None or isinstance(value, str):
            return value or "none"
        if self.unit == "pct":
            return f"{value:g}%"
        if self.unit == "%":
            return terms.share(value, self.decimals)
        return terms.number(value, self.decimals, f" {self.unit.replace('money', currency)}".rstrip())


def _contract(part: str, name: str, *rests_on: InputKind) -> Iterator[Figure]:
    rests_on = ("ledger", "contract", *rests_on)
    yield Figure(f"{part}.availability", f"{name}, availability", "%", 2, rests_on)
    yield Figure(f"{part}.verdict", f"{name}, verdict", "", 0, rests_on)
    yield Figure(f"{part}.shortfall_mwh", f"{name}, shortfall", "MWh", 1, rests_on, "itself")
    label = f"{name}, value of the shortfall"
    yield Figure(f"{part}.shortfall_money", label, "money", 0, (*rests_on, "price"), "itself")


def _budget(part: str, suffix: str = "") -> Iterator[Figure]:
    yield Figure(f"{part}.budget_mwh", f"Budget{suffix}", "MWh", 1, ("budget",))
    yield Figure(f"{part}.gap_mwh", f"Gap to the budget{suffix}", "MWh", 1, ("ledger", "budget"))
    yield _estimate(f"{part}.budget_error_mwh", f"The budget itself, and scatter{suffix}", "budget", "wind")


def _estimate(path: str, label: str, *rests_on: InputKind, unit: str = "MWh") -> Figure:
    return Figure(path, label, unit, int(unit == "MWh"), ("ledger", *rests_on), "potential")


def _category(name: str, label: str) -> Iterator[Figure]:
    yield Figure(f"totals.hours_by_category.{name}", f"{label}, hours at a standstill", "h")
    yield _estimate(f"totals.mwh_by_category.{name}", f"{label}, energy lost")


_INCIDENTS = "Energy lost to the incidents under “Largest losses”"
FIGURES = (
    Figure("totals.produced_mwh", "Produced", "MWh"),
    Figure("meter_mwh", "Metered", "MWh", 1, ("meter",)),
    Figure("revenue", "Revenue", "money", 0, ("meter", "price")),
    *_contract("contract", "Contract"),
    Figure("contract.guarantee_pct", "Contract, guarantee", "pct", 2, ("contract",)),
    Figure("totals.time_availability", "Availability by time", "%"),
    _estimate("totals.potential_mwh", "Potential"),
    Figure("totals.no_data_hours", "Hours without data", "h"),
    *_budget("budget"),
    Figure("wind_index", "Wind index", "", 2, ("ledger", "wind"), "itself"),
    _estimate("indexed_wind_mwh", "Wind, in the gap to the budget", "wind"),
    *(figure for name, label in terms.CATEGORIES.items() for figure in _category(name, label)),
    _estimate("totals.shortfall_mwh", "Underperformance while running"),
    Figure("incident_mwh", _INCIDENTS, "MWh", 1, ("ledger", "incidents"), "itself"),
    Figure("meter.electrical_loss_mwh", "Electrical loss", "MWh", 1, ("ledger", "meter")),
    Figure("market.captured_per_mwh", "Captured price", "money/MWh", 2, ("meter", "price")),
    Figure("market.mean_per_mwh", "Mean price", "money/MWh", 2, ("meter", "price")),
    Figure("money.produced", "Value of the turbines' production", "money", 0, ("ledger", "price")),
    _estimate("money.potential", "Value of the potential", "price", unit="money"),
)
CLOSED_YEAR = tuple(_contract("closed_contract_year", "Closed contract year", "year"))
RUNNING_SUMS = (
    *_contract("contract_year", "Contract year so far", "year"),
    *_budget("budget_year", ", year so far"),
)
_HEADLINES = {
    "contract.verdict": "the contract's verdict",
    "totals.produced_mwh": "production",
    "meter_mwh": "metered energy",
    "revenue": "revenue",
}
"""The figures that matter most to an owner, as a sentence names them."""


def turbine_figures(name: str) -> Iterator[Figure]:
    """A turbine's figures, with paths within its row."""
    yield Figure("totals.produced_mwh", f"{name}, produced", "MWh")
    yield Figure("totals.time_availability", f"{name}, availability by time", "%")
    yield Figure("contract_availability", f"{name}, contractual availability", "%", 2, ("ledger", "contract"))


# --- Why they moved ---

DATA: dict[str, tuple[InputKind, str, str]] = {
    "rows in": ("ledger", "The period's SCADA data", "row"),
    "rows before": ("ledger", "SCADA data from before the period", "row"),
    "rows after": ("ledger", "SCADA data for the rest of the period's last UTC day", "row"),
    "log in": ("ledger", "The period's log", "closed stop"),
    "log before": ("ledger", "The log from before the period", "closed stop"),
    "log after": ("ledger", "The log for the rest of the period's last UTC day", "closed stop"),
    "open_log in": ("ledger", "The period's log", "open stop"),
    "open_log after": ("ledger", "The log for the rest of the period's last UTC day", "open stop"),
    "meter in": ("meter", "The period's meter series", "reading"),
    "prices in": ("price", "The period's price series", "price"),
    "wind in": ("wind", "The long-term wind series", "value"),
}
"""The sections of an issue's inputs that hold counts and checksums: their kind, subject and items."""
NO_REASON = "The cause was not found: nothing that is checked has changed in its inputs."
DATA_IS_LOST = "The period lost its SCADA data."


def data_reason(section: str, differing: Mapping[str, tuple[Any, Any]], days: Sequence[date]) -> str:
    """`differing` has the count and checksum as issued and now, or None, by turbine."""
    _, subject, noun = DATA[section]
    more = sum((new or [0])[0] - (old or [0])[0] for old, new in differing.values())
    names = terms.turbines(sorted(filter(None, differing), key=terms.natural_order))
    subject += f" changed for {names}" if names else " changed"
    subject += f" ({_days(days)})" if days else ""
    if not more:
        return f"{subject}: it has as many {noun}s, with other values."
    return f"{subject}: it has {terms.count(abs(more), noun)} {'more' if more > 0 else 'fewer'}."


def _days(days: Sequence[date]) -> str:
    first, last = terms.day(days[0]), terms.day(days[-1])
    if len(days) > 1 and len(days) == (days[-1] - days[0]).days + 1:
        return f"{first} to {last}"
    return ", ".join(map(terms.day, days)) if len(days) <= 3 else f"{len(days)} days from {first} to {last}"


def index_reason(note: str) -> str:
    return f"The data became enough for a wind index. The issue said: “{note}”"


def release_reason(old: str, new: str) -> str:
    return f"The release of wind-assets changed from {old} to {new}."


def section_reason(name: str, *, is_new: bool) -> str:
    return f"In farm.yaml, {name} was {'added' if is_new else 'removed'}."


def setting_reason(name: str, old: Any, new: Any) -> str:
    if old is None or new is None:
        news = f"was set to {_setting(new)}" if old is None else f"was removed; it was {_setting(old)}"
    elif name == "budget.mwh_by_month":
        months = [
            f"for {month} from {_setting(before)} to {_setting(after)}"
            for month, before, after in zip(calendar.month_name[1:], old, new, strict=True)
            if before != after
        ]
        news = f"changed {', '.join(months) if len(months) <= 3 else f'for {len(months)} months'}"
    else:
        news = f"changed from {_setting(old)} to {_setting(new)}"
    return f"In farm.yaml, {name} {news}."


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_setting, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_setting(part)}" for key, part in value.items() if part) + "}"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def incident_reason(old: Mapping[str, Any] | None, new: Mapping[str, Any] | None) -> str:
    known = new or old or {}
    onset, confirmed = (terms.day(date.fromisoformat(known[name])) for name in ("onset", "confirmed_day"))
    if not new:
        news = "is no longer a confirmed incident of this period"
    elif not old:
        news = f"was confirmed by the data of {confirmed}"
    elif old["is_dismissed"] != new["is_dismissed"]:
        news = "was dismissed" if new["is_dismissed"] else "was reopened"
    else:
        news = "has been dated anew"
    return f"The incident on {known['turbine']} from {onset} {news}."


def allocation(entry: Allocation, zone: tzinfo) -> str:
    turbines, category = terms.turbines(entry.turbines) or "all turbines", terms.CATEGORIES[entry.category]
    start, end = (terms.minute(time, zone) for time in (entry.start, entry.end))
    return f"{turbines} from {start} to {end} as {category.lower()}"


def signed(entry: Allocation | Withdrawal, zone: tzinfo) -> str:
    """Who made an entry, when and why, as far as the journal says, and a full stop."""
    text = f" by {entry.author}" if entry.author else ""
    text += f" on {terms.local_day(entry.time, zone)}" if entry.time else ""
    return text + (f": “{entry.note}”." if entry.note else ".")


def allocation_reason(facts: Mapping[str, str]) -> str:
    return f"Allocation {facts['id']} ({facts['what']}) was made{facts['signed']}"


def withdrawal_reason(facts: Mapping[str, str], withdrawal: Withdrawal | None, zone: tzinfo) -> str:
    how = f"undone{signed(withdrawal, zone)}" if withdrawal else "edited or removed in journal.yaml."
    return f"Allocation {facts['id']} ({facts['what']}) was {how}"


def reasons_of(changes: Sequence[FigureChange]) -> list[str]:
    """Each reason once, the period's own first. Beside others, a missing reason names its figures."""
    outside = {reason for change in changes for reason in change.outside_reasons}
    found = dict.fromkeys(reason for change in changes for reason in change.reasons if reason != NO_REASON)
    unexplained = "; ".join(change.label for change in changes if NO_REASON in change.reasons)
    rest = f"No cause was found for: {unexplained}." if found else NO_REASON
    return sorted(found, key=outside.__contains__) + ([rest] if unexplained else [])


def lead(changes: Sequence[FigureChange]) -> str:
    """One sentence on the changes that matter most, and their cause."""
    chief = [change for path in _HEADLINES for change in changes if change.figure == path]
    outside = {reason for change in chief for reason in change.outside_reasons}
    if chief:
        first, *others = (
            f"{_HEADLINES[row.figure]} from {row.issued_text} to {row.now_text}" for row in chief
        )
        text = ", and ".join([first.replace(" from ", " went from ", 1), *others])
    elif chief := chief_changes(changes)[:1]:
        text = f"“{chief[0].label}” went from {chief[0].issued_text} to {chief[0].now_text}"
    elif chief := [change for change in changes if not change.is_running_sum]:
        text = "of the period's own figures, only estimates moved slightly"
    else:
        text, chief = "only sums of the year so far moved", list(changes)
    found = reasons_of([change for change in chief if NO_REASON not in change.reasons])
    causes = [reason for reason in found if reason not in outside] or found
    for reason in causes[:2]:
        clause = reason if reason.startswith("SCADA") else reason[0].lower() + reason[1:]
        text += f"{', ' if reason == causes[0] else '; and '}after {clause.removesuffix('.')}"
    text += f"; and after {terms.count(len(causes) - 2, 'other change')}" if causes[2:] else ""
    return f"{_capital(text)}."


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


# --- Drafts and issues ---


def issue_line(issue: Issue, zone: tzinfo) -> str:
    """An issue with its time and author, as a noun phrase."""
    text = f"issue {issue.number}" + (
        f" of {terms.minute(issue.time.replace(second=0), zone)}" if issue.time else ""
    )
    return text + (f", by {issue.author}" if issue.author else "")


def standing(month: OwnersMonth) -> str:
    """Whether a report is a draft, an issue or a restatement, and how it relates to the issue before it."""
    zone = zone_of(month.timezone)
    if month.issue:
        text = f"{'Restated as' if month.issues else 'Issued as'} {issue_line(month.issue, zone)}."
    else:
        text = "Draft." if month.issues else "Draft. This report has not been issued."
    if not month.issues:
        return text
    latest = issue_line(month.issues[-1], zone)
    if month.issued is None:
        return f"{text} It cannot be compared with {latest}, whose stored figures are lost or damaged."
    return f"{text} Its figures {'differ from' if month.changes_since_issue else 'equal those of'} {latest}."


def screen_standing(month: OwnersMonth) -> str:
    """A period's standing in the workbench, where it is a draft only until it is issued, or has moved."""
    if not month.issues or month.issued is None or month.changes_since_issue:
        return standing(month)
    return f"Issued as {issue_line(month.issues[-1], zone_of(month.timezone))}. No figure has moved since."


def change_lines(changes: Sequence[FigureChange], most: int, where: str) -> list[str]:
    """What moved, from what to what, and why."""
    moves = [f"{change.label}: from {change.issued_text} to {change.now_text}." for change in changes]
    whys = [f"Why: {reason}" for reason in reasons_of(changes)]
    return terms.at_most(moves, most, where) + terms.at_most(whys, most, where)


def moved_heading(period: IssuedPeriod) -> str:
    verb = "cannot be compared with" if period.obstacle in ("no_contract", "no_data") else "has moved since"
    title = period.title if period.obstacle == "no_contract" else _capital(period.title)
    return f"{title} {verb} issue {period.issues[-1].number}"


def chief_changes(changes: Sequence[FigureChange]) -> list[FigureChange]:
    """The changes that call for a restatement, with production, revenue and verdicts first."""
    return sorted(
        (change for change in changes if change.calls_for_restatement),
        key=lambda change: change.figure not in (*_HEADLINES, "closed_contract_year.verdict"),
    )


def moved_lines(period: IssuedPeriod) -> list[str]:
    """An issued period's chief changes, for `status` and for later periods' reports."""
    if period.obstacle == "no_contract":
        return ["It is a contract year, and farm.yaml has no contract any more."]
    if period.obstacle == "no_data":
        return [DATA_IS_LOST]
    return change_lines(chief_changes(period.own_changes), 5, "its own report lists them")


def restating_hint(period: IssuedPeriod) -> str:
    return {
        None: f"`wind-assets monthly DIR {period.period} --issue` restates it.",
        "no_contract": "Put the `contract` section back to compare it again.",
        "no_data": "Restore its exports, and run the farm again.",
        "incomplete": f"It cannot be restated until the data reaches its end, {terms.day(period.last_day)}.",
    }[period.obstacle]


def slightly_moved(periods: Sequence[IssuedPeriod]) -> str:
    """The periods in which only estimates moved, for `status`; empty if there is none."""
    titles = ", ".join(
        period.title
        for period in periods
        if not period.own_changes and any(not row.is_running_sum for row in period.changes_since_issue)
    )
    return titles and f"Only estimates moved slightly since the issue of {titles}. No restatement is needed."


def issuing_lines(month: OwnersMonth) -> list[str]:
    """A report's standing and its own changes, for the terminal and the mail."""
    lines, changes = [standing(month)], month.changes_since_issue
    if changes:
        lines += [
            lead(changes),
            *(f"  {line}" for line in change_lines(changes, 20, "the workbook lists them")),
        ]
    return lines + [damage_notice(issue) for issue in month.issues if issue.altered]


def earlier_lines(month: OwnersMonth) -> Iterator[str]:
    """The other issued periods that have moved."""
    for period in month.moved_earlier:
        yield f"{moved_heading(period)}:"
        yield from (f"  {line}" for line in moved_lines(period))


def nothing_new(month: OwnersMonth) -> str:
    latest = issue_line(month.issues[-1], zone_of(month.timezone))
    return f"Nothing new was issued: no figure of {month.period.title} has moved since {latest}."


def obstacle(month: OwnersMonth, is_behind_entries: bool, is_behind_exports: bool) -> str | None:
    """Why a period cannot be issued from the workbench now, if it cannot."""
    if is_behind_entries:
        return "The latest entries or settings are not in the figures yet. It can be issued once they are."
    if is_behind_exports:
        return "Exports have changed since the farm's last run. It can be issued after the next one."
    if not month.complete:
        return f"It can be issued once the data reaches its end, {terms.day(month.period.last_day)}."
    return None


def changed_meanwhile(month: OwnersMonth) -> str:
    issued = f" It stands at {issue_line(month.issues[-1], zone_of(month.timezone))}." if month.issues else ""
    return (
        f"Nothing was issued, because the report has changed since you opened it.{issued} "
        "Its present figures are below, and your comment is kept."
    )


def damage_notice(issue: Issue) -> str:
    if issue.is_lost:
        return (
            f"issued/{issue.name} was issued, and is missing. Restore that folder from your backup, or "
            "give it its name back. Its number is not used again."
        )
    return (
        f"issued/{issue.name} is not as it was issued. Missing or altered: {', '.join(issue.altered)}. "
        "Restore that folder from your backup."
    )
