"""A farm's assets by name, with their dependencies and versions. All follows from the pipeline's tables."""

from functools import cache
from importlib.metadata import version

from wind_assets.farm.journal import journal_digest
from wind_assets.farm.settings import Farm
from wind_assets.farm.site_settings import SITE_TABLES
from wind_assets.files import digest, sql
from wind_assets.pipeline.derived import DERIVED_TABLES, QUERIED_TABLES, sources_of
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.stages import STAGES
from wind_assets.pipeline.stages.ledger import LEDGER
from wind_assets.report.site import design
from wind_assets.storage.partition import Key
from wind_assets.storage.schema import table_schema

SCADA_FILES, INCIDENTS, REPORT = "scada_files", "incidents", "report"

STAGE_ASSETS = {stage.name: stage for stage in STAGES} | {"daily_energy": LEDGER}
"""The stage that computes each of these assets. `daily_energy` has the partitions of the ledger, whose sums
it holds."""
PARTITIONED = tuple(name for name, stage in STAGE_ASSETS.items() if not stage.whole_farm)
"""Assets with turbine × month partitions. A whole-farm stage has none: if it had months alone, Dagster's
"Materialize all" would no longer offer a choice of months and turbines."""

SELF_DEPENDENT = "posteriors"
"""The asset that depends on its previous month.

Other stages carry state from month to month too, and the engine walks their chains as well. But each
declared self-dependency adds a wave of runs to a stock backfill, so only that of the priors is declared."""

OUTPUTS = (*(name for name in DERIVED_TABLES if name not in STAGE_ASSETS), REPORT)
ASSETS = (SCADA_FILES, *STAGE_ASSETS, *OUTPUTS)
"""The assets of every farm, each after those that it depends on."""
SITE_ASSETS = tuple(SITE_TABLES.values())
"""The assets that a farm has only if it sets their series. They are published with the outputs."""

_GROUPS = {
    "ingest": (SCADA_FILES, "raw_scada", "signals", "log_events", "cleaned_bins", *SITE_ASSETS),
    "curves": ("segments", "posteriors"),
    "diagnosis": ("incident_signals", "new_reference_checks", "fleet_months", "fleet_survey"),
    "outputs": OUTPUTS,
}


def site_assets(farm: Farm | None) -> tuple[str, ...]:
    return tuple(SITE_TABLES[kind] for kind in farm.site.series()) if farm else ()


def group_of(asset: str) -> str:
    """The part of the graph in which the UI draws an asset."""
    return next((group for group, assets in _GROUPS.items() if asset in assets), "monitoring")


@cache
def parents(asset: str, site: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The other assets that an asset reads, in a farm that has these of the `SITE_ASSETS`."""
    if asset in SITE_ASSETS:
        return (SCADA_FILES,)
    if asset in DERIVED_TABLES:
        return tuple(name for name in sources_of(asset) if name in (*ASSETS, *site))
    if asset in STAGE_ASSETS:
        return STAGE_ASSETS[asset].inputs or (SCADA_FILES,)
    return (*DERIVED_TABLES, *site) if asset == REPORT else ()


@cache
def ancestors(asset: str) -> frozenset[str]:
    """All the assets that an asset rests on."""
    return frozenset(parents(asset)).union(*map(ancestors, parents(asset)))


def stored_key(key: Key) -> Key:
    """The stored partition behind an asset's partition."""
    return key._replace(stage=STAGE_ASSETS[key.stage].name)


# --- Versions ---


@cache
def code_version(asset: str) -> str:
    """A version that changes when a release changes the asset's method or columns."""
    if asset == SCADA_FILES:
        return version("wind-assets")
    if asset == REPORT:
        return design()[:8]
    layout = table_schema(asset).layout
    if asset in STAGE_ASSETS:
        return f"{STAGE_ASSETS[asset].version}.{layout[:6]}"
    return digest(layout, asset in QUERIED_TABLES and sql(f"derived/{asset}"))[:8]


def files_fingerprint(listing: str) -> str:
    """Fingerprint of `scada_files`, given the catalog's listing."""
    return digest(code_version(SCADA_FILES), listing)


def fingerprint(pipeline: Pipeline, asset: str) -> str:
    """Digest of everything that the whole of an up-to-date asset is made from."""
    plan = pipeline.plan
    if asset == SCADA_FILES:
        return files_fingerprint(pipeline.catalog.listing)
    if asset in STAGE_ASSETS:
        return plan.stage_fingerprint(STAGE_ASSETS[asset].name)
    if asset in SITE_ASSETS:
        return digest(code_version(asset), pipeline.catalog.site_digests().get(asset))
    # The outputs are published together, so each of them stands for all the tables.
    stages, code = [fingerprint(pipeline, name) for name in STAGE_ASSETS], [*map(code_version, OUTPUTS)]
    return digest(
        stages,
        code,
        plan.farm.results_digest(),
        journal_digest(pipeline.folder),
        *pipeline.catalog.site_digests().values(),
    )
