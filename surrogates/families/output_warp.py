"""A rising map of the output under which it is smoothest: a warped Gaussian process (Snelson and others, 2004).

It straightens a plateau, such as steel's at 735 °C, or an output that levels off. A warp has two rows: knots, and the
map's slope at each. The slope is linear between them and constant beyond.
"""

from typing import Any

import numpy as np
from scipy import linalg, optimize

from ..kernels.traced import segment_of

_ROWS_A_KNOT, _MOST_KNOTS = 8, 32
_SLOPE_STEP_SD = 0.3  # of the logarithm, from one knot to the next
_STEEPEST = 4.0  # logarithm of the slope


def no_warp(values: np.ndarray) -> np.ndarray:
    count = int(np.clip(len(values) // _ROWS_A_KNOT, 3, _MOST_KNOTS))
    even, distinct = np.linspace(0, 1, count), np.unique(values)
    # Mostly where the values crowd, as they do on a plateau; but equal values must not make equal knots.
    knots = 0.9 * np.quantile(distinct, even) + 0.1 * (distinct[0] + (np.ptp(distinct) or 1.0) * even)
    return np.array([knots, np.ones(count)])


def forward(values: np.ndarray, warp: np.ndarray) -> np.ndarray:
    """The map, which leaves the first knot in place."""
    knots, slopes = warp
    inside = np.clip(values, knots[0], knots[-1])
    at, slope = np.clip(np.searchsorted(knots, inside) - 1, 0, None), np.interp(inside, knots, slopes)
    return mapped_knots(warp)[at] + (inside - knots[at]) * (slopes[at] + slope) / 2 + (values - inside) * slope


def backward(mapped: np.ndarray, warp: np.ndarray) -> np.ndarray:
    (knots, slopes), levels = warp, mapped_knots(warp)
    inside = np.clip(mapped, levels[0], levels[-1])
    # Along a parabola the square of the slope is linear in the height.
    at, slope = np.clip(np.searchsorted(levels, inside) - 1, 0, None), np.sqrt(np.interp(inside, levels, slopes**2))
    return knots[at] + 2 * (inside - levels[at]) / (slopes[at] + slope) + (mapped - inside) / slope


def mapped_knots(warp: np.ndarray) -> np.ndarray:
    knots, slopes = warp
    return knots[0] + np.append(0, np.cumsum(np.diff(knots) * (slopes[1:] + slopes[:-1]) / 2))


def most_likely_warp(values: np.ndarray, factor: np.ndarray, warp: np.ndarray) -> np.ndarray:
    """New slopes, for the lower Cholesky `factor` of the rows' correlation, with the size and mean left free.

    They minimize (n / 2) · log(zᵀK⁻¹z) − Σ log (dz / dy), with z the mapped values. These have an sd of 1.
    """
    knots, rows = warp[0], len(values)
    slope_of = np.column_stack([np.interp(values, knots, unit) for unit in np.eye(len(knots))])
    mapped_of = np.column_stack([forward(values, np.array([knots, unit])) for unit in np.eye(len(knots))]) - knots[0]
    whitened = linalg.solve_triangular(factor, np.column_stack([np.ones(rows), mapped_of]), lower=True)
    root = linalg.qr(whitened, mode="economic")[1][1:, 1:]

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        slopes, steps = np.exp(logs), np.diff(logs) / _SLOPE_STEP_SD**2
        residual, own = root @ slopes, slope_of @ slopes
        misfit = residual @ residual + 1e-300
        by_slopes = rows * root.T @ residual / misfit - slope_of.T @ (1 / own)
        value = rows / 2 * np.log(misfit) - np.log(own).sum() + steps @ np.diff(logs) / 2
        return value, slopes * by_slopes - np.diff(steps, prepend=0, append=0)

    limits = optimize.Bounds(-_STEEPEST, _STEEPEST)
    first = np.clip(np.log(warp[1]), -_STEEPEST, _STEEPEST)
    slopes = np.exp(optimize.minimize(cost, first, jac=True, method="L-BFGS-B", bounds=limits).x)
    return np.array([knots, slopes / (np.std(mapped_of @ slopes) or 1.0)])


def backward_traced(mapped: Any, warp: np.ndarray) -> Any:
    (knots, slopes), levels = warp, mapped_knots(warp)
    inside = np.clip(mapped, levels[0], levels[-1])
    at, slope = segment_of(inside, levels), np.sqrt(np.interp(inside, levels, slopes**2))
    onward = 2 * (inside - at.pick_from(levels)) / (slope + at.pick_from(slopes))
    return onward + at.pick_from(knots) + (mapped - inside) / slope
