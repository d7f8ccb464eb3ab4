"""Issued reports, and the changes to their figures since."""

from dataclasses import dataclass, field
from datetime import date, datetime


@dataclass(frozen=True)
class Issue:
    """One frozen version of a period's report. Numbers from 2 on are restatements."""

    period: str
    number: int
    time: datetime | None = None
    """None, like the next three, if `issue.json` is among the altered files."""
    author: str | None = None
    comment: str | None = None
    release: str | None = None
    altered: list[str] = field(default_factory=list)
    """Its files that are missing, or not as they were issued."""

    @property
    def name(self) -> str:
        """The name of its folder in `issued/`, and the stem of its page and its workbook."""
        return f"{self.period}-issue-{self.number}"


@dataclass(frozen=True)
class FigureChange:
    """A figure that the page now shows differently from the latest issue."""

    figure: str
    """Its path in the record, like `contract.availability`."""
    label: str
    issued: float | str | None
    now: float | str | None
    issued_text: str
    now_text: str
    is_running_sum: bool
    """Whether it is a sum of the year so far, which the next period's report brings up to date."""
    reasons: list[str]
    """The changes that were found in the inputs on which it rests."""


@dataclass(frozen=True)
class IssuedPeriod:
    period: str
    title: str
    last_day: date | None
    """None for a contract year of a farm that no longer has a contract."""
    issues: list[Issue]
    """The oldest first."""
    changes_since_issue: list[FigureChange]

    @property
    def own_changes(self) -> list[FigureChange]:
        """The changes that call for a restatement."""
        return [change for change in self.changes_since_issue if not change.is_running_sum]
