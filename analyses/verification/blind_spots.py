"""What a finite check could have missed, in numbers."""

from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from .true_runs import Runs

_CONFIDENCE = 0.95


class BlindSpots(NamedTuple):
    """`region_pf` is of a region that only one setting has, for each. `shared_region_pf` is of one that all have."""

    region_pf: np.ndarray
    shared_region_pf: float
    jump_share: float

    @classmethod
    def of(cls, widened: Runs, unexplained: int, plain_runs: float, chosen: np.ndarray, near_runs: int) -> Self:
        """`plain_runs` follow the variables' own distribution, evenly over the `chosen` settings."""
        shared = missed_region_pf(np.append(widened.scale, np.ones(int(plain_runs))), unexplained)
        plain = np.ones(int(plain_runs / len(chosen)))
        own = [missed_region_pf(np.append(widened.scale[widened.settings == at], plain), 0) for at in chosen]
        return cls(np.maximum(own, shared), shared, missed_jump_share(near_runs))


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
