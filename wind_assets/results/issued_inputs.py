"""What a period's figures are made from. An issue stores it, so that a later change can be explained."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta, tzinfo
from typing import Any, NamedTuple

from wind_assets.farm.commercial import ORDERS
from wind_assets.farm.journal import JournalItem, Withdrawal, entries_in_force
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight
from wind_assets.files import digest, json_value
from wind_assets.records.events import Incident
from wind_assets.storage.issued import release
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording import issuing as words
from wind_assets.wording.issuing import InputKind

PeriodInputs = dict[str, dict[str, Any]]
"""Plain JSON values, by section and key."""

_IN_NO_FIGURE = {"name", "alerts", "cluster", "sources", "warranted_curve"}
_SETTINGS: dict[str, InputKind] = {
    "timezone": "all",
    "budget": "budget",
    "price": "price",
    "contract.guarantee_pct": "contract",
    "contract.basis": "contract",
    "contract.year_starts": "contract",
    "site.meter": "meter",
    "site.price": "price",
    "site.wind": "wind",
}
"""What a setting can move, where that is not the ledger."""
_DAY = timedelta(days=1)
_LONGEST_SUM = timedelta(days=2 * 366)
"""How far back a report's sums can reach: to the start of the contract year that closes in it."""


class PeriodBounds(NamedTuple):
    """A period's local days. An issue's stay as they were when farm.yaml moves the period."""

    first_day: date
    last_day: date
    zone: tzinfo


class ChangeReason(NamedTuple):
    kind: InputKind
    text: str
    is_outside: bool = False
    """Whether it concerns time outside the period."""


def stated_inputs(
    farm: Farm, period: PeriodBounds, journal: Sequence[JournalItem], incidents: Sequence[Incident]
) -> PeriodInputs:
    """The inputs that take no query: the release, the settings, allocations and confirmed incidents."""
    start, stop = (local_midnight(day, period.zone) for day in (period.first_day, period.last_day + _DAY))
    allocations, has_allowance = {}, farm.contract and farm.contract.maintenance_allowance_hours is not None
    for entry in entries_in_force(journal):
        if entry.start < stop and (entry.category in ORDERS or entry.end > stop - _LONGEST_SUM):
            # An order changes the rows that curves are fitted to. Any allocation can use up the allowance.
            reaches_period = entry.end > start or entry.category in ORDERS or has_allowance
            allocations[digest(entry.span.allocation_id, entry.derived_id)] = {
                "id": entry.span.allocation_id,
                "kind": "ledger" if reaches_period else "year",
                "is_outside": entry.end <= start,
                "what": words.allocation(entry, farm.zone),
                "signed": words.signed(entry, farm.zone),
            }
    unused = _IN_NO_FIGURE | ({"end"} if farm.end and farm.end > period.last_day else set())
    confirmed = {
        f"{row.turbine} {row.first_alarm}": {
            name: getattr(row, name) for name in ("turbine", "confirmed_day", "onset", "is_dismissed")
        }
        for row in incidents
        if row.confirmed_day and row.onset <= period.last_day
        if not row.end_day or row.end_day >= period.first_day - _DAY
    }
    return {
        "release": {"release": release()},
        "settings": dict(_flattened(farm.model_dump(mode="json", exclude=unused, exclude_defaults=True))),
        "allocations": allocations,
        "incidents": json_value(confirmed),
    }


def measured_inputs(connection: Connection, farm: Farm, period: PeriodBounds) -> PeriodInputs:
    """Counts and checksums of the data, by turbine and by day. This scans the history up to the period's end.

    The settings come again with their defaults, which are not compared, since a release may add one.
    """
    days = [period.first_day + at * _DAY for at in range((period.last_day - period.first_day).days + 2)]
    *midnights, stop = (local_midnight(day, period.zone) for day in days)
    inputs: PeriodInputs = {section: {} for section in (*words.DATA, "days")}
    for row in records(
        connection, "report/period_inputs", start=midnights[0], stop=stop, midnights=midnights
    ):
        section = f"{row['source']} {row['part']}"
        if row["day"] is None:
            inputs[section][row["turbine"]] = [row["count"], row["checksum"]]
        else:
            inputs["days"].setdefault(section, {})[days[row["day"]].isoformat()] = row["checksum"]
    return inputs | {"all settings": dict(_flattened(farm.model_dump(mode="json", exclude=_IN_NO_FIGURE)))}


def reasons(
    issued: PeriodInputs,
    now: PeriodInputs,
    journal: Sequence[JournalItem],
    farm: Farm,
    *,
    has_other_days: bool,
) -> Iterator[ChangeReason]:
    """Each difference between two versions of a period's inputs, the likelier causes first."""

    def differing(section: str) -> dict[str, tuple[Any, Any]]:
        # A section that the release did not store cannot be compared.
        return _differing(issued.get(section, now[section]), now[section])

    for key in differing("settings"):
        kind: InputKind = next((kind for name, kind in _SETTINGS.items() if key.startswith(name)), "ledger")
        text = _setting_reason(key, issued.get("all settings", issued["settings"]), now["all settings"])
        yield ChangeReason("all" if has_other_days and key == "contract.year_starts" else kind, text)
    withdrawals = {item.allocation: item for item in journal if isinstance(item, Withdrawal)}
    for old, new in differing("allocations").values():
        if not old:
            yield ChangeReason(new["kind"], words.allocation_reason(new), new["is_outside"])
        elif not new:
            text = words.withdrawal_reason(old, withdrawals.get(old["id"]), farm.zone)
            yield ChangeReason(old["kind"], text, old.get("is_outside", False))
    for section, (kind, *_) in words.DATA.items():
        if by_turbine := differing(section):
            by_day = (inputs.get("days", now["days"]).get(section, {}) for inputs in (issued, now))
            days = sorted(map(date.fromisoformat, _differing(*by_day)))
            yield ChangeReason(
                kind, words.data_reason(section, by_turbine, days), not section.endswith(" in")
            )
    yield from (
        ChangeReason("incidents", words.incident_reason(*pair)) for pair in differing("incidents").values()
    )
    yield from (ChangeReason("all", words.release_reason(*pair)) for pair in differing("release").values())


def _differing(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    pairs = {key: (before.get(key), after.get(key)) for key in (*before, *after)}
    return {key: (old, new) for key, (old, new) in pairs.items() if old != new}


def _setting_reason(key: str, before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """The change of one setting, or of the whole section that came or went with it."""
    parts = key.split(".")
    for section in (".".join(parts[:depth]) for depth in range(1, len(parts))):
        had, has = (any(name.startswith(f"{section}.") for name in side) for side in (before, after))
        if had != has:
            return words.section_reason(section, is_new=has)
    return words.setting_reason(key, before.get(key), after.get(key))


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if name == "warranted_curve":
            continue
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
