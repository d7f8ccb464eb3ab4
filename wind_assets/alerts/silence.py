"""Turbines whose data has stopped coming."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

from wind_assets.farm.settings import Farm
from wind_assets.months import months_between

if TYPE_CHECKING:
    from wind_assets.scada.source import Source

_HISTORY = timedelta(days=90)
_CLOCK_ERROR = timedelta(days=1)


def last_rows(farm: Farm, source: Source, now: datetime) -> dict[str, datetime]:
    """Each turbine's last timestamp since the farm's start. A row misdated into the future does not count."""
    found = {}
    for name, (_, last) in sorted(source.spans().items()):
        latest = last if last <= now + _CLOCK_ERROR else _last_before(source, name, farm.start, now)
        if latest and latest.date() >= farm.start:
            found[name] = latest
    return found


def _last_before(source: Source, turbine: str, start: date, now: datetime) -> datetime | None:
    for month in reversed(months_between(start, now.date())):
        if source.digest(turbine, month):
            times = source.rows(turbine, month)["timestamp"]
            if len(past := times[times <= now]):
                latest: datetime = past.iloc[-1].to_pydatetime()
                return latest
    return None


def silent_turbines(farm: Farm, last: Mapping[str, datetime], now: datetime) -> dict[str, datetime]:
    """Those of `last_rows` that are overdue, on a live farm.

    Where all data is months old, someone is loading history. Then only lagging behind the others counts.
    """
    if not farm.is_live(now.date()) or not last:
        return {}
    newest = max(last.values())
    overdue = (newest if now - newest > _HISTORY else now) - timedelta(hours=farm.alerts.silent_after_hours)
    return {name: time for name, time in last.items() if time < overdue}
