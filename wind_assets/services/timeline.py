"""The ledger as a timeline: its bars and stops, the allocations that it does not hold yet, and selections."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import AllocatedSpan, Allocations, span_digest
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Allocation, entries_in_force, read_journal
from wind_assets.farm.times import local_midnight, read_time
from wind_assets.files import digest, spreadsheet_csv
from wind_assets.ingest.span_tables import AS_ISSUED, Statement, read_statements
from wind_assets.pipeline.published import current_tables
from wind_assets.pipeline.summaries import add_ledger_macros, read_summary
from wind_assets.services.caching import cached_settings, cached_until_changed
from wind_assets.services.journal import turbine_named
from wind_assets.storage.warehouse import TableRow, master_file, records
from wind_assets.wording.allocations import unread_remarks
from wind_assets.wording.terms import minute, natural_order

_TOGETHER = timedelta(minutes=10)
"""Largest difference between the starts of stops that began together."""


@dataclass(frozen=True)
class LedgerStop:
    """A row of `sql/report/timeline_stops.sql`. An open stop ends with its newest row."""

    outage_id: str
    turbine: str
    start: datetime
    end: datetime
    is_open: bool
    hours: float
    mwh: float
    category: str
    message: str | None
    decided_by: str
    rows_start: datetime
    rows_end: datetime | None
    """The times of `outages`, which are those of whole rows."""
    allocation_ids: list[str]


@dataclass(frozen=True)
class LedgerBar:
    """A row of `sql/report/timeline_bars.sql`, or a turbine's part of an allocation that is pending."""

    turbine: str
    start: datetime
    end: datetime
    category: str
    standstill: bool = True
    outage_id: str | None = None
    allocation_id: str | None = None


@dataclass(frozen=True)
class LedgerOutline:
    turbines: list[str]
    end: datetime
    stops: dict[str, LedgerStop]
    """By id, in order of time."""
    computed: set[str]
    """Digests of the allocations that the ledger holds."""

    def is_pending(self, span: AllocatedSpan) -> bool:
        return span_digest(span) not in self.computed


def _master(folder: FarmFolder) -> list[Path]:
    return [master_file(folder)]


@cached_until_changed(_master)
def ledger_outline(folder: FarmFolder) -> LedgerOutline:
    with current_tables(folder) as tables:
        (extent,) = read_summary(tables, "ledger_extent")
        return LedgerOutline(
            sorted(extent["turbines"], key=natural_order),
            extent["end_time"] or datetime.combine(cached_settings(folder).start, time()),
            {row["outage_id"]: LedgerStop(**row) for row in records(tables, "report/timeline_stops")},
            {span for (span,) in tables.execute("FROM bookkeeping.allocations").fetchall()},
        )


@cached_until_changed(_master)
def ledger_bars(folder: FarmFolder, start: datetime, end: datetime) -> list[LedgerBar]:
    with current_tables(folder) as tables:
        return [LedgerBar(**row) for row in records(tables, "report/timeline_bars", start=start, end=end)]


@cached_until_changed()
def _pending(folder: FarmFolder) -> Allocations:
    """The allocations in force that the ledger does not hold yet."""
    return Allocations(filter(ledger_outline(folder).is_pending, cached_settings(folder).allocations()))


def pending_bars(folder: FarmFolder, start: datetime, end: datetime) -> list[LedgerBar]:
    """The allocations between two UTC times that the ledger does not hold yet."""
    outline, pending = ledger_outline(folder), _pending(folder)
    return [
        LedgerBar(turbine, part.start, part.end, part.category)
        for turbine in outline.turbines
        for part in pending.between(turbine, start, end)
    ]


def allocations_between(
    folder: FarmFolder, start: datetime, end: datetime, turbines: Sequence[str]
) -> list[Allocation]:
    """The entries in force that touch these turbines between two UTC times, the latest first."""
    return [
        entry
        for entry in reversed(entries_in_force(read_journal(folder)))
        if entry.start < end and entry.end > start and {*(entry.turbines or turbines)} & {*turbines}
    ]


def unknown_stops(folder: FarmFolder, first_day: date, last_day: date) -> list[LedgerStop]:
    """Those of `all_unknown_stops` that touch these local days."""
    zone = cached_settings(folder).zone
    start, end = local_midnight(first_day, zone), local_midnight(last_day + timedelta(days=1), zone)
    return [stop for stop in all_unknown_stops(folder) if stop.start < end and stop.end > start]


@cached_until_changed()
def recorded_stops(folder: FarmFolder) -> dict[str, LedgerStop]:
    """The ledger's stops by id. One whose allocation was undone meanwhile is `unknown` again.

    One with a message waits for the tables, unless that message leaves another stop unknown.
    """
    stops = ledger_outline(folder).stops
    in_force = {span.allocation_id for span in cached_settings(folder).allocations()}
    unknown = (stop for stop in stops.values() if stop.category == "unknown" and not stop.allocation_ids)
    unexplained = {None, *(stop.message for stop in unknown)}
    return stops | {
        name: replace(stop, category="unknown", decided_by="log" if stop.message else "rows")
        for name, stop in stops.items()
        if stop.message in unexplained and not in_force.issuperset(stop.allocation_ids)
    }


@cached_until_changed()
def all_unknown_stops(folder: FarmFolder) -> list[LedgerStop]:
    """The stops that are `unknown`, and that the journal has not wholly allocated meanwhile, by time."""
    pending = _pending(folder)

    def is_due(stop: LedgerStop) -> bool:
        if not (parts := pending.between(stop.turbine, stop.start, stop.end)):
            return True
        allocated = sum((part.end - part.start for part in parts if part.category != "unknown"), timedelta())
        # An allocation's times are whole seconds, and a log's may not be.
        return stop.end - stop.start - allocated >= timedelta(seconds=1)

    stops = recorded_stops(folder).values()
    return [stop for stop in stops if stop.category == "unknown" and is_due(stop)]


def began_together(folder: FarmFolder, stop: LedgerStop) -> list[LedgerStop]:
    """The other turbines' unknown stops that began with this one."""
    near = (other for other in all_unknown_stops(folder) if abs(other.start - stop.start) <= _TOGETHER)
    return [other for other in near if other.turbine != stop.turbine]


def span_contents(
    folder: FarmFolder, start: datetime, end: datetime, turbines: Sequence[str]
) -> list[TableRow]:
    """The rows of `sql/report/timeline_contents.sql`."""
    with current_tables(folder) as tables:
        add_ledger_macros(tables)
        return records(tables, "report/timeline_contents", start=start, end=end, turbines=turbines)


def nearby_log(folder: FarmFolder, start: datetime, end: datetime, turbines: Sequence[str]) -> list[TableRow]:
    """The rows of `sql/report/timeline_log.sql`."""
    with current_tables(folder) as tables:
        return records(tables, "report/timeline_log", start=start, end=end, turbines=turbines)


def unknown_stops_table(folder: FarmFolder, stops: Sequence[LedgerStop]) -> str:
    """Stops as an allocation table in CSV, of which only the rows count whose category is changed."""
    zone = cached_settings(folder).zone
    headings = ["outage_id", "turbine", "start, local", "start, UTC", "end, UTC", "hours in the period"]
    headings += ["MWh in the period", "message", "category", "notes", AS_ISSUED]
    rows = (
        (
            stop.outage_id,
            stop.turbine,
            minute(stop.start, zone),
            stop.start,
            stop.end,
            stop.hours,
            stop.mwh,
            stop.message,
            stop.category,
            "",
            stop.category,
        )
        for stop in stops
    )
    return spreadsheet_csv(headings, rows, decimals=2)


def unread_edits(folder: FarmFolder, rows: Sequence[Statement]) -> list[str]:
    """Remarks on the edits to a table of stops that do not count."""
    if not (listed := [row for row in rows if row.listed]):
        return []
    stops, zone = ledger_outline(folder).stops, cached_settings(folder).zone

    def is_time(text: str, *times: datetime | None) -> bool:
        # A spreadsheet program may drop the seconds.
        with suppress(ValueError):
            return any(abs(read_time(text, zone) - time) < timedelta(minutes=1) for time in times if time)
        return not text

    edited = [
        row.place
        for row in listed
        if (stop := stops.get(row.stop_id or ""))
        and not (
            row.listed[0] in ("", stop.turbine, f"'{stop.turbine}")
            and is_time(row.listed[1], stop.start, stop.rows_start)
            and is_time(row.listed[2], stop.end, stop.rows_end)
        )
    ]
    # The workbook comes with the journal's notes.
    known = {line for item in read_journal(folder) for line in (getattr(item, "note", "") or "").splitlines()}
    noted = [row.place for row in listed if row.is_unchanged and {*(row.note or "").splitlines()} - known]
    return unread_remarks(edited, noted)


def read_upload(name: str, content: bytes, category: str | None, ignored: Sequence[str]) -> list[Statement]:
    """The rows of an uploaded allocation table. They, and any error, name it as the user does."""
    with TemporaryDirectory() as scratch:
        (path := Path(scratch, "upload")).write_bytes(content)
        try:
            rows = read_statements(path, category, (), None, ignored)
        except WindAssetsError as error:
            reason = re.sub("(add|with) --ignore", r"\1 this under Leave out:", str(error))
            reason = reason.replace("--category", "The field Category")
            raise WindAssetsError(reason.replace(str(path), name)) from None
    return [replace(row, place=row.place.replace(str(path), name)) for row in rows]


# --- What a person selects, and the checks between their choice of a category and its entry ---


@dataclass(frozen=True)
class LedgerSelection:
    start: datetime
    end: datetime
    turbines: Sequence[str]
    """Empty for all."""
    allocated: Sequence[Allocation]
    """The allocations in force that share time with it."""
    stop: LedgerStop | None = None
    together: Sequence[LedgerStop] = ()
    """The unknown stops that began with it."""
    also: Sequence[LedgerStop] = ()
    """Those of them that are selected too."""

    @property
    def allocated_digest(self) -> str:
        return digest(sorted(entry.id for entry in self.allocated))

    def has_unseen(self, seen: str | None) -> bool:
        """Whether it meets allocations other than those whose digest was on the screen before the choice."""
        return bool(self.allocated) and seen != self.allocated_digest

    def statements(self, category: str, note: str | None) -> list[Statement]:
        if not self.stop:
            return [Statement(f"{self.start}Z", f"{self.end}Z", category, self.turbines, note)]
        if category == self.stop.category == "unknown" and not self.allocated:
            raise WindAssetsError("Its reason is unknown already. Choose another category, or skip it.")
        stops = (self.stop, *self.also)
        return [Statement("", "", category, note=note, stop_id=stop.outage_id) for stop in stops]


def select_stop(folder: FarmFolder, stop: LedgerStop, also_ids: Collection[str] | None) -> LedgerSelection:
    """A stop, with the named ones of those that began with it or, given None, with all of them."""
    together = began_together(folder, stop)
    also = [other for other in together if also_ids is None or other.outage_id in also_ids]
    met = {
        entry.id: entry
        for each in (stop, *also)
        for entry in allocations_between(folder, each.start, each.end, [each.turbine])
    }
    return LedgerSelection(stop.start, stop.end, [stop.turbine], [*met.values()], stop, together, also)


def select_span(folder: FarmFolder, start: datetime, end: datetime, typed: str) -> LedgerSelection:
    """A span for the turbines that a person has typed: names with commas between, or `all`."""
    known = ledger_outline(folder).turbines
    names = [name.strip() for name in typed.split(",") if name.strip()] or [typed]
    if typed in known or typed.lower() == "all":
        names = [typed] if typed in known else []
    try:
        names = [turbine_named(name, known) for name in names]
    except ValueError as error:
        raise WindAssetsError(f"Correct Turbines: {error}.") from None
    return LedgerSelection(start, end, names, allocations_between(folder, start, end, names or known))
