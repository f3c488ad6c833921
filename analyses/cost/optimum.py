"""The cheapest of some designs, and those that sampling error cannot tell from it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..rare_events.probabilities import Probabilities
from ..results import TAIL
from ..verification.probability import Verified

_PF_FACTORS = (1 / 1.5, 1 / 1.2, 1, 1.2, 1.5)  # by which true runs may yet change Pf
_MOST_MARGIN_BELOW_CAP = 4


@dataclass(frozen=True)
class LifetimeCost:
    """K = outlay + loss · Pf for each design, among those whose Pf is at most `max_pf`."""

    outlay: np.ndarray
    loss: np.ndarray
    max_pf: float

    def at(self, pf: np.ndarray) -> np.ndarray:
        return self.outlay + self.loss * pf

    def cheapest(self, found: Probabilities, judged_by: np.ndarray | None = None) -> int | None:
        """The index of the optimum, or None if no design is allowed. The cap applies to `judged_by`, else to Pf."""
        allowed = (found.pf if judged_by is None else judged_by) <= self.max_pf
        return int(np.argmin(np.where(allowed, self.at(found.pf), np.inf))) if allowed.any() else None

    def rivals(self, found: Probabilities) -> np.ndarray:
        """The mask of designs that may meet the cap, and are not shown to cost more than one that surely does.

        The test is on the difference, in which the common part of two designs' sampling errors cancels.
        """
        may_be_allowed = found.low <= self.max_pf
        best = self.cheapest(found, found.high)
        if best is None:
            return may_be_allowed
        variances = self.loss**2 * np.diag(found.covariance)
        of_difference = variances + variances[best] - 2 * self.loss * self.loss[best] * found.covariance[best]
        allowance = -special.ndtri(TAIL) * np.sqrt(np.maximum(of_difference, 0))
        # Where no sample failed, or all did, the variance is 0 and only the bounds say how far off Pf may be.
        allowance += self.loss[best] * found.high[best] * (found.pf[best] == 0)
        allowance += self.loss * (1 - found.low) * (found.pf == 1)
        costs = self.at(found.pf)
        return may_be_allowed & (costs - costs[best] <= allowance)


def contenders(costs: list[LifetimeCost], found: Probabilities) -> np.ndarray:
    """The designs that could be the optimum of some cost, if Pf were somewhat higher or lower throughout."""
    chosen = np.zeros(len(found.pf), bool)
    pf = np.nan_to_num(found.pf, nan=1.0)
    for cost in costs:
        scaled = [cost.cheapest(replace(found, pf=factor * pf)) for factor in _PF_FACTORS]
        optima = [int(np.argmin(pf)) if index is None else index for index in scaled]
        if cost.max_pf < 1:  # a verified optimum meets the cap with the whole of its interval
            safer = cost.cheapest(replace(found, pf=pf), _MOST_MARGIN_BELOW_CAP * pf)
            optima.append(int(np.argmin(pf)) if safer is None else safer)
        as_safe = (pf >= pf[optima].min()) & (pf <= pf[optima].max())
        chosen |= as_safe & (cost.at(pf) <= cost.at(pf)[optima].max())
    return np.flatnonzero(chosen)


def verified_optimum(cost: LifetimeCost, verified: Verified) -> tuple[int | None, np.ndarray, bool]:
    """The cheapest verified design whose whole interval meets the cap, and the mask of its rivals among all designs.

    Other designs are judged by the corrected surrogate, shifted in β to agree at the optimum. The last value says
    whether one of them is then the cheapest.
    """
    chosen, found = verified.chosen, verified.found
    among = LifetimeCost(cost.outlay[chosen], cost.loss[chosen], cost.max_pf)
    rivals, best = np.zeros(len(cost.outlay), bool), among.cheapest(found, found.high)
    if best is None:
        return None, rivals, False
    rivals[chosen] = among.rivals(found)
    shifted = [
        cost.cheapest(verified.rough.through(chosen[best], pf))
        for pf in (found.pf[best], found.low[best], found.high[best])
    ]
    unverified = [index for index in shifted if index is not None and index not in chosen]
    rivals[[chosen[best], *unverified]] = True
    return int(chosen[best]), rivals, shifted[0] in unverified
