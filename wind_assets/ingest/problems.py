"""Problems, notices and errors about a file."""

from dataclasses import dataclass

from wind_assets.errors import WindAssetsError

_QUOTED_CHARACTERS = 60


@dataclass(frozen=True)
class Problem:
    """A file that was set aside. `file` is its path below `scada/`, and into any archive."""

    file: str
    line: int | None
    reason: str

    def __str__(self) -> str:
        return f"{self.file}{f', line {self.line}' if self.line else ''}: {self.reason}"


@dataclass(frozen=True)
class Notice:
    """A remark on something that was skipped or settled. It does not fail a run."""

    file: str
    text: str

    def __str__(self) -> str:
        return self.text if self.text.startswith(self.file) else f"{self.file}: {self.text}"


class BadFileError(WindAssetsError):
    """Error that sets a file aside. The reason includes the remedy.

    `suggestions` names the settings below `input` that would settle it, each with its likely value or "".
    """

    def __init__(
        self, reason: str, line: int | None = None, suggestions: dict[str, str] | None = None
    ) -> None:
        super().__init__(reason)
        self.line, self.suggestions = line, suggestions or {}


class NotScadaError(WindAssetsError):
    """Error for a file without SCADA data, which is skipped with a notice."""


def quoted(text: object) -> str:
    """A file's text for a message: short, and without control characters."""
    shown = str(text)
    return repr(shown if len(shown) <= _QUOTED_CHARACTERS else f"{shown[:_QUOTED_CHARACTERS]}…")
