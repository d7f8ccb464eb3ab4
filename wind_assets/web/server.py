"""Serving the workbench: in this process for `serve`, or in a child process beside Dagster for `ui`."""

import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import uvicorn

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.runtime import collect_garbage_rarely

LOOPBACK = "127.0.0.1"


def listen(port: int, host: str = LOOPBACK, option: str = "--port") -> socket.socket:
    """A listening socket, on any free port if `port` is 0. An error tells the user to pass `option`."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        remedy = (
            f"Pass {option}" if host == LOOPBACK else f"Pass {option}, or check that --host is this machine's"
        )
        raise WindAssetsError(f"Cannot listen on port {port} of {host} ({reason}). {remedy}.") from None


def address_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def serve(
    folders: Sequence[FarmFolder],
    listener: socket.socket,
    follower: Sequence[str],
    dagster_url: str | None = None,
    public_urls: Sequence[str] = (),
    host: str = LOOPBACK,
) -> None:
    """Serve the farms, until Ctrl-C or SIGTERM. The command `follower` keeps their tables up to date."""
    # A shell's background job would ignore SIGINT.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    # A request gives up the GIL for every query and file, and then waits this long behind a busy thread.
    sys.setswitchinterval(0.0005)
    with suppress(KeyboardInterrupt):
        from wind_assets.services.following import following
        from wind_assets.services.warming import warming
        from wind_assets.web.app import create_app

        app = create_app(folders, dagster_url, host, public_urls)
        config = uvicorn.Config(
            app, log_level="warning", timeout_graceful_shutdown=5, forwarded_allow_ips=[LOOPBACK, "::1"]
        )
        with following(folders, follower), warming(folders):
            uvicorn.Server(config).run([listener])


@contextmanager
def serving_beside(folders: Sequence[FarmFolder], listener: socket.socket, *further: Any) -> Iterator[None]:
    """Run `serve` in a child process, which ends with this block or, after a kill, by itself."""
    spawn = multiprocessing.get_context("spawn")
    child = spawn.Process(target=_serve_as_child, args=(folders, listener, *further))
    with listener:
        child.start()
    try:
        yield
    finally:
        child.terminate()
        child.join()


def _serve_as_child(*arguments: Any) -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    collect_garbage_rarely()
    if hasattr(os, "setsid"):
        os.setsid()  # Or Ctrl-C would stop it twice: by the terminal, and by its parent.
    threading.Thread(target=end_with_parent, daemon=True).start()
    serve(*arguments)
