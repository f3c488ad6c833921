"""A sampled distribution's mean, sd and quantiles, corrected by true runs."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from ..intervals import mean_estimate, proportion_bounds, sd_estimate
from ..results import TAIL, Estimate
from .sample_check import Check, Pool, check_pool

_BLIND_SHARE = 0.25  # these runs also serve the mean and sd
_LEVELS = 400


def verified_estimates(
    values: np.ndarray,
    outside: np.ndarray,
    features: np.ndarray,
    probabilities: Sequence[float],
    true_values: Callable[[np.ndarray], np.ndarray],
    runs: int,
    generator: np.random.Generator,
) -> tuple[Estimate, Estimate, list[Estimate]]:
    pool = Pool(values, np.full(len(values), 1 / len(values)), outside, features)
    check = check_pool(
        pool, lambda each: list(np.quantile(each, probabilities)), true_values, runs, generator, _BLIND_SHARE
    )
    seeming = check.values[check.rows]
    mean = _shifted(mean_estimate(check.values), check.counts_for * (check.truth - seeming))
    squares = (check.truth - mean[0]) ** 2 - (seeming - mean[0]) ** 2
    about_mean = sd_estimate(check.values).to_array() ** 2 + (check.values.mean() - mean[0]) ** 2
    sd = np.sqrt(np.maximum(_shifted(Estimate(*about_mean), check.counts_for * squares), 0))
    ordered = np.sort(check.values)
    return Estimate(*mean), Estimate(*sd), [_quantile(check, ordered, probability) for probability in probabilities]


def _shifted(base: Estimate, terms: np.ndarray) -> np.ndarray:
    value, low, high = base.to_array()
    spread = stats.t.isf(TAIL, len(terms) - 1) * np.linalg.norm(terms)
    return value + terms.sum() + np.array([0, -np.hypot(value - low, spread), np.hypot(high - value, spread)])


def _quantile(check: Check, ordered: np.ndarray, probability: float) -> Estimate:
    """The values at which the corrected CDF's interval holds the probability."""
    count = len(ordered)
    centre = ordered[min(int(probability * count), count - 1)]
    typical, scatter = check.typical_flip(centre), check.scatter[np.argmin(np.abs(check.values - centre))]
    ranks = np.clip(
        probability * count + np.array([-5, 5]) * np.sqrt(count * probability * (1 - probability) + 1), 0, count - 1
    )
    reach = 6 * scatter + np.ptp(ordered[ranks.astype(int)])
    levels = centre + reach * np.sinh(np.linspace(-3, 3, _LEVELS)) / np.sinh(3)
    below = np.searchsorted(ordered, levels)
    bases = zip(below / count, *proportion_bounds(below, count), strict=True)
    cdf, low, high = np.array(
        [check.corrected(level, base, typical) for level, base in zip(levels, bases, strict=True)]
    ).T
    at = min(int(np.count_nonzero(cdf < probability)), _LEVELS - 1)
    # The nearest levels on each side that are ruled out. Further off, few runs were spent and the bounds are wide.
    too_low, too_high = np.flatnonzero(high[: at + 1] < probability), np.flatnonzero(low[at:] > probability)
    return Estimate(
        (levels[at] + levels[max(at - 1, 0)]) / 2,
        levels[too_low[-1]] if len(too_low) else None,
        levels[at + too_high[0]] if len(too_high) else None,
    )
