"""Goldwind's SCADA variables, named after IEC 61400-25."""

from wind_assets.ingest.vendors.vendor import Vendor

VENDOR = Vendor(
    "Goldwind",
    columns={
        "turbine": ("wtid",),
        "wind_speed": ("WTUR_WSpd_Ra_F32",),
        "power": ("WTUR_PwrAt_Ra_F32",),
        "temperature": ("WTUR_Temp_Ra_F32",),
        "pitch": ("WTPS_Ang_Ra_F32_blade1",),
        "wind_direction": ("WTUR_ABSWindDir",),
        # Without a gearbox, the generator turns with the rotor.
        "rotor_speed": ("WGEN_Spd_Ra_F32",),
    },
)
