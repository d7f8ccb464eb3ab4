"""The files below `report/`.

Scripts and data carry a fingerprint in their names, and pages are written after them. So whenever a build
stops, every page finds the files it names, and a browser's cache never serves old ones.
"""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from wind_assets.files import digest, remove_partials, replacing
from wind_assets.report.freshness import has_size

_FOLDERS = ("assets", "data", "turbines")
_OWN_NAME = re.compile(r".+-[0-9a-f]{10}\.(html|js|css)")


def stamped(name: str, *fingerprint: object) -> str:
    """`data/x.js` as `data/x-<digest>.js`."""
    stem, _, suffix = name.rpartition(".")
    return f"{stem}-{digest(fingerprint)[:10]}.{suffix}"


class Site:
    def __init__(self, root: Path, recorded_sizes: Mapping[str, int]) -> None:
        self._root, self._recorded = root, recorded_sizes
        self.sizes: dict[str, int] = {}
        """The files that this build has written or kept."""

    def keep(self, name: str) -> bool:
        """Keep a `stamped` file of the last build. False where it is absent or cut short."""
        if not has_size(self._root / name, self._recorded.get(name)):
            return False
        self.sizes[name] = self._recorded[name]
        return True

    def write(self, name: str, text: str) -> None:
        """Write a file, unless it holds this text already."""
        path, content = self._root / name, text.encode(errors="replace")
        if not (has_size(path, len(content)) and path.read_bytes() == content):
            with replacing(path) as partial:
                partial.write_bytes(content)
        self.sizes[name] = len(content)

    def provide(self, name: str, text: Callable[[], str]) -> str:
        """Keep a `stamped` file or else write it, and return its name."""
        if not self.keep(name):
            self.write(name, text())
        return name

    def sweep(self) -> None:
        """Remove what earlier builds wrote and this one does not need. The user's own files stay."""
        remove_partials(self._root)
        for folder in _FOLDERS:
            remove_partials(self._root / folder)
            for path in (self._root / folder).glob("*"):
                if _OWN_NAME.fullmatch(path.name) and f"{folder}/{path.name}" not in self.sizes:
                    path.unlink()
