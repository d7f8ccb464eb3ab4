"""Sentences about issued reports, and the labels of the figures that are compared with them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, tzinfo
from typing import Any, Literal, NamedTuple

from wind_assets.farm.journal import Allocation, Withdrawal
from wind_assets.farm.times import zone_of
from wind_assets.records.energy import OwnersMonth
from wind_assets.records.issuing import FigureChange, Issue, IssuedPeriod
from wind_assets.wording import terms

InputKind = Literal["ledger", "year", "incidents", "contract", "budget", "price", "meter", "wind", "release"]
"""What an input can move. `year` is earlier time that counts only in the year's sums."""

# --- The figures that are compared ---


class Figure(NamedTuple):
    path: str
    label: str
    unit: str
    """`%` stands for a fraction, and `money` for the farm's currency."""
    decimals: int = 1
    rests_on: tuple[InputKind, ...] = ("ledger",)

    def text(self, value: float | str | None, currency: str) -> str:
        """The value, rounded as on the page."""
        if value is None or isinstance(value, str):
            return value or "none"
        if self.unit == "%":
            return terms.share(value, self.decimals)
        return terms.number(value, self.decimals, f" {self.unit.replace('money', currency)}".rstrip())


def _contract(part: str, name: str, *rests_on: InputKind) -> Iterator[Figure]:
    rests_on = ("ledger", "contract", *rests_on)
    yield Figure(f"{part}.availability", f"{name}, availability", "%", 2, rests_on)
    yield Figure(f"{part}.verdict", f"{name}, verdict", "", 0, rests_on)
    yield Figure(f"{part}.guarantee_pct", f"{name}, guarantee", "per cent", 2, ("contract",))
    yield Figure(f"{part}.shortfall_mwh", f"{name}, shortfall", "MWh", 1, rests_on)
    yield Figure(
        f"{part}.shortfall_money", f"{name}, value of the shortfall", "money", 0, (*rests_on, "price")
    )


def _budget(part: str, name: str) -> Iterator[Figure]:
    yield Figure(f"{part}.budget_mwh", name, "MWh", 1, ("budget",))
    yield Figure(f"{part}.gap_mwh", f"{name}, gap", "MWh", 1, ("ledger", "budget"))
    yield Figure(f"{part}.budget_error_mwh", f"{name}, its own error", "MWh", 1, ("ledger", "budget", "wind"))


FIGURES = (
    Figure("totals.produced_mwh", "Produced", "MWh"),
    Figure("meter_mwh", "Metered", "MWh", 1, ("meter",)),
    Figure("revenue", "Revenue", "money", 0, ("meter", "price")),
    *_contract("contract", "Contract"),
    *_contract("closed_contract_year", "Closed contract year", "year"),
    Figure("totals.time_availability", "Availability by time", "%"),
    Figure("totals.potential_mwh", "Potential", "MWh"),
    Figure("totals.no_data_hours", "Time without data", "h"),
    *_budget("budget", "Budget"),
    Figure("wind_index", "Wind index", "", 2, ("ledger", "wind")),
    Figure("indexed_wind_mwh", "Budget, gap from the wind", "MWh", 1, ("ledger", "wind")),
    *(
        Figure(f"totals.{unit.lower()}_by_category.{name}", f"{label}, {what}", unit)
        for name, label in terms.CATEGORIES.items()
        for what, unit in (("standstill", "hours"), ("energy lost", "MWh"))
    ),
    Figure("totals.shortfall_mwh", "Underperformance while running", "MWh"),
    Figure("incident_mwh", "Confirmed incidents among the largest losses", "MWh", 1, ("ledger", "incidents")),
    Figure("meter.electrical_loss_mwh", "Electrical loss", "MWh", 1, ("ledger", "meter")),
    Figure("market.captured_per_mwh", "Captured price", "money/MWh", 2, ("meter", "price")),
    Figure("market.mean_per_mwh", "Mean price", "money/MWh", 2, ("meter", "price")),
    Figure("money.produced", "Value of the turbines' production", "money", 0, ("ledger", "price")),
    Figure("money.potential", "Value of the potential", "money", 0, ("ledger", "price")),
)
RUNNING_SUMS = (
    *_contract("contract_year", "Contract year so far", "year"),
    *_budget("budget_year", "Budget of the year so far"),
)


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


def data_reason(section: str, differing: Mapping[str, tuple[Any, Any]]) -> str:
    """`differing` has the count and checksum as issued and now, or None, by turbine."""
    _, subject, noun = DATA[section]
    more = sum((new or [0])[0] - (old or [0])[0] for old, new in differing.values())
    names = terms.turbines(sorted(filter(None, differing), key=terms.natural_order))
    subject += f" has changed for {names}" if names else " has changed"
    if not more:
        return f"{subject}: it has as many {noun}s, with other values."
    return f"{subject}: it has {terms.count(abs(more), noun)} {'more' if more > 0 else 'fewer'}."


def index_reason(note: str) -> str:
    return f"There is now enough data for a wind index. The issue said: “{note}”"


def release_reason(old: str, new: str) -> str:
    return f"The release of wind-assets has changed from {old} to {new}."


def setting_reason(name: str, old: object, new: object) -> str:
    before, after = ("its default" if value is None else value for value in (old, new))
    return f"In farm.yaml, {name} has changed from {before} to {after}."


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


def reasons_of(changes: Iterable[FigureChange]) -> list[str]:
    return list(dict.fromkeys(reason for change in changes for reason in change.reasons))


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
        return f"{text} It cannot be compared with {latest}, whose stored figures are damaged."
    return f"{text} Its figures {'differ from' if month.changes_since_issue else 'equal those of'} {latest}."


def change_lines(changes: Sequence[FigureChange], most: int, where: str) -> list[str]:
    """What moved, from what to what, and why."""
    moves = [f"{change.label}: from {change.issued_text} to {change.now_text}." for change in changes]
    whys = [f"Why: {reason}" for reason in reasons_of(changes)]
    return terms.at_most(moves, most, where) + terms.at_most(whys, most, where)


def moved_heading(period: IssuedPeriod) -> str:
    return f"{period.title} has moved since issue {period.issues[-1].number}"


def moved_lines(period: IssuedPeriod) -> list[str]:
    """An issued period's chief changes, for `status` and for later periods' reports."""
    return change_lines(period.own_changes, 5, "its own report lists them")


def restating_hint(period: IssuedPeriod) -> str:
    return f"`wind-assets monthly DIR {period.period} --issue` restates it."


def issuing_lines(month: OwnersMonth) -> list[str]:
    """A report's standing and all that has moved, for the terminal and the mail."""
    changes = change_lines(month.changes_since_issue, 20, "the workbook lists them")
    lines = [standing(month), *(f"  {line}" for line in changes)]
    for period in month.moved_earlier:
        lines += [f"{moved_heading(period)}:", *(f"  {line}" for line in moved_lines(period))]
    return lines + [damage_notice(issue) for issue in month.issues if issue.altered]


def nothing_new(month: OwnersMonth) -> str:
    latest = issue_line(month.issues[-1], zone_of(month.timezone))
    return f"Nothing new was issued: no figure of {month.period.title} has moved since {latest}."


def damage_notice(issue: Issue) -> str:
    return (
        f"issued/{issue.name} is not as it was issued. Missing or altered: {', '.join(issue.altered)}. "
        "Restore that folder from your backup."
    )
