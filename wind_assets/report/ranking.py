"""These functions lay out the ranking: as text for a terminal, and for the fleet page and the portfolio."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from wind_assets.diagnosis.tuning import FLEET
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.report import palette
from wind_assets.report.terminal import table
from wind_assets.results.overview import Overview, PortfolioFarm, read_overview
from wind_assets.results.ranking import ANNUAL_ENERGY_NOTE, Matter, Ranking, read_ranking
from wind_assets.storage import warehouse
from wind_assets.wording import terms as wording

# --- The terminal ---

_MOST_MATTERS, _MOST_DETAILS = 20, 5


def ranking_text(ranking: Ranking) -> str:
    """Lay out the matters, what is known of the first few, and the turbines."""
    blocks = [f"{ranking.farm}: what mending is worth"]
    if matters := ranking.matters:
        rows = [
            [place, each.turbine, each.label, wording.energy(each.mwh_per_year), each.interval]
            + [each.money] * bool(ranking.price)
            + [each.confidence]
            for place, each in enumerate(matters[:_MOST_MATTERS], 1)
        ]
        headings = ["", "Turbine", "Matter", "MWh a year", "Interval", *["A year"] * bool(ranking.price)]
        blocks.append(table(rows, [*headings, "Confidence"], [0, *range(3, len(headings))]))
        if more := len(matters[_MOST_MATTERS:]):
            blocks.append(f"And {more} more; `rank --json` lists them all.")
        blocks.append(
            "\n".join(
                f"{place}. {each.turbine}, since {each.since}: {each.detail}"
                for place, each in enumerate(matters[:_MOST_DETAILS], 1)
            )
        )
    else:
        blocks.append("Nothing that is worth mending has been found.")
    rows = [
        [
            each.turbine,
            wording.energy(each.mwh_per_year),
            each.interval,
            wording.number(each.annual_mwh),
            wording.number(each.against_fleet_pct, 1, "%"),
            each.trend_text,
        ]
        for each in ranking.turbines
    ]
    headings = ["Turbine", "Worth, MWh", "Interval", "Annual energy*", "Against the fleet*", "Over the years"]
    blocks += [table(rows, headings, [1, 2, 3, 4])] if rows else []
    return "\n\n".join([*blocks, "\n".join([f"* {ANNUAL_ENERGY_NOTE}", *ranking.notes])])


# --- The pages ---


def page_ranking(connection: warehouse.Connection, farm: Farm, overview: Overview) -> Ranking | None:
    """Return the ranking, or None if the tables are incomplete, or from other settings or another release."""
    is_sound = overview.complete and overview.outdated_by in (None, "journal.yaml")
    return read_ranking(connection, farm, overview.incidents) if is_sound else None


def curve_facts(ranking: Ranking | None) -> list[dict[str, Any]]:
    """Return the curves for the fleet page. Those farthest from the fleet's get a colour and come last."""
    drawn = sorted(
        (each for each in (ranking.turbines if ranking else ()) if each.curve),
        key=lambda each: -abs(each.against_fleet_pct or 0),
    )
    odd = [each.turbine for each in drawn if abs(each.against_fleet_pct or 0) >= FLEET.curve_error_pct]
    colours = dict(zip(odd, palette.ODD_CURVES, strict=False))
    return [
        {
            "name": each.turbine,
            "colour": colours.get(each.turbine),
            "wind": each.curve.wind_ms,
            "kw": each.curve.kw,
            "fleetKw": (each.fleet_curve or each.curve).kw,
        }
        for each in reversed(drawn)
        if each.curve
    ]


@dataclass(frozen=True)
class FarmMatter:
    """This is a matter in a portfolio."""

    farm: PortfolioFarm
    matter: Matter


def matters_across(farms: Sequence[PortfolioFarm]) -> list[FarmMatter]:
    """Return the matters of all farms that could be read, with the most MWh a year first."""
    found = []
    for each in (each for each in farms if each.status and each.status.turbines):
        folder = FarmFolder.at(each.folder)
        farm = folder.settings()
        with warehouse.reading(folder) as connection:
            ranking = page_ranking(connection, farm, read_overview(connection, folder, farm))
        found += [FarmMatter(each, matter) for matter in (ranking.matters if ranking else ())]
    return sorted(found, key=lambda each: -each.matter.mwh_per_year)
