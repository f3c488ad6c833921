"""Sampling designs on the open unit cube."""

import copy
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Literal, get_args

import numpy as np
from scipy.stats import qmc

from ..errors import InputError, unknown

DesignKind = Literal["lhs", "sobol", "monte_carlo"]
Seed = int | Sequence[int]

BATCH_ROWS = 2**16
_EDGE = 2.0**-53  # 0 and 1 would map to infinite values
_MAX_SHUFFLED_ROWS = 1_000_000  # stored solver runs are keyed by the points of designs up to this size
_HELD_STRATA = 2**25  # of four bytes each
_FEISTEL_ROUNDS = 4


def unit_batches(kind: DesignKind, rows: int, dimensions: int, seed: Seed) -> Iterator[np.ndarray]:
    """The points of one design, in batches of shape (at most BATCH_ROWS, dimensions)."""
    if kind not in get_args(DesignKind):
        raise InputError(unknown("design", kind, get_args(DesignKind)))
    hypercube = _shuffled_hypercube if rows <= _MAX_SHUFFLED_ROWS else _permuted_hypercube
    batches = {"lhs": hypercube, "sobol": _sobol, "monte_carlo": _monte_carlo}[kind]
    for points in batches(rows, dimensions, np.random.default_rng(seed)):
        yield np.clip(points, _EDGE, 1 - _EDGE, out=points)


def unit_design(kind: DesignKind, rows: int, dimensions: int, seed: Seed) -> np.ndarray:
    """A Latin hypercube, scrambled Sobol or Monte Carlo design of shape (rows, dimensions)."""
    return np.concatenate(list(unit_batches(kind, rows, dimensions, seed)))


def _spans(rows: int, size: int = BATCH_ROWS) -> Iterator[tuple[int, int]]:
    return ((start, min(start + size, rows)) for start in range(0, rows, size))


def _monte_carlo(rows: int, dimensions: int, generator: np.random.Generator) -> Iterator[np.ndarray]:
    return (generator.random((stop - start, dimensions)) for start, stop in _spans(rows))


def _sobol(rows: int, dimensions: int, generator: np.random.Generator) -> Iterator[np.ndarray]:
    sequence = qmc.Sobol(dimensions, bits=52, rng=generator)
    for start, stop in _spans(rows):
        with warnings.catch_warnings():
            # A power of two balances best, but any leading part of a scrambled sequence is unbiased.
            warnings.filterwarnings("ignore", "The balance properties")
            points = sequence.random(stop - start)
        yield points


def _shuffled_hypercube(rows: int, dimensions: int, generator: np.random.Generator) -> Iterator[np.ndarray]:
    """The very points of SciPy's `LatinHypercube`, (stratum − offset) / rows, without holding them all.

    SciPy draws every offset, and then shuffles each column's strata. Here the shuffles are replayed for each block.
    """
    offsets = generator.spawn(1)[0]
    after_offsets = copy.deepcopy(offsets)
    for start, stop in _spans(rows):
        after_offsets.random((stop - start, dimensions))
    block_rows = BATCH_ROWS * max(_HELD_STRATA // (BATCH_ROWS * max(dimensions, 1)), 1)
    for first, last in _spans(rows, block_rows):
        shuffles, strata = copy.deepcopy(after_offsets), np.empty((dimensions, last - first), np.int32)
        for column in strata:
            column[:] = shuffles.permutation(rows)[first:last] + 1
        for start, stop in _spans(last - first):
            yield (strata[:, start:stop].T - offsets.random((stop - start, dimensions))) / rows


def _permuted_hypercube(rows: int, dimensions: int, generator: np.random.Generator) -> Iterator[np.ndarray]:
    """A Latin hypercube whose strata are computed from the row numbers, so that no permutation is stored."""
    side = math.isqrt(rows - 1) + 1
    keys = generator.integers(side, size=(dimensions, _FEISTEL_ROUNDS, side), dtype=np.int32)
    for start, stop in _spans(rows):
        points = generator.random((dimensions, stop - start))
        for column, key in zip(points, keys, strict=True):
            column += _feistel_permutation(np.arange(start, stop), rows, key)
        points /= rows
        yield points.T


def _feistel_permutation(numbers: np.ndarray, count: int, key: np.ndarray) -> np.ndarray:
    """The images of `numbers` under a random permutation of 0 … count − 1 (Black and Rogaway 2002).

    A number is two digits in base `side`. Each round is one-to-one: (high, low) → (low, high + table[low] mod side).
    An image beyond the range is permuted again until it lies within, which is called cycle walking.
    """
    side = key.shape[1]
    high = numbers // side
    high, low = high.astype(np.int32), (numbers - high * side).astype(np.int32)
    for table in key:
        total = high + table.take(low)
        high, low = low, total - total // side * side  # several times faster than %
    images = high.astype(np.int64) * side + low
    if (beyond := images >= count).any():
        images[beyond] = _feistel_permutation(images[beyond], count, key)
    return images
