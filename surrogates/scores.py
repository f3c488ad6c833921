"""How close a surrogate comes to held-out rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .families.base import Family, standardization


class Split(NamedTuple):
    """Inputs of shape (rows, inputs) and their true outputs of shape (rows, outputs)."""

    inputs: np.ndarray
    outputs: np.ndarray


def cost(estimator: Family, rows: Split, scaled_like: Split) -> float:
    """Half the mean squared error, with each output in units of its sd in `scaled_like` (the paper's Eq. 7 and 8)."""
    errors = (estimator.predict(rows.inputs) - rows.outputs) / standardization(scaled_like.outputs)[1]
    return float(np.mean(errors**2) / 2)


def scores(true: np.ndarray, predicted: np.ndarray, outputs: Sequence[str]) -> dict[str, dict[str, float | None]]:
    """R², root mean square and largest error of each output. R² is None for an output that does not vary."""
    errors = predicted - true
    return {
        name: {
            "r2": float(1 - np.mean(error**2) / np.var(values)) if np.ptp(values) > 0 else None,
            "rmse": float(np.sqrt(np.mean(error**2))),
            "max_error": float(np.max(np.abs(error))),
        }
        for name, values, error in zip(outputs, true.T, errors.T, strict=True)
    }
