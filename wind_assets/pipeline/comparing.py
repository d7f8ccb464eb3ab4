"""One period of a turbine is compared here with another, from the published tables."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.diagnosis.change import (
    Change,
    Hours,
    Quantity,
    Signals,
    changed_neighbours,
    estimate_change,
    seldom_running,
)
from wind_assets.diagnosis.tuning import REPAIRS
from wind_assets.diagnosis.upgrade import Upgrade, measure_upgrade
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import sql
from wind_assets.storage.warehouse import Connection

# --- Reading a turbine and its neighbours from the published tables, as `Hours` ---


class AlarmSpell(NamedTuple):
    """An alarm spell is an incident as it was known on some day."""

    turbine: str
    onset: date
    first_alarm: date
    last_day: date
    cause: str


def days_before(day: date, count: int) -> Period:
    """Return so many days, ending on the one before `day`."""
    return Period.model_construct(start=day - timedelta(count), end=day - timedelta(1))


def days_after(day: date, count: int) -> Period:
    """Return so many days, beginning on the one after `day`."""
    return Period.model_construct(start=day + timedelta(1), end=day + timedelta(count))


def bounds(period: Period) -> dict[str, Any]:
    """Return a period as the parameters `$first` and `$stop` of a query."""
    first, stop = (datetime.combine(day, time()) for day in (period.start, period.end + timedelta(1)))
    return {"first": first, "stop": stop}


def alarm_spells(tables: Connection, first: date, last: date) -> list[AlarmSpell]:
    """Return the incidents with an alarm day from `first` to `last`.

    Nothing later than `last` is looked at.
    """
    rows = tables.execute(sql("warehouse/alarm_spells"), {"first": first, "last": last}).fetchall()
    return [AlarmSpell(*row) for row in rows]


def read_hours(
    tables: Connection, farm: Farm, turbines: Sequence[str], earlier: Period, later: Period
) -> Hours:
    """Return the first of `turbines`, with the others as its neighbours."""
    times = np.concatenate([_hours_of(earlier), _hours_of(later)])
    is_later = times >= np.datetime64(later.start)
    adjoining = (later.start - earlier.end).days == 1
    periods = [earlier.model_copy(update={"end": later.end})] if adjoining else [earlier, later]
    signals = _read(tables, farm, turbines, periods, is_later)
    return Hours(times, is_later, signals.pop(turbines[0]), signals)


def read_signals(
    tables: Connection, farm: Farm, turbines: Sequence[str], period: Period
) -> dict[str, Signals]:
    """Return each turbine's signals in every hour of one period."""
    return _read(tables, farm, turbines, [period], np.ones(len(_hours_of(period)), dtype=bool))


def _hours_of(period: Period) -> Times:
    return np.arange(*bounds(period).values(), dtype="datetime64[h]")


def _read(
    tables: Connection, farm: Farm, turbines: Sequence[str], periods: Sequence[Period], is_later: Bools
) -> dict[str, Signals]:
    """Return each turbine's hourly signals in these periods, blank in the hours of an operating mode.

    `is_later` marks the hours from which modes are learnt.
    """
    times = np.concatenate([_hours_of(period) for period in periods])
    names = [field.name for field in fields(Signals)]
    grid = {name: np.full((len(turbines), len(times)), np.nan) for name in (*names, "in_mode")}
    for period in periods:
        parameters = bounds(period) | {"turbines": list(turbines)}
        parameters |= {"first_name": min(turbines), "last_name": max(turbines)}
        rows = tables.sql(sql("warehouse/hours"), params=parameters).to_arrow_table()
        at = rows["position"].to_numpy(), np.searchsorted(times, rows["hour"].to_numpy().astype(times.dtype))
        for name, values in grid.items():
            # In single precision, since the order of a sum may differ between runs.
            values[at] = rows[name].to_numpy().astype(np.float32)
    signals = {}
    for position, turbine in enumerate(turbines):
        spec, own = farm.spec(turbine), Signals(**{name: grid[name][position] for name in names})
        own = replace(own, power=own.power / spec.rated_power_kw, wind=own.wind / spec.rated_speed_ms)
        signals[turbine] = blanked(own, _mode_hours(times, is_later, own, grid["in_mode"][position] == 1))
    return signals


def blanked(signals: Signals, hours: Bools) -> Signals:
    """Return the signals with NaN in some hours."""
    return Signals(*(np.where(hours, np.nan, getattr(signals, field.name)) for field in fields(Signals)))


def during(times: Times, spells: Sequence[AlarmSpell]) -> Bools:
    """Say which times lie in any of the spells."""
    days, inside = times.astype("datetime64[D]"), np.zeros(len(times), dtype=bool)
    for spell in spells:
        inside |= (days >= np.datetime64(spell.onset)) & (days <= np.datetime64(spell.last_day))
    return inside


def _mode_hours(times: Times, later: Bools, own: Signals, in_mode: Bools) -> Bools:
    """Mark the hours in an operating mode, and the times of day or the sectors in which it is common.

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
        common = (share > REPAIRS.mode_common_share)[values]
        if (
            common[later & in_mode].mean() > REPAIRS.mode_explained_share
            and common[running].mean() < REPAIRS.mode_widest_share
        ):
            choices.append(common)
    return in_mode | min(choices, key=np.sum, default=in_mode)


# --- Choosing the neighbours that a turbine can be compared with over two periods ---


def _known_changes(tables: Connection, farm: Farm, earlier: Period, later: Period) -> dict[str, str]:
    """Return the turbines that are known to have changed for good between the periods, with the reasons."""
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
    """Return the turbine's hours with its closest unchanged neighbours', and why any other was left out.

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
        elif len(chosen := [*chosen, name]) == REPAIRS.most_neighbours:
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
    """Rank the other turbines by how like this one they ran.

    The period's last month is used, which is cheaper on a large farm, unless the turbine stood still then.
    """
    recent = earlier.model_copy(
        update={"start": max(earlier.start, earlier.end - timedelta(REPAIRS.days_to_rank))}
    )
    for period in (recent, earlier):
        parameters = bounds(period) | {"turbine": turbine}
        if rows := tables.execute(sql("warehouse/similar_turbines"), parameters).fetchall():
            return [name for (name,) in rows]
    return []


def _shared_days(first: date, last: date, period: Period) -> int:
    return (min(last, period.end) - max(first, period.start)).days + 1


def _length(period: Period) -> int:
    return (period.end - period.start).days + 1


# --- The comparison ---


@dataclass(frozen=True)
class Comparison:
    """`change` is None with too few hours. Without neighbours it rests on the turbine's own wind."""

    turbine: str
    earlier: Period
    later: Period
    change: Change | None
    hours: Hours
    left_out: dict[str, str]
    """These neighbours were not used, each for the reason given."""


def compare_periods(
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
) -> Comparison:
    """Return the turbine's change from the earlier period to the later.

    `hours_with_neighbours` has the options.
    """
    options: dict[str, Any] = {"healthy_earlier": healthy_earlier, "without": without, "alone": alone}
    hours, left_out = hours_with_neighbours(
        tables, farm, turbine, earlier, later, quantity=quantity, **options
    )
    changed = changed_neighbours(hours)
    hours = hours.without(*changed)
    left_out |= dict.fromkeys(changed, "its own power moved against the others'")
    return Comparison(turbine, earlier, later, estimate_change(hours, quantity), hours, left_out)


@dataclass(frozen=True)
class UpgradeComparison:
    """An upgrade's comparison has the change of some turbines together, and each one's own comparison."""

    upgrade: Upgrade
    comparisons: list[Comparison]

    @property
    def hours(self) -> dict[str, Hours]:
        """Return each turbine's hours."""
        return {each.turbine: each.hours for each in self.comparisons}


def compare_upgrade(
    tables: Connection,
    farm: Farm,
    turbines: Sequence[str],
    earlier: Period,
    later: Period,
    *,
    healthy_earlier: Collection[str] = (),
    without: Collection[str] = (),
    alone: bool = False,
) -> UpgradeComparison:
    """Compare turbines that got the same work with the others, with the drift learnt from this farm.

    The incidents of those in `healthy_earlier` are left out of the earlier period.
    """
    found = []
    for name in turbines:
        options: dict[str, Any] = {"healthy_earlier": name in healthy_earlier, "alone": alone}
        one = compare_periods(tables, farm, name, earlier, later, without={*without, *turbines}, **options)
        left_out = {other: reason for other, reason in one.left_out.items() if other not in turbines}
        found.append(replace(one, left_out=left_out))
    upgrade = measure_upgrade({each.turbine: each.hours for each in found})
    return UpgradeComparison(
        upgrade, [replace(each, change=upgrade.turbines[each.turbine]) for each in found]
    )


def yearly_energy(tables: Connection, turbine: str, period: Period) -> tuple[float | None, int]:
    """Return the turbine's MWh in a year at its performance in the period, and the days of wind counted."""
    since, stop = bounds(period).values()
    parameters = {"turbine": turbine, "since": since, "stop": stop}
    ((mwh, days),) = tables.execute(sql("warehouse/yearly_energy"), parameters).fetchall()
    return mwh, days
