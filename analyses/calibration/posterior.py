"""A posterior as a smooth map from standard normal points, so that every method of a later analysis works on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.optimize.elementwise import find_root

from datagen.variables.variable import Variable

from .weighted_posterior import WeightedPosterior


@dataclass(frozen=True)
class MixturePosterior:
    """Normal densities over the priors' own normal values, each with a centre and a Cholesky factor."""

    priors: Mapping[str, Variable]
    shares: np.ndarray
    centres: np.ndarray
    factors: np.ndarray
    make_weighted: Callable[[], WeightedPosterior]

    @cached_property
    def weighted(self) -> WeightedPosterior:
        """The exact posterior, for analyses that can weight their samples. It takes further runs of the model."""
        return self.make_weighted()

    def from_normal(self, independent: np.ndarray) -> np.ndarray:
        """Rosenblatt's map: each variable in turn, from its distribution given those before."""
        found = np.empty_like(independent)
        log_shares = np.tile(np.log(self.shares), (len(found), 1))
        scores = np.zeros((len(self.priors), *log_shares.shape))
        for index in range(len(self.priors)):
            means = self.centres[:, index] + np.einsum("cv,vrc->rc", self.factors[:, index], scores)
            sds = self.factors[:, index, index]
            found[:, index] = _quantiles(special.softmax(log_shares, axis=1), means, sds, independent[:, index])
            scores[index] = (found[:, index, None] - means) / sds
            log_shares -= scores[index] ** 2 / 2 + np.log(sds)
        return found


def _quantiles(shares: np.ndarray, means: np.ndarray, sds: np.ndarray, normal: np.ndarray) -> np.ndarray:
    each = means + sds * normal[:, None]
    if len(sds) == 1:
        return each[:, 0]
    side = np.where(normal > 0, -1.0, 1.0)  # the nearer tail, which keeps its digits

    def excess(x: np.ndarray, index: np.ndarray) -> np.ndarray:
        rows = index.astype(int)
        tail = (shares[rows] * special.ndtr(side[rows, None] * (x[:, None] - means[rows]) / sds)).sum(axis=1)
        return side[rows] * special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16)) - normal[rows]

    bracket = each.min(axis=1) - 1e-6 * sds.min(), each.max(axis=1) + 1e-6 * sds.min()
    return find_root(excess, bracket, args=(np.arange(len(normal)),), tolerances={"fatol": 1e-9}).x
