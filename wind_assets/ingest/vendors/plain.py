"""The project's own format has the columns of `raw_scada` as its headings."""

from wind_assets.ingest.vendors.vendor import Vendor

VENDOR = Vendor(
    "plain",
    columns={
        "turbine": ("turbine",),
        "timestamp": ("timestamp",),
        "wind_speed": ("wind_speed",),
        "power": ("power",),
        "temperature": ("temperature",),
        "pitch": ("pitch",),
        "wind_direction": ("wind_direction",),
        "wind_speed_std": ("wind_speed_std",),
        "wind_speed_min": ("wind_speed_min",),
        "power_limit": ("power_limit",),
        "rotor_speed": ("rotor_speed",),
        "vane": ("vane",),
        "status": ("logged_state",),
        "message": ("logged_message",),
        "code": ("logged_code",),
        "category": ("logged_category",),
    },
)
