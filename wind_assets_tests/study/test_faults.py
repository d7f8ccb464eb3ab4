import numpy as np
import pandas as pd
import pytest

from wind_assets.farm.settings import Period
from wind_assets.study.faults import FAULTS, inject

WINDOW = Period(start="2020-01-02", end="2020-01-03")
ROWS = pd.DataFrame(
    [
        ("2020-01-01 23:50", 8.0, 1000.0),
        ("2020-01-02 00:00", 8.0, 1000.0),
        ("2020-01-02 06:00", 1.0, -5.0),
        ("2020-01-02 09:00", 8.0, np.nan),
        ("2020-01-03 12:00", 20.0, 2000.0),
        ("2020-01-04 00:00", 20.0, 2000.0),
    ],
    columns=["timestamp", "wind_speed_ms", "power_kw"],
).astype({"timestamp": "datetime64[us]"})


def injected(name):
    fault = next(fault for fault in FAULTS if fault.name == name)
    return inject(
        ROWS, fault, WINDOW, rated_power_kw=2000, reference_curve=lambda v: np.minimum((v / 12) ** 3, 1)
    )


@pytest.mark.parametrize(
    ("name", "part_load", "full_load"),
    [
        ("loss_3", 970, 1940),
        ("loss_5", 950, 1900),
        ("loss_10", 900, 1800),
        ("loss_30", 700, 1400),
        ("farm_wide", 900, 1800),
        ("ramp", 1000, 1850),
        ("cap", 1000, 1400),
        ("shift", 1000 * 0.97**3, 2000),
        ("anemometer", 1000, 2000),
    ],
)
def test_only_positive_power_within_the_window_changes(name, part_load, full_load):
    expected = [1000, part_load, -5, np.nan, full_load, 2000]
    assert injected(name)["power_kw"].tolist() == pytest.approx(expected, nan_ok=True)


def test_only_the_anemometer_fault_changes_the_wind():
    assert injected("anemometer")["wind_speed_ms"].tolist() == pytest.approx([8, 8.32, 1.04, 8.32, 20.8, 20])
    assert injected("shift")["wind_speed_ms"].tolist() == [8, 8, 1, 8, 20, 20]
