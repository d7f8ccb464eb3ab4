"""The report's colours, from Okabe and Ito's set, which stays distinct for colour-blind readers."""

INK = "#1b2733"
MUTED = "#566573"
GREY = "#9aa5b1"
GRID = "#e6eaee"
BLUE = "#0072b2"
SKY = "#56b4e9"
GREEN = "#009e73"
ORANGE = "#e69f00"
VERMILION = "#d55e00"
PURPLE = "#cc79a7"
YELLOW = "#f0e442"
REFERENCE_SHADE = "#e4e8ec"
INCIDENT_SHADE = "#fbe0c8"
BAND_SHADE = "#c7e0ee"
CARRIED_SHADE = "#f6edcf"

OUTLIER_CURVES = (VERMILION, BLUE, GREEN, PURPLE, ORANGE)
"""Colours of the curves farthest from the fleet's."""

EXPLORED_TURBINES = (BLUE, ORANGE, GREEN, PURPLE, MUTED, SKY, VERMILION)
"""Colours of the explorer's turbine, and then of its neighbours."""

REASON_COLOURS = {
    "excluded": MUTED,
    "missing": YELLOW,
    "out_of_range": INK,
    "frozen": SKY,
    "storm_cutout": GREEN,
    "stopped": BLUE,
    "curtailed": ORANGE,
    "outlier": PURPLE,
}

# The classes darken with the loss, so their order survives without hue.
PERFORMANCE_EDGES = (0.8, 0.9, 0.95)
PERFORMANCE_CLASSES = {
    "Below 80%": "#7f2704",
    "80–90%": "#e2680f",
    "90–95%": "#fdb863",
    "95% or more": "#c3dff0",
}
REFERENCE_CELL = "#aab3bd"
STOPPED = "#5b2a86"
SEVERITY_COLOURS = {"stop": STOPPED, "warning": ORANGE, "info": GREY}

ACCOUNT_COLOURS = {
    "potential_mwh": GREY,
    "stopped_mwh": STOPPED,
    "derated_mwh": ORANGE,
    "incident_mwh": VERMILION,
    "commanded_mwh": SKY,
    "mode_mwh": GREEN,
    "storm_mwh": PURPLE,
    "other_mwh": MUTED,
    "produced_mwh": BLUE,
}
