"""The work behind an asset's step: computing its stage, saying what that took, and publishing."""

from collections.abc import Collection

from wind_assets.orchestration.graph import PARTITIONED, STAGE_ASSETS, ancestors
from wind_assets.orchestration.resource import FarmRun
from wind_assets.orchestration.versions import outputs_fingerprint
from wind_assets.pipeline.publishing import publish
from wind_assets.storage.partition import Key


def compute_stage(farm: FarmRun, stage: str) -> set[Key]:
    """Make the run's part of a stage fresh, and return the partitions that had to be computed."""
    workload, (turbines, months) = farm.workload, farm.extent(stage)
    if farm.recompute:
        workload.discard(stage, turbines, months)
    elif stage == farm.stages[0]:
        workload.begin(farm.stages, turbines, months)
    workload.refresh(stage, turbines, months)
    computed = farm.computed[stage] = workload.take_computed(stage)
    owners = turbines if stage in PARTITIONED else farm.pipeline.plan.owners(stage)
    _log_work(farm, stage, {Key(stage, owner, month) for owner in owners for month in months}, computed)
    # Whatever a user selects, the run ends by publishing. The backlog leaves that to its last run.
    if not farm.planned and stage == farm.selected[-1]:
        publish_run(farm)
    return computed


def publish_run(farm: FarmRun) -> str:
    """Publish, once, and return the outputs' fingerprint."""
    if farm.published is None:
        # An executor may reach this step before another branch of the graph is done.
        for stage in [name for name in farm.stages if name not in farm.computed]:
            farm.workload.refresh(stage, *farm.extent(stage))
        publish(farm.pipeline)
        farm.published = outputs_fingerprint(farm.pipeline)
    return farm.published


def _log_work(farm: FarmRun, stage: str, asked: set[Key], computed: set[Key]) -> None:
    done, reused = _count(stage, asked & computed), _count(stage, asked - computed)
    sentences = [f"{stage}: computed {done}, and reused {reused}."]
    if others := computed - asked:
        sentences.append(f"It also computed {_count(stage, others)} before or after those in their chains.")
    for name in [name for name in STAGE_ASSETS if name in ancestors(stage) and name not in farm.stages]:
        if needed := farm.workload.take_computed(name):
            sentences.append(f"It first computed {_count(name, needed)} of {name}.")
    # An event, unlike a line of `context.log`, is kept at any log level.
    farm.instance.report_engine_event(" ".join(sentences), farm.run, step_key=farm.scope.name(stage))


def _count(stage: str, keys: Collection[Key]) -> str:
    return f"{len(keys)} {'partition' if stage in PARTITIONED else 'month'}{'' if len(keys) == 1 else 's'}"
