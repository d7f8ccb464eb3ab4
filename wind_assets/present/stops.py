"""The stops that need attention now, in the shape in which `status` and the report list them."""

from datetime import date, datetime, time, timedelta

from wind_assets.energy.attention import Stoppage, as_events, needs_attention
from wind_assets.farm.settings import Farm
from wind_assets.present.records import Record, natural_order
from wind_assets.storage.warehouse import Connection, records

_RECENT = timedelta(days=60)
_LONGEST_PAUSE = timedelta(days=30)


def read_stoppages(connection: Connection, farm: Farm) -> list[Record]:
    """One record for each group of turbines that stopped together. `stops` holds each turbine's own."""
    ((newest,),) = connection.execute("SELECT max(day) FROM daily_energy").fetchall()
    if newest is None:
        return []
    since = newest - _RECENT
    found = _lasting(connection, farm, since)
    # A spell of trips that begins near the edge of the recent days may have begun before them.
    if any(each.kind == "tripping" and each.start.date() < since + _LONGEST_PAUSE for each in found):
        found = _lasting(connection, farm, farm.start)
    return [
        _record(group, farm, newest) | {"stops": [_record([each], farm, newest) for each in group]}
        for group in as_events(found)
    ]


def _lasting(connection: Connection, farm: Farm, since: date) -> list[Stoppage]:
    outages, days = (
        records(connection, f"report/recent_{name}", since=since) for name in ("outages", "potential")
    )
    return needs_attention(outages, days, farm.alerts)


def _record(group: list[Stoppage], farm: Farm, newest: date) -> Record:
    lost, first = sum(each.lost_mwh for each in group), group[0]
    return {
        "kind": first.kind,
        "turbine": first.turbine,
        "turbines": sorted((each.turbine for each in group), key=natural_order),
        "start": first.start,
        "wind_hours": max(each.wind_hours for each in group),
        "lost_energy_mwh": lost,
        "mwh_per_day": lost / max(1, (datetime.combine(newest, time.max) - first.start) / timedelta(days=1)),
        "lost_revenue": farm.price and lost * farm.price.per_mwh,
        "currency": farm.price and farm.price.currency,
        "sentences": [each.sentence for each in group],
    }
