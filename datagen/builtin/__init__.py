"""The catalogue of models: the built-in ones, and those of installed packages."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from _firesurrogate_packages import require_visible

require_visible("surrogates")

from surrogates.catalogue import OUR_PACKAGE, Catalogue, Entry

from ..doubts.record import Doubt
from ..errors import InputError, unknown, within
from ..models.protocol import Model
from ..models.step import Step
from .installed import Installed
from .spec import Builtin

_OWN = {
    "gas_temperature": "datagen.builtin.fires.curves:GAS_TEMPERATURE",
    "parametric_fire": "datagen.builtin.fires.curves:PARAMETRIC_FIRE",
    "compartment": "datagen.builtin.fires.rooms:COMPARTMENT_MODEL",
    "design_fire_load": "datagen.builtin.fires.design_load:DESIGN_FIRE_LOAD",
    "time_equivalence": "datagen.builtin.time_equivalence:TIME_EQUIVALENCE",
    "slab_temperature": "datagen.builtin.concrete.slab:SLAB_TEMPERATURE",
    "slab_moment": "datagen.builtin.concrete.slab:SLAB_MOMENT",
    "slab_resistance_time": "datagen.builtin.concrete.slab:SLAB_RESISTANCE_TIME",
    "section_temperature": "datagen.builtin.concrete.section:SECTION_TEMPERATURE",
    "concrete_column_capacity": "datagen.builtin.concrete.column:CONCRETE_COLUMN_CAPACITY",
    "concrete_column_resistance_time": "datagen.builtin.concrete.column:CONCRETE_COLUMN_RESISTANCE_TIME",
    "concrete_column_max_eccentricity": "datagen.builtin.concrete.column:CONCRETE_COLUMN_MAX_ECCENTRICITY",
    "concrete_column_burnout_capacity": "datagen.builtin.concrete.column:CONCRETE_COLUMN_BURNOUT_CAPACITY",
    "concrete_column_deflection": "datagen.builtin.concrete.column:CONCRETE_COLUMN_DEFLECTION",
    "concrete_portal_frame": "datagen.builtin.concrete.portal:CONCRETE_PORTAL_FRAME",
    "concrete_portal_frame_resistance_time": "datagen.builtin.concrete.portal:CONCRETE_PORTAL_FRAME_RESISTANCE_TIME",
    "bare_steel_temperature": "datagen.builtin.steel_members:BARE_STEEL_TEMPERATURE",
    "protected_steel_temperature": "datagen.builtin.steel_members:PROTECTED_STEEL_TEMPERATURE",
    "protected_steel_rating": "datagen.builtin.steel_members:PROTECTED_STEEL_RATING",
    "steel_column_resistance": "datagen.builtin.steel_members:STEEL_COLUMN_RESISTANCE",
    "steel_column_critical_temperature": "datagen.builtin.steel_members:STEEL_COLUMN_CRITICAL_TEMPERATURE",
    "eurocode_steel": "datagen.builtin.materials:EUROCODE_STEEL",
    "logistic_steel": "datagen.builtin.materials:LOGISTIC_STEEL",
    "beta_steel": "datagen.builtin.materials:BETA_STEEL",
    "eurocode_concrete": "datagen.builtin.materials:EUROCODE_CONCRETE",
    "logistic_concrete": "datagen.builtin.materials:LOGISTIC_CONCRETE",
    "beta_concrete": "datagen.builtin.materials:BETA_CONCRETE",
}


def _accepted(entry: Entry, given: Any) -> Builtin:
    model = given() if callable(given) and not isinstance(given, Model) else given
    if not isinstance(model, Model):
        raise TypeError("it is neither a Model, nor a class or function that gives one")
    if type(model.revision) is not int or model.revision < 1:
        raise TypeError(f"its revision must be a whole number from 1, not {model.revision!r}")
    if model.surrogates:
        raise TypeError("it holds a registered surrogate, which a study must name itself to record and verify it")
    if entry.package == OUR_PACKAGE and isinstance(model, Builtin):
        return model  # users' stores have its runs under its own record
    return Installed(entry, model, find_builtin)


BUILTINS = Catalogue("firesurrogate.models", "model", _OWN, _accepted, InputError)


def find_builtin(name: str) -> Builtin:
    if name not in BUILTINS:
        raise InputError(unknown("built-in model", name, BUILTINS.names()))
    return BUILTINS[name]


def as_listed(model: Model) -> Builtin | None:
    """The catalogue's model, if this very object is that or what its entry point names."""
    with suppress(InputError):
        listed = find_builtin(getattr(model, "name", ""))
        return listed if model is listed or model is getattr(listed, "model", None) else None
    return None


def revised_since(record: Any) -> list[Doubt]:
    """A warning for each installed model that has another revision now than in this record of some steps."""
    if isinstance(record, list):
        return [doubt for step in record for doubt in revised_since(step)]
    if not isinstance(record, Mapping) or "package" not in record:
        return revised_since(record.get("steps", record.get("step"))) if isinstance(record, Mapping) else []
    with suppress(InputError):  # a surrogate predicts without the package, and then nothing is known of it
        name, then = record["builtin"], record["revision"]
        if (now := find_builtin(name).revision) != then:
            said = f"Its data are from revision {then} of {name}, and revision {now} is installed. Train it anew."
            return [Doubt("outdated_model", said, name)]
    return []


def resolve_options(model: Model, values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """`values` with each option checked, and read from `folder` if it names a file."""
    resolved = dict(values)
    for leaf in model.leaves():
        for name in leaf.text_inputs & model.text_inputs & values.keys():
            if option := leaf.options.get(name):
                with within("with", name):
                    resolved[name] = option.resolve(values[name], folder)
    return resolved


def builtin_model(name: str, /, **values: Any) -> Model:
    """The built-in or installed model of this name, with any inputs set as by `with` in a study file."""
    model = find_builtin(name)
    return Step(model, resolve_options(model, values, Path())) if values else model
