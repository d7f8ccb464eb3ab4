"""This module reads the owner's month as typed records, and words every sentence on it.

All figures are sums of `monthly_energy`, so they follow the farm's local months. The fields of `OwnersMonth`
are the keys of `wind-assets monthly --json`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from wind_assets.energy.attention import as_events, as_stoppage
from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES, Budget, Contract
from wind_assets.farm.settings import Farm, Price
from wind_assets.farm.times import MONTH_NAMES, local_midnight, local_time
from wind_assets.files import sql
from wind_assets.months import month_end, next_month
from wind_assets.pipeline.derived import set_variables
from wind_assets.results.account import availability_range
from wind_assets.results.allocations import allocations_in_force
from wind_assets.results.events import Incident, JournalRow, Repair, events_of, read_journal_rows
from wind_assets.results.records import grouped, natural_order
from wind_assets.results.stops import pattern_hint
from wind_assets.storage.warehouse import Connection, TableRow, fetch_rows, records
from wind_assets.wording import terms as wording

_HOUR = timedelta(hours=1)
_LARGEST = 8
_WHOLE = 0.95
"""A month of which the farm's days cover this share has its whole budget."""
_LEAST_COVERAGE = 0.5
"""With less data than this, the gap to the budget is not split."""

# --- Sums over some turbines and months ---


@dataclass(frozen=True)
class Totals:
    """These are the sums of some rows of `monthly_energy`. Hours are turbine-hours; shares are fractions."""

    potential_mwh: float
    produced_mwh: float
    stopped_mwh: float
    curtailed_mwh: float
    derated_mwh: float
    storm_mwh: float
    shortfall_mwh: float
    data_hours: float
    stopped_hours: float
    no_data_hours: float
    stated_hours: float
    unpriced_hours: float
    hours_by_category: dict[str, float]
    mwh_by_category: dict[str, float]
    coverage: float | None
    time_availability: float | None
    energy_availability: float | None

    @classmethod
    def of(cls, rows: Sequence[TableRow]) -> "Totals":
        def total(name: str) -> float:
            return float(sum(row[name] for row in rows))

        sums = {name: total(name) for name in cls.__annotations__ if name.endswith(("_mwh", "_hours"))}
        hours, made = sums["data_hours"], max(sums["produced_mwh"], 0)
        return cls(
            **sums,
            hours_by_category={name: total(f"{name}_hours") for name in CATEGORIES},
            mwh_by_category={name: total(f"{name}_mwh") for name in CATEGORIES},
            coverage=_ratio(hours, hours + sums["no_data_hours"]),
            time_availability=_ratio(hours - sums["stopped_hours"], hours),
            energy_availability=_ratio(made, made + sums["stopped_mwh"] + sums["derated_mwh"]),
        )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 1e-6 else None


# --- Against the contract ---


@dataclass(frozen=True)
class AgainstContract:
    """This is the availability of a period as the contract defines it, with the figures of its formula."""

    first_day: date
    basis: str
    guarantee_pct: float
    data_hours: float
    excused_hours: float
    counted_hours: float
    produced_mwh: float
    counted_mwh: float
    availability: float | None
    lowest: float | None
    highest: float | None
    """Where much data is missing, the availability may lie anywhere from `lowest` to `highest`."""
    shortfall_mwh: float | None
    shortfall_money: float | None

    @property
    def formula(self) -> str:
        """Return the formula with its figures."""
        if self.basis == "energy":
            made, lost = wording.number(self.produced_mwh, 1), wording.number(self.counted_mwh, 1)
            return f"{made} MWh ÷ ({made} MWh + {lost} MWh) = {_percent(self.availability)}"
        counted, known, excused = (
            wording.number(h, 1) for h in (self.counted_hours, self.data_hours, self.excused_hours)
        )
        return f"1 − {counted} h ÷ ({known} h − {excused} h) = {_percent(self.availability)}"

    @property
    def verdict(self) -> str:
        """Say whether the guarantee is met, and by how much it is missed."""
        guarantee = f"the guarantee of {self.guarantee_pct:g}%"
        if self.availability is None:
            return "There is no data to judge by."
        text = f"{_percent(self.availability)} {'is below' if self.shortfall_mwh else 'meets'} {guarantee}."
        if self.lowest is not None and self.highest is not None:
            ends = f"{_percent(self.lowest)} and {_percent(self.highest)}"
            text += f" Hours without data leave it open between {ends}."
        return text


def _percent(fraction: float | None) -> str:
    return wording.number(None if fraction is None else 100 * fraction, 2, "%")


def against_contract(
    totals: Totals, contract: Contract, price: Price | None, first_day: date
) -> AgainstContract:
    """Return the availability by the contract. Excused time leaves both sides of its fraction.

    The shortfall is produced × (guarantee ÷ availability − 1).
    """

    def counted(amounts: Mapping[str, float]) -> float:
        return sum(amount for name, amount in amounts.items() if name not in contract.excused)

    hours, lost = counted(totals.hours_by_category), counted(totals.mwh_by_category)
    made = max(totals.produced_mwh, 0)
    excused = sum(totals.hours_by_category.values()) - hours
    due = totals.data_hours - excused
    availability = _ratio(due - hours, due) if contract.basis == "time" else _ratio(made, made + lost)
    guarantee, shortfall = contract.guarantee_pct / 100, None
    if availability is not None:
        # A farm that never ran has made nothing to scale up, and has lost all that was due.
        whole = made / availability if availability > 0 else lost
        shortfall = max(guarantee - availability, 0) * whole
    lowest, highest = availability_range(availability, due, totals.no_data_hours) or (None, None)
    return AgainstContract(
        first_day=first_day,
        basis=contract.basis,
        guarantee_pct=contract.guarantee_pct,
        data_hours=totals.data_hours,
        excused_hours=excused,
        counted_hours=hours,
        produced_mwh=made,
        counted_mwh=lost,
        availability=availability,
        lowest=lowest,
        highest=highest,
        shortfall_mwh=shortfall,
        shortfall_money=shortfall * price.per_mwh if price and shortfall is not None else None,
    )


# --- Against the budget ---


@dataclass(frozen=True)
class AgainstBudget:
    """This is some months' production against their budget. The last three figures add up to the gap."""

    first_month: date
    budget_mwh: float
    produced_mwh: float
    gap_mwh: float
    own_losses_mwh: float
    wind_mwh: float | None
    no_data_mwh: float | None
    """This and `wind_mwh` are None where there is too little data to tell them apart."""


def against_budget(rows: Sequence[TableRow], budget: Budget, farm: Farm) -> AgainstBudget:
    """Set the production in some rows of `monthly_energy` against the budget, and split the gap.

    A month that the data covers in part gets that part of its budget. Hours without data are taken to have
    had the same potential as the month's other hours.
    """
    planned, unseen, is_known = 0.0, 0.0, True
    for month, own in grouped(rows, lambda row: row["month"]).items():
        covered, totals = covered_share(own, farm), Totals.of(own)
        planned += budget.mwh_by_month[month.month - 1] * (1 if covered >= _WHOLE else covered)
        priced = totals.data_hours - totals.unpriced_hours
        blank = totals.no_data_hours + totals.unpriced_hours
        is_known &= priced >= _LEAST_COVERAGE * (priced + blank) or covered < _WHOLE / 31
        unseen += totals.potential_mwh * (_ratio(blank, priced) or 0)
    totals = Totals.of(rows)
    return AgainstBudget(
        first_month=min(row["month"] for row in rows),
        budget_mwh=planned,
        produced_mwh=totals.produced_mwh,
        gap_mwh=totals.produced_mwh - planned,
        own_losses_mwh=totals.produced_mwh - totals.potential_mwh,
        wind_mwh=totals.potential_mwh + unseen - planned if is_known else None,
        no_data_mwh=-unseen if is_known else None,
    )


def covered_share(rows: Sequence[TableRow], farm: Farm) -> float:
    """From one month's rows, return the share of it that lies between the farm's first and newest day."""
    start, stop = month_window(rows[0]["month"], farm)
    return float(max(row["data_hours"] + row["no_data_hours"] for row in rows) / ((stop - start) / _HOUR))


def month_window(month: date, farm: Farm) -> tuple[datetime, datetime]:
    """Return the UTC times at which a local month begins and ends."""
    return local_midnight(month, farm.zone), local_midnight(next_month(month), farm.zone)


def month_name(month: date) -> str:
    return f"{MONTH_NAMES[month.month - 1]} {month.year}"


# --- The whole month ---


@dataclass(frozen=True)
class TurbineTotals:
    turbine: str
    totals: Totals
    contract_availability: float | None


@dataclass(frozen=True)
class StopInMonth:
    """This is a row of `outages`, with the hours and the energy of its part in the month. Times are UTC."""

    outage_id: str
    turbine: str
    start_time: datetime
    end_time: datetime | None
    hours: float
    lost_energy_mwh: float
    category: str
    excused: bool
    code: str | None
    message: str | None
    state: str
    allocation_id: str | None
    notes: list[str]


@dataclass(frozen=True)
class Loss:
    """This is a stop or an event, on one turbine or several, with what it cost in the month."""

    turbines: list[str]
    what: str
    began: date
    mwh: float
    reference: str
    """`wind-assets incident` takes this id."""


@dataclass(frozen=True)
class OwnersMonth:
    farm: str
    month: str
    timezone: str
    price: Price | None
    complete: bool
    """The data reaches the month's end."""
    totals: Totals
    turbines: list[TurbineTotals]
    budget: AgainstBudget | None
    budget_year: AgainstBudget | None
    contract: AgainstContract | None
    contract_year: AgainstContract | None
    largest_losses: list[Loss]
    open_events: list[Loss]
    """These were still going on at the month's end."""
    repairs: list[Repair]
    allocations: list[JournalRow]
    stops: list[StopInMonth]
    hint: str | None

    @property
    def first_day(self) -> date:
        return date.fromisoformat(f"{self.month}-01")

    @property
    def name(self) -> str:
        return month_name(self.first_day)

    @property
    def unknown_stops(self) -> list[StopInMonth]:
        """Return the stops without a category, the costliest first."""
        return sorted(
            (stop for stop in self.stops if stop.category == "unknown"),
            key=lambda stop: -stop.lost_energy_mwh,
        )

    @property
    def summary(self) -> list[str]:
        """Say in a few sentences how the month went."""
        totals, budget = self.totals, self.budget
        made = f"The farm produced {wording.priced(totals.produced_mwh, self.price)}"
        if budget and budget.budget_mwh:
            side = "above" if budget.gap_mwh >= 0 else "below"
            made += f", {wording.share(abs(budget.gap_mwh) / budget.budget_mwh)} {side} its budget"
        lost = totals.potential_mwh - totals.produced_mwh
        lines = [
            f"{made}{'' if self.complete else ' so far; the month is not complete'}.",
            f"It lost about {wording.priced(max(lost, 0), self.price)} of its potential. Counting every "
            f"outage, availability was {wording.share(totals.time_availability)} by time.",
        ]
        if open_range := availability_range(
            totals.time_availability, totals.data_hours, totals.no_data_hours
        ):
            lines[-1] += (
                f" Hours without data leave that open between {' and '.join(map(wording.share, open_range))}."
            )
        periods = {"the month": self.contract, "the contract year so far": self.contract_year}
        for period, own in periods.items():
            if own:
                short = (
                    f" The shortfall is {wording.priced(own.shortfall_mwh, self.price)}."
                    if own.shortfall_mwh
                    else ""
                )
                lines.append(f"Contractual availability for {period}: {own.verdict}{short}")
        if unknown := self.unknown_stops:
            hours = wording.number(sum(stop.hours for stop in unknown), 1)
            lines.append(
                f"Still without a category: {wording.count(len(unknown), 'stop')}, {hours} hours in all."
            )
        return lines


def complete_months(connection: Connection, farm: Farm) -> list[date]:
    """Return the months with data whose end the rows have reached, the latest first."""
    months = connection.execute(
        "SELECT month FROM monthly_energy GROUP BY 1 HAVING sum(data_hours) > 0 ORDER BY 1 DESC"
    )
    found = [month for (month,) in months.fetchall()]
    until = _data_until(connection, farm)
    return [month for month in found if month_window(month, farm)[1] <= until]


def _data_until(connection: Connection, farm: Farm) -> datetime:
    ((until,),) = connection.execute(sql("report/data_until")).fetchall()
    # A farm that ends with a month's last UTC day has no more of that local month to come.
    if until and farm.end and until.date() > farm.end:
        return max(until, local_midnight(farm.end + timedelta(days=1), farm.zone))
    return until or datetime.min


def read_month(connection: Connection, farm: Farm, month: date, incidents: Sequence[Incident]) -> OwnersMonth:
    """Gather a month's report. `incidents` are all of the farm's."""
    rows = records(connection, "report/months", last=month)
    own = sorted(
        (row for row in rows if row["month"] == month), key=lambda row: natural_order(row["turbine"])
    )
    if not own:
        ((first, last),) = connection.execute("SELECT min(month), max(month) FROM monthly_energy").fetchall()
        held = (
            f"Choose a month from {first:%Y-%m} to {last:%Y-%m}." if first else "Run `wind-assets run` first."
        )
        raise WindAssetsError(f"There are no results for {month:%Y-%m}. {held}")
    start, stop = month_window(month, farm)
    totals, contract, budget = Totals.of(own), farm.contract, farm.budget
    journal = read_journal_rows(connection)
    outages = records(connection, "report/month_stops", start=start, stop=stop)
    notes = grouped((row for row in journal if row.note and not row.problem), lambda row: row.incident_id)
    stops = [_stop(row, notes) for row in outages]
    losses, open_events = _losses(connection, farm, month, outages, incidents)
    year = [row for row in rows if row["month"].year == month.year]
    return OwnersMonth(
        farm=farm.name,
        month=f"{month:%Y-%m}",
        timezone=farm.timezone or "UTC",
        price=farm.price,
        complete=stop <= _data_until(connection, farm),
        totals=totals,
        turbines=[
            TurbineTotals(row["turbine"], Totals.of([row]), row["contract_availability"]) for row in own
        ],
        budget=against_budget(own, budget, farm) if budget else None,
        budget_year=against_budget(year, budget, farm) if budget else None,
        contract=against_contract(totals, contract, farm.price, month) if contract else None,
        contract_year=_contract_year(connection, farm, contract, month, rows) if contract else None,
        largest_losses=[loss for loss in losses[:_LARGEST] if loss.mwh >= 0.05],
        open_events=open_events,
        repairs=[
            each.repair
            for each in incidents
            if each.repair and month <= each.repair.repaired_on <= month_end(month)
        ],
        allocations=[
            row
            for row in allocations_in_force(connection, farm)
            if row.start_time and row.end_time and row.start_time < stop and row.end_time > start
        ],
        stops=stops,
        hint=pattern_hint(outages, len(own)),
    )


def _contract_year(
    connection: Connection, farm: Farm, contract: Contract, month: date, rows: Sequence[TableRow]
) -> AgainstContract:
    first_day = contract.year_of(month_end(month))
    if first_day.day > 1:
        # Such a year begins with a UTC day, as the warehouse knows no finer part of a month.
        set_variables(connection, farm.price, contract)
        connection.execute("SET VARIABLE first_day = CAST(? AS DATE)", [first_day])
        rows = fetch_rows(connection.execute(sql("derived/monthly_energy")))
        connection.execute("RESET VARIABLE first_day")
    year = [row for row in rows if first_day.replace(day=1) <= row["month"] <= month]
    return against_contract(Totals.of(year), contract, farm.price, max(first_day, farm.start))


def _stop(row: TableRow, notes: Mapping[str | None, Iterable[JournalRow]]) -> StopInMonth:
    said = [
        str(entry.note) for name in (row["outage_id"], row["allocation_id"]) for entry in notes.get(name, ())
    ]
    return StopInMonth(
        **{name: row[name] for name in StopInMonth.__annotations__ if name != "notes"}, notes=said
    )


def _losses(
    connection: Connection,
    farm: Farm,
    month: date,
    outages: Collection[TableRow],
    incidents: Sequence[Incident],
) -> tuple[list[Loss], list[Loss]]:
    """Return the month's stops and events, the costliest first, and those of them that outlast it."""
    stop, last_day = month_window(month, farm)[1], month_end(month)
    losses, lasting = [], []
    for category, own in grouped(outages, lambda row: row["category"]).items():
        ids = {(row["turbine"], row["start_time"]): row["outage_id"] for row in own}
        for event in as_events(map(as_stoppage, own)):
            worst = max(event, key=lambda each: each.lost_mwh)
            said = f": {worst.message}" if worst.message else ""
            stops = "Stop" if len(event) == 1 else f"{len(event)} stops"
            loss = Loss(
                turbines=sorted({each.turbine for each in event}, key=natural_order),
                what=f"{stops}, {wording.CATEGORIES[category].lower()}{said}",
                began=local_time(event[0].start, farm.zone).date(),
                mwh=sum(each.lost_mwh for each in event),
                reference=ids[worst.turbine, worst.start],
            )
            losses.append(loss)
            lasting += [loss] * any((each.end or datetime.max) > stop for each in event)
    lost = dict(
        connection.execute(sql("report/month_incidents"), {"first": month, "last": last_day}).fetchall()
    )
    for one in events_of(each for each in incidents if each.incident_id in lost and not each.is_dismissed):
        loss = Loss(
            turbines=sorted({each.turbine for each in one.incidents}, key=natural_order),
            what=one.label,
            began=one.onset,
            mwh=sum(lost[each.incident_id] for each in one.incidents),
            reference=str(one.event_id if len(one.incidents) > 1 else one.incident_id),
        )
        losses.append(loss)
        lasting += [loss] * ((one.end_day or date.max) > last_day)
    return sorted(losses, key=lambda loss: -loss.mwh), sorted(lasting, key=lambda loss: -loss.mwh)
