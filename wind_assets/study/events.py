"""A user's file of known events: CSV with the columns turbine, start and end."""

import csv
from collections.abc import Collection
from datetime import UTC, date, datetime
from pathlib import Path

from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Period

PENMANSHIEL_EVENTS = Path(__file__).with_name("penmanshiel_events.csv")
_COLUMNS = ("turbine", "start", "end")


def read_events(path: Path, turbines: Collection[str]) -> dict[str, list[Period]]:
    """Each turbine's events, as the UTC days that they touch. Other columns are ignored."""
    events: dict[str, list[Period]] = {}
    for line, row in _rows(path):
        place, name = f"{path}, line {line}", row["turbine"]
        if name not in turbines:
            raise WindAssetsError(
                f"{place}: the farm has no turbine '{name}'. Use one of: {', '.join(turbines)}."
            )
        start, end = (_day(row[column], f"{place}, {column}") for column in ("start", "end"))
        if end < start:
            raise WindAssetsError(f"{place}: end ({end}) is before start ({start}). Swap or correct them.")
        if any(start <= other.end and other.start <= end for other in events.get(name, ())):
            raise WindAssetsError(f"{place}: it shares days with another event of '{name}'. Merge the two.")
        events.setdefault(name, []).append(Period(start=start, end=end))
    if not events:
        raise WindAssetsError(f"{path} lists no events. Add a line with a turbine, a start and an end.")
    return events


def _rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines() or [""]
        reader = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
        header = [name.strip().lower() for name in next(reader)]
        cells = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except (UnicodeDecodeError, csv.Error):
        raise WindAssetsError(f"{path} is not a CSV file in UTF-8. Save it as one.") from None
    if missing := [name for name in _COLUMNS if name not in header]:
        raise WindAssetsError(
            f"{path}, line 1: there is no column {', '.join(missing)}. Begin the file with: turbine,start,end"
        )
    blank = dict.fromkeys(_COLUMNS, "")
    return [(line, blank | dict(zip(header, row, strict=False))) for line, row in cells if any(row)]


def _day(text: str, place: str) -> date:
    try:
        time = datetime.fromisoformat(text)
        day = (time.astimezone(UTC) if time.tzinfo else time).date()
        return Period(start=day, end=day).start
    except (ValueError, OverflowError):
        raise WindAssetsError(
            f"{place}: '{text}' is not a date from 1980 on. Write it like 2021-01-11 16:00, in UTC."
        ) from None
