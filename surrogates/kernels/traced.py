"""Pieces of predictions on the tensors of `export.tensor`, which record what is done to them as an ONNX graph."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np


def side_by_side(*matrices: Any) -> Any:
    return matrices[0].graph.add("Concat", *matrices, axis=1)


def squared_distances(rows: Any, points: np.ndarray) -> Any:
    """Shape (rows, points), by differences: a product of matrices would cancel most digits for near points."""
    gaps = (rows[:, [index]] - values for index, values in enumerate(points.T))
    return functools.reduce(np.add, (gap * gap for gap in gaps))


def segment_of(values: Any, knots: Sequence[float] | np.ndarray) -> Any:
    """For values of shape (rows,), the step between `knots` that each lies in, or the nearest."""
    inner = np.append(np.array(knots[1:-1], float), np.nan)  # never passed, and never empty
    return (values[:, None] >= inner).astype(np.int64).sum()


def products(table: list[Any], powers: np.ndarray) -> Any:
    """Shape (rows, terms), from `table[power]` of shape (rows, inputs) and `powers` of shape (terms, inputs)."""
    own_first = np.argsort(powers == 0, axis=1, kind="stable")[:, : np.count_nonzero(powers, axis=1).max(initial=1)]
    columns, flat = np.take_along_axis(powers, own_first, 1) * powers.shape[1] + own_first, side_by_side(*table)
    return functools.reduce(operator.mul, (flat[:, each] for each in columns.T))


def products_of_powers(inputs: Any, powers: np.ndarray) -> Any:
    table = [inputs.filled(1.0)]
    for _ in range(powers.max(initial=0)):
        table.append(table[-1] * inputs)
    return products(table, powers)
