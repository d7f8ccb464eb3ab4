"""The causes of an incident, and what to check for each. Light, so that alerts and the report can load it."""

WHAT_TO_CHECK = {
    "underperformance": (
        "Check yaw alignment, pitch calibration and the blades' surface, and any work done around the onset."
    ),
    "derate": (
        "Check the controller's power setpoint, noise and grid modes, and temperature limits of the "
        "generator, gearbox and converter."
    ),
    "anemometer": (
        "Check the nacelle anemometer and its transfer function. If it was replaced, give the turbine a new "
        "reference in farm.yaml."
    ),
    "icing": "Check the blades for ice, and that ice detection and blade heating work.",
    "farm_wide": (
        "Check what the turbines share: a grid or park-controller limit, a software update, dirty blades, "
        "or a change in how the data is exported."
    ),
    "undetermined": "Read the event log around the onset. More days of wind may show a cause.",
}
