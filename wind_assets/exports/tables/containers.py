"""Finding the tables in a file: through gzip and zip, and by content rather than by suffix."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wind_assets.exports.cache.scratch import ScratchSpace
from wind_assets.exports.findings import BadFileError, StrayFileError
from wind_assets.exports.inventory import is_data, is_hidden
from wind_assets.exports.tables.damage import blaming_the_file
from wind_assets.exports.tables.delimited import DelimitedTable, Opener
from wind_assets.exports.tables.limits import BoundedGzip, check_gzip, check_sheets, check_size
from wind_assets.exports.tables.table import Table
from wind_assets.exports.tables.typed import ParquetTable, SheetTable
from wind_assets.farm.input_settings import InputSettings

MAX_ARCHIVE_DEPTH = 3
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}

Found = tuple[str, Table | BadFileError | StrayFileError]
"""A name, with its table or the reason why there is none. A table can be read until the next is asked for."""


def tables_in(path: Path, name: str, settings: InputSettings, place: ScratchSpace) -> Iterator[Found]:
    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        if path.exists() and not path.is_file():
            raise StrayFileError("not a regular file")
        size = path.stat().st_size or 1
        with _Watched(path, lambda position: place.advance(min(position / size, 1))) as file:
            yield io.BufferedReader(file)

    return _Search(settings, place, path).tables(name, opener, 0)


class _Watched(io.FileIO):
    """Reports how far a file has been read, whatever unpacks it."""

    def __init__(self, path: Path, report: Callable[[int], None]) -> None:
        super().__init__(path)
        self._report, self._read = report, 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self._read += count or 0
        self._report(self._read)
        return count


class _Search:
    def __init__(self, settings: InputSettings, place: ScratchSpace, path: Path) -> None:
        self._settings, self._place, self._path = settings, place, path

    def tables(self, name: str, opener: Opener, depth: int) -> Iterator[Found]:
        try:
            if not is_data(name):
                raise StrayFileError("not a data file")
            if depth > MAX_ARCHIVE_DEPTH:
                raise BadFileError(f"archives are nested more than {MAX_ARCHIVE_DEPTH} deep. Unpack it.")
            with blaming_the_file():
                yield from self._by_content(name, opener, depth)
        except (BadFileError, StrayFileError) as error:
            yield name, error

    def _by_content(self, name: str, opener: Opener, depth: int) -> Iterator[Found]:
        with opener() as stream:
            magic = stream.read(4)
        if magic.startswith(b"\x1f\x8b"):
            if not depth:
                check_gzip(self._path)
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
            yield name, DelimitedTable(name, opener, self._settings.reading(name).encoding)

    def _zipped(self, name: str, path: Path, depth: int) -> Iterator[Found]:
        with zipfile.ZipFile(path) as archive:
            members = {member.filename: member for member in archive.infolist() if not member.is_dir()}
            sizes = [member.file_size for member in members.values()]
            check_size(sum(sizes), path.stat().st_size)
            if _WORKBOOK_PARTS & members.keys():
                check_sheets(archive)
                yield from self._sheets(name, path)
                return
            if not members:
                raise StrayFileError("an empty archive")
            done = 0
            for inner, member in sorted(members.items()):
                full = f"{name}/{inner}"
                if member.flag_bits & 1:
                    yield full, BadFileError("it has a password. Unpack it into scada/.")
                elif not is_hidden(inner.removeprefix("./")) and not self._settings.ignores(full):
                    yield from self.tables(full, partial(archive.open, member), depth + 1)
                done += member.file_size
                if not depth:
                    self._place.advance(done / (sum(sizes) or 1))

    def _sheets(self, name: str, path: Path) -> Iterator[Found]:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            for sheet in sheets:
                full = f"{name}/{sheet.name}" if len(sheets) > 1 else name
                if sheet.visible != SheetVisibleEnum.Visible:
                    yield full, StrayFileError("a hidden sheet")
                elif not self._settings.ignores(full):
                    yield full, _sheet(full, book, sheet.name)

    @contextmanager
    def _on_disk(self, opener: Opener, depth: int) -> Iterator[Path]:
        """Zip, Parquet and workbooks are read from their end, so a packed one is unpacked first."""
        if not depth:
            yield self._path
            return
        with opener() as stream, self._place.copy_of(stream) as copy:
            yield copy


def _sheet(name: str, book: CalamineWorkbook, title: str) -> Table | BadFileError | StrayFileError:
    """A damaged sheet leaves the others readable."""
    try:
        with blaming_the_file():
            table = SheetTable(name, book.get_sheet_by_name(title))
    except BadFileError as error:
        return error
    return table if table.head else StrayFileError("an empty sheet")


@contextmanager
def _gunzipped(opener: Opener) -> Iterator[Any]:
    with opener() as packed, BoundedGzip(fileobj=packed) as stream:
        yield stream
