"""The product's processes share their settings, their way to report progress and their retries."""

import atexit
import gc
from collections.abc import Callable

ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
"""The matrices are small, so BLAS's threads would only compete with the worker processes."""


def collect_garbage_rarely() -> None:
    """Collect garbage seldom and not at exit, as a full collection walks all of pandas, SciPy and Dagster."""
    gc.set_threshold(50_000, 50)
    atexit.register(gc.freeze)


# --- How long work reports its progress without printing ---


Progress = Callable[[str, int, int], None]
"""Progress is called with a task's name, the units done and the units in all."""


def no_progress(task: str, done: int, total: int) -> None:
    """Show nothing of the progress."""


# --- How long to wait before trying again ---


_LONGEST_SECONDS = 3600


def retry_pause(failures: int, first_seconds: int) -> int:
    """Return seconds: 0 before any failure, then doubling with each one, up to an hour."""
    return min(first_seconds << (failures - 1), _LONGEST_SECONDS) if failures else 0
