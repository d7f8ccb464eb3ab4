"""Worker processes, which compute chains of months side by side."""

import multiprocessing
import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from datetime import date
from multiprocessing.process import BaseProcess

import loky

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.runtime import ONE_BLAS_THREAD, serve_parent
from wind_assets.storage.file_store import FileStore

_IDLE_SECONDS = 60


def usable_cores() -> int:
    # Celery's workers are daemons, which may have no children; there, runs spread instead.
    return 1 if multiprocessing.current_process().daemon else int(loky.cpu_count())


class Workers:
    """A pool of processes. Forked ones inherit this process's imports and plan, and start at once."""

    def __init__(self, folder: FarmFolder, plan: Plan, count: int, *, fork: bool) -> None:
        count = min(count, len(plan.turbines))
        self._tasks: dict[tuple[str, str], Future[None]] = {}
        self.forked: set[BaseProcess] = set()
        if fork:
            # Not loky's pool, which may replace a worker later, when forking is no longer safe.
            context, others = multiprocessing.get_context("fork"), multiprocessing.active_children()
            self._pool = ProcessPoolExecutor(count, context, _adopt, (os.getpid(), folder, plan))
            self._pool.submit(int)  # The first task forks them all.
            self.forked, self._snapshot = set(multiprocessing.active_children()).difference(others), b""
            return
        self._pool = loky.ProcessPoolExecutor(
            max_workers=count,
            initializer=serve_parent,
            initargs=(os.getpid(),),
            env=ONE_BLAS_THREAD,
            timeout=_IDLE_SECONDS,
        )
        # The plan, with the fingerprints that it has worked out, goes with each task. Among `initargs` it
        # would fill the pipe to a starting worker, and this process would wait for that worker's imports.
        self._snapshot = pickle.dumps((folder, plan))

    def submit(self, turbine: str, months: dict[str, list[date]]) -> None:
        """Add a task for these stages' months, but for the stages that a task has been given already.

        Tasks start in order. One whose inputs are still being computed waits for their lock.
        """
        if new := {stage: due for stage, due in months.items() if (stage, turbine) not in self._tasks}:
            with _explaining_death():
                task = self._pool.submit(_refresh, self._snapshot, turbine, new)
            self._tasks |= {(stage, turbine): task for stage in new}

    def wait(self, stage: str, turbine: str) -> None:
        with _explaining_death():
            self._tasks.pop((stage, turbine)).result()

    def close(self) -> None:
        """End the workers, without waiting for their tasks."""
        for process in self.forked:
            process.kill()
        self._pool.shutdown(**({} if self.forked else {"kill_workers": True}))


@contextmanager
def forked(work: Callable[[], object]) -> Iterator[None]:
    """Try some work in a copy of this process, silently, and for no longer than the block lasts."""

    def attempt(parent: int) -> None:
        serve_parent(parent)
        with suppress(Exception):
            work()

    process = multiprocessing.get_context("fork").Process(target=attempt, args=(os.getpid(),))
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


@contextmanager
def _explaining_death() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool:
        raise WindAssetsError("A worker process was killed, perhaps for lack of memory. Run again.") from None


_engine: Engine | None = None
"""In a worker, the engine that all its tasks share."""


def _adopt(parent: int, folder: FarmFolder, plan: Plan) -> None:
    """Start a forked worker, on its parent's plan."""
    global _engine
    serve_parent(parent)
    _engine = Engine(plan, FileStore(folder))


def _refresh(snapshot: bytes, turbine: str, months: dict[str, list[date]]) -> None:
    global _engine
    if not _engine:
        folder, plan = pickle.loads(snapshot)
        _engine = Engine(plan, FileStore(folder))
    _engine.refresh_together(turbine, months)
