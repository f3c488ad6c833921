"""Blocks of rows on all cores. Kernels release the interpreter's lock, and a block's arrays stay in cache."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike

from ..errors import among
from .fires import Fire, NaturalFire

Shared = TypeVar("Shared")


def rows_of(fire: Fire, *given: ArrayLike) -> tuple[np.ndarray, Callable[[slice], Fire]]:
    """Values that are each one number or one per row as shape (values, rows), and the fire of a block of those rows."""
    of_rows = fire.burnout_min() if isinstance(fire, NaturalFire) else 0
    columns = np.array(np.broadcast_arrays(of_rows, *given)[1:], float).reshape(len(given), -1)
    shared = np.size(of_rows) < columns.shape[1]
    return columns, (lambda block: fire) if shared else fire.rows


def map_blocks(solve: Callable[[slice], np.ndarray], rows: int, block_rows: int) -> np.ndarray:
    """`solve` for each block of rows, joined along the first axis. NUMBA_NUM_THREADS limits the threads."""
    blocks = [slice(start, start + block_rows) for start in range(0, rows, block_rows)]
    if len(blocks) == 1:
        return solve(blocks[0])
    with ThreadPoolExecutor(_threads()) as pool:
        return np.concatenate(list(pool.map(solve, blocks)))


def map_groups(
    keys: np.ndarray,
    share: Callable[[np.ndarray], Shared],
    solve: Callable[[Shared, np.ndarray], np.ndarray],
    block_rows: int,
) -> np.ndarray:
    """`share` once for the rows of each distinct row of `keys`, then `solve` for blocks of them; in the rows' order."""
    varying = keys[:, np.ptp(keys, axis=0) > 0]
    group_of_row = np.unique(varying, axis=0, return_inverse=True)[1] if varying.size else np.zeros(len(keys), int)
    order = np.argsort(group_of_row, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(group_of_row[order])) + 1)

    def solve_block(shared: Shared, rows: np.ndarray) -> np.ndarray:
        with among(rows):
            return solve(shared, rows)

    parts: list[np.ndarray] = []
    with ThreadPoolExecutor(_threads()) as pool:
        for start in range(0, len(groups), 8 * _threads()):  # a few at a time, as what they share may be large
            some = groups[start : start + 8 * _threads()]
            blocks = [
                (shared, block)
                for shared, rows in zip(pool.map(share, some), some, strict=True)
                for block in _blocks(rows, block_rows)
            ]
            parts += pool.map(solve_block, *zip(*blocks, strict=True))
    return np.concatenate(parts)[np.argsort(order)]


def _blocks(rows: np.ndarray, block_rows: int) -> list[np.ndarray]:
    """Parts of at most `block_rows`, and one for each thread if there are rows enough."""
    count = max(math.ceil(len(rows) / block_rows), _threads())
    return np.array_split(rows, min(count, len(rows)))


def _threads() -> int:
    return int(vars(numba.config)["NUMBA_NUM_THREADS"])
