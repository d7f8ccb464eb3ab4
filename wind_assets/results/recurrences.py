"""The preventable stops and caps of the last year, gathered into events and into series of alike events."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from operator import attrgetter
from typing import Literal, NamedTuple

from wind_assets.diagnosis.tuning import FLEET
from wind_assets.energy.attention import as_events, as_stoppage, by_standstill
from wind_assets.records.ranking import CountedLoss, Occurrence, lost_mwh
from wind_assets.results.reading import grouped
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording.terms import natural_order

PREVENTABLE = ["forced_outage", "planned_corrective", "unknown"]
_BAD_DAY = timedelta(hours=24)
_STOP_COLUMNS = ("outage_id", "turbine", "start_time", "end_time", "lost_energy_mwh", "message")


class Series(NamedTuple):
    """What a series' events have in common."""

    kind: Literal["stops", "caps", "standing"]
    turbine: str | None
    """None where they hit the farm together."""
    message: str | None = None
    category: str = ""
    """Only for stops without a message."""


def read_series(
    connection: Connection, first_day: date, turbines: Collection[str], without_caps: Collection[str]
) -> Iterator[tuple[Series, list[Occurrence]]]:
    """Each series of `turbines` that recurs, and each long standstill that lasts, with its events."""
    found = defaultdict[Series, list[Occurrence]](list)
    caps = _caps(connection, first_day, turbines, without_caps)
    for series, losses in (*_stops(connection, first_day, turbines), *caps):
        if series.kind == "standing":
            yield series, [losses]
        elif lost_mwh(losses) > 0:
            found[series].append(losses)
    for series, occurrences in found.items():
        if len(events := _by_bad_day(occurrences)) >= FLEET.min_recurrences:
            yield series, events


def _is_farm_wide(hit: Iterable[str], turbines: int) -> bool:
    least = max(min(FLEET.min_farm_wide_turbines, turbines), FLEET.min_farm_wide_share * turbines, 2)
    return len(set(hit)) >= least


def _stops(
    connection: Connection, first_day: date, turbines: Collection[str]
) -> Iterator[tuple[Series, Occurrence]]:
    """Each standstill, or each of the whole farm, with its preventable stops."""
    rows = records(connection, "rank/stops", first=first_day, categories=PREVENTABLE)
    categories, losses = {row["outage_id"]: row["category"] for row in rows}, {}
    for parts in by_standstill(row for row in rows if row["turbine"] in turbines):
        if preventable := [row for row in parts if row["is_preventable"]]:
            losses[as_stoppage(*preventable)] = [
                CountedLoss(*(row[name] for name in _STOP_COLUMNS)) for row in preventable
            ]
    for stops in as_events(stop for stop in losses if not stop.end):
        if max(stop.wind_hours for stop in stops) >= FLEET.standing_wind_hours:
            message = max(stops, key=attrgetter("lost_mwh")).message
            yield Series("standing", None, message), [loss for stop in stops for loss in losses.pop(stop)]
    for together in as_events(losses):
        is_farm_wide = _is_farm_wide((stop.turbine for stop in together), len(turbines))
        for stops in [together] if is_farm_wide else [[stop] for stop in together]:
            worst = max(stops, key=attrgetter("lost_mwh"))
            category = "" if worst.message else categories[worst.outage_id]
            series = Series("stops", None if is_farm_wide else worst.turbine, worst.message, category)
            yield series, [loss for stop in stops for loss in losses[stop]]


def _caps(
    connection: Connection, first_day: date, turbines: Collection[str], without_caps: Collection[str]
) -> Iterator[tuple[Series, Occurrence]]:
    rows = records(connection, "rank/caps", first=first_day, categories=PREVENTABLE)
    caps = (CountedLoss(**row) for row in rows if row["turbine"] in turbines)
    for together in grouped(caps, attrgetter("reference")).values():
        counted = [cap for cap in together if cap.turbine not in without_caps]
        if _is_farm_wide((cap.turbine for cap in together), len(turbines)):
            yield Series("caps", None), counted
        else:
            yield from ((Series("caps", cap.turbine), [cap]) for cap in counted)


def _by_bad_day(occurrences: Sequence[Occurrence]) -> list[Occurrence]:
    """Events, each of the occurrences that begin within 24 hours of its first."""
    events: list[Occurrence] = []
    for losses in sorted(occurrences, key=lambda losses: losses[0].start):
        if not events or losses[0].start >= events[-1][0].start + _BAD_DAY:
            events.append([])
        events[-1] += losses
    return [sorted(event, key=lambda loss: (loss.start, natural_order(loss.turbine))) for event in events]
