"""Variables that are all discrete: the true model runs once in each of their likeliest combinations of states."""

import math
from collections.abc import Collection
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ..rare_events.probabilities import Probabilities
from ..rare_events.space import Space
from ..results import TAIL
from .true_runs import TrueRuns

_MOST_COMBINATIONS = 2**18
_NEGLIGIBLE_SHARE = 0.1  # of the least Pf
_BELOW = 1 - 1e-12  # for rounding


class Combinations(NamedTuple):
    """From the likeliest to the rarest. Variables that nothing reads stay in their likeliest state."""

    points: np.ndarray
    probabilities: np.ndarray

    @classmethod
    def of(cls, space: Space, read: Collection[str]) -> Self | None:
        """None if a variable is continuous, or the combinations are too many to list."""
        if space.active.any() or space.is_weighted:
            return None
        names = list(space.variables.random)
        parts = [
            each if names[at] in read else np.ones(1)
            for at, each in zip(space.discrete, space.probabilities, strict=True)
        ]
        if not parts or math.prod(map(len, parts)) > _MOST_COMBINATIONS:
            return None
        states = np.array([*np.ndindex(*map(len, parts))])
        probabilities = np.prod([each[own] for each, own in zip(parts, states.T, strict=True)], axis=0)
        order = np.argsort(-probabilities, kind="stable")
        return cls(space.with_states(np.zeros((len(order), space.dimensions)), states[order]), probabilities[order])

    def settle(self, runs_each: int, least_pf: float) -> bool:
        """Whether those that so many runs do not reach are negligible."""
        return bool(self.probabilities[runs_each:].sum() <= _NEGLIGIBLE_SHARE * least_pf)

    def likeliest_not_run(self, space: Space, points: np.ndarray, read: Collection[str]) -> float:
        is_read = np.isin(list(space.variables.random), list(read))[space.discrete]
        seen = set(map(tuple, space.states(points) * is_read))
        fresh = (index for index, each in enumerate(space.states(self.points)) if tuple(each) not in seen)
        return float(np.append(self.probabilities, 0)[next(fresh, -1)])

    def counted(self, true: TrueRuns, chosen: np.ndarray, methods: list[str]) -> Probabilities:
        """Pf is the sum over those that fail. Its bounds are certain: the rest may all be safe, or all fail."""
        count = min(true.left // len(chosen), len(self.points))
        runs = true.add(np.tile(self.points[:count], (len(chosen), 1)), np.repeat(chosen, count))
        low, rest = (runs.truth < 0).reshape(-1, count) @ self.probabilities[:count], self.probabilities[count:].sum()
        variances = np.full(len(low), (rest / 2 / special.ndtri(TAIL)) ** 2)
        low = np.minimum(low, 1)
        high = np.minimum((low + rest) / _BELOW, 1)
        return Probabilities([methods[at] for at in chosen], low, low * _BELOW, high, np.diag(variances), 0 * low)
