"""A turbine's failures and warnings. docs/logs.md defines the figures."""

from dataclasses import dataclass
from datetime import date, datetime


@dataclass(frozen=True)
class WarningCount:
    """A row of `sql/analysts/warnings.sql`."""

    turbine: str
    message: str
    code: str | None
    entries: int
    hours: float | None
    last_time: datetime
    last_day: date
    """End of the 365 days that are counted."""
    recent_days: int
    """Days on which it began, among the last 30."""
    earlier_days: int
    """The same among the `earlier_logged_days` before them."""
    earlier_logged_days: int
    added_days: float | None
    """`recent_days` beyond what the earlier rate would give."""
    chance: float | None
    growing: bool | None
    """None where the log is too short, or ends too early, to tell."""


@dataclass(frozen=True)
class Reliability:
    """A row of `sql/analysts/reliability.sql`, with the turbine's warnings, the most frequent first."""

    turbine: str
    first_day: date
    last_day: date
    available_hours: float
    failures: int
    unexplained: int
    """Failures of the category `unknown`."""
    repaired: int
    """Failures after which the turbine has run again."""
    mtbf_hours: float | None
    forced_mtbf_hours: float | None
    """The same without the `unexplained` failures."""
    mttr_hours: float | None
    warnings: list[WarningCount]

    @property
    def growing(self) -> list[WarningCount]:
        """The growing warnings, the fastest first."""
        return sorted((row for row in self.warnings if row.growing), key=lambda row: -(row.added_days or 0))
