"""The step `{model: OBJECT}`: a model of any class, arranged as a study's own steps are."""

from collections.abc import Callable
from typing import Any

from datagen.models.chain import Chain
from datagen.models.protocol import Model
from datagen.models.step import Step


class Group(Chain):
    """Steps that count as one. Readers of a chain's record expect keys for each step, and not a further list."""

    def with_leaves(self, change: Callable[[Model], Model]) -> "Group":
        return Group(super().with_leaves(change).steps, self.name)

    def describe(self) -> Any:
        return {"steps": super().describe()}


def arranged(model: Model, leaf: Callable[[Model], Model]) -> Model:
    """With `leaf` applied to each model in it.

    Only our own `Chain` and `Step` are opened: a subclass may compute differently, which `with_leaves` would lose.
    """
    if type(model) is Chain:
        return Group([arranged(step, leaf) for step in model.steps], model.name)
    if type(model) is Step:
        values = model.constants | {name: formula.text for name, formula in model.formulas.items()}
        return with_settings(arranged(model.model, leaf), values, model.rename)
    return leaf(model)


def with_settings(model: Model, values: dict[str, Any], rename: dict[str, str]) -> Model:
    """With `with` and `as`, of which a step's record has one level."""
    if not (values or rename):
        return model
    return Step(Group([model], model.name) if type(model) is Step else model, values, rename)
