"""Finding the hours, directions or temperatures to which an incident's loss is confined."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict.comparison.conditions import (
    CELLS,
    FAMILIES,
    SECTOR_DEG,
    STEP_C,
    Condition,
    Family,
)

_STARTS = dict(
    zip(FAMILIES, np.cumsum([0, *(CELLS[family] + 1 for family in FAMILIES)]).tolist(), strict=False)
)
TALLY_CELLS = sum(CELLS.values()) + len(FAMILIES)
_MOST_OF_THE_LOSS = 0.7
_CONTRAST = 3.0


def tallied(cells: dict[Family, Ints], lost: Floats, at_stake: Floats) -> Floats:
    """2 × the cells of all families: the energy lost in some rows, and the energy that they could lose."""
    index = np.concatenate([_STARTS[family] + cells[family] for family in FAMILIES])
    return np.stack(
        [np.bincount(index, np.tile(values, len(FAMILIES)), TALLY_CELLS) for values in (lost, at_stake)]
    )


@dataclass(frozen=True)
class Confinement:
    """A run of cells, and the share of the loss that fell in it."""

    condition: Condition
    share_of_loss: float

    def __str__(self) -> str:
        first, stop = self.condition.first, self.condition.first + self.condition.length
        match self.condition.family:
            case "hours":
                return f"between {first:02}:00 and {stop % 24:02}:00 UTC"
            case "sector":
                return f"in winds from {SECTOR_DEG * first}° to {SECTOR_DEG * stop % 360}°"
        return f"above {STEP_C * first} °C"


def confinement(tally: Floats, family: Family) -> Confinement | None:
    """None unless one run holds most of the loss, at a rate far above that of the rows outside it."""
    count = CELLS[family]
    lost, at_stake = tally[:, _STARTS[family] : _STARTS[family] + count]
    if lost.sum() <= 0 or at_stake.sum() <= 0:
        return None
    threshold = lost.sum() / at_stake.sum()
    for _ in range(2):
        # A cell without rows costs a little, so that a run reaches no further than its evidence.
        condition = _best_run(family, lost - threshold * at_stake - 1e-6 * lost.sum())
        inside = condition.covered()
        rate = inside @ lost / max(inside @ at_stake, 1e-9)
        threshold = rate / 3
    outside_lost, outside_at_stake = (1 - inside) @ lost, (1 - inside) @ at_stake
    share_of_loss = min(float(inside @ lost / lost.sum()), 1.0)
    compared = (
        outside_at_stake > 0.1 * (inside @ at_stake) and _CONTRAST * outside_lost < rate * outside_at_stake
    )
    return Confinement(condition, share_of_loss) if compared and share_of_loss >= _MOST_OF_THE_LOSS else None


def _best_run(family: Family, surplus: Floats) -> Condition:
    count = len(surplus)
    if family == "heat":
        first = int(np.cumsum(surplus[::-1])[::-1].argmax())
        return Condition(family, first, count - first)
    totals = np.concatenate([[0], np.cumsum(np.tile(surplus, 2))])
    firsts, lengths = np.arange(count)[:, None], np.arange(1, 5 * count // 8 + 1)
    first, extra = divmod(int(np.argmax(totals[firsts + lengths] - totals[firsts])), len(lengths))
    return Condition(family, first, extra + 1)
