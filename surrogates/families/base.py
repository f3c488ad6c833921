"""What the search, the diagnostics and the file format ask of a surrogate family."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin, clone
from sklearn.utils.validation import assert_all_finite, check_array, check_is_fitted, validate_data

from ..errors import SurrogateError
from ..kernels.blocks import in_blocks


class Checkpoint(NamedTuple):
    """Costs during an iterative fit: half the mean squared error of the standardized outputs."""

    iteration: int
    training_cost: float
    validation_cost: float | None


OnCheckpoint = Callable[[Checkpoint], None]
Arrays = dict[str, np.ndarray]
Rows = tuple[np.ndarray, np.ndarray]  # inputs (rows, inputs) and outputs (rows, outputs)


@dataclass(frozen=True)
class Range:
    """Numbers from `low` to `high`; whole numbers if both are."""

    low: float
    high: float
    log: bool = False

    def __contains__(self, value: object) -> bool:
        kind = Integral if self.whole else Real
        return isinstance(value, kind) and not isinstance(value, bool) and self.low <= float(value) <= self.high

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def __str__(self) -> str:
        return f"a {'whole ' * self.whole}number from {self.low:g} to {self.high:g}"


Space = Mapping[str, Range | tuple[Any, ...]]
Suggest = Callable[[str, Range | tuple[Any, ...]], Any]


class Family(MultiOutputMixin, RegressorMixin, BaseEstimator, ABC):
    """An estimator that works on standardized inputs and outputs, and whose fitted state is plain arrays.

    Attributes
    ----------
    allowed
        The valid values of each hyperparameter.
    starts
        Hyperparameters that the search tries before any others.
    starts_for_few_rows
        Hyperparameters that go before those if there are under ten rows for each input, too few to learn much else.
    sweep_params
        Hyperparameters that make the refits of a learning curve faster without moving their optimum.
    after_cross_validation
        Hyperparameters for the last fit of a search that cross-validated: they help, but are too slow for each fold.
    prunable
        Whether early checkpoints foretell the final cost well enough for the search to stop a poor trial.
    is_quick
        Whether a fit is so quick that cross-validation always runs all its folds.
    needs_many_rows
        Whether it tends to learn curves better from all their points than from one row for each run.
    libraries
        The packages that predicting needs, beside NumPy, SciPy, scikit-learn and the one that gives the family.
    fitting_libraries
        Those that only fitting needs.
    revision
        Raised by its author when stored arrays would come to predict something else. Those of another are refused.
    log_outputs
        Whether to fit the logarithm of each output that is positive throughout, so that it stays positive.
    history_
        The checkpoints of an iterative fit.
    parts_
        The fitted estimators that this one is made of, by name. Each is like `_new_part()`.
    """

    allowed: ClassVar[Space]
    starts: ClassVar[Sequence[Mapping[str, Any]]] = ({},)
    starts_for_few_rows: ClassVar[Sequence[Mapping[str, Any]]] = ()
    sweep_params: ClassVar[Mapping[str, Any]] = {}
    after_cross_validation: ClassVar[Mapping[str, Any]] = {}
    prunable: ClassVar[bool] = False
    is_quick: ClassVar[bool] = False
    needs_many_rows: ClassVar[bool] = False
    libraries: ClassVar[tuple[str, ...]] = ()
    fitting_libraries: ClassVar[tuple[str, ...]] = ()
    revision: ClassVar[int] = 1
    searched_up_to_rows: ClassVar[float] = np.inf  # released; no family has a limit
    log_outputs: bool
    output_logged_: np.ndarray
    history_: list[Checkpoint]
    parts_: dict[str, "Family"]

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        """Declare the search space for data of this size: call `suggest` once for each hyperparameter searched."""

    @abstractmethod
    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        """The arrays that `_predict` needs, from standardized rows and their positive weights.

        Their names have no dot, do not start with "support_", and are none of those in `_SCALING`.
        """

    @abstractmethod
    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        """Standardized outputs of shape (rows, outputs), from `self.arrays_`."""

    def _traced(self, inputs: Any) -> Any:
        """Optional, for ONNX: `_predict` on an `export.tensor.Tensor`, which takes arithmetic, `@` and a few ufuncs."""
        raise NotImplementedError

    def _in_cells(self, inputs: list[str], sheet: Any) -> list[str]:
        """Optional, for workbooks: `_predict` as a formula for each output, of the cells of the standardized inputs.

        Its numbers and steps go into the `export.cells.Sheet`.
        """
        raise NotImplementedError

    def implements(self, export: str) -> bool:
        """Whether it has a method such as `_traced`. One that it inherits does not count if it predicts differently."""
        own = (vars(kind) for kind in type(self).__mro__ if kind is not Family)
        return export in next((each for each in own if each.keys() & {export, "_predict", "_predict_block"}), ())

    @property
    def learner(self) -> "Family":
        """The family's own estimator: this one, or that within a form."""
        return self

    def _new_part(self) -> "Family":
        raise ValueError("this family has no parts")

    def settings(self) -> dict[str, Any]:
        """The hyperparameters as plain data."""
        return dict(self.get_params())

    def with_settings(self, **changes: Any) -> Self:
        """An unfitted copy with some of `settings` changed."""
        return clone(self).set_params(**changes)

    def sweeps(self, rows: int, inputs: int) -> dict[str, list[Any]]:
        """The values of each hyperparameter over which a learning curve is worth its cost."""
        return {}

    def check_params(self) -> None:
        for name, allowed in {**self.allowed, "log_outputs": (False, True)}.items():
            value = getattr(self, name)
            if value not in allowed:
                expected = allowed if isinstance(allowed, Range) else f"one of {', '.join(map(str, allowed))}"
                raise SurrogateError(f"{name} must be {expected}, not {value!r}.")

    def check_inputs(self, inputs: int) -> None:
        """Raise SurrogateError if these settings cannot fit so many inputs. A study asks before its first run."""

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        X_val: Any = None,
        y_val: Any = None,
        on_checkpoint: OnCheckpoint | None = None,
    ) -> Self:
        """Fit to X of shape (rows, inputs) and y of shape (rows,) or (rows, outputs).

        `sample_weight` of shape (rows,) multiplies each row's squared error. `X_val` and `y_val` are held-out rows for
        early stopping and the cost history. `on_checkpoint` is called as an iterative fit goes on, and may raise to
        end it.
        """
        self.check_params()
        inputs, outputs = validate_data(self, X, y, multi_output=True, y_numeric=True, dtype=np.float64)
        self.check_inputs(inputs.shape[1])
        self.flat_output_, self.matches_by_name_ = outputs.ndim == 1, False
        outputs = np.asarray(outputs, dtype=float).reshape(len(inputs), -1)
        weights = _checked_weights(sample_weight, len(inputs))
        inputs, outputs, weights, self._row_places = _merged(
            *(each[weights > 0] for each in (inputs, outputs, weights))
        )
        self.n_rows_, self.parts_ = len(inputs), {}
        self.input_mean_, self.input_scale_ = standardization(inputs, weights)
        self.output_logged_ = (outputs.min(axis=0) > 0) & bool(self.log_outputs)
        if y_val is not None:
            self.output_logged_ &= (np.reshape(np.asarray(y_val), (-1, outputs.shape[1])) > 0).all(axis=0)
        if self.log_outputs and not self.output_logged_.any():
            raise SurrogateError("log_outputs needs an output that is above 0 in every row.")
        self.output_mean_, self.output_scale_ = standardization(self.transformed(outputs), weights)
        validation = None
        if X_val is not None:
            checked = validate_data(self, X_val, y_val, reset=False, multi_output=True, y_numeric=True, dtype=float)
            validation = self._standardized(*checked)
        self.history_ = []

        def record(checkpoint: Checkpoint) -> None:
            self.history_.append(checkpoint)
            if on_checkpoint is not None:
                on_checkpoint(checkpoint)

        arrays = self._fit(self._standardized(inputs, outputs), weights, validation, record)
        if taken := [name for name in arrays if not _is_own(name)]:
            raise SurrogateError(
                f"{type(self).__name__} must give its array {taken[0]!r} another name: see `Family._fit`."
            )
        # In the memory order of a loaded file, so that both predict the same to the last digit.
        self.arrays_ = {name: np.ascontiguousarray(values) for name, values in arrays.items()}
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Outputs in the shape that y had, in double precision."""
        if not hasattr(self, "arrays_"):
            check_is_fitted(self, "arrays_")
        if getattr(self, "matches_by_name_", False) and _is_plain(X, self.n_features_in_):
            inputs = X  # as from a surrogate, for whose small batches the checks below take longer than the prediction
        elif getattr(self, "matches_by_name_", False):
            inputs = check_array(self._in_own_order(X), dtype=np.float64, ensure_all_finite=False)
            if inputs.shape[1] != self.n_features_in_:
                raise SurrogateError(f"X has {inputs.shape[1]} features, but {self.n_features_in_} are expected.")
        else:
            inputs = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite=False)
        outputs = in_blocks(self._predict_block, inputs, len(self.output_mean_))
        return outputs[:, 0] if self.flat_output_ else outputs

    def envelope(self, inputs: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest prediction that the fit leaves open at each row, as it may between two regimes."""
        return predicted, predicted

    def predict_traced(self, inputs: Any) -> Any:
        """`predict` on a tensor of shape (rows, inputs) that records an ONNX graph."""
        if not self.implements("_traced"):
            raise SurrogateError(f"a {type(self).__name__} has no ONNX form. Train another family.")
        return self.unscaled(self._traced(self.standardized_inputs(inputs)))

    def envelope_traced(self, inputs: Any, predicted: Any) -> tuple[Any, Any]:
        if type(self).envelope is not Family.envelope:
            raise SurrogateError(f"the intervals of a {type(self).__name__} have no ONNX form. Train another family.")
        return predicted, predicted

    def standardized_inputs(self, inputs: Any) -> Any:
        return (inputs - self.input_mean_) / self.input_scale_

    def unscaled(self, standardized_outputs: Any) -> Any:
        return self.restored(standardized_outputs * self.output_scale_ + self.output_mean_)

    def name_inputs(self, names: Sequence[str]) -> None:
        """From now on a data frame's columns are matched by name. An array's stay in the order of `names`."""
        self.feature_names_in_, self.matches_by_name_ = np.array(names, dtype=object), True

    def _in_own_order(self, X: Any) -> Any:
        given, own = list(getattr(X, "columns", ())), list(self.feature_names_in_)
        is_unnamed = given == list(range(len(given))) and set(map(str, given)) != set(own)
        if given == own or is_unnamed:
            return X
        if sorted(map(str, given)) != sorted(own):
            raise SurrogateError(f"X must have the columns {', '.join(own)}, not {', '.join(map(str, given))}.")
        return X[sorted(given, key=lambda name: own.index(str(name)))]

    def _predict_block(self, inputs: np.ndarray) -> np.ndarray:
        if not math.isfinite(inputs.sum()):  # here it runs on all cores, and brings the block into cache
            assert_all_finite(inputs, input_name="X")
        standardized = np.subtract(inputs, self.input_mean_, order="C")
        standardized /= self.input_scale_
        return self.unscaled(self._predict(standardized))

    def transformed(self, outputs: np.ndarray) -> np.ndarray:
        """Outputs of shape (rows, outputs) as they are fitted: some by their logarithm."""
        with np.errstate(divide="ignore"):
            return np.where(self.output_logged_, np.log(np.maximum(outputs, 0)), outputs)

    def restored(self, transformed: np.ndarray) -> np.ndarray:
        if not self.output_logged_.any():
            return transformed
        return np.where(self.output_logged_, np.exp(np.clip(transformed, -300, 300)), transformed)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """All that `from_arrays` needs besides the hyperparameters."""
        arrays = {**self.arrays_, **{name: getattr(self, f"{name}_") for name in _SCALING}}
        if self.revision != 1:
            arrays[_REVISION] = np.array([self.revision])
        for name, part in self.parts_.items():
            arrays |= prefixed(name, part.to_arrays())
        return arrays

    @classmethod
    def from_arrays(cls, params: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        """A fitted estimator that predicts shape (rows, outputs)."""
        return cls(**params).with_arrays(arrays)

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> Self:
        """Take the fitted state that `to_arrays` gave."""
        self.check_params()
        if (fitted_by := arrays[_REVISION].item() if _REVISION in arrays else 1) != self.revision:
            raise SurrogateError(
                f"it was fitted by revision {fitted_by} of {type(self).__name__}, and revision {self.revision} is "
                "installed. Train it anew, or install the release of that family's package that fitted it."
            )
        self.arrays_ = {name: each for name, each in arrays.items() if _is_own(name)}
        for name in _SCALING:
            setattr(self, f"{name}_", arrays[name])
        if self.input_scale_.shape != self.input_mean_.shape:
            raise ValueError("the scales do not fit the inputs")
        parts = sorted({name.partition(".")[0] for name in arrays if "." in name})
        self.parts_ = {name: self._new_part().with_arrays(under(name, arrays)) for name in parts}
        self.n_features_in_, self.flat_output_, self.history_ = len(self.input_mean_), False, []
        return self

    def _predict_part(self, name: str, inputs: np.ndarray) -> np.ndarray:
        part = self.parts_[name]
        if inputs.shape[1] != part.n_features_in_:
            raise ValueError("a part does not fit the inputs")
        return part._predict_block(inputs)

    def _standardized(self, inputs: np.ndarray, outputs: np.ndarray) -> Rows:
        outputs = self.transformed(outputs.reshape(len(inputs), len(self.output_mean_)))
        return self.standardized_inputs(inputs), (outputs - self.output_mean_) / self.output_scale_


_SCALING = ("input_mean", "input_scale", "output_mean", "output_scale", "output_logged")
_REVISION = "family_revision"


def _is_own(array: str) -> bool:
    """A stored surrogate keeps the other names for itself, and those with a dot for parts."""
    return array not in (*_SCALING, _REVISION) and "." not in array and not array.startswith("support_")


def _is_plain(X: Any, columns: int) -> bool:
    return type(X) is np.ndarray and X.dtype == np.float64 and X.shape[1:] == (columns,) and len(X) > 0


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {f"{prefix}.{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """The inverse of `prefixed`."""
    return {name.partition(".")[2]: values for name, values in arrays.items() if name.startswith(f"{prefix}.")}


def held_out_arguments(validation: Rows | None) -> dict[str, Any]:
    return {} if validation is None else {"X_val": validation[0], "y_val": validation[1]}


def _checked_weights(given: Any, rows: int) -> np.ndarray:
    weights = np.ones(rows) if given is None else np.asarray(given, dtype=float)
    weights = np.full(rows, weights) if weights.ndim == 0 else weights
    if weights.shape != (rows,):
        raise SurrogateError(f"sample_weight needs one number for each of {rows:,} rows, not shape {weights.shape}.")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise SurrogateError("each sample_weight must be finite and not negative, and not all may be zero.")
    return weights


def _merged(inputs: np.ndarray, outputs: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """Copies of a row as one row with their weight, so that both ways to say it fit alike; and each row's new place."""
    _, first, copy_of = np.unique(np.hstack([inputs, outputs]), axis=0, return_index=True, return_inverse=True)
    if len(first) == len(inputs) and (weights == 1).all():
        return inputs, outputs, weights, np.arange(len(inputs))
    return inputs[first], outputs[first], np.bincount(copy_of, weights), copy_of


def standardization(columns: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The mean and sd of each column, with 1 for the sd of a column that is constant but for rounding."""
    if weights is None or not np.ptp(weights):
        mean, sd = columns.mean(axis=0), columns.std(axis=0)
    else:
        mean = np.average(columns, axis=0, weights=weights)
        sd = np.sqrt(np.average((columns - mean) ** 2, axis=0, weights=weights))
    return mean, np.where(sd > 1e-13 * np.abs(mean), sd, 1.0)


def distinct_rows(rows: Rows) -> np.ndarray:
    """Row numbers without exact copies, which would pass for proof that there is no noise. In no pattern."""
    return np.random.default_rng(0).permutation(np.unique(np.hstack(rows), axis=0, return_index=True)[1])
