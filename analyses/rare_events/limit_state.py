"""A limit state as a function of standard normal points, for one or several settings of constants."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Self

import numpy as np

from datagen.models.protocol import Columns

from ..response import Response

_CALL_ROWS = 2**14


class BudgetSpent(Exception):
    """More rows were asked for than are left. None of them was evaluated."""


class Margins(NamedTuple):
    """Arrays of shape (settings, rows): the limit state, and whether a surrogate left its training domain."""

    values: np.ndarray
    outside: np.ndarray


class LimitState:
    """Evaluates every setting on the same points, and allows each `max_rows` of them.

    `settings` has a column for each constant that varies, with a row for each setting.
    """

    def __init__(self, response: Response, max_rows: int, settings: Columns | None = None) -> None:
        self.response, self.settings = response, settings or {}
        self.dimensions = len(response.variables.random)
        self._chosen = np.arange(len(next(iter(self.settings.values()), [None])))
        self._rows_left = np.full(len(self._chosen), max_rows)

    def __len__(self) -> int:
        return len(self._chosen)

    def at(self, indices: Sequence[int] | np.ndarray) -> Self:
        """A view of some settings, which draws on the same budget."""
        view = copy.copy(self)
        view._chosen = self._chosen[np.asarray(indices)]
        return view

    @property
    def rows_left(self) -> int:
        return int(self._rows_left[self._chosen].min())

    @contextmanager
    def sparing_half(self) -> Iterator[None]:
        """Hold back half the budget, so that a search cannot leave nothing for the estimate."""
        held = self.rows_left // 2
        self._rows_left[self._chosen] -= held
        try:
            yield
        finally:
            self._rows_left[self._chosen] += held

    def evaluate(self, normal: np.ndarray, *, searching: bool = False) -> Margins:
        """The margins at points of shape (rows, dimensions). See `Response` for `searching`."""
        rows = len(normal)
        if rows > self.rows_left:
            raise BudgetSpent
        self._rows_left[self._chosen] -= rows
        found = Margins(np.empty((len(self), rows)), np.empty((len(self), rows), dtype=bool))
        if rows == 0:
            return found
        random = self.response.variables.from_normal(normal)
        per_call = max(_CALL_ROWS // rows, 1)
        for start in range(0, len(self), per_call):
            chosen = self._chosen[start : start + per_call]
            columns = {name: np.tile(values, len(chosen)) for name, values in random.items()}
            columns |= {name: np.repeat(values[chosen], rows) for name, values in self.settings.items()}
            evaluation = self.response(columns, searching=searching)
            found.values[start : start + per_call] = evaluation.outputs["limit_state"].reshape(-1, rows)
            found.outside[start : start + per_call] = ~evaluation.in_domain.reshape(-1, rows)
        return found

    def probe(self, normal: np.ndarray) -> np.ndarray:
        """The margins of a single setting at points that only guide a search."""
        return self.evaluate(normal, searching=True).values[0]
