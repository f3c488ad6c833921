"""The space that rare events are sought in: independent standard normal coordinates, some of which choose a state."""

from collections.abc import Collection
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import linalg, special

from datagen.models.protocol import Columns
from datagen.variables.joint import Variables
from datagen.variables.marginals import Discrete

_UNIFORM_STATE_SHARE = 0.5  # of the discrete variables, in a row that varies several at once


@runtime_checkable
class WeightedPosterior(Protocol):
    """A posterior that is sampled through a mixture, and weighted by its true likelihood."""

    @property
    def dimensions(self) -> int: ...

    @property
    def shares(self) -> np.ndarray:
        """Of the mixture's components, in descending order."""

    @property
    def evidence_cov(self) -> float:
        """The relative error that all weights share."""

    def values(self, components: np.ndarray, normal: np.ndarray) -> Columns:
        """The updated variables, for a component and standard normal coordinates in each row."""

    def weights(self, components: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """The posterior's density over the mixture's."""


class Space:
    """Maps points of shape (rows, dimensions) to the variables' values.

    A discrete variable's coordinate runs through its states from the likeliest to the rarest, so nothing here depends
    on how they are numbered. If it is correlated, a further coordinate places its normal value within the state.
    With `weighted`, a posterior adds coordinates of its own, and one for the component of its mixture.

    Attributes
    ----------
    discrete, probabilities
        The coordinates that choose a state, and for each the probabilities of its states, in descending order.
    active
        The mask of the other coordinates, less those that have no bearing on the variables `read`.
    """

    def __init__(self, variables: Variables, read: Collection[str], weighted: bool = True) -> None:
        self.variables, names = variables, list(variables.random)
        exact = getattr(variables.posterior, "weighted", None) if weighted else None
        self.posterior: WeightedPosterior | None = exact
        correlated = {name for *pair, coefficient in variables.correlation if coefficient for name in pair}
        updated = set(variables.posterior.priors) if variables.posterior else set()
        self._marginals = _stratified_marginals(variables, updated | correlated if updated else set())
        self._orders = {at: np.argsort(-each.probabilities, kind="stable") for at, each in self._marginals.items()}
        within_state = [at for at in self._marginals if names[at] in correlated]
        self._position_of = {at: len(names) + number for number, at in enumerate(within_state)}
        self.discrete = list(self._marginals)
        self.probabilities = [self._marginals[at].probabilities[order] for at, order in self._orders.items()]
        matter = {*read, *correlated} - updated if exact else {*read, *correlated, *updated}
        active = [name in matter for name in names] + [True] * len(within_state)
        if exact:
            self._of_posterior = slice(len(active), len(active) + exact.dimensions)
            active += [True] * (exact.dimensions + 1)
            self.discrete.append(len(active) - 1)
            self.probabilities.append(exact.shares)
        self.dimensions, self.active = len(active), np.array(active)
        self.active[self.discrete] = False
        self._rarer = [np.append(np.cumsum(each[::-1])[::-1][1:], 0) for each in self.probabilities]
        self._rotation = _discrete_first(variables.cholesky, list(self._marginals)) if within_state else None

    def states(self, points: np.ndarray) -> np.ndarray:
        """Of shape (rows, discrete coordinates); 0 is the likeliest."""
        found = np.empty((len(points), len(self.discrete)), int)
        for index, (at, rarer) in enumerate(zip(self.discrete, self._rarer, strict=True)):
            found[:, index] = np.searchsorted(-special.ndtri(rarer[:-1]), points[:, at])
        return found

    def with_states(self, points: np.ndarray, states: np.ndarray) -> np.ndarray:
        """A copy of the points in these states, of shape (rows, discrete coordinates) or one row for all."""
        points = points.copy()
        for index, at in enumerate(self.discrete):
            state = states[..., index]
            points[:, at] = -special.ndtri(self._rarer[index][state] + self.probabilities[index][state] / 2)
        return points

    def log_probability(self, pins: np.ndarray) -> np.ndarray:
        """Of the states in each row of `pins`, in which 0 stands for any state."""
        logs = (np.log(np.append(1, each[1:]))[pins[:, index]] for index, each in enumerate(self.probabilities))
        return sum(logs, np.zeros(len(pins)))

    def any_states(self, rows: int, generator: np.random.Generator) -> np.ndarray:
        """Each equally likely."""
        return generator.integers([len(each) for each in self.probabilities], size=(rows, len(self.discrete)))

    def widened(self, rows: int, scale: float, reach_sd: float, generator: np.random.Generator) -> np.ndarray:
        """Points of `scale` times the true spread, in which every state is common.

        A third of them keep their likely states, a third have one variable in any state, and a third have several.
        """
        tail = special.ndtr(-reach_sd / scale)
        points = scale * special.ndtri(generator.uniform(tail, 1 - tail, (rows, self.dimensions)))
        if not self.discrete:
            return points
        shape, group = (rows, len(self.discrete)), np.arange(rows)[:, None] % 3
        one = generator.integers(shape[1], size=(rows, 1)) == np.arange(shape[1])
        several = generator.random(shape) < _UNIFORM_STATE_SHARE
        any_state = self.any_states(rows, generator)
        likely = self.states(generator.standard_normal(points.shape))
        return self.with_states(points, np.where((group == 1) & one | (group == 2) & several, any_state, likely))

    def weights(self, points: np.ndarray) -> np.ndarray:
        """The variables' density over the standard normal one: 1, but after a calibration."""
        if self.posterior is None:
            return np.ones(len(points))
        return self.posterior.weights(self.states(points)[:, -1], points[:, self._of_posterior])

    def columns(self, points: np.ndarray) -> Columns:
        if not self.discrete:
            return self.variables.from_normal(points)
        states, independent = self.states(points), points[:, : len(self.variables.random)].copy()
        for index, (at, marginal) in enumerate(self._marginals.items()):
            position = points[:, self._position_of[at]] if at in self._position_of else 0.0
            independent[:, at] = marginal.normal_within(self._orders[at][states[:, index]], position)
        if self._rotation is not None:
            independent = independent @ self._rotation.T
        if self.posterior is None:
            return self.variables.from_normal(independent)
        updated = self.posterior.values(states[:, -1], points[:, self._of_posterior])
        return self.variables.prior().from_normal(independent) | updated


def _stratified_marginals(variables: Variables, left_out: Collection[str]) -> dict[int, Discrete]:
    """The discrete variables by their place, less any that is correlated with an earlier one of them."""
    matrix, found = variables.cholesky @ variables.cholesky.T, dict[int, Discrete]()
    for at, (name, variable) in enumerate(variables.random.items()):
        is_apart = np.abs(matrix[at, list(found)]).max(initial=0) < 1e-12
        if isinstance(variable.marginal, Discrete) and name not in left_out and is_apart:
            found[at] = variable.marginal
    return found


def _discrete_first(cholesky: np.ndarray, discrete: list[int]) -> np.ndarray:
    """The rotation after which a discrete variable's normal value is its own coordinate, and the others follow it."""
    order = np.array([*discrete, *(at for at in range(len(cholesky)) if at not in discrete)])
    factor = np.empty_like(cholesky)
    factor[np.ix_(order, order)] = np.linalg.cholesky((cholesky @ cholesky.T)[np.ix_(order, order)])
    return linalg.solve_triangular(cholesky, factor, lower=True)
