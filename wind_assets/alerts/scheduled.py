"""Alerts by the calendar: the morning digest and the monthly report."""

from datetime import datetime, timedelta

from wind_assets.alerts.announcer import Alert, Announcer
from wind_assets.farm.times import local_time
from wind_assets.records.periods import month_period
from wind_assets.report.links import month_page
from wind_assets.results.events import read_incidents
from wind_assets.results.issued import IssuedReports
from wind_assets.results.overview import read_morning
from wind_assets.results.reading import read_newest_rows
from wind_assets.storage.warehouse import Connection
from wind_assets.wording import alerts as words

_WAIT_FOR_RESULTS = timedelta(hours=1)


def announce_digest(
    announcer: Announcer, tables: Connection | None, now: datetime, *, files_wait: bool
) -> None:
    """Queue the digest at the first look after its time. It waits up to an hour for pending results."""
    farm = announcer.farm
    if not (due_at := farm.alerts.digest):
        return
    local = local_time(now, farm.zone).replace(tzinfo=None)
    due_on = local.date() if local.time() >= due_at else local.date() - timedelta(days=1)
    last = announcer.bookmark("digest")
    if last is None and due_on < local.date():
        announcer.set_bookmark("digest", {"day": due_on.isoformat(), "message": 0})
    elif last is None or last["day"] < due_on.isoformat():
        if (files_wait or not tables) and local < datetime.combine(due_on, due_at) + _WAIT_FOR_RESULTS:
            return
        news = announcer.headlines_since(last["message"] if last else 0)
        message = announcer.post(_digest(announcer, tables, now, news))
        announcer.set_bookmark("digest", {"day": due_on.isoformat(), "message": message})


def _digest(announcer: Announcer, tables: Connection | None, now: datetime, news: list[str]) -> Alert:
    farm = announcer.farm
    if not tables:
        return Alert("digest", words.digest(None, news, farm.price, farm.zone), page=None)
    morning = read_morning(tables, announcer.folder, farm, now)
    facts = {
        "state": words.farm_state(morning),
        "turbines_needing_attention": morning.turbines_needing_attention,
        "running_hot": len(morning.hot),
        "last_data": morning.last_data,
    }
    return Alert(
        "digest", words.digest(morning, news, farm.price, farm.zone), [facts | (morning.last_day or {})]
    )


def announce_month(announcer: Announcer, tables: Connection) -> None:
    """Queue the latest complete month's report, once. It waits for turbines whose files come late."""
    farm = announcer.farm
    if not farm.alerts.monthly:
        return
    from wind_assets.results.month import read_month
    from wind_assets.results.periods import complete_months

    months = complete_months(tables, farm)
    if not months or months[0].isoformat() <= (announcer.bookmark("month sent") or ""):
        return
    newest = read_newest_rows(tables).values()
    waiting_from = max(newest) - timedelta(hours=farm.alerts.silent_after_hours)
    last_row = min(month_period(months[0]).window(farm)[1], max(newest)) - timedelta(hours=1)
    if any(waiting_from < time < last_row for time in newest):
        return
    from wind_assets.report.month import month_html, write_month

    incidents = read_incidents(tables)
    month = read_month(tables, farm, month_period(months[0]), incidents)
    month = IssuedReports(tables, announcer.folder, farm, incidents).beside(month)
    write_month(announcer.folder, farm, month)
    facts: dict[str, object] = {"month": month.month, "produced_mwh": month.totals.produced_mwh}
    facts["verdict"] = month.contract and month.contract.verdict
    page = month_html(month, farm).encode()
    text, place = words.monthly_report(month), {"period": f"{months[0]:%Y-%m}"}
    announcer.post(Alert("monthly", text, [facts], month_page(months[0]), page, place))
    announcer.set_bookmark("month sent", months[0].isoformat())
