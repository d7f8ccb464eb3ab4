"""The spellings of a day, and whether the day or the month comes first."""

import re
from collections.abc import Collection
from datetime import date
from functools import lru_cache

from wind_assets.exports.cells.names import MONTH_NAMES
from wind_assets.exports.findings import BadFileError, quoted

FIRST_YEAR, LAST_YEAR = 1980, 2199
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de|at)\b|[年月日년월일]"
)
_FIELDS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}


class AmbiguousDatesError(BadFileError):
    def __init__(self, days: Collection[str], example: str) -> None:
        super().__init__(
            f"the date {quoted(example)} may have the day or the month first, and no other date in the file "
            "shows which. Set input.date_order in farm.yaml to day_first or month_first.",
            suggestions={"date_order": _consecutive_order(days) or ""},
        )
        self.example = example


@lru_cache(maxsize=1 << 15)
def readings(text: str) -> dict[str, date]:
    """The day that a text means under each order in which it is one. A text that needs no order has all."""
    words = re.findall(r"[0-9]+|[^\W\d_]+", _FILLER.sub(" ", text.lower()))
    if len(words) == 1 and re.fullmatch("[0-9]{8}", words[0]):
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    named = [word for word in words if word in MONTH_NAMES]
    if len(words) != 3 or len(named) > 1:
        return {}
    if named or len(words[0]) == 4:
        first, last = (word for word in words if word not in named) if named else words[::2]
        month = str(MONTH_NAMES[named[0]]) if named else words[1]
        day = _day(first, month, last) if len(first) == 4 else _day(last, month, first)
        return dict.fromkeys(_FIELDS, day) if day else {}
    days = {order: _day(*(words[at] for at in fields)) for order, fields in _FIELDS.items()}
    return {order: day for order, day in days.items() if day}


def needs_order(text: str) -> bool:
    days = readings(text)
    return bool(days) and (len(days) < len(_FIELDS) or len(set(days.values())) > 1)


def proven_order(days: Collection[str]) -> str | None:
    """The one order under which these texts are dates, if there is only one."""
    counts = {order: sum(order in readings(text) for text in days) for order in _FIELDS}
    if counts["year_first"] and _year_leads(days):
        return "year_first"
    only_day, only_month = (
        sorted(text for text in days if one in readings(text) and other not in readings(text))
        for one, other in (("day_first", "month_first"), ("month_first", "day_first"))
    )
    fewer, more = sorted((len(only_day), len(only_month)))
    if fewer > more / 10:
        raise BadFileError(
            f"it has the day first in {quoted(only_day[0])} and the month first in {quoted(only_month[0])}. "
            "Export it again with one kind of date."
        )
    return None if not more else "day_first" if len(only_day) == more else "month_first"


def settled_order(days: Collection[str], setting: str | None) -> str:
    """The order of all the dates in a file. What they prove outranks the setting."""
    if setting == "year_first" and any(setting in readings(text) for text in days):
        return setting
    if order := proven_order(days) or setting:
        return order
    for text in sorted(days):
        # Dates with dots have the day first wherever they are in use.
        if readings(text).get("day_first") != readings(text).get("month_first") and text.count(".") < 2:
            raise AmbiguousDatesError(days, text)
    return "day_first"


def _consecutive_order(days: Collection[str]) -> str | None:
    """The order under which three or more dates follow one another, if only one does."""
    fitting = []
    for order in ("day_first", "month_first"):
        found = {readings(text)[order] for text in days if order in readings(text)}
        if len(found) >= 3 and (max(found) - min(found)).days < 2 * len(found):
            fitting.append(order)
    return fitting[0] if len(fitting) == 1 else None


def _year_leads(days: Collection[str]) -> bool:
    """In 21-03-01, 21-03-02, 21-03-03 it is the last number that counts the days."""
    dates = [readings(text)["year_first"] for text in days if "year_first" in readings(text)]
    return len({day.day for day in dates}) > len({day.year for day in dates})


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        number = int(year) if len(year) == 4 else FIRST_YEAR + (int(year) - FIRST_YEAR) % 100
        return date(number, int(month), int(day)) if FIRST_YEAR <= number <= LAST_YEAR else None
    except ValueError:
        return None
