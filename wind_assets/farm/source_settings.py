"""The `sources` section of `farm.yaml` names the databases and folders whose data is pulled into `scada/`."""

import os
import re
from typing import Annotated
from urllib.parse import quote, unquote, unquote_plus

from pydantic import AfterValidator, ConfigDict, Field, SecretStr, field_validator

from wind_assets.errors import WindAssetsError
from wind_assets.farm.section import Day, Section

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET_KEY = "pass|pwd|secret|token|key|odbc_connect|credential"
_SQL_COMMENT = re.compile(r"--[^\n]*|/\*.*?\*/", re.DOTALL)
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class SourceSettings(Section):
    """A source is a database or a remote folder. `${NAME}` in `url` or `options` is from the environment."""

    model_config = ConfigDict(coerce_numbers_to_str=True, hide_input_in_errors=True)

    name: str = Field(description="What is pulled goes into the folder of this name under `scada/`.")
    url: SecretStr = Field(description="A database's SQLAlchemy URL, or a folder's fsspec URL.")
    query: str | None = Field(
        None,
        description="For a database, one SELECT that gives the rows from `:since` on. A folder has none.",
    )
    options: dict[str, SecretStr] = Field(
        default_factory=dict, description="Further arguments for the driver, like S3's `endpoint_url`."
    )
    look_back_days: int = Field(
        7, ge=1, le=3660, description="Each pull asks again for so many days before the newest row it has."
    )
    every_minutes: float = Field(10, gt=0, le=60 * 24 * 31, description="How often Dagster pulls it.")
    timeout_seconds: float = Field(
        60, gt=0, le=86_400, description="A pull fails once the source has sent nothing for so long."
    )

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        if not re.fullmatch(r"\w(?:[\w .-]{0,60}\w)?", name) or _DEVICES.fullmatch(name):
            raise ValueError("should be a folder's name: letters and digits, with spaces, dots or - between.")
        return name

    @field_validator("query")
    @classmethod
    def _reads_since(cls, query: str) -> str:
        query = query.strip().rstrip(";")
        bare = _SQL_COMMENT.sub(" ", re.sub(r"'[^']*'", "''", query))
        if not re.match(r"[\s(]*(?:select|with)\b", bare, re.IGNORECASE) or re.search(r";\s*\S", bare):
            raise ValueError("should be one SELECT, as a source is only ever read.")
        if not re.search(r"(?<![:\w\\]):since(?![:\w])", bare):
            raise ValueError(
                "needs :since, like WHERE time >= :since. To convert it, write CAST(:since AS ...), not ::."
            )
        return query

    def full_url(self) -> str:
        """Return the URL with its variables filled in. One for a password may hold any character."""
        given = self.url.get_secret_value().strip()
        if login := re.match(r"([\w+]+://)([^/]*)(@.*)", given):
            # An @ in a password would make the rest of it a host's name, which an error might show.
            own = _VARIABLE.sub(lambda found: quote(_variable(found), safe=""), login[2].replace("@", "%40"))
            return login[1] + own + _VARIABLE.sub(_variable, login[3])
        return _VARIABLE.sub(_variable, given)

    def full_options(self) -> dict[str, str | int | bool]:
        """Return the options with their variables filled in. Those that are no secret get their type."""
        options: dict[str, str | int | bool] = {}
        for key, given in self.options.items():
            text = options[key] = _VARIABLE.sub(_variable, given.get_secret_value())
            if text.lower() in ("true", "false") and key != "password":
                options[key] = text.lower() == "true"
            elif text.isdecimal() and not re.search(f"{_SECRET_KEY}|user", key, re.IGNORECASE):
                options[key] = int(text)
        return options

    def without_secrets(self, text: str) -> str:
        """Return a driver's message with every password of this source blotted out."""
        given = {key: own.get_secret_value() for key, own in self.options.items()}
        url = self.url.get_secret_value()
        secrets = {
            os.environ.get(name, "") for own in (url, *given.values()) for name in _VARIABLE.findall(own)
        }
        secrets |= {own for key, own in given.items() if re.search(_SECRET_KEY, key, re.IGNORECASE)}
        for own in (url, *secrets):
            for password in re.findall(r"://[^:/]*:(.*)@", own):
                secrets |= {password, *(part for part in re.split(r"[@/?#:]", password) if len(part) > 3)}
            secrets.update(re.findall(rf"(?:{_SECRET_KEY})\w*=([^&;]+)", unquote(own), re.IGNORECASE))
        spellings = {
            spelt for own in secrets for spelt in (own, quote(own, safe=""), unquote_plus(own), unquote(own))
        }
        for secret in sorted(spellings - {""}, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def distinct_sources(sources: tuple[SourceSettings, ...]) -> tuple[SourceSettings, ...]:
    """Raise `ValueError` if two sources would share a folder."""
    if len({source.name.casefold() for source in sources}) < len(sources):
        raise ValueError("two sources have the same name. Give each its own.")
    return sources


class FirstSettings(Section):
    """`init` pulls with these settings, before the farm has its others."""

    sources: Annotated[tuple[SourceSettings, ...], AfterValidator(distinct_sources)] = ()
    start: Day | None = None


def _variable(found: re.Match[str]) -> str:
    if found[1] not in os.environ:
        raise WindAssetsError(
            f"The environment variable {found[1]} is not set. Set it where wind-assets runs."
        )
    return os.environ[found[1]]
