"""Cells as text and as numbers, and turbine names in paths."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.farm.times import MONTH_NUMBERS
from wind_assets.ingest.inventory import DATA_SUFFIXES
from wind_assets.ingest.problems import BadFileError, quoted

_INVISIBLE = re.compile(
    "\x1b\\[[\\d;]*m|[\0-\x08\x0e-\x1b\x7f\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\xad]"
)
_SUFFIXES = re.compile(f"(?:{'|'.join(map(re.escape, DATA_SUFFIXES))})+$", re.IGNORECASE)
_MONTH = "|".join(sorted(MONTH_NUMBERS, key=len, reverse=True))
_YEAR = r"(?:19[89]|20[0-9])\d"
_NOT_A_NAME = re.compile(
    rf"""(?<![^\W_])(?:
        {_YEAR}(?:(?P<mark>[-_.]?)[01]\d(?:(?P=mark)[0-3]\d(?:[T_-]?\d\d[-_.:]?\d\d(?:[-_.:]?\d\d)?Z?)?)?)?
        (?:-?(?:[qh][1-4]|w\d\d?))?
      | [0-3]\d[-.][0-3]\d[-.]{_YEAR} | (?<![a-z][-_ ])[01]\d[-.]{_YEAR}
      | (?:{_MONTH})(?:-?{_YEAR})? | (?<=\d[-_ ])[qh][1-4] | [qh][1-4](?=[-_ ]{_YEAR})
      | (?:part|week|month|day|rev|version|sheet|tabelle|feuil|hoja|chunk|batch|export|data)[-_ ]?\d{{1,3}}
      | (?<=\d[-_ ])v\d | \d+[-_ ]?min(?:utes?)? | \(\d+\)
      | turbine[-_ ]data | scada | data | exports? | status | events? | logs? | raw | hourly | daily | monthly
      | copy | final | new | old | latest | history | archive | backup | sheet | to | updated?
      | (?:(?:before|pre|not|un)[-_ ]?)?(?:corrected | corrections? | fix(?:ed)? | revised | amended)
    )(?![^\W_])""",
    re.IGNORECASE | re.VERBOSE,
)


def as_text(cells: pa.Array) -> pa.Array:
    return pc.cast(cells, pa.string()).fill_null("")


def distinct(cells: pa.Array) -> tuple[list[str], Ints]:
    """The distinct texts, and every cell's position among them."""
    encoded = as_text(cells).dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def tidy(text: str) -> str:
    """The text without extra spaces and hidden marks, and with its accents composed."""
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    # Spreadsheets keep leading zeros by writing ="01".
    return text[2:-1] if len(text) > 3 and text.startswith('="') and text.endswith('"') else text


def squashed(text: str) -> str:
    """Only the letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold())).replace("\u0131", "i")


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def path_parts(path: str) -> list[str]:
    """The parts of a path, last first, without suffixes, dates and words like "export"."""
    return [_without_dates(_SUFFIXES.sub("", part)) for part in reversed(path.split("/"))]


def turbine_in_path(path: str) -> str | None:
    """The part of a path that names a turbine, once dates and words like "export" are taken out.

    Letters with a number (T01) outrank a number, which outranks a word; the file outranks its folders.
    """
    return max(path_parts(path), key=lambda name: (has_digit(name), any(map(str.isalpha, name)))) or None


def _without_dates(part: str) -> str:
    # A number after the dates is a serial number of the export.
    part = re.sub(rf"(?<={_YEAR}-\d\d-\d\d)_\d{{3,}}$", "", part)
    pieces = (piece.strip("-_. ") for piece in _NOT_A_NAME.sub("\n", part).split("\n"))
    return tidy("_".join(filter(None, pieces)))


# --- Cells as numbers ---


PADDING = r"^[\s\pZ\pC'=\"]+|[\s\pZ\pC\"]+$"
_MISSING = (
    r"^(|-+|–|—|\?|\.|[-+]?(nan|inf|infinity)|na|n/a|n\.a\.|nat|null|none|nil|missing|nodata|<na>|\\n|#.*)$"
)
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$"
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_LARGEST = 1e30
"""Magnitude above which a number stands for infinity, and arithmetic overflows."""
_DECIMAL = {
    "point": r"^[-+]?(\d*|\d{1,3}(,\d{2,3})*,\d{3})\.\d*(e[-+]?\d+)?$",
    "comma": r"^[-+]?(\d*|\d{1,3}(\.\d{3})+),\d*(e[-+]?\d+)?$",
}


def numbers(cells: pa.Array, decimal: str = "point") -> tuple[Floats, Bools]:
    """The values, NaN where missing, and the mask of unreadable cells. `decimal` settles 1,234 and 1.234."""
    if _is_number(cells.type) and cells.type != pa.float32():
        return _finite(pc.cast(cells, pa.float64(), safe=False)), np.zeros(len(cells), bool)
    # By way of text, a 32-bit 7.1 stays 7.1.
    if decimal == "point" or cells.type == pa.float32():
        with suppress(pa.ArrowInvalid):
            return _finite(pc.cast(pc.cast(cells, pa.string()), pa.float64())), np.zeros(len(cells), bool)
    encoded = as_text(cells).dictionary_encode()
    text = _with_point(_bare(encoded.dictionary), decimal)
    readable = pc.match_substring_regex(text, _NUMBER)
    values = _finite(pc.cast(pc.if_else(readable, text, None), pa.float64()))
    unreadable = ~pc.or_(readable, pc.match_substring_regex(text, _MISSING)).to_numpy(zero_copy_only=False)
    positions = encoded.indices.to_numpy()
    return values[positions], unreadable[positions]


def decimal_marks(
    columns: Mapping[int, pa.Array], below_thousand: set[int], setting: str | None
) -> dict[int, str]:
    """Every column's decimal mark, by its cells, or else by the setting or the other columns."""
    texts = {at: as_text(cells) for at, cells in columns.items() if not _is_number(cells.type)}
    if not any(_has_comma(text) for text in texts.values()) and setting != "comma":
        return dict.fromkeys(columns, "point")
    bare = {at: _bare(text.unique()) for at, text in texts.items()}
    proven = {at: _proven_mark(text, at in below_thousand) for at, text in bare.items()}
    others = set(proven.values()) - {None}
    usual = setting or (others.pop() if len(others) == 1 else None)
    for at, text in bare.items():
        doubtful = text.filter(pc.match_substring_regex(text, _EITHER_WAY))
        if len(doubtful) and not (proven[at] or usual):
            raise BadFileError(
                f"{quoted(doubtful[0])} may have a decimal mark or a thousands separator. Set input.decimal "
                "in farm.yaml to point or comma."
            )
    return {at: proven.get(at) or usual or "point" for at in columns}


def _has_comma(text: pa.Array) -> bool:
    characters = text.buffers()[2]
    return characters is not None and b"," in characters.to_pybytes()


def _proven_mark(text: pa.Array, below_thousand: bool) -> str | None:
    if not below_thousand:
        text = text.filter(pc.invert(pc.match_substring_regex(text, _EITHER_WAY)))
    counts = {
        mark: pc.sum(pc.match_substring_regex(text, form)).as_py() or 0 for mark, form in _DECIMAL.items()
    }
    return max(counts, key=counts.__getitem__) if counts["point"] != counts["comma"] else None


def _bare(text: pa.Array) -> pa.Array:
    text = pc.replace_substring_regex(pc.utf8_lower(pc.utf8_normalize(text, "NFKC")), PADDING, "")
    text = pc.replace_substring_regex(text, r"(\d)[\pZ'’](\d{3})", r"\1\2")
    return pc.replace_substring_regex(text, r"^[−–](\d)|^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$", r"-\1\2\3")


def _with_point(text: pa.Array, decimal: str) -> pa.Array:
    comma = pc.if_else(
        pc.match_substring_regex(text, _EITHER_WAY),
        decimal == "comma",
        pc.match_substring_regex(text, _DECIMAL["comma"] + r"|^[-+]?\d{1,3}(\.\d{3}){2,}$"),
    )
    grouped = pc.match_substring_regex(text, r"^[-+]?\d{1,3}(,\d{2,3})*,\d{3}(\.\d*)?$")
    from_comma = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    return pc.if_else(comma, from_comma, pc.if_else(grouped, pc.replace_substring(text, ",", ""), text))


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))


def _finite(values: pa.Array) -> Floats:
    found = values.to_numpy(zero_copy_only=False)
    # Adding zero turns -0.0 into 0.0, so that equal values have equal bytes.
    return np.where(np.abs(found) < _LARGEST, found + 0.0, np.nan)
