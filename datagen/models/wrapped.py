"""Another author's model, under a record that is written for it."""

import json
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any, Self

from ..drawings import Drawing
from ..errors import InputError
from .declaration import Declaration, Settings
from .protocol import Checked, Columns, Evaluation, Model
from .true_runs import true_runs
from .user_code.read_files import ReadFiles


class Wrapped(Model):
    """Behaves as `model` does, and describes itself by `record`.

    Stored runs are found by a step's record, and reports read it. A model's own `describe` may have any shape, and may
    leave out its revision, so it is only a part of that.
    """

    _gives_checked = True
    _files: ReadFiles | None = None

    def __init__(self, name: str, model: Model, record: Mapping[str, Any]) -> None:
        self.name, self.model, self.revision = name, model, model.revision
        self.inputs, self.defaults = tuple(model.inputs), model.defaults
        self.outputs = None if model.outputs is None else tuple(model.outputs)
        self.text_inputs, self.pinned = frozenset(model.text_inputs), model.pinned
        self.input_units, self.draws_random_numbers = model.input_units, model.draws_random_numbers
        self.take_traits([model])
        self.runs_python |= (self.is_slow or self.is_solver) and not self.runs_rows_itself
        try:
            own = {"revision": model.revision, "described": model.describe()}
            self.record = json.loads(json.dumps({**record, **own}, allow_nan=False))
        except (TypeError, ValueError) as error:
            raise InputError(f"`describe` of {name} must give plain JSON data: {error}") from None

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        if self.runs_rows_itself or not (self.is_slow or self.is_solver):
            return self._computed(columns, rows)
        return true_runs(self, self._computed, columns, rows)

    def _computed(self, columns: Columns, rows: int) -> Evaluation:
        # Copies, so that a model that works in place cannot change what later steps read.
        given = Checked({name: values.copy() for name, values in columns.items()})
        with self._files.watching() if self._files else nullcontext():
            evaluation = self.model.evaluate(given, rows)
        if missing := [name for name in self.outputs or () if name not in evaluation.outputs]:
            raise InputError(f"{self.name} lists {missing[0]!r} among its outputs, but did not return it.")
        return evaluation

    def __copy__(self) -> Self:
        """Without the way by which a subclass is sent to a worker."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def describe(self) -> Any:
        return self.record

    def defaults_with(self, choices: Mapping[str, Any]) -> Mapping[str, Any]:
        return self.model.defaults_with(choices)

    def declared(self, settings: Settings) -> Declaration:
        return self.model.declared(settings)

    def drawings(self, columns: Columns) -> list[Drawing]:
        return self.model.drawings(columns)
