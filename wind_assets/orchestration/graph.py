"""Which assets a farm has and what each depends on, by name. It all follows from the pipeline's tables."""

from collections.abc import Iterable
from functools import cache
from importlib.metadata import version

from wind_assets.files import digest, sql
from wind_assets.journal.entries import journal_digest
from wind_assets.pipeline.derived import DERIVED_TABLES, tables_read_by
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.stages import STAGES
from wind_assets.report.site import design
from wind_assets.storage.schema import table_schema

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


# The pipeline's fingerprints, as the versions of assets. A partition's data version is its fingerprint.


@cache
def code_version(asset: str) -> str:
    """Changes with a release that changes the asset's method or columns."""
    if asset == SCADA_FILES:
        return version("wind-assets")
    if asset == REPORT:
        return design()[:8]
    layout = table_schema(asset).layout
    if asset in STAGE_ASSETS:
        return f"{STAGE_ASSETS[asset].version}.{layout[:6]}"
    return digest(layout, sql(f"derived/{asset}"))[:8]


def files_fingerprint(listing: str) -> str:
    """Of `scada_files`, from the catalog's listing."""
    return digest(code_version(SCADA_FILES), listing)


def stored_fingerprint(pipeline: Pipeline, stages: Iterable[str]) -> str:
    """Of those partitions of the stages that are stored and fresh."""
    plan = pipeline.plan
    chains = [(stage, owner) for stage in stages for owner in plan.owners(stage)]
    return digest([(each, [*plan.fingerprints(*each).values()], pipeline.stale(*each)) for each in chains])


def outputs_fingerprint(pipeline: Pipeline) -> str:
    """Of the derived tables and the report, which are always made from all that is published."""
    published = [stage.name for stage in STAGE_ASSETS.values() if stage.published]
    return digest(stored_fingerprint(pipeline, published), outputs_inputs(pipeline))


def outputs_inputs(pipeline: Pipeline) -> str:
    """A digest of what the outputs depend on besides the stages: their code, the settings and the journal."""
    code = [code_version(asset) for asset in OUTPUTS]
    return digest(code, pipeline.plan.farm.results_digest(), journal_digest(pipeline.folder))
