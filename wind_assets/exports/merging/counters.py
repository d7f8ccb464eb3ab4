"""Power from the readings of a cumulative energy counter."""

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.exports.headings import SENTINELS
from wind_assets.exports.records import HOUR, Records

LARGEST_TURBINE_KW = 30_000
_OWN_CONSUMPTION_KW = 100


def counter_to_power(readings: Records) -> Floats:
    """Mean power in kW from each reading, in kWh, to the next.

    It is missing where the counter was reset or jumped, and for the last reading.
    """
    kwh = np.where(
        np.isin(readings["value"], [own for own in SENTINELS if own < 0]), np.nan, readings["value"]
    )
    power = np.append(np.diff(kwh) / (np.diff(readings["time"]) / HOUR), np.nan)
    # A net counter runs back a little in a calm; one that is reset falls to almost nothing.
    reset = np.append((kwh[1:] < kwh[:-1] / 2) & (kwh[:-1] > 0), False)
    # A logger that writes 0 for a missing reading seems to be reset, and then to catch up.
    catching_up = np.zeros(len(kwh), bool)
    catching_up[1:-1] = reset[:-2] & (kwh[1:-1] == 0) & (kwh[2:] >= kwh[:-2])
    good = ~reset & ~catching_up & (power > -_OWN_CONSUMPTION_KW) & (power < LARGEST_TURBINE_KW)
    return np.where(good, power.round(4) + 0.0, np.nan)
