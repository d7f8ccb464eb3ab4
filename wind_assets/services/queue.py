"""The queue: a farm's matters as recorded, how far it can be judged, and acting on matters across farms."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import product
from typing import Any, NamedTuple

import duckdb

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Entry, journal_path, read_journal
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.journal_table import is_stop_id, repair_date_problem
from wind_assets.pipeline.known_ids import known_ids
from wind_assets.pipeline.published import current_tables, tables_as_recorded
from wind_assets.records.events import FindingRow, JournalRow
from wind_assets.records.matters import Matter, Member
from wind_assets.records.status import Overview, PortfolioFarm, Turbine
from wind_assets.results.matters import FarmMatters
from wind_assets.results.overview import read_fleet, read_journaled, read_overview
from wind_assets.services.accounts import name_key, usable_accounts
from wind_assets.services.caching import cached_settings, cached_until_changed
from wind_assets.services.journal import StopDetails, append_actions, look_up, read_outage
from wind_assets.services.status import portfolio_farm
from wind_assets.storage.warehouse import Connection, master_file, records, version_of
from wind_assets.wording.allocations import vanished_sentence
from wind_assets.wording.events import caveats, matter_title, meanwhile_sentence, receipt_sentence

_FRESH_SECONDS = 60
"""The outbox, the exports and the clock change a farm's state too, and are read again this often."""

_overviews: dict[FarmFolder, tuple[object, Overview]] = {}
"""Each farm's latest overview, behind what its stops depend on."""


@dataclass(frozen=True)
class FarmQueue:
    farm: Farm
    """Without the allocations."""
    matters: FarmMatters
    turbines: dict[str, Turbine]
    run: tuple[str, bool, bool]
    """What a run changes and an entry of the journal does not."""

    @property
    def today(self) -> date:
        return datetime.now(self.farm.zone).date()

    @property
    def last_entry(self) -> int:
        return self.matters.journal[-1].entry if self.matters.journal else 0


@cached_until_changed(lambda folder: [journal_path(folder)])
def _entries_on_matters(folder: FarmFolder) -> dict[int, Entry]:
    return {number: item for number, item in enumerate(read_journal(folder)) if isinstance(item, Entry)}


# Allocations change matters only once they are published, and notes on turbines never do.
@cached_until_changed(
    lambda folder: [master_file(folder), folder.settings_file, _entries_on_matters(folder)],
    seconds=_FRESH_SECONDS,
)
def farm_queue(folder: FarmFolder) -> FarmQueue:
    farm = cached_settings(folder).with_allocations(())
    try:
        with tables_as_recorded(folder, farm) as tables:
            overview = _overview(tables, folder, farm)
            turbines = {turbine.name: turbine for turbine in read_fleet(tables, overview).turbines}
            run = overview.exports, overview.complete, overview.outdated_by == "farm.yaml"
            return FarmQueue(farm, FarmMatters(tables, farm, overview), turbines, run)
    except (OSError, duckdb.Error) as error:
        raise WindAssetsError(f"The farm's results cannot be read: {error}") from None


def _overview(tables: Connection, folder: FarmFolder, farm: Farm) -> Overview:
    """The overview. Its stops are slow to judge, and no entry but a dismissal changes them."""
    dismissed = tables.execute("SELECT outage_id FROM outages WHERE state = 'dismissed'").fetchall()
    basis = version_of(tables), farm, {*dismissed}, time.monotonic() // _FRESH_SECONDS
    if (last := _overviews.get(folder)) and last[0] == basis:
        return replace(last[1], **read_journaled(tables, folder, farm))
    _overviews[folder] = basis, (overview := read_overview(tables, folder, farm))
    return overview


def farm_health(folder: FarmFolder) -> PortfolioFarm:
    """A farm's newest data, remarks and notices. They are slow to read, so no entry renews them."""
    try:
        return _read_health(folder, farm_queue(folder).run)
    except WindAssetsError:
        return _read_health(folder, None)


@cached_until_changed(lambda folder: [folder.settings_file], seconds=_FRESH_SECONDS)
def _read_health(folder: FarmFolder, _run: object) -> PortfolioFarm:
    return portfolio_farm(folder, is_served=True)


def find_matter(folder: FarmFolder, subject_id: str) -> Matter | None:
    """The matter that holds the incident, event, stop or finding with this present or former id."""
    matters = farm_queue(folder).matters
    if matter := matters.by_member.get(subject_id):
        return matter
    try:
        if is_stop_id(name := subject_id.strip().lower()):
            with current_tables(folder) as tables:
                # A stop that is not listed has no entry.
                return matters.of_outage(read_outage(tables, folder, name) | {"state": "new"})
        found = look_up(folder, subject_id, as_recorded=True)
    except WindAssetsError:
        return None
    assert not isinstance(found, StopDetails)
    if isinstance(found, list):
        found = min(found, key=lambda part: (not part.needs_attention, part.is_dismissed))
    present_id = found.finding_id if isinstance(found, FindingRow) else found.incident_id
    return matters.by_member.get(str(present_id))


def history_of(folder: FarmFolder, ids: Iterable[str], members: Sequence[Member] = ()) -> list[JournalRow]:
    """The entries on these ids, and the allocations over the time of members that are stops."""
    stops = json.dumps([member.outage for member in members if member.outage], default=str)
    with tables_as_recorded(folder, cached_settings(folder)) as tables:
        return [JournalRow(**row) for row in records(tables, "report/history", ids=[*ids], stops=stops)]


def live_part(folder: FarmFolder, matter: Matter) -> Matter:
    """The matter or, if it is dismissed, the foremost part of the same event that is not."""
    others = other_parts(farm_queue(folder), matter) if set(matter.states) == {"dismissed"} else []
    live = (other for other in others if set(other.states) != {"dismissed"})
    return min(live, key=lambda other: (not other.needs_attention, other.rank), default=matter)


def other_parts(queue: FarmQueue, matter: Matter) -> list[Matter]:
    """The other matters of the same event, or of the stops that began together."""
    return [other for other in queue.matters.listed if other.id != matter.id and matter.is_part_with(other)]


class Vanished(NamedTuple):
    """An id that the results no longer have, any order that has taken its time, and its history."""

    turbines: list[str]
    order: AllocatedSpan | None
    history: list[JournalRow]


def find_vanished(folder: FarmFolder, subject_id: str) -> Vanished | None:
    """What is known of an id without a matter; None if it was never published or recorded on."""
    subject_id = subject_id.strip().lower()
    queue, known, ids = farm_queue(folder), known_ids(folder), {subject_id}
    allocations = folder.settings().allocations()
    gone = {str(row.incident_id) for row in queue.matters.journal} - queue.matters.by_member.keys()
    spans = {name: known[name] for name in (gone | ids) & known.keys() if not known[name].topic}
    orders = {name: allocations.order_on(s.turbine, s.onset, s.last_day) for name, s in spans.items()}
    if order := orders.get(subject_id):
        ids |= {order.allocation_id, *(name for name in orders if orders[name] == order)}
    history = history_of(folder, ids)
    turbines = [last.turbine, *last.others] if (last := known.get(subject_id)) else []
    return Vanished(turbines, order, history) if turbines or history else None


# --- Acting ---


class Selection(NamedTuple):
    """The members that were chosen on a farm, and the journal's last entry when they were shown."""

    ids: list[str]
    last_entry: int


def act_on(selections: Mapping[FarmFolder, Selection], action: str, **details: Any) -> str:
    """Record an action, once every farm has accepted it, and return a receipt. See `append_actions`."""
    targets: dict[FarmFolder, list[Member]] = {folder: [] for folder in selections}
    titles, remarks = [], []
    for folder, selection in selections.items():
        for matter, members in _chosen(folder, selection.ids):
            titles.append(matter_title(matter, members))
            members = _targets(matter, members, action, details.get("repaired_on"))
            if problem := _problem(folder, members, details):
                raise WindAssetsError(f"Nothing was recorded. {titles[-1]}: {problem}")
            targets[folder] += members
            if entries := [row for row in matter.entries if row.entry > selection.last_entry]:
                remarks.append(meanwhile_sentence(matter, entries[-1]))
        remarks += _assignee_warnings(folder, details.get("assignee"))
    ids = {folder: {member.id: member.task for member in members} for folder, members in targets.items()}
    writes = list(product(targets, _steps(action, details)))
    # The first write's check is its append.
    for folder, step in writes[1:]:
        append_actions(folder, [*ids[folder]], **step, tasks=ids[folder], check_only=True)
    written: list[Entry] = []
    done: list[str] = []
    for folder, step in writes:
        try:
            recorded = append_actions(folder, [*ids[folder]], **step, tasks=ids[folder])
        except WindAssetsError as error:
            partly = f"Only a part is recorded: {', '.join(done)}. " if done else ""
            raise WindAssetsError(f"{partly}{error}") from None
        written += [entry for entry in recorded.entries if isinstance(entry, Entry)]
        remarks += caveats(targets[folder], written[-1], cached_settings(folder).zone)
        done.append(f"'{step['action']}' on {cached_settings(folder).name}")
    return "\n".join([receipt_sentence(titles, written), *remarks])


def _steps(action: str, details: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Arguments of `append_actions` for an action, and for any assignment that comes with it."""
    task = {name: details[name] for name in ("assignee", "due") if details.get(name)}
    if action == "assigned" or not task:
        return [{"action": action, **details}]
    first = {"action": action, **details, **dict.fromkeys(task)}
    return [first, {"action": "assigned", "author": details.get("author"), **task}]


def _problem(folder: FarmFolder, members: Sequence[Member], details: Mapping[str, Any]) -> str | None:
    """Why these members of a matter cannot take the action, if they cannot."""
    if details.get("due") and not details.get("assignee") and not all(member.task for member in members):
        return "It has no assignee to keep. Fill in the name to assign to."
    onset, repair = max(member.onset for member in members), details.get("repaired_on")
    return repair_date_problem(repair, onset, cached_settings(folder).zone) if repair else None


def _assignee_warnings(folder: FarmFolder, assignee: str | None) -> Iterator[str]:
    if assignee and (accounts := usable_accounts(folder)):
        if not (account := accounts.get(name_key(assignee))):
            yield f"{assignee} has no account on {cached_settings(folder).name}: it is under nobody's Mine."
        elif account.role != "editor":
            yield f"{assignee} may only read {cached_settings(folder).name}, and cannot record the work."


def _chosen(folder: FarmFolder, ids: Iterable[str]) -> list[tuple[Matter, list[Member]]]:
    """The matters that hold these ids now, each with the members that are meant."""
    chosen: dict[str | None, tuple[Matter, list[Member]]] = {}
    for name in ids:
        matter = find_matter(folder, name)
        if not (matter and (meant := [member for member in matter.members if member.id == name])):
            if not matter and (gone := find_vanished(folder, name)):
                reason = vanished_sentence(name, gone.order, cached_settings(folder).zone)
                raise WindAssetsError(f"Nothing was recorded. {reason}")
            raise WindAssetsError(
                f"Nothing was recorded, because the results have changed, and '{name}' is no longer among "
                "them. Check the selection, and try again."
            )
        chosen.setdefault(matter.id, (matter, []))[1].extend(meant)
    return list(chosen.values())


def _targets(matter: Matter, members: list[Member], action: str, repair: date | None) -> list[Member]:
    if action == "dismissed" and matter.is_spell_of_trips:
        return [trip for trip in matter.members if any(trip.turbine == first.turbine for first in members)]
    if repair and matter.kind == "incident":
        # A repair ends a turbine's latest incident that it can follow, and is checked only once.
        return (
            list({member.turbine: member for member in members if member.onset <= repair}.values()) or members
        )
    return members
