"""Reading a turbine and its neighbours from the published tables, as `Hours`."""

from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.bundled import sql
from wind_assets.farm.settings import Farm, Period
from wind_assets.repairs.hours import Hours, Signals
from wind_assets.storage.warehouse import Connection


class AlarmSpell(NamedTuple):
    """An incident as it was known on some day."""

    turbine: str
    onset: date
    first_alarm: date
    last_day: date
    cause: str


def days_before(day: date, count: int) -> Period:
    """So many days, ending on the one before `day`."""
    return Period.model_construct(start=day - timedelta(count), end=day - timedelta(1))


def days_after(day: date, count: int) -> Period:
    """So many days, beginning on the one after `day`."""
    return Period.model_construct(start=day + timedelta(1), end=day + timedelta(count))


def bounds(period: Period) -> dict[str, Any]:
    """A period as the parameters `$first` and `$stop` of a query."""
    first, stop = (datetime.combine(day, time()) for day in (period.start, period.end + timedelta(1)))
    return {"first": first, "stop": stop}


def alarm_spells(tables: Connection, first: date, last: date) -> list[AlarmSpell]:
    """The incidents with an alarm day from `first` to `last`. Nothing later than `last` is looked at."""
    rows = tables.execute(sql("warehouse/alarm_spells"), {"first": first, "last": last}).fetchall()
    return [AlarmSpell(*row) for row in rows]


def read_hours(
    tables: Connection, farm: Farm, turbines: Sequence[str], earlier: Period, later: Period
) -> Hours:
    """The first of `turbines`, with the others as its neighbours."""
    spans = [np.arange(*bounds(period).values(), dtype="datetime64[h]") for period in (earlier, later)]
    times, is_later = np.concatenate(spans), np.repeat([False, True], [len(span) for span in spans])
    names = [field.name for field in fields(Signals)]
    grid = {name: np.full((len(turbines), len(times)), np.nan) for name in (*names, "in_mode")}
    adjoining = (later.start - earlier.end).days == 1
    for period in [earlier.model_copy(update={"end": later.end})] if adjoining else [earlier, later]:
        parameters = bounds(period) | {"turbines": list(turbines)}
        parameters |= {"first_name": min(turbines), "last_name": max(turbines)}
        rows = tables.sql(sql("warehouse/hours"), params=parameters).to_arrow_table()
        at = rows["position"].to_numpy(), np.searchsorted(times, rows["hour"].to_numpy().astype(times.dtype))
        for name, values in grid.items():
            # In single precision, since the order of a sum may differ between runs.
            values[at] = rows[name].to_numpy().astype(np.float32)
    signals = []
    for position, turbine in enumerate(turbines):
        spec, own = farm.spec(turbine), Signals(*(grid[name][position] for name in names))
        own = replace(own, power=own.power / spec.rated_power_kw, wind=own.wind / spec.rated_speed_ms)
        signals.append(blanked(own, _mode_hours(times, is_later, own, grid["in_mode"][position] == 1)))
    return Hours(times, is_later, signals[0], dict(zip(turbines[1:], signals[1:], strict=True)))


def blanked(signals: Signals, hours: Bools) -> Signals:
    """The signals with NaN in some hours."""
    return Signals(*(np.where(hours, np.nan, getattr(signals, field.name)) for field in fields(Signals)))


def during(times: Times, spells: Sequence[AlarmSpell]) -> Bools:
    """Which times lie in any of the spells."""
    days, inside = times.astype("datetime64[D]"), np.zeros(len(times), dtype=bool)
    for spell in spells:
        inside |= (days >= np.datetime64(spell.onset)) & (days <= np.datetime64(spell.last_day))
    return inside


def _mode_hours(times: Times, later: Bools, own: Signals, in_mode: Bools) -> Bools:
    """The hours in an operating mode, with the times of day or the sectors in which the mode is common.

    An undeclared mode is marked only once it has been recognised, so earlier hours may hold it unmarked.
    """
    if not in_mode[later].any():
        return in_mode
    classes: list[Floats] = [
        (times.astype(np.int64) % 24).astype(float),
        np.nan_to_num(own.direction_deg % 360 // 15, nan=24),
    ]
    running, choices = later & np.isfinite(own.power), []
    for values in (each.astype(int) for each in classes):
        share = np.bincount(values, running & in_mode) / np.maximum(np.bincount(values, running), 1)
        common = (share > 0.1)[values]
        if common[later & in_mode].mean() > 0.8 and common[running].mean() < 0.7:
            choices.append(common)
    return in_mode | min(choices, key=np.sum, default=in_mode)
