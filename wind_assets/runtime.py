"""Process settings, background threads, progress reports and retry delays."""

import atexit
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
"""Environment for one BLAS thread. The matrices are small, so more would only compete with the workers."""


def collect_garbage_rarely() -> None:
    """Collect garbage seldom and not at exit, as a full collection walks all of pandas, SciPy and Dagster."""
    gc.set_threshold(50_000, 50)
    atexit.register(gc.freeze)


def serve_parent(parent: int) -> None:
    """In a worker, yield the cores to the workbench, leave Ctrl-C to the parent, and end with the parent."""
    if sys.platform != "win32":
        os.nice(5)
    collect_garbage_rarely()
    # Spares the collector the imports, which loky would have it walk every second.
    gc.freeze()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """End this process with its parent, since a worker that outlived a killed run would keep its locks."""
    while os.name == "nt" or os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


Progress = Callable[[str, int, int], None]
"""A callback that takes a task's name, the units done and the units in all."""


def no_progress(task: str, done: int, total: int) -> None:
    """Ignore the progress."""


def retry_pause(failures: int, first_seconds: int) -> int:
    """Delay before the next attempt, seconds: 0 before any failure, then doubling up to an hour."""
    return min(first_seconds << (failures - 1), 3600) if failures else 0


@contextmanager
def in_background(jobs: Iterable[Callable[[threading.Event], object]]) -> Iterator[None]:
    """Run each job in a thread while the block lasts. A job is to return once its event is set."""
    ended = threading.Event()
    threads = [threading.Thread(target=job, args=(ended,)) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        ended.set()
        for thread in threads:
            thread.join()
