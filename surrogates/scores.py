"""How close a surrogate comes to held-out rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .families.base import Family, standardization


class Split(NamedTuple):
    """Inputs of shape (rows, inputs) and their true outputs of shape (rows, outputs)."""

    inputs: np.ndarray
    outputs: np.ndarray


class CensoredSplit(NamedTuple):
    """A split with one output, which is only a lower bound in the rows that are `censored`, of shape (rows,)."""

    inputs: np.ndarray
    outputs: np.ndarray
    censored: np.ndarray


AnySplit = Split | CensoredSplit


def rows_of(split: AnySplit, chosen: Any) -> AnySplit:
    return type(split)(*(each[chosen] for each in split))


def _comparable_truth(rows: AnySplit, predicted: np.ndarray) -> np.ndarray:
    """The true outputs. A lower bound gives way to a prediction above it, which is no error."""
    if isinstance(rows, CensoredSplit):
        return np.where(rows.censored[:, None], np.maximum(rows.outputs, predicted), rows.outputs)
    return rows.outputs


def cost(estimator: Family, rows: AnySplit, scaled_like: AnySplit) -> float:
    """Half the mean squared error, with each output in units of its sd in `scaled_like` (the paper's Eq. 7 and 8)."""
    predicted = estimator.predict(rows.inputs)
    errors = (predicted - _comparable_truth(rows, predicted)) / standardization(scaled_like.outputs)[1]
    return float(np.mean(errors**2) / 2)


def scores(
    true: np.ndarray, predicted: np.ndarray, outputs: Sequence[str], censored: np.ndarray | None = None
) -> dict[str, dict[str, float | None]]:
    """R², root mean square and largest error of each output. R² is None for an output that does not vary."""
    errors = predicted - true
    if censored is not None:
        errors[censored] = np.minimum(errors[censored], 0)
    return {
        name: {
            "r2": float(1 - np.mean(error**2) / np.var(values)) if np.ptp(values) > 0 else None,
            "rmse": float(np.sqrt(np.mean(error**2))),
            "max_error": float(np.max(np.abs(error))),
        }
        for name, values, error in zip(outputs, true.T, errors.T, strict=True)
    }
