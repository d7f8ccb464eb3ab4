"""Turbines whose data has stopped coming."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from wind_assets.farm.settings import Farm

_HISTORY = timedelta(days=90)


def utc_now() -> datetime:
    """Without a zone, as all stored times are."""
    return datetime.now(UTC).replace(tzinfo=None)


def silent_turbines(
    farm: Farm, spans: Mapping[str, tuple[datetime, datetime]], now: datetime
) -> dict[str, datetime]:
    """The last row of each turbine that is overdue, on a live farm.

    Where all data is months old, someone is loading history. Then only lagging behind the others counts.
    """
    last_rows = {name: last for name, (_, last) in spans.items() if last.date() >= farm.start}
    if not farm.is_live(now.date()) or not last_rows:
        return {}
    newest = max(last_rows.values())
    overdue = (newest if now - newest > _HISTORY else now) - timedelta(hours=farm.alerts.silent_after_hours)
    return {name: last for name, last in sorted(last_rows.items()) if last < overdue}
