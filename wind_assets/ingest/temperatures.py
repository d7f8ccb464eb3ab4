"""The component whose temperature a heading names.

Every word of the heading must be listed here. So a maximum, a setpoint, a cabinet's air, cooling water and
a pitch drive's converter match nothing.
"""

import re
from functools import lru_cache

from wind_assets.ingest.cells import squashed
from wind_assets.ingest.headings import LINK, LONGEST_KEY, MEAN, Heading, is_convertible
from wind_assets.ingest.vendors import VENDORS
from wind_assets.signals import Component

# In English, German, French, Spanish, Portuguese, Turkish and Chinese, and as IEC 61400-25 shortens them.
_COMPONENTS: dict[Component, str] = {
    "converter": (
        "converter|conv|cnv|wcnv|inverter|inv|igbt|rectifier|umrichter|wechselrichter|convertisseur|"
        "onduleur|convertidor|conversor|inversor|konvertor|donusturucu|evirici|变流器|变频器|逆变器"
    ),
    "transformer": (
        "transformer|trafo|trf|wtrf|xfmr|transformator|transformateur|transfo|transformador|变压器|箱变"
    ),
    "gearbox": (
        "gearbox|gear|gbx|gbox|hss|ims|highspeedshaft|getriebe|multiplicateur|multiplicadora?|"
        "caixa(?:de)?engrenagens|disli(?:kutusu)?|sanziman|齿轮箱?|变速箱"
    ),
    "main_bearing": (
        "(?:main(?:shaft)?|rotor|rot)(?:front|rear)?(?:bearing|bear|brg)|shfbrg|(?:haupt|rotor)lager|"
        f"(?:palier|roulement|rodamiento|cojinete|rolamento|mancal)(?:principal|(?:{LINK})?rotor)|"
        "ana(?:yatak|rulman)|主轴[前后]?轴?承"
    ),
    "hydraulics": "hydraulics?|hydr?|hyoil|hydraulik|hydraulique|hidraulic[oa]|hidrolik|液压站?",
    "generator": (
        "generator|gen|gn|wgen|stator|slipring|generat(?:rice|eur)|alternateur|generador|gerador|estator|"
        "jenerator|发电机|定子"
    ),
}
"""Words for each component. Of two in one heading, the earlier here counts."""
_TEMPERATURE = "temperatur[ea]?|temp|tmp|sicaklik|sicakligi|温度?"
_DETAILS = (
    "bearings?|bear|brg|oil|sump|tank|inlet|outlet|windings?|wdg|phase|ph|coil|core|rotor|rtr|sta|stt|shaft|shf|"
    "heatsink|front|rear|(?:non)?drive(?:n)?end|nde|ds|nds|hs|ls|hv|lv|mv|main|"
    "(?:high|low)speed|intermediate|planet(?:ary)?|group|unit|system|grid|grd|gri|w?trm|tr|tur|"
    "(?:gear(?:box)?|generator|gen|rotor|grid|line|machine)side|"
    "lager|oe?l|sumpf|wicklungs?|vorne?|hinten|eintritt|einlass|"
    "palier|roulement|huile|enroulement|bobinage|carter|entree|avant|arriere|[dl](?:huile|entree)|"
    "rodamiento|cojinete|aceite|devanado|bobinado|fase|entrada|delantero|trasero|grupo|loa|"
    "rolamento|mancal|oleo|enrolamento|dianteiro|traseiro|"
    "yata[kg]i?|rulmani?|yagi?|sargi(?:si)?|faz|on|arka|"
    "轴承|轴|润滑油|油池|油|绕组|[高中低]速|非?驱动端|[前后端相]|[入进出]油?口|"
    f"{MEAN}|{LINK}|mag[fi]?|raf32|[1-9]"
)
_WORDS = {
    kind: re.compile(words)
    for kind, words in (_COMPONENTS | {"temperature": _TEMPERATURE, "detail": _DETAILS}).items()
}
_LETTERS = "abcflruvw"
"""Marks of a phase or an end, as in "Winding U1"."""
_LONGEST_WORD = 24
_NUMBERS_TURBINE = re.compile(r"^[a-z]?\d|\d\d(?!m|分)")

_OF_VENDORS = {
    squashed(name): component
    for vendor in VENDORS
    for component, names in vendor.temperatures.items()
    for name in names
}


def component_of(column: Heading) -> Component | None:
    """The component, if the heading is that of its mean temperature."""
    if not is_convertible("temperature", column.unit) or len(column.key) > LONGEST_KEY:
        return None
    if column.key in _OF_VENDORS:
        return _OF_VENDORS[column.key]
    # A bare C or F may be a phase, so the unit must be spelt out.
    has_degrees = column.unit in ("C", "K", "F") and not re.search(r"(?i:(?<!deg)[ _][CKF])$", column.text)
    if _NUMBERS_TURBINE.search(column.key) or not (has_degrees or _WORDS["temperature"].search(column.key)):
        return None
    kinds = _kinds_of_words(column.key) or ()
    return next((component for component in _COMPONENTS if component in kinds), None)


@lru_cache(maxsize=1 << 14)
def _kinds_of_words(key: str, after_letter: bool = False) -> frozenset[str] | None:
    """The kinds of the words that make up a key, longest first; None if it has any other word."""
    if not key:
        return frozenset()
    if any(words.match(key) for words in _WORDS.values()):
        for end in range(min(len(key), _LONGEST_WORD), 0, -1):
            kind = next((kind for kind, words in _WORDS.items() if words.fullmatch(key, 0, end)), None)
            if kind and (rest := _kinds_of_words(key[end:])) is not None:
                return rest | {kind}
    return _kinds_of_words(key[1:], True) if key[0] in _LETTERS and not after_letter else None
