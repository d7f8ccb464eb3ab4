"""Greenbyte, the portal from which Kelmarsh and Penmanshiel were exported."""

from wind_assets.ingest.vendors.vendor import EntryMeaning, LogEntry, Vendor

# A turbine that reduces its own power, to protect a hot gearbox say, has a loss that must stay visible.
_COMMANDED = ("externally reduced", "parameterised p red", "parameterized p red", "curtail")


def _state(entry: LogEntry) -> EntryMeaning:
    """Codes are reused over the years, so events are known by status and message."""
    if entry.status == "stop":
        return "stopped"
    commanded = entry.status == "curtailment" or any(words in entry.message for words in _COMMANDED)
    return "curtailed" if commanded else "unknown"


VENDOR = Vendor(
    "Greenbyte",
    columns={
        "timestamp": ("Date and time",),
        "temperature": ("Nacelle ambient temperature",),
        "pitch": ("Blade angle (pitch position) A",),
        "wind_speed_std": ("Wind speed, Standard deviation",),
        "wind_speed_min": ("Wind speed, Minimum",),
        "power_limit": ("Turbine Power setpoint",),
        "vane": ("Vane position 1+2",),
        "curtailment": ("Lost Production to Curtailment (Total)",),
        "downtime": ("Lost Production to Downtime",),
    },
    temperatures={
        # On Senvion's turbines these are on the fast shaft. The main bearing is the "Rotor bearing".
        "gearbox": ("Front bearing temperature", "Rear bearing temperature"),
    },
    title_lines=(
        r"exported by Greenbyte at (?P<exported>\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)",
        r"Time interval: .* - (?P<until>\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)",
    ),
    look_alikes=r"potential power|wind speed sensor|density adjusted|long term wind|available capacity",
    log_columns={
        "event_start": ("Timestamp start",),
        "event_end": ("Timestamp end",),
        "status": ("Status",),
        "message": ("Message",),
        "category": ("IEC category",),
    },
    log_signature=("event_start", "event_end", "status", "message"),
    log_state=_state,
    running_again=("system ok", "mains operation"),
)
