"""The error that is left after correction, and the chance that it puts a sample on the wrong side."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage, special

_NEIGHBOURS = 31
_OUTLIER_FACTOR = 6.0  # times the upper quartile among runs of similar margin
_CAUTION = 1.5


class Residuals(NamedTuple):
    """True runs, beside corrected `margins` that were not fitted to them."""

    points: np.ndarray
    settings: np.ndarray
    margins: np.ndarray
    truth: np.ndarray


@dataclass(frozen=True)
class ErrorSpread:
    """Ordinary `scatter` near the limit state, and the rare large residuals of the runs `outliers`.

    Each of those `sizes` was met by the share `frequencies` of the runs. It is taken to be as frequent among samples
    whose sign it could change, so a residual is evidence even where it flipped nothing.
    """

    scatter: float
    outliers: np.ndarray
    sizes: np.ndarray
    frequencies: np.ndarray

    @classmethod
    def of(cls, runs: Residuals) -> Self:
        if not len(runs.truth):
            return cls(0.0, np.empty(0, int), np.empty(0), np.empty(0))
        residuals, distances, order = runs.truth - runs.margins, np.abs(runs.margins), np.argsort(runs.margins)
        sizes, usual = np.abs(residuals), np.empty(len(order))
        usual[order] = ndimage.percentile_filter(sizes[order], 75, size=min(_NEIGHBOURS, len(sizes)))
        outlying = sizes > _OUTLIER_FACTOR * usual + 1e-9 * distances.max()
        close = ~outlying & (distances <= np.median(distances))
        scatter = _CAUTION * float(np.quantile(sizes[close], 0.9) / special.ndtri(0.95)) if close.any() else 0.0
        # Far from the limit state, a large residual says little about samples near it.
        outliers = np.flatnonzero(outlying & (sizes > scatter) & (distances <= 2 * sizes))
        within_reach = np.searchsorted(np.sort(distances), 2 * sizes[outliers], side="right")
        return cls(scatter, outliers, residuals[outliers], 1 / np.maximum(within_reach, len(sizes) / 2))

    def chance_by_scatter(self, margins: np.ndarray) -> np.ndarray:
        """The tail of a logistic distribution with this sd."""
        if not self.scatter:
            return np.zeros(len(margins))
        return special.expit(-np.abs(margins) * np.pi / np.sqrt(3) / self.scatter)

    def chance_by_outliers(self, margins: np.ndarray) -> np.ndarray:
        """The frequency of the residuals that would change each margin's sign."""
        order = np.argsort(self.sizes)
        at_most = np.append(0, np.cumsum(self.frequencies[order]))
        below = at_most[np.searchsorted(self.sizes[order], -margins)]
        return np.clip(np.where(margins >= 0, below, at_most[-1] - below), 0, 0.5)
