"""Pulls from a remote folder, such as on S3 or SFTP: new and changed data files are copied through fsspec."""

import codecs
import filecmp
import gzip
import logging
import mmap
import os
import re
import time
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import fsspec
from fsspec.core import split_protocol
from fsspec.registry import known_implementations

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest, read_json, remove_partials, staging, write_json
from wind_assets.ingest.inventory import PARQUET_SUFFIXES, TEXT_SUFFIXES, is_data, is_hidden, printable
from wind_assets.ingest.sources.transfer import Transfer, missing_driver, with_timeout

_BLOCK_BYTES = 1 << 20
_SAVE_EVERY_SECONDS = 2
_DEEPEST = 20
_NAMED = 5
_REST_SECONDS = 600
_OBJECT_STORES = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss")
_EXTRAS = {"s3": "s3", "s3a": "s3", "sftp": "sftp", "ssh": "sftp"}
_VERSION_KEYS = ("size", "ETag", "etag", "mtime", "LastModified", "last_modified", "updated", "modify")
"""Fields of a listing by which file systems show that a file has changed."""


def pull_folder(transfer: Transfer, reading: InputSettings, whole: bool) -> None:
    """Copy what is new or changed, or everything if `whole`. A file that the source has lost stays here.

    Entries that cannot be read are named in an error, once all the others are copied.
    """
    source, remote = transfer.source, _RemoteFolder(transfer, reading)
    with closing(remote):
        offered = dict(with_timeout(remote.files(), source.timeout_seconds))
        known = transfer.bookmark.setdefault("files", {})
        transfer.bookmark["folder"] = remote.identity
        due = [
            name
            for name, entry in sorted(offered.items())
            if whole or known.get(name) != _version(entry) or not (transfer.target / name).exists()
        ]
        transfer.save_bookmark()
        saved = time.monotonic()
        try:
            for done, name in enumerate(due):
                transfer.advance(done, len(due))
                try:
                    if _copy(transfer, remote, name, offered[name]):
                        known[name] = _version(offered[name])
                    else:
                        transfer.waiting += 1
                except _RemoteError as error:
                    remote.note_unread(name, error.orig)
                if time.monotonic() - saved > _SAVE_EVERY_SECONDS:
                    transfer.save_bookmark()
                    saved = time.monotonic()
                transfer.advance(done + 1, len(due))
        finally:
            transfer.save_bookmark()
    if unread := [f"{source.name}/{printable(name)} ({why})" for name, why in sorted(remote.unread.items())]:
        more = f" and {len(unread) - _NAMED} more" * (len(unread) > _NAMED)
        raise WindAssetsError(
            f"All was copied but {', '.join(unread[:_NAMED])}{more}. Put that right at the source, or add "
            "the path to input.ignore."
        )


def _version(entry: dict[str, Any]) -> str:
    return " ".join(str(entry[key]) for key in _VERSION_KEYS if key in entry)


def _copy(transfer: Transfer, remote: "_RemoteFolder", name: str, entry: dict[str, Any]) -> bool:
    """Copy one file, and return whether it was complete. Of an upload under way, only whole lines are taken.

    A file with the same content is left untouched, so that nothing is read again.
    """
    target = transfer.target / name
    remove_partials(target.parent)
    with staging(target.parent) as partial:
        with partial.open("wb") as file:
            file.writelines(remote.content(entry["name"]))
        size = partial.stat().st_size
        is_at_rest = remote.has_atomic_uploads or _is_at_rest(transfer, name, entry, size)
        usable = size if is_at_rest else _usable_bytes(partial, name)
        if not is_at_rest and (not usable or _is_start_of(partial, usable, target)):
            return False
        os.truncate(partial, usable)
        if not (target.exists() and filecmp.cmp(partial, target, shallow=False)):
            partial.replace(target)
            transfer.written.add(name)
    if usable == size:
        transfer.bookmark.get("first_seen", {}).pop(name, None)
    return usable == size


# --- Files that may still be on their way to the source ---


def _is_at_rest(transfer: Transfer, name: str, entry: dict[str, Any], size: int) -> bool:
    """Whether a file has stopped changing, by its own time or else by the pull that first saw it so."""
    changed, now = entry.get("mtime"), time.time()
    changed = changed.timestamp() if isinstance(changed, datetime) else changed
    if size == entry.get("size") and isinstance(changed, float) and now - changed > _REST_SECONDS:
        return True
    seen, version = transfer.bookmark.setdefault("first_seen", {}), f"{size} {_version(entry)}"
    if name not in seen or seen[name][0] != version:
        seen[name] = [version, now]
    return bool(now - seen[name][1] > _REST_SECONDS)


def _usable_bytes(copy: Path, name: str) -> int:
    """The length of a text's complete lines. Any other file counts only if it has its format's ending."""
    if not (size := copy.stat().st_size):
        return 0
    with copy.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if name.lower().endswith(TEXT_SUFFIXES) and content[:2] != b"PK":
            ending = b"\n\0" if content[:2] == codecs.BOM_UTF16_LE else b"\n"
            return last + len(ending) if (last := content.rfind(ending)) >= 0 else 0
        if name.lower().endswith(PARQUET_SUFFIXES):
            return size if size > 4 and content[-4:] == b"PAR1" else 0
    return size if zipfile.is_zipfile(copy) or _is_whole_gzip(copy) else 0


def _is_start_of(copy: Path, length: int, longer: Path) -> bool:
    """Whether a longer file begins with a copy's first bytes, as while it is being uploaded again."""
    if not longer.exists() or longer.stat().st_size <= length:
        return False
    with copy.open("rb") as new, longer.open("rb") as old:
        sizes = (min(_BLOCK_BYTES, length - done) for done in range(0, length, _BLOCK_BYTES))
        return all(new.read(size) == old.read(size) for size in sizes)


def _is_whole_gzip(path: Path) -> bool:
    with suppress(gzip.BadGzipFile, EOFError, zlib.error), gzip.open(path) as file:
        while file.read(_BLOCK_BYTES):
            pass
        return True
    return False


# --- The folder at the source ---


class _RemoteError(Exception):
    """A wrapper that carries the source's `OSError` past `staging`, which would blame the local disk."""

    def __init__(self, orig: OSError) -> None:
        self.orig = orig


class _RemoteFolder:
    """Its generators only read, so that `with_timeout` can abandon them."""

    def __init__(self, transfer: Transfer, reading: InputSettings) -> None:
        self._transfer, self._reading = transfer, reading
        self._url, self._root = transfer.source.full_url(), transfer.folder.root
        self._protocol = split_protocol(self._url)[0] or "file"
        is_known = self._protocol in known_implementations or self._protocol in fsspec.registry
        if not is_known or re.match(r"(?:s3|sftp|ssh|ftp):/?[^/]", self._url):
            raise WindAssetsError(
                "Its url is not that of a folder, like s3://bucket/path or sftp://user@host/path. A database "
                "needs a query too."
            )
        try:
            fsspec.get_filesystem_class(self._protocol)
        except ImportError as error:
            module = getattr(error.__cause__, "name", None) or self._protocol
            raise missing_driver(module, _EXTRAS.get(self._protocol)) from None
        parts, kind = urlsplit(self._url), _EXTRAS.get(self._protocol)
        # fsspec would not undo the quoting of a login in the URL, so it is given apart. Elsewhere a lone
        # name before the @ is the file system's own affair, as Azure's container is.
        login = (parts.username, parts.password) if kind or parts.password else (None, None)
        if any(login):
            self._url = self._url.replace(parts.netloc, parts.netloc.rpartition("@")[2], 1)
        self._options = _options(transfer, login, kind)
        self._system: Any = None
        self.identity = digest(self._url.partition("?")[0])
        self.has_atomic_uploads = self._protocol in _OBJECT_STORES
        self.unread: dict[str, str] = {}
        """Reasons by path below the folder."""

    def files(self) -> Generator[tuple[str, dict[str, Any]], None, None]:
        """Connect, and yield each data file's path below the folder with its entry in the listing."""
        url = self._url
        if "://" not in url:
            url = str(self._root / Path(url).expanduser())
        self._system, top = fsspec.url_to_fs(url, skip_instance_cache=True, **self._options)
        top = top.rstrip("/")
        if self._protocol == "file" and (self._root / "scada").resolve().is_relative_to(Path(top).resolve()):
            raise WindAssetsError("Its folder holds this farm's own scada/. Name the folder of the exports.")
        try:
            yield from self._walk(top, top or "/")
        except FileNotFoundError:
            if not self._was_emptied(top):
                raise WindAssetsError("Its folder was not found. Check the path in its url.") from None

    def _was_emptied(self, top: str) -> bool:
        """Whether this is a prefix that gave files before. In a bucket, it vanishes with its last file."""
        bookmark = self._transfer.bookmark
        gave_files = bookmark.get("files") and bookmark.get("folder", self.identity) == self.identity
        return bool(
            self._protocol in _OBJECT_STORES and gave_files and self._system.exists(top.split("/")[0])
        )

    def _walk(self, top: str, path: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield a path's data files. fsspec's own walk silently skips a folder that it cannot list."""
        for entry in self._system.ls(path, detail=True):
            full = entry["name"].rstrip("/")
            name = full.removeprefix(top).lstrip("/")
            if is_hidden(name) or self._reading.ignores(f"{self._transfer.source.name}/{name}"):
                continue
            if name.count("/") > _DEEPEST:
                raise WindAssetsError(
                    f"Its folders are nested more than {_DEEPEST} deep, as by a link in a circle. Look in "
                    f"{printable(name.split('/')[0])}, or add that to input.ignore."
                )
            try:
                if entry["type"] == "link" or entry.get("islink"):
                    entry = self._system.info(full) | {"name": full}
                if entry["type"] == "directory":
                    yield from self._walk(top, full) if full != path else ()
                elif is_data(name) and ("\\" in name or Path(name).drive):
                    self.unread[name] = "not a name that a file can have here"
                elif is_data(name):
                    yield name, entry
            except OSError as error:
                self.note_unread(name, error)

    def note_unread(self, name: str, error: OSError) -> None:
        """Note an entry that cannot be read. A lost connection ends the pull instead."""
        if isinstance(error, TimeoutError | ConnectionError):
            raise error
        self.unread[name] = os.strerror(error.errno) if error.errno else "unreadable"

    def content(self, path: str) -> Iterator[bytes]:
        try:
            yield from with_timeout(self._blocks(path), self._transfer.source.timeout_seconds)
        except OSError as error:
            raise _RemoteError(error) from None

    def _blocks(self, path: str) -> Generator[bytes, None, None]:
        with self._system.open(path, "rb", block_size=4 * _BLOCK_BYTES) as file:
            # Without this, paramiko waits for each 32 kB before it asks for the next.
            if hasattr(file, "prefetch"):
                file.prefetch(max_concurrent_requests=64)
            while block := file.read(_BLOCK_BYTES):
                yield block

    def close(self) -> None:
        if self._system and _EXTRAS.get(self._protocol) == "sftp":
            self._system.client.close()


def _options(transfer: Transfer, login: tuple[str | None, str | None], kind: str | None) -> dict[str, Any]:
    """The source's options and login, with time-outs that also end an abandoned thread."""
    seconds = transfer.source.timeout_seconds
    keys = ("key", "secret") if kind == "s3" else ("username", "password")
    options: dict[str, Any] = {key: unquote(value) for key, value in zip(keys, login, strict=True) if value}
    options |= transfer.source.full_options()
    if kind == "s3":
        config = {"connect_timeout": seconds, "read_timeout": seconds, "retries": {"max_attempts": 0}}
        region = {"region_name": options.pop("region_name")} if "region_name" in options else {}
        return {"config_kwargs": config, "client_kwargs": region} | options
    if kind == "sftp":
        # paramiko logs a traceback for each failure, which the outcome reports anyway.
        logging.getLogger("paramiko").setLevel(logging.CRITICAL)
        if "key_filename" in options:
            key_file = Path(options["key_filename"]).expanduser()
            options["key_filename"] = str(key_file)
            if not key_file.is_file():
                raise WindAssetsError("Its key_filename is not a file. Give the private key's full path.")
        uses_own_keys = not options.keys() & {"password", "key_filename"}
        return {
            **dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), seconds),
            **dict.fromkeys(("allow_agent", "look_for_keys"), uses_own_keys),
            "host_key_policy": _same_key_as_before(transfer),
            **options,
        }
    return options


def _same_key_as_before(transfer: Transfer) -> Any:
    """A policy that trusts a server's first key, and sends no login to one that shows another."""
    import paramiko

    path = transfer.folder.state / "host_keys.json"

    class FirstKeyPolicy(paramiko.MissingHostKeyPolicy):
        def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
            known = read_json(path) or {}
            if hostname not in known:
                write_json(path, known | {hostname: key.fingerprint})
            elif known[hostname] != key.fingerprint:
                raise WindAssetsError(
                    f"The server's key has changed to {key.fingerprint}, so no login was sent. If its "
                    f"administrator confirms that, delete .wind-assets/{path.name}."
                )

    return FirstKeyPolicy()
