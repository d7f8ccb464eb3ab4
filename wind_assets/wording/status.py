"""Sentences about the state of a farm as a whole, and of a portfolio."""

from wind_assets.records.energy import AgainstContract, LatestMonth, PeriodTotals
from wind_assets.records.status import FarmStatus
from wind_assets.wording import energy, terms

RESULTS_ARE_BEHIND = "These results are behind the files or the settings. `wind-assets run` updates them."
ACCOUNT_AWAITS_RUN = "The energy account awaits the next `wind-assets run`."
CSV_IS_BEHIND = (
    "incidents.csv is open in another program, or protected, so it still holds older results. Close it, and "
    "`wind-assets report` or the next run will replace it."
)
REPORT_IS_BEHIND = "Its pages, and those in monthly/, may be older than the tables. Use `wind-assets report`."
PORTFOLIO_NOTE = (
    "The loss is what the open events and stops cost at present. The 30 days are each farm's last."
)
OWNERS_HEADINGS = ("Period", "Produced, MWh", "Budget, MWh", "Gap", "Data", "By the contract", "Guarantee")
OWNERS_NOTE = (
    "Each farm's latest complete month, and its years up to that month's end, as in its monthly report. "
    "A dash means no budget, no contract, no complete month, or results that await a run."
)


def owners_rows(latest: LatestMonth | None) -> list[list[str]]:
    """A farm's lines under `OWNERS_HEADINGS`."""
    if not latest:
        return [[terms.MISSING] * len(OWNERS_HEADINGS)]
    month, year, contract_year = latest.month, latest.year, latest.contract_year
    rows = [[energy.days_label(month.first_day, month.last_day), *_budget(month), *_contract(month.contract)]]
    if year.budget_mwh is not None:
        rows.append(
            [f"Calendar year, {energy.days_label(year.first_day, year.last_day)}", *_budget(year), "", ""]
        )
    if contract_year:
        days = energy.days_label(contract_year.first_day, contract_year.last_day)
        rows.append([f"Contract year, {days}", "", "", "", "", *_contract(contract_year)])
    return rows


def _budget(period: PeriodTotals) -> list[str]:
    energies = (terms.number(mwh, 1) for mwh in (period.totals.produced_mwh, period.budget_mwh))
    return [*energies, energy.budget_gap(period), terms.share(period.totals.coverage)]


def _contract(period: AgainstContract | None) -> list[str]:
    return [energy.verdict_label(period), f"{period.guarantee_pct:g}%" if period else terms.MISSING]


def tally(status: FarmStatus) -> str:
    watched = sum(incident.is_watched for incident in status.open_incidents)
    unconfirmed = sum(not incident.confirmed_day for incident in status.past_incidents)
    text = f"Incidents: {len(status.open_incidents) - watched} open"
    text += f", {watched} watched" if watched else ""
    text += f", {len(status.past_incidents)} past"
    text += f" ({unconfirmed} never confirmed)" if unconfirmed else ""
    text += f", {len(status.dismissed_incidents)} dismissed." if status.dismissed_incidents else "."
    count = status.turbines_needing_attention
    return f"{text} {terms.need_attention(count)}:" if count else text


def earlier_findings(count: int) -> str:
    return f"{count} from earlier runs. `wind-assets status` lists them."


def portfolio_remarks(status: FarmStatus, late_turbines: int, beside_queue: bool = False) -> list[str]:
    """Reasons to read a farm's status, besides what needs attention."""
    learning = sum(turbine.status == "reference" for turbine in status.turbines)
    counts = {
        "turbines without recent data": late_turbines,
        "turbines still learning": learning,
        "turbines not judged": max(status.turbines_not_judged - learning, 0),
        "turbines standing still": sum(bool(turbine.stopped_since) for turbine in status.turbines),
        "turbines watched": len({name for event in status.watched for name in event.turbines}),
        "sources failing": sum(bool(pull.problem) for pull in status.sources),
        "files set aside": len(status.set_aside),
        "alerts given up": len(status.alerts_given_up),
        "findings": sum(finding.needs_attention for finding in status.findings),
        "issued reports moved": sum(bool(period.own_changes) for period in status.issued_reports),
        "notices": len(status.notices),
    }
    if beside_queue:
        counts |= dict.fromkeys(("turbines watched", "findings", "notices"), 0)
    behind = [] if status.up_to_date else ["results are behind"]
    return behind + [f"{label}: {count}" for label, count in counts.items() if count]
