"""Windows: the hours of the day, wind directions or temperatures to which a loss can be confined."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.expectation.site_days import BANDS, SiteDays
from wind_assets.monitoring.verdict.tuning import LIMITS

WindowKind = Literal["hours", "sector", "heat"]
WINDOW_KINDS: tuple[WindowKind, ...] = ("hours", "sector", "heat")
CELLS: dict[WindowKind, int] = {"hours": 24, "sector": 36, "heat": 20}
CELL_WIDTH: dict[WindowKind, int] = {"hours": 1, "sector": 10, "heat": 2}
"""Width of a cell, in hours of the UTC day, degrees from north, and °C from 0 up."""


@dataclass(frozen=True)
class Window:
    """A run of cells, which wraps round past midnight or north."""

    kind: WindowKind
    first: int
    length: int

    def covered(self) -> Floats:
        """1 for the cells that are in the window, and else 0."""
        count = CELLS[self.kind]
        return ((np.arange(count) - self.first) % count < self.length).astype(float)


WINDOWS = (
    *(Window("hours", first, 8) for first in range(0, 24, 2)),
    *(Window("sector", first, 6) for first in range(0, 36, 3)),
    *(Window("heat", first, CELLS["heat"] - first) for first in (7, 9, 11, 13, 15, 17)),
)
"""The windows that have hypotheses. `confinement` finds an incident's exact window from its rows."""
_COVERED = {
    kind: np.column_stack([window.covered() for window in WINDOWS if window.kind == kind])
    for kind in WINDOW_KINDS
}


def cells_of(site: SiteDays) -> dict[WindowKind, Ints]:
    """Every row's cell, turbines × slots; one past the last where the signal is missing."""
    hour = site.times.astype("datetime64[h]").astype(np.int64) % 24
    heat = np.clip(np.floor(site.temperature_c / CELL_WIDTH["heat"]), 0, CELLS["heat"] - 1)
    sector = np.floor(site.direction_deg / CELL_WIDTH["sector"])
    return {
        "hours": np.broadcast_to(hour, heat.shape),
        "sector": np.nan_to_num(sector, nan=CELLS["sector"]).astype(np.int64),
        "heat": np.nan_to_num(heat, nan=CELLS["heat"]).astype(np.int64),
    }


def window_shares(site: SiteDays, cells: dict[WindowKind, Ints]) -> Floats:
    """Share of a band's hours in which a window held, turbines × days × windows × bands.

    One more window, which always holds, comes last.
    """
    shares = [np.ones((*site.bands.hours.shape, 1))]
    for kind in reversed(WINDOW_KINDS):
        count = CELLS[kind] + 1
        hours = site.by_cell(site.judged_hours, site.band * count + cells[kind], BANDS * count)
        shares.insert(0, hours.reshape(*site.bands.hours.shape, count)[..., :-1] @ _COVERED[kind])
        shares[0] /= np.maximum(site.bands.hours, 1e-9)[..., None]
    return np.concatenate(shares, axis=3).swapaxes(2, 3)


# --- The window to which an incident's loss is confined ---

_STARTS = {
    kind: sum(CELLS[before] + 1 for before in WINDOW_KINDS[:at]) for at, kind in enumerate(WINDOW_KINDS)
}
ALL_CELLS = sum(CELLS.values()) + len(WINDOW_KINDS)


def loss_by_cell(cells: dict[WindowKind, Ints], lost: Floats, at_stake: Floats) -> Floats:
    """Energy that some rows lost, and that they could have lost, 2 × all kinds' cells."""
    index = np.concatenate([_STARTS[kind] + cells[kind] for kind in WINDOW_KINDS])
    return np.stack(
        [np.bincount(index, np.tile(row, len(WINDOW_KINDS)), ALL_CELLS) for row in (lost, at_stake)]
    )


@dataclass(frozen=True)
class Confinement:
    """The window in which most of a loss fell: UTC hours, degrees, or °C from `start` up."""

    family: WindowKind
    """The window's kind, under its key in `cause_facts`."""
    start: int
    end: int
    share_of_loss: float


def confinement(by_cell: Floats, kind: WindowKind) -> Confinement | None:
    """The window that holds most of the loss at a rate far above the rest's, if there is one."""
    count, width = CELLS[kind], CELL_WIDTH[kind]
    lost, at_stake = by_cell[:, _STARTS[kind] : _STARTS[kind] + count]
    if lost.sum() <= 0 or at_stake.sum() <= 0:
        return None
    threshold = lost.sum() / at_stake.sum()
    for _ in range(2):
        # A cell without rows costs a little, so that a window reaches no further than its evidence.
        window = _best_window(kind, lost - threshold * at_stake - 1e-6 * lost.sum())
        inside = window.covered()
        rate = inside @ lost / max(inside @ at_stake, 1e-9)
        threshold = rate / 3
    outside_lost, outside_at_stake = (1 - inside) @ lost, (1 - inside) @ at_stake
    share_of_loss = min(float(inside @ lost / lost.sum()), 1.0)
    if (
        outside_at_stake > LIMITS.min_outside_share * (inside @ at_stake)
        and LIMITS.min_contrast * outside_lost < rate * outside_at_stake
        and share_of_loss >= LIMITS.min_confined_share
    ):
        return Confinement(
            kind, width * window.first, width * ((window.first + window.length) % count), share_of_loss
        )
    return None


def _best_window(kind: WindowKind, surplus: Floats) -> Window:
    count = len(surplus)
    if kind == "heat":
        first = int(np.cumsum(surplus[::-1])[::-1].argmax())
        return Window(kind, first, count - first)
    totals = np.concatenate([[0], np.cumsum(np.tile(surplus, 2))])
    firsts, lengths = np.arange(count)[:, None], np.arange(1, 5 * count // 8 + 1)
    first, extra = divmod(int(np.argmax(totals[firsts + lengths] - totals[firsts])), len(lengths))
    return Window(kind, first, extra + 1)
