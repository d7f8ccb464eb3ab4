"""The timeline: the ledger with a row for each turbine, on which stops and spans are allocated."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from pydantic import TypeAdapter, ValidationError
from starlette.datastructures import UploadFile
from starlette.responses import Response

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.journal import Allocation, entries_in_force, read_journal
from wind_assets.farm.times import YEARS, local_time
from wind_assets.ingest.span_tables import Statement
from wind_assets.services import allocations, timeline
from wind_assets.services.timeline import LedgerSelection, LedgerStop, select_span, select_stop
from wind_assets.web.routing import Receipt, Visit, action, page
from wind_assets.web.time_window import LONGEST_WINDOW, TimeWindow, month_window, window_around
from wind_assets.wording import allocations as words

_ADDRESS = ("from", "to", "turbine", "unknown", "order", "trail")
"""The fields that say what the page shows, and that its forms pass on."""
_TRAIL_LENGTH = 20
_ROWS = TypeAdapter(list[Statement])


def _times(visit: Visit, start_field: str, end_field: str) -> tuple[datetime | None, datetime | None]:
    start, end = visit.time(start_field), visit.time(end_field)
    if start and end and end <= start:
        raise WindAssetsError("To must lie after From. A date alone is the midnight that begins it.")
    return start, end


def _number(text: str | None) -> int:
    with suppress(ValueError):
        return max(int(text or ""), 1)
    return 1


def _address(visit: Visit, **changes: Any) -> str:
    kept = {name: visit.texts(name) for name in _ADDRESS}
    return visit.farm.url("timeline", **kept | changes)


# --- What is selected ---


def _selection(visit: Visit) -> LedgerSelection | None:
    """The stop that the fields name or, if their times or turbines are not that stop's, their span."""
    (start, end), typed = _times(visit, "start", "end"), ", ".join(visit.texts("turbines")).strip()
    stop = timeline.recorded_stops(visit.farm.folder).get(visit.text("stop") or "")
    if stop and (
        not (start or end)
        or (start, end, typed)
        == (stop.start.replace(microsecond=0), stop.end.replace(microsecond=0), stop.turbine)
    ):
        return select_stop(visit.farm.folder, stop, visit.texts("also"))
    if visit.text("stop") and not stop:
        raise WindAssetsError("That stop is no longer in the ledger as a stop. Select its time anew.")
    if not (start or end or typed):
        return None
    if not (start and end and typed):
        raise WindAssetsError("Fill in From, To and Turbines. For every turbine, write: all.")
    return select_span(visit.farm.folder, start, end, typed)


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


def _request_rows(visit: Visit, rows: list[Statement], again: bool) -> allocations.AllocationRequest:
    outline = timeline.ledger_outline(visit.farm.folder)
    return allocations.request_statements(visit.farm.folder, rows, visit.visitor.name, again, outline)


def _panel(visit: Visit, stop: LedgerStop | None = None) -> dict[str, Any]:
    """What `timeline_selection.html` shows of the fields, or of a stop with all that began with it."""
    folder, panel = visit.farm.folder, dict[str, Any](selection=None, request=None, problem=None)
    try:
        if selection := select_stop(folder, stop, None) if stop else _selection(visit):
            turbines = selection.turbines or timeline.ledger_outline(folder).turbines
            span = selection.start, selection.end, turbines
            panel |= {
                "selection": selection,
                "around": window_around(selection.start, selection.end, visit.farm.settings.zone),
                "contents": [] if selection.stop else timeline.span_contents(folder, *span),
                "log": timeline.nearby_log(folder, *span),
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
    days = TimeWindow(start or datetime(YEARS.start, 1, 1), end or datetime(YEARS.stop, 1, 1), zone).days
    stops = timeline.unknown_stops(visit.farm.folder, *days)
    return stops if visit.text("order") == "time" else sorted(stops, key=lambda stop: -stop.mwh)


def _trail(visit: Visit) -> dict[str, Allocation]:
    """The address's recent recordings, as `ID~COUNT`, with their first entry if that is still in force."""
    entries = {entry.id: entry for entry in entries_in_force(read_journal(visit.farm.folder))}
    marks = {mark: mark.partition("~")[0] for mark in visit.texts("trail")}
    return {mark: entries[entry_id] for mark, entry_id in marks.items() if entry_id in entries}


def _step(visit: Visit, done: list[str]) -> dict[str, Any]:
    """The place among the unknown stops: that of `stop`, or the number `at`. Back leads through `done`."""
    ids, named = [stop.outage_id for stop in _due_stops(visit)], visit.text("stop") or ""
    stops, is_due = timeline.recorded_stops(visit.farm.folder), named in ids
    at = ids.index(named) + 1 if is_due else min(_number(visit.text("at")), len(ids))
    is_done = named in stops and not is_due
    earlier = [] if is_due and at > 1 else done[: done.index(named)] if named in done else done
    return {
        "count": len(ids),
        "at": at,
        "is_done": is_done,
        "stop": stops[named] if is_done else stops.get(ids[at - 1]) if ids else None,
        "before": earlier[-1] if earlier else ids[at - 2] if at > 1 else None,
        "after": ids[(at - is_done) % len(ids)] if ids else None,
    }


def _view(visit: Visit, around: TimeWindow | None) -> TimeWindow:
    zone = visit.farm.settings.zone
    start, end = (None, None) if around and visit.text("unknown") else _times(visit, "from", "to")
    if start and end:
        return TimeWindow(max(start, end - LONGEST_WINDOW), end, zone)
    if given := start or end:
        return month_window(local_time(given, zone).date(), zone)
    # A zone east of UTC puts the last rows of a month into the next.
    return around or month_window(
        (timeline.ledger_outline(visit.farm.folder).end - timedelta(1)).date(), zone
    )


def show_timeline(visit: Visit, refusal: str | None = None) -> Response:
    folder, farm = visit.farm.folder, visit.farm.settings
    outline, trail = timeline.ledger_outline(folder), _trail(visit)
    done = [entry.stop for entry in trail.values() if entry.stop]
    step = _step(visit, done) if visit.text("unknown") else None
    panel = _panel(visit, step["stop"] if step and visit.request.method == "GET" else None)
    view = _view(visit, panel.get("around"))
    turbines = [name for name in outline.turbines if name in visit.texts("turbine")] or outline.turbines
    return visit.render(
        "timeline.html",
        400 if refusal else 200,
        refusal=refusal,
        **panel,
        outline=outline,
        step=step,
        trail=trail,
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
    return {"zone": farm.zone, "words": words, "categories": CATEGORIES, "excused": farm.excused}


def show_selection(visit: Visit) -> Response:
    outline = timeline.ledger_outline(visit.farm.folder)
    return visit.render("timeline_selection.html", outline=outline, **_panel(visit), **_wording(visit))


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
            meant = _ROWS.dump_json([row for row in rows if not row.is_unchanged], exclude_defaults=True)
            shown |= {"name": file.filename, "rows": meant.decode()}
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
    if (selection := _selection(visit)) and selection.has_unseen(visit.text("seen")):
        raise WindAssetsError(
            "Nothing was recorded, because that time has an allocation that was not on your screen."
        )
    if request.fingerprint != visit.text("previewed") or not request.entries:
        raise WindAssetsError(
            "Nothing was recorded, because it is not what the preview showed: a field was changed, the stop "
            "has grown, or somebody has allocated that time meanwhile. Look at it again."
        )
    entries = allocations.record(visit.farm.folder, request)
    first = next(entry for entry in entries if isinstance(entry, Allocation))
    shown = month_window(local_time(first.start, zone).date(), zone).query if visit.text("rows") else {}
    trail = [*visit.texts("trail"), f"{first.id}~{len(entries) - entries.index(first)}"][-_TRAIL_LENGTH:]
    receipt = words.allocated_receipt(request.added, request.overlapped, zone)
    return Receipt(receipt, _address(visit, **shown, at=visit.text("at"), trail=trail))


def _show_refused(visit: Visit, refusal: str) -> Response:
    return (show_upload if visit.text("rows") else show_timeline)(visit, refusal)


def undo(visit: Visit) -> Receipt:
    folder, mark = visit.farm.folder, visit.text("undo") or ""
    (entry_id, _, count), trail = mark.partition("~"), _trail(visit)
    request = allocations.request_undoing(folder, entry_id, _number(count), visit.visitor.name)
    allocations.record(folder, request)
    first = trail.pop(mark, None)
    stop = first.stop if first and visit.text("unknown") else None
    address = _address(visit, at=visit.text("at"), stop=stop, trail=list(trail))
    if not request.withdrawn:
        return Receipt("That was undone already.", address)
    return Receipt(f"Undone: {words.spans_phrase(request.withdrawn, request.farm.zone)}.", address)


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
