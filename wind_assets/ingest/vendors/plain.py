"""The plain format, with the columns of `raw_scada` as its headings."""

from wind_assets.ingest.vendors.vendor import Vendor
from wind_assets.signals import SIGNALS_BY_KEY

VENDOR = Vendor(
    "plain",
    columns={
        "turbine": ("turbine",),
        "timestamp": ("timestamp",),
        **{key: (key,) for key in SIGNALS_BY_KEY},
        "status": ("logged_state",),
        "message": ("logged_message",),
        "code": ("logged_code",),
        "category": ("logged_category",),
    },
)
