"""Comparisons of two periods of a turbine: reading hours, choosing neighbours, and applying `diagnosis/`.

The stages use these on their inputs, and `compare` and the evidence pack on the warehouse.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa

from wind_assets.arrays import Bools, Times
from wind_assets.columns import Columns
from wind_assets.diagnosis.causes import SignalCheck, control_checks
from wind_assets.diagnosis.change import (
    Change,
    Hours,
    Quantity,
    changed_neighbours,
    estimate_change,
    mode_hours,
    seldom_running,
)
from wind_assets.diagnosis.hourly import HOURLY_COLUMNS, hourly_means
from wind_assets.diagnosis.repair_outcome import RepairCheck, outcome_from_remainder, repair_outcome
from wind_assets.diagnosis.tuning import CHANGE
from wind_assets.diagnosis.upgrade import Upgrade, measure_upgrade
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import sql
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.monitoring.identity import IncidentSpan
from wind_assets.months import month_of, months_between
from wind_assets.storage.schema import tables_read_by

if TYPE_CHECKING:
    from wind_assets.storage.warehouse import Connection

# --- Periods, and queries over them ---


def days_between(first: date, last: date) -> Period:
    """The days from `first` to `last`, which may be none."""
    return Period.model_construct(start=first, end=last)


def days_before(day: date, count: int) -> Period:
    return days_between(day - timedelta(count), day - timedelta(1))


def days_after(day: date, count: int) -> Period:
    return days_between(day + timedelta(1), day + timedelta(count))


def incident_days(onset: date, last: date) -> Period:
    """An incident's days up to `last`, or the latest 90 of them."""
    return days_between(max(onset, last - timedelta(CHANGE.period_days - 1)), last)


@dataclass(frozen=True)
class Tables:
    """A farm's tables, on which the queries of `sql/comparisons/` run."""

    farm: Farm
    connect: Callable[[], Connection]
    load: Callable[[str, Period, Sequence[str] | None], pa.Table] | None = None
    """Source of a table's rows in a period, for some turbines or all. The warehouse needs none."""

    @classmethod
    def published(cls, connection: Connection, farm: Farm) -> Tables:
        return cls(farm, lambda: connection)

    def query(
        self, name: str, period: Period, turbines: Sequence[str] | None = None, **given: Any
    ) -> pa.Table:
        """Result of a query that needs no rows outside the period, nor any of other `turbines`.

        The query gets the period as `$first` and `$stop`.
        """
        statement, connection = sql(f"comparisons/{name}"), self.connect()
        if self.load:
            for table in tables_read_by(statement):
                connection.register(table, self.load(table, period, turbines))
        given |= _bounds(period)
        parameters = {name: given[name] for name in re.findall(r"\$(\w+)", statement)}
        return connection.sql(statement, params=parameters).to_arrow_table()

    def rows(self, table: str, turbine: str, period: Period, columns: Sequence[str] = ()) -> Columns:
        """One turbine's rows of a table in the period, in order of time, with at least `columns`, or all."""
        bounds, column = _bounds(period), _TIME_COLUMNS.get(table, "timestamp")
        if self.load:
            return Columns(self.load(table, period, [turbine])).between(
                bounds["first"], bounds["stop"], column
            )
        statement = sql("comparisons/rows").format(
            table=table, time=column, columns=", ".join(columns) or "*"
        )
        return Columns(self.connect().sql(statement, params=bounds | {"turbine": turbine}).to_arrow_table())


_TIME_COLUMNS = {"daily_alarms": "day", "posteriors": "end_time"}


def _bounds(period: Period) -> dict[str, Any]:
    first, stop = (datetime.combine(day, time()) for day in (period.start, period.end + timedelta(1)))
    return {"first": first, "stop": stop}


@contextmanager
def partition_tables(
    farm: Farm, turbines: Sequence[str], partition: Callable[[str, str, date], pa.Table]
) -> Iterator[Tables]:
    """`Tables` over the stages' partitions, which `partition` gives by stage, turbine and month."""
    # Every comparison looks through all turbines' verdicts, which are small.
    verdicts = cache(partial(partition, "daily_alarms"))

    def load(stage: str, period: Period, chosen: Sequence[str] | None) -> pa.Table:
        read = verdicts if stage == "daily_alarms" else partial(partition, stage)
        months = months_between(period.start, period.end) or [month_of(period.end)]
        return pa.concat_tables(read(name, month) for name in chosen or turbines for month in months)

    with ExitStack() as opened:
        yield Tables(farm, cache(lambda: opened.enter_context(_empty_database().cursor())), load)


@cache
def _empty_database() -> Connection:
    """One database for the process, as starting one takes longer than a query. Views are a cursor's own."""
    # Most workers need no DuckDB.
    import duckdb

    return duckdb.connect(config={"threads": 1})


def incidents_in(tables: Tables, period: Period, turbines: Sequence[str] | None = None) -> list[IncidentSpan]:
    """Incidents of these turbines, or of all, with an alarm day in the period, as known on its last day."""
    incidents = [IncidentSpan(**row) for row in tables.query("incidents", period, turbines).to_pylist()]
    return [incident for incident in incidents if turbines is None or incident.turbine in turbines]


def healthy_days(tables: Tables, turbine: str, onset: date) -> Period:
    """The 90 days before an incident or, where it closely follows others, before the first of them."""
    recent = incidents_in(tables, days_before(onset, EVENTS.longest_pause_days), [turbine])
    earlier = [incident.onset for incident in recent if incident.onset < onset]
    return healthy_days(tables, turbine, min(earlier)) if earlier else days_before(onset, CHANGE.period_days)


def yearly_energy(tables: Tables, turbine: str, period: Period) -> tuple[float | None, int]:
    """The turbine's AEP in MWh at its performance in the period, and the days of wind that it rests on."""
    year = days_before(period.end + timedelta(1), 365)
    (row,) = tables.query("yearly_energy", year, [turbine], turbine=turbine, since=period.start).to_pylist()
    return row["mwh"], row["days"]


# --- Hourly means ---

HOURLY_INPUTS, HOURLY_SIGNALS = tuple(HOURLY_COLUMNS), HOURLY_COLUMNS["raw_scada"]
"""Stages, and columns of `raw_scada`, that `read_hours` reads."""


def read_hours(tables: Tables, turbines: Sequence[str], *periods: Period) -> Hours:
    """Hours of the first turbine with the others as neighbours, blank in operating modes.

    The last of the periods is the later one.
    """
    times = np.concatenate([_hours_of(period) for period in periods])
    later = times >= np.datetime64(periods[-1].start)
    found = {}
    for turbine in turbines:
        raw, cleaned, verdicts = (
            Columns(
                pa.concat_tables(tables.rows(table, turbine, period, columns).table for period in periods)
            )
            for table, columns in HOURLY_COLUMNS.items()
        )
        means, in_mode = hourly_means(raw, cleaned, verdicts, times, tables.farm.spec(turbine))
        found[turbine] = means.blanked(mode_hours(Hours(times, later, means, {}), in_mode))
    return Hours(times, later, found.pop(turbines[0]), found)


def _hours_of(period: Period) -> Times:
    return np.arange(str(period.start), str(period.end + timedelta(1)), dtype="datetime64[h]")


def _during(hours: Hours, incidents: Sequence[IncidentSpan], turbine: str | None) -> Bools:
    """Which hours lie in an incident of this turbine."""
    days, inside = hours.days, np.zeros(len(hours.times), dtype=bool)
    for incident in incidents:
        if incident.turbine == turbine:
            inside |= (days >= np.datetime64(incident.onset)) & (days <= np.datetime64(incident.last_day))
    return inside


# --- Choosing neighbours ---

Exclusion = Literal["gain", "new_reference", "user", "incident", "seldom_running", "changed"]
"""Reason for not comparing with a neighbour."""


def _spoiling_incidents(
    tables: Tables, period: Period, turbines: Sequence[str] | None, quantity: Quantity
) -> list[IncidentSpan]:
    """A faulty anemometer spoils no power, while any fault may move the wind behind a rotor."""
    incidents = incidents_in(tables, period, turbines)
    return [incident for incident in incidents if quantity == "wind" or incident.cause != "anemometer"]


def _without_incidents(hours: Hours, incidents: Sequence[IncidentSpan], turbine: str | None) -> Hours:
    """The hours, blank during each neighbour's incidents, and during `turbine`'s in the earlier period."""
    faulty = _during(hours, incidents, turbine) & ~hours.later
    near = {name: means.blanked(_during(hours, incidents, name)) for name, means in hours.neighbours.items()}
    return replace(hours, turbine=hours.turbine.blanked(faulty), neighbours=near)


def _exclusions(
    tables: Tables, incidents: Sequence[IncidentSpan], earlier: Period, later: Period
) -> dict[str, Exclusion]:
    """Turbines that had an incident for most of either period, or changed for good between them."""
    reasons: dict[str, Exclusion] = {}
    for incident in incidents:
        for period in (earlier, later):
            shared_days = (min(incident.last_day, period.end) - max(incident.onset, period.start)).days + 1
            if 2 * shared_days > (period.end - period.start).days + 1:
                reasons[incident.turbine] = "incident"
    gains = tables.query("gains", days_between(earlier.start, later.end))
    reasons |= dict.fromkeys(gains["turbine"].to_pylist(), "gain")
    for name in tables.farm.turbines:
        if any(earlier.start < period.start <= later.end for period in tables.farm.references(name)[1:]):
            reasons[name] = "new_reference"
    return reasons


def most_similar(tables: Tables, turbine: str, earlier: Period) -> list[str]:
    """The other turbines, those whose power follows this one's most closely first.

    The period's last month is used, which is cheaper on a large farm, unless the turbine stood still then.
    """
    recent = days_between(max(earlier.start, earlier.end - timedelta(CHANGE.days_to_rank)), earlier.end)
    for period in (recent, earlier):
        if names := tables.query("similar_turbines", period, turbine=turbine)["turbine"].to_pylist():
            return list(names)
    return []


# --- The comparisons ---


@dataclass(frozen=True)
class Comparison:
    turbine: str
    earlier: Period
    later: Period
    change: Change | None
    """None with too few hours. Without neighbours in `hours`, it rests on the turbine's own wind."""
    hours: Hours
    left_out: dict[str, Exclusion]


def compare_periods(
    tables: Tables,
    turbine: str,
    earlier: Period,
    later: Period,
    *,
    quantity: Quantity = "power",
    healthy_earlier: bool = False,
    without: Collection[str] = (),
    alone: bool = False,
) -> Comparison:
    """A turbine's change from the earlier period to the later. No row after that is read.

    A neighbour's hours during its own incidents are not used.

    Parameters
    ----------
    quantity
        Whether power or the wind reading is compared.
    healthy_earlier
        Whether to leave the turbine's own incidents out of the earlier period.
    without
        Turbines that may not be neighbours.
    alone
        Whether to compare with the turbine's own wind, and with no neighbour.
    """
    both = days_between(earlier.start, later.end)
    incidents = _spoiling_incidents(tables, both, [turbine] if alone else None, quantity)
    chosen: list[str] = []
    left_out: dict[str, Exclusion] = {}
    if not alone:
        reasons = _exclusions(tables, incidents, earlier, later)
        reasons |= dict.fromkeys(without, "user")
        for name in most_similar(tables, turbine, earlier):
            if name in reasons:
                left_out[name] = reasons[name]
            elif len(chosen := [*chosen, name]) == CHANGE.max_neighbours:
                break
    hours = read_hours(tables, [turbine, *chosen], earlier, later)
    hours = _without_incidents(hours, incidents, turbine if healthy_earlier else None)
    left_out |= dict.fromkeys(seldom_running(hours), "seldom_running")
    hours = hours.without(*left_out)
    left_out |= dict.fromkeys(changed_neighbours(hours), "changed")
    hours = hours.without(*left_out)
    return Comparison(turbine, earlier, later, estimate_change(hours, quantity), hours, left_out)


def compare_upgrade(
    tables: Tables,
    turbines: Sequence[str],
    earlier: Period,
    later: Period,
    *,
    healthy_earlier: Collection[str] = (),
    without: Collection[str] = (),
    alone: bool = False,
) -> tuple[Upgrade, list[Comparison]]:
    """Effect of the same work on some turbines, and each one's comparison. See `compare_periods`."""
    compare = partial(compare_periods, without={*without, *turbines}, alone=alone)
    found = [
        compare(tables, name, earlier, later, healthy_earlier=name in healthy_earlier) for name in turbines
    ]
    upgrade = measure_upgrade({comparison.turbine: comparison.hours for comparison in found})
    return upgrade, [
        replace(
            comparison,
            change=upgrade.turbines[comparison.turbine],
            left_out={name: reason for name, reason in comparison.left_out.items() if name not in turbines},
        )
        for comparison in found
    ]


def diagnose(tables: Tables, turbine: str, healthy: Period, faulty: Period) -> list[SignalCheck]:
    """What pitch, rotor speed and the vane show of the faulty period, against the healthy one before it."""
    incidents = _spoiling_incidents(tables, days_between(healthy.start, faulty.end), [turbine], "power")
    hours = read_hours(tables, [turbine], healthy, faulty)
    return control_checks(_without_incidents(hours, incidents, turbine))


def check_repair(tables: Tables, incident: IncidentSpan, day: date, days: int) -> RepairCheck:
    """Outcome of a repair on `day`, from so many `days` after it."""
    turbine, is_sensor, is_last = (
        incident.turbine,
        incident.cause == "anemometer",
        days == CHANGE.check_days[-1],
    )
    compare = partial(
        compare_periods,
        later=days_after(day, days),
        quantity="wind" if is_sensor else "power",
        alone=incident.cause == "farm_wide",
    )
    faulty = incident_days(incident.onset, min(incident.last_day, day - timedelta(1)))
    against_faulty = compare(tables, turbine, faulty)
    against_healthy = compare(
        tables, turbine, healthy_days(tables, turbine, incident.onset), healthy_earlier=True
    )
    gain, remaining = against_faulty.change, against_healthy.change
    outcome = repair_outcome(gain, remaining, last_check=is_last)
    is_brief = gain is None or gain.days_before < CHANGE.check_days[0]
    if is_brief and outcome in ("too_early", "undetermined") and remaining and incident.loss_pct:
        # Too short an incident to compare with: the verdict's own figure stands in for its size.
        outcome = outcome_from_remainder(remaining, incident.loss_pct, last_check=is_last)
    aep_mwh = yearly_energy(tables, turbine, faulty)[0] if gain and not is_sensor else None
    has_neighbours = against_faulty.hours.neighbours and against_healthy.hours.neighbours
    return RepairCheck(
        days=days,
        outcome=outcome,
        gain=gain,
        remaining=remaining,
        mwh_per_year=aep_mwh * gain.change_pct / 100 if gain and aep_mwh is not None else None,
        basis="curve" if not has_neighbours else "wind" if is_sensor else "power",
    )
