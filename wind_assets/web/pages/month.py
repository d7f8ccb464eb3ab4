"""The month: a period's figures, what is still to do, its comment, issuing, and the issued reports."""

from datetime import timedelta
from typing import Any

from starlette.responses import Response
from starlette.routing import Route

from wind_assets.errors import WindAssetsError
from wind_assets.records.periods import ReportPeriod, parse_period
from wind_assets.report.month import month_html, month_workbook
from wind_assets.services import month as service
from wind_assets.services.issuing import FiguresChangedError, issue_period
from wind_assets.services.timeline import unknown_stops
from wind_assets.web.guards import DOCUMENT_POLICY
from wind_assets.web.routing import Receipt, Visit, action, page
from wind_assets.wording import issuing as words

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def show_month(visit: Visit) -> Response:
    farm, folder = visit.farm, visit.farm.folder
    context: dict[str, Any] = {
        "issues": service.all_issues(folder),
        "zone": farm.settings.zone,
        "offered": [],
    }
    try:
        context["offered"] = service.periods_on_offer(folder)[1]
        period = _period(visit)
        draft = service.read_draft(folder, period)
    except WindAssetsError as error:
        status = 400 if visit.text("period") else 200
        return visit.render(
            "month_screen.html", status, draft=None, problem=visit.without_paths(error), **context
        )
    events, findings = service.unsettled_matters(folder, period)
    comments, colleagues = service.saved_comments(folder, draft.month, visit.visitor.name)
    return visit.render(
        "month_screen.html",
        draft=draft,
        span={"from": period.first_day, "to": period.last_day + timedelta(days=1)},
        unknown=unknown_stops(folder, period.first_day, period.last_day),
        events=events,
        findings=findings,
        comment=(visit.is_refilled and visit.text("comment")) or (comments[0].text if comments else ""),
        comments=comments,
        colleagues=colleagues,
        **context,
    )


def draft_page(visit: Visit) -> Response:
    month = service.read_draft(visit.farm.folder, _period(visit)).document
    return _document(f"{month.month}.html", month_html(month, visit.farm.settings, has_workbook=False))


def draft_workbook(visit: Visit) -> Response:
    month = service.read_draft(visit.farm.folder, _period(visit)).document
    return _document(f"{month.month}-draft.xlsx", month_workbook(month, visit.farm.settings))


def issued_document(visit: Visit) -> Response:
    name = visit.request.path_params["name"]
    return _document(name, service.issued_file(visit.farm.folder, name))


def save_comment(visit: Visit) -> Receipt:
    farm, period = visit.farm, _period(visit)
    text, token, replaces = (visit.text(name) or "" for name in ("comment", "token", "replaces"))
    comment = service.Comment(visit.visitor.name or "", text, token)
    service.save_comment(farm.folder, period, comment, replaces.split())
    return Receipt("Your comment is saved. Nothing was issued.", farm.url("month", period=period.name))


def issue(visit: Visit) -> Receipt:
    # First, so that a refusal does not lose it.
    address, folder, period = save_comment(visit).address, visit.farm.folder, _period(visit)
    draft = service.read_draft(folder, period)
    if obstacle := words.obstacle(draft.month, draft.is_behind_entries, draft.is_behind_exports):
        return Receipt(f"Nothing was issued. {obstacle}", address, is_refusal=True)
    try:
        month, _, new = issue_period(
            folder, period.name, visit.text("comment"), visit.visitor.name, seen=visit.text("seen") or ""
        )
    except FiguresChangedError as error:
        return Receipt(str(error), address, is_refusal=True)
    return Receipt(words.standing(new) if new else words.nothing_new(month), address, is_refusal=not new)


def _period(visit: Visit) -> ReportPeriod:
    if name := visit.text("period"):
        return parse_period(name, visit.farm.settings)
    return service.periods_on_offer(visit.farm.folder)[0]


def _document(name: str, content: str | bytes) -> Response:
    if name.endswith(".html"):
        return Response(content, 200, {"Content-Security-Policy": DOCUMENT_POLICY}, "text/html")
    return Response(content, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, _WORKBOOK)


ROUTES: list[Route] = [
    page("/farms/{farm}/month", show_month),
    page("/farms/{farm}/month/draft.html", draft_page),
    page("/farms/{farm}/month/draft.xlsx", draft_workbook),
    page("/farms/{farm}/month/issued/{name}", issued_document),
    action("/farms/{farm}/month/comment", save_comment),
    action("/farms/{farm}/month/issue", issue),
]
