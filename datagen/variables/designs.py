"""Sampling designs on the open unit cube."""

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


def unit_batches(kind: DesignKind, rows: int, dimensions: int, seed: Seed) -> Iterator[np.ndarray]:
    """The points of one design, in batches of shape (at most BATCH_ROWS, dimensions)."""
    if kind not in get_args(DesignKind):
        raise InputError(unknown("design", kind, get_args(DesignKind)))
    generator = np.random.default_rng(seed)
    hypercube = qmc.LatinHypercube(dimensions, rng=generator).random(rows) if kind == "lhs" else None
    sobol = qmc.Sobol(dimensions, bits=52, rng=generator) if kind == "sobol" else None
    for start in range(0, rows, BATCH_ROWS):
        size = min(BATCH_ROWS, rows - start)
        if hypercube is not None:
            points = hypercube[start : start + size]
        elif sobol is not None:
            with warnings.catch_warnings():
                # A power of two balances best, but any leading part of a scrambled sequence is unbiased.
                warnings.filterwarnings("ignore", "The balance properties")
                points = sobol.random(size)
        else:
            points = generator.random((size, dimensions))
        yield np.clip(points, _EDGE, 1 - _EDGE)


def unit_design(kind: DesignKind, rows: int, dimensions: int, seed: Seed) -> np.ndarray:
    """A Latin hypercube, scrambled Sobol or Monte Carlo design of shape (rows, dimensions)."""
    return np.concatenate(list(unit_batches(kind, rows, dimensions, seed)))
