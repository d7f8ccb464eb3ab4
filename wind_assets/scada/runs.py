"""Looking back along rows, with a memory that carries the look across a month's end."""

from typing import Any

import numpy as np

from wind_assets.arrays import Floats, Ints

Memory = dict[str, Any]
"""What a rule remembers of earlier rows. The rule updates it in place."""


def repeats(values: Floats, memory: Memory, name: str) -> Ints:
    """How many rows directly before each row hold the same value."""
    last, count = memory.get(name, (np.nan, 0))
    position = np.arange(len(values))
    changed = values != np.concatenate([[last], values])[:-1]
    counts = position - np.maximum.accumulate(np.where(changed, position, -1 - count))
    if len(values):
        memory[name] = (float(values[-1]), int(counts[-1]))
    return counts


def preceding(values: Floats, width: int, fill: float, memory: Memory, name: str) -> Floats:
    """The `width` values before each one, rows × width; `fill` stands in before the very first."""
    earlier = np.concatenate([np.full(width, fill), memory.get(name, ())])[-width:]
    joined = np.concatenate([earlier, values])
    memory[name] = joined[-width:]
    return np.lib.stride_tricks.sliding_window_view(joined, width)[:-1]
