"""A period on its way to being issued: its draft, what is still to do, and the team's comments."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import digest, read_json, write_json
from wind_assets.months import months_between
from wind_assets.pipeline.journal_table import decisions_digest
from wind_assets.pipeline.published import are_final, current_tables, tables_as_recorded
from wind_assets.records.energy import AgainstContract, OwnersMonth
from wind_assets.records.events import Event, FindingRow, Incident
from wind_assets.records.issuing import Issue, IssuedPeriod
from wind_assets.records.periods import ReportPeriod, month_period, parse_period
from wind_assets.report.links import issued_documents
from wind_assets.report.month import page_digest
from wind_assets.results.contract import read_unknown_reversed
from wind_assets.results.events import events_of, read_findings, read_incidents
from wind_assets.results.issued import IssuedReports, read_issues
from wind_assets.results.month import read_month
from wind_assets.results.overview import is_behind_exports
from wind_assets.results.periods import ReportedLedger, is_covered
from wind_assets.services.caching import cached_settings, cached_until_changed
from wind_assets.services.journal import signature
from wind_assets.storage.warehouse import NoResultsError, master_file
from wind_assets.wording.issuing import damage_notice
from wind_assets.wording.status import RESULTS_ARE_BEHIND

_FRESH_SECONDS = 3600
"""The clock changes a draft too, as when the farm's `end` passes."""


@dataclass(frozen=True)
class DraftReport:
    month: OwnersMonth
    seen: str
    """Digest of its page, by which issuing tells that the figures are still these."""
    unknown_reversed: AgainstContract | None
    """The contract's figure if the unknown stops were excused or, where they are, if they counted."""
    issued: list[IssuedPeriod]
    data_until: datetime
    is_behind_entries: bool = False
    is_behind_exports: bool = False

    @property
    def is_old(self) -> bool:
        return self.is_behind_entries or self.is_behind_exports

    @property
    def document(self) -> OwnersMonth:
        """The record for the page and the workbook, which say so if they are old."""
        return replace(self.month, notices=self.month.notices + [RESULTS_ARE_BEHIND] * self.is_old)


class Comment(NamedTuple):
    author: str
    text: str
    form: str = ""
    """The token of the form in which it was typed."""

    @property
    def key(self) -> str:
        return digest(self.text)


class _Recorded(NamedTuple):
    incidents: list[Incident]
    findings: list[FindingRow]
    is_ahead: bool
    """Whether the published tables lack a setting, or an entry that can move a figure."""


def _figures_files(folder: FarmFolder) -> list[Path]:
    issued = folder.issued, folder.state / "issued_changes.json", *sorted(folder.issued.glob("*-issue-*/*"))
    return [master_file(folder), folder.settings_file, *issued]


@cached_until_changed(_figures_files, seconds=_FRESH_SECONDS)
def periods_on_offer(folder: FarmFolder) -> tuple[ReportPeriod, list[ReportPeriod]]:
    """The latest month that is over, or else the running one; and all periods with results, latest first."""
    farm = cached_settings(folder)
    with current_tables(folder) as tables:
        ledger = ReportedLedger(tables, farm)
        first, last = ledger.days(date.min, date.max)
    if not first:
        raise NoResultsError("The farm has no energy account yet. It comes with the first run.")
    # `start` and `end` are UTC days, of which a zone puts some hours into another day.
    first, last = max(first, min(farm.start, last)), min(last, farm.end or last)
    months = months_between(first, last)[::-1]
    over = [month for month in months if is_covered(month_period(month), farm, ledger.until)]
    names = [f"{month:%Y-%m}" for month in months]
    names += [f"{month.year}-Q{(month.month + 2) // 3}" for month in months]
    names += [str(month.year) for month in months]
    if farm.contract:
        names += [f"contract-{farm.contract.year_of(day).year}" for day in (last, *months[:-1], first)]
    return month_period([*over, last][0]), [parse_period(name, farm) for name in dict.fromkeys(names)]


def read_draft(folder: FarmFolder, period: ReportPeriod) -> DraftReport:
    """The period as the published tables have it. This never waits for a run, and publishes nothing."""
    with current_tables(folder) as tables:
        has_new_exports = is_behind_exports(tables, folder, cached_settings(folder))
    is_behind, draft = _as_recorded(folder).is_ahead, _published_draft(folder, period)
    return replace(draft, is_behind_entries=is_behind, is_behind_exports=has_new_exports)


@cached_until_changed(_figures_files, size=16, seconds=_FRESH_SECONDS)
def _published_draft(folder: FarmFolder, period: ReportPeriod) -> DraftReport:
    farm = cached_settings(folder)
    with current_tables(folder) as tables:
        incidents = read_incidents(tables)
        reports = IssuedReports(tables, folder, farm, incidents)
        month = reports.beside(read_month(tables, farm, period, incidents))
        days = period.first_day, period.last_day
        other = read_unknown_reversed(tables, farm, *days) if month.unknown_stops else None
        end = ReportedLedger(tables, farm).end
        return DraftReport(month, page_digest(month, farm), other, reports.periods, end)


@cached_until_changed()
def _as_recorded(folder: FarmFolder) -> _Recorded:
    farm = cached_settings(folder)
    with tables_as_recorded(folder, farm) as tables, tables.cursor() as published:
        is_ahead = not are_final(tables, farm) or decisions_digest(tables) != decisions_digest(published)
        return _Recorded(read_incidents(tables), read_findings(tables), is_ahead)


def unsettled_matters(folder: FarmFolder, period: ReportPeriod) -> tuple[list[Event], list[FindingRow]]:
    """The period's events and findings that are new or still open, and its farm caps without a category."""

    def is_unsettled(start: date, end: date | None, is_new: bool) -> bool:
        return start <= period.last_day and (end is None or (is_new and end >= period.first_day))

    incidents, findings, _ = _as_recorded(folder)
    counted = (row for row in incidents if row.confirmed_day and not (row.is_dismissed or row.allocated_to))
    return (
        [
            event
            for event in events_of(counted)
            if is_unsettled(event.onset, event.end_day, event.state == "new" or event.is_farm_cap)
        ],
        [
            row
            for row in findings
            if not row.is_dismissed and is_unsettled(row.start_day, row.end_day, row.state == "new")
        ],
    )


@cached_until_changed(_figures_files)
def all_issues(folder: FarmFolder) -> dict[str, Issue]:
    """Every issue by its name, the latest periods first. They can be read even while the tables cannot."""
    issues = (issue for period in read_issues(folder).values() for issue in period)
    return {issue.name: issue for issue in reversed(list(issues))}


def issued_file(folder: FarmFolder, name: str) -> bytes:
    """An issue's page or workbook by its file's name, provided that it is as it was issued."""
    for issue in all_issues(folder).values():
        for path in issued_documents(folder, issue):
            if path.name == name and name in issue.altered:
                raise WindAssetsError(damage_notice(issue))
            if path.name == name:
                return path.read_bytes()
    raise WindAssetsError(f"No report named {name} has been issued.")


def _comments_file(folder: FarmFolder, period: ReportPeriod) -> Path:
    return folder.state / "comments" / f"{period.name}.json"


def save_comment(
    folder: FarmFolder, period: ReportPeriod, comment: Comment, replaces: Collection[str] = ()
) -> None:
    """Keep a comment for the period's next issue, in place of its author's from the same form.

    `replaces` has the keys of those that the form showed. Any other stays, so none is overwritten unseen.
    """
    signed, file = signature(comment.text, comment.author), _comments_file(folder, period)
    new = comment._replace(author=signed.get("author", ""), text=signed.get("note", ""))
    with folder.lock("comments"):
        saved = (Comment(*row) for row in read_json(file) or [])
        kept = [
            old
            for old in saved
            if old.author != new.author or (old.form != new.form and old.key not in (new.key, *replaces))
        ]
        write_json(file, [new, *kept])


def saved_comments(
    folder: FarmFolder, month: OwnersMonth, author: str | None
) -> tuple[list[Comment], list[Comment]]:
    """The author's own comments and the colleagues', latest first, less those that have been issued."""
    name, issued = signature(None, author).get("author", ""), [issue.comment for issue in month.issues]
    saved = (Comment(*row) for row in read_json(_comments_file(folder, month.period)) or [])
    comments = [comment for comment in saved if comment.text and comment.text not in issued]
    return [row for row in comments if row.author == name], [row for row in comments if row.author != name]
