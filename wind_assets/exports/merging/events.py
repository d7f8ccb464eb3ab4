"""Marking rows with the events of a log."""

import numpy as np

from wind_assets.exports.records import MINUTE, Records


def mark_events(rows: Records, events: Records) -> None:
    """Give each row the highest state of the events in its period, and the earliest one's message."""
    ends = np.maximum.accumulate(rows["time"] + rows["minutes"].astype(np.int64) * MINUTE)
    # Each event is written over those that it outranks. Of two that begin together, the longer one wins.
    events = events[np.lexsort((events["message"], events["end"], -events["start"], events["state"]))]
    firsts = np.searchsorted(ends, events["start"], side="right")
    stops = np.searchsorted(rows["time"], events["end"], side="left")
    state, message = np.zeros((2, len(rows)), np.int64)
    for first, stop, event in zip(firsts, stops, events, strict=True):
        state[first:stop], message[first:stop] = event["state"], event["message"]
    logged = (state > 0) & (state >= rows["state"])
    rows["state"][logged], rows["message"][logged] = state[logged], message[logged]
