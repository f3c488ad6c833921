"""Prediction intervals by split conformal prediction."""

import math

import numpy as np

from .families.base import Family
from .scores import Split

LEVEL = 0.95
FEWEST_ROWS = 19  # with fewer, even the largest error covers less than LEVEL


def half_widths(estimator: Family, calibration: Split) -> list[float | None]:
    """For each output, the error that a fresh row stays within at LEVEL; in its logarithm, if that was fitted.

    The rows must have had no part in fitting or choosing the estimator. None stands for too few of them.
    """
    rank = math.ceil(LEVEL * (len(calibration.inputs) + 1) - 1e-9)
    if rank > len(calibration.inputs):
        return [None] * calibration.outputs.shape[1]
    predicted = estimator.predict(calibration.inputs).reshape(calibration.outputs.shape)
    errors = np.abs(estimator.transformed(predicted) - estimator.transformed(calibration.outputs))
    return [float(width) if np.isfinite(width) else None for width in np.sort(errors, axis=0)[rank - 1]]


def bounds(estimator: Family, widths: list[float | None], predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and high ends for predictions of shape (rows, outputs); NaN where there is no interval."""
    centre, width = estimator.transformed(predicted), np.array(widths, float)
    return estimator.restored(centre - width), estimator.restored(centre + width)
