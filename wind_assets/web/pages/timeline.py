"""The timeline: the ledger with a row for each turbine, on which stops and spans are allocated."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from typing import Any

from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import UploadFile
from starlette.responses import Response

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES, DEFAULT_EXCUSED
from wind_assets.farm.journal import Allocation
from wind_assets.farm.times import YEARS, local_midnight, local_time, read_time, utc_times, write_time
from wind_assets.ingest.span_tables import Statement
from wind_assets.months import month_of, next_month, previous_month
from wind_assets.services import allocations, timeline
from wind_assets.services.timeline import LedgerStop
from wind_assets.web.routing import Receipt, Visit, action, page
from wind_assets.wording import allocations as words
from wind_assets.wording import terms

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_LONGEST_VIEW = 367 * _DAY
_TICK_HOURS = (1 / 6, 0.5, 1, 2, 3, 6, 12, 24, 48, 120, 240)
_MOST_TICKS = 8
_ADDRESS = ("from", "to", "turbine", "unknown", "order")
"""The fields that say what the page shows, and that its forms pass on."""
_ROWS = TypeAdapter(list[Statement])


@dataclass(frozen=True)
class _View:
    """The time that is drawn, UTC."""

    start: datetime
    end: datetime
    zone: tzinfo

    def percent(self, time: datetime) -> float:
        return round(100 * min(max((time - self.start) / (self.end - self.start), 0), 1), 3)

    @property
    def days(self) -> tuple[date, date]:
        first, last = (local_time(time, self.zone) for time in (self.start, self.end - timedelta.resolution))
        return first.date(), last.date()

    @property
    def query(self) -> dict[str, str]:
        def written(time: datetime) -> str:
            day = local_time(time, self.zone).date()
            return str(day) if time == local_midnight(day, self.zone) else write_time(time, self.zone)

        return {"from": written(self.start), "to": written(self.end)}

    def moved(self, steps: int) -> "_View":
        """The next view or the one before. A calendar month stays one."""
        first, length = self.days[0], self.end - self.start
        if self == _month_view(first, self.zone):
            return _month_view(next_month(first) if steps > 0 else previous_month(first), self.zone)
        return _View(self.start + steps * length, self.end + steps * length, self.zone)

    def zoomed(self, factor: float) -> "_View":
        length = min(max((self.end - self.start) * factor, _HOUR), _LONGEST_VIEW)
        start = (self.start + (self.end - self.start - length) / 2).replace(second=0, microsecond=0)
        return _View(start, (start + length).replace(second=0, microsecond=0), self.zone)

    @property
    def ticks(self) -> list[tuple[datetime, str]]:
        """Round times on the farm's clock, with their labels."""
        first, last = self.days
        hours = next((h for h in _TICK_HOURS if self.end - self.start <= _MOST_TICKS * h * _HOUR), 0)
        midnight, step = datetime(first.year, first.month, first.day), (hours or 24) * _HOUR
        clock = [midnight + number * step for number in range((last - first + _DAY) // step + 1)]
        times = {utc for wall in clock if hours or wall.day == 1 for utc in utc_times(wall, self.zone)}
        shown = {time: local_time(time, self.zone) for time in sorted(times) if self.start <= time < self.end}
        return [
            (time, f"{wall:%H:%M}" if wall.hour or wall.minute else terms.day(wall).rpartition(" ")[0])
            for time, wall in shown.items()
        ]


def _month_view(day: date, zone: tzinfo) -> _View:
    first = month_of(day)
    return _View(local_midnight(first, zone), local_midnight(next_month(first), zone), zone)


def _view_around(start: datetime, end: datetime, zone: tzinfo) -> _View:
    margin = max(end - start, 4 * _HOUR)
    start, end = (time.replace(minute=0, second=0, microsecond=0) for time in (start - margin, end + margin))
    return _View(start, end, zone).zoomed(1)


def _times(visit: Visit, *names: str) -> list[datetime | None]:
    try:
        times = [
            read_time(text, visit.farm.settings.zone) if (text := visit.text(name)) else None
            for name in names
        ]
    except ValueError as error:
        raise WindAssetsError(str(error)) from None
    if times[0] and times[1] and times[1] <= times[0]:
        raise WindAssetsError("To must lie after From. A date alone is the midnight that begins it.")
    return times


def _number(visit: Visit, name: str, default: int) -> int:
    with suppress(ValueError):
        return max(int(visit.text(name) or ""), 1)
    return default


def _address(visit: Visit, **changes: Any) -> str:
    kept = {name: visit.texts(name) for name in _ADDRESS}
    return visit.farm.url("timeline", **kept | changes)


# --- What is selected ---


@dataclass(frozen=True)
class _Selection:
    start: datetime
    end: datetime
    turbines: Sequence[str]
    """Empty for all."""
    stop: LedgerStop | None = None
    together: Sequence[LedgerStop] = ()
    """The unknown stops that began with it."""
    also: Sequence[LedgerStop] = ()
    """Those of them that are selected too."""

    def statements(self, category: str, note: str | None) -> list[Statement]:
        if self.stop:
            return [
                Statement("", "", category, note=note, stop_id=stop.outage_id)
                for stop in (self.stop, *self.also)
            ]
        return [Statement(f"{self.start}Z", f"{self.end}Z", category, self.turbines, note)]


def _stop_selection(visit: Visit, stop: LedgerStop) -> _Selection:
    together = timeline.began_together(visit.farm.folder, stop)
    also = [other for other in together if other.outage_id in visit.texts("also")]
    return _Selection(stop.start, stop.end, [stop.turbine], stop, together, also)


def _selection(visit: Visit) -> _Selection | None:
    """The stop that the fields name or, if their times or turbines are not that stop's, their span."""
    outline = timeline.ledger_outline(visit.farm.folder)
    (start, end), typed = _times(visit, "start", "end"), visit.text("turbines") or ""
    stop = outline.stops.get(visit.text("stop") or "")
    if stop and (
        not (start or end)
        or (start, end, typed)
        == (stop.start.replace(microsecond=0), stop.end.replace(microsecond=0), stop.turbine)
    ):
        return _stop_selection(visit, stop)
    if visit.text("stop") and not stop:
        raise WindAssetsError("That stop is no longer in the ledger as a stop. Select its time anew.")
    if not (start or end or typed):
        return None
    if not (start and end and typed):
        raise WindAssetsError("Fill in From, To and Turbines. For every turbine, write: all.")
    names = (
        [typed] if typed in outline.turbines else [name.strip() for name in typed.split(",") if name.strip()]
    )
    if typed.lower() == "all" and typed not in outline.turbines:
        return _Selection(start, end, ())
    try:
        return _Selection(
            start, end, [allocations.turbine_named(name, outline.turbines) for name in names or [typed]]
        )
    except ValueError as error:
        raise WindAssetsError(f"Correct Turbines: {error}.") from None


def _request(visit: Visit) -> allocations.AllocationRequest:
    """The request of an uploaded table's rows, or of the selection, which is meant even if it was undone."""
    if rows := visit.text("rows"):
        try:
            return _request_rows(visit, _ROWS.validate_json(rows), bool(visit.text("again")))
        except ValidationError:
            raise WindAssetsError(
                "Nothing was recorded, because the form is damaged. Upload the table again."
            ) from None
    selection, category = _selection(visit), visit.text("category")
    if not (selection and category):
        raise WindAssetsError("Nothing was recorded. Select a stop or a span, and choose a category.")
    return _request_rows(visit, selection.statements(category, visit.text("note")), again=True)


def _request_rows(visit: Visit, rows: Sequence[Statement], again: bool) -> allocations.AllocationRequest:
    outline = timeline.ledger_outline(visit.farm.folder)
    return allocations.request_statements(visit.farm.folder, rows, visit.visitor.name, again, outline)


def _panel(visit: Visit, stop: LedgerStop | None = None) -> dict[str, Any]:
    """What `timeline_selection.html` shows of the fields, or of a stop with all that began with it."""
    folder, panel = visit.farm.folder, dict[str, Any](selection=None, request=None, problem=None)
    try:
        if stop:
            together = timeline.began_together(folder, stop)
            selection: _Selection | None = _Selection(
                stop.start, stop.end, [stop.turbine], stop, together, together
            )
        else:
            selection = _selection(visit)
        if selection:
            span = (
                selection.start,
                selection.end,
                selection.turbines or timeline.ledger_outline(folder).turbines,
            )
            panel |= {
                "selection": selection,
                "around": _view_around(selection.start, selection.end, visit.farm.settings.zone),
                "contents": [] if selection.stop else timeline.span_contents(folder, *span),
                "log": timeline.nearby_log(folder, *span),
                "allocated": timeline.allocations_between(folder, *span),
            }
            if visit.text("category") and visit.may_edit(visit.farm):
                panel["request"] = _request(visit)
    except WindAssetsError as error:
        panel["problem"] = str(error).removeprefix("Nothing was recorded. ")
    return panel


# --- Pages ---


def _due_stops(visit: Visit) -> list[LedgerStop]:
    """The unknown stops between `from` and `to`, in the order that is asked for."""
    (start, end), zone = _times(visit, "from", "to"), visit.farm.settings.zone
    days = _View(start or datetime(YEARS.start, 1, 1), end or datetime(YEARS.stop, 1, 1), zone).days
    stops = timeline.unknown_stops(visit.farm.folder, *days)
    return stops if visit.text("order") == "time" else sorted(stops, key=lambda stop: -stop.mwh)


def _step(visit: Visit) -> dict[str, Any]:
    """The place among the unknown stops: that of `stop` or, once it has dropped out, the number `at`."""
    stops = _due_stops(visit)
    numbers = {stop.outage_id: number for number, stop in enumerate(stops, 1)}
    at = numbers.get(visit.text("stop") or "") or min(_number(visit, "at", 1), len(stops))
    if not stops:
        return {"count": 0, "stop": None}
    before, after = (_address(visit, stop=stops[(at - 1 + by) % len(stops)].outage_id) for by in (-1, 1))
    return {"count": len(stops), "at": at, "stop": stops[at - 1], "before": before, "after": after}


def _view(visit: Visit, stop: LedgerStop | None) -> _View:
    zone = visit.farm.settings.zone
    start, end = (None, None) if stop and visit.text("unknown") else _times(visit, "from", "to")
    if start and end:
        return _View(max(start, end - _LONGEST_VIEW), end, zone)
    if given := start or end:
        return _month_view(local_time(given, zone).date(), zone)
    if stop:
        return _view_around(stop.start, stop.end, zone)
    # A zone east of UTC puts the last rows of a month into the next.
    return _month_view((timeline.ledger_outline(visit.farm.folder).end - _DAY).date(), zone)


def show_timeline(visit: Visit, refusal: str | None = None) -> Response:
    folder, farm = visit.farm.folder, visit.farm.settings
    outline, step = timeline.ledger_outline(folder), _step(visit) if visit.text("unknown") else None
    stop = step["stop"] if step else outline.stops.get(visit.text("stop") or "")
    view = _view(visit, stop)
    turbines = [name for name in outline.turbines if name in visit.texts("turbine")] or outline.turbines
    return visit.render(
        "timeline.html",
        400 if refusal else 200,
        refusal=refusal,
        **_panel(visit, stop if step and visit.request.method == "GET" else None),
        outline=outline,
        step=step,
        view=view,
        rows={name: row for row, name in enumerate(turbines)},
        bars=timeline.ledger_bars(folder, view.start, view.end),
        pending=timeline.pending_bars(folder, view.start, view.end),
        in_force={span.allocation_id for span in farm.allocations()},
        listed=timeline.allocations_between(folder, view.start, view.end, turbines),
        unknown_in_view=len(timeline.unknown_stops(folder, *view.days)),
        unknown_in_all=len(timeline.all_unknown_stops(folder)),
        address=lambda **changes: _address(visit, **changes),
        passed_on=_ADDRESS,
        **_wording(visit),
    )


def _wording(visit: Visit) -> dict[str, Any]:
    farm = visit.farm.settings
    excused = farm.contract.excused if farm.contract else DEFAULT_EXCUSED
    return {"zone": farm.zone, "words": words, "categories": CATEGORIES, "excused": excused}


def show_selection(visit: Visit) -> Response:
    return visit.render("timeline_selection.html", **_panel(visit), **_wording(visit))


def show_effect(visit: Visit) -> Response:
    effect = allocations.quick_preview(visit.farm.folder, _request(visit))
    return visit.render("timeline_effect.html", effect=effect, **_wording(visit))


def show_upload(visit: Visit, refusal: str | None = None) -> Response:
    shown: dict[str, Any] = {"request": None, "problem": refusal}
    if isinstance(file := visit.fields.get("table"), UploadFile):
        ignored = [name.strip(' "') for name in (visit.text("ignored") or "").split(";") if name.strip()]
        try:
            rows = timeline.read_upload(
                file.filename or "The table", file.file.read(), visit.text("category"), ignored
            )
            shown["request"] = _request_rows(visit, rows, bool(visit.text("again")))
            shown |= {"name": file.filename, "rows": _ROWS.dump_json(rows, exclude_defaults=True).decode()}
        except WindAssetsError as error:
            shown["problem"] = str(error)
    return visit.render("timeline_upload.html", 400 if shown["problem"] else 200, **shown, **_wording(visit))


def download_unknown(visit: Visit) -> Response:
    text = timeline.unknown_stops_table(visit.farm.folder, _due_stops(visit))
    headers = {"Content-Disposition": 'attachment; filename="unknown-stops.csv"'}
    return Response(text.encode("utf-8-sig"), headers=headers, media_type="text/csv")


# --- Actions ---


def allocate(visit: Visit) -> Receipt:
    request, zone = _request(visit), visit.farm.settings.zone
    if request.fingerprint != visit.text("previewed") or not request.entries:
        raise WindAssetsError(
            "Nothing was recorded, because it is not what the preview showed: a field was changed, the stop "
            "has grown, or somebody has allocated that time meanwhile. Look at it again."
        )
    entries, first = allocations.record(visit.farm.folder, request), request.added[0]
    what = (
        words.span_line(first, zone) if len(request.added) == 1 else terms.count(len(request.added), "span")
    )
    shown = _month_view(local_time(first.start, zone).date(), zone).query if visit.text("rows") else {}
    stop = next((entry.stop for entry in entries if isinstance(entry, Allocation)), None)
    address = _address(
        visit, **shown, at=visit.text("at"), undo=entries[0].id, count=len(entries), undo_stop=stop
    )
    return Receipt(f"Allocated: {what}.", address)


def _show_refused(visit: Visit, refusal: str) -> Response:
    return (show_upload if visit.text("rows") else show_timeline)(visit, refusal)


def undo(visit: Visit) -> Receipt:
    folder, count = visit.farm.folder, _number(visit, "count", 1)
    request = allocations.request_undoing(folder, visit.text("undo") or "", count, visit.visitor.name)
    allocations.record(folder, request)
    spans, zone = request.withdrawn, visit.farm.settings.zone
    what = words.span_line(spans[0], zone) if len(spans) == 1 else terms.count(len(spans), "span")
    stop = visit.text("undo_stop") if visit.text("unknown") else None
    address = _address(visit, at=visit.text("at"), stop=stop)
    return Receipt(f"Undone: {what}." if spans else "That was undone already.", address)


ROUTES = [
    page("/farms/{farm}/timeline", show_timeline),
    page("/farms/{farm}/timeline", show_timeline, "POST"),
    page("/farms/{farm}/timeline/selection", show_selection),
    page("/farms/{farm}/timeline/effect", show_effect, "POST"),
    page("/farms/{farm}/timeline/unknown.csv", download_unknown),
    page("/farms/{farm}/timeline/upload", show_upload),
    page("/farms/{farm}/timeline/upload", show_upload, "POST"),
    action("/farms/{farm}/timeline/allocate", allocate, refused=_show_refused),
    action("/farms/{farm}/timeline/undo", undo),
]
