"""From a request to a handler: the one place that checks access, reads forms, and turns errors into pages.

A handler is a plain function of a `Visit`, and runs in a thread. `page` routes a GET to one, and `action` a
POST that records something.
"""

import json
import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import URL, FormData, ImmutableMultiDict, QueryParams, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import read_time
from wind_assets.files import digest
from wind_assets.report.charts import page_charts
from wind_assets.report.pages import STATIC, vega_script
from wind_assets.report.rendering import page_environment
from wind_assets.services.caching import cached_settings
from wind_assets.services.following import Lag, lag_of, unreadable_entries
from wind_assets.web.access import Visitor
from wind_assets.web.guards import check_upload, limited_form

REFILLED = "login"
"""The value of `done` on the page to which a login brings back `Visitor.unsent`."""
_RECEIPTS_KEPT = 2000
_FOR_BARE_STATUS = {
    "Not Found": "There is no such page, or it is not open to you.",
    "Method Not Allowed": "This address cannot be used in that way. Go back to the page that led here.",
}


@dataclass(frozen=True)
class ServedFarm:
    id: str
    folder: FarmFolder

    @property
    def settings(self) -> Farm:
        return cached_settings(self.folder)

    @property
    def name(self) -> str:
        try:
            return self.settings.name
        except WindAssetsError:
            return self.folder.root.name

    @property
    def lag(self) -> Lag | None:
        return lag_of(self.folder)

    @property
    def unreadable_entries(self) -> list[str]:
        return unreadable_entries(self.folder)

    def url(self, *parts: object, **query: object) -> str:
        """The address of one of the farm's pages. A list repeats its key, and None is left out."""
        path = "/".join(quote(str(part), safe="") for part in ("farms", self.id, *parts))
        given = {key: value for key, value in query.items() if value is not None}
        return f"/{path}?{urlencode(given, doseq=True)}".removesuffix("?")


@dataclass(frozen=True)
class Receipt:
    """What an action did, and the page that says so."""

    message: str
    address: str
    is_refusal: bool = False


@dataclass
class Workbench:
    """The state that all requests share."""

    farms: dict[str, ServedFarm]
    dagster_url: str | None = None
    receipts: OrderedDict[str, Receipt] = field(default_factory=OrderedDict)
    """Of the latest actions, by `Visit.receipt_key`."""


@dataclass(frozen=True)
class Visit:
    """A request by somebody who may make it."""

    request: Request
    workbench: Workbench
    visitor: Visitor
    fields: ImmutableMultiDict[str, Any]
    """The query of a GET, or the form of a POST."""

    @property
    def farms(self) -> list[ServedFarm]:
        """The farms that are open to the visitor."""
        return [farm for farm in self.workbench.farms.values() if farm.id in self.visitor.roles]

    @property
    def farm(self) -> ServedFarm:
        """The farm that the address names."""
        return self.open_farm(self.request.path_params["farm"])

    @property
    def is_refilled(self) -> bool:
        """Whether the fields hold a form that was sent before the login."""
        return bool(self.visitor.unsent) and self.request.method == "GET" and self.text("done") == REFILLED

    @property
    def dagster_url(self) -> str | None:
        """The address of Dagster's UI, unless the visitor comes from elsewhere than its loopback."""
        is_proxied = any(name in self.request.headers for name in ("forwarded", "x-forwarded-for"))
        is_local = self.request.url.hostname in ("127.0.0.1", "localhost") and not is_proxied
        return self.workbench.dagster_url if is_local else None

    def open_farm(self, farm_id: str, *, to_edit: bool = False) -> ServedFarm:
        """A farm by its id. One that is closed to the visitor is answered as if there were none."""
        if farm_id not in self.visitor.roles:
            raise HTTPException(404)
        if to_edit and self.visitor.roles[farm_id] != "editor":
            raise HTTPException(403, "Nothing was recorded, because your account may only read this farm.")
        return self.workbench.farms[farm_id]

    def may_edit(self, farm: ServedFarm) -> bool:
        return self.visitor.roles.get(farm.id) == "editor"

    def receipt_key(self, form_digest: str) -> str:
        """The key of a receipt, which is the visitor's alone. A namesake has other farms."""
        return digest(self.visitor.name, self.visitor.roles, form_digest)

    def without_paths(self, message: object) -> str:
        """An error or a notice, with each farm's folder by its name alone."""
        text = str(message)
        for farm in self.workbench.farms.values():
            text = text.replace(str(farm.folder.root), farm.folder.root.name)
        return text

    def text(self, name: str) -> str | None:
        """A field without blanks at its ends; None if it is empty or absent."""
        value = self.fields.get(name)
        return value.replace("\r\n", "\n").strip() or None if isinstance(value, str) else None

    def time(self, name: str) -> datetime | None:
        """A field's time in UTC. It is read on the farm's clock, unless it names another."""
        try:
            return read_time(text, self.farm.settings.zone) if (text := self.text(name)) else None
        except ValueError as error:
            raise WindAssetsError(str(error)) from None

    def texts(self, name: str) -> list[str]:
        """The values of a field that may be repeated."""
        return [value for value in self.fields.getlist(name) if isinstance(value, str) and value]

    def render(self, template: str, status: int = 200, **context: Any) -> HTMLResponse:
        named = self.request.path_params.get("farm")
        done = self.request.query_params.get("done", "")
        shared = {
            "visit": self,
            "farm": self.farm if named in self.visitor.roles else None,
            "receipt": self.workbench.receipts.get(self.receipt_key(done)),
            "form_token": secrets.token_urlsafe(12),
        }
        return HTMLResponse(render(template, **shared | context), status)


def page(path: str, handler: Callable[[Visit], Response], method: str = "GET") -> Route:
    """A route that records nothing.

    With `{farm}` in its path, it needs access to that farm. A POST needs an editor: of that farm, or of any.
    """

    def respond(visit: Visit) -> Response:
        if farm_id := visit.request.path_params.get("farm"):
            visit.open_farm(farm_id, to_edit=method == "POST")
        if method == "POST" and not _is_editor(visit.request):
            raise HTTPException(403, "Nothing was recorded, because your account may only read.")
        for _, value in visit.fields.multi_items():
            if isinstance(value, UploadFile):
                check_upload(value.file)
        return handler(visit)

    async def endpoint(request: Request) -> Response:
        visit = partial(Visit, request, request.app.state.workbench, request.state.visitor)
        if method == "GET":
            return await run_in_threadpool(_answer, respond, visit(_page_fields(request)))
        async with limited_form(request, may_upload=_is_editor(request)) as form:
            return await run_in_threadpool(_answer, respond, visit(form))

    return Route(path, endpoint, methods=[method], name=handler.__name__)


def _page_fields(request: Request) -> QueryParams:
    query = request.query_params
    unsent = QueryParams(request.state.visitor.unsent if query.get("done") == REFILLED else "")
    return QueryParams([item for item in query.multi_items() if item[0] not in unsent] + unsent.multi_items())


def _is_editor(request: Request) -> bool:
    """Whether the visitor edits the farm that the address names, or any if it names none."""
    roles, farm_id = request.state.visitor.roles, request.path_params.get("farm")
    return "editor" in ([roles.get(farm_id)] if farm_id else roles.values())


def action(
    path: str,
    handler: Callable[[Visit], Receipt],
    *,
    refused: Callable[[Visit, str], Response] | None = None,
) -> Route:
    """A POST that records something, once however often its form is sent, and leads on to a page.

    With `{farm}` in its path, it needs an editor of that farm. Otherwise the handler calls `open_farm`.
    A route's requests take turns. They keep no other route waiting, so services lock what they change.
    `refused` shows the form again with the handler's error, in place of the general page for problems.
    """
    turn = threading.Lock()

    def record_once(visit: Visit) -> Response:
        receipts, done = visit.workbench.receipts, _form_digest(visit)
        key = visit.receipt_key(done)
        try:
            with turn:
                if key not in receipts:
                    receipts[key] = handler(visit)
                receipt = receipts[key]
                if len(receipts) > _RECEIPTS_KEPT:
                    receipts.popitem(last=False)
        except WindAssetsError as error:
            if not refused:
                raise
            return refused(visit, visit.without_paths(error))
        return RedirectResponse(URL(receipt.address).include_query_params(done=done), 303)

    record_once.__name__ = handler.__name__
    return page(path, record_once, "POST")


def _form_digest(visit: Visit) -> str:
    """Digest of a form as it was sent. Its token tells it from the same words on a page loaded later."""
    assert isinstance(visit.fields, FormData)
    if not visit.text("token"):
        raise HTTPException(400, "Nothing was recorded, because the form is incomplete. Reload its page.")
    fields = [
        (name, value) for name, value in visit.fields.multi_items() if not isinstance(value, UploadFile)
    ]
    return digest(visit.request.url.path, fields)


def problem_of(error: HTTPException) -> str:
    return _FOR_BARE_STATUS.get(error.detail, error.detail)


def _answer(respond: Callable[[Visit], Response], visit: Visit) -> Response:
    try:
        return respond(visit)
    except HTTPException as error:
        return visit.render("problem.html", error.status_code, problem=problem_of(error))
    except WindAssetsError as error:
        return visit.render("problem.html", 400, problem=visit.without_paths(error))


# --- Templates and assets, beside which the workbench has all those of the static report ---


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> jinja2.Environment:
    shared = page_environment()
    assert shared.loader
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader("wind_assets.web"), shared.loader])
    environment = shared.overlay(loader=loader)
    environment.globals = {**shared.globals, "asset": asset_address}
    return environment


@cache
def asset_text(name: str) -> str:
    """A script or style sheet by its plain name. Any other name is a KeyError."""
    if name == "vega.js":
        return vega_script()
    if name == "charts.js":
        return f"const CHARTS = {json.dumps(page_charts())};\n"
    files = {
        path.name: path
        for folder in (STATIC, Path(__file__).with_name("static"))
        for path in folder.iterdir()
    }
    return files[name].read_text(encoding="utf-8")


@cache
def asset_address(name: str) -> str:
    """An asset's address, which changes with its content, so that browsers may keep it."""
    return f"/assets/{name}?v={digest(asset_text(name))[:10]}"
