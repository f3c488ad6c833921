"""Regularized polynomial regression: Chaudhary, Van Coile and Gernay, Eq. 2 to 6."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import linalg
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import assert_all_finite

from ..errors import DivergenceError, SurrogateError
from ..kernels.blocks import CACHED_VALUES, kernels_for
from ..kernels.traced import products_of_powers
from .base import Arrays, Checkpoint, Family, OnCheckpoint, Range, Rows, Space, Suggest, standardization
from .monomials import exponents, horner_order, monomials, term_count

MAX_TERMS = 5000
_MAX_SEARCHED_TERMS = 1500
_MAX_SEARCHED_DEGREE = 12
_LEAST_RECIPROCAL_CONDITION, _REFINEMENTS = 1e-10, 2  # each step then gains six digits
_CHECKPOINT_GROWTH = 1.05


class PolynomialRegressor(Family):
    """A polynomial that minimizes J = (sum of squared errors + λ × sum of squared coefficients) / (2 × rows).

    Inputs are standardized, multiplied into terms, and each term is standardized again, as is each output.
    The constant is not penalized.

    Parameters
    ----------
    degree
        The highest total power of a term.
    regularization
        λ.
    solver
        "direct" solves the least-squares problem; "gradient_descent" iterates.
    learning_rate
        The step of gradient descent. None takes 1 / L, with L the largest curvature of J, which always converges.
    tolerance
        Gradient descent has converged when the gradient's norm falls below it.
    max_iterations
        Gradient descent stops here with a ConvergenceWarning.
    log_outputs
        See `Family`.

    Attributes
    ----------
    cost_history_ : (iterations + 1,)
        J, averaged over outputs, at each iteration; for the direct solver, its minimum alone.
    converged_ : bool
    """

    allowed: ClassVar[Space] = {
        "degree": Range(1, 30),
        "regularization": Range(0.0, 1e12),
        "solver": ("direct", "gradient_descent"),
        "tolerance": Range(0.0, 1.0),
        "max_iterations": Range(1, 10_000_000),
    }
    starts = (
        {"degree": 2, "regularization": 1e-9},
        {"degree": 6, "regularization": 1e-9},
        {"degree": 6, "regularization": 1e-9, "log_outputs": True},
    )
    sweep_params: ClassVar[dict[str, Any]] = {"solver": "direct"}
    is_quick = True

    def __init__(
        self,
        degree: int = 2,
        regularization: float = 0.0,
        solver: str = "direct",
        learning_rate: float | None = None,
        tolerance: float = 1e-9,
        max_iterations: int = 100_000,
        log_outputs: bool = False,
    ) -> None:
        self.degree = degree
        self.regularization = regularization
        self.solver = solver
        self.learning_rate = learning_rate
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self.log_outputs = log_outputs

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("degree", Range(1, _highest_degree(rows, inputs)))
        suggest("regularization", Range(1e-9, 100.0, log=True))

    def sweeps(self, rows: int, inputs: int) -> dict[str, list[Any]]:
        degrees = {*range(1, _highest_degree(rows, inputs) + 1), self.degree}
        return {"degree": sorted(degrees), "regularization": [10.0**power for power in range(-8, 5, 2)]}

    def check_params(self) -> None:
        super().check_params()
        if self.learning_rate is not None and self.learning_rate not in Range(1e-300, 1e300):
            raise SurrogateError(f"learning_rate must be a positive number, not {self.learning_rate!r}.")

    def check_inputs(self, inputs: int) -> None:
        if (count := term_count(inputs, self.degree)) > MAX_TERMS:
            raise SurrogateError(
                f"degree {self.degree} in {inputs} inputs has {count:,} terms, and the limit is {MAX_TERMS:,}. "
                "Lower the degree."
            )

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        inputs, outputs = training
        terms = monomials(inputs, self.degree).T
        mean, scale = standardization(terms, weights)
        roots = np.sqrt(weights)[:, None]
        weighted = (terms - mean) / scale * roots, outputs * roots
        if self.solver == "direct":
            theta = self._solve(*weighted, weights.sum())
        else:
            held_out = validation and ((monomials(validation[0], self.degree).T - mean) / scale, validation[1])
            theta = self._descend(weighted, weights.sum(), held_out, on_checkpoint)
        return {"theta": theta, "term_mean": mean, "term_scale": scale}

    def _solve(self, features: np.ndarray, outputs: np.ndarray, rows: float) -> np.ndarray:
        theta = _by_normal_equations(features, outputs, self.regularization)
        if theta is None:  # the penalty as extra rows, which does not square the condition number
            count = features.shape[1]
            stacked = np.vstack([features, math.sqrt(self.regularization) * np.eye(count)])
            targets = np.vstack([outputs, np.zeros((count, outputs.shape[1]))])
            theta = linalg.lstsq(stacked, targets, cond=1e-12, lapack_driver="gelsy")[0]
        squares = np.sum((features @ theta - outputs) ** 2) + self.regularization * np.sum(theta**2)
        self.cost_history_ = np.array([squares / (2 * rows * outputs.shape[1])])
        self.converged_ = True
        return theta

    def _descend(self, training: Rows, rows: float, validation: Rows | None, on_checkpoint: OnCheckpoint) -> np.ndarray:
        features, outputs = training
        count = features.shape[1]
        hessian = (features.T @ features + self.regularization * np.eye(count)) / rows
        pull = features.T @ outputs / rows
        curvature = max(float(linalg.eigvalsh(hessian)[-1]), 1e-300)
        rate = 1 / curvature if self.learning_rate is None else self.learning_rate
        theta, costs, next_checkpoint = np.zeros_like(pull), [], 0.0
        cost_at_zero = np.sum(outputs**2) / (2 * rows * outputs.shape[1])
        for iteration in range(self.max_iterations + 1):
            gradient = hessian @ theta - pull
            costs.append(cost_at_zero + np.vdot(theta, gradient - pull) / (2 * outputs.shape[1]))
            # J is quadratic, so at a stable rate it never rises by more than rounding.
            if iteration and not costs[-1] <= costs[-2] + 1e-10:
                raise DivergenceError(
                    f"gradient descent diverged: the cost rose from {costs[-2]:.6g} to {costs[-1]:.6g} at iteration "
                    f"{iteration}. Lower learning_rate from {rate:g} to below {2 / curvature:.3g}, or leave it unset."
                )
            self.converged_ = bool(np.linalg.norm(gradient) <= self.tolerance)
            finished = self.converged_ or iteration == self.max_iterations
            if finished or iteration >= next_checkpoint:
                held_out = validation and float(np.mean((validation[0] @ theta - validation[1]) ** 2) / 2)
                on_checkpoint(Checkpoint(iteration, float(costs[-1]), held_out))
                next_checkpoint = iteration * _CHECKPOINT_GROWTH
            if finished:
                break
            theta = theta - rate * gradient
        self.cost_history_ = np.array(costs)
        if not self.converged_:
            warnings.warn(
                f"gradient descent did not converge in {self.max_iterations:,} iterations: the gradient's norm is "
                f"{np.linalg.norm(gradient):.2g}, above the tolerance {self.tolerance:g}. Raise max_iterations, or "
                "use the direct solver.",
                ConvergenceWarning,
                stacklevel=4,
            )
        return theta

    def term_weights(self) -> tuple[np.ndarray, np.ndarray]:
        """The constant and the weights of the unscaled terms, for standardized outputs."""
        weights = self.arrays_["theta"] / self.arrays_["term_scale"][:, None]
        return -self.arrays_["term_mean"] @ weights, weights

    def _predict_block(self, inputs: np.ndarray) -> np.ndarray:
        if (kernels := kernels_for(len(inputs))) is None:
            return super()._predict_block(inputs)
        (constant, weights), (order, stems) = self.term_weights(), horner_order(inputs.shape[1], self.degree)
        unscaled = np.vstack([constant, weights]) * self.output_scale_
        unscaled[0] += self.output_mean_
        # All writable and contiguous, so that two compilations serve all.
        rows = inputs if inputs.flags.f_contiguous and inputs.flags.writeable else np.require(inputs, float, ("C", "W"))
        mean, scale, ordered = (
            np.require(each, float, ("C", "W")) for each in (self.input_mean_, self.input_scale_, unscaled[order].T)
        )
        values = kernels.polynomial(rows, mean, scale, stems, ordered)
        if not np.isfinite(values).all():  # as they are for any such input, and they are fewer to look at
            assert_all_finite(inputs, input_name="X")
        return self.restored(values)

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        constant, weights = self.term_weights()
        if len(weights) != term_count(inputs.shape[1], self.degree) - 1:
            raise ValueError("the coefficients do not fit the degree")
        block = max(CACHED_VALUES // len(weights), 64)
        starts = range(0, len(inputs), block)
        return constant + np.vstack([monomials(inputs[at : at + block], self.degree).T @ weights for at in starts])

    def _traced(self, inputs: Any) -> Any:
        constant, weights = self.term_weights()
        return products_of_powers(inputs, exponents(self.n_features_in_, self.degree)) @ weights + constant

    def _in_cells(self, inputs: list[str], sheet: Any) -> list[str]:
        powers = np.vstack([np.zeros(len(inputs), int), exponents(len(inputs), self.degree)])
        return sheet.sum_of_terms(
            lambda at, power: inputs[at] + f"^{power}" * (power > 1), powers, np.vstack(self.term_weights())
        )

    def coefficients(self, inputs: Sequence[str] | None = None, outputs: Sequence[str] | None = None) -> pd.DataFrame:
        """θ of each standardized term (rows) for each standardized output (columns); their sizes compare."""
        input_names, output_names = self._names(inputs, outputs)
        terms = pd.Index(self._terms(input_names), name="term")
        return pd.DataFrame(self.arrays_["theta"], terms, output_names)

    def equation(self, inputs: Sequence[str] | None = None, outputs: Sequence[str] | None = None) -> str:
        """Lines `name = formula` in the data's own units, at full precision: first scaled inputs, then outputs."""
        input_names, output_names = self._names(inputs, outputs)
        prefix = "z"
        while any(name.startswith(prefix) for name in (*input_names, *output_names)):
            prefix += "z"
        scaled = [f"{prefix}{index + 1}" for index in range(len(input_names))]
        lines = [
            f"{symbol} = ({_quoted(name)} {_signed(-mean)}) / {float(scale)!r}"
            for symbol, name, mean, scale in zip(scaled, input_names, self.input_mean_, self.input_scale_, strict=True)
        ]
        constant, weights = self.term_weights()
        constant, weights = constant * self.output_scale_ + self.output_mean_, weights * self.output_scale_
        for index, name in enumerate(output_names):
            products = map("{} * {}".format, map(_signed, weights[:, index]), self._terms(scaled))
            total = f"{float(constant[index])!r} {' '.join(products)}"
            lines.append(f"{_quoted(name)} = {f'exp({total})' if self.output_logged_[index] else total}")
        return "\n".join(lines)

    def _terms(self, names: Sequence[str]) -> list[str]:
        return [
            " * ".join(name + f"**{power}" * (power > 1) for name, power in zip(names, powers, strict=True) if power)
            for powers in exponents(len(names), self.degree).tolist()
        ]

    def _names(self, inputs: Sequence[str] | None, outputs: Sequence[str] | None) -> tuple[list[str], list[str]]:
        fitted = getattr(self, "feature_names_in_", [f"x{index + 1}" for index in range(self.n_features_in_)])
        numbered = ["y"] if self.flat_output_ else [f"y{index + 1}" for index in range(len(self.output_mean_))]
        return list(fitted if inputs is None else inputs), list(numbered if outputs is None else outputs)


def _by_normal_equations(features: np.ndarray, outputs: np.ndarray, penalty: float) -> np.ndarray | None:
    """Ten times as fast as QR, and as accurate after iterative refinement. None if they are too ill-conditioned."""
    gram = features.T @ features + penalty * np.eye(features.shape[1])
    factor, failed = linalg.lapack.dpotrf(gram)
    if failed or not linalg.lapack.dpocon(factor, np.linalg.norm(gram, 1))[0] > _LEAST_RECIPROCAL_CONDITION:
        return None
    theta = np.zeros((len(gram), outputs.shape[1]))
    for _ in range(_REFINEMENTS + 1):
        pull = features.T @ (outputs - features @ theta) - penalty * theta
        theta += linalg.cho_solve((factor, False), pull, check_finite=False)
    return theta


def _highest_degree(rows: int, inputs: int) -> int:
    """The highest degree worth searching: one with at most half as many terms as there are rows."""
    most_terms = min(rows / 2, _MAX_SEARCHED_TERMS)
    return max([1, *(d for d in range(2, _MAX_SEARCHED_DEGREE + 1) if term_count(inputs, d) <= most_terms)])


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {abs(float(value))!r}"


def _quoted(name: str) -> str:
    return name if name.isidentifier() and name != "pi" else f"`{name}`"
