"""Cells as text, and turbine names from cells and from paths."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Ints
from wind_assets.exports.inventory import DATA_SUFFIXES

_MONTHS = (
    "jan january januar jän janv janvier ene enero janeiro gen gennaio januari",
    "feb february februar févr février fév febrero fev fevereiro febbraio februari",
    "mar march märz mär mrz mars marzo março mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio mei maj",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dezembro dicembre",
)
MONTH_NAMES = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_INVISIBLE = re.compile(
    "\x1b\\[[\\d;]*m|[\0-\x08\x0e-\x1b\x7f\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\xad]"
)
_SUFFIXES = re.compile(f"(?:{'|'.join(map(re.escape, DATA_SUFFIXES))})+$", re.IGNORECASE)
_MONTH = "|".join(sorted(MONTH_NAMES, key=len, reverse=True))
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
      | copy | final | new | old | latest | history | archive | backup | sheet | to | corrected | corrections?
      | fix(?:ed)? | revised | amended | updated?
    )(?![^\W_])""",
    re.IGNORECASE | re.VERBOSE,
)


def as_text(cells: pa.Array) -> pa.Array:
    return pc.cast(cells, pa.string()).fill_null("")


def distinct(cells: pa.Array) -> tuple[list[str], Ints]:
    """The different texts, and each cell's position among them."""
    encoded = as_text(cells).dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def tidy(text: str) -> str:
    """Without what nobody can see: outer and doubled spaces, hidden marks, accents stored apart."""
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    # Spreadsheets keep leading zeros by writing ="01".
    return text[2:-1] if len(text) > 3 and text.startswith('="') and text.endswith('"') else text


def squashed(text: str) -> str:
    """Only the letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold())).replace("\u0131", "i")


def path_parts(path: str) -> list[str]:
    """The parts of a path, last first, without suffixes, dates and words like "export"."""
    return [_without_dates(_SUFFIXES.sub("", part)) for part in reversed(path.split("/"))]


def turbine_in_path(path: str) -> str | None:
    """The part of a path that names a turbine, once dates and words like "export" are taken out.

    Letters with a number (T01) outrank a number, which outranks a word; the file outranks its folders.
    """
    return max(path_parts(path), key=_likeness) or None


def _without_dates(part: str) -> str:
    # A number after the dates is a serial number of the export.
    part = re.sub(rf"(?<={_YEAR}-\d\d-\d\d)_\d{{3,}}$", "", part)
    pieces = (piece.strip("-_. ") for piece in _NOT_A_NAME.sub("\n", part).split("\n"))
    return tidy("_".join(filter(None, pieces)))


def _likeness(name: str) -> int:
    return 2 * any(map(str.isdigit, name)) + any(map(str.isalpha, name))
