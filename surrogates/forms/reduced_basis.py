"""Curves as a mean and a few modes, whose amplitudes are learned: proper orthogonal decomposition."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import interpolate, special

from ..errors import SurrogateError
from ..families.base import Arrays, Family, OnCheckpoint, Rows
from ..kernels.traced import segment_of, side_by_side
from .form import Form

_MOST_TIMES = 400
_MOST_MODES = 16
_LEFT_OUT_VARIANCE = 1e-7  # the share that the modes need not explain
_PEAK_PLACES, _PEAK_SHARPNESS = 1000, 8
_FILLING_ROUNDS = 30
_FILLING_NOISE = 1e-4  # as a share of the variance


class ReducedBasis(Form):
    """Rows that agree in all inputs but the column `along` are one run. Between times, the modes are cubic splines.

    With `aligned`, each run's time is bent so that the peak of its first output lies in the middle, and the bend is
    learned too. A peak that moves from run to run would otherwise need many modes.
    """

    def __init__(self, estimator: Family, along: int, aligned: bool = False, log_outputs: bool = False) -> None:
        self.estimator = estimator
        self.along = along
        self.aligned = aligned
        self.log_outputs = log_outputs

    def choice(self) -> dict[str, str]:
        return {"curves": "aligned modes" if self.aligned else "modes"}

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        inputs, outputs = training
        runs, run = np.unique(np.delete(inputs, self.along, axis=1), axis=0, return_inverse=True)
        times = _common_times(inputs[:, self.along], len(runs))
        if len(times) < 2 or len(runs) < 2:
            raise SurrogateError("modes need several runs, with several times each.")
        curves = _resampled(run, inputs[:, self.along], outputs, times)
        curves, bends = _filled(curves.reshape(len(runs), -1)).reshape(curves.shape), np.empty((len(runs), 0))
        if self.aligned:
            times, curves, bends = _aligned(times, curves)
        curves = curves.reshape(len(runs), -1)
        mean = curves.mean(axis=0)
        _, sizes, modes = np.linalg.svd(curves - mean, full_matrices=False)
        left = np.cumsum(sizes[::-1] ** 2)[::-1]
        modes = modes[: np.clip(np.count_nonzero(left > _LEFT_OUT_VARIANCE * left[0]), 1, _MOST_MODES)]
        run_weights = np.bincount(run, weights) / np.bincount(run)
        # An iterative fit holds out runs of its own: the amplitudes' cost is not the curves'.
        self._fit_part(
            (runs, np.hstack([bends, (curves - mean) @ modes.T])), run_weights, None, lambda checkpoint: None
        )
        shapes = np.vstack([mean, modes]).reshape(len(modes) + 1, len(times), -1)
        self.__dict__.pop("_spline", None)
        return {"times": times, "shapes": shapes}

    @cached_property
    def _spline(self) -> interpolate.CubicSpline:
        return interpolate.CubicSpline(self.arrays_["times"], self.arrays_["shapes"], axis=1)

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        others, times = np.delete(inputs, self.along, axis=1), inputs[:, self.along]
        is_new = np.append(True, (others[1:] != others[:-1]).any(axis=1))  # a run's rows mostly stand together
        amplitudes = self._predict_part("inner", others[is_new])[np.cumsum(is_new) - 1]
        ends = self.arrays_["times"][[0, -1]]
        times = np.clip(times, *ends)
        if self.aligned:
            times, amplitudes = _bent(times, ends, amplitudes[:, 0]), amplitudes[:, 1:]
        shapes = self._spline(times)
        return shapes[0] + np.einsum("rm,mro->ro", amplitudes, shapes[1:])

    def _traced(self, inputs: Any) -> Any:
        knots, shapes = self.arrays_["times"], self.arrays_["shapes"]
        others = np.delete(np.arange(self.n_features_in_), self.along)
        amplitudes, (first, last) = self.parts_["inner"].predict_traced(inputs[:, others]), knots[[0, -1]]
        times = np.clip(inputs[:, self.along], first, last)
        if self.aligned:
            share, odds = (times - first) / (last - first), np.exp(np.clip(amplitudes[:, 0], -300, 300))
            times = first + (last - first) * share / (share + (1 - share) * odds)
        weights = side_by_side(inputs[:, [0]].filled(1.0), amplitudes[:, np.arange(len(shapes) - 1) + self.aligned])
        at, outputs = segment_of(times, knots), []
        onward = (times - at.pick_from(knots))[:, None]
        for cubics in np.moveaxis(interpolate.CubicSpline(knots, shapes, axis=1).c, -1, 0):
            modes = 0.0
            for coefficients in cubics:
                modes = modes * onward + at.pick_from(coefficients)
            outputs.append((weights * modes).sum())
        return np.column_stack(outputs)


def _bent(times: np.ndarray, ends: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """The ends stay, and the logit of the way between them falls by `bend`."""
    share = np.clip((times - ends[0]) / (ends[1] - ends[0]), 0, 1)
    return ends[0] + (ends[1] - ends[0]) * special.expit(special.logit(share) - bend)


def _aligned(times: np.ndarray, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """New times, the curves at them, and each run's bend."""
    ends, shares = times[[0, -1]], np.linspace(0, 1, _PEAK_PLACES)
    splines = [interpolate.CubicSpline(times, curve) for curve in curves]
    heights = np.array([spline(ends[0] + np.ptp(ends) * shares)[:, 0] for spline in splines])
    # The centre of the top of the curve, which unlike its highest point moves smoothly from run to run.
    top = (heights - heights.min(axis=1, keepdims=True) + 1e-12) / (np.ptp(heights, axis=1, keepdims=True) + 1e-12)
    top **= _PEAK_SHARPNESS
    bends = special.logit(np.clip(top @ shares / top.sum(axis=1), 0.01, 0.99))
    common = np.linspace(ends[0], ends[1], min(2 * len(times), _MOST_TIMES))
    bent = [spline(_bent(common, ends, -bend)) for spline, bend in zip(splines, bends, strict=True)]
    return common, np.array(bent), bends[:, None]


def _common_times(times: np.ndarray, runs: int) -> np.ndarray:
    """The runs' own times if they share them, or else some that are as dense as theirs."""
    distinct = np.unique(times)
    count = min(_MOST_TIMES, 3 * len(times) // runs)
    return distinct if len(distinct) <= count else np.unique(np.quantile(times, np.linspace(0, 1, count)))


def _resampled(run: np.ndarray, own_times: np.ndarray, outputs: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Shape (runs, times, outputs), with NaN before a run starts and after it ends."""
    order = np.lexsort((own_times, run))
    curves = np.full((run.max() + 1, len(times), outputs.shape[1]), np.nan)
    for curve, rows in zip(curves, np.split(order, np.flatnonzero(np.diff(run[order])) + 1), strict=True):
        own, first, counts = np.unique(own_times[rows], return_index=True, return_counts=True)
        values = np.add.reduceat(outputs[rows], first) / counts[:, None]
        if len(own) > 2:
            curve[:] = interpolate.Akima1DInterpolator(own, values, method="makima")(times)
        else:
            curve[np.abs(times[:, None] - own).argmin(axis=0)] = values
    return curves


def _filled(curves: np.ndarray) -> np.ndarray:
    """Gaps take their expected value, given the rest of their curve and the covariance of all: gappy decomposition."""
    is_gap = np.isnan(curves)
    if not is_gap.any():
        return curves
    counts = np.maximum((~is_gap).sum(axis=0), 1)
    curves = np.where(is_gap, np.nansum(curves, axis=0) / counts, curves)
    patterns, pattern = np.unique(is_gap, axis=0, return_inverse=True)
    # From much noise to little, so that the leading modes settle first and the gaps' first guess is not taken for one.
    for noise in np.geomspace(1, _FILLING_NOISE, _FILLING_ROUNDS):
        mean = curves.mean(axis=0)
        _, sizes, modes = np.linalg.svd(curves - mean, full_matrices=False)
        loadings = (sizes[:, None] * modes)[:_MOST_MODES]
        ridge = (noise * np.sum(sizes**2) / _MOST_MODES + 1e-300) * np.eye(len(loadings))
        for index, gaps in enumerate(patterns):
            if gaps.any():
                own, known = pattern == index, loadings[:, ~gaps]
                amplitudes = np.linalg.solve(known @ known.T + ridge, known @ (curves[own] - mean)[:, ~gaps].T)
                curves[np.ix_(own, gaps)] = mean[gaps] + amplitudes.T @ loadings[:, gaps]
    return curves
