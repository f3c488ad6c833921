"""The exact posterior for later analyses: a mixture q proposes, and the weight φ(x) L(x) / (Z q(x)) corrects.

φ is the standard normal prior, L the likelihood and Z the evidence. The chains only shape q, so their error costs
samples and not accuracy. q has inflated copies of the fitted densities and the prior itself, so no weight is unbounded.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import special

from datagen.errors import ModelError
from datagen.models.protocol import Columns
from datagen.variables.variable import Variable

from .likelihood import Likelihood

_INFLATION, _INFLATED_SHARE, _PRIOR_SHARE = 2.5, 0.15, 0.05
_EVIDENCE_ROWS, _MOST_EVIDENCE_BATCHES, _EVIDENCE_COV = 10_000, 20, 0.004


class WeightedPosterior:
    """Over all that the likelihood reads: the updated variables, those averaged over, and uncertain noises."""

    def __init__(
        self,
        likelihood: Likelihood,
        priors: Mapping[str, Variable],
        fitted: tuple[np.ndarray, np.ndarray, np.ndarray],
        seed: int,
    ) -> None:
        self.likelihood, self.priors, self.dimensions, self._seed = likelihood, priors, likelihood.dimensions, seed
        shares, centres, factors = fitted
        shares = np.concatenate(
            [(1 - _INFLATED_SHARE - _PRIOR_SHARE) * shares, _INFLATED_SHARE * shares, [_PRIOR_SHARE]]
        )
        order = np.argsort(-shares, kind="stable")
        self.shares = shares[order]
        self._centres = np.vstack([centres, centres, np.zeros(self.dimensions)])[order]
        self._factors = np.concatenate([factors, _INFLATION * factors, np.eye(self.dimensions)[None]])[order]
        self._inverses = np.linalg.inv(self._factors)
        self._log_sizes = np.log(self.shares) - np.log(np.diagonal(self._factors, axis1=1, axis2=2)).sum(axis=1)

    @property
    def evidence_cov(self) -> float:
        return self._evidence[1]

    def values(self, components: np.ndarray, normal: np.ndarray) -> Columns:
        columns = self.likelihood.columns(self._points(components, normal).clip(-12, 12))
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
        """log(φ L / q). Where the prior is below 1e-15 of its peak, the model is not asked, as it may refuse."""
        squares = [
            np.square((points - at) @ inverse.T).sum(axis=1)
            for at, inverse in zip(self._centres, self._inverses, strict=True)
        ]
        log_proposal = special.logsumexp(self._log_sizes - np.transpose(squares) / 2, axis=1)
        possible, log_likelihood = np.abs(points).max(axis=1) < 8.3, np.full(len(points), -np.inf)
        if possible.any():
            try:
                log_likelihood[possible] = self.likelihood.log(
                    *self.likelihood.predicted(points[possible], searching=True)
                )
            except ModelError as error:
                error.args = (f"in the calibration's model, {error}",)
                raise
        return log_likelihood - np.square(points).sum(axis=1) / 2 - log_proposal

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
