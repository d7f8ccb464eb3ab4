"""Recorded signals and log entries over any span: reduced for charts, and in full for downloads."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, time, timedelta
from math import ceil, inf
from typing import Any

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.times import local_time
from wind_assets.files import spreadsheet_csv, sql
from wind_assets.pipeline.comparing import Tables, days_between, most_similar
from wind_assets.pipeline.published import current_tables
from wind_assets.pipeline.summaries import read_summary
from wind_assets.records.events import FindingRow
from wind_assets.services.caching import cached_settings, cached_until_changed
from wind_assets.services.journal import StopDetails, look_up
from wind_assets.signals import SIGNALS
from wind_assets.storage.warehouse import Connection, TableRow, fetch_rows, master_file
from wind_assets.wording.events import label

POWER, WIND = "power_kw", "wind_speed_ms"
LOG_PAGE = 50
_NEIGHBOURS = 3
_MOST_BINS = 1100
_MOST_DOTS = 5000
_BIN_MINUTES = (30, 60, 120, 180, 360, 720, 1440)
_UNITS = {"C": "°C", "deg": "°"}
_SUITED_SIGNALS = {
    "stop": (POWER, WIND, "pitch_deg", "rotor_speed_rpm"),
    "derate": (POWER, WIND, "pitch_deg", "power_limit_kw"),
    "icing": (POWER, WIND, "temperature_c"),
    "direction_offset": ("wind_direction_deg", WIND),
    "temperature_sensor": ("temperature_c",),
}

Points = dict[str, list[Any]]
"""Columns of a chart's data. Times are UTC milliseconds, and `place` is an index of `View.turbines`."""


# --- What there is to see ---


@dataclass(frozen=True)
class KeptSignal:
    column: str
    """Column of `raw_scada`, or name in `signals`."""
    label: str
    unit: str
    """Empty where only the export knows it."""
    is_packed: bool = False
    averaging: str = "mean"


@dataclass(frozen=True)
class Inventory:
    spans: dict[str, tuple[datetime, datetime]]
    """Each turbine's first and last row, UTC."""
    signals: dict[str, KeptSignal]
    """Those that have a value, by their names in an address."""
    has_log: bool


@cached_until_changed(lambda folder: [master_file(folder)])
def read_inventory(folder: FarmFolder) -> Inventory:
    with current_tables(folder) as tables:
        turbines = read_summary(tables, "turbines")
        signals = {
            name: KeptSignal(
                name, signal.label, _UNITS.get(signal.unit, signal.unit), False, signal.averaging
            )
            for name, signal in SIGNALS.items()
            if tables.execute(f"SELECT 1 FROM raw_scada WHERE {name} IS NOT NULL LIMIT 1").fetchall()
        }
        packed = "SELECT signal, max(component) FROM internal.signals_packed GROUP BY 1 ORDER BY 2, 1"
        for name, component in tables.execute(packed).fetchall():
            key = f"signals.{name}" if name in SIGNALS else name
            signals[key] = KeptSignal(name, name, "°C" if component else "", is_packed=True)
        has_log = bool(tables.execute("SELECT 1 FROM log_events LIMIT 1").fetchall())
    if not turbines or not signals:
        raise WindAssetsError("This farm has no data yet.")
    return Inventory(
        {row["turbine"]: (row["first_row"], row["last_row"]) for row in turbines}, signals, has_log
    )


@cached_until_changed(lambda folder: [master_file(folder)], size=512)
def default_neighbours(folder: FarmFolder, turbine: str) -> list[str]:
    """The turbines whose power follows this one's most closely, as `compare` ranks them."""
    first, last = read_inventory(folder).spans[turbine]
    with current_tables(folder) as connection:
        tables = Tables.published(connection, cached_settings(folder))
        return most_similar(tables, turbine, days_between(first.date(), last.date()))[:_NEIGHBOURS]


@dataclass(frozen=True)
class Focus:
    """Where and when an incident, an event, a stop or a finding was, and the signals that show it."""

    label: str
    turbine: str
    start: datetime
    end: datetime
    signals: Sequence[str]
    is_open: bool
    is_heat: bool = False


def focus_on(folder: FarmFolder, matter_id: str) -> Focus:
    """The focus of a matter. One that is open lasts to its turbine's last row."""
    found, spans = look_up(folder, matter_id, as_recorded=True), read_inventory(folder).spans
    if isinstance(found, StopDetails):
        stop, turbine = found.outage, found.outage["turbine"]
        period = "SELECT coalesce(max(period_minutes), 10) FROM raw_scada WHERE turbine = ? AND timestamp = ?"
        with current_tables(folder) as tables:
            ((minutes,),) = tables.execute(period, [turbine, stop["last_time"]]).fetchall()
        end = stop["end_time"] or stop["last_time"] + timedelta(minutes=minutes)
        return Focus("Stop", turbine, stop["start_time"], end, _SUITED_SIGNALS["stop"], not stop["end_time"])
    matter = found[0] if isinstance(found, list) else found
    if isinstance(matter, FindingRow):
        first_day, kind, component, message = matter.start_day, matter.kind, matter.component, matter.message
    else:
        first_day, kind, component, message = matter.onset, matter.cause, matter.hot_component, ""
    signals, is_heat = _SUITED_SIGNALS.get(kind, (POWER, WIND)), False
    with current_tables(folder) as tables:
        for row in read_summary(tables, "components"):
            if (row["turbine"], row["component"]) == (matter.turbine, component):
                # A finding's message lists its sensors, the clearest first.
                named = sorted(row["signals"], key=lambda name: (name not in message, message.find(name)))
                signals, is_heat = (named[0], POWER), isinstance(matter, FindingRow)
    last_day = matter.end_day or max(first_day, spans[matter.turbine][1].date())
    start, end = (datetime.combine(day, time()) for day in (first_day, last_day + timedelta(1)))
    return Focus(label(matter), matter.turbine, start, end, signals, not matter.end_day, is_heat)


# --- Signals ---


@dataclass(frozen=True)
class View:
    """Signals of a turbine and its neighbours, in the rows that begin from `start` to before `end`, UTC."""

    turbine: str
    neighbours: Sequence[str]
    signals: Sequence[KeptSignal]
    start: datetime
    end: datetime
    against: KeptSignal | None = None
    """The abscissa of the scatters."""

    @property
    def turbines(self) -> list[str]:
        return [self.turbine, *self.neighbours]


def _rows_query(view: View, *signals: KeptSignal) -> tuple[str, dict[str, Any]]:
    """`explorer/rows.sql` for some signals, and its parameters."""
    parameters: dict[str, Any] = {"turbines": view.turbines, "start": view.start, "end": view.end}
    columns, joins = [], []
    for at, signal in enumerate(signals):
        columns.append(f"s{at}.value AS v{at}" if signal.is_packed else f"{signal.column} AS v{at}")
        if signal.is_packed:
            parameters[f"s{at}"] = signal.column
            unpacked = sql("warehouse/unpack_signals").format(packed=f"packed WHERE signal = $s{at}")
            joins.append(f"LEFT JOIN ({unpacked}) AS s{at} USING (turbine, timestamp)")
    return sql("explorer/rows").format(columns=", ".join(columns), joins=" ".join(joins)), parameters


def bin_minutes(tables: Connection, view: View) -> int:
    """Width of the time series' bins: the rows' longest period, or as many of them as the span needs."""
    rows, parameters = _rows_query(view)
    ((period,),) = tables.execute(
        f"SELECT coalesce(max(period_minutes), 10) FROM ({rows})", parameters
    ).fetchall()
    least = (view.end - view.start) / timedelta(minutes=_MOST_BINS)
    widths = (width for width in (period, *_BIN_MINUTES) if width >= least and width % period == 0)
    return int(next(widths, 1440 * ceil(least / 1440)))


def read_series(tables: Connection, view: View, signal: KeptSignal, minutes: int) -> Points:
    """The columns of `explorer/series.sql`."""
    rows, parameters = _rows_query(view, signal)
    lowest, highest = (-inf, inf) if signal.is_packed else SIGNALS[signal.column].plausible_range
    parameters |= {
        "step": 60_000 * minutes,
        "averaging": signal.averaging,
        "lowest": lowest,
        "highest": highest,
    }
    return _points(tables.execute(sql("explorer/series").format(rows=rows), parameters))


def read_scatter(tables: Connection, view: View, signal: KeptSignal) -> Points | None:
    """The columns of `explorer/scatter.sql`, where the view has another signal to plot this one against."""
    if view.against is None or view.against == signal:
        return None
    rows, parameters = _rows_query(view, signal, view.against)
    return _points(
        tables.execute(sql("explorer/scatter").format(rows=rows), parameters | {"most": _MOST_DOTS})
    )


def _points(result: Connection) -> Points:
    return {name: column.tolist() for name, column in result.fetchnumpy().items()}


def signals_csv(folder: FarmFolder, view: View) -> Iterator[str]:
    """The view's rows as they were recorded, in pieces."""
    signals = list(dict.fromkeys(filter(None, [*view.signals, view.against])))
    rows, parameters = _rows_query(view, *signals)
    query = f"SELECT timestamp AS utc, * FROM ({rows}) ORDER BY list_position($turbines, turbine), timestamp"
    headings = [
        "start_utc",
        "turbine",
        "start_local",
        "period_minutes",
        *(signal.column for signal in signals),
    ]
    return _csv(folder, headings, query, parameters)


def _csv(folder: FarmFolder, headings: list[str], query: str, parameters: dict[str, Any]) -> Iterator[str]:
    """A query's rows. Times are in ISO 8601: on the farm's clock in a column `*_local`, and else UTC."""
    zone = cached_settings(folder).zone

    def written(heading: str, cell: object) -> object:
        if not isinstance(cell, datetime):
            return cell
        return local_time(cell, zone).isoformat() if heading.endswith("_local") else f"{cell.isoformat()}Z"

    yield "\ufeff" + spreadsheet_csv(headings, [], 0)  # The mark makes Excel read UTF-8.
    with current_tables(folder) as tables:
        tables.execute(query, parameters)
        while rows := tables.fetchmany(5000):
            yield spreadsheet_csv([], (map(written, headings, row) for row in rows), 12).removeprefix("\n")


# --- The log ---


@dataclass(frozen=True)
class LogSearch:
    """Conditions on the log's entries, of which None matches all. Times are UTC."""

    turbine: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    """Ignored without a start."""
    text: str | None = None
    """Part of the message, the code or the category, in any letter case."""
    code: str | None = None
    severity: str | None = None


def search_log(tables: Connection, search: LogSearch, page: int) -> tuple[list[TableRow], int, int]:
    """A page of hits, the newest first; its number, from 1 to the last page's; and the count of all."""
    entries, parameters = sql("explorer/log"), asdict(search)
    ((total,),) = tables.execute(f"SELECT count(*) FROM ({entries})", parameters).fetchall()
    page = max(1, min(page, ceil(total / LOG_PAGE)))
    order = "start_time DESC, turbine, code, message, severity, end_time"
    query = f"{entries} ORDER BY {order} LIMIT {LOG_PAGE} OFFSET {(page - 1) * LOG_PAGE}"
    return fetch_rows(tables.execute(query, parameters)), page, total


def read_log_marks(tables: Connection, search: LogSearch) -> list[TableRow]:
    """The rows of `explorer/log_marks.sql`, for a search that has a span."""
    query = sql("explorer/log_marks").format(entries=sql("explorer/log"))
    return fetch_rows(tables.execute(query, asdict(search)))


def log_csv(folder: FarmFolder, search: LogSearch) -> Iterator[str]:
    """All hits, the oldest first, in pieces."""
    query = f"SELECT start_time, end_time, * FROM ({sql('explorer/log')}) ORDER BY ALL"
    headings = ["start_utc", "end_utc", "turbine", "start_local", "end_local"]
    return _csv(folder, [*headings, "severity", "code", "message", "category"], query, asdict(search))
