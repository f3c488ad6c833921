"""Two fidelities: output = ρ · base + correction(inputs), after Kennedy and O'Hagan (2000)."""

from typing import Any

import numpy as np
from scipy import linalg

from ..families.base import Arrays, Family, OnCheckpoint, Rows, distinct_rows
from ..families.gaussian_process_likelihood import most_likely, trend_coefficients
from .form import Form

_SCALING_ROWS = 300
_KERNEL = "rbf"
_LOWEST_SHARE = 1e-3  # of the lowest base value in training, below which its logarithm is held


class CorrectedBase(Form):
    """The last `base_columns` inputs are a cheaper model's predictions.

    With `as_input` the correction depends on them too, for a base that is related to the output by a curve.
    """

    def __init__(self, estimator: Family, base_columns: int, as_input: bool = False, log_outputs: bool = False) -> None:
        self.estimator = estimator
        self.base_columns = base_columns
        self.as_input = as_input
        self.log_outputs = log_outputs

    def choice(self) -> dict[str, str]:
        return {"base": "input" if self.as_input else "scaled"}

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        inputs, outputs = training
        lowest = self._raw_base(inputs).min(axis=0)
        self.arrays_ = {"floor": _LOWEST_SHARE * np.maximum(lowest, 0) * self.output_logged_.any()}
        some = distinct_rows(training)[:_SCALING_ROWS]
        own = inputs[some, : -self.base_columns]
        self.arrays_["factors"] = np.column_stack(
            [_factors(own, self._base(inputs[some]), values, weights[some]) for values in outputs[some].T]
        )

        def left(rows: Rows) -> Rows:
            return self._own(rows[0]), rows[1] - self._base(rows[0]) @ self.arrays_["factors"]

        self._fit_part(left(training), weights, validation and left(validation), lambda checkpoint: None)
        return self.arrays_

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        return self._base(inputs) @ self.arrays_["factors"] + self._predict_part("inner", self._own(inputs))

    def _traced(self, inputs: Any) -> Any:
        own, last = np.split(np.arange(self.n_features_in_), [-self.base_columns])
        floor, raw = (
            self.arrays_["floor"],
            inputs[:, last] * self.input_scale_[last] + self.input_mean_[last],
        )
        base = np.where(floor > 0, np.log(np.maximum(raw, np.where(floor > 0, floor, 1))), inputs[:, last])
        correction = self.parts_["inner"].predict_traced(inputs if self.as_input else inputs[:, own])
        return base @ self.arrays_["factors"] + correction

    def _own(self, inputs: np.ndarray) -> np.ndarray:
        return inputs if self.as_input else inputs[:, : -self.base_columns]

    def _raw_base(self, inputs: np.ndarray) -> np.ndarray:
        last = slice(-self.base_columns, None)
        return inputs[:, last] * self.input_scale_[last] + self.input_mean_[last]

    def _base(self, inputs: np.ndarray) -> np.ndarray:
        """Standardized, or by its logarithm where the outputs are, so that a constant ratio is no correction."""
        floor = self.arrays_["floor"]
        logged = np.log(np.maximum(self._raw_base(inputs), np.where(floor > 0, floor, 1)))
        return np.where(floor > 0, logged, inputs[:, -self.base_columns :])


def _factors(inputs: np.ndarray, base: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """ρ of each base column: that which leaves the smoothest correction, by a Gaussian process's likelihood."""
    trend, box = np.column_stack([base, np.ones(len(base))]), np.array([inputs.min(axis=0), inputs.max(axis=0)])
    weights = weights / weights.max()
    first = np.linalg.lstsq(trend, values)[0]
    left = values - trend @ first
    if len(values) <= trend.shape[1] + 1 or (size := left.std()) < 1e-12:
        return first[:-1]
    found = most_likely(_KERNEL, inputs, left / size, box, 1.0, False, weights, trend)
    correlation = found.correlation(_KERNEL, inputs, box) + np.diag(found.nugget(len(inputs)) / weights)
    return trend_coefficients(linalg.cholesky(correlation, lower=True), trend, values)[:-1]
