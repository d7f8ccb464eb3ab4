"""The `sources` section of `farm.yaml`: databases and folders whose data is pulled into `scada/`."""

import os
import re
from typing import Annotated
from urllib.parse import quote

from pydantic import AfterValidator, ConfigDict, Field, SecretStr, field_validator

from wind_assets.errors import WindAssetsError
from wind_assets.farm.masking import masked
from wind_assets.farm.section import Day, Section, optional

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_TEXT_OPTIONS = re.compile("user|pass|pwd|secret|token|key|credential", re.IGNORECASE)
SQL_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|/\*.*?\*/""", re.DOTALL)
"""A string, a quoted name or a comment."""
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class SourceSettings(Section):
    """A database or a remote folder. `${NAME}` in `url` or `options` is an environment variable."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = Field(description="Name of its folder under `scada/`.")
    url: SecretStr = Field(description="A database's SQLAlchemy URL, or a folder's fsspec URL.")
    query: str | None = optional(
        "For a database, one SELECT that gives the rows from `:since` on. A folder has none."
    )
    options: dict[str, SecretStr] = Field(
        default_factory=dict, description="Further arguments for the driver, like S3's `endpoint_url`."
    )
    look_back_days: int = Field(
        7, ge=1, le=3660, description="Days before the newest stored row from which each pull starts."
    )
    every_minutes: float = Field(10, gt=0, le=60 * 24 * 31, description="Minutes between Dagster's pulls.")
    timeout_seconds: float = Field(
        60, gt=0, le=86_400, description="Seconds without an answer after which a pull fails."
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
        bare = SQL_QUOTED.sub(" ", query)
        if not re.match(r"[\s(]*(?:select|with)\b", bare, re.IGNORECASE) or re.search(r";\s*\S", bare):
            raise ValueError("should be one SELECT, as a source is only ever read.")
        if not re.search(r"(?<![:\w\\]):since(?![:\w])", bare):
            raise ValueError(
                "needs :since, like WHERE time >= :since. To convert it, write CAST(:since AS ...), not ::."
            )
        return query

    def full_url(self) -> str:
        """The URL with its variables filled in. One for a password may hold any character."""
        given = self.url.get_secret_value().strip()
        _require_variables(given, "url")
        if self.query and (parameters := re.search(r"\?\w+=.*", given, re.DOTALL)):
            given = given[: parameters.start()] + _VARIABLE.sub(_url_parameter, parameters[0])
        if login := re.match(r"([\w+]+://)([^/]*)(@.*)", given):
            # An @ in a password would make the rest of it a host's name, which an error might show.
            quoted = _VARIABLE.sub(lambda name: quote(_variable(name), safe=""), login[2].replace("@", "%40"))
            return login[1] + quoted + _VARIABLE.sub(_variable, login[3])
        return _VARIABLE.sub(_variable, given)

    def full_options(self) -> dict[str, str | int | bool]:
        """The options with their variables filled in. Numbers get their type, but for a login's."""
        options: dict[str, str | int | bool] = {}
        for number, (key, given) in enumerate(self.options.items(), 1):
            setting = f"options.{key}" if key.isidentifier() else f"option number {number}"
            _require_variables(given.get_secret_value(), setting)
            fill = _odbc_value if key == "odbc_connect" else _variable
            text = options[key] = _VARIABLE.sub(fill, given.get_secret_value())
            if text.lower() in ("true", "false") and key != "password":
                options[key] = text.lower() == "true"
            elif text.isdecimal() and not _TEXT_OPTIONS.search(key):
                options[key] = int(text)
        return options

    def without_secrets(self, text: str) -> str:
        """A driver's message without this source's settings. Its options' and its tables' names stay."""
        values = [value.get_secret_value() for value in (self.url, *self.options.values())]
        values += [key for key in self.options if not key.isidentifier()]
        variables = [os.environ.get(name, "") for value in values for name in _VARIABLE.findall(value)]
        values = [_VARIABLE.sub(lambda name: os.environ.get(name[1], ""), value) for value in values]
        # A setting that is indented too far becomes the end of the query.
        values += re.findall(r"(?s)'[^']*'|(?<=:since).*", self.query or "")
        return masked(text, values + variables)


def _distinct(sources: tuple[SourceSettings, ...]) -> tuple[SourceSettings, ...]:
    if len({source.name.casefold() for source in sources}) < len(sources):
        raise ValueError("two sources have the same name. Give each its own.")
    return sources


Sources = Annotated[tuple[SourceSettings, ...], AfterValidator(_distinct)]


class FirstSettings(Section):
    """The settings with which `init` pulls, before the farm has its others."""

    sources: Sources = ()
    start: Day | None = None


def _url_parameter(found: re.Match[str]) -> str:
    """A variable after a database URL's `?`, encoded unless it is a whole parameter or is encoded already."""
    before, value = found.string[: found.start()], _variable(found)
    if before.endswith("&") or (before.endswith("odbc_connect=") and "=" not in value):
        return value
    return quote(_odbc_value(found) if "odbc_connect=" in before.rpartition("&")[2] else value, safe="")


def _odbc_value(found: re.Match[str]) -> str:
    """A variable in an ODBC connection string, where a password with `;` or a brace must be in braces."""
    value = _variable(found)
    opening = re.search(r"(?:pwd|password)(?:=|%3D)(\{|%7B)?$", found.string[: found.start()], re.IGNORECASE)
    if not opening or not re.search(r"[;{}]|^ | $", value):
        return value
    escaped = value.replace("}", "}}")
    return escaped if opening[1] else f"{{{escaped}}}"


def _variable(found: re.Match[str]) -> str:
    return os.environ[found[1]]


def _require_variables(text: str, setting: str) -> None:
    """Raise for an unset variable, by its place: its name may be a password typed inside the braces."""
    names = _VARIABLE.findall(text)
    for number, name in enumerate(names, 1):
        if name not in os.environ:
            which = (
                f"Environment variable {number} of {len(names)}" if names[1:] else "The environment variable"
            )
            raise WindAssetsError(
                f"{which} in this source's {setting} is not set. Set it where wind-assets runs. "
                "The braces take a variable's name, not its value."
            )
