"""The density that importance sampling draws from."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_EVEN_SHARE = 0.15  # spread over all centres, so that none dies out on the evidence of one small sample


@dataclass(frozen=True)
class Mixture:
    """Unit normal densities about `centres`, with the share `defensive` left at the origin.

    That share bounds every weight by 1 / defensive, so the variance is finite whatever the centres (Hesterberg 1995).
    """

    centres: np.ndarray
    shares: np.ndarray
    defensive: float

    def sample(self, rows: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Points of shape (rows, dimensions), and their weights."""
        centres = np.vstack([self.centres, np.zeros(self.centres.shape[1])])
        chosen = generator.choice(len(centres), rows, p=[*((1 - self.defensive) * self.shares), self.defensive])
        normal = centres[chosen] + generator.standard_normal((rows, centres.shape[1]))
        return normal, 1 / (self.defensive + (1 - self.defensive) * self._density_ratios(normal).sum(axis=1))

    def refitted(self, normal: np.ndarray, weights: np.ndarray) -> Self:
        """One step of weighted expectation-maximization towards the points."""
        ratios = self._density_ratios(normal) + 1e-300
        claims = ratios / ratios.sum(axis=1, keepdims=True) * (weights / weights.sum())[:, None]
        claimed = claims.sum(axis=0) + 1e-100
        effective_rows = claimed**2 / (np.square(claims).sum(axis=0) + 1e-200)
        # The error of a mean grows with the dimensions, so a centre moves only as far as its rows can tell.
        trust = (effective_rows / (effective_rows + 2 * normal.shape[1] + 5))[:, None]
        centres = (1 - trust) * self.centres + trust * (claims.T @ normal) / claimed[:, None]
        shares = (1 - _EVEN_SHARE) * claimed / claimed.sum() + _EVEN_SHARE / len(centres)
        return type(self)(centres, shares, self.defensive)

    def _density_ratios(self, normal: np.ndarray) -> np.ndarray:
        """Each component's density times its share, over the standard normal density."""
        exponents = normal @ self.centres.T - np.square(self.centres).sum(axis=1) / 2
        return self.shares * np.exp(np.minimum(exponents, 600))
