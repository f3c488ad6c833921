"""Prediction of many rows: in blocks, on all cores, with compiled kernels."""

import functools
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import numpy as np

CACHED_VALUES = 2**18  # terms times rows that stay in cache
_THREAD_NAME = "surrogate blocks"
_BLOCK_ROWS = 32_768
_FEWEST_COMPILED_ROWS = 4000  # below, loading numba would take longer than it saves


def in_blocks(predict: Callable[[np.ndarray], np.ndarray], inputs: np.ndarray, columns: int) -> np.ndarray:
    """`predict` on blocks of rows, joined."""
    return in_slices(lambda rows: predict(inputs[rows]), len(inputs), columns)


def in_slices(predict: Callable[[slice], np.ndarray], rows: int, columns: int) -> np.ndarray:
    """The slices do not depend on the threads, which NUMBA_NUM_THREADS limits. Within one, no more are made."""
    if rows < 2 * _FEWEST_COMPILED_ROWS or threading.current_thread().name.startswith(_THREAD_NAME):
        return predict(slice(None))
    outputs, count = np.empty((rows, columns)), 2 * -(-rows // (2 * _BLOCK_ROWS))

    def fill(number: int) -> None:
        block = slice(number * rows // count, (number + 1) * rows // count)
        outputs[block] = predict(block)

    threads = int(os.environ.get("NUMBA_NUM_THREADS") or os.cpu_count() or 1)
    list(_pool(threads, os.getpid()).map(fill, range(count)))
    return outputs


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept between calls, as starting threads takes as long as a block. A forked `process` needs its own."""
    return ThreadPoolExecutor(threads, _THREAD_NAME)


def kernels_for(rows: int) -> ModuleType | None:
    """The compiled kernels, if they pay for this many rows. Plain MLflow may lack numba, or a folder to cache in."""
    if rows < _FEWEST_COMPILED_ROWS:
        return None
    try:
        from . import compiled
    except (ImportError, RuntimeError):
        return None
    return compiled
