"""A made-up farm whose truth is known: the later period is windier, and more often in a wake."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from wind_assets.diagnosis.change import HourlyMeans, Hours


def farm_hours(seed=0, days=(90, 60), neighbours=3):
    random = np.random.default_rng(seed)
    later = np.repeat([False, True], [24 * count for count in days])
    size = len(later)

    def weather():
        return lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], random.normal(size=size))

    wind = np.exp(np.log(0.48) + 0.3 * weather() + 0.1 * later)
    direction = (270 - 70 * later + 80 * weather()) % 360
    temperature = 12 + 6 * weather()

    def turbine(wake):
        own = wind * (1 - wake * np.exp(-(((direction - 180) / 20) ** 2))) * random.normal(1, 0.02, size)
        power = np.clip((own**3 - 0.2**3) / 0.6, 0, 1)
        pitch, speed = np.where(power < 1, 0, 8) + random.normal(0, 0.3, size), 22 * np.minimum(own, 0.7)
        return HourlyMeans(power, own, direction, temperature, pitch, speed, random.normal(0, 5, size) % 360)

    times = np.datetime64("2020-01-01T00") + np.arange(size)
    return Hours(times, later, turbine(0.15), {f"N{number}": turbine(0) for number in range(neighbours)})


def changed(hours, who=None, where=True, **changes):
    """Apply functions to signals in the later period, for the turbine or for the neighbour `who`."""
    signals = hours.neighbours[who] if who else hours.turbine
    values = {name: getattr(signals, name) for name in changes}
    new = {
        name: np.where(hours.later & where, change(values[name]), values[name])
        for name, change in changes.items()
    }
    signals = replace(signals, **new)
    return (
        replace(hours, neighbours=hours.neighbours | {who: signals})
        if who
        else replace(hours, turbine=signals)
    )
