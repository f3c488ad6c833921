"""Which settings of a curve may pool their true runs: neighbours whose residuals are alike."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from datagen.models.protocol import Columns

from .error_spread import Residuals

_SHARED_RUNS = 160  # a setting with fewer borrows from its neighbours
_DIFFERENT, _SHIFT_ERRORS = 4.5, 3.0  # standard errors
_FEWEST_DEGREES = 5


@dataclass(frozen=True)
class Sharing:
    """Arrays over the chosen settings.

    Attributes
    ----------
    weights
        Each row has a setting's weights on itself and on the neighbours that it pools with.
    uneven
        Whether a neighbour was left out, as the surrogate's error differs there.
    shifts
        Of shape (settings, 3): the mean residual, and the least and greatest that adjacent settings make likely.
    """

    weights: np.ndarray
    uneven: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(cls, settings: Columns, chosen: np.ndarray, residuals: Residuals, runs: int) -> Self:
        count = min(int(np.ceil(_SHARED_RUNS * len(chosen) / max(runs, 1))), len(chosen))
        here = np.isin(residuals.settings, chosen)
        if count == 1 or not here.any():
            return cls(np.eye(len(chosen)), np.zeros(len(chosen), bool), np.zeros((len(chosen), 3)))
        steps = np.transpose([np.unique(values, return_inverse=True)[1][chosen] for values in settings.values()])
        distances = cdist(steps, steps)
        near = distances <= np.sort(distances, axis=1)[:, count - 1, None]
        sizes = (residuals.truth - residuals.margins)[here]
        places = np.searchsorted(chosen, residuals.settings[here])
        means, errors, nearest = _setting_means(places, sizes, distances)
        rounding = 1e-9 * np.abs(residuals.margins).max()
        alike = _alike(means, errors, rounding)
        # Levene's test, on ranks: an error in slope leaves the mean alone, and widens the scatter.
        ranks = stats.rankdata(np.maximum(np.abs(sizes), rounding))
        mean_ranks, rank_errors, _ = _setting_means(places, ranks, distances)
        scatters_alike = _alike(mean_ranks, rank_errors, 1e-6)
        adjacent = distances <= nearest[:, None] + 1
        least = np.where(adjacent, means - _SHIFT_ERRORS * errors, np.inf).min(axis=1)
        greatest = np.where(adjacent, means + _SHIFT_ERRORS * errors, -np.inf).max(axis=1)
        pooled = near & alike & scatters_alike
        uneven = (near & ~alike).any(axis=1)
        return cls(pooled / pooled.sum(axis=1, keepdims=True), uneven, np.transpose([means, least, greatest]))


def _alike(means: np.ndarray, errors: np.ndarray, rounding: float) -> np.ndarray:
    return np.abs(means - means[:, None]) <= _DIFFERENT * np.hypot(errors, errors[:, None]) + rounding


def _setting_means(places: np.ndarray, sizes: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each setting's mean residual and its standard error, as in a one-way analysis of variance.

    One without a run takes those of the nearest that has some, whose distance is returned too. If too few settings
    have two runs to show the scatter within them, all scatter counts as a difference between settings.
    """
    counts = np.bincount(places, minlength=len(distances))
    means = np.bincount(places, sizes, len(distances)) / np.maximum(counts, 1)
    degrees = len(sizes) - np.count_nonzero(counts)
    within = np.sqrt(np.square(sizes - means[places]).sum() / degrees) if degrees >= _FEWEST_DEGREES else 0.0
    to_runs = np.where(counts > 0, distances, np.inf)
    source = to_runs.argmin(axis=1)
    return means[source], within / np.sqrt(counts[source]), to_runs.min(axis=1)
