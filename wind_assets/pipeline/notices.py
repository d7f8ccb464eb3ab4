"""These notices are on settings that do not fit the data.

They need no plan, so that `status` stays quick.
"""

from collections.abc import Mapping
from datetime import date, datetime

from wind_assets.farm.settings import Farm


def settings_notices(farm: Farm, spans: Mapping[str, tuple[datetime, datetime]], today: date) -> list[str]:
    """Return sentences on settings that leave data unused, or name no turbine.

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
    if until > end:
        remedy = "move or remove end in farm.yaml" if farm.end else "correct their dates"
        notices.append(
            f"Rows after {'end' if farm.end else 'today'} ({end}) are not used; the data runs "
            f"to {until}. To use them, {remedy}."
        )
    if not farm.end and (today - until).days > 365:
        notices.append(
            f"The data ends on {until}, but farm.yaml has no end, so every month since is "
            "processed too. If no more data is coming, set end."
        )
    return notices + [
        f"farm.yaml has settings for turbine '{name}', which is not in the data. Check its spelling."
        for name in farm.turbines
        if name not in spans
    ]
