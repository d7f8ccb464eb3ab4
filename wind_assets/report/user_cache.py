"""What takes seconds to make and is the same for every farm, kept in the user's cache folder.

The folder may be deleted at any time. Where it cannot be written, everything is made again each time.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from wind_assets.errors import WindAssetsError
from wind_assets.files import digest, write_text


def cache_folder() -> Path:
    return user_cache_path("wind-assets", appauthor=False)


def cached_text(name: str, make: Callable[[], str]) -> str:
    """The text stored under `name`, which `make` gives where it is absent or damaged."""
    path = cache_folder() / name
    with suppress(OSError, ValueError):
        checksum, _, text = path.read_text(encoding="utf-8").partition("\n")
        if checksum == digest(text):
            return text
    text = make()
    with suppress(WindAssetsError, OSError):
        write_text(path, f"{digest(text)}\n{text}")
    return text
