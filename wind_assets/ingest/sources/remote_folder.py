"""Pulls from a remote folder, such as on S3 or SFTP: new and changed data files are copied through fsspec."""

import filecmp
import logging
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

import fsspec
from fsspec.core import split_protocol
from fsspec.registry import known_implementations

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import read_json, remove_partials, staging, write_json
from wind_assets.ingest.inventory import is_data, is_hidden
from wind_assets.ingest.sources.transfer import Transfer, missing_driver, with_timeout

_BLOCK_BYTES = 1 << 20
_SAVE_EVERY_SECONDS = 2
_DEEPEST = 20
_EXTRAS = {"s3": "s3", "s3a": "s3", "sftp": "sftp", "ssh": "sftp"}
_VERSION_KEYS = ("size", "ETag", "etag", "mtime", "LastModified", "last_modified", "updated", "modify")
"""Fields of a listing by which file systems show that a file has changed."""


def pull_folder(transfer: Transfer, reading: InputSettings, whole: bool) -> None:
    """Copy what is new or changed, or everything if `whole`. A file that the source has lost stays here."""
    source, remote = transfer.source, _RemoteFolder(transfer)
    with closing(remote):
        offered = dict(with_timeout(remote.files(), source.timeout_seconds))
        known = transfer.bookmark.setdefault("files", {})
        due = [
            name
            for name, entry in sorted(offered.items())
            if not reading.ignores(f"{source.name}/{name}")
            and (whole or known.get(name) != _version(entry) or not (transfer.target / name).exists())
        ]
        transfer.save_bookmark()
        saved = time.monotonic()
        try:
            for done, name in enumerate(due):
                transfer.advance(done, len(due))
                _copy(transfer, remote, name, offered[name])
                known[name] = _version(offered[name])
                if time.monotonic() - saved > _SAVE_EVERY_SECONDS:
                    transfer.save_bookmark()
                    saved = time.monotonic()
                transfer.advance(done + 1, len(due))
        finally:
            transfer.save_bookmark()


def _version(entry: dict[str, Any]) -> str:
    return " ".join(str(entry[key]) for key in _VERSION_KEYS if key in entry)


def _copy(transfer: Transfer, remote: "_RemoteFolder", name: str, entry: dict[str, Any]) -> None:
    """Copy one file. One with the same content is left untouched, so that nothing is read again."""
    target = transfer.target / name
    remove_partials(target.parent)
    with staging(target.parent) as partial:
        with partial.open("wb") as file:
            file.writelines(_fetched(remote, entry["name"], transfer.source.timeout_seconds))
        if not (target.exists() and filecmp.cmp(partial, target, shallow=False)):
            partial.replace(target)
            transfer.written.add(name)


def _fetched(remote: "_RemoteFolder", path: str, seconds: float) -> Iterator[bytes]:
    try:
        yield from with_timeout(remote.blocks(path), seconds)
    except OSError as error:
        raise _RemoteError(error) from None


class _RemoteError(Exception):
    """A wrapper that carries the source's `OSError` past `staging`, which would blame the local disk."""

    def __init__(self, orig: OSError) -> None:
        self.orig = orig


class _RemoteFolder:
    """The folder at the source. Its generators only read, so that `with_timeout` can abandon them."""

    def __init__(self, transfer: Transfer) -> None:
        self._url, self._root = transfer.source.full_url(), transfer.folder.root
        self._protocol = split_protocol(self._url)[0] or "file"
        if self._protocol not in known_implementations and self._protocol not in fsspec.registry:
            raise WindAssetsError(
                "Its url is not that of a folder, like s3://bucket/path or sftp://user@host/path. A database "
                "needs a query too."
            )
        try:
            fsspec.get_filesystem_class(self._protocol)
        except ImportError as error:
            module = getattr(error.__cause__, "name", None) or self._protocol
            raise missing_driver(module, _EXTRAS.get(self._protocol)) from None
        # fsspec would not undo the quoting of a login in the URL, so it is given apart.
        parts = urlsplit(self._url)
        self._url = self._url.replace(parts.netloc, parts.netloc.rpartition("@")[2], 1)
        self._options = _options(transfer, parts, _EXTRAS.get(self._protocol))
        self._system: Any = None

    def files(self) -> Generator[tuple[str, dict[str, Any]], None, None]:
        """Connect, and yield each data file's path below the folder with its entry in the listing."""
        url = self._url
        if "://" not in url:
            url = str(self._root / Path(url).expanduser())
        self._system, top = fsspec.url_to_fs(url, skip_instance_cache=True, **self._options)
        top = top.rstrip("/")
        if self._protocol == "file" and (self._root / "scada").resolve().is_relative_to(Path(top).resolve()):
            raise WindAssetsError("Its folder holds this farm's own scada/. Name the folder of the exports.")
        for entry in self._walk(top or "/", 0):
            name = entry["name"].removeprefix(top).lstrip("/")
            if is_data(name) and not is_hidden(name):
                if "\\" in name or Path(name).drive:
                    raise WindAssetsError(f"{name!r} cannot be the name of a file here. Rename it there.")
                yield name, entry

    def _walk(self, path: str, depth: int) -> Iterator[dict[str, Any]]:
        """Yield the files below a path. fsspec's own walk silently skips a folder that it cannot list."""
        if depth > _DEEPEST:
            raise WindAssetsError(f"Its folders are nested more than {_DEEPEST} deep. Name one further down.")
        for entry in self._system.ls(path, detail=True):
            if entry["type"] == "link" or entry.get("islink"):
                entry = self._system.info(entry["name"]) | {"name": entry["name"]}
            name = entry["name"].rstrip("/")
            if entry["type"] != "directory":
                yield entry
            elif name != path and not is_hidden(name.rpartition("/")[2]):
                yield from self._walk(name, depth + 1)

    def blocks(self, path: str) -> Generator[bytes, None, None]:
        with self._system.open(path, "rb", block_size=4 * _BLOCK_BYTES) as file:
            # Without this, paramiko waits for each 32 kB before it asks for the next.
            if hasattr(file, "prefetch"):
                file.prefetch(max_concurrent_requests=64)
            while block := file.read(_BLOCK_BYTES):
                yield block

    def close(self) -> None:
        if self._system and _EXTRAS.get(self._protocol) == "sftp":
            self._system.client.close()


def _options(transfer: Transfer, login: SplitResult, kind: str | None) -> dict[str, Any]:
    """The source's options and login, with time-outs that also end an abandoned thread."""
    seconds = transfer.source.timeout_seconds
    keys = ("key", "secret") if kind == "s3" else ("username", "password")
    options: dict[str, Any] = {
        key: unquote(value)
        for key, value in zip(keys, (login.username, login.password), strict=True)
        if value
    }
    options |= transfer.source.full_options()
    if kind == "s3":
        config = {"connect_timeout": seconds, "read_timeout": seconds, "retries": {"max_attempts": 0}}
        region = {"region_name": options.pop("region_name")} if "region_name" in options else {}
        return {"config_kwargs": config, "client_kwargs": region} | options
    if kind == "sftp":
        # paramiko logs a traceback for each failure, which the outcome reports anyway.
        logging.getLogger("paramiko").setLevel(logging.CRITICAL)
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
