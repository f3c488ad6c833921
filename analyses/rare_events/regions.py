"""Failure regions, each known by its design point and by the rare states that it needs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from .space import Space

_CURVATURE_ALLOWANCE = 0.9  # of a design point's distance: a point this far along it counts as behind it
_SAME_REGION = 0.97  # likewise, for another design point
_ADJOINING_SD = 2.5


@dataclass(frozen=True)
class Regions:
    """`centres` (regions, dimensions) are 0 in discrete coordinates. `pins` are the states there; 0 stands for any."""

    space: Space
    centres: np.ndarray
    pins: np.ndarray

    @classmethod
    def none(cls, space: Space) -> Self:
        return cls(space, np.empty((0, space.dimensions)), np.empty((0, len(space.discrete)), int))

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, chosen: np.ndarray | list[int]) -> Self:
        return type(self)(self.space, self.centres[chosen], self.pins[chosen])

    def __add__(self, other: Self) -> Self:
        return type(self)(self.space, np.vstack([self.centres, other.centres]), np.vstack([self.pins, other.pins]))

    @property
    def log_pf(self) -> np.ndarray:
        """Of each region to first order: Φ(−β) times the probability of its states."""
        return special.log_ndtr(-np.linalg.norm(self.centres, axis=1)) + self.space.log_probability(self.pins)

    def allow(self, states: np.ndarray) -> np.ndarray:
        """The mask (rows, regions) of the regions that each row of states can lie in."""
        allowed = np.ones((len(states), len(self)), bool)
        for state, pin in zip(states.T, self.pins.T, strict=True):
            allowed &= (pin == 0) | (pin == state[:, None])
        return allowed

    def contain(self, points: np.ndarray, allowance: float = _CURVATURE_ALLOWANCE) -> np.ndarray:
        """Whether each point lies behind the tangent plane of some region."""
        return np.any(self._behind(points, self.space.states(points), allowance), axis=1)

    def cover(self, other: Self) -> np.ndarray:
        """Whether each of the other regions is one of these, or lies within one."""
        return np.any(self._behind(other.centres, other.pins, _SAME_REGION), axis=1)

    def adjoin(self, other: Self) -> np.ndarray:
        """Whether each of the other regions is close to one of these."""
        return ((cdist(other.centres, self.centres) < _ADJOINING_SD) & self.allow(other.pins)).any(axis=1)

    def merged(self) -> Self:
        """Without those that a likelier one covers."""
        covers, kept = self._behind(self.centres, self.pins, _SAME_REGION), list[int]()
        for index in np.argsort(-self.log_pf, kind="stable"):
            if not covers[index, kept].any():
                kept.append(index)
        return self[kept]

    def _behind(self, points: np.ndarray, states: np.ndarray, allowance: float) -> np.ndarray:
        return (points @ self.centres.T >= allowance * np.square(self.centres).sum(axis=1)) & self.allow(states)
