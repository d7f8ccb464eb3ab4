"""The tables inside gzip files, zips and workbooks, found by content rather than by suffix."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings
from wind_assets.ingest.cache import ScratchSpace
from wind_assets.ingest.inventory import is_data, is_hidden
from wind_assets.ingest.problems import BadFileError, NotScadaError
from wind_assets.ingest.tables import DelimitedTable, Opener, ParquetTable, SheetTable, Table

UNFORESEEN = "reading it failed in a way that was not foreseen"
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile, CalamineError)


@contextmanager
def as_bad_file() -> Iterator[None]:
    """Turn any failure into a `BadFileError`, but for a lack of memory, an interruption or our own errors."""
    try:
        yield
    except (MemoryError, WindAssetsError):
        raise
    except (*_DAMAGE, pa.ArrowException, UnicodeError) as error:
        raise BadFileError(
            f"it is damaged or cut short ({_detail(error)}). Copy or export it again."
        ) from None
    except NotImplementedError:
        raise BadFileError("its kind of compression is not supported. Unpack it into scada/.") from None
    except OSError as error:
        detail = error.strerror or _detail(error)
        raise BadFileError(f"it cannot be read ({detail}). Check the file and its permissions.") from None
    except Exception as error:  # noqa: BLE001 (one file must not stop the farm)
        raise BadFileError(
            f"{UNFORESEEN} ({type(error).__name__}: {_detail(error)}), so this file is not supported as it "
            "is. Export it again as CSV."
        ) from None
    except BaseException as error:
        # The workbook library is written in Rust, whose panics are no Exception and cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise BadFileError(
            f"it has a cell that cannot be read, such as an absurd date ({_detail(error)}). Correct that "
            "cell, or save the sheet as CSV."
        ) from None


def _detail(error: BaseException) -> str:
    return " ".join(ascii(str(error))[1:-1].split())[:120]


# --- Refusing archives and workbooks that would fill the disk or the memory ---


MAX_UNPACKED_BYTES = 500 << 30
MAX_WORKBOOK_BYTES = 1 << 30
MAX_SHEET_CELLS = 100_000_000
MAX_PACKING_RATIO = 500
_ANY_RATIO_BYTES = 64 << 20
_ANY_DENSITY_CELLS = 2_000_000
_FAR_COLUMN = re.compile(rb' r(?:ef)?="(?:\w+:)?([A-Z]{2,20})\d')
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,20})(\d{1,20})"[^<>]*(?<!/)>\s*<(?!/)')
_FAR_ROW = re.compile(rb' r(?:ef)?="(?:\w+:)?[A-Z]*(\d{4,20})"')


class BoundedGzip(gzip.GzipFile):
    """Gzip stream that checks the limits as it unpacks, since the stated size cannot be trusted."""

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
    """Refuse a workbook with too large a sheet, as each is held in memory with all its empty cells."""
    for part in workbook.infolist():
        if part.file_size > MAX_WORKBOOK_BYTES or (cells := _cells_spanned(workbook, part)) > MAX_SHEET_CELLS:
            raise BadFileError(
                f"a sheet is beyond the limit of {MAX_WORKBOOK_BYTES >> 30} GB unpacked or "
                f"{MAX_SHEET_CELLS:,} cells. Delete its unused rows and columns, or save it as CSV."
            )
        # A filled cell takes some 20 bytes, so a sheet with more cells than bytes is nearly empty.
        if cells > (most := max(_ANY_DENSITY_CELLS, part.file_size)):
            column, row = _last_filled(workbook, part)
            if column_number(column) * row > most:
                raise BadFileError(
                    f"a sheet is nearly empty, but has values as far as column {column.decode()} and row "
                    f"{row}. Delete the stray cells, or save the table as CSV."
                )


def _cells_spanned(workbook: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """The cells up to a sheet's last row and column, from the references in its XML.

    The stated size may be wrong, and the workbook library ends the process if memory runs out.
    """
    rows, letters = 1000, {b"Z"}
    for text in _blocks(workbook, part):
        letters.update(_FAR_COLUMN.findall(text))
        rows = max([rows, *map(int, set(_FAR_ROW.findall(text)))])
    return rows * max(map(column_number, letters))


def _last_filled(workbook: zipfile.ZipFile, part: zipfile.ZipInfo) -> tuple[bytes, int]:
    """The last column and row with a value. Cells that are only formatted take no memory."""
    last_row, letters = 0, {b"A"}
    for text in _blocks(workbook, part):
        for column, row in _FILLED_CELL.findall(text):
            letters.add(column)
            last_row = max(last_row, int(row))
    return max(letters, key=column_number), last_row


def _blocks(workbook: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part's content in blocks, which overlap by more than a cell's tag."""
    overlap = b""
    with workbook.open(part) as content:
        while block := content.read(1 << 20):
            yield overlap + block
            overlap = block[-200:]


def column_number(letters: bytes) -> int:
    return reduce(lambda count, letter: 26 * count + letter - 64, letters, 0)


# --- Finding the tables ---


MAX_ARCHIVE_DEPTH = 3
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}

FoundTable = tuple[str, Table | BadFileError | NotScadaError]
"""Name and table, or the reason why there is none. A table can be read until the next is asked for."""


def tables_in(path: Path, name: str, settings: InputSettings, scratch: ScratchSpace) -> Iterator[FoundTable]:
    search = _TableSearch(settings, scratch, path)
    return search.tables(name, lambda: io.BufferedReader(_ProgressFile(path, scratch)), 0)


class _ProgressFile(io.FileIO):
    """File that reports how far it has been read, whatever unpacks it."""

    def __init__(self, path: Path, scratch: ScratchSpace) -> None:
        if path.exists() and not path.is_file():
            raise NotScadaError("not a regular file")
        self._scratch, self._size, self._read = scratch, path.stat().st_size or 1, 0
        super().__init__(path)

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self._read += count or 0
        self._scratch.advance(min(self._read / self._size, 1))
        return count


@dataclass
class _TableSearch:
    settings: InputSettings
    scratch: ScratchSpace
    path: Path

    def tables(self, name: str, opener: Opener, depth: int) -> Iterator[FoundTable]:
        try:
            if not is_data(name):
                raise NotScadaError("not a data file")
            if depth > MAX_ARCHIVE_DEPTH:
                raise BadFileError(f"archives are nested more than {MAX_ARCHIVE_DEPTH} deep. Unpack it.")
            with as_bad_file():
                yield from self._by_content(name, opener, depth)
        except (BadFileError, NotScadaError) as error:
            yield name, error

    def _by_content(self, name: str, opener: Opener, depth: int) -> Iterator[FoundTable]:
        with opener() as stream:
            magic = stream.read(4)
        if magic.startswith(b"\x1f\x8b"):
            if not depth:
                check_gzip(self.path)
            yield from self.tables(name, partial(_gunzipped, opener), depth + 1)
        elif magic in (b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0", b"PAR1"):
            with self._on_disk(opener, depth) as path:
                if magic == b"PAR1":
                    yield name, ParquetTable(name, path)
                elif magic.startswith(b"PK"):
                    yield from self._zipped(name, path, depth)
                else:
                    yield from self._sheets(name, path)
        else:
            yield name, DelimitedTable(name, opener, self.settings.reading(name).encoding)

    def _zipped(self, name: str, path: Path, depth: int) -> Iterator[FoundTable]:
        with zipfile.ZipFile(path) as archive:
            members = {member.filename: member for member in archive.infolist() if not member.is_dir()}
            sizes = [member.file_size for member in members.values()]
            check_size(sum(sizes), path.stat().st_size)
            if _WORKBOOK_PARTS & members.keys():
                check_sheets(archive)
                yield from self._sheets(name, path)
                return
            if not members:
                raise NotScadaError("an empty archive")
            done = 0
            for inner, member in sorted(members.items()):
                full = f"{name}/{inner}"
                if member.flag_bits & 1:
                    yield full, BadFileError("it has a password. Unpack it into scada/.")
                elif not is_hidden(inner.removeprefix("./")) and not self.settings.ignores(full):
                    yield from self.tables(full, partial(archive.open, member), depth + 1)
                done += member.file_size
                if not depth:
                    self.scratch.advance(done / (sum(sizes) or 1))

    def _sheets(self, name: str, path: Path) -> Iterator[FoundTable]:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            for sheet in sheets:
                full = f"{name}/{sheet.name}" if len(sheets) > 1 else name
                if sheet.visible != SheetVisibleEnum.Visible:
                    yield full, NotScadaError("a hidden sheet")
                elif not self.settings.ignores(full):
                    yield full, _sheet(full, book, sheet.name, path)

    @contextmanager
    def _on_disk(self, opener: Opener, depth: int) -> Iterator[Path]:
        """Path to the file, unpacked if need be, as zip, Parquet and workbooks are read from the end."""
        if not depth:
            yield self.path
            return
        with opener() as stream, self.scratch.copy_of(stream) as copy:
            yield copy


def _sheet(name: str, book: CalamineWorkbook, title: str, path: Path) -> Table | BadFileError | NotScadaError:
    """A sheet's table, or else its error, so that a damaged sheet leaves the others readable."""
    try:
        with as_bad_file():
            table = SheetTable(name, book.get_sheet_by_name(title), path)
    except BadFileError as error:
        return error
    return table if table.head else NotScadaError("an empty sheet")


@contextmanager
def _gunzipped(opener: Opener) -> Iterator[Any]:
    with opener() as packed, BoundedGzip(fileobj=packed) as stream:
        yield stream
