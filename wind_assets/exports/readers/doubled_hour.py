"""The hour that local time goes through twice in autumn."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

import numpy as np

from wind_assets.arrays import Ints
from wind_assets.exports.cells.zones import is_second_pass
from wind_assets.exports.records import DAY, Records

Key = TypeVar("Key", bound=Hashable)


class DoubledHours(Generic[Key]):
    """Keeps back the records of that hour, as its two passes may lie in different batches."""

    def __init__(self) -> None:
        self._kept: dict[Key, list[tuple[Records, Ints]]] = defaultdict(list)
        self._direction = 0

    def others(self, key: Key, records: Records, later: Ints) -> Records:
        """Those of one turbine's or one tag's records, in the file's order, whose time is beyond doubt."""
        self._direction += int(np.sign(np.diff(records["time"])).sum())
        doubled = records["time"] != later
        if not doubled.any():
            return records
        self._kept[key].append((records[doubled], later[doubled]))
        return records[~doubled]

    def settled(self) -> Iterator[tuple[Key, Records]]:
        """What was kept back, with the second pass moved to the later hour."""
        for key, parts in self._kept.items():
            records, later = (np.concatenate(own) for own in zip(*parts, strict=True))
            nights = (records["time"] + DAY // 2) // (7 * DAY)
            for own in (np.flatnonzero(nights == night) for night in np.unique(nights)):
                second = own[is_second_pass(records["time"][own], self._direction < 0)]
                records["time"][second] = later[second]
            yield key, records
