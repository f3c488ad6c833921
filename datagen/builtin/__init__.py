"""The table of built-in models."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown, within
from ..models.protocol import Model
from ..models.step import Step
from . import column, materials, portal, section, slab, steel_members, time_equivalence
from .fires import curves, design_load, rooms
from .spec import Builtin

BUILTINS: dict[str, Builtin] = {
    model.name: model
    for model in (
        curves.GAS_TEMPERATURE,
        curves.PARAMETRIC_FIRE,
        rooms.COMPARTMENT_MODEL,
        design_load.DESIGN_FIRE_LOAD,
        time_equivalence.TIME_EQUIVALENCE,
        slab.SLAB_TEMPERATURE,
        slab.SLAB_MOMENT,
        slab.SLAB_RESISTANCE_TIME,
        section.SECTION_TEMPERATURE,
        column.CONCRETE_COLUMN_CAPACITY,
        column.CONCRETE_COLUMN_RESISTANCE_TIME,
        column.CONCRETE_COLUMN_MAX_ECCENTRICITY,
        column.CONCRETE_COLUMN_BURNOUT_CAPACITY,
        column.CONCRETE_COLUMN_DEFLECTION,
        portal.CONCRETE_PORTAL_FRAME,
        portal.CONCRETE_PORTAL_FRAME_RESISTANCE_TIME,
        steel_members.BARE_STEEL_TEMPERATURE,
        steel_members.PROTECTED_STEEL_TEMPERATURE,
        steel_members.PROTECTED_STEEL_RATING,
        steel_members.STEEL_COLUMN_RESISTANCE,
        steel_members.STEEL_COLUMN_CRITICAL_TEMPERATURE,
        materials.EUROCODE_STEEL,
        materials.LOGISTIC_STEEL,
        materials.BETA_STEEL,
        materials.EUROCODE_CONCRETE,
        materials.LOGISTIC_CONCRETE,
        materials.BETA_CONCRETE,
    )
}


def find_builtin(name: str) -> Builtin:
    if name not in BUILTINS:
        raise InputError(unknown("built-in model", name, BUILTINS))
    return BUILTINS[name]


def resolve_options(model: Builtin, values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """`values` with each option checked, and read from `folder` if it names a file."""
    resolved = dict(values)
    for name in model.options.keys() & values.keys():
        with within("with", name):
            resolved[name] = model.options[name].resolve(values[name], folder)
    return resolved


def builtin_model(name: str, /, **values: Any) -> Model:
    """The built-in model of this name, with any inputs set as by `with` in a study file."""
    model = find_builtin(name)
    return Step(model, resolve_options(model, values, Path())) if values else model
