"""The `alerts` and `cluster` sections of `farm.yaml`. Their URLs hold secrets, and may come from the
environment instead."""

import os
from typing import NamedTuple

from pydantic import Field, SecretStr

from wind_assets.errors import WindAssetsError
from wind_assets.farm.section import Section

ALERT_URLS_VARIABLE = "WIND_ASSETS_ALERT_URLS"
POSTGRES_VARIABLE = "WIND_ASSETS_POSTGRES_URL"
REDIS_VARIABLE = "WIND_ASSETS_REDIS_URL"


class AlertSettings(Section):
    urls: tuple[SecretStr, ...] = ()
    silent_after_hours: float = Field(48.0, gt=0, le=24 * 366)

    def all_urls(self) -> list[SecretStr]:
        """Those of `farm.yaml`, then those of the environment, each once."""
        from_environment = map(SecretStr, os.environ.get(ALERT_URLS_VARIABLE, "").split())
        return list(dict.fromkeys([*self.urls, *from_environment]))


class ClusterUrls(NamedTuple):
    postgres: SecretStr
    redis: SecretStr


class ClusterSettings(Section):
    postgres_url: SecretStr | None = None
    redis_url: SecretStr | None = None

    def urls(self) -> ClusterUrls | None:
        """None on a single machine. The environment comes before `farm.yaml`."""
        postgres = SecretStr(os.environ.get(POSTGRES_VARIABLE, "")) or self.postgres_url
        redis = SecretStr(os.environ.get(REDIS_VARIABLE, "")) or self.redis_url
        if postgres and redis:
            return ClusterUrls(postgres, redis)
        if postgres or redis:
            raise WindAssetsError(
                f"farm.yaml: a cluster needs both cluster.postgres_url (or {POSTGRES_VARIABLE}) and "
                f"cluster.redis_url (or {REDIS_VARIABLE}). Set both, or neither."
            )
        return None
