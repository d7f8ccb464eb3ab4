"""Scores of alarms against the truth, by day or by segment, and their pooling over cases."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan
from statistics import median
from typing import Any, Literal

import pandas as pd

from wind_assets.arrays import Bools, Times
from wind_assets.farm.settings import Period
from wind_assets.scada.runs import within_periods

Figures = dict[str, Any]
"""Figures of a case or of a table's row, by name."""

Target = tuple[str, str, Literal["≤", "≥"], float]
"""A fault, one of its measures, and the bound that the measure should keep."""

DETECTION = ("precision", "recall", "f1", "delay_days")
_COUNTS = ("hits", "misses", "false_alarms", "quiet")
_BY_MEDIAN = ("energy_error", "onset_error_days", "performance_shift")


@dataclass(frozen=True)
class Score:
    """Confusion matrix of days or of segments. A figure without a denominator is NaN."""

    hits: int = 0
    misses: int = 0
    false_alarms: int = 0
    quiet: int = 0
    delays: tuple[float, ...] = ()
    """Days from each case's onset to its first alarm; infinite without an alarm."""

    @property
    def precision(self) -> float:
        return _share(self.hits, self.hits + self.false_alarms)

    @property
    def recall(self) -> float:
        return _share(self.hits, self.hits + self.misses)

    @property
    def f1(self) -> float:
        return _share(2 * self.hits, 2 * self.hits + self.misses + self.false_alarms)

    @property
    def false_alarm_rate(self) -> float:
        return _share(self.false_alarms, self.false_alarms + self.quiet)

    @property
    def caught(self) -> float:
        """Share of the cases with an alarm while the fault lasted."""
        return _share(sum(map(isfinite, self.delays)), len(self.delays))

    @property
    def delay_days(self) -> float:
        """Median delay over the cases; NaN where half of them or more were never caught."""
        middle = median(self.delays) if self.delays else nan
        return middle if isfinite(middle) else nan


def score(times: Times, alarms: Bools, window: Period | None) -> Score:
    """Score of one case, whose fault lasts for `window`. `times` are its days or segment ends, in order."""
    faulty = within_periods(times, [window] if window else [])
    delays: tuple[float, ...] = ()
    if window and faulty.any():
        caught = times[alarms & faulty].astype("datetime64[D]")
        delays = ((caught[0].item() - window.start).days if len(caught) else inf,)
    kinds = (alarms & faulty, ~alarms & faulty, alarms & ~faulty, ~alarms & ~faulty)
    hits, misses, false_alarms, quiet = (int(kind.sum()) for kind in kinds)
    return Score(hits, misses, false_alarms, quiet, delays)


def overlapping(incidents: pd.DataFrame, period: Period) -> pd.DataFrame:
    """Rows of `incidents` that share a day with the period."""
    begun = incidents["onset"] <= pd.Timestamp(period.end)
    return incidents[begun & ~(incidents["end_day"] < pd.Timestamp(period.start))]


def energy_errors(incidents: pd.DataFrame, injected_mwh: float, anyway: pd.DataFrame) -> Figures:
    """Error of the incidents' energy, as a share of that injected. `anyway` are the untouched farm's.

    The incidents are all that overlap the fault, and their energies and bounds are added up. The truth is the
    whole fault's, so days outside an incident count as error, and a fault without one misses the interval.
    """
    true_mwh = injected_mwh + anyway["lost_energy_mwh"].sum()
    low, lost, high = (incidents[f"lost_energy{part}_mwh"].sum() for part in ("_low", "", "_high"))
    error = abs(lost - true_mwh) / injected_mwh if injected_mwh > 0 else nan
    return {"energy_error": error, "in_interval": float(low <= true_mwh <= high)}


def pooled(scores: Iterable[Score]) -> Score:
    cases = list(scores)
    counts = {name: sum(getattr(case, name) for case in cases) for name in _COUNTS}
    return Score(**counts, delays=tuple(delay for case in cases for delay in case.delays))


def pooled_table(records: Sequence[Figures], keys: list[str], figures: Sequence[str]) -> pd.DataFrame:
    """A row for the cases that agree in `keys`: their pooled `score`, and their `figures`' averages."""
    rows = []
    for key, cases in (
        pd.DataFrame(records).reindex(columns=[*keys, "score", *figures]).groupby(keys, sort=False)
    ):
        total = pooled(cases["score"].dropna())
        row = dict(zip(keys, key, strict=True)) | {"cases": len(cases)}
        row |= {name: getattr(total, name) if total.delays else nan for name in DETECTION}
        row["false_alarm_rate"] = total.false_alarm_rate
        row |= {
            name: cases[name].dropna().agg("median" if name in _BY_MEDIAN else "mean") for name in figures
        }
        rows.append(row)
    return pd.DataFrame(rows)


def target_table(figures: pd.DataFrame, targets: Iterable[Target]) -> pd.DataFrame:
    """Each target beside its measured figure, for the faults that index `figures`."""
    rows = [
        (fault, measure, f"{sign} {goal:g}", value, bool(value <= goal if sign == "≤" else value >= goal))
        for fault, measure, sign, goal in targets
        if fault in figures.index
        for value in [figures.loc[fault, measure]]
    ]
    return pd.DataFrame(rows, columns=["fault", "measure", "target", "measured", "met"])


def _share(part: int, whole: int) -> float:
    return part / whole if whole else nan
