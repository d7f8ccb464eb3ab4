"""The job that writes to a farm's journal from the launchpad, as `wind-assets incident` does."""

from datetime import date

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.journal.entries import ACTIONS
from wind_assets.orchestration.instance import run_lock
from wind_assets.orchestration.resource import plain_failures
from wind_assets.orchestration.scope import FARM_TAG, FarmScope

JOURNAL_JOB = "record_in_journal"

_ENTRY = {
    "incident_id": "The incident's id, as the report and the check no_open_incidents show it.",
    "action": f"One of {', '.join(ACTIONS)}.",
    "note": "Any text. The action `note` needs one.",
    "repaired_on": 'The day of the work, in quotes, as "2024-05-31". The action `repaired` needs it.',
    "author": "Who says so.",
}


def journal_job(scope: FarmScope) -> dg.JobDefinition:
    # Every field has a default, so that the launchpad opens with a form to fill in.
    fields = {
        name: dg.Field(str, default_value="acknowledged" if name == "action" else "", description=text)
        for name, text in _ENTRY.items()
    }

    @dg.op(name=scope.name("journal_entry"), config_schema=fields)
    def record(context: dg.OpExecutionContext) -> None:
        from wind_assets.pipeline.journal_updates import record_entry
        from wind_assets.report.build import build_report

        entry, folder = context.op_config, scope.folder
        with plain_failures(), run_lock(folder, context.run_id):
            said = record_entry(
                folder,
                entry["incident_id"],
                entry["action"],
                note=entry["note"] or None,
                repaired_on=_day(entry["repaired_on"]),
                # The system's user would be the service's account, and not whoever clicked.
                author=entry["author"] or "Dagster's launchpad",
            )
            context.instance.report_engine_event(said, context.run, step_key=context.op.name)
            build_report(folder, folder.settings())

    @dg.job(
        name=scope.name(JOURNAL_JOB),
        description="Acknowledge or dismiss an incident, add a note to it, or record its repair.",
        executor_def=dg.in_process_executor,
        run_tags={FARM_TAG: scope.id},
    )
    def job() -> None:
        record()

    return job


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text.strip()) if text.strip() else None
    except ValueError:
        raise WindAssetsError(f"repaired_on: '{text}' is no date. Write it as \"2024-05-31\".") from None
