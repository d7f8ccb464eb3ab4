"""A farm's static report, for those who may read the farm."""

from mimetypes import guess_type

from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from wind_assets.report.links import INDEX
from wind_assets.web.guards import DOCUMENT_POLICY, POLICY
from wind_assets.web.routing import Visit, page

# The report colours its legends by style attributes.
_CHARTS_POLICY = f"{POLICY}; style-src-attr 'unsafe-inline'"
_WAY_BACK = b'<header><p class="note"><a href="/">Back to the workbench</a></p>'


def report_file(visit: Visit) -> Response:
    root, name = visit.farm.folder.report.resolve(), visit.request.path_params["path"] or INDEX
    if not (root / INDEX).exists():
        raise HTTPException(404, "There is no report yet. It appears after the farm's first run.")
    try:
        path = (root / name).resolve()
        top, *_ = path.relative_to(root).parts
        content = path.read_bytes()
    except (OSError, ValueError, RuntimeError):
        raise HTTPException(404) from None
    if path.suffix != ".html":
        kept = {"Cache-Control": "private, max-age=31536000"} if top == "assets" else None
        return Response(content, 200, kept, guess_type(path)[0] or "application/octet-stream")
    if top == "months":
        return HTMLResponse(content, 200, {"Content-Security-Policy": DOCUMENT_POLICY})
    content = content.replace(b"<header>", _WAY_BACK, 1)
    return HTMLResponse(content, 200, {"Content-Security-Policy": _CHARTS_POLICY})


ROUTES = [page("/farms/{farm}/report/{path:path}", report_file)]
