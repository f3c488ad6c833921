"""Prediction of many rows: in blocks, on all cores, with compiled kernels."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import numpy as np

CACHED_VALUES = 2**18  # terms times rows that stay in cache
_BLOCK_ROWS = 32_768
_FEWEST_COMPILED_ROWS = 4000  # below, loading numba would take longer than it saves


def in_blocks(predict: Callable[[np.ndarray], np.ndarray], inputs: np.ndarray, columns: int) -> np.ndarray:
    """`predict` on blocks of rows, joined. The blocks do not depend on the threads, which NUMBA_NUM_THREADS limits."""
    if len(inputs) < 2 * _FEWEST_COMPILED_ROWS:
        return predict(inputs)
    outputs, count = np.empty((len(inputs), columns)), 2 * -(-len(inputs) // (2 * _BLOCK_ROWS))

    def fill(block: np.ndarray, results: np.ndarray) -> None:
        results[:] = predict(block)

    with ThreadPoolExecutor(int(os.environ.get("NUMBA_NUM_THREADS") or os.cpu_count() or 1)) as pool:
        list(pool.map(fill, np.array_split(inputs, count), np.array_split(outputs, count)))
    return outputs


def kernels_for(rows: int) -> ModuleType | None:
    """The compiled kernels, if they pay for this many rows. Plain MLflow may lack numba, or a folder to cache in."""
    if rows < _FEWEST_COMPILED_ROWS:
        return None
    try:
        from . import compiled
    except (ImportError, RuntimeError):
        return None
    return compiled
