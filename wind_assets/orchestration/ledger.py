"""Which version of each partition Dagster's history shows.

Dagster knows that a partition was materialized, but not from what, and asking it takes seconds. The ledger
lies in the instance's folder, so it goes when the history does. Losing an entry only repeats an event.
"""

from collections.abc import Iterable
from datetime import date
from itertools import groupby
from pathlib import Path

from wind_assets.files import read_json, slug, write_json
from wind_assets.pipeline.plan import Plan
from wind_assets.storage.partition import Key


class Ledger:
    def __init__(self, dagster_home: Path) -> None:
        self._root = dagster_home / "ledger"

    def unrecorded(self, plan: Plan, asset: str, turbine: str) -> list[date]:
        recorded, fingerprints = (
            read_json(self._file(asset, turbine)) or {},
            plan.fingerprints(asset, turbine),
        )
        return [month for month, wanted in fingerprints.items() if recorded.get(str(month)) != wanted]

    def record(self, plan: Plan, keys: Iterable[Key]) -> None:
        for (asset, turbine), chain in groupby(sorted(keys), lambda key: (key.stage, key.turbine)):
            if turbine in plan.turbines:
                file, new = (
                    self._file(asset, turbine),
                    {str(key.month): plan.fingerprint(key) for key in chain},
                )
                write_json(file, (read_json(file) or {}) | new)

    def version(self, asset: str) -> str | None:
        """The recorded version of an asset without partitions."""
        found: str | None = read_json(self._root / f"{asset}.json")
        return found

    def record_version(self, asset: str, version: str) -> None:
        write_json(self._root / f"{asset}.json", version)

    def _file(self, asset: str, turbine: str) -> Path:
        return self._root / asset / f"{slug(turbine)}.json"
