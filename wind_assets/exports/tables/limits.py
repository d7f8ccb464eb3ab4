"""Refusing archives and workbooks that would fill the disk or the memory."""

import gzip
import io
import re
import zipfile
from functools import reduce
from pathlib import Path

from wind_assets.exports.findings import BadFileError

MAX_UNPACKED_BYTES = 500 << 30
MAX_WORKBOOK_BYTES = 1 << 30
MAX_SHEET_CELLS = 100_000_000
MAX_PACKING_RATIO = 500
_ANY_RATIO_BYTES = 64 << 20
_FAR_COLUMN = re.compile(rb' r(?:ef)?="(?:\w+:)?([A-Z]{2,20})\d')
_FAR_ROW = re.compile(rb' r(?:ef)?="(?:\w+:)?[A-Z]*(\d{4,20})"')


class BoundedGzip(gzip.GzipFile):
    """A gzip file's stated size cannot be trusted, so the limits are checked while it is unpacked."""

    def read(self, size: int | None = -1) -> bytes:
        content = super().read(size)
        check_size(self.tell(), self.fileobj.tell())  # type: ignore[union-attr]
        return content


def check_size(unpacked: int, packed: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(_ANY_RATIO_BYTES, MAX_PACKING_RATIO * packed)):
        raise BadFileError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB or {MAX_PACKING_RATIO} "
            "times its size. If it is an export, unpack it into scada/."
        )


def check_gzip(path: Path) -> None:
    """Refuse before parsing. The size in the last bytes is only a hint, as the file may be cut short."""
    with path.open("rb") as file:
        packed = file.seek(-min(4, path.stat().st_size), io.SEEK_END)
        if int.from_bytes(file.read(), "little") <= max(_ANY_RATIO_BYTES, MAX_PACKING_RATIO * packed):
            return
        file.seek(0)
        with BoundedGzip(fileobj=file) as stream:
            while stream.read(1 << 20):
                pass


def check_sheets(workbook: zipfile.ZipFile) -> None:
    """A sheet is held in memory whole, with every empty cell up to its last row and column."""
    for part in workbook.infolist():
        if part.file_size > MAX_WORKBOOK_BYTES or _cells_spanned(workbook, part) > MAX_SHEET_CELLS:
            raise BadFileError(
                f"a sheet is beyond the limit of {MAX_WORKBOOK_BYTES >> 30} GB unpacked or "
                f"{MAX_SHEET_CELLS:,} cells. Save it as CSV."
            )


def _cells_spanned(workbook: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """The stated size may be wrong, and the workbook library ends the process if memory runs out."""
    rows, letters, overlap = 1000, {b"Z"}, b""
    with workbook.open(part) as content:
        while block := content.read(1 << 20):
            text, overlap = overlap + block, block[-50:]
            letters.update(_FAR_COLUMN.findall(text))
            rows = max([rows, *map(int, set(_FAR_ROW.findall(text)))])
    return rows * max(reduce(lambda count, letter: 26 * count + letter - 64, own, 0) for own in letters)
