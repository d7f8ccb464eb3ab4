"""How much can be used of a file that may still be on its way to the source."""

import codecs
import gzip
import mmap
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from wind_assets.ingest.inventory import PARQUET_SUFFIXES, TEXT_SUFFIXES

_BLOCK_BYTES = 1 << 20


def usable_bytes(copy: Path, name: str) -> int:
    """The length of a text's complete lines. Any other file counts only if it has its format's ending."""
    if not (size := copy.stat().st_size):
        return 0
    with copy.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if name.lower().endswith(TEXT_SUFFIXES) and content[:2] != b"PK":
            ending = b"\n\0" if content[:2] == codecs.BOM_UTF16_LE else b"\n"
            return last + len(ending) if (last := content.rfind(ending)) >= 0 else 0
        if name.lower().endswith(PARQUET_SUFFIXES):
            return size if size > 4 and content[-4:] == b"PAR1" else 0
    return size if zipfile.is_zipfile(copy) or _is_whole_gzip(copy) else 0


def is_start_of(copy: Path, length: int, longer: Path) -> bool:
    """Whether a longer file begins with a copy's first bytes, as while it is being uploaded again."""
    if not longer.exists() or longer.stat().st_size <= length:
        return False
    with copy.open("rb") as new, longer.open("rb") as old:
        sizes = (min(_BLOCK_BYTES, length - done) for done in range(0, length, _BLOCK_BYTES))
        return all(new.read(size) == old.read(size) for size in sizes)


def _is_whole_gzip(path: Path) -> bool:
    with suppress(gzip.BadGzipFile, EOFError, zlib.error), gzip.open(path) as file:
        while file.read(_BLOCK_BYTES):
            pass
        return True
    return False
