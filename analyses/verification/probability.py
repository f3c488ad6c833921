"""The failure probability of one setting, corrected by true runs."""

import numpy as np

from ..rare_events.limit_state import LimitState
from ..rare_events.probabilities import Sums
from ..rare_events.sampling import Sampler
from .misclassification import Pool, check_pool

_FIRST_ROWS = 2**15
_MAX_CELLS = 2**24


def verified_pf(limit: LimitState, truth: LimitState, cov: float, seed: int) -> tuple[float, float, float]:
    """The value and its bounds, from the rows that `truth` has left. `limit` is its surrogate."""
    generator, runs = np.random.default_rng([seed, 1]), truth.rows_left
    mixture = Sampler(limit, cov, seed).covering_density()
    parts: list[tuple[np.ndarray, ...]] = []
    sums = Sums("importance", 1, 1 / mixture.defensive)
    most = min(limit.rows_left, _MAX_CELLS // limit.dimensions)
    # Finer than the target, which leaves room in the interval for the correction.
    while sums.count < most and (not parts or sums.probabilities().cov[0] > cov / 3):
        normal, weights = mixture.sample(min(max(_FIRST_ROWS, 8 * runs, sums.count), most - sums.count), generator)
        values, outside = limit.evaluate(normal)
        sums.add(weights, weights * (values < 0), 0 * outside)
        parts.append((normal, values[0], weights, outside[0]))
    normal, values, weights, outside = map(np.concatenate, zip(*parts, strict=True))
    read = np.isin(list(limit.response.variables.random), limit.response.random_reads)
    pool = Pool(values, weights / len(weights), outside, normal[:, read])
    check = check_pool(pool, lambda _: [0.0], lambda rows: truth.evaluate(normal[rows]).values[0], runs, generator)
    sums = Sums("importance", 1, 1 / mixture.defensive)
    sums.add(weights, weights * (check.values[None] < 0), np.zeros((1, 1)))
    base = sums.probabilities()
    return check.corrected(0.0, (base.pf[0], base.low[0], base.high[0]), check.typical_flip(0.0))
