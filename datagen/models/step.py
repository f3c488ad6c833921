"""A model with some inputs set and some outputs renamed: `with` and `as` in a study file."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, unknown, within
from .formula import Formula
from .protocol import Attempt, Checked, Columns, Evaluation, Model


class Step(Model):
    """`model` with the inputs in `values` taken from there, and not from columns of the same name.

    A value is a number, a choice for an input that takes one, or a formula of the columns.
    `rename` maps the model's output names to new ones.
    """

    _gives_checked = True

    def __init__(
        self, model: Model, values: Mapping[str, Any] | None = None, rename: Mapping[str, str] | None = None
    ) -> None:
        self.model, self.submodels = model, (model,)
        self.name = model.name
        self.rename = dict(rename or {})
        self.formulas: dict[str, Formula] = {}
        self.constants: dict[str, Any] = {}
        for name, value in (values or {}).items():
            with within("with", name):
                self._set(name, value)
        given = {*self.formulas, *self.constants}
        formula_inputs = [name for formula in self.formulas.values() for name in formula.inputs]
        self.inputs = tuple(dict.fromkeys([*(name for name in model.inputs if name not in given), *formula_inputs]))
        self.defaults = {name: value for name, value in model.defaults.items() if name not in {*given, *self.inputs}}
        with within("as"):
            self.outputs = None if model.outputs is None else self._renamed(model.outputs)
        self.text_inputs = model.text_inputs - given
        self.input_units = {name: unit for name, unit in model.input_units.items() if name not in given}
        self.pinned = (*model.pinned, *self.constants.items())
        self.take_traits([model])

    def _set(self, name: str, value: Any) -> None:
        if name not in self.model.reads:
            raise InputError(unknown(f"input of {self.name}", name, self.model.reads))
        if name in self.model.text_inputs:
            self.constants[name] = value
        elif isinstance(value, str):
            self.formulas[name] = Formula(value)
        elif isinstance(value, int | float):
            self.constants[name] = float(value)
        else:
            raise InputError(f"expected a number or a formula, found {value!r}.")

    @property
    def collapse_columns(self) -> tuple[str, ...]:
        return tuple(self.rename.get(name, name) for name in self.model.collapse_columns)

    def defaults_with(self, choices: Mapping[str, Any]) -> Mapping[str, Any]:
        found = self.model.defaults_with({**choices, **self.constants})
        return {name: found[name] for name in self.defaults}

    def with_leaves(self, change: Callable[[Model], Model]) -> Model:
        values = self.constants | {name: formula.text for name, formula in self.formulas.items()}
        return Step(self.model.with_leaves(change), values, self.rename)

    def _renamed(self, outputs: Iterable[str]) -> tuple[str, ...]:
        names = list(outputs)
        for name in self.rename:
            if name not in names:
                raise InputError(unknown(f"output of {self.name}", name, names), (name,))
        renamed = tuple(self.rename.get(name, name) for name in names)
        if len(set(renamed)) < len(renamed):
            raise InputError(f"two outputs of {self.name} would have the same name: {', '.join(renamed)}.")
        return renamed

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        return self._with_new_names(self.model.evaluate(Checked(self._given(columns, rows)), rows))

    def attempt(self, columns: Columns, rows: int) -> Attempt:
        self.require(columns)
        with np.errstate(all="ignore"):
            read = {name: self._column(name, columns[name], rows) for name in self.reads if name in columns}
            found = self.model.attempt(self._given(read, rows), rows)
        return found._replace(evaluation=found.evaluation and self._with_new_names(found.evaluation))

    def _given(self, columns: Columns, rows: int) -> Columns:
        computed = {name: self.model._column(name, formula(columns), rows) for name, formula in self.formulas.items()}
        return {**columns, **self.constants, **computed}

    def _with_new_names(self, evaluation: Evaluation) -> Evaluation:
        outputs = dict(zip(self._renamed(evaluation.outputs), evaluation.outputs.values(), strict=True))
        return replace(evaluation, outputs=outputs)

    def describe(self) -> Any:
        values = {name: _plain(value) for name, value in self.constants.items()}
        values.update({name: formula.text for name, formula in self.formulas.items()})
        return {"step": self.model.describe(), "with": values, "as": self.rename}


def _plain(value: Any) -> Any:
    """An input's value as JSON data; a choice such as a fire table describes itself."""
    return value.describe() if hasattr(value, "describe") else value
