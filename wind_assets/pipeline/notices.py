"""Notices on settings that do not fit the data, and on damaged ids. They need no plan, which is slow."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm

DAMAGED_IDS = "ids.damaged"
"""Name under which an unreadable record of ids is set aside."""
ENDED_AFTER = timedelta(days=365)
"""Time without a row after which a farm's data counts as ended."""
_LONG_SILENCE = timedelta(weeks=3)


def damaged_ids_notice(folder: FarmFolder) -> str | None:
    """Notice that the record of ids has been set aside, for as long as that file is there."""
    if not (folder.state / DAMAGED_IDS).exists():
        return None
    return (
        "It was damaged and has been begun anew, so an id that was sent earlier may no longer lead to its "
        f"incident. Restore it from a backup if you have one. Then delete {DAMAGED_IDS} beside it."
    )


def settings_notices(farm: Farm, spans: Mapping[str, tuple[datetime, datetime]], today: date) -> list[str]:
    """Notices on settings that leave data unused, or name no turbine.

    `spans` holds the time of each turbine's first and last row, in UTC.
    """
    if not spans:
        return []
    end = farm.end or today
    since, until = min(span[0] for span in spans.values()).date(), max(s[1] for s in spans.values()).date()
    notices = []
    if since < farm.start:
        notices.append(
            f"Rows before start ({farm.start}) are not used; the data begins on {since}. "
            "To use them, move start in farm.yaml."
        )
    if farm.end and until > farm.end:
        notices.append(
            f"Rows after end ({end}) are not used; the data runs to {until}. To use them, move or remove end "
            "in farm.yaml."
        )
    if not farm.end and today - until > ENDED_AFTER:
        notices.append(
            f"The data ends on {until}, but farm.yaml has no end, so Dagster lists every month since as "
            "missing. If no more data is coming, set end."
        )
    # A day's grace, since exports that begin at a local midnight begin on either of two UTC days.
    begun_by = max(since, farm.start) + timedelta(days=1)
    late = [
        f"{name} ({first:%Y-%m-%d})"
        for name, (first, _) in spans.items()
        if first.date() > begun_by and not farm.in_service(name)[0]
    ]
    if late:
        notices.append(
            f"The rows of {', '.join(late)} begin after the farm's, and the time before them is in no "
            "figure. Set turbines.NAME.in_service.start in farm.yaml: from that day on, time without rows "
            "counts as missing."
        )
    out_of_service = farm.out_of_service(datetime.combine(min(until, end), time(12)))
    long_ago = min(until, end) - _LONG_SILENCE
    silent = [name for name, (_, last) in sorted(spans.items()) if farm.start <= last.date() < long_ago]
    notices += [
        f"{name} has had no row since {spans[name][1].date()}, and counts as missing data. If it was taken "
        "down, give it `in_service: {end: DAY}` under turbines in farm.yaml."
        for name in silent
        if name not in out_of_service
    ]
    return notices + [
        f"farm.yaml has settings for turbine '{name}', which is not in the data. Check its spelling."
        for name in farm.turbines
        if name not in spans and name not in out_of_service
    ]
