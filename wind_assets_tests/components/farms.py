"""Simulated component temperatures, whose weather and faults are known."""

from datetime import date

import numpy as np
from scipy.signal import lfilter

from wind_assets.components.hours import TurbineHours
from wind_assets.study.components import HourlyFarm

START, ONSET, REPAIR, END = date(2021, 1, 1), date(2021, 5, 10), date(2021, 7, 1), date(2021, 10, 31)
HOURS = 24 * ((END - START).days + 1)
SIGNALS = {"oil": "gearbox", "bearing": "gearbox", "stator": "generator"}


def farm(seed, turbines="ABCD"):
    """Ten months from winter to a summer 16 K warmer. Temperatures follow the load within hours."""
    random = np.random.default_rng(seed)

    def weather(hours):
        kept = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(HOURS))

    wind, air = 7.5 * np.exp(0.35 * weather(18)), 11 - 8 * np.cos(np.arange(HOURS) / 1394) + 3 * weather(48)
    hours = {}
    for name in turbines:
        rise = np.clip((wind * (1 + 0.05 * weather(2)) - 3.5) / 9, 0, 1)
        load = rise**2 * (3 - 2 * rise)
        heat = lfilter([0.4], [1, -0.6], 0.3 * (load > 0) + 0.7 * load)
        readings = {
            signal: 30 + random.normal(0, 2) + 0.6 * air + top * heat + 0.6 * weather(24) + 0.5 * weather(1)
            for signal, top in zip(SIGNALS, (20, 30, 50), strict=True)
        }
        hours[name] = TurbineHours(load, air.copy(), readings, SIGNALS)
    return HourlyFarm(START, hours)


def days_since(first):
    return np.arange(HOURS) / 24 - (first - START).days


def between(first=ONSET, until=date.max):
    return (days_since(first) >= 0) & (days_since(until) < 0)


def add(history, kelvins, turbines="A", signals=("oil", "bearing")):
    """Add to the readings; `kelvins` takes the turbine's load."""
    for name in turbines:
        for signal in signals:
            history.turbines[name].readings_c[signal] += kelvins(history.turbines[name].load)
    return history


def findings(history, last=END):
    return history.watch(START, last)[0]
