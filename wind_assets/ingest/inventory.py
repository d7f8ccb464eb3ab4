"""The list of the files in `scada/`, from their names and `stat` alone."""

import os
from collections.abc import Iterator
from pathlib import Path

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET_SUFFIXES = (".parquet", ".pq")
ARCHIVE_SUFFIXES = (".zip", ".gz")
DATA_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *PARQUET_SUFFIXES, *ARCHIVE_SUFFIXES)
_SYSTEM_FILES = {"__macosx", "thumbs.db", "desktop.ini"}

Inventory = dict[str, tuple[int, ...]]
"""Size and times of change of every path below `scada/`; empty where `stat` failed."""


def is_data(name: str) -> bool:
    return name.lower().endswith(DATA_SUFFIXES)


def is_hidden(name: str) -> bool:
    """Whether this is what systems, editors and unfinished downloads leave beside the user's files."""
    return any(part.startswith((".", "~$")) or part.lower() in _SYSTEM_FILES for part in name.split("/"))


def take_inventory(scada: Path, settings: InputSettings) -> Inventory:
    if not scada.is_dir():
        return {}
    return {name: state for name, state in sorted(_walk(scada, "", ())) if not settings.ignores(name)}


def require_data(scada: Path, settings: InputSettings) -> Inventory:
    """The inventory, which must hold a data file."""
    if not scada.is_dir():
        raise WindAssetsError(f"{scada} does not exist. Make that folder and put your SCADA exports in it.")
    if not any(map(is_data, inventory := take_inventory(scada, settings))):
        raise WindAssetsError(
            f"{scada} holds no data files. Put your SCADA exports in it, as CSV, TSV, Parquet or Excel "
            "files, loose, gzipped or zipped."
        )
    return inventory


def printable(name: str) -> str:
    """A file name in a form that can be stored and shown, even if its bytes are not UTF-8."""
    return name.encode(errors="backslashreplace").decode()


def _walk(directory: Path, prefix: str, above: tuple[Path, ...]) -> Iterator[tuple[str, tuple[int, ...]]]:
    real = directory.resolve()
    if real in above:
        return
    try:
        entries = list(os.scandir(directory))
    except OSError as error:
        # Going on would look as if the folder's files had been removed, and erase their rows.
        raise WindAssetsError(
            f"Could not list {directory}: {error.strerror}. Check its permissions."
        ) from None
    for entry in entries:
        if is_hidden(entry.name):
            continue
        try:
            is_folder, state = entry.is_dir(), entry.stat()
        except OSError:
            yield prefix + entry.name, ()
            continue
        if is_folder:
            yield from _walk(Path(entry.path), f"{prefix}{entry.name}/", (*above, real))
        else:
            # ctime reveals a copy that kept the size and mtime, and a mended permission.
            yield prefix + entry.name, (state.st_size, state.st_mtime_ns, state.st_ctime_ns)
