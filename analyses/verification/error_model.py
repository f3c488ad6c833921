"""The smooth part of a surrogate's error, by kernel ridge regression on true runs.

With kernel matrix K and penalty λ the weights are α = (K + λI)⁻¹ e, and a run's leave-one-out residual is
αᵢ / [(K + λI)⁻¹]ᵢᵢ (Rasmussen and Williams 2006, Eq. 5.12). Those residuals choose K and λ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..rare_events.limit_state import Correction, LimitState
from .margin_network import cross_fitted
from .true_runs import Runs

_MOST_RUNS, _FEWEST_RUNS = 400, 8
_PENALTIES = np.geomspace(1e-7, 10, 9)  # over the kernel's mean diagonal
_WORTHWHILE = 0.8  # of the mean residual: a richer model that leaves more is not used
_GOOD_ENOUGH, _RUNS_FOR_A_FEATURE = 0.04, 4
_BLOCK_VALUES = 2**15  # which stay in cache
_STATE_DISTANCE = 2.0
_CONSTANT_VARIANCE = 10.0


class ErrorModel(NamedTuple):
    """`correction` is None if nothing helps. `margins` are the corrected ones at the runs, each without its own run.

    `least_scatter` is the sd of a boundary that outcomes of yes or no have placed, which their residuals do not show.
    """

    correction: Correction | None
    margins: np.ndarray
    is_network: bool = False
    least_scatter: float = 0.0


def fit_error_model(limit: LimitState, runs: Runs, generator: np.random.Generator) -> ErrorModel:
    """The first of these that no later one clearly beats: nothing, a constant, a plane, a quadratic, a process."""
    errors, near = runs.truth - runs.surrogate, runs.scale == 0
    judged = near if np.count_nonzero(near) >= _FEWEST_RUNS else np.ones(len(near), bool)
    if np.count_nonzero(judged) < _FEWEST_RUNS or not errors[judged].any():
        return ErrorModel(None, runs.surrogate)
    bias, features = float(np.median(errors[judged])), Features(limit, runs)
    rows = features(runs.points, runs.settings, runs.surrogate)
    # Widened runs teach a surrogate that is far off, and mislead one that is nearly right.
    subsets = [np.flatnonzero(judged)] if judged.all() else [np.flatnonzero(judged), np.arange(len(judged))]
    candidates = [
        ErrorModel(lambda _, __, margins: margins + bias, runs.surrogate + bias),
        *(
            _kernel_ridge(kernel, features, rows, runs, bias, fitted[-_MOST_RUNS:], judged)
            for kernel in _kernels(rows[judged])
            for fitted in subsets
        ),
    ]
    best = ErrorModel(None, runs.surrogate)
    for candidate in candidates:
        left, before = (np.abs(runs.truth - each.margins)[judged].mean() for each in (candidate, best))
        best = candidate if left < _WORTHWHILE * before else best
    size = _size_of_margins(runs.truth[judged])
    if len(limit) > 1 or not size or len(rows) < _RUNS_FOR_A_FEATURE * rows.shape[1]:
        return best

    def error_of(model: ErrorModel) -> float:
        true, fitted = np.arcsinh(np.array([runs.truth_beside(model.margins), model.margins]) / size)
        return np.abs(true - fitted)[judged].mean()

    if error_of(best) < _GOOD_ENOUGH:
        return best
    network = _network(features, rows, runs, rows[judged].mean(axis=0), size, generator)
    return network if error_of(network) < _WORTHWHILE * error_of(best) else best


def _size_of_margins(near: np.ndarray) -> float:
    """What counts as near the limit state. A narrow failure region is shallow, which makes that less."""
    depth = -2 * np.median(near[near < 0]) if np.count_nonzero(near < 0) >= _FEWEST_RUNS else np.inf
    return float(min(np.quantile(np.abs(near), 0.75), depth))


def _network(
    features: "Features", rows: np.ndarray, runs: Runs, centre: np.ndarray, size: float, generator: np.random.Generator
) -> ErrorModel:
    predict, left_out = cross_fitted(rows - centre, runs.truth / size, runs.on_plateau, generator)
    return ErrorModel(lambda *at: size * predict(features(*at) - centre), size * left_out, is_network=True)


@dataclass(frozen=True)
class Features:
    """The continuous coordinates, a column for each state, the settings and the surrogate's margin, on one scale."""

    limit: LimitState
    runs: Runs

    def __call__(self, points: np.ndarray, settings: np.ndarray, margins: np.ndarray) -> np.ndarray:
        space, seen = self.limit.space, self.runs
        columns = [points[:, space.active]]
        for states, probabilities in zip(space.states(points).T, space.probabilities, strict=True):
            columns.append(_STATE_DISTANCE * (states[:, None] == np.arange(1, len(probabilities))))
        scaled = [(values[settings], values[seen.settings]) for values in self.limit.settings.values()]
        for values, at_runs in (*scaled, (margins, seen.surrogate)):
            if np.ptp(at_runs) > 1e-12 * np.abs(at_runs).max():
                columns.append(((values - at_runs.mean()) / at_runs.std())[:, None])
        return np.hstack(columns)


class Kernel(NamedTuple):
    """`summed` turns centres and their weights into the function Σ weight · matrix(rows, centre)."""

    matrix: Callable[[np.ndarray, np.ndarray], np.ndarray]
    summed: Callable[[np.ndarray, np.ndarray], Callable[[np.ndarray], np.ndarray]]


def _kernels(rows: np.ndarray) -> list[Kernel]:
    """The sums of the two polynomial kernels are polynomials themselves, whose cost does not grow with the runs."""
    centre, variance = rows.mean(axis=0), max(rows.var(axis=0).sum(), 1e-12)

    def linear(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return _CONSTANT_VARIANCE + (first - centre) @ (second - centre).T

    def linear_sum(centres: np.ndarray, weights: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        constant, slopes = _CONSTANT_VARIANCE * weights.sum(), weights @ (centres - centre)
        return lambda at: constant + (at - centre) @ slopes

    def quadratic(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.square(1 + (first - centre) @ (second - centre).T / variance)

    def quadratic_sum(centres: np.ndarray, weights: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        scaled = (centres - centre) / variance
        constant, slopes, bends = weights.sum(), 2 * weights @ scaled, (scaled.T * weights) @ scaled
        return lambda at: constant + np.einsum("ij,ij->i", (at - centre) @ bends + slopes, at - centre)

    def matern(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        distance = first @ (second.T * (-1 / variance))
        distance += np.square(first).sum(axis=1)[:, None] / variance / 2
        distance += np.square(second).sum(axis=1) / variance / 2
        np.sqrt(np.maximum(distance, 0, out=distance), out=distance)
        decay = np.exp(-distance)
        distance += 1
        return np.multiply(distance, decay, out=decay)

    def matern_sum(centres: np.ndarray, weights: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        block = max(_BLOCK_VALUES // len(centres), 1)
        return lambda at: np.concatenate(
            [matern(at[row : row + block], centres) @ weights for row in range(0, len(at), block)]
        )

    return [Kernel(linear, linear_sum), Kernel(quadratic, quadratic_sum), Kernel(matern, matern_sum)]


def _kernel_ridge(
    kernel: Kernel,
    features: Features,
    rows: np.ndarray,
    runs: Runs,
    bias: float,
    fitted: np.ndarray,
    judged: np.ndarray,
) -> ErrorModel:
    centres, errors = rows[fitted], (runs.truth - runs.surrogate - bias)[fitted]
    sizes, vectors = np.linalg.eigh(kernel.matrix(centres, centres))
    inverses = 1 / (np.maximum(sizes, 0) + sizes.mean() * _PENALTIES[:, None])
    weights = (inverses * (errors @ vectors)) @ vectors.T
    left_out = weights / (inverses @ np.square(vectors).T)
    counted = judged[fitted] if judged[fitted].any() else slice(None)
    best = int(np.argmin(np.abs(left_out[:, counted]).mean(axis=1)))

    summed = kernel.summed(centres, weights[best])

    def correction(points: np.ndarray, settings: np.ndarray, margins: np.ndarray) -> np.ndarray:
        return margins + bias + summed(features(points, settings, margins))

    margins = correction(runs.points, runs.settings, runs.surrogate)
    margins[fitted] = runs.truth[fitted] - left_out[best]
    return ErrorModel(correction, margins)
