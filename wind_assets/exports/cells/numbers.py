"""Cells as numbers, with a decimal point or comma and any grouping of thousands."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Floats
from wind_assets.exports.cells.names import as_text
from wind_assets.exports.findings import BadFileError, quoted

_MISSING = (
    r"^(|-+|–|—|\?|\.|[-+]?(nan|inf|infinity)|na|n/a|n\.a\.|nat|null|none|nil|missing|nodata|<na>|\\n|#.*)$"
)
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$"
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_LARGEST = 1e30
"""Beyond it lie only the numbers that stand for infinity, and with which arithmetic overflows."""
_DECIMAL = {
    "point": r"^[-+]?(\d*|\d{1,3}(,\d{2,3})*,\d{3})\.\d*(e[-+]?\d+)?$",
    "comma": r"^[-+]?(\d*|\d{1,3}(\.\d{3})+),\d*(e[-+]?\d+)?$",
}


def numbers(cells: pa.Array, decimal: str = "point") -> tuple[Floats, Bools]:
    """The values, NaN where missing, and which cells were unreadable. `decimal` settles 1,234 and 1.234."""
    if _is_number(cells.type) and cells.type != pa.float32():
        return _finite(pc.cast(cells, pa.float64(), safe=False)), np.zeros(len(cells), bool)
    # By way of text, a 32-bit 7.1 stays 7.1.
    if decimal == "point" or cells.type == pa.float32():
        try:
            return _finite(pc.cast(pc.cast(cells, pa.string()), pa.float64())), np.zeros(len(cells), bool)
        except pa.ArrowInvalid:
            pass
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
    """Each column's decimal mark: what its own cells prove, else the setting, else what the others prove."""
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
    text = pc.replace_substring_regex(
        pc.utf8_lower(pc.utf8_normalize(text, "NFKC")), r"^[\s\pZ\pC'=\"]+|[\s\pZ\pC\"]+$", ""
    )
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
