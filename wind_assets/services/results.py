"""What a user can ask for: the report, the ranking, a comparison and an evidence pack."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from functools import partial
from pathlib import Path

from wind_assets.errors import ArgumentError, WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import write_bytes
from wind_assets.pipeline.journal_table import is_stop_id
from wind_assets.pipeline.published import current_tables, final_tables, tables_with_journal
from wind_assets.records.long_term import LongTermYield
from wind_assets.records.ranking import Opportunity, Ranking
from wind_assets.records.status import PortfolioFarm
from wind_assets.report.build import build_report
from wind_assets.report.evidence import write_change_plot, write_pack, write_stop_pack
from wind_assets.report.links import Documents
from wind_assets.report.pages import write_portfolio
from wind_assets.report.pictures import long_term_plot
from wind_assets.report.ranking import page_ranking
from wind_assets.results.compare import ChangeAtDate, change_at_date
from wind_assets.results.events import read_incidents
from wind_assets.results.evidence import gather_pack, gather_stop_pack
from wind_assets.results.long_term import read_long_term
from wind_assets.results.overview import is_behind_exports, read_overview
from wind_assets.results.ranking import read_ranking
from wind_assets.runtime import Progress, no_progress
from wind_assets.services.journal import find_incidents, find_outage
from wind_assets.services.status import portfolio_status
from wind_assets.storage import warehouse
from wind_assets.wording.status import RESULTS_ARE_BEHIND

_MIN_DAYS, _MAX_DAYS = 10, 730


def farm_report(folder: FarmFolder, progress: Progress = no_progress) -> Path:
    """Bring `report/` up to date with the latest run, and return its first page."""
    return build_report(folder, folder.settings(), progress)


def portfolio_report(
    folders: Iterable[FarmFolder], page: Path, progress: Progress = no_progress
) -> list[PortfolioFarm]:
    """Write the farms' reports and a `page` on all of them. A farm that cannot be read has an `error`."""
    if page.suffix.lower() not in (".html", ".htm"):
        raise ArgumentError(f"{page} cannot be the page for several farms. Give the name of an .html file.")
    farms = portfolio_status(folders, partial(build_report, progress=progress))
    ranked = [(farm, opportunity) for farm in farms for opportunity in _opportunities(farm)]
    write_portfolio(farms, sorted(ranked, key=lambda pair: -pair[1].mwh_per_year), page)
    return farms


def _opportunities(member: PortfolioFarm) -> list[Opportunity]:
    if not (member.status and member.status.turbines):
        return []
    folder = FarmFolder.at(member.folder)
    farm = folder.settings()
    with warehouse.reading(folder) as tables:
        ranking = page_ranking(tables, farm, read_overview(tables, folder, farm))
    return ranking.matters if ranking else []


def farm_ranking(folder: FarmFolder) -> Ranking:
    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        overview = read_overview(tables, folder, farm)
        ranking = read_ranking(tables, farm, overview.incidents)
    if overview.outdated_by or not overview.complete:
        ranking.notes.append(RESULTS_ARE_BEHIND)
    return ranking


def long_term_yield(folder: FarmFolder) -> tuple[LongTermYield, Path | None]:
    """Estimate the net yield in a long-term wind, and plot it into `evidence/` if it has any months."""
    farm, plot = folder.settings(), folder.root / "evidence" / "long-term.png"
    with final_tables(folder, farm) as tables:
        found = read_long_term(tables, farm)
        if is_behind_exports(tables, folder, farm):
            found.notices.append(RESULTS_ARE_BEHIND)
    if not (png := long_term_plot(found)):
        plot.unlink(missing_ok=True)
        return found, None
    write_bytes(plot, png)
    return found, plot


def compare_at_date(
    folder: FarmFolder,
    turbines: Sequence[str],
    day: date,
    *,
    days: int | None = None,
    without: Collection[str] = (),
    alone: bool = False,
) -> tuple[ChangeAtDate, Path | None]:
    """Estimate the change in performance at a date and, if it can be measured, plot it into `evidence/`.

    Parameters
    ----------
    turbines : The turbines that were worked on. Several are pooled.
    days : Length of both periods; by default 365 days before and 90 after.
    without : Neighbours to leave out, because they changed too.
    alone : Whether to compare with the turbine's own wind instead of its neighbours' power.
    """
    if not turbines:
        raise WindAssetsError("Name at least one turbine to compare.")
    if days is not None and not _MIN_DAYS <= days <= _MAX_DAYS:
        raise ArgumentError(f"{days} days cannot be compared. Choose {_MIN_DAYS} to {_MAX_DAYS}.")
    farm = folder.settings()
    with current_tables(folder) as tables:
        change = change_at_date(tables, farm, turbines, day, days=days, without=without, alone=alone)
    return change, write_change_plot(folder, farm, change)


def evidence_pack(folder: FarmFolder, name: str) -> Documents:
    """Write into `evidence/` the pack of a stop, an incident, or an event's costliest incident."""
    farm = folder.settings()
    if is_stop_id(name.strip().lower()):
        with final_tables(folder, farm) as tables:
            stop_pack = gather_stop_pack(tables, farm, find_outage(tables, folder, name).outage_id)
        return write_stop_pack(folder, stop_pack)
    with tables_with_journal(folder, farm) as tables:
        ids = find_incidents(tables, folder, name)
        incidents = [incident for incident in read_incidents(tables) if incident.incident_id in ids]
        leading = max(incidents, key=lambda row: (bool(row.confirmed_day), row.lost_energy_mwh or 0))
        pack = gather_pack(tables, farm, leading)
    return write_pack(folder, pack)
