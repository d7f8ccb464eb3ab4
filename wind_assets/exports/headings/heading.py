"""A heading taken apart into its name and its unit, also after R or pandas has respelt it."""

import re
from functools import lru_cache
from typing import NamedTuple

from wind_assets.exports.cells.names import squashed, tidy
from wind_assets.exports.headings.meanings import is_known_key
from wind_assets.exports.headings.vocabulary import MEAN

_SPELLINGS = {
    "kW": "kw kilowatt kilowatts 千瓦",
    "W": "w watt watts",
    "MW": "mw megawatt megawatts 兆瓦",
    "kWh": "kwh 千瓦时",
    "Wh": "wh",
    "MWh": "mwh",
    "fraction": "pu perunit fraction fractionofrated",
    "percent": "percent pct percentofrated percentrated",
    "m/s": "ms mps ms1 msec msn 米秒",
    "km/h": "kmh kph kmph kmh1",
    "mph": "mph",
    "knots": "kn kt kts knot knots",
    "C": "c degc celsius oc degreesc",
    "K": "k kelvin degk",
    "F": "f degf fahrenheit of degreesf",
    "deg": "deg degree degrees grad 度",
    "rad": "rad radians",
    "rpm": "rpm 1min umin rmin trmin min1",
    "m": "m",
    "ft": "ft feet",
}
_UNIT_OF = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
COLUMN_NUMBER = re.compile(r"(?<=\S) ?\(\d{1,4}\)$|(?<=\D)\.{2,4}\d{1,4}\.$")
"""As in "Power Avg. (3)", which R turns into "Power.Avg...3."."""
# R writes X before a heading that starts with "#", and reads a byte-order mark as letters.
_R_PREFIX = re.compile(r"^(?:X\.U\.FEFF\.|[Xï]\.+|x_)")
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^][]*)\]")
_NOT_A_UNIT = re.compile(f"{MEAN}|utc.*|gmt.*|")
_STATISTIC = re.compile(r"max(?:imum)?|min(?:imum)?|std|stdd?ev|sd")
_MEAN_AT_END = re.compile(r"[\s_.,-]+(?:avg|mean|average)\.?$", re.IGNORECASE)
_BEFORE_UNIT = re.compile(r"[\s_,./-]+(?:in |en )?|(?<=[a-z])(?=[A-Z])|(?=%)")
_LONGEST_UNIT = 20


class Heading(NamedTuple):
    text: str
    key: str
    """Without case, accents, punctuation and unit."""
    unit: str | None
    """In its usual spelling if it is a known one."""


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit, or None if the text is no known unit."""
    # Â° is a degree sign that was decoded wrongly and saved again.
    bare = re.sub("Â?[°º˚\ufffd]", "", text.replace("℃", "C").replace("℉", "F"))
    if bare != text and not bare.strip("()[] "):
        return "deg"
    return _UNIT_OF.get(squashed(bare.replace("%", "percent")))


@lru_cache(maxsize=1 << 14)
def heading(cell: str) -> Heading:
    """The heading in a cell of a header."""
    text = tidy(cell).removeprefix("# ")
    bare = text.replace("（", "(").replace("）", ")").rstrip(" *:")
    return Heading(text, *_key_and_unit(COLUMN_NUMBER.sub("", _R_PREFIX.sub("", bare))))


def _key_and_unit(text: str) -> tuple[str, str | None]:
    if is_known_key(squashed(text)) and "%" not in text:
        return squashed(text), None
    for match in reversed(list(_BRACKETS.finditer(text))):
        inside, rest = (match[1] or match[2] or "").strip(), text[: match.start()] + text[match.end() :]
        if not rest.strip() or _STATISTIC.fullmatch(squashed(inside)):
            continue
        if unit := unit_named(inside):
            return squashed(rest), unit
        if _NOT_A_UNIT.fullmatch(squashed(inside)):
            return _key_and_unit(rest.strip())
        if match.end() == len(text):
            return squashed(rest), inside
    if zoned := re.fullmatch(r"(.*(?:time|stamp))[\s_.-]*(?:utc|gmt|local)\.?", text, re.IGNORECASE):
        return squashed(zoned[1]), None
    return _unit_at_end(text) or _unit_at_end(_MEAN_AT_END.sub("", text)) or (squashed(text), None)


def _unit_at_end(text: str) -> tuple[str, str] | None:
    """As in "Power in kW", "power_k_w", "Wind.speed..m.s." and "POWERKW"."""
    for cut in _BEFORE_UNIT.finditer(text, max(len(text) - _LONGEST_UNIT, 1)):
        if unit := unit_named(text[cut.end() :]):
            return squashed(text[: cut.start()]), unit
    key = squashed(text)
    for length in range(min(len(key) - 4, 7), 0, -1):
        if key[-length:] in _UNIT_OF and is_known_key(key[:-length]):
            return key[:-length], _UNIT_OF[key[-length:]]
    return None


def is_known(cell: str) -> bool:
    """Whether any kind of table has this heading."""
    return is_known_key(heading(cell).key)
