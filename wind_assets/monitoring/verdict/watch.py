"""All that is carried from one day to the next about one turbine."""

from dataclasses import dataclass, field

from wind_assets.monitoring.verdict.baseline import Baseline
from wind_assets.monitoring.verdict.evidence.filtering import Belief
from wind_assets.monitoring.verdict.evidence.sensor import Sensor
from wind_assets.monitoring.verdict.findings.clocks import Clock
from wind_assets.monitoring.verdict.findings.finding import Finding, Findings
from wind_assets.monitoring.verdict.incidents.alarm import Alarm


@dataclass
class Watch:
    """It begins when a reference period ends, and is dropped when the next one begins."""

    baseline: Baseline
    belief: Belief
    sensor: Sensor = field(default_factory=Sensor)
    alarm: Alarm = field(default_factory=Alarm)
    clock: Clock = field(default_factory=Clock)
    findings: Findings = field(default_factory=Findings)
    unpublished: list[Finding] = field(default_factory=list)
    """Findings on the reference period, which the first day after it carries."""
