"""The points A and B of a radial design's repetitions, and their weights."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, special, stats

from datagen.models.protocol import Columns
from datagen.variables.designs import unit_design
from datagen.variables.joint import Variables
from datagen.variables.marginals import Discrete

from .rare_states import choose, forced_variables, mixture_weights, rare_states

_STATE_STEP = 1 / 3  # the mean step of a continuous variable's quantile
_LEAST_PROBABILITY = 1e-300


@dataclass(frozen=True)
class RadialDesign:
    """`unit` and the independent `normal` values have the shape (2 points, repetitions, variables).

    `states` has, for the discrete variables that are drawn apart, their values (2 points, repetitions).
    """

    variables: Variables
    unit: np.ndarray
    normal: np.ndarray
    states: Columns
    weights: np.ndarray

    @classmethod
    def plain(cls, variables: Variables, samples: int, seed: int) -> Self:
        """Sobol points with equal weights."""
        unit = np.array(np.hsplit(unit_design("sobol", samples, 2 * len(variables.random), seed), 2))
        return cls(variables, unit, special.ndtri(unit), {}, np.ones(samples))

    @classmethod
    def over_states(cls, variables: Variables, reads: list[str], samples: int, seed: int) -> Self:
        """The design with rare states drawn more often. Without discrete variables it is the plain one."""
        updated = variables.posterior.priors if variables.posterior else {}
        discrete = {name: each for name, each in discrete_marginals(variables, reads).items() if name not in updated}
        if not discrete:
            return cls.plain(variables, samples, seed)
        with_rare = [name for name, marginal in discrete.items() if rare_states(marginal).any()]
        points = unit_design("sobol", samples, 2 * len(variables.random) + bool(with_rare), seed)
        unit, forced = np.array(np.hsplit(points[:, bool(with_rare) :], 2)), {}
        if with_rare:
            masks = forced_variables(points[:, 0], len(with_rare), np.random.default_rng([seed, 1]))
            forced = dict(zip(with_rare, masks.reshape(2 * samples, -1).T, strict=True))
        normal, states, log_ratios = _draw_states(variables, discrete, unit.reshape(2 * samples, -1), forced)
        weights = mixture_weights(np.transpose(log_ratios).reshape(2, samples, -1)) if forced else np.ones(samples)
        states = {name: values.reshape(2, samples) for name, values in states.items()}
        return cls(variables, unit, normal.reshape(unit.shape), states, weights)

    @property
    def weighted(self) -> bool:
        return bool((self.weights != 1).any())

    def columns(self, from_b: np.ndarray, repetitions: slice = slice(None)) -> Columns:
        """The rows of some repetitions. `from_b` (points, variables) marks what each point takes from B."""
        a, b = self.normal[:, repetitions, None]
        columns = self.variables.from_normal(np.where(from_b, b, a).reshape(-1, from_b.shape[1]))
        for name, values in self.states.items():
            a, b = values[:, repetitions, None]
            columns[name] = np.where(from_b[:, list(self.variables.random).index(name)], b, a).ravel()
        return columns

    def ends(self) -> Columns:
        """The rows A and B of each repetition in turn."""
        return self.columns(np.repeat([[False], [True]], len(self.variables.random), axis=1))

    def steps(self, members: np.ndarray) -> np.ndarray:
        """The change in quantile (repetitions, factors). States have no order, so any change of state is one step."""
        steps = self.unit[1] - self.unit[0]
        steps[:, [isinstance(each.marginal, Discrete) for each in self.variables.random.values()]] = _STATE_STEP
        # A group's step has no direction.
        return np.where(members.sum(axis=1) == 1, steps @ members.T, np.sqrt(steps**2 @ members.T))


def discrete_marginals(variables: Variables, names: list[str]) -> dict[str, Discrete]:
    return {name: each for name in names if isinstance(each := variables.random[name].marginal, Discrete)}


def _draw_states(
    variables: Variables, discrete: dict[str, Discrete], unit: np.ndarray, forced: Columns
) -> tuple[np.ndarray, Columns, list[np.ndarray]]:
    """The independent normal values, the states, and the log ratios that `mixture_weights` takes.

    This is the Rosenblatt transformation with the discrete variables first, so that correlated ones follow a state.
    """
    names = list(variables.random)
    order = np.argsort([name not in discrete for name in names], kind="stable")
    factor = np.linalg.cholesky((variables.cholesky @ variables.cholesky.T)[np.ix_(order, order)])
    normal, states, log_ratios = special.ndtri(unit[:, order]), {}, []
    for at, (name, marginal) in enumerate(discrete.items()):
        edges = _normal_edges(marginal)
        own = marginal.probabilities
        if factor[at, :at].any():
            edges = (edges - (normal[:, :at] @ factor[at, :at])[:, None]) / factor[at, at]
            own = _normal_probabilities(edges)
        rare = rare_states(marginal)
        when_forced = rare / max(rare.sum(), 1)
        state, within = _likeliest_first(unit[:, order[at]], own, marginal)
        if name in forced:
            rows = forced[name]
            state[rows], within[rows] = _likeliest_first(unit[rows, order[at]], when_forced, marginal)
            with np.errstate(divide="ignore"):
                log_ratios.append(np.log(when_forced[state] / np.maximum(_at(own, state), _LEAST_PROBABILITY)))
        if factor[at + 1 :, at].any():
            normal[:, at] = stats.truncnorm.ppf(within, _at(edges, state), _at(edges, state + 1))
        states[name] = marginal.values[state]
    correlated = (normal @ factor.T)[:, np.argsort(order)]
    return linalg.solve_triangular(variables.cholesky, correlated.T, lower=True).T, states, log_ratios


def _likeliest_first(unit: np.ndarray, probabilities: np.ndarray, marginal: Discrete) -> tuple[np.ndarray, np.ndarray]:
    """`choose` with the states in order of their probability, so that their numbers have no bearing on the rows."""
    order = np.argsort(-marginal.probabilities, kind="stable")
    chosen, within = choose(unit, probabilities[..., order])
    return order[chosen], within


def _normal_edges(marginal: Discrete) -> np.ndarray:
    """The normal values between the states, each from the nearer tail."""
    below = np.append(0, np.cumsum(marginal.probabilities))
    above = np.append(np.cumsum(marginal.probabilities[::-1])[::-1], 0)
    return np.sign(above - below) * special.ndtri(np.minimum(below, above))


def _normal_probabilities(edges: np.ndarray) -> np.ndarray:
    return np.where(edges[:, :-1] > 0, -np.diff(special.ndtr(-edges)), np.diff(special.ndtr(edges)))


def _at(table: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Each row's entry of a table of the shape (states,) or (rows, states)."""
    return table[state] if table.ndim == 1 else table[np.arange(len(state)), state]
