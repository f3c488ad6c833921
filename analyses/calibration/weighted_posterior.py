"""The exact posterior for later analyses: a mixture q proposes, and the weight φ(x) L(x) / (Z q(x)) corrects.

φ is the standard normal prior, L the likelihood and Z the evidence. The chains only shape q, so their error costs
samples and not accuracy. q also covers the likelihood's far ridges, and holds the prior, so no weight is unbounded.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import special

from datagen.errors import ModelError
from datagen.models.protocol import Columns
from datagen.variables.variable import Variable

from ..rare_events.space import REACHES_SD
from .likelihood import Likelihood
from .mixture_fit import Fitted, fit_mixture

_INFLATION, _INFLATED_SHARE, _RIDGE_SHARE, _PRIOR_SHARE = 2.5, 0.1, 0.15, 0.03
_WALKS, _WALK_STEPS, _WIDENING = 300, 200, 2.5
_WALK_REACH_SD = 7.0
_EVIDENCE_ROWS, _MOST_EVIDENCE_BATCHES, _EVIDENCE_COV = 10_000, 20, 0.004


class WeightedPosterior:
    """Over all that the likelihood reads: the updated variables, those averaged over, and uncertain noises."""

    def __init__(
        self,
        likelihood: Likelihood,
        priors: Mapping[str, Variable],
        fitted: Fitted,
        seed: int,
    ) -> None:
        self.likelihood, self.priors, self.dimensions, self._seed = likelihood, priors, likelihood.dimensions, seed
        self.reach_sd = REACHES_SD[0]
        shares, centres, factors = fitted
        parts = [
            (1 - _INFLATED_SHARE - _RIDGE_SHARE - _PRIOR_SHARE, fitted),
            (_INFLATED_SHARE, (shares, centres, _INFLATION * factors)),
            (_RIDGE_SHARE, self._far_ridges() or fitted),
            (_PRIOR_SHARE, (np.ones(1), np.zeros((1, self.dimensions)), np.eye(self.dimensions)[None])),
        ]
        shares = np.concatenate([share * part[0] for share, part in parts])
        order = np.argsort(-shares, kind="stable")
        self.shares = shares[order]
        self._centres, self._factors = (np.concatenate([part[at] for _, part in parts])[order] for at in (1, 2))
        self._inverses = np.linalg.inv(self._factors)
        self._log_sizes = np.log(self.shares) - np.log(np.diagonal(self._factors, axis1=1, axis2=2)).sum(axis=1)

    @property
    def evidence_cov(self) -> float:
        return self._evidence[1]

    def values(self, components: np.ndarray, normal: np.ndarray, reach_sd: float) -> Columns:
        columns = self.likelihood.columns(self._points(components, normal).clip(-reach_sd, reach_sd))
        return {name: columns[name] for name in self.priors}

    def weights(self, components: np.ndarray, normal: np.ndarray) -> np.ndarray:
        return np.exp(self._log_ratios(self._points(components, normal)) - self._evidence[0])

    def _points(self, components: np.ndarray, normal: np.ndarray) -> np.ndarray:
        points = np.empty_like(normal)
        for index in np.unique(components):
            rows = components == index
            points[rows] = self._centres[index] + normal[rows] @ self._factors[index].T
        return points

    def _log_ratios(self, points: np.ndarray) -> np.ndarray:
        """log(φ L / q)."""
        squares = [
            np.square((points - at) @ inverse.T).sum(axis=1)
            for at, inverse in zip(self._centres, self._inverses, strict=True)
        ]
        log_proposal = special.logsumexp(self._log_sizes - np.transpose(squares) / 2, axis=1)
        while True:
            try:
                log_likelihood = self._log_likelihood(points.clip(-self.reach_sd, self.reach_sd))
                return log_likelihood - np.square(points).sum(axis=1) / 2 - log_proposal
            except ModelError as error:
                if self.reach_sd == REACHES_SD[-1]:
                    error.args = (f"in the calibration's model, {error}",)
                    raise
                self.reach_sd = REACHES_SD[REACHES_SD.index(self.reach_sd) + 1]

    def _log_likelihood(self, points: np.ndarray, reach_sd: float = np.inf) -> np.ndarray:
        """Beyond `reach_sd` the model is not asked."""
        possible, found = np.abs(points).max(axis=1) < reach_sd, np.full(len(points), -np.inf)
        if possible.any():
            found[possible] = self.likelihood.log(*self.likelihood.predicted(points[possible], searching=True))
        return found

    def _far_ridges(self) -> Fitted | None:
        """Where the likelihood is high under a widened prior: the tails, and modes too unlikely for the chains to meet.

        Independent Metropolis walks with steps of every size each climb the nearest ridge. None if the model refuses.
        """
        generator, kept = np.random.default_rng([self._seed, 3]), []

        def log_density(points: np.ndarray) -> np.ndarray:
            return self._log_likelihood(points, _WALK_REACH_SD) - np.square(points / _WIDENING).sum(axis=1) / 2

        points = (_WIDENING * generator.standard_normal((_WALKS, self.dimensions))).clip(-5, 5)
        try:
            logs = log_density(points)
            for step in range(_WALK_STEPS):
                sizes = 10 ** generator.uniform(-3, 0, (_WALKS, 1))
                tried = points + sizes * generator.standard_normal(points.shape)
                tried_logs = log_density(tried)
                moves = tried_logs - logs > np.log(generator.random(_WALKS))
                points, logs = np.where(moves[:, None], tried, points), np.where(moves, tried_logs, logs)
                if step >= _WALK_STEPS // 2 and step % 10 == 0:
                    kept.append(points)
        except ModelError:
            return None
        shares, centres, factors = fit_mixture(np.vstack(kept), _WALKS * len(kept), self._seed)
        return shares, centres, 1.5 * factors

    @cached_property
    def _evidence(self) -> tuple[float, float]:
        """log Z, by importance sampling from q, and the relative error of Z."""
        generator, logs = np.random.default_rng([self._seed, 2]), np.empty(0)
        for _ in range(_MOST_EVIDENCE_BATCHES):
            components = generator.choice(len(self.shares), _EVIDENCE_ROWS, p=self.shares)
            normal = generator.standard_normal((_EVIDENCE_ROWS, self.dimensions))
            logs = np.append(logs, self._log_ratios(self._points(components, normal)))
            ratios = np.exp(logs - logs.max())
            if (cov := ratios.std() / ratios.mean() / np.sqrt(len(ratios))) <= _EVIDENCE_COV:
                break
        return float(logs.max() + np.log(ratios.mean())), float(cov)
