"""IEC 61400-25 names, as OpenOA and others use them. The W of `WTUR_W` is a name and no unit."""

from wind_assets.ingest.vendors.vendor import Vendor

VENDOR = Vendor(
    "OpenOA",
    columns={
        "wind_speed": ("WMET_HorWdSpd", "WNAC_WdSpd"),
        "power": ("WTUR_W",),
        "energy": ("WTUR_SupWh",),
        "temperature": ("WMET_EnvTmp", "WNAC_ExTmp"),
        "pitch": ("WROT_BlPthAngVal",),
        "wind_direction": ("WMET_HorWdDir", "WNAC_WdDir"),
        "power_limit": ("WTUR_DmdW",),
        "rotor_speed": ("WROT_RotSpd",),
        "vane": ("WMET_HorWdDirRel",),
        "status": ("WTUR_TurSt",),
    },
)
