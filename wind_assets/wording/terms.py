"""These are the product's words for the tables' codes, and its one way of writing each kind of number."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from math import isfinite

from wind_assets.farm.settings import Price
from wind_assets.farm.times import MONTH_NAMES

MISSING = "–"

CAUSES = {
    "underperformance": "Underperformance",
    "derate": "Derating",
    "anemometer": "Anemometer",
    "icing": "Icing",
    "farm_wide": "Farm-wide loss",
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

STANDINGS = {
    "alarm": "Needs attention",
    "stopped": "Standing still",
    "dismissed": "Alarm dismissed",
    "no_data": "Not judged",
    "reference": "Still learning",
    "ok": "No alarm",
}

STOPPAGES = {"stopped": "Stopped in wind", "tripping": "Stops again and again", "blind": "No usable rows"}

FINDINGS = {
    "reference_fault": "Fault in the reference period",
    "below_fleet": "Below the fleet",
    "gain": "Gain",
    "new_sensor": "New wind sensor",
    "clock_offset": "Clock offset",
    "direction_offset": "Direction offset",
    "temperature_sensor": "Wrong thermometer",
    "wrong_rating": "Wrong rated power",
    "no_neighbours": "No neighbours",
    "low_new_reference": "Low new reference",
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

WARRANTY_WARNING = (
    "This is no warranty test. The wind is read by the nacelle anemometer, behind the rotor, which can be "
    "off by several per cent; the interval leaves that out. A claim needs a mast or a lidar."
)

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
"""Each reason for rejecting a row has a label and a meaning."""


def day(value: date | None) -> str:
    return f"{value.day} {MONTH_NAMES[value.month - 1][:3]} {value.year}" if value else MISSING


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    if value is None or not isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "−") + unit


def energy(mwh: float | None) -> str:
    """Write MWh without the unit, and with no more digits than an estimate can bear."""
    return number(mwh, 0 if abs(mwh or 0) >= 100 else 1)


def priced(mwh: float, price: Price | None) -> str:
    """Write an energy with its unit and, where the farm has a price, its worth."""
    return f"{energy(mwh)} MWh" + (f" ({money(mwh * price.per_mwh, price.currency)})" if price else "")


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def time(value: datetime) -> str:
    return f"{day(value)}, {value:%H:%M}"


def money(amount: float | None, currency: str | None) -> str:
    return f"{number(amount)} {currency}"


def turbines(names: Sequence[str], most: int = 3) -> str:
    """Return the turbines' names, or their number where there are more than `most`."""
    return ", ".join(names) if len(names) <= most else count(len(names), "turbine")


def share(fraction: float | None) -> str:
    return number(None if fraction is None else 100 * fraction, 1, "%")


_MOST_ITEMS = 20


def named(names: Iterable[str]) -> str:
    """Return the turbine's name if there is one, and else their number, as in "3 turbines"."""
    first, *others = dict.fromkeys(names)
    return f"{len(others) + 1} turbines" if others else first


def at_most(items: Sequence[str]) -> list[str]:
    """Return the first 20 items, and a line on how many are left out."""
    more = len(items) - _MOST_ITEMS
    return [
        *items[:_MOST_ITEMS],
        *([f"And {more} more; `wind-assets status` lists them."] if more > 0 else []),
    ]
