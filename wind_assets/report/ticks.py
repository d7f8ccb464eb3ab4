"""The axes of the PNG pictures: their range, and round values to label."""

from dataclasses import dataclass
from datetime import date
from math import ceil, floor, log10

from wind_assets.months import months_between
from wind_assets.present import wording


@dataclass(frozen=True)
class Ticks:
    low: float
    high: float
    labels: dict[float, str]


def number_ticks(low: float, high: float, style: str = ",g", most: int = 5) -> Ticks:
    """At most `most` steps of 1, 2 or 5 times a power of ten, labelled in the format `style`."""
    high = high if high > low else low + 1
    power = 10.0 ** floor(log10((high - low) / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= most)
    values = [round(step * count, 10) for count in range(ceil(low / step), floor(high / step) + 1)]
    return Ticks(low, high, {value: format(value, style) for value in values})


def day_ticks(first: date, last: date, most: int = 4) -> Ticks:
    """An axis of days as `date.toordinal` counts them, labelled at months' starts if it holds two."""
    starts = [month for month in months_between(first, last) if month >= first]
    if len(starts) < 2:
        labels = {day: wording.day(day).rpartition(" ")[0] for day in (first, last)}
    else:
        labels = {day: wording.day(day).partition(" ")[2] for day in starts[:: ceil(len(starts) / most)]}
    ordinals = {float(day.toordinal()): label for day, label in labels.items()}
    return Ticks(first.toordinal() - 1, last.toordinal() + 1, ordinals)
