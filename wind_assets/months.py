"""Calendar months, each represented by its first day."""

from datetime import date, timedelta
from functools import cache


def month_of(day: date) -> date:
    return date(day.year, day.month, 1)


@cache
def next_month(month: date) -> date:
    return month_of(month_of(month) + timedelta(days=32))


def previous_month(month: date) -> date:
    return month_of(month_of(month) - timedelta(days=1))


@cache
def month_end(month: date) -> date:
    """The month's last day."""
    return next_month(month) - timedelta(days=1)


def months_between(first: date, last: date) -> list[date]:
    """Every month from that of `first` to that of `last`, both included."""
    low, high = first.year * 12 + first.month - 1, last.year * 12 + last.month - 1
    return [date(index // 12, index % 12 + 1, 1) for index in range(low, high + 1)]
