"""The folder `issued/`: one subfolder for each issue, written once and never changed.

Each holds the page, the workbook, `figures.json` (the record), `issue.json` (who, when, and the inputs) and
the checksums of those four. A register in the farm's state keeps the numbers that were given, in case a
folder is lost.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import PARTIAL_SUFFIX, bundled_path, json_text, read_json, write_error, write_json

FIGURES, FACTS, CHECKSUMS = "figures.json", "issue.json", "SHA256SUMS"
_NAME = re.compile(r"((?:contract-)?\d{4}(?:-\d\d|-Q\d)?)-issue-([1-9]\d{0,2})(?!\d)")


@cache
def release() -> str:
    """The version, and a digest of the code and queries, since a checkout changes under one version."""
    checksum = hashlib.sha256()
    for root, pattern in (Path(__file__).parents[1], "*.py"), (bundled_path("sql"), "*.sql"):
        for path in sorted(root.rglob(pattern), key=Path.as_posix):
            checksum.update(path.read_bytes())
    return f"{version('wind-assets')}+{checksum.hexdigest()[:7]}"


def issue_counts(folder: FarmFolder) -> dict[str, int]:
    """Number of each period's latest issue, by the folders or the register, which this keeps up to date."""
    file, registered = folder.state / "issues.json", []
    with suppress(TypeError):
        registered = [name for name in read_json(file) if _NAME.fullmatch(name)]
    # A folder that was renamed, as to `2021-03-issue-1-sent`, still holds its number.
    found = filter(None, map(_NAME.match, (*registered, *(path.name for path in folder.issued.glob("*/")))))
    numbers = sorted({(name[1], int(name[2])) for name in found})
    if (names := [f"{period}-issue-{number}" for period, number in numbers]) != registered:
        with suppress(WindAssetsError):
            write_json(file, names)
    return dict(numbers)


def issued_stamps(folder: FarmFolder) -> list[tuple[str, int, int]]:
    """Name, size and time of every issued file: a quick way to tell that none has come, gone or changed."""
    stamps = []
    for path in sorted(folder.issued.glob("*-issue-*/*")):
        with suppress(OSError):
            stamps.append((f"{path.parent.name}/{path.name}", path.stat().st_size, path.stat().st_mtime_ns))
    return stamps


def altered_files(directory: Path) -> list[str]:
    """Names of an issue's files that are missing, or do not match their checksums.

    If a file has no checksum, it is the list of checksums that is damaged.
    """
    checksums, altered, names = {}, [], _file_names(directory.name)
    with suppress(OSError):
        lines = (directory / CHECKSUMS).read_text("utf-8", errors="replace").splitlines()
        checksums = {line.partition("  ")[2]: line for line in lines}
    for name in names:
        with suppress(OSError):
            if (line := _checksum_line(directory / name)) == checksums.get(name, line):
                continue
        altered.append(name)
    return altered if checksums.keys() >= set(names) else [*altered, CHECKSUMS]


def read_stored(directory: Path, name: str) -> dict[str, Any]:
    """One of an issue's JSON files; empty if it cannot be read."""
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads((directory / name).read_bytes()), dict):
            return content
    return {}


def store_issue(
    directory: Path, figures: object, facts: object, write_documents: Callable[[Path, Path], object]
) -> None:
    """Write an issue's folder, whole or not at all. The caller holds the lock `issue`."""
    partial = directory.with_name(f".issue{PARTIAL_SUFFIX}")
    page, workbook, *_ = paths = [partial / name for name in _file_names(directory.name)]
    try:
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        write_documents(page, workbook)
        (partial / FIGURES).write_text(json_text(figures), "utf-8")
        (partial / FACTS).write_text(json_text(facts), "utf-8")
        (partial / CHECKSUMS).write_bytes("".join(f"{_checksum_line(path)}\n" for path in paths).encode())
        for path in partial.iterdir():
            with path.open("r+b") as file:
                os.fsync(file)
        partial.rename(directory)
    except OSError as error:
        raise write_error(directory.parent, error.strerror or str(error)) from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    # Against saving the workbook by accident. Some file systems have no such mark.
    with suppress(OSError):
        for path in directory.iterdir():
            path.chmod(path.stat().st_mode & ~0o222)


def _file_names(issue_name: str) -> tuple[str, ...]:
    return f"{issue_name}.html", f"{issue_name}.xlsx", FIGURES, FACTS


def _checksum_line(path: Path) -> str:
    return f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}"
