"""A farm's two jobs: pulling its sources, and writing to the journal from Dagster's launchpad."""

import time
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import ACTIONS
from wind_assets.orchestration.instance import plain_failures, run_lock
from wind_assets.orchestration.scope import FARM_TAG, FarmScope
from wind_assets.services.sources import pull

JOURNAL_JOB = "record_in_journal"
SOURCES_TAG = "wind-assets/sources"
"""Tag with the names of the sources to pull, and slashes between them. A run without it pulls all."""
SOURCE_FAILED_TAG = "wind-assets/source-failed"
"""Tag of a run that failed because a source did, for which there is a separate alert."""

_LOG_EVERY_SECONDS = 10


def _one_step_job(
    scope: FarmScope,
    name: str,
    description: str,
    step_name: str,
    work: Callable[[FarmScope, dg.OpExecutionContext], None],
    fields: dict[str, dg.Field] | None = None,
) -> dg.JobDefinition:
    @dg.op(name=scope.name(step_name), config_schema=fields)
    def step(context: dg.OpExecutionContext) -> None:
        with plain_failures(), run_lock(scope.folder, context.run_id):
            work(scope, context)

    @dg.job(
        name=scope.name(name),
        description=description,
        executor_def=dg.in_process_executor,
        # Unlike `run_tags`, these reach a run from the launchpad.
        tags={FARM_TAG: scope.id},
    )
    def job() -> None:
        step()

    return job


# --- Pulling ---


def pull_job(scope: FarmScope) -> dg.JobDefinition:
    description = "Pulls what is new in the sources into scada/, where scada_sensor finds it."
    return _one_step_job(scope, "pull_sources", description, "pull", _pull)


def _pull(scope: FarmScope, context: dg.OpExecutionContext) -> None:
    """Pull the sources, and record each pull as an observation."""
    logged_at = time.monotonic()

    def progress(task: str, done: int, total: int) -> None:
        nonlocal logged_at
        if time.monotonic() - logged_at > _LOG_EVERY_SECONDS:
            logged_at = time.monotonic()
            context.log.info("%s: %d of %d", task, done, total)

    names = context.run.tags.get(SOURCES_TAG)
    outcomes = pull(scope.folder, names.split("/") if names else (), progress)
    zone = scope.folder.settings().zone
    for outcome in outcomes:
        metadata: dict[str, Any] = {"outcome": outcome.sentence(zone), "files written": outcome.files_written}
        context.log_event(dg.AssetObservation(scope.source_key(outcome.name), metadata=metadata))
    if failed := [outcome.sentence(zone) for outcome in outcomes if outcome.problem]:
        context.instance.add_run_tags(context.run_id, {SOURCE_FAILED_TAG: "true"})
        raise dg.Failure(" ".join(failed))


# --- The journal ---

_ACTIONS = (*ACTIONS, "allocated", "withdrawn")
_FIELDS = {
    "incident_id": "The id of an incident, an event, a stop or a finding. For `allocated`, a stop's id in "
    "place of from, to and turbines; for `withdrawn`, an allocation's.",
    "action": f"One of {', '.join(_ACTIONS)}. The fields of other actions are ignored.",
    "note": 'Any text, in quotes if it holds # or a colon, as "Line fault #2". The action `note` needs one.',
    "repaired_on": 'For `repaired`: the day of the work, in quotes, as "2024-05-31".',
    "assignee": "For `assigned`: who is to see to it. Without it and `due`, this takes the assignment back.",
    "due": "For `assigned`: by which day, in quotes.",
    "from": 'For `allocated`: the start of the span, in quotes, as "2024-05-31 14:00". It is local time.',
    "to": "For `allocated`: its end.",
    "category": f"For `allocated`: one of {', '.join(CATEGORIES)}.",
    "turbines": "For `allocated`: the turbines, with commas between them. Left empty, it holds for all.",
    "author": "Your name.",
}
_AGAIN = "For `allocated`: allocate the span even if it was taken back or overruled before."


def journal_job(scope: FarmScope) -> dg.JobDefinition:
    """The launchpad's counterpart of `wind-assets incident` and `wind-assets allocate`."""
    # Every field has a default, so that the launchpad opens with a form to fill in.
    fields = {
        name: dg.Field(str, default_value="acknowledged" if name == "action" else "", description=text)
        for name, text in _FIELDS.items()
    }
    fields["again"] = dg.Field(bool, default_value=False, description=_AGAIN)
    description = "Act on an incident, an event, a stop or a finding, or allocate a span of time."
    return _one_step_job(scope, JOURNAL_JOB, description, "journal_entry", _record_and_log, fields)


def _record_and_log(scope: FarmScope, context: dg.OpExecutionContext) -> None:
    summary = _record(scope.folder, context.op_config)
    context.instance.report_engine_event(summary, context.run, step_key=context.op.name)


def _record(folder: FarmFolder, form: Mapping[str, Any]) -> str:
    """Call the service for the form's action, and return what was recorded.

    The launchpad reopens with its last values, so the fields of other actions are leftovers.
    """
    from wind_assets.pipeline.journal_table import is_stop_id
    from wind_assets.services import allocations
    from wind_assets.services.journal import record_entry
    from wind_assets.wording.allocations import effect_text

    action, subject_id = form["action"].strip().lower(), form["incident_id"].strip().lower()
    # The system's user would be the server's account, and not whoever clicked.
    note, author = form["note"], form["author"] or "Dagster's launchpad"
    if action not in _ACTIONS:
        raise WindAssetsError(f"'{action}' is no action. Choose one of {', '.join(_ACTIONS)}.")
    if action in ACTIONS:
        details: dict[str, Any] = {"note": note, "author": author}
        if action == "repaired":
            details["repaired_on"] = _day(form, "repaired_on")
        elif action == "assigned":
            details |= {"assignee": form["assignee"], "due": _day(form, "due")}
        return record_entry(folder, subject_id, action, **details).summary
    if action == "withdrawn":
        request = allocations.request_withdrawal(folder, subject_id, note, author)
    else:
        start, end = form["from"].strip(), form["to"].strip()
        request = allocations.request_allocation(
            folder,
            form["category"],
            start=start,
            end=end,
            turbines=[name.strip() for name in form["turbines"].split(",") if name.strip()],
            stop_id=subject_id if is_stop_id(subject_id) or not (start or end) else None,
            note=note,
            author=author,
            again=form["again"],
        )
    if not (effect := allocations.preview(folder, request)):
        remedy = "\nTo allocate it all the same, set again to true."
        return request.summary + remedy * (request.needs_again and action == "allocated")
    allocations.record(folder, request)
    return (
        f"{request.summary}\n\n{effect_text(effect, request.farm.zone)}\n\n"
        "Recorded in journal.yaml. The sensor now recomputes what it affects."
    )


def _day(form: Mapping[str, Any], field: str) -> date | None:
    text = form[field].strip()
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise WindAssetsError(f"{field}: '{text}' is no date. Write it as \"2024-05-31\".") from None
