"""The true model behind a registered surrogate, from its record of built-in and formula steps."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import registry
from datagen.builtin import builtin_model
from datagen.errors import InputError
from datagen.models.chain import Chain
from datagen.models.formula import FormulaModel
from datagen.models.protocol import Columns, Evaluation, Model
from datagen.models.step import Step
from datagen.releases import as_first_released

REMEDY = (
    "Give the analysis `true_model`, the steps to run in place of `model`, or remove `verify` and any method: active."
)


def gives_steps(record: Mapping[str, Any]) -> bool:
    """Whether its steps and constants are the whole model. Any other key, such as `swap`, changes what they mean."""
    return set(record) == {"steps", "constants", "outputs"}


def names_a_file(setting: Any) -> bool:
    """Ours hold a file's numbers. A record may come from anyone, so no file that it names is ever read."""
    if isinstance(setting, dict):
        return "file" in setting or names_a_file(list(setting.values()))
    return any(map(names_a_file, setting)) if isinstance(setting, list) else isinstance(setting, str) and "." in setting


class RecordedSource(Model):
    """Rebuilt from plain data. A Python file or a command in the record is never run, as it may come from anyone.

    `truth_of` gives the true model for the record of a step that is itself a surrogate.
    """

    def __init__(self, surrogate: registry.RegisteredModel, truth_of: Callable[[dict[str, Any]], Model]) -> None:
        self.record, self._truth_of = surrogate.surrogate.source["model"], truth_of
        self.name = f"the true model of {surrogate.name}"
        if "table" in self.record:
            raise InputError(f"{surrogate.name} is trained from a table, so it has no true model. {REMEDY}")
        if not gives_steps(self.record):
            raise InputError(f"the record of {surrogate.name} does not give its true model. {REMEDY}")
        self.chain = Chain([self._step(step) for step in self.record["steps"]])
        if surrogate.is_outdated:
            self.chain = as_first_released(self.chain)
        self.inputs, self.outputs = surrogate.inputs, surrogate.outputs
        self.defaults = {name: None for name in self.chain.reads if name not in self.inputs}
        self.text_inputs = self.chain.text_inputs

    def _step(self, record: dict[str, Any]) -> Model:
        if "formula" in record:
            return FormulaModel(dict(record["formula"]))
        inner, values = record.get("step", record), record.get("with", {})
        if "builtin" in inner:
            choices = [values.get(name) for name in builtin_model(inner["builtin"]).text_inputs]
            if names_a_file(choices):
                raise InputError(f"the record of {self.name} names a file. {REMEDY}")
            return Step(builtin_model(inner["builtin"], **values), rename=record.get("as"))
        if "surrogate" in inner or "formula" in inner:
            model = self._truth_of(inner) if "surrogate" in inner else self._step(inner)
            return Step(model, {name: value for name, value in values.items() if name in model.reads}, record.get("as"))
        raise InputError(f"{self.name} runs code from outside this study, which a record cannot start. {REMEDY}")

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        constants = {name: np.full(rows, value) for name, value in self.record["constants"].items()}
        evaluation = self.chain.evaluate(constants | columns, rows)
        return Evaluation({name: evaluation.outputs[name] for name in self.outputs or ()}, evaluation.flags)

    def describe(self) -> Any:
        return self.record
