"""The workbench as an ASGI application."""

from collections.abc import Sequence
from mimetypes import guess_type

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from wind_assets.farm.folder import FarmFolder, farm_ids
from wind_assets.web import login
from wind_assets.web.access import Logins
from wind_assets.web.guards import HEADERS, Guard, check_host
from wind_assets.web.pages import explorer, month, queue, report, timeline
from wind_assets.web.routing import ServedFarm, Visit, Workbench, asset_text, page, problem_of, render


def create_app(
    folders: Sequence[FarmFolder],
    dagster_url: str | None = None,
    host: str = "127.0.0.1",
    public_urls: Sequence[str] = (),
) -> Starlette:
    """The workbench for a server that listens on `host`, and that proxies publish at `public_urls`."""
    logins = Logins(farm_ids(folders))
    check_host(folders, host, public_urls)
    routes = [
        *queue.ROUTES,
        *timeline.ROUTES,
        *explorer.ROUTES,
        *month.ROUTES,
        page("/lag", _lag),
        page("/farms/{farm}/lag", _lag),
        *report.ROUTES,
        *login.ROUTES,
        Route("/assets/{name}", _asset),
    ]
    guards = [Middleware(Guard, logins, host, public_urls), Middleware(login.LoginRequired, logins)]
    error_pages = {HTTPException: _error_page, Exception: _error_page}
    app = Starlette(routes=routes, middleware=guards, exception_handlers=error_pages)
    app.state.logins = logins
    farms = {name: ServedFarm(name, folder) for name, folder in farm_ids(folders).items()}
    app.state.workbench = Workbench(farms, dagster_url)
    return app


def _lag(visit: Visit) -> Response:
    return visit.render("lag.html")


def _error_page(request: Request, error: Exception) -> Response:
    """The page for a wrong address or an unexpected error. The latter does not pass the middleware."""
    if not isinstance(error, HTTPException):
        error = HTTPException(500, "Something unexpected went wrong. The server's log has the details.")
    text = render("plain.html", problem=problem_of(error), typed=getattr(request.state, "form", {}))
    return HTMLResponse(text, error.status_code, {**HEADERS, **(error.headers or {})})


def _asset(request: Request) -> Response:
    name = request.path_params["name"]
    try:
        text = asset_text(name)
    except KeyError:
        raise HTTPException(404) from None
    return Response(text, 200, {"Cache-Control": "private, max-age=31536000"}, guess_type(name)[0])
