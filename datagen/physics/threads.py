"""Blocks of rows on all cores. Kernels release the interpreter's lock, and a block's arrays stay in cache."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np


def map_blocks(solve: Callable[[slice], np.ndarray], rows: int, block_rows: int) -> np.ndarray:
    """`solve` for each block of rows, joined along the first axis. NUMBA_NUM_THREADS limits the threads."""
    blocks = [slice(start, start + block_rows) for start in range(0, rows, block_rows)]
    if len(blocks) == 1:
        return solve(blocks[0])
    with ThreadPoolExecutor(vars(numba.config)["NUMBA_NUM_THREADS"]) as pool:
        return np.concatenate(list(pool.map(solve, blocks)))
