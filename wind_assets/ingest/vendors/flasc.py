"""FLASC's wide table, with turbines numbered from 000."""

from wind_assets.ingest.vendors.vendor import Vendor

VENDOR = Vendor(
    "FLASC",
    templates={"wind_speed": "ws_{turbine}", "power": "pow_{turbine}", "wind_direction": "wd_{turbine}"},
)
