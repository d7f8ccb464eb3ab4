"""Some operating modes follow the sun, so they need to know when it is dark at the farm."""

import numpy as np

from wind_assets.arrays import Bools, Times
from wind_assets.farm.settings import Position

_SUNSET_DEG = -0.833
"""The sun's centre stands at this height when its upper edge, lifted by refraction, meets the horizon."""


def is_dark(times: Times, place: Position) -> Bools:
    """Mark the UTC times between sunset and sunrise.

    The formulas are the Astronomical Almanac's of low precision (Michalsky, Solar Energy 40, 1988).
    """
    days = (times - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt, latitude = np.radians(23.439), np.radians(place.latitude)
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude))
    declination = np.arcsin(np.sin(tilt) * np.sin(longitude))
    hour_angle = np.radians(280.46062 + 360.98564737 * days + place.longitude) - right_ascension
    sin_height = np.sin(latitude) * np.sin(declination)
    sin_height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    dark: Bools = sin_height < np.sin(np.radians(_SUNSET_DEG))
    return dark
