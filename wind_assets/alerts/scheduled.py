"""These messages come by the calendar and not for an event: the morning's digest, and the month's report."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from wind_assets.alerts.outbox import Alert, Announcer
from wind_assets.farm.times import local_time
from wind_assets.report.links import month_page
from wind_assets.results.events import Event, read_incidents
from wind_assets.results.overview import read_fleet, read_overview
from wind_assets.results.stops import StopEvent
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording import terms as wording

_DAY = timedelta(days=1)
_WAIT_FOR_RESULTS = timedelta(hours=1)
_MOST_LINES = 6


def note_digest(announcer: Announcer, tables: Connection | None, now: datetime, *, files_wait: bool) -> None:
    """Queue the digest at the first look after its time.

    It waits an hour for results that are on their way.
    """
    farm = announcer.farm
    if not (due_at := farm.alerts.digest):
        return
    local = local_time(now, farm.zone).replace(tzinfo=None)
    due_on = local.date() if local.time() >= due_at else local.date() - _DAY
    last = announcer.bookmark("digest")
    if last is None and due_on < local.date():
        announcer.set_bookmark("digest", {"day": due_on.isoformat(), "message": 0})
    elif last is None or last["day"] < due_on.isoformat():
        if (files_wait or not tables) and local < datetime.combine(due_on, due_at) + _WAIT_FOR_RESULTS:
            return
        news = announcer.headlines_since(last["message"] if last else 0)
        message = announcer.post(_digest(announcer, tables, now, news))
        announcer.set_bookmark("digest", {"day": due_on.isoformat(), "message": message})


def _digest(announcer: Announcer, tables: Connection | None, now: datetime, news: Sequence[str]) -> Alert:
    farm = announcer.farm
    changes = _listed("New or over since the last digest", news) or "Nothing is new or over."
    if not tables:
        text = "There are no current results. `wind-assets run` makes them, or says why it cannot."
        return Alert("digest", "morning digest, without results", [text, changes], page=None)
    overview = read_overview(tables, announcer.folder, farm)
    fleet, today = read_fleet(tables, overview), local_time(now, farm.zone).date()
    matters = sorted(overview.attention, key=lambda matter: -matter.mwh_per_day)
    newest = max((each.newest_data for each in fleet.turbines if each.newest_data), default=None)
    hours = max((now - newest) / timedelta(hours=1), 0) if newest else None
    overdue = now - timedelta(hours=farm.alerts.silent_after_hours)
    late = [each.name for each in fleet.turbines if (each.newest_data or datetime.min) < overdue]
    standing = [each.name for each in fleet.having("stopped")]
    unjudged = [each.name for state in ("no_data", "reference") for each in fleet.having(state)]
    troubled = len({name for matter in matters for name in matter.turbines})
    doubts = {
        f"{wording.count(troubled, 'turbine')} {'needs' if troubled == 1 else 'need'} attention": troubled,
        "the data is old": len(late) == len(fleet.turbines),
        f"{wording.count(len(standing), 'turbine')} standing still": standing,
        f"{wording.count(len({*late, *unjudged}), 'turbine')} not judged": late or unjudged,
    }
    state = next((text for text, holds in doubts.items() if holds), "all is well")
    age = (
        f"The newest data is from {newest:%Y-%m-%d %H:%M} UTC, {hours:,.0f} hours old."
        if newest
        else "There is no data."
    )
    remarks = {"Standing still": standing, "Not judged": unjudged, "Without recent data": late}
    day = next(iter(records(tables, "alerts/newest_day", before=today)), None)
    paragraphs = [
        _energy_sentence(announcer, day, today) if day else "",
        _listed("Open, the costliest first", [_line(announcer, matter) for matter in matters])
        or "Nothing is open.",
        changes,
        " ".join(
            [age, *(f"{label}: {wording.turbines(names, 5)}." for label, names in remarks.items() if names)]
        ),
    ]
    facts = {"state": state, "turbines_needing_attention": troubled, "last_data": newest, **(day or {})}
    return Alert("digest", f"morning digest, {state}", [text for text in paragraphs if text], [facts])


def _energy_sentence(announcer: Announcer, sums: TableRow, today: date) -> str:
    day, lost = sums["day"], sums["lost_mwh"]
    when = f"Yesterday ({day}, UTC)" if day == today - _DAY else f"Yesterday has no data. On {day}"
    text = f"{when} the farm made {wording.priced(sums['produced_mwh'], announcer.farm.price)}"
    text += f", and lost about {wording.energy(lost)} MWh to stops and caps." if lost >= 0.05 else "."
    return text + (f" Only {sums['coverage']:.0%} of that day has data." if sums["coverage"] < 0.95 else "")


def _line(announcer: Announcer, matter: Event | StopEvent) -> str:
    text = f"{matter.who}: {matter.label.lower()} since {matter.since}"
    if (matter.lost_energy_mwh or 0) >= 0.05:
        a_day = wording.priced(matter.mwh_per_day, announcer.farm.price)
        text += f", {a_day} a day, {wording.energy(matter.lost_energy_mwh)} MWh so far"
    return text


def _listed(heading: str, lines: Sequence[str]) -> str:
    more = [f"and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
    return "\n- ".join([f"{heading}:", *lines[:_MOST_LINES], *more]) if lines else ""


def note_month(announcer: Announcer, tables: Connection) -> None:
    """Queue the report of the latest complete month, once.

    It waits for turbines whose files come a little later.
    """
    farm = announcer.farm
    if not farm.alerts.monthly:
        return
    from wind_assets.results.month import complete_months, month_window, read_month

    months = complete_months(tables, farm)
    if not months or months[0].isoformat() <= (announcer.bookmark("month sent") or ""):
        return
    newest = [row["newest"] for row in records(tables, "alerts/newest_rows")]
    waiting_from = max(newest) - timedelta(hours=farm.alerts.silent_after_hours)
    last_row = min(month_window(months[0], farm)[1], max(newest)) - timedelta(hours=1)
    if any(waiting_from < time < last_row for time in newest):
        return
    from wind_assets.report.month import month_html, write_month

    month = read_month(tables, farm, months[0], read_incidents(tables))
    write_month(announcer.folder, farm, month)
    facts = {"month": month.month, "produced_mwh": month.totals.produced_mwh}
    page = month_html(month, farm).encode()
    headline, summary = f"report for {month.name}", "\n".join(month.summary)
    announcer.post(Alert("monthly", headline, [summary], [facts], month_page(months[0]), picture=page))
    announcer.set_bookmark("month sent", months[0].isoformat())
