"""Atomic writes, digests, bundled files, and the escaping of users' text."""

import csv
import hashlib
import io
import json
import math
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from wind_assets.errors import WindAssetsError

PARTIAL_SUFFIX = ".partial"
_STABLE_JSON = json.JSONEncoder(default=str, sort_keys=True)


@contextmanager
def staging(directory: Path) -> Iterator[Path]:
    """Yield a path to write to and then rename. Whatever is left under that name is removed."""
    partial = directory / f".{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        yield partial
    except OSError as error:
        raise write_error(directory, os.strerror(error.errno) if error.errno else str(error)) from error
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def write_error(directory: Path, reason: str) -> WindAssetsError:
    return WindAssetsError(
        f"Could not write in {directory}: {reason}. Free some disk space or check the folder's "
        "permissions, then run again. Earlier results are intact."
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path beside `path` to write to. It takes the place of `path` if the block succeeds."""
    with staging(path.parent) as partial:
        yield partial
        partial.replace(path)


def remove_partials(directory: Path) -> None:
    """Remove what killed writers left. The caller holds the lock that all writers there take."""
    for partial in directory.glob(f".*{PARTIAL_SUFFIX}*"):
        with suppress(OSError):
            partial.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, default=str))


def json_text(value: Any) -> str:
    """A value as `--json` prints it, with each record as an object of its fields."""
    return json.dumps(
        value, indent=2, default=lambda part: part.isoformat() if isinstance(part, date) else vars(part)
    )


def json_value(value: Any) -> Any:
    """A value as a reader of `json_text` gets it."""
    return json.loads(json_text(value))


def read_json(path: Path) -> Any:
    """Content of a file that can be rebuilt; None where it is absent or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def digest(*parts: Any) -> str:
    """A short, stable hash of values that JSON can hold, dates included."""
    text = _STABLE_JSON.encode(parts)
    return hashlib.blake2b(text.encode(), digest_size=12).hexdigest()


@cache
def slug(name: str) -> str:
    """A file name for any text: safe on every system, and distinct even where case is ignored."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "x"
    return f"{readable}-{digest(name)[:10]}"


# --- Files that sit at the top of a checkout and travel inside the wheel: `sql/` and `dagster.yaml` ---


_PACKAGE = Path(__file__).parent


def bundled_path(name: str) -> Path:
    installed = _PACKAGE / "_bundled" / name
    return installed if installed.exists() else _PACKAGE.parent / name


@cache
def sql(name: str) -> str:
    """Text of `sql/<name>.sql`."""
    return (bundled_path("sql") / f"{name}.sql").read_text(encoding="utf-8")


# --- Users' text in spreadsheets, terminals and messages ---


_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def spreadsheet_text(text: str) -> str:
    """The text, behind an apostrophe where a spreadsheet would otherwise run it as a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text


def spreadsheet_csv(headings: Iterable[str], rows: Iterable[Iterable[object]], decimals: int) -> str:
    """Rows as CSV, with numbers rounded, NaN left blank and `spreadsheet_text` applied to every text."""

    def written(cell: object) -> object:
        if isinstance(cell, float):
            return None if math.isnan(cell) else round(cell, decimals)
        return spreadsheet_text(cell) if isinstance(cell, str) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(written, row) for row in [headings, *rows])
    return text.getvalue()


def without_controls(text: str) -> str:
    """The text with its control characters spelt out. Line ends stay."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)
