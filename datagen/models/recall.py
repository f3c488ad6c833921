"""When some rows fail, a chain runs again on the others. A user's function must not be paid for twice."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pandas as pd

from .protocol import Columns, Evaluation, Model

_CALLS: ContextVar[list[tuple[Model, Columns, Evaluation]] | None] = ContextVar("calls", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    token = _CALLS.set([])
    try:
        yield
    finally:
        _CALLS.reset(token)


def remember(model: Model, columns: Columns, evaluation: Evaluation) -> None:
    if (calls := _CALLS.get()) is not None and columns:
        calls.append((model, columns, evaluation))


def recalled(model: Model, columns: Columns) -> Evaluation | None:
    """From an earlier call within `remembering` that had all these rows."""
    for earlier, known, evaluation in _CALLS.get() or ():
        if earlier is model and known.keys() == columns.keys():
            before, now = (pd.MultiIndex.from_arrays([each[name] for name in columns]) for each in (known, columns))
            first = np.flatnonzero(~before.duplicated())
            if (found := before[first].get_indexer(now)).min(initial=0) >= 0:
                outputs = {
                    name: np.ma.asarray(own)[first[found]] if np.ndim(own) else own
                    for name, own in evaluation.outputs.items()
                }
                return Evaluation(outputs, {flag: mask[first[found]] for flag, mask in evaluation.flags.items()})
    return None
