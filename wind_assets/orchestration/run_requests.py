"""The backlog as a sensor's requests for runs, in the form that suits the instance."""

from typing import Any

import dagster as dg

from wind_assets.exports.catalog import load_catalog
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.backlog import IN_ORDER_TAG, Request, backlog, next_wave
from wind_assets.orchestration.checks import checks_for
from wind_assets.orchestration.graph import SCADA_FILES
from wind_assets.orchestration.history import History
from wind_assets.orchestration.home import is_kept_by_us
from wind_assets.orchestration.partitions import register_turbines
from wind_assets.orchestration.scope import FarmScope
from wind_assets.pipeline.on_disk import Pipeline


def due_runs(
    context: dg.SensorEvaluationContext, scope: FarmScope, farm: Farm, listing: str
) -> list[dg.RunRequest]:
    """The runs to request now. `listing` is the digest of the files in `scada/`."""
    instance, catalog, order = context.instance, load_catalog(scope.folder), list[str]()
    on_cluster = scope.at_home and farm.cluster.urls()
    if catalog is None or catalog.listing != listing or not catalog.intact():
        # Parsing can take longer than Dagster gives a sensor, so it gets a run of its own.
        requests = [Request((SCADA_FILES,))]
    else:
        pipeline, history = Pipeline(scope.folder, farm, catalog), History(instance, scope)
        order = register_turbines(instance, scope, pipeline.plan.turbines, prune=True)
        requests = (next_wave(pipeline, history, order) if on_cluster else []) or backlog(pipeline, history)
    if not is_kept_by_us(instance.root_directory):
        # Another instance's queue would start them all at once.
        requests = requests[:1]
    return [
        dg.RunRequest(
            asset_selection=[scope.key(name) for name in request.assets],
            asset_check_keys=list(checks_for(scope, request)),
            tags=request.tags(scope, order) | ({} if on_cluster else {IN_ORDER_TAG: scope.id}),
            run_config=_run_config(context),
        )
        for request in requests
    ]


def _run_config(context: dg.SensorEvaluationContext) -> dict[str, Any]:
    """Where a project has left Dagster's default executor, ask it for one process instead of one a step."""
    assert context.repository_def
    executor = context.repository_def.get_implicit_global_asset_job_def().executor_def
    default = executor.name == dg.multi_or_in_process_executor.name
    return {"execution": {"config": {"in_process": {}}}} if default else {}
