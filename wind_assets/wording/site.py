"""Sentences on the site's series."""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

from wind_assets.wording.terms import count, minute, number

_NAMES = {"site_meter": "The meter", "site_prices": "The price series", "site_wind": "The long-term wind"}
_GAPS_NAMED = 3


def disputed_sentence(table: str, first: datetime, last: datetime, zone: tzinfo) -> str:
    return (
        f"{_NAMES[table]} has overlapping files that disagree between {minute(first, zone)} and "
        f"{minute(last, zone)}. `wind-assets status` gives the difference, and the file that is used."
    )


def gaps_sentence(table: str, gaps: Sequence[tuple[datetime, datetime]], zone: tzinfo) -> str | None:
    """The sentence that names the gaps of a site's table, the longest few with their times."""
    if not gaps:
        return None
    hours = sum((end - start for start, end in gaps), timedelta()) / timedelta(hours=1)
    longest = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:_GAPS_NAMED])
    spans = [f"{minute(start, zone)} to {minute(end, zone)}" for start, end in longest]
    spans += [f"and {count(len(gaps) - len(longest), 'other gap')}"] if len(gaps) > len(longest) else []
    return f"{_NAMES[table]} has no value for {number(hours, int(hours % 1 > 0), ' h')}: {'; '.join(spans)}."
