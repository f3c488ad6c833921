"""A Gaussian process with one length scale for each input."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ..errors import SurrogateError
from ..kernels.blocks import kernels_for
from .base import Family, OnCheckpoint, Range, Rows, Space, Suggest, distinct_rows
from .gaussian_process_likelihood import KERNELS, most_likely, warped

MAX_ROWS = 5000
_TUNING_ROWS = 800  # the length scales come from at most this many, as each try costs their cube
_BLOCK_VALUES = 2**20


class GaussianProcessRegressor(Family):
    """One process for each output, whose length scales, size and noise have the greatest likelihood.

    Parameters
    ----------
    kernel
        "matern52", "rbf" for very smooth outputs, or "matern32" for those with kinks.
    max_noise
        The largest variance of the noise, as a share of the output's.
    log_outputs
        See `Family`.
    warp_inputs
        Whether to bend each input's scale as well, for an output that changes faster at one end of its range.
    """

    allowed: ClassVar[Space] = {"kernel": tuple(KERNELS), "max_noise": Range(1e-9, 10.0), "warp_inputs": (False, True)}
    starts = (
        {"kernel": "matern52", "warp_inputs": True},
        {"kernel": "rbf", "warp_inputs": True, "log_outputs": True},
        {"kernel": "rbf", "warp_inputs": True},
    )
    searched_up_to_rows = 1000

    def __init__(
        self, kernel: str = "matern52", max_noise: float = 1.0, log_outputs: bool = False, warp_inputs: bool = False
    ) -> None:
        self.kernel = kernel
        self.max_noise = max_noise
        self.log_outputs = log_outputs
        self.warp_inputs = warp_inputs

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("kernel", tuple(KERNELS))
        suggest("warp_inputs", (False, True))

    def _fit(self, training: Rows, validation: Rows | None, on_checkpoint: OnCheckpoint) -> dict[str, np.ndarray]:
        inputs, outputs = training
        if len(inputs) > MAX_ROWS:
            raise SurrogateError(f"a Gaussian process takes at most {MAX_ROWS:,} rows. Use family: neural.")
        some_inputs, some_outputs = (each[:_TUNING_ROWS] for each in distinct_rows(training))
        box = np.array([inputs.min(axis=0), inputs.max(axis=0)])
        fitted = [
            most_likely(self.kernel, some_inputs, values, box, self.max_noise, self.warp_inputs)
            for values in some_outputs.T
        ]
        self.arrays_ = {
            "points": inputs,
            "size": np.array([each.size for each in fitted]),
            "scales": np.array([each.scales for each in fitted]),
            "nugget": np.array([each.nugget(len(inputs)) for each in fitted]),
        }
        if self.warp_inputs:
            self.arrays_ |= {"box": box, "bends": np.array([each.bends for each in fitted])}
        weights = [linalg.cho_solve((self._cholesky(index), True), values) for index, values in enumerate(outputs.T)]
        return self.arrays_ | {"weights": np.array(weights)}

    def _in_scales(self, inputs: np.ndarray, output: int) -> np.ndarray:
        if self.warp_inputs:
            inputs = warped(inputs, self.arrays_["box"], self.arrays_["bends"][output])
        return inputs / self.arrays_["scales"][output]

    def _correlation(self, first: np.ndarray, second: np.ndarray, output: int) -> np.ndarray:
        return KERNELS[self.kernel](cdist(self._in_scales(first, output), self._in_scales(second, output)))[0]

    def _cholesky(self, output: int) -> np.ndarray:
        points = self.arrays_["points"]
        matrix = self._correlation(points, points, output) + self.arrays_["nugget"][output] * np.eye(len(points))
        try:
            return linalg.cholesky(matrix, lower=True)
        except linalg.LinAlgError:
            raise SurrogateError("the Gaussian process is singular, as rows lie too close together.") from None

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        points, kernels = self.arrays_["points"], kernels_for(len(inputs))
        outputs, block = np.empty((len(inputs), len(self.arrays_["weights"]))), _BLOCK_VALUES // len(points)
        for index, weights in enumerate(self.arrays_["weights"]):
            if kernels:
                scaled = self._in_scales(inputs, index), self._in_scales(points, index)
                outputs[:, index] = kernels.process(*scaled, np.array(weights), self.kernel)
                continue
            for at in range(0, len(inputs), block):
                outputs[at : at + block, index] = self._correlation(inputs[at : at + block], points, index) @ weights
        return outputs

    def uncertainty(self, inputs: np.ndarray) -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
        """The first output's variance at each row, and a function that gives one row's covariance with all."""
        inputs = np.asarray(self._in_own_order(inputs) if hasattr(self, "feature_names_in_") else inputs)
        scaled = (inputs - self.input_mean_) / self.input_scale_
        known = linalg.solve_triangular(
            self._cholesky(0), self._correlation(self.arrays_["points"], scaled, 0), lower=True
        )
        size = self.arrays_["size"][0] * self.output_scale_[0] ** 2
        return (
            size * np.maximum(1 - np.square(known).sum(axis=0), 1e-16),
            lambda row: size * (self._correlation(scaled[row, None], scaled, 0)[0] - known[:, row] @ known),
        )

    def left_out_errors(self) -> np.ndarray:
        """The first output's error at each training row, if that row were left out."""
        inverse = linalg.cho_solve((self._cholesky(0), True), np.eye(len(self.arrays_["points"])))
        return -self.output_scale_[0] * self.arrays_["weights"][0] / np.diag(inverse)
