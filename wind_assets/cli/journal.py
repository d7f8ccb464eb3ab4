"""The commands that write to the journal: `incident` and `allocate`."""

from datetime import date
from pathlib import Path

import click

from wind_assets.cli.shared import DAY, echo_json, echo_text, farm_folder, json_flag, progress_bars
from wind_assets.farm.folder import FarmFolder


@click.command()
@farm_folder
@click.argument("subject_id", metavar="[ID]", required=False)
@click.option("--acknowledge", is_flag=True, help="Record that somebody is looking into it.")
@click.option("--dismiss", is_flag=True, help="Take it out of the totals, until its loss grows.")
@click.option("--repaired", type=DAY, metavar="DATE", help="Record a repair on this day, and follow it.")
@click.option("--reopen", is_flag=True, help="Take back any of these: the incident is new again.")
@click.option("--assign", "assignee", metavar="NAME", help="Record who is to see to it.")
@click.option("--due", type=DAY, metavar="DATE", help="By this day. By itself, it keeps the assignee.")
@click.option("--unassign", is_flag=True, help="Take the assignment back.")
@click.option("--note", metavar="TEXT", help="Add a note, by itself or with one of the above.")
@click.option("--turbine", metavar="T", help="In place of an ID: show this turbine's notes, or add one.")
@json_flag
def incident(
    folder: FarmFolder,
    subject_id: str | None,
    acknowledge: bool,
    dismiss: bool,
    repaired: date | None,
    reopen: bool,
    assignee: str | None,
    due: date | None,
    unassign: bool,
    note: str | None,
    turbine: str | None,
    as_json: bool,
) -> None:
    """List the incidents and findings, show one, or add to its journal.

    ID may also be an event's, for all of its incidents, a stop's or a finding's. Entries go into
    DIR/journal.yaml, which you may also edit.
    """
    from wind_assets.report.terminal import journal_section
    from wind_assets.services.journal import record_entry, record_turbine_note, turbine_notes

    flags = {"acknowledged": acknowledge, "dismissed": dismiss, "repaired": repaired, "reopened": reopen}
    flags["assigned"] = bool(assignee or due or unassign)
    actions = [action for action, flag in flags.items() if flag] or (["note"] if note is not None else [])
    if len(actions) > 1 or (unassign and (assignee or due)):
        raise click.UsageError(
            "Give only one of --acknowledge, --dismiss, --repaired, --reopen, --assign and --unassign."
        )
    if assignee is not None and not assignee.strip():
        raise click.UsageError("--assign needs a name. --unassign takes an assignment back.")
    if turbine is not None and (subject_id or any(flags.values())):
        raise click.UsageError("--turbine goes only with --note, and without an ID.")
    recorded = None
    if turbine is not None and note is not None:
        recorded = record_turbine_note(folder, turbine, note)
    elif actions:
        recorded = record_entry(
            folder, subject_id or "", actions[0], note=note, repaired_on=repaired, assignee=assignee, due=due
        )
    if recorded and not as_json:
        echo_text(f"{recorded.summary}\n")
    if turbine is None:
        value, text = _subject(folder, subject_id) if subject_id else _all_incidents(folder)
    else:
        notes = turbine_notes(folder, turbine)
        value, text = {"journal": notes}, journal_section(notes, folder.settings().zone) or "It has no notes."
    echo_json(value) if as_json else echo_text(text)


def _all_incidents(folder: FarmFolder) -> tuple[object, str]:
    """The incidents for `--json`, and as text."""
    from wind_assets.report.terminal import finding_listing, listing
    from wind_assets.results.events import events_of
    from wind_assets.services.journal import list_incidents

    found = list_incidents(folder)
    problems = [str(row.problem) for row in found.journal_problems]
    findings = [finding_listing(found.findings)] if found.findings else []
    incidents = listing(events_of(found.incidents), folder.settings().zone)
    return found, "\n\n".join([incidents, *findings, *problems])


def _subject(folder: FarmFolder, subject_id: str) -> tuple[object, str]:
    """The stop, finding, event or incident with this id for `--json`, and as text."""
    from wind_assets.records.events import FindingRow
    from wind_assets.report import terminal
    from wind_assets.services.journal import StopDetails, look_up

    found, farm = look_up(folder, subject_id), folder.settings()
    if isinstance(found, StopDetails):
        text = terminal.outage_description(found.outage, found.journal, farm.zone)
        return found.outage | {"journal": found.journal}, text
    if isinstance(found, FindingRow):
        return found, terminal.finding_description(found, farm.zone)
    if isinstance(found, list):
        return found[0], terminal.event_description(found, farm)
    return found, terminal.description(found, farm.zone)


@click.command()
@farm_folder
@click.option("--from", "start", metavar="TIME", help="The span's start: local, or with a zone or offset.")
@click.option(
    "--to", "end", metavar="TIME", help="Its end. A date alone is the midnight that begins that day."
)
@click.option("--stop", metavar="ID", help="Take the span and the turbine of this stop instead.")
@click.option("--category", metavar="C", help="Such as grid, requested or scheduled_maintenance.")
@click.option("--turbine", "turbines", metavar="T", multiple=True, help="Repeatable.  [default: all]")
@click.option("--note", metavar="TEXT", help="Say why.")
@click.option(
    "--table",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Take the spans of a CSV or xlsx file with the headings from, to, category, turbine and note.",
)
@click.option("--ignore", metavar="NAME", multiple=True, help="Leave out this column or sheet. Repeatable.")
@click.option("--undo", metavar="ID", help="Take an allocation back.")
@click.option("--again", is_flag=True, help="Allocate a span even if it was taken back or overruled before.")
@click.option("--dry-run", is_flag=True, help="Say what would move, and record nothing.")
def allocate(
    folder: FarmFolder,
    start: str | None,
    end: str | None,
    stop: str | None,
    category: str | None,
    turbines: tuple[str, ...],
    note: str | None,
    table: Path | None,
    ignore: tuple[str, ...],
    undo: str | None,
    again: bool,
    dry_run: bool,
) -> None:
    """Give a span of time its category, or list the allocations.

    That outranks the log. It goes into DIR/journal.yaml, and the tables and the report follow at once.
    """
    from wind_assets.orchestration.update import update_farm
    from wind_assets.report.terminal import allocation_listing
    from wind_assets.services import allocations
    from wind_assets.wording.allocations import effect_text

    if sum(map(bool, (start or end or stop, table, undo))) > 1 or (undo and (category or turbines)):
        raise click.UsageError("Give only one of --from and --to, --stop, --table and --undo.")
    if (ignore and not table) or (again and undo):
        raise click.UsageError("--ignore goes only with --table, and --again does not go with --undo.")
    if undo:
        request = allocations.request_withdrawal(folder, undo, note)
    elif table:
        request = allocations.request_table(
            folder, table, category, turbines, note, ignored=ignore, again=again
        )
    elif start or end or stop or category or turbines or note or again or dry_run:
        request = allocations.request_allocation(
            folder, category, start=start, end=end, turbines=turbines, stop_id=stop, note=note, again=again
        )
    else:
        return echo_text(allocation_listing(allocations.list_allocations(folder), folder.settings()))
    echo_text(request.summary)
    if request.needs_again and not undo:
        echo_text("To allocate such a span all the same, add --again.")
    if dry_run:
        effect = allocations.preview(folder, request)
    else:
        with progress_bars() as progress:
            effect = allocations.record_and_update(folder, request, update_farm, progress)
    if effect:
        echo_text(f"\n{effect_text(effect, request.farm.zone)}\n")
        echo_text("This was a dry run: nothing is recorded." if dry_run else "Recorded in journal.yaml.")
