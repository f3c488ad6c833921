"""A distribution at one place on a curve, corrected by the true curves of a simple random sample.

One run serves all places, so it cannot be aimed at one quantile. The surrogate is a control variate: each estimate is
its own over all samples, plus the mean difference from the truth over those checked.
"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from ..intervals import mean_estimate, proportion_bounds, sd_estimate
from ..results import TAIL, Estimate

_LEVELS = 1000


def corrected_estimates(
    values: np.ndarray, true: np.ndarray, checked: np.ndarray, probabilities: Sequence[float]
) -> list[Estimate]:
    """The mean, the sd and each quantile. `true` belongs to the surrogate's `values[checked]`."""
    seeming = values[checked]
    mean = _shifted(mean_estimate(values).to_array(), true - seeming)
    about_mean = sd_estimate(values).to_array() ** 2 + (values.mean() - mean[0]) ** 2
    variance = _shifted(about_mean, (true - mean[0]) ** 2 - (seeming - mean[0]) ** 2)
    ordered = np.sort(values)
    levels = np.unique([*ordered[np.linspace(0, len(values) - 1, _LEVELS).astype(int)], *true, *seeming])
    levels = np.append(np.nextafter(levels[0], -np.inf), levels)
    cdf = _corrected_cdf(ordered, seeming, true, levels)
    return [
        Estimate(*mean),
        Estimate(*np.sqrt(np.maximum(variance, 0))),
        *(_quantile(levels, cdf, each) for each in probabilities),
    ]


def _shifted(base: np.ndarray, differences: np.ndarray) -> np.ndarray:
    value, low, high = base
    spread = stats.t.isf(TAIL, len(differences) - 1) * stats.sem(differences)
    return value + differences.mean() + np.array([0, -np.hypot(value - low, spread), np.hypot(high - value, spread)])


def _corrected_cdf(ordered: np.ndarray, seeming: np.ndarray, true: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Value, low and high at each level: the surrogate's share, plus those that it misses, less those that it adds.

    The three exact intervals are joined by their squares (Zou and Donner 2008).
    """

    def share(hits: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        low, high = proportion_bounds(hits, count)
        return hits / count, hits / count - low, high - hits / count

    both = np.searchsorted(np.sort(np.maximum(seeming, true)), levels, "right")
    own = share(np.searchsorted(ordered, levels, "right"), len(ordered))
    missed, added = (
        share(np.searchsorted(np.sort(each), levels, "right") - both, len(true)) for each in (true, seeming)
    )
    value = own[0] + missed[0] - added[0]
    below, above = (np.sqrt(own[side] ** 2 + missed[side] ** 2 + added[3 - side] ** 2) for side in (1, 2))
    return np.array([value, value - below, value + above])


def _quantile(levels: np.ndarray, corrected: np.ndarray, probability: float) -> Estimate:
    """From the lowest level that the CDF's interval leaves possible, to the level after the highest."""
    cdf, low, high = corrected
    first, last = (
        int(np.argmax(high >= probability)),
        int(np.count_nonzero(np.minimum.accumulate(low[::-1]) < probability)),
    )
    at = int(np.clip(np.count_nonzero(cdf < probability), max(first, 1), min(last, len(levels) - 1)))
    return Estimate(levels[at], levels[first - 1] if first else None, levels[last] if last < len(levels) else None)
