"""A Gaussian process on each side of a boundary that is found from the rows."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from ...errors import NoJumpWarning
from ...kernels.traced import products_of_powers, side_by_side
from ..base import Arrays, Family, OnCheckpoint, Rows, Space, Suggest, distinct_rows
from ..gaussian_process import GaussianProcessRegressor
from ..gaussian_process_likelihood import KERNELS
from ..monomials import exponents
from ..output_warp import forward
from .boundary import Boundary
from .discovery import FEWEST_REGIME_ROWS, Regimes, find_regimes, fresh_errors, log_density, regime_process, weighed

_SEARCHED_ROWS = 400
_SEARCHED_OUTPUTS = 3
_MOST_BOUNDARY_ROWS = 3000
OPEN_SIGMAS = 2.0  # nearer to the boundary, a row may lie in either regime
SURE_SIGMAS = 8.0
SIDES = ("first", "second")


class TwoRegimesRegressor(Family):
    """Two smooth fits, weighted by the probability that a row lies on each side of the jump between them.

    All outputs share the boundary. Where none is found, it fits one Gaussian process and issues a `NoJumpWarning`.

    Parameters
    ----------
    kernel, warp_outputs
        Of both processes: see `GaussianProcessRegressor`.
    log_outputs
        See `Family`.
    """

    allowed: ClassVar[Space] = {"kernel": tuple(KERNELS), "warp_outputs": (False, True)}
    starts = ({"warp_outputs": True, "log_outputs": True}, {"warp_outputs": False}, {"warp_outputs": True})

    def __init__(self, kernel: str = "matern52", log_outputs: bool = False, warp_outputs: bool = False) -> None:
        self.kernel = kernel
        self.log_outputs = log_outputs
        self.warp_outputs = warp_outputs

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("kernel", tuple(KERNELS))
        suggest("warp_outputs", (False, True))

    def _new_part(self) -> Family:
        return GaussianProcessRegressor(self.kernel, warp_inputs=True, warp_outputs=self.warp_outputs)

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        (inputs, outputs), some = training, distinct_rows(training)[:_SEARCHED_ROWS]
        straightens = self.warp_outputs and not self.log_outputs  # on top of a logarithm, it hides more than it shows
        searched = (
            _straightened(inputs, each, some) if straightens else each for each in outputs.T[:_SEARCHED_OUTPUTS]
        )
        tried = ((find_regimes(inputs[some], values[some]), values) for values in searched)
        found = next(((regimes, values) for regimes, values in tried if regimes), None)
        if found:
            is_second, boundary = _for_all_rows(inputs, some, *found)
        if not found or min(is_second.sum(), (~is_second).sum()) < FEWEST_REGIME_ROWS:
            warnings.warn("No jump was found, so one regime was fitted.", NoJumpWarning, stacklevel=3)
            self.parts_[SIDES[0]] = self._new_part().fit(inputs, outputs, weights)
            return {}
        for side, own in zip(SIDES, (~is_second, is_second), strict=True):
            self.parts_[side] = self._new_part().fit(inputs[own], outputs[own], weights[own])
        return boundary._asdict()

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> Self:
        super().with_arrays(arrays)
        for side in self.parts_:  # one row in the middle would try out only one of them
            self._predict_part(side, np.zeros((1, self.n_features_in_)))
        return self

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        if not self.arrays_:
            return self._predict_part(SIDES[0], inputs)
        sigmas, outputs = Boundary(**self.arrays_).sigmas(inputs), np.zeros((len(inputs), len(self.output_mean_)))
        for side, own in zip(SIDES, (-sigmas, sigmas), strict=True):
            if (near := own > -SURE_SIGMAS).any():
                outputs[near] += special.ndtr(own[near, None]) * self._predict_part(side, inputs[near])
        return outputs

    def envelope(self, inputs: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        standardized, low, high = (inputs - self.input_mean_) / self.input_scale_, predicted.copy(), predicted.copy()
        if self.arrays_ and (is_open := np.abs(Boundary(**self.arrays_).sigmas(standardized)) < OPEN_SIGMAS).any():
            both = np.array([self._predict_part(side, standardized[is_open]) for side in SIDES])
            low[is_open], high[is_open] = self.restored(np.sort(both, axis=0) * self.output_scale_ + self.output_mean_)
        return low, high

    def _traced(self, inputs: Any) -> Any:
        if not self.arrays_:
            return self.parts_[SIDES[0]].predict_traced(inputs)
        first, second = (
            np.where(share > special.ndtr(-SURE_SIGMAS), share * self.parts_[side].predict_traced(inputs), 0)
            for side, share in zip(SIDES, self._traced_probabilities(inputs), strict=True)
        )
        return first + second

    def envelope_traced(self, inputs: Any, predicted: Any) -> tuple[Any, Any]:
        if not self.arrays_:
            return predicted, predicted
        inputs = self.standardized_inputs(inputs)
        is_open = np.minimum(*self._traced_probabilities(inputs)) > special.ndtr(-OPEN_SIGMAS)
        both = [self.unscaled(self.parts_[side].predict_traced(inputs)) for side in SIDES]
        return np.where(is_open, np.minimum(*both), predicted), np.where(is_open, np.maximum(*both), predicted)

    def _traced_probabilities(self, inputs: Any) -> tuple[Any, Any]:
        """Each of shape (rows, 1)."""
        arrays, inside = self.arrays_, 1.0
        terms = products_of_powers(
            inputs[:, arrays["columns"]], exponents(len(arrays["columns"]), arrays["degree"].item())
        )
        terms = side_by_side(inputs[:, [0]].filled(1.0), terms)
        for mean, covariance in zip(arrays["means"], arrays["covariances"], strict=True):
            spread = np.sqrt(1 + ((terms @ covariance) * terms).sum()[:, None])
            inside = inside * special.ndtr(terms @ mean[:, None] / spread)
        return (1 - inside, inside) if arrays["side"].item() > 0 else (inside, 1 - inside)


def _straightened(inputs: np.ndarray, values: np.ndarray, some: np.ndarray) -> np.ndarray:
    """Under the warp of one smooth fit to the rows `some`, so that a plateau does not pass for a regime."""
    smooth = GaussianProcessRegressor(warp_inputs=True, warp_outputs=True).fit(inputs[some], values[some])
    mapped = forward((values - smooth.output_mean_) / smooth.output_scale_, smooth.arrays_["warps"][0])
    return mapped - mapped[some].mean()


def _for_all_rows(
    inputs: np.ndarray, some: np.ndarray, regimes: Regimes, values: np.ndarray
) -> tuple[np.ndarray, Boundary]:
    """Each row's regime and the boundary, from those of the rows `some`."""
    is_second, boundary = regimes.boundary.sigmas(inputs) > 0, regimes.boundary
    is_second[some] = regimes.is_second
    if len(some) == len(inputs):
        return is_second, boundary
    processes = [regime_process(inputs[own], values[own]) for own in (some[~is_second[some]], some[is_second[some]])]
    near = np.argsort(np.abs(boundary.sigmas(inputs)), kind="stable")[:_MOST_BOUNDARY_ROWS]
    near = np.union1d(near, some)
    densities = np.array([log_density(*fresh_errors(process, inputs[near], values[near])) for process in processes])
    joint, boundary, _ = weighed(inputs[near], densities, boundary.columns)
    is_second = boundary.sigmas(inputs) > 0
    is_second[near] = joint[1] > joint[0]
    return is_second, boundary
