"""Time zones, local times, and dates as people write them, for the settings, the journal and the exports.

A result without a zone is in UTC. `ingest/stamps.py` applies these functions to whole columns.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

_FIXED_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
_OFFSET_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("bst", "west", "cet", "mez"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    **{"eest": 3, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}


@lru_cache(maxsize=256)
def zone_of(name: str | None) -> tzinfo:
    """Zone of an IANA name, in any letter case, or of a fixed offset; UTC for none. Raises `ValueError`."""
    if name is None or name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if _FIXED_OFFSET.fullmatch(name):
        return timezone(timedelta(minutes=_offset_minutes(name) or 0))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in available_timezones():
            if known.lower() == name.lower():
                return ZoneInfo(known)
    raise ValueError(f"'{name}' is not a time zone. Write it like Europe/Paris, UTC or +01:00.")


def is_time_zone(name: str) -> bool:
    try:
        return bool(zone_of(name))
    except ValueError:
        return False


def zone_in(heading: str) -> str | None:
    """Name of the zone in a heading like `Time (Europe/Paris)` or `timestamp_utc`. It may be just "local"."""
    found = re.search(
        r"(?<![a-z])(?:(?:UTC|GMT)(?: ?[+-]\d[\d:]*)?|local|[CEW]ET|"
        r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[a-z_/-]+)(?![a-z])",
        re.sub("(?<=[a-z])(?=UTC|Utc|Local)", " ", heading),
        re.IGNORECASE,
    )
    return found and found[0]


def _offset_minutes(text: str) -> int | None:
    """Offset from UTC that `+01:00`, `UTC+1` or `CEST` stands for."""
    if match := _FIXED_OFFSET.fullmatch(text):
        return (-1 if match[1] == "-" else 1) * (60 * int(match[2]) + int(match[3] or 0))
    return 60 * _OFFSET_HOURS[text.lower()] if text.lower() in _OFFSET_HOURS else None


def local_time(utc: datetime, zone: tzinfo) -> datetime:
    """A UTC time as the zone's clocks show it, with their offset."""
    return utc.replace(tzinfo=UTC).astimezone(zone)


def utc_times(local: datetime, zone: tzinfo) -> tuple[datetime, datetime]:
    """UTC time of a local time, by the offset before and by that after a change of the clocks.

    The two are mostly equal. They rise in autumn's doubled hour, and fall in the hour that spring skips.
    """
    before, after = (local - (zone.utcoffset(local.replace(fold=fold)) or timedelta()) for fold in (0, 1))
    return before, after


def local_midnight(day: date, zone: tzinfo) -> datetime:
    """UTC time at which a local day begins."""
    return utc_times(datetime.combine(day, time()), zone)[0]


def local_window(first: date, last: date, zone: tzinfo) -> tuple[datetime, datetime]:
    """UTC start and end of the local days from `first` to `last`."""
    return local_midnight(first, zone), local_midnight(last + timedelta(days=1), zone)


# --- Dates ---


YEARS = range(1980, 2200)
"""Years in which a stamp may lie. A year of two digits is in the first hundred of them."""
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
"""Names for output. Those of `strftime` would follow the locale."""
_MONTH_SPELLINGS = (
    "jan january januar jän janv janvier ene enero janeiro gen gennaio januari",
    "feb february februar févr février fév febrero fev fevereiro febbraio februari",
    "mar march märz mär mrz mars marzo março mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio mei maj",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dezembro dicembre",
)
MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTH_SPELLINGS, 1) for name in names.split()}
_MONTH_OF = MONTH_NUMBERS | {
    name[:end].lower(): number for number, name in enumerate(MONTH_NAMES, 1) for end in range(4, len(name))
}
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de|at)\b|[年月日년월일]"
)
DATE_ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}
"""Positions of the year, the month and the day."""


@lru_cache(maxsize=1 << 15)
def date_readings(text: str, years: range = YEARS) -> dict[str, date]:
    """Date that a text means under every order in which it is valid. One that needs no order has them all."""
    words = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub(" ", text.lower()))
    if len(words) == 1 and re.fullmatch(r"\d{8}", words[0]):
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    named = [word for word in words if word in _MONTH_OF]
    if len(words) != 3 or len(named) > 1:
        return {}
    if named or len(words[0]) == 4:
        first, last = (word for word in words if word not in named) if named else words[::2]
        month = str(_MONTH_OF[named[0]]) if named else words[1]
        day = _date(first, month, last) if len(first) == 4 else _date(last, month, first)
        days = dict.fromkeys(DATE_ORDERS, day)
    else:
        days = {order: _date(*(words[at] for at in fields)) for order, fields in DATE_ORDERS.items()}
    return {order: day for order, day in days.items() if day and day.year in years}


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        full_year = int(year) if len(year) == 4 else YEARS[0] + (int(year) - YEARS[0]) % 100
        return date(full_year, int(month), int(day))
    except ValueError:
        return None


def shown_order(text: str) -> bool | None:
    """True if a date or time has the day first, False if the month, and None if it does not show which.

    Dates with dots have the day first wherever they are in use.
    """
    day = _day_and_clock(text)[0]
    readings = date_readings(day)
    orders = readings.keys() - {"year_first"}
    if len(orders) == 1:
        return "day_first" in orders
    return True if orders and re.match(r"\d\d?\. ?\d\d?\.", day) else None


def read_day(text: str, day_first: bool | None = None) -> date:
    """A typed date, which must have a year of four digits and only one meaning. Raises `ValueError`.

    `day_first` settles a date such as 01/02/2024, where other dates beside it have shown the order.
    """
    text = text.strip()
    readings = date_readings(text, range(1, 10_000)) if re.fullmatch(r"[^:]*\d{4}[^:]*", text) else {}
    if len(days := set(readings.values())) == 1:
        return days.pop()
    if days and day_first is not None:
        return readings["day_first" if day_first else "month_first"]
    reason = "could be two dates" if days else "is not a date"
    raise ValueError(f"'{text}' {reason}. Write it as year-month-day, like 2024-03-31.")


# --- Times of day ---


STAMP_RESPELLINGS = (
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[Tt _-]?([0-2]\d)([0-5]\d)([0-5]\d)(\D.*|)$", r"\1 \2:\3:\4\5"),
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[Tt _-]?([0-2]\d)([0-5]\d)(\D.*|)$", r"\1 \2:\3\4"),
    (r"^(\w+ \w+ \d\d?) (\d\d?:.*) (\d{4})$", r"\1 \3 \2"),
)
STAMP_PARTS = (
    r"^(?P<day>.*?)(?:[ Tt_,:-]+(?P<clock>\d\d?[:h]\d\d.*)"
    r"|[ Tt_,]+(?P<dotted>\d\d?[.-]\d\d(?:[.-]\d\d)?|\d\d? ?[AaPp][Mm]))?$"
)
"""Pattern that cuts a respelt stamp into date and time of day. Python and Arrow both run it."""
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h.-](?P<minute>[0-5]\d)(?:(?:[:.]|"
    r"-(?=\d\d$)(?<=-\d\d-))(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?(?: uhr)? ?(?P<zone>[^ \[(]*)(?P<name>.*)",
    re.IGNORECASE,
)


class TimeOfDay(NamedTuple):
    microseconds: int
    """Time since midnight, less the offset if the text states one."""
    has_offset: bool = False
    zone: str = ""
    """IANA name that the text states in place of an offset."""


@lru_cache(maxsize=1 << 17)
def read_clock(text: str) -> TimeOfDay | None:
    """Time of day, or None if the text is none. An empty text is midnight."""
    if not text:
        return TimeOfDay(0)
    # A column of times may be a spreadsheet's fractions of a day, or carry a date that means nothing.
    if re.fullmatch(r"0[.,]\d{3,}", text):
        return TimeOfDay(round(float(text.replace(",", ".")) * 86_400) * 10**6)
    match = _CLOCK.fullmatch(re.sub(r"^\d{4}-\d\d-\d\d[ T]", "", text))
    if not match or not (match["minute"] or match["half"] or text == "0"):
        return None
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p") if hour <= 12 else 99
    seconds = 3600 * hour + 60 * int(match["minute"] or 0) + float((match["second"] or "0").replace(",", "."))
    zone = match["zone"] or match["name"].strip(" []()")
    offset = _offset_minutes(zone + match["name"] if match["name"].strip()[:1] in ("+", "-") else zone)
    if seconds > 86_400 or (zone and offset is None and not re.fullmatch(r"[A-Za-z]+/[A-Za-z\d_/-]+", zone)):
        return None
    microseconds = round((seconds - 60 * (offset or 0)) * 10**6)
    return TimeOfDay(microseconds, zone=zone) if offset is None else TimeOfDay(microseconds, has_offset=True)


def read_time(text: str, zone: tzinfo, day_first: bool | None = None) -> datetime:
    """UTC time, to the second, of a typed time. Raises `ValueError`.

    The text is in `zone` unless it states an offset or a zone. A date alone is the midnight that begins it.
    """
    text = text.strip()
    advice = f"'{text}' is not a time. Write it like 2024-03-31 14:00, with an offset or Z if you wish."
    day_text, clock_text = _day_and_clock(text)
    # The zone's own abbreviation comes first, since IST or CST stands for other offsets elsewhere.
    if (named := re.fullmatch(r"(.*\d) \(?([A-Z]{3,5})\)?", text)) and ":" in clock_text:
        with suppress(ValueError):
            wall = read_time(named[1], UTC, day_first)
            for utc in utc_times(wall, zone):
                if (shown := local_time(utc, zone)).tzname() == named[2] and shown.replace(
                    tzinfo=None
                ) == wall:
                    return utc
    if not (clock := read_clock(clock_text)) or ":" in day_text:
        raise ValueError(advice)
    day = read_day(day_text, day_first)
    if not YEARS.start <= day.year <= YEARS.stop:
        raise ValueError(advice)
    if not clock_text:
        return local_midnight(day, zone)
    local = datetime.combine(day, time()) + timedelta(seconds=clock.microseconds // 10**6)
    zone = UTC if clock.has_offset else zone_of(clock.zone) if clock.zone else zone
    before, after = utc_times(local, zone)
    if before < after:
        raise ValueError(
            f"'{text}' comes twice, as the clocks change. Write {write_time(before, zone)} for the first, or "
            f"{write_time(after, zone)} for the second."
        )
    if before > after:
        raise ValueError(
            f"'{text}' does not exist, as the clocks change. Write {write_time(after, zone)} or "
            f"{write_time(before, zone)}, whichever you mean."
        )
    return before


def clock_name(utc: datetime, zone: tzinfo) -> str:
    """Name of a zone's clock at a UTC time: `CEST` if `read_time` knows that name, and else `UTC+05:30`."""
    local = local_time(utc, zone)
    name, offset = local.tzname() or "", local.utcoffset() or timedelta()
    is_known = _OFFSET_HOURS.get(name.lower()) == offset / timedelta(hours=1)
    return name if is_known else str(timezone(offset))


def clock_changes(first: date, last: date, zone: tzinfo) -> list[datetime]:
    """The UTC midnight that begins `first`, and each UTC time up to `last` at which the clocks change."""
    day, step = timedelta(days=1), timedelta(minutes=15)
    changes = [start := datetime.combine(first, time())]
    for midnight in (start + days * day for days in range((last - first).days + 1)):
        if (new := clock_name(midnight + day, zone)) != clock_name(midnight, zone):
            times = (midnight + steps * step for steps in range(day // step + 1))
            changes.append(next(utc for utc in times if clock_name(utc, zone) == new))
    return changes


def write_time(utc: datetime, zone: tzinfo) -> str:
    """A UTC time on a zone's clock, like `2024-10-27 02:30 CEST`, with its seconds if it has any.

    `read_time` reads it back to the same instant, whatever zone it is given.
    """
    local = local_time(utc, zone)
    return f"{local:%Y-%m-%d %H:%M:%S}".removesuffix(":00") + f" {clock_name(utc, zone)}"


def _day_and_clock(text: str) -> tuple[str, str]:
    text = " ".join(text.split())
    for pattern, replacement in STAMP_RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    parts = re.match(STAMP_PARTS, text)
    return (parts["day"], parts["clock"] or parts["dotted"] or "") if parts else (text, "")
