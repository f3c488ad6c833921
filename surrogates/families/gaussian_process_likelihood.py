"""A Gaussian process's hyperparameters by maximum likelihood.

scikit-learn cannot warp inputs, and it forms a matrix of derivatives for each input, where one product serves all.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

_SIZES, _LEAST_NOISE, _SCALES = (1e-3, 1e4), 1e-10, (0.03, 1e3)
_STRONGEST_BEND, _BEND_SD = 6.0, 2.0
_NUGGET_PER_ROW = 1e-15  # about the rounding error of the Cholesky factor


def _matern52(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    scaled = -(5**0.5) * r
    decay = np.exp(scaled)
    scaled_decay = scaled * decay
    decay -= scaled_decay
    scaled *= scaled_decay  # in place, as new arrays of this size take longer than the arithmetic
    scaled /= 3
    scaled += decay
    decay *= 5 / 3
    return scaled, decay


def _rbf(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    decay = np.exp(-(r**2) / 2)
    return decay, decay


def _matern32(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    decay = np.exp(-(3**0.5) * r)
    return (1 + 3**0.5 * r) * decay, 3 * decay


# The correlation at distance r, and its derivative divided by −r.
KERNELS: dict[str, Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]] = {
    "matern52": _matern52,
    "rbf": _rbf,
    "matern32": _matern32,
}


class Hyperparameters(NamedTuple):
    """The variances of signal and noise, and each input's length scale and bend."""

    size: float
    noise: float
    scales: np.ndarray
    bends: np.ndarray

    @classmethod
    def of(cls, vector: np.ndarray) -> Self:
        scales, bends = np.split(vector[2:], 2)
        return cls(np.exp(vector[0]), np.exp(vector[1]), np.exp(scales), bends)

    def vector(self) -> np.ndarray:
        return np.concatenate([np.log([self.size, self.noise, *self.scales]), self.bends])

    def nugget(self, rows: int) -> float:
        return self.noise / self.size + _NUGGET_PER_ROW * rows

    def correlation(self, kernel: str, inputs: np.ndarray, box: np.ndarray) -> np.ndarray:
        """Among the rows, without the nugget."""
        points = warped(inputs, box, self.bends) / self.scales
        return KERNELS[kernel](cdist(points, points))[0]


def warped(inputs: np.ndarray, box: np.ndarray, bends: np.ndarray) -> np.ndarray:
    """Inputs on a logarithmic scale that is exp(bend) times as steep at the low end of `box` as at the high end.

    The ends stay in place, and beyond them the scale goes on straight.
    """
    low, span = box[0], np.maximum(box[1] - box[0], 1e-9)
    bends, unit = _off_zero(bends), (inputs - low) / span
    inside, growth = np.clip(unit, 0, 1), np.expm1(bends)
    return low + span / bends * (np.log1p(growth * inside) + (unit - inside) * growth / (1 + growth * inside))


def _warp_derivative(inputs: np.ndarray, box: np.ndarray, bends: np.ndarray) -> np.ndarray:
    """Of `warped` by the bends, for inputs within the box."""
    span = np.maximum(box[1] - box[0], 1e-9)
    bends, unit = _off_zero(bends), (inputs - box[0]) / span
    grown = np.expm1(bends) * unit
    return span / bends * (np.exp(bends) * unit / (1 + grown) - np.log1p(grown) / bends)


def _off_zero(bends: np.ndarray) -> np.ndarray:
    return np.where(np.abs(bends) < 1e-9, 1e-9, bends)


def cost_and_gradient(
    vector: np.ndarray,
    kernel: str,
    inputs: np.ndarray,
    values: np.ndarray,
    box: np.ndarray,
    row_weights: np.ndarray | float = 1.0,
    trend: np.ndarray | None = None,
) -> tuple[float, np.ndarray]:
    """The negative log likelihood for each row, with a normal prior on the bends and without its constant.

    A row's noise is divided by its weight. The columns of `trend` are taken out by generalized least squares.
    """
    at, rows = Hyperparameters.of(vector), len(inputs)
    points = warped(inputs, box, at.bends) / at.scales
    correlation, slope = KERNELS[kernel](cdist(points, points))
    matrix = correlation.copy().T  # in LAPACK's order, so that it works in place
    matrix[np.diag_indices(rows)] += at.nugget(rows) / row_weights
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True, overwrite_a=True)
    if failed:
        return 1e3, np.zeros_like(vector)  # finite, so that the line search steps back
    if trend is not None:
        values = values - trend @ trend_coefficients(factor, trend, values)
    weights = linalg.cho_solve((factor, True), values, check_finite=False)
    misfit, half_log_det = values @ weights / at.size, np.log(np.diag(factor)).sum()
    # Twice the derivative by the correlation, K⁻¹ − ααᵀ / size. It is symmetric, and only its lower half is formed.
    pull = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    pull = linalg.blas.dsyr(-1 / at.size, weights, lower=True, a=pull, overwrite_a=True)
    by_noise = np.sum(np.diag(pull) / row_weights) * at.noise / at.size / 2
    pull *= slope.T
    np.fill_diagonal(pull, 0)
    pulled = linalg.blas.dsymm(1.0, pull, np.column_stack([points, np.ones(rows)]), lower=True)
    by_points = pulled[:, :-1] - pulled[:, -1:] * points
    by_scales = -(by_points * points).sum(axis=0)
    by_bends = (by_points * _warp_derivative(inputs, box, at.bends)).sum(axis=0) / at.scales + at.bends / _BEND_SD**2
    cost = (misfit + rows * np.log(at.size) + at.bends @ at.bends / _BEND_SD**2) / 2 + half_log_det
    return cost / rows, np.concatenate([[(rows - misfit) / 2 - by_noise, by_noise], by_scales, by_bends]) / rows


def trend_coefficients(factor: np.ndarray, trend: np.ndarray, values: np.ndarray) -> np.ndarray:
    """By generalized least squares, with `factor` the lower Cholesky factor of the rows' correlation."""
    whitened = linalg.solve_triangular(factor, np.column_stack([trend, values]), lower=True, check_finite=False)
    return np.linalg.lstsq(whitened[:, :-1], whitened[:, -1], rcond=1e-10)[0]


def most_likely(
    kernel: str,
    inputs: np.ndarray,
    values: np.ndarray,
    box: np.ndarray,
    max_noise: float,
    warp: bool,
    row_weights: np.ndarray | None = None,
    trend: np.ndarray | None = None,
    start: Hyperparameters | None = None,
) -> Hyperparameters:
    """For standardized inputs and values of one output."""
    row_weights = np.ones(len(inputs)) if row_weights is None else row_weights
    ones, bend = np.ones(inputs.shape[1]), _STRONGEST_BEND * warp
    # On a grid, a scale below the step fits each level by itself, and falls to the mean in between.
    gaps = [np.median(np.diff(np.unique(column))) if np.ptp(column) else 0 for column in inputs.T]
    lowest = Hyperparameters(_SIZES[0], _LEAST_NOISE, np.maximum(gaps, _SCALES[0]), -bend * ones)
    highest = Hyperparameters(_SIZES[1], max_noise, _SCALES[1] * ones, bend * ones)
    # Short scales first, as from long ones the search can stop at a lower likelihood.
    vector = Hyperparameters(1.0, min(1e-2, max_noise / 2), 0.3 * np.sqrt(len(ones)) * ones, 0 * ones).vector()
    vector = vector if start is None else start.vector()
    # A first fit to a few rows is cheap, and leaves the full one few steps to take.
    for step in (3, 1) if len(inputs) >= 600 and start is None else (1,):
        vector = optimize.minimize(
            cost_and_gradient,
            vector,
            (
                kernel,
                inputs[::step],
                values[::step],
                box,
                row_weights[::step],
                None if trend is None else trend[::step],
            ),
            "L-BFGS-B",
            jac=True,
            bounds=optimize.Bounds(lowest.vector(), highest.vector()),
            options={"ftol": 1e-6, "maxiter": 200, "maxcor": 30},
        ).x
    return Hyperparameters.of(vector)
