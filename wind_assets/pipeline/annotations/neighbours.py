"""Choosing the neighbours that a turbine can be compared with over two periods."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, timedelta

from wind_assets.bundled import sql
from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.annotations.reading import alarm_spells, blanked, bounds, during, read_hours
from wind_assets.repairs.change import seldom_running
from wind_assets.repairs.conditions import Quantity
from wind_assets.repairs.hours import Hours
from wind_assets.storage.warehouse import Connection

_MOST_NEIGHBOURS = 6
_DAYS_TO_RANK = 30


def _known_changes(tables: Connection, farm: Farm, earlier: Period, later: Period) -> dict[str, str]:
    """The turbines that are known to have changed for good between the periods, each with the reason."""
    gains = tables.execute(
        "SELECT turbine FROM findings WHERE kind = 'gain' AND start_day > $first AND found_day <= $last",
        {"first": earlier.start, "last": later.end},
    ).fetchall()
    return {name: "it gained power itself" for (name,) in gains} | {
        name: "it began a new reference"
        for name in farm.turbines
        if any(earlier.start < period.start <= later.end for period in farm.references(name)[1:])
    }


def hours_with_neighbours(
    tables: Connection,
    farm: Farm,
    turbine: str,
    earlier: Period,
    later: Period,
    *,
    quantity: Quantity = "power",
    healthy_earlier: bool = False,
    without: Collection[str] = (),
    alone: bool = False,
) -> tuple[Hours, dict[str, str]]:
    """The turbine's hours with its closest unchanged neighbours', and why any other was left out.

    A neighbour's hours inside its own incidents are blank. With `healthy_earlier`, so are the turbine's own
    in the earlier period. Nothing after the later period is looked at.
    """
    spells = alarm_spells(tables, earlier.start, later.end)
    # A faulty anemometer spoils no power, while any fault may move the wind behind a rotor.
    spoiling = [spell for spell in spells if quantity == "wind" or spell.cause != "anemometer"]
    reasons = _known_changes(tables, farm, earlier, later) | dict.fromkeys(without, "you left it out")
    for spell in spoiling:
        if any(2 * _shared_days(spell.onset, spell.last_day, p) > _length(p) for p in (earlier, later)):
            reasons.setdefault(spell.turbine, "it had an incident itself")

    chosen: list[str] = []
    left_out = {}
    for name in [] if alone else _similar(tables, turbine, earlier):
        if name in reasons:
            left_out[name] = reasons[name]
        elif len(chosen := [*chosen, name]) == _MOST_NEIGHBOURS:
            break
    hours = read_hours(tables, farm, [turbine, *chosen], earlier, later)
    neighbours = {
        name: blanked(signals, during(hours.times, [spell for spell in spoiling if spell.turbine == name]))
        for name, signals in hours.neighbours.items()
    }
    own_faults = [spell for spell in spoiling if spell.turbine == turbine and healthy_earlier]
    own = blanked(hours.own, during(hours.times, own_faults) & ~hours.later)
    hours = replace(hours, own=own, neighbours=neighbours)
    seldom = seldom_running(hours)
    return hours.without(*seldom), left_out | dict.fromkeys(seldom, "it ran normally in too few of the hours")


def _similar(tables: Connection, turbine: str, earlier: Period) -> list[str]:
    """From the period's last month, which is cheaper on a large farm, unless the turbine stood still then."""
    recent = earlier.model_copy(update={"start": max(earlier.start, earlier.end - timedelta(_DAYS_TO_RANK))})
    for period in (recent, earlier):
        parameters = bounds(period) | {"turbine": turbine}
        if rows := tables.execute(sql("warehouse/similar_turbines"), parameters).fetchall():
            return [name for (name,) in rows]
    return []


def _shared_days(first: date, last: date, period: Period) -> int:
    return (min(last, period.end) - max(first, period.start)).days + 1


def _length(period: Period) -> int:
    return (period.end - period.start).days + 1
