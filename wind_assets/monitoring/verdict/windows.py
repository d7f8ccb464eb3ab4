"""Windows: the hours of the day, wind directions or temperatures to which a loss can be confined."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import sqrt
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
"""The windows that have hypotheses. `LossByCell` finds an incident's exact window from its rows."""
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


def window_shares(site: SiteDays, cells: dict[WindowKind, Ints], hours: Floats, *, by_band: bool) -> Floats:
    """Share of the slots' `hours` in which a window held, turbines × days × windows × bands.

    One more window, which always holds, comes last. Without `by_band` the whole day is one band.
    """
    band, bands = site.band * by_band, BANDS if by_band else 1
    total = site.by_cell(hours, band, bands)
    shares = [np.ones((*total.shape, 1))]
    for kind in reversed(WINDOW_KINDS):
        count = CELLS[kind] + 1
        by_cell = site.by_cell(hours, band * count + cells[kind], bands * count)
        shares.insert(0, by_cell.reshape(*total.shape, count)[..., :-1] @ _COVERED[kind])
        shares[0] /= np.maximum(total, 1e-9)[..., None]
    return np.concatenate(shares, axis=3).swapaxes(2, 3)


# --- The window to which an incident's loss is confined ---


@dataclass(frozen=True)
class Confinement:
    """The window in which most of a loss fell: UTC hours, degrees, or °C where 0 is an open end."""

    family: WindowKind
    """The window's kind, under its key in `cause_facts`."""
    start: int
    end: int
    share_of_loss: float


_STARTS = {
    kind: sum(CELLS[before] + 1 for before in WINDOW_KINDS[:at]) for at, kind in enumerate(WINDOW_KINDS)
}
_ALL_CELLS = sum(CELLS.values()) + len(WINDOW_KINDS)


@dataclass
class LossByCell:
    """An incident's loss by hour, direction and temperature, since its first alarm."""

    sums: Floats = field(default_factory=lambda: np.zeros((0, 3, _ALL_CELLS)))
    """Energy that was lost, that could have been lost, and that was expected, days × 3 × all kinds' cells."""
    days: int = 0
    """Days with energy at stake."""

    def add_day(
        self, cells: dict[WindowKind, Ints], lost: Floats, at_stake: Floats, expected: Floats
    ) -> None:
        index = np.concatenate([_STARTS[kind] + cells[kind] for kind in WINDOW_KINDS])
        rows = (np.tile(row, len(WINDOW_KINDS)) for row in (lost, at_stake, expected))
        self.sums = np.concatenate([self.sums, [[np.bincount(index, row, _ALL_CELLS) for row in rows]]])
        if len(self.sums) > LIMITS.max_days_by_cell:
            daily = self.sums[:, 0].sum(axis=1)
            least = int((daily[:-1] + daily[1:]).argmin())
            self.sums[least + 1] += self.sums[least]
            self.sums = np.delete(self.sums, least, axis=0)
        self.days += bool(at_stake.any())

    @property
    def has_enough_days(self) -> bool:
        """Whether the sums alone can show a window. On a few days, any loss has only some of the weather."""
        return self.days >= LIMITS.days_to_search_windows

    def missing(self) -> list[WindowKind]:
        """The kinds whose signal no row had."""
        return [kind for kind in WINDOW_KINDS if self.days and not self._of(kind)[1].any()]

    def confinement(self, probabilities: Mapping[str, float], noise_variance: float) -> Confinement | None:
        """The clearest window that the filter holds likely, or that stands out of the loss's noise.

        Nights are cold too, and a wind has its temperatures, so only one kind is named.
        """
        least = LIMITS.clear_window * sqrt(noise_variance) if self.has_enough_days else np.inf
        found = {}
        for kind in WINDOW_KINDS:
            is_likely = probabilities[kind] > LIMITS.likely_window
            if (is_likely or self.has_enough_days) and (best := _confined(kind, self._of(kind))):
                confined, contrast = best
                if is_likely or contrast > least:
                    found[confined] = contrast
        return max(found, key=found.__getitem__, default=None)

    def _of(self, kind: WindowKind) -> Floats:
        return self.sums[..., _STARTS[kind] : _STARTS[kind] + CELLS[kind]].swapaxes(0, 1)


def _confined(kind: WindowKind, daily: Floats) -> tuple[Confinement, float] | None:
    """The recurring window that holds most of the loss at a rate far above the rest's, if there is one.

    With it comes its excess over an even loss, scaled to have the noise of the whole loss.
    """
    lost, at_stake, _ = daily.sum(axis=1)
    if lost.sum() <= 0 or at_stake.sum() <= 0:
        return None
    threshold = lost.sum() / at_stake.sum()
    for _ in range(2):
        # A cell without rows costs a little, so that a window reaches no further than its evidence.
        window = _best_window(kind, lost - threshold * at_stake - 1e-6 * lost.sum())
        inside = window.covered()
        threshold = inside @ lost / max(float(inside @ at_stake), 1e-9) / 3
    of_loss, of_stake = float(inside @ lost / lost.sum()), float(inside @ at_stake / at_stake.sum())
    if not (
        1 - of_stake > LIMITS.min_outside_share * of_stake > 0
        and of_loss / of_stake > LIMITS.min_contrast * (1 - of_loss) / (1 - of_stake)
        and of_loss >= LIMITS.min_confined_share
        and (kind != "sector" or window.length * CELL_WIDTH[kind] <= LIMITS.max_sector_deg)
        and _has_recurred(inside, daily)
    ):
        return None
    start, end = (
        CELL_WIDTH[kind] * (cell % CELLS[kind]) for cell in (window.first, window.first + window.length)
    )
    contrast = lost.sum() * (of_loss - of_stake) / sqrt(of_stake * (1 - of_stake))
    return Confinement(kind, start, end, min(of_loss, 1.0)), contrast


def _has_recurred(inside: Floats, daily: Floats) -> bool:
    """Whether the loss showed in the window on two days, and spared the rest on the days between them.

    One occurrence has its hours and its weather too, and whatever follows its end is healthy.
    """
    lost, at_stake, expected = daily @ inside
    least = max(LIMITS.min_occurrence_hours, LIMITS.min_occurrence_share * lost.max())
    shown = np.flatnonzero(lost > np.maximum(at_stake * lost.sum() / at_stake.sum() / 2, least))
    between = slice(shown[0] + 1, shown[-1]) if len(shown) else slice(0)
    lost_outside, _, expected_outside = daily[:, between].sum(axis=1) @ (1 - inside)
    spared = LIMITS.min_contrast * lost_outside * expected.sum() < lost.sum() * expected_outside
    return bool(spared and expected_outside > LIMITS.min_healthy_hours)


def _best_window(kind: WindowKind, surplus: Floats) -> Window:
    count = len(surplus)
    if kind == "heat":
        cold, warm = np.cumsum(surplus), np.cumsum(surplus[::-1])[::-1]
        first, last = int(warm.argmax()), int(cold.argmax())
        return Window(kind, first, count - first) if warm[first] >= cold[last] else Window(kind, 0, last + 1)
    totals = np.concatenate([[0], np.cumsum(np.tile(surplus, 2))])
    longest = count if kind == "sector" else 5 * count // 8
    firsts, lengths = np.arange(count)[:, None], np.arange(1, longest + 1)
    first, extra = divmod(int(np.argmax(totals[firsts + lengths] - totals[firsts])), len(lengths))
    return Window(kind, first, extra + 1)
