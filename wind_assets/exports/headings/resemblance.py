"""What a heading seems to hold, judged by some of its words. This only nominates a column, for the user or
`init` to confirm.
"""

import re
import unicodedata
from functools import lru_cache

from wind_assets.exports.headings.heading import Heading

_STATISTICS = (
    r"max\w*|min|minim\w*|std\w*|sd|dev|deviation|sigma|var|variance|count|quality|flag|status|error|diff\w*"
)
_MODELLED = (
    r"theo\w*|teori\w*|potential|possible|pos|psbl|expected|exp|avail\w*|est|estim\w*|forecast\w*|predict\w*|"
    r"model\w*|ref|reference|set ?point|sp|soll\w*|target|limit\w*|rated|nominal|nenn\w*|curve|long term|"
    r"demand\w*|installed|moglich\w*|verfu?e?gb\w*|avl|capable|disp\w*|prevu\w*|prevista|"
    r"consign\w*|mevcut|emre|kullanilabilir|beklenen"
)
_WIND_WORDS = (
    r"wind ?(?:speed|spd|vel\w*|geschw\w*|snelheid)|ws|wspd|wd ?spd|v ?wind|vitesse|velocidade?|vento|vind\w*"
    r"|ruzgar hiz\w*|wind sp"
)
_ELSEWHERE = (
    r"mast\w*|\w*messmast|met|meteo\w*|li ?dar|so ?dar|torre|mat|weather|era|merra|farm|park|site|plant"
)
_REACTIVE = r"re ?a[ck]?t\w*|blind\w*|schein\w*|app?arente?\w*|factor|facteur|fator|cos\w*|[km]?var?|q"
_CHINESE = {
    "风速": "wind speed",
    "风向": "wind direction",
    "有功": "active",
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

# For each signal: words that name it, words that hint at it, and words that mark a look-alike.
_WORDS = {
    "turbine": (
        r"turbine\w*|turb|wtg\w*|wea|wec|wt|anlage\w*|eolienne|aerogenerador|aerogeneratore|maquina",
        r"asset|unit|device|machine|station|system|name|id|source|plant",
        r"type|model|status|state|farm|site|park|power|speed|time\w*|code",
    ),
    "timestamp": (
        r"t?time ?stamp\w*|date ?time|zeitstempel|zeitpunkt|horodatage|date|datum|fecha|data|tmstamp",
        r"time|zeit|ts|dt|period|interval|start|stamp|day|when",
        r"end|zone|offset|export\w*|created|modified|duration|operating|availability",
    ),
    "time_of_day": (
        r"time|uhrzeit|zeit|heure|hora|ora|tijd|clock",
        r"hour",
        r"date|zone|stamp|end|operating",
    ),
    "wind_speed": (
        _WIND_WORDS,
        r"wind|speed|anemo\w*|v|vent|viento",
        rf"{_STATISTICS}|{_MODELLED}|dir\w*|richtung|rotor\w*|gen\w*|rpm|gust|adjusted|normali\w*|corr\w*|"
        rf"density|{_ELSEWHERE}|turbulence|yaw|temp\w*|power|cut",
    ),
    "power": (
        r"active ?power|act ?pow\w*|real ?power|"
        r"wirkleistung|(?:puissance|poten[cz]i?a) a\w*tiv\w|p ?act\w*",
        r"power|pwr|pow|p|kw|mw|leistung|puissance|potencia|potenza|guc|vermogen|effekt|output|production",
        rf"{_STATISTICS}|{_MODELLED}|{_REACTIVE}|energy|"
        r"[km]?wh|loss\w*|lost|curtail\w*|consum\w*|aux\w*|farm|park|capacity|supply|temp\w*",
    ),
    "temperature": (
        r"(?:amb\w*|out\w*|ext\w*|air|env\w*|aussen) ?te?mp\w*|"
        r"te?mp\w* (?:amb\w*|out\w*|ext\w*|air|aussen)|"
        r"t ?amb|aussentemp\w*|umgebungstemp\w*",
        r"temp|temperatur[ea]?",
        rf"{_STATISTICS}|gear\w*|gen\w*|bear\w*|oil|conv\w*|trafo|transf\w*|hub|stator|rotor|cool\w*|cabinet|"
        r"water|winding|motor|brake|top|tower|inside|controller|(?:nac\w*|gondel) ?temp\w*|temp\w* nac\w*",
    ),
    "pitch": (
        r"pitch\w*|blade ?angle|blattwinkel|calage",
        r"pit|pab ?1",
        rf"{_STATISTICS}|{_MODELLED}|motor|current|temp\w*|rate|speed|pressure|battery",
    ),
    "wind_direction": (
        r"wind ?dir\w*|windrichtung|wdir|wd|direc\w* (?:del? |du |do )?v[ie]\w*",
        r"dir|direction",
        rf"{_STATISTICS}|rel\w*|vane|yaw|nac\w* dir\w*|dir\w* nac\w*|mast|met|li ?dar|spd",
    ),
    "power_limit": (
        r"(?:power|pwr|pow|p) (?:set ?point|limit|lim|ref|reference|sp)|(?:set ?point|limit) (?:active "
        r")?power",
        r"(?!)",
        rf"{_STATISTICS}|{_REACTIVE}|farm|park|plant|source|active$|time\w*|reason|mode",
    ),
    "rotor_speed": (r"(?:rotor|rtr|rot) ?(?:speed|spd|rpm)", r"(?!)", rf"{_STATISTICS}|{_MODELLED}|gen\w*"),
}
_TELLING_UNITS = {"wind_speed": ("m/s", "km/h", "mph", "knots"), "power": ("kW", "W", "MW")}
RESEMBLED = tuple(_WORDS)
NAMED = 4
"""The least resemblance of a heading that has a signal's full name in it."""


def resemblance(signal: str, heading: Heading) -> int:
    """Higher for a better match; 0 where the heading says nothing, and negative for a look-alike."""
    words = _words(heading.text)
    named, hinted, unlike = (_has(own, words) for own in _WORDS[signal])
    if unlike:
        return -1
    has_unit = heading.unit in _TELLING_UNITS.get(signal, ())
    if not (named or hinted or has_unit):
        return 0
    return (
        NAMED * named
        + 2 * (hinted and not named)
        + has_unit
        + bool(re.search(r"\b(?:avg|mean|average)\b", words))
    )


def looks_like_wind_or_power(heading: Heading) -> bool:
    """True also for a mast's wind or the available power, but not for a maximum or reactive power."""
    words = _words(heading.text)
    if _has(rf"{_STATISTICS}|{_REACTIVE}|dir\w*|temp\w*|supply", words):
        return False
    names = rf"{_WIND_WORDS}|{_WORDS['power'][0]}|power|pwr|pow|\w*leistung|puissance|potencia|guc"
    return _has(names, words) or any(heading.unit in own for own in _TELLING_UNITS.values())


def is_no_turbine(name: str) -> bool:
    """Whether the words beside a signal's name make it another signal, as "Max" or "Mast 1" do."""
    words = _words(name)
    last = _words(re.split(r"[./\\:]", name)[-1])
    numbered = any(map(str.isdigit, name))
    others = rf"{_MODELLED}|{_REACTIVE}|sensor|anemo\w*|phase|blade|gen|generator|total|unnamed"
    # "Park 1 T01" is a turbine, and "Park" is not.
    return (
        _has(others, last)
        or _has(_STATISTICS, words)
        or is_elsewhere(last)
        or (not numbered and _has(_ELSEWHERE, words))
    )


def is_elsewhere(name: str) -> bool:
    """Whether a name is that of a mast, a meter or a weather model."""
    return _has(r"\w*mast|met|meteo\w*|meter|li ?dar|so ?dar|weather|era|merra", _words(name))


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words))


@lru_cache(maxsize=1 << 14)
def _words(text: str) -> str:
    for chinese, english in _CHINESE.items():
        text = text.replace(chinese, f" {english} ")
    plain = (
        unicodedata.normalize("NFKD", text.replace("ß", "ss").replace("\u0131", "i"))
        .encode("ascii", "ignore")
        .decode()
    )
    # A unit's capitals, and the length of the period, are not words.
    plain = re.sub(r"kWh?|kVA[Rr]?|MWh?|MVA[Rr]?", lambda unit: f" {unit[0].lower()} ", plain)
    plain = re.sub(r"\d+[ _-]?min\w?", " ", plain, flags=re.IGNORECASE)
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", plain)).lower()
