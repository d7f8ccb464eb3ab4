"""A historian's samples, and an energy counter's readings, as rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.exports.cache.index import TableRecord
from wind_assets.exports.merging.counters import counter_to_power
from wind_assets.exports.merging.periods import COVERAGE_FLOOR, TEN_MINUTES, is_reading, row_steps
from wind_assets.exports.records import (
    CONTEXT,
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    SERIES,
    Records,
    blank_rows,
    concatenated,
)

_STORED_ON_CHANGE = ("power_limit_kw", "state")
_ANGLES = ("wind_direction_deg", "vane_deg")
_STEPS_BRIDGED = 10


class Part(NamedTuple):
    """Sorted rows, with their period, that hold only some signals."""

    rows: Records
    signals: tuple[str, ...]
    spans: list[tuple[int, int]]
    """The first and last time of each table behind it. A gap in between is missing, not late."""
    table: str


def sampled_parts(found: list[tuple[TableRecord, Records]], start: int, stop: int) -> Iterator[Part]:
    """A part for each signal, between two times. Tables come earliest first, and a later one's value wins."""
    for series, name in enumerate(SERIES):
        own = [(table, samples.compress(samples["series"] == series)) for table, samples in found]
        if not (own := [(table, samples) for table, samples in own if len(samples)]):
            continue
        samples = concatenated([samples for _, samples in own])
        samples = samples.take(np.lexsort((~np.isnan(samples["value"]), samples["time"])))
        samples = samples.compress(np.append(np.diff(samples["time"]) > 0, True))
        steps = row_steps(samples["time"], own[-1][0].step_seconds * SECOND)
        signal, lasting = name, _lasting(name, samples["time"], steps)
        if name == "counter_kwh":
            # The energy of a gap cannot be shared out among its periods.
            unbroken = _bridged(samples["time"], steps)
            signal, samples["value"] = "power_kw", counter_to_power(samples)
            samples, steps, lasting = samples.compress(unbroken), steps[unbroken], lasting[unbroken]
        rows = _as_rows(signal, samples, steps, lasting)
        # The signals of one export do not begin and end at the same moment.
        spans = [
            (int(all_["time"].min()) - HOUR, int(all_["time"].max()))
            for t, all_ in found
            if any(t is o for o, _ in own)
        ]
        yield Part(
            rows.compress((rows["time"] >= start) & (rows["time"] < stop)), (signal,), spans, own[-1][0].name
        )


def _are_means(times: Ints, steps: Ints) -> Bools:
    """On a day when all lie on a grid of 10 minutes or more, samples are the means of their periods."""
    return np.asarray((steps >= TEN_MINUTES) & ~np.isin(times // DAY, times[times % (5 * MINUTE) > 0] // DAY))


def _bridged(times: Ints, steps: Ints) -> Bools:
    """Whether the next sample follows so soon that there is no gap in the data."""
    longest = np.where(_are_means(times, steps), steps, np.clip(_STEPS_BRIDGED * steps, TEN_MINUTES, HOUR))
    return np.append(np.diff(times) <= longest[:-1], False)


def _lasting(name: str, times: Ints, steps: Ints) -> Ints:
    """A value holds until the next. Before a gap it holds only as long as its neighbours do."""
    until_next = np.append(np.diff(times), CONTEXT)
    if name in _STORED_ON_CHANGE:
        return np.minimum(until_next, CONTEXT)
    return np.where(_bridged(times, steps), until_next, np.minimum(until_next, steps))


def _as_rows(name: str, samples: Records, steps: Ints, lasting: Ints) -> Records:
    means = _are_means(samples["time"], steps) & (name not in _STORED_ON_CHANGE)
    rows = blank_rows(int(means.sum()))
    rows["time"], rows["minutes"], rows[name] = (
        samples["time"][means],
        steps[means] // MINUTE,
        samples["value"][means],
    )
    if not means.all():
        averaged = _averaged_samples(name, samples.compress(~means), lasting[~means])
        rows = concatenated([rows, averaged.compress(~np.isin(averaged["time"], rows["time"]))])
    return rows.take(np.argsort(rows["time"], kind="stable"))


def _averaged_samples(name: str, samples: Records, lasting: Ints) -> Records:
    """Ten-minute means in which each value counts for as long as it held."""
    starts, ends = samples["time"], samples["time"] + np.maximum(lasting, 1)
    # Each sample is cut into one share for every period that it touches.
    counts = (ends - 1) // TEN_MINUTES - starts // TEN_MINUTES + 1
    of = np.repeat(np.arange(len(samples)), counts)
    begins = (starts[of] // TEN_MINUTES + np.arange(len(of)) - (np.cumsum(counts) - counts)[of]) * TEN_MINUTES
    weights = np.minimum(ends[of], begins + TEN_MINUTES) - np.maximum(starts[of], begins)
    times, firsts, period = np.unique(begins, return_index=True, return_inverse=True)
    rows, values = blank_rows(len(times)), samples["value"][of]
    rows["time"] = times
    if name == "state":
        highest = np.lexsort((-np.nan_to_num(values), period))[firsts]
        rows["state"], rows["message"] = np.nan_to_num(values[highest]), samples["message"][of[highest]]
        return rows
    good = is_reading(name, values)
    covered = np.bincount(period[good], weights[good], len(times))

    def mean(values: Floats) -> Floats:
        total = np.bincount(period[good], (weights * values)[good], len(times))
        return np.asarray(total / np.where(covered >= COVERAGE_FLOOR * TEN_MINUTES, covered, np.nan))

    if name in _ANGLES:
        result = np.degrees(
            np.arctan2(mean(np.sin(np.radians(values))), mean(np.cos(np.radians(values))))
        ).round(9)
        result = result % 360 if name == "wind_direction_deg" else result
    else:
        result = mean(values).round(9)
    rows[name] = np.where(np.isnan(result), np.nan, result + 0.0)
    return rows
