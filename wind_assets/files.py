"""Writing files so that a crash, a full disk or a second process never leaves half of one."""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wind_assets.errors import WindAssetsError

PARTIAL_SUFFIX = ".partial"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path beside `path` to write to. It takes the place of `path` if the block succeeds."""
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise WindAssetsError(
            f"Could not write {path}: {error.strerror or error}. Free some disk space or check the "
            "folder's permissions, then run again. Earlier results are intact."
        ) from error
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, default=str))


def read_json(path: Path) -> Any:
    """The content of a file that can be rebuilt, or None where it is absent or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def digest(*parts: Any) -> str:
    """A short, stable hash of values that JSON can hold (dates included)."""
    text = json.dumps(parts, default=str, sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=12).hexdigest()


def slug(name: str) -> str:
    """A file name for arbitrary text: safe on every system, and distinct even where case is ignored."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "x"
    return f"{readable}-{digest(name)[:10]}"
