"""One period of a turbine against another, from the published tables."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from wind_assets.bundled import sql
from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.annotations.neighbours import hours_with_neighbours
from wind_assets.pipeline.annotations.reading import bounds
from wind_assets.repairs.change import Change, changed_neighbours, estimate_change
from wind_assets.repairs.conditions import Quantity
from wind_assets.repairs.hours import Hours
from wind_assets.storage.warehouse import Connection


@dataclass(frozen=True)
class Comparison:
    """`change` is None with too few hours. Without neighbours it rests on the turbine's own wind."""

    turbine: str
    earlier: Period
    later: Period
    change: Change | None
    hours: Hours
    left_out: dict[str, str]
    """Neighbours that were not used, each with the reason."""


def compare_periods(
    tables: Connection,
    farm: Farm,
    turbine: str,
    earlier: Period,
    later: Period,
    *,
    quantity: Quantity = "power",
    healthy_earlier: bool = False,
    without: Collection[str] = (),
    alone: bool = False,
) -> Comparison:
    """The turbine's change from the earlier period to the later. `hours_with_neighbours` has the options."""
    options: dict[str, Any] = {"healthy_earlier": healthy_earlier, "without": without, "alone": alone}
    hours, left_out = hours_with_neighbours(
        tables, farm, turbine, earlier, later, quantity=quantity, **options
    )
    changed = changed_neighbours(hours)
    hours = hours.without(*changed)
    left_out |= dict.fromkeys(changed, "its own power moved against the others'")
    return Comparison(turbine, earlier, later, estimate_change(hours, quantity), hours, left_out)


def yearly_energy(tables: Connection, turbine: str, period: Period) -> tuple[float | None, int]:
    """The turbine's MWh in a year at its performance in the period, and the days of wind behind that."""
    since, stop = bounds(period).values()
    parameters = {"turbine": turbine, "since": since, "stop": stop}
    ((mwh, days),) = tables.execute(sql("warehouse/yearly_energy"), parameters).fetchall()
    return mwh, days
