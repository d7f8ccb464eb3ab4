"""What is missing or stale, as a few runs. It does not import Dagster, so finding nothing to do is quick."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from wind_assets.orchestration.ledger import Ledger
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import is_published
from wind_assets.pipeline.stage import Stage
from wind_assets.pipeline.stages import STAGES
from wind_assets.report.freshness import report_is_current

SCADA_FILES, INCIDENTS, REPORT = "scada_files", "incidents", "report"
ASSET_STAGES = tuple(stage for stage in STAGES if stage.published)
PUBLISHERS = (*(stage.name for stage in ASSET_STAGES), INCIDENTS)
"""The assets that are tables of the warehouse."""

# A run costs seconds of bookkeeping, so a large fleet gets several turbines a run.
_MOST_RUNS_AT_ONCE = 256


@dataclass(frozen=True)
class Request:
    """One run. Its partitioned assets all cover the same turbines and range of months."""

    assets: tuple[str, ...]
    turbines: tuple[str, ...] = ()
    months: tuple[date, date] | None = None


def backlog(pipeline: Pipeline, ledger: Ledger) -> list[Request]:
    """Runs for one machine, in order.

    An asset shares the run of its input if both are stale over the same range. Dagster would run assets that
    are not so linked in any order.
    """
    requests: list[Request] = []
    for stage in ASSET_STAGES:
        if due := _due(pipeline, ledger, stage):
            request = Request((stage.name,), tuple(due), _span(due.values()))
            joins = requests and requests[-1].assets[-1] in stage.inputs
            if joins and replace(requests[-1], assets=request.assets) == request:
                request = replace(request, assets=requests.pop().assets + request.assets)
            requests.append(request)
    if requests or not _is_finished(pipeline):
        joins = requests and ASSET_STAGES[-1].name in requests[-1].assets
        last = requests.pop() if joins else Request(())
        requests.append(replace(last, assets=(*last.assets, INCIDENTS, REPORT)))
    if ledger.version(SCADA_FILES) != pipeline.catalog.listing:
        first = requests.pop(0) if requests else Request(())
        requests.insert(0, replace(first, assets=(SCADA_FILES, *first.assets)))
    return requests


def next_wave(pipeline: Pipeline, ledger: Ledger, order: list[str]) -> list[Request]:
    """Runs for a cluster that can all go at once: by turbine, up to the next comparison across the fleet.

    `order` is that of the turbines in Dagster, where a run covers an unbroken range of them.
    """
    due: dict[str, dict[str, list[date]]] = {}
    for stage in ASSET_STAGES:
        if due and reads_whole_farm(stage):
            break
        for turbine, months in _due(pipeline, ledger, stage).items():
            due.setdefault(turbine, {})[stage.name] = months
    if not due:
        return backlog(pipeline, ledger)
    turbines = [name for name in order if name in due]
    size = -(-len(turbines) // _MOST_RUNS_AT_ONCE)
    groups = [tuple(turbines[first : first + size]) for first in range(0, len(turbines), size)]
    return [
        Request(
            tuple(stage.name for stage in ASSET_STAGES if any(stage.name in due[name] for name in group)),
            group,
            _span(months for name in group for months in due[name].values()),
        )
        for group in groups
    ]


def reads_whole_farm(stage: Stage) -> bool:
    return any(other.whole_farm and other.name in stage.inputs for other in STAGES)


def _due(pipeline: Pipeline, ledger: Ledger, stage: Stage) -> dict[str, list[date]]:
    plan, due = pipeline.plan, {}
    for turbine in plan.turbines:
        unrecorded = ledger.unrecorded(plan, stage.name, turbine)
        if months := [*pipeline.stale(stage.name, turbine), *unrecorded]:
            due[turbine] = months
    return due


def _span(lists: Iterable[list[date]]) -> tuple[date, date]:
    months = [month for each in lists for month in each]
    return min(months), max(months)


def _is_finished(pipeline: Pipeline) -> bool:
    return is_published(pipeline) and report_is_current(pipeline.folder, pipeline.plan.farm)
