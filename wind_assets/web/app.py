"""The workbench as an ASGI application."""

from collections.abc import Sequence
from mimetypes import guess_type

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from wind_assets.farm.folder import FarmFolder, farm_ids
from wind_assets.web.guards import Guard
from wind_assets.web.pages import explorer, month, queue, timeline
from wind_assets.web.rendering import asset_text
from wind_assets.web.routing import ServedFarm, Visit, Workbench, page


def create_app(folders: Sequence[FarmFolder], dagster_url: str | None = None) -> Starlette:
    routes = [
        *queue.ROUTES,
        *timeline.ROUTES,
        *explorer.ROUTES,
        *month.ROUTES,
        page("/lag", _lag),
        page("/farms/{farm}/lag", _lag),
        Route("/assets/{name}", _asset),
    ]
    app = Starlette(routes=routes, middleware=[Middleware(Guard)])
    farms = {name: ServedFarm(name, folder) for name, folder in farm_ids(folders).items()}
    app.state.workbench = Workbench(farms, dagster_url)
    return app


def _lag(visit: Visit) -> Response:
    return visit.render("lag.html")


def _asset(request: Request) -> Response:
    name = request.path_params["name"]
    try:
        text = asset_text(name)
    except KeyError:
        raise HTTPException(404) from None
    return Response(text, 200, {"Cache-Control": "private, max-age=31536000"}, guess_type(name)[0])
