"""A text file of any encoding and size as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from wind_assets.exports.findings import BadFileError
from wind_assets.exports.headings.heading import is_known

MAX_LINE_BYTES = 1 << 20
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1257)), "gbk", "cp932", "cp949", "cp950"]
_REMARK = "it is not UTF-8, and was read as {}. If names look wrong, set input.encoding."
_WESTERN = "wind_assets.western"
_FOREIGN_WORD = re.compile("[\udc80-\udcff]{4}|(?:[\udc80-\udcff][^\udc80-\udcff,;\t]{0,2}){5}")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_windows_1252)


def encoding_of(start: bytes, setting: str | None) -> tuple[str, str | None]:
    """The encoding of a file that starts so, and a remark if that is a guess.

    In "utf-8", bytes that are not UTF-8 are read as Windows-1252, so files that mix the two work too.
    """
    for mark, name in _BOMS:
        if start.startswith(mark):
            return name, None
    even, odd = start[0:2000:2], start[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le", None
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be", None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start[:2000])) > len(start[:2000]) / 50:
        raise BadFileError("it is not text, a workbook, Parquet or an archive. Export it again.")
    text = start.decode("utf-8", "surrogateescape")
    if setting and not start.isascii() and not re.search("[\udc80-\udcff]", text[:-3]):
        return "utf-8", None
    if not setting and (shown := _spelling_known_headings(start)):
        return shown, _REMARK.format(shown)
    if setting or start.isascii() or not _FOREIGN_WORD.search(text):
        return setting or "utf-8", None
    return _guessed(start)


def _guessed(start: bytes) -> tuple[str, str]:
    from charset_normalizer import from_bytes

    telling = b"\n".join([line for line in start.splitlines() if not line.isascii()][:200])
    match = from_bytes(telling, cp_isolation=_CODE_PAGES).best()
    name = match.encoding if match else "cp1252"
    return name, _REMARK.format(name)


def _spelling_known_headings(start: bytes) -> str | None:
    """A header is too short for statistics, but its words show a Chinese or Turkish code page."""
    top = b"\n".join(start.splitlines()[:10])
    if top.decode("utf-8", "ignore").encode() == top:
        return None
    known = {
        name: sum(map(is_known, set(re.findall(r'[^,;\t|"\n]{1,60}', top.decode(name, "replace"))[:300])))
        for name in ("cp1252", "gbk", "cp1254")
    }
    best = max(known, key=known.__getitem__)
    return None if best == "cp1252" else best


def line_blocks(stream: IO[bytes], encoding: str, size: int) -> Iterator[bytes]:
    """About `size` bytes at a time, each block ending with a line unless the file does not."""
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
    rest, first = b"", True
    while block := stream.read(size):
        ended = len(block) < size
        if decoder is None and b"\n" in block[-MAX_LINE_BYTES:]:
            # Finishing the line saves copying the block to cut it.
            block += stream.readline(MAX_LINE_BYTES)
        block = rest + (decoder.decode(block).encode(errors="replace") if decoder else block)
        if first:
            block, first = block.removeprefix(codecs.BOM_UTF8), False
        # A final CR may be half of a CRLF.
        cut = len(block) if ended else block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
        block, rest = block[:cut], block[cut:]
        if len(rest) > MAX_LINE_BYTES:
            raise too_long(None)
        if block:
            yield _as_utf8(block)
    if rest:
        yield _as_utf8(rest)


def too_long(line: int | None) -> BadFileError:
    limit = MAX_LINE_BYTES >> 20
    return BadFileError(f"a line is longer than the limit of {limit} MB. Export it again as a table.", line)


def _as_utf8(block: bytes) -> bytes:
    return block if block.isascii() else block.decode("utf-8", _WESTERN).encode()
