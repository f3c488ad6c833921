"""A limit state as a function of standard normal points, for one or several settings of constants."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Self, TypeVar

import numpy as np

from datagen.errors import ModelError, NoNumber, RowsFailed
from datagen.models.protocol import Columns

from ..response import Response
from .space import Space

_CALL_ROWS = 2**14

Found = TypeVar("Found")
Correction = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]  # margins from points, settings and margins


class BudgetSpent(Exception):
    """More rows were asked for than are left. None of them was evaluated."""


class Margins(NamedTuple):
    """Arrays of shape (settings, rows): the limit state, and masks of rows outside a domain, flagged and collapsed."""

    values: np.ndarray
    outside: np.ndarray
    flagged: np.ndarray
    collapsed: np.ndarray


class LimitState:
    """Evaluates every setting on the same points, and allows each `max_rows` of them.

    `settings` has a column for each constant that varies, with a row for each setting. `correction` mends a
    surrogate's margins by what true runs have shown.
    """

    def __init__(
        self,
        response: Response,
        max_rows: int,
        settings: Columns | None = None,
        space: Space | None = None,
        correction: Correction | None = None,
    ) -> None:
        self.response, self.settings, self.correction = response, settings or {}, correction
        self.space = space or Space(response.variables, response.reads)
        self.dimensions = self.space.dimensions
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
        if len(normal) > self.rows_left:
            raise BudgetSpent
        self._rows_left[self._chosen] -= len(normal)
        return self._closer_if_refused(lambda: self._margins(normal, searching))

    def _closer_if_refused(self, run: Callable[[], Found]) -> Found:
        while True:
            try:
                return run()
            except ModelError as error:
                has_failed = isinstance(error, RowsFailed) and not isinstance(error, NoNumber)
                if has_failed or not self.space.stay_closer():
                    raise

    def _margins(self, normal: np.ndarray, searching: bool) -> Margins:
        rows = len(normal)
        found = Margins(np.empty((len(self), rows)), *np.zeros((3, len(self), rows), dtype=bool))
        if rows == 0:
            return found
        random = self.space.columns(normal)
        per_call = max(_CALL_ROWS // rows, 1)
        for start in range(0, len(self), per_call):
            chosen = self._chosen[start : start + per_call]
            columns = {name: np.concatenate([values] * len(chosen)) for name, values in random.items()}
            columns |= {name: np.repeat(values[chosen], rows) for name, values in self.settings.items()}
            evaluation = self.response(columns, searching=searching)
            values = evaluation.outputs["limit_state"]
            if self.correction is not None:
                values = self.correction(np.tile(normal, (len(chosen), 1)), np.repeat(chosen, rows), values)
            found.values[start : start + per_call] = values.reshape(-1, rows)
            found.outside[start : start + per_call] = ~evaluation.in_domain.reshape(-1, rows)
            if evaluation.collapsed is not None:
                found.collapsed[start : start + per_call] = evaluation.collapsed.reshape(-1, rows)
            if not searching:
                found.flagged[start : start + per_call] = evaluation.is_doubted.reshape(-1, rows)
        return found

    def pairs(self, normal: np.ndarray, settings: np.ndarray, *, searching: bool = False) -> np.ndarray:
        """The margin of each point at a setting of its own, uncorrected. The caller keeps the budget."""
        constants = {name: values[settings] for name, values in self.settings.items()}
        return self._closer_if_refused(
            lambda: self.response(self.space.columns(normal) | constants, searching=searching).outputs["limit_state"]
        )

    def probe(self, normal: np.ndarray) -> np.ndarray:
        """The margins of a single setting at points that only guide a search."""
        return self.probe_at(normal, np.zeros(len(normal), int))

    def probe_at(self, normal: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """The same for points that each have one of this view's settings."""
        settings = self._chosen[indices]
        left = self._rows_left - np.bincount(settings, minlength=len(self._rows_left))
        if left.min() < 0:
            raise BudgetSpent
        self._rows_left[:] = left
        if not len(normal):
            return np.empty(0)
        margins = self.pairs(normal, settings, searching=True)
        return margins if self.correction is None else self.correction(normal, settings, margins)
