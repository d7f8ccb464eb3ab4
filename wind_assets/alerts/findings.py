"""Alerts on findings: a hot component, and a low new reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from operator import attrgetter

from wind_assets.alerts.announcer import Alert, Announcer, few_messages
from wind_assets.farm.journal import STATELESS_ACTIONS
from wind_assets.monitoring.identity import FINDING_PAUSE
from wind_assets.records.events import FindingRow
from wind_assets.report.links import incident_page, turbine_page
from wind_assets.results.reading import grouped
from wind_assets.wording import alerts as words


@dataclass(frozen=True)
class AnnouncedHeat:
    """A component's last announced finding. A correction can change its id, so it is matched by its days."""

    message: int
    onset: date
    until: date
    """Last day on which a finding may begin, and be no news."""
    reopenings: tuple[str, ...] = ()
    """Keys of the repairs and dismissals whose overtaking has been announced."""
    over: bool = False


def heat_subject(turbine: str, component: str | None) -> str:
    return f"{component} {turbine}"


def announce_heat(announcer: Announcer, findings: Sequence[FindingRow], newest: Mapping[str, date]) -> None:
    """Queue a message as a component's heat begins, returns or ends. `newest` is each turbine's last day."""
    announced, new = announcer.load("hot", AnnouncedHeat), []
    hot = sorted((row for row in findings if row.kind == "running_hot"), key=attrgetter("start_day"))
    for subject, history in grouped(hot, lambda row: heat_subject(row.turbine, row.component)).items():
        latest, today = history[-1], newest[history[-1].turbine]
        last, reasons = announced.get(subject), _reopenings(history)
        same = last and _continuation(last, history, today)
        if last and same:
            announced[subject] = _follow(announcer, last, same, reasons, today, is_latest=same is latest)
        if latest.needs_attention and latest is not same:
            new.append(latest)
            announced[subject] = AnnouncedHeat(0, latest.start_day, _quiet_until(latest, today), (*reasons,))
    hottest_first = sorted(new, key=lambda row: -(row.excess_k or 0))
    for batch in few_messages([[finding] for finding in hottest_first]):
        message = announcer.post(_alert("hot", words.running_hot(batch, announcer.folder.root), batch))
        for subject in (heat_subject(row.turbine, row.component) for row in batch):
            announced[subject] = replace(announced[subject], message=message)
    announcer.store("hot", announced)


def _continuation(last: AnnouncedHeat, history: Sequence[FindingRow], today: date) -> FindingRow | None:
    """The latest of a component's findings that is still the announced heat."""
    same, until = None, last.until
    for finding in history:
        if finding.start_day <= until and (finding.end_day or date.max) >= last.onset:
            same, quiet = finding, _quiet_until(finding, today)
            until = quiet if finding.state == "repaired" else max(quiet, last.until)
    return same


def _reopenings(history: Sequence[FindingRow]) -> dict[str, str]:
    """Why a component's latest finding has overtaken a repair or a dismissal, by a key of that entry."""
    latest = history[-1]
    if latest.repair and latest.repair.returned_on:
        return {str(latest.repair.repaired_on): latest.repair.message}
    # A dismissal is carried over a pause, so it may be an earlier finding's.
    actions = [row for finding in history for row in finding.journal if row.action not in STATELESS_ACTIONS]
    if latest.state == "new" and actions and actions[-1].action == "dismissed":
        return {str(actions[-1].entry_id): actions[-1].problem or ""}
    return {}


def _follow(
    announcer: Announcer,
    last: AnnouncedHeat,
    finding: FindingRow,
    reasons: Mapping[str, str],
    today: date,
    *,
    is_latest: bool,
) -> AnnouncedHeat:
    """Queue any news on announced heat, and return its new record."""
    until = _quiet_until(finding, today)
    if finding.needs_attention:
        news = {key: reason for key, reason in reasons.items() if key not in last.reopenings}
        if news or last.over:
            text = words.hot_anew(finding, " ".join(news.values()), announcer.folder.root)
            announcer.post(_alert("hot", text, [finding]), about=[last.message])
        return replace(last, until=until, reopenings=(*last.reopenings, *news), over=False)
    over = bool(finding.end_day) and (last.over or today >= min(until, announcer.farm.end or until))
    subject = heat_subject(finding.turbine, finding.component)
    outcome_follows = (
        is_latest
        and finding.repair
        and f"{finding.repair.repaired_on} {subject}" not in announcer.conditions("repair")
    )
    if over and not (last.over or finding.is_dismissed or outcome_follows):
        announcer.post(_alert("cleared", words.heat_over(finding), [finding]), about=[last.message])
    return replace(last, until=until, over=over)


def _alert(kind: str, text: words.AlertText, findings: Sequence[FindingRow]) -> Alert:
    nested = ("repair", "journal", "kind", "message")
    facts = [{name: value for name, value in vars(row).items() if name not in nested} for row in findings]
    if findings[1:]:
        return Alert(kind, text, facts)
    return Alert(kind, text, facts, incident_page(findings[0]), place={"matter": findings[0].finding_id})


def _quiet_until(finding: FindingRow, today: date) -> date:
    """Heat that returns after a pause is the same fault, but after a repair it is news."""
    pause = timedelta(0) if finding.end_day and finding.state == "repaired" else FINDING_PAUSE
    return (finding.end_day or today) + pause


def announce_low_references(announcer: Announcer, findings: Sequence[FindingRow]) -> None:
    """Queue each low reference once. Its condition is never forgotten."""
    for finding in findings:
        subject = f"{finding.start_day} {finding.turbine}"
        is_low = finding.kind == "low_new_reference" and finding.needs_attention
        if is_low and subject not in announcer.conditions("low_reference"):
            facts = {"turbine": finding.turbine, "start_day": finding.start_day}
            page, place = turbine_page(finding.turbine), {"matter": finding.finding_id}
            alert = Alert("low_reference", words.low_reference(finding), [facts], page, place=place)
            announcer.post_opening(alert, "low_reference", {subject: None})
