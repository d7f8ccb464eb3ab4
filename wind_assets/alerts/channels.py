"""Channels, the URLs that alerts go to, and the reasons why sending to one fails."""

import logging
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum

from pydantic import SecretStr

from wind_assets.farm.settings import Farm
from wind_assets.files import digest


@dataclass(frozen=True)
class Channel:
    """A URL, which is a secret, with a `name` that is safe to show."""

    url: SecretStr

    @property
    def name(self) -> str:
        url = self.url.get_secret_value()
        scheme = re.match(r"[A-Za-z0-9]{1,20}(?=://)", url)
        return f"{scheme[0] if scheme and _is_known(scheme[0].lower()) else 'url'}-{digest(url)[:8]}"

    @property
    def starts_with_scheme(self) -> bool:
        """Apprise would drop any text before the scheme, and send to what is left."""
        return bool(re.match(r"[\s,]*[A-Za-z0-9]+://", self.url.get_secret_value()))


def _is_known(scheme: str) -> bool:
    """Whether a scheme is a service's. Any other may have a password typed into it."""
    # A farm without channels should not pay for this import.
    from apprise import NotificationManager

    return scheme in ("http", "https") or scheme in NotificationManager()


def channels_of(farm: Farm) -> list[Channel]:
    return [Channel(url) for url in farm.alerts.all_urls()]


class SendFailure(Enum):
    """Reasons as the user sees them, which hold nothing of the URL."""

    BAD_URL = "Apprise does not know this URL. Check its form in Apprise's list of services."
    UNREACHABLE = "The service could not be reached, or is out of order. Check the URL and the network."
    REFUSED = "The service refused the message or a recipient. Check the URL's password and addresses."
    POSTPONED = "The mail server asks to be tried again later, as it does when greylisting."
    UNANSWERED = "The service took the message and did not answer in time, so it may have arrived."
    COPY_REFUSED = "The mail went out, but the server refused one of its addresses. Check to, cc and bcc."
    REPORT_REFUSED = (
        "The text went out, but the service would not take the attached report. Check its limits."
    )
    BAD_CERTIFICATE = (
        "The service's certificate is not trusted here. Check the URL's host, and its authority."
    )
    URL_GONE = "This URL is no longer set."


# --- Apprise answers only yes or no, so the reason is read from its log ---

# SMTP's 5xx, and HTTP's 4xx but for 408 and 429, which are temporary. Slack refuses with a 200.
_REFUSAL = re.compile(r"\(5\d\d, b|error=(?:200|4(?!08|29)\d\d)")
_SMTP_LATER = re.compile(r"\(4\d\d, b|was refused: 4\d\d")
_REFUSED_ADDRESS = re.compile(r"SMTP recipient (\S+) was refused: (\d)")
_MAIL_HANDED_OVER = "The mail's text had been sent."

_lines: ContextVar[list[str] | None] = ContextVar("apprise_log", default=None)


@contextmanager
def apprise_log() -> Iterator[list[str]]:
    """Collect Apprise's warnings and network errors. None goes on to any log, since they quote URLs."""
    for quotes_urls in ("urllib3.connectionpool", "urllib3.connection"):
        logging.getLogger(quotes_urls).disabled = True
    logger = logging.getLogger("apprise")
    logger.addFilter(_collect)
    logger.setLevel(logging.DEBUG)
    logger.disabled = False
    lines: list[str] = []
    token = _lines.set(lines)
    try:
        yield lines
    finally:
        _lines.reset(token)


def failure_in(lines: list[str], read_timeouts: set[float]) -> SendFailure:
    """The failure that Apprise's log points to.

    A missing answer is logged like a connection that never opened. `read_timeouts`, in seconds, tell them
    apart.
    """
    log = "\n".join(lines)
    if "CERTIFICATE_VERIFY_FAILED" in log:
        return SendFailure.BAD_CERTIFICATE
    if _SMTP_LATER.search(log):
        return SendFailure.POSTPONED
    if "SMTP recipient" in log:
        return SendFailure.COPY_REFUSED
    timed_out = any(f"read timeout={seconds}" in log for seconds in read_timeouts)
    if timed_out or f"timed out\n{_MAIL_HANDED_OVER}" in log:
        return SendFailure.UNANSWERED
    return SendFailure.REFUSED if _REFUSAL.search(log) else SendFailure.UNREACHABLE


def refused_addresses(lines: list[str]) -> dict[str, bool]:
    """Addresses that a mail went out without, and whether the server will take them later."""
    return {address: code == "4" for address, code in _REFUSED_ADDRESS.findall("\n".join(lines))}


def _collect(record: logging.LogRecord) -> bool:
    lines = _lines.get()
    if lines is not None and (record.levelno >= logging.WARNING or str(record.msg).startswith("Socket Exc")):
        lines.append(record.getMessage())
        # smtplib's error is the same wherever the server stalls. `data` has `q` once it is writing the text.
        frames = (frame for frame, _ in traceback.walk_tb(sys.exc_info()[2]))
        if any(frame.f_code.co_name == "data" and "q" in frame.f_locals for frame in frames):
            lines.append(_MAIL_HANDED_OVER)
    return False
