"""The study's tasks, spread over the cores. Each worker gets its own copy of the bench, once."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import contextmanager
from os import getpid
from typing import Any, Protocol, TypeVar

import loky

from wind_assets.errors import WindAssetsError
from wind_assets.pipeline.workers import serve_parent, usable_cores
from wind_assets.runtime import ONE_BLAS_THREAD, Progress
from wind_assets.study.bench import Bench

Result = TypeVar("Result")

# Memory grows with the workers, as each holds the whole farm.
_MAX_WORKERS = 4

_bench: Bench


class RunTasks(Protocol):
    def __call__(
        self, label: str, task: Callable[..., Result], arguments: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        """`task(bench, *each)` for each of `arguments`, in their order."""


@contextmanager
def task_runner(bench: Bench, progress: Progress) -> Iterator[RunTasks]:
    pool = loky.ProcessPoolExecutor(
        max_workers=min(usable_cores(), _MAX_WORKERS),
        initializer=_start,
        initargs=(bench, getpid()),
        env=ONE_BLAS_THREAD,
    )

    def run(label: str, task: Callable[..., Result], arguments: Sequence[tuple[Any, ...]]) -> list[Result]:
        futures = [pool.submit(_run, task, each) for each in arguments]
        progress(label, 0, len(futures))
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            progress(label, done, len(futures))
        return [future.result() for future in futures]

    try:
        yield run
    except loky.BrokenProcessPool:
        raise WindAssetsError(
            "A worker of the study was killed, perhaps for lack of memory. Set LOKY_MAX_CPU_COUNT=1, or "
            "narrow start and end in farm.yaml, and run it again."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _start(bench: Bench, parent: int) -> None:
    global _bench
    _bench = bench
    serve_parent(parent)


def _run(task: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    return task(_bench, *arguments)
