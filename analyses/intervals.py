"""95 % intervals from independent samples. They are conservative for Latin hypercube and Sobol designs."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .results import TAIL, Estimate

_CHUNK_ROWS = 2**20


def _central_sum(values: np.ndarray, power: int, scale: float = 1) -> float:
    """Σ ((value − mean) / scale) ** power for an even power, in chunks, as a sample may be too large to copy."""
    mean, chunks = values.mean(), np.split(values, range(_CHUNK_ROWS, len(values), _CHUNK_ROWS))
    return sum(float(np.sum(np.square((chunk - mean) / scale) ** (power // 2))) for chunk in chunks)


def _sample_sd(values: np.ndarray) -> float:
    return float(np.sqrt(np.divide(_central_sum(values, 2), len(values) - 1)))


def mean_estimate(values: np.ndarray) -> Estimate:
    """Student's interval."""
    half_width = stats.t.isf(TAIL, len(values) - 1) * _sample_sd(values) / np.sqrt(len(values))
    return Estimate(values.mean(), values.mean() - half_width, values.mean() + half_width)


def sd_estimate(values: np.ndarray) -> Estimate:
    """The delta method on the logarithm of the variance, with the sample's own kurtosis."""
    count, sd = len(values), _sample_sd(values)
    if np.ptp(values) == 0:
        return Estimate(0, 0, 0)
    kurtosis = _central_sum(values, 4, sd * np.sqrt((count - 1) / count)) / count
    spread = stats.t.isf(TAIL, count - 1) * np.sqrt((kurtosis - (count - 3) / (count - 1)) / count) / 2
    return Estimate(sd, sd * np.exp(-spread), sd * np.exp(spread))


def quantile_estimate(ordered: np.ndarray, probability: float) -> Estimate:
    """The order statistics that enclose the quantile whatever the distribution; None where the sample ends first."""
    count = len(ordered)
    low_rank, high_rank = stats.binom.ppf([TAIL, 1 - TAIL], count, probability).astype(int)
    # The median-unbiased position of Hyndman and Fan's definition 8.
    position = float(np.clip((count + 1 / 3) * probability - 2 / 3, 0, count - 1))
    below = min(int(position), count - 2)
    value = ordered[below] + (position - below) * (ordered[below + 1] - ordered[below])
    return Estimate(
        value, ordered[low_rank - 1] if low_rank else None, ordered[high_rank] if high_rank < count else None
    )


def quantile_at_worst(sound: np.ndarray, count: int, probability: float) -> Estimate:
    """The same interval if, of `count` rows, only the ordered ones in `sound` are known, and others lie anywhere."""
    low_rank, high_rank = stats.binom.ppf([TAIL, 1 - TAIL], count, probability).astype(int)
    low_rank -= count - len(sound)
    return Estimate(
        None, sound[low_rank - 1] if low_rank > 0 else None, sound[high_rank] if high_rank < len(sound) else None
    )


def proportion_bounds(hits: ArrayLike, count: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The exact interval of Clopper and Pearson."""
    hits, misses = np.asarray(hits), np.subtract(count, hits)
    low = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1e-9), misses + 1, TAIL), 0)
    return low, np.where(misses > 0, special.betaincinv(hits + 1, np.maximum(misses, 1e-9), 1 - TAIL), 1)
