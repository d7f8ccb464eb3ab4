"""Allocating spans of time to categories, singly or from a table, and undoing that.

A `request_...` function checks everything and writes nothing. Its request can then be previewed or recorded.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache
from itertools import product
from pathlib import Path

import duckdb
import pyarrow as pa
from pydantic import ValidationError

from wind_assets.errors import ArgumentError, WindAssetsError
from wind_assets.farm.commercial import ORDERS, AllocatedSpan, Allocations, overlapping, overlay, span_digest
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import (
    Allocation,
    AnyEntry,
    JournalItem,
    Withdrawal,
    append_entries,
    entries_in_force,
    first_reason,
    numbered,
    read_journal,
    spans_in_force,
)
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight, read_time, shown_order
from wind_assets.files import digest, sql
from wind_assets.ingest.catalog import catalog_file, load_catalog, scan
from wind_assets.ingest.span_tables import Statement, read_statements
from wind_assets.months import previous_month
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.published import current_tables, tables_with_journal
from wind_assets.pipeline.reallocation import StoredInputs, reached_keys
from wind_assets.records.allocations import AllocationEffect, Repeat
from wind_assets.records.events import JournalRow
from wind_assets.results.allocations import (
    allocation_effect,
    allocations_in_force,
    ledger_keys,
    published_ledger,
)
from wind_assets.results.reading import grouped
from wind_assets.runtime import Progress
from wind_assets.services.caching import cached_until_changed
from wind_assets.services.journal import find_outage, signature, turbine_named
from wind_assets.services.timeline import LedgerOutline, LedgerStop, unread_edits
from wind_assets.storage.file_store import FileStore
from wind_assets.storage.partition import Key, MemoryStore
from wind_assets.storage.warehouse import Connection, NoResultsError
from wind_assets.wording.allocations import first_lines, request_summary, span_line
from wind_assets.wording.terms import lines, minute

MOST_MONTHS = 250
"""Turbine-months that a quick preview may compute, which bounds its time and memory."""


@dataclass(frozen=True)
class AllocationRequest:
    """The entries that a user's statement would add to the journal. There are none if it changes nothing."""

    farm: Farm
    journal: Sequence[JournalItem]
    """The journal before the entries."""
    entries: list[Allocation | Withdrawal] = field(default_factory=list)
    withdrawn: list[AllocatedSpan] = field(default_factory=list)
    repeats: list[Repeat] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """Remarks on a table's edits that do not count."""

    @property
    def added(self) -> list[AllocatedSpan]:
        return [entry.span for entry in self.entries if isinstance(entry, Allocation)]

    @property
    def needs_again(self) -> bool:
        """Whether a span was left out only because it was corrected since it was first given."""
        return any(repeat.status != "in_force" for repeat in self.repeats)

    @property
    def farm_after(self) -> Farm:
        return self.farm.with_allocations(spans_in_force([*self.journal, *self.entries]))

    @property
    def overlapped(self) -> list[Allocation]:
        """The allocations in force that share any turbine's time with the request."""
        spans = Allocations(self.added + self.withdrawn)
        named = {name for span in spans for name in span.turbines} or {""}
        return [
            other
            for other in entries_in_force(self.journal)
            if any(spans.between(name, other.start, other.end) for name in other.turbines or named)
        ]

    @property
    def fingerprint(self) -> str:
        """Digest of what it would change, and of the allocations that it meets."""
        return digest(self.added, self.withdrawn, [entry.span for entry in self.overlapped])

    @property
    def summary(self) -> str:
        return lines(request_summary(self.added, self.withdrawn, self.repeats, self.farm.zone), *self.unread)


# --- Requests ---


def request_allocation(
    folder: FarmFolder,
    category: str | None,
    *,
    start: str | None = None,
    end: str | None = None,
    turbines: Sequence[str] = (),
    stop_id: str | None = None,
    note: str | None = None,
    author: str | None = None,
    again: bool = False,
) -> AllocationRequest:
    """Ask to allocate a span of time, or a stop, to a category.

    Parameters
    ----------
    start, end : Times as the user wrote them: local, unless they carry an offset or a zone.
    turbines : Turbines that the span applies to; by default all.
    stop_id : Id of a stop, in place of those three. An open stop is allocated up to its newest row.
    again : Whether to allocate a span that was withdrawn, overruled or edited since it was first given.
    """
    if not (category and (stop_id or (start and end))):
        raise ArgumentError("Nothing was recorded. Give a category, with from and to or with a stop's id.")
    statement = Statement(start or "", end or "", category, turbines, note, stop_id=stop_id)
    return request_statements(folder, [statement], author, again)


def request_table(
    folder: FarmFolder,
    table: Path,
    category: str | None = None,
    turbines: Sequence[str] = (),
    note: str | None = None,
    author: str | None = None,
    *,
    ignored: Sequence[str] = (),
    again: bool = False,
) -> AllocationRequest:
    """Ask to allocate all spans of a CSV or xlsx table, or none.

    `category`, `turbines` and `note` fill its empty cells, and `ignored` are columns and sheets to leave out.
    """
    return request_statements(
        folder, read_statements(table, category, turbines, note, ignored), author, again
    )


def request_withdrawal(
    folder: FarmFolder, allocation_id: str, note: str | None = None, author: str | None = None
) -> AllocationRequest:
    """Ask to undo an allocation, by its id or by its entry's. Both entries stay in the journal."""
    name, farm, journal = allocation_id.strip().lower(), folder.settings(), read_journal(folder)

    def named(items: Iterable[JournalItem]) -> list[Allocation]:
        entries = (item for item in items if isinstance(item, Allocation))
        return [entry for entry in entries if name in (entry.span.allocation_id, entry.id)]

    if not named(journal):
        raise WindAssetsError(
            f"No allocation '{name}' is in force. `wind-assets allocate {folder.root}` lists them."
        )
    if not (found := named(entries_in_force(journal))):
        return AllocationRequest(farm, journal, repeats=[Repeat(name, "withdrawn", "")])
    if len({entry.span for entry in found}) > 1:
        choices = "".join(f"\n  {entry.id}: {span_line(entry.span, farm.zone)}" for entry in found)
        raise WindAssetsError(
            f"Nothing was recorded. {len(found)} allocations share the id {name}. Take back the one that you "
            f"mean by its entry's id:{choices}"
        )
    span, only = found[0].span, name if found[0].id == name else None
    withdrawal = Withdrawal(allocation=span.allocation_id, only=only, **signature(note, author))
    return AllocationRequest(farm, journal, [withdrawal], [span])


def request_undoing(folder: FarmFolder, entry_id: str, count: int, author: str | None) -> AllocationRequest:
    """Ask to undo the allocations still in force among `count` entries that were recorded together."""
    journal = read_journal(folder)
    names = [getattr(item, "id", None) for item in journal]
    meant = set(names[names.index(entry_id) :][:count] if entry_id in names else ())
    found = [entry for entry in entries_in_force(journal) if entry.id in meant]
    entries: list[Allocation | Withdrawal] = [
        Withdrawal(allocation=entry.span.allocation_id, only=entry.id, **signature(None, author))
        for entry in found
    ]
    return AllocationRequest(folder.settings(), journal, entries, [entry.span for entry in found])


def list_allocations(folder: FarmFolder) -> list[JournalRow]:
    """The journal's rows for the allocations in force."""
    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        return allocations_in_force(tables, farm)


# --- Previewing and recording ---


def preview(folder: FarmFolder, request: AllocationRequest) -> AllocationEffect | None:
    """The exact effect of a request that is not recorded yet; None if it has no entries.

    What the stored partitions lack is computed in memory, which for an order is every stage's later months.
    """
    return _effect(folder, request, *_engines(folder, request)) if request.entries else None


def quick_preview(folder: FarmFolder, request: AllocationRequest) -> AllocationEffect | None:
    """As `preview`, but on the stored curves and verdicts: only the months that spans reach are computed."""
    if not (spans := request.added + request.withdrawn):
        return None
    plan, store = _scanned_plan(folder), FileStore(folder)
    sides = request.farm.with_allocations(spans_in_force(request.journal)), request.farm_after
    with current_tables(folder) as tables:
        published, held = published_ledger(tables), _published_farm(tables, request)
        reached = reached_keys(plan, [*spans, *held.allocations().differences(sides[0].allocations())])
        if len(keys := sorted(reached.intersection(ledger_keys(plan, spans), published))) > MOST_MONTHS:
            raise WindAssetsError(
                f"With any pending allocations this reaches {len(keys):,} turbine-months, too many to "
                "preview here. You can record it all the same, or ask `wind-assets allocate --dry-run`."
            )
        computed, has_energy = {key: list[pa.Table]() for key in keys}, True
        states: dict[tuple[int, Key], str] = {}
        for key, (side, farm) in product(keys, enumerate(sides)):
            scope = plan.scope(key.turbine, key.month)
            own, former = (replace(scope, farm=each).allocations() for each in (farm, held))
            has_energy &= _span_orders(own) == _span_orders(former)
            version = published[key], store.latest(key._replace(stage="raw_scada")).fingerprint
            state = states.get((side, key._replace(month=previous_month(key.month))))
            table, states[side, key] = _reallocated(folder, key, tuple(own), state, version)
            computed[key].append(table)
        effect = allocation_effect(
            tables, folder, plan, store.latest, computed, request.added, request.withdrawn
        )
    return replace(effect, has_energy=has_energy)


def _span_orders(spans: Sequence[AllocatedSpan]) -> list[AllocatedSpan]:
    """The orders that take running rows from the curves and the neighbours. A stop's rows are in neither."""
    return [span for span in spans if span.category in ORDERS and not span.of_stop]


@cached_until_changed(lambda folder: [folder.settings_file, catalog_file(folder)], size=8)
def _scanned_plan(folder: FarmFolder) -> Plan:
    return Plan(farm := folder.settings(), load_catalog(folder) or scan(folder, farm))


@cached_until_changed(lambda folder: [folder.settings_file], size=2 * MOST_MONTHS)
def _reallocated(
    folder: FarmFolder, key: Key, spans: tuple[AllocatedSpan, ...], state: str | None, version: object
) -> tuple[pa.Table, str]:
    """A month of the ledger with these allocations, kept for one `version` of its inputs."""
    scope = _scanned_plan(folder).scope(key.turbine, key.month)
    scope = replace(scope, farm=scope.farm.with_allocations(spans))
    return StoredInputs(scope, FileStore(folder)).step(state=state)


def _published_farm(tables: Connection, request: AllocationRequest) -> Farm:
    """The farm with the allocations that the tables hold, provided that they lack nothing else."""
    held = {name for (name,) in tables.execute("FROM bookkeeping.allocations").fetchall()}
    ever = {span_digest(span := item.span): span for item in request.journal if isinstance(item, Allocation)}
    settings = request.farm.with_allocations(()).results_digest().partition("+")[0]
    provenance = tables.execute("SELECT split_part(settings, '+', 1), complete FROM bookkeeping.warehouse")
    if provenance.fetchall() != [(settings, True)] or held - ever.keys():
        raise WindAssetsError(
            "The effect can be shown once the tables have caught up. You can record it now."
        )
    return request.farm.with_allocations(tuple(span for name, span in ever.items() if name in held))


def record(folder: FarmFolder, request: AllocationRequest) -> list[AnyEntry]:
    """Append a request's entries to the journal, and return them. The tables follow at the next update."""
    if not request.entries:
        return []
    with folder.lock("allocations"):
        if replace(request, journal=read_journal(folder)).overlapped != request.overlapped:
            raise WindAssetsError(
                "Nothing was recorded, because somebody has just changed an allocation of the same time. "
                "Look at it, and try again."
            )
        return append_entries(folder, request.entries)


def record_and_update(
    folder: FarmFolder,
    request: AllocationRequest,
    update: Callable[[FarmFolder, Progress, Plan], object],
    progress: Progress,
) -> AllocationEffect | None:
    """Record a request, update the tables, and return what `preview` does without computing it twice.

    A repeat records nothing, but finishes an update that was interrupted.
    """
    record(folder, request)
    spans = request.added + request.withdrawn
    try:
        before, after = _engines(folder, request)
        # The update replaces these files.
        for key in ledger_keys(before.plan, spans) if spans else ():
            if before.plan.fingerprint(key) != after.plan.fingerprint(key):
                before.store.put(key, before.partition(key))
        update(folder, progress, after.plan)
    except WindAssetsError as error:
        raise WindAssetsError(f"The journal has it, but the tables could not follow. {error}") from None
    return _effect(folder, request, before, after) if spans else None


def _engines(folder: FarmFolder, request: AllocationRequest) -> tuple[Engine, Engine]:
    """Engines without and with a request's entries, which read the farm's partitions and write none."""
    farm = request.farm
    before = Pipeline(folder, farm, catalog := scan(folder, farm))
    after = Pipeline(folder, request.farm_after, catalog)
    after.plan.inherit(before.plan)
    return Engine(before.plan, MemoryStore(before.store)), Engine(after.plan, MemoryStore(after.store))


def _effect(
    folder: FarmFolder, request: AllocationRequest, before: Engine, after: Engine
) -> AllocationEffect:
    added, withdrawn = request.added, request.withdrawn
    with _any_tables(folder) as tables:
        published = published_ledger(tables)
        computed = {
            key: (before.partition(key).table, after.partition(key).table)
            for key in ledger_keys(after.plan, added + withdrawn)
            if not before.plan.fingerprint(key) == after.plan.fingerprint(key) == published.get(key)
        }
        return allocation_effect(tables, folder, after.plan, after.partition, computed, added, withdrawn)


@contextmanager
def _any_tables(folder: FarmFolder) -> Iterator[Connection]:
    """The published tables or, where there are none of this release, empty ones."""
    with ExitStack() as opened:
        try:
            connection = opened.enter_context(current_tables(folder))
        except NoResultsError:
            connection = opened.enter_context(duckdb.connect())
            connection.execute(sql("warehouse/bookkeeping") + sql("tables/ledger"))
        yield connection


# --- Telling new statements from repeated ones ---


class _Timelines:
    """Each turbine's `timeline`."""

    def __init__(self, turbines: Sequence[str], spans: Iterable[AllocatedSpan]) -> None:
        self.parts: dict[str, list[AllocatedSpan]] = {name: [] for name in turbines}
        for span in spans:
            self.add(span)

    def add(self, span: AllocatedSpan) -> None:
        for turbine in self.parts.keys() & (span.turbines or self.parts):
            overlay(self.parts[turbine], span)

    def holds(self, span: AllocatedSpan) -> bool:
        """Whether all of a span is allocated to its category."""
        for parts in (self.parts[turbine] for turbine in span.turbines or self.parts):
            alike = (
                p for p in parts[overlapping(parts, span.start, span.end)] if p.category == span.category
            )
            covered = sum((min(p.end, span.end) - max(p.start, span.start) for p in alike), timedelta())
            if covered < span.end - span.start:
                return False
        return True

    def remains(self) -> dict[str, list[AllocatedSpan]]:
        """What no later span overrules of each, for one turbine at a time, by id."""
        parts = (replace(part, turbines=(name,)) for name, parts in self.parts.items() for part in parts)
        return grouped(parts, lambda part: part.allocation_id)


def _with_stops_spans(
    folder: FarmFolder, statements: Sequence[Statement], known: Mapping[str, LedgerStop]
) -> Iterator[Statement]:
    """The statements, with the exact times and the turbine of any stop that they name."""
    with ExitStack() as opened:
        tables = cache(lambda: opened.enter_context(current_tables(folder)))
        for row in statements:
            if not row.stop_id:
                yield row
                continue
            try:
                stop = known.get(row.stop_id) or find_outage(tables(), folder, row.stop_id)
            except WindAssetsError as error:
                raise type(error)(f"{row.place}{error}") from None
            if row.start or row.end or {*map(str.casefold, row.turbines)} - {stop.turbine.casefold()}:
                raise ArgumentError(
                    "Nothing was recorded. Give either a stop's id, or from, to and turbines, and clear the "
                    "other."
                )
            if isinstance(stop, LedgerStop):
                first, last = stop.start, stop.end
            else:
                ((first, last),) = tables().execute(sql("warehouse/stop_span"), [stop.outage_id]).fetchall()
            yield replace(
                row, start=f"{first}Z", end=f"{last}Z", turbines=[stop.turbine], stop_id=stop.outage_id
            )


def request_statements(
    folder: FarmFolder,
    statements: Sequence[Statement],
    author: str | None,
    again: bool,
    outline: LedgerOutline | None = None,
) -> AllocationRequest:
    """Entries for the statements that the journal has never had, so that none undoes a later correction.

    Without the ledger's `outline` the exports are scanned, which waits for a run that does so too.
    """
    farm, journal = folder.settings(), read_journal(folder)
    request = AllocationRequest(farm, journal, unread=unread_edits(folder, statements))
    statements = [row for row in statements if not row.is_unchanged]
    statements = list(_with_stops_spans(folder, statements, outline.stops if outline else {}))
    turbines = outline.turbines if outline else sorted(scan(folder, farm).spans())
    is_stop = all(row.stop_id for row in statements)

    def content(entry: Allocation) -> tuple[object, ...]:
        # A stop is known by its start, since a correction or a new row moves its end.
        return entry.start, None if is_stop else entry.end, entry.category, entry.turbines

    stated: dict[tuple[object, ...], tuple[Allocation, str]] = {}
    for entry, statement in zip(_checked(statements, farm, turbines, author), statements, strict=True):
        stated.pop(content(entry), None)
        stated[content(entry)] = entry, statement.place
    history = [item for item in journal if isinstance(item, Allocation)]
    taken, earlier = {entry.span.allocation_id for entry in history}, {content(e): e for e in history}
    edited = {
        str(e.allocation).partition("-")[0]: e
        for e in (() if again else history)
        if e.derived_id not in e.span.allocation_id
    }
    in_force = grouped(entries_in_force(journal), content)
    # Only a statement that is in force is looked up in them.
    timelines = _Timelines(turbines, spans_in_force(journal) if stated.keys() & in_force.keys() else ())
    # Rows of one table may overrule each other, which is no reason to record them again.
    rows = (replace(entry.span, allocation_id=place) for entry, place in stated.values())
    meant = _Timelines(turbines, rows).remains()

    for key, (entry, place) in stated.items():
        if in_force[key] and all(map(timelines.holds, meant[place])):
            request.repeats.append(Repeat(in_force[key][-1].span.allocation_id, "in_force", place))
        elif not again and (known := earlier.get(key) or edited.get(entry.derived_id)):
            name = known.span.allocation_id
            request.repeats.append(
                Repeat(
                    name, "overruled" if in_force[key] else "withdrawn" if key in earlier else "edited", place
                )
            )
        else:
            # The new entry takes the place of its overruled twin, so that one undoing is enough.
            for twin in in_force[key]:
                name = twin.span.allocation_id
                request.entries.append(Withdrawal(allocation=name, only=twin.id, **signature(None, author)))
                request.withdrawn.append(twin.span)
            taken.add(name := numbered(entry.derived_id, taken))
            request.entries.append(entry.model_copy(update={"allocation": name}))
            timelines.add(entry.span)
    return request


def _checked(
    statements: Sequence[Statement], farm: Farm, turbines: Sequence[str], author: str | None
) -> list[Allocation]:
    orders = {shown_order(time) for row in statements for time in (row.start, row.end)} - {None}
    day_first, entries, problems = orders.pop() if len(orders) == 1 else None, [], []
    for statement in statements:
        try:
            entries.append(_checked_entry(statement, farm, turbines, day_first, author))
        except ValueError as error:
            reason = first_reason(error) if isinstance(error, ValidationError) else str(error).rstrip(".")
            problems.append(f"{statement.place}{reason[0].upper()}{reason[1:]}.")
    if problems:
        raise WindAssetsError(f"Nothing was recorded. {lines(*first_lines(problems))}")
    return entries


def _checked_entry(
    statement: Statement, farm: Farm, turbines: Sequence[str], day_first: bool | None, author: str | None
) -> Allocation:
    start, end = (read_time(time, farm.zone, day_first) for time in (statement.start, statement.end))
    if end <= start:
        raise ValueError(
            f"the span must end after it begins, but runs from {minute(start, farm.zone)} to "
            f"{minute(end, farm.zone)}. A date alone is the midnight that begins it, and an end after "
            "midnight needs its own date: in a table, a column End date beside Start date"
        )
    names = [turbine_named(name, turbines) for name in statement.turbines]
    fields = {"from": start, "to": end, "category": statement.category, "turbines": names}
    entry = Allocation.model_validate(
        fields | {"stop": statement.stop_id} | signature(statement.note, author)
    )
    if end <= min(local_midnight(farm.start, farm.zone), datetime.fromordinal(farm.start.toordinal())):
        raise ValueError(f"the span ends before the farm's start, on {farm.start}. Correct its dates")
    if farm.end and start.date() > farm.end:
        raise ValueError(f"the span begins after the farm's end, on {farm.end}. Correct its dates")
    services = map(farm.in_service, names or turbines)
    if all(end <= (first or datetime.min) or start >= (last or datetime.max) for first, last in services):
        raise ValueError(
            f"the span lies outside the time in service of {', '.join(names) or 'every turbine'}. Correct "
            "its dates, or in_service in farm.yaml"
        )
    return entry
