"""Days, times and time zones are read here as people write them, and local days are turned into UTC.

A time without a zone in a result is UTC.
"""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

FIXED_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
"""These stand in for strftime's, which follow the locale."""

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_NAMED_MONTH = re.compile(r"(?:(\d\d?)\.?[ -])?([a-z]{3,9})\.?[ -](?:(\d\d?),? )?(\d{4})", re.IGNORECASE)
_WITH_CLOCK = re.compile(
    r"(?P<day>.+?)(?:,? +|T)(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-][\d:]+)?",
    re.IGNORECASE,
)


def is_time_zone(name: str) -> bool:
    """Tell whether this is an IANA name like `Europe/Paris` or a fixed offset like `+01:00`."""
    try:
        return bool(zone_of(name)) and bool(name)
    except (KeyError, ValueError, OSError):
        return False


def zone_of(name: str | None) -> tzinfo:
    """Return the zone of an IANA name or a fixed offset, and UTC for none."""
    if offset := FIXED_OFFSET.fullmatch(name or "+00"):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    return ZoneInfo(str(name))


def local_time(utc: datetime, zone: tzinfo) -> datetime:
    """Return a UTC time as the zone's clocks show it, with their offset."""
    return utc.replace(tzinfo=UTC).astimezone(zone)


def local_midnight(day: date, zone: tzinfo) -> datetime:
    """Return the time at which a local day begins."""
    return datetime.combine(day, time(), zone).astimezone(UTC).replace(tzinfo=None)


def shown_order(text: str) -> bool | None:
    """Return True if a date with its year last must have the day first, False if the month, else None."""
    if not (found := _YEAR_LAST.match(text.strip())):
        return None
    return True if found[2] == "." or int(found[1]) > 12 else False if int(found[3]) > 12 else None


def read_day(text: str, day_first: bool | None = None) -> date:
    """Read a date that can mean only one day, or raise `ValueError` with the remedy.

    `day_first` settles a date such as 01/02/2024, where other dates beside it have shown the order.
    """
    text, parts = text.strip(), None
    if found := _YEAR_FIRST.fullmatch(text):
        parts = [int(part) for part in found.groups() if part]
    elif found := _YEAR_LAST.fullmatch(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        order = True if first > 12 else False if second > 12 and found[2] != "." else day_first
        if order is None and first != second:
            raise ValueError(f"'{text}' could be two dates. Write it as year-month-day, like 2024-03-31.")
        parts = [year, second, first] if order else [year, first, second]
    elif (found := _NAMED_MONTH.fullmatch(text)) and bool(found[1]) != bool(found[3]):
        months = [at for at, name in enumerate(MONTH_NAMES, 1) if name.startswith(found[2].capitalize())]
        parts = months and [int(found[4]), months[0], int(found[1] or found[3])]
    try:
        return date(*parts or [0, 0, 0])
    except ValueError:
        raise ValueError(f"'{text}' is not a date. Write it as year-month-day, like 2024-03-31.") from None


def read_time(text: str, zone: tzinfo, day_first: bool | None = None) -> datetime:
    """Read a time, or raise `ValueError` with the remedy.

    It is in `zone` unless it carries an offset or `Z`. A date alone is the midnight at which that day begins.
    """
    text = text.strip()
    advice = f"'{text}' is not a time. Write it like 2024-03-31 14:00, with an offset or Z if you wish."
    found = _WITH_CLOCK.fullmatch(text)
    if not found and ":" in text:
        raise ValueError(advice)
    naive = datetime.combine(read_day(found["day"] if found else text, day_first), time())
    if not 1980 <= naive.year <= 2200:
        raise ValueError(advice)
    if not found:
        return local_midnight(naive.date(), zone)
    hour, half, offset = int(found["hour"]), (found["half"] or "").lower(), found["zone"]
    clock = timedelta(
        hours=hour % 12 + 12 * (half == "pm") if half else hour,
        minutes=int(found["minute"]),
        seconds=int(found["second"] or 0),
    )
    is_offset = offset and offset[-1].isdigit()
    if clock > timedelta(days=1) or (half and hour > 12) or (is_offset and not is_time_zone(offset)):
        raise ValueError(advice)
    local = (naive + clock).replace(tzinfo=zone_of(offset if is_offset else None) if offset else zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise ValueError(
            f"'{text}' lies in the hour in which the clocks change. Add its offset, like "
            f"{local.isoformat(' ')}."
        )
    return local.astimezone(UTC).replace(tzinfo=None)
