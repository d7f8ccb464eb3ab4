"""What a period's figures are made from. An issue stores it, so that a later change can be explained."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

from wind_assets.farm.commercial import ORDERS
from wind_assets.farm.journal import JournalItem, Withdrawal, entries_in_force
from wind_assets.farm.settings import Farm
from wind_assets.files import digest, json_value
from wind_assets.records.events import Incident
from wind_assets.records.periods import ReportPeriod
from wind_assets.storage.issued import release
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording import issuing as words
from wind_assets.wording.issuing import InputKind

PeriodInputs = dict[str, dict[str, Any]]
"""Plain JSON values, by section and key."""

_IN_NO_FIGURE = {"name", "alerts", "cluster", "sources", "warranted_curve"}
_SETTINGS: dict[str, InputKind] = {
    "budget": "budget",
    "price": "price",
    "contract.guarantee_pct": "contract",
    "contract.basis": "contract",
    "site.meter": "meter",
    "site.price": "price",
    "site.wind": "wind",
}
"""The settings that leave the ledger as it is."""
_LONGEST_SUM = timedelta(days=2 * 366)
"""How far back a report's sums can reach: to the start of the contract year that closes in it."""


def stated_inputs(
    farm: Farm, period: ReportPeriod, journal: Sequence[JournalItem], incidents: Sequence[Incident]
) -> PeriodInputs:
    """The inputs that take no query: the release, the settings, allocations and confirmed incidents."""
    (start, stop), allocations = period.window(farm), {}
    has_allowance = farm.contract and farm.contract.maintenance_allowance_hours is not None
    for entry in entries_in_force(journal):
        # An order changes the rows that curves are fitted to, and any allocation can use up the allowance.
        reaches_period = entry.end > start or entry.category in ORDERS or has_allowance
        if entry.start < stop and (reaches_period or entry.end > stop - _LONGEST_SUM):
            allocations[digest(entry.span.allocation_id, entry.derived_id)] = {
                "id": entry.span.allocation_id,
                "kind": "ledger" if reaches_period else "year",
                "what": words.allocation(entry, farm.zone),
                "signed": words.signed(entry, farm.zone),
            }
    unused = _IN_NO_FIGURE | ({"end"} if farm.end and farm.end > period.last_day else set())
    settings = dict(_flattened(farm.model_dump(mode="json", exclude=unused, exclude_defaults=True)))
    confirmed = {
        f"{row.turbine} {row.first_alarm}": {
            name: getattr(row, name) for name in ("turbine", "confirmed_day", "onset", "is_dismissed")
        }
        for row in incidents
        if row.confirmed_day and row.onset <= period.last_day
        if not row.end_day or row.end_day >= period.first_day - timedelta(days=1)
    }
    return {
        "release": {"release": release()},
        "settings": {name: value for name, value in settings.items() if "warranted_curve" not in name},
        "allocations": allocations,
        "incidents": json_value(confirmed),
    }


def measured_inputs(connection: Connection, farm: Farm, period: ReportPeriod) -> PeriodInputs:
    """Counts and checksums of the data. This scans the history up to the period's end."""
    start, stop = period.window(farm)
    inputs: PeriodInputs = {section: {} for section in words.DATA}
    for row in records(connection, "report/period_inputs", start=start, stop=stop):
        inputs[f"{row['source']} {row['part']}"][row["turbine"]] = [row["count"], row["checksum"]]
    return inputs


def reasons(
    issued: PeriodInputs, now: PeriodInputs, journal: Sequence[JournalItem], farm: Farm
) -> Iterator[tuple[InputKind, str]]:
    """Each difference between two periods' inputs, as its kind and a sentence."""
    withdrawals = {item.allocation: item for item in journal if isinstance(item, Withdrawal)}
    # A section that the release did not store cannot be compared.
    for section in (name for name in now if name in issued):
        before, after = issued[section], now[section]
        differing: dict[str, tuple[Any, Any]] = {
            key: (before.get(key), after.get(key))
            for key in before | after
            if before.get(key) != after.get(key)
        }
        if section in words.DATA:
            if differing:
                yield words.DATA[section][0], words.data_reason(section, differing)
            continue
        for key, (old, new) in differing.items():
            if section == "release":
                yield "release", words.release_reason(old, new)
            elif section == "settings":
                kinds = (kind for name, kind in _SETTINGS.items() if key.startswith(name))
                yield next(kinds, "ledger"), words.setting_reason(key, old, new)
            elif section == "incidents":
                yield "incidents", words.incident_reason(old, new)
            elif not old:
                yield new["kind"], words.allocation_reason(new)
            elif not new:
                yield old["kind"], words.withdrawal_reason(old, withdrawals.get(old["id"]), farm.zone)


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
