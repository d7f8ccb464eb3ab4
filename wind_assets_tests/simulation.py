"""A simulated farm whose true curve, weather and faults are known."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.signal import lfilter

from wind_assets.farm.settings import Farm
from wind_assets.pipeline.derived import derive_table
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stages import STAGES
from wind_assets.scada.air import normalised_wind
from wind_assets.scada.source import FrameSource
from wind_assets.storage.frames import to_frame
from wind_assets.storage.partition import MemoryStore
from wind_assets.study.bench import without_curves

RATED_KW = 2000.0
REFERENCE = {"start": date(2021, 1, 1), "end": date(2021, 2, 28)}
ONSET, REPAIR, END = date(2021, 3, 20), date(2021, 4, 25), date(2021, 5, 15)


def true_curve(wind_ms):
    rise = np.clip((wind_ms - 3) / 10, 0, 1)
    return rise**2 * (3 - 2 * rise)


@cache
def _simulated(turbines, minutes, end, seed):
    random = np.random.default_rng(seed)
    times = pd.date_range(REFERENCE["start"], end + timedelta(1), freq=f"{minutes}min", inclusive="left")

    def weather(hours):
        kept = np.exp(-minutes / 60 / hours)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(len(times)))

    wind, direction = 7.5 * np.exp(0.3 * weather(12)), (220 + 90 * weather(24)) % 360
    temperature, stability = 10 + 3 * weather(48), 0.008 * weather(24)
    frames = []
    for index, name in enumerate(turbines):
        place = 1 + 0.05 * np.cos(np.radians(direction) + index)
        local = wind * place * (1 + 0.015 * weather(1))
        felt = normalised_wind(local, temperature, 0) * (1 + stability + 0.01 * weather(1))
        signals = {
            "wind_speed_ms": local,
            "power_kw": RATED_KW * true_curve(felt) * (1 + 0.003 * weather(0.1)),
            "temperature_c": temperature,
            "wind_direction_deg": direction,
        }
        frames.append(pd.DataFrame({"turbine": name, "timestamp": times, **signals}))
    return pd.concat(frames, ignore_index=True)


def simulated(turbines="ABCD", *, minutes=60, end=END, seed=0):
    return _simulated(turbines, minutes, end, seed).copy()


def during(rows, turbines="A", first=ONSET, until=REPAIR):
    """The turbines' rows from `first` to the day before `until`."""
    inside = (rows["timestamp"] >= pd.Timestamp(first)) & (rows["timestamp"] < pd.Timestamp(until))
    return inside & rows["turbine"].isin(list(turbines))


def scaled(rows, factor, turbines="A", first=ONSET, until=REPAIR, signal="power_kw"):
    return rows.assign(
        **{signal: rows[signal].mask(during(rows, turbines, first, until), rows[signal] * factor)}
    )


def settings(**changes):
    usual = {"start": REFERENCE["start"], "end": END, "reference": REFERENCE}
    return Farm(name="Simulated", turbine={"rated_power_kw": RATED_KW}, **(usual | changes))


_STORE = MemoryStore()


def monitored(rows, **changes):
    """The pipeline without posteriors. The tests share the partitions that their farms have in common."""
    return Engine(Plan(settings(**changes), FrameSource(rows), without_curves(STAGES)), _STORE)


def verdicts(rows, turbine="A", **changes):
    """The turbine's rows of `daily_alarms`, indexed by day."""
    days = monitored(rows, **changes).table("daily_alarms", turbine)
    return days.set_index(days["day"].dt.date)


def verdict_findings(engine):
    """The table `findings` without the survey of the fleet, which costs as much again as the verdict."""
    days = pa.Table.from_pandas(engine.table("daily_alarms"))
    return to_frame(derive_table("findings", {"daily_alarms": days}, None))
