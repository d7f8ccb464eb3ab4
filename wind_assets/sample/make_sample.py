"""Make `la_haute_borne.parquet` and `era5_daily.csv`. CREDIT.md says where their sources are found.

python -m wind_assets.sample.make_sample la-haute-borne-data-2014-2015.csv era5_wind_la_haute_borne.csv
"""

import sys
from pathlib import Path

import pandas as pd

from wind_assets.sample import ERA5_FILE, SAMPLE_FILE

_COLUMNS = {
    "Ws_avg": ("wind_speed_ms", 2),
    "P_avg": ("power_kw", 1),
    "Ot_avg": ("temperature_c", 2),
    "Ba_avg": ("pitch_deg", 1),
    "Wa_avg": ("wind_direction_deg", 0),
}


def make_sample(original: Path, target: Path) -> None:
    source = pd.read_csv(original)
    rows = pd.DataFrame(
        {
            "turbine": source["Wind_turbine_name"],
            "timestamp": pd.to_datetime(source["Date_time"], utc=True).dt.tz_localize(None),
            **{name: source[column].round(decimals) for column, (name, decimals) in _COLUMNS.items()},
        }
    )
    rows = rows.drop_duplicates(["turbine", "timestamp"], keep="last").sort_values(["turbine", "timestamp"])
    rows.to_parquet(
        target,
        index=False,
        compression="zstd",
        compression_level=19,
        use_dictionary=[name for name in rows if name != "timestamp"],
        column_encoding={"timestamp": "DELTA_BINARY_PACKED"},
    )


def make_daily_wind(original: Path, target: Path) -> None:
    hours = pd.read_csv(original, index_col="datetime", parse_dates=True).loc[:"2019"]
    days = hours[["ws_100m", "dens_100m"]].resample("D").mean().round({"ws_100m": 2, "dens_100m": 3})
    days.to_csv(target, header=["wind speed [m/s]", "air density [kg/m3]"], index_label="day (UTC)")


if __name__ == "__main__":
    make_sample(Path(sys.argv[1]), SAMPLE_FILE)
    make_daily_wind(Path(sys.argv[2]), ERA5_FILE)
