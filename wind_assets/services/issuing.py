"""The owner's report: writing its draft, issuing it, and listing what has been issued."""

from dataclasses import replace
from typing import NamedTuple

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import write_text
from wind_assets.pipeline.published import final_tables
from wind_assets.records.energy import OwnersMonth
from wind_assets.records.issuing import Issue, IssuedPeriod
from wind_assets.records.periods import parse_period
from wind_assets.report.build import build_report
from wind_assets.report.links import Documents, issued_documents, month_page
from wind_assets.report.month import month_html, page_digest, write_issue, write_month
from wind_assets.report.site import report_is_current
from wind_assets.results.events import read_incidents
from wind_assets.results.issued import IssuedReports, PeriodBounds
from wind_assets.results.month import read_month
from wind_assets.results.overview import is_behind_exports, read_overview
from wind_assets.services.journal import signature
from wind_assets.storage import warehouse
from wind_assets.storage.issued import release
from wind_assets.wording.issuing import changed_meanwhile
from wind_assets.wording.status import RESULTS_ARE_BEHIND


class FiguresChangedError(WindAssetsError):
    """A report that is no longer what its issuer saw."""


class WrittenReport(NamedTuple):
    month: OwnersMonth
    files: Documents
    new_issue: OwnersMonth | None = None
    """The record from which a new issue was written, with its changes against the one before."""


def write_draft(folder: FarmFolder, period_name: str) -> WrittenReport:
    """Write the owner's report for a month, quarter, year or contract year into `monthly/`.

    The results must follow the settings and the journal. If exports have come since, the report says so.
    """
    farm = folder.settings()
    period = parse_period(period_name, farm)
    with final_tables(folder, farm) as tables:
        incidents = read_incidents(tables)
        month = read_month(tables, farm, period, incidents)
        month = IssuedReports(tables, folder, farm, incidents, reread=month).beside(month)
        if is_behind_exports(tables, folder, farm):
            month.notices.append(RESULTS_ARE_BEHIND)
    with folder.lock("report"):
        files = write_month(folder, farm, month)
        # The report can be older, as after a change of the budget.
        in_report = folder.report / month_page(period.first_day)
        if period.kind == "month" and in_report.exists() and not report_is_current(folder, farm):
            write_text(in_report, month_html(month, farm, has_workbook=False))
    return WrittenReport(month, files)


def issue_report(
    folder: FarmFolder, period_name: str, comment: str | None = None, author: str | None = None
) -> WrittenReport:
    """As `issue_period`, and then bring the static report into line."""
    written = issue_period(folder, period_name, comment, author)
    build_report(folder, folder.settings())
    return written


def issue_period(
    folder: FarmFolder, period_name: str, comment: str | None, author: str | None, seen: str | None = None
) -> WrittenReport:
    """Freeze a period's report in `issued/`, unless the latest issue says the same.

    Parameters
    ----------
    comment : Shown on the page. One that differs from the latest issue's makes a new issue by itself.
    author : By default, the operating system's name for the user.
    seen : The `page_digest` of the draft that the author saw. A report that differs from it is refused.
    """
    farm = folder.settings()
    period = parse_period(period_name, farm)
    with folder.lock("issue"), final_tables(folder, farm) as tables:
        if is_behind_exports(tables, folder, farm):
            raise WindAssetsError(
                f"{period.name} was not issued, because the results are behind the files in scada/. "
                f"Run `wind-assets run {folder.root}` first."
            )
        incidents = read_incidents(tables)
        read = read_month(tables, farm, period, incidents)
        if not read.complete:
            raise WindAssetsError(
                f"{period.name} was not issued, because the data does not reach its end, {period.last_day}. "
                "Issue it when it is over and its exports have been run. If no more data is coming, set "
                "`end` in farm.yaml. Without --issue you get a draft."
            )
        reports = IssuedReports(tables, folder, farm, incidents, reread=read)
        month, new, signed = reports.beside(read), None, signature(comment and comment.strip(), author)
        if seen is not None and seen != page_digest(month, farm):
            raise FiguresChangedError(changed_meanwhile(month))
        if _has_news(month, signed.get("note")):
            who_and_why = signed["time"], signed.get("author"), signed.get("note")
            issue = Issue(period.name, len(month.issues) + 1, *who_and_why, release())
            new = replace(month, issue=issue)
            inputs = reports.inputs(PeriodBounds(period.first_day, period.last_day, farm.zone))
            write_issue(folder, farm, new, inputs)
            month = IssuedReports(tables, folder, farm, incidents, reread=read).beside(read)
    return WrittenReport(month, issued_documents(folder, month.issues[-1]), new)


def issued_reports(folder: FarmFolder) -> list[IssuedPeriod]:
    """Every period that has been issued, with its issues and its changes since the latest."""
    farm = folder.settings()
    with warehouse.reading(folder) as tables:
        return IssuedReports(tables, folder, farm, read_overview(tables, folder, farm).incidents).periods


def _has_news(month: OwnersMonth, comment: str | None) -> bool:
    if not month.issues or month.issues[-1].altered:
        return True
    return bool(month.changes_since_issue) or comment not in (None, month.issues[-1].comment)
