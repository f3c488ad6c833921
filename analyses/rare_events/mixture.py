"""The density that importance sampling draws from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from .regions import Regions

Pulls = Mapping[float, float]  # the share of samples that lies at each fraction of the way to a region

FOCUSED: Pulls = {1.0: 0.8, 0.7: 0.07, 0.4: 0.05, 0.0: 0.08}
ALONG_A_CURVE: Pulls = {1.0: 0.62, 0.5: 0.08, 0.0: 0.3}  # the origin also serves settings whose failure is not rare
COVERING: Pulls = {1.0: 0.55, 0.75: 0.17, 0.5: 0.15, 0.25: 0.05, 0.0: 0.08}
_VARIED_STATE_SHARE = 0.2  # of the samples have one variable in any of its states, so that all strata are met
_FLATTENED_SHARE = 0.3
_FLATTENING = 0.25
_KEPT_SHARE = 0.3  # of the shares before a refit, so that no region dies out on the evidence of one sample


@dataclass(frozen=True)
class Mixture:
    """Unit normal densities at each region's centre and on the way to it, each confined to the region's states.

    The share at the origin bounds every weight, so the variance is finite whatever the centres (Hesterberg 1995).
    """

    regions: Regions
    shares: np.ndarray
    pulls: Pulls

    @classmethod
    def around(cls, regions: Regions, pulls: Pulls) -> Self:
        """Shares by first-order probability. A part is spread more evenly, as that probability may be far off."""
        if not len(regions):
            return cls(regions, np.empty(0), {0.0: 1.0})
        likely, flattened = special.softmax(regions.log_pf), special.softmax(_FLATTENING * regions.log_pf)
        return cls(regions, (1 - _FLATTENED_SHARE) * likely + _FLATTENED_SHARE * flattened, pulls)

    @property
    def defensive(self) -> float:
        return self.pulls[0.0]

    def joined(self, other: Self, its_share: float) -> Self:
        if not len(self.regions) or not len(other.regions):
            return self if len(self.regions) else other
        shares = np.append((1 - its_share) * self.shares, its_share * other.shares)
        return replace(self, regions=self.regions + other.regions, shares=shares)

    def with_pulls(self, pulls: Pulls) -> Self:
        return replace(self, pulls=pulls) if len(self.regions) else self

    def draw(self, rows: int, generator: np.random.Generator) -> np.ndarray:
        space = self.regions.space
        points = generator.standard_normal((rows, space.dimensions))
        if not len(self.regions):
            return points
        chosen = generator.choice(len(self.shares), rows, p=self.shares)
        pulls = generator.choice(list(self.pulls), rows, p=list(self.pulls.values()))[:, None]
        points += pulls * self.regions.centres[chosen]
        pins = self.regions.pins[chosen] * (pulls > 0)
        if not space.discrete:
            return points
        varied = (generator.random((rows, 1)) < _VARIED_STATE_SHARE) & (pulls > 0)
        varied = varied & (generator.integers(len(space.discrete), size=(rows, 1)) == np.arange(len(space.discrete)))
        free = np.where(varied, space.any_states(rows, generator), space.states(points))
        return space.with_states(points, np.where(pins > 0, pins, free))

    def sample(self, rows: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Points of shape (rows, dimensions), and their weights."""
        points = self.draw(rows, generator)
        return points, self.weights(points)

    def weights(self, points: np.ndarray) -> np.ndarray:
        """The variables' density over the mixture's."""
        return self.regions.space.weights(points) / (self.defensive + self._density_ratios(points).sum(axis=1))

    def refitted(self, points: np.ndarray, weights: np.ndarray) -> Self:
        """One step of weighted expectation-maximization towards the points."""
        points, weights, active = points[weights > 0], weights[weights > 0], self.regions.space.active
        ratios = self._density_ratios(points)
        claims = ratios / (ratios.sum(axis=1, keepdims=True) + 1e-300) * (weights / weights.sum())[:, None]
        claimed = claims.sum(axis=0) + 1e-100
        effective_rows = claimed**2 / (np.square(claims).sum(axis=0) + 1e-200)
        # The error of a mean grows with the dimensions, so a centre moves only as far as its rows can tell.
        trust = (effective_rows / (effective_rows + 2 * active.sum() + 5))[:, None]
        centres = (1 - trust) * self.regions.centres + trust * active * (claims.T @ points) / claimed[:, None]
        shares = (1 - _KEPT_SHARE) * claimed / claimed.sum() + _KEPT_SHARE * self.shares
        return replace(self, regions=replace(self.regions, centres=centres), shares=shares)

    def _density_ratios(self, points: np.ndarray) -> np.ndarray:
        """Each region's density over the standard normal one: Σ share · exp(t u·c − t² |c|² / 2), for pulls t."""
        regions, space = self.regions, self.regions.space
        along, squares = points @ regions.centres.T, np.square(regions.centres).sum(axis=1)
        ratios = np.zeros_like(along)
        for pull, share in self.pulls.items():
            if pull:
                ratios += share * np.exp(np.minimum(pull * along - pull**2 * squares / 2, 600))
        return ratios * self.shares * (self._state_ratios(space.states(points)) if space.discrete else 1)

    def _state_ratios(self, states: np.ndarray) -> np.ndarray:
        """Each region's probability of these states, over their true one."""
        space, is_free = self.regions.space, self.regions.pins == 0
        evened = np.transpose(
            [1 / (len(each) * each[own]) for each, own in zip(space.probabilities, states.T, strict=True)]
        )
        varied = (evened @ is_free.T + (~is_free).sum(axis=1)) / len(space.discrete)
        pinned = self.regions.allow(states) * np.exp(-space.log_probability(self.regions.pins))
        return pinned * (1 - _VARIED_STATE_SHARE + _VARIED_STATE_SHARE * varied)
