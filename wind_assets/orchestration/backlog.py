"""What is missing or stale, on the disk or in Dagster's history, as a few runs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

import dagster as dg

from wind_assets.orchestration import internals
from wind_assets.orchestration.graph import (
    OUTPUTS,
    PARTITIONED,
    SCADA_FILES,
    STAGE_ASSETS,
    ancestors,
    files_fingerprint,
    outputs_fingerprint,
    stored_fingerprint,
)
from wind_assets.orchestration.scope import FARM_TAG, FarmScope, range_tags, turbine_key
from wind_assets.orchestration.update import outputs_are_current
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan

# Which version of each asset and partition Dagster's history shows.
#
# It is read from the history itself, so it stays true when runs are deleted or materializations are wiped.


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


PLANNED_TAG = "wind-assets/planned"
"""On runs that come from the backlog: they share the latest scan, and only the last one publishes."""
IN_ORDER_TAG = "wind-assets/in-order"
"""dagster.yaml lets one run at a time go for each value of this tag."""

# A run costs seconds of bookkeeping, so a large fleet gets several turbines a run.
_MOST_RUNS_AT_ONCE = 256

_Due = dict[str, dict[str, list[date]]]
"""Months by stage and turbine. A whole-farm stage that is due has an empty entry."""


@dataclass(frozen=True)
class Request:
    """One run. Its partitioned assets all cover the same turbines and range of months."""

    assets: tuple[str, ...]
    turbines: tuple[str, ...] = ()
    months: tuple[date, date] | None = None

    def tags(self, scope: FarmScope, order: list[str]) -> dict[str, str]:
        """The run's tags, given Dagster's order of the turbines."""
        tags, chosen = {FARM_TAG: scope.id, PLANNED_TAG: "true"}, set(self.turbines)
        if self.months:
            tags |= range_tags([name for name in order if name in chosen], *self.months)
        return tags


def backlog(pipeline: Pipeline, history: History) -> list[Request]:
    """Runs for one machine, in order. Assets that follow each other share a run where their ranges agree."""
    steps = [
        Request((name,), tuple(months), _span(months.values())) if months else Request((name,))
        for name, months in _due(pipeline, history).items()
    ]
    if steps or not _outputs_are_recorded(pipeline, history):
        steps.append(Request(OUTPUTS))
    if history.fingerprint(SCADA_FILES) != files_fingerprint(pipeline.catalog.listing):
        # The outputs show the files that were set aside, and their run evaluates the checks.
        steps = [Request((SCADA_FILES,)), *(steps or [Request(OUTPUTS)])]
    requests: list[Request] = []
    for step in steps:
        last = requests[-1] if requests else None
        if last and (not step.months or not last.months or replace(last, assets=step.assets) == step):
            requests[-1] = replace(step if step.months else last, assets=last.assets + step.assets)
        else:
            requests.append(step)
    return requests


def next_wave(pipeline: Pipeline, history: History, order: list[str]) -> list[Request]:
    """Runs for a cluster that can all go at once, or none when every stage is done.

    A wave is a run for each turbine, as far as no whole-farm stage has to come first, or else that stage.
    """
    due = _due(pipeline, history)
    waiting = due.keys() - PARTITIONED
    ready = [name for name in due if name in PARTITIONED and not waiting & ancestors(name)]
    if not ready:
        return [Request((next(iter(due)),))] if due else []
    turbines = [turbine for turbine in order if any(turbine in due[name] for name in ready)]
    size = -(-len(turbines) // _MOST_RUNS_AT_ONCE)
    groups = [tuple(turbines[first : first + size]) for first in range(0, len(turbines), size)]
    return [
        Request(
            tuple(name for name in ready if due[name].keys() & group),
            group,
            _span(due[name].get(turbine, []) for name in ready for turbine in group),
        )
        for group in groups
    ]


def _due(pipeline: Pipeline, history: History) -> _Due:
    plan = pipeline.plan
    due: _Due = {}
    for name, stage in STAGE_ASSETS.items():
        if stage.whole_farm:
            stale = any(pipeline.stale(name, owner) for owner in plan.owners(name))
            recorded = history.fingerprint(name) == stored_fingerprint(pipeline, [name])
            if stale or not recorded or due.keys() & stage.inputs:
                due[name] = {}
            continue
        for turbine in plan.turbines:
            if months := [*pipeline.stale(name, turbine), *history.unrecorded(plan, name, turbine)]:
                due.setdefault(name, {})[turbine] = months
    return due


def _span(lists: Iterable[list[date]]) -> tuple[date, date]:
    months = [month for each in lists for month in each]
    return min(months), max(months)


def _outputs_are_recorded(pipeline: Pipeline, history: History) -> bool:
    shown = {history.fingerprint(asset) for asset in OUTPUTS}
    return shown == {outputs_fingerprint(pipeline)} and outputs_are_current(pipeline)
