"""Settings for the processes that the product starts. A program that imports the library keeps its own."""

import atexit
import gc

ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
"""The matrices are small, so BLAS's threads would only compete with the worker processes."""


def collect_garbage_rarely() -> None:
    """Each full collection walks all of pandas, SciPy and Dagster, and so does one at exit."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
