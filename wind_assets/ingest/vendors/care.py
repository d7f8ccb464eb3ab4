"""Wind farm A of the data set CARE to Compare, with numbered sensors and scaled power."""

from wind_assets.ingest.vendors.vendor import Vendor

VENDOR = Vendor(
    "CARE to Compare",
    # The other farms of the data set give the same numbers to other sensors.
    signature=("wind_speed_3_avg", "power_30_avg"),
    columns={
        "wind_speed": ("wind_speed_3_avg",),
        # power_29 is the possible power.
        "power": ("power_30_avg",),
        "temperature": ("sensor_0_avg",),
        "wind_direction": ("sensor_1_avg",),
        "vane": ("sensor_2_avg",),
        "pitch": ("sensor_5_avg",),
        "rotor_speed": ("sensor_52_avg",),
        "wind_speed_std": ("wind_speed_3_std",),
        "wind_speed_min": ("wind_speed_3_min",),
        "status": ("status_type_id",),
    },
    units={"power": "fraction"},
)
