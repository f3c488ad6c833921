"""A registered surrogate of a cheaper model as the base that a few dear runs correct."""

from collections.abc import Collection, Mapping
from typing import Any

import registry
from datagen.errors import InputError, suggestion
from datagen.models.protocol import Model
from surrogates.domain import Domain
from surrogates.surrogate import Base

from .training_data import TrainingData


def check_base_inputs(base: Model, available: Collection[str]) -> None:
    for name in base.inputs:
        if name not in available:
            raise InputError(
                f"the base needs {name!r}, which is neither an input of this surrogate nor a constant. "
                f"{suggestion(name, available)}"
            )


def base_constants(base: Model, own: Domain, held: Mapping[str, Any]) -> dict[str, Any]:
    """The values of those of the base's inputs that the new surrogate lacks. Raises if the two do not fit together."""
    check_base_inputs(base, [*own.ranges, *held])
    given = {name: held[name] for name in base.inputs if name not in own.ranges}
    if len(given) == len(base.inputs):
        raise InputError(f"{base.name} reads none of this surrogate's inputs.")
    for name in base.inputs:
        if (name in own.kinds or isinstance(given.get(name), str)) != (name in base.text_inputs):
            raise InputError(f"{name} holds names in one of {base.name} and this surrogate, and numbers in the other.")
    return given


def as_base(model: registry.RegisteredModel, data: TrainingData, constants: Mapping[str, float]) -> Base:
    """Its outputs that have the new surrogate's names serve; if none has, all do."""
    held = {**constants, **{name: values[0] for name, values in data.domain.fixed.items() if len(values) == 1}}
    outputs = [name for name in model.surrogate.outputs if name in data.outputs] or model.surrogate.outputs
    return Base(model.name, model.surrogate, outputs, base_constants(model, data.domain, held))
