"""The job that writes to the journal from Dagster's launchpad."""

from collections.abc import Mapping
from datetime import date

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import ACTIONS
from wind_assets.orchestration.instance import plain_failures, run_lock
from wind_assets.orchestration.scope import FARM_TAG, FarmScope
from wind_assets.orchestration.sensors import JOURNAL_JOB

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


def journal_job(scope: FarmScope) -> dg.JobDefinition:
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
        tags={FARM_TAG: scope.id},
    )
    def job() -> None:
        record()

    return job


def _record(folder: FarmFolder, entry: Mapping[str, str]) -> str:
    """Write an entry into the journal, and say what was recorded."""
    from wind_assets.ingest.span_tables import Statement
    from wind_assets.report.build import build_report
    from wind_assets.services.allocations import record_allocations, withdraw_allocation
    from wind_assets.services.journal import record_entry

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
