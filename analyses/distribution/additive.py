"""The additive dimension reduction (Rahman and Xu 2004): y ≈ y₀ + Σ (cutᵢ(xᵢ) − y₀).

The terms are independent, so the distribution of their sum is the convolution of theirs.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import interpolate, signal, special

from datagen.variables.joint import Variables

from .cuts import Cuts

_REACH_SD = 6.5
_NORMAL_POINTS = 2**16
_BINS = 2**18
_TABLE_ROWS = 401


class SumOfCuts:
    """The distribution of the additive form, as its cumulative probability at the edges of fine bins."""

    def __init__(self, cuts: Cuts, variables: Variables) -> None:
        normal = np.linspace(-_REACH_SD, _REACH_SD, _NORMAL_POINTS)
        shares = special.softmax(-(normal**2) / 2)
        terms = []
        for name, effects in zip(cuts.names, cuts.effect(cuts.values, "additive"), strict=True):
            own = variables.random[name].marginal.from_normal
            terms.append(_interpolated_cut(effects, [(own(cuts.nodes), own(normal)), (cuts.nodes, normal)]))
        width = sum(np.ptp(term) for term in terms) / _BINS
        masses = np.ones(1)
        for term in terms:
            masses = signal.fftconvolve(masses, _linear_binning((term - term.min()) / width, shares))
        lowest = cuts.centre + sum(term.min() for term in terms)
        self._edges = lowest + width * (np.arange(len(masses) + 1) - 0.5)
        self._below = np.append(0, np.cumsum(np.maximum(masses, 0)))

    def quantiles(self, probabilities: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.interp(probabilities, self._below, self._edges)

    def table(self, tail: float) -> pd.DataFrame:
        """The CDF and density between the quantiles `tail` and 1 − `tail`."""
        low, high = self.quantiles([tail, 1 - tail])
        values = np.linspace(low, high, _TABLE_ROWS)
        below = np.interp(values, self._edges, self._below)
        return pd.DataFrame({"value": values, "probability": below, "density": np.gradient(below, values)})


def _interpolated_cut(effects: np.ndarray, axes: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """A cut between its nodes. Each of `axes` has the nodes and the wanted points on one scale.

    A load is linear in the variable itself, and its logarithm in the normal value; cross-validation chooses.
    """
    distinct = [axis for axis in axes if (np.diff(axis[0]) > 0).all()]
    nodes, points = min(distinct, key=lambda axis: _leave_one_out_error(axis[0], effects))
    spline, within = interpolate.CubicSpline(nodes, effects), np.clip(points, nodes[0], nodes[-1])
    return spline(within) + spline(within, 1) * (points - within)  # straight on beyond the outer nodes


def _leave_one_out_error(nodes: np.ndarray, effects: np.ndarray) -> float:
    return sum(
        abs(interpolate.CubicSpline(np.delete(nodes, at), np.delete(effects, at))(nodes[at]) - effects[at])
        for at in range(1, len(nodes) - 1)
    )


def _linear_binning(places: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Masses at 0, 1, 2, …: each share is split between its two neighbours, which keeps the mean."""
    lower, size = places.astype(int), int(places.max()) + 2
    upper_part = shares * (places - lower)
    return np.bincount(lower, shares - upper_part, size) + np.bincount(lower + 1, upper_part, size)
