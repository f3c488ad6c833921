"""A small network of the true margin, for a surrogate whose error has corners: modes, kinks and plateaus.

    f(x) = w·x + Σ vₕ ramp(aₕ·x) − softmax(Bx) + softmax(Cx)

The ramps bend the margin. The first soft maximum is a series system of planes, and the second a parallel one.
The loss is the absolute error of asinh f, so that runs near the limit state count most, plus an L1 penalty.
Both are rounded at 0, for L-BFGS.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

_RAMPS, _SERIES_PLANES, _PARALLEL_PLANES = 8, 8, 4
_UNITS = 1 + _RAMPS + _SERIES_PLANES + _PARALLEL_PLANES
_OF_RAMPS = slice(1, 1 + _RAMPS)
_SYSTEMS = ((slice(1 + _RAMPS, _UNITS - _PARALLEL_PLANES), -1), (slice(_UNITS - _PARALLEL_PLANES, _UNITS), 1))
_RAMP_ROUNDING, _CORNER_SHARPNESS = 0.5, 4.0
_LOSS_ROUNDING, _PENALTY_ROUNDING = 0.1, 0.05
_LIGHT_PENALTY = 0.03  # on the plane and the offsets, where other weights have 1
_START_SD, _ITERATIONS, _FOLDS = 0.1, 400, 4


def cross_fitted(
    rows: np.ndarray, margins: np.ndarray, on_plateau: np.ndarray, generator: np.random.Generator
) -> tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]:
    """The median of one network for each fold, and each row's margin by the network that did not see it.

    `rows` are centred and `margins` of about size 1. A margin `on_plateau` is only a bound on the fit's size.
    """
    folds, left_out, fits = np.arange(len(rows)) % _FOLDS, np.empty(len(rows)), []
    for fold in range(_FOLDS):
        seen = folds != fold
        fits.append(_fitted(_with_offset(rows[seen]), margins[seen], on_plateau[seen], generator))
        left_out[~seen] = _forward(fits[-1], _with_offset(rows[~seen]))[0]
    return lambda new: np.median([_forward(each, _with_offset(new))[0] for each in fits], axis=0), left_out


def _with_offset(rows: np.ndarray) -> np.ndarray:
    return np.column_stack([rows, np.ones(len(rows))])


def _forward(weights: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """f, its slope by each unit's sum (units, rows), and the ramps. The weights end with v."""
    sums, heights = weights[:-_RAMPS].reshape(_UNITS, -1) @ rows.T, weights[-_RAMPS:]
    slopes, rounded = np.ones_like(sums), np.sqrt(sums[_OF_RAMPS] ** 2 + _RAMP_ROUNDING**2)
    ramps = (sums[_OF_RAMPS] + rounded) / 2
    values, slopes[_OF_RAMPS] = sums[0] + heights @ ramps, heights[:, None] * ramps / rounded
    for planes, sign in _SYSTEMS:
        sharpened = sign * _CORNER_SHARPNESS * sums[planes]
        largest = sharpened.max(axis=0)
        shares = np.exp(sharpened - largest)
        total = shares.sum(axis=0)
        values += sign * (largest + np.log(total)) / _CORNER_SHARPNESS
        slopes[planes] = shares / total
    return values, slopes, ramps


def _fitted(
    rows: np.ndarray, margins: np.ndarray, on_plateau: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    of_units = np.ones((_UNITS, rows.shape[1]))
    of_units[0] = of_units[:, -1] = _LIGHT_PENALTY
    penalties, wanted = np.append(of_units, np.ones(_RAMPS)), np.arcsinh(margins)

    def loss_and_gradient(weights: np.ndarray) -> tuple[float, np.ndarray]:
        values, slopes, ramps = _forward(weights, rows)
        errors = np.arcsinh(values) - wanted
        errors[on_plateau & (errors * wanted > 0)] = 0
        losses, sizes = np.sqrt(errors**2 + _LOSS_ROUNDING**2), np.sqrt(weights**2 + _PENALTY_ROUNDING**2)
        by_value = errors / losses / np.sqrt(1 + values**2)
        gradient = np.append((slopes * by_value) @ rows, ramps @ by_value)
        return losses.sum() + penalties @ sizes, gradient + penalties * weights / sizes

    start, weighted = _START_SD * generator.standard_normal(len(penalties)), rows.T / (1 + margins**2)
    start[: rows.shape[1]] = np.linalg.solve(weighted @ rows + np.eye(rows.shape[1]), weighted @ margins)
    # It need not converge: the runs that it did not see judge it.
    return optimize.minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}).x
