"""All of Dagster's definitions for a farm."""

import warnings
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
from pydantic import Field

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.months import month_of
from wind_assets.orchestration.assets import (
    derived_asset,
    partitioned_asset,
    report_asset,
    scada_files_asset,
    whole_farm_asset,
)
from wind_assets.orchestration.checks import health_checks
from wind_assets.orchestration.graph import PARTITIONED, STAGE_ASSETS
from wind_assets.orchestration.journal_job import journal_job
from wind_assets.orchestration.resource import farm_resource, resource_key
from wind_assets.orchestration.scope import FarmScope, month_range, turbine_months
from wind_assets.orchestration.sensors import alert_sensor, file_sensor, health_sensor
from wind_assets.orchestration.update import Workload
from wind_assets.pipeline.derived import DERIVED_TABLES


def farm_definitions(path: Path | str, key_prefix: str | Sequence[str] | None = None) -> dg.Definitions:
    """One farm's assets, checks, sensors and journal job, to merge with other definitions.

    They set no executor, and change nothing in the instance that is not this farm's. If `farm.yaml` cannot
    be read they still load, and the farm's sensors fail with the reason.

    Parameters
    ----------
    path : The farm's folder, which holds `farm.yaml` and `scada/`.
    key_prefix : Sets the farm apart from others. With "north", its assets are `north/posteriors` and so on,
        and its sensors `north_scada_sensor` and so on. Letters, digits, `_` and `-`; a list gives levels.

    Returns
    -------
    The definitions, for `dagster.Definitions.merge`.
    """
    return _definitions(FarmScope.of(FarmFolder.at(path), key_prefix), None)


def standalone_definitions(scopes: Iterable[FarmScope], shared: Workload | None = None) -> dg.Definitions:
    """The definitions of a code location that holds farms and nothing else."""
    warnings.filterwarnings("ignore", category=dg.BetaWarning)
    # A process for each asset would take longer to start than to work. The pipeline uses the cores.
    executor = dg.Definitions(executor=dg.in_process_executor)
    return dg.Definitions.merge(executor, *(_definitions(scope, shared) for scope in scopes))


def _definitions(scope: FarmScope, shared: Workload | None) -> dg.Definitions:
    """No job selects the assets: a backfill of one would materialize only its first partition."""
    farm = shared.pipeline.plan.farm if shared else _readable_settings(scope.folder)
    months = month_range(farm) if farm else (month_of(datetime.now(UTC).date()), None)
    partitions = turbine_months(scope, months)
    stages = [
        partitioned_asset(scope, name, partitions) if name in PARTITIONED else whole_farm_asset(scope, name)
        for name in STAGE_ASSETS
    ]
    derived = [derived_asset(scope, table) for table in DERIVED_TABLES]
    definitions = dg.Definitions(
        assets=[scada_files_asset(scope), *stages, *derived, report_asset(scope)],
        asset_checks=[health_checks(scope)],
        resources={resource_key(scope): farm_resource(scope, shared)},
    )
    if shared:
        # A command that runs the assets itself has no use for the rest, and resolving it takes time.
        return definitions
    sensors = [file_sensor(scope, months, farm), alert_sensor(scope, farm), health_sensor(scope, farm)]
    return dg.Definitions.merge(definitions, dg.Definitions(sensors=sensors, jobs=[journal_job(scope)]))


def _readable_settings(folder: FarmFolder) -> Farm | None:
    try:
        return folder.settings()
    except (WindAssetsError, OSError):
        return None


# A farm as a Dagster Component, for projects that are laid out by `dg`.


class WindFarmComponent(dg.Component, dg.Model, dg.Resolvable):
    """A wind farm that wind-assets monitors: its assets, checks, sensors and journal job.

    Example:
        .. code-block:: yaml

            type: wind_assets.orchestration.WindFarmComponent
            attributes:
              path: /srv/farms/north
              key_prefix: north
    """

    path: str = Field(description="The farm's folder. A relative path starts at the folder of this file.")
    key_prefix: str | None = Field(None, description="Put before each asset's key, as in north/posteriors.")

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        """The result of `farm_definitions` for these attributes."""
        here = context.path if context.path.is_dir() else context.path.parent
        return farm_definitions(here / Path(self.path).expanduser(), self.key_prefix)
