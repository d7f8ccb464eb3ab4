"""Comparison of a log with the rows, which shows whether their stamps mark the start or end of a period."""

from collections import Counter

import numpy as np

from wind_assets.ingest.periods import is_reading
from wind_assets.ingest.records import HOUR, MINUTE, Records, State

_OFFSETS = (-1, 0, 1)
_WINDOW = np.arange(-2, 3)
"""Rows that are looked at, counted from the one in which a stop begins."""
_MIN_STOPPED_SHARE = 0.3
_RUNNING_SHARE = 0.05


def offset_votes(rows: Records, events: Records) -> dict[int, int]:
    """Number of logged stops whose fall in power comes 1 period early (-1), on time (0) or 1 late (1).

    Only beginnings count, as a turbine restarts well after a stop's logged end. Hourly rows have no vote,
    as an offset of an hour is as likely a time zone.
    """
    stops = np.unique(events[events["state"] >= State.DOWNTIME][["start", "end"]])
    times, periods = rows["time"], rows["minutes"].astype(np.int64) * MINUTE
    at = np.searchsorted(times, stops["start"], side="right") - 1
    within_another = stops["start"] <= np.append(0, np.maximum.accumulate(stops["end"]))[:-1]
    inside = ~within_another & (at + _WINDOW[0] >= 0) & (at + _WINDOW[-1] < len(rows))
    if not inside.any():
        return {}
    stops, window, period = stops[inside, None], at[inside, None] + _WINDOW, periods[at[inside], None]
    readings = np.where(is_reading("power_kw", rows["power_kw"]), rows["power_kw"], np.nan)
    power, begins = readings[window], times[window]
    overlap = np.minimum(stops["end"], begins + period) - np.maximum(stops["start"], begins)
    stopped = np.maximum(overlap, 0) / period
    # The turbine ran before the stop, so at the right offset its power falls as the stopped share rises.
    rise, fall = np.diff(stopped)[:, 1:3], -np.diff(power)
    fits = np.array([(rise * fall[:, 1 + shift : 3 + shift]).sum(axis=1) for shift in _OFFSETS])
    telling = (
        ((np.diff(begins) == period) & (period < HOUR)).all(axis=1)
        & (stopped.max(axis=1) >= _MIN_STOPPED_SHARE)
        & (power[:, 0] > _RUNNING_SHARE * np.nanmax(readings, initial=0))
        & (fits.max(axis=0) >= 0.5 * power[:, 0] * (rise**2).sum(axis=1))
    )
    return dict(sorted(Counter(_OFFSETS[best] for best in fits.argmax(axis=0)[telling]).items()))
