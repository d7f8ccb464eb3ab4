"""The `alerts` and `cluster` sections of `farm.yaml`.

Their URLs hold secrets, and may come from the environment instead.
"""

import os
import re
from datetime import time
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, SecretStr, field_validator

from wind_assets.errors import WindAssetsError
from wind_assets.farm.section import Section, optional

ALERT_URLS_VARIABLE = "WIND_ASSETS_ALERT_URLS"
POSTGRES_VARIABLE = "WIND_ASSETS_POSTGRES_URL"
REDIS_VARIABLE = "WIND_ASSETS_REDIS_URL"
_Hours = Annotated[float, Field(gt=0, le=24 * 366)]


class AlertSettings(Section):
    """Where alerts go, and the limits that raise them."""

    urls: tuple[SecretStr, ...] = Field((), description="Where alerts go, as Apprise URLs.")
    base_url: str | None = optional(
        "The web address at which you serve the `report/` folder. Alerts then link to it, and "
        "otherwise give the report's path."
    )
    workbench_url: str | None = optional(
        "The web address of the workbench. Alerts then also link to their matter in it."
    )
    follow: Literal["verdict", "klf"] = Field(
        "verdict", description="What raises an alert on a running turbine: the `verdict`, or the `klf` chart."
    )
    announce: Literal["confirmed", "first_alarm"] = Field(
        "confirmed",
        description="When an incident alerts: once it is `confirmed`, or at its `first_alarm`, which is "
        "sooner and more often false.",
    )
    stopped_after_hours: _Hours = Field(12.0, description="Hours of standstill in wind before a stop alerts.")
    tripping_loss_pct: float = Field(
        10.0,
        gt=0,
        le=100,
        description="Loss from repeated short stops that alerts, in per cent of a week's potential energy.",
    )
    silent_after_hours: _Hours = Field(48.0, description="Hours without a row before a live turbine alerts.")
    blind_after_hours: _Hours = Field(
        12.0, description="Hours of unusable rows before a live turbine alerts."
    )
    min_mwh_per_day: float = Field(
        0.0, ge=0, description="Least daily loss for which an event or a stop alerts, MWh."
    )
    digest: time | None = optional('Local time of a daily summary, like "07:00", if any.')
    monthly: bool = Field(False, description="Sends the owner's report when a month's data is complete.")

    @field_validator("digest", mode="before")
    @classmethod
    def _is_a_time_of_day(cls, given: object) -> time:
        if not (found := re.fullmatch(r"([01]?\d|2[0-3])[:.]([0-5]\d)(?::00)?", str(given).strip())):
            raise ValueError('should be a time of day, like "07:00".')
        return time(int(found[1]), int(found[2]))

    @field_validator("base_url")
    @classmethod
    def _is_a_web_address(cls, address: str | None) -> str | None:
        if address and not re.fullmatch(r"(https?|file)://[^\s?#]+", address):
            raise ValueError("should be the address of the report's folder, like https://example.org/north/.")
        return address and address.removesuffix("index.html").rstrip("/")

    @field_validator("workbench_url")
    @classmethod
    def _is_a_web_server(cls, address: str | None) -> str | None:
        if address and not re.fullmatch(r"https?://[^\s?#/@]+/?", address):
            raise ValueError(
                "should be the workbench's address without a path, like https://wind.example.org."
            )
        return address and address.rstrip("/")

    def all_urls(self) -> list[SecretStr]:
        """Alert URLs of `farm.yaml` and then of the environment, each once."""
        from_environment = map(SecretStr, os.environ.get(ALERT_URLS_VARIABLE, "").split())
        return list(dict.fromkeys([*self.urls, *from_environment]))


class ClusterUrls(NamedTuple):
    postgres: SecretStr
    redis: SecretStr


class ClusterSettings(Section):
    """The services that a cluster's machines share."""

    postgres_url: SecretStr | None = optional("The PostgreSQL database for Dagster's history.")
    redis_url: SecretStr | None = optional("The Redis server for Celery's queue of runs.")

    def urls(self) -> ClusterUrls | None:
        """The cluster's URLs; None on a single machine. The environment outranks `farm.yaml`."""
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
