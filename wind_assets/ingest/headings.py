"""The signal and unit that a heading names or, failing that, the signal that it resembles.

The patterns for the measured signals are in `signals.py`, and those for the other columns are here. All of a
heading must be explained by a pattern and by words that do not change its meaning, so "Available power" and
"Mast wind speed" match nothing.
"""

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from wind_assets.ingest.cells import has_digit, squashed, tidy
from wind_assets.ingest.vendors import VENDORS
from wind_assets.signals import (
    ELSEWHERE,
    MODELLED,
    REACTIVE,
    SIGNALS_BY_KEY,
    STATISTICS,
    TEMPERATURE,
    Resemblance,
)

MEAN = (
    "average|avg|ave|ava|mean|mittelwert|mittel|mittlere|ø|moyenne|moy|media|medio|med|promedio|prom|"
    "ortalama|ort|平均值|平均|均值|10m(?:in|inutes?)?|10分钟|actual|measured|istwert|实时|实际|瞬时|value|val|pv|fcv"
)
_TURBINE_WORDS = (
    "(?:wind)?turbine|turbina?|wtg|wec|wea|nacelle|nac|gondel|gondola|nacele|nasel|机舱|风机|机组"
)
LINK = "de|du|del|da|do|la"
NEUTRAL = f"{MEAN}|{_TURBINE_WORDS}|{LINK}"
"""Words that may stand before or after the name of a measured signal."""

MEASURED = {key: signal.headings for key, signal in SIGNALS_BY_KEY.items()}
"""Patterns of the measured signals, which `NEUTRAL` words may surround."""

_NUMBER = "(?:id|name|no|nr|number|nummer|adi)"
DATES = "date|datum|fecha|data|tarih|日期"
CLOCKS = "time|timeofday|uhrzeit|zeit|heure|hora|saat|时间|tmstamp"
EXACT = {
    "turbine": (
        *("turbineid", "assetid", "turbinename", "windturbine", "wtg", "wtgid", "wtgname", "turbineno"),
        f"(?:windturbine|turbine|turbina?|turb|wtg|wec|wea|anlagen?|eolienne|aerogen?erador|"
        f"aerogerador){_NUMBER}?",
        "device(?:name|id)?|maquina",
        "(?:风机|机组)(?:编号|名称|号)?",
        "asset(?:name)?",
    ),
    "timestamp": (
        "datetime",
        "t?timestamp|zeitstempel|zeitpunkt|datum(?:uhr)?zeit|horodatage|date(?:et)?heure|fechay?hora|"
        "datae?hora|tarihsaat|zaman|(?:日期|统计|采集|数据|记录|事件)时间|时间戳",
        DATES,
        "time",
        CLOCKS,
        "ts|starttime|periodstart|unixtime(?:stamp)?|epoch(?:time)?",
    ),
    "time_of_day": (CLOCKS,),
    # With no word like "outside", a temperature is the air's only if nothing else is said of it.
    "temperature": (f"(?:{MEAN})?(?:{TEMPERATURE}|sicaklik|温度)(?:{MEAN})?",),
    "status": (
        "(?:turbine|wtg|operating|operational|operation)(?:state|status|mode)(?:code)?|betriebs(?:zustand|"
        "status)|(?:风机|机组|运行)状态",
        "status|state|statuscode|zustand|etat|estado|durum|状态",
    ),
    "message": (
        "(?:status|alarm|event|error|fault)?(?:message|text|description)|(?:status)?meldung|meldetext|"
        "beschreibung|libelle|descripcion|descricao|aciklama|(?:故障|状态)?描述",
    ),
    "code": ("(?:alarm|event|error|fault)(?:code|no|id|number)|code|fehlercode|codigo|故障代?码|事件号",),
    "category": (
        "(?:iec|event|alarm|error|fault|stop|downtime)?category|kategorie|categorie|categoria|故障类[别型]",
        "(?:root|stop|downtime)?(?:cause|reason)|ursache|causa|(?:故障|停机)原因",
    ),
    "event_start": (
        "(?:event|alarm)?(?:start|begin)(?:date)?(?:time)?|from|beginn|von|debut|inicio|baslangic|开始时间",
        "date(?:time)?(?:start|begin|from)|(?:故障)?(?:发生|开始|触发)时间",
    ),
    "event_end": (
        "(?:event|alarm)?(?:end|stop)(?:date)?(?:time)?|to|ende|bis|fin|fim|bitis|结束时间",
        "date(?:time)?(?:stop|end|to)|(?:故障)?(?:结束|恢复|复位)时间",
    ),
    "tag": (
        "(?:tag|point|pipoint|signal|variable|channel|parameter|item|attribute)(?:name|id|path)?|测点名?称?",
        "metric|sensor|measurement|path|name",
    ),
    "value": ("value|val|reading|wert|valeur|valor|deger|数?值", "avg|average|mean"),
    "quality": ("opcquality", "(?:data)?quality(?:code|flag)?|good|qualitat|qualite|calidad|qualidade|质量"),
    "unit": ("units?|uom|eng(?:ineering)?units?|unitsabbreviation|einheit|unite|unidade?|单[位元]",),
}
"""Patterns of the columns whose heading may have no other word."""

TURBINE_TABLE = {
    "name": ("Title", "Name"),
    "alias": ("Alternative Title", "Station ID"),
    "farm": ("Wind Farm",),
    "rated_power": ("Rated power", "Nominal power"),
    "hub_height": ("Hub height",),
    "elevation": ("Elevation", "Altitude"),
}


# --- The signals that a heading names for certain ---


Rank = tuple[int, int]
"""Vendor's position and heading's position. Lower is better."""

LONGEST_KEY = 80
_IN_WORDS = len(VENDORS)
_NEUTRAL_WORDS = re.compile(f"(?:{NEUTRAL}){{0,4}}")
_PATTERNS = [
    (signal, re.compile(name), names_by_signal is MEASURED)
    for names_by_signal in (MEASURED, EXACT)
    for signal, names in names_by_signal.items()
    for name in names
]

_IEC_NODES = {
    **dict.fromkeys(("wtur", "wnac", "wmet"), tuple(MEASURED)),
    "wrot": ("pitch", "rotor_speed"),
    "wyaw": ("vane",),
    **dict.fromkeys(("wgdc", "wgrd", "wcnv", "wgen"), ("power", "energy")),
}
"""Signals of each IEC 61400-25 logical node. Where several nodes have one, the earlier is read."""
_IEC_NAME = re.compile(
    rf"(?P<node>{'|'.join(_IEC_NODES)})\d?(?P<name>.+?)(?:(?:inst|cval)?mag[fi]?)?(?:{MEAN})?"
)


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
    for headings in (TURBINE_TABLE, *(columns for v in VENDORS for columns in (v.columns, v.log_columns)))
    for names in headings.values()
    for name in names
}


@lru_cache(maxsize=1 << 14)
def meanings(key: str) -> dict[str, Rank]:
    """The signals that a heading's key can stand for. Most keys have one or none."""
    found = dict(_OF_VENDORS.get(key, {}))
    if len(key) > LONGEST_KEY:
        return found
    starts = [at for at in range(len(key)) if _NEUTRAL_WORDS.fullmatch(key, 0, at)]
    ends = [at for at in range(1, len(key) + 1) if _NEUTRAL_WORDS.fullmatch(key, at)]
    cores = [key[start:end] for start in starts for end in ends if start < end]
    for place, (signal, pattern, among_neutral_words) in enumerate(_PATTERNS):
        if signal not in found and any(map(pattern.fullmatch, cores if among_neutral_words else [key])):
            found[signal] = _IN_WORDS, place
    return found or _iec_meanings(key)


def _iec_meanings(key: str) -> dict[str, Rank]:
    """The signals of a name that begins with a logical node of IEC 61400-25, like WNACWindSpeed."""
    if not (parts := _IEC_NAME.fullmatch(key)):
        return {}
    node, name = parts["node"], parts["name"]
    found = _OF_VENDORS.get(node + name) or {
        signal: rank
        for text in (name, f"rotor{name}" if node == "wrot" else name)
        for signal, rank in meanings(text).items()
        # The nacelle's bare temperature is not the air's.
        if signal in _IEC_NODES[node] and not re.fullmatch(EXACT["temperature"][0], text)
    }
    order = list(_IEC_NODES).index(node)
    return {signal: (_IN_WORDS + 1 + order, rank[1]) for signal, rank in found.items()}


def is_known_key(key: str) -> bool:
    return key in _OF_OTHER_TABLES or bool(meanings(key))


# --- A heading's name and unit ---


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
_UNIT_OF = {
    spelling: signal.unit
    for signal in SIGNALS_BY_KEY.values()
    for spelling in (squashed(signal.unit), signal.name.rpartition("_")[2])
    if spelling
} | {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
COLUMN_NUMBER = re.compile(r"(?<=\S) ?\(\d{1,4}\)$|(?<=\D)\.{2,4}\d{1,4}\.$")
"""Pattern for the number in "Power Avg. (3)", which R turns into "Power.Avg...3."."""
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
    """The text without case, accents, punctuation and unit."""
    unit: str | None
    """The unit, in its usual spelling if it is a known one."""
    tag: str = ""
    """The column's other name, from a row of tags above the headings."""


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit, or None if the text is no known unit."""
    # Â° is a degree sign that was decoded wrongly and saved again.
    bare = re.sub("Â?[°º˚\ufffd]", "", text.replace("℃", "C").replace("℉", "F"))
    if bare != text and not bare.strip("()[] "):
        return "deg"
    return _UNIT_OF.get(squashed(bare.replace("%", "percent")))


@lru_cache(maxsize=1 << 14)
def heading(cell: str) -> Heading:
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
    """The key and unit of "Power in kW", "power_k_w", "Wind.speed..m.s.", "POWERKW" and the like."""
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


def is_convertible(signal: str, unit: str | None) -> bool:
    if signal not in SIGNALS_BY_KEY or unit is None:
        return True
    return unit in SIGNALS_BY_KEY[signal].units or (SIGNALS_BY_KEY[signal].unit, unit) == ("C", "deg")


# --- What a heading resembles, for the user or `init` to confirm ---


_CHINESE = {
    "风速": "wind speed",
    "风向": "wind direction",
    "有功": "active power",
    "无功": "reactive",
    "因数": "factor",
    "功率": "power",
    "理论": "theoretical",
    "可用": "available",
    "预测": "forecast",
    "额定": "rated",
    "设定": "setpoint",
    "最大": "max",
    "最小": "min",
    "标准差": "std",
    "测风塔": "mast",
    "雷达": "lidar",
}

_WORDS = {
    "turbine": Resemblance(
        r"turbine\w*|turb|wtg\w*|wea|wec|wt|anlage\w*|eolienne|aerogenerador|aerogeneratore|maquina",
        r"asset|unit|device|machine|station|system|name|id|source|plant",
        r"type|model|status|state|farm|site|park|power|speed|time\w*|code",
    ),
    "timestamp": Resemblance(
        r"t?time ?stamp\w*|date ?time|zeitstempel|zeitpunkt|horodatage|date|datum|fecha|data|tmstamp",
        r"time|zeit|ts|dt|period|interval|start|stamp|day|when",
        r"end|zone|offset|export\w*|created|modified|duration|operating|availability",
    ),
    "time_of_day": Resemblance(
        r"time|uhrzeit|zeit|heure|hora|ora|tijd|clock", r"hour", r"date|zone|stamp|end|operating"
    ),
} | {key: signal.resemblance for key, signal in SIGNALS_BY_KEY.items() if signal.resemblance}
_INDICATIVE_UNITS = {"wind_speed": SIGNALS_BY_KEY["wind_speed"].units, "power": ("kW", "W", "MW")}
RESEMBLED = tuple(_WORDS)
NAMED = 4
"""Lowest resemblance of a heading that holds a signal's full name."""


def resemblance(signal: str, heading: Heading) -> int:
    """Score of a heading as a signal: 0 if it says nothing, and negative for a look-alike."""
    words = _words(heading.text)
    named, hinted, unlike = (_has(pattern, words) for pattern in _WORDS[signal])
    if unlike:
        return -1
    has_unit = heading.unit in _INDICATIVE_UNITS.get(signal, ())
    if not (named or hinted or has_unit):
        return 0
    return (NAMED if named else 2 * hinted) + has_unit + _has("avg|mean|average", words)


def looks_like_wind_or_power(heading: Heading) -> bool:
    """Whether a heading looks like a wind speed or an active power.

    A mast's wind and the available power do. A maximum and reactive power do not.
    """
    words = _words(heading.text)
    if _has(rf"{STATISTICS}|{REACTIVE}|dir\w*|temp\w*|supply", words):
        return False
    wind, power = _WORDS["wind_speed"].names, _WORDS["power"].names
    names = rf"{wind}|{power}|power|pwr|pow|\w*leistung|puissance|potencia|guc"
    return _has(names, words) or any(heading.unit in units for units in _INDICATIVE_UNITS.values())


@lru_cache(maxsize=1 << 14)
def possible_signals(heading: Heading) -> dict[str, int]:
    """The measured signals that a heading names or resembles, each with its score."""
    scores = {signal: resemblance(signal, heading) for signal in RESEMBLED}
    scores |= dict.fromkeys(meanings(heading.key), NAMED)
    return {signal: score for signal, score in scores.items() if score > 0 and signal in SIGNALS_BY_KEY}


def is_no_turbine(name: str) -> bool:
    """Whether the words beside a signal's name make it another signal, as "Max" or "Mast 1" do."""
    words = _words(name)
    last = _words(re.split(r"[./\\:]", name)[-1])
    others = rf"{MODELLED}|{REACTIVE}|sensor|anemo\w*|phase|blade|gen|generator|total|unnamed"
    # "Park 1 T01" is a turbine, and "Park" is not.
    is_place = is_mast_or_meter(last) or (not has_digit(name) and _has(ELSEWHERE, words))
    return is_place or _has(others, last) or _has(STATISTICS, words)


def is_mast_or_meter(name: str) -> bool:
    """Whether a name is that of a mast, a lidar, a meter or a weather model."""
    return _has(r"\w*mast|met|meteo\w*|meter|li ?dar|so ?dar|weather|era|merra", _words(name))


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words))


@lru_cache(maxsize=1 << 14)
def _words(text: str) -> str:
    for chinese, english in _CHINESE.items():
        text = text.replace(chinese, f" {english} ")
    decomposed = unicodedata.normalize("NFKD", text.replace("ß", "ss").replace("\u0131", "i"))
    plain = decomposed.encode("ascii", "ignore").decode()
    # A unit's capitals, and the length of the period, are not words.
    plain = re.sub(r"kWh?|kVA[Rr]?|MWh?|MVA[Rr]?", lambda unit: f" {unit[0].lower()} ", plain)
    plain = re.sub(r"\d+[ _-]?min\w?", " ", plain, flags=re.IGNORECASE)
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", plain)).lower()
