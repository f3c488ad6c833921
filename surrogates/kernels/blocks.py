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
    """`predict` on blocks of rows, joined. The blocks do not depend on the threads, which NUMBA_NUM_THREADS limits."""
    if len(inputs) < 2 * _FEWEST_COMPILED_ROWS:
        return predict(inputs)
    outputs, count = np.empty((len(inputs), columns)), 2 * -(-len(inputs) // (2 * _BLOCK_ROWS))

    def fill(block: np.ndarray, results: np.ndarray) -> None:
        results[:] = predict(block)

    threads = int(os.environ.get("NUMBA_NUM_THREADS") or os.cpu_count() or 1)
    blocks = np.array_split(inputs, count), np.array_split(outputs, count)
    is_nested = threading.current_thread().name.startswith(_THREAD_NAME)  # it would wait for its own pool
    list((map if is_nested else _pool(threads, os.getpid()).map)(fill, *blocks))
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
