"""Runs that test an assumption of a method. No estimate rests on them, so they are counted apart and may fail."""

from abc import abstractmethod

import numpy as np

from datagen.errors import ModelError, RowsFailed
from datagen.models.protocol import Columns, Model

from .collapses import AsValue
from .response import Response


class HandedOut(Model):
    """A model that is run elsewhere, and so has only the rows of a design."""

    @abstractmethod
    def lists(self, columns: Columns) -> np.ndarray:
        """The mask of the rows that are in its table, with a result or without."""


def is_run_elsewhere(response: Response) -> bool:
    """Whether a row beyond the design would have to be asked for."""
    return isinstance(response.model, HandedOut) or response.needs_batches


class CheckRuns:
    """Runs a response's model for the outputs `names`, without touching the response's counts and flags."""

    def __init__(self, response: Response, names: list[str]) -> None:
        formulas, rule = {name: f"`{name}`" for name in names}, response.rule
        self._response = Response(
            response.model, response.variables, formulas, rule=rule if isinstance(rule, AsValue) else AsValue(np.nan)
        )
        self.names, self.count, self.without_result = names, 0, 0

    def __call__(self, columns: Columns, *, in_domain_only: bool = False) -> Columns:
        """Each output, with NaN in the rows that give no result."""
        model, rows = self._response.model, len(next(iter(columns.values())))
        kept = np.flatnonzero(model.lists(columns)) if isinstance(model, HandedOut) else np.arange(rows)
        self.count += len(kept)
        outputs = {name: np.full(rows, np.nan) for name in self.names}
        while len(kept):
            try:
                evaluation = self._response({name: values[kept] for name, values in columns.items()})
            except Exception as error:  # a user's function may raise anything so far from the design
                if is_run_elsewhere(self._response) and not isinstance(error, ModelError):
                    raise  # a fault of the table itself, or rows that it has yet to be given
                kept = np.delete(kept, _failed_rows(error, len(kept)))
                continue
            usable = evaluation.in_domain | (not in_domain_only)
            for name, values in outputs.items():
                values[kept[usable]] = evaluation.outputs[name][usable]
            break
        self.without_result += int(np.isnan(outputs[self.names[0]]).sum())
        return outputs


def _failed_rows(error: Exception, rows: int) -> list[int]:
    if isinstance(error, RowsFailed) and error.reasons:
        return list(error.reasons)
    return [error.row] if isinstance(error, ModelError) and error.row is not None else list(range(rows))
