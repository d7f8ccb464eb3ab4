"""Keeping analyses in the warehouse, so that a new day repeats only those whose rows have changed."""

import json
from collections.abc import Callable
from datetime import date
from typing import Any

import pyarrow as pa

from wind_assets.bundled import sql
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import digest
from wind_assets.months import month_end, month_of
from wind_assets.pipeline.annotations.reading import bounds
from wind_assets.storage.warehouse import Connection

_VERSION = 5
"""Raise it with any change of method or wording in `repairs/` or in this package."""


class Remembered:
    """The analyses of the last publishing. `store` keeps the new ones, and those still asked for."""

    def __init__(self, tables: Connection, farm: Farm) -> None:
        self.tables, self.farm = tables, farm
        self._before = dict(tables.execute("FROM bookkeeping.analyses").fetchall())
        self._now: dict[str, str] = {}
        self._settings = farm.results_digest()
        by_month = (
            "SELECT month, bit_xor(hash(stage, turbine, fingerprint)) FROM bookkeeping.partitions GROUP BY 1"
        )
        self._months: dict[date, int] = dict(sorted(tables.execute(by_month).fetchall()))

    def result(self, question: Any, period: Period, compute: Callable[[], Any]) -> Any:
        """What `compute` gives, as JSON holds it. It may read any row up to the period's last day."""
        return self._once([question, period, self._settings, self._rows_until(period.end)], compute)

    def store(self) -> None:
        self.tables.execute("DELETE FROM bookkeeping.analyses")
        if self._now:
            rows = pa.table({"fingerprint": list(self._now), "result": list(self._now.values())})
            self.tables.from_arrow(rows).insert_into("bookkeeping.analyses")

    def _rows_until(self, day: date) -> Any:
        """The last month goes by its days, since its fingerprint changes with every day that is added."""
        month = month_of(day)
        whole = bounds(Period.model_construct(start=month, end=month_end(month)))
        checksums = self._once(
            [month, self._months.get(month)],
            lambda: self.tables.execute(sql("warehouse/day_checksums"), whole).fetchall(),
        )
        before = [checksum for earlier, checksum in self._months.items() if earlier < month]
        return before, [checksum for text, checksum in checksums if text <= day.isoformat()]

    def _once(self, key: Any, compute: Callable[[], Any]) -> Any:
        fingerprint = digest(_VERSION, key)
        if fingerprint not in self._now:
            self._now[fingerprint] = self._before.get(fingerprint) or json.dumps(compute(), default=vars)
        return json.loads(self._now[fingerprint])
