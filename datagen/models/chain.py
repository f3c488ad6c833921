"""Models run one after another."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, among, within
from .protocol import Attempt, Checked, Columns, Evaluation, Model, rows_of


class Chain(Model):
    """Steps in order. Each reads the columns so far and adds its own; a repeated name replaces the earlier column.

    A row in which the structure has collapsed goes no further.
    """

    _gives_checked = True

    def __init__(self, steps: Sequence[Model], name: str = "the model") -> None:
        if not steps:
            raise InputError("a chain needs at least one step.")
        self.name = name
        self.steps = self.submodels = tuple(steps)
        inputs: dict[str, None] = {}
        defaults: dict[str, Any] = {}
        produced: dict[str, None] = {}
        outputs_known, self.input_units = True, {}
        for step in steps:
            if outputs_known:
                self.input_units |= {name: unit for name, unit in step.input_units.items() if name not in produced}
            for column in step.reads:
                if column in produced:
                    continue
                if column in step.inputs and outputs_known:
                    inputs[column] = None
                else:
                    # After a step with unknown outputs, a column may come from that step or from outside.
                    default = step.defaults.get(column) if outputs_known else None
                    defaults[column] = default if defaults.get(column, default) == default else None
            produced.update(dict.fromkeys(step.outputs or ()))
            outputs_known &= step.outputs is not None
        self.inputs = tuple(inputs)
        self.defaults = {column: value for column, value in defaults.items() if column not in inputs}
        self.outputs = tuple(produced) if outputs_known else None
        self.text_inputs = frozenset().union(*(step.text_inputs for step in steps))
        self.pinned = tuple(pair for step in steps for pair in step.pinned)
        self.take_traits(steps)

    @property
    def collapse_columns(self) -> tuple[str, ...]:
        return tuple(name for step in self.steps for name in step.collapse_columns)

    def defaults_with(self, choices: Mapping[str, Any]) -> Mapping[str, Any]:
        found: dict[str, Any] = {}
        outputs_known = True
        for step in self.steps:
            for column, own in step.defaults_with(choices).items():
                default = own if outputs_known else None
                found[column] = default if found.get(column, default) == default else None
            outputs_known &= step.outputs is not None
        return {column: found.get(column) if default is None else default for column, default in self.defaults.items()}

    def with_leaves(self, change: Callable[[Model], Model]) -> "Chain":
        return Chain([step.with_leaves(change) for step in self.steps], self.name)

    def require(self, available: Iterable[str]) -> None:
        names = list(available)
        for index, step in enumerate(self.steps):
            with within(index):
                step.require(names)
            if step.outputs is None:
                return
            names += [name for name in step.outputs if name not in names]

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        return self.compute_with_last(columns, rows)[0]

    def compute_with_last(self, columns: Columns, rows: int) -> tuple[Evaluation, tuple[str, ...]]:
        """The evaluation, and the names of the last step's outputs."""
        whole = Evaluation({})
        for step in self.steps:
            given = Checked(columns, **whole.outputs)
            if len(standing := _standing(whole, rows)) == rows:
                evaluation = step.evaluate(given, rows)
            else:
                with among(standing):
                    found = step.evaluate(rows_of(given, standing, rows), len(standing)) if len(standing) else None
                evaluation = (found or _unreached(step)).placed(np.asarray(standing), rows)
            _extend(whole, evaluation)
        return whole, tuple(evaluation.outputs)

    def attempt(self, columns: Columns, rows: int) -> Attempt:
        return self.attempt_with_last(columns, rows)[0]

    def attempt_with_last(self, columns: Columns, rows: int) -> tuple[Attempt, tuple[str, ...]]:
        """Each step runs once, on the rows that have come through those before it."""
        whole, reasons = Evaluation({}), dict[int, str]()
        for step in self.steps:
            going = np.setdiff1d(_standing(whole, rows), list(reasons)).astype(int)
            with among(going):
                found, kept, failed = step.attempt(rows_of({**columns, **whole.outputs}, going, rows), len(going))
            reasons |= {int(going[row]): reason for row, reason in failed.items()}
            evaluation = found or _unreached(step)
            _extend(whole, evaluation if found and len(kept) == rows else evaluation.placed(going[kept], rows))
        kept = np.setdiff1d(np.arange(rows), list(reasons)).astype(int)
        found = None if not len(kept) else whole.at(kept) if reasons else whole
        return Attempt(found, kept, reasons), tuple(evaluation.outputs)

    def describe(self) -> Any:
        return [step.describe() for step in self.steps]


def _standing(whole: Evaluation, rows: int) -> Any:
    return range(rows) if whole.collapsed is None else np.flatnonzero(~whole.collapsed)


def _unreached(step: Model) -> Evaluation:
    return Evaluation({name: np.empty(0) for name in step.outputs or ()})


def _extend(whole: Evaluation, evaluation: Evaluation) -> None:
    whole.outputs.update(evaluation.outputs)
    whole.add_flags(evaluation.flags)
    if evaluation.collapsed is not None:
        whole.collapsed = evaluation.collapsed | (False if whole.collapsed is None else whole.collapsed)
    if evaluation.reserve is not None:
        whole.reserve = evaluation.reserve if whole.reserve is None else np.minimum(whole.reserve, evaluation.reserve)
