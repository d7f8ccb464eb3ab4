"""Labels of the tables' codes, and the formats of numbers, dates and lists."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, tzinfo
from functools import lru_cache
from math import isfinite

from wind_assets.farm.settings import Price
from wind_assets.farm.times import MONTH_NAMES, clock_name, local_time, read_time, write_time

MISSING = "–"
NEGLIGIBLE = 0.05
"""MWh or hours that print as 0.0, and are not mentioned."""

CAUSES = {
    "underperformance": "Underperformance",
    "derate": "Derating",
    "anemometer": "Anemometer",
    "icing": "Icing",
    "farm_wide": "Farm-wide loss",
    "farm_cap": "Farm-wide cap",
    "undetermined": "Cause undetermined",
}

CATEGORIES = {
    "forced_outage": "Forced outage",
    "scheduled_maintenance": "Scheduled maintenance",
    "planned_corrective": "Planned corrective action",
    "suspended": "Suspended",
    "technical_standby": "Technical standby",
    "environment": "Environment",
    "grid": "Grid",
    "requested": "Requested",
    "force_majeure": "Force majeure",
    "unknown": "Reason unknown",
}

TURBINE_STATES = {
    "alarm": "Needs attention",
    "stopped": "Standing still",
    "watched": "Watched",
    "dismissed": "Alarm dismissed",
    "curtailed": "Curtailed",
    "no_data": "Not judged",
    "reference": "Still learning",
    "ok": "No alarm",
    "out_of_service": "Out of service",
}

STOPPAGES = {"stopped": "Stopped in wind", "tripping": "Stops again and again", "blind": "No usable rows"}

FINDINGS = {
    "reference_fault": "Fault in the reference period",
    "below_fleet": "Below the fleet",
    "slow_loss": "Slow loss",
    "gain": "Gain",
    "new_sensor": "New wind sensor",
    "clock_offset": "Clock offset",
    "direction_offset": "Direction offset",
    "temperature_sensor": "Wrong thermometer",
    "wrong_rating": "Wrong rated power",
    "no_neighbours": "No neighbours",
    "low_new_reference": "Low new reference",
    "running_hot": "Running hot",
    "failed_sensor": "Failed temperature sensor",
    "off_fleet": "Differs from the fleet",
    "decline": "Decline",
}

OUTCOMES = {
    "too_early": "Too early to tell",
    "recovered": "Recovered",
    "partly": "Partly recovered",
    "not_recovered": "Not recovered",
    "undetermined": "Undetermined",
}

REASONS = {
    "excluded": ("Excluded", "In a period that farm.yaml excludes."),
    "missing": ("Missing", "No wind speed or no power was recorded."),
    "out_of_range": ("Out of range", "An impossible value, or power without wind."),
    "frozen": ("Frozen", "A repeated row, or an anemometer that holds still."),
    "storm_cutout": ("Storm cut-out", "Wind near or above the cut-out speed."),
    "stopped": ("Stopped", "No power in wind that would give some, or a logged stop."),
    "curtailed": ("Curtailed", "Held down on command, in an operating mode, or with the blades pitched out."),
    "outlier": ("Outlier", "Far below the other rows of its wind bin."),
}
"""Label and meaning of the reasons for rejecting a row."""


def day(value: date | None) -> str:
    return f"{value.day} {MONTH_NAMES[value.month - 1][:3]} {value.year}" if value else MISSING


def month_name(month: date) -> str:
    return f"{MONTH_NAMES[month.month - 1]} {month.year}"


def minute(utc: datetime | None, zone: tzinfo) -> str:
    """A UTC time on the farm's clock, which it names, in the form that the commands take."""
    return write_time(utc, zone) if utc else MISSING


def local_day(utc: datetime | None, zone: tzinfo) -> str:
    """The farm's date at a UTC time."""
    return day(utc and local_time(utc, zone))


def with_local_hours(sentence: str, on: date, zone: tzinfo) -> str:
    """A sentence with its UTC hours of the day, like `21:00 to 05:00 UTC`, on the farm's clock of that day.

    The clock's name stands for one offset, so the hours are also right for days of the other season.
    """
    noon = datetime(on.year, on.month, on.day, 12)

    def local(hours: re.Match[str]) -> str:
        shift = local_time(noon, zone).replace(tzinfo=None) - noon
        first, stop = (noon.replace(hour=int(hours[end]) % 24) + shift for end in (1, 3))
        return f"{first:%H:%M} {hours[2]} {stop:%H:%M} {clock_name(noon, zone)}"

    return re.sub(r"(\d\d):00 (to|and) (\d\d):00 UTC", local, sentence)


def with_local_times(sentence: str, zone: tzinfo) -> str:
    """A stored sentence with its times, like `2024-03-31 14:00 UTC`, on the farm's clock."""
    pattern = r"\d{4}-\d\d-\d\d \d\d:\d\d UTC(?![+-])"
    return re.sub(pattern, lambda utc: minute(read_time(utc[0], zone), zone), sentence)


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    if value is None or not isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "−") + unit


def share(fraction: float | None, decimals: int = 1) -> str:
    return number(None if fraction is None else 100 * fraction, decimals, "%")


def against(ratio: float) -> str:
    """A ratio as the words before what it is compared with, as in `7.6% below`."""
    if (gap := share(abs(ratio - 1))) == share(0):
        return "level with"
    return f"{gap} {'above' if ratio > 1 else 'below'}"


SCATTER_LEGEND = "~ Within a healthy turbine's scatter in such a week."


def marked_performance(ratio: float | None, is_within_scatter: bool | None) -> str:
    """A week's performance, with the mark that `SCATTER_LEGEND` explains."""
    return f"~{share(ratio)}" if is_within_scatter else share(ratio)


def energy(mwh: float | None) -> str:
    """MWh without the unit, to the precision of an estimate."""
    return number(mwh, 0 if abs(mwh or 0) >= 100 else 1)


def energy_range(low_mwh: float | None, high_mwh: float | None) -> str:
    return f"{energy(low_mwh)} to {energy(high_mwh)}"


def money(amount: float | None, currency: str | None) -> str:
    return f"{number(amount)} {currency}"


def valued(mwh: float, amount: float | None, currency: str | None) -> str:
    """An energy with its unit and, where it is known, its value."""
    return f"{energy(mwh)} MWh" + ("" if amount is None else f" ({money(amount, currency)})")


def priced(mwh: float, price: Price | None) -> str:
    """An energy that belongs to no hour, such as a forecast's, with its value at `price.per_mwh`."""
    return valued(mwh, mwh * price.per_mwh, price.currency) if price else valued(mwh, None, None)


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def need_attention(amount: int) -> str:
    return f"{count(amount, 'turbine')} {'needs' if amount == 1 else 'need'} attention"


def turbines(names: Sequence[str], most: int = 3) -> str:
    """The turbines' names, or their number where there are more than `most`."""
    return ", ".join(names) if len(names) <= most else count(len(names), "turbine")


def named(names: Iterable[str]) -> str:
    """A single turbine's name, or the number of different turbines."""
    return turbines(list(dict.fromkeys(names)), most=1)


@lru_cache(maxsize=1 << 12)
def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts T2 before T10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name


def in_order(names: Iterable[str]) -> str:
    return ", ".join(sorted(names, key=natural_order))


def at_most(
    items: Sequence[str], most: int = 20, where: str = "`wind-assets status` lists them"
) -> list[str]:
    """The first items, and a line on where to find the rest."""
    return [*items[:most], f"And {len(items) - most} more; {where}."] if len(items) > most else list(items)


def lines(*texts: str | None) -> str:
    """The texts that are not empty, a line for each."""
    return "\n".join(filter(None, texts))
