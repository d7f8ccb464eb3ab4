"""The paths in a farm's folder. Nothing stored in it names the folder, so it can be moved."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import BaseFileLock, FileLock

from wind_assets.errors import WindAssetsError
from wind_assets.files import digest, read_json, write_json

if TYPE_CHECKING:
    from wind_assets.farm.settings import Farm

FORMAT_VERSION = 4


@dataclass(frozen=True)
class _BelowRoot:
    """An attribute of `FarmFolder` that gives a path in it."""

    path: str

    def __get__(self, folder: FarmFolder, owner: type) -> Path:
        return folder.root / self.path


@dataclass(frozen=True)
class FarmFolder:
    root: Path

    settings_file = _BelowRoot("farm.yaml")
    scada = _BelowRoot("scada")
    warehouse = _BelowRoot("warehouse.duckdb")
    report = _BelowRoot("report")
    issued = _BelowRoot("issued")
    study = _BelowRoot("study")
    state = _BelowRoot(".wind-assets")
    outbox = _BelowRoot(".wind-assets/alerts.sqlite")

    @classmethod
    def at(cls, path: Path | str) -> FarmFolder:
        return cls(Path(path).expanduser().resolve())

    def is_farm(self) -> bool:
        """Whether it holds settings, or the state of a farm that has lost them."""
        return self.settings_file.exists() or self.state.exists()

    def settings(self) -> Farm:
        """The settings of `farm.yaml`, with the allocations of `journal.yaml`."""
        from wind_assets.farm.journal import read_journal, spans_in_force
        from wind_assets.farm.loading import load_farm

        farm = load_farm(self.settings_file)
        self.check_format()
        return farm.with_allocations(spans_in_force(read_journal(self)))

    def check_format(self) -> None:
        """Refuse state that a newer release wrote."""
        if (stored := self._stored_format()) > FORMAT_VERSION:
            raise WindAssetsError(
                f"{self.state} has format version {stored}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade wind-assets."
            )

    def lock(self, name: str) -> BaseFileLock:
        """A lock between processes, which is not re-entrant, and is freed when its holder dies.

        Every writer takes one first, so this is also where the state gets its format stamp, which
        keeps an older release away from it.
        """
        if self._stored_format() < FORMAT_VERSION:
            write_json(self.state / "format.json", {"format_version": FORMAT_VERSION})
        return FileLock(self.state / "locks" / f"{name}.lock")

    def _stored_format(self) -> int:
        """Format version of the state; 0 where it has no stamp."""
        return int((read_json(self.state / "format.json") or {}).get("format_version", 0))


def farm_ids(folders: Sequence[FarmFolder]) -> dict[str, FarmFolder]:
    """Farms by id: the folder's name in ASCII, with a digest of the path where names clash."""
    plain = [unicodedata.normalize("NFKD", folder.root.name).encode("ascii", "ignore") for folder in folders]
    names = [re.sub(r"[^A-Za-z0-9]+", "_", name.decode()).strip("_") or "farm" for name in plain]
    return {
        name if names.count(name) == 1 else f"{name}_{digest(folder.root)[:4]}": folder
        for name, folder in zip(names, folders, strict=True)
    }
