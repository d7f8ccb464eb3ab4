"""The spellings of a time of day."""

import re
from functools import lru_cache
from typing import NamedTuple

from wind_assets.exports.cells.zones import offset_minutes
from wind_assets.exports.records import DAY, MINUTE, SECOND

_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h.-](?P<minute>[0-5]\d)(?:(?:[:.]|"
    r"-(?=\d\d$)(?<=-\d\d-))(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?(?: uhr)? ?(?P<zone>[^ \[(]*)(?P<name>.*)",
    re.IGNORECASE | re.ASCII,
)


class TimeOfDay(NamedTuple):
    time: int
    """Since midnight, less the offset if one is stated."""
    has_offset: bool
    zone: str = ""


@lru_cache(maxsize=1 << 17)
def read_clock(text: str) -> TimeOfDay | None:
    """None if the text is no time of day. An empty one is midnight."""
    if not text:
        return TimeOfDay(0, False)
    # A column of times may be a spreadsheet's fractions of a day, or carry a date that means nothing.
    if re.fullmatch(r"0[.,]\d{3,}", text):
        return TimeOfDay(round(float(text.replace(",", ".")) * 86_400) * SECOND, False)
    match = _CLOCK.fullmatch(re.sub(r"^\d{4}-\d\d-\d\d[ T]", "", text))
    if not match or not (match["minute"] or match["half"] or text == "0"):
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p") if hour <= 12 else 99
    seconds = float((match["second"] or "0").replace(",", "."))
    time = (60 * hour + int(match["minute"] or 0)) * MINUTE + round(seconds * SECOND)
    zone = match["zone"] or match["name"].strip(" []()")
    offset = (
        offset_minutes(zone + match["name"])
        if match["name"].strip()[:1] in ("+", "-")
        else offset_minutes(zone)
    )
    if time > DAY or (zone and offset is None and not re.fullmatch(r"[A-Za-z]+/[\w/-]+", zone)):
        return None
    return TimeOfDay(time, False, zone) if offset is None else TimeOfDay(time - offset * MINUTE, True)
