"""Blocks of rows on all cores. Kernels release the interpreter's lock, and a block's arrays stay in cache."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.typing import ArrayLike

from .fires import Fire


def rows_of(fire: Fire, *given: ArrayLike) -> tuple[np.ndarray, Callable[[slice], Fire]]:
    """Values that are each one number or one per row as shape (values, rows), and the fire of a block of those rows."""
    columns = np.array(np.broadcast_arrays(fire.peak_min(), *given)[1:], float).reshape(len(given), -1)
    shared = np.size(fire.peak_min()) < columns.shape[1]
    return columns, (lambda block: fire) if shared else fire.rows


def map_blocks(solve: Callable[[slice], np.ndarray], rows: int, block_rows: int) -> np.ndarray:
    """`solve` for each block of rows, joined along the first axis. NUMBA_NUM_THREADS limits the threads."""
    blocks = [slice(start, start + block_rows) for start in range(0, rows, block_rows)]
    if len(blocks) == 1:
        return solve(blocks[0])
    with ThreadPoolExecutor(vars(numba.config)["NUMBA_NUM_THREADS"]) as pool:
        return np.concatenate(list(pool.map(solve, blocks)))
