"""Where alerts go. A channel has a name that is safe to show, and a URL that is not."""

import re
from dataclasses import dataclass

from pydantic import SecretStr

from wind_assets.farm.settings import Farm
from wind_assets.files import digest


@dataclass(frozen=True)
class Channel:
    url: SecretStr

    @property
    def name(self) -> str:
        url = self.url.get_secret_value()
        scheme = re.match(r"[A-Za-z0-9]{1,20}(?=://)", url)
        return f"{scheme[0] if scheme else 'url'}-{digest(url)[:8]}"


def channels_of(farm: Farm) -> list[Channel]:
    return [Channel(url) for url in farm.alerts.all_urls()]
