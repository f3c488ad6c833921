"""What a finite check could have missed, in numbers."""

import numpy as np
from scipy import optimize, special

_CONFIDENCE = 0.95


def missed_region_pf(scales: np.ndarray, unexplained: int) -> float:
    """The largest Pf of a flat region that could hold no more than the `unexplained` ones among these runs.

    A half-space at distance β holds a run of spread σ with chance Φ(−β / σ). The sum over the runs is set to the
    95 % upper bound on a Poisson mean, which is 3 if none is unexplained.
    """
    hits = special.gammaincinv(unexplained + 1, _CONFIDENCE)
    if len(scales) / 2 <= hits:
        return 1.0
    return float(special.ndtr(-optimize.brentq(lambda beta: special.ndtr(-beta / scales).sum() - hits, 0, 50)))


def missed_jump_share(runs: int) -> float:
    """The largest share of the samples near failure that a jump could affect, and be met by none of these runs."""
    return float(-np.expm1(np.log(1 - _CONFIDENCE) / runs)) if runs else 1.0
