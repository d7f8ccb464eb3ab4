"""The messages of the findings on components."""

from collections.abc import Sequence
from datetime import date

from wind_assets.components.findings import ComponentFinding
from wind_assets.wording import terms

WHAT_TO_CHECK = {
    "gearbox": "the oil level, the oil cooler with its fan and thermostatic valve, the pump and the filter, "
    "and take an oil sample",
    "generator": "the cooling fans, filters and air ducts, the slip rings, and the bearings' grease and "
    "alignment",
    "main_bearing": "the grease and the lubrication system, and take a grease sample",
    "transformer": "the fans, the air inlets and filters, and the cable connections",
    "converter": "the coolant's level and pressure, the pump, the fans and the filters",
    "hydraulics": "the oil level, the cooler, the accumulators' pressure, and how often the pump runs",
}
_THAN = {"past": "it used to", "fleet": "those of the other turbines"}
_LASTING_FAULTS = {
    "offset": "began to read higher by the same amount at every load, as a replaced or faulty sensor does. "
    "The baseline has moved with it. If nobody has worked on it, check the sensor and the part.",
    "exchanged": "moved apart: one rose as far as another fell, as exchanged channels do. "
    "Their baselines are learnt anew. Check the wiring and the export's columns.",
    "farm_step": "changed on most turbines at once, as with a new unit, scaling or cooling setting. "
    "The baseline is learnt anew. Check that the export is still in °C, or that its heading says °F.",
}
"""Faults that outlast their finding, which therefore keeps its advice."""


def component_name(component: str) -> str:
    return "hydraulic system" if component == "hydraulics" else component.replace("_", " ")


def component_message(finding: ComponentFinding) -> str:
    """What was seen and, while it lasts, what to check."""
    return _hot_message(finding) if finding.kind == "running_hot" else _sensor_message(finding)


def _hot_message(finding: ComponentFinding) -> str:
    seen = (
        f"The {component_name(finding.component)} {'ran' if finding.end_day else 'runs'} "
        f"{finding.excess_k:.0f} K hotter than {_THAN[finding.against]} at {finding.load:.0%} of rated power "
        f"({', '.join(finding.signals)}), "
    )
    if finding.end_day:
        return f"{seen}from {terms.day(finding.start_day)} to {terms.day(finding.end_day)}."
    check = f"Check {WHAT_TO_CHECK[finding.component]}."
    return f"{seen}since {terms.day(finding.start_day)}{_trend(finding)} {check}"


def _trend(finding: ComponentFinding) -> str:
    """The figure's date and its growth, from the middle of a sentence."""
    if not (finding.hot_days and (first := finding.first)):
        return "."
    begin, end = map(terms.day, finding.hot_days)
    if finding.growth_k:
        change = "growing" if finding.growth_k > 0 else "easing"
        trend = f"It is {change}, by {abs(finding.growth_k):.0f} K since {begin}."
    elif finding.growth_k is None:
        trend = "It is too early to say whether that is growing."
    else:
        trend = f"That shows no clear growth since {begin}."
    if finding.has_grown:
        than = "" if first.against == finding.against else f" hotter than {_THAN[first.against]}"
        then = f"{first.excess_k:.0f} K{than}, at {first.load:.0%} of rated power"
        grown = f"It has grown: on {terms.day(first.day)} it was {then}."
        trend = f"{grown} {trend}" if finding.growth_k else grown
    return f" and last seen on {end}. {trend}"


def _sensor_message(finding: ComponentFinding) -> str:
    several = "Temperature sensors" if finding.signals[1:] else "A temperature sensor"
    sensor = f"{several} of the {component_name(finding.component)} ({', '.join(finding.signals)})"
    if finding.fault in _LASTING_FAULTS:
        return f"{sensor} {_LASTING_FAULTS[finding.fault]}"
    seen = "gave impossible readings." if finding.fault == "wild" else "stood still while the load changed."
    advice = "Such days are not watched. Check the sensor and its wiring."
    return f"{sensor} {seen}" if finding.end_day else f"{sensor} {seen} {advice}"


def silent_sensors_notice(signals: Sequence[str], turbines: Sequence[str], last_day: date) -> str:
    return (
        f"No values of {terms.in_order(signals)} have come after {terms.day(last_day)}, though "
        f"{terms.turbines(turbines)} ran. Heat there is not seen, and an open finding keeps its last figure. "
        "Check the sensor, and whether the exports have dropped or renamed the column."
    )
