"""Which version of each partition Dagster's history shows.

Dagster knows that a partition was materialized, but not from what, and asking it takes seconds. The ledger
lies in the instance's folder, so it goes when the history does. Losing an entry only repeats an event.
"""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from wind_assets.files import read_json, slug, write_json


class Ledger:
    def __init__(self, dagster_home: Path) -> None:
        self._root = dagster_home / "ledger"

    def unrecorded(self, asset: str, turbine: str, fingerprints: Mapping[date, str]) -> list[date]:
        recorded = read_json(self._file(asset, turbine)) or {}
        return [month for month, wanted in fingerprints.items() if recorded.get(str(month)) != wanted]

    def record(self, asset: str, turbine: str, fingerprints: Mapping[date, str]) -> None:
        file = self._file(asset, turbine)
        write_json(file, (read_json(file) or {}) | {str(month): each for month, each in fingerprints.items()})

    def version(self, asset: str) -> str | None:
        """The recorded version of an asset without partitions."""
        found: str | None = read_json(self._root / f"{asset}.json")
        return found

    def record_version(self, asset: str, version: str) -> None:
        write_json(self._root / f"{asset}.json", version)

    def _file(self, asset: str, turbine: str) -> Path:
        return self._root / asset / f"{slug(turbine)}.json"
