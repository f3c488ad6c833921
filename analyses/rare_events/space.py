"""The space that rare events are sought in: independent standard normal coordinates, some of which choose a state."""

from collections.abc import Collection
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import linalg, special

from datagen.doubts.record import Doubt
from datagen.models.protocol import Columns
from datagen.variables.joint import Variables
from datagen.variables.marginals import Discrete

# A posterior's proposal goes far beyond likely values. They are held to the first of these that the models accept.
REACHES_SD = (7.9, 6.5, 5.2, 4.5)
_THIN_STATE = 0.05
_UNIFORM_STATE_SHARE = 0.5  # of the discrete variables, in a row that varies several at once


@runtime_checkable
class WeightedPosterior(Protocol):
    """A posterior that is sampled through a mixture, and weighted by its true likelihood."""

    reach_sd: float

    @property
    def dimensions(self) -> int: ...

    @property
    def shares(self) -> np.ndarray:
        """Of the mixture's components, in descending order."""

    @property
    def evidence_cov(self) -> float:
        """The relative error that all weights share."""

    def values(self, components: np.ndarray, normal: np.ndarray, reach_sd: float) -> Columns:
        """The updated variables, for a component and standard normal coordinates in each row."""

    def weights(self, components: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """The posterior's density over the mixture's."""


class Space:
    """Maps points of shape (rows, dimensions) to the variables' values.

    A discrete variable's coordinate runs through its states from the likeliest to the rarest, so nothing here depends
    on how they are numbered. If it is correlated, a further coordinate places its normal value within the state.
    With `weighted`, points may need `weights`: discrete variables can then be drawn apart from each other, and a
    posterior adds coordinates of its own, and one for the component of its mixture.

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
        self._reach_sd = REACHES_SD[0]
        correlated = {name for *pair, coefficient in variables.correlation if coefficient for name in pair}
        updated = set(variables.posterior.priors) if variables.posterior else set()
        self._marginals = _stratified_marginals(variables, updated, may_weight=weighted)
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
        stratified = list(self._marginals)
        self._rotation = _discrete_first(variables.cholesky, stratified) if within_state else None
        self._correlation = (variables.cholesky @ variables.cholesky.T)[np.ix_(stratified, stratified)]
        self._has_copula_weights = not np.allclose(self._correlation, np.eye(len(stratified)))
        self.is_weighted = self._has_copula_weights or exact is not None

    def stay_closer(self) -> bool:
        """After a model has refused a row. False if that cannot be the proposal's fault."""
        if self.posterior is None or self._reach_sd == REACHES_SD[-1]:
            return False
        self._reach_sd = REACHES_SD[REACHES_SD.index(self._reach_sd) + 1]
        return True

    def reach_warnings(self, pf: float) -> list[Doubt]:
        reach_sd = min(self._reach_sd, self.posterior.reach_sd) if self.posterior else REACHES_SD[0]
        if reach_sd == REACHES_SD[0] or special.ndtr(-reach_sd) < 1e-3 * pf:
            return []
        return [
            Doubt(
                "limited_reach",
                f"The updated variables were held within {reach_sd:g} standard normal units of their priors' medians, "
                "as a model refuses values further out. Pf may be off if failure lies there.",
            )
        ]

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
        """The variables' density over the standard normal one. It is 1 unless the space `is_weighted`."""
        weights = np.ones(len(points))
        if self._has_copula_weights:
            normal, precision = self._discrete_normals(points, self.states(points)), np.linalg.inv(self._correlation)
            exponent = np.square(normal).sum(axis=1) - (normal @ precision * normal).sum(axis=1)
            weights *= np.exp(exponent / 2) * np.sqrt(np.linalg.det(precision))
        if self.posterior is not None:
            weights *= self.posterior.weights(self.states(points)[:, -1], points[:, self._of_posterior])
        return weights

    def _discrete_normals(self, points: np.ndarray, states: np.ndarray) -> np.ndarray:
        normal = np.empty((len(points), len(self._marginals)))
        for index, (at, marginal) in enumerate(self._marginals.items()):
            position = points[:, self._position_of[at]] if at in self._position_of else 0.0
            normal[:, index] = marginal.normal_within(self._orders[at][states[:, index]], position)
        return normal

    def columns(self, points: np.ndarray) -> Columns:
        if not self.discrete:
            return self.variables.from_normal(points)
        states, independent = self.states(points), points[:, : len(self.variables.random)].copy()
        independent[:, list(self._marginals)] = self._discrete_normals(points, states)
        if self._rotation is not None:
            independent = independent @ self._rotation.T
        if self.posterior is None:
            return self.variables.from_normal(independent)
        updated = self.posterior.values(states[:, -1], points[:, self._of_posterior], self._reach_sd)
        return self.variables.prior().from_normal(independent) | updated


def _stratified_marginals(variables: Variables, left_out: Collection[str], may_weight: bool) -> dict[int, Discrete]:
    """The discrete variables that get a coordinate of states, by their place.

    One that is correlated with an earlier one needs weights, which cost samples. That pays only for a thin state
    between two others, which widening the variable would not find.
    """
    matrix, found = variables.cholesky @ variables.cholesky.T, dict[int, Discrete]()
    discrete = {
        at: variable.marginal
        for at, (name, variable) in enumerate(variables.random.items())
        if isinstance(variable.marginal, Discrete) and name not in left_out
    }
    is_thin = {at: each.probabilities[1:-1].min(initial=1) < _THIN_STATE for at, each in discrete.items()}
    for at in sorted(discrete, key=lambda at: not is_thin[at]):
        if np.abs(matrix[at, list(found)]).max(initial=0) < 1e-12 or (may_weight and is_thin[at]):
            found[at] = discrete[at]
    return dict(sorted(found.items()))


def _discrete_first(cholesky: np.ndarray, discrete: list[int]) -> np.ndarray:
    """The map after which a discrete variable's normal value is its own coordinate, and the others follow it."""
    order = np.array([*discrete, *(at for at in range(len(cholesky)) if at not in discrete)])
    factor = np.empty_like(cholesky)
    factor[np.ix_(order, order)] = np.linalg.cholesky((cholesky @ cholesky.T)[np.ix_(order, order)])
    factor[:, discrete] = factor[:, discrete] @ np.linalg.inv(factor[np.ix_(discrete, discrete)])
    return linalg.solve_triangular(cholesky, factor, lower=True)
