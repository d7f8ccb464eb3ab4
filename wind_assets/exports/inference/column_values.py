"""Whether the values of a column could be, or must be, those of a signal."""

from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.exports.cells.calendar import readings
from wind_assets.exports.cells.names import as_text
from wind_assets.exports.cells.numbers import decimal_marks, numbers
from wind_assets.exports.cells.stamps import StampReader, days_in
from wind_assets.exports.cells.zones import NO_TIME
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.headings.header import Header
from wind_assets.exports.tables.table import Faults

_SAMPLE_ROWS = 3_000
_FOLLOWS_WIND = 0.85
TIME_SIGNALS = ("timestamp", "time_of_day")


class ColumnValues:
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
            return 0 < text.nunique() <= max(len(text) / 3, 1) and not (self.numbers(at) % 1 > 0).any()
        if signal == "timestamp":
            return self._holds_days(at) or self._holds_counted_times(at)
        if signal == "time_of_day":
            return self._completes_days(at, taken)
        if not len(text):
            return True
        values = self.numbers(at)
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
            stamps = pd.DataFrame(
                {own: as_text(self._cells[taken[own]]) for own in TIME_SIGNALS if own in taken}
            )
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
        wind, power = self.numbers(wind_at), self.numbers(power_at)
        if not (2 < wind.median() < 15 and wind.quantile(0.98) < 35 and power.quantile(0.98) > 100):
            return False
        # Power grows much faster than wind, which a generator's speed does not.
        light, strong = (power[wind.between(*wind.quantile(own))].median() for own in ((0.2, 0.4), (0.8, 1)))
        return bool(strong > 2.5 * light and wind.rank().corr(power.rank()) > _FOLLOWS_WIND)

    def _holds_days(self, at: int) -> bool:
        days = days_in(self._cells[at][:200])
        return sum(map(bool, map(readings, days))) > len(days) / 2

    def _holds_counted_times(self, at: int) -> bool:
        if not self.numbers(at).count():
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

    def numbers(self, at: int) -> pd.Series:
        if at not in self._numbers:
            mark = "point"
            with suppress(BadFileError):
                mark = decimal_marks({at: self._cells[at]}, {at}, None)[at]
            self._numbers[at] = pd.Series(numbers(self._cells[at], mark)[0])
        return self._numbers[at]
