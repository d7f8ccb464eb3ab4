"""Which version of each asset and partition Dagster's history shows.

It is read from the history itself, so it stays true when runs are deleted or materializations are wiped.
"""

from datetime import date

import dagster as dg

from wind_assets.orchestration import internals
from wind_assets.orchestration.partitions import turbine_key
from wind_assets.orchestration.scope import FarmScope
from wind_assets.pipeline.plan import Plan

DATA_VERSION_TAG = "dagster/data_version"
FINGERPRINT_TAG = "wind-assets/fingerprint"
"""On the materialization of an asset without partitions: what it was made from."""


class History:
    """One reading of a farm's history. Make another to see later events."""

    def __init__(self, instance: dg.DagsterInstance, scope: FarmScope) -> None:
        self._instance, self._scope = instance, scope
        self._versions: dict[str, dict[str, str]] = {}

    def unrecorded(self, plan: Plan, asset: str, turbine: str) -> list[date]:
        """The months that the history lacks, or shows in another version than the plan's."""
        if asset not in self._versions:
            key = self._scope.key(asset)
            self._versions[asset] = internals.latest_tag_by_partition(self._instance, key, DATA_VERSION_TAG)
        shown, name = self._versions[asset], turbine_key(turbine)
        wanted = plan.fingerprints(asset, turbine)
        return [month for month in wanted if shown.get(f"{month}|{name}") != wanted[month]]

    def latest(self, asset: str) -> dg.EventLogRecord | None:
        """An asset's last materialization."""
        return next(
            iter(self._instance.fetch_materializations(self._scope.key(asset), limit=1).records), None
        )

    def fingerprint(self, asset: str) -> str | None:
        """What an asset without partitions was last made from."""
        record = self.latest(asset)
        event = record and record.asset_materialization
        return (event.tags or {}).get(FINGERPRINT_TAG) if event else None
