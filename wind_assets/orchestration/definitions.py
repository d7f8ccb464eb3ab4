"""All of Dagster's definitions for a farm, as a function and as a component, and the journal's job."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
import duckdb
from pydantic import Field

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.months import month_of
from wind_assets.orchestration.assets import RunOptions, farm_assets
from wind_assets.orchestration.journal_job import journal_job
from wind_assets.orchestration.scope import FarmScope, MonthRange
from wind_assets.orchestration.sensors import alert_sensor, health_sensor, scada_sensor
from wind_assets.orchestration.sources import source_definitions, source_key
from wind_assets.orchestration.update import Workload
from wind_assets.storage import warehouse

_UNREADABLE = (
    "**farm.yaml could not be read when these definitions were loaded, so the months may be wrong.** "
    "The sensors' ticks say why."
)


def farm_definitions(path: Path | str, key_prefix: str | Sequence[str] | None = None) -> dg.Definitions:
    """Return one farm's assets, checks, sensors and journal job, to merge with other definitions.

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
    """Return the definitions of a code location that holds farms and nothing else."""
    warnings.filterwarnings("ignore", category=dg.BetaWarning)
    # A run has one step, so a further process would only add its start-up. The pipeline uses the cores.
    executor = dg.Definitions(executor=dg.in_process_executor)
    return dg.Definitions.merge(executor, *(_definitions(scope, shared) for scope in scopes))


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
        """Return the result of `farm_definitions` for these attributes."""
        here = context.path if context.path.is_dir() else context.path.parent
        return farm_definitions(here / Path(self.path).expanduser(), self.key_prefix)


def _definitions(scope: FarmScope, shared: Workload | None) -> dg.Definitions:
    """Define no job of the assets, since a backfill of one would materialize only its first partition."""
    farm = shared.pipeline.plan.farm if shared else readable_settings(scope.folder)
    months = MonthRange.of(farm) if farm else _published_months(scope.folder)
    sources = farm.sources if farm else ()
    assets = farm_assets(scope, months, shared, [source_key(scope, source.name) for source in sources])
    if not farm:
        assets = assets.map_asset_specs(
            lambda spec: spec.replace_attributes(description=f"{_UNREADABLE} {spec.description}")
        )
    definitions = dg.Definitions(assets=[assets], resources={scope.resource: RunOptions()})
    if shared:
        # A command that runs the assets itself has no use for the rest, and resolving it takes time.
        return definitions
    sensors = [scada_sensor(scope, months, farm), alert_sensor(scope, farm), health_sensor(scope, farm)]
    return dg.Definitions.merge(
        definitions,
        dg.Definitions(sensors=sensors, jobs=[journal_job(scope)]),
        source_definitions(scope, sources),
    )


def readable_settings(folder: FarmFolder) -> Farm | None:
    """Return the farm's settings, or None if they cannot be read. The sensors report why."""
    try:
        return folder.settings()
    except (WindAssetsError, OSError):
        return None


def _published_months(folder: FarmFolder) -> MonthRange:
    """Return the months that the warehouse holds, or the present one if there is no warehouse."""
    present, months = month_of(datetime.now(UTC).date()), []
    with suppress(WindAssetsError, OSError, duckdb.Error), warehouse.reading(folder) as tables:
        months = [row[0] for row in tables.execute("SELECT month FROM bookkeeping.partitions").fetchall()]
    last = max(months, default=present)
    return MonthRange(min(months, default=present), None if last == present else last)
