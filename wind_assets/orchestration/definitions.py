"""All of Dagster's definitions for a farm, as a function and as a component, and the journal's job."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

import dagster as dg
import duckdb
from pydantic import Field

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import ACTIONS
from wind_assets.farm.settings import Farm
from wind_assets.months import month_of
from wind_assets.orchestration.assets import RunOptions, farm_assets
from wind_assets.orchestration.instance import run_lock
from wind_assets.orchestration.materializing import plain_failures
from wind_assets.orchestration.scope import FARM_TAG, FarmScope, MonthRange
from wind_assets.orchestration.sensors import JOURNAL_JOB, alert_sensor, health_sensor, scada_sensor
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
        dg.Definitions(sensors=sensors, jobs=[_journal_job(scope)]),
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


# --- Writing to the journal ---


_ENTRY = {
    "incident_id": "The id of an incident, an event or a stop; for `withdrawn`, that of an allocation.",
    "action": f"One of {', '.join(ACTIONS)}, allocated or withdrawn.",
    "note": "Any text. The action `note` needs one.",
    "repaired_on": 'The day of the work, in quotes, as "2024-05-31". The action `repaired` needs it.',
    "from": 'For `allocated`: the start of the span, in quotes, as "2024-05-31 14:00". It is local time.',
    "to": "For `allocated`: its end.",
    "category": f"For `allocated`: one of {', '.join(CATEGORIES)}.",
    "turbines": "For `allocated`: the turbines, with commas between them. Left empty, it holds for all.",
    "author": "Who says so.",
}


def _journal_job(scope: FarmScope) -> dg.JobDefinition:
    """Return the job that writes to the journal from the launchpad, as `wind-assets incident` does."""
    # Every field has a default, so that the launchpad opens with a form to fill in.
    fields = {
        name: dg.Field(str, default_value="acknowledged" if name == "action" else "", description=text)
        for name, text in _ENTRY.items()
    }

    @dg.op(name=scope.name("journal_entry"), config_schema=fields)
    def record(context: dg.OpExecutionContext) -> None:
        with plain_failures(), run_lock(scope.folder, context.run_id):
            said = _record(scope.folder, context.op_config)
            context.instance.report_engine_event(said, context.run, step_key=context.op.name)

    @dg.job(
        name=scope.name(JOURNAL_JOB),
        description="Act on an incident, an event or a stop, or say what a span of time was.",
        executor_def=dg.in_process_executor,
        run_tags={FARM_TAG: scope.id},
    )
    def job() -> None:
        record()

    return job


def _record(folder: FarmFolder, entry: Mapping[str, str]) -> str:
    """Write an entry into the journal, and say what was recorded."""
    from wind_assets.pipeline.allocating import Statement, record_allocations, withdraw_allocation
    from wind_assets.pipeline.journal_updates import record_entry
    from wind_assets.report.build import build_report

    # The system's user would be the service's account, and not whoever clicked.
    action, note, author = (
        entry["action"].strip().lower(),
        entry["note"] or None,
        entry["author"] or "Dagster's launchpad",
    )
    follows = "The sensor now recomputes the partitions that it affects."
    if action == "withdrawn":
        withdraw_allocation(folder, entry["incident_id"], note, author)
        return f"The allocation is taken back. {follows}"
    if action == "allocated" or entry["category"]:
        turbines = [name.strip() for name in entry["turbines"].split(",") if name.strip()]
        made = record_allocations(
            folder, [Statement(entry["from"], entry["to"], entry["category"], turbines, note)], author
        )
        return (
            f"Allocation {made[0].allocation} is recorded. {follows}"
            if made
            else "The journal says that already."
        )
    try:
        repaired_on = (
            date.fromisoformat(entry["repaired_on"].strip()) if entry["repaired_on"].strip() else None
        )
    except ValueError:
        raise WindAssetsError(
            f"repaired_on: '{entry['repaired_on']}' is no date. Write it as \"2024-05-31\"."
        ) from None
    said = record_entry(
        folder, entry["incident_id"], action, note=note, repaired_on=repaired_on, author=author
    )
    build_report(folder, folder.settings())
    return said
