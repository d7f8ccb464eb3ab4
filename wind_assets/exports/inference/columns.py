"""Proposing which column of an unknown table holds which signal, from headings, units and values."""

import re
from collections import defaultdict
from contextlib import closing, suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.exports.cells.calendar import readings
from wind_assets.exports.cells.names import as_text
from wind_assets.exports.cells.numbers import decimal_marks, numbers
from wind_assets.exports.cells.stamps import StampReader, days_in
from wind_assets.exports.cells.zones import NO_TIME
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.layouts.header import Header
from wind_assets.exports.layouts.headings import heading
from wind_assets.exports.layouts.mapping import PLACEHOLDER, REQUIRED, Mapping
from wind_assets.exports.layouts.resemblance import SIGNALS, resemblance
from wind_assets.exports.layouts.units import is_convertible
from wind_assets.exports.tables.table import Faults

_SAMPLE_ROWS = 3_000
_FOLLOWS_WIND = 0.85
_SHARED = ("timestamp", "time_of_day")
"""By all turbines of a wide table. They are settled first, as repeated stamps show a turbine column."""


@dataclass
class ColumnProposal:
    chosen: dict[str, str] = field(default_factory=dict)
    undecided: dict[str, list[str]] = field(default_factory=dict)
    """The headings that fit a signal equally well; none, where nothing fits a required signal."""


def propose_columns(header: Header, known: Mapping) -> ColumnProposal:
    """Columns for the signals that `known` lacks. Headings nominate; values confirm, or refuse."""
    sample, proposal = _Sample(header), ColumnProposal()
    if "power" in known.missing():
        proposal.chosen = _templates(header)
    wide = bool(proposal.chosen or known.per_turbine)
    taken = dict(known.columns)
    for signal in dict.fromkeys((*_SHARED, *SIGNALS)):
        if signal in taken or signal in known.from_settings or (wide and signal not in _SHARED):
            continue
        best = _best(signal, header, sample, taken)
        # The three blades pitch together, so any of them will do.
        if len(best) == 1 or (best and signal == "pitch"):
            taken[signal], proposal.chosen[signal] = best[0], header.headings[best[0]].text
        elif best or signal in REQUIRED:
            proposal.undecided[signal] = [header.headings[at].text for at in best]
    return proposal


def _best(signal: str, header: Header, sample: "_Sample", taken: dict[str, int]) -> list[int]:
    merits = {
        at: resemblance(signal, own)
        for at, own in enumerate(header.headings)
        if own.text and at not in taken.values() and is_convertible(signal, own.unit)
    }
    named = {at: merit for at, merit in merits.items() if merit > 0 and sample.allows(signal, at, taken)}
    if named:
        return [at for at, merit in named.items() if merit == max(named.values())]
    nameless = [at for at, merit in merits.items() if merit == 0]
    return [at for at in nameless if sample.shows(signal, at, taken, nameless)]


def _templates(header: Header) -> dict[str, str]:
    """Headings that recur for several turbines, like `T01 Power` and `T02 Power`."""
    names: dict[str, set[str]] = defaultdict(set)
    for own in header.headings:
        for found in re.finditer(r"(?:(?<![^\W_])[^\W\d_]+)?\d+", own.text):
            names[own.text[: found.start()] + PLACEHOLDER + own.text[found.end() :]].add(found[0])
    chosen: dict[str, str] = {}
    for signal in ("power", "wind_speed", "temperature", "pitch", "wind_direction"):
        turbines = names[chosen["power"]] if chosen else None
        merits = {
            template: resemblance(signal, heading(template.replace(PLACEHOLDER, " ")))
            for template, own in names.items()
            if len(own) > 1 and (turbines is None or own >= turbines) and template not in chosen.values()
        }
        best = [template for template, merit in merits.items() if merit == max(merits.values()) > 0]
        if len(best) == 1:
            chosen[signal] = best[0]
        elif signal in REQUIRED:
            return {}
    return chosen


class _Sample:
    """Some rows of every column."""

    def __init__(self, header: Header) -> None:
        self._cells = dict.fromkeys(range(len(header.headings)), pa.array([], pa.string()))
        with closing(header.batches(list(self._cells), Faults())) as batches:
            if batch := next(batches, None):
                count = len(batch.lines)
                rows = np.sort(
                    np.random.default_rng(0).choice(count, min(count, _SAMPLE_ROWS), replace=False)
                )
                self._cells = {at: cells.take(rows) for at, cells in batch.columns.items()}
        self._numbers: dict[int, pd.Series] = {}

    def allows(self, signal: str, at: int, taken: dict[str, int]) -> bool:
        """Whether the values could be this signal's. A sensor may have been dead in these rows."""
        text = self._text(at)
        if signal == "turbine":
            return 0 < text.nunique() <= max(len(text) / 3, 1) and not (self._values(at) % 1 > 0).any()
        if signal == "timestamp":
            return self._holds_days(at) or self._holds_counted_times(at)
        if signal == "time_of_day":
            return self._completes_days(at, taken)
        if not len(text):
            return True
        values = self._values(at)
        if signal == "wind_speed" and values.count():
            return bool(0 <= values[values > -99].median() < 100) or not (values > -99).any()
        return bool(values.count() > len(text) / 2)

    def shows(self, signal: str, at: int, taken: dict[str, int], nameless: list[int]) -> bool:
        """Whether the values alone point to this signal."""
        if signal == "timestamp":
            return self._holds_days(at)
        if signal == "time_of_day":
            return self._completes_days(at, taken)
        if signal == "turbine":
            stamps = pd.DataFrame({own: as_text(self._cells[taken[own]]) for own in _SHARED if own in taken})
            repeated = stamps.duplicated().sum()
            return bool(
                repeated > 5
                and stamps.assign(name=as_text(self._cells[at])).duplicated().sum() < repeated / 10
                and self.allows(signal, at, taken)
            )
        if signal == "wind_speed":
            powers = [taken["power"]] if "power" in taken else nameless
            return any(self._is_power_curve(at, other) for other in powers)
        return signal == "power" and "wind_speed" in taken and self._is_power_curve(taken["wind_speed"], at)

    def _is_power_curve(self, wind_at: int, power_at: int) -> bool:
        wind, power = self._values(wind_at), self._values(power_at)
        if not (2 < wind.median() < 15 and wind.quantile(0.98) < 35 and power.quantile(0.98) > 100):
            return False
        # Power grows much faster than wind, which a generator's speed does not.
        light, strong = (power[wind.between(*wind.quantile(own))].median() for own in ((0.2, 0.4), (0.8, 1)))
        return bool(strong > 2.5 * light and wind.rank().corr(power.rank()) > _FOLLOWS_WIND)

    def _holds_days(self, at: int) -> bool:
        days = days_in(self._cells[at][:200])
        return sum(map(bool, map(readings, days))) > len(days) / 2

    def _holds_counted_times(self, at: int) -> bool:
        if not self._values(at).count():
            return False
        return bool(
            (StampReader(None, "day_first", list).read(self._cells[at]).earlier != NO_TIME).mean() > 0.9
        )

    def _completes_days(self, at: int, taken: dict[str, int]) -> bool:
        if "timestamp" not in taken or not len(self._text(at)):
            return False
        has_clock = self._text(taken["timestamp"]).str.contains(r"[1-9]\d?:\d\d|:[1-5]0").any()
        return not has_clock and bool(self._text(at).str.match(r"\s*\d\d?:\d\d").mean() > 0.9)

    def _text(self, at: int) -> pd.Series:
        text = pd.Series(as_text(self._cells[at]), dtype="str")
        return text[~text.str.strip().str.lower().isin(("", "nan", "na", "null", "-"))]

    def _values(self, at: int) -> pd.Series:
        if at not in self._numbers:
            mark = "point"
            with suppress(BadFileError):
                mark = decimal_marks({at: self._cells[at]}, {at}, None)[at]
            self._numbers[at] = pd.Series(numbers(self._cells[at], mark)[0])
        return self._numbers[at]
