"""The messages of the findings on components."""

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


def component_name(component: str) -> str:
    return "hydraulic system" if component == "hydraulics" else component.replace("_", " ")


def component_message(finding: ComponentFinding) -> str:
    """What was seen and, while it lasts, what to check."""
    return _hot_message(finding) if finding.kind == "running_hot" else _sensor_message(finding)


def _hot_message(finding: ComponentFinding) -> str:
    than = "it used to" if finding.against == "past" else "those of the other turbines"
    seen = (
        f"The {component_name(finding.component)} {'ran' if finding.end_day else 'runs'} "
        f"{finding.excess_k:.0f} K hotter than {than} at {finding.load:.0%} of rated power "
        f"({', '.join(finding.signals)}), "
    )
    if finding.end_day:
        return f"{seen}from {terms.day(finding.start_day)} to {terms.day(finding.end_day)}."
    if finding.growth_k is None:
        trend = "It is too early to say whether that is growing."
    elif finding.growth_k:
        change = "growing, by" if finding.growth_k > 0 else "easing, by"
        trend = f"That is {change} {abs(finding.growth_k):.0f} K over its latest hot days."
    else:
        trend = "That is not growing."
    return f"{seen}since {terms.day(finding.start_day)}. {trend} Check {WHAT_TO_CHECK[finding.component]}."


def _sensor_message(finding: ComponentFinding) -> str:
    sensor = f"A temperature sensor of the {component_name(finding.component)} ({', '.join(finding.signals)})"
    if finding.fault == "offset":
        seen = "began to read higher by the same amount at every load, as a replaced or faulty sensor does."
        advice = "Its baseline has moved with it. If nobody has worked on it, check the sensor and the part."
    else:
        seen = (
            "gave impossible readings." if finding.fault == "wild" else "stood still while the load changed."
        )
        advice = "It is not watched on such days. Check the sensor and its wiring."
    return f"{sensor} {seen}" if finding.end_day else f"{sensor} {seen} {advice}"
