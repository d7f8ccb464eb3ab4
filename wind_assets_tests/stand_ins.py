"""Real services on loopback, for the tests to talk to."""

import email
import email.policy
import json
import socket
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

HOST = "127.0.0.1"
SECRET = "s3cr3t-token"


def free_port():
    with socket.create_server((HOST, 0)) as server:
        return server.getsockname()[1]


def wait_until(condition, seconds, what, pause=0.2):
    """Poll for something that another process does. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(pause)
    return found


class Webhook(ThreadingHTTPServer):
    """Keeps the JSON that it accepts, and refuses everything while `down`."""

    def __init__(self):
        super().__init__((HOST, 0), _Handler)
        self.received, self.refused, self.down, self.status = [], 0, False, 200
        self.url = f"json://{HOST}:{self.server_port}/{SECRET}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    @property
    def titles(self):
        return [message["title"] for message in self.received]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.down:
            self.server.refused += 1
        else:
            self.server.received.append(message)
        self.send_response(503 if self.server.down else self.server.status)
        self.end_headers()

    def log_message(self, *arguments):
        pass


class Mailbox:
    def __init__(self, port):
        self.received = []
        self.url = f"mailto://{HOST}:{port}?from=farm@example.org&to=engineer@example.org"

    async def handle_DATA(self, server, session, envelope):
        self.received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@contextmanager
def smtp_server():
    port = free_port()
    mailbox = Mailbox(port)
    controller = Controller(mailbox, hostname=HOST, port=port, server_hostname="localhost")
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()
