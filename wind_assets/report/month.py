"""The owner's month as a printable page and as a workbook."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_digest
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.files import digest, read_json, write_bytes, write_json, write_text
from wind_assets.ingest.span_tables import stop_headings
from wind_assets.records.energy import MonthTotals, OwnersMonth, Totals
from wind_assets.records.events import Incident
from wind_assets.records.periods import ReportPeriod, parse_period
from wind_assets.report.links import Documents
from wind_assets.report.rendering import render
from wind_assets.report.site import design
from wind_assets.results.issued import IssuedReports, PeriodInputs
from wind_assets.results.month import draft_digests, read_month
from wind_assets.storage.issued import store_issue
from wind_assets.storage.warehouse import Connection
from wind_assets.wording.energy import allowance_years, month_summary, workbook_formulas
from wind_assets.wording.issuing import standing
from wind_assets.wording.terms import NEGLIGIBLE

_ALLOCATION_HEADINGS = (
    *("allocation", "turbines", "from, local", "to, local", "from, UTC", "to, UTC"),
    *("category", "note", "author", "made, local", "made, UTC", "local time zone", "remark"),
)
_CHANGE_HEADINGS = ("period", "issue", "figure", "as issued", "now", "why")
_WIND_SPLIT = ("wind_index", "budget_error_mwh", "long_term_gap_mwh", "usual_losses_mwh", "scatter_mwh")
_ALLOWANCE_HEADINGS = ("contract year from", "turbine", "hours used", "hours left", "hours beyond it")


def month_html(
    month: OwnersMonth, farm: Farm, *, has_workbook: bool = True, workbook_is_older: bool = False
) -> str:
    """The page, which needs no other file and runs no script."""
    hours, mwh = month.totals.hours_by_category, month.totals.mwh_by_category
    categories = [name for name in CATEGORIES if max(hours[name], mwh[name]) >= NEGLIGIBLE]
    workbook = {"fingerprint": has_workbook and digest(repr(month)), "workbook_is_older": workbook_is_older}
    return render("month.html", month=month, farm=farm, categories=categories, **workbook)


def page_digest(month: OwnersMonth, farm: Farm) -> str:
    """Digest of all that the page shows: its figures, its lists, and the issues that it follows."""
    return digest(month_html(month, farm, has_workbook=False))


def month_workbook(month: OwnersMonth, farm: Farm) -> bytes:
    from wind_assets.report.workbooks import workbook_bytes

    return workbook_bytes(_sheets(month, farm))


def _files(folder: FarmFolder, period_name: str) -> Documents:
    return Documents(*(folder.root / "monthly" / f"{period_name}.{kind}" for kind in ("html", "xlsx")))


def written_periods(folder: FarmFolder, farm: Farm) -> list[ReportPeriod]:
    """The periods that have a page or a workbook in `monthly/`."""
    names = {path.stem for path in folder.root.glob("monthly/*") if path.suffix in (".html", ".xlsx")}
    periods = []
    for name in sorted(names):
        with suppress(WindAssetsError):
            periods.append(parse_period(name, farm))
    return [period for period in periods if period.name in names]


def write_month(folder: FarmFolder, farm: Farm, month: OwnersMonth) -> Documents:
    """Write the page and the workbook into the farm's `monthly/` folder."""
    return _write(month, farm, *_files(folder, month.month))


def write_issue(folder: FarmFolder, farm: Farm, month: OwnersMonth, inputs: PeriodInputs) -> None:
    """Write the record, the page and the workbook of `month.issue` into a new folder of `issued/`."""
    assert month.issue
    # Without the issue before it, or each record would hold all earlier ones.
    figures, facts = replace(month, issued=None), vars(month.issue) | {"inputs": inputs}
    store_issue(folder.issued / month.issue.name, figures, facts, partial(_write, month, farm))


def _write(month: OwnersMonth, farm: Farm, page: Path, workbook: Path) -> Documents:
    write_bytes(workbook, month_workbook(month, farm))
    write_text(page, month_html(month, farm, has_workbook=not month.issue))
    return Documents(page, workbook)


def refresh_month(folder: FarmFolder, farm: Farm, month: OwnersMonth) -> None:
    """Write a month's files again if its record has changed. The page holds the record's fingerprint."""
    page, workbook = _files(folder, month.month)
    written = page.is_file() and workbook.exists() and page.read_text(encoding="utf-8", errors="replace")
    if written == month_html(month, farm):
        return
    try:
        write_month(folder, farm, month)
    except (WindAssetsError, OSError):
        # As on Windows, while Excel has the workbook open. That must not stop a run.
        with suppress(WindAssetsError, OSError):
            write_text(page, month_html(month, farm, workbook_is_older=True))


def refresh_months(
    folder: FarmFolder,
    connection: Connection,
    farm: Farm,
    periods: Iterable[ReportPeriod],
    incidents: list[Incident],
    issued: IssuedReports,
) -> set[str]:
    """Keep files in `monthly/` in step with the tables. A period that has no results now is left alone.

    Returns the names of the periods that await no further data, for their end or for their wind index.
    """
    settled = set()
    for period in periods:
        with suppress(WindAssetsError):
            month = read_month(connection, farm, period, incidents)
            refresh_month(folder, farm, issued.beside(month))
            if month.complete and (month.wind_index is not None or not farm.site.wind):
                settled.add(period.name)
    return settled


def refresh_drafts(
    folder: FarmFolder,
    connection: Connection,
    farm: Farm,
    incidents: list[Incident],
    issued: IssuedReports,
    tables_digest: str,
) -> None:
    """Refresh the drafts whose inputs have changed: a settled period's own inputs, or else the tables."""
    if not (periods := written_periods(folder, farm)):
        return
    moved = [period for period in issued.periods if period.own_changes]
    settings = farm.model_dump(exclude={"alerts", "cluster"})
    shared = digest(design(), settings, journal_digest(folder), moved)
    issues = {row.period: row for row in issued.periods}
    own = draft_digests(connection, farm, periods, incidents)

    def stamp(name: str, inputs: str) -> str:
        written = [path.stat().st_mtime_ns for path in _files(folder, name) if path.exists()]
        return digest(name, inputs, issues.get(name), shared, written)

    before = read_json(record := folder.state / "report" / "drafts.json") or []
    settled = {name for name in own if stamp(name, own[name]) in before}
    unchanged = settled | {name for name in own if stamp(name, tables_digest) in before}
    due = [period for period in periods if period.name not in unchanged]
    settled |= refresh_months(folder, connection, farm, due, incidents, issued)
    write_json(record, [stamp(name, own[name] if name in settled else tables_digest) for name in own])


def _sheets(month: OwnersMonth, farm: Farm) -> dict[str, list[Any]]:
    def local(*times: datetime | None) -> list[datetime | None]:
        return [time and local_time(time, farm.zone).replace(tzinfo=None) for time in times]

    turbines = [
        {"turbine": row.turbine, "contract_availability": row.contract_availability, **_flat(row.totals)}
        | dict(zip(("in_service_from", "in_service_to"), row.in_service or (None, None), strict=True))
        for row in month.turbines
    ]
    stops = [
        [
            *(stop.outage_id, stop.turbine, *local(stop.start_time, stop.end_time)),
            *(stop.start_time, stop.end_time, stop.hours, stop.lost_energy_mwh, stop.category, stop.excused),
            *(stop.code, stop.message, stop.state, stop.allocation_id, "\n".join(stop.notes) or None),
            *(stop.counted_hours, stop.counted_mwh, month.timezone, stop.category, stop.lost_revenue),
        ]
        for stop in month.stops
    ]
    allocations = [
        [
            *(row.incident_id, row.turbine or "all", *local(row.start_time, row.end_time)),
            *(row.start_time, row.end_time, row.category, row.note, row.author),
            *(*local(row.time), row.time, month.timezone, row.problem),
        ]
        for row in month.allocations
    ]
    allowances = [
        [year.period_start, *vars(allowance).values()]
        for year in allowance_years(month).values()
        for allowance in year.allowances
    ]
    sheets: dict[str, list[Any]] = {
        "Summary": [("item", "value"), *_summary(month)],
        "Turbines": [list(turbines[0]), *(list(row.values()) for row in turbines)],
        "Stops": [stop_headings(month.period.kind), *stops],
        "Allocations": [_ALLOCATION_HEADINGS, *allocations],
    }
    if months := [_month_line(line, month) for line in month.months]:
        sheets["Months"] = [list(months[0]), *(list(line.values()) for line in months)]
    if changes := list(_changes(month)):
        sheets["Changes"] = [_CHANGE_HEADINGS, *changes]
    return sheets | ({"Allowance": [_ALLOWANCE_HEADINGS, *allowances]} if allowances else {})


def _month_line(month: MonthTotals, period: OwnersMonth) -> dict[str, Any]:
    line = {name: getattr(month, name) for name in ("first_day", "last_day", "budget_mwh")}
    line |= {"wind_index": month.wind_index} if period.wind_note else {}
    if period.meter or period.market:
        line |= {name: getattr(month, name) for name in ("meter_mwh", "revenue", "is_partial")}
    line["contract_availability"] = month.contract and month.contract.availability
    return line | {"verdict": month.contract and month.contract.verdict} | _flat(month.totals)


def _changes(month: OwnersMonth) -> Iterator[list[Any]]:
    moved = [(period.issues, period.own_changes) for period in month.moved_earlier]
    for issues, changes in (month.issues, month.changes_since_issue), *moved:
        for change in changes:
            why = "\n".join(change.reasons)
            yield [issues[-1].period, issues[-1].number, change.label, change.issued, change.now, why]


def _flat(totals: Totals) -> dict[str, Any]:
    """The figures under the names of `monthly_energy`. Without data, an energy is blank and not 0."""
    plain = {name: value for name, value in vars(totals).items() if not isinstance(value, dict)}
    hours = {f"{name}_hours": value for name, value in totals.hours_by_category.items()}
    figures = plain | hours | {f"{name}_mwh": value for name, value in totals.mwh_by_category.items()}
    return {
        name: value if totals.data_hours or "_mwh" not in name else None for name, value in figures.items()
    }


def _revenue(month: OwnersMonth) -> Iterator[tuple[str, Any]]:
    names = ("meter_mwh", "revenue", "revenue_basis", "currency")
    yield from ((name, getattr(month, name)) for name in names if getattr(month, name) is not None)
    parts = {"meter": month.meter and vars(month.meter), "market": month.market and vars(month.market)}
    for part, figures in (parts | {"money": month.money}).items():
        yield from ((f"{part}: {name}", value) for name, value in (figures or {}).items())


def _summary(month: OwnersMonth) -> Iterator[tuple[str, Any]]:
    yield from {"farm": month.farm, month.period.kind: month.month}.items()
    yield from ((name, getattr(month, name)) for name in ("timezone", "complete"))
    yield "standing", standing(month)
    if month.issue:
        yield from (("comment", month.issue.comment), ("release", month.issue.release))
    yield "summary", "\n".join(month_summary(month))
    yield from _flat(month.totals).items()
    if month.wind_note:
        yield "wind_index", month.wind_index
    yield from _revenue(month)
    for part in ("budget", "budget_year", "contract", "contract_year", "closed_contract_year"):
        if not (record := getattr(month, part)):
            continue
        figures = {name: value for name, value in vars(record).items() if name != "allowances"}
        if "months_without_data" in figures:
            if record.meter_gap_mwh is None:
                del figures["meter_gap_mwh"]
            figures["out_of_service"] = ", ".join(record.out_of_service)
            figures["months_without_data"] = ", ".join(f"{day:%Y-%m}" for day in record.months_without_data)
            if record.wind_index is None:
                unsplit = {"wind_mwh": "potential_less_budget_mwh"}
                figures = {unsplit.get(key, key): figures[key] for key in figures if key not in _WIND_SPLIT}
        if not record.data_hours:
            figures |= {
                name: "no data" for name in ("produced_mwh", "gap_mwh", "own_losses_mwh") if name in figures
            }
        yield from ((f"{part}: {name}", value) for name, value in figures.items())
    if month.contract:
        yield from (
            (f"formula: {name}", text) for name, text in workbook_formulas(month.contract.basis).items()
        )
