"""These are the things that reading has to tell the user about a file."""

from dataclasses import dataclass

from wind_assets.errors import WindAssetsError

_QUOTED_CHARACTERS = 60


@dataclass(frozen=True)
class Problem:
    """A problem is a file that was set aside. `file` is its path below `scada/`, and into any archive."""

    file: str
    line: int | None
    reason: str

    def __str__(self) -> str:
        return f"{self.file}{f', line {self.line}' if self.line else ''}: {self.reason}"


@dataclass(frozen=True)
class Notice:
    """A notice tells of something that was skipped or settled, and does not fail a run."""

    file: str
    text: str

    def __str__(self) -> str:
        return f"{self.file}: {self.text}"


class BadFileError(WindAssetsError):
    """This error sets a file aside. The reason includes the remedy.

    `suggestions` names the settings below `input` that would settle it, each with its likely value or "".
    """

    def __init__(
        self, reason: str, line: int | None = None, suggestions: dict[str, str] | None = None
    ) -> None:
        super().__init__(reason)
        self.line, self.suggestions = line, suggestions or {}


class StrayFileError(WindAssetsError):
    """The file holds no SCADA data, and is skipped with a notice."""


def quoted(text: object) -> str:
    """Return a file's text for a message: short, and without control characters."""
    shown = str(text)
    return repr(shown if len(shown) <= _QUOTED_CHARACTERS else f"{shown[:_QUOTED_CHARACTERS]}…")
