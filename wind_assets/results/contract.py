"""The account of any local days, and the contract's verdict on them. `sql/account.sql` has the formulas."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from wind_assets.farm.commercial import CATEGORIES, Contract
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight
from wind_assets.records.energy import MUCH_MISSING, AgainstContract, ContractVerdict, Totals
from wind_assets.results.reading import add_ledger_macros
from wind_assets.storage.warehouse import Connection, TableRow, records

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class PeriodAccount:
    """Rows of `sql/account.sql` for some local days."""

    whole: TableRow
    by_turbine: dict[str, TableRow]
    by_month: dict[date, TableRow]


def read_period_account(
    connection: Connection,
    farm: Farm,
    first: date,
    last: date,
    *,
    ledger: str = "ledger",
    awaited: tuple[dict[str, Any], ...] = (),
) -> PeriodAccount | None:
    """The account of the local days from `first` to `last`; None if they have no span.

    `ledger` names the table of spans, and `awaited` are further spans without data.
    """
    add_ledger_macros(connection)
    basis = farm.contract and farm.contract.basis
    rows = records(
        connection,
        "report/period_account",
        first=first,
        last=last,
        basis=basis,
        ledger=ledger,
        awaited=awaited,
    )
    if not rows:
        return None
    return PeriodAccount(
        whole=next(row for row in rows if row["turbine"] is None and row["month"] is None),
        by_turbine={row["turbine"]: row for row in rows if row["turbine"] is not None},
        by_month={row["month"]: row for row in rows if row["month"]},
    )


def totals_of(account: TableRow) -> Totals:
    hours = account["data_hours"] + account["no_data_hours"]
    return Totals(
        **{name: account[name] for name in Totals.__annotations__ if name in account},
        hours_by_category={name: account[f"{name}_hours"] for name in CATEGORIES},
        mwh_by_category={name: account[f"{name}_mwh"] for name in CATEGORIES},
        coverage=account["data_hours"] / hours,
    )


def read_against_contract(
    connection: Connection, farm: Farm, first: date, last: date, *, ledger: str = "ledger"
) -> AgainstContract | None:
    """Contractual availability of the local days from `first` to `last`; None without a contract or a span.

    Time that has passed since the farm's newest row is missing like any other.
    """
    if not (contract := farm.contract):
        return None
    awaited = _awaited(connection, farm, first, last, ledger)
    if not (period := read_period_account(connection, farm, first, last, ledger=ledger, awaited=awaited)):
        return None
    account, guarantee = period.whole, contract.guarantee_pct / 100
    availability, lowest, highest = (
        account[f"{end}contract_availability"] for end in ("", "lowest_", "highest_")
    )
    verdict, shortfall = _verdict(lowest, highest, contract), None
    if availability is not None:
        # A farm that never ran has made nothing to scale up, and has lost all that was due.
        due_mwh = account["made_mwh"] / availability if availability > 0 else account["counted_mwh"]
        shortfall = max(guarantee - availability, 0) * due_mwh
    missing = account["no_data_hours"] / (account["data_hours"] + account["no_data_hours"])
    has_range = verdict == "undetermined" or missing >= MUCH_MISSING
    terms = ("data_hours", "no_data_hours", "excused_hours", "counted_hours", "counted_mwh")
    return AgainstContract(
        first_day=max(first, farm.start),
        last_day=last,
        basis=contract.basis,
        guarantee_pct=contract.guarantee_pct,
        **{name: account[name] for name in terms},
        produced_mwh=account["made_mwh"],
        availability=availability,
        lowest=lowest if has_range else None,
        highest=highest if has_range else None,
        verdict=verdict,
        shortfall_mwh=shortfall,
        shortfall_money=shortfall * farm.price.per_mwh if farm.price and shortfall is not None else None,
    )


def _verdict(lowest: float | None, highest: float | None, contract: Contract) -> ContractVerdict:
    """Met or missed only if that holds whatever happened in the time without data."""
    guarantee = contract.guarantee_pct / 100 - 1e-9
    if lowest is not None and lowest >= guarantee:
        return "met"
    return "missed" if highest is not None and highest < guarantee else "undetermined"


def _awaited(
    connection: Connection, farm: Farm, first: date, last: date, ledger: str
) -> tuple[dict[str, Any], ...]:
    """Each turbine's time in service between the ledger's end and now, within these days."""
    ends = [local_midnight(last + _DAY, farm.zone), datetime.now(UTC).replace(tzinfo=None, microsecond=0)]
    ends += [datetime.combine(farm.end + _DAY, time())] if farm.end else []
    spans = []
    query = "SELECT turbine, max(end_time) FROM query_table(?) GROUP BY turbine"
    for turbine, until in connection.execute(query, [ledger]).fetchall():
        start = max(until, local_midnight(first, farm.zone))
        end = min(*ends, farm.in_service(turbine)[1] or datetime.max)
        if (hours := (end - start) / timedelta(hours=1)) > 0:
            rated_mwh = hours * farm.spec(turbine).rated_power_kw / 1000
            spans.append({"turbine": turbine, "start_time": start, "end_time": end, "unseen_mwh": rated_mwh})
    return tuple(spans)
