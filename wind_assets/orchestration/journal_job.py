"""The job that writes to the journal from Dagster's launchpad."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import ACTIONS
from wind_assets.orchestration.instance import plain_failures, run_lock
from wind_assets.orchestration.scope import FARM_TAG, FarmScope
from wind_assets.orchestration.sensors import JOURNAL_JOB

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

    @dg.op(name=scope.name("journal_entry"), config_schema=fields)
    def record(context: dg.OpExecutionContext) -> None:
        with plain_failures(), run_lock(scope.folder, context.run_id):
            summary = _record(scope.folder, context.op_config)
            context.instance.report_engine_event(summary, context.run, step_key=context.op.name)

    @dg.job(
        name=scope.name(JOURNAL_JOB),
        description="Act on an incident, an event, a stop or a finding, or allocate a span of time.",
        executor_def=dg.in_process_executor,
        tags={FARM_TAG: scope.id},
    )
    def job() -> None:
        record()

    return job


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
