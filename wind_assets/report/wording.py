"""The report's words for the tables' codes, and its ways of writing dates and numbers."""

from collections.abc import Mapping
from datetime import date
from math import isfinite
from typing import Any

MISSING = "–"

CAUSES = {
    "underperformance": "Underperformance",
    "derate": "Derating",
    "anemometer": "Anemometer",
    "icing": "Icing",
    "farm_wide": "Farm-wide loss",
    "undetermined": "Cause undetermined",
}

STANDINGS = {
    "alarm": "Needs attention",
    "no_data": "Not judged",
    "reference": "Still learning",
    "ok": "No alarm",
}

REASONS = {
    "excluded": ("Excluded", "In a period that farm.yaml excludes."),
    "missing": ("Missing", "No wind speed or no power was recorded."),
    "out_of_range": ("Out of range", "An impossible value, or power without wind."),
    "frozen": ("Frozen", "A repeated row, or an anemometer that holds still."),
    "storm_cutout": ("Storm cut-out", "Wind near or above the cut-out speed."),
    "stopped": ("Stopped", "No power in wind that would give some, or a logged stop."),
    "curtailed": ("Curtailed", "Blades pitched out in light wind, or a logged curtailment."),
    "outlier": ("Outlier", "Far below the other rows of its wind bin."),
}
"""Each reason for rejecting a row: its label and its meaning."""

# Not strftime's, which follow the locale, and the scripts' dates do not.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def day(value: date | None) -> str:
    return f"{value.day} {_MONTHS[value.month - 1]} {value.year}" if value else MISSING


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    if value is None or not isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "−") + unit


def energy(mwh: float | None) -> str:
    """Without its unit, and with no more digits than an estimate can bear."""
    return number(mwh, 0 if mwh and abs(mwh) >= 100 else 1)


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def cause(incident: Mapping[str, Any]) -> str:
    return CAUSES.get(incident["cause"], CAUSES["undetermined"])
