"""Downloads of a public farm's files from Zenodo, for a choice of years and turbines."""

import hashlib
import re
import shutil
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import httpx

from wind_assets.errors import WindAssetsError
from wind_assets.runtime import Progress

_HEADERS = {"User-Agent": f"wind-assets/{version('wind-assets')}"}
"""Zenodo refuses the default of some libraries."""
_BUSY = (408, 425, 429, 500, 502, 503, 504)
_LONGEST_PAUSE_SECONDS = 120

Fetched = TypeVar("Fetched")


@dataclass(frozen=True)
class RemoteFile:
    key: str
    size: int
    md5: str
    url: str


class _TransientError(Exception):
    """A failure that is worth another attempt."""

    def __init__(self, reason: str, wait_seconds: float = 0) -> None:
        super().__init__(reason)
        self.wait_seconds = wait_seconds


@dataclass(frozen=True)
class Zenodo:
    url: str
    timeout_seconds: float = 60
    attempts: int = 5
    first_pause_seconds: float = 1

    def files(self, record: int) -> list[RemoteFile]:
        address = f"{self.url.rstrip('/')}/api/records/{record}"
        response = self._with_retries(address, partial(self._get, address))
        try:
            return [_remote_file(entry, response.url) for entry in response.json()["files"]]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise WindAssetsError(
                f"{address} did not answer with a record's list of files. Download them in a browser into "
                "scada/, and run `wind-assets init`."
            ) from None

    def download(self, file: RemoteFile, target: Path, unfinished: Path, progress: Progress) -> bool:
        """Download the file, and return whether that was needed. `target` appears only when intact."""
        if _is_intact(target, file):
            return False
        for folder in (target.parent, unfinished.parent):
            folder.mkdir(parents=True, exist_ok=True)
        needed = file.size - _size(unfinished)
        if shutil.disk_usage(unfinished.parent).free < needed:
            raise WindAssetsError(f"{file.key} needs {needed / 1e6:,.0f} MB more. Free some disk space.")
        attempt = partial(self._complete, file, unfinished, progress)
        self._with_retries(file.key, attempt, partial(_size, unfinished))
        shutil.move(unfinished, target)
        return True

    def _with_retries(
        self, what: str, attempt: Callable[[], Fetched], gained: Callable[[], int] = int
    ) -> Fetched:
        """Repeat an attempt until it succeeds or fails too often. One that got further is no failure."""
        failures, furthest = 0, gained()
        while True:
            try:
                return attempt()
            except (httpx.InvalidURL, httpx.UnsupportedProtocol) as error:
                raise WindAssetsError(f"Could not fetch {what}: {error}. Correct the address.") from None
            except (httpx.RequestError, _TransientError) as error:
                failures, furthest = (0, gained()) if gained() > furthest else (failures + 1, furthest)
                if failures >= self.attempts:
                    raise WindAssetsError(
                        f"Could not fetch {what} in {self.attempts} attempts: "
                        f"{str(error) or type(error).__name__}. Check the connection and run the command "
                        "again: it resumes where it stopped."
                    ) from None
                asked = error.wait_seconds if isinstance(error, _TransientError) else 0
                pause = max(self.first_pause_seconds * 2 ** (failures - 1), asked)
                time.sleep(min(pause, _LONGEST_PAUSE_SECONDS))

    def _get(self, address: str) -> httpx.Response:
        response = httpx.get(address, headers=_HEADERS, timeout=self.timeout_seconds, follow_redirects=True)
        _check_status(response)
        return response

    def _complete(self, file: RemoteFile, unfinished: Path, progress: Progress) -> None:
        if _size(unfinished) < file.size or not unfinished.exists():
            self._continue(file, unfinished, progress)
        if _size(unfinished) < file.size:
            raise _TransientError("the connection closed early")
        if not _is_intact(unfinished, file):
            unfinished.unlink()
            raise _TransientError("its checksum is wrong")

    def _continue(self, file: RemoteFile, unfinished: Path, progress: Progress) -> None:
        have = _size(unfinished)
        headers = _HEADERS | {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
        with httpx.stream(
            "GET", file.url, headers=headers, timeout=self.timeout_seconds, follow_redirects=True
        ) as response:
            resumed = response.status_code == 206
            from_there = response.headers.get("Content-Range", "").startswith(f"bytes {have}-")
            if response.status_code == 416 or (resumed and not from_there):
                unfinished.unlink(missing_ok=True)
                raise _TransientError("the server could not resume it")
            _check_status(response)
            with unfinished.open("ab" if resumed else "wb") as output:
                for block in response.iter_bytes():
                    output.write(block)
                    progress(file.key, output.tell(), file.size)
                    if output.tell() > file.size:
                        break


def _remote_file(entry: dict[str, Any], base: httpx.URL) -> RemoteFile:
    checksum = re.fullmatch(r"md5:([0-9a-f]{32})", entry["checksum"].lower())
    if not checksum:
        raise ValueError(entry["checksum"])
    return RemoteFile(
        str(entry["key"]), int(entry["size"]), checksum[1], str(base.join(entry["links"]["self"]))
    )


def _check_status(response: httpx.Response) -> None:
    answer = f"the server answered {response.status_code} {response.reason_phrase}"
    if response.status_code in _BUSY:
        wait = response.headers.get("Retry-After", "")
        raise _TransientError(answer, int(wait) if wait.isdecimal() else 0)
    if not response.is_success:
        raise WindAssetsError(
            f"Could not fetch {response.url}: {answer}. Download the files in a browser into scada/, and run "
            "`wind-assets init`."
        )


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _is_intact(path: Path, file: RemoteFile) -> bool:
    if not path.exists() or _size(path) != file.size:
        return False
    with path.open("rb") as content:
        checksum = hashlib.file_digest(content, partial(hashlib.md5, usedforsecurity=False))
    return checksum.hexdigest() == file.md5


# --- The public farms and their files ---


_PUBLISHER = "Cubico Sustainable Investments (C. Plumley)"
_YEARLY_ZIP = re.compile(r"[\w -]*SCADA[ _]+(?P<year>\d{4})[\w -]*\.zip", re.IGNORECASE)
_TURBINE_RANGE = re.compile(r"WT[ _]*(\d\d?) ?- ?(\d\d?)", re.IGNORECASE)
_STATIC_TABLE = re.compile(r"[\w -]*WT[ _]static\.(?:csv|xlsx)", re.IGNORECASE)


@dataclass(frozen=True)
class PublicFarm:
    name: str
    first_record: int
    latest_record: int
    doi: str
    turbines: tuple[str, ...]
    """Turbine numbers, as the file names spell them."""

    @property
    def credit(self) -> str:
        return f"{self.name} wind farm data: {_PUBLISHER}, doi:{self.doi}, CC-BY-4.0."

    def other_turbines(self, chosen: Collection[int]) -> tuple[str, ...]:
        """`input.ignore` patterns for the turbines not chosen, since their zips are kept whole."""
        return tuple(
            f"*_{self.name}_{number}_20??-*"
            for number in self.turbines
            if chosen and int(number) not in chosen
        )


PUBLIC_FARMS = {
    "penmanshiel": PublicFarm(
        name="Penmanshiel",
        first_record=5946808,
        latest_record=16807304,
        doi="10.5281/zenodo.5946807",
        turbines=tuple(f"{n:02}" for n in range(1, 16) if n != 3),
    ),
    "kelmarsh": PublicFarm(
        name="Kelmarsh",
        first_record=5841834,
        latest_record=16807551,
        doi="10.5281/zenodo.5841833",
        turbines=tuple("123456"),
    ),
}


def choose_files(
    farm: PublicFarm, files: list[RemoteFile], years: Collection[int], turbines: Collection[int]
) -> list[RemoteFile]:
    """The static table and the yearly zips. No years, or no turbines, means all."""
    if unknown := sorted(set(turbines) - set(map(int, farm.turbines))):
        raise WindAssetsError(
            f"{farm.name} has no turbine {unknown[0]}. Choose from {', '.join(farm.turbines)}."
        )
    zips = [(int(match["year"]), file) for file in files if (match := _YEARLY_ZIP.fullmatch(file.key))]
    zips = [(year, file) for year, file in zips if _holds_any(file.key, turbines)]
    offered = sorted({year for year, _ in zips})
    if not offered:
        raise WindAssetsError(
            f"The record lists no yearly SCADA zips. Download them from doi:{farm.doi} into scada/, and run "
            "`wind-assets init`."
        )
    if absent := sorted(set(years) - set(offered)):
        raise WindAssetsError(
            f"{farm.name} has no data for {absent[0]}. Choose from {', '.join(map(str, offered))}."
        )
    static = [file for file in files if _STATIC_TABLE.fullmatch(file.key)]
    return static + sorted(
        (file for year, file in zips if not years or year in years), key=lambda file: file.key
    )


def _holds_any(key: str, turbines: Collection[int]) -> bool:
    held = _TURBINE_RANGE.search(key)
    return not turbines or not held or any(int(held[1]) <= number <= int(held[2]) for number in turbines)
