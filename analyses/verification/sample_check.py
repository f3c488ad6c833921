"""Corrects a surrogate's distribution by true runs on some of its own samples.

A pilot shows the surrogate's bias and scatter. The other runs go where the truth is most likely to lie on the other
side of a threshold, but every sample has a chance. Each flip found counts with the inverse of its chance, so the
estimate is unbiased however wrong the surrogate and the pilot are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .error_trend import error_trend
from .unequal_sampling import inclusion_probabilities, joined_bounds, systematic_sample, weighted_count

_PILOT_SHARE = 0.25
_BLIND_SHARE = 0.1  # of the runs, spread by probability alone
_OUTSIDE_SHARE = 0.2
_CAUTION = 1.5  # times the pilot's scatter; twice that outside a training domain


class Pool(NamedTuple):
    """A surrogate's values on samples, their weights, whose sum is about 1, and which lie outside its domain.

    `features` (rows, any) are what its error may depend on.
    """

    values: np.ndarray
    weights: np.ndarray
    outside: np.ndarray
    features: np.ndarray


@dataclass(frozen=True)
class Check:
    """True values at some `rows` of a pool, and each row's `chances` of being among them.

    `values` are the pool's, less the bias that the pilot showed, and `scatter` is their likely error.
    """

    values: np.ndarray
    weights: np.ndarray
    scatter: np.ndarray
    chances: np.ndarray
    rows: np.ndarray
    truth: np.ndarray

    @property
    def counts_for(self) -> np.ndarray:
        """The probability that each true run stands for."""
        return self.weights[self.rows] / self.chances[self.rows]

    def typical_flip(self, threshold: float) -> float:
        """What a flip would count for, averaged over the probability that is likely to flip."""
        likely = self.weights * _flip_chance(self.values, self.scatter, threshold)
        return float((likely * self.weights / self.chances).sum() / max(likely.sum(), 1e-300))

    def corrected(self, threshold: float, base: Sequence[float], typical: float) -> tuple[float, float, float]:
        """The probability below the threshold with its bounds, from those of `values` in `base`.

        The flips each way have Fay and Feuer's interval for a weighted count, and the three are joined by MOVER.
        """
        truly, seemingly = self.truth < threshold, self.values[self.rows] < threshold
        gained, lost = (
            weighted_count(self.counts_for[flips], typical) for flips in (truly & ~seemingly, seemingly & ~truly)
        )
        return joined_bounds((base[0], base[1], base[2]), gained, lost)


def check_pool(
    pool: Pool,
    targets: Callable[[np.ndarray], Sequence[float]],
    true_values: Callable[[np.ndarray], np.ndarray],
    runs: int,
    generator: np.random.Generator,
    blind_share: float = _BLIND_SHARE,
) -> Check:
    """Get `true_values` for at most `runs` rows, around the thresholds that `targets` gives for some values."""
    order = np.argsort(pool.values, kind="stable")
    below = np.empty(len(order))
    below[order] = (np.cumsum(pool.weights[order]) - pool.weights[order] / 2) / pool.weights.sum()
    # The pilot is even in the logarithm of the probability between a row and a threshold, so it spans all scales.
    shares = [np.interp(threshold, pool.values[order], below[order]) for threshold in targets(pool.values)]
    near = [
        pool.weights / (np.abs(below - share) + 0.5 * max(min(share, 1 - share), 2 / len(order) * pool.weights.min()))
        for share in shares
    ]
    pilot = systematic_sample(_chances(near, pool.weights, blind_share, int(_PILOT_SHARE * runs)), order, generator)
    trend, errors = error_trend(pool.features, pilot, true_values(pilot) - pool.values[pilot])
    values, window = pool.values + trend, max(len(pilot) // 5, 5)
    errors, knots = errors[np.argsort(values[pilot])], np.sort(values[pilot])
    bias = ndimage.uniform_filter1d(errors, window)
    scatter = np.sqrt(np.maximum(ndimage.uniform_filter1d((errors - bias) ** 2, window), 0))
    scatter = np.maximum(scatter, 0.2 * np.median(scatter)) + 1e-9 * (np.ptp(pool.values) + 1e-200)
    scatter = _CAUTION * (1 + pool.outside) * np.interp(values, knots, scatter)
    values += np.interp(values, knots, bias)
    doubts = [pool.weights * np.sqrt(_flip_chance(values, scatter, threshold)) for threshold in targets(values)]
    if pool.outside.any():  # extrapolation can be so far off that a few rows move the mean and sd
        outside = pool.weights * pool.outside
        doubts = [each / each.sum() + _OUTSIDE_SHARE * outside / outside.sum() for each in doubts]
    chances = _chances(doubts, pool.weights, blind_share, runs - len(pilot))
    rows = systematic_sample(chances, np.argsort(values), generator)
    return Check(values, pool.weights, scatter, chances, rows, true_values(rows))


def _flip_chance(values: np.ndarray, scatter: np.ndarray, threshold: float) -> np.ndarray:
    """Close to the tail of Student's t with 3 degrees of freedom: surrogates have a few large errors."""
    return 0.5 * (1 + ((values - threshold) / scatter) ** 2) ** -1.5 + 1e-200


def _chances(wishes: Sequence[np.ndarray], weights: np.ndarray, blind_share: float, runs: int) -> np.ndarray:
    """Each row's chance, by equal parts of the `wishes`, with what exceeds 1 passed on to the others."""
    wanted = blind_share * weights / weights.sum() + sum(
        (1 - blind_share) / len(wishes) * wish / wish.sum() for wish in wishes
    )
    return inclusion_probabilities(wanted, runs)
