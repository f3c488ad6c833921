"""A Gaussian process with one length scale for each input."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ..errors import SurrogateError
from ..kernels.blocks import kernels_for
from ..kernels.traced import squared_distances
from .base import Arrays, Family, OnCheckpoint, Range, Rows, Space, Suggest, distinct_rows
from .gaussian_process_likelihood import KERNELS, Hyperparameters, most_likely, warped
from .output_warp import backward, backward_traced, forward, most_likely_warp, no_warp

MAX_POINTS = 2500  # more rows are projected on this many
_TUNING_ROWS = 800  # the length scales come from at most this many, as each try costs their cube
_WARPING_ROUNDS = 3
_BLOCK_VALUES = 2**20
_JITTER = 1e-15 * MAX_POINTS  # about the rounding error of the Cholesky factor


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
    warp_outputs
        Whether to bend each output's scale, for one with a plateau: see `output_warp`. The variances and the errors of
        rows left out are then on that scale.
    """

    allowed: ClassVar[Space] = {
        "kernel": tuple(KERNELS),
        "max_noise": Range(1e-9, 10.0),
        "warp_inputs": (False, True),
        "warp_outputs": (False, True),
    }
    starts = (
        {"kernel": "matern52", "warp_inputs": True},
        {"kernel": "rbf", "warp_inputs": True, "log_outputs": True},
        {"kernel": "rbf", "warp_inputs": True},
        {"kernel": "matern52", "warp_inputs": True, "warp_outputs": True},
    )
    starts_for_few_rows = ({"kernel": "rbf"},)

    def __init__(
        self,
        kernel: str = "matern52",
        max_noise: float = 1.0,
        log_outputs: bool = False,
        warp_inputs: bool = False,
        warp_outputs: bool = False,
    ) -> None:
        self.kernel = kernel
        self.max_noise = max_noise
        self.log_outputs = log_outputs
        self.warp_inputs = warp_inputs
        self.warp_outputs = warp_outputs

    def settings(self) -> dict[str, Any]:
        """Without `warp_outputs` where it is off, so that a version of format 1 lists what it always did."""
        return {name: value for name, value in super().settings().items() if value or name != "warp_outputs"}

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("kernel", tuple(KERNELS))
        suggest("warp_inputs", (False, True))
        suggest("warp_outputs", (False, True))

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        (inputs, outputs), weights, distinct = training, weights / weights.max(), distinct_rows(training)
        some, box = distinct[:_TUNING_ROWS], np.array([inputs.min(axis=0), inputs.max(axis=0)])
        fitted, warps = zip(
            *(self._tuned(inputs[some], values, box, weights[some]) for values in outputs[some].T), strict=True
        )
        is_exact = len(inputs) <= MAX_POINTS
        points = inputs if is_exact else inputs[distinct[:MAX_POINTS]]
        self.arrays_ = {
            "points": points,
            "size": np.array([each.size for each in fitted]),
            "scales": np.array([each.scales for each in fitted]),
            "nugget": np.array([each.nugget(len(points)) for each in fitted]),
        }
        if self.warp_inputs:
            self.arrays_ |= {"box": box, "bends": np.array([each.bends for each in fitted])}
        if self.warp_outputs:
            outputs = np.column_stack([forward(*pair) for pair in zip(outputs.T, warps, strict=True)])
            self.arrays_ |= {"warps": np.array(warps), "warped_mean": outputs[some].mean(axis=0)}
            outputs = outputs - self.arrays_["warped_mean"]
        if is_exact and np.ptp(weights):
            self.arrays_["row_weights"] = weights
        solved = [
            linalg.cho_solve((self._cholesky(index), True), values)
            if is_exact
            else self._projected(inputs, values, weights, index)
            for index, values in enumerate(outputs.T)
        ]
        return self.arrays_ | {"weights": np.array(solved)}

    def _tuned(
        self, inputs: np.ndarray, values: np.ndarray, box: np.ndarray, weights: np.ndarray
    ) -> tuple[Hyperparameters, np.ndarray]:
        """The hyperparameters and the output's warp, each in turn the likeliest for the other."""
        settings, warp = (box, self.max_noise, self.warp_inputs, weights), no_warp(values)
        found = most_likely(self.kernel, inputs, values, *settings)
        for _ in range(_WARPING_ROUNDS if self.warp_outputs and np.ptp(values) else 0):
            matrix = found.correlation(self.kernel, inputs, box) + np.diag(found.nugget(len(inputs)) / weights)
            mapped = forward(values, warp := most_likely_warp(values, _cholesky(matrix), warp))
            found = most_likely(self.kernel, inputs, mapped - mapped.mean(), *settings, start=found)
        return found, warp

    def _projected(self, inputs: np.ndarray, values: np.ndarray, weights: np.ndarray, output: int) -> np.ndarray:
        """The weights of the points that fit all rows best: the subset of regressors (Rasmussen and Williams, 8.3)."""
        points = self.arrays_["points"]
        factor = _cholesky(self._correlation(points, points, output) + _JITTER * np.eye(len(points)))
        normal, pull = self.arrays_["nugget"][output] * np.eye(len(points)), np.zeros(len(points))
        for rows in np.array_split(np.arange(len(inputs)), len(inputs) // MAX_POINTS):
            roots = np.sqrt(weights[rows])
            features = linalg.solve_triangular(factor, self._correlation(inputs[rows], points, output).T, lower=True)
            features *= roots
            normal += features @ features.T
            pull += features @ (roots * values[rows])
        return linalg.solve_triangular(factor, linalg.cho_solve((_cholesky(normal), True), pull), trans="T", lower=True)

    def in_scales(self, inputs: np.ndarray, output: int) -> np.ndarray:
        if self.warp_inputs:
            inputs = warped(inputs, self.arrays_["box"], self.arrays_["bends"][output])
        return inputs / self.arrays_["scales"][output]

    def _correlation(self, first: np.ndarray, second: np.ndarray, output: int) -> np.ndarray:
        return KERNELS[self.kernel](cdist(self.in_scales(first, output), self.in_scales(second, output)))[0]

    def _cholesky(self, output: int) -> np.ndarray:
        points = self.arrays_["points"]
        nuggets = self.arrays_["nugget"][output] / self.arrays_.get("row_weights", 1.0)
        return _cholesky(self._correlation(points, points, output) + nuggets * np.eye(len(points)))

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        points, kernels = self.arrays_["points"], kernels_for(len(inputs))
        outputs, block = np.empty((len(inputs), len(self.arrays_["weights"]))), _BLOCK_VALUES // len(points)
        for index, weights in enumerate(self.arrays_["weights"]):
            if kernels:
                scaled = self.in_scales(inputs, index), self.in_scales(points, index)
                outputs[:, index] = kernels.process(*scaled, np.array(weights), self.kernel)
                continue
            for at in range(0, len(inputs), block):
                outputs[at : at + block, index] = self._correlation(inputs[at : at + block], points, index) @ weights
        for index, warp in enumerate(self.arrays_["warps"] if self.warp_outputs else ()):
            outputs[:, index] = backward(outputs[:, index] + self.arrays_["warped_mean"][index], warp)
        return outputs

    def _traced(self, inputs: Any) -> Any:
        arrays, outputs = self.arrays_, []
        for index, weights in enumerate(arrays["weights"]):
            squares = squared_distances(self.in_scales(inputs, index), self.in_scales(arrays["points"], index))
            values = (KERNELS[self.kernel](np.sqrt(squares))[0] * weights).sum()
            if self.warp_outputs:
                values = backward_traced(values + arrays["warped_mean"][index], arrays["warps"][index])
            outputs.append(values)
        return np.column_stack(outputs)

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """The first output's error at each training row if that row were left out, and the variance expected of it."""
        inverse = np.diag(linalg.cho_solve((self._cholesky(0), True), np.eye(len(self.arrays_["points"]))))
        scale, rows = self.output_scale_[0], getattr(self, "_row_places", slice(None))
        errors, variances = -scale * self.arrays_["weights"][0] / inverse, self.arrays_["size"][0] * scale**2 / inverse
        return errors[rows], variances[rows]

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
        return self.left_out()[0]


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    try:
        return linalg.cholesky(matrix, lower=True)
    except linalg.LinAlgError:
        raise SurrogateError("the Gaussian process is singular, as rows lie too close together.") from None
