"""The queue, a matter's page and a turbine's page. Each posts its forms to its own address."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import groupby
from math import ceil
from operator import attrgetter
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from starlette.exceptions import HTTPException
from starlette.responses import RedirectResponse, Response

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.times import read_day
from wind_assets.records.events import JournalRow
from wind_assets.records.matters import KINDS, VIEWS, Matter
from wind_assets.services.accounts import account_names
from wind_assets.services.journal import append_turbine_note, signature, turbine_notes
from wind_assets.services.queue import (
    FarmQueue,
    Selection,
    act_on,
    farm_health,
    farm_queue,
    find_matter,
    find_vanished,
    history_of,
    live_part,
    other_parts,
)
from wind_assets.web.routing import Receipt, ServedFarm, Visit, action, page
from wind_assets.wording.allocations import vanished_sentence

_ACTING = threading.Lock()
"""Shared by the three pages, so that the later of two users on a matter is told of the other."""
_ONE_ACTION = attrgetter("time", "author", "action", "repaired_on", "assignee", "due", "note", "problem")


class QueueLine(NamedTuple):
    farm: ServedFarm
    queue: FarmQueue
    matter: Matter
    views: set[str]
    editable: bool


def show_queue(visit: Visit, problem: str | None = None) -> Response:
    choices = {"show": VIEWS, "kind": KINDS, "farm": [farm.id for farm in visit.farms]}
    filters = {key: visit.request.query_params.get(key) or None for key in choices}
    for key, value in filters.items():
        if value and value not in choices[key]:
            raise WindAssetsError(f"The queue has no filter {key}={value}. Take it out of the address.")
    filters["show"] = filters["show"] or "open"
    farms, lines = [], []
    for farm in visit.farms:
        queue, error = None, None
        try:
            queue = farm_queue(farm.folder)
            lines += _lines(visit, farm, queue, queue.matters.listed)
        except WindAssetsError as reason:
            error = str(reason)
        if filters["farm"] in (None, farm.id):
            health = farm_health(farm.folder)
            is_sound = queue and health.is_judged and health.status and health.status.up_to_date
            state = {"health": health, "error": error or health.error, "is_sound": is_sound}
            farms.append({"farm": farm, "queue": queue, **state})
    counts = {
        key: {value: len(_filtered(lines, **filters | {key: value})) for value in values}
        for key, values in choices.items()
    }
    shown = _ordered(_filtered(lines, **filters), latest_first=filters["show"] in VIEWS[-3:])
    context = {"filters": filters, "counts": counts, "views": VIEWS, "kinds": KINDS, "farms": farms}
    context["today"] = min((line.queue.today for line in shown if line.editable), default=None)
    context["mwh_per_day"] = sum(line.matter.mwh_per_day for line in shown)
    return _render(visit, "queue.html", problem, **context, **_paged(visit, shown))


def show_matter(visit: Visit, problem: str | None = None) -> Response:
    farm, name = visit.farm, visit.request.path_params["matter"]
    if not (matter := find_matter(farm.folder, name)):
        if not problem and (gone := find_vanished(farm.folder, name)):
            zone, history = farm_queue(farm.folder).farm.zone, _by_action(gone.history)
            reason = vanished_sentence(name, gone.order, zone)
            return visit.render("vanished.html", gone=gone, reason=reason, history=history, zone=zone)
        raise HTTPException(404, problem or _no_matter(name))
    queue = farm_queue(farm.folder)
    last_day = matter.until or max(turbine.last_row for turbine in queue.turbines.values()).date()
    context = {
        "history": _by_action(history_of(farm.folder, (one.id for one in matter.members), matter.members)),
        "related": _lines(visit, farm, queue, other_parts(queue, matter)),
        "span": {"from": matter.since - timedelta(days=1), "to": last_day + timedelta(days=1)},
    }
    return _render(visit, "matter.html", problem, queue=queue, matter=matter, **context)


def _by_action(history: Iterable[JournalRow]) -> list[list[JournalRow]]:
    return [list(rows) for _, rows in groupby(history, _ONE_ACTION)]


def show_turbine(visit: Visit, problem: str | None = None) -> Response:
    farm, name = visit.farm, visit.request.query_params.get("name", "")
    queue = farm_queue(farm.folder)
    if name not in queue.turbines:
        raise HTTPException(404, f"The farm has no turbine '{name}'. The queue lists its turbines.")
    matters = [m for m in queue.matters.listed if name in (*m.turbines, *(one.turbine for one in m.members))]
    lines = _lines(visit, farm, queue, matters)
    past = _ordered([line for line in lines if not line.views & {"open", "watched"}], latest_first=True)
    context = {
        "turbine": queue.turbines[name],
        "notes": turbine_notes(farm.folder, name),
        "current": _ordered([line for line in lines if line.views & {"open", "watched"}]),
    }
    return _render(visit, "turbine_matters.html", problem, queue=queue, **context, **_paged(visit, past, 10))


def find(visit: Visit) -> Response:
    """Where alerts lead. They name the farm as farm.yaml does, since its id depends on what is served."""
    named = [farm for farm in visit.farms if farm.name == visit.text("farm")]
    places, unread = [], []
    for farm in named or visit.farms:
        try:
            places += [(farm, address) for address in [_place(visit, farm)] if address]
        except WindAssetsError as error:
            unread.append(f"{farm.name} cannot be searched at present. {error}")
    if unread and not places:
        raise WindAssetsError("\n".join(unread))
    if visit.text("farm") and not (named or places):
        raise HTTPException(404, f"No farm that is open to you has the name '{visit.text('farm')}'.")
    if not places:
        raise HTTPException(404, _no_matter(visit.text("matter") or visit.text("turbine") or ""))
    # A farm that has been renamed, or is closed to the visitor, must not pass for another.
    if len(places) == 1 and (named or not visit.text("farm")):
        return RedirectResponse(places[0][1], 303)
    return visit.render("found.html", places=places)


def _place(visit: Visit, farm: ServedFarm) -> str | None:
    if name := visit.text("matter"):
        if not (matter := find_matter(farm.folder, name)):
            return farm.url("matters", name) if find_vanished(farm.folder, name) else None
        # An alert, which names its farm, is about the whole event. A typed id is meant as it is.
        live = live_part(farm.folder, matter) if visit.text("farm") else matter
        return farm.url("matters", name if live is matter else str(live.id))
    if name := visit.text("turbine"):
        return farm.url("turbine", name=name) if name in farm_queue(farm.folder).turbines else None
    return farm.url("month", period=period) if (period := visit.text("period")) else f"/?farm={farm.id}"


def _no_matter(name: str) -> str:
    return (
        f"With the present data and settings there is no matter '{name}'. A correction or an allocation may "
        "have removed it. Anything recorded on it is kept, and applies again if it returns."
    )


def _lines(visit: Visit, farm: ServedFarm, queue: FarmQueue, matters: Iterable[Matter]) -> list[QueueLine]:
    name, today = _user_name(visit), queue.today
    return [QueueLine(farm, queue, item, item.views(name, today), visit.may_edit(farm)) for item in matters]


def _user_name(visit: Visit) -> str | None:
    return signature(None, visit.visitor.name).get("author")


def _filtered(lines: Sequence[QueueLine], show: Any, kind: Any, farm: Any) -> list[QueueLine]:
    return [
        line
        for line in lines
        if show in line.views and kind in (None, line.matter.kind) and farm in (None, line.farm.id)
    ]


def _ordered(lines: Sequence[QueueLine], *, latest_first: bool = False) -> list[QueueLine]:
    if latest_first:
        return sorted(lines, key=lambda line: line.matter.until or date.max, reverse=True)
    return sorted(lines, key=lambda line: line.matter.rank)


def _paged(visit: Visit, lines: Sequence[QueueLine], size: int = 50) -> dict[str, Any]:
    pages, number = max(ceil(len(lines) / size), 1), 1
    with suppress(ValueError):
        number = min(max(int(visit.request.query_params.get("page", "")), 1), pages)
    shown = lines[(number - 1) * size : number * size]
    return {"lines": shown, "page": number, "pages": pages, "total": len(lines)}


def _address(visit: Visit, **changes: object) -> str:
    """The page's own address without its receipt. None takes a key out."""
    query = {**visit.request.query_params, "done": None, **changes}
    kept = {key: value for key, value in query.items() if value is not None}
    return f"{quote(visit.request.scope['path'])}?{urlencode(kept)}".removesuffix("?")


def _render(visit: Visit, template: str, problem: str | None, **context: Any) -> Response:
    """A page with the form for acting. After a refusal or a login, that holds what was typed and ticked."""
    people = {_user_name(visit)}
    for farm in filter(visit.may_edit, visit.farms):
        with suppress(WindAssetsError):
            people.update(account_names(farm.folder))
            people.update(row.assignee for row in farm_queue(farm.folder).matters.journal)
    names = ("note", "assignee", "due", "repaired_on", "offered_day")
    context |= {
        "problem": problem,
        "is_sent_back": (is_sent_back := bool(problem) or visit.is_refilled),
        "typed": {name: (is_sent_back and visit.text(name)) or "" for name in names},
        "chosen": {word for value in visit.texts("matter") for word in _member_keys(value)},
        "people": sorted(filter(None, people), key=str.casefold),
        "address": lambda **changes: _address(visit, **changes),
    }
    return visit.render(template, 400 if problem else 200, **context)


def _member_keys(value: str) -> list[tuple[str, str]]:
    words = value.split()
    return [(words[0], name) for name in words[2:]]


# --- Acting ---


def record(visit: Visit) -> Receipt:
    selections, name = _selections(visit), visit.text("action") or ""
    details: dict[str, Any] = {field: visit.text(field) for field in ("note", "assignee")}
    details |= {"due": _day(visit, "due"), "author": visit.visitor.name}
    if name == "repaired":
        details["repaired_on"] = _day(visit, "repaired_on")
    elif visit.text("repaired_on") not in (None, visit.text("offered_day")):
        raise WindAssetsError("Nothing was recorded. Press Record repair, or empty Repaired on.")
    if name == "unassigned" and (details["assignee"] or details["due"]):
        raise WindAssetsError("Nothing was recorded. To unassign, empty Assign to and Due.")
    needs = {"assignee": "the name to assign to", "repaired_on": "the day of the repair", "note": "the note"}
    needed = {"assigned": "assignee", "repaired": "repaired_on", "note": "note"}.get(name)
    if needed and not details[needed] and not (name == "assigned" and details["due"]):
        raise WindAssetsError(f"Nothing was recorded. Fill in {needs[needed]}.")
    with _ACTING:
        receipt = act_on(selections, "assigned" if name == "unassigned" else name, **details)
    return Receipt(receipt, _address(visit))


def record_on_turbine(visit: Visit) -> Receipt:
    name, note = visit.request.query_params.get("name", ""), visit.text("note")
    recorded = append_turbine_note(visit.farm.folder, name, note, visit.visitor.name)
    return Receipt(recorded.summary, _address(visit))


def _selections(visit: Visit) -> dict[FarmFolder, Selection]:
    """The field `matter` holds a farm's id, the last entry that the page knew, and the members' ids."""
    selections: dict[FarmFolder, Selection] = {}
    for value in visit.texts("matter"):
        try:
            farm_id, last_entry, first, *others = value.split()
            empty = Selection([], int(last_entry))
        except ValueError:
            raise WindAssetsError("Nothing was recorded, because the form is damaged. Try again.") from None
        folder = visit.open_farm(farm_id, to_edit=True).folder
        selections.setdefault(folder, empty).ids.extend([first, *others])
    if not selections:
        raise WindAssetsError("Nothing was recorded. Tick at least one matter.")
    return selections


def _day(visit: Visit, name: str) -> date | None:
    try:
        return read_day(text) if (text := visit.text(name)) else None
    except ValueError as error:
        raise WindAssetsError(f"Nothing was recorded: {error}") from None


_SCREENS: list[tuple[str, Callable[..., Response], Callable[[Visit], Receipt]]] = [
    ("/", show_queue, record),
    ("/farms/{farm}/matters/{matter}", show_matter, record),
    ("/farms/{farm}/turbine", show_turbine, record_on_turbine),
]
ROUTES = [
    page("/find", find),
    *(page(path, show) for path, show, _ in _SCREENS),
    *(action(path, handler, refused=show) for path, show, handler in _SCREENS),
]
