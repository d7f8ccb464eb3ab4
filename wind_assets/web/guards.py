"""What holds for every request and response: known hosts, no cross-site POST, limits, and the headers."""

import ipaddress
import re
import socket
import zipfile
import zlib
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import BinaryIO

from starlette.datastructures import FormData, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wind_assets.errors import ArgumentError, WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.services.accounts import has_accounts
from wind_assets.web.access import Logins

MAX_FORM_BYTES = 256 << 10
MAX_UPLOAD_BYTES = 4 << 20
MAX_UNPACKED_BYTES = 16 << 20

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
DOCUMENT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox"
)
"""Of a page that prints, such as the owner's report, which holds its style sheet and no script."""
HEADERS = {
    "Content-Security-Policy": POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
"""Of every response that does not set them itself."""

_AUTHORITY = r"(?P<name>[a-z0-9._-]+|\[[0-9a-f:.]+\])(?::\d{1,5})?"
_ORIGIN = re.compile(rf"https?://{_AUTHORITY}(?=/|$)")
_PROXY_HEADERS = re.compile("forwarded|via|x-real-ip|x-forwarded-.*")


def check_host(folders: Sequence[FarmFolder], host: str, public_urls: Sequence[str] = ()) -> None:
    """Refuse to serve beyond this machine without accounts."""
    for url in public_urls:
        if not _ORIGIN.fullmatch(_origin_of(url)):
            raise ArgumentError(
                "--public-url takes an address without a path, like https://wind.example.com."
            )
    if (public_urls or not _is_loopback(host)) and not any(map(has_accounts, folders)):
        option = "--public-url" if public_urls else f"--host {host}"
        raise WindAssetsError(
            f"{option} needs accounts: without them the workbench has no login, and stays on loopback. "
            f"Add one with `wind-assets user {folders[0].root} NAME --role editor`."
        )


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def _origin_of(url: str) -> str:
    """The address as a browser writes an origin."""
    origin = url.lower().removesuffix("/")
    return origin.removesuffix(":443" if origin.startswith("https:") else ":80")


def _host_name(origin: str) -> str | None:
    return found["name"].strip("[]") if (found := _ORIGIN.fullmatch(origin)) else None


class Guard:
    """Middleware that refuses foreign hosts and cross-site POSTs, and adds `HEADERS`."""

    def __init__(self, app: ASGIApp, logins: Logins, host: str, public_urls: Sequence[str]) -> None:
        self._app, self._logins = app, logins
        self._public_origins = set(map(_origin_of, public_urls))
        name = socket.gethostname() if host in ("0.0.0.0", "::", "") else host
        self._names = {name.lower(), *map(_host_name, self._public_origins)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._app
        if scope["type"] == "http":
            request = Request(scope)
            authority = request.headers.get("host", "").lower()
            if f"https://{authority}" in self._public_origins:
                scope["scheme"] = "https"  # Also behind a proxy that does not say so.
            app = self._refusal(request, _origin_of(f"{scope['scheme']}://{authority}")) or app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: Request, origin: str) -> PlainTextResponse | None:
        name, (reached_at, _) = _host_name(origin), request.scope["server"]
        if not name or not (_is_loopback(name) or name in self._names or name == reached_at):
            return PlainTextResponse("Unknown host. `wind-assets serve --public-url` adds an address.", 400)
        # Left to its defaults nginx adds no header, but unlike any browser it speaks HTTP/1.0.
        proxied = request.scope["http_version"] == "1.0" or any(
            map(_PROXY_HEADERS.fullmatch, request.headers)
        )
        if proxied and not self._logins.required():
            return PlainTextResponse("Behind a proxy the workbench needs accounts: `wind-assets user`.", 403)
        if request.method not in ("GET", "HEAD") and self._is_cross_site(request, origin):
            return PlainTextResponse("Nothing was recorded, because the form came from another site.", 403)
        return None

    def _is_cross_site(self, request: Request, origin: str) -> bool:
        if (site := request.headers.get("sec-fetch-site")) is not None:
            return site not in ("same-origin", "none")
        if (source := request.headers.get("origin", request.headers.get("referer"))) is None:
            return False  # No browser, so nobody's cookie is being borrowed.
        found = _ORIGIN.match(source.lower())
        return not found or _origin_of(found[0]) not in {origin, *self._public_origins}


@asynccontextmanager
async def limited_form(request: Request, *, may_upload: bool = False) -> AsyncIterator[FormData]:
    """A request's form, refused as soon as it is too large. Unless `may_upload`, an upload is not read."""
    is_upload = "multipart" in request.headers.get("content-type", "").lower()
    if is_upload and not may_upload:
        yield FormData()
        return
    limit, received = MAX_UPLOAD_BYTES if is_upload else MAX_FORM_BYTES, 0
    too_large = HTTPException(
        413, f"Nothing was recorded, because the form is larger than {limit >> 10:,} kB."
    )

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise too_large
        return message

    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    async with Request(request.scope, receive).form(max_files=1, max_part_size=limit) as form:
        request.state.form = form
        yield form


def check_upload(file: BinaryIO) -> None:
    """Refuse a packed file, unless it is an xlsx workbook that unpacks to little."""
    is_packed = file.read(4).startswith((b"PK\x03", b"PK\x05", b"\x1f\x8b", b"PAR1"))
    if (is_packed or zipfile.is_zipfile(file)) and not _is_small_workbook(file):
        raise HTTPException(
            413,
            f"The file is an archive, is damaged, or unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB. "
            "Upload the table by itself, as CSV or xlsx.",
        )
    file.seek(0)


def _is_small_workbook(file: BinaryIO) -> bool:
    room = MAX_UNPACKED_BYTES
    with suppress(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        workbook = zipfile.ZipFile(file)
        for part in workbook.infolist():
            if room < 0 or part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                return False
            # The stated size may be false, and would end the reading.
            part.file_size = 2 * MAX_UNPACKED_BYTES
            room -= len(workbook.open(part).read(room + 1))
        return room >= 0 and "xl/workbook.xml" in workbook.namelist()
    return False
