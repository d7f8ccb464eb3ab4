"""Issued reports against the present tables.

Records are compared as JSON, so one from another release may have more keys or fewer. The outcome is cached
under a digest of the period's inputs, and a period is read again only when that changes.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import JournalItem, journal_digest, read_journal
from wind_assets.farm.settings import Farm
from wind_assets.files import digest, json_value, read_json, write_json
from wind_assets.pipeline.summaries import is_of_this_release
from wind_assets.records.energy import OwnersMonth
from wind_assets.records.events import Incident
from wind_assets.records.issuing import FigureChange, Issue, IssuedPeriod
from wind_assets.records.periods import ReportPeriod, parse_period
from wind_assets.results.issued_inputs import PeriodInputs, measured_inputs, reasons, stated_inputs
from wind_assets.storage.issued import FACTS, FIGURES, altered_files, issue_counts, read_stored
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording import issuing as words
from wind_assets.wording.issuing import Figure

_Record = dict[str, Any]
_NOT_IN_RECORD = object()


class _Outcome(NamedTuple):
    """A comparison with an issue, and the digest of the inputs for which it holds."""

    inputs: str
    changes: list[FigureChange]


_NO_OUTCOME = _Outcome("", [])


def read_issues(folder: FarmFolder) -> dict[str, list[Issue]]:
    """Every issue, by period. One that has been removed from before the latest is listed as damaged."""
    return {
        period: [_checked(folder, Issue(period, number)) for number in range(1, count + 1)]
        for period, count in issue_counts(folder).items()
    }


def _checked(folder: FarmFolder, issue: Issue) -> Issue:
    issue = replace(issue, altered=altered_files(folder.issued / issue.name))
    if not (facts := _stored(folder, issue, FACTS)):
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
        reread: str | None = None,
    ) -> None:
        """`reread` names a period that is compared afresh, whatever is cached."""
        self._connection, self._folder, self._farm, self._incidents = connection, folder, farm, incidents
        self._issues = read_issues(folder)
        self.periods = self._compare_all(reread) if self._issues else []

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

    def inputs(self, period: ReportPeriod) -> PeriodInputs:
        return measured_inputs(self._connection, self._farm, period) | self._stated_inputs(period)

    def _stated_inputs(self, period: ReportPeriod) -> PeriodInputs:
        return stated_inputs(self._farm, period, self._journal, self._incidents)

    @cached_property
    def _journal(self) -> Sequence[JournalItem]:
        return read_journal(self._folder)

    def _compare_all(self, reread: str | None) -> list[IssuedPeriod]:
        """While the tables are behind the settings, the journal or the release, the last outcome stands."""
        file, is_final = self._folder.state / "issued_changes.json", self._tables_are_final()
        versions = records(self._connection, "report/month_versions") if is_final else []
        cached, outcomes, periods = _read_cache(file), {}, []
        for name, issues in self._issues.items():
            period, key = None, digest(issues[-1])
            with suppress(WindAssetsError):
                period = parse_period(name, self._farm)
            outcomes[key] = cached.get(key, _NO_OUTCOME)
            if period and is_final:
                known = _NO_OUTCOME if name == reread else outcomes[key]
                outcomes[key] = self._outcome(issues[-1], period, versions, known)
            title, last_day = (period.title, period.last_day) if period else (name, None)
            periods.append(IssuedPeriod(name, title, last_day, issues, outcomes[key].changes))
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
        stated, stop = self._stated_inputs(period), period.window(self._farm)[1]
        own = digest(stated, [row for row in versions if row["month"] < stop])
        with_later_data = digest(stated, versions)
        if known.inputs in (own, with_later_data):
            return known
        now = self._read(period)
        awaits_index = self._farm.site.wind and now.get("wind_index") is None
        return _Outcome(with_later_data if awaits_index else own, self._changes(issue, now, period))

    def _read(self, period: ReportPeriod) -> _Record:
        # Imported here, since `status` mostly finds the outcome cached.
        from wind_assets.results.month import read_month

        with suppress(WindAssetsError):
            return dict(json_value(read_month(self._connection, self._farm, period, self._incidents)))
        return {"totals": None, "contract": None}

    def _changes(self, issue: Issue, now: _Record, period: ReportPeriod) -> list[FigureChange]:
        issued = _stored(self._folder, issue, FIGURES)
        if not (moved := list(_moved_figures(issued, now))):
            return []
        inputs = _stored(self._folder, issue, FACTS).get("inputs", {})
        found = list(reasons(inputs, self.inputs(period), self._journal, self._farm))
        if issued.get("wind_note") and not issued.get("wind_index") and now.get("wind_index"):
            found.append(("wind", words.index_reason(issued["wind_note"])))
        # Without a meter, the revenue and the captured price rest on the turbines' energy.
        if now.get("revenue_basis") == "turbines":
            found += [("meter", text) for kind, text in found if kind == "ledger"]
        return [
            replace(
                change,
                reasons=[text for kind, text in found if kind in (*figure.rests_on, "release")]
                or [words.NO_REASON if inputs else words.damage_notice(issue)],
            )
            for figure, change in moved
        ]


def _read_cache(file: Path) -> dict[str, _Outcome]:
    """The outcomes by a digest of their issue; empty if they cannot be read."""
    with suppress(AttributeError, TypeError, ValueError):
        return {
            issue: _Outcome(inputs, [FigureChange(**change) for change in changes])
            for issue, (inputs, changes) in read_json(file).items()
        }
    return {}


def _moved_figures(issued: _Record, now: _Record) -> Iterator[tuple[Figure, FigureChange]]:
    """The figures that a page would show differently, without their reasons."""
    both = [record | _derived_figures(record) for record in (issued, now)]
    currencies = [record.get("currency") or "" for record in both]
    # The year so far is the period itself in its first month, and the closed year in its last.
    repeats = all(
        row.get("contract_year") in (row.get("contract"), row.get("closed_contract_year")) for row in both
    )
    running = [figure for figure in words.RUNNING_SUMS if not (repeats and "contract_year." in figure.path)]
    compared: list[tuple[str, Figure, Sequence[Any]]] = [
        ("", figure, both) for figure in (*words.FIGURES, *running)
    ]
    if all("turbines" in record for record in both):
        old, new = ({row["turbine"]: row for row in record["turbines"]} for record in both)
        for name in old | new:
            rows = [old.get(name), new.get(name)]
            compared += [(f"turbines.{name}.", figure, rows) for figure in words.turbine_figures(name)]
    for prefix, figure, sides in compared:
        values = [_at(side, figure.path) for side in sides]
        if _NOT_IN_RECORD in values:
            continue
        before, after = map(figure.text, values, currencies)
        if before != after:
            path, is_running = prefix + figure.path, figure in running
            yield (
                figure,
                FigureChange(path, figure.label, values[0], values[1], before, after, is_running, []),
            )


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
