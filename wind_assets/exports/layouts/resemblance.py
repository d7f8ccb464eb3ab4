"""What an unknown heading seems to hold, judged by its words in the languages of common SCADA systems."""

import re
import unicodedata

from wind_assets.exports.layouts.headings import Heading

_STATISTICS = (
    r"max\w*|min|minim\w*|std\w*|sd|dev|deviation|sigma|var|variance|count|quality|flag|status|error|diff\w*"
)
_MODELLED = (
    r"theo\w*|teori\w*|potential|possible|pos|psbl|expected|exp|avail\w*|est|estim\w*|forecast\w*|predict\w*|"
    r"model\w*|ref|reference|set ?point|sp|soll\w*|target|limit\w*|rated|nominal|nenn\w*|curve|long term|"
    r"demand\w*|installed|moglich\w*|verfugbar\w*"
)
_WIND = (
    r"wind ?(?:speed|spd|vel\w*|geschw\w*|snelheid)|ws|wspd|wd ?spd|v ?wind|vitesse|velocidade?|vento|vind\w*"
)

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
        _WIND,
        r"wind|speed|anemo\w*|v|vent|viento",
        rf"{_STATISTICS}|{_MODELLED}|dir\w*|richtung|rotor\w*|gen\w*|rpm|gust|adjusted|normali\w*|corr\w*|"
        r"density|mast|met|lidar|turbulence|yaw|temp\w*|power|cut",
    ),
    "power": (
        r"active ?power|act ?pow\w*|real ?power|"
        r"wirkleistung|(?:puissance|poten[cz]i?a) a\w*tiv\w|p ?act\w*",
        r"power|pwr|pow|p|kw|mw|leistung|puissance|potencia|potenza|vermogen|effekt|output|production",
        rf"{_STATISTICS}|{_MODELLED}|re ?act\w*|reattiva|blind\w*|schein\w*|apparent\w*|factor|cos\w*|energy|"
        r"[km]?wh|[km]?var?|loss\w*|lost|curtail\w*|consum\w*|aux\w*|farm|park|capacity|supply|temp\w*|q",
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
        rf"{_STATISTICS}|rel\w*|vane|yaw|nacelle|mast|met|spd",
    ),
}
_UNITS = {"wind_speed": ("m/s", "km/h", "mph", "knots"), "power": ("kW", "W", "MW")}
SIGNALS = tuple(_WORDS)


def resemblance(signal: str, heading: Heading) -> int:
    """Higher for a better match; 0 where the heading says nothing, and negative for a look-alike."""
    words = _words(heading.text)
    named, hinted, unlike = (bool(re.search(rf"\b(?:{own})\b", words)) for own in _WORDS[signal])
    if unlike:
        return -1
    has_unit = heading.unit in _UNITS.get(signal, ())
    if not (named or hinted or has_unit):
        return 0
    return (
        4 * named
        + 2 * (hinted and not named)
        + has_unit
        + bool(re.search(r"\b(?:avg|mean|average)\b", words))
    )


def _words(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("ß", "ss")).encode("ascii", "ignore").decode()
    # A unit's capitals, and the length of the period, are not words.
    plain = re.sub(r"kWh?|kVA[Rr]?|MWh?|MVA[Rr]?", lambda unit: f" {unit[0].lower()} ", plain)
    plain = re.sub(r"\d+[ _-]?min\w?", " ", plain, flags=re.IGNORECASE)
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", plain)).lower()
