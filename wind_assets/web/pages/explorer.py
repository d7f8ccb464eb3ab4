"""The explorer: signals and the log over a span, all of which its address states."""

from collections.abc import Collection, Iterator
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from typing import Any

from starlette.responses import Response, StreamingResponse

from wind_assets.errors import WindAssetsError
from wind_assets.farm.times import YEARS, local_time, utc_times, write_time
from wind_assets.pipeline.published import current_tables
from wind_assets.report.charts import explorer_charts
from wind_assets.report.palette import EXPLORED_TURBINES, SEVERITY_COLOURS
from wind_assets.report.rendering import clocks, milliseconds
from wind_assets.services import explorer
from wind_assets.services.explorer import POWER, WIND, Focus, LogSearch, View
from wind_assets.web.routing import Visit, page
from wind_assets.web.time_window import whole_hour

_MOST_SIGNALS = 6
_WEEK = timedelta(days=7)
_LEAST_MARGIN = timedelta(hours=3)


class ExplorerQuery:
    """The view and the search that an address asks for.

    A field that is absent gets its default. So does one that is wrong, and `problems` then says why.
    """

    def __init__(self, visit: Visit) -> None:
        self.visit, self.farm, self.zone = visit, visit.farm, visit.farm.settings.zone
        self.problems: list[str] = []
        self.inventory = explorer.read_inventory(self.farm.folder)
        self.focus = self._focus()
        turbines, signals = self.inventory.spans, self.inventory.signals
        named = self._chosen("turbine", turbines, 1)
        turbine = named[0] if named else self.focus.turbine if self.focus else next(iter(turbines))
        suited = [name for name in (self.focus.signals if self.focus else (POWER, WIND)) if name in signals]
        self.signals = self._chosen("signal", signals, _MOST_SIGNALS) or suited or [next(iter(signals))]
        against = self._chosen("against", {WIND, POWER} & signals.keys(), 1)
        if self.focus and self.focus.is_heat and not visit.text("from"):
            against = against or [POWER]
        start, end = self._span(turbine)
        shown = [signals[name] for name in self.signals]
        self.view = View(turbine, self._neighbours(turbine), shown, start, end, *map(signals.get, against))
        self.search = LogSearch(
            None if visit.text("turbines") == "all" else turbine,
            None if visit.text("times") == "all" else start,
            end,
            text=visit.text("text"),
            code=visit.text("code"),
            severity=next(iter(self._chosen("severity", SEVERITY_COLOURS, 1)), None),
        )
        self.moment = self._time("at")

    def _focus(self) -> Focus | None:
        if matter_id := self.visit.text("matter"):
            try:
                return explorer.focus_on(self.farm.folder, matter_id)
            except WindAssetsError:
                self.problems.append(
                    f"There is no incident, stop or finding '{matter_id}' in the present results."
                )
        return None

    def _chosen(self, field: str, known: Collection[str], most: int) -> list[str]:
        names = list(dict.fromkeys(self.visit.texts(field)))
        self.problems += [
            f"There is no '{name}' to choose as {field}." for name in names if name not in known
        ]
        if len(names := [name for name in names if name in known]) > most:
            self.problems.append(f"Choose at most {most} as {field}.")
        return names[:most]

    def _neighbours(self, turbine: str) -> list[str]:
        # The form still sends the former turbine's neighbours when another turbine is chosen.
        if "neighbour" not in self.visit.fields or self.visit.fields.get("neighbours_of", turbine) != turbine:
            return explorer.default_neighbours(self.farm.folder, turbine)
        chosen = self._chosen("neighbour", self.inventory.spans, len(EXPLORED_TURBINES) - 1)
        return [name for name in chosen if name != turbine]

    def _time(self, field: str) -> datetime | None:
        try:
            return self.visit.time(field)
        except WindAssetsError as error:
            self.problems.append(str(error))
            return None

    def _span(self, turbine: str) -> tuple[datetime, datetime]:
        """The typed span, of which one end alone gives a week; else the matter's; else the latest week."""
        start, end = self._time("from"), self._time("to")
        if start and end and end <= start:
            self.problems.append("'To' must be later than 'From'.")
            end = None
        if start:
            return start, end or start + _WEEK
        if self.focus and not end:
            # Over longer spans, the seasons and the means hide a few kelvin.
            if self.focus.is_heat and self.focus.end - self.focus.start > _WEEK:
                return self.focus.end - _WEEK, self.focus.end
            return self._around(self.focus.turbine, self.focus.start, self.focus.end)
        end = end or self._extent(turbine)[1]
        return end - _WEEK, end

    def _around(self, turbine: str, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """A span with margins, which reach no more than a few hours beyond the turbine's rows."""
        (first, last), margin = self._extent(turbine), (end - start) / 2
        before, after = min(start, max(first, start - margin)), max(end, min(last, end + margin))
        return whole_hour(before - _LEAST_MARGIN), whole_hour(after + _LEAST_MARGIN)

    def _extent(self, turbine: str) -> tuple[datetime, datetime]:
        """The span of a turbine's rows, to the end of the last one's hour."""
        first, last = self.inventory.spans.get(turbine) or min(self.inventory.spans.values())
        return first, whole_hour(last) + timedelta(hours=1)

    def fields(self) -> dict[str, Any]:
        """The fields that give this view again, whatever data comes later."""
        view, visit = self.view, self.visit
        return {
            "turbine": view.turbine,
            "signal": self.signals,
            "neighbour": view.neighbours or "",
            **self._span_fields(view.start, view.end),
            "against": view.against and view.against.column,
            "matter": visit.text("matter") if self.focus else None,
            "at": self.moment and write_time(self.moment, self.zone),
            "severity": self.search.severity,
            **{name: visit.text(name) for name in ("text", "code", "turbines", "times")},
        }

    def _span_fields(self, *span: datetime) -> dict[str, str]:
        lowest, highest = datetime(YEARS.start, 1, 2), datetime(YEARS.stop, 1, 1)
        start, end = (write_time(min(max(time, lowest), highest), self.zone) for time in span)
        return {"from": start, "to": end}

    def url(self, *parts: str, **changes: object) -> str:
        return self.farm.url("explorer", *parts, **self.fields() | changes)

    def moves(self) -> dict[str, str]:
        """Addresses of other spans, by their links' words."""
        start, end = self.view.start, self.view.end
        half = timedelta(minutes=max(1, (end - start) // timedelta(minutes=2)))
        spans = {
            "← Earlier": (start - half, end - half),
            "Later →": (start + half, end + half),
            "Wider": (start - half, end + half),
            "All data": self._extent(self.view.turbine),
        }
        return {words: self.url(**self._span_fields(*span)) for words, span in spans.items()}

    def entry_url(self, turbine: str, start: datetime, end: datetime | None) -> str:
        """The address of these signals around an entry of the log, with all entries of that time."""
        fields = self._span_fields(*self._around(turbine, start, max(start, end or start)))
        neighbours = (self.view.neighbours or "") if turbine == self.view.turbine else None
        at = write_time(start, self.zone)
        return self.farm.url(
            "explorer", turbine=turbine, signal=self.signals, neighbour=neighbours, at=at, **fields
        )

    def typed(self, utc: datetime) -> str:
        """A time to edit. Its clock is named only in the doubled hour, lest the name outlast the season."""
        wall = local_time(utc, self.zone).replace(tzinfo=None)
        text = write_time(utc, self.zone)
        return text.rpartition(" ")[0] if len(set(utc_times(wall, self.zone))) == 1 else text


def explorer_page(visit: Visit) -> Response:
    number = visit.text("page") or ""
    with current_tables(visit.farm.folder) as tables:
        query = ExplorerQuery(visit)
        view, focus = query.view, query.focus
        minutes = explorer.bin_minutes(tables, view)
        panels = [
            asdict(signal)
            | {
                "series": explorer.read_series(tables, view, signal, minutes),
                "scatter": explorer.read_scatter(tables, view, signal),
            }
            for signal in view.signals
        ]
        marks = explorer.read_log_marks(tables, replace(query.search, turbine=view.turbine, start=view.start))
        wanted = int(number[:9]) if number.isdecimal() else 1
        hits, shown, total = explorer.search_log(tables, query.search, wanted)
    marked = (focus.start, focus.end) if focus else (query.moment, query.moment) if query.moment else ()
    facts = {
        "address": query.url(page=shown if shown > 1 else None),
        "span": [milliseconds(view.start), milliseconds(view.end)],
        "marked": list(map(milliseconds, marked)),
        "clocks": clocks(view.start.date(), view.end.date(), query.zone),
        "turbines": view.turbines,
        "colours": EXPLORED_TURBINES,
        "against": view.against and asdict(view.against),
        "panels": panels,
        "log": marks,
        "charts": explorer_charts(),
    }
    log = {"hits": hits, "page": shown, "total": total, "size": explorer.LOG_PAGE}
    status = 400 if query.problems else 200
    return visit.render("explorer.html", status, query=query, facts=facts, minutes=minutes, log=log)


def signals_download(visit: Visit) -> Response:
    query = ExplorerQuery(visit)
    return _download(query, "signals", explorer.signals_csv(visit.farm.folder, query.view))


def log_download(visit: Visit) -> Response:
    query = ExplorerQuery(visit)
    return _download(query, "log", explorer.log_csv(visit.farm.folder, query.search))


def _download(query: ExplorerQuery, name: str, pieces: Iterator[str]) -> Response:
    if query.problems:
        raise WindAssetsError(" ".join(query.problems))
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(pieces, headers=headers, media_type="text/csv")


ROUTES = [
    page("/farms/{farm}/explorer", explorer_page),
    page("/farms/{farm}/explorer/signals.csv", signals_download),
    page("/farms/{farm}/explorer/log.csv", log_download),
]
