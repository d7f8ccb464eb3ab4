"""Notices on production: rows that are left out of it, and what the energy counter adds or disputes."""

from datetime import datetime

from wind_assets.farm.commercial import COUNTER_AGREEMENT
from wind_assets.pipeline.summaries import is_of_this_release
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording import energy as words
from wind_assets.wording.terms import NEGLIGIBLE

_MANY_ROWS = 0.01
_MANY_DAYS, _MANY_DAYS_SHARE = 3, 0.1
"""Number and share of the checked days from which a counter that disagrees gets a notice."""


def read_production_notices(connection: Connection, start: datetime, stop: datetime) -> list[str]:
    """The notices for the time between two UTC times."""
    if not is_of_this_release(connection):
        return []
    turbines = records(
        connection, "report/production_gaps", start=start, stop=stop, agreement=COUNTER_AGREEMENT
    )
    notices = []
    if gappy := [row for row in turbines if row["unbelieved"] >= _MANY_ROWS * row["rows"]]:
        sums = (sum(row[name] for row in gappy) for name in ("rows", "unbelieved", "repeats", "repeated_mwh"))
        has_counter = any(row["counter_mwh"] >= NEGLIGIBLE for row in gappy)
        notices.append(words.left_out_notice([row["turbine"] for row in gappy], has_counter, *sums))
    if counted := {
        row["turbine"]: row["counter_mwh"] for row in turbines if row["counter_mwh"] >= NEGLIGIBLE
    }:
        notices.append(words.counter_notice(counted))
    return notices + [
        words.disagreeing_counter_notice(
            row["turbine"], row["disagreeing_days"], row["checked_days"], row["disagreeing_ratio"]
        )
        for row in turbines
        if row["disagreeing_days"] >= max(_MANY_DAYS, _MANY_DAYS_SHARE * row["checked_days"])
    ]
