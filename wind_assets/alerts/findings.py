"""Alerts on findings: a hot component, and a low new reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from operator import attrgetter

from wind_assets.alerts.announcer import Alert, Announcer, few_messages
from wind_assets.monitoring.identity import FINDING_PAUSE
from wind_assets.records.events import FindingRow
from wind_assets.report.links import INDEX, incident_page, turbine_page
from wind_assets.wording import alerts as words


@dataclass(frozen=True)
class AnnouncedHeat:
    """A component's last announced finding. A correction can change its id, so it is matched by its days."""

    message: int
    onset: date
    until: date
    """Last day on which a finding may begin, and be no news."""
    over: bool = False


def heat_subject(turbine: str, component: str | None) -> str:
    return f"{component} {turbine}"


def announce_heat(announcer: Announcer, findings: Sequence[FindingRow], newest: Mapping[str, date]) -> None:
    """Queue one message for each component that has begun to run hot. `newest` is each turbine's last day."""
    before = announcer.load("hot", AnnouncedHeat)
    announced, new = dict(before), {}
    hot = (finding for finding in findings if finding.kind == "running_hot")
    for finding in sorted(hot, key=attrgetter("start_day")):
        subject = heat_subject(finding.turbine, finding.component)
        last = announced.get(subject)
        if last and finding.start_day <= max(last.until, before[subject].until):
            if (finding.end_day or date.max) >= last.onset:
                announced[subject] = replace(
                    last, until=_quiet_until(finding, newest), over=bool(finding.end_day)
                )
        elif finding.needs_attention:
            new[subject] = finding
    hottest_first = sorted(new.values(), key=lambda finding: -(finding.excess_k or 0))
    for batch in few_messages([[finding] for finding in hottest_first]):
        nested = ("repair", "journal", "kind", "message")
        facts = [{name: value for name, value in vars(row).items() if name not in nested} for row in batch]
        text = words.running_hot(batch, announcer.folder.root)
        message = announcer.post(Alert("hot", text, facts, INDEX if batch[1:] else incident_page(batch[0])))
        for finding in batch:
            heat = AnnouncedHeat(message, finding.start_day, _quiet_until(finding, newest))
            announced[heat_subject(finding.turbine, finding.component)] = heat
    announcer.store("hot", announced)


def _quiet_until(finding: FindingRow, newest: Mapping[str, date]) -> date:
    """Heat that returns after a pause is the same fault, but after a repair it is news."""
    pause = timedelta(0) if finding.end_day and finding.state == "repaired" else FINDING_PAUSE
    return (finding.end_day or newest[finding.turbine]) + pause


def announce_low_references(announcer: Announcer, findings: Sequence[FindingRow]) -> None:
    """Queue each low reference once. Its condition is never forgotten."""
    for finding in findings:
        subject = f"{finding.start_day} {finding.turbine}"
        is_low = finding.kind == "low_new_reference" and finding.needs_attention
        if is_low and subject not in announcer.conditions("low_reference"):
            facts = {"turbine": finding.turbine, "start_day": finding.start_day}
            page = turbine_page(finding.turbine)
            alert = Alert("low_reference", words.low_reference(finding), [facts], page)
            announcer.post_opening(alert, "low_reference", {subject: None})
