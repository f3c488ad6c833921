"""A posterior as a smooth map from standard normal points, so that every method of a later analysis works on it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize.elementwise import find_root

from datagen.variables.variable import Variable

from .weighted_posterior import WeightedPosterior

_COMPONENTS = (1, 2, 4, 8, 16)
_MAX_FITTED_ROWS = 20_000


@dataclass(frozen=True)
class MixturePosterior:
    """Normal densities over the priors' own normal values, each with a centre and a Cholesky factor.

    `weighted` is the exact posterior, for the analyses that can weight their samples.
    """

    priors: Mapping[str, Variable]
    shares: np.ndarray
    centres: np.ndarray
    factors: np.ndarray
    weighted: WeightedPosterior | None = None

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


def fit_mixture(points: np.ndarray, effective_rows: float, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shares, centres and Cholesky factors that have the best Bayesian information criterion."""
    from sklearn.mixture import GaussianMixture  # slow to import

    points = points[np.random.default_rng(seed).permutation(len(points))[:_MAX_FITTED_ROWS]]
    mean, sd, rows = points.mean(axis=0), points.std(axis=0) + 1e-12, min(effective_rows, len(points))
    scaled, size = (points - mean) / sd, (len(mean) + 1) * (len(mean) + 2) / 2
    with warnings.catch_warnings(action="ignore"):  # each step of the fit keeps the draws' mean and covariance
        fits = [GaussianMixture(count, random_state=seed % 2**32, tol=1e-4).fit(scaled) for count in _COMPONENTS]
    best = min(fits, key=lambda fit: size * fit.n_components * np.log(rows) - 2 * rows * fit.score(scaled))
    return best.weights_, mean + sd * best.means_, sd[:, None] * np.linalg.cholesky(best.covariances_)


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
