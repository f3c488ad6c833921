"""Prediction intervals by split conformal prediction, with widths that follow the error (Lei and others, 2018)."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .families.base import Family
from .families.boosted_trees import TREE_ARRAYS, sum_of_trees
from .kernels.blocks import in_blocks
from .scores import Split

LEVEL = 0.95
FEWEST_ROWS = 19  # with fewer, even the largest error covers less than LEVEL
CONTRAST = 1.2  # a forest pulls its values towards their mean; this power pushes them back


class ErrorScale(NamedTuple):
    """For each output, a forest that gives the size of its error, and the `factors` that make that a half-width."""

    forests: Mapping[str, np.ndarray]
    factors: np.ndarray

    def half_widths(self, estimator: Family, inputs: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """Of shape (rows, outputs), for predictions on the scale that they were fitted on."""

        def sizes(output: int) -> np.ndarray:
            trees = [self.forests[f"{name}_{output}"] for name in TREE_ARRAYS]
            features = error_features(estimator, inputs, centres[:, output])
            return in_blocks(lambda block: sum_of_trees(block, *trees)[:, None], features, 1)

        return self.factors * np.hstack([sizes(output) for output in range(len(self.factors))]) ** CONTRAST


def error_features(estimator: Family, inputs: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The inputs, the prediction, and how far out the row lies."""
    standardized = (inputs - estimator.input_mean_) / estimator.input_scale_
    return np.column_stack([standardized, centre, np.mean(standardized**2, axis=1)])


def half_widths(estimator: Family, calibration: Split, scale: ErrorScale | None = None) -> list[float | None]:
    """For each output, the error that a fresh row stays within at LEVEL; in its logarithm, if that was fitted.

    With a `scale`, it is in units of that. The rows must have had no part in fitting or choosing the estimator.
    None stands for too few of them.
    """
    rank = math.ceil(LEVEL * (len(calibration.inputs) + 1) - 1e-9)
    if rank > len(calibration.inputs):
        return [None] * calibration.outputs.shape[1]
    predicted = estimator.predict(calibration.inputs).reshape(calibration.outputs.shape)
    centres, true = map(estimator.transformed, (predicted, calibration.outputs))
    errors = np.abs(centres - true)
    if scale is not None:
        low, high = map(estimator.transformed, estimator.envelope(calibration.inputs, predicted))
        errors = np.maximum(np.maximum(low - true, true - high), 0)
        errors /= scale.half_widths(estimator, calibration.inputs, centres)
    return [float(width) if np.isfinite(width) else None for width in np.sort(errors, axis=0)[rank - 1]]


def bounds(estimator: Family, widths: list[float | None], predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and high ends for predictions of shape (rows, outputs); NaN where there is no interval."""
    centre, width = estimator.transformed(predicted), np.array(widths, float)
    return estimator.restored(centre - width), estimator.restored(centre + width)


def local_bounds(
    estimator: Family, scale: ErrorScale, inputs: np.ndarray, predicted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `bounds`, with each row's own width. Where a row may lie in either of two regimes, they span both."""
    width = scale.half_widths(estimator, inputs, estimator.transformed(predicted))
    low, high = map(estimator.transformed, estimator.envelope(inputs, predicted))
    return estimator.restored(low - width), estimator.restored(high + width)
