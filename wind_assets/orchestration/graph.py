"""Which assets a farm has and what each depends on, by name. It all follows from the pipeline's tables."""

from functools import cache

from wind_assets.pipeline.derived import DERIVED_TABLES, tables_read_by
from wind_assets.pipeline.stages import STAGES

SCADA_FILES, RAW_SCADA, INCIDENTS, REPORT = "scada_files", "raw_scada", "incidents", "report"

STAGE_ASSETS = {stage.name: stage for stage in STAGES}
PARTITIONED = tuple(stage.name for stage in STAGES if not stage.whole_farm)
"""The assets by turbine × month. A whole-farm stage has no partitions: if it had months alone, Dagster's
"Materialize all" would no longer offer a choice of months and turbines."""

OUTPUTS = (*DERIVED_TABLES, REPORT)
ASSETS = (SCADA_FILES, *STAGE_ASSETS, *OUTPUTS)
"""Each after those that it depends on."""

_INGEST = (SCADA_FILES, RAW_SCADA, "cleaned_bins")
_CURVES = ("segments", "posteriors")


def group_of(asset: str) -> str:
    """The part of the graph in which the UI draws an asset."""
    if asset in _INGEST:
        return "ingest"
    if asset in _CURVES:
        return "curves"
    return "outputs" if asset in OUTPUTS else "monitoring"


@cache
def parents(asset: str) -> tuple[str, ...]:
    """The other assets that an asset reads."""
    if asset in STAGE_ASSETS:
        return STAGE_ASSETS[asset].inputs or (SCADA_FILES,)
    if asset in DERIVED_TABLES:
        return tuple(name for name in STAGE_ASSETS if name in tables_read_by(asset))
    return DERIVED_TABLES if asset == REPORT else ()


@cache
def ancestors(asset: str) -> frozenset[str]:
    """All that an asset rests on."""
    return frozenset(parents(asset)).union(*map(ancestors, parents(asset)))
