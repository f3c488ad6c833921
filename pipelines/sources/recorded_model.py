"""The true model behind a registered surrogate, from its record of built-in and formula steps."""

import copy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import registry
from datagen.builtin import BUILTINS, resolve_options
from datagen.errors import InputError
from datagen.models.chain import Chain
from datagen.models.formula import FormulaModel
from datagen.models.protocol import Columns, Evaluation, Model
from datagen.models.step import Step
from datagen.releases import as_first_released, revision_of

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
        self.submodels, self.inner_constants = (self.chain,), self.record["constants"]
        self.is_slow, self.is_solver = self.chain.is_slow, self.chain.is_solver

    def with_leaves(self, change: Callable[[Model], Model]) -> Model:
        other = copy.copy(self)
        other.chain = self.chain.with_leaves(change)
        other.submodels = (other.chain,)
        return other

    def _step(self, record: dict[str, Any]) -> Model:
        if "formula" in record:
            return FormulaModel(dict(record["formula"]))
        inner, values = record.get("step", record), record.get("with", {})
        if "surrogate" in inner:
            model = self._truth_of(inner)
            return Step(model, {name: value for name, value in values.items() if name in model.reads}, record.get("as"))
        if "builtin" in inner:
            model = self._listed(inner)
        elif "formula" in inner:
            model = self._step(inner)
        elif set(inner) == {"steps"}:
            model = Chain([self._step(step) for step in inner["steps"]])
        else:
            raise InputError(f"{self.name} runs code from outside this study, which a record cannot start. {REMEDY}")
        if names_a_file([values.get(name) for name in model.text_inputs]):
            raise InputError(f"the record of {self.name} names a file. {REMEDY}")
        return Step(model, resolve_options(model, values, Path()), record.get("as"))

    def _listed(self, record: dict[str, Any]) -> Model:
        """The model of the record's name, if it still gives the results that it gave then."""
        name, then = record["builtin"], record.get("revision", 1)
        if name not in BUILTINS:
            package = f"the package {record['package']}" if "package" in record else "a newer firesurrogate"
            raise InputError(f"{self.name} is {name}, which is not installed. Install {package}. {REMEDY}")
        model = BUILTINS[name]
        # Our own corrections say which results they change, and the version warns of those.
        is_known = then == model.revision or max(then, model.revision) <= revision_of(name)
        if not is_known or model.describe() | {"revision": then} != record | {"revision": then}:
            now = f"revision {model.revision}" if then != model.revision else "another model of that name"
            raise InputError(
                f"{self.name} is revision {then} of {name}, but {now} is installed. Train the surrogate anew, or "
                f"install the release of {record.get('package', 'firesurrogate')} that it was trained with."
            )
        return model

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        constants = {name: np.full(rows, value) for name, value in self.record["constants"].items()}
        evaluation = self.chain.evaluate(constants | columns, rows)
        return Evaluation(
            {name: evaluation.outputs[name] for name in self.outputs or ()}, evaluation.flags, evaluation.collapsed
        )

    def describe(self) -> Any:
        return self.record
