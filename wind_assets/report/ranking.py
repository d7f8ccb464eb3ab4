"""Layout of the ranking, for a terminal and for the fleet page."""

from typing import Any

from wind_assets.diagnosis.tuning import FLEET
from wind_assets.farm.settings import Farm
from wind_assets.records.ranking import Priced, Ranking
from wind_assets.records.status import Overview
from wind_assets.report import palette
from wind_assets.report.links import OPPORTUNITIES
from wind_assets.report.terminal import table
from wind_assets.results.ranking import read_ranking
from wind_assets.storage import warehouse
from wind_assets.wording import terms
from wind_assets.wording.ranking import AEP_NOTE, NOTHING_FOUND, trend_text

_MAX_ROWS, _MAX_DETAILS = 20, 5


def ranking_text(ranking: Ranking) -> str:
    blocks = [f"{ranking.farm}: opportunities, by recoverable AEP"]
    if opportunities := list(enumerate(ranking.matters, 1)):
        rows = [
            [rank, terms.turbines(item.turbines), item.label, *_recoverable(item)]
            + [terms.money(item.money_per_year, item.currency)] * bool(ranking.price)
            + [item.confidence]
            for rank, item in opportunities[:_MAX_ROWS]
        ]
        headings = ["", "Turbine", "Opportunity", "MWh a year", "Interval", *["A year"] * bool(ranking.price)]
        blocks.append(table(rows, [*headings, "Confidence"], [0, *range(3, len(headings))]))
        if more := len(opportunities[_MAX_ROWS:]):
            blocks.append(f"And {more} more; `rank --json` lists them all.")
        details = [
            f"{rank}. {terms.turbines(item.turbines)}, since {item.since}: {item.detail}"
            for rank, item in opportunities
        ]
        blocks.append(terms.lines(*details[:_MAX_DETAILS]))
        if any(item.events for item in ranking.matters):
            blocks.append(f"report/{OPPORTUNITIES} and `rank --json` list what each line counts.")
    else:
        blocks.append(NOTHING_FOUND)
    rows = [
        [
            turbine.turbine,
            *_recoverable(turbine),
            terms.number(turbine.annual_mwh),
            terms.number(turbine.against_fleet_pct, 1, "%"),
            trend_text(turbine.trend),
        ]
        for turbine in ranking.turbines
    ]
    headings = [
        "Turbine",
        "Recoverable, MWh",
        "Interval",
        "AEP*, MWh",
        "Against the fleet*",
        "Over the years",
    ]
    blocks += [table(rows, headings, [1, 2, 3, 4])] if rows else []
    return "\n\n".join([*blocks, terms.lines(f"* {AEP_NOTE}", *ranking.notes)])


def _recoverable(item: Priced) -> tuple[str, str]:
    return terms.energy(item.mwh_per_year), terms.energy_range(item.low_mwh_per_year, item.high_mwh_per_year)


def page_ranking(connection: warehouse.Connection, farm: Farm, overview: Overview) -> Ranking | None:
    """The ranking; None if the tables are incomplete, or from other settings or another release."""
    is_sound = overview.complete and overview.outdated_by in (None, "journal.yaml")
    return read_ranking(connection, farm, overview.incidents) if is_sound else None


def curve_facts(ranking: Ranking | None) -> list[dict[str, Any]]:
    """Curves for the fleet page. Those farthest from the fleet's get a colour and come last."""
    drawn = sorted(
        (turbine for turbine in (ranking.turbines if ranking else ()) if turbine.curve),
        key=lambda turbine: -abs(turbine.against_fleet_pct or 0),
    )
    outliers = [
        turbine.turbine for turbine in drawn if abs(turbine.against_fleet_pct or 0) >= FLEET.curve_error_pct
    ]
    colours = dict(zip(outliers, palette.OUTLIER_CURVES, strict=False))
    return [
        {
            "name": turbine.turbine,
            "colour": colours.get(turbine.turbine),
            "wind": turbine.curve.wind_ms,
            "kw": turbine.curve.kw,
            "fleetKw": (turbine.fleet_curve or turbine.curve).kw,
        }
        for turbine in reversed(drawn)
        if turbine.curve
    ]
