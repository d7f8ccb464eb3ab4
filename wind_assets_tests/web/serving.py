"""A workbench to visit: in this process without a socket, or on loopback for a browser."""

import re
import socket
import threading
from contextlib import contextmanager

import uvicorn
from starlette.testclient import TestClient

from wind_assets.farm.folder import FarmFolder
from wind_assets.web.app import create_app

ORIGIN = "http://127.0.0.1"


def app_of(*roots):
    return create_app([FarmFolder.at(root) for root in roots])


def client_of(*roots):
    """A visitor. Nothing brings the tables up to date behind it."""
    return TestClient(app_of(*roots), base_url=ORIGIN, headers={"Origin": ORIGIN})


def token_on(client, address):
    return re.search(r'name="token" value="([^"]+)"', client.get(address).text)[1]


def send(client, page, action, files=None, **fields):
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
