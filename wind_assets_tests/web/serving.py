"""A workbench to visit: in this process without a socket, or on loopback for a browser."""

import re
import socket
import threading
from contextlib import contextmanager

import httpx
import uvicorn
from anyio.from_thread import start_blocking_portal

from wind_assets.farm.folder import FarmFolder
from wind_assets.services.accounts import save_account
from wind_assets.web.app import create_app

ORIGIN = "http://127.0.0.1"
PASSWORD = "a long enough password"


class InProcess(httpx.BaseTransport):
    """httpx's transport to an ASGI application, for a client that is not asynchronous."""

    def __init__(self, app, **options):
        self.transport = httpx.ASGITransport(app, **options)

    def handle_request(self, request):
        async def exchange():
            request.read()
            answer = await self.transport.handle_async_request(request)
            return httpx.Response(answer.status_code, headers=answer.headers, content=await answer.aread())

        with start_blocking_portal() as portal:
            return portal.call(exchange)


def app_of(*roots, **options):
    return create_app([FarmFolder.at(root) for root in roots], **options)


def client_on(app, **options):
    """A browser of an application. `options` are those of httpx's ASGITransport."""
    transport = InProcess(app, **options)
    client = httpx.Client(transport=transport, base_url=ORIGIN, headers={"Origin": ORIGIN})
    client.follow_redirects, client.app = True, app
    return client


def client_of(*roots):
    """A visitor. Nothing brings the tables up to date behind it."""
    return client_on(app_of(*roots))


def add_account(root, name, role, password=PASSWORD):
    save_account(FarmFolder.at(root), name, role, password)


def logged_in(app, name, password=PASSWORD):
    client = client_on(app)
    answer = client.post("/login", data={"name": name, "password": password}, follow_redirects=False)
    assert answer.status_code == 303
    return client


def token_on(client, address):
    return re.search(r'name="token" value="([^"]+)"', client.get(address).text)[1]


def send(client, page, action, /, files=None, **fields):
    """Post a form of `page` to `action`, and follow it to the page that answers."""
    return client.post(action, data={"token": token_on(client, page), **fields}, files=files)


@contextmanager
def served(app):
    """The address of an application on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"{ORIGIN}:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
