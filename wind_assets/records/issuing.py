"""Issued reports, and the changes to their figures since."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

Obstacle = Literal["no_contract", "no_data", "incomplete"]
"""Why an issued period is not to be restated as it stands."""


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
    is_lost: bool = False
    """Whether its whole folder is missing."""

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
    is_slight: bool
    """Whether it is an estimate that has moved too little to call for a restatement."""
    reasons: list[str]
    """The changes that were found in the inputs on which it rests, the period's own first."""
    outside_reasons: list[str]
    """Those of `reasons` that concern time outside the period."""

    @property
    def calls_for_restatement(self) -> bool:
        return not (self.is_running_sum or self.is_slight)


@dataclass(frozen=True)
class IssuedPeriod:
    period: str
    title: str
    last_day: date | None
    """None for a contract year of a farm that no longer has a contract."""
    issues: list[Issue]
    """The oldest first."""
    changes_since_issue: list[FigureChange]
    obstacle: Obstacle | None = None

    @property
    def own_changes(self) -> list[FigureChange]:
        """The changes that call for a restatement."""
        return [change for change in self.changes_since_issue if change.calls_for_restatement]
