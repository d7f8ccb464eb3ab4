"""Dates like 2014-13-01, whose day comes before the month. A date read wrongly and saved again looks so."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from wind_assets.arrays import Ints
from wind_assets.exports.cells.calendar import readings
from wind_assets.exports.findings import BadFileError, quoted

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_ENOUGH_DAYS = 2
_ADVICE = "set input.date_order to year_day_month in farm.yaml"


class SwappedDates:
    """Watches one table's dates for this fault, and mends them where the setting says so."""

    def __init__(self, setting: str | None, all_days: Callable[[], Iterable[str]]) -> None:
        self._setting, self._all_days = setting, all_days
        self._months: set[int] = set()
        self._has_late_days = False

    def in_iso_order(self, days: list[str]) -> list[str]:
        """The texts of days, with day and month exchanged if the setting asks and the table allows."""
        if self._setting == "year_day_month":
            return list(map(_swapped, days)) if self._can_be_swapped else days
        only_swapped = sorted(text for text in days if not readings(text) and readings(_swapped(text)))
        if len(only_swapped) >= _ENOUGH_DAYS and self._can_be_swapped:
            raise BadFileError(
                f"{quoted(only_swapped[0])} has the day before the month. To read it so, {_ADVICE}.",
                suggestions={"date_order": "year_day_month"},
            )
        return days

    @cached_property
    def _can_be_swapped(self) -> bool:
        return all(readings(_swapped(text)) for text in self._all_days() if readings(text))

    def note(self, days: Ints) -> None:
        """Take in the days that were read, counted from 1970."""
        if len(days) and not self._has_late_days:
            dates = days[np.append(True, np.diff(days) != 0)].astype("datetime64[D]")
            months = dates.astype("datetime64[M]")
            self._has_late_days = bool(((dates - months).astype(int) >= 12).any())
            self._months.update((months.astype(int) % 12).tolist())

    def remark(self) -> str | None:
        if self._has_late_days or len(self._months) < 2 or self._setting in ("year_first", "year_day_month"):
            return None
        return (
            f"its dates lie in {len(self._months)} months but never after the 12th, so day and month may be "
            f"swapped. If they are, {_ADVICE}; if not, year_first ends this warning."
        )


def _swapped(text: str) -> str:
    match = _YEAR_FIRST.fullmatch(text)
    return f"{match[1]}-{match[3]}-{match[2]}" if match else text
