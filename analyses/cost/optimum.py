"""The cheapest of some designs, and those that sampling error cannot tell from it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..rare_events.probabilities import Probabilities
from ..results import TAIL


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
