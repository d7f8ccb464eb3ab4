"""Channels on loopback that are down, slow or choosy, and stand-ins for services with a length limit."""

import asyncio
import email
import email.policy
import html
import json
import re
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

import apprise
import requests
from aiosmtpd.controller import Controller

from wind_assets_tests.stand_ins import HOST, SECRET, Mailbox, free_port

LIMITED = {
    "pushover": ("pover://user@token", "message", 1024),
    "discord": (f"discord://{'1' * 24}/{'t' * 64}", "content", 2000),
    "telegram": ("tgram://123456789:token/100", "text", 4096),
}
"""Each service's URL, the field that holds the text, and its length limit."""


class Receiver(ThreadingHTTPServer):
    """Keeps the fields of each request to which `answer` gives 200, and then takes `delay` s to say so."""

    def __init__(self):
        super().__init__((HOST, 0), _Handler)
        self.received, self.refused, self.delay = [], 0, 0
        self.answer, self.reply = lambda fields: 200, b'{"requestId": "1"}'
        self.url = f"json://{HOST}:{self.server_port}/{SECRET}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A sender that has stopped waiting is no error here."""

    @property
    def titles(self):
        return [fields["title"] for fields in self.received]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        fields = _fields(self.headers["Content-Type"], self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.answer(fields)
        if status == 200:
            self.server.received.append(fields)
            time.sleep(self.server.delay)
        else:
            self.server.refused += 1
        self.send_response(status)
        self.end_headers()
        self.wfile.write(self.server.reply)

    def log_message(self, *arguments):
        pass


def _fields(kind, content):
    if "json" in kind:
        return json.loads(content)
    if "multipart" not in kind:
        return dict(parse_qsl(content.decode()))
    form = email.message_from_bytes(f"Content-Type: {kind}\n\n".encode() + content, policy=email.policy.HTTP)
    parts = {part: part.get_payload(decode=True) for part in form.iter_parts()}
    return {
        "picture" if part.get_filename() else part.get_param("name", header="content-disposition"): (
            value if part.get_filename() else value.decode()
        )
        for part, value in parts.items()
    }


def stand_in_for(service, receiver, monkeypatch, limit=None):
    """Let `receiver` refuse what is over a service's limit, or a lower one, and return the service's URL."""
    url, field, own_limit = LIMITED[service]

    def answer(fields):
        text = fields.get(field, "")
        shown = html.unescape(re.sub("<[^>]+>", "", text)) if service == "telegram" else text
        return 400 if len(shown) > (limit or own_limit) else 200

    point_at(service, receiver.server_port, monkeypatch, limit)
    receiver.answer = answer
    return url


def point_at(service, port, monkeypatch, limit=None):
    """Apprise's own code for the service then talks to this port, and no request can leave the machine."""
    send = requests.Session.send

    def loopback_only(session, request, **options):
        assert request.url.startswith(f"http://{HOST}:")
        return send(session, request, **options)

    monkeypatch.setattr(requests.Session, "send", loopback_only)
    plugin = type(apprise.Apprise.instantiate(LIMITED[service][0]))
    monkeypatch.setattr(plugin, "notify_url", f"http://{HOST}:{port}/")
    monkeypatch.setattr(plugin, "request_rate_per_sec", 0)
    if limit:
        monkeypatch.setattr(plugin, "body_maxlen", limit)


class ChoosyMailbox(Mailbox):
    """Refuses the addresses in `dead`, and keeps who got which subject."""

    def __init__(self, port):
        super().__init__(port)
        self.dead, self.greylisted, self.subjects, self.stalls_at = {"dead@example.org"}, set(), [], None
        self.on_attachment = []
        """Answers to the next mails with an attachment, where "drop" cuts the line."""

    async def handle_RCPT(self, server, session, envelope, address, options):
        await asyncio.sleep(2 * (self.stalls_at == "RCPT"))
        if address in self.greylisted:
            return "451 Greylisted, try again later"
        if address in self.dead:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if b"attachment" in envelope.content and self.on_attachment:
            if (refusal := self.on_attachment.pop()) == "drop":
                server.transport.abort()
            return refusal
        answer = await super().handle_DATA(server, session, envelope)
        self.subjects += [(address, self.received[-1]["Subject"]) for address in envelope.rcpt_tos]
        await asyncio.sleep(2 * (self.stalls_at == "DATA"))
        return answer


@contextmanager
def choosy_smtp_server(**options):
    port = free_port()
    mailbox = ChoosyMailbox(port)
    controller = Controller(
        mailbox, hostname=HOST, port=port, server_hostname="localhost", ready_timeout=60, **options
    )
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()
