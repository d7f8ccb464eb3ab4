"""Local time to UTC, through the missing hour in spring and the doubled hour in autumn."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Ints
from wind_assets.farm.input_settings import FIXED_OFFSET

NO_TIME = np.iinfo(np.int64).min
_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("bst", "west", "cet", "mez"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    **{"eest": 3, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}


def offset_minutes(text: str) -> int | None:
    """The offset that `+01:00`, `UTC+1` or `CEST` stands for."""
    if match := FIXED_OFFSET.fullmatch(text):
        return (-1 if match[1] == "-" else 1) * (60 * int(match[2]) + int(match[3] or 0))
    return 60 * _HOURS[text.lower()] if text.lower() in _HOURS else None


def zone_named(name: str) -> tzinfo | None:
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if FIXED_OFFSET.fullmatch(name):
        return timezone(timedelta(minutes=offset_minutes(name) or 0))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        spelt = [known for known in available_timezones() if known.lower() == name.lower()]
        return ZoneInfo(spelt[0]) if spelt else None


def zone_in(heading: str) -> str | None:
    """The zone in a heading like `Time (Europe/Paris)` or `timestamp_utc`; "local" if it says only that."""
    found = re.search(
        r"(?<![a-z])(?:(?:UTC|GMT)(?: ?[+-]\d[\d:]*)?|local|[CEW]ET|"
        r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[a-z_/-]+)(?![a-z])",
        re.sub("(?<=[a-z])(?=UTC|Utc|Local)", " ", heading),
        re.IGNORECASE,
    )
    return found and found[0]


def to_utc(local: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The earlier and the later instant that each clock time can mean; `NO_TIME` in the missing hour."""
    if zone is UTC:
        return local, local
    clock = pd.DatetimeIndex(local.astype("datetime64[us]"))
    one, other = (
        clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT").asi8
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def is_second_pass(times: Ints, newest_first: bool) -> Bools:
    """Which of one turbine's rows in a doubled hour, in the file's order, belong to the later hour."""
    if newest_first:
        return is_second_pass(times[::-1], False)[::-1]
    went_back = np.concatenate([[False], np.maximum.accumulate(np.diff(times) < 0)])
    if went_back.any() and (np.diff(times) < 0).sum() == 1:
        return went_back
    # Sorted by clock time, the two hours are interleaved.
    by_time = pd.Series(times).groupby(times)
    return np.asarray(2 * by_time.cumcount() >= by_time.transform("size"))
