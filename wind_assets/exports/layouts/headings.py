"""The headings that known layouts use, and the unit that a heading states."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from wind_assets.exports.cells.names import tidy

# Each signal's headings without case, punctuation or unit, best first. Only a whole heading matches, so
# "Power, Maximum" and "Nacelle temperature" do not.
KNOWN = {
    "turbine": "turbine windturbinename turbineid assetid turbinename windturbine wtg wtgid wtgname "
    "turbineno turbinenumber",
    "timestamp": "timestamp dateandtime datetime date time",
    "time_of_day": "time timeofday",
    "wind_speed": "windspeed wsavg ambwindspeedavg wmethorwdspd",
    "power": "power pavg grdprodpwravg wturw",
    "temperature": "temperature nacelleambienttemperature otavg ambtempavg wmetenvtmp ambienttemperature",
    "pitch": "pitch bladeanglepitchpositiona baavg bldspitchangleavg wrotblpthangval pitchangle",
    "wind_direction": "winddirection waavg ambwinddirabsavg wmethorwddir",
    "wind_speed_std": "windspeedstd windspeedstandarddeviation wsstd ambwindspeedstd",
    "wind_speed_min": "windspeedmin windspeedminimum wsmin ambwindspeedmin",
    "power_limit": "powerlimit turbinepowersetpoint wtcpowerrefendvalue wtcpowerrefmean activepowersetpoint "
    "activepowerlimit powersetpoint",
    "rotor_speed": "rotorspeed rsavg rtrrpmavg wrotrotspd wtcmainsrpmmean",
    "vane": "vane vaneposition12 vaavg ambwinddirrelativeavg wmethorwddirrel",
    "lost_to_curtailment": "lostproductiontocurtailmenttotal",
    "lost_to_downtime": "lostproductiontodowntime",
    "logged_state": "loggedstate",
    "logged_message": "loggedmessage",
}
FLASC = {"wind_speed": "ws_{turbine}", "power": "pow_{turbine}", "wind_direction": "wd_{turbine}"}
STATUS_LOG = {
    "start": "timestampstart",
    "end": "timestampend",
    "status": "status",
    "message": "message",
    "category": "ieccategory",
    "turbine": KNOWN["turbine"],
}
STATIC_TABLE = {
    "name": f"title {KNOWN['turbine']} name",
    "alias": "alternativetitle",
    "farm": "windfarm",
    "rated_power": "ratedpower nominalpower",
    "hub_height": "hubheight",
    "elevation": "elevation altitude",
}
LAYOUT_NAMES = {
    "pavg": "La Haute Borne",
    "grdprodpwravg": "EDP",
    "wturw": "OpenOA",
    "dateandtime": "Greenbyte",
    "powerkw": "plain",
}
"""By a heading that only this layout has."""

_UNITS = {
    "kW": "kw kilowatt kilowatts",
    "W": "w watt watts",
    "MW": "mw megawatt megawatts",
    "m/s": "ms mps ms1 msec",
    "km/h": "kmh kph kmph kmh1",
    "mph": "mph",
    "knots": "kn kt kts knot knots",
    "C": "c degc celsius oc degreesc",
    "K": "k kelvin degk",
    "F": "f degf fahrenheit of degreesf",
    "deg": "deg degree degrees grad",
    "rad": "rad radians",
    "rpm": "rpm 1min umin",
    "kWh": "kwh",
    "m": "m",
    "ft": "ft feet",
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}
_BRACKETED = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^][]*)\])")
_EVERY_HEADING = {
    name for names in (KNOWN, STATUS_LOG, STATIC_TABLE) for own in names.values() for name in own.split()
}
_NOT_UNITS = re.compile(r"avg|mean|average|10min|utc.*|gmt.*")


class Heading(NamedTuple):
    text: str
    key: str
    """Without case, punctuation and unit."""
    unit: str | None
    """In its usual spelling if it is a known one."""


def squashed(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def unit_named(text: str) -> str | None:
    # Â° is a degree sign that was decoded wrongly and saved again.
    bare = re.sub("Â?[°º˚\ufffd]", "", text.replace("℃", "C").replace("℉", "F"))
    return "deg" if bare != text and not bare.strip("()[] ") else _UNIT_OF.get(squashed(bare))


@lru_cache(maxsize=1 << 14)
def heading(cell: str) -> Heading:
    text = tidy(cell).removeprefix("# ")
    bare = text.rstrip(" *:")
    if squashed(bare) in _EVERY_HEADING:
        return Heading(text, squashed(bare), None)
    if match := _BRACKETED.fullmatch(bare):
        inside = (match[2] or match[3] or "").strip()
        if not inside or _NOT_UNITS.fullmatch(squashed(inside)):
            return heading(match[1])._replace(text=text)
        return Heading(text, squashed(match[1]), unit_named(inside) or inside)
    if match := re.fullmatch(r"(.*(?:time|stamp))[\s_-]*(?:utc|gmt|local)", bare, re.IGNORECASE):
        return Heading(text, squashed(match[1]), None)
    for cut in (found.end() for found in re.finditer(r"[\s_,/-]+(?:in )?|(?<=[a-z])(?=[A-Z])", bare)):
        if cut > 1 and (unit := unit_named(bare[cut:])):
            return Heading(text, squashed(bare[:cut].removesuffix(" in ")), unit)
    for name in _EVERY_HEADING:
        if squashed(bare).startswith(name) and (unit := _UNIT_OF.get(squashed(bare).removeprefix(name))):
            return Heading(text, name, unit)
    return Heading(text, squashed(bare), None)


def is_known(cell: str) -> bool:
    return heading(cell).key in _EVERY_HEADING
