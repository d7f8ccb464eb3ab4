"""The account of any local days, and the contract's verdict on them. `sql/account.sql` has the formulas."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, TypeVar

from wind_assets.farm.commercial import CATEGORIES, Contract
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time, local_window
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.records.energy import MUCH_MISSING, AgainstContract, Allowance, ContractVerdict, Totals
from wind_assets.results.reading import record_of
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording.terms import natural_order

_DAY = timedelta(days=1)
_LEAST_HOURS = 23
"""The shortest local day. Less gets no verdict, as when a zone puts the last rows into the next month."""
Sums = TypeVar("Sums", bound=Totals)


@dataclass(frozen=True)
class PeriodAccount:
    """Rows of `sql/account.sql` for some local days."""

    first_day: date
    last_day: date
    whole: TableRow
    by_turbine: dict[str, TableRow]
    by_month: dict[date, TableRow]

    @property
    def months_without_data(self) -> list[date]:
        return sorted(month for month, sums in self.by_month.items() if not sums["data_hours"])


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
    spans = {"first": first, "last": last, "ledger": ledger, "awaited": awaited}
    rows = records(connection, "report/period_account", basis=farm.contract and farm.contract.basis, **spans)
    if not rows:
        return None
    by_turbine = {row["turbine"]: row for row in rows if row["turbine"] is not None}
    return PeriodAccount(
        first_day=first,
        last_day=last,
        whole=next(row for row in rows if row["turbine"] is None and row["month"] is None),
        by_turbine={name: by_turbine[name] for name in sorted(by_turbine, key=natural_order)},
        by_month={row["month"]: row for row in rows if row["month"]},
    )


def totals_of(account: TableRow, kind: type[Sums]) -> Sums:
    """A row of `sql/account.sql` as a record."""
    return record_of(
        kind,
        account,
        hours_by_category={name: account[f"{name}_hours"] for name in CATEGORIES},
        mwh_by_category={name: account[f"{name}_mwh"] for name in CATEGORIES},
    )


def read_against_contract(
    connection: Connection,
    farm: Farm,
    first: date,
    last: date,
    *,
    ledger: str = "ledger",
    known: PeriodAccount | None = None,
) -> AgainstContract | None:
    """Contractual availability of the local days from `first` to `last`; None without a contract or a span.

    Time that has passed since the farm's newest row is missing like any other. `known` is the account of
    these days, if it has been read.
    """
    if not farm.contract:
        return None
    extents = records(connection, "report/ledger_extents", ledger=ledger)
    awaited = awaited_spans(farm, first, last, extents)
    period = None if awaited else known
    period = period or read_period_account(connection, farm, first, last, ledger=ledger, awaited=awaited)
    return against_contract(farm, period, extents, awaited) if period else None


def against_contract(
    farm: Farm, period: PeriodAccount, extents: Sequence[TableRow], awaited: Sequence[TableRow]
) -> AgainstContract | None:
    """The contract's verdict on an account that includes its `awaited_spans`; None without a contract."""
    if not (contract := farm.contract):
        return None
    first, last, account = period.first_day, period.last_day, period.whole
    availability, lowest, highest = (
        account[f"{end}contract_availability"] for end in ("", "lowest_", "highest_")
    )
    verdict, shortfall = _verdict(lowest, highest, contract), _shortfall(account, availability, contract)
    has_range = verdict == "undetermined" or 1 - account["coverage"] >= MUCH_MISSING
    hours = max(row["data_hours"] + row["no_data_hours"] for row in period.by_turbine.values())
    if hours < _LEAST_HOURS - 1e-6:
        verdict, shortfall, has_range = "undetermined", None, False
    awaited_to = (local_time(span["end_time"] - timedelta.resolution, farm.zone).date() for span in awaited)
    return record_of(
        AgainstContract,
        account,
        period_start=first,
        first_day=max(first, min(row["first_day"] for row in extents)),
        last_day=min(last, max([*(row["last_day"] for row in extents), *awaited_to])),
        basis=contract.basis,
        guarantee_pct=contract.guarantee_pct,
        produced_mwh=account["made_mwh"],
        availability=availability,
        lowest=lowest if has_range else None,
        highest=highest if has_range else None,
        verdict=verdict,
        shortfall_mwh=shortfall,
        shortfall_money=shortfall * farm.price.per_mwh if farm.price and shortfall is not None else None,
        certain_shortfall_mwh=shortfall and _shortfall(account, highest, contract),
        allowances=_allowances(period, contract) if first == contract.year_of(last) else [],
    )


def read_unknown_reversed(
    connection: Connection, farm: Farm, first: date, last: date
) -> AgainstContract | None:
    """As `read_against_contract`, had the unknown stops been excused or, where they are, had they counted."""
    share = f"if(category = 'unknown' AND standstill, {int('unknown' not in farm.excused)}, excused_share)"
    connection.execute(
        f"CREATE OR REPLACE TEMP VIEW reversed AS SELECT * REPLACE ({share} AS excused_share) FROM ledger"
    )
    return read_against_contract(connection, farm, first, last, ledger="reversed")


def _shortfall(account: TableRow, availability: float | None, contract: Contract) -> float | None:
    """MWh by which production at this availability falls short of that at the guaranteed one."""
    if availability is None:
        return None
    # A farm that never ran has made nothing to scale up, and has lost all that was due.
    due_mwh: float = (
        account["made_mwh"] / availability if account["contract_availability"] else account["counted_mwh"]
    )
    return max(contract.guarantee_pct / 100 - availability, 0) * due_mwh


def _allowances(year: PeriodAccount, contract: Contract) -> list[Allowance]:
    if (allowed := contract.maintenance_allowance_hours) is None:
        return []
    return [
        Allowance(name, used, max(allowed - used, 0), max(row["scheduled_maintenance_hours"] - used, 0))
        for name, row in year.by_turbine.items()
        for used in [row["excused_maintenance_hours"]]
    ]


def _verdict(lowest: float | None, highest: float | None, contract: Contract) -> ContractVerdict:
    """Met or missed only if that holds whatever happened in the time without data."""
    guarantee = contract.guarantee_pct / 100 - 1e-9
    if lowest is not None and lowest >= guarantee:
        return "met"
    return "missed" if highest is not None and highest < guarantee else "undetermined"


def awaited_spans(
    farm: Farm, first: date, last: date, extents: Sequence[TableRow], until: datetime | None = None
) -> tuple[TableRow, ...]:
    """Each turbine's time in service from its ledger's `end_time` to `until` or now, within these days."""
    spans, (begins, period_end) = [], local_window(first, last, farm.zone)
    ends = [period_end, until or datetime.now(UTC).replace(tzinfo=None, microsecond=0)]
    ends += [datetime.combine(farm.end + _DAY, time())] if farm.end else []
    for row in extents:
        turbine, start = row["turbine"], max(row["end_time"], begins)
        end = min(*ends, farm.in_service(turbine)[1] or datetime.max)
        if (hours := (end - start) / timedelta(hours=1)) > 0:
            rated_mwh = hours * farm.spec(turbine).rated_power_kw / 1000
            times = {"start_time": start, "end_time": end, "local_day": local_time(start, farm.zone).date()}
            spans.append({"turbine": turbine, **times, "unseen_mwh": rated_mwh})
    return tuple(spans)
