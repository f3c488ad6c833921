"""Random variables taken together, with their constants and correlation."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol, Self

import numpy as np
from pydantic import ValidationError
from scipy import special

from ..errors import InputError, unknown
from ..settings import SettingsError
from .designs import DesignKind, Seed, unit_batches
from .variable import Variable


class Posterior(Protocol):
    """What observations have made of some variables."""

    @property
    def priors(self) -> Mapping[str, Variable]:
        """Those variables as they were before, by name."""

    def from_normal(self, independent: np.ndarray) -> np.ndarray:
        """The priors' own normal values, for independent standard normal points; both of shape (rows, variables)."""


class Variables:
    """Named random variables and constants, joined by a Gaussian copula.

    Parameters
    ----------
    variables
        For each name a `Variable`, its keys as a mapping, or a number for a constant.
    correlation
        Triples (name, name, coefficient). The coefficient is that of the copula: the correlation of the two
        variables after each is mapped to a standard normal one.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable | Mapping[str, Any] | float],
        correlation: Iterable[tuple[str, str, float]] = (),
    ) -> None:
        if not isinstance(variables, Mapping) or not all(isinstance(name, str) for name in variables):
            raise InputError("the variables are a dict by name, as in {'x': {'dist': 'normal', 'mean': 1, 'sd': 0.1}}.")
        self.random: dict[str, Variable] = {}
        self.constants: dict[str, float] = {}
        # In order of name, so that the order in a file has no bearing on the samples.
        for name, variable in sorted(variables.items()):
            try:
                if isinstance(variable, Variable | Mapping):
                    self.random[name] = Variable.model_validate(variable)
                else:
                    self.constants[name] = float(variable)
            except ValidationError as failure:
                raise SettingsError.of(failure, f"the variable {name}") from None
            except (TypeError, ValueError):
                raise InputError(
                    f"the variable {name} must be a number or a dict with `dist`, not {variable!r:.100}."
                ) from None
        for name, each in self.random.items():
            each.check_unit(name)
        self.correlation = list(correlation)
        self.cholesky = self._factorize()
        self.posterior: Posterior | None = None

    @property
    def names(self) -> list[str]:
        return [*self.random, *self.constants]

    @property
    def dependent_pairs(self) -> list[tuple[str, str]]:
        updated = list(self.posterior.priors) if self.posterior else []
        correlated = [(first, second) for first, second, coefficient in self.correlation if coefficient]
        return [*correlated, *((updated[0], other) for other in updated[1:])]

    def check_updatable(self, priors: Mapping[str, Variable]) -> None:
        """Raise unless a posterior of these variables can take their place."""
        for name, prior in priors.items():
            if name not in self.random or self.random[name].model_dump() != prior.model_dump():
                raise InputError(f"{name} must have the distribution that it had in the calibration.")
        for pair in self.dependent_pairs:
            if len(left_out := set(pair) - set(priors)) == 1:
                raise InputError(f"{' and '.join(pair)} are correlated, so `update` must list {min(left_out)} too.")

    def updated(self, posterior: Posterior) -> Self:
        """These variables, with the joint posterior of a calibration in place of its priors."""
        self.check_updatable(posterior.priors)
        updated = copy.copy(self)
        updated.posterior = posterior
        return updated

    def prior(self) -> Self:
        """These variables without a posterior."""
        prior = copy.copy(self)
        prior.posterior = None
        return prior

    def from_normal(self, independent: np.ndarray) -> dict[str, np.ndarray]:
        """Columns for independent standard normal points of shape (rows, random variables)."""
        normal = independent @ self.cholesky.T if self.correlation else independent
        if self.posterior is not None:
            normal, places = normal.copy(), [list(self.random).index(name) for name in self.posterior.priors]
            normal[:, places] = self.posterior.from_normal(independent[:, places])
        columns = {name: np.full(len(normal), value) for name, value in self.constants.items()}
        for index, (name, variable) in enumerate(self.random.items()):
            columns[name] = variable.marginal.from_normal(np.ascontiguousarray(normal[:, index]))
        return columns

    def batches(self, rows: int, kind: DesignKind, seed: Seed) -> Iterator[dict[str, np.ndarray]]:
        """One design of `rows` samples, a batch at a time."""
        for unit in unit_batches(kind, rows, len(self.random), seed):
            yield self.from_normal(special.ndtri(unit))

    def sample(self, rows: int, kind: DesignKind = "lhs", *, seed: Seed) -> dict[str, np.ndarray]:
        """One design of `rows` samples, whole."""
        parts = list(self.batches(rows, kind, seed))
        return {name: np.concatenate([part[name] for part in parts]) for name in self.names}

    def _factorize(self) -> np.ndarray:
        names = list(self.random)
        matrix = np.eye(len(names))
        seen: set[frozenset[str]] = set()
        for index, (first, second, coefficient) in enumerate(self.correlation):
            place = ("correlation", index)
            for name in (first, second):
                if name not in names:
                    raise InputError(unknown("random variable", name, names), place)
            pair = frozenset((first, second))
            if len(pair) == 1 or pair in seen:
                raise InputError("list each pair of two different variables once.", place)
            if not -1 < coefficient < 1:
                raise InputError(
                    f"a correlation must lie strictly between -1 and 1, not {coefficient:g}. "
                    "For full dependence, use one variable and a formula.",
                    place,
                )
            seen.add(pair)
            row, column = names.index(first), names.index(second)
            matrix[row, column] = matrix[column, row] = coefficient
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise InputError(
                "these correlations contradict each other (their matrix is not positive definite). "
                "Pairs that are not listed count as 0.",
                ("correlation",),
            ) from None
