"""The columns that look like wind speed or power and were not read, so that the user can be told."""

import re

from wind_assets.exports.headings.heading import COLUMN_NUMBER
from wind_assets.exports.headings.mapping import ColumnMap
from wind_assets.exports.headings.resemblance import looks_like_wind_or_power
from wind_assets.exports.headings.wide import PLACEHOLDER


def unread_columns(mapping: ColumnMap, any_heading: bool = False) -> list[str]:
    """Their headings. One that several of a wide table's turbines have is given once, with `{turbine}`."""
    read = {at for own in mapping.groups().values() for at in own.values()}
    texts = [
        own.text
        for at, own in enumerate(mapping.headings)
        if at not in read and (any_heading or looks_like_wind_or_power(own))
    ]
    if not mapping.per_turbine:
        return list(dict.fromkeys(texts))
    names = re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, mapping.per_turbine))})(?![^\W_])")
    alike: dict[str, list[str]] = {}
    for text in texts:
        alike.setdefault(names.sub(PLACEHOLDER, COLUMN_NUMBER.sub("", text), count=1), []).append(text)
    return [template if len(own) > 1 else own[0] for template, own in alike.items()]
