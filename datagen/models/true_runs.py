"""The door through which a model hands its rows to the evaluator of the study that is running, if there is one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .protocol import Columns, Evaluation, Model

EVALUATOR: ContextVar[Any] = ContextVar("evaluator", default=None)
Call = Callable[[Columns, int], Evaluation]


def true_runs(model: Model, call: Call, columns: Columns, rows: int) -> Evaluation:
    """`call` is a method of `model` that does the work. The evaluator may call it on fewer rows, or elsewhere."""
    if (evaluator := EVALUATOR.get()) is None or not rows:
        return call(columns, rows)
    with evaluating(None):  # a model that this one calls is a part of its run
        return evaluator.evaluate(model, call, columns, rows)


@contextmanager
def evaluating(evaluator: Any) -> Iterator[None]:
    token = EVALUATOR.set(evaluator)
    try:
        yield
    finally:
        EVALUATOR.reset(token)
