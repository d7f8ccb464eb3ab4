"""Findings of the sensor checks and the verdict, as facts. `wording/verdict.py` makes their messages."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

FindingKind = Literal[
    "reference_fault",  # loss against the other reference days, in_anemometer
    "below_fleet",  # loss against its type; where its peak power is low too, peak and fleet_peak
    "slow_loss",  # loss of late, its loss_sd, lost_mwh, has_neighbours, in_anemometer
    "gain",  # gain
    "new_sensor",  # wind_deficit
    "clock_offset",  # lag_hours, positive for a clock that is ahead
    "direction_offset",  # offset_deg, has_one_neighbour
    "temperature_sensor",  # error_k
    "wrong_rating",  # peak_kw, rated_kw
    "no_neighbours",
]
"""The kinds, with the names of their figures. A figure without a unit is a share or a flag."""


@dataclass(frozen=True)
class Finding:
    """Something worth checking that is no alarm. A later one of the same kind and start revises it."""

    kind: FindingKind
    start_day: date
    end_day: date | None = None
    figures: dict[str, float] = field(default_factory=dict)


@dataclass
class OpenFindings:
    """A turbine's findings that have not ended. `record` and `end` return the revisions to store."""

    findings: list[Finding] = field(default_factory=list)

    def newest(self, kind: FindingKind) -> Finding | None:
        return next((finding for finding in reversed(self.findings) if finding.kind == kind), None)

    def record(self, finding: Finding) -> list[Finding]:
        """Add a finding, or revise it."""
        key = (finding.kind, finding.start_day)
        self.findings = [other for other in self.findings if (other.kind, other.start_day) != key]
        self.findings += [] if finding.end_day else [finding]
        return [finding]

    def end(self, kind: FindingKind, last_day: date) -> list[Finding]:
        """End the newest finding of a kind, if one is open."""
        finding = self.newest(kind)
        return self.record(replace(finding, end_day=max(last_day, finding.start_day))) if finding else []


def findings_json(findings: Iterable[Finding], earlier: str | None = None) -> str | None:
    """A day's column `finding_facts`: the findings in `earlier`, then the last revision of every new one."""
    newest = {(finding.kind, finding.start_day): vars(finding) for finding in findings}
    return json.dumps([*json.loads(earlier or "[]"), *newest.values()], default=str) if newest else earlier
