"""Logging in and out, and keeping strangers from every other address."""

import asyncio
import re
from urllib.parse import urlencode

from starlette.datastructures import URL
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from wind_assets.web.access import LOGIN_SECONDS, Logins
from wind_assets.web.guards import limited_form
from wind_assets.web.routing import REFILLED, render

_OPEN_TO_STRANGERS = ("/login", "/logout", "/assets/report.css", "/assets/workbench.css")
_LOCAL_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


class LoginRequired:
    """Middleware that sets `request.state.visitor`, or asks for a login, whatever the route."""

    def __init__(self, app: ASGIApp, logins: Logins) -> None:
        self._app, self._logins = app, logins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "websocket":
            return await send({"type": "websocket.close"})
        if scope["type"] == "http":
            request = Request(scope, receive)
            request.state.visitor = self._logins.visitor(request)
            if not request.state.visitor and scope["path"] not in _OPEN_TO_STRANGERS:
                app = await _ask_for_login(request)
        await app(scope, receive, send)


async def _ask_for_login(request: Request) -> Response:
    if request.method in ("GET", "HEAD"):
        path, query = request.scope["raw_path"], request.scope["query_string"]
        wanted = (path + b"?" + query).removesuffix(b"?")
        return RedirectResponse("/login" if wanted == b"/" else f"/login?{urlencode({'next': wanted})}", 303)
    problem = "Nothing was recorded, because you are not logged in."
    form_page = re.sub(r"^https?://[^/]*", "", request.headers.get("referer", ""))
    try:
        async with limited_form(request) as form:
            unsent = urlencode([field for field in form.multi_items() if field[0] != "token"])
            return _login_page(request, 401, form_page, problem=problem, typed={**form, "unsent": unsent})
    except HTTPException as error:
        return _login_page(request, error.status_code, form_page, problem=problem)


def _login_page(request: Request, status: int, next_page: str, **context: object) -> HTMLResponse:
    context["has_new_password"] = request.app.state.logins.has_new_password(request)
    return HTMLResponse(render("login.html", next_page=_local(next_page), **context), status)


def _local(address: str) -> str:
    return address if _LOCAL_ADDRESS.fullmatch(address) else "/"


async def login(request: Request) -> Response:
    logins: Logins = request.app.state.logins
    next_page = request.query_params.get("next", "")
    if not logins.required():
        return RedirectResponse(_local(next_page), 303)
    if request.method != "POST":
        return _login_page(request, 200, next_page)
    async with limited_form(request) as form:
        name, password = str(form.get("name", "")), str(form.get("password", ""))
        next_page, unsent = _local(str(form.get("next", next_page))), str(form.get("unsent", ""))
    address = request.client.host if request.client else ""
    try:
        checking = logins.checker.submit(logins.begin, name, password, address, unsent)
        token = await asyncio.wrap_future(checking)
    except HTTPException as error:
        refusal = _login_page(request, error.status_code, next_page, problem=error.detail, typed=form)
        refusal.headers.update(error.headers or {})
        return refusal
    if unsent:
        next_page = str(URL(next_page).include_query_params(done=REFILLED))
    return _replace_login(request, token, next_page)


async def logout(request: Request) -> Response:
    return _replace_login(request, "", "/login")


def _replace_login(request: Request, token: str, next_page: str) -> Response:
    """End the browser's login, and give it another token or none."""
    logins: Logins = request.app.state.logins
    logins.end(request)
    response = RedirectResponse(next_page, 303)
    response.set_cookie(
        logins.cookie_name(request),
        token,
        max_age=LOGIN_SECONDS if token else 0,
        secure=request.url.scheme == "https",
        httponly=True,
        samesite="lax",  # With "strict", an alert's link would always ask for a login.
    )
    return response


ROUTES = [Route("/login", login, methods=["GET", "POST"]), Route("/logout", logout, methods=["POST"])]
