"""A Gaussian process with one length scale for each input, fitted by scikit-learn and evaluated from plain arrays."""

import warnings
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from .bulk import kernels_for
from .errors import SurrogateError
from .family import Family, OnCheckpoint, Range, Rows, Space, Suggest

MAX_ROWS = 5000
_TUNING_ROWS = 800  # the length scales come from at most this many, as each try costs their cube
_BLOCK_VALUES = 2**20
_SMOOTHNESS = {"matern52": 2.5, "rbf": np.inf, "matern32": 1.5}
_CORRELATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "matern52": lambda r: (1 + 5**0.5 * r + 5 / 3 * r**2) * np.exp(-(5**0.5) * r),
    "rbf": lambda r: np.exp(-(r**2) / 2),
    "matern32": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
}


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
    """

    allowed: ClassVar[Space] = {"kernel": tuple(_SMOOTHNESS), "max_noise": Range(1e-9, 10.0)}
    starts = ({"kernel": "matern52"}, {"kernel": "rbf", "log_outputs": True}, {"kernel": "rbf"})
    searched_up_to_rows = 1000

    def __init__(self, kernel: str = "matern52", max_noise: float = 1.0, log_outputs: bool = False) -> None:
        self.kernel = kernel
        self.max_noise = max_noise
        self.log_outputs = log_outputs

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("kernel", tuple(_SMOOTHNESS))

    def _fit(self, training: Rows, validation: Rows | None, on_checkpoint: OnCheckpoint) -> dict[str, np.ndarray]:
        from sklearn import gaussian_process
        from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

        inputs, outputs = training
        if len(inputs) > MAX_ROWS:
            raise SurrogateError(f"a Gaussian process takes at most {MAX_ROWS:,} rows. Use family: neural.")
        scales, bounds = np.full(inputs.shape[1], np.sqrt(inputs.shape[1])), (0.03, 1e3)
        shape = RBF(scales, bounds) if self.kernel == "rbf" else Matern(scales, bounds, _SMOOTHNESS[self.kernel])
        noise = WhiteKernel(min(1e-2, self.max_noise / 2), (1e-10, self.max_noise))
        tuning, fitted = np.linspace(0, len(inputs) - 1, min(len(inputs), _TUNING_ROWS)).astype(int), []
        for values in outputs.T:
            kernel = ConstantKernel(1.0, (1e-3, 1e4)) * shape + noise
            # A first fit to a few rows is cheap, and leaves the full one few steps to take.
            for rows in (tuning[::4], tuning) if len(tuning) > 300 else (tuning,):
                # An idle input and exact data end on the bounds, as they should.
                with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                    kernel = gaussian_process.GaussianProcessRegressor(kernel).fit(inputs[rows], values[rows]).kernel_
            fitted.append(np.exp(kernel.theta))
        self.arrays_ = {"points": inputs, "size": np.array(fitted)[:, 0], "scales": np.array(fitted)[:, 1:-1]}
        self.arrays_["nugget"] = np.maximum(np.array(fitted)[:, -1] / self.arrays_["size"], 1e-15 * len(inputs))
        weights = [linalg.cho_solve((self._cholesky(index), True), values) for index, values in enumerate(outputs.T)]
        return self.arrays_ | {"weights": np.array(weights)}

    def _correlation(self, first: np.ndarray, second: np.ndarray, output: int) -> np.ndarray:
        scales = self.arrays_["scales"][output]
        return _CORRELATIONS[self.kernel](cdist(first / scales, second / scales))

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
        for index, (scales, weights) in enumerate(zip(self.arrays_["scales"], self.arrays_["weights"], strict=True)):
            if kernels:
                outputs[:, index] = kernels.process(inputs / scales, points / scales, np.array(weights), self.kernel)
            for at in () if kernels else range(0, len(inputs), block):
                outputs[at : at + block, index] = self._correlation(inputs[at : at + block], points, index) @ weights
        return outputs

    def uncertainty(self, inputs: np.ndarray) -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
        """The first output's variance at each row, and a function that gives one row's covariance with all."""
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
