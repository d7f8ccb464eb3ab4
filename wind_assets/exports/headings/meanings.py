"""The signals that a heading names for certain: by a vendor's own spelling, or in plain words."""

import re
from collections import defaultdict
from functools import lru_cache

from wind_assets.exports.cells.names import squashed
from wind_assets.exports.headings.vocabulary import EXACT, MEASURED, NEUTRAL, TURBINE_TABLE
from wind_assets.exports.vendors import VENDORS

Rank = tuple[int, int]
"""Lower for a better heading."""

_LONGEST_KEY = 80
_IN_WORDS = len(VENDORS)
_NEUTRAL_WORDS = re.compile(f"(?:{NEUTRAL}){{0,4}}")
_PATTERNS = [
    (signal, re.compile(name), names_by_signal is MEASURED)
    for names_by_signal in (MEASURED, EXACT)
    for signal, names in names_by_signal.items()
    for name in names
]


def _vendors_headings() -> dict[str, dict[str, Rank]]:
    ranks: dict[str, dict[str, Rank]] = defaultdict(dict)
    for order, vendor in enumerate(VENDORS):
        for signal, names in {} if vendor.signature else vendor.columns.items():
            for place, name in enumerate(names):
                ranks[squashed(name)].setdefault(signal, (order, place))
    return dict(ranks)


_OF_VENDORS = _vendors_headings()
_OF_OTHER_TABLES = {
    squashed(name)
    for headings in (TURBINE_TABLE, *(own for v in VENDORS for own in (v.columns, v.log_columns)))
    for names in headings.values()
    for name in names
}


@lru_cache(maxsize=1 << 14)
def meanings(key: str) -> dict[str, Rank]:
    """The signals that a heading's key can stand for. Most keys have one or none."""
    found = dict(_OF_VENDORS.get(key, {}))
    if len(key) > _LONGEST_KEY:
        return found
    starts = [at for at in range(len(key)) if _NEUTRAL_WORDS.fullmatch(key, 0, at)]
    ends = [at for at in range(1, len(key) + 1) if _NEUTRAL_WORDS.fullmatch(key, at)]
    cores = [key[start:end] for start in starts for end in ends if start < end]
    for place, (signal, pattern, among_neutral_words) in enumerate(_PATTERNS):
        if signal not in found and any(map(pattern.fullmatch, cores if among_neutral_words else [key])):
            found[signal] = _IN_WORDS, place
    return found


def is_known_key(key: str) -> bool:
    """Whether any kind of table has this heading."""
    return key in _OF_OTHER_TABLES or bool(meanings(key))
