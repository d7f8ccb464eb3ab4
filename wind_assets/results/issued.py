"""Issued reports against the present tables.

Records are compared as JSON, so one from another release may have more keys or fewer. The outcome is cached
under a digest of the period's inputs, and a period is read again only when that changes.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import ORDERS
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import JournalItem, Withdrawal, entries_in_force, journal_digest, read_journal
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight, local_window, zone_of
from wind_assets.files import digest, json_value, read_json, write_json
from wind_assets.pipeline.summaries import is_of_this_release
from wind_assets.records.energy import OwnersMonth
from wind_assets.records.events import Incident
from wind_assets.records.issuing import FigureChange, Issue, IssuedPeriod, Obstacle
from wind_assets.records.periods import ReportPeriod, parse_period
from wind_assets.storage.issued import FACTS, FIGURES, altered_files, issue_counts, read_stored, release
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording import issuing as words
from wind_assets.wording.issuing import Figure, InputKind

# --- A period's inputs. An issue stores them, so that a later change can be explained ---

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
    start, stop = local_window(*period)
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
        # A section that the issue's release did not store cannot be compared.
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


# --- Comparing an issue with the present record ---


_Record = dict[str, Any]
_NOT_IN_RECORD = object()
_SLIGHT_SHARE_OF_POTENTIAL, _SLIGHT_SHARE_OF_ITSELF = 0.001, 0.01
_LEAST_DATA_LEFT = 0.01
"""Share of its hours below which a period has lost its data. A neighbouring month's export can hold a few."""
_REPEATS = {
    "closed_contract_year": ("contract",),
    "contract_year": ("contract", "closed_contract_year"),
    "budget_year": ("budget",),
}
"""Parts of a record, and those that they can equal, as in the first or last month of a year."""


class _Outcome(NamedTuple):
    """A comparison with an issue, and the digest of the inputs for which it holds."""

    inputs: str
    changes: list[FigureChange]
    obstacle: Obstacle | None = None


_NO_OUTCOME = _Outcome("", [])


def read_issues(folder: FarmFolder) -> dict[str, list[Issue]]:
    """Every issue, by period. One whose folder is gone is listed as lost."""
    return {
        period: [_checked(folder, Issue(period, number)) for number in range(1, count + 1)]
        for period, count in issue_counts(folder).items()
    }


def _checked(folder: FarmFolder, issue: Issue) -> Issue:
    directory = folder.issued / issue.name
    issue = replace(issue, altered=altered_files(directory), is_lost=not directory.is_dir())
    if "time" not in (facts := _stored(folder, issue, FACTS)):
        return issue
    signed: _Record = {name: facts.get(name) for name in ("author", "comment", "release")}
    return replace(issue, time=datetime.fromisoformat(facts["time"]), **signed)


def _stored(folder: FarmFolder, issue: Issue, name: str) -> _Record:
    return {} if name in issue.altered else read_stored(folder.issued / issue.name, name)


class IssuedReports:
    """A farm's issued reports, set against one version of its tables. Without any, it makes no query."""

    def __init__(
        self,
        connection: Connection,
        folder: FarmFolder,
        farm: Farm,
        incidents: Sequence[Incident],
        *,
        reread: OwnersMonth | None = None,
    ) -> None:
        """`reread` is a report just read from these tables. It is compared afresh, whatever is cached."""
        self._connection, self._folder, self._farm, self._incidents = connection, folder, farm, incidents
        self._issues, self._reread = read_issues(folder), {reread.month: reread} if reread else {}
        self.periods = self._compare_all() if self._issues else []

    def beside(self, month: OwnersMonth) -> OwnersMonth:
        """A report with its issues, its changes since the latest, and the earlier periods that have moved."""
        own = next((period for period in self.periods if period.period == month.month), None)
        issues, last_day = own.issues if own else [], month.period.last_day
        stored = _stored(self._folder, issues[-1], FIGURES) if issues else {}
        return replace(
            month,
            issues=issues,
            issued=stored or None,
            changes_since_issue=own.changes_since_issue if own else [],
            moved_earlier=[
                period
                for period in self.periods
                if period.own_changes and period is not own
                if (period.last_day or last_day) <= last_day
            ],
        )

    def inputs(self, bounds: PeriodBounds) -> PeriodInputs:
        stated = stated_inputs(self._farm, bounds, self._journal, self._incidents)
        return measured_inputs(self._connection, self._farm, bounds) | stated

    @cached_property
    def _journal(self) -> Sequence[JournalItem]:
        return read_journal(self._folder)

    def _compare_all(self) -> list[IssuedPeriod]:
        """While the tables are behind the settings, the journal or the release, the last outcome stands."""
        file, is_final = self._folder.state / "issued_changes.json", self._tables_are_final()
        versions = records(self._connection, "report/month_versions") if is_final else []
        cached, outcomes, periods = _read_cache(file), {}, []
        for name, issues in self._issues.items():
            try:
                period, key = parse_period(name, self._farm), digest(issues[-1])
            except WindAssetsError:
                periods.append(IssuedPeriod(name, name, None, issues, [], "no_contract"))
                continue
            outcomes[key] = cached.get(key, _NO_OUTCOME)
            if is_final:
                known = _NO_OUTCOME if name in self._reread else outcomes[key]
                outcomes[key] = self._outcome(issues[-1], period, versions, known)
            _, changes, obstacle = outcomes[key]
            periods.append(IssuedPeriod(name, period.title, period.last_day, issues, changes, obstacle))
        if outcomes != cached:
            # A folder that cannot be written to only makes the next look slower.
            with suppress(WindAssetsError):
                write_json(file, json_value(outcomes))
        return sorted(periods, key=lambda row: row.last_day or date.max)

    def _tables_are_final(self) -> bool:
        (stamp,) = records(self._connection, "report/stamp")
        wanted = self._farm.results_digest(), journal_digest(self._folder), True
        found = stamp["settings"], stamp["journal"], stamp["complete"]
        return found == wanted and is_of_this_release(self._connection)

    def _outcome(
        self, issue: Issue, period: ReportPeriod, versions: list[TableRow], known: _Outcome
    ) -> _Outcome:
        withdrawals = [repr(item) for item in self._journal if isinstance(item, Withdrawal)]
        bounds = PeriodBounds(period.first_day, period.last_day, self._farm.zone)
        stated = stated_inputs(self._farm, bounds, self._journal, self._incidents), withdrawals
        stop = period.window(self._farm)[1]
        own = digest(stated, [row for row in versions if row["month"] < stop])
        with_later_data = digest(stated, versions)
        if known.inputs in (own, with_later_data):
            return known
        issued, now = _stored(self._folder, issue, FIGURES), self._read(period)
        awaits_index = self._farm.site.wind and now.get("wind_index") is None
        moved, obstacle = list(_moved_figures(issued, now)), _obstacle(issued, now)
        if not moved or obstacle == "no_data":
            changes = [replace(change, reasons=[words.DATA_IS_LOST]) for _, change in moved]
        else:
            found = self._reasons(issue, issued, now)
            unknown = words.damage_notice(issue) if FACTS in issue.altered else words.NO_REASON
            changes = [_explained(change, figure, found, unknown) for figure, change in moved]
        changes.sort(key=lambda change: change.is_slight)
        return _Outcome(with_later_data if awaits_index else own, changes, obstacle)

    def _read(self, period: ReportPeriod) -> _Record:
        # Imported here, since `status` mostly finds the outcome cached.
        from wind_assets.results.month import read_month

        with suppress(WindAssetsError):
            known = self._reread.get(period.name)
            month = known or read_month(self._connection, self._farm, period, self._incidents)
            return dict(json_value(month))
        return {"totals": None, "contract": None}

    def _reasons(self, issue: Issue, issued: _Record, now: _Record) -> list[ChangeReason]:
        """The changes of the inputs within the issue's own bounds, the period's own first."""
        first, last = (date.fromisoformat(issued["period"][name]) for name in ("first_day", "last_day"))
        before = _stored(self._folder, issue, FACTS).get("inputs", {})
        after = self.inputs(PeriodBounds(first, last, zone_of(issued["timezone"])))
        has_other_days = issued["period"]["first_day"] != now["period"]["first_day"]
        found = list(reasons(before, after, self._journal, self._farm, has_other_days=has_other_days))
        if issued.get("wind_note") and not issued.get("wind_index") and now.get("wind_index"):
            found.append(ChangeReason("wind", words.index_reason(issued["wind_note"])))
        # Without an hourly meter, the revenue and the captured price rest on the turbines' energy.
        if now.get("revenue_basis") == "turbines" or (now.get("market") or {}).get("shaped_mwh"):
            found += [reason._replace(kind="meter") for reason in found if reason.kind == "ledger"]
        return sorted(found, key=lambda reason: reason.is_outside)


def _obstacle(issued: _Record, now: _Record) -> Obstacle | None:
    hours_before, hours = ((record.get("totals") or {}).get("data_hours", 0) for record in (issued, now))
    if not now["totals"] or hours < _LEAST_DATA_LEFT * hours_before:
        return "no_data"
    return None if now["complete"] else "incomplete"


def _explained(change: FigureChange, figure: Figure, found: list[ChangeReason], unknown: str) -> FigureChange:
    own = [reason for reason in found if reason.kind in (*figure.rests_on, "all")]
    # The ledger also decides which days a report covers, and so can move any figure.
    own = own or [reason for reason in found if reason.kind == "ledger" and not reason.is_outside]
    return replace(
        change,
        reasons=list(dict.fromkeys(reason.text for reason in own)) or [unknown],
        outside_reasons=list(dict.fromkeys(reason.text for reason in own if reason.is_outside)),
    )


def _read_cache(file: Path) -> dict[str, _Outcome]:
    """The outcomes by a digest of their issue; empty if they cannot be read."""
    with suppress(AttributeError, TypeError, ValueError):
        return {
            issue: _Outcome(inputs, [FigureChange(**change) for change in changes], obstacle)
            for issue, (inputs, changes, obstacle) in read_json(file).items()
        }
    return {}


def _moved_figures(issued: _Record, now: _Record) -> Iterator[tuple[Figure, FigureChange]]:
    """The figures that a page would show differently, without their reasons."""
    both = [record | _derived_figures(record) for record in (issued, now)]
    currencies = [record.get("currency") or "" for record in both]
    compared: list[tuple[str, Figure, Sequence[Any]]] = [("", figure, both) for figure in words.FIGURES]
    if all("turbines" in record for record in both):
        old, new = ({row["turbine"]: row for row in record["turbines"]} for record in both)
        # A single turbine's figures are the farm's.
        for name in old | new if len(old | new) > 1 else ():
            rows = [old.get(name), new.get(name)]
            compared += [(f"turbines.{name}.", figure, rows) for figure in words.turbine_figures(name)]
    repeats = {
        part
        for part, others in _REPEATS.items()
        if all(record.get(part) in map(record.get, others) for record in both)
    }
    years = (*words.CLOSED_YEAR, *words.RUNNING_SUMS)
    compared += [("", figure, both) for figure in years if figure.path.split(".")[0] not in repeats]
    for prefix, figure, sides in compared:
        before, after = values = [_at(side, figure.path) for side in sides]
        if _NOT_IN_RECORD in values:
            continue
        old_text, new_text = map(figure.text, values, currencies)
        if old_text != new_text:
            path, is_running = prefix + figure.path, figure in words.RUNNING_SUMS
            is_slight = None not in values and _is_slight(figure, before, after, issued)
            change = FigureChange(
                path, figure.label, before, after, old_text, new_text, is_running, is_slight, [], []
            )
            yield figure, change


def _is_slight(figure: Figure, before: float, after: float, issued: _Record) -> bool:
    if figure.estimate == "itself":
        return 0 < abs(after - before) < _SLIGHT_SHARE_OF_ITSELF * abs(before)
    potential = _at(issued, "money.potential" if figure.unit == "money" else "totals.potential_mwh")
    if figure.estimate == "potential" and isinstance(potential, float):
        return 0 < abs(after - before) < _SLIGHT_SHARE_OF_POTENTIAL * abs(potential)
    return False


def _at(record: Any, path: str) -> Any:
    """The value at a dotted path; None within a part that the farm does not have."""
    for key in path.split("."):
        if record is None:
            return None
        if not isinstance(record, dict) or key not in record:
            return _NOT_IN_RECORD
        record = record[key]
    return _NOT_IN_RECORD if isinstance(record, dict | list) else record


def _derived_figures(record: _Record) -> _Record:
    """The figures that are no single key, as far as the record has their parts."""
    derived = {}
    with suppress(KeyError):
        # Later data can confirm an incident, which moves this list and no total.
        others = {None, *(stop["outage_id"] for stop in record["stops"])}
        others |= {row["incident_id"] for row in record["allocations"]}
        losses = [loss["mwh"] for loss in record["largest_losses"] if loss["reference"] not in others]
        derived["incident_mwh"] = sum(losses)
    with suppress(KeyError):
        derived["indexed_wind_mwh"] = record["wind_index"] and _at(record, "budget.wind_mwh")
    return derived
