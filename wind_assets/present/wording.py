"""The report's words for the tables' codes, and its ways of writing dates and numbers."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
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
    "dismissed": "Alarm dismissed",
    "no_data": "Not judged",
    "reference": "Still learning",
    "ok": "No alarm",
}

STOPPAGES = {"stopped": "Stopped in wind", "tripping": "Stops again and again"}

FINDINGS = {
    "reference_fault": "Fault in the reference period",
    "below_fleet": "Below the fleet",
    "gain": "Gain",
    "new_sensor": "New wind sensor",
    "clock_offset": "Clock offset",
    "low_new_reference": "Low new reference",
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


def time(value: datetime) -> str:
    return f"{day(value)}, {value:%H:%M}"


def money(amount: float | None, currency: str) -> str:
    return f"{number(amount)} {currency}"


def turbines(names: Sequence[str], most: int = 3) -> str:
    """Their names, or their number where there are more than `most`."""
    return ", ".join(names) if len(names) <= most else count(len(names), "turbine")


def matter(item: Mapping[str, Any]) -> str:
    """What is wrong, for a stoppage or an event."""
    return STOPPAGES.get(item.get("kind", "")) or cause(item)


def share(fraction: float | None) -> str:
    return number(None if fraction is None else 100 * fraction, 1, "%")


def finding(row: Mapping[str, Any]) -> str:
    return FINDINGS.get(row["kind"], "Finding")


def speaking_of(event: Mapping[str, Any]) -> str:
    """What goes before an event's evidence, which is that of its leading incident only."""
    if len({incident["turbine"] for incident in event["incidents"]}) > 1:
        return f"On {event['turbine']}: "
    return "In its latest incident: " if len(event["incidents"]) > 1 else ""


def against_warranty(energy: Mapping[str, Any]) -> str:
    doubt = "too few months for an interval"
    if energy["low_pct"] is not None:
        doubt = f"90% interval {energy['low_pct']:.1f} to {energy['high_pct']:.1f}%"
    return f"{energy['share_pct']:.1f}% of the warranted {energy['warranted_mwh']:,.0f} MWh ({doubt})"
