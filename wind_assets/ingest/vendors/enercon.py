"""Enercon's English headings. Its German ones are plain words, which `signals.py` knows."""

import re

from wind_assets.ingest.vendors.vendor import EntryMeaning, LogEntry, Vendor


def _state(entry: LogEntry) -> EntryMeaning:
    """Main status 0 is operation, and 100 a set point for the power. Each status lasts until the next."""
    if entry.code == "100":
        return "running" if re.search(r"\b100 ?%", entry.message) else "curtailed"
    return "running" if entry.code in ("0", "") else "stopped"


VENDOR = Vendor(
    "Enercon",
    columns={
        "wind_speed": ("WEC: ava. windspeed",),
        "power": ("WEC: ava. Power",),
        # Without a gearbox, the only speed of rotation is the rotor's.
        "rotor_speed": ("WEC: ava. Rotation", "Drehzahl Ø"),
        "pitch": ("WEC: ava. blade angle A",),
    },
    temperatures={
        "main_bearing": ("Front bearing temp.", "Rear bearing temp."),
        "generator": ("Rotor temp. 1", "Rotor temp. 2"),
    },
    log_columns={"code": ("Main Status", "Hauptstatus"), "message": ("Status Text",)},
    log_signature=("code",),
    log_state=_state,
)
