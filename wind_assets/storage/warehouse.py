"""The warehouse's DuckDB files: a private master, `warehouse.duckdb`, its copy for analysts, and a spare.

Any DuckDB connection blocks writers, so only the spare is ever changed. It then takes the place of one of the
others, which becomes the spare if nobody has it open. An update thus writes only the blocks that it changes.
"""

import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import duckdb

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import PARTIAL_SUFFIX, digest, remove_partials, sql, staging, write_error

Connection = duckdb.DuckDBPyConnection
TableRow = dict[str, Any]
_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_SETTINGS: dict[str, Any] = {"memory_limit": "400MB", "autoinstall_known_extensions": False}
# Most BI tools and notebooks bring DuckDB 1.x, which cannot open the format that DuckDB 2 writes by default.
_READABLE_BY_DUCKDB_1 = {"storage_compatibility_version": "v1.0.0"}
# Each thread that writes holds a group of rows, and they all share the limit on memory.
_FEW_THREADS = {"threads": min(os.cpu_count() or 1, 4)}
# Trying these on every column takes a sixth of the time of writing, and leaves the file no smaller.
_QUICK_COMPRESSION = {"disabled_compression_methods": "fsst,alprd"}

_READERS_FINISH_SECONDS = 30
"""Wait for readers before replacing the master, which Windows cannot do while it is open."""
_HAS_LEASES = sys.platform == "linux"
"""Whether the system can tell that nobody has a file open. Elsewhere, files are copied whole."""
_BLOCK_BYTES = 1 << 18
_OPENING = threading.Lock()


class NoResultsError(WindAssetsError):
    """A master that is missing, damaged or from another release."""


def from_another_release(folder: FarmFolder) -> NoResultsError:
    return NoResultsError(
        f"The results in {folder.root} are from another release. Run `wind-assets run {folder.root}`."
    )


def master_file(folder: FarmFolder) -> Path:
    return folder.state / "warehouse" / "master.duckdb"


@contextmanager
def reading(folder: FarmFolder) -> Iterator[Connection]:
    """A read-only connection to the latest published tables, which do not change while it is open.

    Threads may call this at once. Readers of the same master share one cache and one limit on memory.
    """
    master, remedy = master_file(folder), f"Run `wind-assets run {folder.root}`."
    if not master.exists():
        raise NoResultsError(f"{folder.root} has no results yet. {remedy}")
    try:
        connection = _open_latest(master)
    except duckdb.Error:
        raise NoResultsError(f"{master} is damaged. {remedy}") from None
    with connection:
        yield connection


def _open_latest(file: Path) -> Connection:
    """Open the file that is at this path now.

    `duckdb.connect(file)` would return a replaced file for as long as this process has a reader on it. So
    each version of the file is attached to an in-memory database that is named after that version.
    """
    status = file.stat()
    version = digest(file, status.st_ino, status.st_mtime_ns, os.getpid())
    with _OPENING, ExitStack() as on_error:
        settings = _SETTINGS | {"temp_directory": f"{file}.{version}.tmp"}
        connection = on_error.enter_context(duckdb.connect(f":memory:{version}", config=settings))
        if not connection.execute("FROM duckdb_databases() WHERE readonly").fetchall():
            # A cursor starts in the database `memory`, whatever its parent uses, so the file takes that name.
            connection.execute(
                "ATTACH ':memory:' AS spare; USE spare; DETACH memory;"
                f"ATTACH {duckdb.ConstantExpression(str(file))} AS memory (TYPE duckdb, READ_ONLY);"
                "USE memory; DETACH spare"
            )
        on_error.pop_all()
    return connection


def version_of(connection: Connection) -> str:
    """A name for the version of the master that a connection of `reading` has open."""
    return str(connection.execute("SELECT current_setting('temp_directory')").fetchall()[0][0])


def records(connection: Connection, query: str, **parameters: Any) -> list[TableRow]:
    """The rows of `sql/<query>.sql`."""
    return fetch_rows(connection.execute(sql(query), parameters))


def fetch_rows(result: Connection) -> list[TableRow]:
    """The rows of the query that was last executed."""
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def side_by_side(
    connection: Connection, work: Callable[[Connection, _Job], _Result], jobs: Iterable[_Job]
) -> Iterator[_Result]:
    """The results of `work` for the jobs, in order, computed two at a time on separate cursors.

    A query over one month is too small for DuckDB to spread over cores, and Python runs on meanwhile.
    Cursors see none of the connection's temporary views and variables.
    """

    def run_job(job: _Job) -> _Result:
        with connection.cursor() as cursor:
            return work(cursor, job)

    threads = ThreadPoolExecutor(2)
    try:
        yield from threads.map(run_job, jobs)
    finally:
        threads.shutdown(cancel_futures=True)


# --- Writing a new version ---

_Stamp = tuple[int, int]
"""Size and modification time of a file, which the copies of a version share."""


class _Patch(NamedTuple):
    """Offsets of the blocks in which the master differs from the version before it."""

    before: _Stamp
    offsets: list[int]


@contextmanager
def rewriting(folder: FarmFolder, *, afresh: bool) -> Iterator[Connection]:
    """Open a copy of the master, or an empty file, and publish it if the block succeeds."""
    master, patch = master_file(folder), None
    with staging(master.parent) as partial:
        if not afresh:
            _copy_master(folder, partial)
        try:
            settings = _SETTINGS | _READABLE_BY_DUCKDB_1 | _FEW_THREADS | _QUICK_COMPRESSION
            with duckdb.connect(partial, config=settings) as connection:
                yield connection
                # Closing would checkpoint too, but would keep quiet about a full disk.
                connection.execute("CHECKPOINT")
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise write_error(master.parent, str(error).splitlines()[0]) from error
        else:
            if _HAS_LEASES and not afresh:
                patch = _Patch(_stamp(master), _differing_blocks(partial, master))
            _replace(folder, master, partial, _READERS_FINISH_SECONDS)
        finally:
            remove_partials(master.parent)
    update_copy(folder, patch)


def is_being_rewritten(folder: FarmFolder) -> bool:
    """Whether a new version or a copy is being written, or a killed writer has left one."""
    return any(master_file(folder).parent.glob(f".*{PARTIAL_SUFFIX}"))


def copy_is_current(folder: FarmFolder) -> bool:
    if not folder.warehouse.exists() or _write_ahead_log(folder.warehouse).exists():
        return False
    return _stamp(master_file(folder)) == _stamp(folder.warehouse)


def update_copy(folder: FarmFolder, patch: _Patch | None = None) -> None:
    """Replace `warehouse.duckdb` with a copy of the master, and prepare the spare for the next update."""
    directory = master_file(folder).parent
    remove_partials(directory)
    with staging(directory) as partial:
        _copy_master(folder, partial, patch)
        _replace(folder, folder.warehouse, partial)
    # Without a spare, the next update only takes longer.
    with suppress(WindAssetsError), staging(directory) as partial:
        if _HAS_LEASES:
            _copy_master(folder, partial, patch)
            with partial.open("rb") as file:
                os.fsync(file)
            partial.replace(_spare_file(folder))


def _spare_file(folder: FarmFolder) -> Path:
    return master_file(folder).with_name("spare.duckdb")


def _stamp(file: Path) -> _Stamp:
    status = file.stat()
    return status.st_size, status.st_mtime_ns


def _copy_master(folder: FarmFolder, target: Path, patch: _Patch | None = None) -> None:
    """Make `target` a copy of the master: of the spare if that is one, or is one but for the patch."""
    master = master_file(folder)
    with suppress(FileNotFoundError):
        _spare_file(folder).replace(target)
    reusable = _is_unused(target) and _stamp(target)
    if patch and reusable == patch.before:
        with master.open("rb") as source, target.open("r+b") as file:
            for offset in patch.offsets:
                os.pwrite(file.fileno(), os.pread(source.fileno(), _BLOCK_BYTES, offset), offset)
            file.truncate(master.stat().st_size)
            os.fsync(file)
    elif reusable != _stamp(master):
        with _freed_in_background(target):
            target.unlink(missing_ok=True)
        shutil.copyfile(master, target)
    shutil.copystat(master, target)


def _differing_blocks(new: Path, old: Path) -> list[int]:
    """Offsets of the blocks of `new` that `old` does not hold in the same place."""

    def among(offsets: range) -> list[int]:
        ours, theirs = bytearray(_BLOCK_BYTES), bytearray(_BLOCK_BYTES)
        with new.open("rb") as first, old.open("rb") as second:
            return [
                offset
                for offset in offsets
                if os.preadv(first.fileno(), [ours], offset) != os.preadv(second.fileno(), [theirs], offset)
                or ours != theirs
            ]

    offsets = range(0, new.stat().st_size, _BLOCK_BYTES)
    with ThreadPoolExecutor(2) as threads:
        halves = offsets[: len(offsets) // 2], offsets[len(offsets) // 2 :]
        return [offset for half in threads.map(among, halves) for offset in half]


def _is_unused(file: Path) -> bool:
    """Whether a file has no other name, can be written, and is open in no process, this one included."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError), os.fdopen(os.open(file, os.O_RDWR | os.O_NOFOLLOW), "r+b") as opened:
            # Whoever opened the file during the lease would otherwise end this process with SIGIO.
            fcntl.fcntl(opened, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(opened, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            return os.fstat(opened.fileno()).st_nlink == 1
    return False


def _replace(folder: FarmFolder, target: Path, partial: Path, timeout_seconds: float = 0) -> None:
    """Put `partial` in the place of `target`, which becomes the spare."""
    with suppress(OSError), _freed_in_background(spare := _spare_file(folder)):
        spare.unlink(missing_ok=True)
        if _HAS_LEASES:
            os.link(target, spare)
    try:
        # An analyst's unfinished writes must not be replayed onto the new file.
        _write_ahead_log(target).unlink(missing_ok=True)
        with _freed_in_background(target):
            deadline = time.monotonic() + timeout_seconds
            while time.monotonic() < deadline:
                with suppress(PermissionError):
                    partial.replace(target)
                    return
                time.sleep(0.1)
            partial.replace(target)
    except PermissionError:
        raise WindAssetsError(
            f"Could not replace {target}: another program has it open, or it is protected. Close that "
            "program. The new results are kept, and the next run publishes them."
        ) from None


@contextmanager
def _freed_in_background(path: Path) -> Iterator[None]:
    """Hold a file open while it is replaced, and let a thread free it, which takes longer than copying it."""
    held = None
    # Windows cannot replace a file that is open.
    if os.name == "posix":
        with suppress(OSError):
            # A file with a second name is not freed, and must not seem to be in use.
            held = os.open(path, os.O_RDONLY) if path.stat().st_nlink == 1 else None
    try:
        yield
    finally:
        if held is not None:
            threading.Thread(target=os.close, args=(held,)).start()


def _write_ahead_log(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")
