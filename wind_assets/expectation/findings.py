"""A finding is something that is worth a look and is no alarm.

The sensor checks and the verdict make them.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date


@dataclass(frozen=True)
class Finding:
    """A finding is a row of the table `findings`. A later one of the same kind and start revises it."""

    kind: str
    start_day: date
    end_day: date | None
    message: str


@dataclass
class Findings:
    """These are one turbine's findings that still last. Each method returns what is to be published."""

    lasting: list[Finding] = field(default_factory=list)

    def of_kind(self, kind: str) -> Finding | None:
        """Return the newest finding of a kind that lasts, if there is one."""
        return next((finding for finding in reversed(self.lasting) if finding.kind == kind), None)

    def record(self, finding: Finding) -> list[Finding]:
        """Make a finding, or revise it."""
        key = (finding.kind, finding.start_day)
        self.lasting = [each for each in self.lasting if (each.kind, each.start_day) != key]
        self.lasting += [] if finding.end_day else [finding]
        return [finding]

    def end(self, kind: str, last_day: date) -> list[Finding]:
        """End the newest finding of a kind, if one lasts."""
        found = self.of_kind(kind)
        return self.record(replace(found, end_day=max(last_day, found.start_day))) if found else []


def findings_json(findings: Iterable[Finding], earlier: str | None = None) -> str | None:
    """Return a day's column `findings`: those in `earlier`, and then the last revision of each new one."""
    newest = {(finding.kind, finding.start_day): vars(finding) for finding in findings}
    return json.dumps([*json.loads(earlier or "[]"), *newest.values()], default=str) if newest else earlier


def against(shortfall: float) -> str:
    """Write a fraction that is lacking as, for example, "4.2% below"."""
    return f"{abs(shortfall):.1%} {'below' if shortfall >= 0 else 'above'}"
