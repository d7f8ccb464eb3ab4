"""Where alerts go. A channel has a name that is safe to show, and a URL that is not."""

import logging
import re
from dataclasses import dataclass

from pydantic import SecretStr

from wind_assets.farm.settings import Farm
from wind_assets.files import digest

_SEVERITY = {"cleared": "success", "failure": "failure", "test": "info"}
_TIMEOUT_SECONDS = 20


@dataclass(frozen=True)
class Channel:
    url: SecretStr

    @property
    def name(self) -> str:
        url = self.url.get_secret_value()
        scheme = re.match(r"[A-Za-z0-9]{1,20}(?=://)", url)
        return f"{scheme[0] if scheme else 'url'}-{digest(url)[:8]}"

    def send(self, kind: str, title: str, body: str) -> str | None:
        """Returns None once it is delivered, or else what to check."""
        import apprise

        for quotes_urls in ("apprise", "urllib3.connectionpool", "urllib3.connection"):
            logging.getLogger(quotes_urls).disabled = True
        service = apprise.Apprise()
        if not service.add(self.url.get_secret_value()):
            return "Apprise does not know this URL. Check its form in Apprise's list of services."
        severity = _SEVERITY.get(kind, "warning")
        if service.notify(body, title, severity, apprise.NotifyFormat.TEXT, timeout=_TIMEOUT_SECONDS):
            return None
        return "The service refused the message or could not be reached. Check the URL and the network."


def channels_of(farm: Farm) -> list[Channel]:
    return [Channel(url) for url in farm.alerts.all_urls()]
