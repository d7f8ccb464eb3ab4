"""Longyuan's data set SDWPF, of the KDD Cup 2022, which counts days from 1 and gives no date."""

from wind_assets.ingest.vendors.vendor import Vendor

VENDOR = Vendor(
    "SDWPF",
    signature=("Wspd", "Patv"),
    columns={
        "wind_speed": ("Wspd",),
        "power": ("Patv",),
        "temperature": ("Etmp",),
        "pitch": ("Pab1",),
        "vane": ("Wdir",),
    },
)
