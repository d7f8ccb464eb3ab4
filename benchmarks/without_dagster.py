"""The work of `wind-assets run` as plain calls: the exports, every stage, the warehouse and the report."""

import sys

from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import publish
from wind_assets.report.build import build_report
from wind_assets.runtime import collect_garbage_rarely

if __name__ == "__main__":
    collect_garbage_rarely()
    with Pipeline.open(FarmFolder.at(sys.argv[1])) as pipeline:
        for stage in ("ledger", "log_events", "component_days"):
            pipeline.refresh(stage, pipeline.plan.turbines, pipeline.plan.months)
        publish(pipeline)
        build_report(pipeline.folder, pipeline.plan.farm)
