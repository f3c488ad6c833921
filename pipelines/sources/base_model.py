"""A registered surrogate of a cheaper model as the base that a few dear runs correct."""

from collections.abc import Collection, Mapping

import registry
from datagen.errors import InputError, suggestion
from datagen.models.protocol import Model
from surrogates.surrogate import Base

from .training_data import TrainingData


def check_base_inputs(base: Model, available: Collection[str]) -> None:
    for name in base.inputs:
        if name not in available:
            raise InputError(
                f"the base needs {name!r}, which is neither an input of this surrogate nor a constant. "
                f"{suggestion(name, available)}"
            )


def as_base(model: registry.RegisteredModel, data: TrainingData, constants: Mapping[str, float]) -> Base:
    """Its outputs that have the new surrogate's names serve; if none has, all do."""
    own = data.domain
    held = {**constants, **{name: values[0] for name, values in own.fixed.items() if len(values) == 1}}
    check_base_inputs(model, [*own.ranges, *held])
    given = {name: held[name] for name in model.inputs if name not in own.ranges}
    if len(given) == len(model.inputs):
        raise InputError(f"{model.name} reads none of this surrogate's inputs.")
    for name in model.inputs:
        if (name in own.kinds or isinstance(given.get(name), str)) != (name in model.surrogate.domain.kinds):
            raise InputError(f"{name} holds names in one of {model.name} and this surrogate, and numbers in the other.")
    outputs = [name for name in model.surrogate.outputs if name in data.outputs] or model.surrogate.outputs
    return Base(model.name, model.surrogate, outputs, given)
