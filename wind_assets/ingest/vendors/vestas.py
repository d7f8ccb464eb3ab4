"""The 10-minute report of VestasOnline Business, with a column for every turbine and signal."""

from wind_assets.ingest.vendors.vendor import EntryMeaning, LogEntry, Vendor


def _state(entry: LogEntry) -> EntryMeaning:
    """An alarm stops the turbine. Warnings and the entries of the operation and system logs do not."""
    if entry.status.startswith("alarm"):
        return "stopped"
    return "running" if entry.status.startswith(("warning", "operation", "system")) else "unknown"


VENDOR = Vendor(
    "Vestas",
    columns={
        "timestamp": ("PCTimeStamp",),
        "wind_speed": ("Ambient WindSpeed Avg.", "Ambient WindSpeed Average"),
        "power": ("Grid Production Power Avg.", "Grid Production Power Average"),
        # Whatever its name says, this is the turbine's energy counter.
        "energy": ("Total Active power",),
        "temperature": ("Ambient Temp. Avg.",),
        "pitch": ("Blades PitchAngle Avg.", "Blades PitchAngle Average"),
        "wind_direction": ("Ambient WindDir Absolute Avg.",),
        "wind_speed_std": ("Ambient WindSpeed StdDev",),
        "wind_speed_min": ("Ambient WindSpeed Min.",),
        "power_limit": ("Active power limit",),
        "rotor_speed": ("Rotor RPM Avg.",),
        "vane": ("Ambient WindDir Relative Avg.",),
        "status": ("System States TurbineState",),
    },
    log_columns={
        "turbine": ("Unit",),
        "event_start": ("Detected",),
        "event_end": ("Reset/Run", "Device ack."),
        "status": ("Event type",),
    },
    log_signature=("event_start", "event_end", "status"),
    log_state=_state,
)
