"""Models from the steps of a study file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import registry
from datagen.builtin import find_builtin, resolve_options
from datagen.chain import Chain
from datagen.errors import InputError, suggestion, within
from datagen.formula import FormulaModel
from datagen.model import Model
from datagen.python_model import PythonModel
from datagen.step import Step

from .study import StepSpec


class StepBuilder:
    """Builds chains. Each file and each reference to the registry is loaded once, so all chains share one version."""

    def __init__(self, folder: Path, store: registry.Store, own_names: Sequence[str]) -> None:
        self.folder, self.store, self.own_names = folder, store, own_names
        self.looked_up: dict[str, registry.RegisteredModel] = {}
        self._functions: dict[tuple[str, ...], PythonModel] = {}

    def chain(self, specs: Sequence[StepSpec], own: Mapping[str, Model]) -> Chain:
        """The chain, with `own` standing for the study's own surrogates."""
        steps = []
        for index, spec in enumerate(specs):
            with within(index):
                steps.append(self._step(spec, own))
        return Chain(steps)

    def _step(self, spec: StepSpec, own: Mapping[str, Model]) -> Model:
        model: Model
        values = spec.values
        if spec.builtin is not None:
            model = find_builtin(spec.builtin)
            values = resolve_options(model, values, self.folder)
        elif spec.formula is not None:
            with within("formula"):
                model = FormulaModel(spec.formula)
        elif spec.python is not None:
            key = (spec.python, *spec.depends)
            if key not in self._functions:
                self._functions[key] = PythonModel.from_file(spec.python, self.folder, spec.depends)
            model = self._functions[key]
        else:
            model = self._surrogate(str(spec.surrogate), own)
        return Step(model, values, spec.rename) if values or spec.rename else model

    def _surrogate(self, reference: str, own: Mapping[str, Model]) -> Model:
        if reference in own:
            return own[reference]
        stand_in = own.get(re.split("[/@]", reference)[0])
        if stand_in is not None and not isinstance(stand_in, registry.RegisteredModel):
            return stand_in  # the version or alias may exist only once the study has trained it
        if reference in self.own_names:
            raise InputError(f"the surrogate {reference!r} must be listed before the one that is trained on it.")
        if reference not in self.looked_up:
            try:
                self.looked_up[reference] = registry.load(reference, self.store)
            except registry.RegistryError as error:
                here = f" In this study: {suggestion(reference, self.own_names)}" if self.own_names else ""
                raise registry.RegistryError(f"{error}{here}") from None
        return self.looked_up[reference]
