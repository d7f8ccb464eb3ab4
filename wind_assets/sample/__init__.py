"""Two years of La Haute Borne, published by ENGIE (see CREDIT.md)."""

from pathlib import Path
from typing import Any

SAMPLE_FILE = Path(__file__).with_name("la_haute_borne.parquet")
"""Parquet file of the four turbines' 10-minute rows for 2014 and 2015, in the plain format."""

ERA5_FILE = SAMPLE_FILE.with_name("era5_daily.csv")
"""Daily means of ERA5's wind and air density at 100 m above the site, 1999 to 2019."""

SAMPLE_SETTINGS: dict[str, Any] = {
    "name": "La Haute Borne",
    "start": "2014-01-01",
    "end": "2015-12-31",
    "reference": {"start": "2014-01-01", "end": "2014-12-31"},
    "turbine": {
        "rated_power_kw": 2050,
        "cut_in_ms": 3,
        "rated_speed_ms": 14,
        "hub_height_m": 80,
        "elevation_m": 411,
    },
}
