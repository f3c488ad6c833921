"""Random variables taken together, with their constants and correlation."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special

from .designs import DesignKind, Seed, unit_batches
from .errors import InputError, unknown
from .variables import Variable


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
        self.random: dict[str, Variable] = {}
        self.constants: dict[str, float] = {}
        # In order of name, so that the order in a file has no bearing on the samples.
        for name, variable in sorted(variables.items()):
            if isinstance(variable, Variable | Mapping):
                self.random[name] = Variable.model_validate(variable)
            else:
                self.constants[name] = float(variable)
        self.correlation = list(correlation)
        self.cholesky = self._factorize()

    @property
    def names(self) -> list[str]:
        return [*self.random, *self.constants]

    def from_normal(self, independent: np.ndarray) -> dict[str, np.ndarray]:
        """Columns for independent standard normal points of shape (rows, random variables)."""
        normal = independent @ self.cholesky.T if self.correlation else independent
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
