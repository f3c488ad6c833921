"""Failure probabilities of some settings, and their estimate from weighted, independent samples."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import linalg, special

from datagen.doubts.record import Doubt

from ..intervals import proportion_bounds
from ..results import TAIL

FLAGGED = ("flagged_probability", "flagged_safe", "flagged_failing")
_FEW_HITS = 10  # with fewer, the sample's own variance is no guide


@dataclass
class Probabilities:
    """Arrays with an entry for each setting; NaN stands for what the method does not give.

    Attributes
    ----------
    covariance
        Of the estimates, between settings.
    outside_share
        The share of Pf that comes from rows outside a surrogate's training domain.
    flagged_probability
        That of a row which any model flags, whether it fails or not.
    flagged_safe, flagged_failing
        Upper bounds on that of a flagged row which is safe, and of one which fails.
    collapse_share
        The share of Pf in which the structure collapses.
    """

    methods: list[str]
    pf: np.ndarray
    low: np.ndarray
    high: np.ndarray
    covariance: np.ndarray
    outside_share: np.ndarray
    warnings: list[Doubt] = field(default_factory=list)
    flagged_probability: np.ndarray | float = np.nan
    flagged_safe: np.ndarray | float = np.nan
    flagged_failing: np.ndarray | float = np.nan
    collapse_share: np.ndarray | float = np.nan

    @property
    def cov(self) -> np.ndarray:
        """The coefficient of variation; infinite where no failure was seen."""
        sd = np.sqrt(np.maximum(np.diag(self.covariance), 0))
        cov = np.divide(sd, self.pf, out=np.full(len(sd), np.inf), where=self.pf > 0)
        return np.where(np.isnan(self.high), np.nan, cov)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Settings that were estimated one by one, taken as independent."""
        pf, low, high, outside_share = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("pf", "low", "high", "outside_share")
        )
        covariance = linalg.block_diag(*(part.covariance for part in parts))
        warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
        flagged = (
            np.concatenate([np.broadcast_to(getattr(part, name), len(part.pf)) for part in parts])
            for name in (*FLAGGED, "collapse_share")
        )
        methods = [name for part in parts for name in part.methods]
        return cls(methods, pf, low, high, covariance, outside_share, warnings, *flagged)

    def through(self, index: int, pf: float) -> Self:
        """These with one shift in β, such that the setting `index` has this Pf."""
        shift = np.diff(special.ndtri(np.clip([self.pf[index], pf], 1e-15, 1 - 1e-15)))[0]
        moved = {name: special.ndtr(special.ndtri(getattr(self, name)) + shift) for name in ("pf", "low", "high")}
        ratio = np.divide(moved["pf"], self.pf, out=np.ones(len(self.pf)), where=self.pf > 0)
        return replace(self, covariance=self.covariance * np.outer(ratio, ratio), **moved)

    def frame(self) -> pd.DataFrame:
        beta = {"beta": self.pf, "beta_low": self.high, "beta_high": self.low}
        numbers = {"pf": self.pf, "pf_low": self.low, "pf_high": self.high}
        numbers |= {name: -special.ndtri(pf) for name, pf in beta.items()}
        numbers |= {"cov": self.cov, "outside_share": self.outside_share}
        numbers |= {name: np.broadcast_to(getattr(self, name), len(self.pf)) for name in FLAGGED}
        if np.any(np.greater(self.collapse_share, 0)):
            numbers["collapse_share"] = np.broadcast_to(self.collapse_share, len(self.pf))
        finite = {name: np.where(np.isinf(values), np.nan, values) for name, values in numbers.items()}
        return pd.DataFrame(finite | {"method": pd.Series(self.methods, dtype=object)})


class Sums:
    """Running sums, in bounded memory, of each sample's weight w and its score y: w if it fails, else 0.

    Pf is mean(y) + r² (1 − mean(w)), with r = mean(y) / mean(w). For a small Pf that is the plain mean; towards 1 it
    becomes the ratio r, so that it is exactly 1 where every sample fails. It keeps the order of the settings' mean(y).
    `shared_cov` is a relative error of all weights alike, which no number of samples lessens.
    """

    def __init__(self, method: str, settings: int, max_weight: float = 1, shared_cov: float = 0) -> None:
        self.method, self.max_weight, self.shared_cov, self.count = method, max_weight, shared_cov, 0
        self._totals = np.zeros(settings + 1)  # the last entry is that of w
        self._products = np.zeros((settings + 1, settings + 1))
        self._outside, self._collapsed = np.zeros((2, settings))
        self._flagged, self._flagged_squares = np.zeros((2, 2, settings))

    def add(
        self,
        weights: np.ndarray,
        scores: np.ndarray,
        outside_scores: np.ndarray,
        flagged: np.ndarray | None = None,
        collapsed_scores: np.ndarray | None = None,
    ) -> None:
        """Count weights of shape (rows,), scores (settings, rows) and the part of these from outside a domain.

        `flagged` has the weights of the flagged rows that are safe and of those that fail: (2, settings, rows).
        """
        if collapsed_scores is not None:
            self._collapsed += collapsed_scores.sum(axis=1)
        if flagged is not None:
            self._flagged += flagged.sum(axis=2)
            self._flagged_squares += np.square(flagged).sum(axis=2)
        stacked = np.vstack([scores, weights])
        self.count += len(weights)
        self._totals += stacked.sum(axis=1)
        self._products += stacked @ stacked.T
        self._outside += outside_scores.sum(axis=1)

    def probabilities(self) -> Probabilities:
        means = self._totals / self.count
        spread = (self._products / self.count - np.outer(means, means)) / self.count
        ratio = means[:-1] / means[-1]
        pf = np.where(ratio == 1, 1, np.clip(means[:-1] + ratio**2 * (1 - means[-1]), 0, 1))
        with_weight = np.outer(ratio**2, spread[-1, :-1])
        covariance = spread[:-1, :-1] - with_weight - with_weight.T + np.outer(ratio**2, ratio**2) * spread[-1, -1]
        covariance += self.shared_cov**2 * np.outer(pf * (1 - pf), pf * (1 - pf))
        outside_share = np.divide(self._outside, self._totals[:-1], out=np.zeros(len(pf)), where=pf > 0)
        low, high = self._bounds(pf, np.diag(covariance))
        flagged = self._flagged.sum(axis=0) / self.count, *self._flagged_bounds()
        collapse_share = np.divide(self._collapsed, self._totals[:-1], out=np.full(len(pf), np.nan), where=pf > 0)
        found = Probabilities([self.method] * len(pf), pf, low, high, covariance, outside_share, [], *flagged)
        found.collapse_share = collapse_share
        return found

    def _flagged_bounds(self) -> np.ndarray:
        """Poisson's, for the number of equally heavy rows that has the same variance."""
        is_seen = self._flagged_squares > 0
        hits = np.divide(self._flagged**2, self._flagged_squares, out=np.ones(is_seen.shape), where=is_seen)
        return self._flagged / self.count * special.gammaincinv(hits + 1, 1 - TAIL) / hits

    def _bounds(self, pf: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Clopper and Pearson's, for the number of plain samples that has the same variance (Korn and Graubard)."""
        varies = (variance > 0) & (pf > 0) & (pf < 1)
        count = np.divide(pf * (1 - pf), variance, out=np.full(len(pf), self.count / self.max_weight), where=varies)
        low, high = proportion_bounds(pf * count, count)
        if self.method != "monte_carlo":
            unseen = -np.log(TAIL) * self.max_weight / self.count  # what samples of the largest weight could add
            low = np.where(varies & ((1 - pf) * count < _FEW_HITS), np.maximum(low - unseen, 0), low)
            high = np.where(varies & (pf * count < _FEW_HITS), np.minimum(high + unseen, 1), high)
        return low, high
