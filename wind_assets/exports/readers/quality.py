"""Which of a historian's quality flags mean that a value can be used."""

import re
from collections.abc import Collection, Sequence

from wind_assets.exports.findings import BadFileError, quoted

_GOOD = re.compile(r"|good.*|ok|true|valid|normal|gut|bonne|buen[oa]|boa|良好|正常")
_BAD = re.compile(
    r"bad.*|uncertain.*|false|invalid|questionable|doubtful|suspect|stale|error|.*fail.*|.*timeout|no data|"
    r"schlecht"
)
_OPC_GOOD = range(192, 220)
_OPC_UA_UNCERTAIN = 1 << 30


def good_flags(flags: Collection[str], setting: Sequence[str] | None) -> set[str]:
    """A table's flags are judged together, as 0 is bad in classic OPC and good in OPC UA."""
    if setting:
        return {flag for flag in flags if flag.lower() in {own.lower() for own in setting}}
    codes = {flag: int(float(flag)) for flag in flags if re.fullmatch(r"-?\d{1,12}(?:\.0*)?", flag)}
    good_codes = _good_codes(set(codes.values()))
    words = [flag for flag in flags if flag not in codes]
    if good_codes is None or not all(
        _GOOD.fullmatch(own.lower()) or _BAD.fullmatch(own.lower()) for own in words
    ):
        raise BadFileError(
            f"it is not clear which of its quality flags {', '.join(map(quoted, sorted(flags)[:10]))} mean "
            "good. List those in input.good_quality in farm.yaml."
        )
    return {own for own in words if _GOOD.fullmatch(own.lower())} | {
        own for own in codes if codes[own] in good_codes
    }


def _good_codes(codes: set[int]) -> Collection[int] | None:
    if codes.intersection(_OPC_GOOD):
        return _OPC_GOOD
    if 100 in codes and max(codes) == 100:
        return {100}
    if all(code == 0 or abs(code) >= _OPC_UA_UNCERTAIN for code in codes):
        return {0}
    return codes if codes == {1} else None
